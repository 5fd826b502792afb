"""The results panel, with its table of lines, its list of findings and its chart, on a study of the demo."""

from pathlib import Path

import geopandas
import pytest
import shapely
from PyQt6.QtCore import QEvent, QPoint, Qt
from PyQt6.QtGui import QColor, QPalette
from PyQt6.QtTest import QTest
from PyQt6.QtWidgets import QApplication

from keraunic import headless
from keraunic.plugin.results.group import load_study, study_layers
from keraunic.plugin.results.line_table import ALONE, NAME, RANGE
from keraunic.tests.support.by_hand import BURIED_KM


@pytest.fixture
def layers(project, results):
    return study_layers(load_study(project, results["OUTPUT_PACKAGE"]), Path(results["OUTPUT_PACKAGE"]))


@pytest.fixture
def panel(menu, layers, screen):
    menu.iface.setActiveLayer(layers["plan"])
    screen.wait(lambda: menu.panel.model.lines and not menu.panel.findings.reader.busy)
    return menu.panel


def choose(panel, screen, row):
    screen.click_row(panel.table, row)
    screen.wait(lambda: panel.chart.profile)


def test_the_lines_are_listed_sorted_and_filtered(panel, screen, results):
    model, header = panel.model, panel.table.horizontalHeader()
    assert (model.rowCount(), panel.table.isColumnHidden(RANGE)) == (results["LINES"], False)
    assert (panel.table.isColumnHidden(ALONE), "standby" in panel.heading.text()) == (True, False)
    for row in range(model.rowCount()):
        for column in range(model.columnCount()):
            model.itemData(model.index(row, column))  # which asks for every role
    screen.click(header.viewport(), QPoint(header.sectionViewportPosition(NAME) + 20, 5))
    names = [line.name.casefold() for line in model.shown]
    assert names == sorted(names)
    QTest.keyClick(panel.lines.verdicts, Qt.Key.Key_Down)
    assert model.rowCount() == results["LINES_OVER_LIMIT"]
    QTest.keyClicks(panel.lines.search, "no such line")
    assert model.rowCount() == 0
    screen.paint("no_lines", panel)


def test_the_chart_follows_the_pointer(panel, screen):
    screen.wait(lambda: panel.chart.profile)  # the worst line's, with no click
    assert panel.chart.profile.line.load == max(line.load for line in panel.model.lines if line.load >= 0)
    panel.table.clearSelection()
    empty = screen.paint("no_profile", panel.chart)
    choose(panel, screen, 0)
    chart, marker = panel.chart, panel.highlight.marker
    still = screen.paint("profile", chart)
    places = set()
    for x in range(0, chart.width(), chart.width() // 12):
        QTest.mouseMove(chart, QPoint(x, 60))
        assert screen.paint("profile_hovered", chart) not in (still, empty)
        places.add(marker.place)
    assert (marker.isVisible(), len(places) > 10) == (True, True)
    screen.paint("results", panel)
    QApplication.sendEvent(chart, QEvent(QEvent.Type.Leave))
    assert (marker.isVisible(), screen.paint("profile", chart)) == (False, still)


def test_a_line_with_a_standby_shows_both_loads(menu, project, screen, tmp_path):
    """Two ways of 3 km and 5 km join two exchanges. By K.25, each kilometre's load is ten times its damages a year."""
    ends, path = [(500_000, 0), (503_000, 0)], tmp_path / "ring.gpkg"
    ways = [shapely.LineString(ends), shapely.LineString([ends[0], (501_500, 2000), ends[1]])]
    routes, exchanges = (geopandas.GeoDataFrame(geometry=each, crs=32631) for each in (ways, shapely.points(ends)))
    headless.study(
        routes, exchanges=exchanges, cable="fibre-untested", ng=4, rho=400, standby=True, output_package=path
    )
    menu.iface.setActiveLayer(study_layers(load_study(project, str(path)), path)["lines"])
    screen.wait(lambda: menu.panel.model.lines)
    panel, model = menu.panel, menu.panel.model
    assert "Lines that have one: 2. Of those, over the limit: 0 with it, 2 without it." in panel.heading.text()
    model.sort(ALONE)
    assert (panel.table.isColumnHidden(ALONE), model.index(0, ALONE).data()) == (False, f"{3 * 10 * BURIED_KM:.2f}")
    assert "a standby of 5 km" in model.index(0, NAME).data(Qt.ItemDataRole.ToolTipRole)
    choose(panel, screen, 0)
    profile = panel.chart.profile
    assert profile.load_at(profile.edges)[-1] == pytest.approx(3 * 10 * BURIED_KM, 1e-3)
    screen.paint("standby", panel)


def test_a_line_with_gaps_is_painted_in_a_dark_theme(panel, screen):
    panel.lines.verdicts.setCurrentIndex(panel.lines.verdicts.findData("incomplete"))
    choose(panel, screen, 0)
    palette = panel.chart.palette()
    palette.setColor(QPalette.ColorRole.Base, QColor("#303030"))
    panel.chart.setPalette(palette)
    assert screen.paint("profile_dark", panel.chart).pixelColor(0, 0) == QColor("#303030")


def test_a_click_on_a_finding_shows_its_remedy_and_its_place(panel, screen):
    tabs, before = panel.tabs.tabBar(), panel.findings.remedy.text()
    screen.click(tabs, tabs.tabRect(1).center())
    screen.click_row(panel.findings.list, 0)
    assert (panel.findings.remedy.text() not in ("", before), panel.highlight.marker.isVisible()) == (True, True)
    screen.paint("findings", panel)


def test_each_colouring_styles_the_layer(panel, layers):
    for action in panel.lines.colourings.values():
        layers["plan"].style = None
        action.trigger()
        assert layers["plan"].style == "qgis"


def test_an_edit_is_read_again_and_a_removed_layer_is_let_go(panel, layers, project, screen):
    before = panel.model.lines
    layers["plan"].layerModified.emit()
    screen.wait(lambda: panel.model.lines and panel.model.lines is not before)
    project.layersWillBeRemoved.emit([layers["plan"].id()])
    assert (panel.layer, panel.model.rowCount()) == (None, 0)
