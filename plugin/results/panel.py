"""The results panel: a result's lines and findings, and the chosen line's way and profile."""

from __future__ import annotations

import math
from typing import Any, Callable

from qgis.core import QgsProject, QgsVectorLayer
from qgis.gui import QgsDockWidget, QgsFilterLineEdit
from qgis.PyQt import QtWidgets as widgets
from qgis.PyQt.QtCore import QModelIndex, Qt, QTimer

from ...engine.arrays import objects
from ...engine.messages import tr
from ...engine.presentation.styles import RAMP, plan_style, qml, styles
from ...processing_algorithms.qgis_io.fields import plain
from ...processing_algorithms.styles.applying import RUN, apply_qml
from .finding_list import FindingList
from .highlight import Highlight
from .layout import add_layout
from .line_table import (
    ALONE,
    GOVERNS,
    LENGTH,
    LOAD,
    NAME,
    PLANNED,
    RANGE,
    VERDICT,
    LineTable,
    headline,
    meeting_warning,
    plan_headline,
    range_headline,
    standby_headline,
)
from .profile_chart import ProfileChart
from .profiles import LineProfile, read_own_rows, read_way
from .reading import Line, Reader, has_fields, has_profile, is_result, lines_of, read_cost_range, read_lines
from .study import sibling

_CHANGES = (
    "layerModified",
    "afterRollBack",
    "afterCommitChanges",
    "subsetStringChanged",
    "updatedFields",
    "dataSourceChanged",
    "dataChanged",
)


