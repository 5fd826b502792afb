"""The parts of the report from which a reviewer can check a run: hot spots, charts and assumptions.

Each public function returns plain values for the template `report/review.html` or `report/assumptions.html`.
"""

from __future__ import annotations

from types import SimpleNamespace
from typing import Any

import numpy as np

from ...arrays import FloatArray, arange, changes, cumsum, fill, first_by, positive, total_by
from ...messages import Monitor, tr
from ...network.induced.points import NAMES
from ...network.network import Network
from ...notes import Note, Notes
from ...results.outputs import input_values
from ...results.ways import cable_texts, structure_rows
from ...risk.direct import per_kilometre, risk_class
from ...risk.media import MEDIA
from ...risk.totals import Assessment
from .. import charts, summary
from ..explaining import point_label
from ..styles import strip_colours
from ..words import word
from .subject import Subject, Way

MOST_CHARTS, MOST_HOT_SPOTS, MOST_CHART_MARKS = 4, 8, 60
_CANDIDATES = 300  # how many of the worst lines are considered for a chart
_SPOT_CANDIDATES = 1000  # how many of the riskiest stretches are considered for a hot spot
_SHORT_SPOT = 200.0  # m


def inputs_of(assessment: Assessment, row: int) -> dict[str, Any]:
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
                inputs=inputs_of(assessment, peak[index]),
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

    A line without any known risk gets none. Nor does a line that shares half of its
    length, or more, with lines that have a chart already, since it would look much the same.
    """
    lines, length = subject.lines, fill(subject.assessment.sections.length, 0.0)
    drawn = np.zeros(len(length), dtype=bool)
    found = []
    for line in lines.ranked[lines.load[lines.ranked] > 0][:_CANDIDATES].tolist():
        monitor.check()
        rows, share = subject.sections_along(line)
        if (length[rows] * share * drawn[rows]).sum() < lines.length[line] / 2:
            drawn[rows] = True
            found.append(_chart(subject, line, subject.way(line)))
        if len(found) == MOST_CHARTS:
            break
    return found


def _chart(subject: Subject, line: int, way: Way) -> SimpleNamespace:
    """Return the `chart` of one line, which has a second running total if there is a plan.

    The result also has the index of the `line`, the `medium` that each running total sums, and two `strips`: the
    installation and the cable. Each is a list of stretches, with their `left`, `width`, `colour` and `text`.
    """
    lines = subject.lines
    ways = [each for each in (way, subject.way_with_plan(line)) if each is not None]
    totals = [charts.running_total(each.length, each.cable, each.jumps) for each in ways]
    load = subject.assessment.results.load[way.rows] * way.share
    with_standby = lines.load[line] if lines.standby[line] >= 0 else np.nan
    classes = risk_class(1000 * load / positive(way.length))
    return SimpleNamespace(
        line=line,
        chart=charts.draw_chart(way.length, load, classes, totals, with_standby, _marks(subject, line, way, totals[0])),
        strips=_strips(subject, way),
        medium=MEDIA[way.medium],
        medium_after=MEDIA[ways[-1].medium],
    )


def _marks(subject: Subject, line: int, way: Way, total: tuple[FloatArray, FloatArray]) -> list[charts.ChartMark]:
    """Return the marks of a line's chart: the place that governs, and then its highest points and structures."""
    load, network, marks = float(subject.lines.load[line]), subject.network, []
    steps, entered = [], cumsum(fill(way.length, 0.0))[way.jumps > 0]
    if network is not None:
        steps = network.traced.forest.way_to(int(network.traced.forest.leaves[line]))
        step, rows = structure_rows(network)
        entered = rows["at_m"][np.isin(step, steps)] if len(step) else entered[:0]
    for metres in entered.tolist():
        marks.append(charts.ChartMark(metres, _total_at(total, metres), tr("structure"), "structure"))
    if network is not None and (points := network.judged.points) is not None:
        own = points.take(np.isin(points.step, steps) & ~np.isnan(points.load))
        for at in first_by(own.node, -own.load).tolist():
            # A point has its load on its worst line, which is at most this line's own if that is the one.
            shape = "elsewhere" if own.load[at] > load * (1 + 1e-6) else "point"
            marks.append(charts.ChartMark(own.at[at], min(own.load[at], load), point_label(NAMES[own.name[at]]), shape))
    marks.sort(key=lambda each: -each.load)
    facts = subject.facts(line)
    if facts.get("why_at_m", np.nan) >= 0:
        metres, point = facts["why_at_m"], facts["why_point"]
        if point or facts["why"].startswith("structures"):
            shape, text = ("point", point_label(point)) if point else ("structure", tr("structure"))
            marks = [
                each for each in marks if abs(each.metres - metres) > 0.01 or (each.shape == "structure") == bool(point)
            ]
            at_point = float(subject.lines.induced[line] + np.nan_to_num(subject.lines.structures[line]))
            marks.insert(0, charts.ChartMark(metres, at_point if point else _total_at(total, metres), text, shape))
    return marks[:MOST_CHART_MARKS]


def _total_at(total: tuple[FloatArray, FloatArray], metres: float) -> float:
    """Return a running total at a distance, with any jump there."""
    return float(np.interp(metres + 0.01, *total))


def _strips(subject: Subject, way: Way) -> list[list[SimpleNamespace]]:
    """Return the strips of installation and of cable under a chart. Each pixel shows what lies at its middle."""
    ends, pixels = cumsum(fill(way.length, 0.0)), arange(charts.CHART_WIDTH + 1.0)
    rows = way.rows[np.searchsorted(ends, (pixels[:-1] + 0.5) / charts.CHART_WIDTH * ends[-1])]
    laid, cables = zip(*(text.split(" ", 1) for text in cable_texts(subject.assessment.sections, rows)))
    return [
        [
            SimpleNamespace(left=start, width=end - start, colour=colours[value], text=shown(value))
            for start, end, value in charts.stretches(pixels, values)
        ]
        for values, shown, colours in ((laid, word, strip_colours(laid)), (cables, str, strip_colours(cables)))
    ]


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
