"""The engineer's own layers: where decisions are kept, and how a change is undone."""

import pytest
from qgis import core

from keraunic.engine.messages import OutputError
from keraunic.plugin.results.group import open_table, place_of
from keraunic.plugin.steering.store import DecisionStore, OwnRow
from keraunic.plugin.steering.tables import ALONG, AT_SITES, SOIL, own_table_of
from keraunic.plugin.study.settings import Settings

UTM = "EPSG:32631"


def row(table, wkt, **values):
    return OwnRow(table, core.QgsGeometry.fromWkt(wkt), core.QgsCoordinateReferenceSystem(UTM), values)


def forbid(note="motorway"):
    return row(ALONG, "LineString(500000 0, 500100 0)", action="forbid", measure="wire", note=note)


def built():
    return row(AT_SITES, "Point(500000 0)", action="built", measure="spds", spds=10, Rt_ohm=2.5, line=None)


def settings_of(project):
    settings = Settings(project)
    settings.load()
    return settings


def on_disk(project, table, name="note"):
    layer = open_table(settings_of(project).own_file("_decisions.gpkg"), table)
    return [feature[name] for feature in layer.getFeatures()]


@pytest.fixture
def project(world, tmp_path):
    project = core.QgsProject()
    project.write(str(tmp_path / "north.qgs"))
    yield project
    project.clear()


def test_a_decision_is_saved_at_once_in_a_styled_layer_that_the_study_uses(project, tmp_path):
    store = DecisionStore(project)
    store.apply("Forbid", [forbid("x" * 400), built()])
    layer = project.mapLayer(settings_of(project).parameters()["DECISIONS"])
    assert place_of(layer) == (tmp_path / "north_decisions.gpkg", "decisions")
    assert (own_table_of(layer), layer.renderer().classAttribute(), layer.isEditable()) == (ALONG, "action", False)
    assert layer.editorWidgetSetup(layer.fields().indexOf("action")).config()["map"][0] == {"Forbidden": "forbid"}
    assert [(each.name(), len(each.findLayers())) for each in project.layerTreeRoot().children()] == [
        ("My decisions", 2)
    ]
    assert (on_disk(project, ALONG), on_disk(project, AT_SITES, "Rt_ohm")) == (["x" * 400], [2.5])
    assert on_disk(project, ALONG, "date")[0].isValid()


def test_changes_are_undone_and_redone_several_deep(project):
    store = DecisionStore(project)
    store.apply("First", [forbid("a"), built()])
    store.apply("Second", [forbid("b")], store.rows(ALONG))
    store.apply("Third", [forbid("b")])
    seen = []
    for move in (store.undo,) * 4 + (store.redo,) * 3:
        move()
        seen.append(("".join(on_disk(project, ALONG)), len(on_disk(project, AT_SITES))))
    assert seen == [("b", 1), ("a", 1), ("", 0), ("", 0), ("a", 1), ("b", 1), ("bb", 1)]


def test_removed_layers_come_back_unless_the_user_turned_them_down(project):
    store = DecisionStore(project)
    store.apply("Forbid", [forbid(), built(), row(SOIL, "Point(500000 0)", rho=300.0)])
    project.removeAllMapLayers()
    settings_of(project).choose("SITE_DECISIONS", None)
    store.restore()
    assert [len(store.rows(table)) for table in (ALONG, AT_SITES, SOIL)] == [1, 0, 1]
    assert "DECISIONS" in settings_of(project).parameters()


def test_an_open_edit_session_is_joined_and_not_saved(project):
    store = DecisionStore(project)
    layer = store.open(ALONG, core.QgsCoordinateReferenceSystem(UTM))
    layer.startEditing()
    store.apply("Forbid", [forbid()])
    assert (layer.isEditable(), layer.featureCount(), on_disk(project, ALONG)) == (True, 1, [])
    layer.commitChanges()
    store.undo()
    assert on_disk(project, ALONG) == []


def test_a_layer_that_the_user_chose_takes_the_decision_in_its_own_crs(project, tmp_path):
    mine = project.addMapLayer(core.QgsVectorLayer("LineStringZ?crs=EPSG:4326&field=ACTION:string", "Mine", "memory"))
    settings_of(project).choose("DECISIONS", mine.id())
    store = DecisionStore(project)
    store.apply("Forbid", [forbid()])
    (feature,) = mine.getFeatures()
    assert (feature["ACTION"], feature["measure"]) == ("forbid", "wire")
    assert feature.geometry().vertexAt(0).x() == pytest.approx(3)  # the central meridian of zone 31
    assert not (tmp_path / "north_decisions.gpkg").exists()
    store.undo()
    assert mine.featureCount() == 0


def test_a_change_that_one_layer_refuses_leaves_the_other_as_it_was(project):
    zones = project.addMapLayer(core.QgsVectorLayer("Polygon?crs=EPSG:4326&field=action:string", "Zones", "memory"))
    settings_of(project).choose("DECISIONS", zones.id())
    store = DecisionStore(project)
    with pytest.raises(OutputError, match="'Zones' cannot take this decision"):
        store.apply("Built", [forbid(), built()])
    assert (store.rows(AT_SITES), store.done) == ([], [])
