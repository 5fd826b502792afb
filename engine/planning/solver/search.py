"""An option for every cell, by dynamic programming from the leaves to the roots.

A table holds a subtree's least cost for each gain that its lines may have had above it, on a grid. All cells of one
depth are worked at once. A run starts with a jump over its shortest length, along one branch of each fork.
Gains are rounded as running totals, so a run of any length is off by less than one interval of the grid. What rounding
gives or takes is priced at the relaxation's worth, so that the search gains nothing by it.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, Callable

import numpy as np

from ...arrays import Array, BoolArray, FloatArray, IntArray, arange, changes, cumsum, expand, floats, groups, pair_keys
from .problem import NEAR, Problem

_SHORT = 2.0**38  # quanta that a line pays for falling an interval short, or for each unit of gain that it forgoes
_FAULT = 2.0**46  # and a run for being too short, which only a measure that is required can make it
_MOST_OPTIONS = 16


@dataclass(frozen=True)
class Effort:
    """How finely a tree is searched."""

    grid: int
    options: int
    branch: int = 0  # toward which runs start at every fork, counting from its most promising


def search(
    problem: Problem, worth: FloatArray, utmost: BoolArray, effort: Effort, check: Callable[[], None]
) -> IntArray:
    """`worth` is that of each cell. The lines that are marked `utmost` get all the gain that there is."""
    problem, menu = _with_best_options(problem, worth, utmost, effort.options)
    chosen = _Search(problem, worth, utmost, effort).run(check)
    return menu[arange(len(problem)), chosen]


def _on_lines(problem: Problem, lines: BoolArray) -> BoolArray:
    at_end = np.zeros(len(problem), dtype=bool)
    at_end[problem.tree.leaves] = lines
    return problem.tree.any_below(at_end)


def _with_best_options(problem: Problem, worth: Array, utmost: BoolArray, most: int) -> tuple[Problem, IntArray]:
    """Each tree keeps the options that come nearest to paying for themselves, over the most metres."""
    worth = np.where(_on_lines(problem, utmost), _SHORT * problem.quantum, worth)
    net = np.where(problem.allowed, problem.price - worth[:, None] * problem.gain, np.inf)
    every, count = arange(len(problem)), net.shape[1]
    size = (int(problem.tree_of[-1]) + 1) * count
    weight = problem.metres * np.where(problem.allowed[:, 0], 1.0, 1e9)
    score = np.zeros(size)
    for rank in range(min(most, count)):
        best = net.argmin(axis=1)
        score += (
            np.bincount(pair_keys(problem.tree_of, best, count), weight * np.isfinite(net[every, best]), size)
            / 30.0**rank
        )
        net[every, best] = np.inf
    score[::count] = np.inf
    menu = np.argsort(-score.reshape(-1, count), axis=1, kind="stable")[:, :most][problem.tree_of]
    tables: dict[str, Any] = {
        name: np.take_along_axis(getattr(problem, name), menu, axis=1)
        for name in ("gain", "price", "allowed", "ending", "joint")
    }
    tables["allowed"][:, 0] |= ~tables["allowed"].any(axis=1)
    return replace(problem, **tables), menu


class _Jumps:
    """Where a run that starts in each cell has become long enough, and the forks that it passes on the way."""

    def __init__(self, problem: Problem, worth: FloatArray, branch: int) -> None:
        tree, size = problem.tree, len(problem)
        distance = tree.down(problem.metres)
        room = np.minimum(tree.most_below(distance) - distance + problem.metres, problem.shortest) * problem.passable
        inner = np.flatnonzero(~tree.is_root)
        ranked = inner[
            np.lexsort((-worth[inner], -np.round(room[inner]), problem.allowed[inner, 0], tree.parent[inner]))
        ]
        first = np.flatnonzero(changes(tree.parent[ranked]))
        chosen = ranked[first + branch % np.maximum(problem.ways_on[tree.parent[ranked[first]]], 1)]
        self.main = np.full(size, -1, np.int64)
        self.main[tree.parent[chosen]] = chosen
        self.is_side = ~tree.is_root
        self.is_side[chosen] = False

        # Cells are put in order along their main paths, where sums over a jump are differences of running totals.
        path = tree.latest(tree.is_root | self.is_side | problem.broken)
        self.order = np.argsort(path, kind="stable")
        self.place = np.empty(size, np.int64)
        self.place[self.order] = arange(size)
        ends = cumsum(problem.metres[self.order])
        far_enough = ends[self.place] - problem.metres + problem.shortest - NEAR
        landing = np.clip(np.searchsorted(ends, far_enough), self.place, size - 1)
        self.fits = (path[self.order[landing]] == path) & (ends[landing] >= far_enough)
        self.landing = np.where(self.fits, self.order[landing], arange(size))
        self.forks = self.order[tree.children[self.order] > 1]
        self.first_fork = np.searchsorted(self.place[self.forks], self.place)
        self.fork_count = np.searchsorted(self.place[self.forks], self.place[self.landing]) - self.first_fork

    def before(self, values: Array) -> Array:
        """Running totals along the main paths, up to the start of each cell."""
        return (cumsum(values[self.order], axis=0) - values[self.order])[self.place]


class _Search:
    def __init__(self, problem: Problem, worth: FloatArray, utmost: BoolArray, effort: Effort) -> None:
        self.problem, self.grid = problem, effort.grid
        self.jumps, grid = _Jumps(problem, worth, effort.branch), effort.grid
        tree, leaves, quantum = problem.tree, problem.tree.leaves, problem.quantum
        best = np.where(problem.allowed, problem.gain, -np.inf).max(axis=1)
        possible = tree.down(best)
        need = problem.need[leaves] * ~utmost
        spare = possible[leaves] - need

        # Gains above a cell matter only between what the rest cannot make up for, and what its lines need.
        span = np.full(int(problem.tree_of[-1]) + 1, 1e-9)
        np.maximum.at(span, problem.tree_of[leaves], np.minimum(need, spare))
        interval = span[problem.tree_of] / (grid - 4)
        utmost = utmost | ((need > 0) & (spare < interval[leaves]))
        self.need = np.zeros(len(problem), np.int64)
        self.need[leaves] = np.where(utmost | (need <= 0), 0, np.maximum(np.round(need / interval[leaves]), 1))
        highest = np.minimum(tree.most_below(self.need), np.ceil((possible - best) / interval).astype(np.int64) + 1)
        self.offset = np.maximum(highest - (grid - 1), 0)

        totals = np.round(tree.down(problem.gain) / interval[:, None]).astype(np.int64)
        self.shift = totals - np.where(tree.is_root[:, None], 0, totals[tree.parent])
        price = problem.price + worth[:, None] * (self.shift * interval[:, None] - problem.gain)
        forgone = _on_lines(problem, utmost)[:, None] * (best[:, None] - problem.gain)
        self.price = np.round(price / quantum + _SHORT * forgone * problem.allowed)
        self.ending, joint = np.round(problem.ending / quantum), np.round(problem.joint / quantum)
        # A further run could round its way to one more interval, so each pays for half of one.
        self.start = self.ending + joint + np.round(worth * interval / 2 / quantum)[:, None]
        self.stop = self.ending[tree.parent] + joint
        self.levels = [cells for _, cells in groups(tree.down(np.ones(len(problem), np.int64)))]

        options = problem.gain.shape[1]
        self.within = np.empty((len(problem), options, grid))  # the cell has this option, in a run that may end
        self.free = np.empty((len(problem), grid))  # no run leads into the cell
        self.pick = np.empty((len(problem), grid), np.int8)  # the option that it then starts
        self.fork_number = np.zeros(len(problem), np.int64)
        self.fork_number[self.jumps.forks] = arange(len(self.jumps.forks))
        self.sides = np.empty((len(self.jumps.forks), options, grid))  # of a fork's side branches, past its end
        self.side_offset = np.zeros(len(problem), np.int64)
        side = np.flatnonzero(self.jumps.is_side)
        np.maximum.at(self.side_offset, tree.parent[side], self.offset[side])

    def run(self, check: Callable[[], None]) -> IntArray:
        problem, jumps = self.problem, self.jumps
        self.shift_before, price_before = jumps.before(self.shift), jumps.before(self.price)
        barred_before = jumps.before((~problem.allowed).astype(np.int64))
        self.can_jump = jumps.fits[:, None] & (barred_before[jumps.landing] == barred_before)
        self.can_jump &= problem.allowed[jumps.landing]
        self.can_jump[:, 0] = False
        self.jump_price = np.where(self.can_jump, self.start + price_before[jumps.landing] - price_before, np.inf)
        self.price[~problem.allowed] = np.inf
        # Costs are whole numbers, so a fraction can carry the option through the search for the least.
        self.fraction = arange(self.price.shape[1]) / _MOST_OPTIONS
        self.jump_price += self.fraction
        below = self.levels[0][:0]
        for cells in reversed(self.levels):
            self._go_on(cells, below)
            self._start(cells)
            below = cells
            check()
        return self._follow()

    def _shifted(self, tables: FloatArray, by: Array) -> FloatArray:
        """Each table as seen from `by` intervals lower. Above its grid it stays level; below, a line falls short."""
        grid = self.grid
        if not len(tables):
            return tables
        rows, by = tables.reshape(-1, grid), np.minimum(np.maximum(by.ravel(), -grid), grid)
        left, right = -int(by.min(initial=0)), int(by.max(initial=0))
        padded = np.empty((len(rows), left + grid + right))
        padded[:, :left] = rows[:, :1] + _SHORT
        padded[:, left : left + grid] = rows
        padded[:, left + grid :] = rows[:, -1:]
        # NumPy's `sliding_window_view` gives the same, at ten times the cost of a call.
        windows: Array = np.ndarray((len(rows), left + right + 1, grid), float, padded, 0, (padded.strides[0], 8, 8))
        return floats(windows[arange(len(rows)), by + left].reshape(tables.shape))

    def _entered(self, cells: IntArray) -> FloatArray:
        """The tables of cells into which a run of each option leads, and may end there."""
        tables = self.within[cells]
        tables[self.problem.broken[cells]] = np.inf
        return np.minimum(tables, self.free[cells, None] + self.stop[cells, :, None], out=tables)

    def _go_on(self, cells: IntArray, below: IntArray) -> None:
        """Fill `within` for one depth."""
        jumps, parent = self.jumps, self.problem.parent
        at_end = self.offset[cells, None] + self.shift[cells]
        main = jumps.main[cells]
        inner = main >= 0
        tables = self._shifted(self._entered(main[inner]), at_end[inner] - self.offset[main[inner], None])
        if not inner.all():
            leaves, going_on = cells[~inner], tables
            tables = np.empty((len(cells), *self.within.shape[1:]))
            tables[inner] = going_on
            lacking = (self.need[leaves, None] - at_end[~inner])[..., None] - arange(self.grid)
            tables[~inner] = _SHORT * np.maximum(lacking, 0) + self.ending[leaves, :, None]
        side = below[jumps.is_side[below]]
        if len(side):
            by = np.repeat(self.side_offset[parent[side]] - self.offset[side], tables.shape[1])
            first = np.flatnonzero(changes(parent[side]))
            forks = parent[side[first]]
            self.sides[self.fork_number[forks]] = summed = np.add.reduceat(
                self._shifted(self._entered(side), by), first
            )
            at = np.searchsorted(cells, forks)
            tables[at] += self._shifted(summed, at_end[at] - self.side_offset[forks, None])
        tables += self.price[cells, :, None]
        self.within[cells] = tables

    def _start(self, cells: IntArray) -> None:
        """Fill `free` and `pick` for one depth."""
        jumps = self.jumps
        landing = jumps.landing[cells]
        origin = self.offset[cells, None] - self.shift_before[cells]
        tables = self._shifted(self.within[landing], origin + self.shift_before[landing] - self.offset[landing, None])
        if (counts := jumps.fork_count[cells]).any():
            owner, place = expand(counts)
            number = jumps.first_fork[cells[owner]] + place
            fork = jumps.forks[number]
            by = origin[owner] + self.shift_before[fork] + self.shift[fork] - self.side_offset[fork, None]
            tables[counts > 0] += np.add.reduceat(self._shifted(self.sides[number], by), np.flatnonzero(place == 0))
        tables += self.jump_price[cells, :, None]
        if (required := ~self.problem.allowed[cells, 0]).any():
            unfit = ~self.can_jump[cells[required], :, None]
            tables[required] = np.where(
                unfit, self.within[cells[required]] + _FAULT + self.fraction[:, None], tables[required]
            )
        tables[:, 0] = self.within[cells, 0]
        least = tables.min(axis=1)
        self.free[cells] = whole = np.floor(least)
        self.pick[cells] = (least - whole) * _MOST_OPTIONS

    def _follow(self) -> IntArray:
        """The options, from the roots down. The last item of each array stands for no parent."""
        problem, jumps = self.problem, self.jumps
        option, gained = np.zeros((2, len(problem) + 1), np.int64)
        landing = np.full(len(problem) + 1, -1, np.int64)  # of the jump that goes on past each cell
        for cells in self.levels:
            parent = problem.parent[cells]
            at = np.minimum(np.maximum(gained[parent] - self.offset[cells], 0), self.grid - 1)
            came = option[parent]
            jumping = (landing[parent] >= 0) & ~jumps.is_side[cells]
            worth_it = self.within[cells, came, at] <= self.free[cells, at] + self.stop[cells, came]
            goes_on = jumping | (worth_it & (came > 0) & ~problem.broken[cells])
            option[cells] = chosen = np.where(goes_on, came, self.pick[cells, at])
            starts = ~goes_on & self.can_jump[cells, chosen]
            until = np.where(jumping, landing[parent], np.where(starts, jumps.landing[cells], -1))
            landing[cells] = np.where(until == cells, -1, until)
            gained[cells] = gained[parent] + self.shift[cells, chosen]
        return option[:-1]
