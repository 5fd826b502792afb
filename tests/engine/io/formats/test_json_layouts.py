"""The layouts in which JSON holds records, and what a download says about being whole. Expected values are typed in."""

import gzip
import json
from contextlib import suppress
from types import SimpleNamespace

import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from keraunic.engine.interface.specs import LINES, POINTS, POLYGONS
from keraunic.engine.io.formats.downloads import warn_of_download
from keraunic.engine.messages import InputError, Monitor
from keraunic.tests.support.exports import opened
from keraunic.tests.support.mutations import mutated_files

XY = [[7.5, 50.25], [8.0, 51.0]]
RECORDS = [{"lon": x, "lat": y, "h": 40} for x, y in XY]
ROWS = [[*each, 40] for each in XY]
NAMES = ["lon", "lat", "h"]
FEATURES = [{"type": "Feature", "geometry": {"type": "Point", "coordinates": xy}, "properties": {"h": 40}} for xy in XY]
ROUTE = {"type": "Feature", "geometry": {"type": "LineString", "coordinates": XY}, "properties": {}}
LAYOUTS = {
    "list": RECORDS,
    "envelope": {"ok": True, "query": {"lat": 1, "lon": 2}, "data": {"page": {"items": RECORDS}}},
    "pages": [{"items": RECORDS[:1]}, {"items": RECORDS[1:]}],
    "nested position": [{"h": 40, "at": {"longitude": x, "latitude": y}} for x, y in XY],
    "boxed": [{"h": 40, "at": {"lng": x, "lat": y}, "viewport": {"ne": {"lng": 9, "lat": 60}}} for x, y in XY],
    "wrapped": {"hits": {"hits": [{"_id": "a", "_source": each} for each in RECORDS]}},
    "graph": {"nodes": RECORDS},
    "inner lists": [{**each, "stations": [{"lat": 1, "lon": 2}]} for each in RECORDS],
    "columns": {"lon": [7.5, 8], "lat": [50.25, 51], "h": [40, 40], "units": ["m"]},
    "pandas": {name: {str(at): row[axis] for at, row in enumerate(ROWS)} for axis, name in enumerate(NAMES)},
    "split": {"columns": NAMES, "index": [0, 1], "data": ROWS},
    "described columns": {"meta": {"view": {"columns": [{"name": each} for each in NAMES]}}, "data": ROWS},
    "header row": {"range": "A1:C3", "values": [NAMES, *ROWS]},
    "by id": {"a": RECORDS[0], "b": RECORDS[1]},
    "features": FEATURES,
    "features without a type": {"ok": True, "features": FEATURES},
    "collection": {"result": {"type": "FeatureCollection", "features": FEATURES}},
}


@pytest.fixture
def read(tmp_path):
    def layer_of(document, layer="", geometry=(), suffix=".json"):
        content = document if isinstance(document, (str, bytes)) else json.dumps(document, indent=1)
        return opened(tmp_path / f"sample{suffix}", content, layer, geometry)

    return layer_of


def places(features):
    return shapely.get_coordinates(shapely.from_wkb(features.geometry.blobs())).tolist()


@pytest.mark.parametrize("name", LAYOUTS)
def test_each_layout_gives_the_same_points(read, name):
    source, features, monitor = read(LAYOUTS[name])
    assert (places(features), features.columns["h"].values.tolist()) == (XY, [40, 40])
    assert (source.crs.name, monitor.warnings) == ("EPSG:4326", [])


@pytest.mark.parametrize("suffix", [".json", ".jsonl", ".txt", ".json.gz"])
def test_json_lines_keep_every_digit_of_a_time(read, suffix):
    lines = [{"time": 1700000000123456789, **each, "sig": [{"lat": 1, "lon": 2}]} for each in RECORDS]
    text = "\r\n".join(map(json.dumps, lines)).encode()
    _, features, _ = read(gzip.compress(text) if suffix.endswith("gz") else text, suffix=suffix)
    assert (places(features), str(features.columns["time"].values[0])) == (XY, "1700000000123456789")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_json_in_other_encodings(read, encoding):
    text = json.dumps([{**each, "name": "# Höhe"} for each in RECORDS], ensure_ascii=False, indent=1)
    _, features, monitor = read(text.encode(encoding))
    assert features.columns["name"].values.tolist() == ["# Höhe"] * 2
    assert bool(monitor.warnings) == (encoding == "cp1252")


