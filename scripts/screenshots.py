"""Take the manual's pictures, by following the tutorial in the real desktop. Usage: screenshots FOLDER

The picture of the report needs the browser Chromium. Every PNG in the folder is then cut to 256 colours.
"""

from __future__ import annotations

import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

_JOB = 5  # the one that the tutorial hands over


def drive(desktop: Any) -> None:
    """The tutorial's steps. This runs inside QGIS."""
    from qgis.PyQt.QtWidgets import QAction, QDockWidget, QToolBar

    window, menu = desktop.iface.mainWindow(), desktop.menu
    for bar in window.findChildren(QToolBar):
        if bar.parent() is window:
            bar.setVisible(bar.objectName() in ("mFileToolBar", "mMapNavToolBar", "KeraunicToolbar"))
    window.findChild(QDockWidget, "Browser").hide()
    window.setGeometry(0, 0, 1366, 768)
    menu.actions["demo"].trigger()
    desktop.wait(lambda: menu.study.preview)
    desktop.picture("study-panel", window)
    _run(desktop)
    menu.study.form.go_to("RHO_RASTER")
    desktop.picture("study", window)

    menu.actions["panel"].trigger()
    desktop.wait(lambda: menu.panel.model.shown)
    menu.panel.table.selectRow([line.key for line in menu.panel.model.shown].index("Hill mast"))
    menu.panel.table.clicked.emit(menu.panel.table.currentIndex())  # the panel may have chosen it, without a zoom
    desktop.wait(lambda: menu.panel.chart.profile)
    desktop.picture("results-panel", window)
    _for_the_readme(desktop, window.findChild(QDockWidget, "Layers"))

    menu.show_study()
    menu.study.choose("JOIN_DISTANCE", 20)
    menu.study.choose("RHO", 100)
    _run(desktop)
    menu.show_panel()
    _steer(desktop)
    _fund(desktop)
    desktop.picture("jobs", window)
    _sheet(desktop, _JOB).save(str(desktop.pictures / "sheet.png"))
    (Path.home() / "report.html").write_bytes(Path(menu.study.settings.path("last_report")).read_bytes())

    menu.actions["model"].trigger()
    menu.dialog.resize(1100, 900)
    desktop.pause()
    menu.dialog.findChild(QAction, "mActionZoomToItems").trigger()
    desktop.picture("model", menu.dialog)


def _run(desktop: Any) -> None:
    study = desktop.menu.study
    desktop.wait(lambda: study.preview)
    study.run_button.click()
    desktop.wait(lambda: study.run is None and study.preview)
    desktop.pause()
    desktop.iface.messageBar().clearWidgets()
    _show_all(desktop)


def _show_all(desktop: Any) -> None:
    desktop.iface.zoomToActiveLayer()
    desktop.iface.mapCanvas().zoomByFactor(1.08)


def _steer(desktop: Any) -> None:
    """Click the run of metal-free fibre."""
    from qgis.PyQt.QtCore import Qt
    from qgis.PyQt.QtTest import QTest

    canvas, panel = desktop.iface.mapCanvas(), desktop.menu.panel
    panel.tabs.setCurrentWidget(panel.steer)
    (plan,) = (each for each in desktop.project.mapLayers().values() if each.source().endswith("layername=plan"))
    desktop.wait(lambda: plan in canvas.layers() and not canvas.isDrawing())
    row = max(plan.getFeatures("measure = 'dielectric'"), key=lambda each: each["length_m"])
    place = canvas.getCoordinateTransform().transform(row.geometry().interpolate(row["length_m"] / 2).asPoint())
    QTest.mouseClick(canvas.viewport(), Qt.MouseButton.LeftButton, pos=place.toQPointF().toPoint())
    desktop.wait(panel.steer.measure.currentData)
    desktop.picture("steering", desktop.iface.mainWindow())


def _fund(desktop: Any) -> None:
    """Ask what 30 % of the money buys."""
    from qgis.PyQt.QtTest import QTest

    panel = desktop.menu.panel
    panel.tabs.setCurrentWidget(panel.jobs)
    desktop.wait(lambda: panel.jobs.programme.jobs)
    panel.jobs.budget.clear()
    QTest.keyClicks(panel.jobs.budget, "30%")
    _show_all(desktop)


def _sheet(desktop: Any, job: int) -> Any:
    """Return the picture of a job's page in the atlas."""
    from qgis.core import QgsLayoutExporter

    from keraunic.plugin.printing.atlas import project_atlas

    layout = project_atlas(desktop.project, desktop.menu.panel.layer)
    layout.atlas().updateFeatures()
    layout.atlas().seekTo(job - 1)
    return QgsLayoutExporter(layout).renderPageToImage(0, dpi=96)


def _for_the_readme(desktop: Any, layers: Any) -> None:
    """Show the jobs of the demo as it is loaded, in a narrow window without the list of layers, beside a sheet."""
    from qgis.PyQt.QtCore import Qt
    from qgis.PyQt.QtGui import QColor, QImage, QPainter

    window = desktop.iface.mainWindow()
    layers.hide()
    window.statusBar().hide()
    window.resize(1100, 768)
    desktop.pause()
    _fund(desktop)
    desktop.picture("demo", window)
    left = QImage(str(desktop.pictures / "demo.png"))
    sheet = _sheet(desktop, _JOB).scaledToHeight(left.height() - 16, Qt.TransformationMode.SmoothTransformation)
    both = QImage(left.width() + sheet.width() + 16, left.height(), QImage.Format.Format_RGB32)
    both.fill(QColor("#9a9a9a"))
    with QPainter(both) as painter:
        painter.drawImage(0, 0, left)
        painter.drawImage(left.width() + 8, 8, sheet)
    both.save(str(desktop.pictures / "demo.png"))
    desktop.menu.panel.tabs.setCurrentIndex(0)
    window.resize(1366, 768)
    window.statusBar().show()
    layers.show()


def _take_all(folder: Path, pictures: Path) -> None:
    from PIL import Image

    from .desktop import Installation

    installation = Installation(folder)
    (folder / "tmp").mkdir()
    installation.environment["TMPDIR"] = str(folder / "tmp")  # or QGIS would mark every layer as temporary
    installation.drive(Path(__file__), pictures)
    browser = ["chromium", "--headless", "--no-sandbox", "--hide-scrollbars", "--disable-background-networking"]
    browser += ["--window-size=900,905", f"--screenshot={pictures / 'report.png'}", (folder / "report.html").as_uri()]
    subprocess.run(browser, env=installation.environment, check=True, capture_output=True, timeout=120)
    for path in pictures.glob("*.png"):
        Image.open(path).convert("RGB").quantize(method=Image.Quantize.FASTOCTREE).save(path, optimize=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as home:
        _take_all(Path(home), Path(sys.argv[1]).absolute())
