"""Stroke lists as services deliver them give the density that they were drawn at."""

from datetime import datetime, timedelta

import numpy as np
import pytest
import shapely
from pytest import approx

from keraunic.tests.support.strokes import ROUTES, drawn_in
from keraunic.tests.support.world import ORIGIN, Refused, line

KM2 = 78.85 * 111.13  # in a square degree at 45°, from the ellipsoid's radii of curvature


def flashes(count, side=0.1):
    """The time, longitude and latitude of flashes over ten years, on a square of `side` degrees."""
    random = np.random.default_rng(2)
    times = [datetime(2011, 1, 1) + timedelta(milliseconds=round(ms)) for ms in random.uniform(0, 3.156e11, count)]
    return [(time, *xy) for time, xy in zip(times, random.uniform(0, side, (count, 2)) + np.array([10, 45 - side / 2]))]


def table(world, header, rows):
    return world.table("\n".join([header, *rows]))


def mean_ng(run):
    return np.average(run.rows.column("Ng"), weights=run.rows.column("area_km2"))


def paired():
    return [(time + timedelta(milliseconds=ms), x, y) for time, x, y in flashes(200) for ms in (0, 60)]


@pytest.mark.parametrize(
    ("header", "layout", "chosen", "count"),
    [
        ("time", "%Y%m%d%H", "time", 400),
        ("date,time", "%Y/%m/%d,%H:%M:%S.%f", "time", 200),
        ("date,time", "%Y/%m/%d,%H:%M:%S.%f", "date", 200),
        ("time", "%d/%m/%Y %H:%M:%S.%f", "time", 200),
        ("Jahr,Monat,Tag,Stunde,Minute,Sekunde,ns", "%Y,%m,%d,%H,%M,%S,%f000", "Jahr", 200),
        ("date,time", "%Y/%m/%d,%H:%M:%S.%f", None, 400),
    ],
)
def test_times_in_any_layout_give_the_flashes_and_the_years(world, header, layout, chosen, count):
    strokes = table(world, f"{header},lon,lat", (f"{time:{layout}},{x},{y}" for time, x, y in paired()))
    run = world.run("density", INPUT=strokes, TIME_FIELD=chosen)
    assert (run["FLASHES"], run["RECORD_YEARS"]) == (count, approx(10, rel=0.03))
    assert ("set TIME_FIELD to 'date'" in run.warnings) == (chosen is None)


def test_typed_fields_of_the_date_and_the_time_of_day_are_joined(world):
    rows = [
        f'{{"type":"Feature","properties":{{"date":"{time:%Y-%m-%d}","time":"{time.time().isoformat("milliseconds")}"}},'
        f'"geometry":{shapely.to_geojson(shapely.Point(x, y))}}}'
        for time, x, y in paired()
    ]
    path = world.folder / "strokes.geojson"
    path.write_text(f'{{"type":"FeatureCollection","features":[{",".join(rows)}]}}')
    assert world.run("density", INPUT=str(path), TIME_FIELD="time")["FLASHES"] == 200


def test_times_that_nobody_chose_never_stop_a_run(world):
    for time in ("soon", "05/07/2014"):
        strokes = table(world, "date,lon,lat", (f"{time},{x},{y}" for _, x, y in flashes(100)))
        assert world.run("density", INPUT=strokes, YEARS=10)["FLASHES"] == 100


def test_serial_days_with_few_decimals_are_not_grouped(world):
    rows = (f"{(time - datetime(1899, 12, 30)) / timedelta(days=1):.3f},{x},{y}" for time, x, y in paired())
    assert world.run("density", INPUT=table(world, "t,lon,lat", rows), TIME_FIELD="t")["FLASHES"] == 400


@pytest.mark.parametrize(
    ("name", "chosen", "cell"), [("number_of_strikes", None, 50_000), ("count", None, None), ("v", "v", 5000)]
)
def test_yearly_counts_by_tile_give_their_density(world, name, chosen, cell):
    tiles = [f"{10 + i / 10:.1f},{44.8 + j / 10:.1f},300" for i in range(5) for j in range(5)]
    rows = table(world, f"year,lon,lat,{name}", (f"{year},{tile}" for year in range(2011, 2021) for tile in tiles))
    run = world.run("density", INPUT=rows, TIME_FIELD="year", COUNT_FIELD=chosen, CELL=cell)
    assert (run["FLASHES"], run["RECORD_YEARS"]) == (75_000, approx(10, abs=0.01))
    assert run.rows.column("Ng") == approx([300 / (KM2 / 100)] * len(run.rows), rel=0.01)
    assert f"'{name}'" in run.warnings
    if chosen:
        assert "seems to be a summary" in world.run("density", INPUT=rows, TIME_FIELD="year").warnings


