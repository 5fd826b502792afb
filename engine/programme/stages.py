"""Judge many stages of a programme at once: their customer-hours, their damages from surges and their failing lines.

A *case* is one district with some jobs built. The cases are laid out side by side and judged together, by the rules of
`network.judging`, so that a stage has the figures that a new study would find once its jobs are marked as built.
"""

from __future__ import annotations

from typing import Callable, NamedTuple

import numpy as np

from ..arrays import BoolArray, FloatArray, Index, IntArray, any_by, arange, batches, pair_keys, total_by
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
from .spans import Copies, Layout, Works
from .terms import CABLE, OUTAGE, STRUCTURES, SUMS, DirectTerms

HOURS, SURGE_DAMAGES, LINES_OVER = range(3)  # the figures of a case, which index the first axis of `Stages.judge`
_SPANS_AT_ONCE = 100_000

# Says whether each of some jobs is built, given the case that it is asked for. The job -1 never is.
IsBuilt = Callable[[IntArray, IntArray], BoolArray]


class _Verdicts(NamedTuple):
    """What was found in some cases."""

    figures: FloatArray  # shape (3, cases)
    at_ends: FloatArray  # shape (2, ends): the hours and the damages from surges, at the end that stands for each node
    is_over: BoolArray  # whether each line is listed and over the limit


