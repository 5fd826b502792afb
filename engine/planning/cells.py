"""The network cut into cells, in the order that a crew from the exchange would meet them."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array, BoolArray, FloatArray, IntArray, any_by, changes, expand, fill, total_by
from ..network.tracing import Traced
from ..risk.sections import Sections
from ..rows import Rows
from ..standards.shield_wires import extension
from ..topology.forest import Tree

_CELLS_IN_A_SMALL_TREE, _SHORTEST_CELL, _LONGEST_CELL = 60, 10.0, 200.0  # and metres
FOOTHOLD = 1.0  # m of a section that a run covers to end in it
_SMALL_TREE = 2e4  # m
_LARGE_TREE = 5e6  # m; its sections are cells as they are


@dataclass(frozen=True)
class Cells(Rows):
    """Parts of sections. `start` and `end` are along a part of the routes' track, as it is drawn."""

    parent: IntArray
    step: IntArray  # of the routing
    row: IntArray
    part: IntArray
    start: FloatArray
    end: FloatArray
    share_before: FloatArray  # of its section, as drawn
    share: FloatArray
    forward: BoolArray
    metres: FloatArray  # its share of the section's length_m
    broken: BoolArray

    def __len__(self) -> int:
        return len(self.parent)

    def cut(self, cell: IntArray, share: FloatArray) -> Cells:
        """Each cell as a row of fragments, with these shares in the order of the walk."""
        whole, is_first = self.take(cell), changes(cell)
        done = np.cumsum(share - np.append(is_first[1:], True))  # less 1 at each cell's end, so it stays small
        high = np.where(np.append(is_first[1:], True), 1.0, done)
        low = np.where(is_first, 0.0, np.roll(high, 1))
        first, last = np.where(whole.forward, low, 1 - high), np.where(whole.forward, high, 1 - low)
        drawn = whole.end - whole.start
        return replace(
            whole,
            parent=Tree(self.parent).parents_when_split(np.bincount(cell, minlength=len(self))),
            start=whole.start + first * drawn,
            end=whole.end - (1 - last) * drawn,
            share_before=whole.share_before + first * whole.share,
            share=whole.share * share,
            metres=whole.metres * share,
            broken=whole.broken & is_first,
        )


def lay_out(traced: Traced, sections: Sections, wanted: BoolArray, excess: FloatArray) -> Cells:
    """Every section that has a geometry. Those on the `wanted` steps are cut finely, as `subdivide` says."""
    graph, steps = traced.graph, traced.routing.steps
    step, piece = graph.pieces_along(steps.link, steps.forward)
    pieces = Cells(
        parent=steps.parents_when_split(np.bincount(step, minlength=len(steps))),
        step=step.astype(np.int32),
        row=graph.row[piece].astype(np.int32),
        part=graph.part[piece].astype(np.int32),
        start=graph.start[piece],
        end=graph.end[piece],
        share_before=graph.share_before[piece],
        share=graph.share[piece],
        forward=steps.forward[step],
        metres=np.maximum(graph.share[piece] * fill(sections.length, 0.0)[graph.row[piece]], 1e-9),
        broken=traced.routing.broken[step] & changes(step),
    )
    return pieces.cut(
        *subdivide(Tree(pieces.parent), pieces.metres, extension(sections.rho[pieces.row]), wanted[step], excess[step])
    )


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
    piece, place = expand(counts)
    is_foothold = (at_start[piece] & (place == 0)) | (at_end[piece] & (place == counts[piece] - 1))
    rest = (1 - (counts - even) * FOOTHOLD / metres) / even
    return piece, np.where(is_foothold, FOOTHOLD / metres[piece], rest[piece])
