"""Match points to the cable by place alone, whatever the order, the direction and the cuts of the routes.

A *stretch* is the cable between two *landmarks*. A landmark is a node that does not depend on where the routes happen
to be cut: an end, a fork, a change of cable, or a node that the caller marks. These rules are ours.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, BoolArray, FloatArray, Index, IntArray, any_by, first_by, least_by, pair_keys
from ..messages import Monitor
from ..rows import Rows
from ..spatial import earth
from ..spatial.proximity import ON_CABLE
from .forest import components
from .graph import Graph
from .joins import EXACT, Places

AT_NODE = 1.0  # m; a point that keeps its exact place still sits at a landmark that is this near


@dataclass(frozen=True)
class Matches(Rows):
    """The cables that points are nearest to. One row is a point and one stretch, sorted by point."""

    point: IntArray  # the index of the point
    link: IntArray  # the link that is nearest to it
    station: FloatArray  # the nearest place on that link
    gap: FloatArray  # m from the point to that place
    node: IntArray  # the landmark at which the point sits, or -1 if it sits at the nearest place

    @property
    def is_shared(self) -> BoolArray:
        """Whether each row's point has other rows too."""
        return np.bincount(self.point)[self.point] > 1


def chains(graph: Graph, is_landmark: BoolArray) -> IntArray:
    """Return a number for each link that it shares with the links which it reaches without passing a landmark."""
    end, link = np.nonzero(~is_landmark[graph.ends])
    return components(len(graph) + graph.node_count, link, len(graph) + graph.ends[end, link])[: len(graph)]


class Landmarks:
    """The landmarks of a graph, and the search for the stretches between them that are nearest to some points.

    Attributes:
        of_link: The stretch of each link, shape (links,).
    """

    def __init__(self, graph: Graph, kind: IntArray, line: IntArray, marked: BoolArray) -> None:
        """Find the landmarks. `kind` and `line` have a code for each link's cable and name. `marked` is by node."""
        self.graph, self._line, kinds = graph, line, np.tile(kind, 2)
        lowest, highest = (sign * least_by(graph.ends.ravel(), sign * kinds, graph.node_count) for sign in (1, -1))
        self._is_landmark = marked | (graph.degree != 2) | (lowest != highest)
        self.of_link = chains(graph, self._is_landmark)

    def nearest(self, xyz: FloatArray, line: IntArray, snap: float, monitor: Monitor, slack: float = 0.0) -> Matches:
        """Return the stretches that are equally near to each point, and nearer than all others. No row has a node.

        Args:
            xyz: The geocentric positions in metres, shape (3, points).
            line: The code of the name that each point asks for, or -1. It counts if such cable lies within `snap`.
            snap: How far a point may lie from the cable, in metres.
            monitor: Is asked whether the user has cancelled.
            slack: How many metres further than the nearest a cable may be, and still count as equally near.
        """
        count = xyz.shape[1]
        graph = self.graph
        point, places, gap = graph.routes.near(xyz, max(snap, ON_CABLE), monitor)
        # A place at a node lies on the links before and after it, so each is looked up on both sides.
        link = np.concatenate([graph.links_at(Places(places.route, places.station + way)) for way in (-EXACT, EXACT)])
        point, gap, station = np.tile(point, 2), np.tile(gap, 2), np.tile(places.station, 2)
        found = Matches(point, link, np.clip(station, *graph.stations[:, link]), gap, np.full(len(link), -1, np.int64))
        is_named = self._line[found.link] == line[point]
        found = found.take(is_named | ~any_by(point, is_named, count)[point])
        found = found.take(found.gap <= least_by(found.point, found.gap, count)[found.point] + slack + EXACT)
        return found.take(first_by(pair_keys(found.point, self.of_link[found.link], len(graph)), found.gap))

    def seated(self, found: Matches, xyz: FloatArray, reach: Array) -> Matches:
        """Return the matches with each at the nearest landmark of its stretch that is within its point's `reach` [m].

        Matches that come to the same node become one. A point that is right at a landmark belongs there, and not to
        another cable that merely passes. So a point keeps several rows only if it cannot be told which cable is meant.
        """
        graph, count = self.graph, xyz.shape[1]
        end, link = np.nonzero(self._is_landmark[graph.ends])
        row, tip = Index(self.of_link[link]).find(self.of_link[found.link])
        node, point = graph.ends[end[tip], link[tip]], found.point[row]
        # A node may bridge a gap, so the distance is to the link's own end. Only at an opening is it to the node's
        # place, which tells the two sides apart.
        station = np.where(graph.is_detached[node], graph.nodes.station[node], graph.stations[end[tip], link[tip]])
        metres = earth.norm(graph.routes.position(Places(graph.route[link[tip]], station)) - xyz[:, point])
        best = first_by(row, metres)
        best = best[metres[best] <= reach[point[best]]]
        seat, distance = found.node.copy(), np.full(len(found.node), np.inf)
        seat[row[best]], distance[row[best]] = node[best], metres[best]

        least = least_by(found.point, distance, count)[found.point]
        kept = np.flatnonzero((least > found.gap + AT_NODE) | (distance <= least + EXACT))
        where = np.where(seat < 0, graph.node_count + found.link, seat)[kept]
        kept = kept[first_by(pair_keys(found.point[kept], where, graph.node_count + len(graph)))]
        return Matches(found.point, found.link, found.station, found.gap, seat).take(kept)

    def sites(self, xyz: FloatArray, line: IntArray, is_exact: Array, snap: float, monitor: Monitor) -> Matches:
        """Return where devices sit: at a landmark within `snap`, or else at the nearest place.

        A point that `is_exact` comes from a study. If it still lies on the cable, no snapping may move it. The other
        arguments are those of `nearest`.
        """
        found = self.nearest(xyz, line, snap, monitor)
        stays = is_exact & (least_by(found.point, found.gap, xyz.shape[1]) <= ON_CABLE)
        return self.seated(found, xyz, np.where(stays, AT_NODE, max(snap, AT_NODE)))

    def places(self, found: Matches) -> Places:
        """Return the place at which each match sits."""
        nodes, at_node = self.graph.nodes.take(found.node), found.node >= 0
        return Places(
            np.where(at_node, nodes.route, self.graph.route[found.link]),
            np.where(at_node, nodes.station, found.station),
        )
