"""Where a plan's converters, protected entries, SPDs and earths stand, and how many of each it takes.

A protected entry is 2.5√ρ long, by IEC 61663-2 (43): 50 m at 400 Ω·m and 75 m at 900.
"""

import numpy as np
import pytest
from pytest import approx

from keraunic.engine.planning.devices import (
    EXISTING,
    SURGES,
    Devices,
    at_entries,
    converters,
    existing_spds,
    node_places,
)
from keraunic.engine.planning.earths import shield_earths
from keraunic.tests.support.in_memory import network, route, site
from keraunic.tests.support.planned import CABLES, NO_PAIRS, Draft, costs_of, places, quantities, rods_by_hand, rows_of

PRICES = "wire,1; dielectric,20; entry_wire,2; entry_steel_tube,18; spds,150; earth,30"


def line(*routes, exchange=0, cables=CABLES, **inputs):
    return network(routes, exchanges=[exchange], CATALOGUE=cables, **inputs)


def converters_of(built, *runs):
    draft = Draft(built, PRICES, *runs)
    return places(converters(draft.built, draft.fragments), draft.built, "after")


def entry_devices(draft, *columns, shared=True):
    return places(at_entries(draft.built, draft.terms.costs, shared=shared), draft.built, *columns)


def earths_for_spds_everywhere(built):
    """List the earths that SPDs at every node would need, as their distance, their resistance and their rods."""
    nodes, earths = shield_earths(built, np.ones(built.traced.graph.node_count, dtype=bool))
    assert node_places(built, nodes)[1] == approx(earths.at)
    return rows_of(vars(earths), "at", "earth", "quantity")


def test_a_new_device_costs_its_price_times_its_quantity_and_an_existing_one_nothing():
    place = np.array([0]), np.array([0.0]), np.array([True])
    new, old = Devices.of("earth", SURGES, place, quantity=8), Devices.of("spds", EXISTING, place)
    devices = Devices.join([new, old, Devices.of("spds", SURGES, place)])
    assert devices.cost(costs_of(line(route(0, 100)), PRICES)).tolist() == [8 * 30, 0, 150]
    assert devices.extra.tolist() == [0, 0, 0]


@pytest.mark.parametrize(("exchange", "after"), [(0, True), (1000, False)])
def test_fibre_in_copper_has_a_converter_at_each_end(exchange, after):
    assert converters_of(line(route(0, 1000), exchange=exchange), (1, 300, 600, "dielectric")) == [
        ("converter", "fibre", 1, 300, after),
        ("converter", "fibre", 1, 600, after),
    ]


def test_fibre_needs_no_converter_at_the_ends_of_its_line():
    found = converters_of(line(route(0, 1000)), (1, 0, 200, "dielectric"), (1, 700, 1000, "dielectric"))
    assert [at for *_, at, _ in found] == [200, 700]


def test_fibre_that_ends_at_a_fork_has_a_converter_for_each_copper_branch():
    built = line(route(0, 500), route(500, 1000), route(500, (500, 500)), route(500, (500, -500)))
    found = converters_of(built, (1, 0, 500, "dielectric"), (3, 0, 500, "dielectric"))
    assert [(source, at) for _, _, source, at, _ in found] == [(2, 0), (4, 0)]


def test_no_converter_is_bought_where_copper_met_fibre_already():
    built = line(route(0, 500), route(500, 1000, cable="fibre-armoured"), route(1000, 1500))
    assert converters_of(built, (2, 0, 200, "dielectric")) == []


def test_no_converter_is_bought_at_a_gap_in_a_named_line():
    built = network([route(0, 400, line="a"), route(500, 900, line="a")])
    assert converters_of(built, (1, 0, 400, "dielectric")) == []


@pytest.mark.parametrize(("mast", "second"), [(1000, 925), (0, 75)])
def test_a_protected_entry_has_one_set_of_spds_at_the_structure_and_one_where_it_ends(mast, second):
    """The tube's 75 m are printed in IEC 61663-2 F.2.1.3. Each set stands on the side of the protected length."""
    draft = Draft(line(route(0, 1000, rho=900), structures=[mast]), PRICES, entry="steel_tube")
    assert entry_devices(draft, "after", "quantity", "extra") == sorted(
        [
            ("entry_steel_tube", "entry", 1, mast, mast < second, 75, 0),
            ("spds", "entry", 1, mast, mast < second, 1, 0),
            ("spds", "entry", 1, second, second < mast, 1, 0),
        ]
    )


def test_an_entry_wire_runs_on_past_its_far_end():
    """By 5√400 = 100 m: K.25 (I-2)."""
    draft = Draft(line(route(0, 1000), structures=[1000]), PRICES, entry="wire")
    assert entry_devices(draft, "quantity", "extra")[0] == ("entry_wire", "entry", 1, 1000, 50 + 100, 100)


def test_an_aerial_cable_is_buried_for_its_entry_if_that_has_a_price():
    built = line(route(0, -1000), route(0, 1000, installation="aerial"), structures=[-1000, 1000])
    priced, unpriced = (Draft(built, each, entry="steel_tube") for each in (f"{PRICES}; bury,12", PRICES))
    assert [each for each in entry_devices(priced, "quantity", "extra") if each[0] == "bury"] == [
        ("bury", "entry", 2, 1000, 50, 0)
    ]
    assert {each[0] for each in entry_devices(unpriced)} == {"entry_steel_tube", "spds"}


