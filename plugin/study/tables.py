"""The catalogue, the costs and the codes, edited in the panel and saved as CSV files."""

from __future__ import annotations

import csv
import html
from pathlib import Path

from qgis.PyQt import QtWidgets as widgets
from qgis.PyQt.QtCore import Qt

from ...engine.io.values import catalogue
from ...engine.io.values.codes import Codes
from ...engine.io.values.costs import read_costs
from ...engine.io.values.tables import TableReader
from ...engine.messages import KeraunicError, Monitor, tr
from ...engine.resources import resource
from ...engine.spatial.sources import TableSource
from .columns import column_help
from .form import plain_label
from .pages import in_panel_words
from .running import context_of, sources_of
from .settings import Settings

Rows = list[list[str]]
# Each table's required columns, its others, and the file that it starts from.
_TABLES = {
    "CATALOGUE": (catalogue.REQUIRED, (*catalogue.OPTIONAL, "note"), "cables.csv"),
    "COSTS": (("measure", "cost"), ("unit", "earth_m", "earth_ohm", "eta", "note"), "costs.csv"),
    "CODES": (("code", "value"), ("field", "note"), ""),
}


def header(name: str) -> list[str]:
    """A table's columns."""
    return [*_TABLES[name][0], *_TABLES[name][1]]


def _reader(settings: Settings) -> TableReader:
    return TableReader(Monitor(), settings.get("TABLE_ENCODING"))


def _source(settings: Settings, name: str) -> TableSource | None:
    values, errors = sources_of({name: settings.get(name)}, context_of(settings.project))
    if errors:
        raise errors[name]
    source: TableSource | None = values[name]
    return source


def read_rows(settings: Settings, name: str) -> Rows:
    """The chosen table, or else the built-in one."""
    required, optional, built_in = _TABLES[name]
    source = _source(settings, name) or (TableSource(built_in, resource(built_in)) if built_in else None)
    rows = _reader(settings).rows(source, name, required, optional) if source else []
    return [[row.text(column) for column in header(name)] for row in rows]


def save_rows(settings: Settings, name: str, rows: Rows) -> Path:
    """Check a table as a study would, and write it beside the project. A table from elsewhere is left alone."""
    reader, sheet = _reader(settings), [header(name), *rows]
    table = TableSource(name, None, [sheet])
    cables = catalogue.read_catalogue(reader, table if name == "CATALOGUE" else _source(settings, "CATALOGUE"))
    if name == "COSTS":
        read_costs(reader, table, cables)
    elif name == "CODES":
        Codes(reader, table, cables)
    path = settings.own_file(f"_lightning_{name.lower()}.csv")
    with path.open("w", encoding="utf-8-sig", newline="") as file:
        # A leading space keeps a spreadsheet from running a cell. Reading drops it.
        guarded = ([" " + cell if cell.startswith(tuple("=+-@")) else cell for cell in row] for row in sheet)
        csv.writer(file, quoting=csv.QUOTE_ALL).writerows(guarded)
    return path


def save_code(settings: Settings, kind: str, code: str, meaning: str) -> Path:
    """Add one meaning to the codes, or change it."""
    others = [row for row in read_rows(settings, "CODES") if not (row[0] == code and row[2] in ("", kind))]
    return save_rows(settings, "CODES", [*others, [code, meaning, kind, ""]])


class TableDialog(widgets.QDialog):
    """Edits one table, and closes only on one that a study can read."""

    def __init__(self, settings: Settings, name: str, parent: widgets.QWidget) -> None:
        rows = read_rows(settings, name)
        super().__init__(parent)
        self.settings, self.name, self.saved = settings, name, ""
        self.setWindowTitle(tr(settings.specs[name].label))
        self.table = widgets.QTableWidget(len(rows), len(header(name)))
        self.table.setHorizontalHeaderLabels(header(name))
        for row, cells in enumerate(rows):
            for column, cell in enumerate(cells):
                self.table.setItem(row, column, widgets.QTableWidgetItem(cell))
        self.table.resizeColumnsToContents()
        self.table.resizeRowsToContents()
        self.table.horizontalHeader().setStretchLastSection(True)
        self._number_rows()
        self.hint, self.message = plain_label(tr("Click a cell to see what its column means.")), plain_label()
        self.hint.setMinimumHeight(2 * self.fontMetrics().height())  # so that the table keeps its size
        self.hint.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.message.setStyleSheet("font-weight: bold")
        self._help = [column_help(name)[each] for each in header(name)]
        for column, text in enumerate(self._help):
            self.table.horizontalHeaderItem(column).setToolTip(f"<p>{html.escape(text)}</p>")
        self.table.currentCellChanged.connect(self._explain)
        if name == "COSTS" and not settings.get(name):
            self.message.setText(tr("These costs are relative examples. Once saved, they count as your own."))
        box = widgets.QDialogButtonBox
        self.buttons = box(box.StandardButton.Save | box.StandardButton.Cancel)
        self.buttons.addButton(tr("Add a Row"), box.ButtonRole.ActionRole).clicked.connect(self._add)
        self.buttons.addButton(tr("Delete the Row"), box.ButtonRole.ActionRole).clicked.connect(self._delete)
        self.buttons.accepted.connect(self._save)
        self.buttons.rejected.connect(self.reject)
        column = widgets.QVBoxLayout(self)
        for each in (self.table, self.hint, self.message, self.buttons):
            column.addWidget(each)
        self.resize(900, 520)

    def _explain(self, _row: int, column: int, *_: int) -> None:
        if column >= 0:
            self.hint.setText(self._help[column])

    def _number_rows(self) -> None:
        """Number the rows as error messages do, which count the header too."""
        self.table.setVerticalHeaderLabels([str(row + 2) for row in range(self.table.rowCount())])

    def _add(self) -> None:
        self.table.insertRow(self.table.rowCount())
        self.table.setCurrentCell(self.table.rowCount() - 1, 0)
        self.table.setFocus()
        self._number_rows()

    def _delete(self) -> None:
        self.table.removeRow(self.table.currentRow())
        self._number_rows()

    def _save(self) -> None:
        self.buttons.setFocus()  # ends the edit of a cell
        columns = range(self.table.columnCount())
        items = [[self.table.item(row, column) for column in columns] for row in range(self.table.rowCount())]
        rows = [["" if item is None else item.text().strip() for item in row] for row in items]
        try:
            self.saved = str(save_rows(self.settings, self.name, rows))
        except (KeraunicError, OSError) as error:
            self.message.setText(in_panel_words(str(error)))
        else:
            self.accept()
