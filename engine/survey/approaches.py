"""Find the approach of each entry: the cable within 2.5√ρ metres of it, measured along the cable.

The current of a flash to a structure runs about that far along the cable before it has left for the soil. So an entry
is judged by the worst cable of its approach, and a short stub of better cable earns nothing (ours). The approach goes
on over joints, into branches and across small gaps.

A *walk* follows the cable from one end of a section for one distance. Entries that agree in both share a walk, as do
those of all the structures within `SNAP` of one end, if they stand in the same soil.
"""

from __future__ import annotations

import heapq
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import (
    Array,
    BoolArray,
    FloatArray,
    IntArray,
    arange,
    batches,
    expand,
    fill,
    objects,
    offsets_of,
    pair_keys,
)
from ..graph.graph import Graph
from ..graph.joins import Places, Routes
from ..messages import Monitor
from ..risk.entries import Structures
from ..risk.sections import Sections
from ..rows import distinct_rows
from ..spatial.drawing import Drawing
from ..spatial.track import KNOT_SPACING
from ..standards.sizing import protected_lengths

GAP = 10.0  # m, ours: a cable that stops this near another is taken to go on in it
UNKNOWN_SOIL = 10_000.0  # Ω·m, for how far to look where the resistivity is unknown
_CLOSED = 1e-3  # m; a section whose ends are this near each other is a closed loop
_ARCS_AT_ONCE = 200_000


@dataclass(frozen=True)
class Approaches:
    """The cable near the entries. One row is a stretch of one section that one walk covers.

    The rows are sorted by walk. Within a walk, those that branch off nearer to its start come first.
    """

    walk: IntArray  # the number of the walk
    row: IntArray  # the section's row in `Sections`
    start: FloatArray  # where the stretch starts, as a share of the section's length
    end: FloatArray  # where it ends, as such a share
    extent: FloatArray  # shape (walks,), unlike the fields above: m that each walk's cable runs, up to its reach
    of_entry: IntArray  # shape (entries,): the walk of each row of `Structures`


def entry_reach(structures: Structures) -> FloatArray:
    """Return the reach of each entry in metres: 2.5√ρ, which is how far along the cable its approach goes."""
    return protected_lengths(fill(structures.rho, UNKNOWN_SOIL))[0]


def with_approaches(structures: Structures, sections: Sections, drawing: Drawing, monitor: Monitor) -> Structures:
    """Return the entries with their `approach` and `extent` filled in.

    An entry's `approach` lists the rows of the sections in its reach, with its own section first. Entries that share a
    walk share that array. `drawing` is the geometry of `sections`.
    """
    found = find_approaches(structures, sections, drawing, monitor)
    own = np.zeros(len(found.extent), np.int64)
    own[found.of_entry] = structures.section
    walk, row = np.append(arange(len(own)), found.walk), np.append(own, found.row)
    # Keep each section where a walk first meets it.
    first = np.unique(pair_keys(walk, row, len(sections)), return_index=True)[1]
    rows = row[first[np.lexsort((first, walk[first]))]]
    offsets = offsets_of(np.bincount(walk[first])).tolist()
    approach = objects([rows[start:stop] for start, stop in zip(offsets, offsets[1:])])
    # Both ends of a short lead-in may be near enough to the structure to count as entries, and from one of them the
    # cable soon stops. So all entries of one line into one structure get the longest extent among them.
    longest = np.zeros(len(structures))
    np.maximum.at(longest, structures.visit, found.extent[found.of_entry])
    return replace(structures, approach=approach[found.of_entry], extent=longest[structures.visit])