def test_positions_of_two_decimals_leave_no_cell_far_off(world):
    rows = (f"{x:.2f},{y:.2f}" for _, x, y in flashes(round(40 * KM2 * 0.15**2), 0.15))
    run = world.run("density", INPUT=table(world, "lon,lat", rows), YEARS=10)
    assert run.rows.column("Ng") == approx([4] * len(run.rows), rel=0.35)  # three standard errors of 80 flashes
    assert mean_ng(run) == approx(4, rel=0.04)
    assert "summary" not in run.warnings


def test_a_field_of_types_is_pointed_out_until_it_is_set(world):
    rows = (f"{x},{y},Cloud to {'Cloud' if at % 4 else 'Ground'}" for at, (_, x, y) in enumerate(flashes(400)))
    strokes = table(world, "lon,lat,strike_type", rows)
    unset, chosen = (world.run("density", INPUT=strokes, YEARS=10, CLOUD_FIELD=each) for each in (None, "strike_type"))
    assert (unset["FLASHES"], "'strike_type'" in unset.warnings) == (400, True)
    assert (chosen["FLASHES"], "'strike_type'" in chosen.warnings) == (100, False)


@pytest.mark.parametrize(
    ("fields", "warning"),
    [
        ("flash_energy,flash_area", "total flashes"),
        ("lightning_flash_radiance,id", "low orbit"),
        ("residual,stations", "WWLLN"),
    ],
)
def test_sensors_that_do_not_count_ground_flashes_are_named(world, fields, warning):
    strokes = table(world, f"time,lon,lat,{fields}", (f"{time},{x},{y},1,5" for time, x, y in flashes(100)))
    assert warning in world.run("density", INPUT=strokes).warnings


def test_the_fields_that_ualf_defines_need_no_choice(world):
    rows = (f"{time},{y},{x},-20,2,5,{int(at >= 300)}" for at, (time, x, y) in enumerate(paired()))
    strokes = table(world, "time,latitude,longitude,peak_current,multiplicity,sensors,cloud", rows)
    assert world.run("density", INPUT=strokes)["FLASHES"] == 150


def test_a_corridor_gives_its_routes_their_ng(world):
    route = line(*ROUTES["zigzag"].coords)
    strokes, routes = world.layer(shapely.points(drawn_in(route.buffer(250), 20, 0)).tolist()), world.layer([route])
    for coverage, most in ((None, 2.5), (world.layer([route.buffer(250)]), 2.1)):
        cells = world.run("density", INPUT=strokes, YEARS=10, COVERAGE=coverage)
        sections = world.assess(routes, NG_ZONES=cells.path).rows
        assert 1.9 < np.average(sections.column("Ng"), weights=sections.column("length_m")) < most
        assert ("corridor" in cells.warnings) == (coverage is None)
    with pytest.raises(Refused, match=r"COVERAGE|Covered ground"):
        world.run("density", INPUT=strokes, YEARS=10, COVERAGE=routes)
    with pytest.raises(Refused, match="No stroke lies inside COVERAGE"):
        world.run("density", INPUT=strokes, YEARS=10, COVERAGE=world.layer([shapely.Point(ORIGIN - 9000).buffer(9)]))


@pytest.mark.parametrize("box", [(10, 44.95, 10.1, 45.05), (-180, -90, 180, 90)])
def test_a_coverage_in_degrees_serves_if_it_is_the_strokes_own(world, box):
    strokes = table(world, "lon,lat", (f"{x},{y}" for _, x, y in flashes(1000)))
    run = world.run("density", INPUT=strokes, YEARS=10, COVERAGE=world.layer([shapely.box(*box)], 4326))
    assert mean_ng(run) == approx(100 / (KM2 / 100), rel=0.001 if box[0] == 10 else 0.03)
    assert ("Its area is not used" in run.warnings) == (box[0] != 10)
