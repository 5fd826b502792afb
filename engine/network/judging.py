"""The verdicts on traced lines and their transition points, by criteria (10) and (11) of IEC 61663-2.

A line has three risks: Rpd from direct flashes to its cable, Rps from flashes to the structures that it enters, and Rpi
from induced surges, which is that of its worst point. It passes if Rpi + Rps (10) and Rpd + Rps (11) are both within
the limit. In loads, which are risks as multiples of the limit, that is:

    load = max(direct load, induced load) + structure load <= 1

A line has a *gap* where an input is missing, so that only part of its risk is known. It fails if that known part is
over the limit. Otherwise it is incomplete, and never passes. The same holds for a line whose standing is not JUDGEABLE
(see `routing`).

`Judge` takes Rpd from the assessment, Rps from `structure_risk` and Rpi from the package `induced`.
"""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import Array, BoolArray, FloatArray, IntArray, any_by, fill, first_by, objects, pair_keys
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

RISKS = ("direct", "structures", "induced", None)  # the values of the field `governs`
ADVICE = (None, "existing", "add", "insufficient")  # the values of a point's field `spd`
EXISTING, ADD, INSUFFICIENT = 1, 2, 3  # indices into `ADVICE`
# The notes of a line that bear on induced surges, and that its points therefore repeat.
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
        Note.UNKNOWN_CABLE,
        Note.INSTALLATION_MIXED,
        Note.LIMIT_TOO_HIGH,
    )
)


@dataclass(frozen=True)
class JudgedLines(Rows):
    """The risks and the verdict of each line. One row is one line, in the order of the forest's leaves.

    Where a line has gaps, a risk or `load` is its known part, or NaN if that part is 0.
    """

    name: Array  # the line name of its last link, numbered where several lines share it
    exchange: FloatArray  # the id of the exchange that it starts from, else NaN
    length: FloatArray  # m
    direct: FloatArray  # Rpd
    structures: FloatArray  # Rps
    induced: FloatArray  # Rpi; NaN also on a line with metallic cable if induced surges are left out
    load: FloatArray  # the higher of criteria (10) and (11), as a multiple of the limit
    has_gap: BoolArray  # whether an input is missing anywhere on the line
    verdict: IntArray  # index into `totals.VERDICTS`
    with_spds: IntArray  # the verdict with the advised SPDs fitted
    direct_load: FloatArray  # the known part of Rpd, as a multiple of the limit; never NaN
    structure_load: FloatArray  # the known part of Rps, as a multiple of the limit; never NaN
    induced_load: FloatArray  # the known part of Rpi, as a multiple of the limit; never NaN
    notes: Notes

    @property
    def outage(self) -> FloatArray:
        """The hours a year that each line is expected to be without service; NaN for a line with gaps."""
        risk = np.fmax(self.induced, self.direct) + self.structures
        return np.where(self.has_gap, np.nan, HOURS_PER_YEAR * risk)

    @property
    def governs(self) -> IntArray:
        """The largest of each line's three loads, as an index into `RISKS`; that of None for a line without any."""
        shares = np.stack([self.direct_load, self.structure_load, self.induced_load])
        return np.where(shares.max(axis=0) > 0, shares.argmax(axis=0), len(shares))

    @property
    def badness(self) -> IntArray:
        """Each line's rank, from 0 for the best: first by verdict (pass, incomplete, protect), and then by load."""
        return np.argsort(np.lexsort((np.round(fill(self.load, 0.0), 9), SEVERITY[self.verdict])), kind="stable")


@dataclass(frozen=True)
class JudgedPoints(Rows):
    """The verdict on each transition point. One row is one point, with the figures of the worst line through it.

    Where the cable that a point sees has a gap, `length`, `frequency` and `load` are NaN unless the point fails anyway.
    """

    line: Array  # the name of the point's worst line
    name: IntArray  # index into `points.NAMES`
    step: IntArray  # a step of `Traced.forest`; every line that runs through it has the point
    node: IntArray  # the node at which the point lies
    at: FloatArray  # m from the start of the line
    length: FloatArray  # m, the conventional length Lc of the cable that the point sees
    b: FloatArray  # the damage coefficient that applies, which is that of (39) behind an earthed SPD
    kp: FloatArray  # the protection factor Kp: 0.01 where SPDs protect the point, else 1
    frequency: FloatArray  # Fpi, damages a year
    loss: FloatArray  # δ, the loss from each damage
    load: FloatArray  # the point's Rpi plus its line's Rps, as a multiple of the limit
    verdict: IntArray  # index into `totals.VERDICTS`
    advice: IntArray  # index into `ADVICE`
    shield_voltage: FloatArray  # V, Uk where SPDs stand or are advised on a shield; else NaN
    earth: FloatArray  # Ω, the highest resistance of the earth that those SPDs need; NaN if they need none
    rods: FloatArray  # how many earth rods reach that resistance
    notes: Notes


