"""Whatever the bytes of a CSV or JSON file, the result is a layer or an `InputError`, and what is valid reads back.

The valid files are printed by Python's `csv` and `json`, and their geometries are built by Shapely.
"""

import csv
import gzip
import io
import json
import math

import pytest
import shapely
from hypothesis import example, given, settings
from hypothesis import strategies as st
from pytest import approx

from keraunic.engine.io.formats import limits
from keraunic.engine.io.formats.coordinates import angle
from keraunic.engine.io.formats.memory import Opening
from keraunic.engine.io.formats.opening import open_own
from keraunic.engine.io.values.columns import read_features
from keraunic.engine.messages import InputError, Monitor
from keraunic.tests.support.mutations import PIECES, mutated_files, mutated_texts, odd_texts

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
fewer = settings(max_examples=settings.default.max_examples // 3)
ROUTE = {"type": "LineString", "coordinates": [[7, 50], [7.5, 50.5]]}
MIXED = {"type": "GeometryCollection", "geometries": [ROUTE, {"type": "MultiPoint", "coordinates": [[1, 2, 3]]}]}
FEATURES = [
    {"type": "Feature", "properties": {"name": "é", "height": 1.5, "tags": [1]}, "geometry": ROUTE},
    {"type": "Feature", "properties": {"name": None, "height": 2}, "geometry": MIXED},
]
NETWORKS = {"networks": [{"id": "n", "spans": [{"start": {"id": 1}, "route": ROUTE}, {"start": 2.5, "route": MIXED}]}]}
TABLES = (
    'Sites\nname,lon,lat,höhe\na,7.5,50.25,12\n"b, c",7°30\'E,50 15 36 N,\n',
    "x;y;name\n500 000,5;5.000.000;é\n1;2;\n",
    'name,WKT\na,"SRID=4326;LINESTRING (7 50,8 51)"\nb,"GEOMETRYCOLLECTION (POINT Z (1 2 3))"\n',
    "id,spans/0/id,spans/0/route\nn,s,POINT (7 50)\n",
)
leaves = st.none() | st.booleans() | st.floats() | st.sampled_from([0, 7, 2**63, 10**400, "\ud83d", "\0", *PIECES[:9]])
keys = st.sampled_from(["type", "coordinates", "geometries", "name", "\0", "", "\udc80"])
any_json = st.recursive(leaves, lambda each: st.lists(each, max_size=3) | st.dictionaries(keys, each), max_leaves=4)
positions = st.tuples(st.floats(-180, 180), st.floats(-90, 90))
paths = st.lists(positions, min_size=3, max_size=4, unique=True)
shapes = st.one_of(
    positions.map(shapely.Point),
    *(paths.map(kind) for kind in (shapely.LineString, shapely.Polygon, shapely.MultiPoint)),
    st.lists(paths, min_size=1, max_size=2).map(shapely.MultiLineString),
    paths.map(lambda xy: shapely.GeometryCollection([shapely.Point(xy[0]), shapely.LineString(xy)])),
)


@st.composite
def with_one_value_replaced(draw, value):
    """Valid JSON of a wrong structure, which a change of bytes seldom gives."""
    if not isinstance(value, (dict, list)) or draw(st.integers(0, 7)) == 7:
        return draw(any_json)
    changed = value.copy()
    key = draw(st.sampled_from(list(value) if isinstance(value, dict) else range(len(value))))
    changed[key] = draw(with_one_value_replaced(value[key]))
    return changed


def as_lines(features):
    return "\n".join(map(json.dumps, features if isinstance(features, list) else [features]))


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    folder = tmp_path_factory.mktemp("text")

    def features_in(suffix, data, encoding=None):
        path = folder / f"sample{suffix}"
        path.write_bytes(data if isinstance(data, bytes) else data.encode())
        layer = open_own(path, "", Opening("INPUT", (), encoding, str, None))
        return layer and read_features(layer, Monitor())

    return features_in


def check_layer_or_refusal(read, *file):
    features, message = None, ""
    try:
        features = read(*file)
    except InputError as error:
        message = str(error)
    if message:
        assert "sample" in message
        assert len(message.encode()) < 5000
    elif features is not None:  # else it is for GDAL
        assert len(features.geometry) == len(features)
        for name, column in features.columns.items():
            assert len(column.values) == len(features)
            texts = [name, column.name, *(each for each in column.values if isinstance(each, str))]
            assert b"\0" not in "".join(texts).encode()


def shapes_of(features):
    return shapely.from_wkb(features.geometry.blobs()).tolist()


@given(mutated_files(*TABLES), st.sampled_from([None, None, "gb18030", "utf-16", "utf-7", "cp037"]))
@example(b"lon,lat,a\n1,2,\xff\xfe\n", "utf-16")
def test_any_bytes_as_a_table(read, data, encoding):
    check_layer_or_refusal(read, ".csv", data, encoding)


@fewer
@given(mutated_files(as_lines(FEATURES)) | with_one_value_replaced(FEATURES).map(as_lines))
@example(as_lines([FEATURES[0], {**FEATURES[0], "properties": {"height": 10**400}}]))
@example(as_lines({**FEATURES[0], "properties": [[1, 2]]}))
def test_any_bytes_as_geojson_lines(read, data):
    check_layer_or_refusal(read, ".geojsonl", data)


@fewer
@given(mutated_files(json.dumps(NETWORKS)) | with_one_value_replaced(NETWORKS).map(json.dumps))
def test_any_bytes_as_open_fibre_data(read, data):
    check_layer_or_refusal(read, ".json", data)


@fewer
@given(st.sampled_from([TABLES[0], as_lines(FEATURES)]), st.integers(0, 100), st.binary(max_size=2))
def test_any_damage_to_a_gzipped_file(read, text, at, piece):
    data = gzip.compress(text.encode(), mtime=0)
    check_layer_or_refusal(read, ".csv.gz", data[:at] + piece + data[at + 1 :])


def test_a_gzipped_table_keeps_to_the_limit_for_archives(read, monkeypatch):
    monkeypatch.setattr(limits, "SMALL", 1000)
    with pytest.raises(InputError, match="unpacks to more"):
        read(".csv.gz", gzip.compress(b"lon,lat\n" + b" " * 10**6))


@fewer
@given(st.lists(st.tuples(shapes, st.text('aé"\\[{\n', max_size=4), st.integers(-(10**17), 10**17)), max_size=2))
def test_printed_json_and_wkt_read_back(read, rows):
    rows = [(shape, f"x{name}x", number) for shape, name, number in [(shapely.Point(1, 2), "", 0), *rows]]
    records = [(shape.__geo_interface__, {"name": name, "n": number}) for shape, name, number in rows]
    table = io.StringIO()
    csv.writer(table).writerows(
        [("WKT", "name", "n"), *((shapely.to_wkt(shape, -1, trim=False), *rest) for shape, *rest in rows)]
    )
    for file in (
        (".geojsonl", as_lines([{"type": "Feature", "geometry": shape, "properties": of} for shape, of in records])),
        (".json", json.dumps({"spans": [{"route": shape, **of} for shape, of in records]}, indent=1)),
        (".csv", table.getvalue()),
    ):
        features = read(*file)
        assert shapely.equals_exact(shapes_of(features), [row[0] for row in rows], 1e-12).all()
        assert list(zip(features.columns["name"].values, features.columns["n"].values)) == [row[1:] for row in rows]


@fewer
@given(st.lists(positions, min_size=1, max_size=3), st.sampled_from([",.", ";,", "\t.", "|,"]), st.booleans())
def test_printed_coordinates_read_back(read, places, marks, in_degrees):
    delimiter, mark = marks
    rows = [("lon", "lat") if in_degrees else ("x", "y"), *([f"{each:.6f}" for each in place] for place in places)]
    features = read(".csv", "\n".join(map(delimiter.join, rows)).replace(".", mark))
    assert [each.coords[0] for each in shapes_of(features)] == [approx(place, abs=1e-6) for place in places]


@fewer
@given(
    st.tuples(st.integers(0, 179), st.integers(0, 59), st.integers(0, 5999).map(lambda hundredths: hundredths / 100)),
    st.sampled_from(["{}°{}'{}\"{side}", "{side} {}  {}  {}", "{}º {}′ {}″ {side}", "{}:{:02}:{:05.2f}{side}"]),
    st.sampled_from("EW"),
)
def test_printed_minutes_and_seconds_read_back(parts, form, side):
    degrees = parts[0] + parts[1] / 60 + parts[2] / 3600
    assert angle(form.format(*parts, side=side), "EW") == approx(degrees if side == "E" else -degrees)


@fewer
@given(odd_texts | mutated_texts("10°30'36.5\" S", "N 1,5"))
def test_any_text_gives_an_angle_or_nan(text):
    assert isinstance(angle(text, "NS"), float)


@pytest.mark.parametrize("text", ["3_5", "3.5 45.2", "3²", "7" + " " * 100_000 + "?"], ids=lambda text: ascii(text[:8]))
def test_what_only_resembles_a_longitude_is_refused(read, text):
    assert math.isnan(angle(text, "EW"))
    with pytest.raises(InputError, match=r"row 2, column 'lon'.*not a longitude.*'sample\.csv'"):
        read(".csv", f"lon,lat\n{text},50\n")


@pytest.mark.parametrize(
    ("cell", "problem"),
    [
        ("CIRCULARSTRING (0 0,1 1,2 0)", "has curves"),
        ("geometrycollection (linestring (0 0,1 0),compoundcurve ((1 0,2 0)))", "has curves"),
        ("SRID=4807;POINT (1 2)", "another CRS"),
    ],
)
def test_wkt_that_would_be_misread_is_refused(read, cell, problem):
    with pytest.raises(InputError, match=f"row 3, column 'WKT'.*{problem}"):
        read(".csv", f'WKT\nSRID=4326;POINT (1 2)\n"{cell}"\n')


def test_many_parts_are_not_deep_nesting(read):
    parts = shapely.MultiLineString([[(0, at), (1, at)] for at in range(3 * limits.DEEPEST)])
    assert shapes_of(read(".csv", f'WKT\n"{parts.wkt}"')) == [parts]
    assert shapes_of(read(".geojsonl", json.dumps(parts.__geo_interface__))) == [parts]


@pytest.mark.parametrize(
    ("rows", "problem"),
    [
        ('1,2,"a\n3,4,b\n', "quote is not closed"),
        ('1,2,"a\n3,4,"b"\n', "quote is not closed"),
        ('1,2,"cut sho', "quote is not closed"),
        ("1,2" + "\0" * 512 + "4,b\n", "zero bytes"),
    ],
    ids=["quote to the end", "quote to the next", "cut", "hole"],
)
def test_a_table_that_may_have_lost_rows_is_refused(read, rows, problem):
    with pytest.raises(InputError, match=rf"INPUT, row 1002: .*{problem}.*'sample\.csv'"):
        read(".csv", "lon,lat,name\n" + "0,0,x\n" * 1000 + rows)


def test_a_stray_quote_within_a_line_and_padding_are_tolerated(read):
    features = read(".csv", 'lon;lat;name\n1;2;"Old" mast\n1;2;5" duct\0\0\n1;2;"two\nlines"\n\x1a')
    assert features.columns["name"].values.tolist() == ["Old mast", '5" duct', "two\nlines"]


def test_repeated_column_names_stay_apart(read):
    assert list(read(".csv", "x,y,a,A,a_2,a\n1,2\n").columns) == ["x", "y", "a", "A_2", "a_2_2", "a_2_2_2"]
    assert len(read(".csv", "x,y" + ",a" * 3000).columns) == 3002  # comparing all names with all would take hours
