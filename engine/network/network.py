"""A network, traced and judged: the stage that `study` and `trace` share."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Array, IntArray, first_by
from ..interface.groups.network import SurgeOptions
from ..messages import Monitor, listing, tr
from ..risk.totals import Assessment
from ..spatial.drawing import Drawing
from .findings import Findings, find_problems
from .judging import Judge, Judged
from .routing import FORKED, NO_EXCHANGE
from .sites import NetworkSites
from .tracing import Joining, Laid, Traced, trace_network


@dataclass(frozen=True)
class Rules:
    """What turns sections into judged lines. Without `surges`, induced surges are left out."""

    sites: NetworkSites
    joining: Joining
    surges: SurgeOptions | None


@dataclass(frozen=True)
class Network:
    """Sections on their lines. `drawing` has one row for each section."""

    drawing: Drawing
    laid: Laid
    rules: Rules
    judge: Judge

    @classmethod
    def of(cls, drawing: Drawing, assessment: Assessment, laid: Laid, rules: Rules, monitor: Monitor) -> Network:
        """Find the lines."""
        traced = trace_network(drawing, assessment, laid, rules.sites, rules.joining, monitor)
        return cls(drawing, laid, rules, Judge(assessment, traced, rules.surges, monitor))

    @property
    def assessment(self) -> Assessment:
        """The sections and structures."""
        return self.judge.assessment

    @property
    def traced(self) -> Traced:
        """The graph and its lines."""
        return self.judge.traced

    @cached_property
    def judged(self) -> Judged:
        """The verdicts."""
        return self.judge.verdicts()

    def worst_lines(self, badness: Array) -> IntArray:
        """The line with the most `badness` through each section; -1 for a section without a geometry."""
        row = self.traced.graph.row
        line = self.traced.worst_through(badness)[1]
        worst = first_by(row, -badness[line])
        result = np.full(len(self.assessment.sections), -1)
        result[row[worst]] = line[worst]
        return result

    def kilometres(self, standing: int) -> float:
        """Of cable whose lines have this standing."""
        routing = self.traced.routing
        metres = self.traced.graph.total(self.assessment.sections.length)[routing.steps.link]
        return float(metres[routing.standing == standing].sum()) / 1000

    def findings(self, monitor: Monitor) -> Findings:
        """The places that need a look. Those that keep lines from passing are warned of."""
        findings = find_problems(
            self.drawing, self.assessment.sections, self.judged.section_notes, self.traced, monitor
        )
        if km := self.kilometres(FORKED):
            monitor.warn(
                "{km:,.2f} km of cable fork, and no exchange says which way their lines run, so they cannot pass. "
                "Give EXCHANGES, or click one as EXCHANGE.",
                km=km,
            )
        if km := self.kilometres(NO_EXCHANGE):
            monitor.warn(
                "{km:,.2f} km of cable reach no exchange, so they cannot pass. The findings show where.", km=km
            )
        if gains := findings.would_connect:
            shown = (tr("{metres:g} m would connect {km:,.2f} km", metres=metres, km=km) for metres, km in gains)
            monitor.warn("Some ends miss each other. As JOIN_DISTANCE, {gains}.", gains=listing(shown))
        if misses := sum(each.kind == "near_miss" for each in findings.found):
            monitor.warn(
                "{n:,} ends miss another cable by a few metres, so a line may be longer than it was judged. "
                "Look at the findings, or raise JOIN_DISTANCE.",
                n=misses,
            )
        return findings
