"""The ranked list of a study's jobs."""

from __future__ import annotations

import html
from typing import Any

from qgis.PyQt.QtCore import QAbstractTableModel, QModelIndex, QObject, Qt
from qgis.PyQt.QtGui import QColor

from ...engine.messages import tr
from ...engine.presentation.templates import figure
from .stored import StoredProgramme

NUMBER, NAME, YEAR, COST, HOURS = COLUMNS = range(5)
_LATER = "#8c8c8c"  # the jobs beyond the chosen sum, in a light or a dark theme


class JobTable(QAbstractTableModel):
    """Lists the jobs in their order. It words only the rows in view, so their number does not matter."""

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.programme = StoredProgramme([])

    def set_programme(self, programme: StoredProgramme) -> None:
        """List other jobs."""
        self.beginResetModel()
        self.programme = programme
        self.endResetModel()

    def samples(self, column: int) -> list[str]:
        """Return the texts that a column must have room for: its title, and its cells in rows all down the list."""
        jobs = self.programme.jobs
        rows = [*range(len(jobs) - 1, -1, -1 - len(jobs) // 100)]
        rows += [
            max(range(len(jobs)), key=lambda row: getattr(jobs[row], name)) for name in ("cost", "hours_saved") if jobs
        ]
        return [self.headerData(column, Qt.Orientation.Horizontal), *(self.index(row, column).data() for row in rows)]

    def rowCount(self, parent: QModelIndex | None = None) -> int:
        return 0 if parent is not None and parent.isValid() else len(self.programme.jobs)

    def columnCount(self, parent: QModelIndex | None = None) -> int:
        return len(COLUMNS)

    def headerData(self, section: int, orientation: Any, role: Any = Qt.ItemDataRole.DisplayRole) -> Any:
        if orientation == Qt.Orientation.Horizontal and role == Qt.ItemDataRole.DisplayRole:
            return (tr("No."), tr("Name"), tr("Year"), tr("Cost"), tr("Hours"))[section]
        if orientation == Qt.Orientation.Horizontal and role == Qt.ItemDataRole.ToolTipRole and section == HOURS:
            return tr("Customer-hours saved a year, once the jobs before it are built. ≈ marks an estimate.")
        return None

    def data(self, index: QModelIndex, role: Any = Qt.ItemDataRole.DisplayRole) -> Any:
        programme, row, column = self.programme, index.row(), index.column()
        job = programme.jobs[row]
        if role == Qt.ItemDataRole.DisplayRole:
            hours = "≈ " * (job.estimated == 1) + figure(job.hours_saved)
            return (f"{job.job:.0f}", job.name, figure(programme.years[row]), programme.money(job.cost), hours)[column]
        if role == Qt.ItemDataRole.ToolTipRole:
            return "".join(f"<div>{html.escape(line)}</div>" for line in programme.job_text(job, "").splitlines())
        if role == Qt.ItemDataRole.TextAlignmentRole and column != NAME:
            return int(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        return QColor(_LATER) if role == Qt.ItemDataRole.ForegroundRole and row >= programme.count else None
