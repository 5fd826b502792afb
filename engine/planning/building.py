"""A choice turned into sections and structures again, with their results by the ordinary formulas."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array, FloatArray, IntArray, changes, expand, fill, first_by, place_in_group
from ..messages import Monitor
from ..network.network import Network
from ..risk.entries import Structures, calculate_entries
from ..risk.sections import Sections
from ..risk.totals import Assessment
from ..spatial.drawing import Drawing
from ..spatial.polylines import Cuts
from ..survey.approaches import with_approaches
from .cells import Cells
from .choosing import Chooser
from .gates import needs_spds
from .options import built
from .pricing import Terms
from .problem import Layout


@dataclass(frozen=True)
class Recut:
    """The rows of a plan: sections, cut where their option changes."""

    sections: Sections
    row: IntArray  # the section behind each
    option: IntArray
    of_fragment: IntArray  # the row of each fragment
    cuts: Cuts

    def entering(self, section: IntArray, at: FloatArray) -> IntArray:
        """The row by which each structure is entered, from the section and the place along its feature."""
        low = np.searchsorted(self.row, section)
        entry, place = expand(np.searchsorted(self.row, section, "right") - low)
        rows = low[entry] + place
        off = np.minimum(np.abs(self.sections.start[rows] - at[entry]), np.abs(self.sections.end[rows] - at[entry]))
        return rows[first_by(entry, fill(off, np.inf), -self.sections.length[rows])]


@dataclass(frozen=True)
class Built:
    """The network with measures in place."""

    fragments: Cells
    rows: Recut
    before: Assessment  # on the plan's rows
    after: Assessment


def build(network: Network, chooser: Chooser, terms: Terms, monitor: Monitor) -> Built:
    """What the chooser holds."""
    assessment, layout = network.assessment, chooser.layout
    fragments, option = _fragments(chooser.cells, layout)
    monitor.check()
    rows = _recut(network, fragments, option)
    monitor.check()
    ends = assessment.ends
    if len(ends):
        ends = replace(ends, section=rows.entering(ends.section, ends.at))
        ends = with_approaches(
            ends, rows.sections, Drawing.of_cuts(rows.cuts, network.drawing.track.crs, monitor), monitor
        )
    changed = built(rows.sections, terms.options, rows.option, terms.costs)
    monitor.check()
    before = Assessment.of(rows.sections, ends, assessment.operator)
    monitor.check()
    after = Assessment.of(changed, _with_entries(ends, changed, chooser, assessment), assessment.operator)
    return Built(fragments, rows, before, after)


def _fragments(cells: Cells, layout: Layout) -> tuple[Cells, IntArray]:
    """Each piece of a section with one option, however many cells it was searched in; and those options."""
    is_first = changes(cells.step, cells.part)
    first, piece = np.flatnonzero(is_first), np.cumsum(is_first) - 1
    pieces = replace(
        cells.take(first),
        parent=np.where(cells.parent[first] < 0, -1, piece[cells.parent[first]]),
        start=np.minimum.reduceat(cells.start, first),
        end=np.maximum.reduceat(cells.end, first),
        share_before=np.minimum.reduceat(cells.share_before, first),
        share=np.add.reduceat(cells.share, first),
        metres=np.add.reduceat(cells.metres, first),
    )
    starts = np.flatnonzero(changes(piece[layout.cell], layout.option))
    piece = piece[layout.cell[starts]]
    share = np.add.reduceat(layout.share * cells.metres[layout.cell], starts) / pieces.metres[piece]
    return pieces.cut(piece, share), layout.option[starts]


def _with_entries(ends: Structures, sections: Sections, chooser: Chooser, assessment: Assessment) -> Structures:
    """Each gate's measures, on the lines that enter it and whose new cable does not do as well without."""
    gates, level = chooser.gates, chooser.level
    if not level.any():
        return ends
    gate, end = gates.ends
    unaided = calculate_entries(ends, sections, assessment.operator).load[end]
    needed = unaided > gates.load[gate, level[gate]] + 1e-12
    entry, spds = np.zeros((2, len(assessment.structures)), np.int64)
    np.maximum.at(entry, ends.visit[end[needed]], gates.levels[1, level[gate[needed]]])
    np.maximum.at(spds, ends.visit[end[needed]], gates.levels[2, level[gate[needed]]])
    metallic = np.array([sections.metallic[rows].any() for rows in ends.approach], dtype=bool)
    metallic = np.bincount(ends.visit, metallic)[ends.visit] > 0
    return ends.upgraded(entry[ends.visit], needs_spds(ends, metallic, entry[ends.visit], spds[ends.visit] > 0))


def _recut(network: Network, fragments: Cells, option: IntArray) -> Recut:
    """In the sections' order. Fragments of one section with one option are joined again."""
    sections, track = network.assessment.sections, network.traced.graph.routes.track
    order = np.lexsort((fragments.start, fragments.part, fragments.row))
    ordered = fragments.take(order)
    is_first = changes(ordered.part, option[order])
    group, first = np.cumsum(is_first) - 1, np.flatnonzero(is_first)
    last = np.append(first[1:], len(group)) - 1
    bare = np.flatnonzero(np.bincount(ordered.row, minlength=len(sections)) == 0)
    row = np.append(ordered.row[first], bare)
    by_row = np.argsort(row, kind="stable")

    def column(values: Array, blank: float) -> Array:
        return np.append(values, np.full(len(bare), blank, values.dtype))[by_row]

    row, metres = row[by_row], column(np.add.reduceat(ordered.metres, first), np.nan)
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
    of_fragment = np.empty(len(order), np.int64)
    of_fragment[order] = np.argsort(by_row)[group]
    ends = column(ordered.start[first], 0), column(ordered.end[last], 0)
    cuts = track.cut(network.drawing.lines, column(ordered.part[first], -1), *ends)
    return Recut(new, row, column(option[order][first], 0), of_fragment, cuts)
