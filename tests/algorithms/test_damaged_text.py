"""A damaged text file is refused by name, and odd text in a sound one reaches every output."""

import json
from pathlib import Path

import pytest

from keraunic.engine.io.formats.limits import DEEPEST
from keraunic.tests.support.files import workbook, written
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


@pytest.mark.skipif(not IN_QGIS, reason="only QGIS has scratch layers")
def test_half_an_emoji_in_a_scratch_layer_is_stored(world):
    from qgis.core import QgsFeature, QgsGeometry, QgsVectorLayer

    layer = QgsVectorLayer("LineString?crs=EPSG:32631&field=name:string", "routes", "memory")
    feature = QgsFeature(layer.fields())
    feature.setGeometry(QgsGeometry.fromWkt(line(0, 100).wkt))
    feature.setAttributes(["Mast\0 \ud83d"])
    layer.dataProvider().addFeature(feature)
    assert world.run("assess", INPUT=layer, NG=4, RHO=400, LINE_FIELD="name").rows.column("line") == ["Mast \\ud83d"]


@pytest.mark.parametrize("parameter", ["INSTALLATION_FIELD", "RHO_FIELD"])
def test_a_message_quotes_only_the_start_of_a_huge_cell(world, parameter):
    with pytest.raises(Refused, match=r"'zzzz+…") as refusal:
        world.assess([(line(0, 100), {"value": "z" * 50_000})], **{parameter: "value"})
    assert len(str(refusal.value)) < 3000
