"""Selections, filters, edits, memory layers and other destinations."""

import contextlib
import shutil
import sqlite3
from pathlib import Path

import numpy as np
import pytest
import shapely
from pytest import approx
from qgis import core
from qgis.PyQt.QtCore import QDate

from keraunic.engine.io.files import geopackage
from keraunic.engine.presentation.styles import BLUE, OVER_COLOURS, PALE, WRITTEN_STYLE
from keraunic.processing_algorithms.qgis_io import bulk
from keraunic.tests.support.demo import demo_for
from keraunic.tests.support.qgis_backend import Feedback, processing
from keraunic.tests.support.world import Refused, line, read, town

GIVEN = {"NG": 4, "RHO": 400}


@pytest.fixture
def routes(world):
    layer = core.QgsVectorLayer(
        world.layer([(line(0, km * 1000), {"km": km, "verdict": "mine"}) for km in (1, 2, 4)]), "routes"
    )
    core.QgsProject.instance().addMapLayer(layer)
    yield layer
    core.QgsProject.instance().clear()


def assessed(routes, **parameters):
    return processing.run("keraunic:assess", {"INPUT": routes, "OUTPUT": "TEMPORARY_OUTPUT", **GIVEN, **parameters})


def test_selections_filters_and_unsaved_edits_are_honoured(routes):
    routes.selectByIds([1, 3])
    assert assessed(core.QgsProcessingFeatureSourceDefinition(routes.id(), True))["TOTAL_KM"] == approx(5, rel=1e-4)
    assert assessed(core.QgsProcessingFeatureSourceDefinition(routes.id(), False, 2))["TOTAL_KM"] == approx(3, rel=1e-4)
    routes.setSubsetString("km > 1")
    assert assessed(routes)["TOTAL_KM"] == approx(6, rel=1e-4)
    routes.setSubsetString("")
    routes.startEditing()
    routes.deleteFeature(1)
    assert assessed(routes)["TOTAL_KM"] == approx(6, rel=1e-4)
    routes.rollBack()


def test_a_memory_layer_keeps_its_dates_and_flags(world):
    layer = core.QgsVectorLayer(
        "LineString?crs=EPSG:32631&field=laid:date&field=live:boolean&field=n:integer", "mine", "memory"
    )
    feature = core.QgsFeature(layer.fields())
    feature.setGeometry(core.QgsGeometry.fromWkt(line(0, 1500).wkt))
    feature.setAttributes([QDate(2001, 2, 3), True, None])
    layer.dataProvider().addFeatures([feature])
    rows = [each.attributes()[:3] for each in assessed(layer)["OUTPUT"].getFeatures()]
    assert rows == [[QDate(2001, 2, 3), True, core.NULL]] * 2
    row = read(assessed(layer, OUTPUT=world.file(".gpkg"))["OUTPUT"])[0]
    assert (row["laid"], row["live"], row["n"]) == ("2001/02/03", True, None)


def test_the_bulk_paths_give_what_the_general_ones_do(world, monkeypatch):
    demo = demo_for("assess", world.folder / "demo")
    for name in ("INPUT", "BUILDINGS"):
        demo[name] = processing.run("native:savefeatures", {"INPUT": demo[name], "OUTPUT": world.file(".gpkg")})[
            "OUTPUT"
        ]
        layer = core.QgsVectorLayer(demo[name])
        layer.dataProvider().deleteFeatures([2, 7])  # gaps among the ids
        layer.dataProvider().changeAttributeValues({3: {1: None}})
        layer.dataProvider().changeGeometryValues({4: core.QgsGeometry()})
        del layer
    calls, read_in_bulk = [], bulk.read
    monkeypatch.setattr(bulk, "read", lambda *arguments: calls.append(1) or read_in_bulk(*arguments))
    demo["OUTPUT_STRUCTURES"] = world.file(".gpkg")  # the sections hold its address
    fast = world.run("assess", **demo)
    assert len(calls) >= 2
    monkeypatch.setattr(bulk, "is_available", lambda: False)
    monkeypatch.setattr(geopackage, "can_fill", lambda layer: False)
    general = world.run("assess", **demo)
    assert fast.routes == general.routes
    # Each run's sections point to its own file of structures.
    assert [{**row, "enters_in": None} for row in fast.rows] == [{**row, "enters_in": None} for row in general.rows]


def test_a_bulk_written_geopackage_has_its_index_and_can_be_edited(world):
    layer = core.QgsVectorLayer(world.assess([line(0, 5000), None], MAX_LENGTH=100.5).path)
    west, south, east, north = line((1020, -5), (1180, 5)).bounds
    near = core.QgsFeatureRequest(core.QgsRectangle(west, south, east, north))
    assert (layer.featureCount(), layer.extent().width(), len(list(layer.getFeatures(near)))) == (51, approx(5000), 2)
    assert layer.dataProvider().changeGeometryValues({1: core.QgsGeometry.fromWkt(line(1100, 1110).wkt)})
    assert len(list(layer.getFeatures(near))) == 3


