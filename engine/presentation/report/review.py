"""The parts of the report from which a reviewer can check a run: hot spots, charts, worked sections and assumptions.

Each public function returns plain values for the template `report/review.html` or `report/assumptions.html`.
"""

from __future__ import annotations

from types import SimpleNamespace
from typing import Any

import numpy as np

from ...arrays import changes, cumsum, fill, first_by, positive, total_by
from ...messages import Monitor, tr
from ...network.network import Network
from ...notes import Note, Notes
from ...results.outputs import input_values
from ...risk.direct import per_kilometre, risk_class
from ...risk.media import FIBRE, MEDIA
from ...risk.totals import Assessment
from ...standards.editions import DOCUMENTS
from .. import charts, summary
from .subject import Subject, Way

MOST_CHARTS, MOST_HOT_SPOTS = 4, 8
_CANDIDATES = 300  # how many of the worst lines are considered for a chart
_SPOT_CANDIDATES = 1000  # how many of the riskiest stretches are considered for a hot spot
_SHORT_SPOT = 200.0  # m


def _inputs(assessment: Assessment, row: int) -> dict[str, Any]:
    """Return one section's inputs, by field name."""
    return {name: column[0] for name, column in input_values(assessment.sections.take(np.array([row]))).items()}


def hot_spots(assessment: Assessment) -> list[SimpleNamespace]:
    """Return the stretches of cable with the most risk per kilometre, worst first.

    A stretch is consecutive sections of one route that have the same installation, environment and risk class. Each
    value of the field `line` gets two hot spots at most, and those are not neighbours.

    Returns:
        Up to `MOST_HOT_SPOTS` items. In each, `row` is the index of the stretch's riskiest section, and `inputs` holds
        that section's inputs. `start` and `end` are in km along the sections of its `line`. `load` and `per_km` are
        those of the whole stretch.
    """
    sections, load = assessment.sections, assessment.results.load
    if not len(sections):
        return []
    per_km = per_kilometre(load, sections)
    starts = changes(sections.line, sections.source, sections.installation, sections.environment, risk_class(per_km))
    # `group` numbers each section's stretch. `first`, `metres`, `total` and `peak` have one item for each stretch.
    group, first = cumsum(starts) - 1, np.flatnonzero(starts)
    metres = total_by(group, sections.length, len(first))
    total = total_by(group, load, len(first))
    peak = first_by(group, -fill(per_km, -1.0))
    spots: list[SimpleNamespace] = []
    # A few metres at a high rate are no place to send a crew, so a short stretch ranks as if `_SHORT_SPOT` long.
    for index in np.argsort(-total / np.maximum(metres, _SHORT_SPOT), kind="stable")[:_SPOT_CANDIDATES].tolist():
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


def line_charts(subject: Subject, monitor: Monitor) -> list[SimpleNamespace]:
    """Return the charts of the worst lines, up to `MOST_CHARTS`, each as `_chart` gives it.

    A chart shows the risk from direct flashes, so a line without any gets none. Nor does a line that shares half of its
    length, or more, with lines that have a chart already, since it would look much the same.
    """
    lines, length = subject.lines, fill(subject.assessment.sections.length, 0.0)
    drawn = np.zeros(len(length), dtype=bool)
    found = []
    for line in lines.ranked[lines.fp[lines.ranked] > 0][:_CANDIDATES].tolist():
        monitor.check()
        way = subject.way(line)
        shared = (length[way.rows] * way.share * drawn[way.rows]).sum()
        if shared < lines.length[line] / 2:
            drawn[way.rows] = True
            found.append(_chart(subject, line, way))
        if len(found) == MOST_CHARTS:
            break
    return found


