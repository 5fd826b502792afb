"""Sections and their inputs, as arrays."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, BoolArray, FloatArray, IntArray
from ..notes import Notes
from ..reading.catalogue import Catalogue
from ..rows import Rows
from ..standards.cable import AERIAL, Site
from ..standards.protection import Protection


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
