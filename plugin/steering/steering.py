"""The course of a decision: it is checked, saved and planned for, and then its effect is told."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any, Callable

from qgis.core import QgsCsException, QgsProject, QgsVectorLayer
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QObject, pyqtSignal

from ...engine.comparison.names import SCENARIO
from ...engine.messages import KeraunicError, tr
from ...engine.presentation.templates import money
from ...processing_algorithms.qgis_io.fields import plain
from ..results.group import place_of
from ..results.study import plan_cost, run_settings, sibling
from ..study.outdated import outdated_warning
from ..study.running import StudyRun
from ..study.settings import Settings
from .replacing import replacements
from .store import DecisionStore, OwnRow
from .tables import ALONG, AT_SITES, TABLES


class StudySteering(QObject):
    """Steers the project's own study, and only while the results panel shows that one."""

    changed = pyqtSignal()  # anything that a widget shows of it
    layer_changed = pyqtSignal()  # another result is shown, or a run begins or ceases to replace it
    decided = pyqtSignal()  # the layers of decisions have changed, here or by hand
    started = pyqtSignal(object)  # a run

    def __init__(self, project: QgsProject, plan_again: Callable[[], StudyRun | None], parent: QObject) -> None:
        super().__init__(parent)
        self.project, self._start = project, plan_again
        self.store = DecisionStore(project, self)
        self.layer: QgsVectorLayer | None = None  # the result that the panel shows
        self.refusal = ""  # why that result cannot be steered
        self.run: StudyRun | None = None
        self.plans_at_once = True
        self.is_behind = False  # whether a setting or a decision has changed since the study ran
        self.message = ""
        self._last_change, self._cost_before = "", 0.0
        self._watched: list[QgsVectorLayer] = []
        project.cleared.connect(self._start_afresh)

    def release(self) -> None:
        """Let go of the project and of a run, before being deleted."""
        self.project.cleared.disconnect(self._start_afresh)
        self.project.cleared.disconnect(self.store.forget_history)
        self._start_afresh()

    def _start_afresh(self) -> None:
        if self.run is not None:
            self.run.ended.disconnect(self._end)
        self.run, self.is_behind = None, False
        self.layer_changed.emit()
        self._say("")

    @property
    def is_allowed(self) -> bool:
        """Whether the result that is shown is the project's own study."""
        return self.layer is not None and not self.refusal

    @property
    def is_ready(self) -> bool:
        """Whether a decision can be taken now."""
        return self.is_allowed and self.run is None

    def set_layer(self, layer: QgsVectorLayer | None) -> None:
        """Take the result that the panel shows."""
        self.layer, self.refusal = layer, self._refusal(layer)
        self._watch(self.is_allowed)
        self.layer_changed.emit()
        self.look_again()
        self.changed.emit()

    def look_again(self) -> None:
        """Find out whether the study that is shown is out of date, and say so if that has changed."""
        if self.run is not None:
            return
        warning = outdated_warning(self.store) if self.is_allowed else ""
        if bool(warning) != self.is_behind:
            self.is_behind, self._last_change = bool(warning), ""
            self._say(warning)

    def _watch(self, is_on: bool) -> None:
        """Begin or cease to notice edits that are made by hand to the layers of decisions."""
        layers = [each for each in map(self.store.layer, TABLES if is_on else ()) if each is not None]
        for group, join in ((self._watched, "disconnect"), (layers, "connect")):
            for layer in (each for each in group if not sip.isdeleted(each)):
                getattr(layer.afterCommitChanges, join)(self._fall_behind)
        self._watched = layers

    def _fall_behind(self, change: str = "") -> None:
        self.is_behind, self._last_change = True, change
        self.decided.emit()
        self._say(change or tr("The decisions have changed since the study ran."), tr("Plan again to see the effect."))

    def _refusal(self, layer: QgsVectorLayer | None) -> str:
        if layer is None:
            return tr("Run a study, or select one of its layers, first.")
        if SCENARIO in run_settings(layer):
            return tr("This is a kept scenario, which never changes. To steer, select a layer of the present study.")
        place = place_of(layer)
        if place is None or place[0] != Path(Settings(self.project).path("last_package")).resolve():
            return tr(
                "Only the study panel's own study can be steered, and this result is another. Run the study from the "
                "study panel, or select one of its layers."
            )
        return ""

    def decide(self, title: str, rows: Sequence[OwnRow], advice: str = "") -> bool:
        """Save new decisions in place of those that they repeat or contradict, and return whether that worked.

        `advice` is a sentence that follows the one on the change.
        """

        def save() -> str:
            gone, added = replacements([*self.store.rows(ALONG), *self.store.rows(AT_SITES)], rows)
            self.store.apply(title, added, gone)
            told = tr("{change}, in place of an earlier decision.", change=title) if gone else _sentence(title)
            return f"{told} {advice}".rstrip()

        return self._change(save)

    def remove(self, rows: Sequence[OwnRow]) -> None:
        """Remove some decisions."""

        def save() -> str:
            self.store.apply(title := tr("Decisions removed"), remove=rows)
            return _sentence(title)

        self._change(save)

    def undo(self) -> None:
        """Take back the last change."""
        self._change(lambda: tr("Undone: {change}.", change=self.store.undo()))

    def redo(self) -> None:
        """Make the change again that was last taken back."""
        self._change(lambda: _sentence(self.store.redo()))

    def _change(self, act: Callable[[], str]) -> bool:
        """Carry out a change, which returns a sentence on what it did, and plan again if that is wanted."""
        if not self.is_ready:
            return False
        self._watch(False)
        try:
            self._fall_behind(act())
        except (KeraunicError, OSError, QgsCsException) as error:
            self._say(tr("Nothing was saved. {cause}", cause=str(error)))
            return False
        finally:
            self._watch(True)
        if self.plans_at_once:
            self.plan_again()
        return True

    def plan_again(self) -> None:
        """Run the project's study with the decisions as they are now."""
        if not self.is_ready:
            return
        if self._start() is None:
            self._say(self._last_change, tr("The study did not start, so the plan is the old one."))

    def follow(self, run: StudyRun) -> None:
        """Take no decision until a run of the project's study has ended, whichever panel started it."""
        if not self.is_ready:
            self._say("")  # what the last run changed is about to be untrue
            return
        self.run, self._cost_before = run, plan_cost(self.layer) or 0.0
        run.ended.connect(self._end)
        self.started.emit(run)
        self.layer_changed.emit()
        self._say(self._last_change, tr("Planning again…"))

    def _end(self, results: dict[str, Any]) -> None:
        run, self.run = self.run, None
        self.layer_changed.emit()
        if results:
            self.is_behind = False
            cost = _cost_change(self._cost_before, results.get("TOTAL_COST"), run_settings(self.layer).get("CURRENCY"))
            self._say(self._last_change, cost, self._objections())
            self._last_change = ""
            self.look_again()  # a decision may have been edited by hand during the run
        elif run is not None and run.feedback.isCanceled():
            self._say(self._last_change, tr("Cancelled, so the plan is the old one."))
        elif run is not None:
            self._say(tr("The study failed, so the plan is the old one."), *run.feedback.errors[:1])

    def _objections(self) -> str:
        """Return a sentence that counts the study's findings on decisions, or "" if it has none."""
        findings = sibling(self.layer, "findings")
        count = 0 if findings is None else sum(plain(row["finding"]) == "decision" for row in findings.getFeatures())
        return tr("Decisions not followed: {n:,}. The findings say why.", n=count) if count else ""

    def _say(self, *sentences: str) -> None:
        self.message = "\n".join(filter(None, sentences))
        self.changed.emit()


def _sentence(title: str) -> str:
    return tr("{change}.", change=title)


def _cost_change(before: float, after: float | None, currency: str | None) -> str:
    """Return a sentence on how the plan's cost has changed, or "" if the study makes no plan."""
    if after is None or not after >= 0:
        return ""
    before, after = (round(each, 0 if max(before, after) >= 1000 else 2) for each in (before, after))  # as shown
    was, now, change = (money(each, currency, max(before, after)) for each in (before, after, abs(after - before)))
    if was == now:
        return tr("The plan's cost stays {cost}.", cost=now)
    sign = "+" if after > before else "−"
    return tr("The plan's cost: {before} → {after} ({change}).", before=was, after=now, change=sign + change)
