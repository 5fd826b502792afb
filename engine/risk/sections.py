"""Sections and their inputs, as arrays."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Callable

import numpy as np

from ..arrays import Array, BoolArray, FloatArray, IntArray
from ..notes import Notes
from ..rows import Rows
from ..standards.cable import AERIAL, RADIO, Cable, Catalogue, Site
from ..standards.protection import MEASURES, Measure, Protection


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
    air_height: FloatArray | None  # where a route is both aerial and buried, else NaN
    air_ce: FloatArray | None  # Ce and `other_ce` of such a route's aerial share
    other_air_ce: FloatArray | None
    own_factors: BoolArray  # Ke or Ce is the user's, and does not follow from the surroundings
    own_days: BoolArray  # Td is the user's, and does not follow from Ng
    lost: BoolArray  # something that counted in its line's verdict cannot be found
    notes: Notes

    def __len__(self) -> int:
        return len(self.line)

    @property
    def aerial(self) -> BoolArray:
        """Which sections hang above the ground."""
        return np.equal(self.installation, AERIAL)

    @property
    def mixed(self) -> BoolArray:
        """Which sections are both aerial and buried."""
        return np.zeros(len(self), dtype=bool) if self.air_height is None else ~np.isnan(self.air_height)

    def laid_as(self, installation: int) -> Sections:
        """With the mixed sections all aerial, or all buried."""
        if self.air_height is None or self.air_ce is None:
            return self
        switched = self.mixed & (self.installation != installation)
        other_ce = self.other_ce
        if other_ce is not None and self.other_air_ce is not None:
            other_ce = np.where(switched, self.other_air_ce, other_ce)
        return replace(
            self,
            installation=np.where(switched, installation, self.installation),
            height=np.where(switched, self.air_height if installation == AERIAL else np.nan, self.height),
            ce=np.where(switched, self.air_ce, self.ce),
            other_ce=other_ce,
        )

    def site(self, rows: Array | slice = slice(None)) -> Site:
        """The conditions of some rows."""
        aerial = self.installation[rows] == AERIAL
        return Site(aerial, self.rho[rows], self.height[rows], self.earth_spacing[rows], self.earth_resistance[rows])

    def of_cable(self, read: Callable[[Cable], object]) -> Array:
        """One property of each row's cable."""
        return np.array([read(cable) for cable in self.catalogue.cables])[self.cable]

    def has_measure(self, measure: Measure) -> BoolArray:
        """Where a protection is in place."""
        return np.array([measure in each for each in self.protections])[self.protection]

    @property
    def hybrid(self) -> BoolArray:
        """Which sections hold both fibres and pairs, and so are judged under two documents."""
        return self.of_cable(lambda cable: cable.hybrid)

    @property
    def has_metal(self) -> BoolArray:
        """Which sections can carry a lightning current."""
        metal_free = self.of_cable(lambda cable: cable.dielectric) | self.has_measure(MEASURES["dielectric"])
        return (self.installation != RADIO) & ~metal_free

    @property
    def metallic(self) -> BoolArray:
        """Which sections carry signals on metal."""
        return self.has_metal & self.of_cable(lambda cable: cable.has_pairs)
