"""Judge many snapshots of a programme at once: their customer-hours, their damages from surges and their failing lines.

A *case* is one district with some jobs built. The cases are laid out side by side and judged together, by the rules of
`network.judging`, so that a snapshot has the figures that a new study would find once its jobs are marked as built.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Callable

import numpy as np

from ..arrays import (
    BoolArray,
    FloatArray,
    Index,
    IntArray,
    arange,
    batches,
    offsets_of,
    pair_keys,
    ranges,
    total_by,
)
from ..messages import Monitor
from ..network.customers import Customers
from ..network.induced.exposure import Exposure
from ..network.induced.points import Divisions
from ..network.induced.shields import Shields, spds_that_work
from ..network.induced.surges import worst_frequencies
from ..network.judging import Judge
from ..risk.media import METALLIC
from ..risk.totals import FAILS_ABOVE
from ..standards.losses import HOURS_PER_YEAR
from .strands import Copies, StrandLayout, Works
from .terms import CABLE, OUTAGE, STRUCTURES, SUMS, DirectTerms

HOURS, SURGE_DAMAGES, LINES_OVER = range(3)  # the figures of a case, which index the first axis of its arrays
_STRANDS_AT_ONCE = 30_000  # few enough for their arrays to stay in the processor's cache

# Says whether each of some jobs is built, given the case that it is asked for. The job -1 never is.
IsBuilt = Callable[[IntArray, IntArray], BoolArray]


@dataclass(frozen=True)
class Cases:
    """The customer-hours, the damages from surges and the failing lines of some cases that have been judged."""

    district: IntArray  # of each case
    figures: FloatArray  # shape (3, cases)
    # Shape (3, 2 × strands), with the cases end to end: the same figures at the ends of the strands. Of the hours, only
    # those from surges are here, at the end that stands for each node. A line over the limit counts at its last end.
    at_ends: FloatArray
    sizes: IntArray  # how many strands each case has

    def take(self, cases: IntArray) -> Cases:
        """Return these cases, in this order."""
        ends = ranges(2 * offsets_of(self.sizes)[cases], 2 * self.sizes[cases])
        return Cases(self.district[cases], self.figures[:, cases], self.at_ends[:, ends], self.sizes[cases])

    @staticmethod
    def join(parts: Sequence[Cases]) -> Cases:
        """Return all the cases of these parts, one part after the other."""
        return Cases(*(np.concatenate(each, axis=-1) for each in zip(*(vars(part).values() for part in parts))))


class Snapshots:
    """The snapshots between today's network and the planned one.

    Attributes:
        layout: The strands and the districts.
        direct: The terms of flashes to the cable and to structures.
        today: Each district without any job.
        finished: Each district with all its jobs.
    """

    def __init__(self, works: Works, before: Judge, customers: Customers, monitor: Monitor) -> None:
        """Prepare the snapshots. `before` judges the planned network's lines with today's risks."""
        self.layout = layout = StrandLayout(works, customers.node, customers.link)
        self.direct = DirectTerms(works, layout, customers, before)
        self._options, self._monitor = works.planned.rules.surges, monitor
        self._limits = np.ones((2, len(layout.tree)))
        self._limits[:, layout.tree.leaves] = np.minimum(before.limits, works.planned.judge.limits)
        self._switched_in, self._progress_in = (
            Index(layout.district[each.strand]) for each in (self.direct.switched, self.direct.progress)
        )
        every = arange(len(layout.sizes))
        self.today = self.finished = self.judge(every, lambda _, job: job < -1)
        if works.planned is not works.today:
            self.finished = self.judge(every, lambda _, job: job >= 0)

    def judge(self, districts: IntArray, is_built: IsBuilt) -> Cases:
        """Judge some cases, of which there is at least one. `districts` has the district of each."""
        found = []
        for cases in batches(self.layout.sizes[districts], _STRANDS_AT_ONCE):
            found.append(self._judged(districts[cases], partial(_from_case, is_built, cases.start)))
            self._monitor.check()
        return Cases.join(found)

    def _judged(self, districts: IntArray, is_built: IsBuilt) -> Cases:
        """Judge one batch of cases."""
        copies = self.layout.copied(districts)
        lines, forest, count = copies.lines, copies.lines.forest, len(districts)
        alone, spared = self._direct_sums(districts, copies, is_built)
        leaves, limits = forest.leaves, self._limits[:, copies.strand[forest.leaves]]
        cable, structures = (
            np.stack([lines.down(alone[each + medium])[leaves] for medium in (0, 1)]) for each in (CABLE, STRUCTURES)
        )
        # Both criteria of `network.judging`: direct flashes in each medium, and surges. Each includes the structures.
        risk = cable + structures
        if spared.any():
            risk -= spared[CABLE : CABLE + 2, leaves] + spared[STRUCTURES : STRUCTURES + 2, leaves]
        induced, at_ends = self._surges(copies, is_built)
        load = np.maximum((risk / limits).max(axis=0), (induced + structures[METALLIC]) / limits[METALLIC])
        is_over = load > FAILS_ABOVE
        # Only listed lines count. Which those are depends on the loads, where lines stand for each other.
        if lines.trunk.any() or lines.variant.any() or lines.rivals.size:
            is_over &= lines.shown_as(np.round(load, 9)) == arange(len(leaves))
        at_ends[LINES_OVER, 2 * leaves + 1] = is_over
        figures = np.add.reduceat(at_ends, 2 * copies.first[:-1], axis=1)
        figures[HOURS] += HOURS_PER_YEAR * total_by(copies.case, alone[OUTAGE] - spared[OUTAGE], count)
        return Cases(districts, figures, at_ends, self.layout.sizes[districts])

    def _direct_sums(self, districts: IntArray, copies: Copies, is_built: IsBuilt) -> tuple[FloatArray, FloatArray]:
        """Return each strand's part of each sum, shape (sums, strands), and what standbys spare the lines."""
        layout, size = self.layout, len(copies.strand)
        case, row = self._switched_in.find(districts)
        switched = self.direct.switched
        counts = is_built(case, switched.job[row]) == switched.is_planned[row]
        case, row = case[counts], row[counts]
        strand, value = layout.placed(copies.first[case], switched.strand[row]), switched.value[row]
        key = pair_keys(switched.sum[row], strand, size)
        alone = total_by(key, value, SUMS * size).reshape(SUMS, size)
        if not switched.spared.any():
            return alone, np.zeros_like(alone)
        owner, found = self._progress_in.find(districts)
        steps = self.direct.progress.take(found)
        done = total_by(
            layout.placed(copies.first[owner], steps.strand), steps.share * is_built(owner, steps.job), size
        )
        today, planned = switched.spared[row].T
        return alone, total_by(key, today + (planned - today) * done[strand], SUMS * size).reshape(SUMS, size)

    def _surges(self, copies: Copies, is_built: IsBuilt) -> tuple[FloatArray, FloatArray]:
        """Return each line's Rpi, and `Cases.at_ends` with the hours and the damages from surges.

        A node counts once, by the side and the line on which it fares worst.
        """
        surging, options, forest = self.layout.surging, self._options, copies.lines.forest
        at_ends, size = np.zeros((3, 2 * len(forest))), len(self.layout.tree)
        if surging is None or options is None:
            return np.zeros(len(forest.leaves)), at_ends
        is_planned = is_built(copies.case, self.layout.job[copies.strand])
        steps = Exposure.along(copies.lines, surging.strands.take(copies.strand + size * is_planned))
        end = (2 * copies.strand[:, None] + arange(2)).ravel()
        fittings = surging.fittings.take(end + 2 * size * is_built(np.repeat(copies.case, 2), surging.job[end]))
        ends = copies.ends[0], copies.ends[1]
        working = spds_that_work(fittings, lambda: Shields(forest, steps, ends, fittings, options.exchange_earth))
        divisions = Divisions(forest, steps, ends, fittings.with_only(working))
        points = divisions.points(copies.lines, options)
        line_risk, frequency = worst_frequencies(divisions, points)
        np.maximum.at(at_ends[HOURS], points.node, frequency * points.loss)
        np.maximum.at(at_ends[SURGE_DAMAGES], points.node, frequency)
        at_ends[HOURS] *= HOURS_PER_YEAR * surging.customers[end]
        return line_risk[forest.leaves], at_ends


def _from_case(is_built: IsBuilt, first: int, case: IntArray, job: IntArray) -> BoolArray:
    """Ask `is_built` for a batch of cases, which counts its own from 0."""
    return is_built(first + case, job)
