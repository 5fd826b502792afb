"""Ke and Ce from a land cover. Expected values are worked by hand from K.47 7.1 and IEC 61663-2 annex G."""

import math
import shutil

import numpy as np
import pytest
from pytest import approx

from keraunic.tests.support.by_hand import AERIAL_KM
from keraunic.tests.support.world import ORIGIN, UTM, Refused, backend, box, line, read, town

TREES, GRASS, BUILT = 10, 30, 50
COLOURS = {TREES: (0, 100, 0, 255), GRASS: (255, 255, 76, 255), BUILT: (250, 0, 0, 255)}
X, Y = np.meshgrid(np.arange(-195, 2200, 10), np.arange(395, -400, -10))  # the middles of cells of 10 m
CREDIT, HOUSES = "trees of the land cover", "built-up land cover"
SPAN = [line(0, 500)]
calculation = pytest.mark.calculation


def cover(world, classes, **options):
    transform = (ORIGIN[0] - 200, 10, 0, ORIGIN[1] + 400, 0, -10)
    options = {"dtype": "uint8", "nodata": 0, "colours": COLOURS, **options}
    return world.raster(np.broadcast_to(classes, X.shape), transform=transform, **options)


def on_poles(world, classes=TREES, routes=SPAN, **parameters):
    return world.assess(routes, **{"LAND_COVER": cover(world, classes), "INSTALLATION": 1, **parameters})


def factors(rows):
    return {(row["env"], round(row["Ke"], 3), round(row["Ce"], 3), CREDIT in (row["notes"] or "")) for row in rows}


def test_a_line_half_in_forest_and_half_in_a_village(world):
    run = on_poles(world, np.where(X < 1000, TREES, BUILT), [line(0, 2000)], DEFAULT_FLOORS=12)
    wood, village = run.rows.where(env="wooded"), run.rows.where(env="suburban")
    assert factors(wood) == {("wooded", 1, 0.5, True)}
    assert (village[-1]["Ke"], village[-1]["Ce"], village[-1]["floors"]) == (approx(0.5, abs=0.005), 1, None)
    assert village.noted(HOUSES) == village == run.rows[len(wood) :]
    # A chord 40.4 m from the centre cuts a quarter off the disc, so the village counts from 959.6 m on.
    assert wood.total("length_m") == approx(959.6, abs=5)
    # The built share sums to 1,000 m along the line, less the 6.6 m where it is under a quarter.
    exposed = 0.5 * 959.6 + (2000 - 959.6) - 0.5 * (1000 - 6.6)
    assert run["TOTAL_FP"] == approx(AERIAL_KM * exposed / 1000, rel=0.003)
    assert not run.warnings


@calculation
def test_a_road_in_open_country_earns_nothing(world):
    rows = on_poles(world, np.where(abs(Y) < 15, BUILT, GRASS)[:, :1] * (X < 9999)).rows  # 20 m: 13 % of the disc
    assert factors(rows) == {("rural", 1, 1, False)}
    assert set(rows.column("occupancy")) == {0}
    assert not rows.noted(HOUSES)


@calculation
@pytest.mark.parametrize(
    ("classes", "parameters", "expected"),
    [
        (95, {}, ("wooded", 1, 0.5, True)),
        (np.where((Y > 0) & (Y < 10), BUILT, TREES), {}, ("wooded", 1, 0.5, True)),  # a lane through the wood
        (np.where(Y > 0, TREES, GRASS), {}, ("rural", 1, 1, False)),  # its edge
        (np.where(abs(Y) > 20, TREES, GRASS), {}, ("rural", 1, 1, False)),  # a clearing of 40 m
        (np.where(abs(Y) < 10, TREES, 0), {}, ("rural", 1, 1, False)),  # a strip amid no data
        (TREES, {"INSTALLATION": 0}, ("rural", 1, 1, False)),
        (TREES, {"CABLE": "fibre-untested"}, ("rural", 1, 1, False)),  # K.25
        (TREES, {"CABLE": "fibre-untested", "STANDARD": 1}, ("wooded", 1, 0.5, True)),
        (TREES, {"STANDARD": 1}, ("wooded", 1, 0.5, True)),
        (np.where(Y > 0, BUILT, TREES), {"FULL_COVERAGE": 0.1}, ("suburban", 0.75, 1, False)),
        (BUILT, {"KE_METHOD": 1, "DEFAULT_FLOORS": 9}, ("suburban", 1, 1, False)),
        (BUILT, {"CABLE": "fibre-untested", "STANDARD": 1, "DEFAULT_FLOORS": 9}, ("suburban", 1, 0.5, False)),
    ],
)
def test_what_each_cover_earns(world, classes, parameters, expected):
    assert factors(on_poles(world, classes, **parameters).rows) == {expected}


