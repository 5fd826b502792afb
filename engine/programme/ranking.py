"""Put the jobs in order, and work out what each saves once those before it are built.

Jobs affect each other: SPDs on a shield divide a line for every point on it, and a protected standby makes its line's
own damages matter less. So each job is judged on top of those that were chosen before it. That takes a judgement of a
district for every job and every choice, which a large network cannot afford. The work is therefore limited, by a count
of strands and never by the clock, so that every machine gives the same programme. Beyond that limit, jobs are chosen
several at a time, and only some snapshots are judged: see `portions`.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import (
    BoolArray,
    FloatArray,
    IntArray,
    any_by,
    arange,
    changes,
    cumsum,
    floats,
    pair_keys,
    place_in_group,
    places_in,
    total_by,
)
from ..graph.forest import components
from .portions import Portions
from .snapshots import HOURS, Cases, Snapshots

_STRANDS_TO_CHOOSE = 70_000  # how many strands may be judged to choose the order
_STRANDS_TO_STATE = 80_000  # and to state what the jobs save in that order
_FEWEST_ROUNDS, _MOST_ROUNDS = 2, 12  # of choosing, however large or small the network is
_FEWEST_BLOCKS = 3  # into which the jobs of a district are divided, however large it is


@dataclass(frozen=True)
class Ranking:
    """The jobs in the order in which to build them."""

    place: IntArray  # each job's place in that order, from 0
    saved: FloatArray  # shape (3, jobs): what each lowers the figures of `snapshots` by, after those before it
    is_estimated: BoolArray  # whether each job's figures are its part of those of several jobs


def rank_jobs(snapshots: Snapshots, cost: FloatArray) -> Ranking:
    """Order the jobs so that each, given those before it, saves the most customer-hours for its `cost`."""
    # A job may change no figure at all, as a forced device on fibre does. It then has no portion.
    if not len(cost) or not len((portions := Portions(snapshots)).job):
        return Ranking(arange(len(cost)), np.zeros((3, len(cost))), np.zeros(len(cost), dtype=bool))
    place = _Order(snapshots, portions, np.maximum(cost, 1e-12)).places()
    saved, is_exact = _savings(snapshots, portions, place)
    of_jobs = np.stack([total_by(portions.job, each, len(cost)) for each in saved])
    return Ranking(place, of_jobs, any_by(portions.job, ~is_exact | portions.is_in_doubt, len(cost)))


class _Order:
    """The search for a greedy order.

    Jobs that share no coupled district cannot affect each other. So each *group* of those that can is ordered alone,
    and all groups at once. Each round works out what the waiting jobs would save now, and chooses the best of them.
    """

    def __init__(self, snapshots: Snapshots, portions: Portions, cost: FloatArray) -> None:
        self._snapshots, self._portions, self._cost, count = snapshots, portions, cost, len(cost)
        coupled, sizes = portions.is_coupled, snapshots.layout.sizes
        self._group = components(count + len(sizes), portions.job[coupled], count + portions.district[coupled])[:count]
        self._reaches_far = any_by(portions.job, portions.reaches_far, count)
        self._effort = total_by(portions.job, sizes[portions.district] * coupled, count)  # the strands of a trial
        self._place = np.full(count, count, np.int64)  # `count` while a job is waiting
        self._hours, self._was_tried = np.zeros(len(portions.job)), np.zeros(len(portions.job), dtype=bool)

    def places(self) -> IntArray:
        """Return each job's place in the order."""
        portions, group, place, count = self._portions, self._group, self._place, len(self._cost)
        strands = self._snapshots.layout.sizes[np.unique(portions.district[portions.is_coupled])].sum()
        rounds = int(np.clip(_STRANDS_TO_CHOOSE // max(2 * strands, 1), _FEWEST_ROUNDS, _MOST_ROUNDS))
        unspent, is_stale = float(_STRANDS_TO_CHOOSE), True
        for left in range(rounds, 0, -1):
            if (place < count).all():
                break
            # The jobs that reach far need new trials most at the start, and once another of them has been chosen.
            usual = _STRANDS_TO_CHOOSE / (2 * rounds)
            for_far = max(unspent / 2 * is_stale, usual)
            unspent -= self._look_afresh(np.where(self._reaches_far, for_far, usual)) * is_stale
            taken = self._next_jobs(left)
            place[taken], is_stale = (place < count).sum() + arange(len(taken)), bool(self._reaches_far[taken].any())

        # Merge the groups. A job cannot pass those that were chosen before it, so it takes the worst of their ratios.
        # A key holds the group above the standing, so the running maximum starts afresh in each group.
        by_group, standing = np.lexsort((place, group)), np.unique(-self._ratios(), return_inverse=True)[1]
        worst = np.maximum.accumulate(pair_keys(group[by_group], standing[by_group], count)) % count
        return np.argsort(by_group[np.argsort(worst, kind="stable")])

    def _ratios(self) -> FloatArray:
        """Return each job's hours for its cost, to seven digits, so that like jobs have one order on any machine."""
        return floats((total_by(self._portions.job, self._hours, len(self._cost)) / self._cost).astype(np.float32))

    def _look_afresh(self, strands: FloatArray) -> float:
        """Work out the hours that each waiting portion would save, if it were built right after the chosen jobs.

        All get an estimate, as their part of what is still to be saved. The most promising are then tried out. Those
        that reach far come first, and keep the hours of their last trial. `strands` says for each job how many strands
        the trials up to its own may take, and the result is how many all of them took.
        """
        snapshots, portions = self._snapshots, self._portions
        is_chosen = np.append(self._place < len(self._place), False)  # the last item is for the job -1
        if not (is_open := ~is_chosen[portions.job]).any():
            return 0.0
        districts = np.unique(portions.district[is_open])
        now = (
            snapshots.judge(districts, lambda _, job: is_chosen[job])
            if is_chosen.any()
            else snapshots.today.take(districts)
        )
        case = np.where(is_open, places_in(districts, portions.district), -1)
        estimates = portions.divided(now, snapshots.finished.take(districts), case, self._place)[HOURS]
        np.copyto(self._hours, estimates, where=is_open & ~(self._was_tried & portions.reaches_far))

        queue = np.lexsort((-self._ratios(), ~self._reaches_far))
        queue = queue[~is_chosen[queue]]
        queue = queue[cumsum(self._effort[queue]) <= strands[queue]]
        tried = np.flatnonzero(portions.is_coupled & np.isin(portions.job, queue))
        if len(tried):
            extra = portions.job[tried]
            with_one = snapshots.judge(portions.district[tried], lambda at, job: is_chosen[job] | (job == extra[at]))
            self._hours[tried], self._was_tried[tried] = now.figures[HOURS, case[tried]] - with_one.figures[HOURS], True
        return float(self._effort[queue].sum())

    def _next_jobs(self, rounds_left: int) -> IntArray:
        """Return the best of each group's waiting jobs, in their order: as few as the rounds that are left allow.

        The jobs that come between two that reach far hardly affect each other, so they are taken together, unless
        there is a round for each. Earlier rounds take fewer, since their jobs matter most.
        """
        queue = np.lexsort((-self._ratios(), self._group))
        queue = queue[self._place[queue] == len(self._place)]
        group, is_far = self._group[queue], self._reaches_far[queue]
        # A *turn* is some jobs that are taken together. `is_new` marks the first job of each.
        is_new = changes(group) | is_far | np.roll(is_far, 1) | (np.bincount(group)[group] <= rounds_left)
        turn = place_in_group(group[is_new])[cumsum(is_new) - 1]
        return queue[turn < np.ceil(np.bincount(group[is_new])[group] / rounds_left**1.5)]


def _savings(snapshots: Snapshots, portions: Portions, place: IntArray) -> tuple[FloatArray, BoolArray]:
    """Return what each portion saves in this order of the jobs, shape (3, portions), and whether that is exact."""
    order, sizes = np.lexsort((place[portions.job], portions.district)), snapshots.layout.sizes
    district = portions.district[order]
    counts = np.bincount(district, minlength=len(sizes))
    most = int(counts.max())
    while most > _FEWEST_BLOCKS and (np.minimum(counts, most) * sizes).sum() > _STRANDS_TO_STATE:
        most = most * 9 // 10
    starts = _block_starts(district, portions.reaches_far[order], most)
    block, last = cumsum(starts) - 1, np.append(np.flatnonzero(starts)[1:], len(starts)) - 1

    # Every block but a district's last needs a snapshot of its own. They follow `today` and `finished` in one list.
    of_block = district[last]
    is_first = changes(of_block)
    inner, judged = np.flatnonzero(~np.roll(is_first, -1)), [snapshots.today, snapshots.finished]
    if len(inner):
        built_up_to, places = place[portions.job[order[last[inner]]]], np.append(place, len(place))
        judged.append(snapshots.judge(of_block[inner], lambda case, job: places[job] <= built_up_to[case]))
    after, every = len(sizes) + of_block, Cases.join(judged)
    after[inner] = 2 * len(sizes) + arange(len(inner))
    before, block = np.where(is_first, of_block, np.roll(after, 1)), block[np.argsort(order)]
    return portions.divided(every.take(before), every.take(after), block, place), np.bincount(block)[block] == 1


def _block_starts(district: IntArray, reaches_far: BoolArray, most: int) -> BoolArray:
    """Divide the portions of each district, which are in their order, into at most `most` blocks.

    The first jobs save most and are built first, so half of the blocks go to them, one each. The jobs that reach far
    are the hardest to estimate, and come next. What is left divides the other jobs evenly.
    """
    number = place_in_group(district)
    is_early = number <= most // 2
    is_far = (reaches_far | np.roll(reaches_far, 1)) & ~is_early
    # A number whose binary form ends in more zeros comes first, which spreads any count of them evenly.
    order = np.lexsort((number, np.where(is_early | is_far, 0, -(number & -number)), ~is_far, ~is_early, district))
    starts = np.zeros(len(number), dtype=bool)
    starts[order] = number < most  # the districts keep their places in that order
    return starts
