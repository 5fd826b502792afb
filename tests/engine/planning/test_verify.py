"""A plan is judged afresh with its devices, and gets the SPDs against surges that it then needs.

SPDs at a point leave a hundredth of its risk, by IEC 61663-2 7.2.2. A steel tube does the same, by its table 3.
"""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from pytest import approx

from keraunic.engine.notes import Note
from keraunic.engine.planning import verify
from keraunic.engine.risk.media import METALLIC
from keraunic.tests.support.in_memory import network, route, site
from keraunic.tests.support.planned import (
    BURIED_LOAD,
    CABLES,
    CUSTOMER_LOAD,
    NO_PAIRS,
    Draft,
    mast_load,
    places,
    quantities,
    rods_by_hand,
)

PRICES = "steel_tube,14; dielectric,20; entry_steel_tube,18; spds,150; converter,400; earth,30"
RODS = rods_by_hand(12, 400)  # at the end of 4 km of paper cable, which test_devices.py works out


def line(*routes, cables=CABLES, **inputs):
    return network(routes, exchanges=[0], CATALOGUE=cables, **inputs)


@cache
def shield_then_bare(metres, *, pairs=False):
    """Make a line that needs SPDs where its shield of 4 km ends, and at the customer. The first spare the exchange.

    By IEC 61663-2 (2) and table D.2, the joint's load is 7.7 for each km of its Lc, which is 0.2 km and half the bare
    cable. The customer's is 2.5 for each km of half the line.
    """
    return line(route(0, 4000, cable="paper"), route(4000, 4000 + metres), cables=CABLES if pairs else NO_PAIRS)


def devices_of(checked):
    return places(checked.devices, checked.built)


def test_a_check_by_name_adds_up_each_lines_sections_and_structures():
    routes = [route(0, 1000, line="b"), route(1000, 1500, line="b"), route((0, 500), (800, 500), line="a")]
    built = network([*routes, route((0, 900), (100, 900), line="c", ng=None)], structures=[site(1500, height=40)])
    checked = Draft(built, PRICES, (1, 0, 400, "steel_tube")).by_name()
    names = built.judged.lines.name.tolist()
    assert [checked.built.after.sections.line_names[each] for each in checked.line] == names
    direct = {"a": 800 * BURIED_LOAD, "b": (1100 + 400 * 0.01) * BURIED_LOAD + mast_load(40), "c": 0}
    assert dict(zip(names, checked.direct[METALLIC])) == approx(direct)
    assert dict(zip(names, checked.structures[METALLIC])) == approx({"a": 0, "b": mast_load(40), "c": 0})
    assert (checked.induced.tolist(), checked.worst.tolist()) == ([0, 0, 0], checked.direct[METALLIC].tolist())
    assert checked.cost == approx(400 * 14)


def test_a_check_as_traced_counts_structures_in_both_criteria():
    """Criterion (11) adds them to direct flashes, and (10) to surges. Work on the trunk counts for both lines."""
    built = line(route(0, 300), route(300, 500), route(300, (300, 100)), structures=[site(500, height=20)])
    checked = Draft(built, PRICES, (1, 0, 200, "steel_tube")).as_traced()
    order = np.argsort(built.judged.lines.name)
    metres, structures = np.array([500, 400]), np.array([mast_load(20), 0])
    assert checked.structures[METALLIC, order] == approx(structures)
    assert checked.direct[METALLIC, order] == approx((metres - 200 * 0.99) * BURIED_LOAD + structures)
    assert checked.induced[order] == approx(metres * CUSTOMER_LOAD + structures)
    assert checked.worst.tolist() == checked.induced.tolist()
    assert (devices_of(checked), checked.cost) == ([], approx(200 * 14))


def test_a_line_that_is_not_found_again_takes_no_other_lines_loads(monkeypatch):
    built = line(route(0, 500), route(0, -500), structures=[site(500, height=20), site(-500, height=20)])
    monkeypatch.setattr(verify, "_matched", lambda *_: np.array([-1, 1]))
    checked = Draft(built, PRICES).as_traced()
    assert checked.line.tolist() == [-1, 1]
    assert (checked.direct[METALLIC, 0], checked.induced[0], checked.structures[METALLIC, 0]) == (0, 0, 0)


def test_routes_that_meet_only_by_the_names_of_their_nodes_still_meet_in_the_plan():
    built = line(route(0, 300, start="A", end="B", network="n"), route(400, 600, start="B", end="C", network="n"))
    checked = Draft(built, PRICES, (1, 0, 200, "steel_tube")).as_traced()
    assert checked.direct[METALLIC] == approx([(500 - 200 * 0.99) * BURIED_LOAD])


def test_named_lines_each_pay_for_their_own_spds_at_a_structure_and_traced_lines_share_a_set():
    routes = [route(0, 300, line="a"), route(300, 600, line="b")]
    named = Draft(network(routes, structures=[300], INDUCED=False), PRICES, entry="steel_tube")
    traced = Draft(line(*routes, structures=[300], INDUCED=False), PRICES, entry="steel_tube")
    sets = [quantities(each.bill)["spds"] for each in (named.by_name(), named.as_traced(), traced.as_traced())]
    assert sets == [4, 4, 3]


def test_each_end_that_surges_overload_gets_a_set_of_spds():
    checked = Draft(line(route(0, 2000)), PRICES).as_traced()
    found = places(checked.devices, checked.built, "after")
    assert found == [("spds", "surges", 1, 0, True), ("spds", "surges", 1, 2000, False)]
    assert (*checked.induced, checked.cost) == approx([2000 * CUSTOMER_LOAD * 0.01, 2 * 150])


