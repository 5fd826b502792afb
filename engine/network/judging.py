"""Lines and their points against criteria (10) and (11) of IEC 61663-2."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import Array, BoolArray, FloatArray, IntArray, any_by, fill, first_by, objects
from ..interface.groups.network import SurgeOptions
from ..messages import Monitor
from ..notes import Note, Notes
from ..risk.totals import INCOMPLETE, PROTECT, SEVERITY, Assessment, verdict_of
from ..rows import Rows
from ..standards import iec61663_2
from ..standards.induced import PointValues
from ..standards.losses import HOURS_PER_YEAR
from ..standards.sheath import rods_needed
from .induced.exposure import Exposure, measure_exposure
from .induced.points import NAMES, Divisions, Points
from .induced.shields import ShieldEarths, shield_earths
from .induced.surges import Surges, induced_surges
from .routing import FORKED, JUDGEABLE, NO_EXCHANGE
from .structure_risk import structure_risk
from .tracing import Traced

RISKS = ("direct", "structures", "induced", None)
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
        Note.NO_EXCHANGE,
        Note.FORKED,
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
    direct_load: FloatArray  # these three are the known parts
    structure_load: FloatArray
    induced_load: FloatArray
    notes: Notes

    @property
    def outage(self) -> FloatArray:
        """Expected hours a year without service; NaN with gaps."""
        risk = np.fmax(self.induced, self.direct) + self.structures
        return np.where(self.has_gap, np.nan, HOURS_PER_YEAR * risk)

    @property
    def governs(self) -> IntArray:
        """The largest of its risks, into `RISKS`; the last of them for a line without any."""
        shares = np.stack([self.direct_load, self.structure_load, self.induced_load])
        return np.where(shares.max(axis=0) > 0, shares.argmax(axis=0), len(shares))

    @property
    def badness(self) -> IntArray:
        """Each line's place from the best to the worst: by verdict, then by load."""
        return np.argsort(np.lexsort((np.round(fill(self.load, 0.0), 9), SEVERITY[self.verdict])), kind="stable")


@dataclass(frozen=True)
class JudgedPoints(Rows):
    """One row for each transition point, on its worst line."""

    line: Array
    name: IntArray  # into `points.NAMES`
    step: IntArray  # every line that runs through it has the point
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
    points: JudgedPoints | None  # None where induced surges are not judged
    section_notes: Notes
    unplaced: list[str]  # lines without any geometry, which are incomplete

    @property
    def counts(self) -> tuple[int, int, int]:
        """How many lines there are, how many are over the limit, and how many are incomplete."""
        verdict, more = self.lines.verdict, len(self.unplaced)
        return len(verdict) + more, int((verdict == PROTECT).sum()), int((verdict == INCOMPLETE).sum()) + more


