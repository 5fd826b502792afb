"""The network as nodes and links, built from joined routes.

A *node* is a place where a route ends, where routes join, where the cable or installation changes, or where the caller
asks for one, as at an exchange. A *link* is the cable from one node to the next along a route. So a link has one cable
and installation, and nothing joins it midway.

Sections and links cut the same cable at different places. A *piece* is as much of a section as lies on one link, and
pieces carry values from sections to links and back:

    sections  |-----0-----|-----1-----|
    links     |--------0--------|--1--|
    pieces    |-----0-----|--1--|--2--|
"""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..arrays import (
    Array,
    BoolArray,
    FloatArray,
    IntArray,
    any_by,
    arange,
    changes,
    cumsum,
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

_SAME_STATION = 1e-4  # m; places on one route that are no further apart than this become one node


@dataclass(frozen=True)
class Graph:
    """The nodes, links and pieces of a network. Its `len` is the number of links.

    Nodes are numbered by their position on the Earth, so that their numbers do not depend on the order or direction of
    features. Links and pieces are in order along the routes' track, so each link's pieces lie together.
    """

    routes: Routes
    nodes: Places  # one place for each node, on one of the routes that meet there
    ends: IntArray  # shape (2, links): the node where each link starts as drawn, and the node where it ends
    link: IntArray  # the link that each piece lies on
    part: IntArray  # the part of the routes' track that each piece lies on
    start: FloatArray  # m from the start of that part to the start of the piece
    end: FloatArray  # m from the start of that part to the end of the piece
    share: FloatArray  # the piece's share of its section's length, from 0 to 1
    # Shape (2, openings): a node that a link was taken off, and the node that it has instead. See `openings`.
    opened: IntArray = field(default_factory=lambda: np.zeros((2, 0), np.int64))

    @classmethod
    def build(
        cls, routes: Routes, joins: tuple[Places, Places], sites: list[Places], exact: Places | None = None
    ) -> tuple[Graph, list[IntArray]]:
        """Cut the routes into links at their ends, changes of cable, joins and sites.

        A place within a centimetre of a section's end moves to that end, so that it leaves no sliver of a piece.

        Args:
            routes: The sections, strung into routes.
            joins: Two lists of equal length. Each place of the first is one node with its partner in the second.
            sites: Lists of places that must become nodes, such as those of exchanges.
            exact: More places that must become nodes, and that stay where they are even beside a section's end.

        Returns:
            The graph, and for each list of `sites` the node at each of its places.
        """
        track, lists = routes.track, [*joins, *sites]
        places = Places.join(*lists, routes.anchors)
        reach = np.full(len(places.route), 2 * EXACT)
        if exact is not None:  # these move only by a rounding error, which would leave a piece of the wrong cable
            places, reach = Places.join(places, exact), np.append(reach, np.full(len(exact.route), _SAME_STATION))
        part, station = routes.parts_at(places), places.station
        # Only the nearer end may take a place. So the two ends of a sliver stay apart, and every route has a link.
        starts, ends = track.starts[part], track.ends[part]
        edge = np.where(station - starts < ends - station, starts, ends)
        station = np.where(np.abs(station - edge) <= reach, edge, station)

        # `marks` are the distinct places, in order along the track, and `mark` is the one that each place became.
        order = np.lexsort((station, places.route))
        is_new = changes(places.route[order])
        is_new[1:] |= np.diff(station[order]) > _SAME_STATION
        marks = Places(places.route, station).take(order[is_new])
        mark = np.empty(len(order), dtype=np.int64)
        mark[order] = cumsum(is_new) - 1
        first, second, *at_sites, _ = np.split(mark, cumsum([len(each.route) for each in lists]))

        # Marks that are joined form a cluster, which is one node. Its lowest mark, by geocentric position in whole
        # centimetres, stands for it and decides its number.
        cluster = components(len(marks.route), first, second)
        centimetres = np.round(routes.position(marks) * 100)
        lowest = first_by(cluster, *centimetres)
        lowest = lowest[np.lexsort(centimetres[:, lowest])]
        number = np.empty(len(cluster), dtype=np.int64)
        number[cluster[lowest]] = arange(len(lowest))
        node = number[cluster]

        # A link begins at every mark but the last of its route. A piece begins wherever a link or a part does.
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
        """The section that each piece belongs to, shape (pieces,)."""
        return self.routes.row[self.part]

    @cached_property
    def stations(self) -> FloatArray:
        """The stations [m] on the routes' track at which each link starts and ends, shape (2, links)."""
        starts = (self.routes.track.starts[self.part] + self.start)[changes(self.link)]
        return np.stack([starts, np.append(starts[1:], self.routes.track.ends[-1:])])

    @cached_property
    def route(self) -> IntArray:
        """The route that each link lies on, shape (links,)."""
        return self.routes.route[self.part[changes(self.link)]]

    @cached_property
    def degree(self) -> IntArray:
        """How many ends of links meet at each node, shape (nodes,): 1 at a loose end, and 3 or more at a fork."""
        return np.bincount(self.ends.ravel(), minlength=self.node_count)

    @cached_property
    def network(self) -> IntArray:
        """The connected network that each node belongs to, named by its lowest node, shape (nodes,)."""
        return components(self.node_count, *self.ends)

    @property
    def is_detached(self) -> BoolArray:
        """Whether each node was made by an opening, shape (nodes,)."""
        return np.isin(arange(self.node_count), self.opened[1])

    def links_at(self, places: Places) -> IntArray:
        """Return the link that each place lies on. At the end of a route, that is still a link of the same route."""
        first, last = np.searchsorted(self.route, places.route), np.searchsorted(self.route, places.route, "right") - 1
        return np.clip(np.searchsorted(self.stations[0], places.station, "right") - 1, first, last)

    def ends_of(self, steps: Forest) -> tuple[IntArray, IntArray]:
        """Return the node where each step starts and the node where it ends, in its direction of travel."""
        first, second = self.ends[:, steps.link]
        return np.where(steps.forward, first, second), np.where(steps.forward, second, first)

    @cached_property
    def first_row(self) -> IntArray:
        """The first section of each link, shape (links,). Its cable and installation are those of the whole link."""
        return self.row[changes(self.link)]

    @property
    def share_before(self) -> FloatArray:
        """The share of its section that lies before each piece, as drawn, shape (pieces,)."""
        before = cumsum(self.share) - self.share
        return floats(before - np.maximum.accumulate(np.where(changes(self.row), before, 0.0)))

    def arcs_from(self, places: Places, forward: Array) -> IntArray:
        """Return the arc that leaves each place along its route: as it is drawn where `forward`, else against that.

        The places must be nodes. Arc 2k runs along link k as drawn, and arc 2k + 1 runs back: see
        `shortest_paths.Arcs`.
        """
        stations = self.routes.track.starts[self.part] + self.start
        # Look just beyond the node in the wanted direction, further than `_SAME_STATION`.
        piece = np.searchsorted(stations, places.station + np.where(forward, 2e-4, -2e-4), "right") - 1
        return 2 * self.link[np.maximum(piece, 0)] + ~forward

    def nodes_at_ends(self, places: Places) -> IntArray:
        """Return the node at each of these places, which must be ends of their routes."""
        at_start = places.station == self.routes.ends.station[places.route]
        first, last = np.searchsorted(self.route, places.route), np.searchsorted(self.route, places.route, "right") - 1
        return np.where(at_start, self.ends[0, first], self.ends[1, last])

    def row_at(self, links: Array, at_start: Array) -> IntArray:
        """Return the section at one end of each of these links: its start as drawn where `at_start`, else its end."""
        first = offsets_of(np.bincount(self.link, minlength=len(self)))
        return self.row[np.where(at_start, first[links], first[links + 1] - 1)]

    def total(self, values: Array) -> FloatArray:
        """Sum a value of the sections over each link, from shape (sections,) to shape (links,).

        A section on several links is shared among them by length. NaN counts as 0.
        """
        return total_by(self.link, values[self.row] * self.share, len(self))

    def any(self, mask: Array) -> BoolArray:
        """Return whether each link has a marked section, from shape (sections,) to shape (links,)."""
        return any_by(self.link, mask[self.row], len(self))

    def pieces_along(self, links: Array, forward: Array) -> tuple[IntArray, IntArray]:
        """List the pieces of some links, in the order in which a walk along each link meets them.

        `forward` says whether each link is walked as drawn. The first array is each listed piece's index into `links`,
        and the second is the piece.
        """
        sizes = np.bincount(self.link, minlength=len(self))
        owner, place = expand(sizes[links])
        link = links[owner]
        return owner, offsets_of(sizes)[link] + np.where(forward[owner], place, sizes[link] - 1 - place)

    def cuts(self, drawing: Drawing, pieces: Array) -> Cuts:
        """Return the geometry of some pieces. `drawing` is the one that the routes were strung from."""
        return self.routes.track.cut(drawing.lines, self.part[pieces], self.start[pieces], self.end[pieces])

    def coordinates(self, drawing: Drawing, nodes: Array) -> FloatArray:
        """Return the x and y of some nodes in the layer's CRS, shape (len(nodes), 2)."""
        return self.routes.coordinates(drawing, self.nodes.take(nodes))
