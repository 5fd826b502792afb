"""Share a budget among lines, where it removes most load. No line gets more than it needs."""

from __future__ import annotations

import math

import numpy as np

from ..arrays import FloatArray, total_by
from ..messages import Monitor
from .choosing import Chooser

_HALVINGS = 14


class Shares:
    """What each line gains in the relaxation if a unit of load is worth only so much to it."""

    def __init__(self, chooser: Chooser, need: FloatArray, monitor: Monitor) -> None:
        self._programmes, self._size, self._monitor = chooser.programmes(need), len(need), monitor
        self._need = need
        slopes = np.concatenate([[1.0], *(np.append(each[0].steps.slope, each[2].slope) for each in self._programmes)])
        self._range = math.log(slopes[slopes > 0].min() / self._size / 4), math.log(slopes.max() * 2)

    def _at(self, worth: float) -> tuple[FloatArray, float]:
        gain, cost = np.zeros(self._size), 0.0
        for programme, need, steps, line in self._programmes:
            relaxed, costs = programme.solve(need, steps, worth)
            gain += total_by(line[line >= 0], relaxed.gain[line >= 0], self._size)
            cost += float(costs.sum())
            self._monitor.check()
        return gain, cost

    def needs_for(self, money: float) -> FloatArray:
        """What each line can be asked to gain for this money."""
        low, high = self._range
        less, more = (np.zeros(self._size), 0.0), self._at(math.exp(high))
        for _ in range(_HALVINGS if more[1] > money else 0):
            middle = (low + high) / 2
            found = self._at(math.exp(middle))
            if found[1] > money:
                high, more = middle, found
            else:
                low, less = middle, found
        share = min((money - less[1]) / max(more[1] - less[1], 1e-300), 1.0)
        return np.minimum(less[0] + share * (more[0] - less[0]), self._need)
