"""Geometry handling on seeded random shapes, against GEOS and plain loops."""

import numpy as np
import shapely
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from keraunic.engine.io.files.layers import Layer
from keraunic.engine.messages import Monitor
from keraunic.engine.spatial import earth
from keraunic.engine.spatial.footprints import measure_footprints
from keraunic.engine.spatial.neighbours import PointIndex
from keraunic.engine.spatial.polylines import Cuts, Polylines
from keraunic.engine.spatial.sectioning import FIXED, section_starts
from keraunic.engine.spatial.sources import Column, Kind
from keraunic.engine.spatial.wkb import Wkb

CORNERS = st.tuples(st.integers(-50, 50), st.integers(-50, 50))
LINES = st.lists(CORNERS, min_size=2, max_size=7).map(shapely.LineString)
SHAPES = st.one_of(
    st.none(),
    LINES,
    st.lists(LINES, max_size=3).map(shapely.MultiLineString),
    CORNERS.map(shapely.Point),
    st.lists(LINES | CORNERS.map(shapely.Point), max_size=3).map(shapely.GeometryCollection),
)
SEEDS = st.integers(0, 2**32 - 1)


@given(st.lists(SHAPES, max_size=6), st.booleans(), st.sampled_from([0, 1]), st.sampled_from(["iso", "extended"]))
def test_every_line_is_found_in_any_dialect_of_wkb(shapes, with_z, order, flavor):
    shapes = np.array([shapely.force_3d(each, 7) if with_z else each for each in shapes], dtype=object)
    lines = Polylines.parse(Wkb.of(shapely.to_wkb(shapes, byte_order=order, flavor=flavor).tolist()), Monitor())
    parts, rows = shapely.get_parts(shapes, return_index=True)
    wanted = shapely.get_type_id(parts) == 1
    assert lines.feature.tolist() == rows[wanted].tolist()
    assert lines.vertices.tolist() == shapely.get_coordinates(parts[wanted], include_z=with_z).tolist()


@given(LINES, st.lists(st.floats(0, 1), max_size=5))
def test_cuts_rebuild_their_line(line, shares):
    lines = Polylines.parse(Wkb.of([line.wkb]), Monitor())
    places = np.unique([0, 1, *shares]) * (len(lines.vertices) - 1)
    pieces = shapely.from_wkb(Cuts(lines, places[:-1], places[1:]).wkb(slice(None)).blobs())
    assert shapely.length(pieces).sum() == approx(line.length)
    assert set(line.coords) <= set(map(tuple, shapely.get_coordinates(pieces)))


def test_thinned_stretches_keep_their_ends_and_every_so_many_vertices():
    lines = Polylines.parse(Wkb.of([shapely.LineString([(x, 0) for x in range(20)]).wkb]), Monitor())
    cuts = Cuts(lines, np.array([0.5, np.nan, 9, 9.25]), np.array([9, np.nan, 9.25, 18.5]))
    vertices, counts = cuts.thinned(8)  # of 23, so every third
    assert (vertices[:, 0].tolist(), counts.tolist()) == ([0.5, 3, 6, 9, 9, 9.25, 9.25, 12, 15, 18, 18.5], [4, 0, 2, 5])


def test_large_geometries_are_written_in_shorter_chunks():
    """Of 6 rows, the second takes 16 × 250,001 bytes, which fills a chunk. A row without parts has no geometry."""
    lines = Polylines.parse(Wkb.of([shapely.LineString(np.arange(600_000).reshape(-1, 2)).wkb]), Monitor())
    edges = np.array([0.0, 1, 2, 250_002, 250_003, 250_004, 250_005])
    geometry = Cuts(lines, edges[:-1], edges[1:]).gathered(np.array([2, 1, 0, 1, 1, 1]))
    chunks = Layer([Column("n", Kind.INTEGER, np.arange(6))], geometry=geometry).chunks(100)
    assert chunks == [slice(0, 2), slice(2, 6)]
    shapes = shapely.from_wkb(np.concatenate([geometry.wkb(rows).blobs() for rows in chunks]))
    assert shapely.get_num_coordinates(shapes).tolist() == [4, 250_001, 0, 2, 2, 2]
    assert shapely.get_coordinates(shapes[-1]).tolist() == [[500_008, 500_009], [500_010, 500_011]]


@given(st.lists(st.lists(CORNERS, min_size=3, max_size=8).map(shapely.Polygon), min_size=1, max_size=5))
def test_footprints_have_the_area_and_centre_that_geos_gives(polygons):
    found = measure_footprints(Wkb.of([each.wkb for each in polygons]))
    assert found.broken.tolist() == [not each.is_valid for each in polygons]
    for row, polygon in enumerate(map(shapely.make_valid, polygons)):
        own = found.row == row
        assert found.area[own].sum() == approx(polygon.area, abs=1e-9)
        if polygon.area:
            assert np.average([found.x[own], found.y[own]], 1, found.area[own]) == approx(polygon.centroid.coords[0])


@given(SEEDS, st.sampled_from([(0, 0), (179.9995, 65), (10, 89.997), (-70, -33)]))
def test_neighbours_are_those_that_a_full_search_finds(seed, centre):
    random = np.random.default_rng(seed)
    points, queries = (earth.geocentric(*(centre + random.uniform(-0.002, 0.002, (size, 2))).T) for size in (60, 30))
    query, point, _ = PointIndex(points, 100).pairs(queries, lambda: None)
    assert set(zip(query, point)) == set(
        zip(*np.nonzero(np.linalg.norm(queries[..., None] - points[:, None], axis=0) <= 100))
    )


@given(st.lists(st.tuples(st.floats(0.5, 60), st.sampled_from([0, 0, 0, 3]), st.floats(0, 3)), min_size=1, max_size=30))
def test_no_section_is_a_sliver(pieces):
    lengths, strength, levels = map(np.array, zip(*pieces))
    ends, strength[0] = np.cumsum(lengths), FIXED
    starts = section_starts(np.append(0, ends[:-1]), ends, strength, levels[None])
    assert starts[0] == 0
    assert len(starts) == 1 or np.diff(starts, append=ends[-1]).min() > 9.999
