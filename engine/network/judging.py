"""The verdicts on traced lines and their transition points, by criteria (10) and (11) of IEC 61663-2.

A line has three risks: Rpd from direct flashes to its cable, Rps from flashes to the structures that it enters, and Rpi
from induced surges, which is that of its worst point. It passes if Rpi + Rps (10) and Rpd + Rps (11) are both within
the limit. In loads, which are risks as multiples of the limit, that is:

    load = max(direct load, induced load) + structure load <= 1

Metallic cable and fibre are summed apart, and the line has the higher of the two loads: see `risk.media`. A standby way
lowers the direct load and the structure load in criterion (11) alone: see `standby`.

A line has a *gap* where an input is missing, so that only part of its risk is known. It fails if that known part is
over the limit. Otherwise it is incomplete, and never passes. The same holds for a line whose standing is not JUDGEABLE
(see `routing`), unless `bounds` shows that it passes wherever its exchange stands.

`Judge` takes Rpd from the assessment, Rps from `structure_risk` and Rpi from the package `induced`.
"""

from __future__ import annotations

from collections import Counter
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..arrays import Array, BoolArray, FloatArray, any_by, arange, fill, first_by, floats, objects, pair_keys, positive
from ..interface.groups.network import SurgeOptions
from ..messages import Monitor
from ..notes import Note, Notes
from ..risk.media import FIBRE, METALLIC, base_limits, lowest_limits
from ..risk.totals import FAILS_ABOVE, PROTECT, SEVERITY, Assessment, verdict_of
from ..standards.induced import PointValues
from ..standards.losses import HOURS_PER_YEAR
from ..standards.sheath import rods_needed
from .bounds import network_bounds
from .induced.exposure import Exposure, measure_exposure
from .induced.points import NAMES, Divisions, Points
from .induced.shields import ShieldEarths, Shields, spds_that_work
from .induced.surges import Surges, induced_surges, line_risks
from .judged import ADD, EXISTING, INSUFFICIENT, Judged, JudgedLines, JudgedPoints, badness_of
from .routing import FORKED, NO_EXCHANGE
from .standby import Standbys
from .structure_risk import structure_risk
from .tracing import Traced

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
        Note.TOO_MANY_PAIRS,
        Note.INSTALLATION_MIXED,
        Note.LIMIT_TOO_HIGH,
    )
)


class DirectLoads(NamedTuple):
    """The known loads of the lines from direct flashes. Each has one row for each medium, shape (2, lines)."""

    cable: FloatArray
    structures: FloatArray

    @property
    def total(self) -> FloatArray:
        """The load by criterion (11)."""
        return self.cable + self.structures


