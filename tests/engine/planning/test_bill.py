"""The bill and the schedule of works, for runs that each test lays itself.

A shield wire runs on for 5√ρ past each end, by K.25 (I-2): 50 m at 100 Ω·m, 100 m at 400 and 150 m at 900.
"""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from pytest import approx

from keraunic.engine.arrays import labels
from keraunic.engine.planning.bill import works_of
from keraunic.tests.support.in_memory import network, route, site
from keraunic.tests.support.planned import Draft, option_names, quantities, rods_by_hand, rows_of

EARTHED = {"installation": "aerial", "cable": "aluminium"}


def line(*routes, **inputs):
    return network(routes, exchanges=[0], INDUCED=False, **inputs)


def totals(draft):
    return rows_of(draft.by_name().bill.totals, "measure", "runs", "quantity", "extra_m", "cost")


def works(draft, checked):
    measures = labels([name or None for name in option_names(draft.terms)], draft.built.rows.option)
    columns = works_of(draft.built.after.sections, measures, checked.bill, draft.terms.costs)
    return rows_of(columns, "line", "src_fid", "measure", "from_m", "to_m", "quantity", "unit", "cost")


@cache
def fork():
    """Make a trunk of 1 km in soil of 400 Ω·m, with branches of 1 km in 100, 900 and 1,600 Ω·m."""
    tips = {100: (2000, 0), 900: (1000, 1000), 1600: (1000, -1000)}
    return line(route(0, 1000), *(route(1000, tip, rho=rho) for rho, tip in tips.items()))


@cache
def two_lines():
    """Draft a plan for two lines, with runs, converters, a protected entry, and an SPD that is there already."""
    routes = [
        route(0, 2000, line="east"),
        route(2000, 3000, line="east", installation="aerial"),
        route(0, -1000, line="west"),
    ]
    built = line(*routes, structures=[site(-1000)], spds=[0])
    prices = "wire,2; bury,12; dielectric,20; converter,400; entry_steel_tube,18; spds,150"
    runs = (1, 700, 1300, "wire"), (1, 1500, 1800, "dielectric"), (2, 600, 1000, "bury+wire"), (3, 200, 500, "wire")
    draft = Draft(built, prices, *runs, entry="steel_tube")
    return draft, draft.as_traced()


def test_a_plan_that_builds_nothing_has_an_empty_bill():
    draft = Draft(fork(), "wire,2")
    checked = draft.by_name()
    assert (checked.bill.by_measure(), rows_of(checked.bill.columns, "line"), works(draft, checked)) == ([], [], [])
    assert (checked.bill.row_cost.tolist(), checked.cost) == ([0, 0, 0, 0], 0)


@pytest.mark.parametrize(("measure", "extra"), [("wire", 200), ("two_wires", 200), ("steel_tube", 0)])
def test_only_a_shield_wire_runs_on_past_both_ends(measure, extra):
    draft = Draft(fork(), f"{measure},3", (1, 200, 700, measure))
    assert totals(draft) == [(measure, 1, 500 + extra, extra, 3 * (500 + extra))]


@pytest.mark.parametrize(
    ("branches", "extra"),
    [
        ([], 100 + 3 * 100),  # it stops at the fork, and runs on into each branch by the trunk's soil
        ([2], 100 + 50 + 2 * 100),
        ([2, 3], 100 + 50 + 150 + 100),
        ([2, 3, 4], 100 + 50 + 150 + 200),
    ],
)
def test_a_wire_runs_on_at_the_end_of_every_branch_by_the_soil_there(branches, extra):
    draft = Draft(fork(), "wire,2", (1, 500, 1000, "wire"), *((each, 0, 300, "wire") for each in branches))
    metres = 500 + 300 * len(branches) + extra
    assert totals(draft) == [("wire", 1, metres, extra, 2 * metres)]


def test_a_wire_runs_on_past_the_exchange_and_past_the_end_of_the_line():
    draft = Draft(line(route(0, 1000), route(1500, 1000, rho=900)), "wire,1", (1, 0, 1000, "wire"), (2, 0, 500, "wire"))
    assert totals(draft) == [("wire", 1, 1500 + 250, 100 + 150, 1750)]


def test_separate_runs_each_have_their_extensions():
    draft = Draft(fork(), "wire,1", (1, 0, 200, "wire"), (1, 600, 900, "wire"))
    assert totals(draft) == [("wire", 2, 500 + 400, 4 * 100, 900)]


def test_a_gap_in_a_named_line_ends_a_run():
    built = network([route(0, 400, line="a"), route(500, 900, line="a")], INDUCED=False)
    draft = Draft(built, "wire,1", (1, 0, 400, "wire"), (2, 0, 400, "wire"))
    assert totals(draft) == [("wire", 2, 800 + 400, 4 * 100, 1200)]


