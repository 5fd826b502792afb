"""Route layers as they come: their geometry, and the words in their fields."""

import contextlib
import json
import math
import os
import zipfile

import numpy as np
import pytest
import shapely
from pytest import approx

from keraunic.tests.support.by_hand import AERIAL_KM, BURIED_KM
from keraunic.tests.support.world import ORIGIN, Refused, line, point, raw_wkb, read

DEGREE_OF_EQUATOR = 6378137 * math.pi / 180


@pytest.mark.parametrize(
    ("shape", "metres"),
    [
        (shapely.MultiLineString([line(0, 700), line(2000, 2300)]), 1000),
        (line(0, 0, 500, 500, 500, 1000), 1000),
        (line((0, 0), (300, 0), (300, 400), (0, 0)), 1200),
        (line((0, 0), (300, 400), (300, 0), (0, 400)), 1400),
        (shapely.MultiLineString([line(5, 5), line(0, 3)]), 3),
        (raw_wkb(8, ORIGIN + np.array([(0, 0), (500, 500), (1000, 0)])), 500 * math.pi),
    ],
    ids=["multi-part", "repeated", "closed", "self-crossing", "tiny", "curved"],
)
def test_odd_shapes(world, shape, metres):
    run = world.assess([shape], MAX_LENGTH=400)
    assert (run["TOTAL_KM"], run["TOTAL_FP"]) == approx((metres / 1000, BURIED_KM * metres / 1000), rel=5e-4)
    assert shapely.length(run.rows.shapes).tolist() == approx(run.rows.column("length_m"), rel=1e-4)


def test_sections_rebuild_their_feature_with_z_and_m(world):
    vertices = np.array([(0, 0, 10, 0), (600, 0, 40, 6), (600, 900, 130, 15)]) + np.array([*ORIGIN, 0, 0])
    run = world.assess([raw_wkb(3002, vertices)], MAX_LENGTH=400)
    pieces = [np.frombuffer(row["wkb"], "<f8", offset=9).reshape(-1, 4) for row in run.rows]
    assert all((one[-1] == other[0]).all() for one, other in zip(pieces, pieces[1:]))
    joined = np.vstack(pieces)
    assert all((joined == vertex).all(axis=1).any() for vertex in vertices)
    assert pieces[0][-1, 2:] == approx((10 + 30 * 375 / 600, 3.75), rel=1e-4)
    assert run.routes[0]["wkb"] == raw_wkb(3002, vertices)


def test_features_that_cannot_be_assessed_are_kept_with_a_note(world):
    run = world.assess([None, line(0, 100), line(7, 7), shapely.LineString(), line(100, 0), line((0, 5), (100, 5))])
    assert run.rows.column("src_fid") == [1, 2, 3, 4, 5, 6]
    assert run.routes.column("verdict") == ["incomplete", "pass", "incomplete", "incomplete", "pass", "pass"]
    assert [run.rows.noted(text).column("src_fid") for text in ("no line geometry", "zero length", "duplicate")] == [
        [1, 4],
        [3],
        [2, 5],
    ]
    assert run["TOTAL_KM"] == approx(0.3, rel=1e-4)


def test_an_empty_layer_gives_empty_results(world):
    run = world.assess([], OUTPUT_REPORT=world.file(".html"))
    assert (run.rows, run["TOTAL_KM"], "no features" in run.warnings) == ([], 0, True)


@pytest.mark.parametrize(
    ("crs", "vertices", "metres"),
    [
        (4326, [(10, 0), (10 + 750_000 / DEGREE_OF_EQUATOR, 0)], 750_000),
        (4326, [(179.9, 0), (-179.9, 0)], 0.2 * DEGREE_OF_EQUATOR),
        (4326, [(179.9, 0), (180.1, 0)], 0.2 * DEGREE_OF_EQUATOR),
        (3857, [(20_030_000, 0), (-20_030_000, 0)], 360 * DEGREE_OF_EQUATOR - 40_060_000),
        (4326, [(30, -1), (30, 1)], 2 * 110_574.39),  # the meridian arc of WGS 84
        (4326, [(0, 60), (10, 60)], 10 * 55_800.0),  # along the parallel, as it is drawn
    ],
)
def test_ground_lengths(world, crs, vertices, metres):
    assert world.assess(world.layer([shapely.LineString(vertices)], crs))["TOTAL_KM"] == approx(metres / 1000, rel=1e-6)