@calculation
def test_footprints_rule_and_trees_add_no_second_credit(world):
    spot = [line(240, 260)]
    hut = world.layer([box(230, 20, 270, 40)])  # 800 m², so φ = 800 / (0.2·π·100²)
    ke = 1 - 0.5 * 800 / (0.2 * math.pi * 100**2)
    assert factors(on_poles(world, BUILT, spot, BUILDINGS=hut).rows) == {("rural", round(ke, 3), 1, False)}
    assert factors(on_poles(world, TREES, spot, BUILDINGS=hut).rows) == {
        ("wooded", round(ke, 3), round(0.5 / ke, 3), True)
    }
    assert factors(on_poles(world, TREES, spot, BUILDINGS=world.layer(town(0, 600))).rows) == {
        ("suburban", 0.5, 1, False)
    }
    own = on_poles(world, TREES, [(spot[0], {"k": 0.6})], KE_FIELD="k")
    assert factors(own.rows) == {("rural", 0.6, 1, False)}


@calculation
def test_a_wooded_hilltop_stays_a_hilltop(world):
    hill = cover(world, 100 * np.exp(-((X - 250) ** 2 + Y**2) / 200**2), dtype="float32", nodata=None, colours=None)
    assert factors(on_poles(world, TREES, [line(240, 260)], DEM=hill).rows) == {("hilltop", 1, 2, False)}


def test_a_share_of_the_disc_is_true_at_a_high_latitude(world):
    # At 70° north a cell is 3.8 m wide and 11.2 m high. The town is a strip 50 m to each side of a meridian.
    longitude = 20 + (np.arange(400) - 199.5) * 1e-4
    strip = np.where(abs(longitude - 20) * 38_187 < 50, BUILT, GRASS) * np.ones((100, 1))
    raster = world.raster(strip, transform=(19.98, 1e-4, 0, 70.005, 0, -1e-4), crs=4326, dtype="uint8")
    ends = backend.transform([(20, 69.999), (20, 70.001)], 4326, UTM) - ORIGIN
    (row,) = world.assess([line(*ends)], LAND_COVER=raster).rows
    assert row["occupancy"] == approx((2 * math.asin(0.496) + 2 * 0.496 * (1 - 0.496**2) ** 0.5) / math.pi, abs=0.01)


def test_cable_off_the_land_cover_is_reported(world):
    run = on_poles(world, np.where(X < 200, 0, TREES), [line(0, 3000)])
    assert "LAND_COVER: 1.00 km of cable lie off it" in run.warnings
    assert run.rows.noted("no land cover").total("length_m") == approx(1000, abs=25)
    assert set(run.rows.noted("no land cover").column("Ce")) == {1}


def test_other_classes_need_codes(world):
    nlcd = np.where(X < 1000, 95, np.where(X < 1500, 42, np.where(Y > 0, 22, 23)))  # 95 is a marsh here
    with pytest.raises(Refused, match=r"classes that ESA WorldCover has not: 22, 23, 42.*CODES"):
        on_poles(world, nlcd)
    codes = world.table("field;code;value\nLand cover;42;Forest\n;22,0;built-up\nland_cover;23;50\n")
    run = on_poles(world, nlcd, [line(0, 500), line(1100, 1300), line(1700, 2000)], CODES=codes)
    assert [(row["Ke"], row["Ce"]) for row in run.rows] == [(1, 1), (1, 0.5), (0.5, 1)]
    assert "unknown, and earn nothing: 95" in run.warnings
    with pytest.raises(Refused, match="'4-2' is no class"):
        on_poles(world, nlcd, CODES=world.table("field,code,value\nland_cover,4-2,trees\n"))


