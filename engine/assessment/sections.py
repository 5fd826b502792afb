"""Sections and their inputs, as arrays."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace
from typing import Any, TypeVar

import numpy as np

from ..arrays import Array, BoolArray, FloatArray, IntArray
from ..notes import Notes
from ..reading.catalogue import Catalogue
from ..reading.installations import AERIAL
from ..standards.cable import Site
from ..standards.protection import Protection

T = TypeVar("T", bound="Rows")


@dataclass(frozen=True)
class Rows:
    """A table whose columns are its array fields."""

    def take(self: T, rows: Array) -> T:
        """The same table for the rows at these indices."""
        values = {each.name: getattr(self, each.name) for each in fields(self)}
        return replace(self, **{name: v.take(rows) for name, v in values.items() if isinstance(v, (np.ndarray, Notes))})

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


@dataclass(frozen=True)
class Sections(Rows):
    """Everything from which results follow. Unknown numbers are NaN."""

    catalogue: Catalogue
    line_names: list[str]
    protections: list[Protection]
    line: IntArray  # into `line_names`
    source: IntArray
    number: IntArray
    start: FloatArray
    end: FloatArray
    length: FloatArray  # NaN without a geometry
    document: IntArray
    installation: IntArray
    cable: IntArray  # into `catalogue`
    height: FloatArray
    earth_spacing: FloatArray
    earth_resistance: FloatArray
    protection: IntArray  # into `protections`
    ng: FloatArray
    td: FloatArray
    rho: FloatArray
    environment: IntArray  # -1 where unknown
    floors: FloatArray
    occupancy: FloatArray
    ke: FloatArray
    ce: FloatArray
    other_ke: FloatArray | None  # a hybrid cable's, under the document for its other medium
    other_ce: FloatArray | None
    notes: Notes

    def __len__(self) -> int:
        return len(self.line)

    @property
    def aerial(self) -> BoolArray:
        """Which sections hang above the ground."""
        return np.equal(self.installation, AERIAL)

    def site(self, rows: Array | slice = slice(None)) -> Site:
        """The conditions of some rows."""
        aerial = self.installation[rows] == AERIAL
        return Site(aerial, self.rho[rows], self.height[rows], self.earth_spacing[rows], self.earth_resistance[rows])

    def of_cable(self, attribute: str) -> Array:
        """One property of each row's cable."""
        return np.array([getattr(cable, attribute) for cable in self.catalogue.cables])[self.cable]
