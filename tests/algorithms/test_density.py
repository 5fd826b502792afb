"""Strokes drawn at a known density give it back. Areas come from the ellipsoid's radii of curvature."""

from datetime import datetime, timedelta

import numpy as np
import pytest
import shapely
from pytest import approx

from keraunic.engine.messages import Monitor
from keraunic.engine.strokes.flashes import first_strokes
from keraunic.engine.strokes.record import Strokes
from keraunic.tests.support.world import Refused

START, YEAR = 1_400_000_000_000, 31_557_600_000


def km_per_degree(latitude):
    w = 1 - 0.00669438 * np.sin(np.radians(latitude)) ** 2
    return np.radians(6378.137) * np.array([np.cos(np.radians(latitude)) / w**0.5, 0.99330562 / w**1.5])


def drawn(centre=(10, 45), side=16, keep=lambda x, y: x == x):
    """Ng 2 for ten years on a square of `side` km: longitude, latitude and time, three strokes to a flash."""
    random = np.random.default_rng(3)
    km = random.uniform(-side / 2, side / 2, (20 * side**2, 2))
    km = km[keep(*km.T)]
    time = START + random.integers(0, 10 * YEAR, len(km))[:, None] + (0, 70, 450)
    xy = np.repeat(centre + km / km_per_degree(centre[1]), 3, axis=0)
    return random.permutation(np.column_stack([(xy[:, 0] + 180) % 360 - 180, xy[:, 1], time.ravel()])).tolist()


def iso(time, hours=0):
    return (datetime(1970, 1, 1) + timedelta(milliseconds=time, hours=hours)).isoformat(timespec="milliseconds")


def density(world, strokes, stamp=int, extra="", **parameters):
    text = "lon,lat,t,kind\n" + "".join(f"{x},{y},{stamp(time)},CG\n" for x, y, time in strokes) + extra
    return world.run("density", INPUT=world.table(text), TIME_FIELD="t", **parameters)


def assessed(world, cells, *ends):
    return world.assess(world.layer([shapely.LineString(ends)], 4326), NG_ZONES=cells.path).rows


@pytest.mark.parametrize("centre", [(10, 0), (25, 60), (180, -17)])
def test_a_known_density_comes_back_and_serves_as_zones(world, centre):
    run = density(world, drawn(centre))
    ng, flashes = (np.array(run.rows.column(name)) for name in ("Ng", "flashes"))
    assert (run["FLASHES"], run["RECORD_YEARS"]) == (5120, approx(10, rel=0.01))
    assert 80 <= np.median(flashes) < 125
    assert np.average(ng, weights=run.rows.column("area_km2")) == approx(2, rel=0.02)
    assert (np.abs(ng / 2 - 1) < 4 / np.sqrt(flashes)).all()
    assert shapely.area(run.rows.shapes).sum() * km_per_degree(centre[1]).prod() == approx(256, rel=0.02)
    x, y = centre
    sections = assessed(world, run, (x - 0.05, y), ((x + 180.05) % 360 - 180, y))
    assert sections.column("Ng") == approx([2] * len(sections), rel=0.4)
    assert "short" not in run.warnings


def test_edges_are_not_diluted_and_ground_without_flashes_is_unknown(world):
    run = density(
        world, drawn(side=20, keep=lambda x, y: (np.hypot(x, y) < 10) & (np.hypot(x, y) > 4)), YEARS=10, CELL=2000
    )
    assert min(run.rows.column("Ng")) > 1.3  # three standard errors of 80 flashes
    assert "fewer than 80" in run.warnings
    for x in (10, 10.2):
        assert {(row["Ng"], row["verdict"]) for row in assessed(world, run, (x, 45), (x, 45.001))} == {
            (None, "incomplete")
        }


