"""A line between two exchanges is two lines of the problem, whose gains add up."""

from __future__ import annotations

import numpy as np

from ...arrays import Array, FloatArray, IntArray
from .cheapest import Programme
from .relaxation import Segments

_SPLITS = 9  # ways that are tried to share a need between the two halves


class Halves:
    """The needs of a problem's lines. `line` is the network's line for each of them, or -1 for none.

    `segments` are those of the gates, and `given` is what each line gains for nothing.
    """

    def __init__(
        self, programme: Programme, segments: Segments, line: IntArray, need: FloatArray, given: Array
    ) -> None:
        self._programme, self._segments, self._given = programme, segments, given
        self.least = np.append(need, 0.0)[line]  # that each must gain, however much its other half does
        order = np.argsort(line, kind="stable")
        paired = np.flatnonzero((line[order][1:] == line[order][:-1]) & (self.least[order][1:] > 0))
        self._one, self._other = one, other = order[paired], order[paired + 1]
        whole = self.least[one]
        if len(paired):
            every = Segments.join([programme.segments, segments])
            most = given + programme.given + programme.problem.along_lines(every.owner, every.width)
            self.least[one] = np.clip(whole - most[other], 0, most[one])
            self.least[other] = np.clip(whole - most[one], 0, most[other])
        self._open = np.maximum(whole - self.least[one] - self.least[other], 0.0)

    def shared_out(self) -> FloatArray:
        """Each pair shares its need in whichever of a few ways costs least in the relaxation."""
        one, other, problem = self._one, self._other, self._programme.problem
        tree = problem.tree_of[problem.tree.leaves]
        best, lowest = self.least.copy(), np.full(len(one), np.inf)
        for share in np.linspace(0, 1, _SPLITS if len(one) else 0):
            trial = self.least.copy()
            trial[one] += share * self._open
            trial[other] += (1 - share) * self._open
            cost = self._programme.solve(trial - self._given, self._segments)[1]
            both = cost[tree[one]] + cost[tree[other]]
            better = both < lowest * (1 - 1e-9)
            halves = np.append(one[better], other[better])
            best[halves], lowest[better] = trial[halves], both[better]
        return best