def test_a_map_that_only_shares_worldcovers_numbers_is_not_taken_for_it_in_silence(world):
    named = shutil.copy(cover(world, TREES), world.folder / "GlobeLand30_2020.tif")
    with pytest.raises(Refused, match="is not ESA WorldCover"):
        on_poles(world, LAND_COVER=str(named))
    coarse = on_poles(world, LAND_COVER=world.raster([[TREES] * 3] * 3, 300, dtype="uint8"))
    assert "does not say that it is" in coarse.warnings
    assert "cells of 300 m" in coarse.warnings
    with pytest.raises(Refused, match="rendered image"):
        on_poles(world, LAND_COVER=world.raster([[[TREES]]] * 3, dtype="uint8", rgb=True))


@calculation
def test_the_credit_survives_storing_and_follows_edits(world):
    split = world.run("split", INPUT=world.layer(SPAN), NG=4, RHO=400, INSTALLATION=1, LAND_COVER=cover(world, TREES))
    assert factors(split.rows) == {("wooded", 1, 0.5, True)}
    for changes, expected in (
        ({}, ("wooded", 1, 0.5, True)),
        ({"occupancy": 0.2}, ("wooded", 0.9, 0.556, True)),
        ({"occupancy": 0.6}, ("wooded", 1, 1, False)),
        ({"env": "rural"}, ("rural", 1, 1, False)),
        ({"install": "buried"}, ("wooded", 1, 1, False)),
        ({"cable": "fibre-untested"}, ("wooded", 1, 1, False)),
        ({"Ke": 0.5}, ("wooded", 0.5, 1, False)),
        ({"Ce": 0.25}, ("wooded", 1, 0.25, False)),
    ):
        assert factors(world.run("calculate", INPUT=world.edited(split.path, **changes)).rows) == {expected}, changes


@calculation
def test_a_mixed_route_has_the_credit_in_its_aerial_share(world):
    # In the air it draws from 18 m, halved by the trees. Buried, it draws from 6.73 m, times Kd = 2.5.
    run = on_poles(world, TREES, [(SPAN[0], {"laid": "mixed"})], INSTALLATION_FIELD="laid")
    for (row,) in (run.rows, world.run("calculate", INPUT=run.path).rows):
        assert (row["install"], row["Ce"], row["Ce_air"], CREDIT in row["notes"]) == ("buried", 1, 0.5, True)
    (row,) = world.run("calculate", INPUT=world.edited(run.path, cable="fibre-untested")).rows
    assert (row["Ce_air"], CREDIT in row["notes"]) == (1, False)


@calculation
def test_a_study_reports_the_credit_and_a_plan_that_buries_ends_it(world):
    raster, report = cover(world, TREES), world.file(".html")
    costs = world.table("measure,cost\nbury,1\n")
    parameters = {"NG": 30, "RHO": 10, "INSTALLATION": 1, "INDUCED": False, "COSTS": costs, "OUTPUT_REPORT": report}
    run = world.study([line(0, 2000)], LAND_COVER=raster, PLAN=True, **parameters)
    assert factors(run.rows) == {("wooded", 1, 0.5, True)}
    assert factors(run.plan.where(install="buried")) == {("wooded", 1, 1, False)}
    again = world.run("calculate", INPUT=run.paths["OUTPUT_PLAN"]).rows
    assert again.column("Fp") == approx(read(run.paths["OUTPUT_PLAN"]).column("Fp"))
    with open(report, encoding="utf-8") as file:
        page = file.read()
    assert all(text in page for text in (CREDIT, "Surroundings: among trees", raster))


@calculation
def test_a_wooded_stretch_that_was_buried_has_the_risk_that_it_has_without_trees(world):
    buried = world.layer([(box(-9, -9, 1000, 9), {"action": "built", "measure": "bury"})])
    parameters = {"INSTALLATION": 1, "INDUCED": False, "PLAN": False, "DECISIONS": buried}
    wood, bare = (world.study([line(0, 2000)], LAND_COVER=each, **parameters) for each in (cover(world, TREES), None))
    for install, share in (("buried", 1), ("aerial", 0.5)):
        found, without = (run.rows.where(install=install).total("Fp") for run in (wood, bare))
        assert 0 < found == approx(share * without)
    assert wood.rows.noted(CREDIT) == wood.rows.where(install="aerial")
    (judged,) = wood.lines  # whose risk is in proportion to Ng, and so within the default NG_FACTOR at the least
    assert 1.5 * judged["load_low"] <= 1.001 * judged["load"] <= 1.002 * judged["load_high"] / 1.5