@pytest.mark.parametrize(("ends", "at"), [((1000, 1040), 0), ((1040, 1000), 40)])
def test_the_second_set_stands_at_the_end_of_a_route_that_is_shorter_than_the_entry(ends, at):
    built = line(route(0, 1000), route(*ends), route(0, -500), structures=[1040], MAX_LENGTH=20, SNAP=5)
    found = entry_devices(Draft(built, PRICES, entry="steel_tube"))
    assert found[1:] == sorted([("spds", "entry", 2, 40 - at), ("spds", "entry", 2, at)])


@pytest.mark.parametrize("mast", [0, 1000])
def test_in_unknown_soil_an_entry_has_no_length_so_both_its_sets_stand_at_the_structure(mast):
    """By IEC 61663-2 annex C, SPDs help an aerial shield whatever the soil."""
    built = line(route(0, 1000, cable="pairs", installation="aerial", rho=None), structures=[mast], STANDARD=1)
    assert entry_devices(Draft(built, PRICES, spds=True)) == [("spds", "entry", 1, mast)] * 2


@pytest.mark.parametrize(("cut", "row"), [(980, 1), (950, 2)])
def test_the_second_set_is_on_the_row_that_holds_its_place_and_at_a_cut_on_the_protected_side(cut, row):
    draft = Draft(line(route(0, 1000), structures=[1000]), PRICES, (1, 700, cut, "wire"), entry="steel_tube")
    devices = at_entries(draft.built, draft.terms.costs, shared=True)
    assert sorted(rows_of(vars(devices), "measure", "at", "row"))[1:] == [("spds", 950, row), ("spds", 1000, 2)]


@pytest.mark.parametrize(("shared", "sets"), [(True, 1 + 2), (False, 2 + 2)])
def test_a_structure_has_an_entry_for_each_line_that_enters_but_shared_lines_share_its_spds(shared, sets):
    draft = Draft(line(route(0, 1000), route(1000, 2000), structures=[1000]), PRICES, entry="steel_tube")
    assert [each[0] for each in entry_devices(draft, shared=shared)] == ["entry_steel_tube"] * 2 + ["spds"] * sets


def test_an_entry_from_an_earlier_plan_is_not_bought_again():
    first = Draft(line(route(0, 1000), structures=[1000]), PRICES, entry="wire").as_traced().network
    assert entry_devices(Draft(first, PRICES)) == []
    assert entry_devices(Draft(first, PRICES, entry="steel_tube")) == [("entry_steel_tube", "entry", 1, 1000)]


def test_existing_spds_keep_their_places_and_values_on_the_rows_of_the_plan():
    built = line(route(0, 2000), spds=[site(0), site(1700, count=20, earth=12)])
    draft = Draft(built, PRICES, (1, 200, 1500, "wire"))
    devices = existing_spds(built, draft.built)
    assert places(devices, draft.built, "row") == [("spds", "existing", 1, 0, 0), ("spds", "existing", 1, 1700, 3)]
    placed = devices.placed(draft.built.after.sections).take(np.argsort(devices.at))
    assert [*placed.count, *placed.path] == approx([np.nan, 20, np.nan, 12], nan_ok=True)


def test_an_earth_from_an_earlier_plan_is_kept_beside_its_spds():
    """Its 12 Ω are worked out in the next test."""
    first = Draft(line(route(0, 4000, cable="paper"), route(4000, 5000), cables=NO_PAIRS), PRICES).as_traced().network
    built = Draft(first, PRICES).built
    devices = existing_spds(first, built)
    (earth,) = np.flatnonzero(devices.measure == "earth")
    assert (devices.reason[earth], devices.earth[earth]) == (EXISTING, approx(12))
    placed = devices.placed(built.after.sections)
    assert placed.is_spd.tolist() == (devices.measure == "spds").tolist()
    assert earths_for_spds_everywhere(first) == []


def test_spds_on_a_shield_get_the_earth_of_annex_b_in_rods():
    """By IEC 61663-2 (B.1) to (B.4), 50 SPDs inject 200 A. After 4 km of 5 Ω/km, Is is 1,500 V / 20 Ω = 75 A.

    After 1 km, Is is 300 A, which needs no earth. Nor do the ends of the line.
    """
    built = line(route(0, 4000, cable="paper"), route(4000, 5000), cables=NO_PAIRS, spds=[1000])
    ohms = 20 * 75 / (200 - 75)
    assert [each[1:] for each in earths_for_spds_everywhere(built)] == [(ohms, rods_by_hand(ohms, 400))]


@pytest.mark.parametrize(("ohms", "earths"), [(11.9, 0), (12.1, 1)])
def test_an_earth_is_bought_unless_one_that_is_good_enough_is_there(ohms, earths):
    built = line(route(0, 4000, cable="paper"), route(4000, 5000), cables=NO_PAIRS, spds=[site(4000, earth=ohms)])
    assert len(earths_for_spds_everywhere(built)) == earths


@pytest.mark.parametrize(
    ("rho", "rods"), [(10_000, rods_by_hand(12, 10_000)), (100_000, rods_by_hand(12, 100_000)), (None, 1)]
)
def test_an_earth_is_billed_all_its_rods_and_one_in_unknown_soil(rho, rods):
    built = line(route(0, 4000, cable="paper", rho=rho), route(4000, 5000, rho=rho), cables=NO_PAIRS)
    assert [each[2] for each in earths_for_spds_everywhere(built)] == [rods]


def test_fibre_that_meets_copper_in_the_middle_between_two_exchanges_has_a_converter():
    built = network([route(0, 2000)], exchanges=[0, 2000], INDUCED=False)
    draft = Draft(built, PRICES, (1, 1000, 2000, "dielectric"))
    assert quantities(draft.as_traced().bill) == approx({"dielectric": 1000, "converter": 1})
