"""The study panel: the pages, what is wrong with them, and the buttons."""

from __future__ import annotations

import sqlite3
from pathlib import Path
from typing import Any

from qgis.core import QgsApplication, QgsProject
from qgis.gui import QgsDockWidget, QgsFileWidget
from qgis.PyQt import QtWidgets as widgets
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QSize, Qt, QTimer, QUrl, pyqtSignal
from qgis.PyQt.QtGui import QDesktopServices

from ...engine.io.files.staging import write_failure
from ...engine.messages import KeraunicError, tr
from ...engine.runtime.hand_edits import edited_copy
from ...engine.runtime.preview import InputFault, Preview
from ..notices import notify
from ..results.edits import result_layers
from ..results.group import load_study, remove_study
from ..steering.store import DecisionStore
from .editors import TableEditor
from .form import Form, plain_label
from .guarding import EditsAnswer, clear_the_way, hold_results, project_faults
from .headline import StudyHeadline
from .homes import profile_tail
from .outdated import inputs_hash, note_run, outdated_warning
from .pages import first_named, in_panel_words
from .running import Look, StudyRun, keep_alive
from .settings import Settings
from .tables import TableDialog, save_code

_CHANGES = ("layerModified", "afterRollBack", "subsetStringChanged", "updatedFields", "crsChanged", "nameChanged")


