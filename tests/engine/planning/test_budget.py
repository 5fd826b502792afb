"""Plans within a budget, which should remove as much load above the target as the money can. All is worked by hand."""

import math
from functools import cache

import numpy as np
import pytest
from pytest import approx

from keraunic.engine.planning.shortfalls import plan_findings
from keraunic.engine.risk.totals import PASS, PROTECT
from keraunic.tests.support.deciding import rows_of
from keraunic.tests.support.in_memory import network, route, study, table
from keraunic.tests.support.planned import BURIED_LOAD, CUSTOMER_LOAD, plan, quantities

DUCT_GAIN = 0.9 * BURIED_LOAD  # of a metre, since a duct has Kp = 0.1 by IEC 61663-2 table 3


def star(*lengths, **inputs):
    """Make lines of these lengths, each in its own direction from one exchange."""
    angles = np.linspace(0, 2 * math.pi, len(lengths), endpoint=False)
    ends = [(metres * math.cos(angle), metres * math.sin(angle)) for metres, angle in zip(lengths, angles)]
    return network([route(0, end) for end in ends], exchanges=[0], **inputs)


@cache
def copper_and_fibre():
    """Make a copper line that fails only on surges, at 2.48, and a fibre line that fails on direct flashes, at 6.7."""
    return network([route(0, 2000), route(0, -5000, cable="fibre-untested")], exchanges=[0])


@pytest.mark.parametrize(("duct", "bought"), [(0.1, "protective_duct"), (1, "spds")])
def test_cable_and_spds_compete_for_a_budget(duct, bought):
    """For 310, two sets remove 1.48. Duct removes 0.0012 a metre: 3.7 at the low price, and 0.37 at the high one."""
    assert approx(2.48, abs=0.02) == 2000 * CUSTOMER_LOAD
    planned = plan(copper_and_fibre(), f"protective_duct,{duct}; spds,150", budget=310)
    assert list(quantities(planned.bill)) == [bought]
    assert 300 <= planned.total <= 310


@pytest.mark.parametrize(("users", "served"), [((1, 50), 2), ((50, 1), 1), ((50, 0), 1)])
def test_a_budget_goes_to_the_line_with_more_customers(users, served):
    """Each line needs two sets. Without customers, the money would go to the longer line, which has more to lose."""
    routes = [route(0, 2000, users=users[0]), route((0, 3000), (1900, 3000), users=users[1])]
    outcome = study(routes, exchanges=[0, (0, 3000)], COSTS=table("measure,cost\nspds,150"), BUDGET=310)
    assert {row["src_fid"] for row in rows_of(outcome, "OUTPUT_DEVICES")} == {served}


def test_sets_that_a_budget_pays_for_are_bought_although_no_run_fits_beside_them():
    """Three sets with their set-ups cost 1,050, and bring both lines from 12.5 to 4.2. A run of wire costs 600."""
    built = network([route(0, 5000), route(5000, 10_000), route(5000, (5000, 5000))], exchanges=[0])
    planned = plan(built, "wire,1; protective_duct,6; spds,150; setup,200", budget=1300)
    assert planned.lines.load == approx([10_000 * BURIED_LOAD] * 2)


def test_a_small_budget_for_many_equal_lines_builds_some_whole_runs():
    """An equal share would be 50 m for each line, which is less than a run. The budget serves three lines whole."""
    built = star(*[2650] * 20, INDUCED=False)
    planned = plan(built, "protective_duct,1", budget=1000)
    removed = (built.judged.lines.load - np.maximum(planned.lines.load, 1)).sum()
    assert approx(282, abs=1) == (2650 * BURIED_LOAD - 1) / DUCT_GAIN
    assert planned.total <= 1000
    assert removed >= 0.99 * 3 * (2650 * BURIED_LOAD - 1)


def test_a_budget_of_nothing_builds_nothing_and_cuts_every_failing_line_short():
    built = star(5000, 2000, 300)
    planned = plan(built, "protective_duct,6; spds,150", budget=0)
    assert (planned.total, planned.lines.load) == (0, approx(built.judged.lines.load))
    assert dict(zip(built.judged.lines.name, planned.lines.cut_short)) == {"1": True, "2": True, "3": False}


def test_lines_that_need_breaks_of_fibre_get_more_of_them_as_the_budget_grows():
    """Even with SPDs, the customer's load is 1.2 for each 100 km, so both lines must be divided to come under 0.04."""
    built, prices = star(5000, 6000), "spds,1; steel_tube,0.001; dielectric,50; converter,9"
    full = plan(built, prices, target=0.04)
    little, more = (plan(built, prices, target=0.04, budget=share * full.total) for share in (0.1, 0.9))
    assert (little.total <= 0.1 * full.total, more.total <= 0.9 * full.total) == (True, True)
    assert ["dielectric" in quantities(each.bill) for each in (little, more, full)] == [False, True, True]
    assert little.lines.load.max() < 1.01 * 6000 * CUSTOMER_LOAD * 0.01
    assert np.maximum(more.lines.load, 0.04).sum() < np.maximum(little.lines.load, 0.04).sum()


def test_one_finding_sums_up_what_a_budget_leaves_undone():
    """The loads are 3.34 and 2.92, so 4.26 must go, for 11,340. The budget buys 1,500 m, which remove 0.56, or 13 %."""
    built = star(8000, 7000, 300, INDUCED=False)
    planned = plan(built, "protective_duct,1", budget=1500)
    (found,) = plan_findings(built, planned)
    worst, full = planned.lines.load.argmax(), (15_000 * BURIED_LOAD - 2) / DUCT_GAIN
    assert (planned.total, planned.full_cost) == (approx(1500, rel=0.01), approx(full, rel=1e-4))
    assert sorted(planned.lines.verdict) == sorted([PASS, PROTECT, PROTECT])
    assert (found.kind, found.x) == ("budget", approx({"1": 8000, "2": -3500}[built.judged.lines.name[worst]]))
    assert found.detail == (
        "The budget leaves lines above the target: 2, of which 2 are over the limit. The plan removes 13 % of the load "
        f"above the target. The worst line left is {built.judged.lines.name[worst]}, at "
        f"{planned.lines.load[worst]:.2f} times its limit."
    )
    cost, more = math.ceil(planned.full_cost), math.ceil(planned.full_cost - planned.total)
    assert found.remedy == f"The full plan costs {cost:,}, which is {more:,} more. Raise BUDGET, or leave it unset."


def test_a_line_that_no_money_would_help_still_cannot_pass_under_a_budget():
    """Nothing on offer suits the aerial line."""
    built = network([route(0, 8000), route(0, -8000, installation="aerial")], exchanges=[0], INDUCED=False)
    short, enough = (plan(built, "protective_duct,1", budget=budget) for budget in (1500, 1e6))
    assert [(each.kind, round(each.x)) for each in plan_findings(built, short)] == [
        ("cannot_pass", -8000),
        ("budget", 8000),
    ]
    assert [each.kind for each in plan_findings(built, enough)] == ["cannot_pass"]