class Judge:
    """Judges one network, with the SPDs that it has or with any others. Without `options`, on direct flashes only."""

    def __init__(self, assessment: Assessment, traced: Traced, options: SurgeOptions | None, monitor: Monitor) -> None:
        self.assessment, self.traced, self.options, self._monitor = assessment, traced, options, monitor
        self.limit = assessment.operator.limit(iec61663_2.DOCUMENT)
        self.entered = structure_risk(assessment, traced)
        leaves = traced.forest.leaves
        self.direct_load = traced.so_far(assessment.results.load)[leaves]
        self.structure_load = self.entered.load[leaves]
        monitor.check()

    @cached_property
    def _exposure(self) -> tuple[Exposure, Notes]:
        return measure_exposure(self.assessment.sections, self.traced.graph, self.traced.forest)

    @property
    def steps(self) -> Exposure:
        """What each step adds to induced surges."""
        return self._exposure[0]

    @cached_property
    def earths(self) -> ShieldEarths:
        """What SPDs would need at each node."""
        return shield_earths(
            self.assessment.sections, self.traced, self.steps, self.options.exchange_earth if self.options else 0.0
        )

    def surges(self, spd: BoolArray, target: Array | float = 1.0) -> tuple[Points, Surges]:
        """With SPDs at these nodes. Loads are shifted so that they pass up to 1 where each line meets its `target`."""
        traced, forest = self.traced, self.traced.forest
        divisions = Divisions(forest, self.steps, traced.ends, replace(traced.fittings, spd=spd))
        points = divisions.points(traced.lines.trunk, self.options or PointValues())
        besides = np.zeros(len(forest))
        besides[forest.leaves] = self.structure_load + (1 - target)
        return points, induced_surges(divisions, points, besides, self.limit, self._monitor)

    def induced_load(self, surges: Surges) -> FloatArray:
        """Of each line."""
        return surges.line_risk[self.traced.forest.leaves] / self.limit

    def verdicts(self, *, advise: bool = True) -> Judged:
        """Each line on all its risks, and each point on its worst line."""
        assessment, traced, fittings = self.assessment, self.traced, self.traced.fittings
        section_notes = assessment.notes
        if self.options is None:
            nothing = np.zeros(len(self.direct_load))
            lines = _lines(self, section_notes, (nothing, nothing), nothing > 0)
            skipped = traced.forest.down(
                traced.graph.any(assessment.sections.metallic)[traced.forest.link], np.logical_or
            )
            skipped = skipped[traced.forest.leaves]
            lines.notes.add(Note.INDUCED_SKIPPED, skipped)
            return Judged(replace(lines, induced=np.where(skipped, np.nan, 0.0)), None, section_notes, _unplaced(self))

        section_notes = section_notes | self._exposure[1]
        points, surges = self.surges(fittings.spd)
        failing = verdict_of(surges.load, False) == PROTECT
        mended = surges
        if advise and (failing & ~points.own_spd).any():
            _, mended = self.surges(fittings.spd | any_by(points.node, failing, len(fittings.spd)))
        leaves = traced.forest.leaves
        lines = _lines(
            self, section_notes, (self.induced_load(surges), self.induced_load(mended)), self.steps.gaps[leaves] > 0
        )
        lacks_earth = (self.earths.resistance < np.inf) & ~(fittings.spd_earth <= self.earths.resistance * 1.000001)
        if (fittings.spd & lacks_earth).any():
            lines.notes.add(
                Note.SHIELD_NEEDS_EARTH,
                traced.forest.down((fittings.spd & lacks_earth)[traced.ends[0]], np.logical_or)[leaves],
            )
        return Judged(
            lines, _points(self, lines, points, (surges, mended), lacks_earth), section_notes, _unplaced(self)
        )


def _unplaced(judge: Judge) -> list[str]:
    """The lines that consist only of features without a geometry or a length."""
    sections = judge.assessment.sections
    lines = np.setdiff1d(sections.line, sections.line[judge.traced.graph.row])
    return [sections.line_names[line] for line in lines.tolist()]


