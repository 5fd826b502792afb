"""The results panel's page of lines: their list, and the chosen line's way, profile and reason."""

from __future__ import annotations

import math
from typing import Any

from qgis.core import QgsVectorLayer
from qgis.gui import QgsFilterLineEdit
from qgis.PyQt import QtWidgets as widgets
from qgis.PyQt.QtCore import QModelIndex, Qt

from ...engine.arrays import objects
from ...engine.messages import tr
from ...engine.presentation.styles import plan_style, qml, styles
from ...processing_algorithms.qgis_io.fields import plain
from ...processing_algorithms.styles.applying import apply_qml
from ..study.form import plain_label
from .highlight import Highlight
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
    list_view,
    plan_headline,
    range_headline,
)
from .profile_chart import ProfileChart
from .profiles import LineProfile, read_own_rows, read_way
from .reading import Line, Reader, has_fields, has_profile, lines_of
from .study import sibling


class LinePage(widgets.QWidget):
    """Chooses the worst line by itself. The map moves only to a line that the user has chosen."""

    def __init__(self, iface: Any, highlight: Highlight) -> None:
        super().__init__()
        self.iface, self.highlight = iface, highlight
        self.layer: QgsVectorLayer | None = None
        self.profile_reader = Reader(self)
        self._is_active = False
        self._zooms = True  # whether the map goes to the chosen line
        self._build()

    def _build(self) -> None:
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
        self.table = list_view(self.model, NAME)
        header = self.table.horizontalHeader()
        header.moveSection(RANGE, LOAD + 1)
        header.moveSection(ALONE, LOAD + 2)
        self.table.setSortingEnabled(True)
        self.table.sortByColumn(LOAD, Qt.SortOrder.DescendingOrder)
        self.table.selectionModel().selectionChanged.connect(self._choose)
        self.table.clicked.connect(self._go_to_chosen)
        self.model.modelReset.connect(self._choose)
        self.chart = ProfileChart()
        self.chart.setMinimumHeight(min(self.chart.minimumHeight(), 195))  # it then leaves out a strip
        self.chart.hovered.connect(self._mark)
        self.why = plain_label()
        self.why.hide()
        self.why.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        # On a small screen the profile's lower strips scroll, and the sentence stays in view.
        self.scroller = widgets.QScrollArea(widgetResizable=True, frameShape=widgets.QFrame.Shape.NoFrame)
        self.scroller.setWidget(self.chart)
        chosen = widgets.QWidget()
        below = widgets.QVBoxLayout(chosen)
        below.setContentsMargins(0, 0, 0, 0)
        below.setSpacing(2)
        below.addWidget(self.why)
        below.addWidget(self.scroller, 1)
        splitter = widgets.QSplitter(Qt.Orientation.Vertical, childrenCollapsible=False)
        splitter.addWidget(self.table)
        splitter.addWidget(chosen)
        splitter.setSizes([350, 650])

        column = widgets.QVBoxLayout(self)
        column.setContentsMargins(0, 3, 0, 0)
        column.setSpacing(3)
        column.addLayout(filters)
        column.addWidget(splitter, 1)

    def set_layer(self, layer: QgsVectorLayer | None) -> None:
        """Empty the list, and take the layer whose lines will follow."""
        self.layer = layer
        self.model.set_lines([])
        self.colour_button.setVisible(has_profile(layer))
        self.colourings["plan"].setVisible(has_fields(layer, ("measure", "line_cost")))

    def show_lines(self, lines: list[Line]) -> None:
        """List the layer's lines, with the columns that say something about them."""
        self.model.set_lines(lines)
        is_traced = any(line.governs for line in lines)
        has_range = bool(range_headline(lines))
        shown = {
            ALONE: any(line.has_standby for line in lines),
            RANGE: has_range,
            GOVERNS: is_traced,
            PLANNED: bool(plan_headline(lines)),
            VERDICT: not is_traced,
            LOAD: True,
            LENGTH: not has_range,
        }
        for column, is_shown in shown.items():
            self.table.setColumnHidden(column, not is_shown)
            # Qt's own measure leaves room for a sort arrow in every column, which the names need more.
            title = self.fontMetrics().horizontalAdvance(self.model.headerData(column, Qt.Orientation.Horizontal))
            margin = 26 if column == LOAD else 10
            self.table.setColumnWidth(column, max(title + margin, self.table.sizeHintForColumn(column) + 6))
        if is_traced and self.table.columnWidth(NAME) < self.fontMetrics().horizontalAdvance("0" * 22):
            self.table.hideColumn(GOVERNS)  # the names need the room more, and the sentence below says as much
        # Traced lines begin with their exchange's name. Others often differ only in a number at the end.
        self.table.setTextElideMode(Qt.TextElideMode.ElideLeft if is_traced else Qt.TextElideMode.ElideMiddle)
        self._choose_quietly()

    def set_active(self, is_active: bool) -> None:
        """Highlight the chosen line while the page is in view, and only then."""
        if is_active != self._is_active:
            self._is_active = is_active
            self.profile_reader.stop()
            self.highlight.clear()
            self._choose_quietly()

    def _choose_quietly(self) -> None:
        """Show the chosen line again, or else the worst, and leave the map where it is."""
        if not self._is_active or not self.model.shown:
            return
        if not self.table.selectionModel().hasSelection():
            loads = [-1 if math.isnan(line.load) else line.load for line in self.model.shown]
            self.table.selectRow(loads.index(max(loads)))
        else:
            self._choose()
        self._zooms = False

    def _go_to_chosen(self, *_: Any) -> None:
        """A click on the line that was chosen already changes no selection, but it must still move the map."""
        if not self._zooms:
            self._choose()

    def _filter(self, *_: Any) -> None:
        self.model.set_filter(self.verdicts.currentData(), self.search.text())

    def _choose(self, *_: Any) -> None:
        rows: list[QModelIndex] = self.table.selectionModel().selectedRows()
        line = self.model.shown[rows[0].row()] if rows else None
        self._zooms = True
        self.profile_reader.stop()
        self.highlight.clear()
        self.chart.show_profile(None, tr("Choose a line to see its profile.") if self.model.lines and not rows else "")
        self.why.setText(line.why if line else "")
        self.why.setVisible(bool(self.why.text()))
        if line is None or (lines := lines_of(self.layer)) is None:
            return
        if not math.isnan(line.way) and (ways := sibling(self.layer, "ways")) is not None:
            read_way(self.profile_reader, ways, line, self._show_profile)
        elif has_profile(lines):
            read_own_rows(self.profile_reader, lines, line, self._show_profile)
        else:
            self.chart.show_profile(None, tr("A profile needs a layer of sections, or a study's GeoPackage."))
            read_own_rows(self.profile_reader, lines, line, self._show_way)

    def _show_profile(self, profile: LineProfile) -> None:
        self.chart.show_profile(profile, tr("This line has no length."))
        self._show_way(profile)

    def _show_way(self, profile: LineProfile) -> None:
        self.highlight.outline(profile.shapes, profile.crs, zoom=self._zooms)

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