def test_no_spds_are_bought_where_surges_are_not_judged():
    assert devices_of(Draft(line(route(0, 2000), INDUCED=False), PRICES).as_traced()) == []


def test_existing_spds_count_and_are_not_bought_again():
    checked = Draft(line(route(0, 2000), spds=[0]), PRICES, (1, 500, 900, "steel_tube")).as_traced()
    assert devices_of(checked) == [("spds", "existing", 1, 0), ("spds", "surges", 1, 2000)]
    assert (*checked.induced, checked.cost) == approx([2000 * CUSTOMER_LOAD * 0.01, 400 * 14 + 150])


def test_the_spds_of_an_entry_serve_against_surges_too():
    checked = Draft(line(route(0, 2000), structures=[2000]), PRICES, entry="steel_tube").as_traced()
    assert [each for each in devices_of(checked) if each[1] == "surges"] == [("spds", "surges", 1, 0)]


@pytest.mark.parametrize(("spds", "joints"), [("", [800, 1300]), ("; spds,no", [])])
def test_spds_without_a_price_go_only_to_the_plans_own_joints_and_nowhere_if_ruled_out(spds, joints):
    """Only joints fail: the converters, each on 800 m of copper, and an old joint on the other line."""
    built = line(route(0, 2100), route(0, -2000, cable="paper"), route(-2000, -4000, cable="pairs"))
    checked = Draft(built, f"dielectric,20{spds}", (1, 800, 1300, "dielectric")).as_traced()
    assert checked.induced.max() > 1
    assert [each for each in devices_of(checked) if each[0] == "spds"] == [("spds", "surges", 1, at) for at in joints]


def test_new_spds_on_a_shield_are_billed_and_judged_with_their_earth():
    checked = Draft(shield_then_bare(400), PRICES).as_traced()
    assert quantities(checked.bill) == {"spds": 2, "earth": RODS}
    assert checked.cost == 2 * 150 + RODS * 30
    assert not checked.network.judged.lines.notes[Note.SHIELD_NEEDS_EARTH].any()


def test_ruling_out_earths_rules_out_the_spds_that_would_need_one():
    checked = Draft(shield_then_bare(400), "spds,150; earth,no").as_traced()
    assert devices_of(checked) == [("spds", "surges", 2, 400)]
    assert checked.induced > 1


def test_ruling_out_earths_leaves_the_spds_on_a_shield_that_need_none():
    """After 1 km the shield bears 1,500 V / 5 Ω = 300 A, and 50 SPDs inject 200 A: IEC 61663-2 (B.3)."""
    checked = Draft(line(route(0, 1000, cable="paper"), route(1000, 2000)), "spds,150; earth,no").as_traced()
    assert (quantities(checked.bill), checked.induced[0] < 1) == ({"spds": 2}, True)


@pytest.mark.parametrize(("earth", "earths"), [("earth,30", [3950]), ("earth,no", [])])
def test_an_entrys_spds_on_a_shield_get_an_earth_but_existing_spds_do_not(earth, earths):
    """Both stand over 1.5 km along the shield, beyond which annex B asks for an earth."""
    built = line(route(0, 4000, cable="paper"), structures=[4000], spds=[3949.5])
    checked = Draft(built, f"entry_steel_tube,18; {earth}", entry="steel_tube").as_traced()
    assert [at for measure, *_, at in devices_of(checked) if measure == "earth"] == earths


@pytest.mark.parametrize(
    ("prices", "max_rods", "bought"),
    [
        ("spds,150; earth,7", RODS, {"spds": 2, "earth": RODS}),
        ("spds,150; earth,8", RODS, {"spds": 3}),
        ("spds,150; earth,7", RODS - 1, {"spds": 3}),
        ("spds,150; earth,no", RODS, {"spds": 3}),
    ],
)
def test_a_set_at_the_exchange_replaces_rods_that_are_dearer_too_many_or_ruled_out(prices, max_rods, bought):
    """The 20 rods cost 140 or 160. With the pairs, Uk is 200 A × 4 km × 1.3 Ω/km, under 1.5 kV: IEC 61663-2 F.2.1.2."""
    draft = Draft(shield_then_bare(400, pairs=True), prices)
    draft.terms = replace(draft.terms, max_rods=max_rods)
    checked = draft.as_traced()
    assert (quantities(checked.bill), checked.induced[0] < 1) == (bought, True)
    assert not checked.network.judged.lines.notes[Note.SHIELD_NEEDS_EARTH].any()


def test_a_set_at_the_exchange_spares_an_entrys_spds_their_earth_on_a_line_that_needs_no_set_itself():
    draft = Draft(line(route(0, 4000, cable="paper"), structures=[4000]), PRICES, entry="steel_tube")
    assert [each for each in devices_of(draft.as_traced(np.inf)) if each[1] == "surges"] == [("spds", "surges", 1, 0)]


@pytest.mark.parametrize("lenient", [np.inf, 2000 * CUSTOMER_LOAD + 1e-6])
@pytest.mark.parametrize("strict", [0, 1])
def test_each_of_todays_lines_has_its_own_target_however_the_plan_numbers_them(monkeypatch, strict, lenient):
    built, targets = line(route(0, 2000), route(0, -2000)), np.where(np.arange(2) == strict, 1, lenient)
    monkeypatch.setattr(verify, "_matched", lambda *_: np.array([1, 0]))
    checked = Draft(built, PRICES).as_traced(targets)
    assert checked.induced[[strict, 1 - strict]] == approx(2000 * CUSTOMER_LOAD * np.array([0.01, 1]))
    assert checked.cost == 2 * 150
