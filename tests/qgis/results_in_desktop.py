"""What `test_results_in_the_desktop` does inside QGIS, on a screen of 1366 × 768."""

from pathlib import Path

from qgis import core
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QDockWidget

TITLE = "Valley [% 6 * 7 %] $CURRENT_DATE <b>"


def drive(desktop):
    import processing

    from keraunic.plugin.demo import add_demo
    from keraunic.plugin.results.group import find_group, load_study, study_layers

    window, package = desktop.iface.mainWindow(), Path.home() / "study.gpkg"
    for dock in window.findChildren(QDockWidget):
        dock.setVisible(dock.objectName() == "Layers")
    demo = add_demo(desktop.project, Path.home() / "demo")
    numbers = processing.run("keraunic:study", {**demo, "TITLE": TITLE, "OUTPUT_PACKAGE": str(package)})
    load_study(desktop.project, package)
    desktop.pause()
    desktop.project.setCrs(core.QgsCoordinateReferenceSystem("EPSG:3857"))  # not that of the layers
    desktop.project.write(str(Path.home() / "study.qgz"))
    desktop.project.clear()
    desktop.project.read(str(Path.home() / "study.qgz"))
    window.resize(1366, 700)  # what a task bar and a title bar leave

    layers = study_layers(find_group(desktop.project, package), package)
    for table in ("sections", "lines"):
        desktop.iface.setActiveLayer(layers[table])
        whole_lines(desktop, numbers)
    assert (window.width(), window.height()) == (1366, 700)
    assert not desktop.menu.panel.scroller.verticalScrollBar().isVisible()
    desktop.picture("lines", window)
    findings(desktop, layers["findings"])
    layout(desktop)
    on_the_routes(desktop, demo)
    from_the_toolbox(desktop, demo, numbers)
    core.QgsApplication.setUITheme("Night Mapping")
    desktop.picture("dark", window)
    assert window.height() == 700
    chart = desktop.menu.panel.chart
    assert chart.ink.lightness() - chart.grab().toImage().pixelColor(1, 1).lightness() > 128


def choose(desktop, name):
    panel = desktop.menu.panel
    index = panel.model.index([line.key or line.name for line in panel.model.shown].index(name), 0)
    panel.table.scrollTo(index)
    QTest.mouseClick(panel.table.viewport(), Qt.MouseButton.LeftButton, pos=panel.table.visualRect(index).center())
    desktop.wait(lambda: panel.chart.profile)
    return panel.chart.profile


def whole_lines(desktop, numbers):
    panel = desktop.menu.panel
    panel.tabs.setCurrentIndex(0)
    desktop.pause(0.5)
    desktop.wait(lambda: panel.model.shown)
    assert f"{numbers['LINES_OVER_LIMIT']} of {numbers['LINES']}." in panel.heading.text()
    assert f"Verdicts in doubt: {numbers['LINES_HINGING']}." in panel.heading.text()
    assert panel.table.columnWidth(0) > 80, "the names have no room"
    assert all(line.low < line.load < line.high for line in panel.model.lines if line.load > 0)
    exchanges = [row.geometry() for row in desktop.project.mapLayersByName("Exchanges")[0].getFeatures()]
    ruler = core.QgsDistanceArea()
    ruler.setSourceCrs(desktop.project.crs(), desktop.project.transformContext())
    ruler.setEllipsoid("WGS84")
    for name in ("Sawmill", "Hill mast"):
        profile = choose(desktop, name)
        start = core.QgsGeometry.fromPointXY(profile.point_at(0))
        assert min(start.distance(each) for each in exchanges) < 1
        assert abs(ruler.measureLength(panel.highlight.way) / profile.line.metres - 1) < 0.01
        assert panel.highlight.band.asGeometry().boundingBox().contains(panel.highlight.way.boundingBox())
        assert desktop.iface.mapCanvas().extent().contains(panel.highlight.band.asGeometry().boundingBox())
    assert {mark.kind for mark in profile.marks} >= {"structure"}
    assert profile.planned.load_at(profile.edges)[-1] < 1 < profile.load_at(profile.edges)[-1]


def findings(desktop, layer):
    panel = desktop.menu.panel
    panel.tabs.setCurrentIndex(1)
    listed = panel.findings.list
    rows = list(layer.getFeatures())
    desktop.wait(lambda: listed.count() == len(rows))
    QTest.mouseClick(listed.viewport(), Qt.MouseButton.LeftButton, pos=listed.visualItemRect(listed.item(1)).center())
    canvas = desktop.iface.mapCanvas()
    centre = canvas.mapSettings().mapToLayerCoordinates(panel.layer, canvas.center())
    assert centre.distance(rows[1].geometry().asPoint()) < 1
    assert panel.findings.remedy.text() == rows[1]["remedy"]
    desktop.picture("findings", desktop.iface.mainWindow())


def layout(desktop):
    desktop.menu.actions["layout"].trigger()
    (made,) = desktop.project.layoutManager().printLayouts()
    assert made.itemById("title").currentText().replace("\u2060", "") == TITLE
    assert "Hill mast" in made.itemById("summary").currentText()
    assert made.itemById("map").extent().contains(desktop.iface.mapCanvas().center())
    exporter = core.QgsLayoutExporter(made)
    assert exporter.exportToPdf(str(desktop.pictures / "layout.pdf"), exporter.PdfExportSettings()) == exporter.Success
    for designer in desktop.iface.openLayoutDesigners():
        designer.close()


def on_the_routes(desktop, demo):
    """The panel warns of routes that were judged apart, until they are judged from their exchanges."""
    import processing

    panel, routes = desktop.menu.panel, desktop.project.mapLayer(demo["INPUT"])
    given = {name: demo[name] for name in ("INPUT", "LINE_FIELD")}
    panel.tabs.setCurrentIndex(0)
    for exchanges, heading in ((None, "Lines over"), (demo["EXCHANGES"], "Routes on a line")):
        processing.run("keraunic:writeback", {**given, "NG": 4, "RHO": 400, "EXCHANGES": exchanges})
        desktop.iface.setActiveLayer(routes)
        desktop.wait(lambda heading=heading: panel.heading.text().startswith(heading))
        assert panel.warning.isVisible() == (exchanges is None)
        assert ("meet others end to end" in panel.warning.text()) == (exchanges is None)
        desktop.picture("routes_traced" if exchanges else "routes_apart", desktop.iface.mainWindow())
    routes.rollBack()


def from_the_toolbox(desktop, demo, numbers):
    import processing

    root = desktop.project.layerTreeRoot()
    root.removeChildNode(root.children()[0])
    desktop.iface.setActiveLayer(None)
    outputs = dict.fromkeys(("OUTPUT", "OUTPUT_LINES", "OUTPUT_FINDINGS", "OUTPUT_PLAN"), "TEMPORARY_OUTPUT")
    processing.runAndLoadResults("keraunic:study", {**demo, **outputs})
    desktop.pause()
    loaded = [node for node in root.findLayers() if node.layer().providerType() == "memory"]
    assert [node.name() for node in loaded if node.isVisible()] == ["Lines", "Findings"]
    assert loaded[0].name() == "Lines"
    desktop.iface.setActiveLayer(desktop.project.mapLayersByName("Sections")[0])
    whole_lines(desktop, numbers)
    choose(desktop, "Sawmill")
