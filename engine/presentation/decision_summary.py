"""What the log and the report say of the engineer's decisions."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import fill
from ..decisions.objections import DecisionRecord
from ..decisions.reading import ACTIONS, BUILT, FORBID
from ..messages import Monitor, tr
from ..spatial import earth
from .styles import styles
from .words import measure_name, place_text

MOST_OF_AN_ACTION = 25  # rows that the report lists for each action


@dataclass(frozen=True)
class ListedDecision:
    """One row of the report's list of decisions."""

    measure: str  # in plain words
    metres: float  # of cable that it takes; NaN at a site
    place: str  # its latitude and longitude, or "" if it has no geometry
    note: str
    problem: str | None


@dataclass(frozen=True)
class ListedAction:
    """The decisions that have one action."""

    label: str
    count: int
    km: float  # of cable that they take
    rows: list[ListedDecision]  # those with a problem first, then those with a note, then the longest


def listed_decisions(records: Sequence[DecisionRecord]) -> list[ListedAction]:
    """Return the decisions for the report, by action. What is built comes last, since that list may be long."""
    names = {symbol.value: symbol.label for symbol in styles()["site_decisions"].symbols}
    found = []
    for action in sorted(range(len(ACTIONS)), key=lambda each: each == BUILT):
        rows, count, km = [], 0, 0.0
        for record in records:
            decisions, problems = record.decisions, record.problems
            own = np.flatnonzero((decisions.action == action) & ~decisions.is_idle)
            metres = np.full(len(decisions), np.nan) if record.metres is None else record.metres
            count, km = count + len(own), km + float(np.nansum(metres[own])) / 1000
            ranks = (-fill(metres[own], 0.0), decisions.note[own] == "", ~problems[own].astype(bool))
            own = own[np.lexsort(ranks)[:MOST_OF_AN_ACTION]]
            longitude, latitude = earth.to_degrees(decisions.crs, *decisions.places(own).T)
            for row, text, x, y in zip(own.tolist(), decisions.measure_texts[own], longitude, latitude):
                measure = measure_name(text) if text else tr("Anything") if action == FORBID else ""
                place = place_text(x, y)
                rows.append(ListedDecision(measure, metres[row], place, decisions.note[row], problems[row]))
        rows.sort(key=lambda each: (not each.problem, not each.note))
        if count:
            found.append(ListedAction(names[ACTIONS[action]], count, km, rows[:MOST_OF_AN_ACTION]))
    return found


def say_of_decisions(records: Sequence[DecisionRecord], monitor: Monitor) -> None:
    """Warn of the decisions that have a finding, and remark on the built cable that verdicts rest on."""
    if count := sum(len({each.decision for each in record.objections}) for record in records):
        monitor.warn(
            "Decisions that cause a problem, or are not followed in full: {n:,}. The findings say why.", n=count
        )
    for record in records:
        is_built = (record.decisions.action == BUILT) & ~record.decisions.is_idle
        if record.metres is not None and (km := record.metres[is_built].sum() / 1000):
            monitor.remark("Decisions say that measures are built along {km:,.2f} km, and they count today.", km=km)
