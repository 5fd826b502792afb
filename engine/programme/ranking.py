"""Put the jobs in order, and work out what each saves once those before it are built.

Jobs affect each other: SPDs on a shield divide a line for every point on it, and a protected standby makes its line's
own damages matter less. So each job is judged on top of those that were chosen before it. That takes a judgement of a
district for every job and every choice, which a large network cannot afford. The work is therefore limited, by a count
of spans and never by the clock, so that every machine gives the same programme. Beyond that limit, jobs are chosen
several at a time, and only some stages are judged. What the jobs between two of those save together is then exact, and
is divided among them by their estimates.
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
    least_by,
    pair_keys,
    place_in_group,
    total_by,
)
from ..graph.forest import components
from .stages import HOURS, LINES_OVER, Stages

_SPANS_TO_CHOOSE = 60_000  # how many spans may be judged to choose the order
_SPANS_TO_STATE = 200_000  # and to state what the jobs save in that order
_FEWEST_STAGES = 3  # of each district that are judged, however large it is; the last is the finished plan
_MOST_ROUNDS = 12


@dataclass(frozen=True)
class Ranking:
    """The jobs in the order in which to build them."""

    place: IntArray  # each job's place in that order, from 0
    saved: FloatArray  # shape (3, jobs): what each lowers the figures of `stages` by, after those before it
    is_estimated: BoolArray  # whether each job's figures are a part of those of several jobs


def rank_jobs(stages: Stages, cost: FloatArray) -> Ranking:
    """Order the jobs so that each, given those before it, saves the most customer-hours for its `cost`."""
    place = _places(stages, np.maximum(cost, 1e-12))
    saved, is_exact = _savings(stages, place)
    of_jobs = np.stack([total_by(stages.job, each, len(cost)) for each in saved])
    return Ranking(place, of_jobs, any_by(stages.job, ~is_exact, len(cost)))


def _places(stages: Stages, cost: FloatArray) -> IntArray:
    """Return each job's place in a greedy order.

    Jobs that share no coupled district cannot affect each other, so each *group* of those that do is ordered alone, and
    all groups at once. Each round judges a group's most promising jobs afresh, and chooses the best of them.
    """
    count, hours = len(cost), stages.estimates[HOURS].copy()
    coupled = np.flatnonzero(stages.is_coupled[stages.district])
    job, district, sizes = stages.job[coupled], stages.district[coupled], stages.layout.sizes
    group = components(count + len(sizes), job, count + district)[:count]
    members = np.bincount(group, minlength=count)[group]
    effort = total_by(job, sizes[district], count) * (members > 1)  # the spans that it takes to judge each job
    place, ratio = np.full(count + 1, count, np.int64), total_by(stages.job, hours, count) / cost
    rounds, left = min(int(members.max(initial=0)) - 1, _MOST_ROUNDS), float(_SPANS_TO_CHOOSE)

    def waiting() -> IntArray:
        """Return the jobs that are not yet chosen, the most promising first."""
        found = np.flatnonzero(place[:-1] == count)
        return found[np.argsort(-_rounded(ratio[found]), kind="stable")]

    for number in range(1, rounds + 1):
        queue = waiting()
        queue = queue[(effort[queue] > 0) & (np.bincount(group[queue], minlength=count)[group[queue]] > 1)]
        # The first round may spend half, since it replaces the estimates. Every group's best come first.
        turns = queue[np.argsort(place_in_group(group[queue]), kind="stable")]
        asked = turns[cumsum(effort[turns]) <= left / (2 if number == 1 else rounds + 1 - number)]
        if len(asked) < 2:
            break
        is_asked = any_by(asked, asked >= 0, count)
        shares = coupled[is_asked[job]]
        hours[shares] = _marginal_hours(stages, shares, place < count)
        ratio[asked], left = (total_by(stages.job, hours, count) / cost)[asked], left - effort[asked].sum()

        # Later rounds choose more at a time. None goes past a job that looks better but has not been judged afresh.
        queue = waiting()
        standing, chosen = place_in_group(group[queue]), np.bincount(group[place[:-1] < count], minlength=count)
        first_stale = least_by(group[queue], np.where(is_asked[queue], np.inf, standing), count)
        wanted = np.where(members > _MOST_ROUNDS + 1, np.ceil(members ** (number / (rounds + 1))) - chosen[group], 1)
        taken = queue[standing < np.minimum(first_stale[group], np.maximum(wanted, 1))[queue]]
        place[taken] = chosen.sum() + arange(len(taken))
    rest = waiting()
    place[rest] = count - len(rest) + arange(len(rest))

    # Merge the groups. A job cannot pass those that were chosen before it, so it takes the worst of their ratios.
    by_group = np.lexsort((place[:-1], group))
    standing = np.unique(-_rounded(ratio), return_inverse=True)[1]
    worst = np.maximum.accumulate(pair_keys(group[by_group], standing[by_group], count)) % max(count, 1)
    return np.argsort(by_group[np.argsort(worst, kind="stable")])


def _rounded(values: FloatArray) -> FloatArray:
    """Return the values to about seven digits, so that jobs which are alike keep their order on every machine."""
    return values.astype(np.float32).astype(float)


def _marginal_hours(stages: Stages, shares: IntArray, is_chosen: BoolArray) -> FloatArray:
    """Return the hours that each of these shares would save, if the marked jobs were built before it."""
    districts, own = np.unique(stages.district[shares], return_inverse=True)
    extra = np.append(np.full(len(districts), -2, np.int64), stages.job[shares])
    cases = np.append(districts, stages.district[shares])
    hours = stages.judge(cases, lambda case, job: is_chosen[job] | (job == extra[case]))[HOURS]
    return hours[own] - hours[len(districts) :]


def _savings(stages: Stages, place: IntArray) -> tuple[FloatArray, BoolArray]:
    """Return what each share saves with the jobs built in this order, shape (3, shares), and whether that is exact."""
    order = np.lexsort((place[stages.job], stages.district))
    district, sizes = stages.district[order], stages.layout.sizes
    number, counts = place_in_group(district) + 1, np.bincount(district, minlength=len(sizes))
    most = int(counts.max(initial=0))
    while most > _FEWEST_STAGES and (np.minimum(counts, most) * sizes).sum() > _SPANS_TO_STATE:
        most = most * 9 // 10
    # The shares of a district fall into blocks, and the stage after each block is judged. Half of the blocks are
    # single jobs, and the others grow from there, since the first jobs save most and are built first.
    single, beyond = most // 2, counts[district] - most // 2
    longer = single + np.ceil((most - single) * np.sqrt(np.maximum(number - single, 0) / np.maximum(beyond, 1)) - 1e-9)
    block = cumsum(changes(district, np.where((counts[district] <= most) | (number <= single), number, longer))) - 1
    last = np.flatnonzero(np.append(changes(block)[1:], len(block) > 0)[: len(block)])
    is_end, figures = number[last] == counts[district[last]], stages.finished[:, district[last]]
    built_up_to, places = place[stages.job[order[last[~is_end]]]], np.append(place, len(place))
    figures[:, ~is_end] = stages.judge(district[last[~is_end]], lambda case, job: places[job] <= built_up_to[case])
    before = np.where(changes(district[last]), stages.today[:, district[last]], np.roll(figures, 1, axis=1))

    # Each share keeps its estimate, and a part of what its block has saved beyond the estimates.
    saved = stages.estimates[:, order]
    for own, of_blocks in zip(saved, before - figures):
        part = np.abs(own) + 1e-12
        own += (of_blocks - total_by(block, own, len(last)))[block] * part / total_by(block, part, len(last))[block]
    saved[LINES_OVER] = np.diff(np.floor(cumsum(saved[LINES_OVER]) + 1e-6), prepend=0)
    back = np.argsort(order)
    return saved[:, back], (np.bincount(block)[block] == 1)[back]
