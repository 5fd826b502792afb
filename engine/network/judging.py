"""Lines and their points against criteria (10) and (11) of IEC 61663-2."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array, BoolArray, FloatArray, IntArray, any_by, first_by, objects
from ..interface.groups.network import SurgeOptions
from ..messages import Monitor
from ..notes import Note, Notes
from ..risk.totals import PROTECT, SEVERITY, Assessment, verdict_of
from ..rows import Rows
from ..standards import iec61663_2
from ..standards.losses import HOURS_PER_YEAR
from ..standards.sheath import rods_needed
from .exposure import Exposure, measure_exposure
from .points import NAMES, Fittings, Layout, Points
from .shields import ShieldEarths, shield_earths
from .surges import Surges, induced_surges
from .tracing import Traced

ADVICE = (None, "existing", "add", "insufficient")
EXISTING, ADD, INSUFFICIENT = 1, 2, 3
_ABOUT_INDUCED = frozenset(
    (
        Note.ROD_ASSUMED,
        Note.NO_SHEATH_RESISTANCE,
        Note.NO_INSULATION,
        Note.SOIL_CONTACT,
        Note.TYPICAL_BREAKDOWN,
        Note.INDUCED_BORROWED,
        Note.NO_EXPOSURE,
        Note.EXAMPLE_CABLE,
        Note.BROKEN_CHAIN,
        Note.INSTALLATION_MIXED,
        Note.LIMIT_TOO_HIGH,
    )
)


@dataclass(frozen=True)
class JudgedLines(Rows):
    """One row for each line. A risk that has gaps is its known part, and NaN if nothing is known."""

    name: Array
    exchange: FloatArray
    length: FloatArray
    direct: FloatArray
    structures: FloatArray
    induced: FloatArray
    load: FloatArray
    has_gap: BoolArray
    verdict: IntArray
    with_spds: IntArray  # the verdict with the advised SPDs fitted
    notes: Notes

    @property
    def outage(self) -> FloatArray:
        """Expected hours a year without service; NaN with gaps."""
        risk = np.maximum(self.induced, self.direct) + self.structures
        return np.where(self.has_gap, np.nan, HOURS_PER_YEAR * risk)


@dataclass(frozen=True)
class JudgedPoints(Rows):
    """One row for each transition point, on its worst line."""

    line: Array
    name: IntArray  # into `points.NAMES`
    node: IntArray
    at: FloatArray
    length: FloatArray  # Lc
    b: FloatArray
    kp: FloatArray
    frequency: FloatArray
    loss: FloatArray
    load: FloatArray
    verdict: IntArray
    advice: IntArray  # into `ADVICE`
    shield_voltage: FloatArray  # V, where SPDs stand or are advised on a shield
    earth: FloatArray  # Ω, the most that the earth may have which they then need
    rods: FloatArray
    notes: Notes


@dataclass(frozen=True)
class Judged:
    """The verdicts of a network."""

    lines: JudgedLines
    points: JudgedPoints
    section_notes: Notes


def judge(assessment: Assessment, traced: Traced, options: SurgeOptions, monitor: Monitor) -> Judged:
    """Each line on all its risks, and each point on its worst line."""
    graph, forest, entered = traced.graph, traced.routing.forest, traced.entered
    limit = assessment.operator.limit(iec61663_2.DOCUMENT)
    steps, section_notes = measure_exposure(assessment.sections, graph, forest)
    section_notes.include(assessment.notes)

    def surges_with(fittings: Fittings) -> tuple[Points, Surges]:
        layout = Layout(forest, steps, traced.ends, fittings)
        points = layout.points(traced.routing.trunk, options)
        return points, induced_surges(layout, points, entered.load, limit, monitor)

    points, surges = surges_with(traced.fittings)
    failing = verdict_of(surges.load, False) == PROTECT
    mended = surges
    if (failing & ~points.own_spd).any():
        fitted = traced.fittings.spd | any_by(points.node, failing, graph.node_count)
        _, mended = surges_with(replace(traced.fittings, spd=fitted))

    lines = _lines(assessment, traced, steps, section_notes, (surges, mended), limit)
    earths = shield_earths(assessment.sections, traced, steps, options.exchange_earth)
    judged_points = _points(assessment, traced, lines, points, (surges, mended), earths)
    lacks_earth = (
        traced.fittings.spd
        & (earths.resistance < np.inf)
        & ~(traced.fittings.spd_earth <= earths.resistance * 1.000001)
    )
    lines.notes.add(Note.SHIELD_NEEDS_EARTH, forest.down(lacks_earth[traced.ends[0]], np.logical_or)[forest.leaves])
    return Judged(lines, judged_points, section_notes)


def _lines(
    assessment: Assessment,
    traced: Traced,
    steps: Exposure,
    section_notes: Notes,
    surges: tuple[Surges, Surges],
    limit: float,
) -> JudgedLines:
    """`surges` are those as things stand, and with the advised SPDs."""
    sections, results = assessment.sections, assessment.results
    graph, forest, entered = traced.graph, traced.routing.forest, traced.entered
    leaves = forest.leaves
    line = sections.line[graph.first_row[forest.link]]

    # A feature without a geometry belongs to its line but to no link, so it leaves a gap that cannot be placed.
    unplaced = any_by(sections.line, np.isnan(sections.length), len(sections.line_names))[line]
    unknown = graph.any(np.isnan(results.fp) | sections.lost)[forest.link] | unplaced
    direct_gap = forest.down(unknown, np.logical_or)[leaves]
    induced_gap = steps.gaps[leaves] > 0
    structure_gap = entered.gaps[leaves] > 0
    has_gap = direct_gap | induced_gap | structure_gap

    direct_load = traced.so_far(results.load)[leaves]
    structure_load = entered.load[leaves]
    load, mended_load = (np.maximum(each.line_risk[leaves] / limit, direct_load) + structure_load for each in surges)

    own = Notes(len(forest))
    for note, mask in section_notes:
        own.add(note, graph.any(mask)[forest.link])
    own.include(entered.notes)
    own.add(Note.BROKEN_CHAIN, traced.routing.broken)
    own.add(Note.NO_GEOMETRY, unplaced)
    own.add(Note.RING_END, traced.routing.on_ring)
    own.add(Note.TRUNK, traced.routing.trunk)
    notes = Notes(len(leaves))
    for note, mask in own:
        notes.add(note, mask.all() or forest.down(mask, np.logical_or)[leaves])
    notes.add(Note.DIRECT_FAILS, verdict_of(direct_load + structure_load, False) == PROTECT)
    notes.add(Note.LOWER_BOUND, has_gap)

    start = traced.ends[0][forest.latest(forest.is_root)[leaves]]
    return JudgedLines(
        name=_unique_names([sections.line_names[code] for code in line[leaves].tolist()]),
        exchange=np.full(len(leaves), np.nan) if traced.exchange is None else traced.exchange[start],
        length=traced.so_far(sections.length)[leaves],
        direct=_unless_all_unknown(traced.so_far(results.rp)[leaves], direct_gap),
        structures=_unless_all_unknown(entered.risk[leaves], structure_gap),
        induced=_unless_all_unknown(surges[0].line_risk[leaves], induced_gap),
        load=_unless_all_unknown(load, has_gap),
        has_gap=has_gap,
        verdict=verdict_of(load, has_gap),
        with_spds=verdict_of(mended_load, has_gap),
        notes=notes,
    )


def _points(
    assessment: Assessment,
    traced: Traced,
    lines: JudgedLines,
    points: Points,
    found: tuple[Surges, Surges],
    earths: ShieldEarths,
) -> JudgedPoints:
    surges, mended = found
    forest = traced.routing.forest
    line = np.searchsorted(forest.leaves, surges.leaf)
    verdict = verdict_of(surges.load, surges.has_gap | (traced.entered.gaps[surges.leaf] > 0))
    failing = verdict == PROTECT
    still_failing = verdict_of(mended.load, False) == PROTECT
    advice = np.select([failing & still_failing, failing, points.own_spd], [INSUFFICIENT, ADD, EXISTING], 0)

    notes = lines.notes.only(_ABOUT_INDUCED).take(line)
    notes.add(Note.UNNAMED_JOINT, ~points.named)
    notes.add(Note.EARTHED_SPD, surges.b != points.b)
    notes.add(Note.LOWER_BOUND, surges.has_gap & failing)
    notes.add(Note.WEAK_CABLE, points.weak)
    earth = np.where((advice > 0) & np.isfinite(earths.resistance[points.node]), earths.resistance[points.node], np.nan)
    has_earth = traced.fittings.spd_earth[points.node] <= earth * (1 + 1e-6)
    notes.add(Note.SHIELD_NEEDS_EARTH, ~np.isnan(earth) & ~has_earth)
    # With a gap in sight, a figure is shown only where its known part already fails.
    known = np.where(surges.has_gap & ~failing, np.nan, 1.0)
    length = traced.so_far(assessment.sections.length)
    at_head = points.node == traced.ends[1][points.step]
    at = np.where(at_head, length[points.step], forest.before(length, 0.0)[points.step])
    every = JudgedPoints(
        line=lines.name[line],
        name=points.name,
        node=points.node,
        at=at,
        length=surges.length * known,
        b=surges.b,
        kp=surges.kp,
        frequency=surges.frequency * known,
        loss=points.loss,
        load=surges.load * known,
        verdict=verdict,
        advice=advice,
        shield_voltage=np.where(advice > 0, earths.voltage[points.node], np.nan),
        earth=earth,
        rods=rods_needed(earth, earths.resistivity[points.node]),
        notes=notes,
    )

    # A fork holds the same point once for each branch. Only the worst is shown, in order along its network.
    worst = first_by(points.node * len(NAMES) + points.name, -SEVERITY[verdict], -np.round(surges.load, 9))
    root = forest.latest(forest.is_root)[points.step]
    return every.take(worst[np.lexsort((points.name[worst], at[worst], root[worst]))])


def _unless_all_unknown(known_part: Array, has_gap: Array) -> FloatArray:
    return np.where(has_gap & (known_part == 0), np.nan, known_part)


def _unique_names(names: list[str]) -> Array:
    """Names that several lines share are numbered."""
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