class Judge:
    """The judge of one traced network, with the SPDs that it has or with any others.

    It keeps whatever does not depend on SPDs, so that the planner can call `surges` with many sets of them.

    Attributes:
        assessment: The sections and structures, with their risks from direct flashes.
        traced: The graph and its lines.
        options: The options for induced surges. If they are None, `verdicts` leaves those surges out.
        standbys: The lines that have a standby way, or None if there are none or they are not looked for.
        limits: The tolerable risk Rt of each line in each medium, shape (2, lines).
        entered: What structures add along the lines, for each step.
        alone: The known loads from direct flashes without any standby.
        service: The same with the standbys.
    """

    def __init__(
        self,
        assessment: Assessment,
        traced: Traced,
        options: SurgeOptions | None,
        standbys: Standbys | None,
        monitor: Monitor,
    ) -> None:
        self.assessment, self.traced, self.options, self._monitor = assessment, traced, options, monitor
        self.standbys, self.entered = standbys, structure_risk(assessment, traced)
        leaves, sections = traced.forest.leaves, assessment.sections
        self.limits = np.broadcast_to(base_limits(assessment.operator)[:, None], (2, len(leaves)))
        if sections.own_limit is not None:
            self.limits = lowest_limits(sections, assessment.operator, traced.lowest)
        cable = np.stack([traced.at_worst(each) for each in assessment.results.risks])
        self.alone = self.service = DirectLoads(cable / self.limits, self.entered.risks[:, leaves] / self.limits)
        if standbys is not None:
            saved = (self.of_standbys(each) / self.limits for each in (standbys.cable, standbys.structures))
            self.service = DirectLoads(*(np.maximum(load - less, 0.0) for load, less in zip(self.alone, saved)))
        monitor.check()

    def of_standbys(self, values: FloatArray, blank: float = 0.0) -> FloatArray:
        """Spread values of the lines with a standby, which are on the last axis, over all lines."""
        spread = np.full((*values.shape[:-1], self.limits.shape[1]), blank)
        spread[..., self.standbys.line if self.standbys else []] = values
        return spread

    @property
    def structure_load(self) -> FloatArray:
        """The load from structures in criterion (10), shape (lines,): that of metallic cable, without any standby."""
        return floats(self.alone.structures[METALLIC])

    @cached_property
    def _exposure(self) -> tuple[Exposure, Notes]:
        """The exposure of each step, and the notes that working it out puts on each section."""
        return measure_exposure(self.assessment.sections, self.traced.graph, self.traced.lines)

    @property
    def steps(self) -> Exposure:
        """The cable of each step, and its exposure to induced surges."""
        return self._exposure[0]

    @cached_property
    def shields(self) -> Shields:
        """The shields, which say what earth SPDs need at each node with any choice of other SPDs."""
        traced, exchange_earth = self.traced, self.options.exchange_earth if self.options else 0.0
        return Shields(traced.forest, self.steps, traced.ends, traced.fittings, exchange_earth)

    @cached_property
    def earths(self) -> ShieldEarths:
        """The voltage that SPDs at each node would put on the shield, and the earth that they would need.

        Of the other SPDs, only those count that stand today and work.
        """
        return self.shields.earths(self.working_spds)

    @cached_property
    def working_spds(self) -> BoolArray:
        """Whether each node has SPDs that count."""
        return spds_that_work(self.traced.fittings, lambda: self.shields)

    def divided(self, spd: BoolArray) -> tuple[Divisions, Points]:
        """Return how SPDs at the marked nodes divide the lines, and the transition points."""
        traced = self.traced
        divisions = Divisions(traced.forest, self.steps, traced.ends, traced.fittings.with_only(spd))
        return divisions, divisions.points(traced.lines, self.options or PointValues())

    def surges(self, spd: BoolArray, target: FloatArray | float = 1.0) -> tuple[Points, Surges]:
        """Work out the induced surges with SPDs at the marked nodes, and at no others.

        Args:
            spd: Whether each node has SPDs, shape (nodes,).
            target: The load to aim for, on all lines or on each. The points' loads are raised by 1 − target, so that a
                load of up to 1 means that the target is met.

        Returns:
            The transition points, and the surges at those points and on each line.
        """
        forest, limits = self.traced.forest, self.limits[METALLIC]
        divisions, points = self.divided(spd)
        # The search knows one limit. So a line with a lower one bears the difference, besides the surges.
        usual = float(base_limits(self.assessment.operator)[METALLIC])
        besides = forest.at_leaves(1 - (target - self.structure_load) * limits / usual)
        surges = induced_surges(divisions, points, besides, usual, self._monitor)
        line = np.searchsorted(forest.leaves, surges.leaf)
        load = surges.frequency * points.loss / limits[line] + (self.structure_load + (1 - target))[line]
        return points, replace(surges, load=load)

    def induced_load(self, surges: Surges) -> FloatArray:
        """Return each line's Rpi under these surges, as a multiple of its limit, shape (lines,)."""
        return floats(surges.line_risk[self.traced.forest.leaves] / self.limits[METALLIC])

    def induced_load_with(self, spd: BoolArray) -> FloatArray:
        """Return the `induced_load` with SPDs at the marked nodes. It judges no point, unlike `surges`."""
        return floats(line_risks(*self.divided(spd))[self.traced.forest.leaves] / self.limits[METALLIC])

    def verdicts(self) -> Judged:
        """Judge each line on all its risks, and each point on its worst line.

        The surges are worked out a second time with SPDs at every failing point. That gives `with_spds`, and shows
        where SPDs would not be enough.
        """
        assessment, traced, fitted = self.assessment, self.traced, self.traced.fittings.spd
        section_notes, forest = assessment.notes, traced.forest
        # Without induced surges, a line that has metallic cable gets a note, and an unknown Rpi rather than 0.
        if self.options is None:
            nothing = np.zeros(len(forest.leaves))
            lines = _lines(self, section_notes, (nothing, nothing), nothing > 0)
            skipped = _anywhere(traced, traced.graph.any(assessment.sections.metallic)[forest.link])
            lines.notes.add(Note.INDUCED_SKIPPED, skipped)
            return Judged(replace(lines, induced=np.where(skipped, np.nan, 0.0)), None, section_notes, _unplaced(self))

        section_notes, working = section_notes | self._exposure[1], self.working_spds
        points, surges = self.surges(working)
        failing = verdict_of(surges.load, False) == PROTECT
        mended = surges
        if (failing & ~points.own_spd).any():
            _, mended = self.surges(working | any_by(points.node, failing, len(working)))
        loads = (self.induced_load(surges), self.induced_load(mended))
        lines = _lines(self, section_notes, loads, self.steps.gaps[forest.leaves] > 0)
        lines.notes.add(Note.SHIELD_NEEDS_EARTH, _anywhere(traced, (fitted & self.earths.lacking)[traced.ends[0]]))
        lines.notes.add(Note.POOR_EARTH, _anywhere(traced, (fitted & ~working)[traced.ends[0]]))
        return Judged(lines, _points(self, lines, points, (surges, mended)), section_notes, _unplaced(self))


