"""Composing the report: this module gathers every value that the template `report.html` shows.

The report speaks first to the person who pays, with the verdict, the case for the plan, its jobs and its bill, and
then to a reviewer. A part for which the run has no results is left out.
Long tables are cut short, since the output layers hold every row.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from types import SimpleNamespace
from typing import Any

import numpy as np

from ...arrays import Array, IntArray
from ...interface.declaring import Request
from ...io.values.text import as_text
from ...messages import Monitor
from ...network.findings import Finding
from ...network.routing import NO_EXCHANGE
from ...network.uncertainty import HINGES
from ...planning.shortfalls import why_not
from ...results.plans import works_values
from ...risk.media import MEDIA
from ...risk.sections import Sections
from ...risk.totals import INCOMPLETE, PROTECT, VERDICTS
from ...spatial import earth
from ...standards import iec61663_2
from ...standards.cable import RADIO
from ...standards.editions import DOCUMENTS
from .. import charts, summary
from ..decision_summary import listed_decisions
from ..explaining import explain
from ..plan_summary import PlanCost
from ..provenance import cable_values, provenance
from ..range_summary import hinge_words
from ..sheets.clauses import general_conditions
from ..standby_summary import StandbyCounts
from ..styles import styles
from ..templates import render
from ..words import PlainWords, measure_name, place_text
from . import case, pictures, review, worked
from .subject import Subject, line_title

# The most rows in the tables of lines, of works and of the bill by line, and for each kind of finding.
MOST_LINES, MOST_WORKS, MOST_BILL_ROWS, MOST_OF_A_FINDING = 20, 30, 20, 4
MOST_ACCEPTED = 40  # findings
MOST_WARNINGS = 3  # on page one
# The rows of text that page one has for its title and all its notices, and for warnings alone.
_NOTICE_ROWS, _WARNING_ROWS = 13, 5
_ROW_WIDTH = 680  # the `text_width` that fills a row


def report(subject: Subject, request: Request[Any], monitor: Monitor) -> str:
    """Return the report as one page of HTML that needs no other file, in the current language.

    Args:
        subject: The run's results.
        request: The run's parameters, which give the title and the author, and are listed at the end.
        monitor: Holds the warnings and remarks, which the report repeats.
    """
    assessment, sections = subject.assessment, subject.assessment.sections
    documents = [DOCUMENTS[index] for index in np.flatnonzero(np.bincount(sections.document))]
    # Induced surges are judged by IEC 61663-2, whichever document the sections are under.
    if subject.judges_surges and sections.metallic.any() and iec61663_2.DOCUMENT not in documents:
        documents.append(iec61663_2.DOCUMENT)
    cables = sections.catalogue.used(sections.cable)
    if subject.planned is not None:
        cables = sections.catalogue.used(np.append(sections.cable, subject.planned.after.sections.cable))
    own_names = (
        *sections.line_names,
        *subject.lines.name,
        *subject.exchanges.values(),
        *(cable.name for cable in cables),
    )
    findings = _findings(subject)
    spots = review.hot_spots(assessment)
    return render(
        "report.html",
        title=request.values.get("TITLE"),
        author=request.values.get("AUTHOR"),
        plain=PlainWords(request.algorithm, own_names),
        measure_name=measure_name,
        line_title=line_title,
        route_title=subject.route_title,
        currency=request.values.get("CURRENCY"),
        programme=subject.programme,
        case=case.case_of(subject),
        traced=subject.network is not None,
        surges=subject.judges_surges,
        several_exchanges=len(subject.exchanges) > 1,
        **_notices(subject, request, monitor.warnings),
        no_cable_given=request.values.get("CABLE") is None,
        conditions=general_conditions().values(),
        metal_free_km=_metal_free_km(sections),
        planned_metal_free_km=_metal_free_km(subject.planned.after.sections) if subject.planned else 0,
        counts=_counts(subject, subject.lines.verdict),
        standbys=StandbyCounts.of_network(subject.network),
        has_own_limits=sections.own_limit is not None,
        numbers=assessment.numbers(),
        has_gaps=bool(subject.lines.has_gap.any() or (subject.network and subject.network.judged.unplaced)),
        gap_km=assessment.lines.gap.sum() / 1000,
        unreached_km=subject.network.kilometres(NO_EXCHANGE) if subject.network else 0,
        structure_count=len(assessment.structures),
        structure_fp=np.nansum(assessment.entries.fp),
        verdict_map=pictures.verdict_map(subject, [row.finding for kind in findings for row in kind.rows], monitor),
        lines=[_line(subject, line) for line in subject.lines.ranked[:MOST_LINES].tolist()],
        ranges=subject.ranges if subject.ranges and subject.ranges.is_wide else None,
        plan=_plan(subject, monitor),
        findings=findings,
        decisions=listed_decisions(subject.decisions),
        accepted=_accepted(subject),
        spots=spots,
        risk_map=pictures.risk_map(subject, [spot.row for spot in spots], monitor),
        charts=[(_line(subject, each.line), each) for each in review.line_charts(subject, monitor)],
        chart_size=(charts.CHART_WIDTH, charts.CHART_HEIGHT),
        classes=styles()["sections"].symbols,
        worked_point=worked.worked_point(subject),
        worked_structure=worked.worked_structure(subject),
        worked_sections=worked.worked_sections(subject),
        text_width=charts.text_width,
        assumptions=review.assumptions(subject),
        cables=[cable_values(cable) for cable in cables],
        **provenance(request, documents, monitor),
    )


def _notices(subject: Subject, request: Request[Any], warnings: Sequence[str]) -> dict[str, Any]:
    """Return the notices of page one, by their names in the template.

    `first_warnings` are the first warnings that the other notices and the title leave room for. The others follow among
    the assumptions.
    """
    sections = subject.assessment.sections
    notices = {
        "caveats": summary.example_cables(sections) if subject.judges_surges else summary.caveats(subject.assessment),
        "by_default": summary.assumed_laying(sections, no_installation_field=_is_unset(request, "INSTALLATION_FIELD")),
        "assumed_cables": summary.assumed_cables(sections, no_cable_field=_is_unset(request, "CABLE_FIELD")),
        "satellite_notice": summary.satellite_caveat(subject.record),
        "standby_notice": StandbyCounts.of_network(subject.network).sentences(),
    }

    def rows(text: str) -> int:
        return math.ceil(charts.text_width(text) / _ROW_WIDTH)

    # A title's letters are more than twice as wide and as high as those of a notice.
    title_rows = 2 * rows(3 * (request.values.get("TITLE") or " "))
    room = min(_NOTICE_ROWS - title_rows - sum(rows(" ".join(each)) for each in notices.values()), _WARNING_ROWS)
    first: list[str] = []
    # A doubt about the lightning raster, such as that a satellite made it, bears on every line. So it comes first.
    for text in sorted(warnings, key=lambda each: not each.startswith("NG_RASTER")):
        if len(first) < MOST_WARNINGS and rows(text) <= room:
            first.append(text)
            room -= rows(text)
    return {**notices, "first_warnings": first}


def _is_unset(request: Request[Any], name: str) -> bool:
    """Return whether the algorithm has this parameter, and the run gave it no value."""
    return name in request.values and request.values[name] is None


def _metal_free_km(sections: Sections) -> float:
    """Return the kilometres of cable that hold no metal. A radio link is no cable."""
    return float(np.nansum(sections.length[~sections.has_metal & (sections.installation != RADIO)])) / 1000


def _counts(subject: Subject, verdicts: IntArray) -> SimpleNamespace:
    """Count the lines by verdict. A study's lines without any geometry are not in `verdicts`, and are incomplete."""
    counts = np.bincount(verdicts[subject.lines.ranked], minlength=len(VERDICTS))
    counts[INCOMPLETE] += len(subject.network.judged.unplaced) if subject.network else 0
    within, over, incomplete = counts.tolist()
    return SimpleNamespace(lines=int(counts.sum()), within=within, over=over, incomplete=incomplete)


