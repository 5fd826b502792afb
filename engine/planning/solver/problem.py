"""The choice of measures as numbers: trees of cells, each of which takes an option, and what their lines must gain.

Gain is load removed, and a line has the gain of every cell from its root to its leaf. Option 0 is to build nothing. A
run is a connected stretch with one other option, and is long enough if some line runs through it for the shortest
length. Besides its cells' prices, it has *fixed costs*: one set-up, and an end wherever a line enters or leaves it.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...arrays import Array, BoolArray, FloatArray, IntArray, arange, changes, cumsum, first_by, total_by
from ...graph.forest import Tree
from ...rows import Rows

NEAR = 1e-6  # m; lengths that differ by less are equal
LENGTH_TOLERANCE = 100 * NEAR  # m by which a run may be too short, after its ends have slid
NO_LOAD = 1e-9  # loads and gains that differ by less are equal
FOOTHOLD = 1.0  # m of a section that a run covers to end in it


@dataclass(frozen=True)
class Problem(Rows):
    """A row is one cell, in depth-first order. The tables from `gain` to `joint` have shape (cells, options)."""

    parent: IntArray  # the cell before it; -1 for a root
    metres: FloatArray
    broken: BoolArray  # no run passes into it from its parent
    shortest: FloatArray  # m, the least length of a run there
    need: FloatArray  # the need of the line that ends in it; 0 in every other cell
    gain: FloatArray  # of the option on the whole cell
    price: FloatArray  # of the option on the whole cell
    allowed: BoolArray  # whether the cell may have the option; one that does not allow option 0 requires another
    ending: FloatArray  # the cost of a run's start or end in the cell
    joint: FloatArray  # what more it costs if that is at the cell's start
    setup: FloatArray  # the cost of a run that starts in the cell, whatever its option and length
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

    @property
    def line_need(self) -> FloatArray:
        """The need of each line, shape (lines,)."""
        return self.need[self.tree.leaves]

    def by_tree(self, cells: Array, values: Array) -> FloatArray:
        """Return the sum over each tree of values that stand at some cells."""
        return total_by(self.tree_of[cells], values, int(self.tree_of[-1]) + 1)

    def along_lines(self, cells: Array, values: Array) -> FloatArray:
        """Return the sum along each line of values that stand at some cells."""
        return self.stems.down(total_by(self.stem_of[cells], values, len(self.stems)))[self.stems.leaves]

    def needing(self, need: Array) -> Problem:
        """Return the problem with another need for each line."""
        of_cells = np.zeros(len(self))
        of_cells[self.tree.leaves] = need
        return replace(self, need=of_cells)

    def only(self, trees: BoolArray) -> tuple[Problem, IntArray]:
        """Return the problem of the marked trees alone, and the indices that its cells have here."""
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
        """Return the layout in which each cell has one option all along."""
        return cls(arange(len(option)), np.ones(len(option)), option.astype(np.int64))

    def tree(self, cells: Tree) -> Tree:
        """Return the tree of the fragments, given that of the cells."""
        return Tree(cells.parents_when_split(np.bincount(self.cell, minlength=len(cells))))

    def best_options(self, problem: Problem) -> IntArray:
        """Return the option that gains most among the fragments of each cell."""
        return self.option[first_by(self.cell, -problem.gain[self.cell, self.option])]

    def only(self, cells: IntArray) -> Layout:
        """Return the layout of some cells, numbered from 0."""
        number = np.full(int(self.cell[-1]) + 1, -1, np.int64)
        number[cells] = arange(len(cells))
        kept = self.take(np.flatnonzero(number[self.cell] >= 0))
        return replace(kept, cell=number[kept.cell])

    def with_part(self, part: Layout, cells: Array, taken: BoolArray | None = None) -> Layout:
        """Return this layout with that of `part` in some `cells`, which `part` numbers from 0, if they are `taken`."""
        part = part if taken is None else part.take(np.flatnonzero(taken[part.cell]))
        part = replace(part, cell=cells[part.cell])
        stays = np.ones(int(self.cell[-1]) + 1, dtype=bool)
        stays[part.cell] = False
        both = Layout.join([self.take(np.flatnonzero(stays[self.cell])), part])
        return both.take(np.argsort(both.cell, kind="stable"))

    def split(self, fragments: Array, share: Array, option: Array, *, at_start: bool) -> Layout:
        """Return the layout with another option on the start or the end of some fragments, over a share of the cell."""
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
    """What a layout costs and gains, and how its runs lie.

    Attributes:
        tree: How the fragments hang together.
        starts_cell: Whether each fragment is the first of its cell.
        cut_off: Whether no run can pass into each fragment.
        starts_run: Whether each fragment is the first of a run, or of a bare stretch.
    """

    def __init__(self, problem: Problem, layout: Layout) -> None:
        self.problem, self.layout = problem, layout
        self.tree = layout.tree(problem.tree)
        self.starts_cell = changes(layout.cell)
        self.cut_off = self.tree.is_root | (self.starts_cell & problem.broken[layout.cell])
        self.starts_run = self.cut_off | (layout.option != self.tree.before(layout.option, 0))

    @cached_property
    def gain(self) -> FloatArray:
        """The gain of each line."""
        cell = self.layout.cell
        return self.problem.along_lines(cell, self.problem.gain[cell, self.layout.option] * self.layout.share)

    @cached_property
    def lacking(self) -> FloatArray:
        """What each line still needs."""
        lacking = self.problem.need[self.problem.tree.leaves] - self.gain
        return np.where(lacking > NO_LOAD, lacking, 0.0)

    @cached_property
    def cost(self) -> FloatArray:
        """The cost of each tree: the prices of its fragments, and the fixed costs of its runs."""
        problem, cell, option = self.problem, self.layout.cell, self.layout.option
        cost = problem.price[cell, option] * self.layout.share
        first, leaves = np.flatnonzero(self.starts_run), self.tree.leaves
        cost[first] += problem.ending[cell[first], option[first]] + problem.setup[cell[first]] * (option[first] > 0)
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
        """How many of each tree's runs are too short, and how many of its fragments have an option that is barred."""
        cell, option = self.layout.cell, self.layout.option
        too_short = self.reach[1] < self.problem.shortest[cell] - LENGTH_TOLERANCE
        return self.problem.by_tree(
            cell, (self.starts_run & too_short & (option > 0)) | ~self.problem.allowed[cell, option]
        )

    def beats(self, other: Appraisal) -> BoolArray:
        """Return the trees in which it has fewer faults than another layout, or else lacks less, or else costs less."""
        lacks = self.problem.by_tree(self.problem.tree.leaves, self.lacking - other.lacking)
        as_good = np.where(np.abs(lacks) > NO_LOAD, lacks < 0, self.cost < other.cost * (1 - 1e-7))
        return np.where(self.faults == other.faults, as_good, self.faults < other.faults)

    def improved(self, part: Appraisal, cells: IntArray) -> Appraisal:
        """Return this layout, with that of `part` in each tree where it is better. `part` covers these `cells`."""
        is_whole = len(cells) == len(self.problem)
        better = part.beats(self if is_whole else Appraisal(part.problem, self.layout.only(cells)))
        if not better.any() or (is_whole and better.all()):
            return part if better.any() else self
        return Appraisal(self.problem, self.layout.with_part(part.layout, cells, better[part.problem.tree_of]))
