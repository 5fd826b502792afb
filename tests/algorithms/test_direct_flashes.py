"""Each document's rules, through `assess`. Expected values are worked by hand from the cited clause."""

import math

import pytest
from pytest import approx

from keraunic.tests.support.by_hand import AERIAL_KM, BURIED_KM, p_iec, p_itu
from keraunic.tests.support.world import line

pytestmark = pytest.mark.calculation

CABLES = """name,medium,type,R_ohm_km,Ub_kV,It_kA,Ic_kA,Ia_kA,sheaths,radius_mm,insulation
b,fibre,B,,,60,20,,,,
c,fibre,C,2,15,80,35,,,12,
c-bare,fibre,C,,15,80,,,,,
c-double,fibre,C,2,1,80,35,,2,,
d,fibre,D,,,30,,,,,
known,metallic,shielded,5,,20,,33,,,plastic
no-r,metallic,shielded,,,20,,,,,plastic
both,hybrid,C,5,5,20,15,,,,plastic
"""
EARTHED = {"INSTALLATION": 1, "EARTH_SPACING": 200, "EARTH_RESISTANCE": 30}
ROD = 400 * math.log(2 * 2.4 / 0.008) / (2 * math.pi * 2.4)  # IEC 61663-1 (B.6)
GRADIENT = 250 + 250 * (20 - 10) / (1000**0.5 - 10)


def one_km(world, **parameters):
    return world.assess([line(0, 1000)], CATALOGUE=world.table(CABLES), MAX_LENGTH=2000, **parameters).rows.one()


@pytest.mark.parametrize(
    ("parameters", "current", "note"),
    [
        ({"CABLE": "unshielded"}, 0, None),
        ({"CABLE": "lead"}, 2 * 1500 / (8 * 1 * 20), "example cable values"),  # K.47
        ({"CABLE": "lead", "RHO": 4}, 40, None),  # It limits
        ({"CABLE": "aluminium", "INSTALLATION": 1}, 0, "not earthed"),
        (
            {"CABLE": "aluminium", **EARTHED},
            2 * 5000 / (8 * 5 * (math.pi * 200 * 30 / math.log(12 / 0.01)) ** 0.5),
            "10 mm",
        ),
        (
            {"CABLE": "aluminium", **EARTHED, "EARTH_RESISTANCE": None},
            250 / (math.pi * 200 * ROD / math.log(1200)) ** 0.5,
            "rod",
        ),
        ({"CABLE": "known"}, 33, None),
        ({"CABLE": "no-r"}, 0, "R_ohm_km"),
        ({"CABLE": "lead", "STANDARD": 1}, 0, None),  # IEC 61663-2 6.4
        ({"CABLE": "b"}, 40, None),
        ({"CABLE": "d"}, 30, "Ic_kA in the catalogue: optimistic"),
        ({"CABLE": "fibre-untested"}, 0, "no It_kA or Ic_kA"),
        ({"CABLE": "c"}, 70, None),
        ({"CABLE": "c", "RHO": 2500}, 2 * 15000 / (8 * 2 * 50), None),
        ({"CABLE": "c", "INSTALLATION": 1}, 4 * 3.75**2 / (400 * GRADIENT / 400**2), None),
        (
            {"CABLE": "c", "INSTALLATION": 1, "RHO": 2000},
            4 * 3.75**2 / (2000 * 500 / 400**2),
            None,
        ),  # K.25 (B-2), (B-3)
        ({"CABLE": "c-bare"}, 0, "R_ohm_km"),
        ({"CABLE": "c-double"}, 70, None),
    ],
)
def test_failure_current(world, parameters, current, note):
    row = one_km(world, **parameters)
    assert row["Ia_kA"] == approx(current)
    assert note is None or note in row["notes"]


@pytest.mark.parametrize(
    ("standard", "cable", "method", "fp", "delta", "limit"),
    [
        (0, "unshielded", "K.47", BURIED_KM, 3.1e-3, 1e-3),
        (0, "lead", "K.47", BURIED_KM / 2.5 * p_itu(18.75), 3.1e-3, 1e-3),
        (0, "b", "K.25", BURIED_KM * p_itu(40), 1e-3, 1e-4),
        (1, "b", "IEC 61663-1", BURIED_KM * p_iec(40), 1e-3, 1e-4),
        (1, "lead", "IEC 61663-2", BURIED_KM / 2.5, 3.1e-3, 1e-3),
    ],
)
def test_the_medium_picks_the_document(world, standard, cable, method, fp, delta, limit):
    row = one_km(world, STANDARD=standard, CABLE=cable)
    assert (row["method"], row["delta"], row["Rt"]) == (method, delta, limit)
    assert (row["Fp"], row["Rp"]) == approx((fp, fp * delta), rel=1e-4)


