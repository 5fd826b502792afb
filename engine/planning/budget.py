"""Spend a budget where it removes the most *excess load*: the sum of the listed lines' loads above their targets.

A budget becomes a raised target for each line, and the ordinary rounds then plan for those targets. The targets come
from one shadow price, which is the most that is paid for a unit of excess load. Work along the cable and at structures
is bought if it costs less than that, and so are SPDs, so they compete on equal terms. Spending rises with the price,
and bisection finds the price at which an amount of money is used up.

That amount is an estimate, which leaves out the fixed costs of runs. So a few amounts are tried, until the real plan
comes just under the budget.
"""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..arrays import FloatArray, arange, total_by
from ..messages import Monitor
from .rounds import LOAD_TOLERANCE, Drafted, Rounds
from .spd_values import SpdValues

_MOST_TRIALS = 8
_AIM, _SPENT = 0.997, 0.99  # shares of the budget: what a trial aims to spend, and what ends the trials
_LEAST_STRIDE = 0.1  # a new amount lies at least this share of the way from the low trial to the high one
_HALVINGS = 14  # rounds of bisection on the logarithm of the price
# The first line pays this share more than the last. Of equal works, some are then built whole, and not a bit of each.
_PREFERENCE = 0.1


class _Trial(NamedTuple):
    """One try at spending a budget."""

    money: float  # what the estimate was allowed to spend
    cost: float  # what the plan that came of it really costs


def within_budget(rounds: Rounds, in_full: FloatArray, full_cost: float, budget: float, monitor: Monitor) -> Drafted:
    """Return the plan that leaves the least excess load, of those tried that do not exceed the budget.

    Args:
        rounds: Plans the network for any targets.
        in_full: The load of each line with the full plan, shape (lines,).
        full_cost: The cost of the full plan, which is above the budget.
        budget: The most that the plan may cost.
        monitor: May cancel the run.
    """
    shares = Shares(rounds, in_full, full_cost, monitor)
    low, high = _Trial(0.0, 0.0), _Trial(shares.most_money, full_cost)
    best_targets, least_excess = np.full(len(in_full), np.inf), shares.excess(rounds.today)
    for _ in range(_MOST_TRIALS if budget else 0):
        # False position between the latest trial within the budget and the latest over it
        stride = (_AIM * budget - low.cost) / (high.cost - low.cost)
        money = low.money + (high.money - low.money) * (max(stride, _LEAST_STRIDE) if low.money else stride)
        targets = shares.targets_for(money)
        drafted = rounds.meeting(targets)
        cost, excess = drafted.checked.cost, shares.excess(drafted.checked.worst)
        if cost <= budget and excess < least_excess:
            if cost >= _SPENT * budget:
                return drafted
            best_targets, least_excess = targets, excess
        del drafted  # a checked plan takes as much memory as the network, so the best is made again at the end
        if cost > budget:
            high = _Trial(money, cost)
        elif cost >= _SPENT * budget:
            break
        else:
            low = _Trial(money, cost)
    return rounds.meeting(best_targets)


class _Bought(NamedTuple):
    """What is bought at one price."""

    targets: FloatArray  # the load that each line is left with
    money: float


