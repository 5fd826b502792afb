"""What `test_the_desktop` does inside QGIS, as a user would."""

import time
from pathlib import Path

from qgis import core, gui, utils
from qgis.PyQt.QtCore import QEvent, QPointF, Qt, QTimer
from qgis.PyQt.QtGui import QMouseEvent
from qgis.PyQt.QtWidgets import QApplication, QDockWidget

NAMES = ["<script>", "=1+1", 'it\'s "A"']
SHOWN = {"Lines", "Structures", "Findings"}
HIDDEN = {"Routes", "Sections", "Transition points", "Protection plan", "Devices", "Jobs", "Where to measure the soil"}
TABLES = {"Bill of quantities", "Schedule of works"}


def drive(desktop):
    assert Path(utils.plugins["keraunic"].__class__.__init__.__code__.co_filename).is_relative_to(Path.home())
    in_the_toolbox(desktop)
    sections = from_the_demo(desktop)
    sections = on_its_own(desktop, sections)
    in_the_panel(desktop, sections)
    in_batch(desktop)
    with_a_large_layer(desktop)
    after_a_reload(desktop, sections)


def in_the_toolbox(desktop):
    toolbox = desktop.iface.mainWindow().findChild(QDockWidget, "ProcessingToolbox")
    toolbox.show()
    tree = toolbox.findChild(gui.QgsProcessingToolboxTreeView)
    tree.setFilterString("lightning risk cable")
    model = tree.model()
    assert "Keraunic" in [model.index(row, 0).data() for row in range(model.rowCount())]
    desktop.picture("toolbox")
    toolbox.hide()


def from_the_demo(desktop):
    desktop.menu.actions["demo"].trigger()
    desktop.menu.open_algorithm("study", desktop.menu.study.settings.parameters())
    desktop.menu.study.hide()
    sections = desktop.run_dialog(desktop.menu.dialog, "Sections")
    desktop.picture("log", desktop.menu.dialog)
    desktop.menu.dialog.close()
    assert sections.renderer().classAttribute() == "risk_class"
    nodes = desktop.project.layerTreeRoot().findLayers()
    results = {node.name(): node for node in nodes if node.layer().providerType() == "memory"}
    assert set(results) == {*SHOWN, *HIDDEN, *TABLES}, set(results)
    assert {name for name in (*SHOWN, *HIDDEN) if results[name].isVisible()} == SHOWN
    assert all(results[name].layer().renderer().type() != "singleSymbol" for name in (*SHOWN, *HIDDEN))
    assert all(any(results[name].layer().attributeAliases().values()) for name in results)
    return sections


def on_its_own(desktop, sections):
    """A copy that belongs to no study, whose lines the panel lists by name."""
    return desktop.project.addMapLayer(sections.materialize(core.QgsFeatureRequest()))


def shown(panel):
    return [panel.model.index(row, 0).data() for row in range(panel.model.rowCount())]


def in_the_panel(desktop, sections):
    panel, canvas = desktop.menu.panel, desktop.iface.mapCanvas()
    desktop.iface.setActiveLayer(sections)
    desktop.wait(lambda: panel.layer is sections and shown(panel))
    assert (panel.isVisible(), shown(panel)[:2], len(shown(panel))) == (True, ["Mast trunk", "Hill mast"], 30)
    panel.lines.verdicts.setCurrentIndex(panel.lines.verdicts.findData("incomplete"))
    assert sorted(shown(panel)) == ["Lakeside", "South farms"]
    panel.table.selectRow(shown(panel).index("Lakeside"))
    desktop.wait(lambda: panel.chart.profile)
    assert all(canvas.extent().contains(shape.boundingBox()) for shape in panel.chart.profile.shapes)
    assert not canvas.extent().contains(sections.extent())
    far_end = QPointF(panel.chart.width(), 50)
    QApplication.sendEvent(
        panel.chart,
        QMouseEvent(
            QEvent.Type.MouseMove,
            far_end,
            Qt.MouseButton.NoButton,
            Qt.MouseButton.NoButton,
            Qt.KeyboardModifier.NoModifier,
        ),
    )
    assert panel.highlight.marker.isVisible()
    assert panel.highlight.marker.center().distance(481_200, 209_600) < 1
    panel.lines.colourings["ke"].trigger()
    assert "Ke" in sections.renderer().usedAttributes(core.QgsRenderContext())
    panel.lines.verdicts.setCurrentIndex(0)

    sections.startEditing()
    for feature in sections.getFeatures():
        names = dict(zip(["Mast trunk", "Hill mast", "Valley trunk"], NAMES))
        sections.changeAttributeValue(
            feature.id(), sections.fields().indexOf("line"), names.get(feature["line"], feature["line"])
        )
    sections.commitChanges()
    desktop.wait(lambda: shown(panel)[:3] == NAMES)
    for name in NAMES:
        panel.lines.search.setText(name)
        assert shown(panel) == [name]
        panel.table.selectRow(0)
        desktop.wait(lambda name=name: panel.chart.profile and panel.chart.profile.line.name == name)
    panel.lines.search.clear()
    panel.table.selectRow(0)
    desktop.picture("panel")


