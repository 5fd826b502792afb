"""The panel's list of findings."""

from __future__ import annotations

from qgis.core import QgsCoordinateReferenceSystem, QgsFeature, QgsFeatureRequest, QgsPointXY, QgsVectorLayer
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor
from qgis.PyQt.QtWidgets import QLabel, QListWidget, QListWidgetItem, QVBoxLayout, QWidget

from ...engine.messages import tr
from ...engine.presentation.styles import GREY, styles
from .reading import Reader, has_fields, text_of

_FIELDS = ("finding", "detail", "remedy")


class FindingList(QWidget):
    """A click on a finding shows its remedy, and asks for its place."""

    chosen = pyqtSignal(object, object)  # a point or None, and its CRS
    counted = pyqtSignal(int)

    def __init__(self) -> None:
        super().__init__()
        self.reader = Reader(self)
        self._found: list[tuple[str, QgsPointXY | None]] = []
        self._crs = QgsCoordinateReferenceSystem()
        self.list = QListWidget(wordWrap=True, alternatingRowColors=True, spacing=2)
        self.list.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.list.currentRowChanged.connect(self._choose)
        self.list.clicked.connect(lambda index: self._choose(index.row()))
        self.remedy = QLabel(wordWrap=True, textFormat=Qt.TextFormat.PlainText)
        column = QVBoxLayout(self)
        column.setContentsMargins(2, 4, 2, 4)
        column.addWidget(self.list, 1)
        column.addWidget(self.remedy)

    def read(self, layer: QgsVectorLayer | None) -> None:
        """List a layer's findings, or none."""
        self.reader.stop()
        self.list.clear()
        self._found = []
        self._finish()
        if layer is None or not has_fields(layer, _FIELDS):
            return
        self._crs = layer.crs()
        indices = [layer.fields().indexOf(name) for name in _FIELDS]
        symbols = {each.value: each for each in styles()["findings"].symbols}

        def take(feature: QgsFeature) -> None:
            kind, detail, remedy = (text_of(feature, each) for each in indices)
            place = feature.geometry()
            self._found.append((remedy, None if place.isEmpty() else place.centroid().asPoint()))
            item = QListWidgetItem(detail, self.list)
            symbol = symbols.get(kind)
            item.setData(Qt.ItemDataRole.DecorationRole, QColor(symbol.colour if symbol else GREY))
            item.setToolTip(symbol.label if symbol else "")

        self.reader.start(layer, QgsFeatureRequest(), take, self._finish)

    def _finish(self) -> None:
        self.remedy.setText(tr("Click a finding to go to its place.") if self._found else tr("No findings."))
        self.counted.emit(len(self._found))

    def _choose(self, row: int) -> None:
        if 0 <= row < len(self._found):
            remedy, place = self._found[row]
            self.remedy.setText(remedy)
            self.chosen.emit(place, self._crs)
