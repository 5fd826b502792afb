"""Trees of steps, and sums along them in time that hardly grows with their depth."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..arrays import Array, BoolArray, IntArray, offsets_of


@dataclass(frozen=True)
class Tree:
    """Steps that each follow one other, or start a line. Each leaf ends one line.

    Steps are in depth-first order, so a step comes after its parent and before its parent's next child.
    """

    parent: IntArray  # -1 where a line starts

    def __len__(self) -> int:
        return len(self.parent)

    @cached_property
    def is_root(self) -> BoolArray:
        """Where lines start."""
        return self.parent < 0

    @cached_property
    def children(self) -> IntArray:
        """How many steps follow each."""
        return np.bincount(self.parent[~self.is_root], minlength=len(self))

    @cached_property
    def leaves(self) -> IntArray:
        """The last step of each line."""
        return np.flatnonzero(self.children == 0)

    def before(self, values: Array, at_root: Any) -> Array:
        """Each step's parent's value."""
        return np.where(self.is_root, at_root, values[self.parent])

    def down(self, values: Array, combine: np.ufunc = np.add, restart: Array | None = None) -> Array:
        """The values combined from the line's start, or the last restart, up to and including each step."""
        if restart is None and combine is np.logical_or:
            return self._counted_down(values) > 0
        if restart is None and combine is np.add and values.dtype == np.int64:
            return self._counted_down(values)
        result = values.copy()
        for steps, above in self._doublings(restart):
            result[steps] = combine(result[above], result[steps])
        return result

    def _counted_down(self, counts: Array) -> IntArray:
        """One running total, which each count leaves where its subtree ends. Only whole numbers leave no trace."""
        leaving = np.bincount(self.last_below + 1, counts, len(self) + 1).astype(np.int64)
        return np.cumsum(counts - leaving[:-1])

    def latest(self, mask: Array) -> IntArray:
        """The last step at or before each for which `mask` holds; -1 if there is none."""
        # A step that follows its parent has the same answer, so only the first of each such chain looks further.
        is_head = mask | self._starts_chain
        heads, chain = np.flatnonzero(is_head), np.append(np.cumsum(is_head) - 1, -1)
        up = np.append(np.where(mask[heads], np.arange(len(heads)), chain[self.parent[heads]]), -1)
        while ((further := up[up]) != up).any():
            up = further
        return np.append(heads, -1)[up][chain[:-1]]

    @cached_property
    def _starts_chain(self) -> BoolArray:
        return self.is_root | (self.parent != np.arange(-1, len(self) - 1))

    def depths(self, lengths: Array, restart: Array) -> tuple[Array, Array]:
        """The lengths summed from the last restart to each step, and the most that they reach before another."""
        restart = restart | self.is_root
        depth, top = self.down(lengths, restart=restart), self.latest(restart)
        deepest = np.zeros(len(self))
        # A set goes deepest where it ends, and those steps are few.
        ends = np.flatnonzero(np.roll(restart, -1) | (self.children == 0))
        np.maximum.at(deepest, top[ends], depth[ends])
        return depth, deepest[top]

    def most_below(self, values: Array, restart: Array | None = None) -> Array:
        """The greatest value at or after each step, short of any restart."""
        if restart is None:
            return self._subtrees.greatest(values)
        # Sorted by their last restart, the steps that count below each follow it without a break.
        top, size = self.latest(restart | self.is_root), len(self)
        order = np.argsort(top, kind="stable")
        keys = top[order] * size
        last = np.searchsorted(keys + order, keys + self.last_below[order], "right") - 1
        most = np.empty_like(values)
        most[order] = _Spans(last).greatest(values[order])
        return most

    @cached_property
    def _subtrees(self) -> _Spans:
        return _Spans(self.last_below)

    def best_below(self, key: Array, restart: Array | None = None) -> IntArray:
        """The step at which `most_below` is reached."""
        order = np.argsort(key, kind="stable")
        rank = np.empty(len(self), dtype=np.int64)
        rank[order] = np.arange(len(self))
        return order[self.most_below(rank, restart)]

    def _doublings(self, restart: Array | None) -> Iterable[tuple[IntArray, IntArray]]:
        return self._whole_doublings if restart is None else _doublings(np.where(restart, -1, self.parent))

    @cached_property
    def _whole_doublings(self) -> list[tuple[IntArray, IntArray]]:
        return list(_doublings(self.parent.copy()))

    @cached_property
    def root(self) -> IntArray:
        """The first step of each step's line."""
        return np.maximum.accumulate(np.where(self.is_root, np.arange(len(self)), 0))

    @cached_property
    def last_below(self) -> IntArray:
        """The last step of each step's subtree, which holds every step in between."""
        last = np.arange(len(self))
        inner = np.flatnonzero(~self.is_root)
        last[self.parent[inner]] = inner  # the last child, since later assignments win
        while ((further := last[last]) != last).any():
            last = further
        return last

    def sum_below(self, values: Array) -> Array:
        """The sum at or after each step. Exact for whole numbers."""
        before = np.append(0, np.cumsum(values))
        return np.asarray(before[self.last_below + 1] - before[:-1])

    def any_below(self, mask: Array) -> BoolArray:
        """Whether `mask` holds at or after each step."""
        return self.sum_below(mask) > 0

    def parents_among(self, kept: BoolArray) -> IntArray:
        """The parents of a tree of only the kept steps, each of whose parents must be kept too."""
        number = np.append(np.cumsum(kept) - 1, -1)
        return number[self.parent[kept]]

    def parents_when_split(self, counts: Array) -> IntArray:
        """The parents of a tree in which each step has become a row of so many."""
        first = offsets_of(counts)
        parent = np.arange(first[-1]) - 1
        parent[first[:-1]] = np.where(self.is_root, -1, first[self.parent + 1] - 1)
        return parent

    def way_to(self, step: int) -> list[int]:
        """The steps from a line's start to this one."""
        way = [step]
        while (step := int(self.parent[step])) >= 0:
            way.append(step)
        return way[::-1]