@pytest.mark.parametrize("sections", [1, 51, 52, 2700])
def test_sqlite_finds_the_packed_index_sound(world, sections):
    path = world.assess([line(0, (3000, 4000))], MAX_LENGTH=5001 / sections).path
    with contextlib.closing(sqlite3.connect(path)) as database:
        index = f"rtree_{Path(path).stem}_geom"
        assert database.execute(f"SELECT rtreecheck('{index}')").fetchall() == [("ok",)]
        boxes = np.array(database.execute(f"SELECT minx, miny, maxx, maxy FROM {index} ORDER BY id").fetchall())
    margins = (boxes - shapely.bounds(read(path).shapes)) * (-1, -1, 1, 1)
    assert (len(boxes), margins.min() >= 0, margins.max() < 0.1) == (sections, True, True)


def test_a_table_in_an_existing_geopackage(world):
    path = world.layer([line(0, 1500)])
    assessed(path, OUTPUT=f"ogr:dbname='{path}' table=\"risk\" (geom)")
    again = {"INPUT": f"{path}|layername=layer", "OUTPUT": f"ogr:dbname='{path}' table=\"risk\" (geom)", **GIVEN}
    added = core.QgsVectorLayer(processing.runAndLoadResults("keraunic:assess", again)["OUTPUT"])
    assert [each.isValid() for each in core.QgsProject.instance().mapLayers().values()] == [True]
    core.QgsProject.instance().clear()
    assert (added.featureCount(), added.renderer().classAttribute()) == (2, "risk_class")
    with pytest.raises(Refused, match="is also INPUT"):
        assessed(f"{path}|layername=layer", OUTPUT=f"ogr:dbname='{path}' table=\"layer\" (geom)")
    assert len(read(path)) == 1


def test_a_layers_own_no_data_and_crs_count(world):
    raster = core.QgsRasterLayer(world.raster([[4, 77]], crs=None))
    raster.setCrs(core.QgsCoordinateReferenceSystem("EPSG:32631"))
    raster.dataProvider().setUserNoDataValue(1, [core.QgsRasterRange(77, 77)])
    assert world.assess([line(100, 1900)], NG_RASTER=raster).rows.column("Ng") == [4, None]


def test_a_raster_that_is_no_file(world):
    source = core.QgsRasterDataProvider.VirtualRasterParameters()
    base, given = core.QgsRasterLayer(world.raster([[1, 2, 3]])), core.QgsRasterDataProvider.VirtualRasterInputLayers()
    given.name, given.provider, given.uri = "a", "gdal", base.source()
    source.crs, source.extent, source.width, source.height, source.formula, source.rInputLayers = (
        base.crs(),
        base.extent(),
        3,
        1,
        '"a@1" * 2',
        [given],
    )
    doubled = core.QgsRasterLayer(
        core.QgsRasterDataProvider.encodeVirtualRasterProviderUri(source), "doubled", "virtualraster"
    )
    assert world.assess([line(1100, 2900)], NG_RASTER=doubled).rows.column("Ng") == [4, 6]


def test_a_web_map_is_refused(world):
    tiles = core.QgsRasterLayer(f"type=xyz&url=file://{world.folder}/{{z}}/{{x}}/{{y}}.png", "tiles", "wms")
    with pytest.raises(Refused, match="web map"):
        world.assess([line(0, 100)], NG_RASTER=tiles)


def test_a_catalogue_may_be_a_layer_of_the_project(world):
    table = core.QgsVectorLayer(
        "None?field=Name:string&field=medium:string&field=type:string&field=Ia_kA:double", "cables", "memory"
    )
    row = core.QgsFeature(table.fields())
    row.setAttributes(["mine", "fibre", "B", 12.125])
    table.dataProvider().addFeatures([row])
    assert world.assess([line(0, 100)], CATALOGUE=table, CABLE="mine").rows[0]["Ia_kA"] == 12.125


def test_progress_goes_through_named_stages(world):
    feedback, shares = Feedback(), []
    feedback.progressChanged.connect(shares.append)
    processing.run(
        "keraunic:assess",
        {
            "INPUT": world.layer([line(0, 900)]),
            "BUILDINGS": world.layer(town(0, 50)),
            "OUTPUT": "TEMPORARY_OUTPUT",
            **GIVEN,
        },
        feedback=feedback,
    )
    assert feedback.stages == ["Reading routes", "Reading buildings", "Following the routes", "Calculating", "Writing"]
    assert (shares, shares[-1]) == (sorted(shares), 100)


def test_writeback_on_an_open_layer_is_one_undoable_edit(routes):
    before = [each.attributes() for each in routes.getFeatures()]
    processing.run("keraunic:writeback", {"INPUT": routes, **GIVEN})
    assert [(each["verdict"], each["verdict_in"]) for each in routes.getFeatures()] == [
        ("pass", "mine"),
        ("pass", "mine"),
        ("protect", "mine"),
    ]
    assert routes.undoStack().count() == 1
    routes.undoStack().undo()
    assert [each.attributes() for each in routes.getFeatures()] == before
    routes.undoStack().redo()
    assert routes.commitChanges()
    assert read(routes.source()).column("verdict_in") == ["mine"] * 3


