"""Cables, measures and surges where the standards leave room for hope. Expected values are worked by hand."""

import math
from pathlib import Path

import pytest
from pytest import approx

from keraunic.tests.support.by_hand import BURIED_KM, p_itu
from keraunic.tests.support.world import line, point

pytestmark = pytest.mark.calculation

DAYS = {"NG": 20, "NG_UNIT": 1}
EXPOSURE = 20 * 20  # Td·√ρ


def test_a_support_wire_earths_the_sheath(world):
    """K.25 (B-4), (B-5) and IEC 61663-1 (B.6), every 200 m."""
    rod = 400 * math.log(2 * 2.4 / 0.008) / (2 * math.pi * 2.4)
    current = 2 * 15000 / (8 * 2 * math.sqrt(math.pi * 200 * rod / math.log(2 * 6 / 0.01)))
    routes = [(line(0, 900), {"p": "support_wire"})]
    row = world.assess(routes, CABLE="fibre-armoured", INSTALLATION=1, PROTECTION_FIELD="p").rows.one()
    assert (row["Ia_kA"], row["Fp"]) == approx((current, 2e-6 * 18 * 900 * 4 * p_itu(current) * 0.3), rel=1e-4)
    assert "support wire earths" in row["notes"]


def test_a_shield_without_a_test_current_takes_20_ka(world):
    catalogue = world.table("name,medium,type,R_ohm_km,insulation\nthick,metallic,shielded,0.5,plastic\n")
    row = world.assess([line(0, 500)], CABLE="thick", CATALOGUE=catalogue).rows.one()
    assert (row["Ia_kA"], "20 kA assumed" in row["notes"]) == (20, True)  # K.47 6.1; 2·Is is 125 kA


def rods_for(ohms, rho):
    """Rods of (B.6) in a row, 4.8 m apart, each raising the others' potential."""
    for count in range(1, 500):
        mutual = sum(rho / (math.pi * 4.8 * k) for k in range(2, count + 1))
        if (rho * math.log(4.8 / 0.008) / (2 * math.pi * 2.4) + mutual) / count <= ohms:
            return count
    raise AssertionError("out of reach")


@pytest.mark.parametrize(
    ("rho", "rod_row", "rod_price"), [(200, "", 160), (2000, "", 160), (2000, "earth,5,each\n", 5)]
)
def test_planned_earths_take_the_rods_that_the_soil_asks_for(world, rho, rod_row, rod_price):
    assessed = world.assess([line(0, 7000)], CABLE="aluminium", INSTALLATION=1, NG=2, RHO=rho)
    costs = world.table(f"measure,cost,unit,earth_m,earth_ohm\nearth_sheath,0.8,m,200,30\n{rod_row}")
    run = world.run("protect", INPUT=assessed.path, COSTS=costs)
    metres, rods = run.bill.one(measure="earth_sheath")["quantity"], rods_for(30, rho)
    assert set(run.rows.where(measure="earth_sheath").column("rods")) == {rods}
    assert run["TOTAL_COST"] == approx(0.8 * metres + math.ceil(metres / 200) * (rods - 1) * rod_price)
    assert f"{rods} rods" in run.warnings


def test_an_earth_that_no_rods_reach_is_not_planned(world):
    assessed = world.assess([line(0, 9000)], CABLE="aluminium", INSTALLATION=1, NG=2, RHO=9000)
    costs = world.table("measure,cost,unit,earth_m,earth_ohm\nearth_sheath,0.8,m,200,5\n")
    run = world.run("protect", INPUT=assessed.path, COSTS=costs)
    assert (run["TOTAL_COST"], run["LINES_OVER_LIMIT"]) == (0, 1)


@pytest.mark.parametrize(("row", "price"), [("", 0), ("converter,70\n", 70)])
def test_fibre_in_a_copper_line_has_a_converter_at_each_end(world, row, price):
    routes = [(line(at, at + 1000), {"n": "a", "g": ng}) for at, ng in ((0, 0.3), (1000, 30), (2000, 0.3))]
    assessed = world.assess(routes, LINE_FIELD="n", NG_FIELD="g")
    run = world.run("protect", INPUT=assessed.path, COSTS=world.table(f"measure,cost\ndielectric,20\n{row}"))
    item = run.bill.one(measure="converter")
    assert (item["quantity"], item["unit"], item["cost"], "converter" in run.warnings) == (
        2,
        "each",
        2 * price,
        not price,
    )


