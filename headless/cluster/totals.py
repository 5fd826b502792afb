"""The figures of each partition, and the numbers, the bill and the summary that they add up to."""

from __future__ import annotations

from collections import Counter, defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...engine.arrays import Array, factorize, fill, total_by
from ...engine.interface import fields
from ...engine.interface.groups.programme import ProgrammeOptions
from ...engine.io.files.layers import Layer, own_columns
from ...engine.messages import tally, tr
from ...engine.network.naming import line_names
from ...engine.presentation import summary
from ...engine.presentation.plan_summary import PlanCost, describe_cost, summarise_programme
from ...engine.presentation.range_summary import summarise_ranges
from ...engine.presentation.report.subject import Subject
from ...engine.presentation.standby_summary import StandbyCounts
from ...engine.presentation.templates import figure, load
from ...engine.programme.programme import payback
from ...engine.standards.editions import DOCUMENTS

_WORST = 5
_SUMMED_IN_BILL = ("runs", "quantity", "extra_m", "cost")


@dataclass(frozen=True)
class Totals:
    """The figures of one partition that the client adds up. Their size does not grow with the partition's."""

    numbers: dict[str, Any]
    sections: int
    lines: int
    gap_metres: float
    documents: set[int]
    worst: list[tuple[float, str, float, float]]  # the load, the name, the damages or hours a year, the metres
    assumptions: list[summary.Assumption]
    entry_notes: dict[str, int]
    caveats: list[str]
    bill: dict[str, Array] | None
    cost: PlanCost
    has_range: bool
    standbys: StandbyCounts
    programme: ProgrammeOptions | None  # a study's options, which word its sums

    @classmethod
    def of(cls, subject: Subject, numbers: dict[str, Any]) -> Totals:
        """Gather the figures from what a partition's job found."""
        assessment, network = subject.assessment, subject.network
        sections = assessment.sections
        if network is None:
            own, notes = assessment.lines, assessment.notes
            columns: tuple[Any, ...] = (own.load, sections.line_names, own.fp, own.length)
        else:
            lines, notes = network.judged.lines, network.judged.section_notes
            columns = tuple(
                each[lines.listed] for each in (lines.load, line_names(network), lines.outage, lines.length)
            )
        worst = [row for row in np.argsort(-fill(columns[0], -1.0), kind="stable")[:_WORST] if columns[0][row] > 0]
        return cls(
            numbers=numbers,
            sections=len(sections),
            lines=numbers.get("LINES", len(sections.line_names)),
            gap_metres=float(assessment.lines.gap.sum()),
            documents=set(np.unique(sections.document).tolist()),
            worst=[(columns[0][row], columns[1][row], columns[2][row], columns[3][row]) for row in worst],
            assumptions=[*summary.assumptions(sections, notes), *subject.defaults],
            entry_notes=dict(summary.structure_assumptions(assessment)),
            caveats=summary.caveats(assessment) if network is None else [],
            bill=subject.planned.bill.totals if subject.planned else None,
            cost=PlanCost.of(subject.planned, network) if subject.planned else PlanCost(),
            has_range=subject.ranges is not None and subject.ranges.is_wide,
            standbys=StandbyCounts.of_network(network),
            programme=subject.programme.options if subject.programme else None,
        )


def numbers_of(parts: list[Totals]) -> dict[str, Any]:
    """Each is unknown only if it is so in every partition."""
    numbers = {}
    for name in parts[0].numbers:
        known = [part.numbers[name] for part in parts if part.numbers[name] is not None]
        numbers[name] = None if not known else max(known) if name == "WORST_LOAD" else sum(known)
    if numbers.get("YEARLY_SAVING") is not None:
        numbers["PAYBACK_YEARS"] = payback(numbers["TOTAL_COST"] or 0.0, numbers["YEARLY_SAVING"])
    return numbers


def cost_of(parts: list[Totals]) -> PlanCost:
    """Add up the cost of the partitions' plans. Without a plan, every figure is 0."""
    return PlanCost._make(map(sum, zip(*(part.cost for part in parts))))


