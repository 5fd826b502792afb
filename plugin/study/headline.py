"""The lines at the foot of the study panel: which study it is, its verdict, and what its plan costs and leaves."""

from __future__ import annotations

import sqlite3
from functools import lru_cache
from pathlib import Path

from qgis.core import QgsProject
from qgis.PyQt.QtWidgets import QFrame, QVBoxLayout, QWidget

from ...engine.comparison.names import package_name, settings_in
from ...engine.io.files.containers import ask
from ...engine.messages import tr
from ..results.edits import edits_of, named
from ..results.study import plan_cost_sentence
from .form import plain_label, warning_label


class StudyHeadline(QWidget):
    """Shows the last study as its package holds it, so that it is the same after the project is opened again."""

    def __init__(self) -> None:
        super().__init__()
        self.name, self.verdict, self.plan = plain_label(), plain_label(), plain_label()
        self.warning = warning_label()
        self.verdict.setStyleSheet("font-weight: bold")
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(1)
        rule = QFrame(frameShape=QFrame.Shape.HLine, frameShadow=QFrame.Shadow.Sunken)
        for each in (rule, self.name, self.verdict, self.plan, self.warning):
            column.addWidget(each)
        self.say()

    def say(self, verdict: str = "", name: str = "", plan: str = "", warning: str = "") -> None:
        """Show these texts, and hide the lines that have none. Why a run gave no results is shown as the verdict."""
        for label, text in ((self.name, name), (self.verdict, verdict), (self.plan, plan), (self.warning, warning)):
            label.setText(text)
            label.setVisible(bool(text))

    def show_study(self, project: QgsProject, package: Path, warning: str = "") -> None:
        """Show a package's name, its figures and a warning about them.

        A package that was edited by hand has no figures, and a missing one shows nothing.
        """
        try:
            if edited := edits_of(project, package):
                verdict, plan = tr("Edited by hand: {layers}.", layers=named(edited)), ""
            else:
                verdict, plan = _figures(package, tuple(ask(package, "SELECT last_change FROM gpkg_contents")))
        except sqlite3.Error:  # The run will say what is wrong with the file.
            verdict = plan = ""
        if verdict:
            self.say(verdict, tr("Lightning study: {name}", name=package_name(package)), plan, warning)
        else:
            self.say()


@lru_cache(maxsize=1)
def _figures(package: Path, _state: object) -> tuple[str, str]:
    """Return the sentences on the lines today and on the plan. They are read again only when `_state` has changed."""
    today = dict(ask(package, "SELECT verdict, count(*) FROM lines GROUP BY 1"))
    planned = dict(ask(package, "SELECT verd_plan, count(*) FROM lines WHERE verd_plan IS NOT NULL GROUP BY 1"))
    if not (settings := settings_in(package)):
        return "", ""
    verdict = tr(
        "Lines over the limit: {over:,} of {n:,}. Incomplete: {incomplete:,}.",
        over=today.get("protect", 0),
        n=sum(today.values()),
        incomplete=today.get("incomplete", 0),
    )
    cost = sum(total for (total,) in ask(package, "SELECT total(cost) FROM bill"))
    if not planned or not (cost or today.get("protect")):
        return verdict, ""
    left = tr(
        "Still over the limit with it: {over:,}. Incomplete: {incomplete:,}.",
        over=planned.get("protect", 0),
        incomplete=planned.get("incomplete", 0),
    )
    return verdict, f"{plan_cost_sentence(cost, settings)}\n{left}"
