"""The page that compares two studies, and the sentences that sum it up, which the log shows too."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array, FloatArray, IntArray, fill, labels, offsets_of, place_in_group
from ..interface.declaring import Request
from ..messages import Monitor, tr
from ..presentation.maps import Map, MapFrame, MapMark
from ..presentation.provenance import provenance
from ..presentation.report.subject import line_title
from ..presentation.styles import PALE, Symbol, plan_style, styles
from ..presentation.templates import money, render
from ..presentation.words import measure_name, place_text
from ..risk.totals import INCOMPLETE, PROTECT, VERDICTS
from ..spatial import earth
from ..spatial.polylines import Cuts, Polylines
from .changes import CHANGES, SAME, Comparison
from .inputs import changed_decisions, changed_settings
from .stored import StoredStudy, joined, whole_parts
from .works import OwnWorks, StoredPlan, bills_side_by_side, own_works

MOST_ROWS = 15  # in each list of lines, works or decisions. The page says how many more there are.
_COLOURS = ("#e08214", "#1238d6")  # of what only the first study has, and only the second
_MAP_HEIGHT = 440  # pixels, at most
_NO_MONEY = 0.005  # a smaller difference in cost is rounding


class _Figures(NamedTuple):
    """One study's column in the table of verdicts. A figure is None where the study has no plan, or no known load."""

    lines: int
    over: int
    incomplete: int
    worst: float | None
    over_after: int | None
    incomplete_after: int | None
    cost: float | None

    @classmethod
    def of(cls, study: StoredStudy) -> _Figures:
        lines = study["lines"]
        over, incomplete, over_after, incomplete_after = (
            int((lines[name] == VERDICTS[verdict]).sum())
            for name in ("verdict", "verd_plan")
            for verdict in (PROTECT, INCOMPLETE)
        )
        worst = None if np.isnan(lines["load"]).all() else float(np.nanmax(lines["load"]))
        figures = cls(len(lines["load"]), over, incomplete, worst, over_after, incomplete_after, study.cost)
        return figures if study.has_plan else figures._replace(over_after=None, incomplete_after=None)


def summarise_comparison(comparison: Comparison) -> list[str]:
    """Return the sentences that say what changes: first the plans, and last today's risk."""
    a, b = map(_Figures.of, comparison.studies)
    change, counts = comparison.cost_change, comparison.counts
    if a.cost is None or b.cost is None:
        said = [tr("The costs cannot be compared, since the studies do not both have a plan.")]
    else:
        whole = max(a.cost, b.cost)
        sums = {name: money(each.cost, each.currency, whole) for name, each in zip("ab", comparison.studies)}
        sums["change"] = money(change and abs(change), comparison.currency, whole)
        if change is None:
            said = [tr("The currencies differ, so the costs cannot be compared: {b} against {a}.", **sums)]
        elif abs(change) < _NO_MONEY:
            said = [tr("Both plans cost {b}.", b=sums["b"])]
        elif change > 0:
            said = [tr("The second plan costs {change} more: {b} against {a}.", **sums)]
        else:
            said = [tr("The second plan costs {change} less: {b} against {a}.", **sums)]
        if a.over_after or b.over_after:  # a cheaper plan may just do less, so this goes with the cost
            text = tr(
                "Lines left over the limit: {a:,} by the first plan, {b:,} by the second.",
                a=a.over_after,
                b=b.over_after,
            )
            said[0] += f" {text}"
    if a.incomplete or b.incomplete:
        said.append(
            tr(
                "Lines without a verdict: {a:,} in the first study, {b:,} in the second.",
                a=a.incomplete,
                b=b.incomplete,
            )
        )
    if counts["same"] == len(comparison.change) and not comparison.in_doubt.any():
        return [*said, tr("Without the plans, the risk of every line is the same in both studies.")]
    text = tr(
        "Lines by their risk today: {better:,} better, {worse:,} worse, {same:,} the same, {new:,} new, {gone:,} gone.",
        **counts,
    )
    return [*said, text]


