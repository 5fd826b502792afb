"""The results that a report is about, in one form for all three algorithms.

A study's lines are *traced* through a network, and may share sections. The lines of `assess` and `protect` are *named*:
each is the sections with one value of the field `line`. `Subject` gives both kinds the same form, so that the rest of
the report seldom needs to know which it has.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from ...arrays import Array, BoolArray, FloatArray, IntArray, any_by, arange, changes, fill, objects, total_by
from ...decisions.objections import DecisionRecord
from ...io.values.text import as_text
from ...messages import tr
from ...network.findings import Findings
from ...network.mentions import is_placeholder
from ...network.naming import line_names, route_titles
from ...network.network import Network
from ...network.uncertainty import Ranges
from ...notes import Note
from ...planning.planner import Planned, PlannedLines
from ...programme.programme import Programme
from ...results import running
from ...results.record import Record
from ...results.traced import why_values
from ...risk.media import FIBRE, METALLIC, lowest_limits
from ...risk.totals import SEVERITY, Assessment
from ...spatial.polylines import Cuts
from ...spatial.sources import Crs
from ..summary import Assumption

_MOST_EXPLAINED = 300  # how many of the worst lines are explained at once


def line_title(name: str) -> str:
    """Return a line's name for showing. A name that is only a feature's number, such as "12", becomes "Line 12"."""
    return tr("Line {number}", number=name) if re.fullmatch(r"#*\d+( #\d+)?", name) else name


@dataclass(frozen=True)
class ReportedLines:
    """The lines as the report shows them. Each array has shape (lines,).

    Risks are given as loads, which are multiples of the limit. A load is NaN if none of it is known. `direct` and
    `structures` are those of the medium that governs, with the standby.
    """

    name: Array
    length: FloatArray  # m
    gap: FloatArray  # m of the line that have no result
    fp: FloatArray  # damages a year from direct flashes to the cable and to structures
    direct: FloatArray  # the load from direct flashes to the cable
    structures: FloatArray  # the load from flashes to the structures that the line enters
    induced: FloatArray  # the load from induced surges; NaN where those were not judged
    load: FloatArray  # the load that the verdict rests on
    load_alone: FloatArray  # the same without a standby
    standby: FloatArray  # m, the length of the line's standby way; NaN without one
    medium: IntArray  # the medium that gives `load`, as an index into `MEDIA`
    is_mixed: BoolArray  # whether the line has some risk in both media
    is_bounded: BoolArray  # whether `load` is a bound that holds wherever the line's exchange stands
    has_gap: BoolArray  # something is missing, so the loads are lower bounds
    verdict: IntArray  # index into `VERDICTS`
    is_listed: BoolArray  # whether the line is shown and counted, rather than judged as part of another

    @cached_property
    def ranked(self) -> IntArray:
        """The indices of the listed lines, worst first: by the severity of the verdict, and then by load."""
        order = np.lexsort((-fill(self.load, -1.0), -SEVERITY[self.verdict]))
        return order[self.is_listed[order]]


@dataclass(frozen=True)
class Way:
    """The sections along one line, from its start to its end. The arrays, but for `limits`, have one item for each.

    On a traced line the items are pieces, so a section that lies on several links comes several times.
    """

    rows: IntArray  # the section's index in the assessment
    share: FloatArray  # how much of the section's length the item is, from 0 to 1
    length: FloatArray  # m
    cable: FloatArray  # the load that the item's cable adds to the line in `medium`
    jumps: FloatArray  # the load that structures, or worse cable that is cut there, add at the item's end
    medium: int  # the medium that the line's running total sums, as an index into `MEDIA`
    limits: FloatArray  # the line's lowest limit Rt in each medium, shape (2,)


@dataclass(frozen=True)
class Subject:
    """Everything that one run found, as a job hands it to the report.

    Attributes:
        assessment: The sections and structures without any plan. `protect` gives its plan's `before`, which has the
            same rows as the plan.
        cuts: The geometry of each of those sections, or None if there is nothing to draw.
        crs: The CRS of that geometry.
        defaults: The defaults that stood in for missing fields and layers.
        network: A study's traced and judged network. Without one, the lines are named.
        findings: A study's findings.
        planned: The plan, if the run made one.
        ranges: The range of each line's load, in a study.
        decisions: The engineer's decisions in a study, with one record for each layer.
        programme: What lightning costs a study's customers today, and the jobs of its plan.
        record: The settings and flags that the run's sections record.
    """

    assessment: Assessment
    cuts: Cuts | None
    crs: Crs
    defaults: Sequence[Assumption] = ()
    network: Network | None = None
    findings: Findings | None = None
    planned: Planned | None = None
    ranges: Ranges | None = None
    decisions: Sequence[DecisionRecord] = ()
    programme: Programme | None = None
    record: Record = field(default_factory=Record)

    @property
    def judges_surges(self) -> bool:
        """Whether the verdicts cover induced surges."""
        return self.network is not None and self.network.rules.surges is not None

    @cached_property
    def lines(self) -> ReportedLines:
        """The lines as they are today, without any plan."""
        return _named_lines(self.assessment) if self.network is None else _traced_lines(self.network)

    @cached_property
    def with_plan(self) -> PlannedLines | None:
        """The loads and verdicts with the plan, in the order of `lines`, or None without a plan."""
        planned = self.planned
        if planned is None or self.network is not None:
            return planned.lines if planned else None
        # `planned.lines` is in the order of the planner's network, but named lines are in the order of their names'
        # codes.
        totals = planned.after.lines
        cut_short = np.isin(arange(len(totals.load)), planned.checked.line[planned.lines.cut_short])
        target = np.full(len(cut_short), planned.target)
        return PlannedLines(totals.load, totals.verdict, target, cut_short, arange(len(cut_short)))

    @cached_property
    def exchanges(self) -> dict[int, str]:
        """The name to show for each exchange, by its id. One that has no name is given one."""
        sites = self.network.rules.sites.exchanges if self.network else None
        if sites is None:
            return {}
        names = dict(zip(sites.ids.tolist(), map(as_text, sites.names.tolist())))
        for number in (number for number, name in names.items() if is_placeholder(name)):
            names[number] = tr("Exchange {number}", number=number) if len(names) > 1 else tr("Exchange")
        return names

    def route_title(self, row: int) -> str:
        """Return what people call the route of one section. Without a network, that is the name of its line."""
        sections = self.assessment.sections
        if self.network is None:
            return line_title(sections.line_names[sections.line[row]])
        return str(route_titles(self.network, np.array([row]))[0])

    def worst_lines(self) -> IntArray:
        """Return the worst line through each section, as indices into `lines`, shape (sections,).

        In a network, a section without a geometry is on no line. Its line here is arbitrary, and is never drawn.
        """
        if self.network is None:
            return self.assessment.sections.line
        return self.network.worst_lines(self.network.judged.lines.badness)

    def facts(self, line: int) -> dict[str, Any]:
        """Return the fields that say why one of the worst lines has its load, as `explain` takes them.

        Only traced lines have any.
        """
        if self.network is None:
            return {}
        lines, values = self._causes
        if line not in lines:
            lines = np.array([line])
            values = why_values(self.network, lines)
        return {name: column[np.searchsorted(lines, line)] for name, column in values.items()}

    @cached_property
    def _causes(self) -> tuple[IntArray, dict[str, Array]]:
        """The worst lines in rising order, and their `facts` as columns. One search serves all of them."""
        lines = np.sort(self.lines.ranked[:_MOST_EXPLAINED])
        return lines, {} if self.network is None else why_values(self.network, lines)

    def way(self, line: int) -> Way:
        """Return the sections along one line. `line` is an index into `lines`."""
        return _named_way(self.assessment, line) if self.network is None else _traced_way(self.network, line)

    def sections_along(self, line: int) -> tuple[IntArray, FloatArray]:
        """Return only the `rows` and the `share` of a line's way, which is quicker."""
        if self.network is None:
            return (way := self.way(line)).rows, way.share
        graph, pieces = self.network.traced.graph, _walk(self.network, line)[2]
        return graph.row[pieces], graph.share[pieces]

    def way_with_plan(self, line: int) -> Way | None:
        """Return the plan's rows along one line, or None without a plan or if its check did not find the line."""
        if self.planned is None:
            return None
        checked = self.planned.checked
        if checked.network is None:
            return _named_way(self.planned.after, line)
        return _traced_way(checked.network, int(checked.line[line])) if checked.line[line] >= 0 else None


