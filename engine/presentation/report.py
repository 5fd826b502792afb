"""The HTML reports of an assessment and of a plan."""

from __future__ import annotations

from collections.abc import Sequence
from types import SimpleNamespace
from typing import Any

import numpy as np

from ..arrays import Array, IntArray, changes, fill, first_by, total_by
from ..interface.declaring import Request
from ..messages import Monitor
from ..notes import Notes
from ..planning.bill import Bill
from ..planning.planner import Planned
from ..risk.direct import per_kilometre, risk_class
from ..risk.totals import PROTECT, VERDICTS, Assessment
from ..spatial.polylines import Cuts
from ..spatial.sources import Crs
from ..standards.editions import DOCUMENTS
from ..stored.outputs import input_values
from . import drawing, summary
from .provenance import cable_values, provenance
from .styles import plan_style, styles
from .templates import render

MOST_LINES, MOST_CHARTS, MOST_HOT_SPOTS, MOST_BILL_ROWS = 30, 4, 8, 60


def assessment_report(
    assessment: Assessment,
    cuts: Cuts,
    crs: Crs,
    defaults: Sequence[summary.Assumption],
    request: Request[Any],
    monitor: Monitor,
) -> str:
    """The report of `assess`."""
    spots = _hot_spots(assessment)
    classes = risk_class(per_kilometre(assessment.results.load, assessment.sections))
    picture = drawing.draw_map(
        cuts, crs, classes, styles()["sections"].symbols, np.array([spot.row for spot in spots], dtype=np.int64)
    )
    return render("assessment.html", map=picture, spots=spots, **_context(assessment, None, defaults, request, monitor))


def plan_report(
    planned: Planned, bill: Bill, measures: Array, crs: Crs, request: Request[Any], monitor: Monitor
) -> str:
    """The report of `protect`."""
    style = plan_style(measures)
    index = {each.value: number for number, each in enumerate(style.symbols)}
    symbol = np.array([index[name] for name in measures.tolist()], dtype=np.int64)
    spots = _hot_spots(planned.before)
    context = _context(planned.after, planned.before, (), request, monitor)
    for line in context["lines"]:
        line.cost, line.bound = bill.line_cost[line.code], min(planned.line_bound[line.code], bill.line_cost[line.code])
        line.cut_short = planned.lines.cut_short[planned.checked.line == line.code].any()
    dearest = np.sort(np.argsort(-bill.columns["cost"], kind="stable")[:MOST_BILL_ROWS])
    return render(
        "plan.html",
        map=drawing.draw_map(
            planned.rows.cuts, crs, symbol, style.symbols, np.array([spot.row for spot in spots], dtype=np.int64)
        ),
        spots=spots,
        cost=bill.line_cost.sum(),
        bound=planned.bound,
        costs=planned.costs,
        failed_before=int((planned.before.lines.verdict == PROTECT).sum()),
        fp_before=planned.before.numbers()["TOTAL_FP"],
        by_measure=bill.by_measure(),
        bill=[{name: column[row] for name, column in bill.columns.items()} for row in dearest],
        bill_size=len(bill.columns["cost"]),
        **context,
    )


def _context(
    assessment: Assessment,
    before: Assessment | None,
    defaults: Sequence[summary.Assumption],
    request: Request[Any],
    monitor: Monitor,
) -> dict[str, Any]:
    sections, lines = assessment.sections, assessment.lines
    ranked = summary.ranked(before or assessment)
    documents = [DOCUMENTS[index] for index in np.flatnonzero(np.bincount(sections.document))]
    shown = [
        SimpleNamespace(
            code=line,
            name=sections.line_names[line],
            km=lines.length[line] / 1000,
            gap_km=lines.gap[line] / 1000,
            has_gap=lines.has_gap[line],
            fp=lines.fp[line],
            rp=lines.rp[line],
            load=lines.load[line],
            load_before=before.lines.load[line] if before else None,
            verdict=VERDICTS[lines.verdict[line]],
        )
        for line in ranked[:MOST_LINES].tolist()
    ]
    return {
        "numbers": assessment.numbers(),
        "line_count": len(ranked),
        "counts": dict(zip(VERDICTS, np.bincount(lines.verdict, minlength=len(VERDICTS)).tolist())),
        "gap_km": lines.gap.sum() / 1000,
        "structure_count": len(assessment.structures),
        "structure_fp": np.nansum(assessment.entries.fp),
        "lines": shown,
        "charts": [
            (line, _chart(assessment, before, line.code))
            for line in shown[:MOST_CHARTS]
            if line.km > 0 and line.load >= 0
        ],
        "chart_size": (drawing.CHART_WIDTH, drawing.CHART_HEIGHT),
        "classes": styles()["sections"].symbols,
        "worked": _worked_section(assessment, ranked),
        "assumptions": [*summary.assumptions(sections, assessment.notes), *defaults],
        "structure_assumptions": summary.structure_assumptions(assessment),
        "caveats": summary.caveats(assessment),
        "cables": [cable_values(cable) for cable in sections.catalogue.used(sections.cable)],
        **provenance(request, documents, monitor),
    }


