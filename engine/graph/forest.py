"""Trees held as arrays, with sums along them whose time hardly grows with a tree's depth.

A `Tree` is generic: each of its rows names its parent, and nothing more. The planner's rows are cells, for example. A
`Forest` is the `Tree` that holds a network's lines, and its rows are steps.

A **step** is a link as a line runs along it: the link, the direction of travel, and the step that came before. Here an
exchange E feeds the customers A and B through a fork F. The arrows show how each link is drawn:

    E ---link 0--> F ---link 1--> A
                   ^
                   +----link 2--- B

There are two lines, and three steps. The line to A is steps 0 and 1. The line to B is steps 0 and 2, and runs against
the drawing of link 2. The lines share step 0, so each sum along it is worked out once for both.

>>> forest = Forest(parent=np.array([-1, 0, 0]), link=np.array([0, 1, 2]), forward=np.array([True, True, False]))
>>> forest.leaves.tolist()  # the last step of each line
[1, 2]
>>> link_metres = np.array([100.0, 20.0, 30.0])
>>> forest.down(link_metres[forest.link])[forest.leaves].tolist()  # the length of each line
[120.0, 130.0]

In general a step's number is not its link's, and one link may be several steps. A link that serves customers and also
lies on a line between two exchanges is a step of each.

Roots are at the top: "down" and "below" lead away from the exchange. A row's *way* is the rows from its root to it, and
its *subtree* is the row itself with all the rows below it.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..arrays import Array, BoolArray, IntArray, arange, cumsum, offsets_of, pair_keys


@dataclass(frozen=True)
class Tree:
    """One or more trees, in which each row has one parent or is a root.

    The rows must be in depth-first order: a row comes after its parent, and its whole subtree comes before its parent's
    next child. Every subtree is then one unbroken range of rows, which most methods rely on.

    Arrays that the methods take and give have shape (rows,), unless they say otherwise. A `restart` is a mask of rows
    that are treated as roots, as if each were cut from its parent.
    """

    parent: IntArray  # the row of each row's parent; -1 for a root

    def __len__(self) -> int:
        return len(self.parent)

    @cached_property
    def is_root(self) -> BoolArray:
        """Whether each row has no parent. In a `Forest`, these are the steps with which lines start."""
        return self.parent < 0

    @cached_property
    def children(self) -> IntArray:
        """How many children each row has."""
        return np.bincount(self.parent[~self.is_root], minlength=len(self))

    @cached_property
    def leaves(self) -> IntArray:
        """The rows that have no child, in rising order. In `Traced.forest`, leaf n is the last step of line n."""
        return np.flatnonzero(self.children == 0)

    def at_leaves(self, values: Array, blank: float = 0) -> Array:
        """Return a value of the leaves at their rows, and `blank` at every other row."""
        of_rows = np.full(len(self), blank, values.dtype)
        of_rows[self.leaves] = values
        return of_rows

    def before(self, values: Array, at_root: Any) -> Array:
        """Return the value of each row's parent, and `at_root` for a root."""
        return np.where(self.is_root, at_root, values[self.parent])

    def down(self, values: Array, combine: np.ufunc = np.add, restart: Array | None = None) -> Array:
        """Return the values combined along each row's way, from its root up to and including the row.

        Args:
            values: One value for each row.
            combine: An associative operation, such as `np.add`, `np.minimum` or `np.logical_or`.
            restart: The rows at which to start afresh. Such a row keeps its own value.
        """
        if restart is None and combine is np.logical_or:
            return self._counted_down(values) > 0
        if restart is None and combine is np.add and values.dtype == np.int64:
            return self._counted_down(values)
        # Pointer doubling: each round doubles how many rows of its way a result covers, so a tree of depth d takes
        # about log2(d) rounds.
        result = values.copy()
        for rows, above in self._doublings(restart):
            result[rows] = combine(result[above], result[rows])
        return result

    def _counted_down(self, counts: Array) -> IntArray:
        """Return `down` for whole numbers, as a single prefix sum over all the rows.

        Each count is added at its own row, and taken off again just after its subtree. Floats cannot be summed like
        this, because their rounding errors would leak into the rows that follow.
        """
        leaving = np.bincount(self.last_below + 1, counts, len(self) + 1).astype(np.int64)
        return cumsum(counts - leaving[:-1])

    def latest(self, mask: Array) -> IntArray:
        """Return the last row on each row's way, itself included, for which `mask` holds; -1 if there is none."""
        marked = np.flatnonzero(mask)
        if len(marked) > len(self) // 4:
            # Where marks are dense, one is near, and pointer jumping finds it in a few rounds. The last item is "none".
            up = np.append(self.parent, -1)
            up[marked] = marked
            while ((further := up[up]) != up).any():
                up = further
            return up[:-1]
        # The subtrees of the marked rows nest like brackets. So the mark above each is the last one before it that is
        # one level less deep.
        number, after = arange(len(marked)), self.last_below[marked] + 1
        depth = number - np.searchsorted(np.sort(after), marked, "right")
        by_depth = np.argsort(depth, kind="stable")
        keys = pair_keys(depth, number, len(marked))[by_depth]
        above = np.empty(len(marked), np.int64)
        above[by_depth] = marked[by_depth[np.searchsorted(keys, keys - len(marked)) - 1]]
        # Within a mark's subtree, the answer rises from the mark above it to itself. One prefix sum adds that up.
        rise = marked - np.where(depth > 0, above, -1)
        steps = -np.bincount(after, rise, len(self) + 1).astype(np.int64)
        steps[marked] += rise
        return cumsum(steps[:-1]) - 1

    def depths(self, lengths: Array, restart: Array) -> tuple[Array, Array]:
        """Return how deep each row lies below its last restart, and the greatest depth reached below that restart.

        A depth is a sum of `lengths`, the row's own included, and stops short of the next restart. Where the restarts
        are the starts of runs, the second array is the length of each row's run along its longest branch.
        """
        restart = restart | self.is_root
        depth, top = self.down(lengths, restart=restart), self.latest(restart)
        deepest = np.zeros(len(self))
        # The greatest depth is at a leaf or just before a restart, so only those few rows are compared.
        ends = np.flatnonzero(np.roll(restart, -1) | (self.children == 0))
        np.maximum.at(deepest, top[ends], depth[ends])
        return depth, deepest[top]

    def most_below(self, values: Array, restart: Array | None = None) -> Array:
        """Return the greatest value in each row's subtree, leaving out all from any restart below the row onward."""
        if restart is None:
            return self._subtrees.greatest(values)
        # Once the rows are sorted by their last restart, those that count for a row are again an unbroken range that
        # starts with it. A binary search finds where each range ends.
        top, size = self.latest(restart | self.is_root), len(self)
        order = np.argsort(top, kind="stable")
        keys = pair_keys(top[order], 0, size)
        last = np.searchsorted(keys + order, keys + self.last_below[order], "right") - 1
        most = np.empty_like(values)
        most[order] = _Spans(last).greatest(values[order])
        return most

    @cached_property
    def _subtrees(self) -> _Spans:
        """Each row's subtree as a range of rows, prepared once for every call of `most_below`."""
        return _Spans(self.last_below)

    def best_below(self, key: Array, restart: Array | None = None) -> IntArray:
        """Return the row at which `most_below(key, restart)` is reached. Of rows with equal keys, the last wins."""
        order = np.argsort(key, kind="stable")
        rank = np.empty(len(self), dtype=np.int64)
        rank[order] = arange(len(self))
        return order[self.most_below(rank, restart)]

    def _doublings(self, restart: Array | None) -> Iterable[tuple[IntArray, IntArray]]:
        """Return the rounds of pointer doubling for `down`. Those without restarts never change, so they are kept."""
        return self._whole_doublings if restart is None else _doublings(np.where(restart, -1, self.parent))

    @cached_property
    def _whole_doublings(self) -> list[tuple[IntArray, IntArray]]:
        return list(_doublings(self.parent.copy()))

    @cached_property
    def root(self) -> IntArray:
        """The root above each row. In a `Forest`, this is the first step of the lines through each step."""
        return np.maximum.accumulate(np.where(self.is_root, arange(len(self)), 0))

    @cached_property
    def last_below(self) -> IntArray:
        """The last row of each row's subtree. The subtree of row r is the rows from r to `last_below[r]`, inclusive."""
        last = arange(len(self))
        inner = np.flatnonzero(~self.is_root)
        last[self.parent[inner]] = inner  # the last child, since later assignments win
        # Pointer jumping follows the last child of the last child, down to a leaf.
        while ((further := last[last]) != last).any():
            last = further
        return last

    def sum_below(self, values: Array) -> Array:
        """Return the sum over each row's subtree. It is a difference of prefix sums, and exact for whole numbers."""
        before = np.append(0, cumsum(values))
        return np.asarray(before[self.last_below + 1] - before[:-1])

    def any_below(self, mask: Array) -> BoolArray:
        """Return whether `mask` holds anywhere in each row's subtree."""
        return self.sum_below(mask) > 0

    def parents_among(self, kept: BoolArray) -> IntArray:
        """Return the `parent` array of a tree of only the kept rows. The parent of a kept row must be kept too."""
        number = np.append(cumsum(kept) - 1, -1)
        return number[self.parent[kept]]

    def parents_when_split(self, counts: Array) -> IntArray:
        """Return the `parent` array of a tree in which each row has become a chain of `counts` rows, at least one."""
        first = offsets_of(counts)
        parent = arange(first[-1]) - 1
        parent[first[:-1]] = np.where(self.is_root, -1, first[self.parent + 1] - 1)
        return parent

    def way_to(self, row: int) -> list[int]:
        """Return the rows from the root to the given row, both included."""
        way = [row]
        while (row := int(self.parent[row])) >= 0:
            way.append(row)
        return way[::-1]


