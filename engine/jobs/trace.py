"""`trace`: lines from exchange to customer, and the surges induced in them."""

from __future__ import annotations

import numpy as np

from ..arrays import Array, expand, fill, labels, offsets_of
from ..files.layers import Layer, own_columns
from ..interface import fields
from ..interface.specs import Values
from ..messages import Monitor, listing, tr
from ..network.judging import Judged, judge
from ..network.tracing import Traced, trace_network
from ..presentation.summary import assumptions, describe_assumptions
from ..presentation.templates import figure
from ..risk.sections import Sections
from ..spatial import wkb
from ..stored.sections import Stored, read_stored
from .outcome import Outcome


def run(values: Values, monitor: Monitor) -> Outcome:
    """Trace the network."""
    monitor.stage("Reading sections", 35)
    stored = read_stored(values, monitor)
    sections, crs = stored.assessment.sections, stored.geometry.track.crs
    monitor.stage("Building the network", 55)
    traced = trace_network(stored, values, monitor)
    monitor.stage("Induced surges", 70)
    judged = judge(stored.assessment, traced, monitor, between_buildings=values["BETWEEN_BUILDINGS"])

    graph = traced.graph
    idle = np.flatnonzero(~np.isin(graph.link, traced.routing.forest.link))
    row, in_ring = graph.row[idle], traced.routing.reached[graph.link[idle]]
    left_out = {
        "line": labels(sections.line_names, sections.line[row]),
        "src_fid": sections.source[row],
        "section": sections.number[row],
        "length_m": fill(sections.length[row], 0.0) * graph.share[idle],
        "reason": labels(("no_exchange", "ring"), in_ring.astype(np.int64)),
    }
    _warn_of_idle_spans(left_out, in_ring, monitor)
    verdicts = judged.lines["verdict"]
    numbers = {
        "LINES_OVER_LIMIT": int((verdicts == "protect").sum()),
        "LINES_INCOMPLETE": int((verdicts == "incomplete").sum()),
        "UNREACHED_KM": float(left_out["length_m"][~in_ring].sum()) / 1000,
    }
    line_type = stored.geometry.lines.code(wkb.LINE)
    layers = {
        "OUTPUT": lambda: Layer(
            own_columns(fields.POINTS, judged.points),
            "points",
            wkb.encode_points(graph.coordinates(stored.geometry, judged.nodes)),
            wkb.POINT,
            crs,
        ),
        "OUTPUT_LINES": lambda: _lines_layer(stored, traced, judged),
        "OUTPUT_UNREACHED": lambda: Layer(
            own_columns(fields.UNREACHED, left_out), "unreached", graph.cuts(stored.geometry, idle), line_type, crs
        ),
    }
    return Outcome(layers, numbers=numbers, summary=_summary(sections, judged, numbers))


def _lines_layer(stored: Stored, traced: Traced, judged: Judged) -> Layer:
    """Each stretch is drawn once, with its worst line. Whole paths would repeat a trunk for every customer."""
    graph, forest = traced.graph, traced.routing.forest
    badness, verdict = np.full(len(forest), -1), judged.lines["verdict"]
    by_badness = np.lexsort(
        (np.round(fill(judged.lines["load"], 0.0), 9), verdict == "incomplete", verdict == "protect")
    )
    badness[forest.leaves[by_badness]] = np.arange(len(by_badness))
    line = by_badness[forest.most_below(badness)]
    own = np.argsort(line, kind="stable")
    sizes = np.bincount(graph.link, minlength=len(graph))
    step, place = expand(sizes[forest.link[own]])
    link = forest.link[own[step]]
    pieces = offsets_of(sizes)[link] + np.where(forest.forward[own[step]], place, sizes[link] - 1 - place)
    geometry = graph.cuts(stored.geometry, pieces).gathered(np.bincount(line[own[step]], minlength=len(forest.leaves)))
    columns = own_columns(fields.TRACED_LINES, judged.lines)
    return Layer(columns, "traced", geometry, stored.geometry.lines.code(wkb.MULTILINE), stored.geometry.track.crs)


def _warn_of_idle_spans(left_out: dict[str, Array], in_ring: Array, monitor: Monitor) -> None:
    problems = (
        (~in_ring, tr("reach no exchange. Close the gaps, or raise JOIN_DISTANCE")),
        (in_ring, tr("close a ring, and lie on no shortest way to an end")),
    )
    for mask, problem in problems:
        if mask.any():
            monitor.warn(
                "{km} km of spans (lines {names}) are on no traced line, as they {problem}. "
                "OUTPUT_UNREACHED shows them.",
                km=figure(left_out["length_m"][mask].sum() / 1000),
                names=listing(dict.fromkeys(left_out["line"][mask].tolist())),
                problem=problem,
            )


def _summary(sections: Sections, judged: Judged, numbers: dict[str, float]) -> list[str]:
    lines, points = judged.lines, judged.points
    text = [
        tr(
            "Lines over the limit: {over:,} of {n:,}. Incomplete: {gaps:,}.",
            over=numbers["LINES_OVER_LIMIT"],
            n=len(lines["line"]),
            gaps=numbers["LINES_INCOMPLETE"],
        ),
        tr(
            "Transition points: {n:,}. SPDs at the {sites:,} places marked 'add' bring {mended:,} lines "
            "within the limit.",
            n=len(judged.nodes),
            sites=len(np.unique(judged.nodes[points["spd"] == "add"])),
            mended=int(((lines["verdict"] == "protect") & (lines["with_spds"] == "pass")).sum()),
        ),
        tr("Worst lines:"),
    ]
    for row in np.argsort(-fill(lines["load"], -1.0), kind="stable")[:5]:
        text.append(
            tr(
                "  {name}: {load} × the limit, {hours} h of outage a year",
                name=lines["line"][row],
                load=figure(lines["load"][row]),
                hours=figure(lines["outage_h"][row]),
            )
        )
    return text + describe_assumptions(assumptions(sections, judged.section_notes, {}))
