"""Ke from buildings, and hilltops from a DEM."""

import math

import numpy as np
import pytest
import shapely
from pytest import approx

from keraunic.tests.support.world import ORIGIN, box, line, point, raw_wkb, town

pytestmark = pytest.mark.calculation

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


@pytest.mark.parametrize(("given", "radius"), [(None, 100), (60, 60), (250, 250)])
def test_buildings_count_up_to_the_radius_and_no_further(world, given, radius):
    """From every place on the route, two points lie just inside the disc and two just outside."""
    buildings = [point(10, radius - 1), point(10, 1 - radius), point(10, radius + 1), point(10, -1 - radius)]
    row = world.assess([line(0, 20)], BUILDINGS=world.layer(buildings), RADIUS=given).rows.one()
    assert row["occupancy"] == approx(2 * 100 / (0.2 * math.pi * radius**2))


def built(world, share, floors, **parameters):
    """A short route beside one building that gives exactly this occupancy."""
    buildings = world.layer([(point(10, 30), {"levels": floors})])
    area = share * 0.2 * math.pi * 100**2
    return world.assess([line(0, 20)], BUILDINGS=buildings, FOOTPRINT_AREA=area, **parameters).rows.one()


@pytest.mark.parametrize(
    ("share", "floors", "env", "built_ke"),
    [
        (0.249, 2, "rural", 0.5),
        (0.251, 2, "suburban", 0.5),
        (0.8, 2.49, "suburban", 0.5),
        (0.8, 2.51, "urban", 0.1),
        (0.8, 6.49, "urban", 0.1),
        (0.8, 6.51, "urban_tall", 0),
    ],
)
def test_classes_change_at_their_thresholds(world, share, floors, env, built_ke):
    """The thresholds are those of docs/method.md, and Ke is by hand from IEC 61663-2 annex G."""
    row = built(world, share, floors)
    assert (row["env"], row["Ke"]) == (env, approx(1 + share * (built_ke - 1)))


@pytest.mark.parametrize(("share", "floors", "ke"), [(0.499, 3, 1), (0.501, 3, 0), (0.8, 2.49, 1), (0.8, 2.51, 0)])
def test_the_binary_method_needs_half_occupancy_and_medium_buildings(world, share, floors, ke):
    """K.47 5.4.3, at the thresholds of docs/method.md."""
    assert built(world, share, floors, KE_METHOD=1)["Ke"] == ke


@pytest.mark.parametrize(("share", "floors", "ce"), [(0.499, 3, 1), (0.501, 2.01, 0.25), (0.501, 1.99, 0.5)])
def test_shelter_needs_half_occupancy_and_is_best_below_the_roofs(world, share, floors, ce):
    """IEC 61663-1 A.2, at the thresholds of docs/method.md. The cable hangs at 6 m, or two floors."""
    assert built(world, share, floors, STANDARD=1, CABLE="fibre-untested", INSTALLATION=1)["Ce"] == ce


@pytest.mark.parametrize(
    ("rise", "radius", "higher", "env"),
    [
        (14.9, 100, 0, "rural"),
        (15.1, 100, 0, "hilltop"),
        (50, 275, 0, "hilltop"),
        (50, 325, 0, "rural"),
        (50, 100, 4, "hilltop"),
        (50, 100, 5, "rural"),
    ],
)
def test_a_hilltop_is_15_m_above_a_ring_of_300_m_and_above_12_of_its_16_points(world, rise, radius, higher, env):
    """The rule of docs/method.md, on a round plateau. Beyond it, `higher` sixteenths of the plain lie above it."""
    x, y = np.meshgrid(np.arange(-495, 500, 10), np.arange(495, -500, -10))
    sixteenth = np.round(np.arctan2(y, x) / (2 * np.pi) * 16) % 16
    plain = np.where(sixteenth < higher, 101 + rise, 100)
    dem = world.raster(np.where(np.hypot(x, y) < radius, 100 + rise, plain), 10)
    assert world.assess([line(490, 510)], DEM=dem).rows.one()["env"] == env
