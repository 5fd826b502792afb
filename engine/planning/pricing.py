"""What each option would gain on each line, worked out by the same formulas as the assessment."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array, FloatArray, IntArray, batches, changes, fill, finite, floats, objects, offsets_of, ranges
from ..messages import Monitor
from ..reading.costs import BURY, CONVERTER, ENTRY_PREFIX, SPDS, Costs
from ..risk.direct import calculate
from ..risk.entries import ENTRY_MEASURES, Structures, WholeLines, calculate_entries
from ..risk.sections import Sections
from ..risk.totals import Assessment
from ..standards.protection import SHIELD_WIRES
from ..standards.shield_wires import extension
from ..standards.sizing import protected_lengths
from .layout import Pieces
from .options import Option, built, entry_choices
from .problem import Entry, Problem

_BATCH = 10_000  # pieces
_TIE_BREAK = 0.01  # m added to each end of a run, so that of two equal plans the one with fewer runs wins


@dataclass(frozen=True)
class LineProblem:
    """A line's problem, and what its numbers stand for."""

    line: int
    problem: Problem
    first: int  # its first piece
    options: IntArray
    entries: IntArray  # rows of the structures


SETS_AT_AN_ENTRY = 2  # one at the structure, one where the protected length ends: K.47 7.4; IEC 61663-2 figure 7


def entry_items(
    entry: str | None, spds: Array, rho: Array, aerial: Array, costs: Costs
) -> Iterator[tuple[str, FloatArray]]:
    """What measures at structures take, by name and quantity. A protected entry lies in the ground."""
    if entry:
        length = protected_lengths(rho)[0]
        yield ENTRY_PREFIX + entry, length + extension(rho) * (entry in SHIELD_WIRES)
        if BURY in costs.prices and aerial.any():
            yield BURY, length * aerial
    if spds.any():
        yield SPDS, floats(SETS_AT_AN_ENTRY * spds)


def with_their_spds(structures: Structures, sections: Sections, entry: Array, spds: Array) -> Structures:
    """With these measures planned. A protected entry on metallic cable has its SPDs: IEC 61663-2 7.3."""
    metallic = np.array([sections.metallic[rows].any() for rows in structures.approach], dtype=bool)
    return structures.upgraded(entry, spds | ((entry > 0) & metallic & (structures.spds == 0)))


def line_problems(
    assessment: Assessment,
    pieces: Pieces,
    lines: Array,
    options: list[Option],
    costs: Costs,
    min_run: float,
    monitor: Monitor,
) -> Iterator[LineProblem]:
    """The problem of each of these lines that has a length."""
    sections, structures, row = assessment.sections, assessment.structures, pieces.row
    line = sections.line[row]
    firsts = np.flatnonzero(changes(line))
    sizes = np.diff(firsts, append=len(line))
    wanted = np.isin(line[firsts], lines) & (np.bincount(line, pieces.metres)[line[firsts]] > 0)
    firsts, sizes = firsts[wanted], sizes[wanted]
    price, extension_price = (
        np.array([getattr(each, name)(costs) for each in options], float) for name in ("price", "extension_price")
    )
    whole_lines = WholeLines.behind(structures, sections)
    for batch in batches(sizes, _BATCH):
        rows = row[ranges(firsts[batch], sizes[batch])]
        members = np.flatnonzero(np.isin(structures.section, rows))
        gain = _route_gains(assessment, rows, options, costs, monitor)
        entry_cost, entry_gain = _entry_gains(assessment, members, whole_lines, options, costs, min_run, monitor)
        end_cost = fill(extension(sections.rho[rows]), 0.0)[:, None] * extension_price + _TIE_BREAK * price
        to_fibre = np.array([each.cable is not None and sections.catalogue[each.cable].dielectric for each in options])
        end_cost += sections.metallic[rows, None] * to_fibre * costs.device_price(CONVERTER)
        on_rows = sections.take(rows)
        prices = fill(finite(np.column_stack([each.price_on(on_rows, costs) for each in options])), price)
        entry_line = sections.line[structures.section[members]]
        for first, size, offset in zip(
            firsts[batch].tolist(), sizes[batch].tolist(), offsets_of(sizes[batch]).tolist()
        ):
            own, cells = slice(first, first + size), slice(offset, offset + size)
            edges = np.append(0.0, np.cumsum(pieces.metres[own]))
            inside = np.flatnonzero(entry_line == line[first])
            entries = tuple(
                Entry(
                    _place(assessment, pieces, row[own], first, edges, members[each]),
                    entry_cost[each],
                    entry_gain[each],
                )
                for each in inside
            )
            allowed = ~np.isnan(gain[cells])
            problem = Problem(
                edges,
                pieces.path[own],
                prices[cells].max(axis=0),
                fill(gain[cells], 0.0),
                allowed,
                end_cost[cells],
                entries,
                min_run,
            )
            useful = problem.useful_options()
            yield LineProblem(int(line[first]), problem.only(useful), first, useful, members[inside])


