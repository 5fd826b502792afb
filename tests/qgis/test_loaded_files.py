"""Tables, Shapefiles and geodatabases as a user has them open in QGIS."""

from pathlib import Path

import pytest
import shapely
from osgeo import gdal, ogr, osr
from qgis import core, gui

from keraunic.tests.support.files import archive, shapefile, workbook
from keraunic.tests.support.world import UTM, line

ROUTE = shapely.LineString([(30.2, 10.2), (30.201, 10.2)])
TITLED = "Soundings\n\nlon;lat;rho\n30,2;10,2;850\n"


@pytest.fixture
def project():
    yield core.QgsProject.instance()
    core.QgsProject.instance().clear()


def delimited(path, options=""):
    return core.QgsVectorLayer(f"{Path(path).as_uri()}?type=csv&geomType=none{options}", "table", "delimitedtext")


def scratch(rows):
    layer = core.QgsVectorLayer("None?field=lon:double&field=lat:double&field=rho:double", "scratch", "memory")
    for row in rows:
        feature = core.QgsFeature(layer.fields())
        feature.setAttributes(row)
        layer.dataProvider().addFeature(feature)
    return layer


def soil(world, table):
    run = world.assess(world.layer([ROUTE], 4326), RHO_ZONES=table, RHO_ZONES_FIELD="rho")
    return set(run.rows.column("rho"))


@pytest.mark.parametrize(
    "load",
    [
        lambda world: delimited(world.table("lat lon rho\ndeg deg -\n10.2 30.2 850\n")),
        lambda world: delimited(world.table("lat_deg,lat_min,lon_deg,lon_min,rho\n10,12,30,12,850\n")),
        lambda world: core.QgsVectorLayer(
            "/vsizip/" + archive(world, ".zip", {"a.csv": "Soundings;;\nlon;lat;rho\n30,2;10,2;850\n"}) + "/a.csv"
        ),
        lambda world: core.QgsVectorLayer(world.table("lon;lat;rho\n30,2;10,2;850\n")),
        lambda world: core.QgsVectorLayer(workbook(world, [["Soundings"], ["lon", "lat", "rho"], [30.2, 10.2, 850]])),
        lambda world: delimited(world.table(TITLED)),
        lambda world: delimited(world.table(TITLED), "&delimiter=;&skipLines=2"),
        lambda world: scratch([[30.2, 10.2, 850.0]]),
    ],
)
def test_a_layer_without_geometry_stands_at_its_coordinates(world, load):
    layer = load(world)
    assert layer.isValid()
    assert not layer.isSpatial()
    assert soil(world, layer) == {850}


def test_its_selection_counts(world, project):
    layer = project.addMapLayer(scratch([[30.2005, 10.2, 20.0], [30.2, 10.201, 850.0]]))
    layer.selectByIds([2])
    assert soil(world, core.QgsProcessingFeatureSourceDefinition(layer.id(), True)) == {850}


@pytest.mark.parametrize("name", ["INPUT", "RHO_ZONES", "STRUCTURES", "EXCHANGES", "BUILDINGS"])
def test_the_dialog_lists_it(project, name):
    layer = project.addMapLayer(scratch([]))
    study = core.QgsApplication.processingRegistry().algorithmById("keraunic:study")
    box = gui.QgsProcessingMapLayerComboBox(study.parameterDefinition(name))
    box.setLayer(layer)
    assert box.currentLayer() is layer


def test_a_code_table_keeps_the_encoding_that_it_was_loaded_with(world):
    codes = delimited(world.table("code,value\nопора,aerial\n", "cp1251"), "&encoding=windows-1251")
    run = world.assess([(line(0, 100), {"how": "опора"})], INSTALLATION_FIELD="how", CODES=codes)
    assert set(run.rows.column("install")) == {"aerial"}


def test_a_shapefile_keeps_the_encoding_that_was_chosen_for_it(world):
    layer = core.QgsVectorLayer(shapefile(world, ["Север"], "cp1251"))
    layer.setProviderEncoding("windows-1251")
    run = world.run("assess", INPUT=layer, NG=4, RHO=400)
    assert set(run.rows.column("name")) == {"Север"}
    assert "TABLE_ENCODING" not in run.warnings


@pytest.mark.parametrize(("driver", "suffix"), [("OpenFileGDB", ".gdb"), ("GPKG", ".gpkg")])
def test_a_coded_domain_gives_its_words(world, driver, suffix):
    path, crs = world.file(suffix), osr.SpatialReference()
    crs.ImportFromEPSG(UTM)
    dataset = gdal.GetDriverByName(driver).Create(path, 0, 0, 0, gdal.GDT_Unknown)
    dataset.AddFieldDomain(ogr.CreateCodedFieldDomain("laid", "", ogr.OFTInteger, 0, {1: "Aerial", 2: "Buried"}))
    layer, field = dataset.CreateLayer("cables", crs, ogr.wkbLineString), ogr.FieldDefn("how", ogr.OFTInteger)
    field.SetDomainName("laid")
    layer.CreateField(field)
    for code in (1, 2):
        feature = ogr.Feature(layer.GetLayerDefn())
        feature.SetField("how", code)
        feature.SetGeometry(ogr.CreateGeometryFromWkt(line((0, code), (20, code)).wkt))
        layer.CreateFeature(feature)
    del feature, layer, dataset
    assert world.assess(path, INSTALLATION_FIELD="how").rows.column("install") == ["aerial", "buried"]
    assert world.run("collect", INPUT=path).rows.column("how") == ["Aerial", "Buried"]
