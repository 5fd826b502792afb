"""Open a graph at the places where the engineer says that the cable is not through-connected.

An opening takes one link off a node, and gives it a new node of its own, which is *detached*. Both nodes lie at one
place. So that a device can say which of them it is at, the detached node's place is `OFFSET` metres along its link.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import BoolArray, Index, IntArray, arange, first_by
from .graph import Graph
from .joins import Places, Routes

OFFSET = 0.025  # m; more than the centimetre by which `Graph.build` may move a place


@dataclass(frozen=True)
class Openings:
    """The places at which the cable is open."""

    places: Places
    forward: BoolArray  # whether the link that is taken off leaves the place as its route is drawn

    def build(
        self, routes: Routes, joins: tuple[Places, Places], sites: list[Places], exact: Places | None = None
    ) -> tuple[Graph, list[IntArray]]:
        """Do what `Graph.build` does with these arguments, and open the graph."""
        if not len(self.forward):
            return Graph.build(routes, joins, sites, exact)
        way = np.where(self.forward, 1.0, -1.0)
        beyond = routes.moved(self.places, way * OFFSET)
        # A site at the place of a detached node must not cut the link there, so it is built at the opening itself.
        at_beyond = [_same(each, beyond) for each in sites]
        moved = [
            Places(each.route, np.where(found < 0, each.station, self.places.station[found]))
            for each, found in zip(sites, at_beyond)
        ]
        graph, (*nodes, _) = Graph.build(routes, joins, [*moved, self.places], exact)
        link, new = graph.links_at(routes.moved(self.places, way * OFFSET / 2)), graph.node_count + arange(len(way))
        ends, side = graph.ends.copy(), 1 - self.forward
        left_at, ends[side, link] = ends[side, link], new
        # A node's place must be on cable that it still has, which may lie across a gap from the link that it has lost.
        kept, places = np.flatnonzero(np.isin(ends.ravel(), left_at)), Places.join(graph.nodes, beyond)
        tips = Places(np.tile(graph.route, 2), graph.stations.ravel()).take(kept)
        best = first_by(ends.ravel()[kept], *np.round(routes.position(tips), 2))
        node = ends.ravel()[kept[best]]
        places.route[node], places.station[node] = tips.route[best], tips.station[best]
        graph = replace(graph, nodes=places, ends=ends, opened=np.stack([left_at, new]))
        return graph, [np.where(found < 0, each, new[found]) for each, found in zip(nodes, at_beyond)]


def _same(places: Places, others: Places) -> IntArray:
    """Return the index of the one of `others` that lies at each place, or -1 where none does."""
    place, other = Index(others.route).find(places.route)
    off = np.abs(places.station[place] - others.station[other])
    best = first_by(place, off)
    best = best[off[best] < OFFSET / 2]
    found = np.full(len(places.route), -1, np.int64)
    found[place[best]] = other[best]
    return found
