"""What named nodes leave in doubt: gaps so wide that they are unknown cable, and namesakes that were kept apart.

A named node is one node of the graph, however far apart its ends are drawn. A line that crosses over `WIDEST_GAP` there
has cable that nobody has drawn, so it cannot pass. `find_doubts` marks enough links that every such line has one.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, BoolArray, FloatArray, IntArray, any_by, first_by, objects, total_by
from ..graph.graph import Graph
from ..graph.joins import Places
from ..messages import Monitor, tr
from ..rows import Rows, distinct_rows
from ..spatial.keyed import KeyedPoints
from .named_nodes import WIDEST_GAP, NamedNodes
from .sites import Sites


@dataclass(frozen=True)
class Doubts(Rows):
    """The places at named nodes that need a look. One row is one finding."""

    kind: Array  # "unknown_cable" or "namesake"
    route: IntArray  # with `station`, the place
    station: FloatArray
    label: Array  # the node's name or id
    metres: FloatArray  # across the gap, or to the nearest namesake

    @classmethod
    def at(cls, kind: str, places: Places, label: Array, metres: FloatArray) -> Doubts:
        """Return doubts of one kind."""
        return cls(objects([kind] * len(label)), places.route, places.station, label, metres)

    def texts(self) -> list[tuple[str, str]]:
        """Return the detail and the remedy of each finding, translated."""
        return list(map(_texts, self.kind.tolist(), self.label.tolist(), self.metres.tolist()))


def _texts(kind: str, name: str, metres: float) -> tuple[str, str]:
    """Return the detail and the remedy of one finding."""
    if kind == "namesake":
        return (
            tr("Another node named {name} is {km:,.1f} km away, so they are not joined.", name=name, km=metres / 1000),
            tr("If they are one node, draw the cable between them. If not, give them different names."),
        )
    return (
        tr("At the node {name}, {metres:,.0f} m of cable are not drawn.", name=name, metres=metres),
        tr("Draw the missing cable, move the exchange, or correct the name of this end."),
    )


def find_doubts(
    named: NamedNodes, graph: Graph, exchanges: Sites, seats: Places, roots: IntArray, monitor: Monitor
) -> tuple[BoolArray, Doubts]:
    """Find the links that end at unknown cable, and warn of them.

    Every link at a named node is looked at, also one that joins there without naming it, since its lines may cross the
    same gap. Where an exchange sits, all lines start, so a link's gap is its distance from that exchange. Elsewhere,
    lines run through, and the gaps are those between the links.

    Args:
        named: The tips at named nodes.
        graph: The graph that has their joins and seats.
        exchanges: The exchanges on the cable, with one row for each seat.
        seats: The place of each seat.
        roots: The node of each seat.
        monitor: Takes the warning, and is asked whether the user has cancelled.

    Returns:
        Whether each link has a gap at one of its ends, shape (links,), and the places for findings.
    """
    routes, size = graph.routes, len(graph)
    apart = named.take(~np.isnan(named.to_namesake))
    namesakes = Doubts.at("namesake", routes.ends.take(apart.end), apart.label, apart.to_namesake)
    # A node with one tip and no exchange bridges nothing.
    named = named.take((np.bincount(named.hub)[named.hub] > 1) | (named.exchange >= 0))
    if not len(named.end):
        return np.zeros(size, dtype=bool), namesakes

    # The ends of links are numbered as in `graph.ends.ravel()`. A tip is the start of its route's first link, or the
    # end of its last.
    is_last, route = np.divmod(named.end, len(routes.first))
    tip = np.searchsorted(graph.route, route + is_last) + is_last * (size - 1)
    ends = np.flatnonzero(np.isin(graph.ends.ravel(), graph.ends.ravel()[tip]))
    tip, node = np.searchsorted(ends, tip), graph.ends.ravel()[ends]
    places = Places(graph.route[ends % size], graph.stations.ravel()[ends])
    xyz = routes.position(places)

    # `beyond` is the far side of each end's gap. An exchange that no span names has only snapped, and is at its seat.
    is_named = np.isin(exchanges.ids, named.exchange_id)
    sources = np.where(is_named, exchanges.xyz.T, routes.position(seats))
    source, gap = KeyedPoints(roots, sources, monitor.check).nearest(node, xyz)
    beyond, through = np.zeros_like(xyz), np.flatnonzero(source < 0)
    beyond[:, source >= 0] = sources[:, source[source >= 0]]
    partner, gap[through] = _between_links(node[through], xyz[:, through], monitor)
    beyond[:, through] = xyz[:, through[partner]]
    # A span that is far from the exchange that it names has a gap even if another exchange is near.
    far = named.to_exchange > WIDEST_GAP
    gap[tip[far]], beyond[:, tip[far]] = named.to_exchange[far], named.exchange_xyz[far].T

    # An end that names no node takes the label of one that does.
    rank = np.unique(named.label.astype(str), return_inverse=True)[1]
    speaker = first_by(node[tip], rank)
    label = named.label[speaker[np.searchsorted(node[tip[speaker]], node)]]
    label[tip] = named.label
    # A gap gets one finding, though several ends may lie on either side of it.
    wide = np.flatnonzero(gap > WIDEST_GAP)
    _, spot = distinct_rows(*np.round(np.hstack([xyz[:, wide], beyond[:, wide]]), 1))
    here, there = spot.reshape(2, -1)
    _, crossing = distinct_rows(node[wide], np.minimum(here, there), np.maximum(here, there))
    shown = wide[first_by(crossing, ~np.isin(wide, tip), here)]
    if len(shown):
        monitor.warn(
            "Gaps of over 1 km at named nodes: {n:,}. Their cable is unknown, so the lines across them cannot pass. "
            "The findings show where.",
            n=len(shown),
        )
    gaps = Doubts.at("unknown_cable", places.take(shown), label[shown], gap[shown])
    return any_by(ends % size, gap > WIDEST_GAP, size), Doubts.join([gaps, namesakes])


def _between_links(node: IntArray, xyz: FloatArray, monitor: Monitor) -> tuple[IntArray, FloatArray]:
    """Return, for each end of a link, the end across its gap and that gap in metres. An end without a gap gets 0.

    Of two ends of one node that are over `WIDEST_GAP` apart, the gap belongs to the one that is so far from more ends,
    and to both in a tie. So where two spans meet and a third stops short, the line along the two can still pass.
    """
    index, strays = KeyedPoints(node, xyz, monitor.check), np.zeros(len(node))
    for one, _, metres in index.pairs(node, xyz):
        strays += total_by(one, metres > WIDEST_GAP, len(node))
    partner, gap = index.nearest(node, xyz, lambda one, to, metres: (metres > WIDEST_GAP) & (strays[one] >= strays[to]))
    return partner, np.where(partner < 0, 0.0, gap)
