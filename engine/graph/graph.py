"""The network as nodes and links. A link has one cable and installation, and nothing joins it midway."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import (
    Array,
    BoolArray,
    FloatArray,
    IntArray,
    any_by,
    changes,
    expand,
    first_by,
    floats,
    offsets_of,
    total_by,
)
from ..spatial.drawing import Drawing
from ..spatial.polylines import Cuts
from .forest import Forest, components
from .joins import EXACT, Places, Routes


@dataclass(frozen=True)
class Graph:
    """Nodes are numbered by their position, so nothing depends on feature order or direction.

    A piece is the part of one section that lies on one link. Pieces are in order of their links.
    """

    routes: Routes
    nodes: Places
    ends: IntArray  # two rows: the node where each link starts, and where it ends
    link: IntArray  # of each piece
    part: IntArray
    start: FloatArray  # along the part
    end: FloatArray
    share: FloatArray  # of its section

    @classmethod
    def build(
        cls, routes: Routes, joins: tuple[Places, Places], sites: list[Places], exact: Places | None = None
    ) -> tuple[Graph, list[IntArray]]:
        """The graph, and the node at each of the sites. `exact` are more nodes, which move to no section's end."""
        track, lists = routes.track, [*joins, *sites]
        places = Places.join(*lists, routes.anchors)
        part, station = routes.parts_at(places), places.station
        for edge in (track.starts[part], track.ends[part]):
            station = np.where(np.abs(station - edge) <= 2 * EXACT, edge, station)
        if exact is not None:
            places, station = Places.join(places, exact), np.append(station, exact.station)
        order = np.lexsort((station, places.route))
        is_new = changes(places.route[order])
        is_new[1:] |= np.diff(station[order]) > 1e-4
        marks = Places(places.route, station).take(order[is_new])
        mark = np.empty(len(order), dtype=np.int64)
        mark[order] = np.cumsum(is_new) - 1
        first, second, *at_sites, _ = np.split(mark, np.cumsum([len(each.route) for each in lists]))

        cluster = components(len(marks.route), first, second)
        cells = np.round(routes.position(marks) * 100)
        lowest = first_by(cluster, *cells)
        lowest = lowest[np.lexsort(cells[:, lowest])]
        number = np.empty(len(cluster), dtype=np.int64)
        number[cluster[lowest]] = np.arange(len(lowest))
        node = number[cluster]

        begins = np.flatnonzero(marks.route[1:] == marks.route[:-1])
        cuts = np.union1d(track.starts, marks.station[begins])
        part = track.part_at(cuts)
        start, end = cuts - track.starts[part], np.append(cuts[1:], track.ends[-1:]) - track.starts[part]
        link = np.searchsorted(marks.station[begins], cuts, "right") - 1
        share = (end - start) / np.bincount(routes.row, track.lengths)[routes.row[part]]
        graph = cls(
            routes, marks.take(lowest), np.stack([node[begins], node[begins + 1]]), link, part, start, end, share
        )
        return graph, [node[each] for each in at_sites]

    def __len__(self) -> int:
        return self.ends.shape[1]

    @property
    def node_count(self) -> int:
        """How many nodes there are."""
        return len(self.nodes.route)

    @cached_property
    def row(self) -> IntArray:
        """The section of each piece."""
        return self.routes.row[self.part]

    @cached_property
    def stations(self) -> FloatArray:
        """Two rows: where each link starts on the routes' track, and where it ends."""
        starts = (self.routes.track.starts[self.part] + self.start)[changes(self.link)]
        return np.stack([starts, np.append(starts[1:], self.routes.track.ends[-1:])])

    @cached_property
    def route(self) -> IntArray:
        """The route of each link."""
        return self.routes.route[self.part[changes(self.link)]]

    @cached_property
    def degree(self) -> IntArray:
        """How many links meet at each node."""
        return np.bincount(self.ends.ravel(), minlength=self.node_count)

    @cached_property
    def network(self) -> IntArray:
        """For each node, a number that the nodes connected to it share."""
        return components(self.node_count, *self.ends)

    def ends_of(self, steps: Forest) -> tuple[IntArray, IntArray]:
        """The node where each step starts, and where it ends."""
        first, second = self.ends[:, steps.link]
        return np.where(steps.forward, first, second), np.where(steps.forward, second, first)

    @cached_property
    def first_row(self) -> IntArray:
        """A section of each link."""
        return self.row[changes(self.link)]

    @property
    def share_before(self) -> FloatArray:
        """How much of its section lies before each piece."""
        before = np.cumsum(self.share) - self.share
        return floats(before - np.maximum.accumulate(np.where(changes(self.row), before, 0.0)))

    def arcs_from(self, places: Places, forward: Array) -> IntArray:
        """The arc that leaves each place along its route, forward or back. The places must be nodes."""
        stations = self.routes.track.starts[self.part] + self.start
        piece = np.searchsorted(stations, places.station + np.where(forward, 2e-4, -2e-4), "right") - 1
        return 2 * self.link[np.maximum(piece, 0)] + ~forward

    def row_at(self, links: Array, at_start: Array) -> IntArray:
        """The section at the start or the end of each of some links."""
        first = offsets_of(np.bincount(self.link, minlength=len(self)))
        return self.row[np.where(at_start, first[links], first[links + 1] - 1)]

    def total(self, values: Array) -> FloatArray:
        """The known values of the sections, summed over each link."""
        return total_by(self.link, values[self.row] * self.share, len(self))

    def any(self, mask: Array) -> BoolArray:
        """Whether each link has a section that is marked."""
        return any_by(self.link, mask[self.row], len(self))

    def pieces_along(self, links: Array, forward: Array) -> tuple[IntArray, IntArray]:
        """The pieces of some links, in the order that walking each meets them, and which of the links each is on."""
        sizes = np.bincount(self.link, minlength=len(self))
        owner, place = expand(sizes[links])
        link = links[owner]
        return owner, offsets_of(sizes)[link] + np.where(forward[owner], place, sizes[link] - 1 - place)

    def cuts(self, drawing: Drawing, pieces: Array) -> Cuts:
        """The geometry of some pieces."""
        return self.routes.track.cut(drawing.lines, self.part[pieces], self.start[pieces], self.end[pieces])

    def coordinates(self, drawing: Drawing, nodes: Array) -> FloatArray:
        """Where some nodes lie, in the layer's CRS."""
        return self.routes.coordinates(drawing, self.nodes.take(nodes))
