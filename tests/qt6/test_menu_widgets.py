"""The menu, the list of cables, and the guard that these tests rely on."""

import importlib
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
from PyQt6.QtCore import QMetaType, Qt
from PyQt6.QtTest import QTest
from PyQt6.QtWidgets import QDialog, QPushButton, QWidget
from qgis import gui

from keraunic.engine.resources import ROOT
from keraunic.engine.spatial.sources import Kind
from keraunic.processing_algorithms.definitions import CABLE_WIDGET
from keraunic.processing_algorithms.qgis_io.fields import kind_of


def test_every_module_of_the_plugin_is_imported():
    for path in (*ROOT.glob("plugin/**/*.py"), *ROOT.glob("processing_algorithms/**/*.py")):
        parts = path.relative_to(ROOT).with_suffix("").parts
        importlib.import_module(".".join(("keraunic", *parts)).removesuffix(".__init__"))


def test_a_fields_type_is_known_though_it_is_no_integer():
    types = (QMetaType.Type.Int, QMetaType.Type.Double, QMetaType.Type.QDate)
    kinds = [kind_of(SimpleNamespace(type=lambda each=each: each)) for each in types]
    assert kinds == [Kind.INTEGER, Kind.REAL, Kind.OTHER]


class AlgorithmWidget(QWidget):
    """As in QGIS 4.2: a widget inside a dialog, which its own `show` leaves hidden."""

    def __init__(self, name, parameters):
        self.frame = QDialog(windowTitle=name)
        super().__init__(self.frame)
        self.showWidget = self.frame.show


def test_the_menu_opens_the_algorithms_and_the_panel(menu, screen, monkeypatch):
    monkeypatch.setitem(sys.modules, "processing", SimpleNamespace(createAlgorithmDialog=AlgorithmWidget))
    entries = menu.iface.pluginMenu().actions()[0].menu()
    for name in ("assess", "writeback", "protect", "route", "compare", "density", "panel", "layout"):
        entries.show()
        screen.paint("menu", entries)
        screen.click(entries, entries.actionGeometry(menu.actions[name]).center())
        if name not in ("panel", "layout"):
            assert (menu.dialog.isVisible(), menu.dialog.frame.windowTitle()) == (True, f"keraunic:{name}")
    assert menu.panel.isVisible()


def test_the_example_model_opens_without_the_designer_class_of_processing(menu):
    menu.actions["model"].trigger()
    assert (menu.dialog.isVisible(), Path(menu.dialog.windowFilePath()).is_file()) == (True, True)


def test_the_cables_come_from_the_factory_that_the_parameter_names(menu, screen):
    definition = SimpleNamespace(toolTip=lambda: "Cable", defaultValue=lambda: "unshielded")
    cables, heard = gui.QgsGui.factories[CABLE_WIDGET["widget_type"]].createWidgetWrapper(definition, None), []
    box = cables.createWidget()
    cables.postInitialize([])
    cables.widgetValueHasChanged.connect(lambda wrapper: heard.append(wrapper.widgetValue()))
    box.show()
    QTest.keyClick(box, Qt.Key.Key_Down)
    screen.paint("cables", box)
    box.lineEdit().selectAll()
    QTest.keyClicks(box, "My own")
    assert (heard[0], heard[-1]) == ("aluminium", "My own")


class Outdated(QPushButton):
    """Has an unscoped enum in its paint event, and a call that Qt 6 dropped in its slot."""

    def __init__(self):
        super().__init__(clicked=lambda: self.fontMetrics().width("text"))

    def paintEvent(self, event):
        return Qt.AlignLeft


@pytest.mark.parametrize(("act", "name"), [(Outdated.grab, "AlignLeft"), (Outdated.click, "width")])
def test_an_exception_in_a_paint_event_or_a_slot_is_a_fault(screen, act, name):
    act(Outdated())
    assert f"has no attribute '{name}'" in screen.faults.pop()
    screen.faults.clear()
