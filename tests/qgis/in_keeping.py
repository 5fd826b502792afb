"""What `test_nothing_typed_is_lost` does inside QGIS, with the demo."""

import runpy
import shutil
from pathlib import Path

from qgis import core
from qgis.PyQt.QtCore import QTimer
from qgis.PyQt.QtWidgets import QApplication

User = runpy.run_path(str(Path(__file__).with_name("in_study_panel.py")))["User"]
KEEP, REPLACE, CANCEL = range(3)


def drive(desktop):
    desktop.iface.mainWindow().setGeometry(0, 0, 1366, 700)
    user = User(desktop)
    user.tool("demo")
    user.panel.choose("TITLE", None)  # so that the study is named after its project
    user.checked()
    user.run()
    saved_and_copied(desktop, user)
    soundings_typed(desktop, user)
    edited_by_hand(desktop, user)
    own_devices_as_input(desktop, user)


def result(user, table):
    from keraunic.plugin.results.edits import result_layers

    return dict(result_layers(user.panel.project, user.panel.settings.package))[table]


def headline(user):
    shown = user.panel.headline
    return [label.text() for label in (shown.name, shown.verdict, shown.plan)]


def type_into(layer, field, value):
    layer.startEditing()
    feature = next(layer.getFeatures())
    assert layer.changeAttributeValue(feature.id(), layer.fields().indexOf(field), value)
    return feature


def answered(desktop, user, answer):
    """Press Run, and then one button of the question. Return the question's text."""
    from qgis.PyQt.QtWidgets import QMessageBox

    roles, asked = QMessageBox.ButtonRole, []

    def press():
        box = QApplication.activeModalWidget()
        asked.append(box.text())
        box.grab().save(str(desktop.pictures / "question.png"))
        role = (roles.AcceptRole, roles.DestructiveRole, roles.RejectRole)[answer]
        user.click(next(each for each in box.buttons() if box.buttonRole(each) == role))

    QTimer.singleShot(0, press)
    user.run()
    return asked[0]


def saved_and_copied(desktop, user):
    old, new = Path.home() / "old", Path.home() / "new"
    old.mkdir()
    before = headline(user)
    cost = sum(each["cost"] for each in result(user, "bill").getFeatures())
    assert f"{cost:,.0f}" in before[2], before
    assert desktop.project.write(str(old / "north.qgz"))
    desktop.project.clear()
    shutil.rmtree(Path(core.QgsApplication.qgisSettingsDirPath(), "keraunic"))
    shutil.copytree(old, new)
    untouched = {each: each.stat().st_mtime_ns for each in old.rglob("*")}
    assert desktop.project.read(str(new / "north.qgz"))
    assert user.checked().faults == []
    assert all(each.isValid() and str(new) in each.source() for each in desktop.project.mapLayers().values())
    groups = [each.name() for each in desktop.project.layerTreeRoot().children()]
    assert (len(groups), "north" in groups[0], "north" in result(user, "lines").name()) == (2, True, True), groups
    assert (headline(user)[1:], "north" in headline(user)[0]) == (before[1:], True)
    desktop.picture("reopened", desktop.iface.mainWindow())
    user.untouched = lambda: untouched == {each: each.stat().st_mtime_ns for each in old.rglob("*")}


def soundings_typed(desktop, user):
    """Neither a measurement nor a new style is an edit, so a question here would fail the test."""
    from keraunic.plugin.results.edits import edited_tables

    user.panel.choose("RHO_UNIT", 1)  # which the soundings on the map were not made with
    first = type_into(result(user, "soundings"), "measured", 300.0)
    result(user, "plan").saveStyleToDatabase("mine", "", True, "")
    result(user, "plan").startEditing()
    assert edited_tables(result(user, "lines")) == []
    user.run()
    type_into(result(user, "soundings"), "measured", 4.0)
    assert result(user, "soundings").commitChanges()
    user.panel.choose("RHO_UNIT", 0)
    user.run()
    rows = user.panel.store.rows("soil")
    assert [row.values["rho"] for row in rows] == [300, 1000 / 4], rows
    assert rows[0].shape_in(result(user, "soundings").crs()).distance(first.geometry()) < 1e-6
    assert {300, 250} <= {round(each["rho"] or 0) for each in result(user, "sections").getFeatures()}
    assert user.untouched()
    run = user.panel.start()
    assert not result(user, "soundings").startEditing()  # The run would take the layer away with what is typed.
    run.cancel()
    desktop.wait(lambda: user.panel.run is None)
    assert not result(user, "soundings").readOnly()


def edited_by_hand(desktop, user):
    from keraunic.plugin.results.edits import edited_tables

    copy = user.panel.settings.package.with_name("north_lightning_edited.gpkg")
    assert not copy.exists()
    type_into(result(user, "plan"), "measure", "mine")
    assert edited_tables(result(user, "lines")) == ["plan"]
    user.checked()
    assert headline(user)[2] == ""
    desktop.picture("edited", desktop.iface.mainWindow())
    assert result(user, "plan").name().partition(" · ")[0] in answered(desktop, user, CANCEL)
    assert result(user, "plan").isModified()
    answered(desktop, user, KEEP)
    assert next(core.QgsVectorLayer(f"{copy}|layername=plan").getFeatures())["measure"] == "mine"
    with core.edit(devices := result(user, "devices")):
        devices.changeGeometry(1, core.QgsGeometry.fromWkt("Point(0 0)"))
    assert edited_tables(devices) == ["devices"]
    answered(desktop, user, REPLACE)
    assert (edited_tables(result(user, "lines")), list(copy.parent.glob("*_edited*.gpkg"))) == ([], [copy])


def own_devices_as_input(desktop, user):
    user.panel.choose("SPDS", result(user, "devices").id())
    assert [each.parameter for each in user.checked().faults] == ["SPDS"]
    bar = desktop.iface.messageBar()
    user.panel.hide()
    assert user.panel.start() is None
    assert (result(user, "devices").name() in bar.currentItem().text(), "SPDS" in bar.currentItem().text()) == (1, 0)
    user.panel.choose("SPDS", None)
    user.panel.settings.set_path("package", Path.home() / "results.shp")
    user.panel.start()
    desktop.wait(lambda: user.panel.run is None)
    assert ("results.shp" in bar.currentItem().text(), "OUTPUT_PACKAGE" in bar.currentItem().text()) == (1, 0)
