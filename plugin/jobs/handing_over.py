"""The buttons that hand jobs to a contractor: one job's sheet, the atlas of all sheets, and the tender."""

from __future__ import annotations

from pathlib import Path
from typing import Any, Callable

from qgis.core import QgsApplication, QgsProcessingFeedback, QgsProject, QgsTask
from qgis.PyQt import QtWidgets as widgets
from qgis.PyQt.QtCore import Qt, QUrl, pyqtSignal
from qgis.PyQt.QtGui import QDesktopServices

from ...engine.comparison.scenarios import file_stem
from ...engine.failures import failure_text
from ...engine.interface.algorithms.study import STUDY
from ...engine.io.files.places import free_name
from ...engine.messages import InputError, KeraunicError, tr
from ...engine.runtime.tender import stored_sheets, write_tender
from ...processing_algorithms.base import FeedbackMonitor
from ..notices import notify
from ..printing.atlas import export_sheet, open_atlas
from ..results.group import place_of
from ..steering.steering import StudySteering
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

    def __init__(self, iface: Any, steering: StudySteering) -> None:
        super().__init__()
        self.iface, self.steering = iface, steering
        row = widgets.QHBoxLayout(self)
        row.setContentsMargins(0, 0, 0, 0)
        row.setSpacing(3)

        def button(text: str, tip: str, act: Callable[[], None]) -> widgets.QToolButton:
            row.addWidget(made := widgets.QToolButton(text=text, toolTip=tip))
            made.clicked.connect(lambda: self._hand_over(act))
            return made

        self.sheet_button = button(
            tr("Sheet"), tr("Save the chosen job's sheet as a PDF beside the study, and open it"), self._open_sheet
        )
        self.atlas_button = button(tr("Atlas"), tr("Open the sheets of all jobs as a print layout"), self._open_atlas)
        self.tender_button = button(
            tr("Tender…"),
            tr("Save a workbook without prices: of the chosen job, or else of the jobs up to the chosen sum"),
            self._write_tender,
        )
        self.offer(StoredProgramme([]), None)

    def offer(self, programme: StoredProgramme, job: StoredJob | None) -> None:
        """Take the jobs of the study that the panel shows, and the one that is chosen."""
        self._jobs = programme.jobs[: programme.count] if job is None else [job]
        self.sheet_button.setEnabled(job is not None)
        self.atlas_button.setEnabled(bool(programme.jobs))
        self.tender_button.setEnabled(bool(self._jobs))

    def _hand_over(self, act: Callable[[], None]) -> None:
        """Carry out a button's action. If the study is out of date, ask first: its jobs may be built or forbidden."""
        self.steering.look_again()
        if self.steering.is_behind:
            box, buttons = widgets.QMessageBox, widgets.QMessageBox.StandardButton
            text = tr("The settings or the decisions have changed since this study ran.")
            text += "\n" + tr("Its jobs may no longer be the right ones. Hand them over all the same?")
            if box.warning(self, "Keraunic", text, buttons.Yes | buttons.Cancel, buttons.Cancel) != buttons.Yes:
                return
        try:
            act()
        except KeraunicError as error:
            notify(self.iface, str(error), is_warning=True)

    def _open_sheet(self) -> None:
        """Save the chosen job's sheet as a PDF beside the study, and open it.

        An earlier sheet is never replaced, since it may be the record of what a contractor was given.
        """
        project, place, job = QgsProject.instance(), place_of(self.steering.layer), self._jobs[0]
        folder = place[0].parent if place else Path(project.homePath() or Path.home())
        path = free_name(folder / f"{file_stem(f'job-{job.job:.0f} {job.name}')}.pdf")
        widgets.QApplication.setOverrideCursor(Qt.CursorShape.WaitCursor)
        try:
            export_sheet(project, self.steering.layer, int(job.job), path)
        finally:
            widgets.QApplication.restoreOverrideCursor()
        notify(self.iface, tr("The sheet is in '{path}'.", path=path), is_warning=False)
        QDesktopServices.openUrl(QUrl.fromLocalFile(str(path)))

    def _open_atlas(self) -> None:
        open_atlas(self.iface, self.steering.layer, int(self._jobs[0].job) if self._jobs else 1)

    def _write_tender(self) -> None:
        if (place := place_of(self.steering.layer)) is None:
            raise InputError("A tender needs a study's GeoPackage. Run it from the study panel.")
        jobs = [int(each.job) for each in self._jobs]
        if len(jobs) == 1:
            title, numbers = tr("Tender for job {n}", n=jobs[0]), str(jobs[0])
        else:
            title, numbers = tr("Tender for jobs 1 to {n}", n=jobs[-1]), f"1-{jobs[-1]}"
        proposed = free_name(place[0].with_name(f"{place[0].stem}_tender_{numbers}.xlsx"))
        dialog = widgets.QFileDialog(self, title, str(proposed), "Excel (*.xlsx)")
        dialog.setAcceptMode(widgets.QFileDialog.AcceptMode.AcceptSave)
        dialog.setDefaultSuffix("xlsx")
        if dialog.exec():
            task = TenderWriting(place[0], jobs, Path(dialog.selectedFiles()[0]))
            task.done.connect(lambda text, is_warning: notify(self.iface, text, is_warning))
            keep_alive(task, task.done)
            QgsApplication.taskManager().addTask(task)
        dialog.deleteLater()
