"""The panel's list of lines."""

from __future__ import annotations

import html
import math
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
from qgis.PyQt import QtWidgets as widgets
from qgis.PyQt.QtCore import QAbstractTableModel, QModelIndex, QObject, Qt
from qgis.PyQt.QtGui import QColor, QFont

from ...engine.arrays import floats
from ...engine.languages import local_marks
from ...engine.messages import tr
from ...engine.presentation.range_summary import hinge_words
from ...engine.presentation.standby_summary import StandbyCounts
from ...engine.presentation.styles import styles, verdict_symbols
from ...engine.presentation.templates import figure, load
from ...engine.risk.totals import VERDICTS
from .reading import Line

NAME, LOAD, GOVERNS, PLANNED, LENGTH, VERDICT, RANGE, ALONE = range(8)
_KEYS = (
    lambda line: line.name.casefold(),
    lambda line: -1 if math.isnan(line.load) else line.load,
    lambda line: line.governs,
    lambda line: -1 if math.isnan(line.load_plan) else line.load_plan,
    lambda line: line.metres,
    lambda line: line.verdict,
    lambda line: (bool(line.hinges_on), -1 if math.isnan(line.high) else line.high),
    lambda line: line.load_alone if line.has_standby and line.load_alone >= 0 else -1,
)


def headline(lines: Sequence[Line]) -> str:
    """How many lines fail, and how many have no verdict."""
    counts = Counter(line.verdict for line in lines)
    if any(line.is_route for line in lines):
        text = tr("Routes on a line that is over the limit: {over:,} of {n:,}.", over=counts["protect"], n=len(lines))
    else:
        text = tr("Lines over the limit: {over:,} of {n:,}.", over=counts["protect"], n=len(lines))
    return f"{text} {tr('Incomplete: {n:,}.', n=counts['incomplete'])}" if counts["incomplete"] else text


def meeting_warning(lines: Sequence[Line]) -> str:
    """Return the warning that lines which were judged apart meet end to end, or an empty text if none do."""
    if not (count := sum(line.meets for line in lines)):
        return ""
    return tr(
        "{n:,} lines meet others end to end, and each is judged alone, so it may pass where the whole line fails. "
        "To judge whole lines, give the exchanges to a study, or when you write results onto the routes.",
        n=count,
    )


def standby_headline(lines: Sequence[Line]) -> str:
    """Return what the verdicts owe to standby ways, or an empty text if no line has one."""
    values = floats([(line.standby, line.load, line.load_alone) for line in lines if line.has_standby])
    return "".join(StandbyCounts.of(*values.reshape(-1, 3).T).sentences())


def _standby_sentence(line: Line) -> str:
    """Return the length of a line's standby and its load without that, or an empty text if it has none."""
    if not line.has_standby:
        return ""
    return tr(
        "That counts on a standby of {km} km. Without it: {load} × the limit",
        km=figure(line.standby / 1000),
        load=load(line.load_alone),
    )


def plan_headline(lines: Sequence[Line]) -> str:
    """Return how many lines still fail with the plan, and how many have no verdict. It is empty without a plan."""
    counts = Counter(line.verdict_plan for line in lines if line.verdict_plan)
    text = tr("Over the limit with the plan: {n:,}.", n=counts["protect"]) if counts else ""
    return f"{text} {tr('Incomplete: {n:,}.', n=counts['incomplete'])}" if counts["incomplete"] else text


def range_headline(lines: Sequence[Line]) -> str:
    """How many verdicts are in doubt; empty without a range."""
    if not any(line.high > line.low for line in lines):
        return ""
    return tr("Verdicts in doubt: {n:,}.", n=sum(bool(line.hinges_on) for line in lines))


def shared_start(lines: Sequence[Line]) -> str:
    """Return how names begin if all lines have one exchange, such as "Centre → ". A narrow list leaves it out."""
    exchanges = {line.exchange for line in lines} - {""}
    return f"{exchanges.pop()} → " if len(exchanges) == 1 else ""


def _briefly(value: float) -> str:
    """An end of a range, with few digits, which leaves the names their room."""
    return local_marks(f"{value:.{0 if value >= 10 else 1 if abs(value - 1) >= 0.1 and value >= 0.1 else 2}f}")


