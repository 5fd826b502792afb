"""The design sheet. Each expected value is printed in, or worked by hand from, the clause beside it."""

import math
from pathlib import Path

import pytest
from pytest import approx

from keraunic.tests.support.by_hand import AERIAL_KM, BURIED_KM, p_itu
from keraunic.tests.support.world import Refused

CABLES = """name,medium,type,R_ohm_km,insulation,conductors,Sc_mm2,Rc_ohm_km
<b>,metallic,shielded,5,paper,200,0.2,88
pairs,metallic,unshielded,,plastic,20,0.2,88
"""
OWN = {"CABLE": "<b>"}
PATH = 5 * 0.88 / 5.88 * 20  # 100 conductors beside the sheath, over 20 km


@pytest.mark.parametrize(
    ("parameters", "expected"),
    [
        ({"CABLE": "lead"}, {"IS_KA": 9.375, "IA_KA": 18.75, "LIMITED_BY": "2·Is", "P_IA": p_itu(18.75), "J_KA": None}),
        ({"CABLE": "fibre-armoured"}, {"IA_KA": 80, "LIMITED_BY": "It"}),
        ({"CABLE": "fibre-armoured", "INSTALLATION": 1, "RHO": 1000}, {"IS_KA": 3.75, "J_KA": 18, "LIMITED_BY": "J"}),
        (
            {"CABLE": "lead", "INSTALLATION": 1, "EARTH_SPACING": 100, "EARTH_RESISTANCE": 20},
            {"RHO_EFFECTIVE": 2000 * math.pi / math.log(1200)},
        ),
        ({"NG": 4}, {"FP": BURIED_KM, "SAFE_LENGTH_M": 1000 / (BURIED_KM * 3.1), "IS_KA": None}),
        ({"CABLE": "dielectric", "NG": 4}, {"FP": 0, "IA_KA": None, "FPI": None}),
        ({"CABLE": "lead", "NEW_IA": 60}, {"KP_CHANGE": p_itu(60) / p_itu(18.75)}),  # K.47 (12)
        (
            {"RHO": 900, "ENTRY_LENGTH": 50},
            {
                "PROTECTED_MIN_M": 75,
                "PROTECTED_MAX_M": 240,
                "KP_ENTRY": 0.015,
                "ELECTRODE_VERTICAL_M": 12.5,
                "ELECTRODE_HORIZONTAL_M": 25,
                "WIRE_EXTENSION_M": 150,
            },
        ),  # (43) to (46)
        ({"SHIELD_CURRENT": 50, "COVER_WITHSTAND": 10}, {"SHIELD_AREA_MM2": 50 * 0.12 * 50 / 10}),  # (47)
        ({"SPD_CURRENT": 40}, {"BONDING_AREA_MM2": 5}),  # (42)
        ({"SPD_COUNT": 10}, {"BONDING_AREA_MM2": 1.2}),  # (41), and its least
        (
            {**OWN, "SPD_COUNT": 20},
            {"IS_SPDS_KA": 8 * 0.2 * (20 + 88 / 5), "SPD_REACH_M": 200 / 3, "SHIELD_EARTH_OHM": None},
        ),  # K.47 (14); (40)
        (
            {**OWN, "SPD_COUNT": 100, "LENGTH": 20_000, "EXCHANGE_EARTH": 1},
            {"SHIELD_VOLTAGE_V": 200 * (PATH + 1), "SHIELD_EARTH_OHM": (PATH + 1) * 1500 / PATH / (200 - 1500 / PATH)},
        ),  # (B.4)
        ({**OWN, "PATH_RESISTANCE": 10, "SECOND_SHIELD": 10}, {"RT_OHM": 5}),
        (
            {"NG": 20, "NG_UNIT": 1, "WITHSTAND": 3000, "SEVERITY": 1},
            {"FPI": 3.11 * 20 * 500 * 20 * 3000**-1.8},
        ),  # (D.1)
        ({"REPAIR_HOURS": 12, "SHARE_AFFECTED": 0.5}, {"DELTA": 6 / 8760, "FA": 1.46}),  # (E.1)
        ({"TOLERABLE_RISK": 0.0062}, {"FA": 2}),  # K.25 (II-1)
        ({"NG": 4, "KE": 0.3, "LENGTH": 2000}, {"FP": 0.6 * BURIED_KM, "LC_M": 0.3 * 0.5 * 2000}),  # K.47 (3); (2)
        ({"NG": 4, "INSTALLATION": 1, "HEIGHT": 9}, {"FP": 1.5 * AERIAL_KM}),  # K.47 (2)
        ({"NG": 8, "NG_UNIT": 2, "GROUND_FRACTION": 0.25}, {"FP": BURIED_KM / 2}),  # K.47 (3)
        ({"NG": 20, "NG_UNIT": 1, "TD_RELATION": 1}, {"FP": BURIED_KM / 2}),  # K.47 (3)
        ({"CABLE": "lead", "NG": 4, "STANDARD": 1}, {"FP": BURIED_KM / 2.5}),  # (35)
        ({"CABLE": "lead", "SERVICES": 5}, {"ENTRY_IA_KA": 2 * 5 * 9.375}),  # K.47 (10)
        ({"CABLE": "aluminium"}, {"KS": 1 / (1 + 46 / 5)}),  # (1)
        ({"CABLE": "pairs", "SPD_COUNT": 20, "DUCT_RESISTANCE": 2}, {"IS_SPDS_KA": 1.6 * (20 + 88 / 2)}),  # K.47 (14)
        ({"ENTRY_KP": 0.1, "ENTRY_LENGTH": 40}, {"KP_ENTRY": 0.1 * 50 / 40}),  # (44)
        (
            {"SHIELD_CURRENT": 30, "COVER_WITHSTAND": 10, "METAL_RESISTIVITY": 0.017},
            {"SHIELD_AREA_MM2": 50 * 0.017 * 30 / 10},
        ),  # (47)
        ({"SPD_COUNT": 4000}, {"BONDING_AREA_MM2": 4000 * 0.004 / 8}),  # (41), above its least
        ({**OWN, "SPARKOVER": 0.3, "FRONT_TIME": 10}, {"SPD_REACH_M": (1.5 - 0.3) * 10 / (2 * 1.5) * 200}),  # (40)
        ({"POINT": 1}, {"B_INDUCED": 0.70 * 1500**-1.8}),  # table D.1
        ({"POINT": 1, "SEVERITY": 1}, {"B_INDUCED": 1.94 * 1500**-1.8}),
        ({"POINT": 1, "SEVERITY": 2}, {"B_INDUCED": 2.87 * 1500**-1.8}),
        ({"POINT": 0, "SEVERITY": 2}, {"B_INDUCED": 4.06 * 1500**-1.8}),
    ],
)
def test_values_by_hand(world, parameters, expected):
    numbers = world.run("design", **{"RHO": 400, "CATALOGUE": world.table(CABLES), **parameters}).numbers
    assert {name: numbers[name] for name in expected} == approx(expected)


