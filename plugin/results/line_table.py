"""The panel's list of lines."""

from __future__ import annotations

import math
from typing import Any

from qgis.PyQt.QtCore import QAbstractTableModel, QModelIndex, QObject, Qt
from qgis.PyQt.QtGui import QColor

from ...engine.messages import tr
from ...engine.presentation.styles import styles
from ...engine.presentation.templates import load
from ...engine.risk.totals import VERDICTS
from .reading import Line

NAME, LENGTH, LOAD, VERDICT = range(4)
_KEYS = (
    lambda line: line.name.casefold(),
    lambda line: line.metres,
    lambda line: -1 if math.isnan(line.load) else line.load,
    lambda line: line.verdict,
)


class LineTable(QAbstractTableModel):
    """Sorts and filters by itself: a proxy model would call into Python for every comparison."""

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.lines: list[Line] = []
        self.shown: list[Line] = []
        self._verdict, self._text, self._order = "", "", (LOAD, True)
        self._colours = {each.value: QColor(each.colour) for each in styles()["routes"].symbols}
        self._words = dict(zip(VERDICTS, (tr("pass"), tr("protect"), tr("incomplete"))))

    def set_lines(self, lines: list[Line]) -> None:
        """Show other lines."""
        self.lines = lines
        self._refresh()

    def set_filter(self, verdict: str, text: str) -> None:
        """Show only one verdict, and names that hold a text. An empty one lets all through."""
        self._verdict, self._text = verdict, text.casefold()
        self._refresh()

    def sort(self, column: int, order: Any = Qt.SortOrder.AscendingOrder) -> None:
        self._order = (column, order == Qt.SortOrder.DescendingOrder)
        self._refresh()

    def _refresh(self) -> None:
        self.beginResetModel()
        kept = [
            line for line in self.lines if self._verdict in ("", line.verdict) and self._text in line.name.casefold()
        ]
        self.shown = sorted(kept, key=_KEYS[self._order[0]], reverse=self._order[1])
        self.endResetModel()

    def rowCount(self, parent: QModelIndex | None = None) -> int:
        return 0 if parent is not None and parent.isValid() else len(self.shown)

    def columnCount(self, parent: QModelIndex | None = None) -> int:
        return len(_KEYS)

    def headerData(self, section: int, orientation: Any, role: Any = Qt.ItemDataRole.DisplayRole) -> Any:
        if orientation == Qt.Orientation.Horizontal and role == Qt.ItemDataRole.DisplayRole:
            return (tr("Line"), tr("km"), tr("× limit"), tr("Verdict"))[section]
        return None

    def data(self, index: QModelIndex, role: Any = Qt.ItemDataRole.DisplayRole) -> Any:
        line, column = self.shown[index.row()], index.column()
        if role == Qt.ItemDataRole.DisplayRole:
            return (
                line.name,
                f"{line.metres / 1000:,.2f}",
                load(line.load),
                self._words.get(line.verdict, line.verdict),
            )[column]
        if role == Qt.ItemDataRole.TextAlignmentRole and column in (LENGTH, LOAD):
            return int(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        return self._colours.get(line.verdict) if role == Qt.ItemDataRole.DecorationRole and column == VERDICT else None
