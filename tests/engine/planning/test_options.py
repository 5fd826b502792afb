"""Which measures can be built where, what they cost by the metre, and what they change. The rules are docs/plans.md."""

from functools import cache

import numpy as np
import pytest
from pytest import approx

from keraunic.engine.planning.options import Option, built, entry_choices, rods_in_each_earth
from keraunic.engine.planning.prices import price_per_end, price_per_metre
from keraunic.engine.risk.entries import ENTRY_MEASURES
from keraunic.engine.standards.cable import INSTALLATIONS
from keraunic.engine.standards.editions import DOCUMENTS
from keraunic.engine.standards.protection import protection_text
from keraunic.tests.support.in_memory import network, route
from keraunic.tests.support.planned import costs_of, option_names, rods_by_hand, terms_of

AERIAL = {"installation": "aerial"}
KINDS = {
    "buried": {},
    "aerial": {**AERIAL, "ce": 0.5},
    "hilltop": {**AERIAL, "ce": 2},
    "mixed": {"installation": "mixed"},
    "wired": {"protection": "wire"},
    "lead": {"cable": "lead"},
    # One rod has 0.42 Ω for each Ω·m, so it reaches 30 Ω in clay. In rock, 200 rods do not.
    "on_rock": {**AERIAL, "cable": "aluminium", "rho": 10_000},
    "on_loam": {**AERIAL, "cable": "aluminium"},
    "on_clay": {**AERIAL, "cable": "aluminium", "rho": 50},
    "armoured": {"cable": "fibre-armoured"},
    "metal_free": {"cable": "dielectric"},
    "radio": {"installation": "radio"},
    "submarine": {"installation": "submarine"},
}
EARTHS = "earth_sheath,0.8,200,30"
PRICES = f"wire,1; two_wires,1.7; steel_tube,14; bury,12; dielectric,20; cable:aluminium,7; cable:lead,11; {EARTHS}"
IN_THE_AIR = "aerial hilltop mixed on_rock on_loam on_clay"
ALUMINIUM, LEAD, DIELECTRIC, ARMOURED = 1, 2, 3, 4  # their rows in resources/cables.csv


@cache
def samples(*kinds):
    """Make a network with one section of each of these kinds, or of every kind."""
    routes = [route((0, 50 * y), (100, 50 * y), line=kind, **KINDS[kind]) for y, kind in enumerate(kinds or KINDS)]
    return network(routes, INDUCED=False)


def suited(option, prices=PRICES):
    sections = samples().assessment.sections
    return {sections.line_names[line] for line in sections.line[option.suits(sections, costs_of(samples(), prices))]}


def with_options(**options):
    """Build an option on the section of each named kind."""
    sample = samples(*options)
    sections = sample.assessment.sections
    chosen = np.array([list(options).index(sections.line_names[line]) for line in sections.line])
    return built(sections, list(options.values()), chosen, costs_of(sample, PRICES))


@pytest.mark.parametrize(
    ("option", "kinds"),
    [
        (Option(laid="steel_tube"), "buried wired lead armoured"),
        (Option(laid="wire"), "buried lead armoured"),
        (Option(laid="support_wire"), IN_THE_AIR),
        (Option(bury=True), IN_THE_AIR),
        (Option(bury=True, laid="wire"), IN_THE_AIR),
        (Option(bury=True, laid="support_wire"), ""),
        (Option(earth=True), "on_loam on_clay"),
        (Option(cable=LEAD, earth=True), "aerial hilltop mixed on_loam on_clay"),
        (Option(cable=LEAD), f"buried wired {IN_THE_AIR}"),
        (Option(cable=ARMOURED), ""),
        (Option(cable=DIELECTRIC), f"buried wired lead armoured {IN_THE_AIR}"),
    ],
)
def test_a_measure_is_offered_only_where_it_can_be_built_and_is_not_there_yet(option, kinds):
    assert suited(option) == set(kinds.split())


def test_ruling_out_converters_keeps_fibre_out_of_copper():
    assert suited(Option(cable=DIELECTRIC), f"{PRICES}; converter,no") == {"armoured"}
    assert "buried" in suited(Option(cable=LEAD), f"{PRICES}; converter,no")


def test_ruling_out_further_rods_leaves_earths_where_one_rod_will_do():
    assert suited(Option(earth=True), f"{PRICES}; earth,no") == {"on_clay"}


def test_measures_combine_and_their_prices_add():
    costs, option = costs_of(samples(), PRICES), Option(bury=True, cable=LEAD, laid="two_wires")
    assert (option.measures(costs), option.price(costs)) == (["bury", "cable:lead", "two_wires"], approx(12 + 11 + 1.7))
    assert (Option().measures(costs), Option().price(costs)) == ([], 0)


