"""Tracks and what lies near them, against GEOS on a plane. They lie at the equator, where degrees scale evenly."""

import numpy as np
import pytest
import shapely
from pytest import approx

from keraunic.engine.messages import Monitor
from keraunic.engine.spatial import earth, proximity
from keraunic.engine.spatial.flat import FlatParts
from keraunic.engine.spatial.polylines import Polylines
from keraunic.engine.spatial.track import Track
from keraunic.engine.spatial.wkb import Wkb

METRES_TO_A_DEGREE = np.array([111_319.49, 110_574.28])  # east and north, on WGS 84


class Degrees:
    name, is_geographic, area_of_use = "WGS 84", True, None

    def wgs84(self):
        return self

    def transform(self, x, y, target):
        return x, y


def located(metres):
    return earth.geocentric(*(metres / METRES_TO_A_DEGREE).T)


@pytest.fixture(params=[60, 400], ids=["only vertices", "with added knots"])
def drawn(request):
    """Forty wandering lines in metres, and their track."""
    random = np.random.default_rng(5)
    steps = random.uniform(-request.param, request.param, (40, 9, 2))
    metres = random.uniform(0, 3000, (40, 1, 2)) + np.cumsum(steps, axis=1)
    blobs = shapely.to_wkb(shapely.linestrings(metres / METRES_TO_A_DEGREE)).tolist()
    track = Track.measure(Polylines.parse(Wkb.of(blobs), Monitor()), Degrees(), "INPUT", Monitor())
    return shapely.linestrings(metres), track


@pytest.mark.parametrize("released", [False, True])
def test_places_along_a_track_are_those_of_geos(drawn, released):
    lines, track = drawn
    if released:
        track.release()
    shares = np.linspace(0.01, 0.99, len(lines))
    wanted = shapely.get_coordinates(shapely.line_interpolate_point(lines, shares, normalized=True))
    assert track.position(track.starts + shares * track.lengths) == approx(located(wanted), abs=0.005)
    assert track.take(np.array([7, 3])).lengths == approx(shapely.length(lines[[7, 3]]), abs=0.005)
    assert ("xyz" in vars(track)) != released


def test_a_flat_part_keeps_its_distances_and_its_north(drawn):
    lines, track = drawn
    flat = FlatParts(track)
    move = flat.at(track.starts + 0.9 * track.lengths) - flat.at(track.starts + 0.2 * track.lengths)
    first, last = (
        shapely.get_coordinates(shapely.line_interpolate_point(lines, share, normalized=True)) for share in (0.2, 0.9)
    )
    assert np.column_stack([move.real, move.imag]) == approx(last - first, abs=0.005)


@pytest.mark.parametrize("count", [0, 3, 200])
@pytest.mark.parametrize("knots_at_once", [25, 10**6])
def test_what_is_near_is_found_in_any_number_of_trees(drawn, monkeypatch, count, knots_at_once):
    monkeypatch.setattr(proximity, "_KNOTS_IN_A_TREE", knots_at_once)
    monkeypatch.setattr("keraunic.engine.spatial.track._KNOTS_AT_A_TIME", knots_at_once)
    (lines, track), parts = drawn, np.arange(1, 40, 2)
    track.release()
    points = np.random.default_rng(6).uniform(0, 3000, (count, 2))
    apart = shapely.distance(shapely.points(points)[:, None], lines[parts])

    found = proximity.contacts(track, parts, located(points), 400, Monitor())
    nearest = np.full((count, len(lines)), np.inf)
    np.minimum.at(nearest, (found.point, found.part), found.distance)
    assert nearest[:, parts] == approx(np.where(apart <= 400, apart, np.inf), abs=0.005)
    assert np.isinf(nearest[:, ::2]).all()
    assert (np.searchsorted(track.offsets, found.knot, "right") - 1 == found.part).all()
    assert proximity.distances(track, parts, located(points), Monitor()) == approx(apart.min(axis=1), abs=0.005)