@pytest.mark.parametrize(
    "document",
    [
        {"type": "FeatureCollection", "features": FEATURES},
        {"features": FEATURES * 400, "type": "FeatureCollection"},
        {"geometry": ROUTE["geometry"], "type": "Feature"},
        {"geometryType": "esriGeometryPoint", "features": []},
        {"features": [{"attributes": {}, "geometry": {"paths": [XY]}}]},
    ],
)
def test_plain_geojson_and_esri_json_stay_with_gdal(read, document):
    assert read(document) is None


def test_a_field_that_only_a_late_record_has_is_kept_with_its_unit(read):
    late = {**RECORDS[0], "height": {"value": 90, "unit": "ft"}}
    assert read([*RECORDS * 100, late])[1].columns["height"].values[-1] == "90 ft"


def test_a_single_record_may_have_a_feature_as_its_geometry(read):
    _, features, _ = read({"results": [{"name": "a", "geo_shape": ROUTE}]})
    assert (places(features), features.columns["name"].values.tolist()) == (XY, ["a"])


def test_esri_features_in_an_envelope(read):
    for shapes in ([{"x": x, "y": y} for x, y in XY], [{"paths": [XY]}]):
        features = [{"attributes": {"h": 40}, "geometry": each} for each in shapes]
        source, found, _ = read({"data": {"spatialReference": {"wkid": 4258}, "features": features}})
        assert (places(found), found.columns["h"].values[0], source.crs.name) == (XY, 40, "EPSG:4258")


def test_a_record_without_a_position_is_reported(read):
    _, features, monitor = read([*RECORDS, {"lon": None, "lat": None}])
    assert len(features) == 3
    assert "without a position: 1" in monitor.warnings[0]


