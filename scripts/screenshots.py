"""Take the tutorial's screenshots in the real desktop. Usage: screenshots FOLDER"""

from __future__ import annotations

import sys
import tempfile
from pathlib import Path
from typing import Any


def drive(desktop: Any) -> None:
    """The tutorial's steps. This runs inside QGIS."""
    from qgis.PyQt.QtCore import QPoint, Qt
    from qgis.PyQt.QtTest import QTest
    from qgis.PyQt.QtWidgets import QDockWidget, QToolBar

    window, menu = desktop.iface.mainWindow(), desktop.menu
    for bar in window.findChildren(QToolBar):
        if bar.parent() is window:
            bar.setVisible(bar.objectName() in ("mFileToolBar", "mMapNavToolBar", "KeraunicToolbar"))
    window.findChild(QDockWidget, "Browser").hide()
    window.setGeometry(0, 0, 1366, 768)
    menu.actions["demo"].trigger()
    desktop.wait(lambda: menu.study.preview)
    desktop.picture("study-panel", window)
    menu.study.run_button.click()
    desktop.wait(lambda: menu.study.run is None and menu.study.preview)
    menu.study.form.go_to("RHO_RASTER")
    desktop.iface.messageBar().clearWidgets()
    desktop.iface.zoomToActiveLayer()
    desktop.iface.mapCanvas().zoomByFactor(1.25)
    desktop.picture("study", window)

    menu.actions["panel"].trigger()
    desktop.wait(lambda: menu.panel.model.shown)
    menu.panel.table.selectRow([line.key for line in menu.panel.model.shown].index("Hill mast"))
    menu.panel.table.clicked.emit(menu.panel.table.currentIndex())  # the panel may have chosen it, without a zoom
    desktop.wait(lambda: menu.panel.chart.profile)
    QTest.mouseMove(menu.panel.chart, QPoint(int(menu.panel.chart.width() * 0.76), 60))
    desktop.picture("results-panel", window)

    canvas = desktop.iface.mapCanvas()
    menu.panel.tabs.setCurrentWidget(menu.panel.steer)
    (plan,) = (each for each in desktop.project.mapLayers().values() if each.source().endswith("layername=plan"))
    desktop.wait(lambda: plan in canvas.layers() and not canvas.isDrawing())
    row = max((each for each in plan.getFeatures() if each["measure"] == "wire"), key=lambda each: each["length_m"])
    place = canvas.getCoordinateTransform().transform(row.geometry().interpolate(row["length_m"] / 2).asPoint())
    QTest.mouseClick(canvas.viewport(), Qt.MouseButton.LeftButton, pos=place.toQPointF().toPoint())
    desktop.wait(menu.panel.steer.measure.currentData)
    desktop.picture("steering", window)

    menu.actions["model"].trigger()
    menu.dialog.resize(1400, 860)
    desktop.picture("model", menu.dialog)


if __name__ == "__main__":
    from .desktop import Installation

    with tempfile.TemporaryDirectory() as folder:
        Installation(Path(folder)).drive(Path(__file__), Path(sys.argv[1]).absolute())
