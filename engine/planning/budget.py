"""Spend a budget where it removes the most *excess load*: the sum of the listed lines' loads above their targets.

With `USERS_FIELD`, each line's part of that sum is weighted by its customers.

A budget becomes a raised target for each line, and the ordinary rounds then plan for those targets. The targets come
from one shadow price, which is the most that is paid for a unit of excess load. Work along the cable and at structures
is bought if it costs less than that, and so are SPDs, so they compete on equal terms. Spending rises with the price,
and bisection finds the price at which an amount of money is used up.

That amount is an estimate, which leaves out the fixed costs of runs. So a few amounts are tried, until the real plan
comes just under the budget.
"""

from __future__ import annotations

import math
from functools import lru_cache, partial
from typing import Callable, NamedTuple

import numpy as np

from ..arrays import BoolArray, FloatArray, arange, floats, total_by
from ..messages import Monitor
from ..network.customers import users_of_lines
from .rounds import LOAD_TOLERANCE, Drafted, Rounds
from .spd_values import SpdValues

_MOST_TRIALS = 10
_AIM, _SPENT = 0.997, 0.99  # shares of the budget: what a trial aims to spend, and what ends the trials
_SPDS_MATTER = 0.25  # the share of the budget above which the SPDs of a full plan are tried without work on the cable
_HALVINGS = 14  # rounds of bisection on the logarithm of the price
_MOST_PASSED_OVER = 4  # times that SPDs which the money does not pay for are passed over
# The first line pays this share more than the last. Of equal works, some are then built whole, and not a bit of each.
_PREFERENCE = 0.1
_WITHOUT_CUSTOMERS = 0.01  # the customers that a line without any counts for, so that it still gets what money is left


class _Trial(NamedTuple):
    """One try at spending a budget."""

    money: float  # what the estimate was allowed to spend
    cost: float  # what the plan that came of it really costs


def within_budget(rounds: Rounds, in_full: FloatArray, full_cost: float, budget: float, monitor: Monitor) -> Drafted:
    """Return the plan that leaves the least excess load, of those tried that do not exceed the budget.

    What decisions force comes first. If that alone exceeds the budget, the plan has nothing else.

    Args:
        rounds: Plans the network for any targets.
        in_full: The load of each line with the full plan, shape (lines,).
        full_cost: The cost of the full plan, which is above the budget.
        budget: The most that the plan may cost.
        monitor: May cancel the run.
    """
    shares = Shares(rounds, in_full, full_cost, monitor)
    trials = _Trials(rounds, shares, budget)
    if budget > trials.least.cost:
        trials.narrow(full_cost)
        # The fixed costs of a little work on the cable may crowd out SPDs, so those are also tried alone.
        if shares.on_spds > _SPDS_MATTER * budget:
            shares.leave_out_cable()
            trials.attempt(min(budget, shares.priced_money))
    return trials.best_plan()


class _Trials:
    """The plans that have been tried for one budget. Only the latest is held, as each is as large as the network.

    Attributes:
        least: The trial that builds only what decisions force, which is usually nothing.
    """

    def __init__(self, rounds: Rounds, shares: Shares, budget: float) -> None:
        self._rounds, self._shares, self._budget = rounds, shares, budget
        self._best_targets, self._least_excess = np.full(len(rounds.today), np.inf), shares.excess(rounds.today)
        self._best: Drafted | None = None  # the best plan, if that is also the latest
        self.least = _Trial(0.0, 0.0)
        if rounds.terms.forces:
            self._best = rounds.meeting(self._best_targets)
            self._least_excess = shares.excess(self._best.checked.worst)
            self.least = _Trial(shares.least_money, self._best.checked.cost)

    def attempt(self, money: float) -> _Trial:
        """Plan for an amount of money, and remember its targets if it is the best plan within the budget so far."""
        targets, self._best = self._shares.targets_for(money), None
        drafted = self._rounds.meeting(targets)
        cost, excess = drafted.checked.cost, self._shares.excess(drafted.checked.worst)
        if cost <= self._budget and excess < self._least_excess:
            self._best_targets, self._least_excess, self._best = targets, excess, drafted
        return _Trial(money, cost)

    def narrow(self, full_cost: float) -> None:
        """Try amounts between the latest trial within the budget and the latest over it, by false position."""
        budget, priced = self._budget, self._shares.priced_money
        low, high, halve = self.least, _Trial(self._shares.most_money, full_cost), False
        for _ in range(_MOST_TRIALS):
            stride = 0.5 if halve else (_AIM * budget - low.cost) / (high.cost - low.cost)
            money = low.money + (high.money - low.money) * stride
            trial = self.attempt(priced if low.money < priced < money else money)  # the cost jumps just beyond that
            # Costs rise in steps, on which false position crawls. The range is halved after a trial that helps little.
            halve = abs(trial.cost - budget) > abs((high if trial.cost > budget else low).cost - budget) / 2
            low, high = (low, trial) if trial.cost > budget else (trial, high)
            if low.cost >= _SPENT * budget or high.money - low.money <= (1 - _AIM) * low.money:
                break

    def best_plan(self) -> Drafted:
        """Return the best plan, which builds only what is forced if no trial was within the budget."""
        return self._best or self._rounds.meeting(self._best_targets)


