"""The planner's search against the exact optimum."""

from dataclasses import replace

import numpy as np
import pytest

from keraunic.engine.planning.solver.cheapest import cheapest_layout
from keraunic.engine.planning.solver.coarse import coarsened
from keraunic.engine.planning.solver.problem import Appraisal, Problem
from keraunic.tests.support.exact_plan import least_cost, random_tree
from keraunic.tests.support.plan_figures import MIN_RUN, on_failing_lines, plan_and_optimum, problem_of

pytestmark = pytest.mark.calculation

# Seeds of trees whose best plan is hard to find
INTO_A_STUB, INTO_THE_SECOND_OF_THREE_BRANCHES, A_TRIFLE_FURTHER_UP = 6178, 7616, 7888


@pytest.mark.parametrize(
    "seed", [*range(24), 71, 90, INTO_A_STUB, INTO_THE_SECOND_OF_THREE_BRANCHES, A_TRIFLE_FURTHER_UP]
)
def test_a_plan_costs_at_most_3_per_cent_more_than_the_optimum(seed):
    plan, bound, optimum = plan_and_optimum(seed)
    if optimum is None:
        assert plan.lacking.any()
        return
    assert (plan.lacking.any(), plan.faults.any()) == (False, False)
    assert bound <= optimum * 1.0002
    assert optimum * 0.998 <= plan.cost.sum() <= optimum * 1.03


@pytest.mark.parametrize("seed", range(6))
def test_with_a_cost_of_setting_up_a_plan_costs_at_most_3_per_cent_more_than_the_optimum(seed):
    """A set-up costs as much as 500 m of wire. The optimum is that of SciPy's mixed-integer programme."""
    tree = replace(on_failing_lines(random_tree(seed)), setup=500.0)
    problem = problem_of(tree)
    problem = replace(problem, setup=np.full(len(problem), tree.setup))
    plan, optimum = Appraisal(problem, cheapest_layout(problem, lambda: None)), least_cost(tree, MIN_RUN)
    assert (plan.lacking.any(), plan.faults.any()) == (False, False)
    assert optimum * 0.998 <= plan.cost.sum() <= optimum * 1.03


def test_a_comb_too_deep_to_be_worked_by_levels_still_gets_every_lines_need():
    """A trunk of 1,000 cells with a stub on each. By hand, duct on the trunk's start is cheapest: 1 for each 0.009."""
    size = 2000
    cell = np.arange(size)
    is_trunk = cell % 2 == 0
    load = np.where(is_trunk, 0.01, 0.001)
    so_far = 0.01 * (cell // 2 + 1) + 0.001
    fine = Problem(
        parent=np.where(is_trunk, cell - 2, cell - 1).clip(-1),
        metres=np.full(size, 100.0),
        broken=np.zeros(size, bool),
        shortest=np.full(size, 200.0),
        need=np.where(is_trunk, 0, np.maximum(so_far - 5, 0)),
        gain=load[:, None] * [0, 0.9],
        price=np.ones((size, 1)) * [0, 1],
        allowed=np.ones((size, 2), bool),
        ending=np.zeros((size, 2)),
        joint=np.zeros((size, 2)),
        setup=np.zeros(size),
        quantum=2.0**-12,
    )
    coarse, need = coarsened(fine), fine.need[fine.tree.leaves]
    asked = coarse.problem.needing(need + coarse.surcharge * (need > 0))
    plan = Appraisal(fine, coarse.layout(cheapest_layout(asked, lambda: None)))
    assert (len(coarse.problem) < 1400, plan.lacking.any(), plan.faults.any()) == (True, False, False)
    assert 5.001 / 0.009 * 0.99999 <= plan.cost.sum() <= 1.03 * 5.001 / 0.009