def bill_of(parts: list[Totals]) -> Layer:
    """One row for each measure, dearest first."""
    bills = [part.bill for part in parts if part.bill is not None]
    if not bills:
        return Layer(own_columns(fields.BILL, {each.name: np.zeros(0, object) for each in fields.BILL[1:]}))
    rows = {name: np.concatenate([bill[name] for bill in bills]) for name in bills[0]}
    measure, names = factorize(rows["measure"].tolist())
    first = np.unique(measure, return_index=True)[1]
    totals = {
        name: total_by(measure, values, len(names)).astype(values.dtype) if name in _SUMMED_IN_BILL else values[first]
        for name, values in rows.items()
    }
    order = np.argsort(-totals["cost"], kind="stable")
    return Layer(own_columns(fields.BILL, {name: values[order] for name, values in totals.items()}))


def summary_of(parts: list[Totals], findings: Counter[str]) -> list[str]:
    """The closing lines of the log."""
    numbers, lines = numbers_of(parts), sum(part.lines for part in parts)
    over, gaps = numbers["LINES_OVER_LIMIT"], numbers["LINES_INCOMPLETE"]
    documents = sorted(set().union(*(part.documents for part in parts)))
    text = [
        tr(
            "{km} km in {n:,} sections, by {editions}: {fp} damages a year.",
            km=figure(numbers["TOTAL_KM"], 4),
            n=sum(part.sections for part in parts),
            editions=", ".join(DOCUMENTS[index].edition for index in documents),
            fp=figure(numbers["TOTAL_FP"], 4),
        ),
        tr("Lines over the limit: {over:,} of {n:,}. Incomplete: {gaps:,}.", over=over, n=lines, gaps=gaps),
        *StandbyCounts(*map(sum, zip(*(part.standbys for part in parts)))).sentences(),
    ]
    if metres := sum(part.gap_metres for part in parts):
        text.append(tr("{km} km have no result, so the totals are lower bounds.", km=figure(metres / 1000)))
    text += _worst_lines(parts, is_study="LINES" in numbers)
    if findings:
        text.append(tr("Findings: {kinds}.", kinds=tally(findings)))
    text += _assumptions(parts)
    text += dict.fromkeys(caveat for part in parts for caveat in part.caveats)
    if (options := parts[0].programme) is None:
        return text
    if numbers["TOTAL_COST"] is not None:
        text += _plan(parts, numbers, options.currency) + summarise_programme(numbers, options)
    return text + (summarise_ranges(numbers, options.currency) if any(part.has_range for part in parts) else [])


def _worst_lines(parts: list[Totals], *, is_study: bool) -> list[str]:
    worst = sorted((line for part in parts for line in part.worst), key=lambda line: -line[0])[:_WORST]
    text = [tr("Worst lines:")] * bool(worst)
    for its_load, name, yearly, metres in worst:
        values = {"name": name, "load": load(its_load)}
        if is_study:
            text.append(tr("  {name}: {load} × the limit, {hours} h of outage a year", hours=figure(yearly), **values))
        else:
            values.update(fp=figure(yearly), km=figure(metres / 1000))
            text.append(tr("  {name}: {load} × the limit, {fp} damages a year, {km} km", **values))
    return text


def _assumptions(parts: list[Totals]) -> list[str]:
    km: dict[str, float] = defaultdict(float)
    rows: Counter[str] = Counter()
    entries: Counter[str] = Counter()
    for part in parts:
        entries.update(part.entry_notes)
        for note, length, count in part.assumptions:
            km[note] += length
            rows[note] += count
    text = summary.describe_assumptions([(note, km[note], rows[note]) for note in km])
    return text + [tr("  {text}: {n} entries to structures", text=note, n=n) for note, n in entries.items()]


def _plan(parts: list[Totals], numbers: dict[str, Any], currency: str | None) -> list[str]:
    cost = cost_of(parts)
    heading = cost.heading(
        numbers["LINES_OVER_LIMIT"], numbers["LINES_OVER_AFTER"], numbers["LINES_INCOMPLETE"], currency
    )
    bill = {column.name: column.values.tolist() for column in bill_of(parts).columns}
    return [heading, *describe_cost(cost, zip(bill["measure"], bill["quantity"], bill["unit"], bill["cost"]), currency)]
