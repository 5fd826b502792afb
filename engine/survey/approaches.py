"""Find the approach of each entry: the cable within 2.5√ρ metres of it, measured along the cable.

The current of a flash to a structure runs about that far along the cable before it has left for the soil. So an entry
is judged by the worst cable of its approach, and a short stub of better cable earns nothing (ours). The approach goes
on over joints, into branches and across small gaps.
"""

from __future__ import annotations

import heapq
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array, FloatArray, IntArray, fill, objects, offsets_of
from ..graph.graph import Graph
from ..graph.joins import Routes
from ..graph.shortest_paths import Arcs
from ..messages import Monitor
from ..risk.entries import Structures
from ..risk.sections import Sections
from ..spatial.drawing import Drawing
from ..spatial.neighbours import PointIndex
from ..spatial.track import KNOT_SPACING
from ..standards.sizing import protected_lengths

GAP = 10.0  # m, ours: a cable that stops this near another is taken to go on in it
UNKNOWN_SOIL = 10_000.0  # Ω·m, for how far to look where the resistivity is unknown


@dataclass(frozen=True)
class Approaches:
    """The cable near the entries. One row is a stretch of one section that lies in the approach of one entry."""

    entry: IntArray  # the entry's row in `Structures`
    row: IntArray  # the section's row in `Sections`
    start: FloatArray  # where the stretch starts, as a share of the section's length
    end: FloatArray  # where it ends, as such a share
    extent: FloatArray  # shape (entries,), unlike the other fields: m that each entry's cable runs, up to its reach


def entry_reach(structures: Structures) -> FloatArray:
    """Return the reach of each entry in metres: 2.5√ρ, which is how far along the cable its approach goes."""
    return protected_lengths(fill(structures.rho, UNKNOWN_SOIL))[0]


def with_approaches(structures: Structures, sections: Sections, drawing: Drawing, monitor: Monitor) -> Structures:
    """Return the entries with their `approach` and `extent` filled in.

    An entry's `approach` lists the rows of the sections in its reach, with its own section first. `drawing` is the
    geometry of `sections`.
    """
    found = find_approaches(structures, sections, drawing, monitor)
    rows: list[list[int]] = [[own] for own in structures.section.tolist()]
    for entry, row in zip(found.entry.tolist(), found.row.tolist()):
        if row not in rows[entry]:
            rows[entry].append(row)
    # Both ends of a short lead-in may be near enough to the structure to count as entries, and from one of them the
    # cable soon stops. So all entries of one line into one structure get the longest extent among them.
    longest = np.zeros(len(structures))
    np.maximum.at(longest, structures.visit, found.extent)
    return replace(structures, approach=objects([np.array(each) for each in rows]), extent=longest[structures.visit])


def find_approaches(structures: Structures, sections: Sections, drawing: Drawing, monitor: Monitor) -> Approaches:
    """Walk outward from each entry, over every joint and branch, and return the stretches of section in its reach.

    The network has not always been traced when this runs. So a small graph is built for the purpose, from only the
    sections near an entry. In it any two cables may join, whatever line they belong to.
    """
    reach = entry_reach(structures)
    extent = np.zeros(len(structures))
    found: list[tuple[int, int, float, float]] = []
    parts = _parts_near(drawing, structures.section, float(reach.max(initial=0.0)), monitor)
    if len(parts):
        routes = Routes.string(drawing, sections.line, sections.source, sections.start, sections.metallic, parts)
        entries, places = routes.section_ends(structures.section, structures.at_start(sections))
        graph, _ = Graph.build(routes, routes.joins(GAP, np.zeros(len(routes.first), np.int64), monitor), [places])
        walk = _Walk(graph, sections.metallic[graph.first_row])
        first_arcs = graph.arcs_from(places, structures.at_start(sections)[entries])
        for entry, arc in zip(entries.tolist(), first_arcs.tolist()):
            extent[entry], covered = walk.outward(arc, float(reach[entry]))
            found += [(entry, *each) for each in covered]
            monitor.check()
    entry_of, row, start, end = np.array(found).reshape(-1, 4).T
    return Approaches(entry_of.astype(np.int64), row.astype(np.int64), start, end, extent)


def _parts_near(drawing: Drawing, entering: Array, reach: float, monitor: Monitor) -> IntArray:
    """Return the parts of the drawing that a walk of `reach` metres from the `entering` sections might get to."""
    track, parts = drawing.track, drawing.real_parts
    own = parts[np.isin(drawing.lines.feature[parts], entering)]
    if not len(own):
        return own
    return np.intersect1d(track.parts_near(PointIndex(track.ends_of(own), reach + KNOT_SPACING), monitor), parts)


class _Walk:
    """A walk over the graph that takes the nearest link first, as Dijkstra's algorithm does.

    An *arc* is a link in one direction: arc 2k runs link k forward, and arc 2k + 1 runs it backward. So `arc // 2` is
    its link, and `arc ^ 1` is the way back. The graph's arrays are held as lists, since a walk takes one item at a
    time.
    """

    def __init__(self, graph: Graph, metallic: Array) -> None:
        self._graph, self._arcs, self._metallic = graph, Arcs(graph), metallic.tolist()
        self._first = offsets_of(np.bincount(graph.link)).tolist()  # the first piece of each link
        self._row, self._metres = graph.row.tolist(), (graph.end - graph.start).tolist()
        self._from, self._share = graph.share_before.tolist(), graph.share.tolist()

    def outward(self, first: int, reach: float) -> tuple[float, list[tuple[int, float, float]]]:
        """Walk for `reach` metres, starting along the arc `first`.

        Returns how far the cable runs, up to `reach`, and a tuple for each piece that is met: the row of its section,
        and the two shares of that section's length between which the piece is in reach.
        """
        arcs = self._arcs
        covered: list[tuple[int, float, float]] = []
        seen, heap, extent = {arcs.tail[first]}, [(0.0, first)], 0.0
        while heap:
            metres, arc = heapq.heappop(heap)
            pieces = range(self._first[arc // 2], self._first[arc // 2 + 1])
            for piece in reversed(pieces) if arc % 2 else pieces:
                if metres < reach - 1e-3:
                    low, high = self._from[piece], self._from[piece] + self._share[piece]
                    # This share of the section is out of reach, at the piece's far end as the walk meets it.
                    beyond = self._share[piece] * max(1 - (reach - metres) / self._metres[piece], 0.0)
                    covered.append((self._row[piece], *((low + beyond, high) if arc % 2 else (low, high - beyond))))
                metres += self._metres[piece]
            extent = max(extent, metres)
            node = arcs.head[arc]
            if metres < reach and node not in seen:
                seen.add(node)
                onward = [each for each in arcs.leaving(node) if each != arc ^ 1]
                # Copper and fibre that only share a joint box are different cables. So the walk changes medium only
                # where its own does not go on.
                same_medium = [each for each in onward if self._metallic[each // 2] == self._metallic[arc // 2]]
                for each in same_medium or onward:
                    heapq.heappush(heap, (metres, each))
        return reach if extent > reach - 1e-3 else extent, covered
