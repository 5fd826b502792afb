"""The planner against the exact optimum."""

import numpy as np
import pytest

from keraunic.engine.planning.problem import Problem
from keraunic.engine.planning.relaxation import lower_bound
from keraunic.engine.planning.search import cheapest_plan
from keraunic.tests.support.exact_plan import least_cost, random_line

MIN_RUN = 200.0


def plan_and_optimum(seed):
    lengths, price, gain, allowed, end_cost, need = line = random_line(seed)
    problem = Problem(
        np.append(0, np.cumsum(lengths)), np.zeros(len(lengths), int), price, gain, allowed, end_cost, (), MIN_RUN
    )
    return problem, need, cheapest_plan(problem, need, lambda: None), least_cost(*line, MIN_RUN)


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
