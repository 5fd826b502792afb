"""Rounding on seeded problems. Gains, lengths and costs are added up here cell by cell, without the solver's code."""

import numpy as np
import pytest

from keraunic.engine.graph.forest import Tree
from keraunic.engine.planning.pricing import where_a_run_fits
from keraunic.engine.planning.solver.cheapest import cheapest_layout
from keraunic.engine.planning.solver.problem import Problem
from keraunic.engine.planning.solver.relaxation import Relaxation
from keraunic.engine.planning.solver.rounding import rounded
from keraunic.tests.support.exact_plan import random_forest

MIN_RUN = 200.0
# The options are nothing, wire, duct, support wire, burying, and fibre, which suits any cable.
PRICE, REMOVED = np.array([0, 1, 6, 1.5, 12, 20]), np.array([0, 0.4, 0.9, 0.7, 0.5, 1])
BURIED, AERIAL = np.array([1, 1, 1, 0, 0, 1], dtype=bool), np.array([1, 0, 0, 1, 1, 1], dtype=bool)


def stretches(parent, metres, starts):
    """Return the longest way through the stretch that each cell is in. A stretch begins wherever `starts` is true."""
    first, depth, longest = np.arange(len(parent)), metres.copy(), np.zeros(len(parent))
    for cell, up in enumerate(parent):
        if up >= 0 and not starts[cell]:
            first[cell], depth[cell] = first[up], depth[up] + metres[cell]
        longest[first[cell]] = max(longest[first[cell]], depth[cell])
    return longest[first]


def along_lines(parent, values):
    totals = np.append(values, 0.0)
    for cell, up in enumerate(parent):
        totals[cell] += totals[up]
    return np.delete(totals[:-1], parent[parent >= 0])


def random_problem(seed):
    """Make two trees whose cable changes between aerial and buried every few cells. Some lines need more than all."""
    random, size = np.random.default_rng(seed), 80
    parent, metres = random_forest(random, trees=2, size=size // 2), 10 ** random.uniform(0.5, 2.3, size)
    is_aerial, broken = np.cumsum(random.random(size) < 0.25) % 2 == 1, random.random(size) < 0.08
    load, need = metres * random.lognormal(-7, 1, size), np.zeros(size)
    leaves = np.delete(np.arange(size), parent[parent >= 0])
    need[leaves] = along_lines(parent, load) * np.maximum(random.uniform(-0.5, 1.03, len(leaves)), 0)
    shortest = np.minimum(MIN_RUN, stretches(parent, metres, broken))
    return Problem(
        parent=parent,
        metres=metres,
        broken=broken,
        shortest=shortest,
        need=need,
        gain=load[:, None] * REMOVED,
        price=metres[:, None] * PRICE,
        allowed=where_a_run_fits(np.where(is_aerial[:, None], AERIAL, BURIED), Tree(parent), metres, broken, shortest),
        ending=np.ones((size, 1)) * [0, 100, 0, 0, 0, 400],
        joint=np.zeros((size, len(PRICE))),
        setup=np.full(size, [0.0, 200.0, 3000.0][seed % 3]),
        quantum=2.0**-8,
    )


def cost_if_sound(problem, layout):
    """Assert that a layout can be built, and gives each line its need or else all that fibre would. Return its cost."""
    cell, option, last = layout.cell, layout.option, np.flatnonzero(np.diff(layout.cell, append=len(problem)))
    opens_cell = np.diff(cell, prepend=-1) > 0
    parent = np.where(opens_cell, np.append(last, -1)[problem.parent[cell]], np.arange(len(cell)) - 1)
    starts = (parent < 0) | (opens_cell & problem.broken[cell]) | (option != option[parent])
    length = stretches(parent, problem.metres[cell] * layout.share, starts)
    assert problem.allowed[cell, option].all()
    assert (length >= problem.shortest[cell] - 1e-3)[option > 0].all()
    wanted = np.minimum(problem.line_need, along_lines(problem.parent, problem.gain[:, -1]))
    assert (along_lines(parent, problem.gain[cell, option] * layout.share) >= wanted - 1e-8).all()

    ending, is_leaf = problem.ending[cell, option], ~np.isin(np.arange(len(cell)), parent)
    fixed = (ending + problem.setup[cell] * (option > 0) + ending[parent] * (parent >= 0)) @ starts + ending @ is_leaf
    return problem.price[cell, option] @ layout.share + fixed


@pytest.mark.parametrize("seed", range(18))
def test_rounding_meets_every_need_with_no_short_run_and_the_solver_never_does_worse(seed):
    problem = random_problem(seed)
    optimum = Relaxation(problem).solve(problem.line_need)
    of_rounding = cost_if_sound(problem, rounded(problem, optimum, lambda: None))
    of_solver = cost_if_sound(problem, cheapest_layout(problem, lambda: None))
    assert optimum.cost.sum() * (1 - 1e-6) <= of_solver <= of_rounding * (1 + 1e-9)