def colours(layer):
    """Return the colour that each feature is drawn in."""
    renderer, context = layer.renderer().clone(), core.QgsRenderContext()
    context.expressionContext().appendScope(core.QgsExpressionContextUtils.layerScope(layer))
    renderer.startRender(context, layer.fields())
    found = []
    for each in layer.getFeatures():
        context.expressionContext().setFeature(each)
        found.append(renderer.symbolForFeature(each, context).color().name())
    renderer.stopRender(context)
    return found


def passing(layer):
    """Return whether each feature is drawn as a pass. Any other must be drawn as over the limit."""
    return [{BLUE: True, **dict.fromkeys(OVER_COLOURS, False)}[each] for each in colours(layer)]


def test_writeback_adds_a_style_and_keeps_the_users_own(routes):
    styles, own, name = routes.styleManager(), colours(routes), routes.styleManager().currentStyle()
    for ng, expected in ((4, [True, True, False]), (40, [False] * 3)):
        processing.run("keraunic:writeback", {"INPUT": routes, **GIVEN, "NG": ng})
        assert (passing(routes), sorted(styles.styles())) == (expected, sorted([name, WRITTEN_STYLE]))
    routes.rollBack()
    assert colours(routes) == [PALE] * 3  # still drawn, without the results
    styles.setCurrentStyle(name)
    assert colours(routes) == own


def test_a_file_opens_with_the_style_of_its_writeback(world):
    path = world.layer([line(0, 1000), line(0, 4000)])
    for _ in range(2):
        assert "several layers" not in world.run("writeback", INPUT=path, **GIVEN).warnings
    assert passing(core.QgsVectorLayer(path)) == [True, False]


def test_a_writeback_cancelled_at_any_moment_changes_nothing(world, routes):
    before, looks = routes.fields().names(), 0
    while routes.fields().names() == before:
        assert not routes.isEditable()
        with contextlib.suppress(Refused):
            world.run("writeback", cancel_after=looks, INPUT=routes, **GIVEN)
        looks += 1
    assert looks > 8
    assert routes.getFeature(3)["verdict"] == "protect"
    routes.rollBack()


def test_writeback_onto_a_shapefile(world, routes):
    path = processing.run("native:savefeatures", {"INPUT": routes, "OUTPUT": world.file(".shp")})["OUTPUT"]
    world.run("writeback", INPUT=path, **GIVEN)
    assert [(row["verdict_in"], row["verdict"], round(row["Rp"], 6)) for row in read(path)][2] == (
        "mine",
        "protect",
        0.001669,
    )


def test_writeback_onto_spatialite(world, routes):
    path = processing.run("native:savefeatures", {"INPUT": routes, "OUTPUT": world.file(".sqlite")})["OUTPUT"]
    layer = core.QgsVectorLayer(path)
    layer.setCrs(routes.crs())
    world.run("writeback", INPUT=layer, **GIVEN)
    assert (layer.commitChanges(), layer.getFeature(3)["verdict"]) == (True, "protect")


def test_cancelling_leaves_no_temporary_layer(routes):
    context, results, looks = core.QgsProcessingContext(), None, 0
    while results is None:
        assert not context.temporaryLayerStore().count()
        with contextlib.suppress(Refused):
            results = processing.run(
                "keraunic:assess",
                {"INPUT": routes, "OUTPUT": "memory:", "OUTPUT_ROUTES": "memory:", **GIVEN},
                feedback=Feedback(looks),
                context=context,
            )
        looks += 1
    assert results["OUTPUT_ROUTES"].featureCount() == 3


def test_a_path_to_a_file_of_several_layers_gets_a_warning(world):
    path = world.assess([line(0, 500)]).path
    assert "several layers" not in world.assess(path).warnings
    assessed(world.layer([line(0, 100)]), OUTPUT=f"ogr:dbname='{path}' table=\"second\" (geom)")
    assert "several layers" in world.assess(shutil.copy(path, world.file(".gpkg"))).warnings


def test_a_temporary_layer_holds_what_a_geopackage_does(world, monkeypatch):
    """Over several chunks, so that a row without a geometry follows one that had its place."""
    monkeypatch.setattr("keraunic.processing_algorithms.qgis_io.sinks._CHUNK", 4)
    routes = [
        (line(0, 500), {"n": "é", "i": 2**40, "on": True}),
        (None, {"n": None}),
        (line(600, 1000), {"n": "b", "i": 0, "on": False}),
    ]
    parameters = {"INPUT": world.layer(routes), "NG": 4, "RHO": 400, "MAX_LENGTH": 100.5}
    temporary = processing.run("keraunic:assess", {**parameters, "OUTPUT": "TEMPORARY_OUTPUT"})["OUTPUT"]
    stored = core.QgsVectorLayer(
        processing.run("keraunic:assess", {**parameters, "OUTPUT": world.file(".gpkg")})["OUTPUT"]
    )
    names = temporary.fields().names()
    one, other = (
        [(row.geometry().asWkt(), *(row[name] for name in names)) for row in layer.getFeatures()]
        for layer in (temporary, stored)
    )
    assert (temporary.providerType(), len(one)) == ("memory", 10)
    assert one == other
