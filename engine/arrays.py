"""Array types, and the NumPy idioms that stand in for Python loops throughout the engine.

The engine may handle a million sections at once, so it works on whole arrays. Four conventions recur:

- **NaN means unknown**, and never zero. It spreads through arithmetic, so a result is unknown if an input is. See
  `fill`, `positive`, `known` and `finite`.
- **A code** is a small integer that stands for a value: its index in a list of the distinct values. See `factorize` and
  `labels`.
- **A group** is the set of items that share a code, wherever they stand in the array. The functions whose names end in
  `_by` take each item's group, and do what GROUP BY does in SQL. See also `groups`, `alike` and `place_in_group`.
- **A block** is a stretch of consecutive items. A list of lists is held as one flat array of blocks, with the length or
  the offset of each, as in a compressed sparse row (CSR) matrix. See `offsets_of`, `expand`, `ranges` and `changes`.

Indices and keys are 64-bit integers. NumPy 1 on Windows makes 32-bit ones unless it is told otherwise, and their
products overflow without a warning. So the source calls `arange` and `cumsum` from here, names the type of every other
new array of integers, and makes one key of two indices only with `pair_keys`.

Arrays here are one-dimensional, except that `floats` and the functions for NaN take any shape.
"""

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
    """Return `values` as an array of float64, without a copy if it already is one."""
    return np.asarray(values, dtype=np.float64)


def arange(*bounds: Any) -> Array:
    """Return what `np.arange` does, but with 64-bit integers on every platform.

    >>> (arange(3) * 2**30).tolist()
    [0, 1073741824, 2147483648]
    """
    return np.arange(*bounds, dtype=np.result_type(np.int64, *bounds))  # noqa: TID251


def cumsum(values: Any, axis: int | None = None, out: Array | None = None) -> Array:
    """Return what `np.cumsum` does, but add up masks and integers in 64 bits on every platform.

    >>> cumsum([2**30, 2**30]).tolist()
    [1073741824, 2147483648]
    """
    values = np.asarray(values)
    return np.cumsum(values, axis, np.int64 if values.dtype.kind in "biu" else None, out)  # noqa: TID251


def pair_keys(first: Any, second: Any, size: int) -> IntArray:
    """Return one 64-bit key for each pair of indices. The keys sort as the pairs do, and `divmod` gives the pairs back.

    Args:
        first: The indices that count most in the order. They may be of any integer type.
        second: The other indices, each from 0 to `size - 1`.
        size: The number of values that `second` can take.

    >>> pair_keys(np.array([1, 30_000], np.int32), np.array([2, 5], np.int32), 100_000).tolist()
    [100002, 3000000005]
    """
    return np.asarray(first, np.int64) * size + second


def objects(values: Sequence[Any]) -> Array:
    """Return a one-dimensional object array of the values, even if they are sequences themselves.

    >>> objects([[1, 2], [3, 4]]).shape  # np.array would give (2, 2)
    (2,)
    """
    result = np.empty(len(values), dtype=object)
    if len(values) and isinstance(values[0], (np.ndarray, list, tuple)):
        # Assigning all at once would let NumPy unpack sequences that each hold one item.
        for index, value in enumerate(values):
            result[index] = value
    else:
        result[:] = values
    return result


def labels(names: Sequence[Any], codes: IntArray) -> Array:
    """Return the name that each code stands for, as an object array. This undoes `factorize`.

    >>> labels(["buried", "aerial"], np.array([1, 0, 1])).tolist()
    ['aerial', 'buried', 'aerial']
    """
    return objects(names)[codes]


def offsets_of(counts: Array) -> IntArray:
    """Return where each block starts when blocks of these lengths are laid end to end, and then where the last ends.

    This is a prefix sum with a leading 0, so block `i` is `items[offsets[i]:offsets[i + 1]]`.

    >>> offsets_of(np.array([2, 0, 3])).tolist()
    [0, 2, 2, 5]
    """
    offsets = np.zeros(len(counts) + 1, dtype=np.int64)
    cumsum(counts, out=offsets[1:])
    return offsets


def expand(counts: Array) -> tuple[IntArray, IntArray]:
    """Lay blocks of these lengths end to end, and return each item's block and its place in that block.

    The two arrays replace the nested loop `for block, count in enumerate(counts): for place in range(count)`.

    >>> [part.tolist() for part in expand(np.array([2, 0, 1]))]
    [[0, 0, 2], [0, 1, 0]]
    """
    owner = np.repeat(arange(len(counts)), counts)
    return owner, arange(len(owner)) - offsets_of(counts)[owner]


