"""Each line's sections in the order that a crew would meet them, and a plan's runs cut back into sections."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array, BoolArray, FloatArray, IntArray, changes, expand, fill, first_by, place_in_group
from ..messages import Monitor
from ..network.routing import as_named
from ..risk.sections import Sections
from ..risk.totals import Assessment
from ..rows import Rows
from ..spatial.drawing import Drawing
from ..spatial.polylines import Cuts
from ..topology.graph import Graph
from ..topology.routes import Routes

JOIN_DISTANCE = 1.0  # m between features of a line over which a run goes on


@dataclass(frozen=True)
class Pieces(Rows):
    """Parts of sections, in order along their lines. `start` and `end` are along the part, as it is drawn."""

    routes: Routes
    part: IntArray
    start: FloatArray
    end: FloatArray
    forward: BoolArray
    path: IntArray  # equal for pieces that follow each other without a break
    metres: FloatArray  # their share of the section's length_m
    option: IntArray

    @property
    def row(self) -> IntArray:
        """The section of each piece."""
        return self.routes.row[self.part]


def lay_out(drawing: Drawing, assessment: Assessment, monitor: Monitor) -> Pieces:
    """Every section that has a geometry."""
    sections = assessment.sections
    routes = Routes.string(drawing, sections.line, sections.source, sections.start, sections.line)
    if not len(routes.row):
        whole, real = np.zeros(0, np.int64), np.zeros(0)
        return Pieces(routes, whole, real, real, np.zeros(0, bool), whole, real, whole)
    graph, _ = Graph.build(routes, routes.joins(JOIN_DISTANCE, sections.line[routes.row[routes.first]], monitor), [])
    routing = as_named(graph, sections.line[graph.first_row], sections.number[graph.first_row], monitor)
    forest = routing.steps
    step, piece = graph.pieces_along(forest.link, forest.forward)
    forward = forest.forward[step]
    metres = graph.share[piece] * fill(sections.length, 0.0)[graph.row[piece]]
    path = np.cumsum(forest.is_root | routing.broken, dtype=np.int64)[step]
    return Pieces(
        routes,
        graph.part[piece],
        graph.start[piece],
        graph.end[piece],
        forward,
        path,
        metres,
        np.zeros(len(piece), np.int64),
    )


def cut_at_runs(pieces: Pieces, edges: FloatArray, run_starts: FloatArray, options: IntArray) -> Pieces:
    """The pieces, which lie between `edges` on one axis, cut where the option changes."""
    inside = np.clip(np.searchsorted(edges, run_starts, "right") - 1, 0, len(edges) - 2)
    clear = (run_starts > edges[inside] + 1e-5) & (run_starts < edges[inside + 1] - 1e-5)
    owner = np.append(np.arange(len(edges) - 1), inside[clear])
    at = np.append(edges[:-1], run_starts[clear])
    order = np.lexsort((at, owner))
    owner, at = owner[order], at[order]
    until = np.append(at[1:], edges[-1])
    cut, whole = pieces.take(owner), np.maximum(np.diff(edges), 1e-300)[owner]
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
    of_piece: IntArray  # the new row of each piece
    cuts: Cuts

    def entering(self, section: IntArray, at: FloatArray) -> IntArray:
        """The new row by which each structure is entered, from the stored one and the place along its feature."""
        low = np.searchsorted(self.row, section)
        entry, place = expand(np.searchsorted(self.row, section, "right") - low)
        rows = low[entry] + place
        off = np.minimum(np.abs(self.sections.start[rows] - at[entry]), np.abs(self.sections.end[rows] - at[entry]))
        return rows[first_by(entry, fill(off, np.inf), -self.sections.length[rows])]


def recut(drawing: Drawing, assessment: Assessment, pieces: Pieces) -> Recut:
    """In stored order. Pieces of one section with one option are joined again."""
    sections, track = assessment.sections, pieces.routes.track
    order = np.lexsort((pieces.start, pieces.part, pieces.row))
    ordered = pieces.take(order)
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
    of_piece = np.empty(len(order), np.int64)
    of_piece[order] = np.argsort(by_row)[group]
    cuts = track.cut(
        drawing.lines,
        column(ordered.part[first], -1),
        column(ordered.start[first], 0),
        column(ordered.end[last], 0),
    )
    return Recut(new, row, column(ordered.option[first], 0).astype(np.int64), of_piece, cuts)
