"""Plans for small seeded networks of real shapes, held against each other as `tests/support/plan_checks.py` explains.

The limits are Keraunic's own. No expected cost is needed, since a plan for a harder job is valid for an easier one.
"""

import numpy as np
import pytest
from pytest import approx

from keraunic.tests.support import plan_checks
from keraunic.tests.support.in_memory import network
from keraunic.tests.support.plan_checks import Figures, Trial, against_harder_jobs, rise_in_excess, undercut_bounds
from keraunic.tests.support.real_shapes import SHAPES

pytestmark = pytest.mark.calculation

SIZE = 12
# The street's shortest run of wire costs 575. Only with this many drops is that under 12 % of the smallest budget.
LARGER = {"street": 60}


@pytest.mark.parametrize("shape", SHAPES)
def test_plans_meet_the_target_and_no_other_plan_shows_them_to_be_dear(shape):
    """One test has both, so that the dozen plans of a shape are made once, and in one process."""
    trial = Trial(shape, seed=0, size=LARGER.get(shape, SIZE))
    assert trial.faults == []
    assert trial.misses == []


@pytest.mark.parametrize("shape", SHAPES)
def test_each_shape_is_whole_and_needs_a_plan(shape):
    lines = network(**SHAPES[shape](seed=0, size=SIZE)).judged.lines
    assert not lines.has_gap.any()
    assert lines.load.max() > 2


def figures(title, cost=0.0, bound=0.0, loads=(0.9,)):
    return Figures(title, cost, bound, np.array(loads), dearest=[])


def test_a_plan_is_held_against_every_harder_one_that_meets_the_target():
    sweep = [figures("a", 120), figures("b", 130), figures("c", 100), figures("d", 50, loads=[0.9, 0.95])]
    assert against_harder_jobs(sweep) == (approx(130 / 100), "b against c")


def test_a_larger_budget_is_held_against_the_best_smaller_one():
    """Today's excess is 4 + 6 = 10. The plans leave 5, 5.2 and 5.5, and a line under the target earns nothing."""
    plans = [figures("a", loads=[0.9, 5.9]), figures("b", loads=[1.1, 5.9]), figures("c", loads=[0.1, 6.4])]
    assert rise_in_excess(np.array([4.9, 6.9]), plans) == (approx(1.05), "c")


def test_a_bound_is_disproved_by_a_valid_plan_that_costs_less():
    sweep = [figures("a", 120, bound=110), figures("b", 130, bound=125)]
    fewer = [figures("c", 100), figures("d", 10, loads=[2])]
    assert undercut_bounds(sweep, fewer) == ["the bound of a is above the cost of c"]


@pytest.mark.parametrize(("limit", "status"), [(np.inf, 0), (0.5, 1)])
def test_the_command_fails_on_a_miss(monkeypatch, capsys, limit, status):
    monkeypatch.setattr(plan_checks, "LIMITS", dict.fromkeys(plan_checks.LIMITS, limit))
    assert plan_checks.main(["trunk", "--size", "3", "--seeds", "1"]) == status
    assert ("trunk, seed 0: bound 1." in capsys.readouterr().out) == bool(status)
