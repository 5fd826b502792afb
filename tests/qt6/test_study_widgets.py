"""The study panel, with its pages, its editors and its tables."""

from pathlib import Path
from types import SimpleNamespace

import pytest
from PyQt6.QtCore import QLocale, Qt
from PyQt6.QtTest import QTest
from PyQt6.QtWidgets import QApplication, QDialogButtonBox
from qgis import core

from keraunic.engine.runtime.preview import InputFault, Spread, Value
from keraunic.engine.spatial.sources import TableSource
from keraunic.plugin.study import editors, running
from keraunic.plugin.study.relevance import shown_settings


def read_tables(spec, algorithm, parameters, context):
    """Takes the place of the adapter, which needs QGIS. The tables that the panel edits are CSV files."""
    return {name: path and TableSource(name, Path(str(path))) for name, path in parameters.items()}, {}


def look_at(values, found, monitor):
    """Takes the place of the look at layers, and finds something of every kind that the panel shows."""
    found.routes, found.km = 25, 51.5
    found.faults.append(InputFault("BUDGET", "BUDGET cannot be negative."))
    found.warnings.append("Some routes have no length.")
    found.values["CABLE_FIELD"] = [Value("lead", 40, "lead"), Value("TP-9", 11, None), Value("", 0.5, None)]
    found.spreads["NG"] = Spread((2, 6), (20, 60), "days", 1.5)


@pytest.fixture
def panel(menu, project, demo, screen, monkeypatch):
    monkeypatch.setattr(running, "read_each", read_tables)
    monkeypatch.setattr(running, "look_at", look_at)
    project.addMapLayer(core.QgsVectorLayer(demo["INPUT"], "Cable routes"))
    menu.actions["study"].trigger()
    screen.wait(lambda: menu.study.preview)
    return menu.study


def editor_of(panel, name):
    panel.form.go_to(name)
    QApplication.processEvents()
    return panel.form.editors[name]


def test_every_page_opens_and_is_painted(panel, screen):
    for index, (tab, more) in enumerate(zip(panel.form.tabs, panel.form.more)):
        screen.click(tab)
        screen.paint(f"study_{index}", panel)
        if more.isVisible():
            screen.click(more)
        page = panel.form.pages[index]
        shown = shown_settings(panel.settings, panel.preview)
        assert all(panel.form.editors[name].isVisible() == (name in shown) for name in (*page.main, *page.more))
        screen.paint(f"study_{index}_more", panel.form.stack.currentWidget().widget())
    screen.click_row(panel.problems, 0)
    assert panel.form.editors["BUDGET"].isVisible()


def test_each_kind_of_editor_changes_its_setting(panel, screen):
    QTest.keyClicks(editor_of(panel, "JOIN_DISTANCE").control, "2.5")
    QTest.keyClicks(editor_of(panel, "TITLE").control, "North")
    QTest.keyClick(editor_of(panel, "CABLE").control, Qt.Key.Key_Down)
    QTest.keyClick(editor_of(panel, "INSTALLATION").control, Qt.Key.Key_Down)
    QTest.keyClick(editor_of(panel, "LINE_FIELD").control, Qt.Key.Key_Home)
    was_planned = editor_of(panel, "PLAN").control.isChecked()
    QTest.keyClick(editor_of(panel, "PLAN").control, Qt.Key.Key_Space)
    point = editor_of(panel, "EXCHANGE")
    screen.click(point.pick)
    point.tool.canvasClicked.emit(SimpleNamespace(x=lambda: 5.0, y=lambda: 7.0), Qt.MouseButton.LeftButton)
    wanted = {"JOIN_DISTANCE": 2.5, "TITLE": "North", "CABLE": "unshielded", "INSTALLATION": 1, "LINE_FIELD": None}
    wanted.update(PLAN=not was_planned, EXCHANGE="5.0,7.0 [EPSG:32631]")
    assert {name: panel.settings.chosen[name] for name in wanted} == wanted


def test_a_number_is_read_and_shown_with_the_locales_decimal_mark(panel):
    QLocale.setDefault(QLocale("fr_FR"))
    editor = editors.TextEditor(panel.settings.specs["JOIN_DISTANCE"], panel.settings)
    QLocale.setDefault(QLocale.c())
    editor.changed.connect(panel.choose)
    QTest.keyClicks(editor.control, "2,5")
    editor.control.clear()
    editor.refresh()
    assert (panel.settings.get("JOIN_DISTANCE"), editor.control.text()) == (2.5, "2,5")


def test_a_meaning_chosen_for_a_code_is_saved(panel):
    editor_of(panel, "CABLE_FIELD")
    QTest.keyClick(panel.form.values["CABLE_FIELD"].cellWidget(0, 2), Qt.Key.Key_Down)
    assert '"TP-9","unshielded","cable"' in Path(panel.settings.get("CODES")).read_text("utf-8")


def test_a_table_is_edited_refused_and_saved(panel, screen):
    screen.click(editor_of(panel, "COSTS").edit)
    dialog = panel.dialog
    buttons = {each.text(): each for each in dialog.buttons.buttons()}
    save = dialog.buttons.button(QDialogButtonBox.StandardButton.Save)
    screen.click(buttons["Add a Row"])
    dialog.table.model().setData(dialog.table.currentIndex(), "no such measure")
    screen.click(save)
    assert (dialog.isVisible(), "no such measure" in dialog.message.text()) == (True, True)
    screen.paint("costs", dialog)
    screen.click(buttons["Delete the Row"])
    screen.click(save)
    assert Path(panel.settings.get("COSTS")).is_file()


def test_a_run_can_be_cancelled_and_another_delivers_its_results(panel, menu, screen, results, monkeypatch):
    monkeypatch.setattr(core.QgsProcessingAlgRunnerTask, "results", results)
    panel.run_button.click()
    panel.cancel_button.click()
    screen.wait(lambda: panel.run is None)
    assert panel.verdict.text().startswith("Cancelled")
    screen.click(panel.run_button)
    screen.wait(lambda: panel.run is None)
    assert (panel.progress.value(), panel.report_button.isEnabled()) == (37, True)
    assert menu.panel.layer.name().startswith("Verdict by line")
    screen.paint("window", menu.iface.mainWindow())
