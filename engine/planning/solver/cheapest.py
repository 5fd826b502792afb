"""The cheapest layout for a problem: relax it, search it, polish the result, and try again where a line is short."""

from __future__ import annotations

from dataclasses import replace
from typing import Callable

import numpy as np

from ...arrays import BoolArray, FloatArray, IntArray, arange, batches, groups
from .polish import polish
from .problem import NO_LOAD, Appraisal, Layout, Problem
from .relaxation import Relaxed, Segments, hull_segments, relax
from .search import Effort, search

# By a tree's own size alone, so that its plan does not depend on what else is in the layer.
_EFFORTS = ((5_000, Effort(112, 6)), (30_000, Effort(48, 6)), (np.inf, Effort(20, 6)))
_SMALL_TREE, _FINE = 300, Effort(256, 8)  # cells, and the effort of a second look at such a tree
_MUCH = 0.02  # of its cost
_TABLE_SIZE = 8_000_000  # numbers that one search holds, unless a single tree needs more
_NEAR_ENOUGH = 1.004  # times the relaxation's cost
_TRIES = 3
_BRANCHES = 3  # of a fork, toward which runs are tried


class Programme:
    """A problem's relaxation, with its segments by stem."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.cheapest, self.segments = hull_segments(problem.gain, problem.price, problem.allowed)
        every = arange(len(problem))
        self.given = problem.along_lines(every, problem.gain[every, self.cheapest])
        self.base_cost = problem.by_tree(every, problem.price[every, self.cheapest])
        self._last: tuple[FloatArray, tuple[Relaxed, FloatArray]] | None = None  # the bound mostly asks the same again

    def solve(
        self, need: FloatArray, more: Segments | None = None, most_worth: float = np.inf
    ) -> tuple[Relaxed, FloatArray]:
        """The optimum, and each tree's cost. `more` are further segments, owned by cells."""
        problem = self.problem
        is_plain = (more is None or not len(more.owner)) and most_worth == np.inf
        if is_plain and self._last is not None and (np.abs(need - self._last[0]) <= 2 * NO_LOAD).all():
            return self._last[1]
        segments = self.segments if more is None else Segments.join([self.segments, more])
        by_stem = replace(segments, owner=problem.stem_of[segments.owner])
        relaxed = relax(problem.stems, need - self.given, by_stem, problem.quantum, most_worth)
        cost = self.base_cost + problem.by_tree(segments.owner, relaxed.taken * segments.slope)
        solved = replace(relaxed, gain=relaxed.gain + self.given), cost
        self._last = (need, solved) if is_plain else self._last
        return solved

    def layout(self, relaxed: Relaxed) -> Layout:
        """The optimum as it stands, with its shares rounded up to a shortest run."""
        segments, problem = self.segments, self.problem
        share = relaxed.taken[: len(segments.width)] / segments.width
        least = problem.shortest[segments.owner] / problem.metres[segments.owner]
        share = np.where(share > 1e-9, np.maximum(share, least), 0.0)
        whole = (share > 0) & (share > 1 - np.maximum(least, 1e-9))
        option = self.cheapest.copy()
        option[segments.owner[whole]] = segments.option[whole]  # the highest, since later assignments win
        part = np.flatnonzero((share > 0) & ~whole)
        part = part[np.unique(segments.owner[part], return_index=True)[1]]
        return Layout.whole(option).split(segments.owner[part], share[part], segments.option[part], at_start=True)


