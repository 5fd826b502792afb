"""Tables whose columns are arrays: the engine's stand-in for a data frame.

A table is a frozen dataclass that derives from `Rows`. Row `i` is item `i` of each of its arrays. The methods here
return a new table, and so does `dataclasses.replace`, which swaps some columns and shares the rest. Since tables share
columns, writing into one table's array may change another's too.

>>> @dataclass(frozen=True)
... class Cables(Rows):
...     names: list  # not an array, so not a column
...     name: Array  # index into `names`
...     length: Array
>>> cables = Cables(["lead", "fibre"], np.array([0, 1, 0]), np.array([10.0, 20.0, 30.0]))
>>> long = cables.take(cables.length > 15)
>>> long.names, long.name.tolist(), long.length.tolist()
(['lead', 'fibre'], [1, 0], [20.0, 30.0])
>>> cables.take(np.array([2, 2, 0])).length.tolist()
[30.0, 30.0, 10.0]
>>> Cables.join([cables, long]).length.tolist()
[10.0, 20.0, 30.0, 20.0, 30.0]
>>> doubled = replace(cables, length=2 * cables.length)
>>> cables.where(np.array([False, True, False]), doubled).length.tolist()
[10.0, 40.0, 30.0]
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, TypeVar

import numpy as np

from .arrays import Array, BoolArray, IntArray, changes, cumsum
from .notes import Notes

T = TypeVar("T", bound="Rows")


@dataclass(frozen=True)
class Rows:
    """The base class of a table. Its columns are the fields that hold an array or `Notes`.

    Any other field, such as a list of names that a column indexes, belongs to the whole table and is passed on as it
    is.
    """

    def take(self: T, rows: Array) -> T:
        """Return a table of the rows at these indices, in that order, or of the rows at which this mask is true."""
        rows = np.flatnonzero(rows) if rows.dtype == bool else rows
        values = {each.name: getattr(self, each.name) for each in fields(self)}
        return replace(
            self, **{name: _taken(v, rows) for name, v in values.items() if isinstance(v, (np.ndarray, Notes))}
        )

    @classmethod
    def join(cls: type[T], tables: Sequence[T]) -> T:
        """Return one table with the rows of all these tables, one table after the other.

        Only arrays are joined. Every other field comes from the first table, and that includes `Notes`.
        """
        names = [each.name for each in fields(cls) if isinstance(getattr(tables[0], each.name), np.ndarray)]
        return replace(tables[0], **{name: np.concatenate([getattr(each, name) for each in tables]) for name in names})

    def where(self: T, chosen: BoolArray, other: T) -> T:
        """Return this table, with the rows at which `chosen` is true taken from `other`, which has as many rows.

        Note that a true value selects `other`, which is the opposite of pandas' `where`.
        """
        merged: dict[str, Any] = {}
        for each in fields(self):
            ours, theirs = getattr(self, each.name), getattr(other, each.name)
            if isinstance(ours, np.ndarray) and ours is not theirs:  # a column that both share needs no copy
                merged[each.name] = np.where(chosen, theirs, ours)
            elif isinstance(ours, Notes):
                merged[each.name] = Notes(len(chosen))
                merged[each.name].include(ours, where=~chosen)
                merged[each.name].include(theirs, where=chosen)
        return replace(self, **merged)


def distinct_rows(*columns: Array) -> tuple[IntArray, IntArray]:
    """Return the first row with each combination of values in these columns, and each row's index into those.

    The combinations are sorted by the first column, then by the second, and so on. NaN counts as infinity.
    This does the work of `np.unique` with `axis=0`, for columns that may differ in type.

    >>> [each.tolist() for each in distinct_rows(np.array([7, 3, 7, 7]), np.array([np.nan, 1.0, np.nan, 1.0]))]
    [[1, 3, 0], [2, 0, 2, 1]]
    """
    keys = [np.where(np.isnan(each), np.inf, each) if each.dtype.kind == "f" else each for each in columns]
    order = np.lexsort(keys[::-1])
    is_first = changes(*(key[order] for key in keys))
    index = np.empty(len(order), np.int64)
    index[order] = cumsum(is_first) - 1
    return order[is_first], index


def _taken(column: Array | Notes, rows: Array) -> Array | Notes:
    return column.take(rows) if isinstance(column, Notes) else column.take(rows, axis=0)
