"""Traced lines and their points against criteria (10) and (11) of IEC 61663-2, as output columns."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array, IntArray, any_by, first_by, labels, objects
from ..messages import Monitor
from ..notes import Note, Notes
from ..risk.totals import PROTECT, VERDICTS, Assessment, verdict_of
from ..standards import iec61663_2
from ..standards.losses import HOURS_PER_YEAR
from .exposure import measure_exposure
from .points import NAMES, Layout
from .surges import induced_surges
from .tracing import Traced

_ABOUT_INDUCED = frozenset(
    (
        Note.ROD_ASSUMED,
        Note.NO_SHEATH_RESISTANCE,
        Note.NO_INSULATION,
        Note.INDUCED_BORROWED,
        Note.NO_EXPOSURE,
        Note.EXAMPLE_CABLE,
        Note.BROKEN_CHAIN,
    )
)


@dataclass(frozen=True)
class Judged:
    """The columns of the two layers."""

    lines: dict[str, Array]
    points: dict[str, Array]
    nodes: IntArray  # of the points
    section_notes: Notes


def judge(assessment: Assessment, traced: Traced, monitor: Monitor, *, between_buildings: bool) -> Judged:
    """Each line on all its risks, and each point on its worst line."""
    sections, results, graph, forest = assessment.sections, assessment.results, traced.graph, traced.routing.forest
    entered, leaves = traced.entered, forest.leaves
    limit = assessment.operator.value("limit", iec61663_2.DOCUMENT)
    steps, section_notes = measure_exposure(sections, graph, forest)
    section_notes.include(assessment.notes)

    layout = Layout(forest, steps, traced.ends, traced.fittings)
    points = layout.points(traced.routing.trunk, between_buildings=between_buildings)
    surges = induced_surges(layout, points, entered.load, limit, monitor)
    point_verdict = verdict_of(surges.load, surges.has_gap | (entered.gaps[surges.leaf] > 0))
    failing = point_verdict == PROTECT
    mended = surges
    if (failing & ~points.own_spd).any():
        fitted = traced.fittings.spd | any_by(points.node, failing, graph.node_count)
        layout = Layout(forest, steps, traced.ends, replace(traced.fittings, spd=fitted))
        mended = induced_surges(
            layout,
            layout.points(traced.routing.trunk, between_buildings=between_buildings),
            entered.load,
            limit,
            monitor,
        )

    length, direct, direct_load = (
        forest.down(graph.total(each)[forest.link]) for each in (sections.length, results.rp, results.load)
    )
    unknown = graph.any(np.isnan(results.fp))[forest.link]
    line = sections.line[graph.first_row[forest.link]]
    unplaced = any_by(sections.line, np.isnan(sections.length), len(sections.line_names))[line]
    unknown |= unplaced
    direct_gap = forest.down(unknown, np.logical_or)
    has_gap = direct_gap | (steps.gaps > 0) | (entered.gaps > 0)
    load, mended_load = (np.maximum(each.line_risk / limit, direct_load) + entered.load for each in (surges, mended))

    notes = Notes(len(forest))
    for note, mask in section_notes:
        notes.add(note, graph.any(mask)[forest.link])
    notes.include(entered.notes)
    notes.add(Note.BROKEN_CHAIN, traced.routing.broken)
    notes.add(Note.NO_GEOMETRY, unplaced)
    notes.add(Note.RING_END, traced.routing.on_ring)
    notes.add(Note.TRUNK, traced.routing.trunk)
    along = Notes(len(forest))
    for note, mask in notes:
        along.add(note, mask if mask.all() else forest.down(mask, np.logical_or))
    point_notes = along.only(_ABOUT_INDUCED).take(surges.leaf)
    along.add(Note.DIRECT_FAILS, verdict_of(direct_load + entered.load, False) == PROTECT)
    along.add(Note.LOWER_BOUND, has_gap)

    names = np.full(len(forest), None)
    names[leaves] = _line_names([sections.line_names[code] for code in line[leaves].tolist()])
    root = forest.latest(forest.is_root)
    lines = {
        "line": names,
        "exchange": np.full(len(forest), np.nan) if traced.exchange is None else traced.exchange[traced.ends[0][root]],
        "length_m": length,
        "Rpd": _unless_all_unknown(direct, direct_gap),
        "Rps": _unless_all_unknown(entered.risk, entered.gaps > 0),
        "Rpi": _unless_all_unknown(surges.line_risk, steps.gaps > 0),
        "load": _unless_all_unknown(load, has_gap),
        "outage_h": np.where(has_gap, np.nan, HOURS_PER_YEAR * (np.maximum(surges.line_risk, direct) + entered.risk)),
        "verdict": labels(VERDICTS, verdict_of(load, has_gap)),
        "with_spds": labels(VERDICTS, verdict_of(mended_load, has_gap)),
    }
    lines = {**{name: values[leaves] for name, values in lines.items()}, "notes": along.take(leaves).text()}

    still_failing = verdict_of(mended.load, False) == PROTECT
    advice = np.select([failing & still_failing, failing, points.own_spd], [3, 2, 1], 0)
    point_notes.add(Note.UNNAMED_JOINT, ~points.named)
    point_notes.add(Note.EARTHED_SPD, surges.b != points.b)
    point_notes.add(Note.LOWER_BOUND, surges.has_gap & failing)
    known = np.where(surges.has_gap & ~failing, np.nan, 1.0)
    columns = {
        "line": names[surges.leaf],
        "point": labels(NAMES, points.name),
        "at_m": np.where(
            points.node == traced.ends[1][points.step], length[points.step], forest.before(length, 0.0)[points.step]
        ),
        "Lc_m": surges.length * known,
        "b": surges.b,
        "Kp": surges.kp,
        "Fpi": surges.frequency * known,
        "delta": points.loss,
        "Rpi": surges.frequency * points.loss * known,
        "load": surges.load * known,
        "verdict": labels(VERDICTS, point_verdict),
        "spd": labels((None, "existing", "add", "insufficient"), advice),
        "notes": point_notes.text(),
    }
    severity = np.array([0, 2, 1])[point_verdict]
    shown = first_by(points.node * len(NAMES) + points.name, -severity, -np.round(surges.load, 9))
    shown = shown[np.lexsort((points.name[shown], columns["at_m"][shown], root[points.step[shown]]))]
    return Judged(lines, {name: values[shown] for name, values in columns.items()}, points.node[shown], section_notes)


def _unless_all_unknown(known_part: Array, has_gap: Array) -> Array:
    return np.where(has_gap & (known_part == 0), np.nan, known_part)


def _line_names(names: list[str]) -> Array:
    """Unique names: those that several lines share are numbered."""
    counts, taken = Counter(names), set(names)
    numbers: Counter[str] = Counter()
    unique = []
    for name in names:
        numbered = name
        while counts[name] > 1 and numbered in taken:
            numbers[name] += 1
            numbered = f"{name} #{numbers[name]}"
        taken.add(numbered)
        unique.append(numbered)
    return objects(unique)