@pytest.mark.parametrize(
    ("stated", "code"),
    [
        ({"crs": {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::25832"}}}, "EPSG:25832"),
        ({"crs": {"type": "EPSG", "properties": {"code": 2154}}}, "EPSG:2154"),
        ({"spatialReference": {"wkid": 102100}}, "EPSG:3857"),
        ({"srid": 27700}, "EPSG:27700"),
        ({"crs": "site grid"}, None),
    ],
)
def test_a_declared_crs_is_kept(read, stated, code):
    for records in (FEATURES, [{"x": 1, "y": 2}]):
        source = read({"data": {**stated, "items": records}})[0]
        assert (source.crs and source.crs.name) == code
    assert read({**stated, "items": RECORDS})[0].crs.name == "EPSG:4326"  # a longitude is in degrees all the same


def test_of_several_lists_the_geometry_or_the_name_decides(read):
    document = {"data": {"masts": RECORDS, "poles": FEATURES[:1], "cables": [ROUTE]}}
    assert places(read(document, geometry=[LINES])[1]) == XY
    with pytest.raises(InputError, match=r"2 lists that would fit.*data.masts, data.poles"):
        read(document, geometry=[POINTS])
    assert [len(read(document, name, [POINTS])[1]) for name in ("data.masts", "poles")] == [2, 1]


@pytest.mark.parametrize(
    ("document", "words"),
    [
        ({"error": {"code": 498, "message": "Invalid token."}}, "server's message: 'Invalid token.'"),
        ({"data": None, "errors": [{"message": "Not allowed"}]}, "server's message: 'Not allowed'"),
        ({"centre": RECORDS[0], "corners": {"ne": RECORDS[0], "sw": RECORDS[1]}, "strikes": []}, "no records with"),
        ({"lon": [7, 8], "lat": [50, 51], "values": [[1, 2], [3, 4]]}, "no records with"),
        ({"sites": [{"name": "a", "town": "b"}]}, "members are: sites.name, sites.town"),
        ([{"centre": RECORDS[0], "strikes": RECORDS}], "2 lists that would fit"),
        ([{"srid": 2154, "items": FEATURES}, {"srid": 4326, "items": FEATURES}], "mixes several CRSs"),
        (json.dumps(RECORDS)[:-9], "cannot be read as JSON"),
        ("\n".join(map(json.dumps, RECORDS))[:-3], "line 2 is no record"),
    ],
)
def test_what_is_not_clear_is_refused(read, document, words):
    with pytest.raises(InputError, match=words):
        read(document)


def test_the_vertices_of_overpass_ways_are_no_masts(read):
    corners = [{"type": "node", "id": at, "lon": x, "lat": y} for at, (x, y) in enumerate([(0, 0), (1, 0), (1, 1)])]
    mast = {"type": "node", "id": 9, "lon": 5, "lat": 6, "tags": {"height": "40"}}
    way = {"type": "way", "id": 1, "nodes": [0, 1, 2, 0], "tags": {"height": "20"}}
    reply = {"generator": "Overpass API", "elements": [mast, way, *corners], "remark": "runtime error: Query timed out"}
    _, features, monitor = read(reply, geometry=[POINTS, POLYGONS])
    assert [each.geom_type for each in shapely.from_wkb(features.geometry.blobs())] == ["Point", "Polygon"]
    assert features.columns["height"].values.tolist() == ["40", "20"]
    assert "timed out" in monitor.warnings[0]


def warnings_about(path, text):
    path.write_text(text)
    monitor = Monitor()
    warn_of_download(SimpleNamespace(path=path), "INPUT", monitor)
    return " ".join(monitor.warnings)


NEXT = {"links": [{"rel": "self"}, {"rel": "next", "href": "page2"}]}


@pytest.mark.parametrize(
    ("stated", "words"),
    [
        ({"exceededTransferLimit": True}, "exceededTransferLimit"),
        ({"properties": {"exceededTransferLimit": True}}, "exceededTransferLimit"),
        ({"numberMatched": 900, "numberReturned": 800}, "800 of 900"),
        ({"totalFeatures": 801}, "800 of 801"),
        ({"meta": {"total_count": "5000"}}, "800 of 5,000"),
        ({"count": 800, "next": "page2"}, "several pages"),
        ({"numberReturned": 800, **NEXT}, "several pages"),
        ({"nextPageToken": "abc"}, "several pages"),
        ({"exceededTransferLimit": False, "totalFeatures": "unknown", "next": None, "count": 800}, None),
        ({"numberMatched": 800, "numberReturned": 800, **NEXT}, None),
        ({"numberMatched": 800, "numberReturned": 100}, None),  # the pages were merged under the first one's envelope
        ({"statistics": {"total": 9000}, "total": 1234.5}, None),
    ],
)
def test_a_download_says_at_either_end_whether_it_is_whole(read, tmp_path, stated, words):
    features = [{**each, "properties": {"total": 9999, "next": "b", "parts": [{}]}} for each in FEATURES] * 400
    whole = {"type": "FeatureCollection", "features": features}
    found = [warnings_about(tmp_path / "a.geojson", json.dumps(each)) for each in (stated | whole, whole | stated)]
    found.append(" ".join(read({"result": stated | {"items": RECORDS * 400}})[2].warnings))
    assert all(words in each and "cut short" in each for each in found) if words else not any(found)


@pytest.mark.parametrize(
    ("attributes", "end", "words"),
    [
        ('numberMatched="9" numberReturned="2"', "", "2 of 9"),
        ('numberMatched="unknown" numberReturned="2" next="page2"', "", "several pages"),
        ("", "<wfs:truncatedResponse/>", "truncatedResponse"),
        ("", "<remark> runtime error: Query ran out of memory </remark>", "out of memory"),
        ('numberMatched="2" numberReturned="0"', "", ""),  # a server that streams its reply cannot count it beforehand
        ('numberMatched="unknown" numberReturned="2"', "", ""),
    ],
)
def test_a_reply_in_xml_says_whether_it_is_whole(tmp_path, attributes, end, words):
    text = f"<wfs:FeatureCollection\n{attributes}>{'<wfs:member><a/></wfs:member>' * 2}{end}</wfs:FeatureCollection>"
    found = warnings_about(tmp_path / "a.gml", text)
    assert words in found if words else not found


keys = st.sampled_from(
    [
        "type",
        "features",
        "lat",
        "lon",
        "geometry",
        "coordinates",
        "crs",
        "columns",
        "elements",
        "generator",
        "total",
        "links",
        "0",
    ]
)
leaves = st.sampled_from([None, True, 1, 2.5, 10**400, "", "Feature", "Point", "node", "lat", "lon", "\ud83d", "a\0"])
any_json = st.recursive(leaves, lambda each: st.lists(each, max_size=3) | st.dictionaries(keys, each), max_leaves=12)


@settings(max_examples=settings.default.max_examples // 2)
@given(mutated_files(*map(json.dumps, LAYOUTS.values())) | any_json.map(json.dumps).map(str.encode))
def test_any_json_gives_a_layer_or_a_refusal(tmp_path_factory, data):
    path = tmp_path_factory.getbasetemp() / "any.json"
    with suppress(InputError):
        found = opened(path, data, geometry=[POINTS])
        warn_of_download(SimpleNamespace(path=path), "INPUT", Monitor())
        assert found is None or all(len(each.values) == len(found[1].geometry) for each in found[1].columns.values())
