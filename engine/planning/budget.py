"""Share a budget among the lines, so that it goes where it removes the most load. No line gets more than it needs.

The sharing is done in the relaxation, through a shadow price. If a unit of gain is worth a certain amount to each line,
the lines buy only the gain that costs less than it is worth to them together. Spending rises with that worth, so
bisection finds the worth at which the money is used up. The gains at that worth become the needs of an ordinary search.
"""

from __future__ import annotations

import math

import numpy as np

from ..arrays import FloatArray
from ..messages import Monitor
from .choosing import Chooser

_HALVINGS = 14  # rounds of bisection on the logarithm of the worth


class Shares:
    """Turns an amount of money into a need for each line. It holds every batch in memory, to solve them many times."""

    def __init__(self, chooser: Chooser, need: FloatArray, monitor: Monitor) -> None:
        """Price the chooser's batches. `need` is each line's full need, shape (2, lines)."""
        self._need, self._monitor = need, monitor
        self._batches = list(chooser.batches())
        slopes = np.concatenate([np.ones(1), *(batch.slopes for batch in self._batches)])
        # At the low end, all lines together would not pay for the cheapest gain. At the high end, any one line would
        # pay for the dearest, even where its standby leaves that gain only a small weight.
        self._range = (
            math.log(slopes[slopes > 0].min() / need.shape[1] / 4),
            math.log(slopes.max() * 2 / chooser.least_weight),
        )

    def _at(self, worth: float) -> tuple[FloatArray, float]:
        """Return each line's gain and the total cost in the relaxation, if a line pays at most `worth` per unit."""
        gain, cost = np.zeros_like(self._need), 0.0
        for batch in self._batches:
            gain[:, batch.lines], spent = batch.at_worth(self._need, worth)
            cost += spent
            self._monitor.check()
        return gain, cost

    def needs_for(self, money: float) -> FloatArray:
        """Return the gain that each line can be asked for in each medium, if the relaxation may spend this money."""
        low, high = self._range
        low_gain, low_cost = np.zeros_like(self._need), 0.0
        high_gain, high_cost = self._at(math.exp(high))
        for _ in range(_HALVINGS if high_cost > money else 0):
            middle = (low + high) / 2
            gain, cost = self._at(math.exp(middle))
            if cost > money:
                high, high_gain, high_cost = middle, gain, cost
            else:
                low, low_gain, low_cost = middle, gain, cost
        # Spending rises in jumps, so the money mostly lies between two solutions. Blend them to spend it exactly.
        share = min((money - low_cost) / max(high_cost - low_cost, 1e-300), 1.0)
        return np.minimum(low_gain + share * (high_gain - low_gain), self._need)
