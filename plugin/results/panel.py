"""The results panel: which study it shows, its figures, and the pages of lines, findings, steering and jobs."""

from __future__ import annotations

from pathlib import Path
from typing import Any, Callable

from qgis.core import QgsApplication, QgsProject, QgsVectorLayer
from qgis.gui import QgsDockWidget
from qgis.PyQt import QtWidgets as widgets
from qgis.PyQt import sip
from qgis.PyQt.QtCore import Qt, QTimer

from ...engine.messages import tr
from ...engine.presentation.range_summary import cost_sentence
from ...processing_algorithms.styles.applying import RUN
from ..jobs.page import JobPage
from ..scenarios.bar import ScenarioBar
from ..steering.footer import SteeringFooter
from ..steering.page import SteeringPage
from ..steering.steering import StudySteering
from ..study.form import plain_label, warning_label
from ..study.settings import Settings
from .edits import edits_warning, result_layers
from .finding_list import FindingList
from .group import place_of, study_name
from .highlight import Highlight
from .layout import add_layout
from .line_page import LinePage
from .line_table import headline, meeting_warning, plan_headline, range_headline, standby_headline
from .plan_view import FOR_JOBS, FOR_STEERING, tick_plan
from .reading import Line, Reader, is_result, lines_of, read_cost_range, read_lines
from .study import plan_cost, plan_cost_sentence, run_settings, sibling

_CHANGES = (
    "layerModified",
    "afterRollBack",
    "afterCommitChanges",
    "subsetStringChanged",
    "updatedFields",
    "dataSourceChanged",
    "dataChanged",
)


class _Pages(widgets.QTabWidget):
    """Tabs that ask for no more than their least height. For wrapped text, a scroll area would grant all they wish."""

    def hasHeightForWidth(self) -> bool:
        return False

    def sizeHint(self) -> Any:
        return self.minimumSizeHint()


