"""The conventional length Lc = Ke·Ks·Ki·L that a point sees: IEC 61663-2 (1), (2), table 1 and 5.3."""

from math import log, pi

import pytest
from pytest import approx

from keraunic.engine.network.induced.exposure import run_kind
from keraunic.engine.notes import Note
from keraunic.tests.support.by_hand import TD_ROOT_RHO, ks
from keraunic.tests.support.in_memory import layer, lines_of, network, points_of, route, table

CABLES = table("""
name,medium,type,R_ohm_km,Ub_kV,insulation,soil_contact
screen,metallic,shielded,5,5,plastic,
soil,metallic,shielded,2,1.5,paper,yes
no-ohms,metallic,shielded,,5,plastic,
no-volts,metallic,shielded,5,,plastic,
unknown,metallic,unshielded,,,,
bare-in-soil,metallic,unshielded,5,,plastic,yes
hybrid,hybrid,D,,,plastic,
""")
AERIAL = {"installation": "aerial"}
EARTHED = {"cable": "screen", "earth_spacing": 200, "earth_resistance": 50}
ASSUMPTIONS = {
    *(Note.ROD_ASSUMED, Note.NO_SHEATH_RESISTANCE, Note.TYPICAL_BREAKDOWN),
    *(Note.NO_INSULATION, Note.SOIL_CONTACT, Note.NO_EXPOSURE, Note.INDUCED_BORROWED),
}


def seen_from_a_drop(*routes):
    """Return the Lc that some routes from 0 to 1,000 add to the end of 100 m of unshielded aerial cable."""
    built = network([*routes, route(1000, 1100, **AERIAL)], exchanges=[0], CATALOGUE=CABLES)
    return points_of(built)["TS", 1100].length - 100


@pytest.mark.parametrize(
    ("values", "factor"),
    [
        (AERIAL, 1),
        ({}, 0.5),
        ({"ke": 0.1}, 0.1 * 0.5),
        ({"cable": "screen"}, ks(5) * 0.5),
        ({"cable": "screen", **AERIAL}, ks(5)),
        (EARTHED, ks(5) * 0.5),
        ({"cable": "no-ohms"}, 0.5),
        ({"cable": "bare-in-soil"}, 0.5),
        ({"installation": "aerial;buried"}, 1),
        ({"installation": "submarine"}, 0),
    ],
)
def test_a_cable_s_own_ends_see_it_by_its_surroundings_shield_and_installation(values, factor):
    point = points_of(network([route(0, 1000, **values)], CATALOGUE=CABLES))["TS", 1000]
    assert (point.length, point.frequency) == approx((1000 * factor, 4.6e-6 * TD_ROOT_RHO * 1000 * factor))


@pytest.mark.parametrize(
    ("values", "factor"),
    [
        ({"cable": "screen"}, 0.5),
        ({"cable": "soil"}, ks(2) * 0.5),
        ({"cable": "soil", **AERIAL}, 1),
        ({**EARTHED, **AERIAL}, 0.5),
        ({**EARTHED, **AERIAL, "earth_resistance": 50.5}, 1),
        ({**EARTHED, **AERIAL, "earth_spacing": None}, 1),
        ({**EARTHED, **AERIAL, "earth_spacing": 1000}, 0.5),
        ({**EARTHED, **AERIAL, "earth_spacing": 1010}, 1),
    ],
)
def test_an_unshielded_point_gains_from_a_shield_only_in_the_soil_or_earthed_at_both_ends(values, factor):
    assert seen_from_a_drop(route(0, 1000, **values)) == approx(1000 * factor)


@pytest.mark.parametrize(("share", "factor"), [(0.99, 0.5), (1.01, 1)])
def test_an_earth_of_unknown_resistance_is_one_rod_in_the_local_soil(share, factor):
    """IEC 61663-1 (B.6), for a rod of 2.4 m and 8 mm: the resistivity at which it has 50 Ω."""
    rho = share * 50 * 2 * pi * 2.4 / log(2 * 2.4 / 0.008)
    shield = route(0, 1000, cable="screen", earth_spacing=200, rho=rho, **AERIAL)
    assert seen_from_a_drop(shield) == approx(1000 * factor)