def _lines(judge: Judge, section_notes: Notes, induced: tuple[Array, Array], induced_gap: BoolArray) -> JudgedLines:
    """`induced` are the lines' loads from surges as things stand, and with the advised SPDs."""
    traced, entered = judge.traced, judge.entered
    sections, results = judge.assessment.sections, judge.assessment.results
    graph, forest, routing = traced.graph, traced.forest, traced.routing
    leaves = forest.leaves
    line = sections.line[graph.first_row[forest.link]]

    # A feature without a geometry belongs to its line but to no link, so it leaves a gap that cannot be placed.
    unplaced = any_by(sections.line, np.isnan(sections.length), len(sections.line_names))[line]
    unknown = graph.any(np.isnan(results.fp) | sections.lost)[forest.link] | unplaced
    direct_gap = forest.down(unknown, np.logical_or)[leaves]
    structure_gap = entered.gaps[leaves] > 0
    has_gap = direct_gap | induced_gap | structure_gap

    direct_load, structure_load = judge.direct_load, judge.structure_load
    load, mended_load = (np.maximum(each, direct_load) + structure_load for each in induced)
    standing = routing.standing[traced.lines.step[leaves]]
    undecided = has_gap | (standing != JUDGEABLE)

    own = Notes(len(forest))
    for note, mask in section_notes:
        own.add(note, graph.any(mask)[forest.link])
    own.include(entered.notes)
    own.add(Note.BROKEN_CHAIN, routing.broken[traced.lines.step])
    own.add(Note.NO_GEOMETRY, unplaced)
    notes = Notes(len(leaves))
    for note, mask in own:
        notes.add(note, mask.all() or forest.down(mask, np.logical_or)[leaves])
    notes.add(Note.RING_END, routing.opens_ring[traced.lines.step[leaves]] & ~traced.lines.trunk[leaves])
    notes.add(Note.TRUNK, traced.lines.trunk[leaves])
    notes.add(Note.NO_EXCHANGE, standing == NO_EXCHANGE)
    notes.add(Note.FORKED, standing == FORKED)
    notes.add(Note.DIRECT_FAILS, verdict_of(direct_load + structure_load, False) == PROTECT)
    notes.add(Note.LOWER_BOUND, has_gap)

    start = traced.ends[0][forest.root[leaves]]
    return JudgedLines(
        name=_unique_names([sections.line_names[code] for code in line[leaves].tolist()]),
        exchange=np.full(len(leaves), np.nan) if traced.exchange is None else traced.exchange[start],
        length=traced.so_far(sections.length)[leaves],
        direct=_unless_all_unknown(traced.so_far(results.rp)[leaves], direct_gap),
        structures=_unless_all_unknown(entered.risk[leaves], structure_gap),
        induced=_unless_all_unknown(induced[0] * judge.limit, induced_gap),
        load=_unless_all_unknown(load, has_gap),
        has_gap=has_gap,
        verdict=verdict_of(load, undecided),
        with_spds=verdict_of(mended_load, undecided),
        direct_load=direct_load,
        structure_load=structure_load,
        induced_load=induced[0],
        notes=notes,
    )


def _points(
    judge: Judge, lines: JudgedLines, points: Points, found: tuple[Surges, Surges], lacks_earth: BoolArray
) -> JudgedPoints:
    surges, mended = found
    assessment, traced, earths = judge.assessment, judge.traced, judge.earths
    forest = traced.forest
    line = np.searchsorted(forest.leaves, surges.leaf)
    cut_off = traced.routing.standing[traced.lines.step[surges.leaf]] != JUDGEABLE
    verdict = verdict_of(surges.load, surges.has_gap | (judge.entered.gaps[surges.leaf] > 0) | cut_off)
    failing = verdict == PROTECT
    still_failing = verdict_of(mended.load, False) == PROTECT
    advice = np.select([failing & still_failing, failing, points.own_spd], [INSUFFICIENT, ADD, EXISTING], 0)

    notes = lines.notes.only(_ABOUT_INDUCED).take(line)
    notes.add(Note.UNNAMED_JOINT, ~points.named)
    notes.add(Note.EARTHED_SPD, surges.b != points.b)
    notes.add(Note.LOWER_BOUND, surges.has_gap & failing)
    notes.add(Note.WEAK_CABLE, points.weak)
    earth = np.where((advice > 0) & np.isfinite(earths.resistance[points.node]), earths.resistance[points.node], np.nan)
    notes.add(Note.SHIELD_NEEDS_EARTH, (advice > 0) & lacks_earth[points.node])
    # With a gap in sight, a figure is shown only where its known part already fails.
    known = np.where(surges.has_gap & ~failing, np.nan, 1.0)
    length = traced.so_far(assessment.sections.length)
    at_head = points.node == traced.ends[1][points.step]
    at = np.where(at_head, length[points.step], forest.before(length, 0.0)[points.step])
    every = JudgedPoints(
        line=lines.name[line],
        name=points.name,
        step=points.step,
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
    root = forest.root[points.step]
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
