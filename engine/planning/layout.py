"""Each line's sections in the order that a crew would meet them, and a plan's runs cut back into sections."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array, BoolArray, FloatArray, IntArray, changes, expand, fill, first_by, offsets_of, place_in_group
from ..messages import Monitor
from ..network.routing import as_chains
from ..risk.sections import Sections
from ..rows import Rows
from ..spatial.polylines import Cuts
from ..stored.sections import Stored
from ..topology.graph import Graph
from ..topology.routes import Spans

JOIN_DISTANCE = 1.0  # m between features of a line over which a run goes on


@dataclass(frozen=True)
class Stretches(Rows):
    """Parts of sections, in order along their lines. `start` and `end` are along the part, as it is drawn."""

    spans: Spans
    part: IntArray
    start: FloatArray
    end: FloatArray
    forward: BoolArray
    path: IntArray  # equal for stretches that follow each other without a break
    metres: FloatArray  # their share of the section's length_m
    option: IntArray

    @property
    def row(self) -> IntArray:
        """The section of each stretch."""
        return self.spans.row[self.part]


def lay_out(stored: Stored, monitor: Monitor) -> Stretches:
    """Every section that has a geometry."""
    sections = stored.assessment.sections
    spans = Spans.string(stored.geometry, sections, sections.line)
    if not len(spans.row):
        whole, real = np.zeros(0, np.int64), np.zeros(0)
        return Stretches(spans, whole, real, real, np.zeros(0, bool), whole, real, whole)
    graph, _ = Graph.build(spans, spans.joins(JOIN_DISTANCE, sections.line[spans.row[spans.first]], monitor), [])
    routing = as_chains(graph, sections.line[graph.first_row], sections.number[graph.first_row], monitor)
    forest, sizes = routing.forest, np.bincount(graph.link)
    step, place = expand(sizes[forest.link])
    link, forward = forest.link[step], forest.forward[step]
    piece = offsets_of(sizes)[link] + np.where(forward, place, sizes[link] - 1 - place)
    metres = graph.share[piece] * fill(sections.length, 0.0)[graph.row[piece]]
    path = np.cumsum(forest.is_root | routing.broken, dtype=np.int64)[step]
    return Stretches(
        spans,
        graph.part[piece],
        graph.start[piece],
        graph.end[piece],
        forward,
        path,
        metres,
        np.zeros(len(piece), np.int64),
    )


def cut_at_runs(stretches: Stretches, edges: FloatArray, run_starts: FloatArray, options: IntArray) -> Stretches:
    """The stretches, which lie between `edges` on one axis, cut where the option changes."""
    inside = np.clip(np.searchsorted(edges, run_starts, "right") - 1, 0, len(edges) - 2)
    clear = (run_starts > edges[inside] + 1e-5) & (run_starts < edges[inside + 1] - 1e-5)
    owner = np.append(np.arange(len(edges) - 1), inside[clear])
    at = np.append(edges[:-1], run_starts[clear])
    order = np.lexsort((at, owner))
    owner, at = owner[order], at[order]
    until = np.append(at[1:], edges[-1])
    cut, whole = stretches.take(owner), np.maximum(np.diff(edges), 1e-300)[owner]
    low, high = (
        np.where(changes(owner), 0.0, (at - edges[owner]) / whole),
        np.where(np.append(changes(owner)[1:], True), 1.0, (until - edges[owner]) / whole),
    )
    first, last = np.where(cut.forward, low, 1 - high), np.where(cut.forward, high, 1 - low)
    return replace(
        cut,
        start=cut.start + first * (cut.end - cut.start),
        end=cut.end - (1 - last) * (cut.end - cut.start),
        metres=cut.metres * (high - low),
        option=options[np.searchsorted(run_starts, (at + until) / 2, "right") - 1],
    )


@dataclass(frozen=True)
class Recut:
    """The rows of a plan: sections, cut where their option changes."""

    sections: Sections
    row: IntArray  # the stored section of each
    option: IntArray
    of_stretch: IntArray  # the new row of each stretch
    cuts: Cuts

    def entering(self, section: IntArray, at: FloatArray) -> IntArray:
        """The new row by which each structure is entered, from the stored one and the place along its feature."""
        low = np.searchsorted(self.row, section)
        entry, place = expand(np.searchsorted(self.row, section, "right") - low)
        rows = low[entry] + place
        off = np.minimum(np.abs(self.sections.start[rows] - at[entry]), np.abs(self.sections.end[rows] - at[entry]))
        return rows[first_by(entry, fill(off, np.inf), -self.sections.length[rows])]


def recut(stored: Stored, stretches: Stretches) -> Recut:
    """In stored order. Stretches of one section with one option are joined again."""
    sections, track = stored.assessment.sections, stretches.spans.track
    order = np.lexsort((stretches.start, stretches.part, stretches.row))
    ordered = stretches.take(order)
    group = np.cumsum(changes(ordered.part, ordered.option)) - 1
    first = np.flatnonzero(changes(group))
    last = np.append(first[1:], len(group))[: len(first)] - 1
    bare = np.setdiff1d(np.arange(len(sections)), ordered.row)
    row = np.append(ordered.row[first], bare)
    by_row = np.argsort(row, kind="stable")

    def column(values: Array, blank: float) -> Array:
        return np.append(values, np.full(len(bare), blank, values.dtype))[by_row]

    row, metres = row[by_row], column(np.bincount(group, ordered.metres, len(first)).astype(float), np.nan)
    new, whole = sections.take(row), np.bincount(row)[row] == 1
    before = np.cumsum(fill(metres, 0.0)) - fill(metres, 0.0)
    start = new.start + before - before[np.searchsorted(row, row)]
    number = np.empty(len(row), np.int64)
    by_number = np.argsort(new.number, kind="stable")
    number[by_number] = place_in_group(new.line[by_number]) + 1
    new = replace(
        new,
        number=number,
        start=np.where(whole, new.start, start),
        end=np.where(whole, new.end, start + metres),
        length=np.where(whole, new.length, metres),
    )
    of_stretch = np.empty(len(order), np.int64)
    of_stretch[order] = np.argsort(by_row)[group]
    cuts = track.cut(
        stored.geometry.lines,
        column(ordered.part[first], -1),
        column(ordered.start[first], 0),
        column(ordered.end[last], 0),
    )
    return Recut(new, row, column(ordered.option[first], 0).astype(np.int64), of_stretch, cuts)
