"""The buttons that hand jobs to a contractor: one job's sheet, the atlas of all sheets, and the tender."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsApplication, QgsProcessingFeedback, QgsTask, QgsVectorLayer
from qgis.PyQt import QtWidgets as widgets
from qgis.PyQt.QtCore import pyqtSignal

from ...engine.failures import failure_text
from ...engine.interface.algorithms.study import STUDY
from ...engine.messages import KeraunicError, tr
from ...engine.runtime.tender import stored_sheets, write_tender
from ...processing_algorithms.base import FeedbackMonitor
from ..notices import notify
from ..printing.atlas import ask_and_export, open_atlas
from ..results.group import place_of
from ..study.running import keep_alive
from .stored import StoredJob, StoredProgramme


class TenderWriting(QgsTask):
    """Writes some jobs of a package to a workbook in the background."""

    done = pyqtSignal(str, bool)  # what to tell the user, and whether that is a warning

    def __init__(self, package: Path, jobs: list[int], path: Path) -> None:
        super().__init__(tr("Writing the tender"), QgsTask.Flag.CanCancel | QgsTask.Flag.CancelWithoutPrompt)
        self._package, self._jobs, self._path = package, jobs, path
        self._feedback, self._message = QgsProcessingFeedback(False), tr("Cancelled. No result was written.")

    def cancel(self) -> None:
        self._feedback.cancel()
        super().cancel()

    def run(self) -> bool:
        try:
            write_tender(self._path, stored_sheets(self._package, self._jobs), FeedbackMonitor(self._feedback, STUDY))
        except Exception as error:
            if not self._feedback.isCanceled():
                self._message = str(error) if isinstance(error, KeraunicError) else failure_text(error)
            return False
        self._message = tr("The tender is in '{path}'. Jobs: {n:,}.", path=self._path, n=len(self._jobs))
        return True

    def finished(self, succeeded: bool) -> None:
        self.done.emit(self._message, not succeeded)


class HandingOver(widgets.QWidget):
    """A row of three buttons, which act on what `offer` was last given."""

    def __init__(self, iface: Any) -> None:
        super().__init__()
        self.iface = iface
        self.sheet_button, self.atlas_button, self.tender_button = (
            widgets.QToolButton(text=text, toolTip=tip)
            for text, tip in (
                (tr("Sheet…"), tr("Save the chosen job's sheet as a PDF, over your own background map")),
                (tr("Atlas"), tr("Open the sheets of all jobs as a print layout")),
                (tr("Tender…"), tr("Save the works of the jobs up to the chosen sum as a workbook, without prices")),
            )
        )
        self.sheet_button.clicked.connect(lambda: ask_and_export(iface, self._layer, [self._number]))
        self.atlas_button.clicked.connect(self._open_atlas)
        self.tender_button.clicked.connect(self._write_tender)
        row = widgets.QHBoxLayout(self)
        row.setContentsMargins(0, 0, 0, 0)
        row.setSpacing(3)
        for button in (self.sheet_button, self.atlas_button, self.tender_button):
            row.addWidget(button)
        self.offer(None, StoredProgramme([]), None)

    def offer(self, layer: QgsVectorLayer | None, programme: StoredProgramme, job: StoredJob | None) -> None:
        """Take any layer of a study, its jobs, and the one that is chosen."""
        self._layer, self._programme, self._number = layer, programme, int(job.job) if job else 1
        self.sheet_button.setEnabled(job is not None)
        self.atlas_button.setEnabled(bool(programme.jobs))
        self.tender_button.setEnabled(programme.count > 0)

    def _open_atlas(self) -> None:
        try:
            open_atlas(self.iface, self._layer, self._number)
        except KeraunicError as error:
            notify(self.iface, str(error), is_warning=True)

    def _write_tender(self) -> None:
        if (place := place_of(self._layer)) is None:
            notify(self.iface, tr("A tender needs a study's GeoPackage. Run it from the study panel."), is_warning=True)
            return
        jobs = [int(each.job) for each in self._programme.jobs[: self._programme.count]]
        proposed = place[0].with_name(f"{place[0].stem}_tender_1-{jobs[-1]}.xlsx")
        title = tr("Tender for jobs 1 to {n}", n=jobs[-1])
        dialog = widgets.QFileDialog(self, title, str(proposed), "Excel (*.xlsx)")
        dialog.setAcceptMode(widgets.QFileDialog.AcceptMode.AcceptSave)
        dialog.setDefaultSuffix("xlsx")
        if dialog.exec():
            task = TenderWriting(place[0], jobs, Path(dialog.selectedFiles()[0]))
            task.done.connect(lambda text, is_warning: notify(self.iface, text, is_warning))
            keep_alive(task, task.done)
            QgsApplication.taskManager().addTask(task)
        dialog.deleteLater()