class ResultsPanel(QgsDockWidget):
    """Follows the active layer while that is a result, and reads only while it is visible."""

    def __init__(self, iface: Any, plan_again: Callable[[], Any] = lambda: None) -> None:
        super().__init__(tr("Lightning Results"), iface.mainWindow())
        self.plan_again = plan_again
        self.setObjectName("KeraunicResults")
        self.iface, self.canvas = iface, iface.mapCanvas()
        self.layer: QgsVectorLayer | None = None
        self.line_reader, self.profile_reader = Reader(self), Reader(self)
        self._stale = False
        self._later = QTimer(self, singleShot=True, interval=300)  # an edit sends a signal for every cell
        self._later.timeout.connect(self._reload)
        self.highlight = Highlight(self.canvas)
        self._print_when_read = False
        self._build()
        iface.currentLayerChanged.connect(self._follow)
        QgsProject.instance().layersWillBeRemoved.connect(self._forget)
        self.visibilityChanged.connect(self._on_visible)
        self._set_layer(iface.activeLayer() if is_result(iface.activeLayer()) else None)

    def _build(self) -> None:
        self.heading = widgets.QLabel(wordWrap=True, textFormat=Qt.TextFormat.PlainText)
        self.print_button = widgets.QToolButton(text=tr("Print Layout"), enabled=False)
        self.print_button.setToolTip(tr("A page with the map, legend, scale and summary, ready for PDF"))
        self.print_button.clicked.connect(lambda: self.print_layout())
        top = widgets.QHBoxLayout()
        top.addWidget(self.heading, 1)
        top.addWidget(self.print_button)
        self.warning = widgets.QLabel(wordWrap=True, textFormat=Qt.TextFormat.PlainText, visible=False)
        self.warning.setStyleSheet(f"QLabel {{ border: 0; border-left: 4px solid {RAMP[1]}; padding-left: 3px; }}")

        self.findings = FindingList()
        self.findings.chosen.connect(self.highlight.go_to)
        self.tabs = widgets.QTabWidget(documentMode=True)
        self.tabs.addTab(self._lines_page(), tr("Lines"))
        self.tabs.addTab(self.findings, tr("Findings"))
        self.findings.counted.connect(lambda n: self.tabs.setTabText(1, tr("Findings ({n:,})", n=n)))

        body = widgets.QWidget()
        column = widgets.QVBoxLayout(body)
        column.setContentsMargins(4, 4, 4, 0)
        column.setSpacing(3)
        column.addLayout(top)
        column.addWidget(self.warning)
        column.addWidget(self.tabs, 1)
        # It scrolls where it is squeezed, so it never makes the window grow.
        self.scroller = widgets.QScrollArea(widgetResizable=True, frameShape=widgets.QFrame.Shape.NoFrame)
        # Measured on text: the average width that a font declares leaves the names no room on some systems.
        self.scroller.setMinimumWidth(min(self.fontMetrics().horizontalAdvance("0" * 60), 420))
        self.scroller.setWidget(body)
        self.setWidget(self.scroller)

    def _lines_page(self) -> widgets.QWidget:
        self.verdicts = widgets.QComboBox()
        for text, verdict in (
            (tr("All lines"), ""),
            (tr("Over the limit"), "protect"),
            (tr("Incomplete"), "incomplete"),
            (tr("Within the limit"), "pass"),
        ):
            self.verdicts.addItem(text, verdict)
        self.search = QgsFilterLineEdit(placeholderText=tr("Find a line"))
        self.search.setShowSearchIcon(True)
        self.verdicts.currentIndexChanged.connect(self._filter)
        self.search.textChanged.connect(self._filter)
        menu = widgets.QMenu(self)
        self.colourings = {}
        for name, text in (("sections", tr("Risk")), ("ke", "Ke"), ("fp_km", tr("Fp per km")), ("plan", tr("Measure"))):
            self.colourings[name] = action = menu.addAction(text)
            action.triggered.connect(lambda _, name=name: self._restyle(name))
        self.colour_button = widgets.QPushButton(tr("Colour by"))
        self.colour_button.setMenu(menu)
        filters = widgets.QHBoxLayout()
        filters.addWidget(self.verdicts)
        filters.addWidget(self.search, 1)
        filters.addWidget(self.colour_button)

        self.model = LineTable(self)
        self.table = widgets.QTableView(showGrid=False, wordWrap=False, alternatingRowColors=True)
        self.table.setModel(self.model)
        self.table.setSelectionBehavior(widgets.QAbstractItemView.SelectionBehavior.SelectRows)
        self.table.setSelectionMode(widgets.QAbstractItemView.SelectionMode.SingleSelection)
        self.table.setTextElideMode(Qt.TextElideMode.ElideMiddle)  # names often differ only in a number at the end
        self.table.verticalHeader().hide()
        self.table.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 4)
        header = self.table.horizontalHeader()
        header.moveSection(RANGE, LOAD + 1)
        header.moveSection(ALONE, LOAD + 2)
        header.setHighlightSections(False)
        header.setResizeContentsPrecision(50)
        header.setSectionResizeMode(NAME, widgets.QHeaderView.ResizeMode.Stretch)
        self.table.setSortingEnabled(True)
        self.table.sortByColumn(LOAD, Qt.SortOrder.DescendingOrder)
        self.table.selectionModel().selectionChanged.connect(self._choose)
        self.model.modelReset.connect(self._choose)
        self.chart = ProfileChart()
        self.chart.hovered.connect(self._mark)
        splitter = widgets.QSplitter(Qt.Orientation.Vertical, childrenCollapsible=False)
        splitter.addWidget(self.table)
        splitter.addWidget(self.chart)
        splitter.setSizes([400, 600])

        page = widgets.QWidget()
        column = widgets.QVBoxLayout(page)
        column.setContentsMargins(0, 3, 0, 0)
        column.setSpacing(3)
        column.addLayout(filters)
        column.addWidget(splitter, 1)
        return page

    def print_layout(self) -> None:
        """Open a new print layout of the result, as soon as its lines are read."""
        self._print_when_read = self.line_reader.busy
        if self.layer is None:
            self.iface.messageBar().pushInfo("Keraunic", tr("Run a study, or select one of its layers, first."))
        elif not self._print_when_read:
            self.iface.openLayoutDesigner(add_layout(QgsProject.instance(), self.layer, self.model.lines))

    def release(self) -> None:
        """Let go of the window, the project and the layer, before being deleted."""
        self.iface.currentLayerChanged.disconnect(self._follow)
        QgsProject.instance().layersWillBeRemoved.disconnect(self._forget)
        self.visibilityChanged.disconnect(self._on_visible)
        self._set_layer(None)
        self.highlight.remove()

    def _follow(self, layer: Any) -> None:
        if layer is not self.layer and is_result(layer):
            self._set_layer(layer)

    def _forget(self, layers: list[Any]) -> None:
        if self.layer is not None and any(each in (self.layer, self.layer.id()) for each in layers):
            self._set_layer(None)

    def _set_layer(self, layer: QgsVectorLayer | None) -> None:
        for each, join in ((self.layer, "disconnect"), (layer, "connect")):
            if each is not None:
                getattr(each.customPropertyChanged, join)(self._on_property)
                for signal in _CHANGES:
                    getattr(getattr(each, signal), join)(self._later.start)
        self.layer = layer
        self._reload()

    def _on_property(self, key: str) -> None:
        """Processing may make a layer active before it is marked as part of a study."""
        if key == RUN:
            self._later.start()

    def _on_visible(self, visible: bool) -> None:
        if visible and self._stale:
            self._reload()
        elif not visible:
            self.table.clearSelection()
            self.highlight.clear()

    def _reload(self) -> None:
        self._later.stop()
        self.line_reader.stop()
        self.model.set_lines([])
        self.warning.hide()
        self.colour_button.setVisible(has_profile(self.layer))
        self.colourings["plan"].setVisible(has_fields(self.layer, ("measure", "line_cost")))
        self.print_button.setEnabled(False)
        lines = lines_of(self.layer)
        self._stale = lines is not None and not self.isVisible()
        self.findings.read(None if self._stale else sibling(self.layer, "findings"))
        if self.layer is None or lines is None:
            self.heading.setText(tr("Run a study, or select one of its layers, first."))
        elif not self._stale:
            self.heading.setText(tr("Reading {layer}…", layer=self.layer.name()))
            read_lines(self.line_reader, lines, self._show_lines)

    def _show_lines(self, lines: list[Line]) -> None:
        self.model.set_lines(lines)
        is_traced = any(line.governs for line in lines)
        of_range = range_headline(lines, read_cost_range(self.layer))
        of_standbys = standby_headline(lines)
        shown = {
            ALONE: bool(of_standbys),
            RANGE: bool(of_range),
            GOVERNS: is_traced,
            PLANNED: bool(plan_headline(lines)),
            VERDICT: not is_traced,
            LOAD: True,
            LENGTH: not of_range,
        }
        for column, is_shown in shown.items():
            self.table.setColumnHidden(column, not is_shown)
            # Qt's own measure leaves room for a sort arrow in every column, which the names need more.
            title = self.fontMetrics().horizontalAdvance(self.model.headerData(column, Qt.Orientation.Horizontal))
            margin = 26 if column == LOAD else 10
            self.table.setColumnWidth(column, max(title + margin, self.table.sizeHintForColumn(column) + 6))
        self.heading.setText("\n".join(filter(None, (headline(lines), plan_headline(lines), of_range, of_standbys))))
        self.warning.setText(meeting_warning(lines))
        self.warning.setVisible(bool(self.warning.text()))
        self.print_button.setEnabled(True)
        if self._print_when_read:
            self.print_layout()

    def _filter(self, *_: Any) -> None:
        self.model.set_filter(self.verdicts.currentData(), self.search.text())

    def _choose(self, *_: Any) -> None:
        rows: list[QModelIndex] = self.table.selectionModel().selectedRows()
        self.profile_reader.stop()
        self.highlight.clear()
        self.chart.show_profile(None, tr("Choose a line to see its profile.") if self.model.lines and not rows else "")
        if not rows or (lines := lines_of(self.layer)) is None:
            return
        line = self.model.shown[rows[0].row()]
        if not math.isnan(line.way) and (ways := sibling(self.layer, "ways")) is not None:
            read_way(self.profile_reader, ways, line, self._show_profile)
        elif has_profile(lines):
            read_own_rows(self.profile_reader, lines, line, self._show_profile)
        else:
            self.chart.show_profile(None, tr("A profile needs a layer of sections, or a study's GeoPackage."))
            read_own_rows(self.profile_reader, lines, line, self.highlight.show_way)

    def _show_profile(self, profile: LineProfile) -> None:
        self.chart.show_profile(profile, tr("This line has no length."))
        self.highlight.show_way(profile)

    def _mark(self, metres: float | None) -> None:
        if (profile := self.chart.profile) is not None:
            self.highlight.mark(None if metres is None else profile.point_at(metres), profile.crs)

    def _restyle(self, name: str) -> None:
        if self.layer is None:
            return
        style = styles()[name]
        if name == "plan":
            style = plan_style(
                objects([plain(each) for each in self.layer.uniqueValues(self.layer.fields().indexOf("measure"))])
            )
        apply_qml(self.layer, qml(style, None))
        self.iface.layerTreeView().refreshLayerSymbology(self.layer.id())
