"""Search a tree for a cheaper layout than the rounded one, where fixed costs make another choice of runs better.

Rounding keeps the relaxation's choice of places, which can be poor where fixed costs weigh much. Take a street with a
drop every 15 m. Shield wire is the cheapest gain by the metre, but it must run on at every drop, so a shorter duct
costs less. The search finds such layouts, with the dynamic programme on a grid of gains.

The grid makes it inexact. A line may end up lacking up to about a step, which the caller then makes up.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Callable

import numpy as np

from ...arrays import FloatArray, arange, batches, groups
from .menu import with_menu
from .problem import Appraisal, Layout, Problem
from .relaxation import Optimum
from .runs import GainGrid, cheapest_runs

_STEPS = (16, 256)  # the sizes of the coarsest grid and of the finest
_ROOM = 1_000_000  # a search holds this many cells times steps, unless one tree needs more on the coarsest grid


def searched(best: Appraisal, optimum: Optimum, check: Callable[[], None]) -> Layout:
    """Return the layout of whole cells that the search finds, given the best so far and the relaxation's optimum."""
    problem, every = best.problem, arange(len(best.problem))
    # A line whose need is out of reach gets all that there is, through the floors of its cells.
    on_hopeless = problem.tree.any_below(problem.tree.at_leaves(optimum.is_hopeless))
    floor = on_hopeless * problem.gain[every, optimum.best_option]
    problem = problem.needing(problem.line_need * ~optimum.is_hopeless)
    problem, menu = with_menu(problem, best.layout, optimum.shadow_price)
    markup = (best.cost / np.maximum(optimum.cost, problem.quantum))[problem.tree_of]

    # A tree's grid depends on its own size alone, so that its plan does not depend on what else is in the layer.
    sizes, chosen = np.bincount(problem.tree_of), np.zeros(len(problem), np.int64)
    for steps, trees in groups(2 ** np.log2(np.clip(_ROOM / sizes, *_STEPS)).astype(np.int64)):
        for batch in batches(sizes[trees], _ROOM / steps):
            part, cells = problem.only(np.isin(arange(len(sizes)), trees[batch]))
            part, grid = _on_grid(part, steps, optimum.shadow_price[cells], markup[cells])
            chosen[cells] = cheapest_runs(part, floor[cells], optimum.spent[cells], grid, check)
    return Layout.whole(menu[every, chosen])


def _on_grid(problem: Problem, size: int, shadow_price: FloatArray, markup: FloatArray) -> tuple[Problem, GainGrid]:
    """Return a grid of this size for each tree, and the problem with charges for what the grid rounds off.

    `markup` is the cost of the best layout so far over the relaxation's, for the tree of each cell.
    """
    tree, leaves, need = problem.tree, problem.tree.leaves, problem.line_need
    most = np.where(problem.allowed, problem.gain, -np.inf).max(axis=1)
    possible = tree.down(most)
    # The gain above a cell matters only between what the rest cannot make up for, and what its lines need.
    span = np.full(int(problem.tree_of[-1]) + 1, 1e-9)
    np.maximum.at(span, problem.tree_of[leaves], np.minimum(need, possible[leaves] - need))
    step = span[problem.tree_of] / (size - 4)  # the spare steps take up rounding at both ends of the grid
    needed = tree.at_leaves(np.where(need > 0, np.maximum(np.round(need / step[leaves]), 1), 0).astype(np.int64))
    highest = np.minimum(tree.most_below(needed), np.ceil((possible - most) / step).astype(np.int64) + 1)

    # Gains are rounded as running totals, so that a run of any length is off by less than one step.
    totals = np.round(tree.down(problem.gain) / step[:, None]).astype(np.int64)
    steps = totals - np.where(tree.is_root[:, None], 0, totals[tree.parent])
    # What rounding gives or takes is charged at the shadow price, so that the search gains nothing by it. Gain may
    # really cost more, by up to the markup. So each run also pays for the step that it could still win.
    rounding = shadow_price[:, None] * (steps * step[:, None] - problem.gain)
    luck = shadow_price * np.maximum(markup - 0.5, 0.0) * step
    charged = replace(problem, price=problem.price + rounding, setup=problem.setup + luck)
    return charged, GainGrid(size, np.maximum(highest - (size - 1), 0), steps, needed)
