"""The planner against the exact optimum."""

import pytest

from keraunic.engine.planning.relaxation import lower_bound
from keraunic.tests.support.plan_figures import MIN_RUN, plan_and_optimum


@pytest.mark.parametrize("seed", range(40))
def test_a_plan_costs_at_most_3_per_cent_more_than_the_optimum(seed):
    problem, need, plan, optimum = plan_and_optimum(seed)
    if optimum is None:
        assert plan.gain < need
        return
    assert plan.gain >= need - 1e-9
    assert all(run.end - run.start > MIN_RUN - 1e-3 for run in plan.runs if run.option)
    assert lower_bound(problem, need) <= optimum * 1.0002
    assert optimum * 0.9998 <= plan.cost <= optimum * 1.03