class Shares:
    """Turns an amount of money into a target for each line. It holds every batch in memory, to solve them many times.

    Attributes:
        most_money: The amount that gives the targets of the full plan.
    """

    def __init__(self, rounds: Rounds, in_full: FloatArray, full_cost: float, monitor: Monitor) -> None:
        """Price the network. The arguments are those of `within_budget`."""
        self._rounds, self._monitor, self._batches = rounds, monitor, list(rounds.chooser.batches())
        self._lowest = np.maximum(rounds.target, np.minimum(in_full, rounds.today))
        self._spds = SpdValues(rounds.network, rounds.terms, self._lowest, monitor)
        # A listed line counts as one. It has the load of the worst line that it stands for, so those share its weight.
        shown_as, count = rounds.network.judged.lines.shown_as, len(in_full)
        self._weight = 1 / np.maximum(total_by(shown_as, rounds.today > rounds.target, count), 1)[shown_as]
        self._preference = 1 + _PREFERENCE * (0.5 - arange(count) / count)

        slopes = np.concatenate([np.ones(1), self._spds.price, *(batch.slopes for batch in self._batches)])
        # At the low end, all lines together would not pay for the cheapest gain. At the high end, any one line would
        # pay for the dearest, even where that gain counts for it only with a small weight.
        cheapest = slopes[slopes > 0].min() / count / max(rounds.today.max(), 4.0)
        self._range = math.log(cheapest), math.log(slopes.max() * 1e3 / self._weight.min())
        self._at = lru_cache(maxsize=None)(self._bought_at)
        dearest = self._at(self._range[1])
        is_left = (dearest.targets > self._lowest * 1.01).any()
        self.most_money = dearest.money + is_left * max(full_cost - dearest.money, dearest.money / 10)

    def excess(self, load: FloatArray) -> float:
        """Return the excess load of the listed lines, given the load of every line."""
        worst = np.zeros(len(load))
        np.maximum.at(worst, self._rounds.network.judged.lines.shown_as, load - self._rounds.target)
        return float(worst.sum())

    def _on_cable(self, price: FloatArray, targets: FloatArray) -> _Bought:
        """Return what the relaxation buys toward these targets by criterion (11), if each line pays up to its price."""
        rounds, need = self._rounds, self._rounds.need_for(targets)
        gain, money = np.zeros_like(need), 0.0
        for batch in self._batches:
            gain[:, batch.lines], spent = batch.at_price(need, price / rounds.scale)
            money += spent
            self._monitor.check()
        return _Bought(np.maximum(rounds.load_with(gain), targets), money)

    def _bought_at(self, log_price: float) -> _Bought:
        """Return all that is worth buying at a price for a unit of excess load.

        A line's load is the higher of its two criteria, so one is worth lowering only as far as the other goes. The
        cable is first planned as if every line had its SPDs. Lines whose SPDs are then too dear need less of it.
        """
        price, spds = math.exp(log_price) * self._weight * self._preference, self._spds
        on_cable = self._on_cable(price, np.maximum(self._lowest, spds.with_all))
        is_served, on_spds = spds.worth_buying(price * np.maximum(spds.without - on_cable.targets, 0.0))
        targets = np.where(is_served, on_cable.targets, np.maximum(on_cable.targets, spds.without))
        if (np.minimum(targets, self._rounds.load_with(0.0)) > on_cable.targets + LOAD_TOLERANCE).any():
            on_cable = self._on_cable(price, np.where(is_served, np.maximum(self._lowest, spds.with_all), targets))
            targets = np.maximum(targets, on_cable.targets)
        return _Bought(targets, on_cable.money + on_spds)

    def targets_for(self, money: float) -> FloatArray:
        """Return the target of each line, if the estimate may spend this money."""
        low, high = self._range
        if money >= self._at(high).money:
            return self._beyond(self._at(high), money)
        less = _Bought(np.maximum(self._rounds.today, self._lowest), 0.0)
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            if self._at(middle).money > money:
                high = middle
            else:
                low, less = middle, self._at(middle)
        # Spending rises in jumps, so the money mostly lies between two solutions. Blend them to spend it exactly.
        more = self._at(high)
        return less.targets + (more.targets - less.targets) * (money - less.money) / (more.money - less.money)

    def _beyond(self, dearest: _Bought, money: float) -> FloatArray:
        """Return the targets for more money than the highest price spends.

        What is left then are surges that are too much for SPDs. Breaks and safer structures lower them, at a cost that
        is not known beforehand. So they come last, and the worst lines get them first.
        """
        factor = dearest.targets / self._lowest
        share = (money - dearest.money) / max(self.most_money - dearest.money, 1e-300)
        return self._lowest * np.minimum(factor, (factor.max() ** (1 - share)) ** self._preference)