def _walk(network: Network, line: int) -> tuple[IntArray, IntArray, IntArray]:
    """Return the steps of one line, each of its pieces' index into those steps, and the pieces in walking order."""
    forest = network.traced.forest
    steps = np.array(forest.way_to(int(forest.leaves[line])))
    owner, pieces = network.traced.graph.pieces_along(forest.link[steps], forest.forward[steps])
    return steps, owner, pieces


def _traced_way(network: Network, line: int) -> Way:
    """Return the pieces along one line of a network."""
    graph, assessment = network.traced.graph, network.assessment
    steps, owner, pieces = _walk(network, line)
    rows, share = graph.row[pieces], graph.share[pieces]
    medium, limits = int(running.drawn_media(network)[line]), network.judge.limits[:, line]
    cable = assessment.results.risks[medium, rows] * share
    # What a step adds besides its cable is put on its last piece.
    added = (running.at_structures(network) + running.at_cuts(network))[medium, steps]
    jumps = added[owner] * np.append(changes(owner)[1:], True)
    length = assessment.sections.length[rows] * share
    return Way(rows, share, length, cable / limits[medium], jumps / limits[medium], medium, limits)


def _named_way(assessment: Assessment, line: int) -> Way:
    """Return the sections that have one value of the field `line`."""
    sections = assessment.sections
    rows = np.flatnonzero(sections.line == line)
    rows = rows[np.argsort(sections.number[rows], kind="stable")]
    medium = int(np.add(*assessment.line_loads)[:, line].argmax())
    limits = lowest_limits(sections.take(rows), assessment.operator, lambda values: values.min(keepdims=True))[:, 0]
    cable = assessment.results.risks[medium, rows]
    jumps = total_by(assessment.structures.section, assessment.entries.risks[medium], len(sections))[rows]
    length, limit = sections.length[rows], limits[medium]
    return Way(rows, np.ones(len(rows)), length, cable / limit, jumps / limit, medium, limits)