@dataclass(frozen=True)
class Forest(Tree):
    """A tree whose steps each run along one link of a graph."""

    link: IntArray
    forward: BoolArray  # whether it runs the way its link is drawn


class _Spans:
    """For each item, the run from it to its `last`. Any run is two overlapping ones whose length is a power of two."""

    def __init__(self, last: IntArray) -> None:
        power = np.frexp(last - np.arange(len(last)) + 1)[1] - 1
        self._last = last
        self._by_power = [np.flatnonzero(power == each) for each in range(1, int(power.max(initial=0)) + 1)]

    def greatest(self, values: Array) -> Array:
        result, of_run, length = values.copy(), values, 1
        for first in self._by_power:
            of_run, length = np.maximum(of_run[:-length], of_run[length:]), 2 * length
            result[first] = np.maximum(of_run[first], of_run[self._last[first] - length + 1])
        return result


def _doublings(up: IntArray) -> Iterator[tuple[IntArray, IntArray]]:
    """The steps that have an ancestor 1, 2, 4 and so on steps up, with those ancestors."""
    steps = np.flatnonzero(up >= 0)
    while len(steps):
        above = up[steps]
        yield steps, above
        up[steps] = further = up[above]
        steps = steps[further >= 0]


def components(size: int, first: Array, second: Array) -> IntArray:
    """For each of `size` items, the lowest item that these pairs connect it to."""
    label = np.arange(size)
    while len(first):
        one, other = label[first], label[second]
        apart = one != other
        first, second, one, other = first[apart], second[apart], one[apart], other[apart]
        np.minimum.at(label, np.maximum(one, other), np.minimum(one, other))
        while (label != (jumped := label[label])).any():
            label = jumped
    return label