def _chart(subject: Subject, line: int, way: Way) -> SimpleNamespace:
    """Return the `chart` of one line, which has a second running total if there is a plan.

    The result also has the index of the `line`, and the `medium` that each running total sums.
    """
    lines = subject.lines
    ways = [each for each in (way, subject.way_with_plan(line)) if each is not None]
    totals = [charts.running_total(each.length, each.cable, each.jumps) for each in ways]
    load = subject.assessment.results.load[way.rows] * way.share
    with_standby = lines.load[line] if lines.standby[line] >= 0 else np.nan
    chart = charts.draw_chart(way.length, load, risk_class(1000 * load / positive(way.length)), totals, with_standby)
    return SimpleNamespace(line=line, chart=chart, medium=MEDIA[way.medium], medium_after=MEDIA[ways[-1].medium])


def worked_sections(subject: Subject) -> list[SimpleNamespace]:
    """Return up to two sections whose calculation the report shows in full.

    The first is the riskiest section of the worst line today, in the medium that governs if that has any, and is set
    against the line's lowest limit. The second is the plan's row that keeps the most risk among those that get a
    measure. Either is left out if it has no risk.
    """
    worked = []
    if len(subject.lines.ranked):
        way, results = subject.way(int(subject.lines.ranked[0])), subject.assessment.results
        fibre = results.fibre[way.rows]
        limit = way.limits[fibre.astype(np.int64)]
        load = fill(results.rp[way.rows], 0.0) / limit
        governing = load * (fibre == (way.medium == FIBRE))
        if load.any():
            at = (governing if governing.any() else load).argmax()
            worked.append(_worked(subject.assessment, int(way.rows[at]), planned=False))
            worked[0].limit, worked[0].load = limit[at], load[at]
    if (planned := subject.planned) is not None:
        load = fill(planned.after.results.load, 0.0) * planned.measures.astype(bool)
        if load.any():
            worked.append(_worked(planned.after, int(load.argmax()), planned=True))
    return worked


def _worked(assessment: Assessment, row: int, *, planned: bool) -> SimpleNamespace:
    """Return one section's inputs and results, with every number in between.

    `terms` holds the currents, in kA, of which the failure current is the least. `planned` says that the section is one
    of the plan's rows.
    """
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
    """Return every note and default of the run, grouped under headings such as "On lines".

    A note is listed only under the first heading that it applies to, and a heading without notes is left out.

    Returns:
        Pairs of a heading and its rows. A row has the note's text, the kilometres that it concerns, and its count. The
        kilometres are None for anything but sections.
    """
    assessment, network, planned = subject.assessment, subject.network, subject.planned
    notes = assessment.notes if network is None else network.judged.section_notes
    groups: list[tuple[str, list[Any]]] = [
        (tr("On sections of cable"), [*summary.assumptions(assessment.sections, notes), *subject.defaults]),
        (tr("At entries to structures"), _counted(assessment.entry_notes)),
    ]
    if network is not None:
        groups.append((tr("On lines"), _counted(_of_listed(network))))
        if network.judged.points is not None:
            groups.append((tr("At points where surges do damage"), _counted(network.judged.points.notes)))
    if planned is not None:
        groups.append(
            (tr("On sections, with the plan"), summary.assumptions(planned.after.sections, planned.after.notes))
        )
        groups.append((tr("At entries, with the plan"), _counted(planned.after.entry_notes)))
        if planned.checked.network is not None:
            groups.append((tr("On lines, with the plan"), _counted(_of_listed(planned.checked.network))))
    # The same words may mean something else at a structure, so the second heading lists all of its notes.
    said: set[str] = set()
    shown = []
    for at, (heading, rows) in enumerate(groups):
        if new := [row for row in rows if at == 1 or row[0] not in said]:
            shown.append((heading, new))
        said.update(row[0] for row in rows)
    return shown


def _of_listed(network: Network) -> Notes:
    """Return the notes of a network's listed lines."""
    return network.judged.lines.notes.take(network.judged.lines.listed)


def _counted(notes: Notes) -> list[tuple[str, None, int]]:
    """Return each note's text and count, as rows of `assumptions` that have no kilometres."""
    return [(tr(note.value), None, int(mask.sum())) for note, mask in notes if note is not Note.HAS_STRUCTURE]
