"""A damaged text file is refused by name, and odd text in a sound one reaches every output."""

import json
import zipfile
from pathlib import Path

import pytest

from keraunic.engine.io.formats.limits import DEEPEST
from keraunic.tests.support.files import archive, workbook, written
from keraunic.tests.support.world import IN_QGIS, Refused, line, read

SHAPE = '{"type": "LineString", "coordinates": [[30.2, 10.2], [30.21, 10.2]]}'
LISTS = "[" * 50_000 + "]" * 50_000
DEEP = {
    ".json": '{"spans": [{"name": ' + LISTS + "}]}",
    ".geojsonl": '{"type": "Feature", "geometry": ' + SHAPE + ', "properties": {"a": ' + LISTS + "}}",
    ".csv": "WKT\n" + "GEOMETRYCOLLECTION (" * 90_000 + "POINT (1 2)" + ")" * 90_000,
}


@pytest.mark.parametrize("suffix", DEEP)
def test_deep_nesting_is_refused(world, suffix):
    path = written(world, suffix, DEEP[suffix])
    with pytest.raises(Refused, match=f"nested over {DEEPEST} levels") as refusal:
        world.assess(path, ASSUMED_CRS="EPSG:4326")
    assert Path(path).name in str(refusal.value)


def test_gdal_has_a_limit_of_its_own_for_geojson(world):
    path = written(world, ".geojson", '{"type": "FeatureCollection", "features": [' + DEEP[".geojsonl"] + "]}")
    with pytest.raises(Refused, match=Path(path).name):
        world.assess(path)


def test_a_workbook_with_a_changed_digit_is_refused(world):
    path = Path(workbook(world, [["lon", "lat", "rho"], [30.2, 10.2, 850]]))
    path.write_bytes(path.read_bytes().replace(b">850<", b">350<"))
    with pytest.raises(Refused, match=f"RHO_ZONES.*{path.name}' cannot be read"):
        world.assess([line(0, 100)], RHO_ZONES=str(path), RHO_ZONES_FIELD="rho")


@pytest.mark.parametrize(
    ("rows", "parameter", "more"),
    [
        ([["lon", "lat", "rho"], [30.2, 10.2, 20], [30.3, 10.2, 850, "A&B"]], "RHO_ZONES", {"RHO_ZONES_FIELD": "rho"}),
        ([["code", "value"], [1, "duct"], ["A&B", "aerial"]], "CODES", {}),
    ],
)
def test_a_sheet_that_gdal_would_read_in_part_is_refused(world, rows, parameter, more):
    with zipfile.ZipFile(workbook(world, rows)) as sound:
        path = archive(world, ".xlsx", {name: sound.read(name).replace(b"&amp;", b"&") for name in sound.namelist()})
    # The GDAL of QGIS 3.44 reports the broken sheet itself, before Keraunic's own check does.
    name = Path(path).name
    with pytest.raises(Refused, match=f"{parameter}.*{name}' cannot be|{name}' is damaged .XML parsing"):
        world.assess([line(0, 100)], **{parameter: path}, **more)


def test_half_an_emoji_and_a_nul_reach_the_layers_and_the_report(world):
    properties = [{"name": f"Mast\0 {half}", "a\0b": 1, "ab": 2, "c\ud83c": [half]} for half in "\ud83c\ud83d"]
    features = [{"type": "Feature", "properties": each, "geometry": json.loads(SHAPE)} for each in properties]
    routes = written(world, ".geojsonl", "\n".join(map(json.dumps, features)))
    outputs = {"OUTPUT_LINES": world.file(".csv"), "OUTPUT_REPORT": world.file(".html")}
    run = world.study(routes, exchanges=None, LINE_FIELD="name", PLAN=False, **outputs)
    names = ["Mast \\ud83c", "Mast \\ud83d"]
    assert run.routes.column("name") == read(outputs["OUTPUT_LINES"]).column("line") == names
    assert {(row["ab"], row["ab_2"]) for row in run.routes} == {(1, 2)}
    assert "c\\ud83c" in run.routes[0]
    assert names[0] in Path(outputs["OUTPUT_REPORT"]).read_text(encoding="utf-8")


@pytest.mark.skipif(not IN_QGIS, reason="only QGIS has scratch layers, whose texts no file has cleaned")
def test_a_text_from_a_qgis_feature_is_made_storable():
    from keraunic.engine.spatial.sources import Column, Kind
    from keraunic.processing_algorithms.qgis_io.fields import column_of, field_for

    field = field_for(Column("name", Kind.TEXT, None))
    assert column_of(field, ["Mast\0 \ud83d", None]).values.tolist() == ["Mast \\ud83d", None]


@pytest.mark.skipif(IN_QGIS, reason="only the headless functions take data frames")
def test_half_an_emoji_and_a_huge_number_in_a_data_frame_are_stored(world):
    import geopandas

    frame = geopandas.GeoDataFrame({"name": ["\ud83d"], "n": [10**30]}, dtype=object)
    routes = frame.set_geometry([line(0, 100)], crs=32631)
    (row,) = world.run("assess", INPUT=routes, NG=4, RHO=400).routes
    assert (row["name"], row["n"]) == ("\\ud83d", str(10**30))


def test_deep_json_in_a_field_names_no_node(world):
    routes = [(line(0, 100), {"start": '{"id": ' + LISTS + "}", "end": "b"})]
    assert len(world.study(routes, PLAN=False).lines) == 1


@pytest.mark.parametrize("parameter", ["INSTALLATION_FIELD", "RHO_FIELD"])
def test_a_message_quotes_only_the_start_of_a_huge_cell(world, parameter):
    with pytest.raises(Refused, match=r"'zzzz+…") as refusal:
        world.assess([(line(0, 100), {"value": "z" * 50_000})], **{parameter: "value"})
    assert len(str(refusal.value)) < 3000


def test_spaces_after_a_quoted_cell_of_two_lines_are_no_damage(world):
    table = world.table('name,WKT\n"Upper\nvalley" ,"SRID=4326;LINESTRING (3 45, 3.01 45)"  \n')
    assert world.assess(table).routes.column("name") == ["Upper\nvalley"]
