"""Ke from buildings, and hilltops from a DEM."""

import math

import numpy as np
import pytest
import shapely
from pytest import approx

from keraunic.tests.support.world import ORIGIN, box, line, point, raw_wkb, town

STREET = [line(200, 400)]


def middle(world, buildings, **parameters):
    return world.assess(STREET, BUILDINGS=world.layer(buildings), **parameters).rows[0]


@pytest.mark.parametrize(
    ("floors", "parameters", "env", "ke", "ce"),
    [
        (2, {}, "suburban", 0.5, 1),
        (2.5, {}, "urban", 0.1, 1),
        (6.5, {}, "urban", 0.1, 1),
        (7, {}, "urban_tall", 0, 1),
        (7, {"CABLE": "fibre-untested"}, "urban_tall", 0.01, 1),
        (2, {"KE_METHOD": 1}, "suburban", 1, 1),
        (3, {"KE_METHOD": 1}, "urban", 0, 1),
        (3, {"CABLE": "fibre-untested", "STANDARD": 1}, "urban", 1, 1),
        (2, {"CABLE": "fibre-untested", "STANDARD": 1, "INSTALLATION": 1}, "suburban", 1, 0.25),
        (1, {"CABLE": "fibre-untested", "STANDARD": 1, "INSTALLATION": 1}, "suburban", 1, 0.5),
    ],
)
def test_fully_built_surroundings(world, floors, parameters, env, ke, ce):
    row = middle(world, town(0, 600, levels=floors), **parameters)
    assert (row["env"], row["Ke"], row["Ce"], row["occupancy"], row["floors"]) == (
        env,
        approx(ke),
        ce,
        1,
        approx(floors),
    )


def test_half_built_with_houses_gives_annex_gs_ke(world):
    row = middle(world, town(0, 600, size=25 * 0.1**0.5, levels=1))
    assert (row["occupancy"], row["Ke"]) == approx((0.5, 0.75), abs=0.02)  # the disc holds 48 to 52 plots


def test_a_section_starts_where_the_town_does(world):
    rows = world.assess([line(-1000, 500)], BUILDINGS=world.layer(town(0, 700, levels=4))).rows
    assert list(dict.fromkeys(rows.column("env"))) == ["rural", "urban"]
    assert (rows[0]["Ke"], rows[-1]["Ke"]) == approx((1, 0.1), abs=0.01)
    # At 64 % cover, φ is 0.25 once 7.8 % of the disc is in town: 73 m before its edge. Plots are 25 m apart.
    assert rows.where(env="urban")[0]["from_m"] == approx(924, abs=13)


@pytest.mark.parametrize(
    ("attributes", "floors", "logged"),
    [
        ({"building:levels": "3.5"}, 3.5, "building:levels"),
        ({"NUM_FLOORS": 4}, 4, "NUM_FLOORS"),
        ({"levels": "2;3"}, 3, "levels"),
        ({"levels": "-1", "height": "12.13 m"}, 12.13 / 3, "height"),
        ({"Height": "10 floors"}, 10, "Height"),
        ({"height": "20 ft"}, 2.032, "height"),
        ({"height": "tall"}, 2, "100% of the footprint area"),
        ({"other_tags": '"roof:levels"=>"1","building:levels"=>"5"'}, 5, "other_tags"),
        ({"other_tags": '"min_height"=>"2","height"=>"11\'4\\""'}, 3.4544 / 3, "other_tags"),
        ({"use": "shop"}, 2, "DEFAULT_FLOORS"),
    ],
)
def test_floors_are_found_without_a_chosen_field(world, attributes, floors, logged):
    run = world.assess(STREET, BUILDINGS=world.layer(town(0, 600, **attributes)))
    assert run.rows[0]["floors"] == approx(floors)
    assert logged in run.log


def occupancy(world, buildings, **parameters):
    run = world.assess([line(0, 20)], BUILDINGS=world.layer(buildings), **parameters)
    return run.rows[0]["occupancy"] * 0.2 * math.pi * 100**2, run


