"""The results panel's page of jobs: the curve, the ranked list, and what can be done with a job."""

from __future__ import annotations

import math
from typing import Any

from qgis.core import QgsCoordinateReferenceSystem, QgsReferencedRectangle, QgsVectorLayer
from qgis.PyQt import QtWidgets as widgets
from qgis.PyQt.QtCore import Qt, QTimer

from ...engine.comparison.names import run_of
from ...engine.interface.specs import percentage
from ...engine.io.values.numbers import NumberReader
from ...engine.languages import local_marks
from ...engine.messages import tr
from ...engine.presentation.templates import amount
from ..results.group import place_of
from ..results.highlight import Highlight
from ..results.line_table import list_view
from ..results.plan_view import PartialPlan
from ..results.reading import Reader, has_fields
from ..results.study import whole_table
from ..scenarios.shelf import uncover
from ..steering.picks import MapPick, PlanMap
from ..steering.steering import StudySteering
from ..steering.study_map import decision_rows, read_plan_map, to_qgis
from ..study.form import plain_label, warning_label
from ..study.pages import in_panel_words
from .chart import CurveChart
from .handing_over import HandingOver
from .stored import StoredJob, StoredProgramme, faults_advice, read_jobs
from .table import COLUMNS, NAME, YEAR, JobTable

_LINES_OF_TEXT = 10  # the most that the text below the curve takes of a tall panel


