"""A result that the project has open is replaced where it is, and shown anew."""

import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from osgeo import gdal
from qgis import core, gui
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QMainWindow

from keraunic.engine.jobs import assess
from keraunic.plugin.results.panel import ResultsPanel
from keraunic.tests.support.qgis_backend import Feedback, processing, validate
from keraunic.tests.support.world import Refused, line, point, read

GIVEN = {"NG": 4, "RHO": 400}


@pytest.fixture
def project():
    yield core.QgsProject.instance()
    core.QgsProject.instance().clear()


@pytest.mark.parametrize(
    ("output", "suffix", "table"),
    [
        *(("OUTPUT", suffix, "") for suffix in (".gpkg", ".sqlite", ".shp", ".geojson", ".fgb")),
        ("OUTPUT_PACKAGE", ".gpkg", "|layername=sections"),
    ],
)
def test_a_loaded_layer_shows_the_second_result_in_the_same_file(world, project, output, suffix, table):
    path = world.file(suffix)
    outputs = {"OUTPUT": None, output: path, "MAX_LENGTH": 100, "PLAN": False}
    world.study([line(0, 190)], **outputs)
    layer = project.addMapLayer(core.QgsVectorLayer(path + table))
    neighbour = project.addMapLayer(core.QgsVectorLayer(path + table))  # which shares QGIS's handle on the file
    assert [feature["Ng"] for feature in layer.getFeatures()] == [4, 4]
    with open(path, "rb") as held:  # so that its inode cannot be given to a new file
        inode = Path(held.name).stat().st_ino
        world.study([(line(0, 490), {"owner": "us"})], NG=7, **outputs)
        assert Path(path).stat().st_ino == inode
    for each in (layer, neighbour):
        assert [(feature["Ng"], feature["owner"]) for feature in each.getFeatures()] == [(7, "us")] * 5
        assert (each.featureCount(), round(each.extent().width())) == (5, 490)
    if suffix == ".gpkg":
        validate(path)


def test_a_layer_that_is_being_edited_is_not_replaced(world, project):
    path = world.assess([line(0, 190)]).path
    project.addMapLayer(core.QgsVectorLayer(path)).startEditing()
    with pytest.raises(Refused, match="is being edited"):
        world.assess([line(0, 190)], NG=7, OUTPUT=path)
    assert read(path).column("Ng") == [4]


def test_in_a_file_of_several_tables_ours_is_the_one_loaded(world, project):
    path = world.layer([point(0)])
    results = processing.runAndLoadResults(
        "keraunic:assess", {"INPUT": world.layer([line(0, 190)]), "OUTPUT": path, **GIVEN}
    )
    (layer,) = project.mapLayers().values()
    assert results["OUTPUT"] == layer.source() == f"{path}|layername={Path(path).stem}"
    assert layer.renderer().classAttribute() == "risk_class"


def test_a_table_without_geometry_is_loaded_from_an_sqlite_file(world, project):
    given = {"INPUT": world.assess([line(0, 5000)]).path, "OUTPUT": "memory:", "OUTPUT_BILL": world.file(".sqlite")}
    address = processing.runAndLoadResults("keraunic:protect", given)["OUTPUT_BILL"]
    (bill,) = (each for each in project.mapLayers().values() if each.source() == address)
    assert bill.featureCount() > 0


@pytest.mark.parametrize("suffix", [".dxf", ".gpx", ".dbf", ".mif"])
def test_a_format_that_cannot_take_a_result_is_refused_before_the_work(world, monkeypatch, suffix):
    monkeypatch.setattr(assess, "run", lambda *_: pytest.fail("the work has begun"))
    with pytest.raises(Refused, match="QGIS cannot write"):
        world.assess([line(0, 190)], OUTPUT=world.file(suffix))


def test_the_panel_shows_the_second_result(world, project):
    routes = world.layer([line(0, 5000)])
    path = world.assess(routes).path
    layer = project.addMapLayer(core.QgsVectorLayer(path, "risk"))
    panel = ResultsPanel(Window(layer))
    panel.iface.mainWindow().show()
    panel.show()
    assert heading_becomes(panel, "Lines over the limit: 1 of 1.")
    world.assess(routes, NG=0.1, OUTPUT=path)
    assert heading_becomes(panel, "Lines over the limit: 0 of 1.")
    panel.release()


