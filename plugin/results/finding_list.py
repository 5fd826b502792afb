"""The panel's list of findings, in which known ones can be accepted."""

from __future__ import annotations

from collections import Counter
from typing import Any, NamedTuple

from qgis.core import QgsCoordinateReferenceSystem, QgsFeature, QgsFeatureRequest, QgsGeometry, QgsVectorLayer
from qgis.PyQt import QtWidgets as widgets
from qgis.PyQt.QtCore import QSize, Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor

from ...engine.interface.algorithms.study import STUDY
from ...engine.messages import tr
from ...engine.presentation.styles import GREY, PALE, styles
from ...engine.presentation.words import PlainWords
from ..steering.steering import StudySteering
from ..steering.store import OwnRow
from ..steering.tables import AT_SITES
from ..study.editors import List
from ..study.form import plain_label
from .reading import Reader, has_fields, number_of, text_of

_FIELDS = ("finding", "detail", "remedy")
_ACCEPTED = "accepted"  # the filter's value for accepted findings, which is no kind's name


class ListedFinding(NamedTuple):
    """One row of the findings layer."""

    kind: str
    detail: str
    remedy: str
    place: QgsGeometry
    is_accepted: bool
    note: str


class FindingList(widgets.QWidget):
    """A click on a finding shows its remedy, and asks for its place. Accepted findings are listed apart."""

    chosen = pyqtSignal(object, object)  # a point or None, and its CRS
    counted = pyqtSignal(int)  # the findings that are not accepted

    def __init__(self, steering: StudySteering) -> None:
        super().__init__()
        self.steering, self.reader = steering, Reader(self)
        self.found: list[ListedFinding] = []
        self.shown: list[ListedFinding] = []
        self._crs = QgsCoordinateReferenceSystem()
        self._symbols = {each.value: each for each in styles()["findings"].symbols}
        self._kind = ""  # the filter that the user chose, which outlasts a run
        self.kinds = List()
        self.kinds.activated.connect(self._filter)
        self.list = widgets.QListWidget(wordWrap=True, alternatingRowColors=True, spacing=2)
        self.list.setSelectionMode(widgets.QAbstractItemView.SelectionMode.ExtendedSelection)
        self.list.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.list.setIconSize(QSize(12, 12))
        self.list.currentRowChanged.connect(self._choose)
        self.list.clicked.connect(lambda index: self._choose(index.row()))
        self.list.itemSelectionChanged.connect(self._show_state)
        self.remedy = plain_label()
        self.note = widgets.QLineEdit(placeholderText=tr("Note (optional)"))
        self.accept_button, self.accept_all_button = widgets.QPushButton(tr("Accept")), widgets.QPushButton()
        self.accept_button.clicked.connect(lambda: self._accept(self._selected()))
        self.accept_all_button.clicked.connect(lambda: self._accept(self._alike()))
        row = widgets.QHBoxLayout()
        for each in (self.note, self.accept_button, self.accept_all_button):
            row.addWidget(each)
        column = widgets.QVBoxLayout(self)
        column.setContentsMargins(0, 3, 0, 0)
        column.setSpacing(3)
        for each in (self.kinds, self.list, self.remedy):
            column.addWidget(each, each is self.list)
        column.addLayout(row)
        steering.changed.connect(self._show_state)

    def read(self, layer: QgsVectorLayer | None) -> None:
        """List a layer's findings, or none."""
        self.reader.stop()
        self.found = []
        self._finish()
        if layer is None or not has_fields(layer, _FIELDS):
            return
        self._crs = layer.crs()
        *indices, accepted, note = (layer.fields().indexOf(name) for name in (*_FIELDS, "accepted", "note"))
        names = layer.uniqueValues(layer.fields().indexOf("line"))  # which stay, even if one is a parameter's id
        found, in_words = [], PlainWords(STUDY, map(str, names))

        def take(feature: QgsFeature) -> None:
            kind, detail, remedy = (text_of(feature, each) for each in indices)
            detail, remedy = in_words(detail), in_words(remedy)
            is_accepted = number_of(feature, accepted) == 1
            found.append(ListedFinding(kind, detail, remedy, feature.geometry(), is_accepted, text_of(feature, note)))

        def finish() -> None:
            self.found = found
            self._finish()

        self.reader.start(layer, QgsFeatureRequest(), take, finish)

    def _label(self, kind: str) -> str:
        return self._symbols[kind].label if kind in self._symbols else kind

    def _finish(self) -> None:
        counts = Counter(_ACCEPTED if each.is_accepted else each.kind for each in self.found)
        accepted = counts.pop(_ACCEPTED, 0)
        choices = [(tr("All that are not accepted"), len(self.found) - accepted, "")]
        choices += [(self._label(kind), count, kind) for kind, count in counts.items()]
        choices += [(tr("Accepted"), accepted, _ACCEPTED)] * bool(accepted)
        self.kinds.clear()
        for label, count, kind in choices:
            self.kinds.addItem(tr("{label} ({n:,})", label=label, n=count), kind)
        self.kinds.setCurrentIndex(max(self.kinds.findData(self._kind), 0))
        self._list()
        self.counted.emit(len(self.found) - accepted)

    def _filter(self, *_: Any) -> None:
        self._kind = self.kinds.currentData()
        self._list()

    def _list(self) -> None:
        kind = self.kinds.currentData()
        self.shown = []
        self.list.clear()
        self.shown = [
            each for each in self.found if (kind == _ACCEPTED if each.is_accepted else kind in ("", each.kind))
        ]
        for each in self.shown:
            item = widgets.QListWidgetItem(f"{each.detail}\n{each.note}".strip(), self.list)
            colour = self._symbols[each.kind].colour if each.kind in self._symbols else GREY
            item.setData(Qt.ItemDataRole.DecorationRole, QColor(PALE if each.is_accepted else colour))
            item.setToolTip(self._label(each.kind) if each.kind in self._symbols else "")
        if self.shown:
            self.remedy.setText(tr("Click a finding to go to its place."))
        else:
            self.remedy.setText(tr("Every finding is accepted.") if self.found else tr("No findings."))
        self._show_state()

    def _choose(self, row: int) -> None:
        if 0 <= row < len(self.shown):
            finding = self.shown[row]
            self.remedy.setText(finding.remedy)
            self.chosen.emit(None if finding.place.isEmpty() else finding.place.centroid().asPoint(), self._crs)

    def _selected(self) -> list[ListedFinding]:
        rows = (index.row() for index in self.list.selectedIndexes())
        return _acceptable([self.shown[row] for row in rows if row < len(self.shown)])

    def _alike(self) -> list[ListedFinding]:
        """Return the findings of the one kind that is listed or selected."""
        kinds = {each.kind for each in self._selected() or self.shown}
        return _acceptable([each for each in self.shown if each.kind in kinds]) if len(kinds) == 1 else []

    def _show_state(self) -> None:
        selected, alike, is_ready = self._selected(), self._alike(), self.steering.is_ready
        self.accept_button.setEnabled(is_ready and bool(selected))
        self.accept_all_button.setEnabled(is_ready and bool(alike))
        self.accept_all_button.setText(tr("Accept All ({n:,})", n=len(alike)))
        self.note.setEnabled(is_ready)
        for button, tip in (
            (self.accept_button, tr("The selected findings are known. They are listed apart, and no verdict changes.")),
            (self.accept_all_button, tr("Accept every finding of the kind that is selected or listed")),
        ):
            button.setToolTip(self.steering.refusal or tip)

    def _accept(self, findings: list[ListedFinding]) -> None:
        values = {"action": "accept", "note": self.note.text().strip() or None}
        rows = [OwnRow(AT_SITES, each.place, self._crs, {**values, "finding": each.kind}) for each in findings]
        if self.steering.decide(tr("Findings accepted: {n:,}", n=len(rows)), rows):
            self.note.clear()


def _acceptable(findings: list[ListedFinding]) -> list[ListedFinding]:
    """A decision is matched by place, so a finding without one cannot be accepted."""
    return [each for each in findings if not each.is_accepted and not each.place.isEmpty()]
