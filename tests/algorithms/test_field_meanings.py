"""Fields that say what a feature is, or in which unit. A foot is 0.3048 m."""

from pathlib import Path

import pytest
import shapely
from pytest import approx

from keraunic.tests.support.world import ORIGIN, box, line, point, town


@pytest.mark.parametrize(
    ("name", "value", "metres"),
    [("HEIGHT_FT", 30, 9.144), ("poleHeightFeet", "30", 9.144), ("HEIGHT_FT", "8 m", 8), ("loft", 8, 8)],
)
def test_a_route_field_named_for_feet(world, name, value, metres):
    run = world.assess([(line(0, 500), {name: value})], INSTALLATION=1, HEIGHT_FIELD=name)
    assert run.rows[0]["height_m"] == approx(metres)
    assert ("by its name" in run.log) == (name != "loft")


def test_structures_buildings_and_soundings_by_the_unit_in_their_names(world):
    run = world.assess(
        [(line(0, 200), {"rho_ohm_cm": 50_000})],
        RHO_FIELD="rho_ohm_cm",
        STRUCTURES=world.layer([(point(0), {"HEIGHT_FT": 100})]),
        STRUCTURE_HEIGHT_FIELD="HEIGHT_FT",
        BUILDINGS=world.layer(town(-150, 350, HEIGHT_FT=30)),
    )
    assert run.structures[0]["height_m"] == approx(30.48)
    assert (run.rows[0]["floors"], run.rows[0]["rho"]) == approx((9.144 / 3, 500), abs=0.01)


@pytest.mark.parametrize(
    ("attributes", "shelters"),
    [
        ({"building": "yes", "landuse": None}, True),
        ({"building": None, "landuse": "farmland"}, False),
        ({"building": None}, True),
        ({"building": "no"}, False),
        ({"building": "yes", "landuse": None, "other_tags": '"location"=>"underground"'}, False),
        ({"is_underground": "true"}, False),
        ({"is_underground": 0}, True),
    ],
)
def test_only_buildings_above_ground_shelter(world, attributes, shelters):
    run = world.assess([line(0, 200)], BUILDINGS=world.layer(town(-150, 350, **attributes)))
    assert (run.rows[0]["Ke"] < 1) == shelters
    assert ("are left out" in run.log) != shelters


def test_farmland_in_a_raw_osm_file_is_no_building(world):
    corners = [(30.1990, 10.1990), (30.2012, 10.1990), (30.2012, 10.2010), (30.1990, 10.2010)]
    nodes = "".join(f'<node id="{n}" lon="{x}" lat="{y}"/>\n' for n, (x, y) in enumerate(corners, 1))
    ring = "".join(f'<nd ref="{n}"/>' for n in (1, 2, 3, 4, 1))
    routes = world.layer([shapely.LineString([(30.2, 10.2), (30.2002, 10.2)])], crs=4326)
    ke = {}
    for key, value in (("landuse", "farmland"), ("building", "yes")):
        path = Path(world.file(".osm"))
        way = f'<way id="1">{ring}<tag k="{key}" v="{value}"/></way>'
        path.write_text(f'<?xml version="1.0"?>\n<osm version="0.6">\n{nodes}{way}\n</osm>', "utf-8")
        ke[key] = world.assess(routes, BUILDINGS=f"{path}|layername=multipolygons").rows[0]["Ke"]
    assert ke == {"landuse": 1, "building": 0.5}


def test_a_footprint_the_size_of_a_field_is_named(world):
    run = world.assess([line(0, 200)], BUILDINGS=world.layer([box(0, 10, 20, 30), box(0, -200, 200, 0)]))
    assert "1 footprints are the size of a field, over 2 ha: features 2." in run.warnings


def test_a_radio_medium_voids_the_installation(world):
    media = ['["microwave"]', '["fibre", "microwave"]', None]
    routes = [
        (line((0, 50 * n), (500, 50 * n)), {"transmissionMedium": medium, "deployment": '["aboveGround"]'})
        for n, medium in enumerate(media)
    ]
    rows = world.assess(routes, INSTALLATION_FIELD="deployment").rows
    assert [row["Fp"] > 0 for row in rows] == [False, True, True]
    assert rows.noted("radio link: no risk") == rows[:1]


def test_a_decommissioned_route_is_assessed_with_a_note(world):
    routes = [(line(0, 500), {"status": "decommissioned"}), (line(500, 1000), {"status": "operational"})]
    rows = world.assess(routes).rows
    assert rows.noted("out of service") == rows[:1]
    assert rows[0]["Fp"] == approx(rows[1]["Fp"], rel=1e-3)


@pytest.mark.parametrize(
    "points",
    [(0, tuple(-ORIGIN), 500), (0, tuple(-ORIGIN)), (0, (100, 90_000), 500), (0, 500, (500, 900_000))],
    ids=["origin", "origin at an end", "spike", "leap"],
)
def test_an_absurd_vertex_is_named(world, points):
    run = world.assess([line(0, 80_000, 160_000), line(*points)], MAX_LENGTH=1e6)
    assert "absurdly far from the rest of its line in features 2, " in run.warnings
