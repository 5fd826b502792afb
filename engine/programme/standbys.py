"""What standby ways spare their lines, today and with the plan, and how far each job takes them from one to the other.

A line's *weight* at a step is the share of the damages there that stop its service: see `network.standby`. Lines that
leave one exchange together share their first steps, but each has a standby of its own. So a weight belongs to a *pair*
of a line and a step.

Ours: a line's weights go from today's to the plan's in step with the damages that are saved on its standby. That is
exact where the plan leaves the line the same standby, and no flash can reach both ways.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import FloatArray, Index, IntArray, arange, cumsum, first_by, pair_keys, places_in, positive, total_by
from ..network.customers import Customers
from ..network.judging import Judge
from ..rows import Rows, distinct_rows

_JOINT_MATTERS = 0.01  # a line's figures are estimates if flashes to both ways add this share to its losses
_OWN_LINE = 1e-6  # how little a line's own jobs count toward its standby's progress; they matter if that has no jobs


@dataclass(frozen=True)
class Saved(Rows):
    """The damages a year from direct flashes that jobs save. One row is a piece of cable or a structure."""

    link: IntArray
    job: IntArray
    damages: FloatArray


class StandbyWeights:
    """The weights of the lines that have a standby today or with the plan.

    Its methods take damages at some steps. `structure` is the first row of the structure that each is at, or -1 on the
    cable. They return one row for each damage and line: the damage's index, the line, and the share of the damage that
    is spared today and with the plan, shape (rows, 2).
    """

    def __init__(self, before: Judge, after: Judge) -> None:
        """Collect the weights. Both judge the same lines: `before` with today's risks, `after` with the plan's."""
        self._lines, self._link_count = after.traced.lines, len(after.traced.graph)
        self._forest = forest = after.traced.forest
        # For today and for the plan, as keys: the pairs, each line's links that only its standby runs along, and each
        # line's structures that its standby does not enter.
        pairs, self._detours, self._apart = ([arange(0), arange(0)] for _ in range(3))
        weights = [np.zeros((2, 0)), np.zeros((2, 0))]
        for side, judge in enumerate((before, after)):
            if (standbys := judge.standbys) is None:
                continue
            entry, at = standbys.apart
            line = standbys.line[cumsum(standbys.ways.is_root) - 1]
            pairs[side] = pair_keys(line, standbys.step, len(forest))
            self._detours[side] = pair_keys(standbys.detours[0], standbys.detours[1], self._link_count)
            structure = places_in(judge.assessment.structures.identity, judge.assessment.ends.identity[entry])
            self._apart[side] = pair_keys(structure, line[at], len(forest))
            weights[side] = np.stack([standbys.whole_weight, standbys.weight])

        every = np.union1d(*pairs)
        self._line, self._step = np.divmod(every, len(forest))
        self._on_cable, self._at_structures = both = np.ones((2, len(every), 2))
        for side in (0, 1):
            both[:, np.searchsorted(every, pairs[side]), side] = weights[side]

    def spared_risk(self, step: IntArray, structure: IntArray) -> tuple[IntArray, IntArray, FloatArray]:
        """Return the share of each damage that no longer counts toward the load of each line through its step."""
        damage, pair = Index(self._step).find(step)
        return damage, self._line[pair], 1 - self._weights(pair, structure[damage])

    def spared_outage(
        self, step: IntArray, structure: IntArray, customers: Customers
    ) -> tuple[IntArray, IntArray, FloatArray]:
        """Return the share of each damage's outage that is spared, with the line that loses most by it today.

        Of the lines between exchanges that share a link, the one counts that leaves the most customers without service.
        """
        forest, link = self._forest, self._forest.link
        on_trunks = np.flatnonzero(self._lines.trunk[step])
        damage, pair = Index(link[self._step]).find(link[step[on_trunks]])
        damage = on_trunks[damage]
        lost = customers.line[self._line[pair], None] * self._weights(pair, structure[damage])

        # A line that has no standby loses all its customers.
        at_leaves, unspared = np.zeros(len(forest)), np.zeros(self._link_count)
        at_leaves[forest.leaves] = customers.line
        at_leaves[forest.leaves[self._line]] = 0.0
        np.maximum.at(unspared, link, forest.most_below(at_leaves))

        today, planned = (first_by(damage, -each) for each in lost.T)
        step = step[damage[today]]
        most = np.maximum(np.column_stack([lost[today, 0], lost[planned, 1]]), unspared[link[step], None])
        return damage[today], self._line[pair[today]], 1 - most / customers.step[step, None]

    def _weights(self, pair: IntArray, structure: IntArray) -> FloatArray:
        """Return the weights of these pairs, shape (pairs, 2). A structure that the standby shares counts in full."""
        keys = pair_keys(structure, self._line[pair], len(self._forest))
        is_apart = np.column_stack([np.isin(keys, each) for each in self._apart])
        at_structures = np.where(is_apart, self._at_structures[pair], 1.0)
        return np.where(structure[:, None] < 0, self._on_cable[pair], at_structures)

    def progress(self, saved: Saved) -> tuple[IntArray, IntArray, FloatArray]:
        """Return lines and jobs, and the share of the way to the plan's weights that each job takes its line."""
        line, link = np.divmod(np.union1d(*self._detours), self._link_count)
        owner, found = Index(saved.link).find(np.append(link, self._forest.link[self._step]))
        amount = np.abs(saved.damages[found]) * np.where(owner < len(link), 1.0, _OWN_LINE)
        line, job = np.append(line, self._line)[owner], saved.job[found]
        first, pair = distinct_rows(line, job)
        of_line = total_by(line, amount, len(self._forest.leaves))
        return line[first], job[first], total_by(pair, amount, len(first)) / positive(of_line)[line[first]]

    def in_doubt(self) -> IntArray:
        """Return the lines to which the plan gives another standby, or in which one flash to both ways matters."""
        is_joint = (self._on_cable > self._at_structures * (1 + _JOINT_MATTERS)).any(axis=1)
        return np.union1d(np.setxor1d(self._detours[0], self._detours[1]) // self._link_count, self._line[is_joint])