class ResultsPanel(QgsDockWidget):
    """Follows the active layer while that is a result, and reads only while it is visible."""

    def __init__(self, iface: Any, plan_again: Callable[[], Any] = lambda: None) -> None:
        """`plan_again` starts the project's study, and returns the run or None."""
        super().__init__(tr("Lightning Results"), iface.mainWindow())
        self.setObjectName("KeraunicResults")
        self.iface = iface
        self.layer: QgsVectorLayer | None = None
        self.line_reader = Reader(self)
        self._watched: list[QgsVectorLayer] = []
        self._stale = self._is_in_front = False
        self._later = QTimer(self, singleShot=True, interval=300)  # an edit sends a signal for every cell
        self._later.timeout.connect(self._reload)
        self.highlight = Highlight(iface.mapCanvas())
        self.steering = StudySteering(QgsProject.instance(), plan_again, self)
        self._print_when_read = False
        self._build()
        self._opened = QTimer(self, singleShot=True)  # waits until the project's files have been found again
        self._opened.timeout.connect(self._show_own_study)
        self._links = [
            (iface.currentLayerChanged, self._follow),
            (QgsProject.instance().layersWillBeRemoved, self._forget),
            (QgsProject.instance().readProject, self._start_afresh),
            (QgsProject.instance().cleared, self._start_afresh),
            (self.visibilityChanged, self._on_visible),
        ]
        for signal, slot in self._links:
            signal.connect(slot)
        self._set_layer(iface.activeLayer() if is_result(iface.activeLayer()) else None)

    def _build(self) -> None:
        self.heading, self.warning = plain_label(), warning_label()
        self.scenarios = ScenarioBar(self.iface)
        self.print_button = widgets.QToolButton(text=tr("Print Layout"), enabled=False)
        self.print_button.setIcon(QgsApplication.getThemeIcon("/mActionNewLayout.svg"))
        self.print_button.setToolTip(tr("A page with the map, legend, scale and summary, ready for PDF"))
        self.print_button.clicked.connect(lambda: self.print_layout())
        tools = widgets.QHBoxLayout()
        tools.addWidget(self.scenarios, 1)
        tools.addWidget(self.print_button)

        self.lines = LinePage(self.iface, self.highlight)
        self.model, self.table, self.chart = self.lines.model, self.lines.table, self.lines.chart
        self.findings = FindingList(self.steering)
        self.findings.chosen.connect(self.highlight.go_to)
        self.steer = SteeringPage(self.iface.mapCanvas(), self.steering)
        self.jobs = JobPage(self.iface, self.steering, self.highlight)
        self.footer = SteeringFooter(self.steering)
        self.tabs = _Pages(documentMode=True)
        for page, text in ((self.lines, tr("Lines")), (self.findings, tr("Findings")), (self.steer, tr("Steer"))):
            self.tabs.addTab(page, text)
        self.tabs.setTabToolTip(2, tr("Forbid or force a measure, or mark it as built, and plan again"))
        self.tabs.addTab(self.jobs, tr("Jobs"))
        self.tabs.setTabToolTip(3, tr("What to build first, what a sum buys, and the sheets for a contractor"))
        self.findings.counted.connect(lambda n: self.tabs.setTabText(1, tr("Findings ({n:,})", n=n)))
        self.tabs.currentChanged.connect(self._turn_page)
        self.steering.changed.connect(self._show_footer)
        self.steering.layer_changed.connect(self._show_plan)

        body = widgets.QWidget()
        column = widgets.QVBoxLayout(body)
        column.setContentsMargins(4, 2, 4, 0)
        column.setSpacing(3)
        column.addWidget(self.warning)
        column.addWidget(self.heading)
        column.addLayout(tools)
        column.addWidget(self.tabs, 1)
        column.addWidget(self.footer)
        # It scrolls where it is squeezed, so it never makes the window grow.
        self.scroller = widgets.QScrollArea(widgetResizable=True, frameShape=widgets.QFrame.Shape.NoFrame)
        # Measured on text: the average width that a font declares leaves the names no room on some systems.
        self.scroller.setMinimumWidth(min(self.fontMetrics().horizontalAdvance("0" * 60), 420))
        self.scroller.setWidget(body)
        self.setWidget(self.scroller)
        self._turn_page()

    def _turn_page(self, *_: Any) -> None:
        """Let only the page in view draw on the map."""
        if not self._is_in_front or self.tabs.currentWidget() is not self.findings:
            self.highlight.marker.hide()
        current = self.tabs.currentWidget() if self._is_in_front else None
        pages: list[Any] = [self.lines, self.steer, self.jobs]
        for page in sorted(pages, key=lambda page: page is current):
            page.set_active(page is current)  # the others clear the map first
        self._show_plan()
        self._show_footer()

    def _show_plan(self) -> None:
        """Tick the layers that the page in view is about. While a run replaces them, they stay as they are."""
        page = self.tabs.currentWidget() if self._is_in_front else None
        ticks = (
            FOR_JOBS if page is self.jobs else FOR_STEERING if page is self.steer and self.steering.is_allowed else {}
        )
        if not ticks or self.steering.run is None:
            tick_plan(QgsProject.instance(), self.layer, ticks)

    def _show_footer(self) -> None:
        """The lists of lines and of jobs need the room, unless they are out of date or a job has been marked."""
        steering, page = self.steering, self.tabs.currentWidget()
        is_wanted = bool(steering.store.done or steering.store.undone) if page is self.jobs else page is not self.lines
        self.footer.setVisible(steering.is_behind or steering.run is not None or (is_wanted and steering.is_allowed))

    def print_layout(self) -> None:
        """Open a new print layout of the result, as soon as its lines are read."""
        self._print_when_read = self.line_reader.busy
        if self.layer is None:
            self.iface.messageBar().pushInfo("Keraunic", tr("Run a study, or select one of its layers, first."))
        elif not self._print_when_read:
            self.iface.openLayoutDesigner(add_layout(QgsProject.instance(), self.layer, self.model.lines))

    def release(self) -> None:
        """Let go of the window, the project and the layer, before being deleted."""
        for signal, slot in self._links:
            signal.disconnect(slot)
        self._opened.stop()
        self.steer.release()
        self.jobs.set_active(False)
        self._set_layer(None)
        self.scenarios.release()
        self.steering.release()
        self.highlight.remove()

    def _start_afresh(self, *_: Any) -> None:
        """Another project begins with its verdicts."""
        self.tabs.setCurrentWidget(self.lines)
        self.jobs.budget.clear()
        self._opened.start()

    def _show_own_study(self) -> None:
        """Show the study panel's last study, unless the active layer has named another."""
        project = QgsProject.instance()
        if self.layer is None:
            self._follow(dict(result_layers(project, Path(Settings(project).path("last_package")))).get("lines"))

    def _follow(self, layer: Any) -> None:
        if layer is not self.layer and is_result(layer):
            self._set_layer(layer)

    def _forget(self, layers: list[Any]) -> None:
        if self.layer is not None and any(each in (self.layer, self.layer.id()) for each in layers):
            self._set_layer(None)

    def _set_layer(self, layer: QgsVectorLayer | None) -> None:
        """Show another layer's result, and watch every layer of its package for edits."""
        place = place_of(layer)
        watched = [each for _, each in result_layers(QgsProject.instance(), place[0])] if place else []
        watched += [] if layer is None or layer in watched else [layer]
        for group, join in ((self._watched, "disconnect"), (watched, "connect")):
            for each in (each for each in group if not sip.isdeleted(each)):
                getattr(each.customPropertyChanged, join)(self._on_property)
                for signal in _CHANGES:
                    getattr(getattr(each, signal), join)(self._later.start)
        self.layer, self._watched = layer, watched
        self._reload()

    def _on_property(self, key: str) -> None:
        """Processing may make a layer active before it is marked as part of a study."""
        if key == RUN:
            self._later.start()

    def _on_visible(self, visible: bool) -> None:
        if visible and self._stale:
            self._reload()
        elif visible:
            self.steering.look_again()
        self._is_in_front = visible
        self._turn_page()

    def _reload(self) -> None:
        self._later.stop()
        self.line_reader.stop()
        self.lines.set_layer(self.layer)
        self.scenarios.show_layer(self.layer)
        self.steering.set_layer(self.layer)
        self._name_study()
        self.warning.hide()
        self.print_button.setEnabled(False)
        lines = lines_of(self.layer)
        self._stale = lines is not None and not self.isVisible()
        self.findings.read(None if self._stale else sibling(self.layer, "findings"))
        if self.layer is None or lines is None:
            self.heading.setText(tr("Run a study, or select one of its layers, first."))
        elif not self._stale:
            self.heading.setText(tr("Reading {layer}…", layer=self.layer.name()))
            read_lines(self.line_reader, lines, self._show_lines)

    def _name_study(self) -> None:
        """The name goes into the title bar, which has room for it. Qt would take an ampersand for a shortcut."""
        name = " ".join(study_name(self.layer).split())
        name = self.fontMetrics().elidedText(name, Qt.TextElideMode.ElideMiddle, 220)
        self.setWindowTitle(" · ".join(filter(None, (tr("Lightning Results"), name.replace("&", "&&")))))
        self.toggleViewAction().setText(tr("Lightning Results"))

    def _show_lines(self, lines: list[Line]) -> None:
        self.lines.show_lines(lines)
        cost, costs = plan_cost(self.layer), read_cost_range(self.layer)
        settings = run_settings(self.layer)
        price = "" if cost is None else plan_cost_sentence(cost, settings)
        rows = (
            (headline(lines), range_headline(lines), standby_headline(lines)),
            (plan_headline(lines), price, cost_sentence(*costs, settings.get("CURRENCY")) if costs else ""),
        )
        self.heading.setText("\n".join(" ".join(filter(None, row)) for row in rows if any(row)))
        self.warning.setText("\n".join(filter(None, (edits_warning(self.layer), meeting_warning(lines)))))
        self.warning.setVisible(bool(self.warning.text()))
        self.print_button.setEnabled(True)
        if self._print_when_read:
            self.print_layout()
