"""Tables whose columns are arrays."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, TypeVar

import numpy as np

from .arrays import Array, BoolArray
from .notes import Notes

T = TypeVar("T", bound="Rows")


@dataclass(frozen=True)
class Rows:
    """A table whose columns are its array fields."""

    def take(self: T, rows: Array) -> T:
        """The same table for the rows at these indices, or under this mask."""
        rows = np.flatnonzero(rows) if rows.dtype == bool else rows
        values = {each.name: getattr(self, each.name) for each in fields(self)}
        return replace(
            self, **{name: _taken(v, rows) for name, v in values.items() if isinstance(v, (np.ndarray, Notes))}
        )

    @classmethod
    def join(cls: type[T], tables: Sequence[T]) -> T:
        """Several tables, one after the other. What is no column comes from the first."""
        names = [each.name for each in fields(cls) if isinstance(getattr(tables[0], each.name), np.ndarray)]
        return replace(tables[0], **{name: np.concatenate([getattr(each, name) for each in tables]) for name in names})

    def where(self: T, chosen: BoolArray, other: T) -> T:
        """This table, with the chosen rows from `other`."""
        merged: dict[str, Any] = {}
        for each in fields(self):
            ours, theirs = getattr(self, each.name), getattr(other, each.name)
            if isinstance(ours, np.ndarray) and ours is not theirs:
                merged[each.name] = np.where(chosen, theirs, ours)
            elif isinstance(ours, Notes):
                merged[each.name] = Notes(len(chosen))
                merged[each.name].include(ours, where=~chosen)
                merged[each.name].include(theirs, where=chosen)
        return replace(self, **merged)


def _taken(column: Array | Notes, rows: Array) -> Array | Notes:
    return column.take(rows) if isinstance(column, Notes) else column.take(rows, axis=0)
