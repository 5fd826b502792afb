"""A line's problem with the limit replaced by a price on risk, which makes it easy to solve exactly."""

from __future__ import annotations

import numpy as np

from ..arrays import FloatArray, IntArray, changes
from .problem import NEAR, Plan, Problem


def worth_range(problem: Problem) -> tuple[float, float]:
    """Prices of a unit of gain at which nothing is worth building, and at which everything is."""
    costs = [np.broadcast_to(problem.price, problem.gain.shape)[problem.allowed]]
    gains = [problem.gain[problem.allowed]]
    for entry in problem.entries:
        costs.append(
            np.broadcast_to(entry.cost + problem.price[:, None] * max(problem.min_run, 1), entry.gain.shape).ravel()
        )
        gains.append(entry.gain.ravel())
    cost, gain = np.concatenate(costs), np.concatenate(gains)
    ratios = cost[gain > 1e-15] / gain[gain > 1e-15]
    return (float(ratios.min()) * 0.99, float(ratios.max()) * 1e4) if len(ratios) else (1.0, 1.0)


def lower_bound(problem: Problem, need: float) -> float:
    """No plan that gains `need` costs less: the optimum without shortest runs or wire extensions.

    Any price on risk gives a valid bound, so the search for the best one need not be exact.
    """
    if need <= 0:
        return 0.0
    low, high = worth_range(problem)
    best = 0.0
    for _ in range(5):
        worth = np.geomspace(low * 0.5, high, 16)
        net = np.where(problem.allowed, problem.price - worth[:, None, None] * problem.gain, np.inf).min(axis=2)
        bounds = worth * need + net @ problem.lengths
        for entry, cell in zip(problem.entries, problem.entry_cells):
            bounds += (entry.cost - worth[:, None, None] * entry.gain[problem.allowed[cell]]).min(axis=(1, 2))
        at = int(bounds.argmax())
        best, low, high = max(best, bounds[at]), 2 * worth[max(at - 1, 0)], worth[min(at + 1, 15)]
    shortest = np.where(problem.allowed, problem.price * problem.shortest_run[:, None], np.inf)[:, 1:]
    anything = min([shortest.min(initial=np.inf), *(each.cost[1:].min(initial=np.inf) for each in problem.entries)])
    return float(max(best, anything if np.isfinite(anything) else 0.0))


class Relaxation:
    """The least of cost − worth × gain from each edge to the line's end, for several worths at once.

    The last axis of every table is the worth.
    """

    def __init__(self, problem: Problem, worth: FloatArray) -> None:
        self.problem, self.worth = problem, worth
        cells, options = problem.gain.shape
        net = (problem.price[:, None] - problem.gain[..., None] * worth) * problem.lengths[:, None, None]
        for entry, cell in zip(problem.entries, problem.entry_cells):
            net[cell] += (entry.cost[:, None] - entry.gain[..., None] * worth).min(axis=1)
        self.so_far = np.concatenate([np.zeros((1, options, len(worth))), np.cumsum(net, axis=0)])
        self.new_path = np.append(changes(problem.path), True)

        # The edge at which a run that starts in each cell is long enough to end, and whether it gets there.
        reach = problem.edges[:-1] + problem.shortest_run
        self.release: IntArray = np.clip(np.searchsorted(problem.edges, reach - NEAR), np.arange(cells) + 1, cells)
        barred = np.vstack([np.zeros(options), np.cumsum(~problem.allowed, axis=0)])
        self.can_start = (barred[self.release] == barred[:-1]) & (reach <= problem.path_bounds[1] + NEAR)[:, None]
        self.can_start[:, 0] = False
        opening = np.where(
            self.can_start[..., None],
            problem.end_cost[..., None] + self.so_far[self.release] - self.so_far[:-1],
            np.inf,
        )
        self._going_on = np.where((problem.allowed & ~self.new_path[:-1, None])[..., None], net, np.inf)
        self._opening, self._idle = opening, net[:, 0]

        self.free = np.zeros((cells + 1, len(worth)))  # with no run open
        self.open = np.zeros((cells + 1, options, len(worth)))  # with a run open that may end here
        self.open[cells] = problem.end_cost[-1, :, None]
        for cell, release in zip(range(cells - 1, -1, -1), self.release[::-1].tolist()):
            free = np.minimum(self._idle[cell] + self.free[cell + 1], (opening[cell] + self.open[release]).min(axis=0))
            self.free[cell] = free
            self.open[cell] = np.minimum(
                problem.end_cost[cell - 1, :, None] + free, self._going_on[cell] + self.open[cell + 1]
            )

    def bounds(self, need: float) -> FloatArray:
        """At each worth, the least that a plan on these cells can cost."""
        return np.asarray(self.free[0] + self.worth * need)

    def plan(self, index: int) -> Plan:
        """The best plan at one of the worths."""
        problem, cells = self.problem, len(self.release)
        free, held = self.free[:, index], self.open[..., index]
        starting = self._opening[..., index] + held[self.release]
        best, starts = (
            starting.argmin(axis=1).tolist(),
            (starting.min(axis=1) < self._idle[:, index] + free[1:]).tolist(),
        )
        goes_on = (self._going_on[..., index] + held[1:] <= held[:-1]).tolist()
        options, cell = np.zeros(cells, np.int64), 0
        while cell < cells:
            end = cell + 1
            if starts[cell]:
                end = int(self.release[cell])
                while end < cells and goes_on[end][best[cell]]:
                    end += 1
                options[cell:end] = best[cell]
            cell = end
        entries = zip(problem.entries, problem.entry_cells)
        return problem.plan_of(
            options, [int((each.cost - self.worth[index] * each.gain[options[at]]).argmin()) for each, at in entries]
        )
