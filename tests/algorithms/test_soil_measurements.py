"""Measured points of the soil, given as RHO_POINTS. The expected resistivities are the inputs, converted by hand."""

import pytest
from pytest import approx

from keraunic.tests.support.world import Refused, box, line, point


def rho_at(run, *distances):
    return [next(row["rho"] for row in run.rows if row["from_m"] <= each < row["to_m"]) for each in distances]


def test_measurements_are_in_ohm_metres_and_come_before_zones_and_the_raster(world):
    run = world.assess(
        [line(0, 3000)],
        RHO_POINTS=world.layer([(point(500), {"rho": 80.0}), (point(2500), {"rho": None})]),
        RHO_RADIUS=300,
        RHO_ZONES=world.layer([(box(-10, -50, 2000, 50), {"v": 4.0})]),
        RHO_ZONES_FIELD="v",
        RHO=2,
        RHO_UNIT=1,
    )
    assert rho_at(run, 100, 500, 1500, 2500) == approx([1000 / 4, 80, 1000 / 4, 1000 / 2])


def test_a_routes_own_value_comes_first_and_any_field_may_hold_the_measurements(world):
    routes = [(line(0, 100), {"soil": 900.0}), (line(100, 200), {"soil": None})]
    points = world.layer([(point(100), {"ohms": 80.0})])
    run = world.assess(routes, RHO_FIELD="soil", RHO_POINTS=points, RHO_POINTS_FIELD="ohms")
    assert run.rows.column("rho") == approx([900, 80])
    with pytest.raises(Refused, match=r"RHO_POINTS_FIELD.*no field 'rho'.*ohms"):
        world.assess(routes, RHO_POINTS=points)


def test_measured_soil_is_not_in_doubt_and_gets_no_sounding(world):
    given = {"NG_FACTOR": 1, "RHO": 400, "OUTPUT_SOUNDINGS": world.file(".gpkg")}
    before = world.study([line(0, 1500)], **given)
    assert (before.lines.one()["load_low"] < before.lines.one()["load_high"], len(before.soundings)) == (True, 1)
    after = world.study([line(0, 1500)], RHO_POINTS=world.layer([(point(700), {"rho": 400.0})]), **given)
    assert (after.lines.one()["load_low"], len(after.soundings)) == (after.lines.one()["load_high"], 0)


def test_measurements_without_values_change_nothing(world):
    blank = world.layer([(point(50), {"rho": None, "note": "not yet"})])
    with_blank, without = (world.assess([line(0, 100)], RHO=400, RHO_POINTS=each).rows.one() for each in (blank, None))
    assert (with_blank["rho"], with_blank["notes"]) == (400, without["notes"])


def test_polygons_are_refused_as_measurements(world):
    with pytest.raises(Refused, match="RHO_POINTS"):
        world.assess([line(0, 100)], RHO_POINTS=world.layer([(box(0, -5, 50, 5), {"rho": 80.0})]))


def test_a_measurement_without_a_place_is_not_dropped_in_silence(world):
    points = world.layer([(point(50), {"rho": 80.0}), (None, {"rho": 5000.0}), (None, {"rho": None})])
    assert (
        "RHO_POINTS: 1 features have a value but no point" in world.assess([line(0, 100)], RHO_POINTS=points).warnings
    )
