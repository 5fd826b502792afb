"""Whole plans. These tests offer so few measures that the answer is forced, or assert rules that every plan keeps."""

from dataclasses import FrozenInstanceError, fields
from functools import cache

import pytest
from pytest import approx

from keraunic.engine.risk.totals import INCOMPLETE, PASS, PROTECT
from keraunic.tests.support.by_hand import BURIED_KM, p_itu
from keraunic.tests.support.in_memory import network, route, site
from keraunic.tests.support.planned import BURIED_LOAD, CABLES, mast_load, plan, quantities, rows_of


def line(*routes, **inputs):
    return network(routes, exchanges=[0], CATALOGUE=CABLES, **inputs)


@cache
def five_km():
    """Make a line whose load from direct flashes is 2.09."""
    return line(route(0, 5000), INDUCED=False)


def metres_needed(load, kp, target=1):
    """Work out over how much unshielded buried cable a measure must lie to bring this load to the target."""
    return (load - target) / (BURIED_LOAD * (1 - kp))


def test_a_network_that_passes_gets_nothing():
    planned = plan(line(route(0, 500)), "wire,1; spds,150")
    assert (planned.total, planned.bound, planned.measures.tolist()) == (0, 0, [None])
    assert planned.lines.verdict.tolist() == [PASS]


@pytest.mark.parametrize(("by_name", "target"), [(False, 1), (True, 0.5)])
def test_a_line_gets_just_the_metres_that_bring_it_to_its_target(by_name, target):
    """A duct has Kp = 0.1, by IEC 61663-2 table 3. The line ends a trifle under its target, to allow for rounding."""
    planned = plan(five_km(), "protective_duct,6", target=target, by_name=by_name)
    metres = metres_needed(5000 * BURIED_LOAD, 0.1, target)
    assert planned.bill.by_measure() == [
        ("protective_duct", approx(metres, rel=1e-4), "m", approx(6 * metres, rel=1e-4))
    ]
    assert (planned.total, planned.bound) == approx((6 * metres, 6 * metres), rel=1e-4)
    assert target - 1e-4 < planned.lines.load[0] < target - 1e-8
    assert (planned.lines.verdict.tolist(), planned.lines.cut_short.tolist()) == ([PASS], [False])
    assert (planned.before.lines.load, planned.after.lines.load) == (
        approx([5000 * BURIED_LOAD]),
        approx(planned.lines.load),
    )
    assert planned.after.sections.length[planned.measures == "protective_duct"].sum() == approx(metres, rel=1e-4)
    assert (planned.checked.network is None) == by_name


def test_wires_are_billed_for_their_run_and_its_extensions_which_the_bound_leaves_out():
    """Two wires have Kp = 0.4, and run on for 5√400 = 100 m at each end."""
    planned = plan(five_km(), "two_wires,2")
    metres = metres_needed(5000 * BURIED_LOAD, 0.4)
    assert (planned.total, planned.bound) == approx((2 * (metres + 200), 2 * metres), rel=1e-4)
    assert rows_of(planned.works, "measure", "cost") == [("two_wires", round(planned.total, 3))]


def test_no_part_of_a_finished_plan_can_be_replaced_behind_the_figures_that_were_worked_out_from_it():
    planned = plan(line(route(0, 500)), "wire,1")
    checked = planned.checked
    for part in (planned, planned.lines, planned.terms, planned.rows, checked, checked.built, checked.bill):
        with pytest.raises(FrozenInstanceError):
            setattr(part, fields(part)[0].name, None)


def test_a_line_that_lacks_little_still_gets_a_whole_run():
    assert metres_needed(2500 * BURIED_LOAD, 0.01) < 300
    planned = plan(line(route(0, 2500), INDUCED=False), "steel_tube,1", min_run=300)
    assert quantities(planned.bill) == {"steel_tube": approx(300, abs=1)}


def test_a_run_on_a_short_aerial_start_goes_on_into_the_buried_branch_where_the_aerial_one_is_too_short():
    """The first 100 m alone have a load of 1.5. Only fibre suits them, and it needs 100 m more to make a run."""
    aerial = [route(0, 100, installation="aerial", ng=200), route(100, (100, 30), installation="aerial")]
    planned = plan(line(*aerial, route(100, 1000), INDUCED=False), "dielectric,20; protective_duct,6")
    assert planned.lines.verdict.tolist() == [PASS, PASS]


def test_a_line_that_cannot_pass_gets_all_that_the_measures_can_do():
    planned = plan(five_km(), "wire,1")
    assert quantities(planned.bill) == {"wire": 5000 + 200}
    assert planned.lines.load == approx([5000 * BURIED_LOAD * 0.6])
    assert (planned.lines.verdict.tolist(), planned.lines.cut_short.tolist()) == ([PROTECT], [False])


def test_of_a_line_with_a_gap_the_known_part_is_planned():
    planned = plan(line(route(0, 3000), route(3000, 4000, ng=None), INDUCED=False), "steel_tube,1")
    assert planned.total == approx(metres_needed(3000 * BURIED_LOAD, 0.01), rel=1e-4)
    assert planned.lines.verdict.tolist() == [INCOMPLETE]