def test_it_is_the_whole_run_that_must_be_as_long_as_the_spacing_of_its_earths():
    earthed = {**EARTHED, "earth_spacing": 500}
    long_run = [route(0, 300, **earthed, **AERIAL), route(300, 600, **earthed, **AERIAL)]
    assert seen_from_a_drop(*long_run, route(600, 1000, **earthed)) == approx(600 * 0.5 + 400 * 0.5 * 1)


def test_each_section_counts_with_its_own_days_and_soil():
    built = network([route(0, 300, ng=2, rho=100), route(300, 1000, ng=5, rho=900)], TD_RELATION=1)
    assert points_of(built)["TS", 1000].frequency == approx(4.6e-6 * 0.5 * (20 * 10 * 300 + 50 * 30 * 700))


def test_cable_that_no_surge_reaches_needs_no_data():
    (line,) = lines_of(network([route(0, 300, installation="submarine", ng=None, rho=None), route(300, 400)]))
    assert (line.verdict, line.induced) == ("pass", approx(0.00068 * 4.6e-6 * TD_ROOT_RHO * 50))


def test_fibre_adds_nothing_and_needs_no_data():
    built = network([route(0, 300, cable="dielectric", ng=None), route(300, 400, cable="fibre-armoured")])
    assert not built.judge.steps.length.any()
    assert (lines_of(built)[0].verdict, built.judge.steps.shielded.tolist()) == ("pass", [False, False])


@pytest.mark.parametrize(
    ("values", "notes"),
    [
        ({}, set()),
        (EARTHED, set()),
        ({"cable": "screen"}, set()),
        ({"cable": "screen", "earth_spacing": 0.5}, {Note.ROD_ASSUMED}),
        ({"earth_spacing": 200}, set()),
        ({"cable": "soil", "earth_spacing": 200}, {Note.SOIL_CONTACT}),
        ({"cable": "no-ohms"}, {Note.NO_SHEATH_RESISTANCE}),
        ({"cable": "no-volts"}, {Note.TYPICAL_BREAKDOWN}),
        ({"cable": "unknown"}, {Note.NO_INSULATION}),
        ({"rho": None}, {Note.NO_EXPOSURE}),
        ({"cable": "dielectric", "rho": None}, set()),
    ],
)
def test_each_assumption_is_noted_on_its_section(values, notes):
    built = network([route(0, 1000, **values)], CATALOGUE=CABLES, STANDARD=1)
    assert {note for note, _ in built.judged.section_notes} & ASSUMPTIONS == notes


def test_copper_under_k47_says_that_its_surges_are_judged_by_iec():
    built = network([route(0, 100), route(100, 200, cable="dielectric")])
    assert built.judged.section_notes[Note.INDUCED_BORROWED].tolist() == [True, False]


def test_the_pairs_of_a_hybrid_cable_take_the_ke_of_the_document_for_metal():
    """Among tall buildings Ke is 0 for metal, while IEC 61663-1 has no Ke, so fibre is the worse and keeps Ke = 1."""
    town = [(x, y) for x in range(-120, 220, 20) for y in range(-120, 121, 20)]
    inputs = {"BUILDINGS": layer(town), "DEFAULT_FLOORS": 10, "STANDARD": 1}
    built = network([route(0, 100, cable="hybrid")], CATALOGUE=CABLES, **inputs)
    assert built.assessment.sections.ke.tolist() == [1]
    assert points_of(built)["TS", 100].length == 0


def test_sections_are_of_one_kind_only_with_one_cable_installation_and_medium():
    cables, layings = ("unshielded", "aluminium", "lead", "dielectric"), ("buried", "aerial", "radio", "submarine")
    values = [{"cable": cable, "installation": laying} for cable in cables for laying in layings]
    values += [{"cable": cable, "protection": "dielectric"} for cable in cables[:3]]
    values += [{"cable": "unshielded", **AERIAL, "ng": 9}, {"cable": "unshielded", "installation": "aerial;buried"}]
    built = network([route(100 * at, 100 * at + 50, **each) for at, each in enumerate(values)])
    *different, other_ng, mixed = run_kind(built.assessment.sections).tolist()
    assert len(set(different)) == len(different)
    assert other_ng == mixed == different[1]
