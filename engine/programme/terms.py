"""The risks from flashes to the cable and to structures, as terms that a job switches on or off.

Unlike induced surges, these simply add up. Each has one term for today, and if a job changes it, one for afterwards.
What a standby way spares a line depends on the jobs along that other way too: see `standbys`.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import (
    BoolArray,
    FloatArray,
    Index,
    IntArray,
    arange,
    changes,
    fill,
    first_by,
    places_in,
    total_by,
)
from ..network.customers import Customers
from ..network.judging import Judge
from ..rows import Rows, distinct_rows
from .grouping import changed_structures
from .standbys import Saved, StandbyWeights
from .strands import StrandLayout, Works

# What a term is a part of. Cable and structures each have one sum for each medium.
CABLE, STRUCTURES, OUTAGE, SUMS = 0, 2, 4, 5


@dataclass(frozen=True)
class Switched(Rows):
    """Terms of the sums along the lines. One row is one term."""

    strand: IntArray
    job: IntArray  # the job that switches it; -1 if it always counts
    is_planned: BoolArray  # whether it counts once the job is built, rather than until then
    sum: IntArray  # the sum that it is a part of
    value: FloatArray  # a risk; in `OUTAGE`, a risk times the customers that it cuts off
    # Shape (terms, 2): what a standby takes off the sum of the line that ends in `strand`, today and with the plan.
    spared: FloatArray


@dataclass(frozen=True)
class _Risks(Rows):
    """The same terms before any standby is looked at. One row is a length of cable, or an entry to a structure."""

    step: IntArray
    structure: IntArray  # the first row of `structures` with its identity, or -1 for cable
    strand: IntArray
    job: IntArray
    is_planned: BoolArray
    sum: IntArray
    value: FloatArray


@dataclass(frozen=True)
class Progress(Rows):
    """How far each job takes a line's standby from today's risk to the plan's. One row is a line and a job."""

    strand: IntArray  # the line's last strand
    job: IntArray
    share: FloatArray  # those of one line add up to 1