class Index:
    """Keys that are sorted once, so that binary searches can join other keys to them, as JOIN does in SQL.

    >>> [each.tolist() for each in Index(np.array([2, 5, 5])).find(np.array([5, 1, 2]))]
    [[0, 0, 2], [1, 2, 0]]
    """

    def __init__(self, keys: Array) -> None:
        self._order = np.argsort(keys, kind="stable")
        self._keys = keys[self._order]

    def find(self, wanted: Array) -> tuple[IntArray, IntArray]:
        """Return every pair of an index into `wanted` and an index into the keys at which both hold the same key."""
        low = np.searchsorted(self._keys, wanted)
        owner, place = expand(np.searchsorted(self._keys, wanted, "right") - low)
        return owner, self._order[low[owner] + place]


def ranges(starts: Array, counts: Array) -> IntArray:
    """Return the indices of `range(start, start + count)` for each start and count, joined into one array.

    Indexing a flat array with the result gathers several of its blocks at once.

    >>> ranges(np.array([10, 4]), np.array([3, 2])).tolist()
    [10, 11, 12, 4, 5]
    """
    offsets = offsets_of(counts)
    # Count 0, 1, 2, ... through the whole result, and shift each block from its offset there to its own start.
    return np.repeat(starts - offsets[:-1], counts) + arange(offsets[-1])


def changes(*keys: Array) -> BoolArray:
    """Return a mask that is true at the first item, and wherever any key differs from that of the item before.

    So it marks the start of each block of equal keys, and `cumsum(mask) - 1` numbers those blocks.

    >>> changes(np.array([7, 7, 7, 8]), np.array([0, 0, 1, 1])).tolist()
    [True, False, True, True]
    """
    changed = np.zeros(len(keys[0]), dtype=bool)
    changed[:1] = True
    for key in keys:
        changed[1:] |= key[1:] != key[:-1]
    return changed


def factorize(values: Iterable[Any]) -> tuple[IntArray, list[Any]]:
    """Return a code for each value, and the distinct values in order of first appearance.

    It does the work of `pandas.factorize`, which the engine may not import. The values must be hashable.

    >>> codes, kinds = factorize(["lead", "fibre", "lead"])
    >>> codes.tolist(), kinds
    ([0, 1, 0], ['lead', 'fibre'])
    """
    items = values if isinstance(values, list) else list(values)
    kinds = list(dict.fromkeys(items))
    code_of = dict(zip(kinds, range(len(kinds))))
    return np.fromiter(map(code_of.__getitem__, items), np.int64, len(items)), kinds


def groups(keys: Array) -> Iterator[tuple[int, IntArray]]:
    """Yield each distinct integer key, in rising order, with the indices of the items that have it.

    >>> [(key, rows.tolist()) for key, rows in groups(np.array([5, 2, 5]))]
    [(2, [1]), (5, [0, 2])]
    """
    order = np.argsort(keys, kind="stable")
    for rows in np.split(order, np.flatnonzero(changes(keys[order]))[1:]):
        if len(rows):
            yield int(keys[rows[0]]), rows


def alike(*codes: Array) -> Iterator[IntArray]:
    """Yield the indices of each set of items that agree in all of these small, non-negative codes.

    A caller can then loop over the few combinations that occur, such as of cable and document, and treat all the rows
    of one combination as an array.

    >>> [rows.tolist() for rows in alike(np.array([0, 1, 0, 0]), np.array([2, 2, 2, 3]))]
    [[0, 2], [3], [1]]
    """
    # The codes become the digits of one integer key, each in a base just above its own highest value.
    key = np.zeros(len(codes[0]), np.int64)
    for each in codes:
        key = key * (int(each.max(initial=0)) + 1) + each
    return (rows for _, rows in groups(key))


def total_by(group: Array, values: Array, size: int) -> FloatArray:
    """Return the sum of the known values in each of `size` groups. A group that has none gets 0.

    >>> total_by(np.array([0, 2, 0, 2]), np.array([1.0, 5.0, 2.0, np.nan]), 3).tolist()
    [3.0, 0.0, 5.0]
    """
    return floats(np.bincount(group, np.where(np.isnan(floats(values)), 0.0, values), size))


