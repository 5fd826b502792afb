"""The choice of measures as numbers: trees of cells, each of which takes an option, and what their lines must gain.

Gain is load removed. Option 0 is to build nothing. A run is a connected set of cells with one option, and is long
enough if some line runs through it for the shortest length. It pays for an end wherever a line enters or leaves it.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...arrays import Array, BoolArray, FloatArray, IntArray, arange, changes, cumsum, total_by
from ...graph.forest import Tree
from ...rows import Rows

NEAR = 1e-6  # m
NO_LOAD = 1e-9
FOOTHOLD = 1.0  # m of a section that a run covers to end in it


@dataclass(frozen=True)
class Problem(Rows):
    """One row for each cell, in depth-first order. Tables have a column for each option."""

    parent: IntArray
    metres: FloatArray
    broken: BoolArray  # no run passes into it from its parent
    shortest: FloatArray  # m, of a run
    need: FloatArray  # of the line that ends in it; 0 in every other cell
    gain: FloatArray
    price: FloatArray
    allowed: BoolArray
    ending: FloatArray  # the cost of a run's start or end in the cell
    joint: FloatArray  # what more it costs if that is at the cell's start
    quantum: float  # costs are compared in multiples of this power of two, whose sums are exact in any order

    def __len__(self) -> int:
        return len(self.parent)

    @cached_property
    def tree(self) -> Tree:
        """How the cells hang together."""
        return Tree(self.parent)

    @cached_property
    def tree_of(self) -> IntArray:
        """The number of each cell's tree."""
        return cumsum(self.parent < 0) - 1

    @cached_property
    def stem_of(self) -> IntArray:
        """The number of each cell's stem: its row of cells from one fork to the next."""
        return cumsum(self.tree.before(self.tree.children, 0) != 1) - 1

    @cached_property
    def stems(self) -> Tree:
        """How the stems hang together. They have the same leaves as the cells, in the same order."""
        above = self.parent[changes(self.stem_of)]
        return Tree(np.where(above < 0, -1, self.stem_of[above]))

    @cached_property
    def passable(self) -> BoolArray:
        """The cells into which some run may pass from the one before."""
        return ~self.tree.is_root & ~self.broken & self.allowed[:, 1:].any(axis=1)

    @cached_property
    def ways_on(self) -> IntArray:
        """How many passable cells follow each."""
        return np.bincount(self.parent[self.passable], minlength=len(self))

    def by_tree(self, cells: Array, values: Array) -> FloatArray:
        """The values at some cells, summed over each tree."""
        return total_by(self.tree_of[cells], values, int(self.tree_of[-1]) + 1)

    def along_lines(self, cells: Array, values: Array) -> FloatArray:
        """The values at some cells, summed along each line."""
        return self.stems.down(total_by(self.stem_of[cells], values, len(self.stems)))[self.stems.leaves]

    def needing(self, need: Array) -> Problem:
        """With another need for each line."""
        of_cells = np.zeros(len(self))
        of_cells[self.tree.leaves] = need
        return replace(self, need=of_cells)

    def only(self, trees: BoolArray) -> tuple[Problem, IntArray]:
        """Some of the trees, and their cells' numbers here."""
        kept = trees[self.tree_of]
        cells = np.flatnonzero(kept)
        return self if kept.all() else replace(self.take(cells), parent=self.tree.parents_among(kept)), cells


