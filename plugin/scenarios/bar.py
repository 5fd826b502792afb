"""The row of the results panel in which studies are kept as scenarios, shown and compared."""

from __future__ import annotations

import itertools
from functools import partial
from pathlib import Path
from typing import Any, Callable

from qgis.core import QgsApplication, QgsMapLayer, QgsProject
from qgis.PyQt import QtWidgets as widgets
from qgis.PyQt import sip
from qgis.PyQt.QtCore import Qt, QUrl
from qgis.PyQt.QtGui import QDesktopServices

from ...engine.comparison.names import package_name, settings_in
from ...engine.comparison.scenarios import Scenario, remove_scenario, scenarios_in
from ...engine.messages import KeraunicError, tr
from ...engine.presentation.templates import money
from ..notices import notify
from ..results.group import find_group, load_study, open_table, remove_study
from ..results.reading import lines_of
from ..results.study import plan_cost
from ..steering.store import DecisionStore
from ..study.outdated import outdated_warning
from ..study.running import StudyRun, keep_alive
from .dialogs import ConfirmDialog, NameDialog, PairDialog
from .shelf import Keeping, present_study, scenario_folder, show_comparison, uncover


class ScenarioBar(widgets.QWidget):
    """Three buttons: one keeps the present study, one compares two studies, and one lists the kept ones.

    It reads the folder of scenarios only when a button is pressed, so it never shows a stale list.
    """

    def __init__(self, iface: Any) -> None:
        super().__init__()
        self.iface, self.project = iface, QgsProject.instance()
        self.dialog: Any = None  # the one that was opened last
        self.work: Keeping | StudyRun | None = None  # what is going on in the background
        self._layer: QgsMapLayer | None = None
        self.keep_button = widgets.QToolButton(text=tr("Keep as…"))
        self.keep_button.clicked.connect(self._ask_name)
        self.compare_button = widgets.QToolButton(text=tr("Compare…"))
        self.compare_button.setToolTip(tr("Show what differs between two studies, on the map and on a page"))
        self.compare_button.clicked.connect(self._ask_pair)
        self.menu = widgets.QMenu(self)
        self.menu.aboutToShow.connect(self._list)
        self.list_button = widgets.QToolButton(text=tr("Scenarios"))
        self.list_button.setToolTip(tr("Show a kept study, open its report, or delete it"))
        self.list_button.setPopupMode(widgets.QToolButton.ToolButtonPopupMode.InstantPopup)
        self.list_button.setMenu(self.menu)
        row = widgets.QHBoxLayout(self)
        row.setContentsMargins(0, 0, 0, 0)
        row.setSpacing(3)
        for button in (self.keep_button, self.compare_button, self.list_button):
            row.addWidget(button)
        row.addStretch()
        self.project.cleared.connect(self._abandon)
        self._show_state()

    def show_layer(self, layer: QgsMapLayer | None) -> None:
        """Take the result layer that the panel shows, whose study is the present one."""
        self._layer = layer
        self._show_state()
        if layer is not None and (present := self._present()) is not None:
            uncover(self.project, present)

    def release(self) -> None:
        """Let go of the project and the layer, before being deleted."""
        self.project.cleared.disconnect(self._abandon)
        self._layer = None
        self._abandon()

    def _abandon(self) -> None:
        """Close the dialog and forget the work in hand, since another project must not get its result."""
        if self.dialog is not None and not sip.isdeleted(self.dialog):
            self.dialog.reject()
        if isinstance(self.work, StudyRun):
            self.work.cancel()
        self.work = None
        self._show_state()

    def _present(self) -> Path | None:
        return present_study(self.project, None if self._layer is None or sip.isdeleted(self._layer) else self._layer)

    def _kept(self) -> list[Scenario]:
        try:
            return scenarios_in(scenario_folder(self.project))
        except OSError as error:
            notify(self.iface, str(error), is_warning=True)
            return []

    def _show_state(self) -> None:
        can_keep, is_free = self._present() is not None, self.work is None
        self.keep_button.setEnabled(is_free and can_keep)
        self.keep_button.setToolTip(
            tr("Keep the present study under a name, to compare it with later ones")
            if can_keep
            else tr("Only a study in a GeoPackage can be kept. Run it from the study panel.")
        )
        self.compare_button.setEnabled(is_free)
        self.compare_button.setText(tr("Comparing…") if isinstance(self.work, StudyRun) else tr("Compare…"))
        self.list_button.setEnabled(is_free)

    def _open(self, dialog: widgets.QDialog, then: Callable[[], None]) -> None:
        self.dialog = dialog
        dialog.accepted.connect(then)
        dialog.open()

    def _begin(self, work: Keeping | StudyRun, ended: Any, then: Callable[..., None]) -> None:
        """Hold some work until its signal `ended` comes, and then call `then` unless the work was abandoned."""

        def end(*results: Any) -> None:
            if self.work is work:
                self.work = None
                self._show_state()
                then(*results)

        self.work = work
        ended.connect(end)
        keep_alive(work, ended)
        self._show_state()

    def _ask_name(self) -> None:
        taken = {each.name for each in self._kept()}
        names = (tr("Scenario {n}", n=number) for number in itertools.count(len(taken) + 1))
        is_own = self._present() == present_study(self.project, None)
        warning = outdated_warning(DecisionStore(self.project)) if is_own else ""
        dialog = NameDialog(self, next(name for name in names if name not in taken), warning)
        self._open(dialog, lambda: self._confirm_name(dialog.name.text().strip()))

    def _confirm_name(self, name: str) -> None:
        earlier = next((each for each in self._kept() if each.name == name), None)
        if earlier is None:
            self._keep(name, None)
        else:
            text = tr("There is already a scenario called '{name}'. Replace it with the present study?", name=name)
            self._open(ConfirmDialog(self, text, tr("Replace")), partial(self._keep, name, earlier))

    def _keep(self, name: str, earlier: Scenario | None) -> None:
        if (package := self._present()) is None:
            notify(
                self.iface,
                tr("Only a study in a GeoPackage can be kept. Run it from the study panel."),
                is_warning=True,
            )
            return
        task = Keeping(self.project, package, name)
        shown = earlier if earlier and find_group(self.project, earlier.package) is not None else None
        if shown:  # its files are about to be replaced
            remove_study(self.project, shown.package)
        self._begin(task, task.done, partial(self._end_keeping, task, shown))
        QgsApplication.taskManager().addTask(task)

    def _end_keeping(self, task: Keeping, shown: Scenario | None) -> None:
        if shown:
            self._show(shown)
        if task.scenario is None:
            notify(self.iface, task.error or tr("Cancelled. No result was written."), is_warning=True)
        else:
            text = tr("Kept as '{name}'. Change something, run the study again, and compare.", name=task.scenario.name)
            notify(self.iface, text, is_warning=False)

    def _ask_pair(self) -> None:
        studies = [(each.name, each.package) for each in self._kept()]
        if (present := self._present()) is not None:
            studies.insert(0, (tr("The present study ({name})", name=package_name(present)), present))
        if len(studies) < 2:
            notify(
                self.iface,
                tr("There is nothing to compare yet. Keep a study, change something, and run it."),
                is_warning=False,
            )
            return
        dialog = PairDialog(self, studies)
        self._open(dialog, lambda: self._compare(dialog.first.currentData(), dialog.second.currentData()))

    def _compare(self, first: str, second: str) -> None:
        file = scenario_folder(self.project) / "comparison.gpkg"
        outputs = {"OUTPUT": str(file), "OUTPUT_REPORT": str(file.with_suffix(".html"))}
        title = tr("Changes from “{first}” to “{second}”", first=package_name(first), second=package_name(second))
        run = StudyRun({"INPUT": first, "OTHER": second, **outputs}, self.project, "keraunic:compare")
        self._begin(run, run.ended, partial(self._end_comparing, run, file, title))
        run.start()

    def _end_comparing(self, run: StudyRun, file: Path, title: str, results: dict[str, Any]) -> None:
        if results:
            show_comparison(self.project, file, title, self._present())
            _browse(file.with_suffix(".html"))
        elif not run.feedback.isCanceled():
            notify(self.iface, "\n".join(run.feedback.errors[:1]), is_warning=True)

    def _list(self) -> None:
        """Fill the menu with the scenarios, each with its plan's cost and its own actions."""
        for old in self.menu.findChildren(widgets.QMenu):
            old.deleteLater()
        self.menu.clear()
        for scenario in self._kept():
            label = self.fontMetrics().elidedText(" ".join(scenario.name.split()), Qt.TextElideMode.ElideMiddle, 360)
            if (cost := plan_cost(open_table(scenario.package, "bill"))) is not None:
                label += " · " + money(cost, settings_in(scenario.package).get("CURRENCY"))
            actions = self.menu.addMenu(label.replace("&", "&&"))
            for text, act, is_possible in (
                (tr("Show on the Map"), partial(self._show, scenario), True),
                (tr("Open the Report"), partial(_browse, scenario.report), scenario.report.is_file()),
                (tr("Delete…"), partial(self._confirm_removal, scenario), True),
            ):
                action = actions.addAction(text)
                action.setEnabled(is_possible)
                action.triggered.connect(lambda _, act=act: act())
        if self.menu.isEmpty():
            self.menu.addAction(tr("No study has been kept yet")).setEnabled(False)

    def _show(self, scenario: Scenario) -> None:
        try:
            group = load_study(self.project, scenario.package)
        except KeraunicError as error:
            notify(self.iface, str(error), is_warning=True)
            return
        group.setItemVisibilityChecked(True)
        if layers := group.findLayers():
            self.iface.setActiveLayer(lines_of(layers[0].layer()))

    def _confirm_removal(self, scenario: Scenario) -> None:
        text = tr("Delete the scenario '{name}' and its whole folder? This cannot be undone.", name=scenario.name)
        self._open(ConfirmDialog(self, text, tr("Delete")), partial(self._remove, scenario))

    def _remove(self, scenario: Scenario) -> None:
        remove_study(self.project, scenario.package)
        try:
            remove_scenario(scenario)
        except KeraunicError as error:
            notify(self.iface, str(error), is_warning=True)


def _browse(page: Path) -> None:
    QDesktopServices.openUrl(QUrl.fromLocalFile(str(page)))