class _Atlas:
    """Draws maps of both studies in one frame, so that they can be held against each other.

    The frame holds several sets of cable, and each map gives symbols only to those that it shows. The sets are both
    studies' cable, then the stretches of both plans, and last any `more` that are given.
    """

    def __init__(
        self, comparison: Comparison, plans: Sequence[StoredPlan], more: Sequence[Cuts], monitor: Monitor
    ) -> None:
        sets = [*(each.pieces for each in comparison.ways), *(each.stretches for each in plans)]
        for vertices, counts in (each.vertices() for each in more):
            sets.append(Polylines(vertices, offsets_of(counts), np.zeros(len(counts), np.int64)))
        self._sizes = [len(each) for each in sets]
        self._frame = MapFrame(whole_parts(joined(*sets), comparison.crs), comparison.crs, _MAP_HEIGHT, monitor)

    def draw(self, shown: dict[int, Any], symbols: Sequence[Symbol], marks: Sequence[MapMark]) -> Map:
        """Return a map. `shown` gives the index into `symbols` for each set that it shows, or for each of its parts."""
        symbol = np.concatenate([np.broadcast_to(shown.get(at, -1), size) for at, size in enumerate(self._sizes)])
        return self._frame.draw(symbol, symbols, marks)


def _marks(xyz: FloatArray, symbol: Symbol) -> list[MapMark]:
    """Return a mark for each of some positions, shape (3, n)."""
    return [MapMark(each, symbol) for each in xyz.T]


def _plan_map(atlas: _Atlas, study: int, plan: StoredPlan) -> Map:
    """Return the map of one plan. It is shown at half the page's width, so its lines are drawn wider."""
    symbols = plan_style(plan.measure).symbols
    order = {each.value: at for at, each in enumerate(symbols)}
    marks = []
    for symbol in styles()["devices"].symbols:
        shown = replace(symbol, shape="circle") if symbol.value == "spd" else symbol
        marks += _marks(plan.devices[:, plan.study["devices"]["device"] == symbol.value], shown)
    drawn = atlas.draw(
        {study: 0, 2 + study: np.array([order[name] for name in plan.measure], np.int64)}, symbols, marks
    )
    return replace(drawn, thickness=drawn.thickness * 1.8)


def _works_map(atlas: _Atlas, plans: Sequence[StoredPlan], own: Sequence[OwnWorks], named: list[MapMark]) -> Map:
    """Return the map of what only one plan builds. The first plan's line is the wider, to show beneath the second's."""
    titles = tr("Only in the first plan"), tr("Only in the second plan")
    symbols = [Symbol(None, tr("Nothing to build"), PALE, 0.5), Symbol("both", tr("In both plans"), "#7d8790", 0.9)]
    symbols += [Symbol(*each) for each in zip("ab", titles, _COLOURS, (2.8, 1.2))]
    marks = list(named)
    for at, label, shape in (
        (1, tr("Device only in the second plan"), "circle"),
        (0, tr("Device only in the first plan"), "diamond"),
    ):
        marks += _marks(plans[at].devices[:, own[at].devices], Symbol("device", label, _COLOURS[at], 1, shape=shape))
    beneath = atlas.draw({4: 2}, symbols, [])  # a map keeps only one of the segments that coincide
    drawn = atlas.draw({0: 0, 1: 0, 3: 1, 5: 3}, symbols, marks)
    paths = sorted([*drawn.paths, *beneath.paths], key=lambda each: symbols.index(each[0]))
    return replace(drawn, paths=paths, thickness=max(drawn.thickness, 0.7))


def _changes_map(atlas: _Atlas, comparison: Comparison, listed: IntArray) -> Map:
    """Return the map of the changes in today's risk, on which the `listed` rows are numbered at their far ends."""
    symbols = styles()["compared"].symbols
    order = [each.value for each in symbols]
    of_row = np.append(np.array([order.index(name) for name in CHANGES])[comparison.change], -1)
    marks = []
    for number, row in enumerate(listed.tolist(), 1):
        study = int(comparison.rows[1][row] >= 0)
        marks.append(_numbered(comparison.ways[study].end[:, comparison.rows[study][row]], str(number)))
    return atlas.draw({at: of_row[rows] for at, rows in enumerate(comparison.drawn_rows())}, symbols, marks)