class DirectTerms:
    """The terms of one planned network.

    Attributes:
        switched: The terms.
        saved: The damages that the jobs save.
        progress: The progress of the standby ways.
        in_doubt: The first strand of each line whose progress is only an estimate.
    """

    def __init__(self, works: Works, layout: StrandLayout, customers: Customers, before: Judge) -> None:
        """List the terms. `before` judges the planned network's lines with today's risks."""
        self._works, self._layout, self._customers = works, layout, customers
        self._judges = (before, works.planned.judge)
        self._has_standbys = any(each.standbys for each in self._judges)
        self._link = self._structure_links()
        self._job = self._structure_jobs()
        risks = _Risks.join([each for side in (0, 1) for each in (*self._of_cable(side), *self._of_structures(side))])
        nothing = np.broadcast_to(0.0, (len(risks.job), 2))
        self.switched = Switched(risks.strand, risks.job, risks.is_planned, risks.sum, risks.value, nothing)

        graph, today, after = works.planned.traced.graph, works.today.assessment, works.planned.assessment
        on_rows = fill(today.results.fp[works.section] * works.share - after.results.fp, 0.0)
        saved = Saved(
            np.append(graph.link, self._link),
            np.append(works.of_row[graph.row], self._job),
            np.append(on_rows[graph.row] * graph.share, fill(today.entries.fp, 0.0) - fill(after.entries.fp, 0.0)),
        )
        self.saved = saved.take(saved.job >= 0)
        self.progress, self.in_doubt = Progress(arange(0), arange(0), np.zeros(0)), arange(0)
        if self._has_standbys:
            self._add_standbys(risks, StandbyWeights(*self._judges))

    def _add_standbys(self, risks: _Risks, weights: StandbyWeights) -> None:
        """Add the terms for what standby ways spare, each in the last strand of its line, and those ways' progress."""
        last, parts = self._layout.tree.leaves, [self.switched]
        loads, outages = risks.take(risks.sum != OUTAGE), risks.take(risks.sum == OUTAGE)
        for own, (at, line, share) in (
            (loads, weights.spared_risk(loads.step, loads.structure)),
            (outages, weights.spared_outage(outages.step, outages.structure, self._customers)),
        ):
            spared = own.value[at, None] * share
            parts.append(Switched(last[line], own.job[at], own.is_planned[at], own.sum[at], np.zeros(len(at)), spared))

        # Terms that switch together are added up, so that a snapshot has fewer to go through.
        every = Switched.join(parts)
        first, term = distinct_rows(every.strand, every.job, every.is_planned, every.sum)
        value, *spared_sums = (total_by(term, each, len(first)) for each in (every.value, *every.spared.T))
        self.switched = replace(every.take(first), value=value, spared=np.column_stack(spared_sums))
        line, job, share = weights.progress(self.saved)
        self.progress = Progress(last[line], job, share).take(share > 0)
        self.in_doubt = self._layout.tree.root[last[weights.in_doubt()]]

    def _of_cable(self, side: int) -> list[_Risks]:
        """Return the terms of flashes to the cable, today (0) or with the plan (1)."""
        works, layout, graph = self._works, self._layout, self._works.planned.traced.graph
        row, share = graph.row[layout.piece], graph.share[layout.piece]
        if not side:
            row, share = works.section[row], share * works.share[row]
        results = (works.planned if side else works.today).assessment.results
        # The pieces of a strand make one term. A standby's weights may differ from step to step, though.
        first = np.flatnonzero(changes(layout.of_piece, layout.step * self._has_standbys))
        step, strand = layout.step[first], layout.of_piece[first]
        on_pieces = (*results.risks[:, row], results.rp[row] * self._customers.step[layout.step])
        values = (np.add.reduceat(fill(each * share, 0.0), first) for each in on_pieces)
        return [
            _risks(step, -1, strand, layout.job[strand], side, sum, value)
            for sum, value in zip((CABLE, CABLE + 1, OUTAGE), values)
        ]

    def _of_structures(self, side: int) -> list[_Risks]:
        """Return the terms of flashes to structures, today (0) or with the plan (1)."""
        assessment = (self._works.planned if side else self._works.today).assessment
        if not len(assessment.structures):
            return []
        added, identity = self._judges[side].entered.terms, assessment.structures.identity
        first_row = places_in(identity, identity)
        visit, step = Index(self._works.planned.traced.forest.link).find(self._link)
        # The rows of a structure that repeat another have no Fp, so its outage counts once.
        outage = fill(assessment.entries.rp * (assessment.entries.fp > 0), 0.0)[visit] * self._customers.step[step]
        return [
            _risks(at, first_row[own], self._layout.of_step[at], self._job[own], side, sum, value)
            for own, at, sum, value in (
                (places_in(identity, added.identity), added.step, STRUCTURES + added.medium, added.risk),
                (visit, step, OUTAGE, outage),
            )
        ]

    def _structure_links(self) -> IntArray:
        """Return the link whose customers each row of `structures` cuts off, or -1 if it is on no line.

        That is the fullest link at its entry. Where lines start, each cable has an entry and customers of its own.
        """
        traced, assessment, on_link = self._works.planned.traced, self._works.planned.assessment, self._customers.link
        graph, ends, found = traced.graph, assessment.ends, np.full(len(assessment.structures), -1, np.int64)
        if len(traced.entries):
            entry, end = Index(graph.ends.ravel()).find(traced.entry_nodes)
            link, row, node = end % len(graph), traced.entries[entry], traced.entry_nodes[entry]
            is_own = graph.row_at(link, end < len(graph)) == ends.section[row]
            best = first_by(ends.visit[row], traced.at_exchange[node] & ~is_own, -on_link[link])
            found[ends.visit[row[best]]] = link[best]
        return found

    def _structure_jobs(self) -> IntArray:
        """Return the job of each row of `structures`.

        By IEC 61663-2 annex C, work anywhere on a line may change a structure's risk. Ours: a structure without a job
        of its own then takes the last one on the way to it, or else any one of its district.
        """
        works, layout, job = self._works, self._layout, self._works.of_structure.copy()
        after = works.planned.assessment
        is_changed = np.isin(after.structures.identity, changed_structures(works.today.assessment, after))
        if len(own := np.flatnonzero((job < 0) & is_changed)):
            strand = layout.of_step[places_in(works.planned.traced.forest.link, self._link[own])]
            anywhere = np.full(len(layout.sizes), -1, np.int64)
            np.maximum.at(anywhere, layout.district, layout.job)
            latest = layout.tree.latest(layout.job >= 0)[strand]
            job[own] = np.where(latest < 0, anywhere[layout.district[strand]], layout.job[latest])
        return job


def _risks(
    step: IntArray,
    structure: IntArray | int,
    strand: IntArray,
    job: IntArray,
    side: int,
    sum: IntArray | int,
    value: FloatArray,
) -> _Risks:
    """Return the risks that count until their jobs are built (`side` 0), or from then on (1). None of them is 0."""
    every = _Risks(*np.broadcast_arrays(step, structure, strand, job, bool(side), sum, value))
    return every.take((value != 0) & ((job >= 0) | (not side)))
