"""The examples of IEC 61663-2 annex F, drawn as map layers, with their misprints corrected.

The standard rounds Ks (table 2), which moves conventional lengths by up to 3 %, and prints two digits.
"""

import pytest
from pytest import approx

from keraunic.tests.support.world import line, point

pytestmark = pytest.mark.calculation

CABLES = """name,medium,type,R_ohm_km,insulation,conductors,Sc_mm2,Rc_ohm_km
paper-5,metallic,shielded,5,paper,100,0.2,88
paper-1,metallic,shielded,1,paper,100,0.2,88
plastic-5,metallic,shielded,5,plastic,100,0.2,88
drop,metallic,unshielded,,plastic,,,
"""
ROUNDED_KS = 0.03


def drawn(world, runs, days, **more):
    """Runs of (metres, cable, installation, Ke, ρ), end to end from the exchange. Returns the two results."""
    routes, at = [], 0
    for metres, cable, laying, ke, rho in runs:
        routes.append(
            (
                line(at, at + metres),
                {"n": "F", "c": cable, "lay": laying, "k": ke, "r": rho, "has": more.get("protection")},
            )
        )
        at += metres
    fields = {
        "LINE_FIELD": "n",
        "CABLE_FIELD": "c",
        "INSTALLATION_FIELD": "lay",
        "KE_FIELD": "k",
        "RHO_FIELD": "r",
        "PROTECTION_FIELD": "has",
    }
    catalogue = world.table(CABLES)
    assessed = world.assess(
        routes, STANDARD=1, NG=days, NG_UNIT=1, CATALOGUE=catalogue, **fields, **more.get("assess", {})
    )
    return assessed, world.run(
        "trace", **assessed.stored, CATALOGUE=catalogue, EXCHANGES=world.layer([point(0)]), **more.get("trace", {})
    )


def test_f_2_1_1_fails_and_passes_with_a_shield_wire(world):
    runs = [(7000, "paper-5", "buried", 1, 400)]
    assessed, traced = drawn(world, runs, 40, assess={"TD_RELATION": 1})
    assert assessed["TOTAL_FP"] == approx(0.38, abs=0.005)
    assert traced.rows.column("Lc_m") == approx([350, 350], rel=ROUNDED_KS)
    assert (traced.lines[0]["verdict"], traced.lines[0]["with_spds"]) == ("protect", "protect")
    # The standard adds Rpi to Rpd here; by its own (10) and (11) the wire is enough.
    assert drawn(world, runs, 40, protection="wire", assess={"TD_RELATION": 1})[1].lines[0]["verdict"] == "pass"


F_2_1_2 = [
    (500, "paper-5", "buried", 0, 200),
    (3000, "paper-5", "buried", 1, 200),
    (2000, "plastic-5", "aerial", 1, 200),
    (500, "drop", "aerial", 1, 200),
]


def test_f_2_1_2_conventional_lengths_and_direct_flashes(world):
    assessed, traced = drawn(world, F_2_1_2, 20)
    assert assessed.rows.where(install="buried").total("Fp") == approx(0.06, abs=0.005)
    assert assessed.rows.where(install="aerial").total("Fp") == approx(0.153, rel=0.01)  # Ng 1.69, printed as 1.7
    printed = {"TE": 850, "T2a": 850, "T2a+": 350, "T3": 700, "T3+": 4000, "TS": 4000}
    assert {row["point"]: row["Lc_m"] for row in traced.rows} == approx(printed, rel=ROUNDED_KS)
    assert (
        traced.rows.where(verdict="protect").column("point")
        == traced.rows.where(spd="add").column("point")
        == ["T2a", "T3+", "TS"]
    )
    assert (traced.lines[0]["verdict"], traced.lines[0]["with_spds"]) == ("protect", "pass")


def test_f_2_1_2_passes_with_spds_at_te_t3_and_ts(world):
    _, traced = drawn(world, F_2_1_2, 20, trace={"SPDS": world.layer([point(0), point(5500), point(6000)])})
    assert set(traced.rows.column("Kp")) == {0.01}
    assert traced.lines[0]["verdict"] == "pass"


F_2_1_3 = [
    (500, "paper-1", "buried", 0, 400),
    (3000, "paper-1", "buried", 1, 400),
    (2000, "plastic-5", "aerial", 1, 400),
    (500, "plastic-5", "aerial", 1, 900),
]


def test_f_2_1_3_induced_frequencies(world):
    _, traced = drawn(world, F_2_1_3, 20)
    found = {row["point"]: row["Fpi"] for row in traced.rows}
    assert [found[name] for name in ("TE", "T2a", "TS")] == approx(
        [0.34, 0.56, 0.56], rel=ROUNDED_KS
    )  # TE is misprinted 0.37


def test_f_2_1_3_with_spds_at_both_ends_and_an_exposed_structure(world):
    mast = {"STRUCTURES": world.layer([(point(6000), {"spds": 100})]), "SPDS_FIELD": "spds", "SERVICES": 3}
    assessed, traced = drawn(world, F_2_1_3, 20, assess=mast, trace={"SPDS": world.layer([point(0), point(6000)])})
    assert assessed.structures[0]["Ia_kA"] == approx(2.56, rel=0.005)  # from resistances printed to two digits
    assert set(traced.rows.column("Kp")) == {0.01}
    assert traced.lines[0]["Rps"] == approx(assessed.structures[0]["Rp"])


@pytest.mark.parametrize(
    ("cable", "laying", "longest"), [("plastic-5", "aerial", 2586), ("drop", "buried", 517), ("drop", "aerial", 260)]
)
def test_f_2_2_longest_safe_lines_between_buildings(world, cable, laying, longest):
    """The standard rounds the tolerable Fpi from 1.47 to 1.5 as well, so 4 % either way decides."""
    verdicts = [
        drawn(world, [(longest * share, cable, laying, 1, 900)], 20, trace={"BETWEEN_BUILDINGS": True})[1].rows.column(
            "verdict"
        )
        for share in (0.96, 1.04)
    ]
    assert verdicts == [["pass", "pass"], ["protect", "protect"]]