@dataclass(frozen=True)
class Forest(Tree):
    """A tree whose rows are steps: links of a graph, as lines run along them. See the module's example."""

    link: IntArray  # the link of the `Graph` that each step runs along
    forward: BoolArray  # whether the step runs the way that its link is drawn


class _Spans:
    """The range of items from each item to its `last`, prepared for finding the greatest value in every range.

    This is a sparse table: two overlapping windows, whose length is a power of two, cover any range. The table is built
    one level at a time, so that it is never held whole.
    """

    def __init__(self, last: IntArray) -> None:
        # The exponent of the greatest power of two that fits into each range.
        power = np.frexp(last - arange(len(last)) + 1)[1] - 1
        self._last = last
        self._by_power = [np.flatnonzero(power == each) for each in range(1, int(power.max(initial=0)) + 1)]

    def greatest(self, values: Array) -> Array:
        """Return the greatest of `values` in each item's range."""
        result, of_window, length = values.copy(), values, 1
        for first in self._by_power:
            # After this line, `of_window[i]` is the greatest of the `length` values from item i on.
            of_window, length = np.maximum(of_window[:-length], of_window[length:]), 2 * length
            result[first] = np.maximum(of_window[first], of_window[self._last[first] - length + 1])
        return result


def _doublings(up: IntArray) -> Iterator[tuple[IntArray, IntArray]]:
    """Yield the rows that have an ancestor 1, 2, 4 and so on levels up, with those ancestors.

    `up` is each row's parent, or -1, and is overwritten.
    """
    rows = np.flatnonzero(up >= 0)
    while len(rows):
        above = up[rows]
        yield rows, above
        up[rows] = further = up[above]
        rows = rows[further >= 0]


def components(size: int, first: Array, second: Array) -> IntArray:
    """Return the connected components of `size` items, where `first[k]` is connected to `second[k]`.

    Each item is labelled with the lowest item of its component, shape (size,). This is union-find on whole arrays, and
    does the work of SciPy's `connected_components`, which code that runs in QGIS may not use.
    """
    label = arange(size)
    while len(first):
        one, other = label[first], label[second]
        apart = one != other
        first, second, one, other = first[apart], second[apart], one[apart], other[apart]
        # Hang the higher label of each pair under the lower, and then point every item straight at its root.
        np.minimum.at(label, np.maximum(one, other), np.minimum(one, other))
        while (label != (jumped := label[label])).any():
            label = jumped
    return label