def list_view(model: QAbstractTableModel, widest: int) -> widgets.QTableView:
    """Return a compact table in which one whole row is chosen at a time. The column `widest` takes the spare width."""
    table = widgets.QTableView(showGrid=False, wordWrap=False, alternatingRowColors=True)
    table.setModel(model)
    table.setSelectionBehavior(widgets.QAbstractItemView.SelectionBehavior.SelectRows)
    table.setSelectionMode(widgets.QAbstractItemView.SelectionMode.SingleSelection)
    table.verticalHeader().hide()
    table.verticalHeader().setDefaultSectionSize(table.fontMetrics().height() + 3)
    table.horizontalHeader().setHighlightSections(False)
    table.horizontalHeader().setResizeContentsPrecision(50)
    table.horizontalHeader().setSectionResizeMode(widest, widgets.QHeaderView.ResizeMode.Stretch)
    return table


class LineTable(QAbstractTableModel):
    """Sorts and filters by itself: a proxy model would call into Python for every comparison."""

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.lines: list[Line] = []
        self.shown: list[Line] = []
        self._start = ""
        self._verdict, self._text, self._order = "", "", (LOAD, True)
        self._colours = [QColor(each.colour) for each in styles()["routes"].symbols]
        self._words = dict(zip(VERDICTS, (tr("pass"), tr("protect"), tr("incomplete"))))
        self._words.update(direct=tr("direct"), structures=tr("structures"), induced=tr("induced"))

    def set_lines(self, lines: list[Line]) -> None:
        """Show other lines."""
        self.lines, self._start = lines, shared_start(lines)
        self._refresh()

    def set_filter(self, verdict: str, text: str) -> None:
        """Show only one verdict, and lines whose name, last route or exchange holds a text. Empty lets all through."""
        self._verdict, self._text = verdict, text.casefold()
        self._refresh()

    def sort(self, column: int, order: Any = Qt.SortOrder.AscendingOrder) -> None:
        self._order = (column, order == Qt.SortOrder.DescendingOrder)
        self._refresh()

    def _refresh(self) -> None:
        self.beginResetModel()
        kept = [
            line
            for line in self.lines
            if self._verdict in ("", line.verdict)
            and self._text in f"{line.name}\n{line.key}\n{line.exchange}".casefold()
        ]
        self.shown = sorted(kept, key=_KEYS[self._order[0]], reverse=self._order[1])
        self.endResetModel()

    def rowCount(self, parent: QModelIndex | None = None) -> int:
        return 0 if parent is not None and parent.isValid() else len(self.shown)

    def columnCount(self, parent: QModelIndex | None = None) -> int:
        return len(_KEYS)

    def headerData(self, section: int, orientation: Any, role: Any = Qt.ItemDataRole.DisplayRole) -> Any:
        if orientation == Qt.Orientation.Horizontal and role == Qt.ItemDataRole.DisplayRole:
            titles = (tr("Line"), tr("× limit"), tr("Mainly"), tr("With plan"), tr("km"), tr("Verdict"), tr("Range"))
            return (*titles, tr("Alone"))[section]
        if orientation == Qt.Orientation.Horizontal and role == Qt.ItemDataRole.ToolTipRole and section == ALONE:
            return tr("Risk without a standby (× limit)")
        return None

    def data(self, index: QModelIndex, role: Any = Qt.ItemDataRole.DisplayRole) -> Any:
        line, column = self.shown[index.row()], index.column()
        if role == Qt.ItemDataRole.DisplayRole:
            return (
                line.name.removeprefix(self._start),
                load(line.load),
                self._words.get(line.governs, line.governs),
                load(line.load_plan),
                figure(line.metres / 1000),
                self._words.get(line.verdict, line.verdict),
                "" if math.isnan(line.low) else f"{_briefly(line.low)}–{_briefly(line.high)}",
                load(line.load_alone) if line.has_standby else "",
            )[column]
        if role == Qt.ItemDataRole.ToolTipRole:
            exchange = tr("From exchange {name}", name=line.exchange) if line.exchange else ""
            verdict = self._words.get(line.verdict, line.verdict)
            rows = (line.name, exchange, verdict, line.why, _standby_sentence(line), hinge_words().get(line.hinges_on))
            return "".join(f"<div>{html.escape(row)}</div>" for row in rows if row)
        if role == Qt.ItemDataRole.FontRole and column == RANGE and line.hinges_on:
            font = QFont()
            font.setBold(True)
            return font
        if role == Qt.ItemDataRole.TextAlignmentRole and column in (LENGTH, LOAD, PLANNED, RANGE, ALONE):
            return int(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        if role == Qt.ItemDataRole.DecorationRole and column == NAME and line.verdict in VERDICTS:
            return self._colours[verdict_symbols(np.array([VERDICTS.index(line.verdict)]), floats([line.load]))[0]]
        return None
