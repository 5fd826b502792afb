"""The foot of the results panel, which undoes decisions, plans again, and tells what came of it."""

from __future__ import annotations

import html

from qgis.core import QgsApplication
from qgis.PyQt import QtWidgets as widgets

from ...engine.messages import tr
from ..study.form import WARNING_BAR, plain_label
from ..study.running import StudyRun
from .steering import StudySteering


class SteeringFooter(widgets.QWidget):
    """A message over one row of buttons. While the study runs, its progress takes the place of the buttons."""

    def __init__(self, steering: StudySteering) -> None:
        super().__init__()
        self.steering = steering
        self.status = plain_label()
        self.undo_button, self.redo_button = (
            widgets.QToolButton(text=text, icon=QgsApplication.getThemeIcon(icon))
            for text, icon in ((tr("Undo"), "/mActionUndo.svg"), (tr("Redo"), "/mActionRedo.svg"))
        )
        self.at_once = widgets.QCheckBox(tr("After each decision"), checked=steering.plans_at_once)
        self.at_once.setToolTip(tr("Plan again after each decision. Untick it to take several decisions first."))
        self.plan_button = widgets.QPushButton(QgsApplication.getThemeIcon("/mActionStart.svg"), tr("Plan Again"))
        self.progress, self.cancel_button = widgets.QProgressBar(), widgets.QPushButton(tr("Cancel"))
        self.undo_button.clicked.connect(lambda: steering.undo())
        self.redo_button.clicked.connect(lambda: steering.redo())
        self.at_once.toggled.connect(lambda is_on: setattr(steering, "plans_at_once", is_on))
        self.plan_button.clicked.connect(lambda: steering.plan_again())
        self.cancel_button.clicked.connect(self._cancel)
        row = widgets.QHBoxLayout()
        for each in (self.undo_button, self.redo_button, self.progress):
            row.addWidget(each, 100 * (each is self.progress))
        row.addStretch(1)
        for each in (self.plan_button, self.at_once, self.cancel_button):
            row.addWidget(each)
        column = widgets.QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 2)
        column.setSpacing(3)
        column.addWidget(self.status)
        column.addLayout(row)
        steering.changed.connect(self._show_state)
        steering.started.connect(self._follow)
        self._show_state()

    def _follow(self, run: StudyRun) -> None:
        self.progress.setValue(0)
        run.feedback.progressChanged.connect(self._advance)

    def _cancel(self) -> None:
        if self.steering.run is not None:
            self.steering.run.cancel()

    def _advance(self, percent: float) -> None:
        self.progress.setValue(int(percent))

    def _show_state(self) -> None:
        steering, is_running = self.steering, self.steering.run is not None
        self.status.setText(steering.message)
        self.status.setStyleSheet(WARNING_BAR if steering.is_behind and not is_running else "")
        self.status.setVisible(bool(steering.message))
        for each in (self.progress, self.cancel_button, self.plan_button, self.at_once):
            each.setVisible(is_running == (each in (self.progress, self.cancel_button)))
        self.plan_button.setEnabled(steering.is_ready)
        for button, changes in ((self.undo_button, steering.store.done), (self.redo_button, steering.store.undone)):
            button.setEnabled(steering.is_ready and bool(changes))
            lines = (button.text(), *(change.title for change in changes[-1:]))
            button.setToolTip("".join(f"<div>{html.escape(line)}</div>" for line in lines))
