"""The network cut into cells, in the order that a crew from the exchange would meet them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import Array, BoolArray, FloatArray, IntArray, any_by, changes, fill, offsets_of, ranges, total_by
from ..graph.forest import Tree
from ..network.tracing import Traced
from ..risk.sections import Sections
from ..rows import Rows
from ..standards.shield_wires import extension
from .solver.problem import FOOTHOLD

_CELLS_IN_A_SMALL_TREE, _SHORTEST_CELL, _LONGEST_CELL = 60, 10.0, 200.0  # and metres
_SMALL_TREE = 2e4  # m
_LARGE_TREE = 5e6  # m; its sections are cells as they are


@dataclass(frozen=True)
class Pieces(Rows):
    """Every section that has a geometry, as the pieces that the routing's steps run along."""

    parent: IntArray
    step: IntArray  # of the routing
    number: IntArray  # in the graph
    row: IntArray
    forward: BoolArray
    metres: FloatArray  # its share of the section's length_m
    broken: BoolArray

    def __len__(self) -> int:
        return len(self.parent)

    @classmethod
    def of(cls, traced: Traced, sections: Sections) -> Pieces:
        """Of a whole network."""
        graph, steps = traced.graph, traced.routing.steps
        step, number = graph.pieces_along(steps.link, steps.forward)
        row = graph.row[number]
        return cls(
            parent=steps.parents_when_split(np.bincount(step, minlength=len(steps))),
            step=step.astype(np.int32),
            number=number.astype(np.int32),
            row=row.astype(np.int32),
            forward=steps.forward[step],
            metres=np.maximum(graph.share[number] * fill(sections.length, 0.0)[row], 1e-9),
            broken=traced.routing.broken[step] & changes(step),
        )

    def only(self, kept: IntArray) -> Pieces:
        """Some of them, in order. One whose parent is left out starts a tree."""
        some = self.take(kept)
        place = np.searchsorted(kept, some.parent)
        return replace(some, parent=np.where(kept[place] == some.parent, place, -1))


@dataclass(frozen=True)
class Cells:
    """Shares of pieces, in the order of the walk. A country has millions, so all else is looked up when needed."""

    pieces: Pieces
    piece: IntArray  # of each; every piece has at least one
    share: FloatArray  # of that piece

    def __len__(self) -> int:
        return len(self.piece)

    @cached_property
    def first(self) -> IntArray:
        """Each piece's first cell, then the number of cells."""
        return offsets_of(np.bincount(self.piece, minlength=len(self.pieces)))

    def tree(self) -> Tree:
        """How they hang together."""
        return Tree(Tree(self.pieces.parent).parents_when_split(np.diff(self.first)))

    @property
    def row(self) -> IntArray:
        """The section of each."""
        return self.pieces.row[self.piece]

    @property
    def step(self) -> IntArray:
        """The routing's step of each."""
        return self.pieces.step[self.piece]

    @property
    def forward(self) -> BoolArray:
        """Whether the walk runs along each as it is drawn."""
        return self.pieces.forward[self.piece]

    @property
    def metres(self) -> FloatArray:
        """The length of each."""
        return self.pieces.metres[self.piece] * self.share

    @property
    def broken(self) -> BoolArray:
        """Which do not start where their parent ends."""
        return self.pieces.broken[self.piece] & changes(self.piece)

    def spans(self) -> tuple[FloatArray, FloatArray]:
        """The shares of its piece, as that is drawn, at which each starts and ends."""
        is_first = changes(self.piece)
        is_last = np.roll(is_first, -1)
        done = np.cumsum(self.share - is_last)  # less 1 at each piece's end, so it stays small
        high = np.where(is_last, 1.0, done)
        low = np.where(is_first, 0.0, np.roll(high, 1))
        forward = self.forward
        return np.where(forward, low, 1 - high), np.where(forward, high, 1 - low)

    def only(self, pieces: IntArray) -> tuple[Cells, IntArray]:
        """The cells of some pieces, and their numbers here."""
        counts = self.first[pieces + 1] - self.first[pieces]
        numbers = ranges(self.first[pieces], counts)
        return Cells(self.pieces.only(pieces), np.repeat(np.arange(len(pieces)), counts), self.share[numbers]), numbers


def lay_out(pieces: Pieces, sections: Sections, wanted: BoolArray, excess: FloatArray) -> Cells:
    """The pieces on the `wanted` steps are cut finely, as `subdivide` says. `excess` is of each step, too."""
    extensions, step = extension(sections.rho[pieces.row]), pieces.step
    piece, share = subdivide(Tree(pieces.parent), pieces.metres, extensions, wanted[step], excess[step])
    return Cells(pieces, piece.astype(np.int32), share)


def subdivide(
    tree: Tree, metres: Array, extensions: Array, wanted: BoolArray, excess: Array
) -> tuple[IntArray, FloatArray]:
    """The piece that each cell is of, and its share of it.

    `excess` is the largest share of a line's load that must go, in each piece's tree. A small plan gets finer cells.
    A wire that ends just inside better soil needs a shorter extension, so such a piece has a short cell at that end.
    In a small tree so has one that forks, where a run may start that is to take two branches.
    """
    whole = total_by(tree.root, metres * wanted, len(tree))[tree.root]
    likely = whole * np.clip(1.5 * excess, 0.25, 1)  # metres of works
    longest = np.clip(likely / _CELLS_IN_A_SMALL_TREE, _SHORTEST_CELL, _LONGEST_CELL)
    is_cut = wanted & (whole < _LARGE_TREE)
    even = np.maximum(np.where(is_cut, np.ceil(metres / longest - 0.3), 1), 1).astype(np.int64)
    rise = extensions - tree.before(extensions, np.nan)
    worth_it = np.maximum(5 * FOOTHOLD, likely / 200)
    has_room = is_cut & (metres > 4 * FOOTHOLD)
    at_start, at_end = has_room & (-rise > worth_it), has_room & any_by(tree.parent, rise > worth_it, len(tree))
    at_end |= has_room & (tree.children > 1) & (whole < _SMALL_TREE)
    counts = even + at_start + at_end
    first, foothold = offsets_of(counts), FOOTHOLD / metres
    share = np.repeat((1 - (counts - even) * foothold) / even, counts)
    share[first[:-1][at_start]] = foothold[at_start]
    share[first[1:][at_end] - 1] = foothold[at_end]
    return np.repeat(np.arange(len(counts)), counts), share
