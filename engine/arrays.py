"""Array types, and the idioms that stand in for loops."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from numpy.typing import NDArray

    FloatArray = NDArray[np.float64]
    IntArray = NDArray[np.integer[Any]]
    BoolArray = NDArray[np.bool_]
    Array = NDArray[Any]
else:  # NumPy 1.20 has no NDArray
    FloatArray = IntArray = BoolArray = Array = np.ndarray


def floats(values: Any) -> FloatArray:
    """`values` as a float array."""
    return np.asarray(values, dtype=np.float64)


def objects(values: Sequence[Any]) -> Array:
    """A one-dimensional object array, even of items that are sequences themselves."""
    result = np.empty(len(values), dtype=object)
    if len(values) and isinstance(values[0], (np.ndarray, list, tuple)):  # NumPy would unpack those of one item
        for index, value in enumerate(values):
            result[index] = value
    else:
        result[:] = values
    return result


def labels(names: Sequence[Any], codes: IntArray) -> Array:
    """The name that each code stands for."""
    return objects(names)[codes]


def offsets_of(counts: Array) -> IntArray:
    """Where each of several runs starts when they are laid end to end, then where the last ends."""
    offsets = np.zeros(len(counts) + 1, dtype=np.int64)
    np.cumsum(counts, out=offsets[1:])
    return offsets


def expand(counts: Array) -> tuple[IntArray, IntArray]:
    """For runs of the given lengths: each item's run, and its place in that run.

    >>> [part.tolist() for part in expand(np.array([2, 0, 1]))]
    [[0, 0, 2], [0, 1, 0]]
    """
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) - offsets_of(counts)[owner]


def ranges(starts: Array, counts: Array) -> IntArray:
    """The ranges `start` to `start + count`, joined."""
    offsets = offsets_of(counts)
    return np.repeat(starts - offsets[:-1], counts) + np.arange(offsets[-1])


def changes(*keys: Array) -> BoolArray:
    """True at the first item, and wherever any key differs from the item before."""
    changed = np.zeros(len(keys[0]), dtype=bool)
    changed[:1] = True
    for key in keys:
        changed[1:] |= key[1:] != key[:-1]
    return changed


def factorize(values: Iterable[Any]) -> tuple[IntArray, list[Any]]:
    """A code for each value, and the distinct values in order of first appearance."""
    items = values if isinstance(values, list) else list(values)
    kinds = list(dict.fromkeys(items))
    code_of = dict(zip(kinds, range(len(kinds))))
    return np.fromiter(map(code_of.__getitem__, items), np.int64, len(items)), kinds


def groups(keys: Array) -> Iterator[tuple[int, IntArray]]:
    """Each distinct integer key, with the indices that hold it."""
    order = np.argsort(keys, kind="stable")
    for rows in np.split(order, np.flatnonzero(changes(keys[order]))[1:]):
        if len(rows):
            yield int(keys[rows[0]]), rows


def alike(*codes: Array) -> Iterator[IntArray]:
    """The indices of each set of items that agree in all of these small, non-negative codes."""
    key = np.zeros(len(codes[0]), np.int64)
    for each in codes:
        key = key * (int(each.max(initial=0)) + 1) + each
    return (rows for _, rows in groups(key))


def total_by(group: Array, values: Array, size: int) -> FloatArray:
    """The sum of the known values in each group."""
    return floats(np.bincount(group, np.where(np.isnan(floats(values)), 0.0, values), size))


def any_by(group: Array, mask: Array, size: int) -> BoolArray:
    """Whether each group holds a true item."""
    found = np.zeros(size, dtype=bool)
    found[group[mask]] = True
    return found


def first_by(group: Array, *ranks: Array) -> IntArray:
    """The index of the lowest-ranking item in each group that occurs; later ranks break ties."""
    order = np.lexsort((*ranks[::-1], group))
    return order[changes(group[order])]


def place_in_group(group: Array) -> IntArray:
    """How many earlier items share each item's group."""
    order = np.argsort(group, kind="stable")
    place = np.empty(len(group), dtype=np.int64)
    place[order] = expand(np.bincount(group))[1]
    return place


def batches(weights: Array, size: float) -> list[slice]:
    """Consecutive slices that each weigh about `size`, and hold at least one item."""
    batch = (np.cumsum(weights) - weights) // size
    edges = [*np.flatnonzero(changes(batch)).tolist(), len(weights)]
    return [slice(start, stop) for start, stop in zip(edges, edges[1:])]


def fill(values: Array, fallback: Any) -> FloatArray:
    """`values`, with `fallback` wherever they are unknown."""
    return np.where(np.isnan(values), fallback, values)


def positive(values: Array) -> FloatArray:
    """`values`, unknown wherever they are not above 0."""
    return np.where(values > 0, values, np.nan)


def known(value: float | None) -> float:
    """An option that may be unset, as a number that may be unknown."""
    return np.nan if value is None else value


def finite(values: Array) -> FloatArray:
    """`values`, unknown wherever they are infinite, which few formats can store."""
    return np.where(np.isfinite(values), values, np.nan)