def find_approaches(structures: Structures, sections: Sections, drawing: Drawing, monitor: Monitor) -> Approaches:
    """Walk outward from each entry, over every joint and branch, and return the stretches of section in its reach.

    The network has not always been traced when this runs. So a small graph is built for the purpose, from only the
    sections near an entry. In it any two cables may join, whatever line they belong to.
    """
    at_start, reach = structures.at_start(sections), entry_reach(structures)
    first, of_entry = distinct_rows(structures.section, at_start, reach)
    section, at_start, reach = structures.section[first], at_start[first], reach[first]
    extent = np.zeros(len(first))
    found = [(first[:0], first[:0], extent[:0], extent[:0])]
    parts = _parts_near(drawing, section, float(reach.max(initial=0.0)), monitor)
    if len(parts):
        routes = Routes.string(drawing, sections.line, sections.source, sections.start, sections.metallic, parts)
        walks, places, forward = _starts(routes, section, at_start)
        graph, _ = Graph.build(routes, routes.joins(GAP, np.zeros(len(routes.first), np.int64), monitor).firm, [places])
        walker = _Walker(graph, sections.metallic[graph.first_row])
        for walk, arc, metres in walker.arcs(walks, graph.arcs_from(places, forward), reach, monitor):
            np.maximum.at(extent, walk, metres + walker.length[arc // 2])
            owner, row, start, end = walker.stretches(arc, reach[walk] - metres)
            found.append((walk[owner], row, start, end))
    walk, row, start, end = map(np.concatenate, zip(*found))
    order = np.argsort(walk, kind="stable")
    extent = np.where(extent > reach - 1e-3, reach, extent)
    return Approaches(walk[order], row[order], start[order], end[order], extent, of_entry)


def _starts(routes: Routes, section: IntArray, at_start: BoolArray) -> tuple[IntArray, Places, BoolArray]:
    """Return the number of each walk that sets out, its place, and whether it goes the way that its route is drawn.

    Both ends of a closed section are at the entry, and the current runs into both. So its walk sets out twice.
    """
    walks, near = routes.section_ends(section, at_start)
    _, far = routes.section_ends(section, ~at_start)
    closed = np.linalg.norm(routes.position(near) - routes.position(far), axis=0) < _CLOSED
    forward = at_start[walks]
    return np.append(walks, walks[closed]), Places.join(near, far.take(closed)), np.append(forward, ~forward[closed])


def _parts_near(drawing: Drawing, entering: Array, reach: float, monitor: Monitor) -> IntArray:
    """Return the parts of the drawing that a walk of `reach` metres from the `entering` sections might get to."""
    track, parts = drawing.track, drawing.real_parts
    own = parts[np.isin(drawing.lines.feature[parts], entering)]
    if not len(own):
        return own
    return np.intersect1d(track.parts_near(track.ends_of(own), reach + KNOT_SPACING, monitor), parts)


class _Walker:
    """Walks over the graph that take the nearest link first, as Dijkstra's algorithm does.

    An *arc* is a link in one direction: arc 2k runs link k forward, and arc 2k + 1 runs it backward. So `arc // 2` is
    its link, and `arc ^ 1` is the way back. A loop in Python finds only the nodes that a walk passes through. The arcs
    that leave them are listed with arrays, because a cabinet may have thousands.

    Attributes:
        length: The length of each link in metres, shape (links,).
    """

    def __init__(self, graph: Graph, metallic: Array) -> None:
        self._graph, self._share_before = graph, graph.share_before
        self._metres = graph.end - graph.start
        self.length = np.bincount(graph.link, self._metres)
        # How far each piece starts from the start of its link.
        self._before = graph.routes.track.starts[graph.part] + graph.start - graph.stations[0, graph.link]
        self._tail, self._head = graph.ends.T.ravel(), graph.ends[::-1].T.ravel()
        self._leaving, self._first = np.argsort(self._tail, kind="stable"), offsets_of(graph.degree)
        # Copper and fibre that only share a joint box are different cables. So a walk changes medium only where its own
        # does not go on: at the head of an arc that is the only one of its medium there.
        self._medium = np.repeat(metallic, 2)
        state = 2 * self._head + self._medium
        self._may_change = np.bincount(state)[state] == 1

    def arcs(
        self, walks: IntArray, first: IntArray, reach: FloatArray, monitor: Monitor
    ) -> Iterator[tuple[IntArray, IntArray, FloatArray]]:
        """Yield in batches the arcs that these walks set out on, starting with the arcs `first`.

        Each batch holds the walk of each arc, the arc, and how many metres that walk has gone before it. `reach` holds
        the metres that each walk may go, by its number.
        """
        yield walks, first, np.zeros(len(walks))
        goes_on = self.length[first // 2] < reach[walks]
        walk, arrival, metres = self._passes(walks[goes_on], first[goes_on], reach, monitor)
        node = self._head[arrival]
        for rows in batches(self._graph.degree[node], _ARCS_AT_ONCE):
            owner, place = expand(self._graph.degree[node[rows]])
            owner += rows.start
            arc, came = self._leaving[self._first[node[owner]] + place], arrival[owner]
            onward = (arc != came ^ 1) & (self._may_change[came] | (self._medium[arc] == self._medium[came]))
            yield walk[owner[onward]], arc[onward], metres[owner[onward]]
            monitor.check()

    def _passes(
        self, walks: IntArray, first: IntArray, reach: FloatArray, monitor: Monitor
    ) -> tuple[IntArray, IntArray, FloatArray]:
        """Find the nodes that these walks pass through, the nearest first.

        Returns the walk of each, the arc by which it arrives there, and how many metres it has then gone.
        """
        # Only an arc that is no dead end can lead to such a node. The shortest come first at each node.
        length = np.repeat(self.length, 2)
        through = np.flatnonzero((self._graph.degree[self._head] > 1) & (length < reach.max()))
        leaving = defaultdict(list)
        through = through[np.argsort(length[through], kind="stable")]
        for node, arc in zip(self._tail[through].tolist(), through.tolist()):
            leaving[node].append(arc)
        # A walk takes one item at a time, which is quicker from lists.
        lengths, head, medium, may_change = (
            each.tolist() for each in (length, self._head, self._medium, self._may_change)
        )
        found: list[tuple[int, int, float]] = []
        for walk, start, limit in zip(walks.tolist(), first.tolist(), reach[walks].tolist()):
            seen, heap = {head[start ^ 1]}, [(0.0, start)]
            while heap:
                metres, arc = heapq.heappop(heap)
                metres += lengths[arc]
                if head[arc] in seen:
                    continue
                seen.add(head[arc])
                found.append((walk, arc, metres))
                for each in leaving.get(head[arc], ()):
                    if metres + lengths[each] >= limit:
                        break
                    if each != arc ^ 1 and (may_change[arc] or medium[each] == medium[arc]):
                        heapq.heappush(heap, (metres, each))
            monitor.check()
        table = np.array(found).reshape(-1, 3)
        of_walk, arrival, gone = table[np.lexsort((table[:, 2], table[:, 0]))].T
        return of_walk.astype(np.int64), arrival.astype(np.int64), gone

    def stretches(self, arcs: IntArray, metres: FloatArray) -> tuple[IntArray, IntArray, FloatArray, FloatArray]:
        """Return the pieces within the first `metres` of each of these arcs.

        The four arrays hold each piece's index into `arcs`, the row of its section, and the two shares of that
        section's length between which the piece is in reach.
        """
        graph, forward = self._graph, arcs % 2 == 0
        owner, piece = graph.pieces_along(arcs // 2, forward)
        forward, before, own = forward[owner], self._before[piece], self._metres[piece]
        left = metres[owner] - np.where(forward, before, self.length[graph.link[piece]] - before - own)
        # This share of the section is out of reach, at the piece's far end as the walk meets it.
        beyond = graph.share[piece] * np.maximum(1 - left / own, 0.0)
        start = self._share_before[piece] + beyond * ~forward
        end = self._share_before[piece] + graph.share[piece] - beyond * forward
        met = left > 1e-3
        return owner[met], graph.row[piece[met]], start[met], end[met]
