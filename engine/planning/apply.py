"""Build a choice: turn its fragments and levels into sections and structures, and calculate them.

The results come from the ordinary formulas, and owe nothing to the search's estimates. verify.py then adds the devices
and judges the lines.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import Array, FloatArray, IntArray, any_by, changes, cumsum, expand, fill, first_by, place_in_group
from ..messages import Monitor
from ..network.network import Network
from ..network.structure_risk import planned_loads
from ..risk.approach_cables import ApproachCables
from ..risk.entries import Structures
from ..risk.sections import Sections
from ..risk.totals import Assessment
from ..spatial.drawing import Drawing
from ..spatial.polylines import Cuts
from ..survey.approaches import with_approaches
from ..survey.splitting import drawing_of
from .cells import Cells
from .choosing import Chosen
from .options import built
from .pricing import Terms
from .structures import Gates, needs_spds


@dataclass(frozen=True)
class Recut:
    """The rows of a plan: the sections, in their order, each cut wherever its option changes."""

    row: IntArray  # the section that each row was cut from, shape (rows,)
    option: IntArray  # each row's option, shape (rows,)
    of_fragment: IntArray  # the row that each fragment lies in, shape (fragments,)
    cuts: Cuts  # each row's geometry


@dataclass(frozen=True)
class Built:
    """The network's sections and structures with a plan's measures in place. Its lines are not yet judged."""

    today: Assessment  # the uncut sections, without the plan
    rows: Recut
    drawing: Drawing | None  # the rows' measured geometry; made only if there are structures, whose approaches need it
    ends: Structures  # the entries, moved onto the plan's rows but without its measures
    after: Assessment  # the plan's rows and entries, with its measures

    @property
    def share(self) -> FloatArray:
        """The share of its section's length that each row takes."""
        return self.after.sections.length / np.maximum(self.today.sections.length[self.rows.row], 1e-9)

    @cached_property
    def before(self) -> Assessment:
        """The assessment of the plan's rows without its measures.

        It takes as much memory as `after`, so for a single column index `today` with `rows.row` instead.
        """
        cut, sections = self.after.sections, self.today.sections.take(self.rows.row)
        sections = replace(sections, number=cut.number, start=cut.start, end=cut.end, length=cut.length)
        return Assessment.of(sections, self.ends, self.today.operator)


def build(network: Network, gates: Gates, chosen: Chosen, terms: Terms, monitor: Monitor) -> Built:
    """Put the chosen measures in place, and calculate every section and entry again.

    Args:
        network: The network as it is today. It is not changed.
        gates: The gates that the chosen levels belong to.
        chosen: The option of each fragment, and the level of each gate.
        terms: The options and the cost table.
        monitor: May cancel the run.
    """
    today = network.assessment
    rows, sections = _recut(network, chosen.fragments, chosen.option, monitor)
    monitor.check()
    ends, drawing = today.ends, None
    if len(ends):
        drawing = drawing_of(sections, rows.cuts, network.drawing.track.crs, monitor)
        ends = with_approaches(replace(ends, section=_entering(ends, rows.row, sections)), sections, drawing, monitor)
    sections = built(sections, terms.options, rows.option, terms.costs)
    monitor.check()
    after = Assessment.of(
        sections, _with_entries(ends, sections, rows.row, gates, chosen.level, network), today.operator
    )
    return Built(today, rows, drawing, ends, after)


def _entering(ends: Structures, section_of_row: IntArray, cut: Sections) -> IntArray:
    """Return the plan's row by which each entry reaches its structure.

    That is the row, among those cut from the entry's section, with an end nearest to the entry. The longer wins a tie.
    """
    low = np.searchsorted(section_of_row, ends.section)
    entry, place = expand(np.searchsorted(section_of_row, ends.section, "right") - low)
    rows, at = low[entry] + place, ends.at[entry]
    off = np.minimum(np.abs(cut.start[rows] - at), np.abs(cut.end[rows] - at))
    return rows[first_by(entry, fill(off, np.inf), -cut.length[rows])]