def test_a_wire_is_one_run_where_it_goes_on_under_a_stretch_that_is_buried_with_it():
    built = line(route(0, 500), route(500, 1000, installation="aerial"))
    draft = Draft(built, "wire,1; bury,12", (1, 200, 500, "wire"), (2, 0, 400, "bury+wire"))
    assert totals(draft) == [("bury", 1, 400, 0, 4800), ("wire", 1, 700 + 200, 200, 900)]


def test_a_measure_is_billed_where_the_soil_is_unknown():
    draft = Draft(
        line(route(0, 500, rho=None)), "steel_tube,3; wire,1", (1, 0, 200, "steel_tube"), (1, 200, 500, "wire")
    )
    assert totals(draft) == [("steel_tube", 1, 200, 0, 600), ("wire", 1, 300, 0, 300)]


@pytest.mark.parametrize(("rod", "price"), [("; earth,25", 25), ("", 0.8 * 200)])
def test_an_earthed_sheath_is_billed_the_rods_beyond_one_in_each_earth(rod, price):
    """A rod without a price costs what the table pays for one earth. Three earths stand on 600 m."""
    built = line(route(0, 2000, **EARTHED))
    draft = Draft(built, f"earth_sheath,0.8,200,30{rod}", (1, 700, 1300, "earth_sheath"))
    rods = 3 * (rods_by_hand(30, 400) - 1)
    assert sorted(totals(draft)) == [("earth", 3, rods, 0, rods * price), ("earth_sheath", 1, 600, 0, 480)]


def test_further_rods_are_billed_only_in_the_soil_that_needs_them():
    """The 600 m take two earths, at 150 m and 450 m."""
    built = line(route(0, 200, rho=100, **EARTHED), route(200, 600, rho=50, **EARTHED))
    draft = Draft(built, "earth_sheath,1,400,30; earth,25", (1, 0, 200, "earth_sheath"), (2, 0, 400, "earth_sheath"))
    assert (rods_by_hand(30, 100), rods_by_hand(30, 50)) == (2, 1)
    assert rows_of(draft.by_name().bill.columns, "line", "measure", "runs", "quantity") == [
        ("1", "earth", 1, 1),
        ("1", "earth_sheath", 1, 200),
        ("2", "earth_sheath", 0, 400),
    ]


def test_a_device_that_has_no_price_is_still_counted():
    bill = Draft(fork(), "dielectric,20", (1, 200, 700, "dielectric")).by_name().bill
    assert (quantities(bill), bill.row_cost.sum()) == ({"dielectric": 500, "converter": 2}, approx(500 * 20))


def test_the_bill_has_a_row_for_each_line_and_measure():
    """The entry is 2.5√400 = 50 m long, by IEC 61663-2 (43). The SPD that is there already is not billed."""
    columns = two_lines()[1].bill.columns
    assert rows_of(columns, "line", "measure", "runs", "quantity", "unit", "extra_m", "unit_cost", "cost") == [
        ("east", "bury", 1, 400, "m", 0, 12, 4800),
        ("east", "converter", 2, 2, "each", 0, 400, 800),
        ("east", "dielectric", 1, 300, "m", 0, 20, 6000),
        ("east", "wire", 2, 600 + 400 + 400, "m", 400, 2, 2800),
        ("west", "entry_steel_tube", 1, 50, "m", 0, 18, 900),
        ("west", "spds", 2, 2, "each", 0, 150, 300),
        ("west", "wire", 1, 300 + 200, "m", 200, 2, 1000),
    ]


def test_the_totals_list_the_dearest_measure_first():
    assert two_lines()[1].bill.by_measure() == [
        ("dielectric", approx(300), "m", approx(6000)),
        ("bury", approx(400), "m", approx(4800)),
        ("wire", approx(1900), "m", approx(3800)),
        ("entry_steel_tube", approx(50), "m", approx(900)),
        ("converter", 2, "each", 800),
        ("spds", 2, "each", 300),
    ]


def test_each_row_bears_the_cost_of_what_is_built_on_it():
    draft, checked = two_lines()
    bill, sections = checked.bill, draft.built.after.sections
    columns = {"route": sections.source, "from": sections.start, "laying": bill.laying_cost, "all": bill.row_cost}
    assert [row for row in rows_of(columns, *columns) if row[-1]] == [
        (1, 700, 2 * (300 + 100), 800),
        (1, 1000, 2 * (300 + 100), 800),
        (1, 1500, 20 * 300, 6000 + 400),
        (1, 1800, 0, 400),
        (2, 600, 12 * 400 + 2 * (400 + 200), 6000),
        (3, 200, 2 * (300 + 200), 1000),
        (3, 500, 0, 900 + 2 * 150),
    ]
    assert (bill.line_cost, checked.cost) == (approx([14_400, 2200]), approx(16_600))