class Stages:
    """The stages between today's network and the planned one.

    Attributes:
        layout: The spans and the districts.
        direct: The terms of flashes to the cable and to structures.
        today: The figures of each district without any job, shape (3, districts).
        finished: The same with all jobs.
        job: The job of each share, shape (shares,).
        district: The district of each share.
        estimates: What each share lowers its district's figures by, if no other job matters, shape (3, shares).
        is_coupled: Whether one job's hours may depend on the others in each district, shape (districts,).
    """

    def __init__(self, works: Works, before: Judge, customers: Customers, monitor: Monitor) -> None:
        """Prepare the stages. `before` judges the planned network's lines with today's risks."""
        self.layout = layout = Layout(works, customers.node, customers.link)
        self.direct = DirectTerms(works, layout, customers, before)
        self._options, self._monitor = works.planned.rules.surges, monitor
        self._limits = np.ones((2, len(layout.tree)))
        self._limits[:, layout.tree.leaves] = np.minimum(before.limits, works.planned.judge.limits)
        self._switched_in, self._progress_in = (
            Index(layout.district[each.span]) for each in (self.direct.switched, self.direct.progress)
        )
        copies = layout.copied(arange(len(layout.sizes)))
        today = finished = self._judged(copies, lambda _, job: job < -1)
        if works.planned is not works.today:
            finished = self._judged(copies, lambda _, job: job >= 0)
        self.today, self.finished = today.figures, finished.figures
        self._estimate(copies, today, finished)

    def judge(self, districts: IntArray, is_built: IsBuilt) -> FloatArray:
        """Return the figures of some cases, shape (3, cases). `districts` has the district of each."""
        found = [np.zeros((3, 0))]
        for cases in batches(self.layout.sizes[districts], _SPANS_AT_ONCE) if len(districts) else ():
            copies, number = self.layout.copied(districts[cases]), arange(len(districts))[cases]
            found.append(self._judged(copies, lambda case, job: is_built(number[case], job)).figures)  # noqa: B023
            self._monitor.check()
        return np.hstack(found)

    def _judged(self, copies: Copies, is_built: IsBuilt) -> _Verdicts:
        """Judge the cases that these copies are."""
        lines, forest, count = copies.lines, copies.lines.forest, len(copies.first) - 1
        alone, spared = self._direct_sums(copies, is_built)
        leaves, limits = forest.leaves, self._limits[:, copies.span[forest.leaves]]
        cable, structures = (
            np.stack([lines.down(alone[each + medium])[leaves] for medium in (0, 1)]) for each in (CABLE, STRUCTURES)
        )
        risk = cable + structures
        if spared.any():
            risk -= [forest.down(spared[CABLE + medium] + spared[STRUCTURES + medium])[leaves] for medium in (0, 1)]
        induced, at_ends = self._surges(copies, is_built)
        load = np.maximum((risk / limits).max(axis=0), (induced + structures[METALLIC]) / limits[METALLIC])
        is_over = load > FAILS_ABOVE
        if lines.trunk.any() or lines.variant.any() or lines.rivals.size:
            is_over &= lines.shown_as(np.round(load, 9)) == arange(len(leaves))
        hours, damages = (total_by(np.repeat(copies.case, 2), each, count) for each in at_ends)
        hours += HOURS_PER_YEAR * total_by(copies.case, alone[OUTAGE] - spared[OUTAGE], count)
        return _Verdicts(np.stack([hours, damages, total_by(copies.case[leaves], is_over, count)]), at_ends, is_over)

    def _direct_sums(self, copies: Copies, is_built: IsBuilt) -> tuple[FloatArray, FloatArray]:
        """Return each span's part of each sum, shape (sums, spans), and how much of that a standby spares."""
        layout, size = self.layout, len(copies.span)
        districts = layout.district[copies.span[copies.first[:-1]]]
        case, row = self._switched_in.find(districts)
        switched = self.direct.switched
        counts = is_built(case, switched.job[row]) == switched.is_planned[row]
        case, row = case[counts], row[counts]
        span, value = layout.placed(copies.first[case], switched.span[row]), switched.value[row]
        key = pair_keys(switched.sum[row], span, size)
        alone = total_by(key, value, SUMS * size).reshape(SUMS, size)
        if (switched.weight == 1).all():
            return alone, np.zeros((SUMS, 1)).repeat(size, axis=1)
        owner, found = self._progress_in.find(districts)
        steps = self.direct.progress.take(found)
        done = total_by(layout.placed(copies.first[owner], steps.span), steps.share * is_built(owner, steps.job), size)
        today, planned = switched.weight[row].T
        weight = today + (planned - today) * done[copies.lines.forest.root[span]]
        return alone, total_by(key, value * (1 - weight), SUMS * size).reshape(SUMS, size)

    def _surges(self, copies: Copies, is_built: IsBuilt) -> tuple[FloatArray, FloatArray]:
        """Return each line's Rpi, and the hours and the damages at each node, shape (2, ends).

        A node counts once, by the side and the line on which it fares worst.
        """
        surging, options, forest = self.layout.surging, self._options, copies.lines.forest
        at_ends, size = np.zeros((2, 2 * len(forest))), len(self.layout.tree)
        if surging is None or options is None:
            return np.zeros(len(forest.leaves)), at_ends
        is_planned = is_built(copies.case, self.layout.job[copies.span])
        steps = Exposure.along(copies.lines, surging.spans.take(copies.span + size * is_planned))
        end = (2 * copies.span[:, None] + arange(2)).ravel()
        fittings = surging.fittings.take(end + 2 * size * is_built(np.repeat(copies.case, 2), surging.job[end]))
        ends = copies.ends[0], copies.ends[1]
        working = spds_that_work(fittings, lambda: Shields(forest, steps, ends, fittings, options.exchange_earth))
        divisions = Divisions(forest, steps, ends, fittings.with_only(working))
        points = divisions.points(copies.lines, options)
        line_risk, frequency = worst_frequencies(divisions, points)
        np.maximum.at(at_ends[0], points.node, frequency * points.loss)
        np.maximum.at(at_ends[1], points.node, frequency)
        at_ends[0] *= HOURS_PER_YEAR * surging.customers[end]
        return line_risk[forest.leaves], at_ends

    def _estimate(self, copies: Copies, today: _Verdicts, finished: _Verdicts) -> None:
        """List the shares, and divide among them what the whole plan saves.

        What is saved at a node goes to the job that stands there, or else to the last one on the way to it. A line
        that the plan brings within the limit is credited to the last job on its way.
        """
        layout, switched, progress = self.layout, self.direct.switched, self.direct.progress
        tree, surging, span = layout.tree, layout.surging, copies.span
        at_ends = np.full((len(tree), 2), -1, np.int64) if surging is None else surging.job.reshape(-1, 2)
        own = np.where(at_ends[:, 1] >= 0, at_ends[:, 1], np.where(layout.job >= 0, layout.job, at_ends[:, 0]))
        np.maximum.at(own, switched.span[own[switched.span] < 0], switched.job[own[switched.span] < 0])
        anywhere = np.full(len(layout.sizes), -1, np.int64)
        np.maximum.at(anywhere, layout.district, own)
        latest = np.where((latest := tree.latest(own >= 0)) < 0, anywhere[layout.district], own[latest])

        every, leaves = arange(len(tree)), span[copies.lines.forest.leaves]
        by_surges, cleared = today.at_ends - finished.at_ends, today.is_over * 1.0 - finished.is_over
        outage = HOURS_PER_YEAR * switched.value * switched.weight[:, 0] * (switched.sum == OUTAGE)
        of_ends = np.where(at_ends >= 0, at_ends, latest[:, None])[span].ravel()
        # Each of these has spans, a job for each, a figure, and what the job saves of that figure there.
        parts = (
            (switched.span, switched.job, HOURS, np.where(switched.is_planned, -outage, outage)),
            (np.repeat(span, 2), of_ends, HOURS, by_surges[0]),
            (np.repeat(span, 2), of_ends, SURGE_DAMAGES, by_surges[1]),
            (leaves, latest[leaves], LINES_OVER, cleared),
            (every, layout.job, HOURS, 0.0 * every),
            (progress.span, progress.job, HOURS, 0.0 * progress.share),
        )
        count = len(layout.sizes)
        keys = [pair_keys(job[job >= 0], layout.district[at[job >= 0]], count) for at, job, _, _ in parts]
        shares = np.unique(np.concatenate(keys))
        self.job, self.district = np.divmod(shares, count)
        self.estimates = np.zeros((3, len(shares)))
        for key, (_, job, figure, saved) in zip(keys, parts):
            self.estimates[figure] += total_by(np.searchsorted(shares, key), saved[job >= 0], len(shares))

        couples = any_by(progress.span, progress.job >= 0, len(tree))
        if surging is not None:
            before, after = surging.spans.take(every), surging.spans.take(len(tree) + every)
            couples |= (before.kind != after.kind) | ~np.isclose(before.own, after.own).all(axis=(1, 2))
            couples |= (before.shielded | after.shielded) & (at_ends >= 0).any(axis=1)
        self.is_coupled = any_by(layout.district, couples, count)