def cheapest_layout(problem: Problem, check: Callable[[], None], programme: Programme | None = None) -> Layout:
    """A line that cannot have its need gets the most that it can."""
    solver = _Solver(problem, programme or Programme(problem), check)
    leaves, need, unsettled = problem.tree.leaves, solver.need, solver.unsettled
    is_small = np.bincount(problem.tree_of) <= _SMALL_TREE
    misled = solver.improve(unsettled)
    # In a small tree one run is a large part of the cost, so it pays to look again where the grid may have misled,
    # and where a run might better have started toward another branch.
    is_forked = problem.by_tree(leaves, 1.0 * (need > 0)) > 1
    solver.improve(unsettled & is_small & (misled | is_forked), _FINE)
    for branch in range(1, _BRANCHES):
        has_one = problem.by_tree(arange(len(problem)), problem.ways_on > branch) > 0
        solver.improve(unsettled & is_small & has_one, replace(_FINE, branch=branch))
    for attempt in range(_TRIES):
        # The grid has flattered these lines. They ask for more, and in the end for everything.
        short = (solver.best.lacking > 0) & ~solver.utmost
        solver.asked[short] += 2**attempt * (solver.best.lacking[short] + 0.01 * np.minimum(need[short], 1.0))
        solver.utmost |= short & (attempt == _TRIES - 1)
        unsettled = problem.by_tree(leaves, short) > 0
        solver.improve(unsettled & is_small, _FINE)
        solver.improve(unsettled & ~is_small)
    return solver.best.layout


class _Solver:
    """The best layout so far, starting from the relaxation's."""

    def __init__(self, problem: Problem, programme: Programme, check: Callable[[], None]) -> None:
        self._problem, self._check = problem, check
        self.need = problem.need[problem.tree.leaves]
        self.asked = self.need.copy()
        relaxed, least_cost = programme.solve(self.need)
        self._worth = relaxed.worth[problem.stem_of]
        self.utmost = relaxed.gain < self.need - NO_LOAD
        self.best = best = Appraisal(problem, programme.layout(relaxed))
        lacks = problem.by_tree(problem.tree.leaves, best.lacking * ~self.utmost) > 0
        self.unsettled = lacks | (best.faults > 0) | (best.cost > _NEAR_ENOUGH * least_cost)

    def improve(self, trees: BoolArray, effort: Effort | None = None) -> BoolArray:
        """Search and polish some trees. Returns those that polishing left short, or changed much."""
        problem, misled = self._problem, np.zeros(len(trees), dtype=bool)
        if not trees.any():
            return misled
        part, cells = problem.only(trees)
        lines = trees[problem.tree_of[problem.tree.leaves]]
        rough = Layout.whole(self._searched(part.needing(self.asked[lines]), cells, self.utmost[lines], effort))
        polished = self._offer(part, cells, polish(part, rough, self._check))
        is_short = part.by_tree(part.tree.leaves, polished.lacking * ~self.utmost[lines]) > 0
        change = polished.cost - Appraisal(part, rough).cost
        misled[trees] = is_short | (np.abs(change) > _MUCH * polished.cost)
        # A line's last trifle was dear to get further down, perhaps for a new end. It may be cheaper further up.
        if (is_dearer := change > _MUCH * polished.cost).any():
            some, own = part.only(is_dearer)
            self._offer(some, cells[own], polish(some, rough.only(own), self._check, down_first=False))
        return misled

    def _offer(self, part: Problem, cells: IntArray, layout: Layout) -> Appraisal:
        """Keep a layout of these cells, in the trees where it is the best so far."""
        offered = Appraisal(part, layout)
        taken = offered.beats(Appraisal(part, self.best.layout.only(cells)))[part.tree_of]
        self.best = Appraisal(self._problem, self.best.layout.with_part(layout, cells, taken))
        return offered

    def _searched(self, problem: Problem, cells: IntArray, utmost: BoolArray, given: Effort | None) -> IntArray:
        """Trees of like size are searched together."""
        sizes, worth = np.bincount(problem.tree_of), self._worth[cells]
        options = np.zeros(len(problem), np.int64)
        for index, trees in groups(np.searchsorted([most for most, _ in _EFFORTS], sizes)):
            effort = given or _EFFORTS[index][1]
            for batch in batches(sizes[trees], _TABLE_SIZE / (effort.grid * effort.options)):
                chosen = np.zeros(len(sizes), dtype=bool)
                chosen[trees[batch]] = True
                part, own = problem.only(chosen)
                lines = chosen[problem.tree_of[problem.tree.leaves]]
                options[own] = search(part, worth[own], utmost[lines], effort, self._check)
        return options