def _line(subject: Subject, line: int) -> SimpleNamespace:
    """Return one row of the table of lines.

    It has the line's item of each array in `ReportedLines`, `why` it fails, and its exchange unless its name says
    that. If the run has them, it also has the range of the load, and the figures with the plan.
    """
    lines, network, planned = subject.lines, subject.network, subject.planned
    shown = SimpleNamespace(**{name: getattr(lines, name)[line] for name in lines.__dataclass_fields__})
    shown.verdict, shown.medium = VERDICTS[shown.verdict], MEDIA[shown.medium]
    shown.exchange = subject.exchanges.get(network.judged.lines.exchange[line], "") if network else ""
    if shown.exchange in shown.name:
        shown.exchange = ""
    shown.why = explain(subject.facts(line))
    if (ranges := subject.ranges) is not None:
        shown.low, shown.high = ranges.low[line], ranges.high[line]
        shown.hinges_on = hinge_words().get(HINGES[ranges.hinges_on[line]] or "")
    if planned is not None and (after := subject.with_plan) is not None:
        shown.load_after = after.load[line]
        shown.verdict_after = VERDICTS[after.verdict[line]]
        shown.cut_short = after.cut_short[line]
        if network is None:  # traced lines share their works, so none has a cost of its own
            shown.cost = planned.bill.line_cost[line]
            shown.bound = min(planned.line_bound[line], shown.cost)
    return shown


