"""The planner's search against the exact optimum."""

import pytest

from keraunic.tests.support.plan_figures import plan_and_optimum


@pytest.mark.parametrize("seed", [*range(24), 71, 90])
def test_a_plan_costs_at_most_3_per_cent_more_than_the_optimum(seed):
    plan, bound, optimum = plan_and_optimum(seed)
    if optimum is None:
        assert plan.lacking.any()
        return
    assert (plan.lacking.any(), plan.faults.any()) == (False, False)
    assert bound <= optimum * 1.0002
    assert optimum * 0.998 <= plan.cost.sum() <= optimum * 1.03
