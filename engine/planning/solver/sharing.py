"""Share out needs that several trees must meet together, such as that of a line between two exchanges.

The solver proper gives each leaf of a tree a need of its own. Here a need is met by a weighted sum of the gains at
several leaves, which are called its *legs*, and one leg may serve many needs. The relaxation is then a linear programme
without the shape of a tree, and is solved through its dual. Each need has a shadow price. A stem sees the sum of the
prices of the needs that it serves, and supplies the segments that cost less. A price rises while its need is unmet, and
falls otherwise. Supply is smoothed, so that the prices settle, and the smoothing is lowered as they do.

SciPy's `linprog` would solve it exactly. But not every QGIS has SciPy, and a plan should be the same everywhere.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...arrays import BoolArray, FloatArray, Index, IntArray, arange, cumsum, floats, least_by, ranges, total_by
from ...graph.forest import Tree
from ...rows import distinct_rows
from .problem import NO_LOAD
from .relaxation import Segments
from .sums import Sums

_ROUNDS = 160
_SMOOTHING = (0.7, 0.02)  # in the first round and the last: the change of log price over which a segment is taken up
_BOOST = 1.3  # a step grows by this factor in each round in which its price moves the same way as before
_RANGE = 12.0  # a log price may fall this far under its first guess, and rise twice as far above it
_MEMORY = 0.85  # prices swing round their optimum, so what is bought is a running mean that keeps this share each round
_RUNG = 0.15  # what is still lacking then is bought in rungs, whose log price rises by this much
_TRIFLE = 0.01  # a stem supplies none of a segment of which the smoothing leaves less than this share
_LEAST_RUN = 0.1  # nor does a tree supply anything, if that is less than this share of its shortest run
_TINY = 1e-300


@dataclass(frozen=True)
class Steering:
    """What the relaxation leaves out, and the sharing allows for all the same. None of it is part of the cost."""

    start: FloatArray  # what it costs to build anything on each stem, which makes small amounts gather on a few
    bias: FloatArray  # a factor on each segment's slope
    ending: FloatArray  # for each segment: what is saved if its run reaches the end of its leg, and goes on in the next


class _Settled(NamedTuple):
    """The prices at which supply meets the needs."""

    price: FloatArray  # the shadow price of each need
    split: FloatArray  # the share of the price beyond its cut that each arrival sees
    share: FloatArray  # the share of each segment that is bought


class Supply:
    """The gain that can be bought on some trees of stems, whose leaves are the legs of some sums."""

    def __init__(
        self, stems: Tree, segments: Segments, sums: Sums, given: FloatArray, steering: Steering | None = None
    ) -> None:
        """Set up the supply of these segments, whose owners are stems. Each leg has the gain `given` for nothing."""
        # Segments of one stem whose slopes differ by less than the smoothing can tell apart are merged.
        first, merged = distinct_rows(segments.owner, np.round(np.log(segments.slope + 1e-12) * 100))
        self._stems, self._stem, self._steering = stems, segments.owner[first], steering
        self._sums, self._given = sums, given
        self._width = total_by(merged, segments.width, len(first))
        self._slope = total_by(merged, segments.width * segments.slope, len(first)) / self._width
        self._log_slope = np.log((self._slope + 1e-12) * (steering.bias[first] if steering else 1.0))
        self._ending = steering.ending[first] if steering else np.zeros(len(first))
        self._most = self._at_legs(self._width)
        # What each sum has if nothing is bought, and if everything is
        self._least, self._possible = self._reached(0 * given), self._reached(self._most)

    def _at_legs(self, of_segments: FloatArray) -> FloatArray:
        """Sum a value of the segments from each root to each leg."""
        return self._stems.down(total_by(self._stem, of_segments, len(self._stems)))[self._stems.leaves]

    def _reached(self, bought: FloatArray) -> FloatArray:
        """Return each sum, if each leg has this gain on top of what it is given."""
        return self._sums.of(self._given + bought)

    def _seen(self, price: FloatArray, split: FloatArray) -> FloatArray:
        """Return the price that each segment sees."""
        at_leaves = self._stems.at_leaves(self._sums.prices(price, split, len(self._most)))
        return np.maximum(self._stems.sum_below(at_leaves), _TINY)[self._stem]

    def _first_prices(self, wanted: FloatArray, split: FloatArray) -> FloatArray:
        """Guess each need's log price: its mean slope, divided among the needs that share its legs."""
        width = self._width * (self._slope > 0)  # gain that is free says nothing of the price
        for_sale = self._at_legs(width)
        crowd = for_sale * self._sums.prices(wanted, split, len(for_sale))
        gain, log_slope, crowd = (
            self._sums.and_arrivals(each, split, leads=False)[0]
            for each in (for_sale, self._at_legs(width * self._log_slope), crowd)
        )
        gain = np.maximum(gain, NO_LOAD)
        return np.clip(log_slope / gain, -50, 50) - np.log(np.maximum(crowd / gain, NO_LOAD)) * (crowd > 0)

    def _settle(self, need: FloatArray, most_price: FloatArray | float = np.inf) -> _Settled:
        """Return the prices at which the needs are met, or at which they pay `most_price` and go without the rest."""
        sums, arrivals, count = self._sums, self._sums.arrivals, len(need)
        need = np.minimum(need, self._possible - (self._possible - self._least) * 1e-4)
        wanted = floats(need > self._least + NO_LOAD)
        split = arrivals.split(np.ones(len(arrivals.row)))
        if not wanted.any():
            return _Settled(wanted, split, 0 * self._width)
        # The unknowns are logarithms: of each need's price, and then of each arrival's weight in its split.
        log = np.append(self._first_prices(wanted, split), 0 * split)
        highest = np.append(np.minimum(log[:count] + 2 * _RANGE, np.log(most_price + _TINY)), 0 * split + 1)
        lowest = np.minimum(log - _RANGE, highest)
        log, stride, last = np.minimum(log, highest), np.full(len(log), 0.5), np.zeros(len(log))
        log_slope, mean_share, boost = self._log_slope.copy(), 0 * self._width, np.ones(len(log))
        for number, smoothing in enumerate(np.geomspace(*_SMOOTHING, _ROUNDS)):
            price, split = wanted * np.exp(log[:count]), arrivals.split(np.exp(log[count:]))
            share = (1 + np.tanh((np.log(self._seen(price, split)) - log_slope) / smoothing / 2)) / 2
            mean_share = _MEMORY * mean_share + (1 - _MEMORY) * share
            # A need lacks what its sum is short of. An arrival lacks what it is behind the mean of its cut.
            reached, brought = sums.and_arrivals(self._given + self._at_legs(self._width * share), split)
            mean = total_by(arrivals.cut, split * brought, arrivals.cuts)[arrivals.cut]
            lacking = np.append(need - reached, mean - brought)
            # Take Newton's step, but no longer than a stride that shrinks whenever the price has gone too far.
            taken_up = self._at_legs(self._width * share * (1 - share)) / smoothing
            response = np.maximum(np.append(*sums.and_arrivals(taken_up, split, leads=False)), 1e-12)
            stride = np.clip(stride * np.where(lacking * last < 0, 0.5, _BOOST), smoothing / 5, 1.0)
            # That step is far too short for a price that is small beside others, so it grows while it falls short.
            boost = np.where(lacking * last > 0, boost * _BOOST, 1.0)
            log, last = np.clip(log + np.clip(boost * lacking / response, -stride, stride), lowest, highest), lacking
            log[count:] += least_by(arrivals.cut, -log[count:], arrivals.cuts)[arrivals.cut]  # each cut's highest is 0
            if self._steering and number > _ROUNDS // 4:
                # The less a stem spends, the more its start weighs on each unit. This is dynamic slope scaling.
                spent = total_by(self._stem, self._width * share * self._slope, len(self._stems))
                start = np.log1p(self._steering.start / (spent + self._steering.start + _TINY))[self._stem]
                log_slope += 0.3 * (self._log_slope + start - log_slope)
        return _Settled(price, split, mean_share)

    def at_price(self, need: FloatArray, most_price: FloatArray | float) -> tuple[FloatArray, FloatArray]:
        """Return each leg's gain and each stem's cost, if no need pays more than `most_price` for a unit of gain."""
        share = self._settle(need, most_price).share
        bought = self._width * share * (share > _TRIFLE)
        if self._steering:  # a trifle in a whole tree is not worth starting a run for
            root = self._stems.root[self._stem]
            in_tree = total_by(root, bought * self._slope, len(self._stems))[root]
            bought *= in_tree >= _LEAST_RUN * self._steering.start[self._stem]
        return self._given + self._at_legs(bought), total_by(self._stem, bought * self._slope, len(self._stems))

    def shared_out(self, need: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return a gain for each leg, and each stem's cost. Every sum meets its need, or gets all that it can."""
        gain, cost = self.at_price(need, np.inf)
        gain = self._made_up(np.minimum(need, self._possible), gain - self._given)
        gain *= self._share_for(need, 0 * gain, gain)  # take off what no sum needs
        return self._given + self._gathered(need, gain), cost

    def _made_up(self, need: FloatArray, gain: FloatArray) -> FloatArray:
        """Return the gains with what the needs still lack, because the prices have not quite settled.

        The legs in use may first grow a little. After that, segments are offered in order of their price for each need
        that they help, so that a trifle is never bought at any price while it can be had for less.
        """

        def toward(most: FloatArray) -> FloatArray:
            return gain + np.maximum(most - gain, 0.0) * self._share_for(need, gain, np.maximum(most, gain))

        def lacks() -> BoolArray:
            return need - self._reached(gain) > NO_LOAD / 10

        gain, arrivals = toward(np.minimum(self._most, (1 + _RUNG) * gain)), self._sums.arrivals
        helped = self._seen(floats(lacks()), arrivals.split(np.ones(len(arrivals.row))))
        rungs = np.ceil((self._log_slope - np.log(np.maximum(helped, NO_LOAD))) / _RUNG)
        for rung in np.unique(rungs).tolist():
            if not lacks().any():
                break
            gain = toward(self._at_legs(self._width * (rungs <= rung)))
        return gain

    def _share_for(self, need: FloatArray, low: FloatArray, high: FloatArray) -> FloatArray:
        """Return how far each leg must go from the gain `low` toward `high` for all its sums to meet their needs."""
        at_low = self._reached(low)
        lacking, room = need - at_low, np.maximum(self._reached(high) - at_low, _TINY)
        return self._sums.most(np.minimum(lacking, room) / room * (lacking > NO_LOAD / 10), len(low))

    def _segments_at(self, gain: FloatArray) -> tuple[IntArray, IntArray, FloatArray]:
        """Return the legs of a single stem that have some gain, the segment in which it ends, and where that starts."""
        stem = self._stems.leaves
        legs = np.flatnonzero(self._stems.is_root[stem] & (gain > NO_LOAD))
        edges, first = np.append(0.0, cumsum(self._width)), np.searchsorted(self._stem, stem[legs])
        last = np.searchsorted(self._stem, stem[legs], "right") - 1
        segment = np.clip(np.searchsorted(edges, edges[first] + gain[legs] - NO_LOAD) - 1, first, last)
        return legs, segment, edges[segment] - edges[first]

    def _gathered(self, need: FloatArray, gain: FloatArray) -> FloatArray:
        """Return gains that meet the same needs with fewer runs.

        The smoothing spreads a need evenly over legs of equal price. So legs that serve the very same sums pour their
        gain into the first of them. Then each run is taken to the end of its leg, where that costs less than ending it.
        What that leaves over is taken back, one leg at a time.
        """
        sums, arrivals = self._sums, self._sums.arrivals
        legs, segment, low = self._segments_at(gain)
        width, gain = self._width[segment], gain.copy()
        # Two legs serve the same sums if arbitrary prices of those sums come to the same on both.
        price, weight = (np.sqrt(arange(2.0, count + 2)) for count in (len(need), len(arrivals.row)))
        fingerprint = sums.prices(price, arrivals.split(weight), len(gain))[legs]
        kind = distinct_rows(np.round(fingerprint, 7), np.round(np.log(self._slope[segment] + 1e-12) * 100))[1]
        order = np.lexsort((self._log_slope[segment], kind))
        before = cumsum(width[order]) - width[order]
        before -= before[np.searchsorted(kind[order], kind[order])]
        poured = np.clip(total_by(kind, gain[legs] - low, 0)[kind[order]] - before, 0.0, width[order])
        gain[legs[order]] = low[order] + poured

        legs, segment, low = self._segments_at(gain)
        high = low + self._width[segment]
        gain[legs] = np.where((high - gain[legs]) * self._slope[segment] < self._ending[segment], high, gain[legs])

        # A cable that ends at a cut can spare only what it is ahead of the worst arrival there.
        reached, brought = sums.and_arrivals(self._given + gain)
        spare, leaves, rows_of = reached - need, sums.tree.leaves, Index(np.where(sums.weight > 0, sums.leg, -1))
        ahead = (brought - least_by(arrivals.cut, brought, arrivals.cuts)[arrivals.cut])[~arrivals.is_winner]
        np.minimum.at(spare, np.searchsorted(leaves, arrivals.row[~arrivals.is_winner]), ahead)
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

    def bound(self, need: FloatArray) -> float:
        """Return a lower bound on the cost of meeting the needs. By weak duality, any prices and any split give one."""
        price, split, _ = self._settle(need)
        lacking = np.minimum(need, self._possible) - self._sums.and_arrivals(self._given, split)[0]
        return max(float(price @ lacking - self._width @ np.maximum(self._seen(price, split) - self._slope, 0.0)), 0.0)