def test_the_schedule_lists_each_stretch_and_new_device_in_order_along_the_routes():
    """A stretch has its length on the route, but the cost of its extensions too."""
    assert works(*two_lines()) == [
        ("east", 1, "wire", 700, 1300, 600, "m", 1600),
        ("east", 1, "converter", 1500, 1500, 1, "each", 400),
        ("east", 1, "dielectric", 1500, 1800, 300, "m", 6000),
        ("east", 1, "converter", 1800, 1800, 1, "each", 400),
        ("east", 2, "bury+wire", 600, 1000, 400, "m", 6000),
        ("west", 3, "wire", 200, 500, 300, "m", 1000),
        ("west", 3, "spds", 950, 950, 1, "each", 150),
        ("west", 3, "entry_steel_tube", 1000, 1000, 50, "m", 900),
        ("west", 3, "spds", 1000, 1000, 1, "each", 150),
    ]


def test_the_schedule_divides_a_run_between_its_routes():
    draft = Draft(fork(), "steel_tube,3", (1, 0, 1000, "steel_tube"), (4, 0, 1000, "steel_tube"))
    assert works(draft, draft.by_name()) == [
        ("1", 1, "steel_tube", 0, 1000, 1000, "m", 3000),
        ("4", 4, "steel_tube", 0, 1000, 1000, "m", 3000),
    ]


def test_the_schedule_does_not_join_stretches_across_a_section_that_is_missing():
    """A stored layer may have been filtered. Here the route's second section of four, 0.5 m long, is taken out."""
    draft = Draft(line(route(0, 2), MAX_LENGTH=0.5), "steel_tube,4", (1, 0, 2, "steel_tube"))
    checked, kept = draft.by_name(), np.array([0, 2, 3])
    bill = replace(checked.bill, laying_cost=checked.bill.laying_cost[kept])
    sections, measures = draft.built.after.sections.take(kept), labels(["steel_tube"], 0 * kept)
    columns = works_of(sections, measures, bill, draft.terms.costs)
    assert rows_of(columns, "from_m", "to_m", "cost") == [(0, 0.5, 2), (1, 2, 4)]


def setups(draft):
    return [(route, at) for _, route, measure, at, *_ in works(draft, draft.as_traced()) if measure == "setup"]


def test_each_run_of_one_option_is_set_up_once_however_it_forks():
    runs = (1, 0, 200, "wire"), (1, 500, 1000, "wire"), (2, 0, 300, "wire"), (3, 0, 300, "wire")
    draft = Draft(fork(), "wire,1; steel_tube,14; setup,500", *runs, (3, 300, 600, "steel_tube"))
    assert setups(draft) == [(1, 0), (1, 500), (3, 300)]
    assert ("setup", 3, "each", 1500) in draft.by_name().bill.by_measure()


@pytest.mark.parametrize(("beyond", "count"), [("wire", 1), ("steel_tube", 2)])
def test_runs_of_one_option_that_meet_between_two_exchanges_are_set_up_once(beyond, count):
    built = network([route(0, 2000)], exchanges=[0, 2000], INDUCED=False)
    assert (
        len(setups(Draft(built, "wire,1; steel_tube,9; setup,9", (1, 700, 1000, "wire"), (1, 1000, 1300, beyond))))
        == count
    )


def test_converters_at_the_ends_of_a_run_need_no_set_up_of_their_own():
    """The run ends at a fork, so a converter stands at the start of each branch."""
    draft = Draft(fork(), "dielectric,20; converter,400; setup,500", (1, 500, 1000, "dielectric"))
    assert (quantities(draft.by_name().bill)["converter"], setups(draft)) == (4, [(1, 500)])


@pytest.mark.parametrize(
    ("runs", "at"), [([], [950, 1000]), ([(1, 700, 950, "wire")], [700, 1000]), ([(1, 800, 1000, "wire")], [800])]
)
def test_a_place_with_devices_is_set_up_once_unless_a_run_touches_it(runs, at):
    """The entry and one set stand at 1,000 m, and the second set 2.5√400 = 50 m before. Existing SPDs need no crew."""
    built = line(route(0, 1000), structures=[site(1000)], spds=[0])
    draft = Draft(built, "wire,1; entry_steel_tube,18; spds,150; setup,500", *runs, entry="steel_tube")
    assert setups(draft) == [(1, each) for each in at]
    checked = draft.as_traced()
    assert sum(row[-1] for row in works(draft, checked)) == approx(checked.cost)


def test_an_exchange_is_one_place_although_its_cables_start_apart():
    built = line(route(5, 1000, **EARTHED), route(-5, -1000, **EARTHED))
    draft = Draft(built, "support_wire,1; spds,150; setup,500", *((each, 795, 995, "support_wire") for each in (1, 2)))
    billed = quantities(draft.as_traced().bill)
    assert (billed["spds"], billed["setup"]) == (4, 2 + 1)