def _with_entries(
    ends: Structures, sections: Sections, row: IntArray, gates: Gates, level: IntArray, network: Network
) -> Structures:
    """Return the entries with each gate's protected entry and SPDs planned, where they are still needed.

    An entry does without them if the planned cable alone brings it to the load of the gate's level. Otherwise all the
    entries of its visit, which are those of one structure and one `line`, get the same measures. `row` is the section
    that each of `sections` was cut from.
    """
    if not level.any():
        return ends
    (gate, end), today = gates.ends, network.assessment
    unaided = planned_loads(today, network.traced, ends, sections, row)
    # The load of a crowd's gate is a sum, so there only an entry without any load does without.
    needed = unaided[end] > np.where(gates.is_crowd[gate], 0.0, gates.load[gate, level[gate]]) + 1e-12
    entry, spds = np.zeros((2, len(today.structures)), np.int64)
    np.maximum.at(entry, ends.visit[end[needed]], gates.levels[1, level[gate[needed]]])
    np.maximum.at(spds, ends.visit[end[needed]], gates.levels[2, level[gate[needed]]])
    cables = ApproachCables.of(ends.approach, sections)
    metallic = any_by(ends.visit[cables.entry], sections.metallic[cables.row], len(today.structures))[ends.visit]
    return ends.upgraded(entry[ends.visit], needs_spds(ends, metallic, entry[ends.visit], spds[ends.visit] > 0))


def _recut(network: Network, fragments: Cells, option: IntArray, monitor: Monitor) -> tuple[Recut, Sections]:
    """Return the plan's rows, and the sections cut into those rows but still without their measures.

    Neighbouring fragments of one section that have the same option are joined into one row.
    """
    sections, graph = network.assessment.sections, network.traced.graph
    # Find where each fragment lies along its part, and sort the fragments from walking order into drawing order.
    piece = fragments.pieces.number[fragments.piece]
    part, drawn, (low, high) = graph.part[piece], graph.end[piece] - graph.start[piece], fragments.spans()
    start, end = graph.start[piece] + low * drawn, graph.end[piece] - (1 - high) * drawn
    order = np.lexsort((start, part, fragments.row))
    monitor.check()
    # Each group of neighbours with one part and one option becomes a row, from its `first` fragment to its `last`.
    is_first = changes(part[order], option[order])
    group, firsts = cumsum(is_first) - 1, np.flatnonzero(is_first)
    first, last = order[firsts], order[np.append(firsts[1:], len(group)) - 1]

    # A section without a geometry has no fragment, and stays as one row.
    bare = np.flatnonzero(np.bincount(fragments.row, minlength=len(sections)) == 0)
    by_row = np.argsort(np.append(fragments.row[first], bare), kind="stable")

    def column(values: Array, blank: Array | float) -> Array:
        """Return a column of the rows, from a value for each group and `blank` for the bare sections."""
        return np.append(values, np.full(len(bare), blank, values.dtype))[by_row]

    row = column(fragments.row[first].astype(np.int64), bare)
    of_fragment = np.empty(len(order), np.int64)
    of_fragment[order] = np.argsort(by_row)[group]
    cuts = graph.routes.track.cut(
        network.drawing.lines, column(part[first], -1), column(start[first], 0), column(end[last], 0)
    )
    monitor.check()
    metres = column(np.add.reduceat(fragments.metres[order], firsts), np.nan)
    return Recut(row, column(option[first], 0), of_fragment, cuts), _cut(sections, row, metres)


def _cut(sections: Sections, row: IntArray, metres: FloatArray) -> Sections:
    """Return the sections cut into rows of these lengths, and numbered anew along their lines.

    `row` is the section of each new row, in ascending order. A section that stays whole keeps its exact distances.
    """
    new, whole = sections.take(row), np.bincount(row)[row] == 1
    # The prefix sum of the lengths, less its value at the section's first row, is a row's offset in its section.
    before = cumsum(fill(metres, 0.0)) - fill(metres, 0.0)
    start = new.start + before - before[np.searchsorted(row, row)]
    number = np.empty(len(row), np.int64)
    by_number = np.argsort(new.number, kind="stable")
    number[by_number] = place_in_group(new.line[by_number]) + 1
    return replace(
        new,
        number=number,
        start=np.where(whole, new.start, start),
        end=np.where(whole, new.end, start + metres),
        length=np.where(whole, new.length, metres),
    )