@dataclass(frozen=True)
class Judged:
    """The verdicts of a network."""

    lines: JudgedLines
    points: JudgedPoints | None  # None where induced surges are not judged
    section_notes: Notes  # the notes of each section, with those on its exposure to induced surges
    unplaced: list[str]  # the names of lines without any geometry, which are incomplete and have no row in `lines`

    @property
    def counts(self) -> tuple[int, int, int]:
        """How many lines there are, how many are over the limit, and how many are incomplete."""
        verdict, more = self.lines.verdict, len(self.unplaced)
        return len(verdict) + more, int((verdict == PROTECT).sum()), int((verdict == INCOMPLETE).sum()) + more


class Judge:
    """The judge of one traced network, with the SPDs that it has or with any others.

    It keeps whatever does not depend on SPDs, so that the planner can call `surges` with many sets of them.

    Attributes:
        assessment: The sections and structures, with their risks from direct flashes.
        traced: The graph and its lines.
        options: The options for induced surges. If they are None, `verdicts` leaves those surges out.
        limit: The tolerable risk Rt for induced surges: the operator's, or else that of IEC 61663-2.
        entered: What structures add along the lines, for each step.
        direct_load: The known load of each line from direct flashes, shape (lines,).
        structure_load: The known load of each line from structures, shape (lines,).
    """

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
        """The exposure of each step, and the notes that working it out puts on each section."""
        return measure_exposure(self.assessment.sections, self.traced.graph, self.traced.forest)

    @property
    def steps(self) -> Exposure:
        """The cable of each step, and its exposure to induced surges."""
        return self._exposure[0]

    @cached_property
    def earths(self) -> ShieldEarths:
        """The voltage that SPDs at each node would put on the shield, and the earth that they would need."""
        return shield_earths(
            self.assessment.sections, self.traced, self.steps, self.options.exchange_earth if self.options else 0.0
        )

    def surges(self, spd: BoolArray, target: Array | float = 1.0) -> tuple[Points, Surges]:
        """Work out the induced surges with SPDs at the marked nodes, and at no others.

        Args:
            spd: Whether each node has SPDs, shape (nodes,).
            target: The load to aim for, as one number or with shape (lines,). The points' loads are raised by 1 −
                target, so that a load of up to 1 means that the target is met.

        Returns:
            The transition points, and the surges at those points and on each line.
        """
        traced, forest = self.traced, self.traced.forest
        divisions = Divisions(forest, self.steps, traced.ends, replace(traced.fittings, spd=spd))
        points = divisions.points(traced.lines.trunk, self.options or PointValues())
        # What each line bears besides induced surges, held at its last step.
        besides = np.zeros(len(forest))
        besides[forest.leaves] = self.structure_load + (1 - target)
        return points, induced_surges(divisions, points, besides, self.limit, self._monitor)

    def induced_load(self, surges: Surges) -> FloatArray:
        """Return each line's Rpi under these surges, as a multiple of the limit, shape (lines,)."""
        return surges.line_risk[self.traced.forest.leaves] / self.limit

    def verdicts(self) -> Judged:
        """Judge each line on all its risks, and each point on its worst line.

        The surges are worked out a second time with SPDs at every failing point. That gives `with_spds`, and shows
        where SPDs would not be enough.
        """
        assessment, traced, fittings = self.assessment, self.traced, self.traced.fittings
        section_notes = assessment.notes
        # Without induced surges, a line that has metallic cable gets a note, and an unknown Rpi rather than 0.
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
        if (failing & ~points.own_spd).any():
            _, mended = self.surges(fittings.spd | any_by(points.node, failing, len(fittings.spd)))
        leaves = traced.forest.leaves
        lines = _lines(
            self, section_notes, (self.induced_load(surges), self.induced_load(mended)), self.steps.gaps[leaves] > 0
        )
        # The nodes where SPDs would need an earth, and none that is known there is good enough, allowing for rounding.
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
    """Return the names of the lines that consist only of features without a geometry or a length."""
    sections = judge.assessment.sections
    lines = np.setdiff1d(sections.line, sections.line[judge.traced.graph.row])
    return [sections.line_names[line] for line in lines.tolist()]


