"""The cheapest plan that gains what a line needs.

A price on risk gives good plans and a bound. Where those lie apart, a beam of partial plans is carried along the
line, ranked by that bound. The best few are polished.
"""

from __future__ import annotations

from typing import Callable

import numpy as np

from ..arrays import Array, IntArray, changes
from .polish import Polisher
from .problem import Plan, Problem
from .relaxation import Relaxation, worth_range

_WORTHS = 12
_GOOD_ENOUGH = 1.004  # of the bound
_BEAM, _POLISHED = 120, 24
_CELLS_TO_A_PLAN, _MOST_EVEN_CELLS = 6, 60


def cheapest_plan(coarse: Problem, need: float, check: Callable[[], None]) -> Plan:
    """If no plan gains `need`, the one that gains most."""
    # Cells are a small share of what the cheapest gain alone would cover, as far as the line's length allows.
    gain = np.where(coarse.allowed, coarse.gain, 0.0)
    cheap = (gain[:, 1:] / coarse.price[1:]).argmax() if gain[:, 1:].size else None
    covered = np.inf if cheap is None else need / max(gain[:, 1:].flat[cheap], 1e-300)
    problem = coarse.refined(
        min(max(max(covered, coarse.min_run) / _CELLS_TO_A_PLAN, coarse.edges[-1] / _MOST_EVEN_CELLS), coarse.edges[-1])
    )
    low, high = worth_range(problem)
    wide = Relaxation(problem, np.append(np.geomspace(low, min(high, low * 300), _WORTHS - 1), high))
    best = wide.plan(_WORTHS - 1)
    if best.gain < need:
        return best
    at = int(wide.bounds(need).argmax())
    close = np.geomspace(wide.worth[max(at - 1, 0)], wide.worth[min(at + 1, _WORTHS - 1)], _WORTHS - 3)
    relaxed = Relaxation(problem, np.concatenate([[0.0, close[0] / 2], close, [close[-1] * 4]]))
    check()
    polisher, bounds = Polisher(problem), relaxed.bounds(need)
    at = int(bounds.argmax())

    def improved(best: Plan, plans: list[Plan]) -> Plan:
        polished = (polisher.polish(plan, need) for plan in dict.fromkeys(plans))
        return min((best, *filter(None, polished)), key=lambda plan: plan.cost)

    best = improved(best, [relaxed.plan(index) for index in range(max(at - 1, 0), min(at + 2, _WORTHS))])
    if best.cost > bounds[at] * _GOOD_ENOUGH:
        best = improved(best, _beam(relaxed, need, best.cost, check))
    return best


def frontier(coarse: Problem, need: float) -> list[Plan]:
    """Plans that gain less than `need`, each the best at some price on risk."""
    problem = coarse.refined(coarse.edges[-1])
    low, high = worth_range(problem)
    relaxed = Relaxation(problem, np.geomspace(low, min(high, low * 1000), 48))
    plans: list[Plan] = []
    for index in range(len(relaxed.worth)):
        plans.append(relaxed.plan(index))
        if plans[-1].gain >= need:
            return plans[:-1]
    return plans


def _undominated(state: Array, cost: Array, gain: Array) -> IntArray:
    """The labels that no other of the same state beats on both cost and gain."""
    order = np.lexsort((np.round(cost, 6), -np.round(gain, 10), state))
    lowered = cost[order] - np.cumsum(changes(state[order])) * (2 * cost.max() + 1)
    keep = np.ones(len(order), dtype=bool)
    keep[1:] = lowered[1:] < np.minimum.accumulate(lowered)[:-1] - 1e-6
    return order[keep]


def _beam(relaxed: Relaxation, need: float, ceiling: float, check: Callable[[], None]) -> list[Plan]:
    """Each label is a plan up to the current cell: its cost, gain, open option, and the edge where that may end."""
    problem, cells = relaxed.problem, len(relaxed.release)
    cost, gain, option, release = np.zeros(1), np.zeros(1), np.zeros(1, np.int64), np.zeros(1, np.int64)
    history: list[tuple[Array, Array, dict[int, Array]]] = []
    for cell in range(cells):
        going = np.flatnonzero((option > 0) & problem.allowed[cell, option] & ~relaxed.new_path[cell])
        ending = np.flatnonzero(release <= cell)
        closed = cost + problem.end_cost[cell - 1, option]
        ending = ending[_undominated(np.zeros(len(ending)), closed[ending], gain[ending])] if len(ending) else ending
        starters = np.append(0, np.flatnonzero(relaxed.can_start[cell]))
        started = np.tile(starters, len(ending))
        before = np.append(going, np.repeat(ending, len(starters)))
        cost = np.append(cost[going], closed[before[len(going) :]] + problem.end_cost[cell, started])
        release = np.maximum(np.append(release[going], relaxed.release[cell] * (started > 0)), cell + 1)
        option = np.append(option[going], started)
        cost += problem.price[option] * problem.lengths[cell]
        gain = gain[before] + problem.gain[cell, option] * problem.lengths[cell]
        choices: dict[int, Array] = {}
        for index in (index for index, at in enumerate(problem.entry_cells) if at == cell):
            entry = problem.entries[index]
            label, choice = np.divmod(np.arange(len(cost) * len(entry.cost)), len(entry.cost))
            keep = _undominated(
                (option * (cells + 1) + release)[label],
                cost[label] + entry.cost[choice],
                gain[label] + entry.gain[option[label], choice],
            )
            label, choice = label[keep], choice[keep]
            cost, gain = cost[label] + entry.cost[choice], gain[label] + entry.gain[option[label], choice]
            before, option, release = before[label], option[label], release[label]
            choices = {**{each: values[label] for each, values in choices.items()}, index: choice}

        ahead = relaxed.so_far[release, option] - relaxed.so_far[cell + 1, option] + relaxed.open[release, option]
        ahead[option == 0] = relaxed.free[cell + 1]
        # The first worth is 0, which would count against a plan what polishing can still trim off.
        bound = cost + (ahead + (need - gain)[:, None] * relaxed.worth)[:, 1:].max(axis=1)
        keep = np.flatnonzero(bound <= ceiling * 1.05)
        if not len(keep):
            return []
        keep = keep[_undominated((option * (cells + 1) + release)[keep], cost[keep], gain[keep])]
        keep = keep[np.argsort(bound[keep], kind="stable")[:_BEAM]]
        cost, gain, option, release = cost[keep], gain[keep], option[keep], release[keep]
        history.append((before[keep], option, {each: values[keep] for each, values in choices.items()}))
        if cell % 200 == 199:
            check()

    enough = np.flatnonzero(gain >= need)
    cheapest = enough[np.argsort((cost + problem.end_cost[-1, option])[enough])[: _POLISHED // 3]]
    label = np.union1d(np.arange(min(len(cost), _POLISHED)), cheapest)
    options, chosen = np.zeros((cells, len(label)), np.int64), np.zeros((len(problem.entries), len(label)), np.int64)
    for cell in reversed(range(cells)):
        before, option, choices = history[cell]
        options[cell] = option[label]
        for index, values in choices.items():
            chosen[index] = values[label]
        label = before[label]
    return [problem.plan_of(each, picks) for each, picks in zip(options.T, chosen.T.tolist())]
