"""How the inputs are read: a field's values, and the range of a quantity."""

from __future__ import annotations

from qgis.core import QgsApplication
from qgis.PyQt import QtWidgets as widgets
from qgis.PyQt.QtCore import Qt, pyqtSignal

from ...engine.messages import tr
from ...engine.presentation.words import measure_name
from ...engine.runtime.preview import Spread, Value
from ...engine.standards.protection import MEASURES
from .editors import List

MOST_VALUES = 40  # a field with more holds no codes
ROWS_IN_VIEW = 6


def meanings_of(kind: str, cables: list[str]) -> list[tuple[str, str]]:
    """What a code may mean: in words, and as a CODES table writes it."""
    if kind == "cable":
        return [(name, name) for name in cables]
    if kind == "protection":
        return [(tr("none"), "none"), *((measure_name(name), name) for name in MEASURES)]
    words = (tr("buried"), tr("aerial"), tr("mixed"), tr("radio"), tr("submarine"))
    return list(zip(words, ("buried", "aerial", "mixed", "radio", "submarine")))


class ValueTable(widgets.QTableWidget):
    """A field's values with their kilometres, unknown ones first, each with a list of meanings."""

    mapped = pyqtSignal(str, str, str)  # the kind of field, the code and its meaning

    def __init__(self, kind: str) -> None:
        super().__init__(0, 3)
        self.kind = kind
        self._shown: tuple[list[Value], list[str]] = ([], [])
        self.setHorizontalHeaderLabels([tr("Value"), "km", tr("Read as")])
        self.setEditTriggers(widgets.QAbstractItemView.EditTrigger.NoEditTriggers)
        self.setSelectionMode(widgets.QAbstractItemView.SelectionMode.NoSelection)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 7)
        modes = widgets.QHeaderView.ResizeMode
        for column, mode in enumerate((modes.Stretch, modes.ResizeToContents, modes.Stretch)):
            self.horizontalHeader().setSectionResizeMode(column, mode)
        self.hide()

    def show_values(self, values: list[Value], cables: list[str]) -> None:
        """Replace the rows, unless they are the same."""
        if (values, cables) == self._shown:
            return
        self._shown = (values, cables)
        values = sorted(values, key=lambda value: not (value.text and value.meaning is None))[:MOST_VALUES]
        self.setRowCount(0)
        self.setRowCount(len(values))
        for row, value in enumerate(values):
            name = widgets.QTableWidgetItem(value.text or tr("(empty)"))
            length = widgets.QTableWidgetItem(tr("{km:,.1f}", km=value.km))
            length.setTextAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
            self.setItem(row, 0, name)
            self.setItem(row, 1, length)
            if not value.text:
                blank = tr("none") if self.kind == "protection" else tr("by default")
                self.setItem(row, 2, widgets.QTableWidgetItem(blank))
                continue
            if value.meaning is None:
                name.setIcon(QgsApplication.getThemeIcon("/mIconWarning.svg"))
            self.setCellWidget(row, 2, self._list(value, cables))
        rows = self.verticalHeader().defaultSectionSize() * min(len(values), ROWS_IN_VIEW)
        self.setFixedHeight(self.horizontalHeader().sizeHint().height() + rows + 2 * self.frameWidth())
        self.setVisible(bool(values))

    def _list(self, value: Value, cables: list[str]) -> List:
        choices = List()
        unknown = [(tr("Choose…"), "")] if value.meaning is None else []
        choices.fill([*unknown, *meanings_of(self.kind, cables)], value.meaning or "")
        choices.activated.connect(
            lambda _: choices.currentData() and self.mapped.emit(self.kind, value.text, choices.currentData())
        )
        return choices


def _range(bounds: tuple[float, float]) -> str:
    low, high = (tr("{n:,.0f}", n=each) if each >= 100 else tr("{n:.3g}", n=each) for each in bounds)
    return low if low == high else f"{low}–{high}"


def spread_text(name: str, spread: Spread | None) -> str:
    """The range along the routes in the chosen unit, and as Ng or ρ if that differs."""
    if spread is None:
        return ""
    given, converted = _range(spread.given), _range(spread.converted)
    lines = [tr("Along the routes: {range} {unit}", range=given, unit=spread.unit)]
    if given != converted:
        lines.append(f"Ng = {converted}" if name == "NG" else f"ρ = {converted} Ω·m")
    if spread.missing_km >= 0.005:
        lines.append(tr("No value along {km:,.2f} km", km=spread.missing_km))
    return "\n".join(lines)
