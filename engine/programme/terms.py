"""The risks from flashes to the cable and to structures, as terms that a job switches on or off.

Unlike induced surges, these simply add up. Each has one term for today, and if a job changes it, one for afterwards.

A standby way makes a line's terms depend on the jobs along that other way too. Ours: the share of the line's damages
that stop its service goes from today's to the plan's, in step with the damages that are saved on the standby. That is
exact where the plan leaves the line the same standby, and no flash can reach both ways.
"""

from __future__ import annotations

from dataclasses import dataclass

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
    pair_keys,
    places_in,
    positive,
    total_by,
)
from ..network.customers import Customers, service_weights
from ..network.judging import Judge
from ..rows import Rows, distinct_rows
from .strands import StrandLayout, Works

# What a term is a part of. Cable and structures each have one sum for each medium.
CABLE, STRUCTURES, OUTAGE, SUMS = 0, 2, 4, 5
_JOINT_MATTERS = (
    0.01  # the share that flashes to both ways must add to a line's losses to make its progress an estimate
)
_OWN_LINE = 1e-6  # how little a line's own jobs count toward its standby's progress; they matter if that has no jobs


@dataclass(frozen=True)
class Switched(Rows):
    """Terms of the sums along the lines. One row is one term."""

    strand: IntArray
    job: IntArray  # the job that switches it; -1 if it always counts
    is_planned: BoolArray  # whether it counts once the job is built, rather than until then
    sum: IntArray  # the sum that it is a part of
    value: FloatArray  # a risk; in `OUTAGE`, a risk times the customers that it cuts off
    weight: FloatArray  # shape (terms, 2): the share of it that stops the service, today and with the plan


@dataclass(frozen=True)
class Progress(Rows):
    """How far each job takes a line's standby from today's risk to the plan's. One row is a line and a job."""

    strand: IntArray  # the line's first strand
    job: IntArray
    share: FloatArray  # those of one line add up to 1


