"""The list of a project's decisions, from which any can be looked at or removed."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from qgis.core import QgsDistanceArea, QgsProject
from qgis.PyQt import QtWidgets as widgets
from qgis.PyQt.QtCore import QSize, Qt
from qgis.PyQt.QtGui import QColor

from ...engine.io.values.text import as_text
from ...engine.messages import tr
from ...engine.presentation.styles import GREY, styles
from ...engine.presentation.words import measure_name
from ..results.highlight import Highlight
from .picks import length_text
from .steering import StudySteering
from .store import OwnRow
from .tables import ALONG, AT_SITES


def decision_words(values: Mapping[str, Any]) -> str:
    """Return a decision's action and its subject in plain words, such as "Forbidden: Steel tube"."""
    action, measure, finding = (as_text(values.get(name)) for name in ("action", "measure", "finding"))
    labels = {each.value: each.label for name in (AT_SITES, "findings") for each in styles()[name].symbols}
    subject = labels.get(finding, finding) if action == "accept" else measure_name(measure)
    subject = subject or (tr("Anything") if action == "forbid" else "")
    label = labels.get(action, action) or tr("(empty)")
    return tr("{action}: {subject}", action=label, subject=subject) if subject else label


def _length_of(rows: list[OwnRow]) -> str:
    """Return how long some lines of one layer are, which tells decisions apart. Points and polygons give ""."""
    ruler = QgsDistanceArea()
    ruler.setSourceCrs(rows[0].crs, QgsProject.instance().transformContext())
    ruler.setEllipsoid("WGS84")
    metres = sum(ruler.measureLength(row.shape) for row in rows if row.table == ALONG and not row.shape.area())
    return length_text(metres) if metres > 0 else ""


class DecisionList(widgets.QWidget):
    """Lists the decisions, the latest first. Built devices or accepted findings that read alike are one item."""

    def __init__(self, steering: StudySteering, highlight: Highlight) -> None:
        super().__init__()
        self.steering, self.highlight = steering, highlight
        self.groups: list[list[OwnRow]] = []
        self.title = widgets.QLabel(tr("My decisions"))
        self.remove_button = widgets.QToolButton(text=tr("Remove"), enabled=False)
        self.remove_button.clicked.connect(lambda: steering.remove(self._selected()))
        self.list = widgets.QListWidget(alternatingRowColors=True, uniformItemSizes=True)
        self.list.setSelectionMode(widgets.QAbstractItemView.SelectionMode.ExtendedSelection)
        self.list.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.list.setIconSize(QSize(12, 12))
        self.list.setMinimumHeight(2 * self.fontMetrics().height())
        self.list.itemSelectionChanged.connect(self._show_state)
        self.list.clicked.connect(self._go_to)
        grid = widgets.QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setSpacing(3)
        grid.addWidget(self.title, 0, 0)
        grid.addWidget(self.remove_button, 0, 1)
        grid.addWidget(self.list, 1, 0, 1, 2)
        steering.changed.connect(self._show_state)

    def read(self) -> None:
        """List the decisions as the layers hold them now."""
        rows = [row for table in (AT_SITES, ALONG) for row in self.steering.store.rows(table)]
        groups: dict[tuple[str, str, int], list[OwnRow]] = {}
        number = 0
        for row in reversed(rows):
            is_routine = row.table == AT_SITES and row.values.get("action") in ("accept", "built")
            texts = decision_words(row.values), as_text(row.values.get("note"))
            # One decision in a shared trench is several rows in a run, each of which names another route.
            names = [each.values.get("line") for each in groups.get((*texts, number), ())]
            number += row.table == AT_SITES or not names or row.values.get("line") in names
            groups.setdefault((*texts, -1 if is_routine else number), []).append(row)
        colours = {each.value: each.colour for each in styles()[AT_SITES].symbols}
        self.list.clear()
        self.groups = list(groups.values())
        for (words, note, _), group in groups.items():
            is_counted = len(group) > 1 and group[0].table == AT_SITES
            text = tr("{label} ({n:,})", label=words, n=len(group)) if is_counted else words
            parts = text, _length_of(group), " ".join(note.split())
            item = widgets.QListWidgetItem(" · ".join(filter(None, parts)), self.list)
            item.setData(Qt.ItemDataRole.DecorationRole, QColor(colours.get(group[0].values.get("action"), GREY)))

    def _selected(self) -> list[OwnRow]:
        return [row for index in self.list.selectedIndexes() for row in self.groups[index.row()]]

    def _show_state(self) -> None:
        self.remove_button.setEnabled(self.steering.is_ready and bool(self.list.selectedIndexes()))

    def _go_to(self, index: Any) -> None:
        row = self.groups[index.row()][0]
        self.highlight.clear()
        if row.shape.isEmpty():
            return
        if row.table == ALONG and not row.shape.area():
            self.highlight.outline([each.shape for each in self.groups[index.row()]], row.crs, zoom=True)
        else:
            self.highlight.go_to(row.shape.centroid().asPoint(), row.crs)