def _lines(judge: Judge, section_notes: Notes, induced: tuple[Array, Array], induced_gap: BoolArray) -> JudgedLines:
    """Combine the three risks of each line into its load, verdict and notes.

    `induced` holds the lines' loads from surges twice: as things stand, and with the advised SPDs. `induced_gap` says
    whether an input for them is missing. All three have shape (lines,).
    """
    traced, entered = judge.traced, judge.entered
    sections, results = judge.assessment.sections, judge.assessment.results
    graph, forest, routing = traced.graph, traced.forest, traced.routing
    leaves = forest.leaves
    line = sections.line[graph.first_row[forest.link]]  # the code of each step's line name

    # A feature without a geometry belongs to its line but to no link, so it leaves a gap that cannot be placed.
    unplaced = any_by(sections.line, np.isnan(sections.length), len(sections.line_names))[line]
    unknown = graph.any(np.isnan(results.fp) | sections.lost)[forest.link] | unplaced | traced.unknown[forest.link]
    direct_gap = forest.down(unknown, np.logical_or)[leaves]
    structure_gap = entered.gaps[leaves] > 0
    has_gap = direct_gap | induced_gap | structure_gap

    direct_load, structure_load = judge.direct_load, judge.structure_load
    load, mended_load = (np.maximum(each, direct_load) + structure_load for each in induced)
    standing = routing.standing[traced.lines.step[leaves]]
    undecided = has_gap | (standing != JUDGEABLE)

    # Notes pass from sections to steps, and from each step to every line through it.
    step_notes = Notes(len(forest))
    for note, mask in section_notes:
        step_notes.add(note, graph.any(mask)[forest.link])
    step_notes.include(entered.notes)
    step_notes.add(Note.BROKEN_CHAIN, routing.broken[traced.lines.step])
    step_notes.add(Note.NO_GEOMETRY, unplaced)
    step_notes.add(Note.UNKNOWN_CABLE, traced.unknown[forest.link])
    notes = Notes(len(leaves))
    for note, mask in step_notes:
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
    """Give each point its verdict, advice and notes, and keep one row for each node and name.

    `found` holds the surges twice: as things stand, and with the advised SPDs. `lacks_earth` says whether SPDs at each
    node would need a better earth than it has, shape (nodes,).
    """
    surges, mended = found
    assessment, traced, earths = judge.assessment, judge.traced, judge.earths
    forest = traced.forest
    line = np.searchsorted(forest.leaves, surges.leaf)  # the worst line of each point
    cut_off = traced.routing.standing[traced.lines.step[surges.leaf]] != JUDGEABLE
    cut_off |= lines.notes[Note.UNKNOWN_CABLE][line]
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
    # Where a point sees a gap, its figures are shown only if their known part already fails.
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

    # A fork holds the same point once for each branch, and a trunk has its own copy of the points that it shares. Only
    # the worst is shown. The rows go tree by tree, and then by distance from the line's start.
    worst = first_by(pair_keys(points.node, points.name, len(NAMES)), -SEVERITY[verdict], -np.round(surges.load, 9))
    root = forest.root[points.step]
    return every.take(worst[np.lexsort((points.name[worst], at[worst], root[worst]))])


def _unless_all_unknown(known_part: Array, has_gap: Array) -> FloatArray:
    """Return the known part of each sum, but NaN where it has a gap and is 0, since 0 would read as no risk."""
    return np.where(has_gap & (known_part == 0), np.nan, known_part)


def _unique_names(names: list[str]) -> Array:
    """Return the names with " #1", " #2" and so on added to those that several lines share."""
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