def _weights(rounds: Rounds) -> FloatArray:
    """Return what a unit of each listed line's load counts for, shape (lines,). The line with most customers has 1."""
    network, count = rounds.network, len(rounds.today)
    if rounds.terms.users is None:
        return np.ones(count)
    users = total_by(network.judged.lines.shown_as, users_of_lines(network.judge, rounds.terms.users), count)
    users = np.maximum(users, _WITHOUT_CUSTOMERS)
    return floats(users / users.max())


class _Bought(NamedTuple):
    """What is bought at one price."""

    targets: FloatArray  # the load that each line is left with
    money: float
    is_served: BoolArray  # whether each line gets its SPDs


class Shares:
    """Turns an amount of money into a target for each line. It holds every batch in memory, to solve them many times.

    Attributes:
        most_money: The amount that gives the targets of the full plan.
        on_spds: What the SPDs of a full plan are estimated to cost.
    """

    def __init__(self, rounds: Rounds, in_full: FloatArray, full_cost: float, monitor: Monitor) -> None:
        """Price the network. The arguments are those of `within_budget`."""
        self._rounds, self._monitor, self._batches = rounds, monitor, list(rounds.chooser.batches())
        self._lowest = np.maximum(rounds.target, np.minimum(in_full, rounds.today))
        self._spds = SpdValues(rounds.network, rounds.terms, self._lowest, monitor)
        # A listed line has the load of the worst line that it stands for, so those share its weight.
        shown_as, count = rounds.network.judged.lines.shown_as, len(in_full)
        self._listed_weight = _weights(rounds)
        sharing = np.maximum(total_by(shown_as, rounds.today > rounds.target, count), 1)
        self._weight = (self._listed_weight / sharing)[shown_as]
        self._preference = 1 + _PREFERENCE * (0.5 - arange(count) / count)

        slopes = np.concatenate([np.ones(1), self._spds.price, *(batch.slopes for batch in self._batches)])
        # At the low end, all lines together would not pay for the cheapest gain. At the high end, any one line would
        # pay for the dearest, even where that gain counts for it only with a small weight.
        cheapest = slopes[slopes > 0].min() / count / max(rounds.today.max(), 4.0)
        self._range = math.log(cheapest), math.log(slopes.max() * 1e3 / self._weight.min())
        self._undecided = np.full(count, np.nan)
        self._at = lru_cache(maxsize=None)(lambda log_price: self._bought_at(log_price, self._undecided))
        dearest = self._at(self._range[1])
        is_left = (dearest.targets > self._lowest * 1.01).any()
        self.most_money = dearest.money + is_left * max(full_cost - dearest.money, dearest.money / 10)
        self.on_spds = float(self._spds.price.sum())

    @property
    def least_money(self) -> float:
        """The amount that the lowest price spends, which goes to what decisions force."""
        return self._at(self._range[0]).money

    @property
    def priced_money(self) -> float:
        """The amount that the highest price spends. Any more goes to breaks and safer structures."""
        return self._at(self._range[1]).money

    def excess(self, load: FloatArray) -> float:
        """Return the excess load of the listed lines, given the load of every line."""
        worst = np.zeros(len(load))
        np.maximum.at(worst, self._rounds.network.judged.lines.shown_as, load - self._rounds.target)
        return float((worst * self._listed_weight).sum())

    def leave_out_cable(self) -> None:
        """Buy only SPDs from now on."""
        self._batches = []
        self._at.cache_clear()

    def _on_cable(self, price: FloatArray, targets: FloatArray) -> tuple[FloatArray, float]:
        """Return the loads by criterion (11) and the cost in the relaxation, if each line pays up to its price."""
        rounds, need = self._rounds, self._rounds.need_for(targets)
        gain, money = np.zeros_like(need), 0.0
        for batch in self._batches:
            gain[:, batch.lines], spent = batch.at_price(need, price / rounds.scale)
            money += spent
            self._monitor.check()
        return np.maximum(rounds.load_with(gain), targets), money

    def _bought_at(self, log_price: float, decided: FloatArray) -> _Bought:
        """Return all that is worth buying at a price for a unit of excess load.

        A line's load is the higher of its two criteria, so one is worth lowering only as far as the other goes. The
        cable is first planned as if every line had its SPDs. Lines whose SPDs are then too dear need less of it.
        `decided` is 1 for a line that gets its SPDs at any price, 0 for one that does not, and else NaN.
        """
        price, spds = math.exp(log_price) * self._weight * self._preference, self._spds
        lowest = np.maximum(self._lowest, spds.with_all)
        load, on_cable = self._on_cable(price, lowest)
        is_served, on_spds = spds.worth_buying(price * np.maximum(spds.without - load, 0.0), decided)
        targets = np.where(is_served, load, np.maximum(load, spds.without))
        if (np.minimum(targets, self._rounds.load_with(0.0)) > load + LOAD_TOLERANCE).any():
            load, on_cable = self._on_cable(price, np.where(is_served, lowest, np.maximum(lowest, spds.without)))
        return _Bought(np.maximum(targets, load), on_cable + on_spds, is_served)

    def _either_side(self, bought_at: Callable[[float], _Bought], money: float) -> tuple[_Bought, _Bought]:
        """Return what is bought just under the price at which the money is used up, and just over it."""
        low, high = self._range
        less, more = bought_at(low), bought_at(high)
        for _ in range(_HALVINGS if more.money > money else 0):
            middle = bought_at((low + high) / 2)
            if middle.money > money:
                high, more = (low + high) / 2, middle
            else:
                low, less = (low + high) / 2, middle
        return (less, more) if more.money > money else (more, more)

    def targets_for(self, money: float) -> FloatArray:
        """Return the target of each line, if the estimate may spend this money."""
        if money >= (dearest := self._at(self._range[1])).money:
            return self._beyond(dearest, money)
        less, more = self._either_side(self._at, money)
        # SPDs cannot be bought in part. Of the lines whose turn it is, those that the money still pays for are served,
        # and the others are passed over. What is then left is offered to the rest.
        decided = self._undecided.copy()
        for _ in range(_MOST_PASSED_OVER):
            is_next = more.is_served & ~less.is_served
            if not is_next.any() or less.money >= _AIM * money:
                break
            decided[is_next] = self._spds.affordable(is_next, less.is_served, money - less.money)[is_next]
            less, more = self._either_side(partial(self._bought_at, decided=decided), money)
        # Work along the cable can be bought in any share, so the two sides are blended to spend the money.
        share = np.clip((money - less.money) / max(more.money - less.money, 1e-300), 0.0, 1.0)
        return less.targets + (more.targets - less.targets) * share * (more.is_served == less.is_served)

    def _beyond(self, dearest: _Bought, money: float) -> FloatArray:
        """Return the targets for more money than the highest price spends.

        What is left then are surges that are too much for SPDs. Breaks and safer structures lower them, at a cost that
        is not known beforehand. So they come last, and the worst lines get them first.
        """
        factor = dearest.targets / self._lowest
        share = (money - dearest.money) / max(self.most_money - dearest.money, 1e-300)
        return self._lowest * np.minimum(
            factor, factor.max() ** ((1 - share) * self._preference / self._preference.min())
        )