def test_printed_shielding_factors(world):
    annex_c = world.run("design", RHO=100, SHEATH_RADIUS=20)
    assert (annex_c["ETA_ONE_WIRE"], annex_c["ETA_TWO_WIRES"]) == approx((0.63, 0.45), abs=0.005)  # IEC 61663-1 C.4
    assert annex_c["D_INTEGRAL_M"] == approx(4.82, rel=0.015)  # (E.6); the integral is 1.3 % higher
    for wires in ({"WIRES": 4}, {"WIRE_POSITIONS": "0 0,25; 0.25 0; 0, -0.25; -0.25,0"}):
        assert world.run("design", RHO=100, WIRE_RADIUS=5, **wires)["ETA"] == approx(0.16, abs=0.011)  # K.25 table I.5


@pytest.mark.parametrize(
    "wires", [{"WIRE_POSITIONS": "above"}, {"WIRE_POSITIONS": "0 1; 0 1"}, {"WIRE_DISTANCE": 0.001}]
)
def test_impossible_wires_are_refused(world, wires):
    with pytest.raises(Refused, match="WIRE_POSITIONS"):
        world.run("design", RHO=100, **wires)


def test_the_sheet_says_why_a_value_is_missing(world):
    path = world.file(".html")
    world.run("design", RHO=400, CATALOGUE=world.table(CABLES), OUTPUT_REPORT=path, **OWN)
    page = Path(path).read_text(encoding="utf-8")
    assert all(
        text in page for text in ("Failure current", "needs NG", "&lt;b&gt;, buried", "no It_kA in the catalogue")
    )


def test_the_places_of_the_wires_set_eta(world):
    sizes = {"RHO": 400, "SHEATH_RADIUS": 15, "WIRE_RADIUS": 3}
    run = world.run("design", CABLE_DEPTH=0.9, WIRE_DEPTH=0.4, WIRE_SPACING=0.6, WIRE_DISTANCE=0.7, **sizes)
    assert run["ETA"] == approx(math.log(0.7 / 0.003) / math.log(0.7**2 / (0.015 * 0.003)))  # K.25 (I-1)
    assert run["ETA_ONE_WIRE"] == approx(math.log(0.5 / 0.003) / math.log(0.5**2 / (0.015 * 0.003)))  # (C.2)
    # IEC 61663-1 (C.3)
    r12 = math.hypot(0.3, 0.5)
    r11 = (2 * 0.015 * 0.9) ** 0.5
    r22 = (2 * 0.003 * 0.4 * 0.6 * math.hypot(0.6, 0.8)) ** 0.25
    assert run["ETA_TWO_WIRES"] == approx(math.log(r12 / r22) / math.log(r12**2 / (r11 * r22)))


@pytest.mark.parametrize(("angle", "printed"), [(30, 0.33), (60, 0.26)])
def test_the_angle_between_three_wires(world, angle, printed):
    """K.25 table I.4, with the tolerance that its formula for one wire needs too."""
    assert world.run("design", RHO=400, WIRES=3, WIRE_RADIUS=5, WIRE_ANGLE=angle)["ETA"] == approx(printed, abs=0.011)


@pytest.mark.parametrize(
    ("parameters", "metres"),
    [
        ({"RHO": 25}, 0.482 * 5),
        ({"RHO": 400}, 2.91 + 0.191 * 20),
        ({"RHO": 2500}, 0.283 * 50),
        ({"RHO": 400, "INSTALLATION": 1, "HEIGHT": 8}, 3 * 8),
    ],
)
def test_arcing_and_striking_distance_by_hand(world, parameters, metres):
    assert world.run("design", **parameters)["D_M"] == approx(metres)  # K.47 (8), (9)
