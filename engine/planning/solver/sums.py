"""The gain of lines that consist of several legs, as sums over those legs.

Lines share their first legs, so the sums are held as a tree of rows. Each row adds one leg's gain, and each leaf is the
sum of one line. At a *cut*, several cables arrive and the map does not say which of them goes on. The lines beyond then
keep only as much gain as the worst *arrival* has. That minimum is not linear. So where a linear sum is needed, the
arrivals are mixed by a *split*, which gives each of them a share. The true sum is the least that any split gives.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Callable

import numpy as np

from ...arrays import BoolArray, FloatArray, IntArray, changes, least_by, total_by
from ...graph.forest import Tree


@dataclass(frozen=True)
class Arrivals:
    """The cables that arrive at cuts, sorted by cut. The first of each cut is its *winner*, from which lines go on."""

    cut: IntArray  # the cut that each arrival comes to, numbered from 0
    row: IntArray  # the row of the sums with which it ends
    lead: FloatArray  # how much less load it has today than the worst arrival of its cut
    cut_after: IntArray  # the cut that lies at the end of each row of the sums, or -1, shape (rows,)

    @cached_property
    def is_winner(self) -> BoolArray:
        """Whether each arrival is the first of its cut."""
        return changes(self.cut)

    @property
    def cuts(self) -> int:
        """The number of cuts."""
        return int(self.cut.max(initial=-1)) + 1

    def split(self, weight: FloatArray) -> FloatArray:
        """Return the split in which the arrivals of each cut have shares in proportion to these weights."""
        return weight / total_by(self.cut, weight, self.cuts)[self.cut]


@dataclass(frozen=True)
class Sums:
    """The sums that must meet the needs. Each leaf of `tree` is one sum, over the rows from its root to itself."""

    tree: Tree
    leg: IntArray  # the leg whose gain each row adds; -1 for none
    weight: FloatArray  # what that gain is multiplied by
    arrivals: Arrivals

    def and_arrivals(
        self, gain: FloatArray, split: FloatArray | None = None, *, leads: bool = True
    ) -> tuple[FloatArray, FloatArray]:
        """Return each sum, and the gain with which each arrival comes to its cut.

        Args:
            gain: The gain of each leg.
            split: The share of each arrival. Without it, the worst arrival counts.
            leads: Whether an arrival's lead counts as gain. Without, any other value of the legs can be summed.
        """
        arrivals, added = self.arrivals, self.weight * np.append(gain, 0.0)[self.leg]
        totals = self.tree.down(added)
        lost = np.zeros(arrivals.cuts + 1)  # at each cut, of what its winner brings; the last item stands for no cut
        brought = np.zeros(0)
        # What is lost at one cut changes the arrivals at later ones, so this is repeated until nothing changes.
        for _ in range(arrivals.cuts):
            own = totals[arrivals.row] + lost[arrivals.cut] * arrivals.is_winner
            brought = own + arrivals.lead * leads
            if split is None:
                kept = least_by(arrivals.cut, brought, arrivals.cuts)
            else:
                kept = total_by(arrivals.cut, split * brought, arrivals.cuts)
            if _is_same(own[arrivals.is_winner] - kept, lost[:-1]):
                break
            lost[:-1] = own[arrivals.is_winner] - kept
            totals = self.tree.down(added - lost[arrivals.cut_after])
        return totals[self.tree.leaves], brought

    def of(self, gain: FloatArray) -> FloatArray:
        """Return each sum, given the gain of each leg."""
        return self.and_arrivals(gain)[0]

    def prices(self, price: FloatArray, split: FloatArray, legs: int) -> FloatArray:
        """Return what a unit of gain is worth on each leg, given the shadow price of each sum and a split."""
        arrivals, at_leaves = self.arrivals, self.tree.at_leaves(price)

        def with_cuts(at_cuts: FloatArray) -> FloatArray:
            """Return the price on each row, if what is paid beyond each cut passes from its winner to all arrivals."""
            passed = at_cuts[arrivals.cut] * (split - arrivals.is_winner)
            return self.tree.sum_below(at_leaves + total_by(arrivals.row, passed, len(self.tree)))

        def beyond_cuts(of_rows: FloatArray, at_cuts: FloatArray) -> FloatArray:
            given_away = at_cuts * (1 - split[arrivals.is_winner])
            return total_by(arrivals.cut_after + 1, of_rows, arrivals.cuts + 1)[1:] + given_away

        return total_by(self.leg + 1, self.weight * self._settled(with_cuts, beyond_cuts), legs + 1)[1:]

    def most(self, values: FloatArray, legs: int) -> FloatArray:
        """Return for each leg the highest of these values among the sums that it may count in, or 0."""
        arrivals = self.arrivals

        def with_cuts(at_cuts: FloatArray) -> FloatArray:
            of_rows = self.tree.at_leaves(values)
            of_rows[arrivals.row] = np.maximum(of_rows[arrivals.row], at_cuts[arrivals.cut])
            return self.tree.most_below(of_rows)

        def beyond_cuts(of_rows: FloatArray, _: FloatArray) -> FloatArray:
            return -least_by(arrivals.cut_after + 1, -of_rows, arrivals.cuts + 1)[1:]

        most = np.zeros(legs + 1)
        np.maximum.at(most, self.leg, self._settled(with_cuts, beyond_cuts) * (self.weight > 0))
        return most[:-1]

    def _settled(
        self, with_cuts: Callable[[FloatArray], FloatArray], beyond_cuts: Callable[[FloatArray, FloatArray], FloatArray]
    ) -> FloatArray:
        """Return a value of the rows that depends on one of the cuts, which depends on it in turn, once both agree."""
        at_cuts = np.zeros(self.arrivals.cuts)
        of_rows = with_cuts(at_cuts)
        for _ in range(self.arrivals.cuts):
            at_cuts, before = beyond_cuts(of_rows, at_cuts), at_cuts
            if _is_same(at_cuts, before):
                break
            of_rows = with_cuts(at_cuts)
        return of_rows


def _is_same(new: FloatArray, old: FloatArray) -> bool:
    """Return whether two arrays differ only by rounding errors."""
    return bool((np.abs(new - old) <= 1e-12 * (1 + np.abs(old).max())).all())