def _route_gains(
    assessment: Assessment, rows: Array, options: list[Option], costs: Costs, monitor: Monitor
) -> FloatArray:
    """Load removed per metre; NaN where an option cannot be built or its effect is unknown."""
    sections, before = assessment.sections.take(rows), assessment.results.load[rows]
    gain = np.full((len(rows), len(options)), np.nan)
    gain[:, 0] = 0.0
    for index, option in list(enumerate(options))[1:]:
        suited = np.flatnonzero(option.suits(sections, costs))
        changed = built(sections.take(suited), options, np.full(len(suited), index), costs)
        gain[suited, index] = (before[suited] - calculate(changed, assessment.operator)[1].load) / changed.length
        monitor.check()
    return gain


def _entry_gains(
    assessment: Assessment,
    members: Array,
    lines: WholeLines,
    options: list[Option],
    costs: Costs,
    min_run: float,
    monitor: Monitor,
) -> tuple[FloatArray, FloatArray]:
    """The cost of each choice at each structure, and its gain with each option on the cable that enters."""
    choices = entry_choices(costs)
    cost, gain = np.zeros((len(members), len(choices))), np.zeros((len(members), len(options), len(choices)))
    if not len(members):
        return cost, gain
    structures, ends = (
        assessment.structures.take(members),
        assessment.ends.take(np.flatnonzero(np.isin(assessment.ends.visit, members))),
    )
    aerial = assessment.sections.aerial[structures.section]
    metallic = assessment.sections.metallic[structures.section]
    for index, (entry, spds) in enumerate(choices):
        for name, quantity in entry_items(
            ENTRY_MEASURES[entry], spds | (bool(entry) & metallic), structures.rho, aerial, costs
        ):
            cost[:, index] += costs.device_price(name) * quantity
    end, choice = np.divmod(np.arange(len(ends) * len(choices)), len(choices))
    near = np.unique(np.concatenate(list(ends.approach)))
    local = replace(
        ends,
        section=np.searchsorted(near, ends.section),
        approach=objects([np.searchsorted(near, rows) for rows in ends.approach]),
    )
    entering, before = assessment.sections.take(near), assessment.entries.load[members]
    trial = with_their_spds(local.take(end), entering, *(np.array(each)[choice] for each in zip(*choices)))
    whole, firsts = lines.take(ends.visit[end]), np.flatnonzero(changes(ends.visit))
    for index, option in enumerate(options):
        changed = built(entering, options, index * option.suits(entering, costs), costs)
        after = calculate_entries(trial, changed, assessment.operator, whole).load.reshape(len(ends), -1)
        gain[:, index] = before[:, None] - np.maximum.reduceat(after, firsts)
        if not index:
            # Work on the cable counts only where it is the one way in, and runs as far as a protected entry must.
            doubtful = (np.add.reduceat(after[:, 0] != 0, firsts) > 1) | (
                min_run < protected_lengths(structures.rho)[0]
            )
        monitor.check()
    gain[doubtful] = np.minimum(gain[doubtful], gain[doubtful, :1])
    # An unknown gain is none; a choice that would make a known risk unknown is barred.
    gain = np.where(np.isnan(gain) & ~np.isnan(before)[:, None, None], -1e3, fill(gain, 0.0))
    return fill(cost, 1.0), np.where(np.isnan(cost)[:, None], -1e3, gain)


def _place(assessment: Assessment, pieces: Pieces, rows: Array, first: int, edges: FloatArray, entry: int) -> float:
    """Where along its line an entry lies."""
    section, at = assessment.structures.section[entry], assessment.structures.at[entry]
    at_start = abs(at - assessment.sections.start[section]) <= abs(at - assessment.sections.end[section])
    own = np.flatnonzero(rows == section)
    cell = own[np.lexsort((pieces.start[first + own], pieces.part[first + own]))[0 if at_start else -1]]
    return float(edges[cell] + 1e-4 if at_start == pieces.forward[first + cell] else edges[cell + 1] - 1e-4)