@dataclass(frozen=True)
class Saved(Rows):
    """The damages a year from direct flashes that jobs save. One row is a piece of cable or a structure."""

    link: IntArray
    job: IntArray
    damages: FloatArray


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
        self._weights = np.stack([service_weights(each) for each in self._judges], axis=-1)
        self._link = self._structure_links()
        self._job = self._structure_jobs()
        parts = [each for side in (0, 1) for each in (*self._of_cable(side), *self._of_structures(side))]
        every = Switched.join(parts)
        self.switched = every.take((every.value != 0) & ((every.job >= 0) | ~every.is_planned))

        graph, today, after = works.planned.traced.graph, works.today.assessment, works.planned.assessment
        on_rows = fill(today.results.fp[works.section] * works.share - after.results.fp, 0.0)
        saved = Saved(
            np.append(graph.link, self._link),
            np.append(works.of_row[graph.row], self._job),
            np.append(on_rows[graph.row] * graph.share, fill(today.entries.fp, 0.0) - fill(after.entries.fp, 0.0)),
        )
        self.saved = saved.take(saved.job >= 0)
        self.progress, self.in_doubt = self._progress(), self._in_doubt()

    def _of_cable(self, side: int) -> list[Switched]:
        """Return the terms of flashes to the cable, today (0) or with the plan (1)."""
        works, layout, graph = self._works, self._layout, self._works.planned.traced.graph
        row, share = graph.row[layout.piece], graph.share[layout.piece]
        if not side:
            row, share = works.section[row], share * works.share[row]
        results = (works.planned if side else works.today).assessment.results
        # The pieces of a strand make one term, as far as they have the same weights.
        weight = self._weights[0, layout.step]
        first = np.flatnonzero(changes(layout.of_piece, *weight.T))
        strand, values = (
            layout.of_piece[first],
            [*results.risks[:, row], results.rp[row] * self._customers.step[layout.step]],
        )
        return [
            _terms(
                strand, layout.job[strand], side, sum, np.add.reduceat(fill(each * share, 0.0), first), weight[first]
            )
            for sum, each in zip((CABLE, CABLE + 1, OUTAGE), values)
        ]

    def _of_structures(self, side: int) -> list[Switched]:
        """Return the terms of flashes to structures, today (0) or with the plan (1)."""
        assessment = (self._works.planned if side else self._works.today).assessment
        if not len(assessment.structures):
            return []
        added, identity = self._judges[side].entered.terms, assessment.structures.identity
        visit, step = Index(self._works.planned.traced.forest.link).find(self._link)
        # The rows of a structure that repeat another have no Fp, so its outage counts once.
        outage = fill(assessment.entries.rp * (assessment.entries.fp > 0), 0.0)[visit] * self._customers.step[step]
        return [
            _terms(self._layout.of_step[at], self._job[own], side, sum, value, self._weight_at(at, identity[own]))
            for own, at, sum, value in (
                (places_in(identity, added.identity), added.step, STRUCTURES + added.medium, added.risk),
                (visit, step, OUTAGE, outage),
            )
        ]

    def _weight_at(self, step: IntArray, identity: IntArray) -> FloatArray:
        """Return the weights of these structures on these steps. One that the standby shares counts in full."""
        weight, root = np.ones((len(step), 2)), self._works.planned.traced.forest.root
        for side, judge in enumerate(self._judges):
            if (standbys := judge.standbys) is not None:
                entry, at = standbys.apart
                apart = pair_keys(judge.assessment.ends.identity[entry], root[standbys.step[at]], len(root))
                is_apart = np.isin(pair_keys(identity, root[step], len(root)), apart)
                weight[is_apart, side] = self._weights[1, step[is_apart], side]
        return weight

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
        before, after = (each.assessment for each in (works.today, works.planned))
        differs = ~np.isclose(before.entries.rp, after.entries.rp, rtol=1e-9, atol=0, equal_nan=True)
        if len(
            own := np.flatnonzero((job < 0) & np.isin(after.structures.identity, after.structures.identity[differs]))
        ):
            strand = layout.of_step[places_in(works.planned.traced.forest.link, self._link[own])]
            anywhere = np.full(len(layout.sizes), -1, np.int64)
            np.maximum.at(anywhere, layout.district, layout.job)
            latest = layout.tree.latest(layout.job >= 0)[strand]
            job[own] = np.where(latest < 0, anywhere[layout.district[strand]], layout.job[latest])
        return job

    def _progress(self) -> Progress:
        """Return the jobs that each standby's progress depends on."""
        forest, standbys = self._works.planned.traced.forest, self._judges[1].standbys or self._judges[0].standbys
        if standbys is None:
            return Progress(arange(0), arange(0), np.zeros(0))
        line, link = standbys.detours
        step = np.append(forest.leaves[line], standbys.step)
        owner, found = Index(self.saved.link).find(np.append(link, forest.link[standbys.step]))
        strand, job = self._layout.tree.root[self._layout.of_step[step[owner]]], self.saved.job[found]
        amount = np.abs(self.saved.damages[found]) * np.where(owner < len(link), 1.0, _OWN_LINE)
        first, pair = distinct_rows(strand, job)
        share = (
            total_by(pair, amount, len(first))
            / positive(total_by(strand, amount, len(self._layout.tree)))[strand[first]]
        )
        return Progress(strand[first], job[first], share).take(share > 0)

    def _in_doubt(self) -> IntArray:
        """Return the lines to which the plan gives another standby, or in which one flash to both ways matters."""
        forest, count = self._works.planned.traced.forest, len(self._works.planned.traced.graph)
        detours = (each.standbys.detours if each.standbys else np.zeros((2, 0), np.int64) for each in self._judges)
        today, planned = (pair_keys(line, link, count) for line, link in detours)
        (whole, apart), line = self._weights, np.setxor1d(today, planned) // count
        steps = np.append(forest.leaves[line], np.flatnonzero((whole > apart * (1 + _JOINT_MATTERS)).any(axis=1)))
        return np.unique(self._layout.tree.root[self._layout.of_step[steps]])


def _terms(
    strand: IntArray, job: IntArray, side: int, sum: IntArray | int, value: FloatArray, weight: FloatArray
) -> Switched:
    """Return terms that count until their jobs are built (`side` 0), or from then on (1)."""
    return Switched(strand, job, np.full(len(strand), bool(side)), sum + np.zeros(len(strand), np.int64), value, weight)
