"""WKB that is whole is read as Shapely reads it, and any other is refused."""

import struct

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from keraunic.engine.messages import InputError, Monitor
from keraunic.engine.spatial import wkb
from keraunic.engine.spatial.footprints import measure_footprints
from keraunic.engine.spatial.polylines import Polylines
from keraunic.engine.spatial.wkb import Wkb
from keraunic.tests.support.spoiling import spoiled

COPIES = 20  # enough rows for the check to go in bulk
LINE = shapely.LineString([(0, 0), (5, 0), (9, 9)]).wkb
ARC = struct.pack("<BII6d", 1, 8, 3, 0, 0, 1, 1, 2, 0)


def holder(kind, *members):
    return struct.pack("<BII", 1, kind, len(members)) + b"".join(members)


def nested(levels):
    return struct.pack("<BII", 1, wkb.COLLECTION, 1) * (levels - 1) + LINE


@st.composite
def written(draw):
    """A geometry of any straight type, as Shapely writes it in one of its dialects."""
    random, width = np.random.default_rng(draw(st.integers(0, 9999))), draw(st.sampled_from([2, 3]))

    def some(make):
        return [make() for _ in range(random.integers(1, 4))]

    def vertices(least):
        return random.integers(-9, 9, (random.integers(least, 6), width))

    singles = [
        lambda: shapely.Point(vertices(1)[0]),
        lambda: shapely.LineString(vertices(2)),
        lambda: shapely.Polygon(vertices(4), some(lambda: vertices(4))[1:]),
    ]
    multiples = [shapely.MultiPoint, shapely.MultiLineString, shapely.MultiPolygon]

    def shape(kind):
        if kind == 6:
            return shapely.GeometryCollection(some(lambda: shape(random.integers(7))))
        return singles[kind]() if kind < 3 else multiples[kind - 3](some(singles[kind - 3]))

    dialect = draw(st.sampled_from([{"flavor": "iso"}, {}, {"byte_order": 0}, {"include_srid": True}]))
    return shapely.to_wkb(shapely.set_srid(shape(draw(st.integers(0, 6))), 4326), **dialect)


def singles_of(shape):
    return [each for part in shape.geoms for each in singles_of(part)] if hasattr(shape, "geoms") else [shape]


def lines_in(geometry):
    lines = Polylines.parse(geometry, Monitor())
    parts = np.split(lines.vertices[:, :2], lines.offsets[1:-1])
    return [(row, part.tolist()) for row, part in zip(lines.feature.tolist(), parts)]


@given(st.lists(written(), min_size=1, max_size=2))
def test_whole_geometries_are_read_as_shapely_reads_them(blobs):
    geometry = Wkb.of([*blobs, None] * COPIES)
    assert geometry.first_damaged() is None
    shapes = [singles_of(shapely.from_wkb(blob)) for blob in blobs]
    for blob, singles in zip(blobs, shapes):
        found = [np.concatenate(sequences)[:, : 2 + singles[0].has_z].tolist() for _, sequences in wkb.members(blob)]
        assert found == [shapely.get_coordinates(each, include_z=each.has_z).tolist() for each in singles]
    lines = [
        [shapely.get_coordinates(each).tolist() for each in row if each.geom_type == "LineString"] for row in shapes
    ]
    assert lines_in(geometry) == [(row, line) for row, held in enumerate([*lines, []] * COPIES) for line in held]


@pytest.mark.filterwarnings("ignore:overflow")  # a changed byte may make a coordinate of 1e300
@given(st.one_of(spoiled(written()), spoiled(written()), st.binary(min_size=1, max_size=60)), written())
def test_any_bytes_are_refused_or_read_without_a_neighbours(blob, neighbour):
    try:
        list(wkb.members(blob))
    except InputError:
        for geometry in (Wkb.of([neighbour, blob] * COPIES), Wkb.of([neighbour, blob])):
            assert geometry.first_damaged() == 1
            with pytest.raises(InputError):
                lines_in(geometry)
        return
    geometry = Wkb.of([blob, neighbour] * COPIES)
    assert geometry.first_damaged() is None
    alone = [line for _, line in lines_in(Wkb.of([blob]))]
    assert [line for row, line in lines_in(geometry) if row == 0] == alone
    if not len(geometry.curved_rows()):  # the adapters straighten or refuse those
        measure_footprints(Wkb.of([blob]))


@pytest.mark.parametrize(
    "blob",
    [
        LINE[:-16],
        LINE[:7],
        LINE + b"\0",
        LINE[:5] + struct.pack("<I", 2) + LINE[9:],
        holder(wkb.MULTILINE, LINE, LINE)[: -len(LINE)],
        holder(wkb.MULTILINE, LINE) + LINE,
        struct.pack("<BII", 1, wkb.MULTILINE, 2**32 - 1) + LINE,
        struct.pack("<BII", 1, wkb.POLYGON, 2**32 - 1) + bytes(40),
        holder(wkb.MULTIPOLYGON, LINE),
        b"\2" + LINE[1:],
        holder(99),
        nested(wkb.DEEPEST + 1),
    ],
    ids=lambda blob: str(len(blob)),
)
def test_a_damaged_geometry_is_found_among_whole_ones(blob):
    geometry = Wkb.of([LINE, None, *[blob, LINE] * COPIES])
    assert geometry.first_damaged() == 2
    with pytest.raises(InputError, match="damaged"):
        lines_in(geometry)


def test_nesting_up_to_the_limit_is_read():
    assert lines_in(Wkb.of([nested(wkb.DEEPEST)])) == [(0, [[0, 0], [5, 0], [9, 9]])]


def test_the_parts_of_a_line_may_differ_in_byte_order_and_dimensions():
    big = shapely.to_wkb(shapely.LineString([(1, 2), (3, 4)]), byte_order=0)
    high = shapely.to_wkb(shapely.LineString([(5, 6, 0), (7, 8, 0)]), flavor="iso")
    geometry = Wkb.of([holder(wkb.MULTILINE, big, high)] * COPIES)
    assert geometry.first_damaged() is None
    assert lines_in(geometry)[:2] == [(0, [[1, 2], [3, 4]]), (0, [[5, 6], [7, 8]])]


def test_a_collection_with_a_curve_is_not_taken_for_its_straight_members():
    geometry = Wkb.of([LINE, holder(wkb.COLLECTION, LINE, ARC), ARC, holder(wkb.COLLECTION, LINE)])
    assert geometry.first_damaged() is None
    assert geometry.curved_rows().tolist() == [1, 2]
    assert [row for row, _ in lines_in(geometry)] == [0, 3]


def test_plain_geometries_are_not_walked_one_by_one(monkeypatch):
    square = shapely.box(0, 0, 9, 9)
    holed = square.difference(shapely.box(1, 1, 2, 2))
    shapes = [square.centroid, holed, holed.boundary, shapely.MultiPolygon([holed, square]), square.boundary]
    monkeypatch.delattr(wkb, "_walk")
    geometry = Wkb.of(shapely.to_wkb(shapes * COPIES).tolist())
    assert geometry.first_damaged() is None
    assert len(lines_in(Wkb.of([holed.boundary.wkb, LINE] * COPIES))) == 3 * COPIES
    assert len(lines_in(Wkb.of([holder(wkb.MULTILINE, *[LINE] * 500)]))) == 500
