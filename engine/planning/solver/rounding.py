"""Round the relaxation to runs that can be built, without losing any of its gain.

The relaxation's optimum gives each cell a *floor*: the gain of the best option that it buys any share of there. Any
layout in which every cell has its floor gives every line at least the relaxation's gain. The dynamic programme finds
the cheapest such layout whose runs are long enough. So rounding needs no second try, and it never asks a line for more
than the relaxation did. It adds only the rest of a cell, the fixed costs, and what makes short runs long enough.
"""

from __future__ import annotations

from typing import Callable

from ...arrays import arange
from .menu import with_menu
from .problem import Layout, Problem
from .relaxation import Optimum
from .runs import GainGrid, cheapest_runs


def rounded(problem: Problem, optimum: Optimum, check: Callable[[], None]) -> Layout:
    """Return the cheapest buildable layout of whole cells that gains at least as much as `optimum` in every cell."""
    every = arange(len(problem))
    floor = problem.gain[every, optimum.best_option]
    problem, menu = with_menu(problem, Layout.whole(optimum.best_option), optimum.shadow_price)
    return Layout.whole(menu[every, cheapest_runs(problem, floor, optimum.spent, GainGrid.blind(problem), check)])