def _anywhere(traced: Traced, mask: BoolArray) -> BoolArray:
    """Return whether each line has a marked step, or goes on from a rival that has one."""
    return traced.lines.down(mask.astype(np.int64))[traced.forest.leaves] > 0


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
    assessment, traced, entered = judge.assessment, judge.traced, judge.entered
    sections, results, forest = assessment.sections, assessment.results, traced.forest
    leaves, every = forest.leaves, arange(len(forest.leaves))
    direct_gap = _anywhere(traced, traced.without_result(assessment)[forest.link])
    structure_gap = entered.gaps[leaves] > 0
    has_gap = direct_gap | induced_gap | structure_gap

    # Criterion (11) in each medium, and then criterion (10), which concerns only metallic cable.
    by_flashes = judge.service.total
    by_surges, mended = (each + judge.structure_load for each in induced)
    load = np.maximum(by_flashes.max(axis=0), by_surges)
    is_surges = by_surges > by_flashes.max(axis=0)
    has_pairs = _anywhere(traced, traced.graph.any(~results.fibre)[forest.link])
    medium = np.where(
        load == 0, np.where(has_pairs, METALLIC, FIBRE), np.where(is_surges, METALLIC, by_flashes.argmax(axis=0))
    )

    # A line that may be longer than it was traced passes only if every way in its network would.
    standing = traced.routing.standing[traced.lines.step[leaves]]
    is_open = (standing == FORKED) | traced.lines.partial[leaves]
    bound = _bounds(judge, is_open, has_gap | (load > FAILS_ABOVE))
    is_bounded = bound <= FAILS_ABOVE
    load = np.where(is_bounded, np.maximum(bound, load), load)
    undecided = has_gap | (standing == NO_EXCHANGE) | (is_open & ~is_bounded)
    verdict = verdict_of(load, undecided)

    notes = _notes_along(judge, section_notes)
    notes.add(Note.NO_EXCHANGE, standing == NO_EXCHANGE)
    notes.add(Note.FORKED, (standing == FORKED) & ~is_bounded)
    notes.add(Note.TOO_MANY_PAIRS, traced.lines.partial[leaves] & ~is_bounded)
    notes.add(Note.ANY_EXCHANGE, is_bounded)
    notes.add(Note.DIRECT_FAILS, by_flashes.max(axis=0) > FAILS_ABOVE)
    notes.add(Note.LOWER_BOUND, has_gap)
    standby = judge.of_standbys(judge.standbys.metres if judge.standbys else np.zeros(0), np.nan)
    notes.add(Note.STANDBY, ~np.isnan(standby))

    shown_as = traced.lines.shown_as(badness_of(verdict, load))
    listed = np.flatnonzero(shown_as == every)
    last_row = traced.graph.first_row[forest.link[leaves[listed]]]
    names = _unique_names([sections.line_names[code] for code in sections.line[last_row].tolist()])
    direct, structures, surges = traced.at_worst(results.rp), entered.risk[leaves], induced[0] * judge.limits[METALLIC]
    # A standby saves the same share of the line's outage as of its risk in both media together.
    alone, service = ((each.total * judge.limits).sum(axis=0) for each in (judge.alone, judge.service))
    outage = np.maximum(
        (direct + structures) * fill(service / positive(alone), 1.0), (surges + structures) * (surges > 0)
    )
    return JudgedLines(
        name=names[np.searchsorted(listed, shown_as)],
        shown_as=shown_as,
        exchange=np.full(len(leaves), np.nan)
        if traced.exchange is None
        else traced.exchange[traced.ends[0][forest.root[leaves]]],
        length=traced.so_far(sections.length)[leaves],
        frequency=traced.at_worst(results.fp) + entered.frequency[leaves],
        direct=_unless_all_unknown(direct, direct_gap),
        structures=_unless_all_unknown(structures, structure_gap),
        induced=_unless_all_unknown(surges, induced_gap),
        load=_unless_all_unknown(load, has_gap),
        load_alone=_unless_all_unknown(np.maximum(judge.alone.total.max(axis=0), load), has_gap),
        medium=medium,
        standby=standby,
        outage=np.where(has_gap, np.nan, HOURS_PER_YEAR * outage),
        has_gap=has_gap,
        verdict=verdict,
        with_spds=verdict_of(np.maximum(by_flashes.max(axis=0), mended), undecided),
        direct_load=judge.service.cable[medium, every],
        structure_load=np.where(is_surges, judge.structure_load, judge.service.structures[medium, every]),
        induced_load=induced[0],
        by_surges=is_surges,
        notes=notes,
    )


