"""Narrow a problem to the options that are worth considering in each tree, so that the dynamic programme stays small.

Copper that may be buried, replaced and protected has some fifty options, and a tree's plan uses only a few of them.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ...arrays import FloatArray, IntArray, arange, pair_keys, total_by
from .problem import Layout, Problem

_OPTIONS = 8  # a tree's menu has this many options, unless more are in use there


def with_menu(problem: Problem, in_use: Layout, shadow_price: FloatArray) -> tuple[Problem, IntArray]:
    """Return the problem with only the options of each tree's menu, and the menu of each cell, shape (cells, options).

    Option 0 comes first, and then all those of the layout `in_use`, which therefore stays possible. The rest are those
    that most often come nearest to paying for themselves at the shadow prices.
    """
    every, count, trees = arange(len(problem)), problem.gain.shape[1], int(problem.tree_of[-1]) + 1

    def metres_of(cell: IntArray, option: IntArray) -> FloatArray:
        """Return the length of these cells for each tree and option, where the cell allows the option."""
        metres = problem.metres[cell] * problem.allowed[cell, option]
        return total_by(pair_keys(problem.tree_of[cell], option, count), metres, trees * count).reshape(-1, count)

    # Each cell votes with its length for its best option, and with ever less weight for the next ones.
    loss = np.where(problem.allowed, problem.price - shadow_price[:, None] * problem.gain, np.inf)
    votes = np.zeros((trees, count))
    for rank in range(min(_OPTIONS, count)):
        best = loss.argmin(axis=1)
        votes += metres_of(every, best) / float(count) ** rank
        loss[every, best] = np.inf
    used = metres_of(in_use.cell, in_use.option)
    used[:, 0] = np.inf
    sizes = np.maximum((used > 0).sum(axis=1), _OPTIONS)
    menu = np.lexsort((-votes, -used))[:, : sizes.max()][problem.tree_of]

    names = ("gain", "price", "allowed", "ending", "joint")
    tables: dict[str, Any] = {name: np.take_along_axis(getattr(problem, name), menu, axis=1) for name in names}
    tables["allowed"] &= arange(menu.shape[1]) < sizes[problem.tree_of, None]
    return replace(problem, **tables), menu
