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

from ...arrays import BoolArray, FloatArray, Index, IntArray, arange, cumsum, ranges, total_by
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

    def prices(self, price: FloatArray, legs: int) -> FloatArray:
        """Return what a unit of gain is worth on each leg, given the shadow price of each sum."""
        return total_by(self.leg + 1, self.weight * self.tree.sum_below(self.tree.at_leaves(price)), legs + 1)[1:]

    def most(self, values: FloatArray, legs: int) -> FloatArray:
        """Return for each leg the highest of these values among the sums that it counts in, or 0."""
        most = np.zeros(legs + 1)
        np.maximum.at(most, self.leg, self.tree.most_below(self.tree.at_leaves(values)) * (self.weight > 0))
        return most[:-1]

    def only(self, sums: BoolArray) -> Sums:
        """Return the marked sums alone."""
        kept = self.tree.any_below(self.tree.at_leaves(sums))
        return Sums(Tree(self.tree.parents_among(kept)), self.leg[kept], self.weight[kept])


@dataclass(frozen=True)
class Steering:
    """What the relaxation leaves out, and the sharing allows for all the same. None of it is part of the cost."""

    start: FloatArray  # what it costs to build anything on each stem, which makes small amounts gather on a few
    bias: FloatArray  # a factor on each stem's slopes
    ending: FloatArray  # for each segment: what is saved if its run reaches the end of its leg, and goes on in the next


class Supply:
    """The gain that can be bought on some trees of stems, whose leaves are the legs.

    Attributes:
        most: The gain of each leg if everything is bought.
    """

    def __init__(self, stems: Tree, segments: Segments, steering: Steering | None = None) -> None:
        # Segments of one stem whose slopes differ by less than the smoothing can tell apart are merged.
        first, merged = distinct_rows(segments.owner, np.round(np.log(segments.slope + 1e-12) * 100))
        self._stems, self._stem, self._steering = stems, segments.owner[first], steering
        self._width = total_by(merged, segments.width, len(first))
        self._slope = total_by(merged, segments.width * segments.slope, len(first)) / self._width
        self._log_slope = np.log((self._slope + 1e-12) * (steering.bias[self._stem] if steering else 1.0))
        self._ending = steering.ending[first] if steering else np.zeros(len(first))
        self.most = self._at_legs(self._width)

    def _at_legs(self, of_segments: FloatArray) -> FloatArray:
        """Sum a value of the segments from each root to each leg."""
        return self._stems.down(total_by(self._stem, of_segments, len(self._stems)))[self._stems.leaves]

    def _seen(self, sums: Sums, price: FloatArray) -> FloatArray:
        """Return the price that each segment sees."""
        at_leaves = self._stems.at_leaves(sums.prices(price, len(self.most)))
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
            if self._steering and number > _ROUNDS // 4:
                # The less a stem spends, the more its start weighs on each unit. This is dynamic slope scaling.
                spent = total_by(self._stem, self._width * share * self._slope, len(self._stems))
                start = np.log1p(self._steering.start / (spent + self._steering.start + _TINY))[self._stem]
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
        gain = self.made_up(sums, need, self._at_legs(bought))
        gain *= sums.most(np.minimum(need / np.maximum(sums.of(gain), _TINY), 1.0), legs)  # less what no sum needs
        return self._gathered(sums, need, gain), total_by(self._stem, bought * self._slope, len(self._stems))

    def made_up(self, sums: Sums, need: FloatArray, gain: FloatArray) -> FloatArray:
        """Return the gains, raised until the needs are met: on the legs in use if they can, and else on all."""
        for most in (np.minimum(self.most, 2 * gain), self.most):
            room, lacking = np.maximum(most - gain, 0.0), need - sums.of(gain)
            shares = np.minimum(lacking / np.maximum(sums.of(room), _TINY), 1.0) * (lacking > NO_LOAD / 10)
            gain = gain + room * sums.most(shares, len(gain))
        return gain

    def _segments_at(self, gain: FloatArray) -> tuple[IntArray, IntArray, FloatArray]:
        """Return the legs of a single stem that have some gain, the segment in which it ends, and where that starts."""
        stem = self._stems.leaves
        legs = np.flatnonzero(self._stems.is_root[stem] & (gain > NO_LOAD))
        edges, first = np.append(0.0, cumsum(self._width)), np.searchsorted(self._stem, stem[legs])
        last = np.searchsorted(self._stem, stem[legs], "right") - 1
        segment = np.clip(np.searchsorted(edges, edges[first] + gain[legs] - NO_LOAD) - 1, first, last)
        return legs, segment, edges[segment] - edges[first]

    def filled(self, gain: FloatArray) -> FloatArray:
        """Return the gains, with each run taken to the end of its leg where that costs less than ending it."""
        legs, segment, low = self._segments_at(gain)
        high, gain = low + self._width[segment], gain.copy()
        gain[legs] = np.where((high - gain[legs]) * self._slope[segment] < self._ending[segment], high, gain[legs])
        return gain

    def _gathered(self, sums: Sums, need: FloatArray, gain: FloatArray) -> FloatArray:
        """Return gains that meet the same needs with fewer runs.

        The smoothing spreads a need evenly over legs of equal price. So legs that serve the very same sums pour their
        gain into the first of them. Then runs are `filled`, and what that leaves over is taken back one leg at a time.
        """
        legs, segment, low = self._segments_at(gain)
        width, gain = self._width[segment], gain.copy()
        # Two legs serve the same sums if arbitrary prices of those sums come to the same on both.
        fingerprint = sums.prices(np.sqrt(arange(2.0, len(need) + 2)), len(gain))[legs]
        kind = distinct_rows(np.round(fingerprint, 7), np.round(np.log(self._slope[segment] + 1e-12) * 100))[1]
        order = np.lexsort((self._log_slope[segment], kind))
        before = cumsum(width[order]) - width[order]
        before -= before[np.searchsorted(kind[order], kind[order])]
        poured = np.clip(total_by(kind, gain[legs] - low, 0)[kind[order]] - before, 0.0, width[order])
        gain[legs[order]] = low[order] + poured

        gain = self.filled(gain)
        spare, leaves, rows_of = sums.of(gain) - need, sums.tree.leaves, Index(np.where(sums.weight > 0, sums.leg, -1))
        legs, segment, low = self._segments_at(gain)
        for at in np.argsort(-self._log_slope[segment], kind="stable").tolist():
            if self._ending[segment[at]] > 0:
                rows = rows_of.find(legs[[at]])[1]
                first = np.searchsorted(leaves, rows)
                counts = np.searchsorted(leaves, sums.tree.last_below[rows], "right") - first
                served, weight = ranges(first, counts), np.repeat(sums.weight[rows], counts)
                whole = gain[legs[at]] - low[at]
                less = np.min(spare[served] / weight, initial=whole)
                if less == whole or less * self._slope[segment[at]] > self._ending[segment[at]]:
                    gain[legs[at]] -= less
                    spare[served] -= less * weight
        return gain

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
