"""The cheapest runs of whole cells, by dynamic programming from the leaves to the roots.

The programme counts all the costs that the relaxation leaves out, and keeps every run long enough (jumps.py). Its state
in a cell is the option that leads into it, and the gain that its lines have had above it. That gain is counted in whole
*steps* on a grid. A *table* holds the least cost of a cell's subtree for each number of steps. All the cells of one
depth are worked at once, and a second pass from the roots reads off the options.

Costs are whole numbers of quanta (`Problem.quantum`), so that equal costs compare as equal on every machine.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Callable

import numpy as np

from ...arrays import Array, FloatArray, IntArray, arange, changes, expand, floats, groups
from .jumps import Jumps
from .problem import NO_LOAD, Problem

# Penalties in quanta, which outweigh any real cost. They rank the layouts where not everything can be had.
_LACKING = 2.0**40  # for each step that a line lacks, and each unit of gain by which a cell is under its floor
_LEAST_LACK = 2.0**-10  # a cell that is under its floor at all is charged for this much gain, at least
_TOO_SHORT = 2.0**48  # for a run that is too short, which only a cell that requires an option can bring about


@dataclass(frozen=True)
class GainGrid:
    """The gain that lines have had, in whole steps. Each cell's table covers `size` consecutive numbers of steps."""

    size: int
    lowest: IntArray  # the number of steps with which each cell's table begins, shape (cells,)
    steps: IntArray  # the steps that each option adds, shape (cells, options)
    need: IntArray  # the steps that the line which ends in each cell must have, shape (cells,)

    @classmethod
    def blind(cls, problem: Problem) -> GainGrid:
        """Return a grid that counts no gain, so that only the cells' floors call for works."""
        nothing = np.zeros(len(problem), np.int64)
        return cls(1, nothing, np.zeros(problem.gain.shape, np.int64), nothing)


def cheapest_runs(
    problem: Problem, floor: FloatArray, spent: FloatArray, grid: GainGrid, check: Callable[[], None]
) -> IntArray:
    """Return the option of each cell in the cheapest layout of whole cells that meets the floors and the grid's needs.

    Where runs cannot be laid so as to meet them all, the layout that comes nearest is returned.

    Args:
        problem: The cells and their costs. Its own needs are not read.
        floor: The least gain that each cell's option must have, shape (cells,).
        spent: What the relaxation spends in each cell, shape (cells,). It picks the main branch of each fork.
        grid: How gain is counted, and the needs.
        check: Is called at each depth, and raises if the run has been cancelled.
    """
    tables = _Tables(problem, floor, Jumps(problem, spent), grid)
    levels = [cells for _, cells in groups(problem.tree.down(np.ones(len(problem), np.int64)))]
    below = levels[0][:0]
    for cells in reversed(levels):
        tables.fill_within(cells, below)
        tables.fill_free(cells)
        below = cells
        check()
    return tables.follow(levels)


