"""The entry point of this stage: a network whose lines are traced and judged.

A job calls `Network.of`, and then reads `judged` for the verdicts and calls `findings` for the faults in the data. The
planner, the result layers and the report all work from the same `Network`.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import Array, BoolArray, FloatArray, IntArray, any_by, first_by
from ..graph.meeting import owners_that_meet
from ..heap import forget
from ..interface.groups.network import SurgeOptions
from ..messages import Monitor, listing, tr
from ..notes import Note
from ..risk.entries import Structures
from ..risk.totals import PASS, Assessment
from ..spatial.drawing import SHORTEST_PART, Drawing
from .cautions import doubtful_earths, shared_cable
from .findings import Findings, find_problems
from .induced.points import Fittings
from .judged import Judged
from .judging import Judge
from .routing import FORKED, JUDGEABLE, NO_EXCHANGE
from .sites import NetworkSites
from .standby import find_standbys
from .structure_rows import as_traced
from .support_wires import noting_unlisted_spds
from .tracing import Joining, Laid, Traced, trace_network


@dataclass(frozen=True)
class Rules:
    """Everything besides the sections themselves that decides how they become judged lines."""

    sites: NetworkSites
    joining: Joining
    surges: SurgeOptions | None  # None leaves induced surges out
    standby: bool = False  # whether traffic between two exchanges switches to another way when a cable fails
    bonded: BoolArray | None = None  # the sections on which a plan builds a support wire, and so its SPDs too


@dataclass(frozen=True)
class Network:
    """Sections on their lines, with the means to judge them."""

    drawing: Drawing  # the geometry, with one row for each section
    laid: Laid  # the sections as they were before any plan, from which the lines were found
    rules: Rules
    judge: Judge

    @classmethod
    def of(cls, drawing: Drawing, assessment: Assessment, laid: Laid, rules: Rules, monitor: Monitor) -> Network:
        """Trace the lines of a network. Their verdicts are worked out when `judged` is first read.

        Args:
            drawing: The geometry, with one row for each section of `assessment`.
            assessment: The sections and structures, with their risks from direct flashes.
            laid: The sections as they were before any plan. Without a plan, give `Laid.of(assessment)`.
            rules: The sites, the distances for joining and snapping, and the options for induced surges.
            monitor: Takes progress and warnings, and is asked whether the user has cancelled.

        Raises:
            InputError: No section has a geometry, or exchanges are given and none is near the cable.
        """
        traced = trace_network(drawing, assessment, laid, rules.sites, rules.joining, monitor)
        return cls(drawing, laid, rules, _judge(drawing, assessment, traced, rules, monitor))

    def traced_again(self, rules: Rules, ends: Structures, monitor: Monitor) -> Network:
        """Return the same cable with other sites and entries. The first tracing has given every warning already."""
        was = self.judge.assessment
        return Network.of(
            self.drawing, Assessment.of(was.sections, ends, was.operator), self.laid, rules, monitor.quiet()
        )

    def with_risks(self, assessment: Assessment, monitor: Monitor) -> Network:
        """Return the same lines, judged on another assessment of the same sections."""
        return replace(self, judge=_judge(self.drawing, assessment, self.traced, self.rules, monitor))

    def with_fittings(self, fittings: Fittings, monitor: Monitor) -> Network:
        """Return the same lines, with other SPDs and earths at their nodes."""
        traced = replace(self.traced, fittings=fittings)
        return replace(
            self, judge=Judge(self.judge.assessment, traced, self.rules.surges, self.judge.standbys, monitor)
        )

    @cached_property
    def assessment(self) -> Assessment:
        """The sections and structures that are judged, with the risks that they have on these lines."""
        return as_traced(self.judge.assessment, self.traced)

    @property
    def traced(self) -> Traced:
        """The graph and its lines."""
        return self.judge.traced

    @cached_property
    def judged(self) -> Judged:
        """The verdicts on the lines and their points, worked out on first use."""
        return self.judge.verdicts()

    def release(self) -> None:
        """Free the geocentric positions of the cable's knots, which are most of a track's memory.

        Only tracing and the findings need them all, so call this after `findings`, to leave room for planning. Any
        position that is asked for later is worked out again.
        """
        self.drawing.track.release()
        self.traced.graph.routes.track.release()

    def shed(self) -> None:
        """Free the tables that judging has left behind. Call this once `judged` has been read, if memory is short."""
        traced = self.traced
        forget(self.judge, traced.forest, traced.routing.steps, traced.graph, traced.graph.routes)
        forget(self.drawing.track, traced.graph.routes.track)

    def drawn(self, rows: IntArray) -> IntArray:
        """Return these sections, with a neighbour on its route in place of each that is too short to have a place."""
        sections = self.assessment.sections
        is_drawn = any_by(self.traced.graph.row, self.traced.graph.row >= 0, len(sections))
        if is_drawn[rows].all():
            return rows
        drawn = np.flatnonzero(is_drawn)
        before, after = (drawn[np.clip(np.searchsorted(drawn, rows) + each, 0, len(drawn) - 1)] for each in (-1, 0))
        return np.where(sections.source[after] == sections.source[rows], after, before)

    def coordinates(self, rows: IntArray, at: FloatArray) -> FloatArray:
        """Return the x and y of the places `at` so many metres along the routes of these sections, shape (n, 2)."""
        sections, routes, rows = self.assessment.sections, self.traced.graph.routes, self.drawn(rows)
        share = np.clip((at - sections.start[rows]) / (sections.end[rows] - sections.start[rows]), 0, 1)
        return routes.coordinates(self.drawing, routes.within_sections(rows, share))

    def worst_lines(self, badness: Array) -> IntArray:
        """Return the listed line with the most `badness` through each section, shape (sections,).

        `badness` has shape (lines,), and is usually `JudgedLines.badness`. A section without a geometry gets -1. A
        section of no length is on no line either, but takes the worst line of the sections that share its line name.
        """
        row, sections = self.traced.graph.row, self.assessment.sections
        # `row` and `line` are the section and the worst line of each piece. A section takes its worst piece's line.
        line = self.traced.worst_of_pieces(badness)
        worst = first_by(row, -badness[line])
        result = np.full(len(sections), -1, np.int64)
        result[row[worst]] = line[worst]
        if len(empty := np.flatnonzero((result < 0) & (sections.length < SHORTEST_PART))):
            of_name = np.full(len(sections.line_names), -1, np.int64)
            worst = first_by(sections.line[row], -badness[line])
            of_name[sections.line[row[worst]]] = line[worst]
            result[empty] = of_name[sections.line[empty]]
        return result

    def upholding(self, refused: BoolArray, monitor: Monitor) -> Network:
        """Return a network in which sections that an earlier study refused cannot pass.

        Stored sections may come back without part of their line, and then look safer than they are. Each refused
        section that would pass here is marked as lost, which makes its lines incomplete, and the user is warned.
        `refused` has shape (sections,).
        """
        lines, sections = self.judged.lines, self.assessment.sections
        passes = np.append(lines.verdict == PASS, False)[self.worst_lines(lines.badness)]
        if not (unexplained := refused & passes).any():
            return self
        monitor.warn(
            "{n:,} sections did not pass in their study, and would here with nothing improved, so they are incomplete. "
            "Give all of its sections, EXCHANGES and EQUIPMENT, or run the study again.",
            n=int(unexplained.sum()),
        )
        assessment = replace(self.judge.assessment, sections=replace(sections, lost=sections.lost | unexplained))
        return self.with_risks(assessment, monitor)

    @cached_property
    def _standing(self) -> IntArray:
        """The standing of each step of the routing. A fork that passes wherever its exchange stands is judgeable."""
        traced, standing = self.traced, self.traced.routing.standing
        if not (standing == FORKED).any():
            return standing
        passes = traced.lines.step[traced.forest.leaves[self.judged.lines.notes[Note.ANY_EXCHANGE]]]
        return np.where(np.isin(traced.routing.steps.root, traced.routing.steps.root[passes]), JUDGEABLE, standing)

    def kilometres(self, standing: int) -> float:
        """Return the kilometres of cable whose lines have this standing, such as `routing.NO_EXCHANGE`."""
        metres = self.traced.graph.total(self.assessment.sections.length)[self.traced.routing.steps.link]
        return float(metres[self._standing == standing].sum()) / 1000

    def findings(self, monitor: Monitor) -> Findings:
        """Return the places that need a look, and warn of those that block a verdict or may hide a longer line."""
        lines, traced = (
            self.judged.lines,
            replace(self.traced, routing=replace(self.traced.routing, standing=self._standing)),
        )
        findings = find_problems(self.drawing, self.assessment.sections, self.judged.section_notes, traced, monitor)
        findings = findings.with_more(
            [*doubtful_earths(self.drawing, self.judge), *shared_cable(self.drawing, self.judge, lines.listed)]
        )
        if count := int(lines.notes[Note.TOO_MANY_PAIRS][lines.listed].sum()):
            monitor.warn(
                "{n:,} lines lie on cable that has too many ways to judge them all, so they cannot pass. "
                "Add the exchanges that stand on that cable, or merge the pieces of each cable in its trenches.",
                n=count,
            )
        if km := self.kilometres(FORKED):
            monitor.warn(
                "{km:,.2f} km of cable fork, and no exchange says which way their lines run, so they cannot pass. "
                "Give EXCHANGES, or click one as EXCHANGE.",
                km=km,
            )
        if self.traced.by_name:
            routes = self.traced.graph.routes
            line = self.assessment.sections.line[routes.row[routes.first[routes.ends.route]]]
            warn_of_meeting_lines(len(owners_that_meet(routes.position(routes.ends), line, monitor)), monitor)
        if km := self.kilometres(NO_EXCHANGE):
            monitor.warn(
                "{km:,.2f} km of cable reach no exchange, so they cannot pass. The findings show where.", km=km
            )
        warn_of_gains(findings.would_connect, monitor)
        if misses := sum(each.kind == "near_miss" for each in findings.found):
            monitor.warn(
                "Ends that miss another cable by a few metres: {n:,}. A line may be longer than it was judged. "
                "Look at the findings, or raise JOIN_DISTANCE, which may add rings.",
                n=misses,
            )
        return findings


def _judge(drawing: Drawing, assessment: Assessment, traced: Traced, rules: Rules, monitor: Monitor) -> Judge:
    """Return the judge of these lines, with their standby ways if the rules ask for those."""
    standbys = find_standbys(drawing, assessment, traced, monitor) if rules.standby else None
    return Judge(noting_unlisted_spds(assessment, traced, rules.bonded), traced, rules.surges, standbys, monitor)


def warn_of_meeting_lines(count: int, monitor: Monitor) -> None:
    """Warn that `count` of the user's own lines meet others end to end, unless it is 0."""
    if count:
        monitor.warn(
            "{n:,} lines meet others end to end, and each is judged alone. If one goes on in another, "
            "give EXCHANGES, or click one as EXCHANGE.",
            n=count,
        )


def warn_of_gains(gains: list[tuple[float, float]], monitor: Monitor) -> None:
    """Say what a wider JOIN_DISTANCE would connect, if anything. `gains` are those of `Findings.would_connect`."""
    if gains:
        shown = (tr("{metres:g} m would connect {km:,.2f} km", metres=metres, km=km) for metres, km in gains)
        monitor.warn(
            "Some ends miss each other. As JOIN_DISTANCE, {gains}, or more. A wider one may also add rings.",
            gains=listing(shown, most=len(gains)),
        )
