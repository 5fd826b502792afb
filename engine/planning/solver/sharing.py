"""Share out needs that several trees must meet together, such as that of a line between two exchanges.

The solver proper gives each leaf of a tree a need of its own. Here a need is met by a weighted sum of the gains at
several leaves, which are called its *legs*, and one leg may serve many needs. That is a linear programme without the
shape of a tree, and is solved through its dual. Each need has a shadow price. A stem sees the sum of the prices of the
needs that it serves, and supplies the segments that cost less. A price rises while its need is unmet, and falls
otherwise. Supply is smoothed, so that the prices settle, and the smoothing is lowered as they do. SciPy's `linprog`
would solve it exactly, but code that runs in QGIS may not use SciPy.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...arrays import Array, BoolArray, FloatArray, IntArray, total_by
from ...graph.forest import Tree
from ...rows import distinct_rows
from .problem import NO_LOAD
from .relaxation import Segments

_ROUNDS = 160
_SMOOTHING = (0.7, 0.02)  # in the first round and the last: the change of log price over which a segment is taken up
_TRIFLE = 0.01  # a stem supplies none of a segment of which the smoothing leaves less than this share
_TINY = 1e-300


@dataclass(frozen=True)
class Sums:
    """The sums that must meet the needs. Each leaf of `tree` is one sum, over the rows from its root to itself."""

    tree: Tree
    leg: IntArray  # the leg whose gain each row adds; -1 for none
    weight: FloatArray  # what that gain is multiplied by

    def so_far(self, gain: FloatArray) -> FloatArray:
        """Return the sum up to each row, given the gain of each leg."""
        return self.tree.down(self.weight * np.append(gain, 0.0)[self.leg])

    def of(self, gain: FloatArray) -> FloatArray:
        """Return each sum, given the gain of each leg."""
        return self.so_far(gain)[self.tree.leaves]

    def at_leaves(self, values: Array) -> Array:
        """Return a value of the sums at their last rows, and 0 at every other row."""
        of_rows = np.zeros(len(self.tree), values.dtype)
        of_rows[self.tree.leaves] = values
        return of_rows

    def prices(self, price: FloatArray, legs: int) -> FloatArray:
        """Return what a unit of gain is worth on each leg, given the shadow price of each sum."""
        return total_by(self.leg + 1, self.weight * self.tree.sum_below(self.at_leaves(price)), legs + 1)[1:]

    def most(self, values: FloatArray, legs: int) -> FloatArray:
        """Return for each leg the highest of these values among the sums that it counts in, or 0."""
        most = np.zeros(legs + 1)
        np.maximum.at(most, self.leg, self.tree.most_below(self.at_leaves(values)) * (self.weight > 0))
        return most[:-1]

    def only(self, sums: BoolArray) -> Sums:
        """Return the marked sums alone."""
        kept = self.tree.any_below(self.at_leaves(sums))
        return Sums(Tree(self.tree.parents_among(kept)), self.leg[kept], self.weight[kept])


class Supply:
    """The gain that can be bought on some trees of stems, whose leaves are the legs.

    Attributes:
        most: The gain of each leg if everything is bought.
    """

    def __init__(
        self, stems: Tree, segments: Segments, fixed: FloatArray | None = None, bias: FloatArray | None = None
    ) -> None:
        """Take the segments that the stems own.

        Args:
            stems: The trees.
            segments: The gains that can be bought.
            fixed: What it costs to start building on each stem. It makes small amounts gather on a few stems.
            bias: A factor on each stem's slopes, which steers the sharing but is not part of the cost.
        """
        # Segments of one stem whose slopes differ by less than the smoothing can tell apart are merged.
        first, merged = distinct_rows(segments.owner, np.round(np.log(segments.slope + 1e-12) * 100))
        self._stems, self._stem, self._fixed = stems, segments.owner[first], fixed
        self._width = total_by(merged, segments.width, len(first))
        self._slope = total_by(merged, segments.width * segments.slope, len(first)) / self._width
        self._log_slope = np.log((self._slope + 1e-12) * (1.0 if bias is None else bias[self._stem]))
        self.most = self._at_legs(self._width)

    def _at_legs(self, of_segments: FloatArray) -> FloatArray:
        """Sum a value of the segments from each root to each leg."""
        return self._stems.down(total_by(self._stem, of_segments, len(self._stems)))[self._stems.leaves]

    def _seen(self, sums: Sums, price: FloatArray) -> FloatArray:
        """Return the price that each segment sees."""
        at_leaves = np.zeros(len(self._stems))
        at_leaves[self._stems.leaves] = sums.prices(price, len(self.most))
        return np.maximum(self._stems.sum_below(at_leaves), _TINY)[self._stem]

    def _settle(self, sums: Sums, need: FloatArray, most_price: float) -> tuple[FloatArray, FloatArray]:
        """Return the shadow price of each need, and the share of each segment that is bought at those prices."""
        possible = sums.of(self.most)
        need = np.minimum(need, possible * (1 - _TRIFLE / 10))
        # Start from each sum's mean slope, divided among the sums that share its legs.
        mean = np.exp(sums.of(self._at_legs(self._width * self._log_slope)) / possible)
        crowd = sums.of(self.most * sums.prices(np.ones(len(need)), len(self.most))) / possible
        log_price, stride, last = np.log(mean / crowd), np.full(len(need), 0.5), np.zeros(len(need))
        lowest, highest = log_price - 12, np.minimum(log_price + 16, np.log(most_price))
        log_slope = self._log_slope.copy()
        for number, smoothing in enumerate(np.geomspace(*_SMOOTHING, _ROUNDS)):
            price = np.exp(np.minimum(log_price, highest))
            share = (1 + np.tanh((np.log(self._seen(sums, price)) - log_slope) / smoothing / 2)) / 2
            lacking = need - sums.of(self._at_legs(self._width * share))
            # Take Newton's step, but no longer than a stride that shrinks whenever the price has gone too far.
            response = sums.of(self._at_legs(self._width * share * (1 - share))) / smoothing
            stride = np.clip(stride * np.where(lacking * last < 0, 0.5, 1.3), smoothing / 20, 1.0)
            change = np.clip(lacking / (response + 1e-12 * possible), -stride, stride)
            log_price, last = np.clip(log_price + change, np.minimum(lowest, highest), highest), lacking
            if self._fixed is not None and number > _ROUNDS // 4:
                # The less a stem spends, the more its start weighs on each unit. This is dynamic slope scaling.
                spent = total_by(self._stem, self._width * share * self._slope, len(self._stems))
                start = np.log1p(self._fixed / (spent + self._fixed + _TINY))[self._stem]
                log_slope += 0.3 * (self._log_slope + start - log_slope)
        return price, share

    def _wanted(self, sums: Sums, need: FloatArray) -> BoolArray:
        """Return the sums that have a need, and can gain anything."""
        return (need > NO_LOAD) & (sums.of(self.most) > NO_LOAD)

    def shared_out(self, sums: Sums, need: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return a gain for each leg, and each stem's cost. Every sum meets its need, or gets all that it can."""
        legs, wanted = len(self.most), self._wanted(sums, need)
        if not wanted.any():
            return np.zeros(legs), np.zeros(len(self._stems))
        sums, need = sums.only(wanted), need[wanted]
        share = self._settle(sums, need, np.inf)[1]
        bought = self._width * share * (share > _TRIFLE)
        gain = self._at_legs(bought)
        # Make up for what the smoothing leaves unmet: on the legs that are in use if they can, and else on all.
        for most in (np.minimum(self.most, 2 * gain), self.most):
            room = most - gain
            lacking = np.maximum(need - sums.of(gain), 0.0)
            gain = gain + room * sums.most(
                np.minimum(lacking / np.maximum(sums.of(room), _TINY), 1.0) * (lacking > NO_LOAD / 10), legs
            )
        # Then take back what no sum needs.
        gain *= sums.most(np.minimum(need / np.maximum(sums.of(gain), _TINY), 1.0), legs)
        return gain, total_by(self._stem, bought * self._slope, len(self._stems))

    def at_worth(self, sums: Sums, need: FloatArray, worth: float) -> tuple[FloatArray, float]:
        """Return the gain of each leg, and the whole cost, if no need pays more than `worth` for a unit of gain."""
        if not (wanted := self._wanted(sums, need)).any():
            return np.zeros(len(self.most)), 0.0
        bought = self._width * self._settle(sums.only(wanted), need[wanted], worth)[1]
        return self._at_legs(bought), float(bought @ self._slope)

    def bound(self, sums: Sums, need: FloatArray) -> float:
        """Return a lower bound on the cost of meeting the needs. By weak duality, any prices give one."""
        if not (wanted := self._wanted(sums, need)).any():
            return 0.0
        sums, need = sums.only(wanted), np.minimum(need, sums.of(self.most))[wanted]
        price = self._settle(sums, need, np.inf)[0]
        return max(float(price @ need - self._width @ np.maximum(self._seen(sums, price) - self._slope, 0.0)), 0.0)
