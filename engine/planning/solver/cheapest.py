"""The solver's entry point: relax the problem, round the optimum, and search where that leaves a gap.

Each step only ever replaces a tree's layout by a better one. Rounding meets every need that the relaxation meets, so
the result does too, and it never costs more than the rounded layout.
"""

from __future__ import annotations

from typing import Callable

from ...arrays import BoolArray, IntArray
from .problem import Appraisal, Layout, Problem
from .relaxation import Optimum, Relaxation
from .rounding import rounded
from .search import searched
from .sliding import slid

_NEAR_ENOUGH = 1.004  # a layout that costs at most this multiple of the relaxation's optimum is left as it is


def cheapest_layout(problem: Problem, check: Callable[[], None], relaxation: Relaxation | None = None) -> Layout:
    """Return the cheapest layout that can be found in which every line has its need, or else all the gain that it can.

    Args:
        problem: The cells, their costs and gains, and the needs.
        check: Is called now and then, and raises if the run has been cancelled.
        relaxation: The relaxation of the same cells and options, if the caller has it already.
    """
    optimum = (relaxation or Relaxation(problem)).solve(problem.line_need)
    best = Appraisal(problem, optimum.layout)

    def unsettled() -> BoolArray:
        """Return the trees whose best layout so far cannot be built, lacks gain, or may be much too dear."""
        return (best.faults > 0) | _lacks(best, optimum) | (best.cost > _NEAR_ENOUGH * optimum.cost)

    if (trees := unsettled()).any():
        part, cells, its_optimum = _part_of(problem, optimum, trees)
        best = best.improved(slid(part, rounded(part, its_optimum, check), check), cells)
    if (trees := unsettled()).any():
        part, cells, its_optimum = _part_of(problem, optimum, trees)
        so_far = best if trees.all() else Appraisal(part, best.layout.only(cells))
        found = slid(part, searched(so_far, its_optimum, check), check)
        best = best.improved(_topped_up(found, its_optimum, check), cells)
    return best.layout


def _lacks(appraisal: Appraisal, optimum: Optimum) -> BoolArray:
    """Return the trees in which a line has less gain than it needs, and less than the relaxation gives it."""
    problem = appraisal.problem
    return problem.by_tree(problem.tree.leaves, (appraisal.lacking > 0) & ~optimum.is_hopeless) > 0


def _part_of(problem: Problem, optimum: Optimum, trees: BoolArray) -> tuple[Problem, IntArray, Optimum]:
    """Return the problem of the marked trees alone, its cells' indices in the whole, and its relaxation's optimum."""
    part, cells = problem.only(trees)
    return part, cells, optimum if trees.all() else Relaxation(part).solve(part.line_need)


def _topped_up(found: Appraisal, optimum: Optimum, check: Callable[[], None]) -> Appraisal:
    """Return the layout with what its lines still lack added. The relaxation buys that on top of it, and is rounded."""
    if not (trees := _lacks(found, optimum)).any():
        return found
    part, cells = found.problem.only(trees)
    more = Relaxation(part, built=found.layout.only(cells).best_options(part)).solve(part.line_need)
    return found.improved(slid(part, rounded(part, more, check), check), cells)