def _plan(subject: Subject, monitor: Monitor) -> SimpleNamespace | None:
    """Return the plan's figures, map and tables for the template, or None without a plan."""
    planned, after = subject.planned, subject.with_plan
    if planned is None or after is None:
        return None
    failing = planned.failing.tolist()
    return SimpleNamespace(
        costs=planned.costs,
        total=planned.total,
        cost=PlanCost.of(planned, subject.network),
        target=planned.target,
        counts=_counts(subject, after.verdict),
        cut_short=bool((after.cut_short & (after.verdict == PROTECT)).any()),
        shortfalls=Counter(why_not(planned, line) for line in failing),
        fp=planned.after.numbers()["TOTAL_FP"],
        map=pictures.works_map(subject, planned, case.MOST_JOBS, monitor),
        works=None if subject.programme else _dearest(works_values(planned), MOST_WORKS),
        by_measure=planned.bill.by_measure(),
        by_line=_dearest(planned.bill.columns, MOST_BILL_ROWS),
    )


def _dearest(columns: dict[str, Array], most: int) -> SimpleNamespace:
    """Cut a table short to its `most` dearest rows.

    The result has those `rows` in their original order, the `size` of the whole table, and the cost of the `rest`.
    """
    order = np.argsort(-columns["cost"], kind="stable")
    rows = [{name: column[row] for name, column in columns.items()} for row in np.sort(order[:most])]
    return SimpleNamespace(rows=rows, size=len(order), rest=columns["cost"][order[most:]].sum())


def _findings(subject: Subject) -> list[SimpleNamespace]:
    """Return each kind of open finding with its label, its count and up to `MOST_OF_A_FINDING` rows.

    The rows are the findings that concern the most cable. Among equals, the narrowest gaps come first, which are the
    likeliest slips of the pen. But of unknown cable, the longest comes first.
    """
    found = [each for each in (subject.findings.found if subject.findings else []) if not each.accepted]
    labels = {symbol.value: symbol.label for symbol in styles()["findings"].symbols}
    kinds = []
    for kind, count in Counter(each.kind for each in found).items():
        alike = [each for each in found if each.kind == kind]
        length, distance = np.nan_to_num([(each.length, each.distance) for each in alike]).T
        distance = -distance if kind == "unknown_cable" else distance
        rows = [_located(subject, alike[at]) for at in np.lexsort((distance, -length))[:MOST_OF_A_FINDING]]
        kinds.append(SimpleNamespace(label=labels[kind], count=count, rows=rows))
    return kinds


def _accepted(subject: Subject) -> SimpleNamespace:
    """Return the `count` of the findings that the engineer has accepted, and up to `MOST_ACCEPTED` `rows` of them."""
    found = [each for each in (subject.findings.found if subject.findings else []) if each.accepted]
    return SimpleNamespace(count=len(found), rows=[_located(subject, each) for each in found[:MOST_ACCEPTED]])


def _located(subject: Subject, finding: Finding) -> SimpleNamespace:
    """Return a finding with the name of its route, and its latitude and longitude as text if it has a place."""
    sections, place = subject.assessment.sections, None
    if not np.isnan(finding.x):
        longitude, latitude = earth.to_degrees(subject.crs, np.array([finding.x]), np.array([finding.y]))
        place = place_text(longitude[0], latitude[0])
    route = sections.line_names[sections.line[finding.row]] if finding.row >= 0 else ""
    if route and sections.route_names is not None:
        ids, names = sections.route_names
        route = " · ".join(
            dict.fromkeys(filter(None, (*map(as_text, names[ids == sections.source[finding.row]]), route)))
        )
    return SimpleNamespace(finding=finding, route=route, place=place)
