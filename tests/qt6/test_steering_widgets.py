"""The results panel's widgets for steering, on a study of the demo. The stand-ins cannot pick from a map."""

from pathlib import Path

import pytest
from PyQt6.QtCore import Qt
from PyQt6.QtTest import QTest

from keraunic.plugin.results.group import load_study, study_layers
from keraunic.plugin.steering.picks import MapPick


@pytest.fixture
def panel(menu, project, results, screen):
    package = Path(results["OUTPUT_PACKAGE"])
    menu.iface.setActiveLayer(study_layers(load_study(project, package), package)["lines"])
    screen.wait(lambda: menu.panel.model.lines and not menu.panel.findings.reader.busy)
    return menu.panel


def turn_to(panel, screen, page):
    tabs = panel.tabs.tabBar()
    screen.click(tabs, tabs.tabRect(panel.tabs.indexOf(page)).center())


def test_a_result_that_is_not_the_projects_own_study_is_not_steered(panel, screen, results):
    turn_to(panel, screen, panel.steer)
    page = panel.steer
    assert page.words.text().startswith("Only the study panel's own study can be steered")
    assert not any(each.isEnabled() for each in (*page.modes, *page.buttons.values(), panel.findings.accept_all_button))
    assert (page.picker.tool.is_on, panel.footer.isVisible()) == (False, False)
    assert f"The plan costs {results['TOTAL_COST']:,.0f}\xa0EUR." in panel.heading.text()
    screen.paint("steering_refused", panel)


def test_only_a_ban_can_do_without_a_measure(panel, screen):
    turn_to(panel, screen, panel.steer)
    page, panel.steering.refusal = panel.steer, ""
    page.picker.pick = MapPick("A run.", ("forbid", "force", "built"), "bury+wire")
    page.picker.changed.emit()
    assert [page.measure.itemData(row) for row in range(page.measure.count())] == ["", "bury+wire", "bury", "wire"]
    assert [action for action, button in page.buttons.items() if button.isEnabled()] == ["forbid", "force", "built"]
    QTest.keyClick(page.measure, Qt.Key.Key_Up)
    assert [action for action, button in page.buttons.items() if button.isEnabled()] == ["forbid"]
    screen.paint("steering", panel)


def test_findings_are_filtered_by_kind(panel, screen):
    turn_to(panel, screen, panel.findings)
    findings = panel.findings
    QTest.keyClick(findings.kinds, Qt.Key.Key_Down)
    alike = [each for each in findings.found if each.kind == findings.found[0].kind]
    assert findings.list.count() == len(alike) < len(findings.found)
    assert findings.accept_all_button.text() == f"Accept All ({len(alike)})"