def in_batch(desktop):
    from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog

    algorithm = core.QgsApplication.processingRegistry().createAlgorithmById("keraunic:study")
    dialog = BatchAlgorithmDialog(algorithm, parent=desktop.iface.mainWindow())
    dialog.show()
    table, context = dialog.mainWidget(), core.QgsProcessingContext()
    while table.batchRowCount() < 2:
        table.addRow()
    outputs = [Path.home() / f"batch{ng}.gpkg" for ng in (2, 6)]
    for row, ng in enumerate((2, 6)):
        wrappers = {each.parameterDefinition().name(): each for each in table.wrappers[row] if each}
        for name, value in {
            "INPUT": desktop.project.mapLayersByName("Cable routes")[0].source(),
            "EXCHANGES": desktop.project.mapLayersByName("Exchanges")[0].source(),
            "NG": ng,
            "RHO": 400,
        }.items():
            wrappers[name].setParameterValue(value, context)
        table.tblParameters.cellWidget(row + 1, table.parameter_to_column["OUTPUT_PACKAGE"]).setValue(str(outputs[row]))
    dialog.resize(1400, 500)
    desktop.picture("batch", dialog)
    dialog.runButton().click()
    desktop.wait(lambda: all(each.exists() for each in outputs))
    dialog.close()
    written = [core.QgsVectorLayer(f"{each}|layername=sections") for each in outputs]
    totals = [sum(row["Fp"] for row in layer.getFeatures()) for layer in written]
    assert abs(totals[1] / totals[0] - 3) < 1e-9


def with_a_large_layer(desktop):
    """200,000 sections are read while the window goes on handling events, and may be removed meanwhile."""
    import processing

    path, panel, ticks = str(Path.home() / "large.gpkg"), desktop.menu.panel, []
    processing.run(
        "keraunic:assess",
        {
            "INPUT": desktop.project.mapLayersByName("Cable routes")[0],
            "NG": 4,
            "RHO": 400,
            "MAX_LENGTH": 0.25,
            "OUTPUT": path,
        },
    )
    desktop.iface.mapCanvas().setRenderFlag(False)
    clock = QTimer(interval=1)
    clock.timeout.connect(lambda: panel.line_reader.busy and ticks.append(time.monotonic()))
    clock.start()
    for finish in (True, False):
        layer = desktop.project.addMapLayer(core.QgsVectorLayer(path, "large"))
        assert layer.featureCount() >= 200_000
        desktop.iface.setActiveLayer(layer)
        assert panel.line_reader.busy
        if finish:
            desktop.wait(lambda: len(shown(panel)) == 30)
            assert len(ticks) > 5
            panel.table.selectRow(0)
            desktop.wait(lambda: panel.chart.profile)
        removed = layer.id()
        desktop.project.removeMapLayer(removed)
        desktop.pause()
        assert panel.layer is None or panel.layer.id() != removed
    clock.stop()


def after_a_reload(desktop, sections):
    window = desktop.iface.mainWindow()
    utils.unloadPlugin("keraunic")
    assert (
        window.findChildren(QDockWidget, "KeraunicResults"),
        core.QgsApplication.processingRegistry().providerById("keraunic"),
    ) == ([], None)
    desktop.iface.setActiveLayer(sections)
    assert utils.loadPlugin("keraunic")
    assert utils.startPlugin("keraunic")
    desktop.menu.actions["panel"].trigger()
    desktop.wait(lambda: shown(desktop.menu.panel)[:3] == NAMES)
    assert len(window.findChildren(QDockWidget, "KeraunicResults")) == 1
    desktop.project.clear()
    desktop.pause()
    assert shown(desktop.menu.panel) == []