def _bounds(judge: Judge, is_open: BoolArray, is_hopeless: BoolArray) -> FloatArray:
    """Return the bound on the load in the network of each open line. It is infinite if any line there is hopeless."""
    traced, graph = judge.traced, judge.traced.graph
    network = graph.network[traced.ends[1][traced.forest.leaves]]
    wanted = any_by(network, is_open, graph.node_count) & ~any_by(network, is_hopeless, graph.node_count)
    if not wanted.any():
        return np.full(len(network), np.inf)
    bounds = network_bounds(judge.assessment, traced, wanted, (judge.steps, judge.options) if judge.options else None)
    return np.where(is_open & wanted[network], bounds[network], np.inf)


def _notes_along(judge: Judge, section_notes: Notes) -> Notes:
    """Return the notes that each line gathers on its way, from its sections, its structures and its course."""
    traced, graph, forest, lines = judge.traced, judge.traced.graph, judge.traced.forest, judge.traced.lines
    step_notes = Notes(len(forest))
    for note, mask in section_notes:
        step_notes.add(note, graph.any(mask)[forest.link])
    step_notes.include(judge.entered.notes)
    step_notes.add(Note.BROKEN_CHAIN, traced.routing.broken[lines.step])
    step_notes.add(Note.NO_GEOMETRY, traced.without_geometry(judge.assessment.sections)[forest.link])
    step_notes.add(Note.UNKNOWN_CABLE, traced.unknown[forest.link])
    step_notes.add(Note.WORST_CONTINUATION, np.isin(lines.step, traced.routing.rivals) | lines.variant)
    notes = Notes(len(forest.leaves))
    for note, mask in step_notes:
        notes.add(note, mask.all() or _anywhere(traced, mask))
    notes.add(Note.RING_END, traced.routing.opens_ring[lines.step[forest.leaves]] & ~lines.trunk[forest.leaves])
    notes.add(Note.TRUNK, lines.trunk[forest.leaves])
    return notes


def _points(judge: Judge, lines: JudgedLines, points: Points, found: tuple[Surges, Surges]) -> JudgedPoints:
    """Give each point its verdict, advice and notes, and keep one row for each node and name.

    `found` holds the surges twice: as things stand, and with the advised SPDs.
    """
    surges, mended = found
    assessment, traced, earths = judge.assessment, judge.traced, judge.earths
    forest = traced.forest
    line = np.searchsorted(forest.leaves, surges.leaf)  # the worst line of each point
    not_whole = (Note.NO_EXCHANGE, Note.FORKED, Note.TOO_MANY_PAIRS, Note.UNKNOWN_CABLE)
    cut_off = np.any([lines.notes[each] for each in not_whole], axis=0)[line]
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
    notes.add(Note.SHIELD_NEEDS_EARTH, (advice > 0) & earths.lacking[points.node])
    notes.add(Note.POOR_EARTH, (traced.fittings.spd & ~judge.working_spds)[points.node])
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