@pytest.mark.parametrize(
    ("measure", "standard", "noted"),
    [("protective_duct", 0, True), ("protective_duct", 1, False), ("steel_tube", 0, False)],
)
def test_a_measure_that_k47_does_not_print_is_noted(world, measure, standard, noted):
    row = world.assess([(line(0, 500), {"p": measure})], PROTECTION_FIELD="p", STANDARD=standard).rows.one()
    assert ("not K.47" in (row["notes"] or "")) == noted


@pytest.mark.parametrize(
    ("cable", "limit", "text"),
    [("unshielded", 0.0011, "0.001"), ("unshielded", 0.001, ""), ("fibre-untested", 0.0002, "0.0001")],
)
def test_a_lenient_limit_is_noted(world, cable, limit, text):
    run = world.assess([line(0, 500)], CABLE=cable, TOLERABLE_RISK=limit)
    assert (len(run.rows.noted(f"above the {text}")), "TOLERABLE_RISK" in run.warnings) == (bool(text), bool(text))


def test_a_route_that_is_both_is_aerial_for_surges(world):
    assessed = world.assess([(line(0, 500), {"i": "mixed"})], INSTALLATION_FIELD="i", RHO=3000, **DAYS)
    assert assessed.rows.one()["install"] == "buried"
    risk = world.run("trace", INPUT=assessed.path).lines.one()["Rpi"]
    assert risk == approx(4.6e-6 * 20 * 3000**0.5 * 500 * 6.8e-4, rel=1e-4)  # (16), with Ki = 1


def test_a_tube_protects_only_the_buried_share_of_a_route_that_is_both(world):
    assessed = world.assess([(line(0, 500), {"i": "mixed"})], INSTALLATION_FIELD="i", RHO=3000)
    row = world.run("calculate", INPUT=world.edited(assessed.path, protection="steel_tube")).rows.one()
    assert (row["install"], row["Fp"]) == ("aerial", approx(2e-6 * 18 * 500 * 4, rel=1e-4))


@pytest.mark.parametrize(("kilovolts", "b"), [(1.5, 2.41 * 1500**-1.8), (15, 5.3e-7)])
def test_a_weak_cable_sets_its_joints_coefficient(world, kilovolts, b):
    catalogue = world.table(
        f"name,medium,type,R_ohm_km,Ub_kV,It_kA,insulation\nown,metallic,shielded,5,{kilovolts},20,plastic\n"
    )
    routes = [(line(0, 900), {"i": "buried", "n": "a"}), (line(900, 1800), {"i": "aerial", "n": "a"})]
    assessed = world.assess(routes, LINE_FIELD="n", INSTALLATION_FIELD="i", CABLE="own", CATALOGUE=catalogue)
    assert world.run("trace", INPUT=assessed.path, CATALOGUE=catalogue).rows.one(point="T2p")["b"] == approx(b)


def four_runs(world):
    cables = (("lead", "buried"), ("aluminium", "buried"), ("unshielded", "buried"), ("unshielded", "buried"))
    routes = [(line(1000 * at, 1000 * at + 1000), {"c": c, "i": i, "n": "a"}) for at, (c, i) in enumerate(cables)]
    assessed = world.assess(routes, LINE_FIELD="n", CABLE_FIELD="c", INSTALLATION_FIELD="i", **DAYS)
    return {"INPUT": assessed.path, "EQUIPMENT": world.layer([point(3000)])}


def test_the_operator_gives_each_kind_of_point_its_loss_and_withstand(world):
    losses = {"LOSS_TE": 0.011, "LOSS_JOINT": 0.012, "LOSS_T3": 0.013, "LOSS_TM": 0.014, "LOSS_TS": 0.015}
    volts = {"WITHSTAND_TE": 2000, "WITHSTAND_TM": 2500, "WITHSTAND_TS": 3000}
    rows = world.run("trace", **four_runs(world), **losses, **volts).rows
    assert [rows.one(point=name)["delta"] for name in ("TE", "T1", "T3", "TM", "TS")] == approx(list(losses.values()))
    assert [rows.one(point=name)["b"] for name in ("TE", "TM", "TS")] == approx(
        [0.70 * 2000**-1.8, 2.41 * 2500**-1.8, 2.41 * 3000**-1.8]  # (D.1)
    )
    assert rows.one(point="TS")["Rpi"] == approx(2.41 * 3000**-1.8 * EXPOSURE * 500 * 0.015, rel=1e-4)


