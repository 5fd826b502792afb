"""Flashes to structures that lines enter. Expected values are worked by hand from the cited clause."""

import math

import pytest
import shapely
from pytest import approx

from keraunic.tests.support.by_hand import BURIED_KM, p_iec, p_itu
from keraunic.tests.support.world import box, line, point

pytestmark = pytest.mark.calculation

MAST = 9 * math.pi * 30**2 * 1e-6
CABLES = """name,medium,type,R_ohm_km,Ub_kV,It_kA,Ic_kA,insulation,conductors,Sc_mm2,Rc_ohm_km,soil_contact
pairs,metallic,unshielded,,,,,plastic,20,0.2,88,
screened,metallic,shielded,5,,20,,plastic,20,0.2,88,
bare,metallic,shielded,1,,40,,paper,20,0.2,88,yes
c,fibre,C,2,15,80,30,,,,,
b,fibre,B,,,80,10,,,,,
"""
FIELDS = {
    "SPDS_FIELD": "spds",
    "PROTECTED_LENGTH_FIELD": "metres",
    "DUCT_RESISTANCE_FIELD": "duct",
    "STRUCTURE_PROTECTION_FIELD": "entry",
}


def entered(world, cable, standard=0, **own):
    masts = world.layer([(point(1000), {**dict.fromkeys(FIELDS.values()), **own})])
    return world.assess(
        [line(0, 1000)], CABLE=cable, STANDARD=standard, CATALOGUE=world.table(CABLES), STRUCTURES=masts, **FIELDS
    ).structures.one()


@pytest.mark.parametrize(
    ("cable", "standard", "own", "current", "note"),
    [
        ("pairs", 0, {}, 0, None),
        ("screened", 0, {}, 4 * 5000 / (8 * 5 * 20), None),  # K.47 (10)
        ("screened", 0, {"spds": 20, "metres": 50}, 4 * 8 * 0.2 * (20 + 88 / 5), None),  # K.47 (14)
        ("screened", 0, {"spds": 20, "metres": 40}, 25, "SPDs earn nothing"),
        ("pairs", 0, {"spds": 20, "metres": 50}, 0, "SPDs earn nothing"),
        ("pairs", 0, {"spds": 20, "metres": 50, "duct": 2}, 4 * 8 * 0.2 * (20 + 88 / 2), None),
        ("aluminium", 0, {"spds": 20, "metres": 50}, 25, "Sc_mm2"),
        ("c", 0, {}, 4 * 30, None),  # K.25 A.3
        ("b", 1, {}, 4 * 10, None),
        ("fibre-untested", 0, {}, 0, "Ic_kA"),
        ("pairs", 1, {}, 4 * 20 * 15 / 88, None),  # IEC 61663-2 (C.3)
        ("unshielded", 1, {}, 0, "Sc_mm2"),
        ("screened", 1, {}, 4 * 5 / 5, None),  # (C.4) over the whole line
        ("bare", 1, {}, 4 * 1.5 / (1 * 0.160), None),  # (C.4) over 8√ρ
        ("screened", 1, {"spds": 20}, 4 * 5 * (1 / 5 + 20 / 88), None),  # (C.5), (C.6)
    ],
)
def test_the_flash_that_damages_the_cable(world, cable, standard, own, current, note):
    row = entered(world, cable, standard, **own)
    assert row["Ia_kA"] == approx(current, rel=1e-4)
    assert row["Fp"] == approx(4 * MAST * ((p_iec if standard else p_itu)(current) if current else 1), rel=1e-3)
    assert note is None or note in row["notes"]


@pytest.mark.parametrize(("metres", "factor"), [(None, 0.1), (50, 0.1), (40, 0.125), (24, 1)])
def test_a_protected_entry_earns_by_its_length(world, metres, factor):
    assert entered(world, "pairs", entry="protective duct", metres=metres)["Kp"] == approx(factor)  # (44), lp 50 m