class Window(QMainWindow):
    """A window with a map, which the desktop would give the panel."""

    currentLayerChanged = pyqtSignal(object)

    def __init__(self, layer):
        super().__init__()
        canvas = gui.QgsMapCanvas(self)
        self.mainWindow, self.mapCanvas, self.activeLayer = lambda: self, lambda: canvas, lambda: layer


def heading_becomes(panel, text):
    for _ in range(1000):
        if panel.heading.text() == text:
            return True
        QTest.qWait(20)
    return False


def spatialite(world, **values):
    path = world.file(".sqlite")
    routes = world.layer([(line(0, 5000), values)])
    gdal.VectorTranslate(path, routes, format="SQLite", datasetCreationOptions=["SPATIALITE=YES"], layerName="routes")
    return path, f"dbname='{path}' table=\"routes\" (geom)"


def columns(path):
    with closing(sqlite3.connect(path)) as database:
        return {
            name.lower(): kind for name, kind in database.execute("SELECT name, type FROM pragma_table_info('routes')")
        }


def test_spatialite_takes_a_table_beside_the_input_but_not_over_it(world):
    path, uri = spatialite(world, owner="us")
    routes = core.QgsVectorLayer(uri, "routes", "spatialite")
    with pytest.raises(Refused, match="is also INPUT"):
        world.run("assess", INPUT=routes, OUTPUT=f"spatialite://{uri}", **GIVEN)
    risk = uri.replace('"routes"', '"risk"')
    for ng in (4, 7):
        world.run("assess", INPUT=routes, OUTPUT=f"spatialite://{risk}", NG=ng, RHO=400)
    assert {feature["Ng"] for feature in core.QgsVectorLayer(risk, "risk", "spatialite").getFeatures()} == {7}
    assert read(f"{path}|layername=routes").column("owner") == ["us"]


@pytest.mark.parametrize("by_provider", [True, False])
@pytest.mark.parametrize("own", ["owner", "notes"])
def test_writeback_on_spatialite_adds_typed_fields(world, by_provider, own):
    path, uri = spatialite(world, **{own: "mine"})
    for ng, verdict in ((4, "protect"), (0.1, "pass")):
        world.run("writeback", INPUT=f"spatialite://{uri}" if by_provider else path, NG=ng, RHO=400)
        row = read(path).one()
        assert (row["verdict"], row["notes_in" if own == "notes" else own]) == (verdict, "mine")
    assert all(columns(path).values())
    assert columns(path)["fp"].upper() in ("REAL", "FLOAT", "DOUBLE")


@pytest.mark.parametrize("by_provider", [True, False])
def test_a_failed_writeback_on_spatialite_changes_nothing(world, by_provider):
    path, uri = spatialite(world, notes="mine")
    before = columns(path)
    with closing(sqlite3.connect(path)) as database:
        database.execute("CREATE TRIGGER refuse BEFORE UPDATE ON routes BEGIN SELECT RAISE(ABORT, 'not today'); END")
    with pytest.raises(Refused, match="could not be written"):
        world.run("writeback", INPUT=f"spatialite://{uri}" if by_provider else path, **GIVEN)
    assert (columns(path), read(path).one()["notes"]) == (before, "mine")


@pytest.mark.parametrize(
    ("error", "message"),
    [(KeyError("odd"), r"Unexpected failure \(KeyError: 'odd'\).*Log Messages"), (MemoryError(), "not enough memory")],
)
def test_an_unforeseen_failure_is_one_line_unless_more_is_asked_for(world, monkeypatch, error, message):
    def fail(*_):
        raise error

    monkeypatch.setattr(assess, "run", fail)
    given = {"INPUT": world.layer([line(0, 190)]), "OUTPUT": "memory:", **GIVEN}
    with pytest.raises(Refused, match=message) as raised:
        processing.run("keraunic:assess", given, feedback=Feedback())
    assert "Traceback" not in str(raised.value)
    if isinstance(error, KeyError):
        monkeypatch.setenv("KERAUNIC_DEBUG", "1")
        with pytest.raises(Refused, match="Traceback"):
            processing.run("keraunic:assess", given, feedback=Feedback())