@pytest.mark.parametrize(
    ("crs", "vertices", "message"),
    [
        (4326, [(500_000, 4_700_000), (501_000, 4_700_000)], "cannot be in the declared CRS"),
        (4326, [(35, 139), (35.1, 139)], "swapped"),
        (32631, [(1.5, 42.5), (1.6, 42.6)], "look like degrees"),
        (32631, [(1.5, 42.5), (6.5, 45)], "look like degrees"),
        (32631, [(5e8, 4e8), (5e8, 4.1e8)], "cannot be in the declared CRS"),
        (None, [(0, 0), (100, 0)], "INPUT.*no CRS.*ASSUMED_CRS"),
    ],
)
def test_impossible_coordinates(world, crs, vertices, message):
    with pytest.raises(Refused, match=message):
        world.assess(world.layer([shapely.LineString(vertices)], crs))


def laid(*words):
    return [(line((0, 50 * at), (900, 50 * at)), {"how": word}) for at, word in enumerate(words)]


def test_installations_as_people_write_them(world):
    run = world.assess(
        laid(" AÉRIEN ", '["belowGround"]', "架空", "Microwave", "sous-marin", None), INSTALLATION_FIELD="how"
    )
    assert run.rows.column("install") == ["aerial", "buried", "aerial", "radio", "submarine", "buried"]
    assert run.rows.column("Fp") == approx(0.9 * np.array([AERIAL_KM, BURIED_KM, AERIAL_KM, 0, 0, BURIED_KM]), rel=1e-4)
    assert [len(run.rows.noted(text)) for text in ("radio", "submarine", "default used")] == [1, 1, 1]


@pytest.mark.parametrize(("rho", "worse"), [(50, "aerial"), (3000, "buried")])
def test_a_span_that_is_both_takes_the_worse(world, rho, worse):
    row = world.assess(laid('["aboveGround", "belowGround"]'), INSTALLATION_FIELD="how", RHO=rho).rows.one()
    assert (row["install"], "the worse" in row["notes"]) == (worse, True)


def test_an_unknown_word_is_an_error_that_counts_it(world):
    with pytest.raises(Refused, match=r"INSTALLATION_FIELD.*'roof' \(2\), '7' \(1\).*CODES"):
        world.assess(laid("duct", "roof", "7", "roof"), INSTALLATION_FIELD="how")


def test_own_codes(world):
    codes = world.table("field;code;value\ninstallation;0;aerial\ninstallation;07;duct\ncable;0;lead\n;X;two wires\n")
    routes = [
        (line(0, 100), {"how": 0.0, "what": 0, "has": None}),
        (line(0, 200), {"how": 7.0, "what": None, "has": "x"}),
    ]
    rows = world.assess(routes, CODES=codes, INSTALLATION_FIELD="how", CABLE_FIELD="what", PROTECTION_FIELD="has").rows
    assert [(row["install"], row["cable"], row["protection"]) for row in rows] == [
        ("aerial", "lead", None),
        ("buried", "unshielded", "two_wires"),
    ]


def test_a_code_that_comes_before_an_own_cable_of_its_name_gets_a_warning(world):
    cables = world.table("name,medium,type\nFO-24,fibre,B\nFO-48,fibre,B\n")
    codes = world.table("code,value\nfo 24,dielectric\nFO-48,FO-48\nlead,aluminium\n")
    run = world.assess([(line(0, 100), {"what": "FO-24"})], CATALOGUE=cables, CODES=codes, CABLE_FIELD="what")
    assert run.rows.column("cable") == ["dielectric"]
    assert "'fo 24' is read as 'dielectric', although" in run.warnings
    assert run.warnings.count("of that very name") == 1


def test_an_unchosen_installation_field_gets_a_warning(world):
    assert "'how'" in world.assess(laid("aerial", "duct", "aerial")).warnings
    assert world.assess(laid("red", "green", "blue")).warnings == ""


def test_heights_as_people_write_them(world):
    rows = world.assess(
        laid("7,5", "20 ft", "11'4\"", "-1", "0", "", "n/a", "high"), INSTALLATION=1, HEIGHT_FIELD="how"
    ).rows
    assert rows.column("height_m") == approx([7.5, 6.096, 3.4544, 6, 6, 6, 6, 6])
    assert len(rows.noted("height unknown")) == 5


def test_1_200_is_settled_by_its_column_or_refused(world):
    assert world.assess(laid("1,200", "7,5"), RHO_FIELD="how").rows[0]["rho"] == 1.2
    assert world.assess(laid("1,200", "12.5"), RHO_FIELD="how").rows[0]["rho"] == 1200
    with pytest.raises(Refused, match=r"RHO_FIELD.*'1,200' in feature 1.*ambiguous"):
        world.assess(laid("1,200", "300"), RHO_FIELD="how")


