"""The design sheet. Each expected value is printed in, or worked by hand from, the clause beside it."""

import math
from pathlib import Path

import pytest
from pytest import approx

from keraunic.tests.support.by_hand import BURIED_KM, p_itu
from keraunic.tests.support.world import Refused

CABLES = "name,medium,type,R_ohm_km,insulation,conductors,Sc_mm2,Rc_ohm_km\n<b>,metallic,shielded,5,paper,200,0.2,88\n"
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