def _numbered(xyz: FloatArray, text: str) -> MapMark:
    return MapMark(xyz, text=text, kind="spot")


def _listed_lines(comparison: Comparison) -> tuple[IntArray, int]:
    """Return the rows that the page lists, and how many there are to list.

    Those are the lines that have changed, or whose verdict with the plan has. Each kind of change takes its turn, so
    that a thousand lines of one kind do not hide the only one of another. Within a kind, a new verdict comes first, and
    then the largest step.
    """
    before, after = (comparison.column(study, "verd_plan") for study in (0, 1))
    rows = np.flatnonzero((comparison.change != SAME) | (before.astype(bool) & after.astype(bool) & (before != after)))
    step: Array = np.abs(fill(comparison.column(1, "load"), 0) - fill(comparison.column(0, "load"), 0))
    keeps_verdict = comparison.column(0, "verdict") == comparison.column(1, "verdict")
    ranked = rows[np.lexsort((-step[rows], keeps_verdict[rows], -comparison.change[rows]))]
    turns = np.argsort(place_in_group(comparison.change[ranked]), kind="stable")
    return ranked[np.sort(turns[:MOST_ROWS])], len(rows)


def comparison_page(comparison: Comparison, request: Request[Any], monitor: Monitor) -> str:
    """Return the page as HTML."""
    studies = comparison.studies
    plans = [StoredPlan(study, comparison.crs, name, monitor) for study, name in zip(studies, ("INPUT", "OTHER"))]
    own = own_works(plans[0], plans[1], monitor) if all(each.has_plan for each in studies) else ()
    works = sorted(((at, item) for at, each in enumerate(own) for item in each.items), key=lambda each: -each[1].cost)
    decisions = changed_decisions(*studies, monitor)
    listed, changed = _listed_lines(comparison)
    maps: dict[str, Any] = dict.fromkeys(("plans", "works", "changes"))
    if any(len(each.pieces) for each in comparison.ways):
        atlas = _Atlas(comparison, plans, [each.stretches for each in own], monitor)
        if any(len(each["bill"]["cost"]) for each in studies):
            maps["plans"] = [_plan_map(atlas, at, plan) for at, plan in enumerate(plans)]
        if works or (own and decisions):
            named = [
                _numbered(each.xyz, tr("D{number}", number=at)) for at, each in enumerate(decisions[:MOST_ROWS], 1)
            ]
            named += [_numbered(each.xyz, str(at)) for at, (_, each) in enumerate(works[:MOST_ROWS], 1)]
            maps["works"] = _works_map(atlas, plans, own, named)
        if (comparison.change != SAME).any():
            maps["changes"] = _changes_map(atlas, comparison, listed)
    columns = {
        f"{name}_{letter}": comparison.column(study, name)
        for study, letter in enumerate("ab")
        for name in ("load", "verdict", "load_plan", "verd_plan")
    }
    columns.update(name=comparison.names, change=labels(CHANGES, comparison.change), in_doubt=comparison.in_doubt)
    settings = [dict(zip(each["settings"]["name"], each["settings"]["value"])) for each in studies]
    return render(
        "comparison.html",
        **provenance(request, (), monitor),
        cables=(),
        studies=studies,
        dates=[each.get("date", "") for each in settings],
        has_own_costs=["COSTS" in each for each in settings],
        figures=[_Figures.of(each) for each in studies],
        sentences=summarise_comparison(comparison),
        counts=comparison.counts,
        cost_change=comparison.cost_change,
        currency=comparison.currency,
        bills=bills_side_by_side(*studies),
        works=works,
        lines=[{name: values[row] for name, values in columns.items()} for row in listed.tolist()],
        changed_lines=changed,
        settings=changed_settings(*studies),
        decisions=decisions,
        maps=maps,
        most_rows=MOST_ROWS,
        measure_name=measure_name,
        line_title=line_title,
        degrees=_degrees,
    )


def _degrees(xyz: FloatArray) -> str:
    """Return a position as the latitude and longitude that any map takes, or nothing if it is NaN."""
    return place_text(*map(float, earth.geodetic(xyz)))
