"""What a report is about, and its lines in one form whether they were traced or named."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...arrays import Array, BoolArray, FloatArray, IntArray, any_by, changes, fill, objects, total_by
from ...messages import tr
from ...network.findings import Findings
from ...network.network import Network
from ...network.uncertainty import Ranges
from ...planning.planner import Planned, PlannedLines
from ...risk.totals import SEVERITY, Assessment, known_total
from ...spatial.polylines import Cuts
from ...spatial.sources import Crs
from ..summary import Assumption


@dataclass(frozen=True)
class ReportedLines:
    """One entry for each line, with its risks as loads. A load that is wholly unknown is NaN."""

    name: Array
    length: FloatArray
    gap: FloatArray  # m without a result
    fp: FloatArray  # from direct flashes to cable and structures
    direct: FloatArray
    structures: FloatArray
    induced: FloatArray
    load: FloatArray
    has_gap: BoolArray
    verdict: IntArray

    @cached_property
    def ranked(self) -> IntArray:
        """Worst first: by verdict, then by load."""
        return np.lexsort((-fill(self.load, -1.0), -SEVERITY[self.verdict]))


@dataclass(frozen=True)
class Way:
    """The sections along one line, in order."""

    rows: IntArray
    share: FloatArray  # of each that lies on the line
    at_structures: FloatArray  # the load that structures add there


@dataclass(frozen=True)
class Subject:
    """A run's results. `cuts` are the assessment's sections.

    Without a network, lines are the user's own, and a plan's assessment is its `before`.
    """

    assessment: Assessment
    cuts: Cuts | None
    crs: Crs
    defaults: Sequence[Assumption] = ()
    network: Network | None = None
    findings: Findings | None = None
    planned: Planned | None = None
    ranges: Ranges | None = None

    @property
    def judges_surges(self) -> bool:
        """Whether the verdicts cover induced surges."""
        return self.network is not None and self.network.rules.surges is not None

    @cached_property
    def lines(self) -> ReportedLines:
        """As they are today."""
        return _named_lines(self.assessment) if self.network is None else _traced_lines(self.network)

    @cached_property
    def with_plan(self) -> PlannedLines | None:
        """The same lines, with the plan."""
        planned = self.planned
        if planned is None or self.network is not None:
            return planned.lines if planned else None
        totals = planned.after.lines
        cut_short = np.isin(np.arange(len(totals.load)), planned.checked.line[planned.lines.cut_short])
        return PlannedLines(totals.load, totals.verdict, cut_short)

    @cached_property
    def exchanges(self) -> dict[int, str]:
        """Each exchange's name, by its id."""
        sites = self.network.rules.sites.exchanges if self.network else None
        if sites is None:
            return {}
        return {
            number: name or (tr("Exchange {number}", number=number) if len(sites.ids) > 1 else tr("Exchange"))
            for number, name in zip(sites.ids.tolist(), sites.names.tolist())
        }

    def section_verdicts(self) -> IntArray:
        """That of the worst line through each section. One without a geometry has any."""
        if self.network is None:
            return self.lines.verdict[self.assessment.sections.line]
        return self.lines.verdict[self.network.worst_lines(self.network.judged.lines.badness)]

    def way(self, line: int) -> Way:
        """From the line's start to its end."""
        if self.network is None:
            sections = self.assessment.sections
            rows = np.flatnonzero(sections.line == line)
            rows = rows[np.argsort(sections.number[rows], kind="stable")]
            entered = total_by(self.assessment.structures.section, self.assessment.entries.load, len(sections))
            return Way(rows, np.ones(len(rows)), entered[rows])
        graph, forest = self.network.traced.graph, self.network.traced.forest
        steps = np.array(forest.way_to(int(forest.leaves[line])))
        owner, pieces = graph.pieces_along(forest.link[steps], forest.forward[steps])
        added = np.diff(self.network.judge.entered.load[steps], prepend=0.0)
        ends_step = np.append(changes(owner)[1:], True)
        return Way(graph.row[pieces], graph.share[pieces], added[owner] * ends_step)


def _named_lines(assessment: Assessment) -> ReportedLines:
    sections, totals = assessment.sections, assessment.lines
    count = len(sections.line_names)
    entered = sections.line[assessment.structures.section]
    at_structures = known_total(entered, assessment.entries.load, count)
    return ReportedLines(
        name=objects(sections.line_names),
        length=totals.length,
        gap=totals.gap,
        fp=totals.fp,
        direct=known_total(sections.line, assessment.results.load, count),
        structures=np.where(any_by(entered, entered >= 0, count), at_structures, 0.0),
        induced=np.full(count, np.nan),
        load=totals.load,
        has_gap=totals.has_gap,
        verdict=totals.verdict,
    )


def _traced_lines(network: Network) -> ReportedLines:
    lines, traced, assessment = network.judged.lines, network.traced, network.assessment
    leaves = traced.forest.leaves
    fp = traced.so_far(assessment.results.fp) + network.judge.entered.frequency
    return ReportedLines(
        name=lines.name,
        length=lines.length,
        gap=traced.so_far(assessment.sections.length * np.isnan(assessment.results.fp))[leaves],
        fp=np.where(np.isnan(lines.direct), np.nan, fp[leaves]),
        direct=np.where(np.isnan(lines.direct), np.nan, lines.direct_load),
        structures=np.where(np.isnan(lines.structures), np.nan, lines.structure_load),
        induced=np.where(np.isnan(lines.induced), np.nan, lines.induced_load),
        load=lines.load,
        has_gap=lines.has_gap,
        verdict=lines.verdict,
    )
