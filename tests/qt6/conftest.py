"""Runs the plugin's widgets on real PyQt 6, with stand-ins for QGIS. This checks Qt 6: it is no test on QGIS 4.

The stand-ins take the name `qgis`, so tests/project/test_qt6_widgets.py starts these tests in a process of their own.
To do so by hand, run `pytest --confcutdir tests/qt6 tests/qt6`. With KERAUNIC_PICTURES set to a folder, they save there
what they paint.
"""

import importlib
import os
import sys
import time
import traceback
from pathlib import Path
from types import ModuleType

import PyQt6
import pytest
from PyQt6 import sip
from PyQt6.QtCore import QLocale, Qt, QtMsgType, qInstallMessageHandler
from PyQt6.QtTest import QTest
from PyQt6.QtWidgets import QApplication

from keraunic import classFactory, headless
from keraunic.tests.support.demo import demo_for


def _stand_in_for_qgis():
    """`qgis.PyQt` is PyQt 6 as it comes, without the names from Qt 5 that QGIS patches back in."""
    qgis = sys.modules["qgis"] = ModuleType("qgis")
    qgis.PyQt = sys.modules["qgis.PyQt"] = PyQt6
    for name in ("QtCore", "QtGui", "QtWidgets", "QtXml", "sip"):
        sys.modules[f"qgis.PyQt.{name}"] = importlib.import_module(f"PyQt6.{name}")
    for name in ("core", "gui"):
        module = sys.modules[f"qgis.{name}"] = importlib.import_module(f"keraunic.tests.qt6.stand_in_{name}")
        setattr(qgis, name, module)
    # GDAL's bindings come with QGIS. The adapter imports them, but no widget calls them.
    osgeo = sys.modules["osgeo"] = ModuleType("osgeo")
    osgeo.gdal = osgeo.ogr = qgis.core.Inert()
    return qgis


qgis = _stand_in_for_qgis()
application = QApplication(["keraunic", "-platform", "offscreen"])
QLocale.setDefault(QLocale.c())


class Screen:
    """Acts as a user, and collects the faults that Qt would only print."""

    def __init__(self):
        self.faults = []

    def note_exception(self, *error):
        self.faults.append("".join(traceback.format_exception(*error)))

    def note_message(self, kind, context, text):
        # Qt's other warnings are about the machine, such as its fonts or what the offscreen platform cannot do.
        if kind != QtMsgType.QtDebugMsg and text.startswith(("QPainter", "QObject", "QLayout", "QWidget", "QFont:")):
            self.faults.append(text)

    def wait(self, condition):
        deadline = time.monotonic() + 60
        while not condition():
            assert not self.faults, "\n".join(self.faults)
            assert time.monotonic() < deadline
            QTest.qWait(5)

    def click(self, widget, place=None):
        assert widget.isVisible()
        QTest.mouseClick(widget, Qt.MouseButton.LeftButton, pos=place or widget.rect().center())

    def click_row(self, view, row):
        self.click(view.viewport(), view.visualRect(view.model().index(row, 0)).center())

    def paint(self, name, widget):
        """Return the widget's picture."""
        application.processEvents()
        picture = widget.grab().toImage()
        if folder := os.environ.get("KERAUNIC_PICTURES"):
            picture.save(str(Path(folder, f"{name}.png")))
        return picture


@pytest.fixture(autouse=True)
def screen(monkeypatch):
    """An exception in a slot or in an event's handler never reaches the test, but only `sys.excepthook`."""
    screen = Screen()
    monkeypatch.setattr(sys, "excepthook", screen.note_exception)
    qInstallMessageHandler(screen.note_message)
    yield screen
    application.processEvents()
    assert not screen.faults, "\n".join(screen.faults)


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    return demo_for("study", tmp_path_factory.mktemp("demo"))


@pytest.fixture(scope="session")
def results(demo, tmp_path_factory):
    """What a real study of the demo returns, without its standby ways."""
    folder = tmp_path_factory.mktemp("results")
    paths = {"OUTPUT_PACKAGE": str(folder / "study.gpkg"), "OUTPUT_REPORT": str(folder / "study.html")}
    Path(paths["OUTPUT_REPORT"]).touch()
    options = {name.lower(): value for name, value in {**demo, "STANDBY": False}.items()}
    found = headless.study(**options, output_package=paths["OUTPUT_PACKAGE"])
    return {**found.numbers, **paths}


@pytest.fixture
def project(tmp_path):
    return qgis.core.QgsProject(tmp_path)


@pytest.fixture
def menu(project, screen):
    """The menu of the plugin, loaded and unloaded as QGIS does it."""
    iface = qgis.gui.QgisInterface()
    plugin = classFactory(iface)
    plugin.initGui()
    yield plugin.menu
    plugin.unload()
    assert (iface.pluginMenu().actions(), qgis.gui.QgsGui.factories) == ([], {})
    sip.delete(iface.mainWindow())