def test_only_a_shield_wire_is_paid_for_past_the_ends_of_its_run():
    costs = costs_of(samples(), PRICES)
    options = [Option(bury=True, laid="two_wires"), Option(laid="wire"), Option(laid="steel_tube"), Option(bury=True)]
    sections = samples("buried").assessment.sections
    assert [price_per_end(each, sections, costs).item() for each in options] == approx([1.7 * 100, 100, 0, 0])


def test_an_earthed_sheath_costs_more_where_its_soil_takes_more_rods():
    sample = samples("on_loam", "on_clay")
    sections, costs = sample.assessment.sections, costs_of(sample, f"{PRICES}; earth,30")
    rods = [rods_by_hand(30, rho) for rho in sections.rho]
    assert rods_in_each_earth(sections.rho, costs).tolist() == rods
    assert price_per_metre(Option(earth=True), sections, costs) == approx(
        [0.8 + (each - 1) * 30 / 200 for each in rods]
    )
    assert price_per_metre(Option(bury=True), sections, costs) == approx([12, 12])


def test_an_earth_with_no_resistance_to_reach_is_one_rod():
    assert rods_in_each_earth(np.array([50, 10_000]), costs_of(samples(), "earth_sheath,1,200")).tolist() == [1, 1]


@pytest.mark.parametrize(
    ("option", "wanted", "holds"),
    [
        (Option(bury=True, laid="wire"), Option(bury=True), True),
        (Option(bury=True, cable=LEAD), Option(cable=LEAD), True),
        (Option(laid="wire"), Option(bury=True), False),
        (Option(cable=ALUMINIUM), Option(cable=LEAD), False),
        (Option(cable=DIELECTRIC), Option(bury=True, cable=LEAD), True),
    ],
)
def test_an_option_meets_a_demand_with_the_same_cable_and_burial_or_with_fibre(option, wanted, holds):
    assert option.holds(wanted, samples().assessment.sections) == holds


@pytest.mark.parametrize(
    ("kinds", "prices", "offered"),
    [
        (["buried"], "wire,1; steel_tube,no; bury,1; support_wire,1", "wire"),
        (["on_loam"], "wire,1; support_wire,1", "support_wire"),
        (["on_loam"], f"wire,1; bury,1; {EARTHS}", "earth_sheath bury bury+wire"),
        (["aerial"], "wire,1; bury,1; dielectric,1", "dielectric bury bury+wire"),
        (["buried"], "wire,1; cable:lead,1", "wire cable:lead cable:lead+wire"),
        (["on_rock"], EARTHS, ""),
        (["on_rock", "on_clay"], EARTHS, "earth_sheath"),
    ],
)
def test_every_useful_combination_of_priced_measures_is_offered_after_building_nothing(kinds, prices, offered):
    nothing, *others = option_names(terms_of(samples(*kinds), prices))
    assert (nothing, sorted(others)) == ("", sorted(offered.split()))


def test_an_entry_is_offered_only_with_a_price_of_its_own():
    def offered(prices):
        return [(ENTRY_MEASURES[entry], spds) for entry, spds in entry_choices(costs_of(samples(), prices))]

    assert offered("steel_tube,1; entry_wire,1") == [(None, False), ("wire", False)]
    assert offered("entry_wire,1; spds,1") == [(None, False), (None, True), ("wire", False), ("wire", True)]


def test_a_buried_cable_loses_its_height_and_its_ce_except_on_a_hilltop():
    bury = Option(bury=True)
    after = with_options(aerial=bury, hilltop=bury, mixed=bury, on_loam=Option())
    assert [INSTALLATIONS[each] for each in after.installation] == ["buried", "buried", "buried", "aerial"]
    assert after.ce.tolist() == [1, 2, 1, 1]
    assert after.height == approx([np.nan, np.nan, np.nan, 6], nan_ok=True)
    assert not after.mixed.any()


def test_a_route_that_is_both_aerial_and_buried_stays_so_unless_it_is_buried():
    assert with_options(mixed=Option(cable=LEAD), aerial=Option(bury=True)).mixed.tolist() == [True, False]


def test_existing_protection_stays_beside_the_new():
    after = with_options(buried=Option(laid="two_wires"), wired=Option(laid="steel_tube"), lead=Option())
    found = [protection_text(after.protections[each]) for each in after.protection]
    assert found == ["two_wires", "wire; steel_tube", None]


def test_a_new_cable_is_judged_by_the_document_for_its_medium():
    after = with_options(buried=Option(cable=LEAD), wired=Option(cable=DIELECTRIC))
    assert after.of_cable(lambda cable: cable.name).tolist() == ["lead", "dielectric"]
    assert [DOCUMENTS[each].name for each in after.document] == ["K.47", "K.25"]


def test_new_earths_have_the_spacing_and_resistance_of_the_cost_table():
    after = with_options(on_loam=Option(earth=True), on_clay=Option())
    assert [*after.earth_spacing, *after.earth_resistance] == approx([200, np.nan, 30, np.nan], nan_ok=True)
