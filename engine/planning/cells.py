"""Cut the network into pieces, and the pieces into the cells in which the search chooses measures.

Both are kept in walking order: depth first along the routing's steps, as a crew that starts at the exchange would meet
them. So every parent comes before its children, and the sums of `graph.forest.Tree` apply.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import (
    Array,
    BoolArray,
    FloatArray,
    IntArray,
    any_by,
    arange,
    changes,
    cumsum,
    fill,
    offsets_of,
    places_in,
    ranges,
    total_by,
)
from ..graph.forest import Tree
from ..network.tracing import Traced
from ..risk.sections import Sections
from ..rows import Rows
from ..standards.shield_wires import extension
from .solver.problem import FOOTHOLD

_CELLS_IN_THE_WORKS = 60  # the likely length of a tree's works is divided by this to give its length of cell
_SHORTEST_CELL, _LONGEST_CELL = 10.0, 200.0  # m, the limits of that length
_OVERLENGTH = 0.3  # share of a cell by which a piece may overrun a whole number of cells before it gets another
_WORKS_PER_SHORTFALL = 1.5  # times a tree's shortfall: the share of its failing lines that works are likely to cover
_LEAST_WORKS = 0.25  # the least that this share is taken to be
_SMALL_TREE = 2e4  # m of failing lines; a tree with less gets a foothold before each fork
_LARGE_TREE = 5e6  # m of failing lines; in a tree with this much, each piece is one cell


@dataclass(frozen=True)
class Pieces(Rows):
    """The network's pieces in walking order. A row is one piece, as one step of the routing runs along it.

    Every section that has a geometry is covered.
    """

    parent: IntArray  # the piece before it; -1 where a tree starts
    step: IntArray  # the routing's step that runs along it
    number: IntArray  # its index among the graph's pieces
    row: IntArray  # the section that it belongs to
    forward: BoolArray  # the step runs along it in the direction in which it is drawn
    metres: FloatArray  # its share of the section's length, in metres; never quite 0
    broken: BoolArray  # it does not start where its parent ends, so no run can pass between them

    def __len__(self) -> int:
        return len(self.parent)

    @classmethod
    def of(cls, traced: Traced, sections: Sections) -> Pieces:
        """Return the pieces of a whole traced network."""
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

    def only(self, kept: IntArray, starts: BoolArray | bool = False) -> Pieces:
        """Return the pieces at these indices. One starts a tree if `starts` says so, or its parent is left out."""
        some = self.take(kept)
        return replace(some, parent=np.where(starts, -1, places_in(kept, some.parent)))


@dataclass(frozen=True)
class Cells:
    """Pieces divided into cells, in walking order. A row is one cell.

    A country has millions of cells, so only two columns are stored, and the rest are looked up in `pieces` each time
    they are asked for. The class also holds a finished plan's fragments, which are shares of pieces too.
    """

    pieces: Pieces
    piece: IntArray  # the piece that each cell lies in; every piece has at least one cell
    share: FloatArray  # the share of that piece's length that the cell takes

    def __len__(self) -> int:
        return len(self.piece)

    @cached_property
    def first(self) -> IntArray:
        """The index of each piece's first cell, and then the number of cells, shape (pieces + 1,)."""
        return offsets_of(np.bincount(self.piece, minlength=len(self.pieces)))

    def tree(self) -> Tree:
        """Return the tree of the cells. It is made anew for each call, so that its tables are not kept."""
        return Tree(Tree(self.pieces.parent).parents_when_split(np.diff(self.first)))

    @property
    def row(self) -> IntArray:
        """The section that each cell lies in."""
        return self.pieces.row[self.piece]

    @property
    def step(self) -> IntArray:
        """The routing's step that each cell lies on."""
        return self.pieces.step[self.piece]

    @property
    def forward(self) -> BoolArray:
        """Whether the walk runs along each cell in the direction in which it is drawn."""
        return self.pieces.forward[self.piece]

    @property
    def metres(self) -> FloatArray:
        """The length of each cell, in metres."""
        return self.pieces.metres[self.piece] * self.share

    @property
    def broken(self) -> BoolArray:
        """Whether each cell starts somewhere other than where its parent ends."""
        return self.pieces.broken[self.piece] & changes(self.piece)

    def spans(self) -> tuple[FloatArray, FloatArray]:
        """Return where each cell starts and ends, as shares of its piece in the direction in which that is drawn."""
        is_first = changes(self.piece)
        is_last = np.roll(is_first, -1)
        # One prefix sum serves all pieces. Taking off 1 at the end of each restarts it at 0, and keeps it precise.
        done = cumsum(self.share - is_last)
        high = np.where(is_last, 1.0, done)
        low = np.where(is_first, 0.0, np.roll(high, 1))
        forward = self.forward
        return np.where(forward, low, 1 - high), np.where(forward, high, 1 - low)

    def only(self, pieces: IntArray, starts: BoolArray | bool = False) -> tuple[Cells, IntArray]:
        """Return the cells of the pieces that `Pieces.only` gives, and the indices that those cells have here."""
        counts = self.first[pieces + 1] - self.first[pieces]
        numbers = ranges(self.first[pieces], counts)
        return Cells(
            self.pieces.only(pieces, starts), np.repeat(arange(len(pieces)), counts), self.share[numbers]
        ), numbers