class JobPage(widgets.QWidget):
    """Reads the jobs only while it is in view. Its text is about the chosen job, or else about the chosen sum."""

    def __init__(self, iface: Any, steering: StudySteering, highlight: Highlight) -> None:
        super().__init__()
        self.canvas, self.steering, self.highlight = iface.mapCanvas(), steering, highlight
        self.reader, self.map_reader, self.partial = Reader(self), Reader(self), PartialPlan(self.canvas)
        self.job: StoredJob | None = None
        self.picked: tuple[PlanMap, MapPick, QgsCoordinateReferenceSystem] | None = None  # that job's works, once read
        self._is_active = self._is_renumbered = False
        self._last_run: tuple[Any, str] = (None, "")  # the package whose jobs were last listed, and its run
        self._notice = ""  # what stands in for the text while there are no jobs, or the typed sum is no sum
        self._overview: QgsReferencedRectangle | None = None  # what the map showed before it went to a job
        self._later = QTimer(self, singleShot=True, interval=100)  # so that the map waits for the last key
        self._later.timeout.connect(self._draw)
        self._build(iface)
        steering.layer_changed.connect(self._follow)
        steering.changed.connect(self._show_state)

    def _build(self, iface: Any) -> None:
        self.budget = widgets.QLineEdit(placeholderText=tr("An amount, or a share such as 30%"))
        self.budget.textEdited.connect(self._zoom_back)
        self.budget.textEdited.connect(self._take_budget)
        self.whole_button = widgets.QToolButton(text=tr("Whole Plan"))
        self.whole_button.clicked.connect(lambda: self._take_point(len(self.programme.jobs)))
        label = widgets.QLabel(tr("Spend"))
        label.setBuddy(self.budget)
        top = widgets.QHBoxLayout()
        for each in (label, self.budget, self.whole_button):
            top.addWidget(each)
        self.chart = CurveChart()
        self.chart.chosen.connect(self._take_point)
        self.caution, self.words = warning_label(), plain_label()
        self.words.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.scroller = widgets.QScrollArea(widgetResizable=True, frameShape=widgets.QFrame.Shape.NoFrame)
        self.scroller.setWidget(widgets.QWidget())
        texts = widgets.QVBoxLayout(self.scroller.widget())
        texts.setContentsMargins(0, 0, 0, 0)
        texts.setSpacing(2)
        for each in (self.caution, self.words):
            texts.addWidget(each)
        texts.addStretch()
        self.model = JobTable(self)
        self.table = list_view(self.model, NAME)
        self.table.setTextElideMode(Qt.TextElideMode.ElideMiddle)  # namesakes differ in a number at the end
        self.table.selectionModel().selectionChanged.connect(self._take_job)
        self.built_button = widgets.QToolButton(text=tr("Mark as Built"))
        self.built_button.clicked.connect(self._mark_as_built)
        self.handing_over = HandingOver(iface, self.steering)
        bottom = widgets.QHBoxLayout()
        bottom.addWidget(self.built_button)
        bottom.addStretch()
        bottom.addWidget(self.handing_over)
        column = widgets.QVBoxLayout(self)
        column.setContentsMargins(0, 3, 0, 0)
        column.setSpacing(3)
        column.addLayout(top)
        # Their heights follow the panel's alone, so that no row moves from under the pointer when the text changes.
        for each, share, lines in ((self.chart, 5, 4), (self.scroller, 6, 2), (self.table, 7, 3)):
            each.setSizePolicy(widgets.QSizePolicy.Policy.Preferred, widgets.QSizePolicy.Policy.Ignored)
            each.setMinimumHeight(lines * self.fontMetrics().height())
            column.addWidget(each, share)
        self.scroller.setMaximumHeight(_LINES_OF_TEXT * self.fontMetrics().lineSpacing())
        column.addLayout(bottom)

    @property
    def programme(self) -> StoredProgramme:
        """The jobs that are listed."""
        return self.model.programme

    def set_active(self, is_active: bool) -> None:
        """Take up the study as the page comes into view, and give the map back as it leaves."""
        if is_active != self._is_active:
            self._is_active, self._overview = is_active, None
            if is_active:
                uncover(self.steering.project)
            self._follow()

    def _follow(self) -> None:
        """List the jobs of the study that the panel shows. There are none while a run replaces them."""
        self.reader.stop()
        layer = self.steering.layer
        self._list(StoredProgramme([]))
        self._draw()
        if not self._is_active or self.steering.run is not None or layer is None:
            self._notice = ""
        elif not has_fields(jobs := whole_table(layer, "jobs"), ("job", "cum_cost")):
            self._notice = tr(
                "These results have no jobs, since they come from an earlier release or from no study. To get "
                "them, run the study from the study panel."
            )
        else:
            self._notice = tr("Reading the plan…")
            self._note_run(layer)
            read_jobs(self.reader, jobs, self._list)
        self._show_state()

    def _note_run(self, layer: QgsVectorLayer) -> None:
        """Find out whether the study has run again since its jobs were last listed."""
        place, (package, run) = place_of(layer), self._last_run
        self._last_run = (place[0], run_of(place[0])) if place else (None, "")
        self._is_renumbered = self._last_run[0] == package and (self._is_renumbered or self._last_run[1] != run)

    def _list(self, programme: StoredProgramme) -> None:
        self.table.clearSelection()
        self.model.set_programme(programme)
        self.chart.programme = programme
        self._take_budget()
        for column in (each for each in COLUMNS if each != NAME):
            self.table.setColumnWidth(
                column, max(map(self.fontMetrics().horizontalAdvance, self.model.samples(column))) + 12
            )

    def _take_budget(self, *_: Any) -> None:
        """Choose the jobs that the typed sum pays for. An empty box, or one that holds no sum, chooses all."""
        programme, text = self.programme, self.budget.text().strip()
        share, number = percentage(text), NumberReader(mark=local_marks("."), single=True).read(text)[0]
        budget = number if share is None else share * programme.total
        self._choose(programme.curve.jobs_within(budget) if budget >= 0 else len(programme.jobs), budget)
        if not programme.jobs:
            self._notice = tr("There are no jobs: the study has no plan, or its plan builds nothing.")
        elif text and not budget >= 0:
            self._notice = tr("Type an amount, or a share of up to 100%. Until then, the whole plan is shown.")
        self._show_state()

    def _take_point(self, count: int) -> None:
        """Choose a point of the curve. Its sum is rounded up, so that typing it would pay for the same jobs."""
        cost, total = self.programme.curve.cost[count], self.programme.total
        self._zoom_back()
        self._choose(count, cost)
        rounded = math.ceil(cost) if total >= 1000 else math.ceil(round(cost * 100, 6)) / 100
        self.budget.setText("" if self.programme.is_whole else amount(rounded, total))
        self._show_state()

    def _choose(self, count: int, budget: float) -> None:
        self.programme.choose(count, budget)
        self._notice = ""
        self.table.clearSelection()
        self.table.setColumnHidden(YEAR, not (self.programme.years >= 1).any())
        self.table.viewport().update()
        self.chart.update()
        self._later.start()

    def _zoom_back(self, *_: Any) -> None:
        """Show what the map showed before it went to a job."""
        if self._overview is not None:
            self.canvas.setReferencedExtent(self._overview)
            self.canvas.refresh()
        self._overview = None

    def _draw(self) -> None:
        """Show the chosen jobs on the map."""
        self._later.stop()
        programme = self.programme
        last = programme.jobs[programme.count - 1].job if programme.count else 0
        self.partial.show(None if programme.is_whole else self.steering.layer, last, self.job.job if self.job else 0)

    def _take_job(self, *_: Any) -> None:
        rows = self.table.selectionModel().selectedRows()
        self.job, self.picked = self.programme.jobs[rows[0].row()] if rows else None, None
        self.map_reader.stop()
        self.highlight.clear()
        if self.job is not None:
            self._is_renumbered = False
            read_plan_map(self.map_reader, self.steering.layer, self._show_job, int(self.job.job))
            self._later.start()
        self._show_state()

    def _show_job(self, plan: PlanMap, frame: QgsCoordinateReferenceSystem) -> None:
        """Go to the chosen job, whose works have been read. Runs are outlined, and devices alone get a marker."""
        if self.job is None or (pick := plan.job(int(self.job.job))) is None:
            return
        self.picked = plan, pick, frame
        if self._overview is None:
            self._overview = QgsReferencedRectangle(self.canvas.extent(), self.canvas.mapSettings().destinationCrs())
        if pick.pieces:
            self.highlight.outline([to_qgis(plan.cable.line_of(pick.pieces))], frame, zoom=True)
        else:
            self.highlight.go_to(to_qgis(pick.devices[0].shape).asPoint(), frame)
        self._show_state()

    def _show_state(self) -> None:
        programme, job, works, caution = self.programme, self.job, "", ""
        if self.picked is not None:
            plan, pick, _ = self.picked
            works, caution = pick.words, in_panel_words(plan.caution(pick)) if self.steering.is_allowed else ""
        elif self._is_renumbered and programme.jobs:
            caution = tr("The jobs are numbered anew, unlike earlier sheets.")
        self.caution.setText(caution)
        self.caution.setVisible(bool(caution))
        self.scroller.verticalScrollBar().setValue(0)
        if job is not None:
            self.words.setText(programme.job_text(job, works))
        else:
            self.words.setText(programme.choice_text() if programme.jobs and not self._notice else self._notice)
        self.budget.setEnabled(bool(programme.jobs))
        self.whole_button.setEnabled(
            bool(programme.jobs) and (self.budget.text() != "" or job is not None or self._overview is not None)
        )
        self.built_button.setEnabled(self.picked is not None and self.steering.is_ready)
        self.built_button.setToolTip(self.steering.refusal or tr("This exists. It counts today, and costs nothing."))
        self.handing_over.offer(programme, job)

    def _mark_as_built(self) -> None:
        """Save the job's works as built. The change is named after the job, since its number will be another's."""
        if self.job is not None and self.picked is not None:
            title = tr("The job '{name}' is marked as built", name=self.job.name)
            if self.steering.decide(title, decision_rows(*self.picked, {"action": "built"}), faults_advice(self.job)):
                self.table.clearSelection()