def test_collect_gathers_the_lines_of_a_kmz(world):
    stroke = "<LineString><coordinates>1.5,42.{0},0 1.51,42.{0},0</coordinates></LineString>"
    pin = "<Placemark><Point><coordinates>1.5,42.5</coordinates></Point></Placemark>"
    folders = "".join(
        f"<Folder><name>Área {n}</name>{pin}<Placemark><name>span "
        f"{n}</name>{stroke.format(n + 100)}</Placemark></Folder>"
        for n in range(200)
    )
    mixed = (
        "<Folder><name>mixed</name><Placemark>"
        f"<MultiGeometry>{stroke.format(7)}{stroke.format(8)}</MultiGeometry></Placemark></Folder>"
    )
    path = world.file(".kmz")
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr(
            "doc.kml",
            f'<?xml version="1.0" encoding="UTF-8"?><kml xmlns="http://www.opengis.net/kml/2.2"><Document>{folders}{mixed}</Document></kml>',
        )
    run = world.run("collect", INPUT=path)
    assert len(run.rows) == 201
    assert run.rows.one(folder="Área 17")["Name"] == "span 17"
    assert "left out: 200" in run.log
    assert world.assess(run.path, LINE_FIELD="folder")["TOTAL_KM"] == approx(202 * 0.826, rel=0.01)


def test_collect_needs_a_crs_for_a_drawing(world):
    x, y = ORIGIN
    entities = f"0\nLINE\n8\nAerial\n10\n{x}\n20\n{y}\n11\n{x + 500}\n21\n{y}\n0\nPOINT\n8\nPoles\n10\n{x}\n20\n{y}\n"
    path = world.folder / "plan.dxf"
    path.write_text(f"0\nSECTION\n2\nENTITIES\n{entities}0\nENDSEC\n0\nEOF\n")
    with pytest.raises(Refused, match="declares no CRS"):
        world.run("collect", INPUT=str(path))
    collected = world.run("collect", INPUT=str(path), CRS="EPSG:32631").path
    assert world.assess(collected, INSTALLATION_FIELD="folder")["TOTAL_FP"] == approx(AERIAL_KM / 2, rel=1e-4)


def test_a_layer_of_points_is_no_route_layer(world):
    with pytest.raises(Refused, match="holds no lines"):
        world.assess([point(0), point(5)])


def test_1_200_with_a_dot_is_as_ambiguous_where_both_readings_are_possible(world):
    with pytest.raises(Refused, match="ambiguous"):
        world.assess(laid("1.200", "850"), RHO_FIELD="how")
    assert world.assess(laid("1.200", "3"), NG_FIELD="how").rows[0]["Ng"] == 1.2


def test_codes_that_differ_in_a_last_zero_stay_apart(world):
    with pytest.raises(Refused, match=r"'1\.10'"):
        world.assess(laid("1.1", "1.10"), INSTALLATION_FIELD="how", CODES=world.table("code,value\n1.1,aerial\n"))


def test_geojson_with_nested_values_and_repeated_ids(world):
    properties = {"network": {"id": "x"}, "deployment": ["aboveGround"]}
    shapes = [{"type": "LineString", "coordinates": [[1, 42], [east, 42]]} for east in (1.001, 1.06)]
    path = world.folder / "spans.geojson"
    features = [{"type": "Feature", "id": 1, "properties": properties, "geometry": shape} for shape in shapes]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    rows = world.assess(str(path), INSTALLATION_FIELD="deployment").routes
    assert (rows.column("verdict"), len(set(rows.column("line"))), json.loads(rows[0]["network"])) == (
        ["pass", "protect"],
        2,
        {"id": "x"},
    )
    before = path.read_text()
    with contextlib.suppress(Refused):  # unless this GDAL gives the features ids of their own
        world.run("writeback", INPUT=str(path), NG=4, RHO=400)
    assert path.read_text() == before or read(path).column("verdict") == ["pass", "protect"]


def test_a_shapefile_that_was_cut_short_is_refused(world):
    path = world.assess([line(0, 9500)], OUTPUT=world.file(".shp")).path
    table = path.replace(".shp", ".dbf")
    os.truncate(table, os.path.getsize(table) // 2)
    with pytest.raises(Refused, match=r"dbf' is cut short"):
        world.assess(path)