def test_broken_footprints_are_mended_and_counted(world):
    corners = ORIGIN + np.array([(0, 10), (20, 10), (20, 30), (0, 30)])
    bow_tie = shapely.Polygon(corners[[0, 2, 1, 3]] - (30, 0))
    area, run = occupancy(world, [raw_wkb(3, corners), bow_tie, raw_wkb(3, corners[:2]), None])
    assert area == approx(400 + 200, rel=1e-3)
    assert "3 broken footprints" in run.warnings


def test_duplicates_count_once_and_parts_where_they_stand(world):
    parts = shapely.MultiPolygon([box(0, 40, 10, 50), box(900, 40, 950, 90)])
    area, run = occupancy(world, [box(0, 10, 20, 30), box(0, 10, 20, 30), parts])
    assert area == approx(400 + 100, rel=1e-3)
    assert "duplicated" in run.log


def test_points_take_the_footprint_parameter(world):
    assert occupancy(world, [point(5, 20), point(5, 40), point(5, 400)], FOOTPRINT_AREA=150)[0] == approx(300)


def test_buildings_far_away_get_a_warning(world):
    assert "no building" in occupancy(world, [box(50_000, 0, 50_020, 20)])[1].warnings


def test_buildings_are_found_round_scattered_routes(world):
    """Each route is read through a box of its own, and no building is missed or counted twice."""
    places = [(0, 0), (300, 0), (60_000, 0), (0, 90_000), (60_000, 90_000)]
    buildings = [box(x, y + 10, x + 20, y + 30) for x, y in [*places, (30_000, 45_000)]]
    run = world.assess([line((x, y), (x + 20, y)) for x, y in places], BUILDINGS=world.layer(buildings))
    assert run.rows.column("occupancy") == approx([400 / (0.2 * math.pi * 100**2)] * 5, rel=1e-3)


def hill(world, void=False):
    x, y = np.meshgrid(np.arange(10, 4000, 20), np.arange(-990, 1000, 20))
    heights = 100 + 80 * np.exp(-((x - 2000) ** 2 + y**2) / 300**2)
    return world.raster(np.where(void & (x > 1500), -32768, heights), 20, dtype="int16")


@pytest.mark.parametrize(
    ("parameters", "ke", "ce"),
    [
        ({}, 1, 2),
        ({"CABLE": "fibre-untested"}, 2, 1),
        ({"STANDARD": 1}, 1, 1),
        ({"STANDARD": 1, "INSTALLATION": 1}, 1, 2),
        ({"STANDARD": 1, "INSTALLATION": 1, "CABLE": "fibre-untested"}, 1, 2),
    ],
)
def test_each_documents_hilltop(world, parameters, ke, ce):
    rows = world.assess([line(500, 3500)], DEM=hill(world), **parameters).rows
    top = rows.one(env="hilltop")
    assert (top["Ke"], top["Ce"]) == (ke, ce)
    assert (top["from_m"] + top["to_m"]) / 2 == approx(1500, abs=15)
    assert 300 < top["length_m"] < 450
    assert {(row["Ke"], row["Ce"]) for row in rows.where(env="rural")} == {(1, 1)}


def test_a_dem_void_is_no_hilltop_and_makes_none_beside_it(world):
    rows = world.assess([line(500, 3500)], DEM=hill(world, void=True)).rows
    assert set(rows.column("env")) == {"rural"}
    assert rows.noted("no elevation").total("length_m") == approx(2000, abs=30)


def test_a_town_on_a_hill_is_no_hilltop(world):
    rows = world.assess([line(1900, 2100)], DEM=hill(world), BUILDINGS=world.layer(town(1700, 2300))).rows
    assert set(rows.column("env")) == {"suburban"}


def test_fields_replace_the_derived_factors(world):
    routes = [(STREET[0], {"k": 0.7, "c": 0.5}), (STREET[0], {"k": None, "c": None})]
    rows = world.assess(routes, BUILDINGS=world.layer(town(0, 600)), KE_FIELD="k", CE_FIELD="c", INSTALLATION=1).rows
    assert [(row["Ke"], row["Ce"]) for row in rows] == [(0.7, 0.5), (0.5, 1)]