class StudyPanel(QgsDockWidget):
    """Reads the project only while it is visible."""

    started = pyqtSignal(object)  # a run
    studied = pyqtSignal(object)  # the group of results
    reloaded = pyqtSignal()  # the settings, or a layer that they name, may have changed

    def __init__(self, iface: Any) -> None:
        super().__init__(tr("Lightning Study"), iface.mainWindow())
        self.setObjectName("KeraunicStudy")
        self.iface, self.project = iface, QgsProject.instance()
        self.settings, self.store = Settings(self.project), DecisionStore(self.project, self)
        self._failure = ""  # why the last run gave no results
        self._copy = Path()  # where the run keeps the earlier results, if they were edited
        self._ran_with = ""  # the hash of the inputs with which the run began
        self.preview: Preview | None = None  # None while the inputs are being checked
        self.run: StudyRun | None = None
        self.dialog: TableDialog | None = None
        self._look: Look | None = None
        self._watched: list[Any] = []
        self._later = QTimer(self, singleShot=True, interval=300)
        self._later.timeout.connect(self.reload)
        self.form = Form(self.settings, iface.mapCanvas())
        self._build()
        for name, editor in self.form.editors.items():
            editor.changed.connect(self.choose)
            if isinstance(editor, TableEditor):
                editor.edit.clicked.connect(lambda _, name=name: self._edit(name))
        for table in self.form.values.values():
            table.mapped.connect(self._map)
        self._links = [
            (self.project.layersAdded, self._soon),
            (self.project.layersRemoved, self._soon),
            (self.project.readProject, self._soon),
            (self.project.projectSaved, self._soon),
            (self.project.cleared, self._start_afresh),
            (self.project.fileNameChanged, self._cancel),  # The run would write to the files of the old name.
            (self.visibilityChanged, self._soon),
        ]
        for signal, slot in self._links:
            signal.connect(slot)

    def _build(self) -> None:
        self.destination = QgsFileWidget()
        self.destination.setStorageMode(QgsFileWidget.StorageMode.SaveFile)
        self.destination.setFilter("GeoPackage (*.gpkg)")
        self.destination.fileChanged.connect(self._redirect)
        self.whereabouts = plain_label()
        self.whereabouts.setSizePolicy(widgets.QSizePolicy.Policy.Ignored, widgets.QSizePolicy.Policy.Preferred)
        self.form.forms[-1].addRow(tr("Results"), self.destination)
        self.form.forms[-1].addRow(self.whereabouts)
        self.problems = widgets.QListWidget(wordWrap=True, resizeMode=widgets.QListView.ResizeMode.Adjust, spacing=1)
        self.problems.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.problems.setVerticalScrollMode(widgets.QAbstractItemView.ScrollMode.ScrollPerPixel)
        self.problems.setTextElideMode(Qt.TextElideMode.ElideNone)
        self.problems.setIconSize(QSize(self.fontMetrics().height(), self.fontMetrics().height()))
        self.problems.itemClicked.connect(lambda item: self.form.go_to(item.data(Qt.ItemDataRole.UserRole)))
        self.status, self.headline = plain_label(), StudyHeadline()
        self.verdict = self.headline.verdict
        self.progress = widgets.QProgressBar()
        self.run_button = widgets.QPushButton(QgsApplication.getThemeIcon("/mActionStart.svg"), tr("Run"))
        self.cancel_button = widgets.QPushButton(tr("Cancel"))
        self.report_button = widgets.QPushButton(tr("Open the Report"))
        self.run_button.clicked.connect(lambda: self.start())
        self.cancel_button.clicked.connect(self._cancel)
        self.report_button.clicked.connect(self._open_report)
        buttons = widgets.QHBoxLayout()
        for button in (self.run_button, self.cancel_button, self.report_button):
            buttons.addWidget(button)
        body = widgets.QWidget(minimumWidth=25 * self.fontMetrics().height())
        column = widgets.QVBoxLayout(body)
        column.setContentsMargins(4, 4, 4, 4)
        column.addWidget(self.form, 1)
        for each in (self.problems, self.headline, self.status, self.progress):
            column.addWidget(each)
        column.addLayout(buttons)
        self.setWidget(body)
        self._show_state()

    def release(self) -> None:
        """Let go of the project, before being deleted."""
        for signal, slot in self._links:
            signal.disconnect(slot)
        self._watch([])
        self._stop()

    def _stop(self) -> None:
        self._stop_looking()
        if self.run is not None:
            self.run.ended.disconnect(self._end)
            self.run.cancel()
            self.run = None

    def _start_afresh(self) -> None:
        """Another project must not get this one's results."""
        self._stop()
        self._failure = ""
        self.headline.say()
        self._soon()

    def _soon(self, *_: Any) -> None:
        self._stop_looking()
        self.preview = None
        self._later.start()

    def _stop_looking(self) -> None:
        if self._look is not None:
            self._look.done.disconnect(self._show_preview)
            self._look.cancel()
            self._look = None

    def reload(self) -> None:
        """Show the project's settings, and check them in the background."""
        self._later.stop()
        self._stop_looking()
        if not self.isUserVisible():  # behind the results panel, a check would only delay the new plan
            return
        self.settings.load()
        self.form.refresh()
        self._show_destination()
        self._show_headline()
        inputs = [self.project.mapLayer(str(value)) for value in self.settings.parameters().values()]
        self._watch([*inputs, *(layer for _, layer in result_layers(self.project, self.settings.package))])
        self.preview = None
        self._look = look = Look(self.settings.parameters(), self.project)
        keep_alive(look, look.done)
        look.done.connect(self._show_preview)
        QgsApplication.taskManager().addTask(look)
        self._show_state()
        self.reloaded.emit()

    def _watch(self, layers: list[Any]) -> None:
        """Check again when one of these layers changes."""
        for join, group in (("disconnect", self._watched), ("connect", layers)):
            alive = [layer for layer in group if layer is not None and not sip.isdeleted(layer)]
            for signal in (getattr(layer, name) for layer in alive for name in _CHANGES if hasattr(layer, name)):
                getattr(signal, join)(self._soon)
        self._watched = layers

    def choose(self, name: str, value: Any) -> None:
        """Take one value from the user."""
        self.settings.load()
        self.settings.choose(name, value)
        self._failure = ""
        self.form.refresh()
        self._soon()
        self._show_state()

    def _show_destination(self) -> None:
        self.destination.blockSignals(True)
        self.destination.setFilePath(self.settings.path("package"))
        self.destination.blockSignals(False)
        self.destination.lineEdit().setPlaceholderText(self.settings.package.name)
        text = tr("Each run replaces this GeoPackage and its report, in {folder}", folder=self.settings.package.parent)
        if not self.project.fileName() and not self.settings.path("package"):
            text = tr("The project is not saved, so results go to your QGIS profile. Save it to have them beside it.")
        self.whereabouts.setText(text)

    def _redirect(self, path: str) -> None:
        self.settings.set_path("package", Path(self.project.homePath() or Path.home(), path) if path else "")
        if not self.destination.lineEdit().hasFocus():
            self._show_destination()

    def _show_preview(self, found: Preview | None) -> None:
        self._look, self.preview = None, found or Preview()
        own = {each.parameter: each for each in project_faults(self.settings)}
        self.preview.faults = [*own.values(), *(each for each in self.preview.faults if each.parameter not in own)]
        self.form.show_preview(self.preview)
        self._list(self.preview.faults, self.preview.warnings)
        self._show_state()

    def _list(self, problems: list[InputFault], warnings: list[str]) -> None:
        self.problems.clear()
        rows = [("/mIconCritical.svg", each) for each in problems]
        rows += [("/mIconWarning.svg", InputFault(first_named(text), text)) for text in warnings]
        for icon, problem in rows:
            text = in_panel_words(problem.text)
            item = widgets.QListWidgetItem(QgsApplication.getThemeIcon(icon), text, self.problems)
            item.setData(Qt.ItemDataRole.UserRole, problem.parameter)
        # Mere warnings leave more room for the page.
        lines = min(3 * len(rows), 8 if problems else 5)
        self.problems.setFixedHeight(lines * self.fontMetrics().height() + 8)

    def _show_state(self) -> None:
        is_running = self.run is not None
        faults = len(self.preview.faults) if self.preview else 0
        self.form.setEnabled(not is_running)
        self.run_button.setVisible(not is_running)
        self.cancel_button.setVisible(is_running)
        self.progress.setVisible(is_running)
        self.problems.setVisible(self.problems.count() > 0)
        self.report_button.setEnabled(not is_running and Path(self.settings.path("last_report")).is_file())
        if is_running:
            return
        if self.preview is None:
            self.status.setText(tr("Checking the inputs…"))
        elif faults:
            self.status.setText(tr("Problems to mend: {n}. Click one to go there.", n=faults))
        else:
            self.status.setText(tr("Ready to run."))

    def _complain(self, name: str, error: object) -> None:
        self._list([InputFault(name, str(error))], [])
        self._show_state()

    def _map(self, kind: str, code: str, meaning: str) -> None:
        try:
            self.choose("CODES", str(save_code(self.settings, kind, code, meaning)))
        except (KeraunicError, OSError) as error:
            self._complain("CODES", error)

    def _edit(self, name: str) -> None:
        try:
            self.dialog = dialog = TableDialog(self.settings, name, self)
        except KeraunicError as error:
            self._complain(name, error)
            return
        dialog.accepted.connect(lambda: self.choose(name, dialog.saved))
        dialog.finished.connect(dialog.deleteLater)
        dialog.open()

    def start(self) -> StudyRun | None:
        """Run the study with the project's settings, and return the run.

        Return None if the user cancels, or if the run cannot begin. The user is told why, also when the panel is
        hidden. Run is never disabled: a layer may have been mended since it was checked.
        """
        if self.run is not None:
            return None
        try:
            self.store.restore()
            self.settings.load(proposing=False)
            if faults := project_faults(self.settings):
                self._fail(faults[0].text)
                return None
            if (answer := clear_the_way(self.settings, self.store, self.iface.mainWindow())) is EditsAnswer.CANCEL:
                return None
            self.settings.load()
            parameters = {**self.settings.parameters(), **self.settings.outputs()}
            self._ran_with = inputs_hash(self.store, self.settings)
        except KeraunicError as error:
            self._fail(str(error))
            return None
        except (OSError, sqlite3.Error) as error:
            self._fail(str(write_failure("OUTPUT_PACKAGE", self.settings.package, error)))
            return None
        self._later.stop()
        self._failure, self._copy = "", edited_copy(self.settings.package)
        self.run = run = StudyRun(parameters, self.project)
        hold_results(run, self.settings, answer)
        run.ended.connect(self._end)
        keep_alive(run, run.ended)
        run.feedback.staged.connect(self.status.setText)
        run.feedback.progressChanged.connect(self._advance)
        self.progress.setValue(0)
        self.headline.say()
        self._show_state()
        self.started.emit(run)
        run.start()
        return self.run

    def _fail(self, text: str) -> None:
        """Say why there are no new results, until the next run or the next change of a setting."""
        self._failure = in_panel_words(text)
        self._show_headline()
        if not self.isUserVisible():
            notify(self.iface, self._failure, is_warning=True)

    def _show_headline(self) -> None:
        if self._failure or self.run is not None:
            self.headline.say(self._failure)
        else:
            self.headline.show_study(
                self.project, Path(self.settings.path("last_package")), outdated_warning(self.store)
            )

    def _advance(self, percent: float) -> None:
        self.progress.setValue(int(percent))

    def _cancel(self) -> None:
        if self.run is not None:
            self.run.cancel()

    def _end(self, results: dict[str, Any]) -> None:
        run, self.run = self.run, None
        if run is None:
            return
        if results:
            self._deliver(results)
        elif run.feedback.isCanceled():
            self._failure = tr("Cancelled. No result was written.")
        else:
            self._fail("\n".join(run.feedback.errors[:1]))
        self._show_headline()
        self._soon()
        self._show_state()

    def _deliver(self, results: dict[str, Any]) -> None:
        package = Path(results["OUTPUT_PACKAGE"])
        self.settings.load()  # A decision may have been made during the run.
        self.settings.accept_proposals()
        if (last := Path(self.settings.path("last_package"))) != package and profile_tail(last):
            remove_study(self.project, last)  # results that went to the profile for want of a better place
        self.settings.set_path("last_package", package)
        self.settings.set_path("last_report", results["OUTPUT_REPORT"])
        note_run(self.settings, package, self._ran_with)
        if self._copy.is_file():
            notify(self.iface, tr("The edited results are kept as '{path}'.", path=self._copy), is_warning=False)
        self.studied.emit(load_study(self.project, package))

    def _open_report(self) -> None:
        QDesktopServices.openUrl(QUrl.fromLocalFile(self.settings.path("last_report")))