def test_a_mast_that_overloads_its_line_gets_a_protected_entry_with_two_sets_of_spds():
    """The steel tube of 75 m in soil of 900 Ω·m is that of IEC 61663-2 F.2.1.3."""
    built = line(route(0, 200, rho=900), structures=[site(200, height=60)])
    planned = plan(built, "entry_steel_tube,18; spds,150")
    assert (quantities(planned.bill), planned.total) == ({"entry_steel_tube": 75, "spds": 2}, approx(75 * 18 + 300))
    assert (planned.devices.cost(planned.costs).sum(), planned.lines.verdict.tolist()) == (
        approx(planned.total),
        [PASS],
    )


def test_a_line_that_fails_its_check_is_planned_again_until_it_passes():
    """The search counts on the mast's load as it is, but the cable that it lays there is the worse one at a mast.

    That cable has a tested Ia of 100 kA and no data on its sheath, so every flash to the mast damages it. Lead has
    Is = 1,500 V / (8 × 1 Ω/km × √400) by K.47 (A-1). Flashes are densest by the mast, so the new cable starts there.
    """
    routes = route(0, 8000, cable="lead"), route(8000, 8500, cable="lead", ng=8)
    planned = plan(line(*routes, structures=[site(8500, height=25)], INDUCED=False), "cable:tested,1")
    lead, tested = (BURIED_KM / 2.5 * p_itu(current) * 3.1 / 1000 for current in (2 * 1500 / 160, 100))
    mast = 2 * mast_load(25)
    assert planned.after.entries.load == approx([mast])
    assert planned.before.entries.load == approx([mast * p_itu(2 * 2 * 1500 / 160)])
    least = (9000 * lead + mast - 1) / (lead - tested) - 500
    assert least <= planned.total < 1.05 * least
    assert planned.lines.verdict.tolist() == [PASS]


def test_a_line_too_long_for_spds_alone_is_divided_by_fibre():
    """Even with SPDs, the customer's load is 1.2 for each 100 km, so 5 km must be divided to come under 0.04."""
    built = line(route(0, 5000))
    prices = "spds,1; steel_tube,0.001; dielectric,50; converter,9"
    planned = plan(built, prices, target=0.04)
    assert planned.lines.load[0] <= 0.04
    assert 200 <= quantities(planned.bill)["dielectric"] < 2500


def test_a_budget_buys_the_spds_that_do_most_and_then_as_many_metres_as_it_pays_for():
    """The short line needs nothing, so the budget does not cut it short."""
    built = line(route(0, 5000), route(0, -300))
    planned = plan(built, "protective_duct,6; spds,150", budget=300 + 6000)
    assert quantities(planned.bill) == {"spds": 2, "protective_duct": approx(1000, rel=0.01)}
    assert planned.total <= 6300
    assert dict(zip(built.judged.lines.name, planned.lines.cut_short)) == {"1": True, "2": False}


def test_a_plan_for_a_mixed_network_passes_and_its_bill_adds_up():
    built = line(
        route(0, 3000, cable="paper", ng=8),
        route(3000, 6000, installation="aerial", ng=6),
        route(3000, (3000, 2000), rho=900),
        route((3000, 2000), (4000, 2000), cable="pairs", installation="aerial"),
        structures=[site((4000, 2000), height=50)],
        spds=[0],
    )
    prices = "two_wires,1.7; steel_tube,14; support_wire,1.5; bury,12; spds,150; earth,30; entry_steel_tube,18"
    planned = plan(built, prices, target=0.9)
    assert (planned.lines.load <= 0.9).all()
    bill, laid = planned.bill, {}
    for measures, metres in zip(planned.measures, planned.after.sections.length):
        for name in measures.split("+") if measures else ():
            laid[name] = laid.get(name, 0) + metres
    for name, quantity, extra in zip(planned.devices.measure, planned.devices.quantity, planned.devices.extra):
        laid[name] = laid.get(name, 0) + quantity - extra
    laid["spds"] -= 1  # the set at the exchange
    assert dict(zip(bill.totals["measure"], bill.totals["quantity"] - bill.totals["extra_m"])) == approx(laid)
    priced = sum(planned.costs.prices[name] * quantity for name, quantity, _, _ in bill.by_measure())
    sums = [each.sum() for each in (bill.columns["cost"], bill.line_cost, planned.works["cost"])]
    assert [planned.total, *sums] == approx([priced] * 4)
    assert 0 < planned.bound < planned.total


def test_the_bound_counts_the_extension_of_a_wire_at_each_stub():
    """A wire along the whole trunk runs on by 100 m at each of 40 stubs, which is a third of its cost."""
    stubs = [route(at, (at, 20)) for at in range(200, 8001, 200)]
    built = line(route(0, 8200), *stubs, INDUCED=False)
    planned = plan(built, "two_wires,1", target=0.41 * 8200 * BURIED_LOAD)
    metres = 8200 * 0.59 / 0.6
    assert metres + 38 * 100 <= planned.bound <= planned.total <= metres + 42 * 100 + 1