def test_a_footprint_counts_by_its_convex_hull(world):
    hall = shapely.difference(box(1020, -10, 1060, 10), box(1030, 0, 1050, 10))
    row = world.assess(
        [line(0, 1000)],
        STRUCTURES=world.layer([(hall, {"h": "70 m", "ce": 0.5})]),
        STRUCTURE_HEIGHT_FIELD="h",
        STRUCTURE_CE_FIELD="ce",
    ).structures.one()
    assert row["Ad_km2"] == approx((40 * 20 + 6 * 70 * (40 + 20) + 9 * math.pi * 70**2) * 1e-6, rel=1e-4)  # K.47 (5)
    assert (row["Nd"], "60 m" in row["notes"]) == (approx(4 * 0.5 * row["Ad_km2"]), True)


def test_a_line_counts_a_structure_once_and_it_tips_the_verdict(world):
    routes = [
        (line(0, 1000), {"n": "a"}),
        (line(1000, 2000), {"n": "a"}),
        (line((1000, 20), (1000, 120)), {"n": "b"}),
        (line((500, 5), (1500, 5)), {"n": "past"}),
    ]
    run = world.assess(routes, LINE_FIELD="n", STRUCTURES=world.layer([point(1000), point(5000)]))
    assert sorted(run.structures.column("line")) == ["a", "b"]
    assert run.routes[0]["line_Fp"] == approx(2 * BURIED_KM + 4 * MAST, rel=1e-4)
    assert run.routes.column("verdict") == ["protect", "protect", "pass", "pass"]
    assert run["TOTAL_FP"] == approx(3.1 * BURIED_KM + 8 * MAST, rel=1e-4)
    assert "no line enters 1 of 2" in run.warnings
    again = world.run("calculate", **run.stored).rows
    assert [{**row, "enters_in": None} for row in again] == [{**row, "enters_in": None} for row in run.rows]


def test_a_corrected_structure_is_recalculated(world):
    first = world.assess([line(0, 1000)], STRUCTURES=world.layer([point(0)]))
    run = world.run(
        "calculate", INPUT=first.path, STRUCTURE_RISKS=world.edited(first.paths["OUTPUT_STRUCTURES"], height_m=60)
    )
    assert run["TOTAL_FP"] == approx(BURIED_KM + 16 * MAST, rel=1e-4)


def test_a_structure_in_a_gap_is_unknown(world):
    run = world.assess([line(0, 1100)], NG_RASTER=world.raster([[4]]), STRUCTURES=world.layer([point(1100)]))
    assert (run.structures[0]["Fp"], run.structures[0]["notes"].endswith("no Ng")) == (None, True)


def test_no_flash_to_a_structure_damages_a_dielectric_cable(world):
    assert entered(world, "dielectric")["Fp"] == 0


@pytest.mark.parametrize("order", [1, -1])
def test_of_a_lines_cables_into_one_structure_the_worst_counts(world, order):
    routes = [
        (line(0, 490), {"n": "a", "c": "unshielded"}),
        (line(500, 900), {"n": "a", "c": "dielectric"}),
        (line(500, (500, 300)), {"n": "a", "c": "lead"}),
    ]
    run = world.assess(routes[::order], LINE_FIELD="n", CABLE_FIELD="c", STRUCTURES=world.layer([point(500)]))
    assert (run.structures.one()["cable"], run.structures.one()["Fp"]) == ("unshielded", approx(4 * MAST))
    replaced = world.edited(run.path, cable=lambda row: row["cable"].replace("unshielded", "dielectric"))
    again = world.run("calculate", **{**run.stored, "INPUT": replaced}).structures.one()
    assert (again["cable"], again["Fp"]) == ("lead", approx(4 * MAST * p_itu(4 * 9.375)))


def test_a_closed_route_is_judged_on_the_cable_near_both_of_its_ends(world):
    """The weak spur is 40 m from the mast one way round the ring, and so within 2.5√400 m. The other way is 120 m."""
    corners = [(0, 0), (40, 0), (40, 40), (0, 40), (0, 0)]

    def risk(ring, spur):
        routes = [(line(*ring), {"c": "aluminium"}), (line((0, 40), (-300, 40)), {"c": spur})]
        return world.assess(routes, CABLE_FIELD="c", STRUCTURES=world.layer([point(0)]), SNAP=5).structures.total("Rp")

    assert risk(corners, "unshielded") == approx(risk(corners[::-1], "unshielded"))
    assert risk(corners, "unshielded") > 1.1 * risk(corners, "aluminium")