@pytest.mark.parametrize(("km", "at_exchange"), [(4, 0), (8, 0), (8, 3)])
def test_spd_advice_gives_the_shields_voltage_and_its_earth(world, km, at_exchange):
    """Annex B: 50 SPDs put 200 A into 5 Ω/km of shield, which breaks down at 5 kV."""
    routes = [
        (line(0, 1000 * km), {"c": "aluminium", "n": "a"}),
        (line(1000 * km, 30_000), {"c": "unshielded", "n": "a"}),
    ]
    assessed = world.assess(routes, LINE_FIELD="n", CABLE_FIELD="c", **DAYS)
    rows = world.run("trace", INPUT=assessed.path, EXCHANGE_EARTH=at_exchange).rows
    row, total, breakdown = rows.one(point="T3"), at_exchange + 5 * km, 5000 / (5 * km)
    assert (row["spd"], row["Uk_V"], rows.one(point="TE")["Uk_V"]) == ("add", approx(200 * total, rel=1e-3), None)
    if km == 4:
        assert (row["earth_ohm"], "annex B" in row["notes"]) == (None, False)
    else:
        earth = total * breakdown / (200 - breakdown)  # (B.4)
        assert (row["earth_ohm"], row["rods"], "annex B" in row["notes"]) == (
            approx(earth, rel=1e-3),
            rods_for(earth, 400),
            True,
        )


@pytest.mark.parametrize("standard", [0, 1])
@pytest.mark.parametrize("cable", ["unshielded", "fibre-armoured"])
def test_a_pass_on_direct_flashes_says_that_surges_were_not_judged(world, standard, cable):
    assessed = world.assess([line(0, 200)], CABLE=cable, STANDARD=standard, OUTPUT_REPORT=world.file(".html"))
    planned = world.run("protect", INPUT=assessed.path, OUTPUT_REPORT=world.file(".html"))
    for run in (assessed, planned):
        first_page = Path(run.paths["OUTPUT_REPORT"]).read_text(encoding="utf-8").partition("<figure")[0]
        assert ["not judged on induced" in text for text in (run.log, first_page)] == [cable == "unshielded"] * 2
    assert "Within it for direct flashes: 1" in assessed.log


@pytest.mark.parametrize(
    ("gap", "field", "warned"), [(0, None, True), (0.6, None, True), (5, None, False), (0, "n", False)]
)
def test_routes_that_meet_without_a_line_field_get_a_warning(world, gap, field, warned):
    run = world.assess([(line(500 * at + gap, 500 * at + 500), {"n": "a"}) for at in range(3)], LINE_FIELD=field)
    assert ("3 lines meet" in run.warnings) == warned
    assert run["TOTAL_FP"] == approx((1.5 - 0.003 * gap) * BURIED_KM, rel=1e-4)


def test_a_shield_shorter_than_its_earth_spacing_is_not_earthed_at_both_ends(world):
    routes = [(line(0, 900), {"c": "aluminium", "n": "a"}), (line(900, 950), {"c": "unshielded", "n": "a"})]
    earthing = {"INSTALLATION": 1, "EARTH_SPACING": 5000, "EARTH_RESISTANCE": 30}
    assessed = world.assess(routes, LINE_FIELD="n", CABLE_FIELD="c", **earthing)
    assert world.run("trace", INPUT=assessed.path).rows.one(point="TS")["Lc_m"] == approx(950, rel=1e-3)  # clause 5.3


@pytest.mark.parametrize(("count", "factor"), [(2, 1), (100, 0.01)])
def test_spds_on_only_some_conductors_earn_nothing(world, count, factor):
    catalogue = world.table("name,medium,type,insulation,conductors\nbig,metallic,unshielded,plastic,100\n")
    assessed = world.assess([line(0, 900)], CABLE="big", CATALOGUE=catalogue)
    run = world.run("trace", INPUT=assessed.path, SPDS=world.layer([(point(900), {"n": count})]), SPDS_FIELD="n")
    assert (run.rows.one(point="TS")["Kp"], "earn nothing" in run.warnings) == (factor, factor == 1)


def test_a_line_says_that_its_spds_lack_their_earth(world):
    routes = [(line(0, 8000), {"c": "aluminium", "n": "a"}), (line(8000, 8300), {"c": "unshielded", "n": "a"})]
    path = world.assess(routes, LINE_FIELD="n", CABLE_FIELD="c").path
    for ohms, noted in ((None, True), (500, True), (60, False)):  # (B.4) asks for 40·125 / (200 − 125) = 66.7 Ω
        spds = world.layer([(point(8000), {"r": ohms})])
        assert (
            "annex B" in world.run("trace", INPUT=path, SPDS=spds, SPD_EARTH_FIELD="r").lines.one()["notes"]
        ) == noted
