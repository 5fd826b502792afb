"""Take the tutorial's screenshots in the real desktop. Usage: screenshots FOLDER"""

from __future__ import annotations

import sys
import tempfile
from pathlib import Path
from typing import Any


def drive(desktop: Any) -> None:
    """The tutorial's steps. This runs inside QGIS."""
    from qgis.PyQt.QtCore import QPoint
    from qgis.PyQt.QtTest import QTest
    from qgis.PyQt.QtWidgets import QDockWidget, QToolBar

    window, menu = desktop.iface.mainWindow(), desktop.menu
    for bar in window.findChildren(QToolBar):
        if bar.parent() is window:
            bar.setVisible(bar.objectName() in ("mFileToolBar", "mMapNavToolBar", "KeraunicToolbar"))
    window.findChild(QDockWidget, "Browser").hide()
    menu.actions["demo"].trigger()
    menu.dialog.resize(900, 760)
    desktop.picture("study-dialog", menu.dialog)
    sections = desktop.run_dialog(menu.dialog, "Sections")
    menu.dialog.close()

    for dock in window.findChildren(QDockWidget):
        dock.setVisible(dock.objectName() in ("Layers", "KeraunicResults"))
    for node in desktop.project.layerTreeRoot().findLayers():
        if node.name() == "Cable routes":
            node.setItemVisibilityChecked(False)
        node.setExpanded(False)
        node.setExpanded(node.layer() is sections)
    desktop.iface.setActiveLayer(sections)
    desktop.iface.messageBar().clearWidgets()
    desktop.wait(lambda: menu.panel.layer is sections and menu.panel.model.shown)
    menu.panel.table.selectRow([line.name for line in menu.panel.model.shown].index("Hill mast"))
    desktop.wait(lambda: menu.panel.chart.profile)
    QTest.mouseMove(menu.panel.chart, QPoint(int(menu.panel.chart.width() * 0.76), 60))
    desktop.picture("results-panel", window)

    menu.actions["model"].trigger()
    menu.dialog.resize(1400, 860)
    desktop.picture("model", menu.dialog)


if __name__ == "__main__":
    from .desktop import Installation

    with tempfile.TemporaryDirectory() as folder:
        Installation(Path(folder)).drive(Path(__file__), Path(sys.argv[1]).absolute())
