"""Layers of a project that are in PostGIS or SpatiaLite."""

from pathlib import Path

import processing
import pytest
from osgeo import gdal
from pytest import approx
from qgis import core

from keraunic.processing_algorithms.qgis_io.database import address_of
from keraunic.tests.support.postgis import PASSWORD, SECRET_WORDS
from keraunic.tests.support.world import ORIGIN, UTM, Refused, line, read


def test_a_result_is_handed_on_without_its_password_and_opens_in_its_style(world, database):
    source = world.assess([line(0, 1000)], OUTPUT=database.qgis("sections", prefix="postgis:"))["OUTPUT"]
    assert "password" not in source
    context = core.QgsProcessingContext()
    layer = core.QgsProcessingUtils.mapLayerFromString(source, context)
    assert layer.featureCount() == database.sql("SELECT count(*) FROM sections")[0][0] > 0
    layer.loadDefaultStyle()
    assert layer.renderer().type() != "singleSymbol"
    assert world.run("calculate", INPUT=layer, OUTPUT=database.gdal("again"))["TOTAL_KM"] == approx(1, rel=1e-3)


def test_a_layer_that_ogr_opened_is_known_as_its_table(world, database):
    database.routes()
    layer = core.QgsVectorLayer(database.gdal("routes"), "routes", "ogr")
    report = world.file(".html")
    assert world.run("assess", INPUT=layer, NG=4, RHO=400, OUTPUT_REPORT=report).routes.column("src_fid") == [
        1003,
        1004,
    ]
    assert not any(word in Path(report).read_text() for word in SECRET_WORDS)
    with pytest.raises(Refused, match="also INPUT"):
        world.run("assess", INPUT=layer, NG=4, RHO=400, OUTPUT=database.qgis("routes"))


def test_rows_that_others_deleted_since_loading_are_no_short_read(world, database):
    database.routes(count=3)
    layer = core.QgsVectorLayer(database.qgis("routes", prefix=""), "routes", "postgres")
    assert layer.featureCount() == 3
    database.sql("DELETE FROM routes WHERE id = 1003")
    assert world.run("assess", INPUT=layer, NG=4, RHO=400).routes.column("src_fid") == [1004, 1005]


def test_writeback_on_a_loaded_layer_can_be_saved(database):
    database.routes()
    database.sql("UPDATE routes SET geom = ST_LineSubstring(geom, 0, 0.5) WHERE id = 1003")
    layer = core.QgsVectorLayer(database.qgis("routes", prefix=""), "routes", "postgres")
    processing.run("keraunic:writeback", {"INPUT": layer, "NG": 4, "RHO": 400})
    assert layer.commitChanges(), "\n".join(layer.commitErrors())
    stored = database.sql("SELECT id, notes_in, length_m FROM routes ORDER BY 1")
    assert stored == [(1003, "mine", approx(500, rel=1e-3)), (1004, "mine", approx(1000, rel=1e-3))]


@pytest.mark.parametrize("field", ["name", "notes"])
def test_writeback_on_spatialite_keeps_the_users_own_fields(world, field):
    path = world.file(".sqlite")
    routes = world.layer([(line(0, 1000), {field: "mine"})])
    gdal.VectorTranslate(path, routes, format="SQLite", datasetCreationOptions=["SPATIALITE=YES"], layerName="r")
    parameters = {"INPUT": f"spatialite://dbname='{path}' table=\"r\" (geom)", "NG": 4, "RHO": 400}
    world.run("writeback", **parameters)
    row = read(path).one(**{"notes_in" if field == "notes" else field: "mine"})
    assert row["length_m"] == approx(1000, rel=1e-3)


def test_a_postgis_raster_is_a_source(world, database):
    x, y = ORIGIN
    database.sql(
        f"CREATE TABLE ng AS SELECT 1 AS rid, ST_AddBand(ST_MakeEmptyRaster(4, 4, {x - 1000}, {y + 2000}, 1000, -1000, "
        f"0, 0, {UTM}), '32BF'::text, 7, -1) AS rast; ALTER TABLE ng ADD PRIMARY KEY (rid);"
        f"SELECT AddRasterConstraints('{database.schema}'::name, 'ng'::name, 'rast'::name)"
    )
    uri = f'{database.connection()} table="{database.schema}"."ng" (rast)'
    layer, report = core.QgsRasterLayer(uri, "ng", "postgresraster"), world.file(".html")
    run = world.assess([line(0, 1000)], NG_RASTER=layer, OUTPUT_REPORT=report)
    assert set(run.rows.column("Ng")) == {7}
    assert not any(word in Path(report).read_text() + run.log for word in SECRET_WORDS)
    with pytest.raises(Refused, match="also NG_RASTER"):
        world.assess([line(0, 1000)], NG_RASTER=layer, OUTPUT=database.gdal("ng"))


def test_a_loaded_layer_keeps_its_role_and_a_result_written_with_one_opens(world, database, monkeypatch):
    database.routes()
    team = database.account("SELECT ON routes", f"CREATE ON SCHEMA {database.schema}")
    account = {"user": database.account(team), "more": f"session_role={team}"}
    layer = core.QgsVectorLayer(database.qgis("routes", prefix="", **account), "routes", "postgres")
    assert address_of(layer).connection["session_role"] == team
    source = world.run("split", INPUT=layer, NG=4, RHO=400, OUTPUT=database.qgis("sections", **account))["OUTPUT"]
    context = core.QgsProcessingContext()
    result = core.QgsProcessingUtils.mapLayerFromString(source, context)
    assert result.featureCount() == database.sql("SELECT count(*) FROM sections")[0][0]
    # Where the address has no password, the result keeps the role.
    monkeypatch.setenv("PGPASSWORD", PASSWORD)
    output = database.qgis("sections", password="", **account)
    assert f"session_role='{team}'" in world.run("split", INPUT=layer, NG=4, RHO=400, OUTPUT=output)["OUTPUT"]


def test_an_address_with_a_key_that_qgis_ignores_still_picks_its_geometry_type(world, database):
    database.routes()
    database.sql(
        "ALTER TABLE routes ALTER geom TYPE geometry; UPDATE routes SET geom = ST_StartPoint(geom) WHERE id = 1003"
    )
    source = database.qgis("routes", more=f"keepalives=1 srid={UTM} type=LineString")
    assert world.assess(source).routes.column("src_fid") == [1004]


def test_a_query_is_read_by_qgis_and_so_cannot_have_a_key_that_qgis_ignores(world, database):
    database.routes()
    query = rf"""key='id' table="(SELECT * FROM \"{database.schema}\".routes WHERE id=1004)" (geom)"""
    assert world.assess(f"postgres://{database.connection()} {query}").routes.column("src_fid") == [1004]
    with pytest.raises(Refused, match="would ignore these keys: require_auth"):
        world.assess(f"postgres://{database.connection(more='require_auth=scram-sha-256')} {query}")
