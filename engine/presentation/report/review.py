"""The report's part for a reviewer: hot spots, charts, worked sections and assumptions."""

from __future__ import annotations

from types import SimpleNamespace
from typing import Any

import numpy as np

from ...arrays import FloatArray, changes, fill, first_by, positive, total_by
from ...messages import Monitor, tr
from ...notes import Note, Notes
from ...planning.planner import Planned
from ...results.outputs import input_values
from ...risk.direct import per_kilometre, risk_class
from ...risk.totals import Assessment
from ...standards.editions import DOCUMENTS
from .. import charts, summary
from .subject import Subject, Way

MOST_CHARTS, MOST_HOT_SPOTS = 4, 8
_CANDIDATES = 300  # lines among which those for charts are sought


def _inputs(assessment: Assessment, row: int) -> dict[str, Any]:
    return {name: column[0] for name, column in input_values(assessment.sections.take(np.array([row]))).items()}


def hot_spots(assessment: Assessment) -> list[SimpleNamespace]:
    """The stretches of one risk class and installation with most risk per kilometre, two at most to a line, apart."""
    sections, load = assessment.sections, assessment.results.load
    if not len(sections):
        return []
    per_km = per_kilometre(load, sections)
    starts = changes(sections.line, sections.source, sections.installation, sections.environment, risk_class(per_km))
    group, first = np.cumsum(starts) - 1, np.flatnonzero(starts)
    metres = total_by(group, sections.length, len(first))
    total = total_by(group, load, len(first))
    peak = first_by(group, -fill(per_km, -1.0))
    spots: list[SimpleNamespace] = []
    # A few metres at a high rate are no place to send a crew, so short stretches rank as if 200 m long.
    for index in np.argsort(-total / np.maximum(metres, 200.0), kind="stable")[:1000].tolist():
        line = sections.line[peak[index]]
        same_line = [spot.group for spot in spots if spot.line == line]
        if total[index] > 0 and len(same_line) < 2 and all(abs(index - other) > 1 for other in same_line):
            earlier = (sections.line == line) & (sections.number < sections.number[first[index]])
            along = np.nansum(sections.length[earlier])
            spot = SimpleNamespace(
                row=int(peak[index]),
                group=index,
                line=line,
                inputs=_inputs(assessment, peak[index]),
                start=along / 1000,
                end=(along + metres[index]) / 1000,
                load=total[index],
                per_km=1000 * total[index] / metres[index],
            )
            spots.append(spot)
        if len(spots) == MOST_HOT_SPOTS:
            break
    return spots


def line_charts(subject: Subject, monitor: Monitor) -> list[tuple[str, charts.Chart]]:
    """Direct flashes along each of the worst lines that is mostly on cable of its own, by its name."""
    lines, length = subject.lines, fill(subject.assessment.sections.length, 0.0)
    drawn = np.zeros(len(length), dtype=bool)
    found = []
    for line in lines.ranked[lines.fp[lines.ranked] > 0][:_CANDIDATES].tolist():
        monitor.check()
        way = subject.way(line)
        shared = (length[way.rows] * way.share * drawn[way.rows]).sum()
        if shared < lines.length[line] / 2:
            drawn[way.rows] = True
            found.append((lines.name[line], _chart(subject, way)))
        if len(found) == MOST_CHARTS:
            break
    return found


def _chart(subject: Subject, way: Way) -> charts.Chart:
    sections, results = subject.assessment.sections, subject.assessment.results
    length = sections.length[way.rows] * way.share
    load = results.load[way.rows] * way.share
    totals = [charts.running_total(length, load, way.at_structures)]
    if subject.planned is not None:
        totals.append(charts.running_total(length, *_with_plan(subject, subject.planned, way)))
    return charts.draw_chart(length, load, risk_class(1000 * load / positive(length)), totals)


def _with_plan(subject: Subject, planned: Planned, way: Way) -> tuple[FloatArray, FloatArray]:
    """The loads that the plan leaves on the cable along a way, and at its structures."""
    count = len(subject.assessment.sections)
    section = planned.rows.row if subject.network else np.arange(count)  # of each of the plan's rows
    cable = total_by(section, planned.after.results.load, count)[way.rows] * way.share
    before = total_by(subject.assessment.structures.section, subject.assessment.entries.load, count)[way.rows]
    after = total_by(section[planned.after.structures.section], planned.after.entries.load, count)[way.rows]
    return cable, way.at_structures * fill(after / positive(before), 1.0)


def worked_sections(subject: Subject) -> list[SimpleNamespace]:
    """The riskiest section of the worst line, and the riskiest of those that a plan leaves with a measure."""
    worked = []
    if len(subject.lines.ranked):
        rows = subject.way(int(subject.lines.ranked[0])).rows
        load = fill(subject.assessment.results.load[rows], 0.0)
        if load.any():
            worked.append(_worked(subject.assessment, int(rows[load.argmax()]), planned=False))
    if (planned := subject.planned) is not None:
        load = fill(planned.after.results.load, 0.0) * planned.measures.astype(bool)
        if load.any():
            worked.append(_worked(planned.after, int(load.argmax()), planned=True))
    return worked


def _worked(assessment: Assessment, row: int, *, planned: bool) -> SimpleNamespace:
    """Every number that a section's result follows from."""
    section, results = assessment.sections.take(np.array([row])), assessment.results.take(np.array([row]))
    document = DOCUMENTS[section.document[0]]
    terms = document.failure_terms(section.catalogue[section.cable[0]], section.site(), Notes(1))
    names = ("distance", "kd", "flashes", "current", "probability", "kp", "fp", "loss", "rp", "limit", "load")
    return SimpleNamespace(
        planned=planned,
        inputs=_inputs(assessment, row),
        document=document,
        terms={name: value[0] for name, value in terms.items() if np.isfinite(value[0])},
        **{name: getattr(results, name)[0] for name in names},
    )


def assumptions(subject: Subject) -> list[tuple[str, list[tuple[str, float | None, int]]]]:
    """Every note under the first heading that it applies to, with its kilometres and its count."""
    assessment, network, planned = subject.assessment, subject.network, subject.planned
    notes = assessment.notes if network is None else network.judged.section_notes
    groups: list[tuple[str, list[Any]]] = [
        (tr("On sections of cable"), [*summary.assumptions(assessment.sections, notes), *subject.defaults]),
        (tr("At entries to structures"), _counted(assessment.entry_notes)),
    ]
    if network is not None:
        groups.append((tr("On lines"), _counted(network.judged.lines.notes)))
        if network.judged.points is not None:
            groups.append((tr("At points where surges do damage"), _counted(network.judged.points.notes)))
    if planned is not None:
        groups.append(
            (tr("On sections, with the plan"), summary.assumptions(planned.after.sections, planned.after.notes))
        )
        groups.append((tr("At entries, with the plan"), _counted(planned.after.entry_notes)))
        if planned.checked.network is not None:
            groups.append((tr("On lines, with the plan"), _counted(planned.checked.network.judged.lines.notes)))
    # The same words may mean something else at a structure, so those are never taken as said already.
    said: set[str] = set()
    shown = []
    for at, (heading, rows) in enumerate(groups):
        if new := [row for row in rows if at == 1 or row[0] not in said]:
            shown.append((heading, new))
        said.update(row[0] for row in rows)
    return shown


def _counted(notes: Notes) -> list[tuple[str, None, int]]:
    return [(tr(note.value), None, int(mask.sum())) for note, mask in notes if note is not Note.HAS_STRUCTURE]