@pytest.mark.parametrize(
    ("stamp", "flashes"),
    [
        (lambda time: time / 1000, 500),
        (lambda time: iso(time) + "123456Z", 500),
        (lambda time: iso(time, -3.5) + "-03:30" if time % 3 else iso(time, 2) + "+02", 500),
        (lambda time: time // 1000, 1500),
        (lambda time: iso(time)[:10], 1500),
        (lambda time: "", 1500),
    ],
)
def test_times_keep_their_milliseconds_or_err_toward_more_flashes(world, stamp, flashes):
    run = density(world, drawn(side=5), stamp, YEARS=10)
    assert (run["FLASHES"], "Each counts as a flash" in run.warnings) == (flashes, flashes == 1500)


def test_a_datetime_field_keeps_its_milliseconds(world):
    rows = [
        f'{{"type":"Feature","properties":{{"t":"{iso(time)}Z"}},"geometry":{shapely.to_geojson(shapely.Point(x, y))}}}'
        for x, y, time in drawn(side=5)
    ]
    path = world.folder / "strokes.geojson"
    path.write_text(f'{{"type":"FeatureCollection","features":[{",".join(rows)}]}}')
    assert world.run("density", INPUT=str(path), TIME_FIELD="t")["FLASHES"] == 500


def test_a_table_is_never_held_whole(world, monkeypatch):
    monkeypatch.setattr("keraunic.engine.io.formats.tables.BATCH", 400)
    monkeypatch.delattr("keraunic.engine.io.formats.memory.MemoryLayer.features")
    monkeypatch.setattr("keraunic.engine.io.formats.memory.MemoryLayer.announce", lambda *_: pytest.fail("loaded"))
    assert density(world, drawn(side=5))["FLASHES"] == 500


def test_cloud_discharges_efficiency_and_years(world):
    strokes, cloud = drawn(side=5), f"10,45,{START},IC\n"
    run = density(world, strokes, extra=cloud, CLOUD_FIELD="kind", EFFICIENCY=0.8, YEARS=2, CELL=9000)
    assert (run["FLASHES"], run.rows.one()["Ng"]) == (500, approx(500 / 25 / 2 / 0.8, rel=0.06))
    assert "short" in run.warnings
    odd = cloud + f"10,45,{START - 20 * YEAR},40\n"
    with pytest.raises(Refused, match=r"'40'.*CLOUD_VALUES"):
        density(world, strokes, extra=odd, CLOUD_FIELD="kind")
    run = density(world, strokes, extra=odd, CLOUD_FIELD="kind", CLOUD_VALUES="ic")
    assert (run["FLASHES"], run["RECORD_YEARS"]) == (501, approx(10, rel=0.02))


@pytest.mark.parametrize(("time", "error"), [("20240701", "YEARS"), ("2024-02-30", "since 1980"), ("", "YEARS")])
def test_times_that_say_nothing_are_refused(world, time, error):
    with pytest.raises(Refused, match=error):
        density(world, drawn(side=1), lambda _: time)


def test_grouping_equals_a_plain_loop(monkeypatch):
    monkeypatch.setattr("keraunic.engine.strokes.flashes._PAIRS", 20_000)  # flashes then straddle batches
    random = np.random.default_rng(5)
    time = START + 1.0 + 50 * random.integers(0, 4000, 3000)  # with ties, and pauses of exactly 500 ms
    x, y = random.uniform(0, 0.3, (2, 3000))
    east, north = km_per_degree(0.15)
    flashes = []  # the first and the latest stroke of each
    for row in np.lexsort((y, x, time)).tolist():
        for flash in flashes[-60:]:
            first, latest = flash
            in_time = time[row] - time[first] <= 1000 and time[row] - time[latest] <= 500
            if in_time and np.hypot((x[row] - x[first]) * east, (y[row] - y[first]) * north) <= 10:
                flash[1] = row
                break
        else:
            flashes.append([row, row])
    assert first_strokes(Strokes(time, x, y), Monitor()).tolist() == [first for first, _ in flashes]