def _rows_of(assessment: Assessment, line: int) -> IntArray:
    rows = np.flatnonzero(assessment.sections.line == line)
    return rows[np.argsort(assessment.sections.number[rows], kind="stable")]


def _chart(assessment: Assessment, before: Assessment | None, line: int) -> drawing.Chart:
    sections, rows = assessment.sections, _rows_of(assessment, line)
    totals = [
        drawing.running_total(
            sections.length[rows],
            each.results.load[rows],
            total_by(each.structures.section, each.entries.load, len(sections))[rows],
        )
        for each in filter(None, (assessment, before))
    ]
    load = assessment.results.load[rows]
    return drawing.draw_chart(sections.length[rows], load, risk_class(per_kilometre(load, sections.take(rows))), totals)


def _hot_spots(assessment: Assessment) -> list[SimpleNamespace]:
    """The stretches of one risk class and installation with most risk per kilometre, two at most to a line, apart."""
    sections, load = assessment.sections, assessment.results.load
    if not len(sections):
        return []
    per_km = per_kilometre(load, sections)
    group = (
        np.cumsum(
            changes(sections.line, sections.source, sections.installation, sections.environment, risk_class(per_km))
        )
        - 1
    )
    count = int(group[-1]) + 1
    metres, total = total_by(group, sections.length, count), total_by(group, load, count)
    peak, first = first_by(group, -fill(per_km, -1.0)), np.flatnonzero(changes(group))
    spots: list[SimpleNamespace] = []
    # A few metres at a high rate are no place to send a crew, so short stretches rank as if 200 m long.
    for index in np.argsort(-total / np.maximum(metres, 200.0), kind="stable")[:1000].tolist():
        name = sections.line_names[sections.line[peak[index]]]
        same_line = [spot.group for spot in spots if spot.inputs["line"] == name]
        if total[index] > 0 and len(same_line) < 2 and all(abs(index - other) > 1 for other in same_line):
            along = np.nansum(
                sections.length[
                    (sections.line == sections.line[first[index]]) & (sections.number < sections.number[first[index]])
                ]
            )
            inputs = {key: column[0] for key, column in input_values(sections.take(peak[index : index + 1])).items()}
            spots.append(
                SimpleNamespace(
                    row=peak[index],
                    group=index,
                    inputs=inputs,
                    start=along / 1000,
                    end=(along + metres[index]) / 1000,
                    load=total[index],
                    per_km=1000 * total[index] / metres[index],
                )
            )
        if len(spots) == MOST_HOT_SPOTS:
            break
    return spots


def _worked_section(assessment: Assessment, ranked: IntArray) -> SimpleNamespace | None:
    """The riskiest section of the worst line, with every number that its result follows from."""
    rows = _rows_of(assessment, int(ranked[0])) if len(ranked) else ranked
    if not (assessment.results.load[rows] > 0).any():
        return None
    row = rows[[np.nanargmax(assessment.results.load[rows])]]
    section, results = assessment.sections.take(row), assessment.results.take(row)
    document = DOCUMENTS[section.document[0]]
    terms = document.failure_terms(section.catalogue[section.cable[0]], section.site(), Notes(1))
    names = ("distance", "kd", "flashes", "current", "probability", "kp", "fp", "loss", "rp", "limit", "load")
    return SimpleNamespace(
        inputs={name: column[0] for name, column in input_values(section).items()},
        document=document,
        terms={name: value[0] for name, value in terms.items() if np.isfinite(value[0])},
        line_load=assessment.lines.load[section.line[0]],
        **{name: getattr(results, name)[0] for name in names},
    )