def test_aerial_cable_needs_no_resistivity_and_notes_an_odd_height(world):
    row = one_km(world, INSTALLATION=1, RHO=None, HEIGHT=3)
    assert (row["Fp"], row["delta"], row["Kd"]) == approx((AERIAL_KM / 2, 2.1e-3, 1), rel=1e-4)
    assert "4 to 15 m" in row["notes"]


def test_dielectric_cable_is_safe_without_any_soil_data(world):
    row = one_km(world, CABLE="dielectric", RHO=None)
    assert (row["Fp"], row["verdict"], row["risk_class"]) == (0, "pass", "very_low")


@pytest.mark.parametrize(
    ("cable", "laying", "protection", "factor", "note"),
    [
        ("unshielded", "buried", "wire", 0.6, None),
        ("unshielded", "buried", "Two wires; steel tube", 0.01, None),
        ("unshielded", "buried", "kp=0,3", 0.3, None),
        ("unshielded", "aerial", "support_wire", 0.3, None),
        ("unshielded", "aerial", "wire", 1, "does not suit"),
        ("unshielded", "aerial", "dielectric", 0, None),
        ("b", "buried", "wire", p_itu(40 / 0.63) / p_itu(40), None),
        ("b", "buried", "eta=0.35", p_itu(40 / 0.35) / p_itu(40), None),
        ("b", "buried", "protective_duct", 0.1, "applied to fibre"),
        ("fibre-untested", "buried", "wire", 1, "earn nothing"),
    ],
)
def test_existing_protection(world, cable, laying, protection, factor, note):
    routes = [(line(0, 900), {"lay": laying, "has": protection})]
    row = world.assess(
        routes, CABLE=cable, CATALOGUE=world.table(CABLES), INSTALLATION_FIELD="lay", PROTECTION_FIELD="has"
    ).rows.one()
    assert row["Kp"] == approx(factor)
    assert note is None or note in row["notes"]


def test_operators_values_replace_the_standards(world):
    row = one_km(world, KD=1.5, LOSS_BURIED=0.01, TOLERABLE_RISK=0.002)
    assert row["line_load"] == approx(BURIED_KM / 2.5 * 1.5 * 0.01 / 0.002, rel=1e-4)


@pytest.mark.parametrize(("limit", "method"), [(None, "IEC 61663-1"), (1e-3, "IEC 61663-2")])
def test_a_hybrid_takes_the_higher_load_of_both_parts(world, limit, method):
    fibre, metallic = BURIED_KM * p_iec(12.5) * 1e-3 / (limit or 1e-4), BURIED_KM / 2.5 * 3.1
    row = one_km(world, CABLE="both", STANDARD=1, TOLERABLE_RISK=limit)
    assert row["method"] == method
    assert row["line_load"] == approx(max(fibre, metallic), rel=1e-4)


def test_a_line_of_mixed_media_has_the_load_of_the_worse_medium(world):
    routes = [(line(0, 1000), {"n": "a", "c": "unshielded"}), (line(1000, 2000), {"n": "a", "c": "fibre-untested"})]
    loads = world.assess(routes, LINE_FIELD="n", CABLE_FIELD="c").routes.column("line_load")
    assert loads == approx([BURIED_KM * max(3.1, 10)] * 2, rel=1e-4)


@pytest.mark.parametrize(
    ("cable", "protection", "factor"),
    [
        ("unshielded", "wire", 0.6),
        ("unshielded", "two_wires", 0.4),
        ("unshielded", "protective_duct", 0.1),
        ("unshielded", "protective_cable", 0.02),
        ("unshielded", "steel_tube", 0.01),
        ("lead", "eta=0.5", p_itu(18.75 / 0.5) / p_itu(18.75)),  # K.47 (15), (12)
    ],
)
def test_each_buried_measure_scales_the_damages_by_its_kp(world, cable, protection, factor):
    """K.47 (11), with the factors printed in its 7.5 and in IEC 61663-2 7.4."""
    routes = [(line(0, 900), {"has": None}), (line(0, 900), {"has": protection})]
    bare, protected = world.assess(routes, CABLE=cable, PROTECTION_FIELD="has").rows
    assert (protected["Kp"], protected["Fp"] / bare["Fp"]) == approx((factor, factor))


@pytest.mark.parametrize(("standard", "probability"), [(0, p_itu), (1, p_iec)])
@pytest.mark.parametrize(("installation", "flashes"), [(0, BURIED_KM), (1, AERIAL_KM)])
def test_flashes_to_buried_and_aerial_fibre(world, standard, probability, installation, flashes):
    """K.25 and IEC 61663-1, A.1 and A.2. In open country their strips are as wide as K.47's."""
    row = one_km(world, CABLE="b", STANDARD=standard, INSTALLATION=installation)
    assert (row["Nd"], row["Fp"]) == approx((flashes, flashes * probability(40)), rel=1e-4)