def least_by(group: Array, values: Array, size: int) -> FloatArray:
    """Return the least of the values in each of `size` groups. A group that has none gets infinity.

    >>> least_by(np.array([0, 2, 0]), np.array([3.0, 5.0, 2.0]), 3).tolist()
    [2.0, inf, 5.0]
    """
    least = np.full(size, np.inf)
    np.minimum.at(least, group, values)
    return least


def any_by(group: Array, mask: Array, size: int) -> BoolArray:
    """Return whether each of `size` groups holds an item at which `mask` is true.

    >>> any_by(np.array([0, 1, 1]), np.array([False, False, True]), 3).tolist()
    [False, True, False]
    """
    found = np.zeros(size, dtype=bool)
    found[group[mask]] = True
    return found


def first_by(group: Array, *ranks: Array) -> IntArray:
    """Return the index of the item with the lowest rank in each group: an argmin for each group.

    The result has one index for each group that occurs, in the order of the groups. Later `ranks` break ties, and then
    the earlier item wins. To find the highest value, negate it.

    >>> first_by(np.array([3, 0, 3, 0]), np.array([9.0, 4.0, 2.0, 4.0])).tolist()
    [1, 2]
    """
    order = np.lexsort((*ranks[::-1], group))  # lexsort sorts by its last key first
    return order[changes(group[order])]


def place_in_group(group: Array) -> IntArray:
    """Return each item's place in its group: the number of earlier items that are in the same group.

    >>> place_in_group(np.array([1, 0, 1, 1, 0])).tolist()
    [0, 0, 1, 2, 1]
    """
    order = np.argsort(group, kind="stable")
    place = np.empty(len(group), dtype=np.int64)
    place[order] = expand(np.bincount(group))[1]
    return place


def places_in(items: Array, wanted: Array) -> IntArray:
    """Return the index of the first item that equals each wanted value, or -1 where there is none.

    >>> places_in(np.array([7, 3, 9, 3]), np.array([3, 8, 7])).tolist()
    [1, -1, 0]
    """
    order = np.append(np.argsort(items, kind="stable"), -1)
    place = order[np.searchsorted(items[order[:-1]], wanted)]
    return np.where(np.append(items, 0)[place] == wanted, place, -1)


def nearest_in(items: Array, wanted: Array) -> IntArray:
    """Return the index of the item that is nearest to each wanted value. Of two equally near, the higher is taken.

    >>> nearest_in(np.array([7.0, 3.0, 9.0]), np.array([0.0, 5.0, 8.5])).tolist()
    [1, 0, 2]
    """
    order = np.argsort(items, kind="stable")
    after = np.searchsorted(items[order], wanted)
    lower, higher = order[np.clip([after - 1, after], 0, len(order) - 1)]
    return np.where(np.abs(items[lower] - wanted) < np.abs(items[higher] - wanted), lower, higher)


def batches(weights: Array, size: float) -> list[slice]:
    """Divide the items into consecutive slices that each weigh about `size`, and hold at least one item.

    Working one slice at a time bounds the size of temporary arrays. An item is never divided, so a slice can exceed
    `size` by up to the weight of its last item.

    >>> [(each.start, each.stop) for each in batches(np.array([3, 3, 3, 9, 1]), 5)]
    [(0, 2), (2, 4), (4, 5)]
    """
    batch = (cumsum(weights) - weights) // size  # by the weight of all the items before each one
    edges = [*np.flatnonzero(changes(batch)).tolist(), len(weights)]
    return [slice(start, stop) for start, stop in zip(edges, edges[1:])]


def fill(values: Array, fallback: Any) -> FloatArray:
    """Return `values`, with `fallback` wherever they are NaN. The fallback is one number, or one for each value.

    >>> fill(np.array([1.0, np.nan]), 6).tolist()
    [1.0, 6.0]
    """
    return np.where(np.isnan(values), fallback, values)


def positive(values: Array) -> FloatArray:
    """Return `values`, with NaN wherever they are not above 0. Dividing by the result never divides by zero.

    >>> positive(np.array([2.0, 0.0, -1.0])).tolist()
    [2.0, nan, nan]
    """
    return np.where(values > 0, values, np.nan)


def known(value: float | None) -> float:
    """Return an option's value as a number that formulas can take: NaN if the option is unset.

    >>> known(6.0), known(None)
    (6.0, nan)
    """
    return np.nan if value is None else value


def finite(values: Array) -> FloatArray:
    """Return `values`, with NaN wherever they are infinite, because few file formats can store an infinity.

    >>> finite(np.array([1.0, np.inf])).tolist()
    [1.0, nan]
    """
    return np.where(np.isfinite(values), values, np.nan)
