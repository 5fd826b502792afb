"""What the test of the list of cables does inside QGIS."""

import gc
import sys
from pathlib import Path

import processing
from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog
from processing.modeler.ModelerParametersDialog import ModelerParametersDialog
from qgis import core, gui
from qgis.PyQt import sip
from qgis.PyQt.QtWidgets import QComboBox

from keraunic.processing_algorithms.cable_list import CableListFactory

BUILT_IN = ["unshielded", "aluminium", "lead", "dielectric", "fibre-armoured", "fibre-untested"]


def drive(desktop):
    routes = core.QgsVectorLayer("LineString?crs=EPSG:25831", "Routes", "memory")
    route = core.QgsFeature()
    route.setGeometry(core.QgsGeometry.fromWkt("LineString (400000 4700000, 400900 4700000)"))
    routes.dataProvider().addFeatures([route])
    desktop.project.addMapLayer(routes)
    in_a_dialog(desktop, routes)
    in_batch(desktop)
    in_a_model()
    from_the_factory()
    the_example_model(desktop)
    gc.collect()
    desktop.pause()
    assert desktop.iface.mapCanvases()  # which visits every widget, and crashes on one that was freed


def items(box):
    return [box.itemText(index) for index in range(box.count())]


def in_a_dialog(desktop, routes):
    own, broken = Path.home() / "own.csv", Path.home() / "broken.csv"
    own.write_text("name,medium,type\nDrop 2×0.5,metallic,unshielded\n", encoding="utf-8")
    broken.write_text("nothing,useful\n1,2\n")
    given = {"INPUT": routes, "NG": 4, "RHO": 400, "CABLE": "not listed"}
    dialog = processing.createAlgorithmDialog("keraunic:assess", given)
    dialog.show()
    wrappers, context = dialog.mainWidget().wrappers, core.QgsProcessingContext()
    box = wrappers["CABLE"].wrappedWidget()
    assert sip.ispycreated(box), "the box was wrapped twice"
    assert (items(box), box.currentText()) == (BUILT_IN, "not listed")
    assert box.lineEdit().placeholderText().startswith("By medium")
    wrappers["CATALOGUE"].setParameterValue(str(broken), context)
    assert items(box) == BUILT_IN
    wrappers["CATALOGUE"].setParameterValue(str(own), context)
    assert (items(box), box.currentText()) == ([*BUILT_IN, "Drop 2×0.5"], "not listed"), items(box)
    box.setCurrentIndex(len(BUILT_IN))
    desktop.picture("cables", dialog)
    sections = desktop.run_dialog(dialog, "Sections")
    assert {row["cable"] for row in sections.getFeatures()} == {"Drop 2×0.5"}
    dialog.close()


def in_batch(desktop):
    algorithm = core.QgsApplication.processingRegistry().createAlgorithmById("keraunic:design")
    dialog = BatchAlgorithmDialog(algorithm, parent=desktop.iface.mainWindow())
    dialog.show()
    desktop.pause()
    cable = next(each for each in dialog.mainWidget().wrappers[0] if each.parameterDefinition().name() == "CABLE")
    assert (items(cable.wrappedWidget()), cable.parameterValue()) == (BUILT_IN, "unshielded")
    cable.wrappedWidget().setCurrentIndex(2)
    assert cable.parameterValue() == "lead"
    dialog.close()


def in_a_model():
    model = core.QgsProcessingModelAlgorithm()
    step = core.QgsProcessingModelChildAlgorithm("keraunic:design")
    step.addParameterSources("CABLE", [core.QgsProcessingModelChildParameterSource.fromStaticValue("My own")])
    name = model.addChildAlgorithm(step)
    dialog = ModelerParametersDialog(step.algorithm(), model, name)
    assert dialog.createAlgorithm().parameterSources()["CABLE"][0].staticValue() == "My own"


def from_the_factory():
    """QGIS 4.4 builds its dialogs in C++, from the factory. From 3.40, a model's step can be built in the same way."""
    factory, registry = CableListFactory(), gui.QgsGui.processingGuiRegistry()
    factory.register()
    algorithm = core.QgsApplication.processingRegistry().createAlgorithmById("keraunic:design")
    model, context = core.QgsProcessingModelAlgorithm(), core.QgsProcessingContext()
    widget = registry.createModelerParameterWidget(model, "step", algorithm.parameterDefinition("CABLE"), context)
    gc.collect()
    widget.setWidgetValue(core.QgsProcessingModelChildParameterSource.fromStaticValue("My own"))
    assert widget.value().staticValue() == "My own"
    if core.Qgis.QGIS_VERSION_INT >= 34000:
        (box,) = [each for each in widget.findChildren(QComboBox) if items(each) == BUILT_IN]
        box.setCurrentIndex(2)
        assert widget.value().staticValue() == "lead"
    sip.delete(widget)
    factory.unregister()
    afresh = algorithm.create()
    assert "widget_type" not in afresh.parameterDefinition("CABLE").metadata()["widget_wrapper"]


def the_example_model(desktop):
    desktop.menu.actions["model"].trigger()
    assert "keraunic:study" in [step.algorithmId() for step in desktop.menu.dialog.model().childAlgorithms().values()]
    desktop.menu.dialog.close()
    sys.modules["processing.modeler.ModelerDialog"] = None  # so that importing it fails
    desktop.menu.actions["model"].trigger()
    if core.Qgis.QGIS_VERSION_INT < 40300:  # where no other class makes a designer
        assert "study.model3" in desktop.iface.messageBar().currentItem().text()
        desktop.picture("no_designer")
