"""The cable that a flash's current runs along before it has left for the soil: 2.5√ρ from each entry."""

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
    """Lengths of section near the entries. `start` and `end` are shares of the section's length."""

    entry: IntArray
    row: IntArray
    start: FloatArray
    end: FloatArray
    extent: FloatArray  # of each entry: how far its cable runs, up to the reach


def entry_reach(structures: Structures) -> FloatArray:
    """How far from each entry the cable counts."""
    return protected_lengths(fill(structures.rho, UNKNOWN_SOIL))[0]


def with_approaches(structures: Structures, sections: Sections, drawing: Drawing, monitor: Monitor) -> Structures:
    """The entries, each with the sections of its approach."""
    found = find_approaches(structures, sections, drawing, monitor)
    rows: list[list[int]] = [[own] for own in structures.section.tolist()]
    for entry, row in zip(found.entry.tolist(), found.row.tolist()):
        if row not in rows[entry]:
            rows[entry].append(row)
    # The far end of a short lead-in may be near enough to count as an entry too. The cable's extent is the line's.
    longest = np.zeros(len(structures))
    np.maximum.at(longest, structures.visit, found.extent)
    return replace(structures, approach=objects([np.array(each) for each in rows]), extent=longest[structures.visit])


def find_approaches(structures: Structures, sections: Sections, drawing: Drawing, monitor: Monitor) -> Approaches:
    """Walk outward from each entry, over every joint and branch."""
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
    """The parts that a walk from these sections might reach."""
    track, parts = drawing.track, drawing.real_parts
    own = parts[np.isin(drawing.lines.feature[parts], entering)]
    if not len(own):
        return own
    return np.intersect1d(track.parts_near(PointIndex(track.ends_of(own), reach + KNOT_SPACING), monitor), parts)


class _Walk:
    def __init__(self, graph: Graph, metallic: Array) -> None:
        self._graph, self._arcs, self._metallic = graph, Arcs(graph), metallic.tolist()
        self._first = offsets_of(np.bincount(graph.link)).tolist()
        self._row, self._metres = graph.row.tolist(), (graph.end - graph.start).tolist()
        self._from, self._share = graph.share_before.tolist(), graph.share.tolist()

    def outward(self, first: int, reach: float) -> tuple[float, list[tuple[int, float, float]]]:
        """How far the cable runs, and each section met with the shares of it between which it is in reach."""
        arcs = self._arcs
        covered: list[tuple[int, float, float]] = []
        seen, heap, extent = {arcs.tail[first]}, [(0.0, first)], 0.0
        while heap:
            metres, arc = heapq.heappop(heap)
            pieces = range(self._first[arc // 2], self._first[arc // 2 + 1])
            for piece in reversed(pieces) if arc % 2 else pieces:
                if metres < reach - 1e-3:
                    low, high = self._from[piece], self._from[piece] + self._share[piece]
                    beyond = self._share[piece] * max(1 - (reach - metres) / self._metres[piece], 0.0)
                    covered.append((self._row[piece], *((low + beyond, high) if arc % 2 else (low, high - beyond))))
                metres += self._metres[piece]
            extent = max(extent, metres)
            node = arcs.head[arc]
            if metres < reach and node not in seen:
                seen.add(node)
                onward = [each for each in arcs.leaving(node) if each != arc ^ 1]
                # Copper and fibre that only share a joint box are different cables.
                same_medium = [each for each in onward if self._metallic[each // 2] == self._metallic[arc // 2]]
                for each in same_medium or onward:
                    heapq.heappush(heap, (metres, each))
        return reach if extent > reach - 1e-3 else extent, covered