def lay_out(pieces: Pieces, sections: Sections, wanted: BoolArray, shortfall: FloatArray) -> Cells:
    """Cut the pieces into cells: finely where a failing line runs, and elsewhere one cell to a piece.

    Args:
        pieces: The pieces of the whole network.
        sections: The sections, whose soil decides how far a shield wire must run on.
        wanted: Whether a failing line runs along each of the routing's steps, shape (steps,).
        shortfall: The largest shortfall of any line in each step's tree, shape (steps,).
    """
    extensions, step = extension(sections.rho[pieces.row]), pieces.step
    piece, share = subdivide(Tree(pieces.parent), pieces.metres, extensions, wanted[step], shortfall[step])
    return Cells(pieces, piece.astype(np.int32), share)


def subdivide(
    tree: Tree, metres: Array, extensions: Array, wanted: BoolArray, shortfall: Array
) -> tuple[IntArray, FloatArray]:
    """Divide each wanted piece into cells of even length, with a foothold at either end where that may pay.

    The less work a tree is likely to need, the finer are its cells. A foothold is a cell of `FOOTHOLD` metres, and
    serves two purposes. A shield wire that ends just inside better soil needs a shorter extension, so a piece has a
    foothold where it borders on worse soil. In a small tree, a piece also has one before a fork, where a run may start
    that is to take two branches.

    Args:
        tree: The pieces, parents first. The other arguments have shape (pieces,).
        metres: The length of each piece.
        extensions: How far a shield wire that ends in each piece must run on, in metres.
        wanted: Whether a failing line runs along each piece.
        shortfall: The largest shortfall of any line in each piece's tree.

    Returns:
        The piece that each cell lies in, and the cell's share of that piece. Both have shape (cells,).
    """
    wanted_metres = total_by(tree.root, metres * wanted, len(tree))[tree.root]  # in each piece's whole tree
    likely_works = wanted_metres * np.clip(_WORKS_PER_SHORTFALL * shortfall, _LEAST_WORKS, 1)  # m
    cell_metres = np.clip(likely_works / _CELLS_IN_THE_WORKS, _SHORTEST_CELL, _LONGEST_CELL)
    is_cut = wanted & (wanted_metres < _LARGE_TREE)
    even = np.maximum(np.where(is_cut, np.ceil(metres / cell_metres - _OVERLENGTH), 1), 1).astype(np.int64)

    # A foothold in better soil is worth a cell if it saves five times its length of wire, and 0.5 % of the works.
    rise = extensions - tree.before(extensions, np.nan)
    least_saving = np.maximum(5 * FOOTHOLD, likely_works / 200)
    has_room = is_cut & (metres > 4 * FOOTHOLD)
    at_start = has_room & (-rise > least_saving)
    at_end = has_room & any_by(tree.parent, rise > least_saving, len(tree))
    at_end |= has_room & (tree.children > 1) & (wanted_metres < _SMALL_TREE)

    # The footholds take their fixed length, and the even cells share the rest of the piece.
    counts = even + at_start + at_end
    first, foothold = offsets_of(counts), FOOTHOLD / metres
    share = np.repeat((1 - (counts - even) * foothold) / even, counts)
    share[first[:-1][at_start]] = foothold[at_start]
    share[first[1:][at_end] - 1] = foothold[at_end]
    return np.repeat(arange(len(counts)), counts), share
