"""The cheapest layout for a problem: relax it, search it, polish the result, and try again where a line is short."""

from __future__ import annotations

from dataclasses import replace
from typing import Callable

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray, batches, groups
from .polish import polish
from .problem import NO_LOAD, Appraisal, Layout, Problem
from .relaxation import Relaxed, Steps, hull_steps, relax
from .search import Effort, search

# By a tree's own size alone, so that its plan does not depend on what else is in the layer.
_EFFORTS = ((120, Effort(256, 10)), (5_000, Effort(128, 8)), (30_000, Effort(48, 6)), (np.inf, Effort(20, 6)))
_TABLE_SIZE = 12_000_000  # numbers that one search holds, unless a single tree needs more
_NEAR_ENOUGH = 1.004  # times the relaxation's cost
_TRIES = 4


class Programme:
    """A problem's relaxation, with its steps by stem."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.cheapest, self.steps = hull_steps(problem.gain, problem.price, problem.allowed)
        every = np.arange(len(problem))
        self.given = problem.along_lines(every, problem.gain[every, self.cheapest])
        self.base_cost = problem.by_tree(every, problem.price[every, self.cheapest])

    def solve(
        self, need: FloatArray, more: Steps | None = None, most_worth: float = np.inf
    ) -> tuple[Relaxed, FloatArray]:
        """The optimum, and each tree's cost. `more` are further steps, owned by cells."""
        problem = self.problem
        steps = self.steps if more is None else Steps.join([self.steps, more])
        by_stem = replace(steps, owner=problem.stem_of[steps.owner])
        relaxed = relax(problem.stems, need - self.given, by_stem, problem.quantum, most_worth)
        cost = self.base_cost + problem.by_tree(steps.owner, relaxed.taken * steps.slope)
        return replace(relaxed, gain=relaxed.gain + self.given), cost

    def layout(self, relaxed: Relaxed) -> Layout:
        """The optimum as it stands, with its shares rounded up to a shortest run."""
        steps, problem = self.steps, self.problem
        share = relaxed.taken[: len(steps.width)] / steps.width
        least = problem.shortest[steps.owner] / problem.metres[steps.owner]
        share = np.where(share > 1e-9, np.maximum(share, least), 0.0)
        whole = (share > 0) & (share > 1 - np.maximum(least, 1e-9))
        option = self.cheapest.copy()
        option[steps.owner[whole]] = steps.option[whole]  # the highest, since later assignments win
        part = np.flatnonzero((share > 0) & ~whole)
        part = part[np.unique(steps.owner[part], return_index=True)[1]]
        return Layout.whole(option).split(steps.owner[part], share[part], steps.option[part], at_start=True)


def cheapest_layout(problem: Problem, check: Callable[[], None], programme: Programme | None = None) -> Layout:
    """A line that cannot have its need gets the most that it can."""
    programme = programme or Programme(problem)
    leaves = problem.tree.leaves
    need = problem.need[leaves]
    relaxed, least_cost = programme.solve(need)
    worth = relaxed.worth[problem.stem_of]
    utmost = relaxed.gain < need - NO_LOAD
    best = Appraisal(problem, programme.layout(relaxed))
    lacks = problem.by_tree(leaves, best.lacking * ~utmost) > 0
    unsettled = lacks | (best.faults > 0) | (best.cost > _NEAR_ENOUGH * least_cost)
    asked = need.copy()

    def improved(best: Appraisal, trees: BoolArray, *, turned: bool) -> Appraisal:
        part, cells = problem.only(trees)
        lines = trees[problem.tree_of[leaves]]
        options = _searched(part.needing(asked[lines]), worth[cells], utmost[lines], turned, check)
        found = Appraisal(problem, best.layout.with_part(polish(part, Layout.whole(options), check), cells))
        taken = found.beats(best)[problem.tree_of]
        return Appraisal(problem, best.layout.with_part(found.layout, np.arange(len(problem)), taken))

    # In a small tree, one run that should have started toward another branch is a large part of the cost.
    small_and_forked = (np.bincount(problem.tree_of) <= _EFFORTS[0][0]) & (
        problem.by_tree(leaves, 1.0 * (need > 0)) > 1
    )
    if (unsettled & small_and_forked).any():
        best = improved(best, unsettled & small_and_forked, turned=True)
    for attempt in range(_TRIES):
        if not unsettled.any():
            break
        best = improved(best, unsettled, turned=False)
        # The grid has flattered these lines. They ask for more, and in the end for everything.
        short = (best.lacking > 0) & ~utmost
        asked[short] += 2**attempt * (best.lacking[short] + 0.01 * np.minimum(need[short], 1.0))
        utmost |= short & (attempt == _TRIES - 2)
        unsettled = problem.by_tree(leaves, short) > 0
    return best.layout


def _searched(
    problem: Problem, worth: FloatArray, utmost: BoolArray, turned: bool, check: Callable[[], None]
) -> IntArray:
    """Trees of like size are searched together."""
    sizes = np.bincount(problem.tree_of)
    options = np.zeros(len(problem), np.int64)
    for index, trees in groups(np.searchsorted([most for most, _ in _EFFORTS], sizes)):
        effort = replace(_EFFORTS[index][1], turned=turned)
        for batch in batches(sizes[trees], _TABLE_SIZE / (effort.grid * effort.options)):
            chosen = np.zeros(len(sizes), dtype=bool)
            chosen[trees[batch]] = True
            part, cells = problem.only(chosen)
            lines = chosen[problem.tree_of[problem.tree.leaves]]
            options[cells] = search(part, worth[cells], utmost[lines], effort, check)
    return options