@dataclass(frozen=True)
class Layout(Rows):
    """Fragments that cover cells, in the order of their cells and along each."""

    cell: IntArray
    share: FloatArray  # of its cell
    option: IntArray

    @classmethod
    def whole(cls, option: Array) -> Layout:
        """One option for each cell."""
        return cls(arange(len(option)), np.ones(len(option)), option.astype(np.int64))

    def tree(self, cells: Tree) -> Tree:
        """How the fragments hang together."""
        return Tree(cells.parents_when_split(np.bincount(self.cell, minlength=len(cells))))

    def only(self, cells: IntArray) -> Layout:
        """Of some cells, which it numbers from 0."""
        number = np.full(int(self.cell[-1]) + 1, -1, np.int64)
        number[cells] = arange(len(cells))
        kept = self.take(np.flatnonzero(number[self.cell] >= 0))
        return replace(kept, cell=number[kept.cell])

    def with_part(self, part: Layout, cells: Array, taken: BoolArray | None = None) -> Layout:
        """With the layout of some cells, which `part` numbers from 0, wherever they are `taken`."""
        part = part if taken is None else part.take(np.flatnonzero(taken[part.cell]))
        part = replace(part, cell=cells[part.cell])
        stays = np.ones(int(self.cell[-1]) + 1, dtype=bool)
        stays[part.cell] = False
        both = Layout.join([self.take(np.flatnonzero(stays[self.cell])), part])
        return both.take(np.argsort(both.cell, kind="stable"))

    def split(self, fragments: Array, share: Array, option: Array, *, at_start: bool) -> Layout:
        """With this much of the start or the end of some fragments given another option."""
        is_split = np.zeros(len(self.cell), np.int64)
        is_split[fragments] = 1
        both = self.take(np.repeat(arange(len(self.cell)), 1 + is_split))
        first = fragments + arange(len(fragments))
        new, rest = (first, first + 1) if at_start else (first + 1, first)
        both.share[new], both.option[new] = share, option
        both.share[rest] -= share
        both = both.take(np.flatnonzero(both.share > 1e-12))
        starts = np.flatnonzero(changes(both.cell, both.option))
        return replace(both.take(starts), share=np.add.reduceat(both.share, starts))


class Appraisal:
    """What a layout costs and gains, and how its runs lie."""

    def __init__(self, problem: Problem, layout: Layout) -> None:
        self.problem, self.layout = problem, layout
        self.tree = layout.tree(problem.tree)
        self.starts_cell = changes(layout.cell)
        self.cut_off = self.tree.is_root | (self.starts_cell & problem.broken[layout.cell])
        self.starts_run = self.cut_off | (layout.option != self.tree.before(layout.option, 0))

    @cached_property
    def gain(self) -> FloatArray:
        """Of each line."""
        cell = self.layout.cell
        return self.problem.along_lines(cell, self.problem.gain[cell, self.layout.option] * self.layout.share)

    @cached_property
    def lacking(self) -> FloatArray:
        """What each line still needs."""
        lacking = self.problem.need[self.problem.tree.leaves] - self.gain
        return np.where(lacking > NO_LOAD, lacking, 0.0)

    @cached_property
    def cost(self) -> FloatArray:
        """Of each tree."""
        problem, cell, option = self.problem, self.layout.cell, self.layout.option
        cost = problem.price[cell, option] * self.layout.share
        first, leaves = np.flatnonzero(self.starts_run), self.tree.leaves
        cost[first] += problem.ending[cell[first], option[first]]
        cost[leaves] += problem.ending[cell[leaves], option[leaves]]
        inner = first[~self.tree.is_root[first]]
        last = self.tree.parent[inner]
        cost[inner] += problem.ending[cell[last], option[last]]
        # A joint inside a cell costs what one at its end does.
        at = np.where(self.starts_cell[inner], cell[inner], np.minimum(cell[inner] + 1, len(problem) - 1))
        cost[inner] += problem.joint[at, option[inner]] + problem.joint[at, option[last]]
        return problem.by_tree(cell, cost)

    @cached_property
    def reach(self) -> tuple[FloatArray, FloatArray]:
        """For each fragment: the metres from its run's start to its own end, and the most of those in its run."""
        return self.tree.depths(self.problem.metres[self.layout.cell] * self.layout.share, self.starts_run)

    @cached_property
    def faults(self) -> FloatArray:
        """How many of each tree's runs are too short."""
        cell = self.layout.cell
        too_short = self.reach[1] < self.problem.shortest[cell] - 100 * NEAR
        return self.problem.by_tree(cell, self.starts_run & too_short & (self.layout.option > 0))

    def beats(self, other: Appraisal) -> BoolArray:
        """The trees in which it has fewer faults than another layout, or else lacks less, or else costs less."""
        lacks = self.problem.by_tree(self.problem.tree.leaves, self.lacking - other.lacking)
        as_good = np.where(np.abs(lacks) > NO_LOAD, lacks < 0, self.cost < other.cost * (1 - 1e-7))
        return np.where(self.faults == other.faults, as_good, self.faults < other.faults)