def _named_lines(assessment: Assessment) -> ReportedLines:
    """Return the lines of an assessment, each of which is the sections with one value of the field `line`."""
    sections, totals = assessment.sections, assessment.lines
    count = len(sections.line_names)
    entered = sections.line[assessment.structures.section]
    # The two loads are those of the medium that governs.
    in_media = np.add(*assessment.line_loads)
    medium = in_media.argmax(axis=0)
    cable, structures = (each[medium, arange(count)] for each in assessment.line_loads)
    lacks_all = any_by(entered, entered >= 0, count) & ~any_by(entered, ~np.isnan(assessment.entries.fp), count)
    return ReportedLines(
        name=objects(sections.line_names),
        length=totals.length,
        gap=totals.gap,
        fp=totals.fp,
        direct=np.where(any_by(sections.line, ~np.isnan(assessment.results.fp), count), cable, np.nan),
        structures=np.where(lacks_all, np.nan, structures),
        induced=np.full(count, np.nan),
        load=totals.load,
        load_alone=totals.load,
        standby=np.full(count, np.nan),
        medium=medium,
        is_mixed=(in_media[FIBRE] > 0) & (in_media[METALLIC] > 0),
        is_bounded=np.zeros(count, dtype=bool),
        has_gap=totals.has_gap,
        verdict=totals.verdict,
        is_listed=np.ones(count, dtype=bool),
    )


def _traced_lines(network: Network) -> ReportedLines:
    """Return the lines of a judged network."""
    lines, traced, assessment = network.judged.lines, network.traced, network.assessment
    leaves, in_media = traced.forest.leaves, network.judge.alone.total
    return ReportedLines(
        name=line_names(network),
        length=lines.length,
        gap=traced.so_far(assessment.sections.length * np.isnan(assessment.results.fp))[leaves],
        fp=np.where(np.isnan(lines.direct), np.nan, lines.frequency),
        direct=np.where(np.isnan(lines.direct), np.nan, lines.direct_load),
        structures=np.where(np.isnan(lines.structures), np.nan, lines.structure_load),
        induced=np.where(np.isnan(lines.induced), np.nan, lines.induced_load),
        load=lines.load,
        load_alone=lines.load_alone,
        standby=lines.standby,
        medium=lines.medium,
        is_mixed=(in_media[FIBRE] > 0) & (in_media[METALLIC] + lines.induced_load > 0),
        is_bounded=lines.notes[Note.ANY_EXCHANGE],
        has_gap=lines.has_gap,
        verdict=lines.verdict,
        is_listed=lines.shown_as == arange(len(leaves)),
    )
