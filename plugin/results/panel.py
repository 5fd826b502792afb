"""The results panel: the active result layer's lines, and the chosen line's profile."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsCsException, QgsProject, QgsVectorLayer
from qgis.gui import QgsDockWidget, QgsFilterLineEdit, QgsVertexMarker
from qgis.PyQt import QtWidgets as widgets
from qgis.PyQt.QtCore import QModelIndex, Qt, QTimer
from qgis.PyQt.QtGui import QColor

from ...engine.arrays import objects
from ...engine.messages import tr
from ...engine.presentation.styles import plan_style, qml, styles
from ...processing_algorithms.qgis_io.fields import plain
from ...processing_algorithms.styles.applying import apply_qml
from .line_table import LOAD, NAME, LineTable
from .profile_chart import ProfileChart
from .reading import Line, Profile, Reader, has_fields, has_profile, is_result, read_lines, read_profile


class ResultsPanel(QgsDockWidget):
    """Follows the active layer while that is a result, and reads only while it is visible."""

    def __init__(self, iface: Any) -> None:
        super().__init__(tr("Lightning Results"), iface.mainWindow())
        self.setObjectName("KeraunicResults")
        self.iface, self.canvas = iface, iface.mapCanvas()
        self.layer: QgsVectorLayer | None = None
        self.line_reader, self.profile_reader = Reader(self), Reader(self)
        self._stale = False
        self._later = QTimer(self, singleShot=True, interval=300)  # an edit sends a signal for every cell
        self._later.timeout.connect(self._reload)
        self.marker = QgsVertexMarker(self.canvas)
        self.marker.setIconType(QgsVertexMarker.IconType.ICON_CIRCLE)
        self.marker.setColor(QColor("#1d2329"))
        self.marker.setFillColor(QColor("white"))
        self.marker.setIconSize(13)
        self.marker.setPenWidth(3)
        self.marker.hide()
        self._build()
        iface.currentLayerChanged.connect(self._follow)
        QgsProject.instance().layersWillBeRemoved.connect(self._forget)
        self.visibilityChanged.connect(self._on_visible)
        self._set_layer(iface.activeLayer() if is_result(iface.activeLayer()) else None)

    def _build(self) -> None:
        self.heading = widgets.QLabel(wordWrap=True, textFormat=Qt.TextFormat.PlainText)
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

        self.model, self.table = (
            LineTable(self),
            widgets.QTableView(showGrid=False, wordWrap=False, alternatingRowColors=True),
        )
        self.table.setModel(self.model)
        self.table.setSelectionBehavior(widgets.QAbstractItemView.SelectionBehavior.SelectRows)
        self.table.setSelectionMode(widgets.QAbstractItemView.SelectionMode.SingleSelection)
        self.table.verticalHeader().hide()
        letter = self.fontMetrics().averageCharWidth()
        self.table.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 6)
        header = self.table.horizontalHeader()
        header.setHighlightSections(False)
        header.setSectionResizeMode(NAME, widgets.QHeaderView.ResizeMode.Stretch)
        for column, letters in enumerate((9, 12, 17), 1):
            header.resizeSection(column, letters * letter)
        self.table.setSortingEnabled(True)
        self.table.sortByColumn(LOAD, Qt.SortOrder.DescendingOrder)
        self.table.selectionModel().selectionChanged.connect(self._choose)
        self.chart = ProfileChart()
        self.chart.hovered.connect(self._mark)

        filters, colours = widgets.QHBoxLayout(), widgets.QHBoxLayout()
        filters.addWidget(self.verdicts)
        filters.addWidget(self.search, 1)
        colours.addWidget(widgets.QLabel(tr("Colour by")))
        self.style_buttons = {}
        for name, text in (("sections", tr("Risk")), ("ke", "Ke"), ("fp_km", tr("Fp per km")), ("plan", tr("Measure"))):
            self.style_buttons[name] = button = widgets.QToolButton(text=text)
            button.clicked.connect(lambda _, name=name: self._restyle(name))
            colours.addWidget(button)
        colours.addStretch()
        splitter = widgets.QSplitter(Qt.Orientation.Vertical, childrenCollapsible=False)
        splitter.addWidget(self.table)
        splitter.addWidget(self.chart)
        splitter.setSizes([400, 600])
        body = widgets.QWidget(minimumWidth=54 * letter)
        column = widgets.QVBoxLayout(body)
        column.setContentsMargins(4, 4, 4, 4)
        column.addWidget(self.heading)
        column.addLayout(filters)
        column.addWidget(splitter, 1)
        column.addLayout(colours)
        self.setWidget(body)

    def release(self) -> None:
        """Let go of the window, the project and the layer, before being deleted."""
        self.iface.currentLayerChanged.disconnect(self._follow)
        QgsProject.instance().layersWillBeRemoved.disconnect(self._forget)
        self.visibilityChanged.disconnect(self._on_visible)
        self._set_layer(None)
        self.canvas.scene().removeItem(self.marker)

    def _follow(self, layer: Any) -> None:
        if layer is not self.layer and is_result(layer):
            self._set_layer(layer)

    def _forget(self, layers: list[Any]) -> None:
        if self.layer is not None and any(each in (self.layer, self.layer.id()) for each in layers):
            self._set_layer(None)

    def _set_layer(self, layer: QgsVectorLayer | None) -> None:
        for each, join in ((self.layer, "disconnect"), (layer, "connect")):
            for signal in (
                (
                    "layerModified",
                    "afterRollBack",
                    "afterCommitChanges",
                    "subsetStringChanged",
                    "updatedFields",
                    "dataSourceChanged",
                    "dataChanged",
                )
                if each is not None
                else ()
            ):
                getattr(getattr(each, signal), join)(self._later.start)
        self.layer = layer
        self._reload()

    def _on_visible(self, visible: bool) -> None:
        if visible and self._stale:
            self._reload()

    def _reload(self) -> None:
        self._later.stop()
        self.line_reader.stop()
        self.model.set_lines([])
        self._choose()
        for name, button in self.style_buttons.items():
            button.setEnabled(has_profile(self.layer))
            button.setVisible(name != "plan" or has_fields(self.layer, ("measure", "line_cost")))
        self._stale = is_result(self.layer) and not self.isVisible()
        if self.layer is None or not is_result(self.layer):
            self.heading.setText(tr("Select a layer of sections, routes or a plan from Keraunic."))
        elif not self._stale:
            self.heading.setText(tr("Reading {layer}…", layer=self.layer.name()))
            read_lines(self.line_reader, self.layer, self._show_lines)

    def _show_lines(self, lines: list[Line]) -> None:
        self.model.set_lines(lines)
        over, name = (
            sum(line.verdict == "protect" for line in lines),
            self.layer.name() if self.layer is not None else "",
        )
        self.heading.setText(tr("{layer}: {over:,} of {n:,} lines over the limit", layer=name, over=over, n=len(lines)))
        self._choose()

    def _filter(self, *_: Any) -> None:
        self.model.set_filter(self.verdicts.currentData(), self.search.text())

    def _choose(self, *_: Any) -> None:
        rows: list[QModelIndex] = self.table.selectionModel().selectedRows()
        self.profile_reader.stop()
        self.chart.show_profile(None, tr("Choose a line to see its profile.") if self.model.lines and not rows else "")
        if rows and self.layer is not None:
            read_profile(self.profile_reader, self.layer, self.model.shown[rows[0].row()], self._show_profile)

    def _show_profile(self, profile: Profile) -> None:
        if has_profile(self.layer):
            self.chart.show_profile(profile, tr("This line has no length."))
        else:
            self.chart.show_profile(None, tr("Select the layer of sections to see profiles."))
        if not profile.extent.isNull():
            extent = self.canvas.mapSettings().layerExtentToOutputExtent(self.layer, profile.extent)
            self.canvas.setExtent(extent.buffered(0.12 * max(extent.width(), extent.height())))
            self.canvas.refresh()

    def _mark(self, metres: float | None) -> None:
        point = None if metres is None or self.chart.profile is None else self.chart.profile.point_at(metres)
        try:
            if point is not None:
                self.marker.setCenter(self.canvas.mapSettings().layerToMapCoordinates(self.layer, point))
        except QgsCsException:
            point = None
        self.marker.setVisible(point is not None)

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
