"""Share a budget among lines, where it removes most load. No line gets more than it needs."""

from __future__ import annotations

import math

import numpy as np

from ..arrays import FloatArray
from ..messages import Monitor
from .batch import Batch
from .choosing import Chooser
from .solver.halves import Halves
from .solver.relaxation import Segments

_HALVINGS = 14


class Shares:
    """What each line gains in the relaxation if a unit of load is worth only so much to it."""

    def __init__(self, chooser: Chooser, need: FloatArray, monitor: Monitor) -> None:
        self._need, self._monitor = need, monitor
        self._batches: list[tuple[Batch, Segments, FloatArray]] = []
        slopes = np.ones(1)
        for batch in chooser.batches():
            segments = batch.gate_segments(batch.gates.cost)[1]
            halves = Halves(batch.programme, segments, batch.line, need, np.zeros(len(batch.line)))
            self._batches.append((batch, segments, halves.shared_out()))
            slopes = np.concatenate([slopes, batch.programme.segments.slope, segments.slope])
        self._range = math.log(slopes[slopes > 0].min() / len(need) / 4), math.log(slopes.max() * 2)

    def _at(self, worth: float) -> tuple[FloatArray, float]:
        gain, cost = np.zeros(len(self._need)), 0.0
        for batch, segments, need in self._batches:
            relaxed, costs = batch.programme.solve(need, segments, worth)
            gain += batch.of_network(relaxed.gain, len(gain))
            cost += float(costs.sum())
            self._monitor.check()
        return gain, cost

    def needs_for(self, money: float) -> FloatArray:
        """What each line can be asked to gain for this money."""
        low, high = self._range
        less, more = (np.zeros(len(self._need)), 0.0), self._at(math.exp(high))
        for _ in range(_HALVINGS if more[1] > money else 0):
            middle = (low + high) / 2
            found = self._at(math.exp(middle))
            if found[1] > money:
                high, more = middle, found
            else:
                low, less = middle, found
        share = min((money - less[1]) / max(more[1] - less[1], 1e-300), 1.0)
        return np.minimum(less[0] + share * (more[0] - less[0]), self._need)
