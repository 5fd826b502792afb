"""The findings that follow from how a network was judged, and not from faults in its drawing, which `findings` has."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray, any_by, arange, cumsum, first_by, pair_keys, total_by
from ..graph.forest import components
from ..graph.graph import Graph
from ..graph.joins import Places
from ..messages import tr
from ..spatial.drawing import Drawing
from .findings import Finding, findings_at
from .judging import Judge

_SIDE_BY_SIDE = 100.0  # m, ours: two ways that are within one flash's reach for less than this merely cross or meet


def doubtful_earths(drawing: Drawing, judge: Judge) -> Iterator[Finding]:
    """Return an `spd_earth` finding for each set of SPDs on a shield whose earth is unknown or too poor for annex B."""
    graph, fittings = judge.traced.graph, judge.traced.fittings
    nodes = np.flatnonzero(fittings.spd & judge.earths.lacking) if judge.options and fittings.spd.any() else arange(0)
    texts = []
    for node in nodes.tolist():
        needed, found = judge.earths.resistance[node], fittings.spd_earth[node]
        if np.isnan(found):
            detail = tr(
                "These SPDs are credited, but their shield needs an earth of at most {ohms:,.1f} Ω.", ohms=needed
            )
            texts.append((detail, tr("Measure the earth, and give it in the SPDs' field of earth resistance.")))
        else:
            detail = tr(
                "These SPDs earn nothing, because their earth has {found:,.1f} Ω and may have {ohms:,.1f} Ω at most.",
                found=found,
                ohms=needed,
            )
            texts.append((detail, tr("Improve the earth.")))
    return findings_at(drawing, graph.routes, "spd_earth", graph.nodes.take(nodes), texts)


def shared_cable(drawing: Drawing, judge: Judge, listed: IntArray) -> Iterator[Finding]:
    """Yield a `shared_cable` finding wherever one flash can cut both a `listed` line and its standby.

    There is one for each connected length of cable that both use, and one for each two stretches that lie side by side.
    """
    if (standbys := judge.standbys) is None:
        return
    graph, ways = judge.traced.graph, standbys.ways
    is_listed = np.isin(standbys.line, listed)[cumsum(ways.is_root) - 1]
    shared = any_by(ways.link, standbys.shared & is_listed, len(graph))
    links, metres = _longest_links(graph, shared, graph.total(judge.assessment.sections.length))
    remedy = tr("Give the standby a route of its own here, or protect this cable.")
    texts = [(tr("A line and its standby share {km:,.2f} km of cable.", km=each / 1000), remedy) for each in metres]
    places = Places(graph.route[links], graph.stations[:, links].mean(axis=0))
    yield from findings_at(drawing, graph.routes, "shared_cable", places, texts, length=metres)

    line, rows = standbys.beside
    joint = standbys.joint.take(np.unique(rows[np.isin(line, listed)]))
    joint = joint.take(joint.metres >= _SIDE_BY_SIDE)
    # Two stretches that are each other's standby are one place.
    one, other = np.sort([joint.working, joint.standby], axis=0)
    joint = joint.take(first_by(pair_keys(one, other, int(other.max(initial=0)) + 1), -joint.metres))
    remedy = tr("Lay the two ways further apart here, or protect both.")
    texts = [
        (
            tr("A line and its standby lie within one flash's reach of each other for {km:,.2f} km.", km=each / 1000),
            remedy,
        )
        for each in joint.metres.tolist()
    ]
    part = graph.part[joint.piece]
    stations = graph.routes.track.starts[part] + (graph.start[joint.piece] + graph.end[joint.piece]) / 2
    places = Places(graph.routes.route[part], stations)
    yield from findings_at(drawing, graph.routes, "shared_cable", places, texts, length=joint.metres)


def _longest_links(graph: Graph, marked: BoolArray, length: FloatArray) -> tuple[IntArray, FloatArray]:
    """Return the longest link of each connected set of marked links, and the metres of the whole set."""
    links = np.flatnonzero(marked)
    label = components(graph.node_count, *graph.ends[:, links])[graph.ends[0, links]]
    longest = first_by(label, -np.round(length[links], 2))
    return links[longest], total_by(label, length[links], graph.node_count)[label[longest]]