class _Tables:
    """The tables of every cell.

    Attributes:
        within: The least cost of a cell's subtree if the cell has a given option, in a run that is long enough already,
            shape (cells, options, steps).
        free: The least cost if no run leads into the cell, shape (cells, steps).
        pick: The option with which `free` is reached, shape (cells, steps).
        sides: For each of `Jumps.forks`, the least cost of its side branches, shape (forks, options, steps).
    """

    def __init__(self, problem: Problem, floor: FloatArray, jumps: Jumps, grid: GainGrid) -> None:
        self.problem, self.jumps, self.grid = problem, jumps, grid
        parent, landing, (cells, options) = problem.parent, jumps.landing, problem.gain.shape
        under = floor[:, None] - problem.gain
        penalty = _LACKING * np.maximum(under, _LEAST_LACK) * ((under > NO_LOAD / 1000) & problem.allowed)
        cost = np.round(problem.price / problem.quantum + penalty)
        self.cost = np.where(problem.allowed, cost, np.inf)
        self.ending, joint = np.round(problem.ending / problem.quantum), np.round(problem.joint / problem.quantum)
        self.stop = self.ending[parent] + joint  # of ending a run just before the cell

        # A jump costs the start of a run, and the cells before its landing. It must not cross a cell that bars it.
        self.steps_before = jumps.before(grid.steps)
        cost_before, barred_before = jumps.before(cost), jumps.before((~problem.allowed).astype(np.int64))
        self.can_jump = jumps.fits[:, None] & (barred_before[landing] == barred_before) & problem.allowed[landing]
        self.can_jump[:, 0] = False
        start = self.ending + joint + np.round(problem.setup / problem.quantum)[:, None]
        self.jump_cost = np.where(self.can_jump, start + (cost_before[landing] - cost_before), np.inf)

        self.within = np.empty((cells, options, grid.size))
        self.free = np.empty((cells, grid.size))
        self.pick = np.empty((cells, grid.size), np.int16)
        self.sides = np.empty((len(jumps.forks), options, grid.size))
        self.fork_number = np.zeros(cells, np.int64)
        self.fork_number[jumps.forks] = arange(len(jumps.forks))
        self.side_lowest = np.zeros(cells, np.int64)  # `GainGrid.lowest` for the tables of `sides`, at each fork
        np.maximum.at(self.side_lowest, parent[jumps.is_side], grid.lowest[jumps.is_side])

    def _shifted(self, tables: FloatArray, by: Array) -> FloatArray:
        """Return each table as it is seen from `by` steps lower. Above its range it stays level, and below it lacks."""
        size = self.grid.size
        if not by.any():
            return tables
        rows, by = tables.reshape(-1, size), np.minimum(np.maximum(by.ravel(), -size), size)
        left, right = -int(by.min(initial=0)), int(by.max(initial=0))
        padded = np.empty((len(rows), left + size + right))
        padded[:, :left] = rows[:, :1] + _LACKING
        padded[:, left : left + size] = rows
        padded[:, left + size :] = rows[:, -1:]
        # NumPy's `sliding_window_view` gives the same, at ten times the cost of a call.
        windows: Array = np.ndarray((len(rows), left + right + 1, size), float, padded, 0, (padded.strides[0], 8, 8))
        return floats(windows[arange(len(rows)), by + left].reshape(tables.shape))

    def _entered(self, cells: IntArray) -> FloatArray:
        """Return the tables of cells that a run of each option reaches. It may go on into the cell, or end there."""
        going_on = self.within[cells]
        going_on[self.problem.broken[cells]] = np.inf
        return np.minimum(going_on, self.free[cells, None] + self.stop[cells, :, None], out=going_on)

    def fill_within(self, cells: IntArray, below: IntArray) -> None:
        """Fill `within` and `sides` for the cells of one depth, from the tables of the cells `below` them."""
        jumps, grid, parent = self.jumps, self.grid, self.problem.parent
        at_end = grid.lowest[cells, None] + grid.steps[cells]  # the steps at each cell's end, for its table's start
        main = jumps.main[cells]
        inner = main >= 0
        tables = self._shifted(self._entered(main[inner]), at_end[inner] - grid.lowest[main[inner], None])
        if not inner.all():  # a line ends in a leaf, and so does its run
            leaves, going_on = cells[~inner], tables
            tables = np.empty((len(cells), *self.within.shape[1:]))
            tables[inner] = going_on
            lacking = (grid.need[leaves, None] - at_end[~inner])[..., None] - arange(grid.size)
            tables[~inner] = _LACKING * np.maximum(lacking, 0) + self.ending[leaves, :, None]
        if len(side := below[jumps.is_side[below]]):
            by = np.repeat(self.side_lowest[parent[side]] - grid.lowest[side], tables.shape[1])
            first = np.flatnonzero(changes(parent[side]))
            forks, summed = parent[side[first]], np.add.reduceat(self._shifted(self._entered(side), by), first)
            self.sides[self.fork_number[forks]] = summed
            at = np.searchsorted(cells, forks)
            tables[at] += self._shifted(summed, at_end[at] - self.side_lowest[forks, None])
        tables += self.cost[cells, :, None]
        self.within[cells] = tables

    def fill_free(self, cells: IntArray) -> None:
        """Fill `free` and `pick` for the cells of one depth. A cell either stays bare, or starts a run with a jump."""
        jumps, grid, landing = self.jumps, self.grid, self.jumps.landing[cells]
        origin = grid.lowest[cells, None] - self.steps_before[cells]
        tables = self._shifted(self.within[landing], origin + self.steps_before[landing] - grid.lowest[landing, None])
        if (counts := jumps.fork_count[cells]).any():  # add the side branches of the forks that each jump passes
            owner, place = expand(counts)
            number = jumps.first_fork[cells[owner]] + place
            fork = jumps.forks[number]
            by = origin[owner] + self.steps_before[fork] + grid.steps[fork] - self.side_lowest[fork, None]
            tables[counts > 0] += np.add.reduceat(self._shifted(self.sides[number], by), np.flatnonzero(place == 0))
        tables += self.jump_cost[cells, :, None]
        if (required := ~self.problem.allowed[cells, 0]).any():
            unfit = ~self.can_jump[cells[required], :, None]
            tables[required] = np.where(unfit, self.within[cells[required]] + _TOO_SHORT, tables[required])
        tables[:, 0] = self.within[cells, 0]
        self.free[cells], self.pick[cells] = tables.min(axis=1), tables.argmin(axis=1)

    def follow(self, levels: list[IntArray]) -> IntArray:
        """Return the option of each cell, by following the least costs from the roots down."""
        problem, jumps, grid = self.problem, self.jumps, self.grid
        # The last item of each array stands for the parent of a root.
        option, gained = np.zeros((2, len(problem) + 1), np.int64)
        landing = np.full(len(problem) + 1, -1, np.int64)  # of the jump that goes on past each cell, or -1
        for cells in levels:
            parent = problem.parent[cells]
            at, came = np.minimum(np.maximum(gained[parent] - grid.lowest[cells], 0), grid.size - 1), option[parent]
            jumping = (landing[parent] >= 0) & ~jumps.is_side[cells]
            worth_it = self.within[cells, came, at] <= self.free[cells, at] + self.stop[cells, came]
            goes_on = jumping | (worth_it & (came > 0) & ~problem.broken[cells])
            option[cells] = chosen = np.where(goes_on, came, self.pick[cells, at])
            starts = ~goes_on & self.can_jump[cells, chosen]
            until = np.where(jumping, landing[parent], np.where(starts, jumps.landing[cells], -1))
            landing[cells] = np.where(until == cells, -1, until)
            gained[cells] = gained[parent] + grid.steps[cells, chosen]
        return option[:-1]
