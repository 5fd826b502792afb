"""Small networks on which a plan can easily be far too dear, or be laid in a way that nobody would build."""

import pytest
from pytest import approx

from keraunic.tests.support.world import line

pytestmark = pytest.mark.calculation

# Prices of the tests' own, so that no case moves with the example table.
ALONG = "wire,1; two_wires,1.7; protective_duct,6; protective_cable,9; steel_tube,14; support_wire,1.5; bury,12"
NEW_CABLE = "dielectric,20; cable:aluminium,7; cable:lead,11; cable:fibre-armoured,7"
EVERYTHING = f"{ALONG}; {NEW_CABLE}; spds,150; converter,400; earth,30"


def priced(world, costs=EVERYTHING):
    return world.table("measure,cost\n" + costs.replace("; ", "\n"))


def test_a_long_trunk_with_two_stubs_costs_little_more_than_the_linear_programme(world):
    """SciPy's optimum without shortest runs is 2,370,751. The trunk runs north, where the test's metres stay true."""
    a, b, c = (0, 190_000), (0, 290_000), (0, 350_000)
    routes = [line(0, a), line(a, b), line(b, c), line(b, (160, 290_000)), line(a, (120, 190_000))]
    run = world.study(routes, CABLE="fibre-armoured", NG=3, RHO=500, COSTS=priced(world))
    assert run["TOTAL_COST"] == approx(2_370_751, rel=0.01)
    assert max(run.lines.column("load_plan")) == approx(0.9, abs=0.01)


def test_offering_shield_wires_as_well_does_not_make_a_street_with_many_drops_dearer(world):
    drops = [line((0, 15 * n), (20 * (-1) ** n, 15 * n)) for n in range(1, 301)]
    street, few = world.layer([line(0, (0, 4500)), *drops]), "protective_duct,6; spds,150"
    without, more = (
        world.study(street, NG=2, RHO=2000, COSTS=priced(world, each))
        for each in (few, f"{few}; wire,1; two_wires,1.7")
    )
    assert (without["LINES_OVER_AFTER"], more["LINES_OVER_AFTER"]) == (0, 0)
    assert 0 < more["TOTAL_COST"] <= 1.03 * without["TOTAL_COST"]


def test_a_line_between_two_exchanges_has_the_cost_and_the_bound_of_the_same_line_from_one(world):
    routes = [(line(0, 30_000), {"g": 8.0}), (line(30_000, 60_000), {"g": 0.5})]
    given = {"CABLE": "fibre-armoured", "NG_FIELD": "g", "COSTS": priced(world)}
    one, two = (world.study(routes, exchanges, **given) for exchanges in ([(0, 0)], [(0, 0), (60_000, 0)]))
    assert one["LOWER_BOUND"] > 0
    assert (two["TOTAL_COST"], two["LOWER_BOUND"]) == approx((one["TOTAL_COST"], one["LOWER_BOUND"]), rel=0.02)


FORK = [line(0, 1000), line(1000, (2000, 500)), line(1000, (2500, -500))]


def test_a_study_spends_most_of_a_budget_that_is_just_short(world):
    given = {"NG": 8, "RHO": 1000, "COSTS": priced(world)}
    budget = 0.99 * world.study(FORK, **given)["TOTAL_COST"]
    assert 0.9 * budget <= world.study(FORK, BUDGET=budget, **given)["TOTAL_COST"] <= budget


def test_protect_spends_most_of_a_budget_that_is_just_short(world):
    given = {"INPUT": world.assess(FORK, NG=8, RHO=1000).path, "COSTS": priced(world)}
    budget = 0.95 * world.run("protect", **given)["TOTAL_COST"]
    assert 0 < 0.85 * budget <= world.run("protect", BUDGET=budget, **given)["TOTAL_COST"] <= budget


def test_fibre_on_a_uniform_line_starts_at_the_exchange(world):
    """An island of fibre would only add a converter."""
    run = world.study([line(0, 15_000)], INSTALLATION=1, COSTS=priced(world))
    assert run.bill.where(measure="converter").total("quantity") <= 1
    assert run["LINES_OVER_AFTER"] == 0


def test_a_uniform_line_has_one_run_of_each_measure(world):
    run = world.study([line(0, 6000)], INSTALLATION=1, STANDARD=1, COSTS=priced(world))
    assert set(run.bill.where(unit="m").column("runs")) == {1}


@pytest.mark.parametrize(("setup", "runs"), [(1, 3), (4000, 1)])
def test_three_hot_spots_share_one_run_once_setting_up_costs_more_than_the_gap_between_them(world, setup, runs):
    """By hand: each spot has a load of 0.63, so all three need duct. A gap of 300 m costs 1,800 to fill."""
    routes = [(line(300 * at, 300 * at + 300), {"g": ng}) for at, ng in enumerate([20, 0.1, 20, 0.1, 20])]
    costs = priced(world, f"protective_duct,6; setup,{setup}")
    run = world.study(routes, NG_FIELD="g", INDUCED=False, TARGET=0.3, COSTS=costs)
    assert run.bill.where(measure="setup").total("quantity") == runs
