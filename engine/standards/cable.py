"""A cable's properties, and the conditions in which it is laid.

The documents' rules for failure currents take one `Cable` and one `Site`, which holds the conditions of many sections
of that cable as arrays.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..arrays import Array, BoolArray, FloatArray

FIBRE, METALLIC, HYBRID = "fibre", "metallic", "hybrid"  # the values of `Cable.medium`
# The codes of installations, which index `INSTALLATIONS`. `MIXED` has no name there: it marks a route that is both
# aerial and buried, until the survey settles each of its sections as one of the two.
BURIED, AERIAL, RADIO, SUBMARINE, MIXED = range(5)
INSTALLATIONS = ("buried", "aerial", "radio", "submarine")
PAPER, PLASTIC = "paper", "plastic"  # the values of `Cable.insulation`
INSULATION_KV = {PAPER: 1.5, PLASTIC: 5.0}  # the usual Ub of each; K.47 annex A, IEC 61663-2 6.1


@dataclass(frozen=True)
class Cable:
    """One type of cable: a row of the catalogue. Unknown numbers are NaN."""

    name: str
    medium: str  # `FIBRE`, `METALLIC` or `HYBRID`
    type: str  # "shielded" or "unshielded" for metallic cable, else a fibre type from "A" to "D"
    sheath_resistance: float = math.nan  # R, in Ω/km
    breakdown_voltage: float = math.nan  # Ub between the sheath and the core, in kV; formulas use `withstand`
    test_current: float = math.nan  # It, which the cable withstands in a test, in kA
    connection_current: float = math.nan  # Ic, which its connections withstand in a test, in kA
    failure_current: float = math.nan  # Ia in kA, if it is known; it replaces the formulas for direct flashes
    sheaths: float = 1  # the number of metal sheaths
    radius: float = math.nan  # the sheath's radius, in mm
    insulation: str | None = None  # `PAPER` or `PLASTIC`; None if unknown
    conductors: float = math.nan  # the number of conductors
    conductor_area: float = math.nan  # Sc, the cross-section of one conductor, in mm²
    conductor_resistance: float = math.nan  # Rc, the resistance of one conductor, in Ω/km
    soil_contact: bool = False  # whether the shield touches the soil all along
    example: bool = False  # whether the values are only examples, which results then note

    @property
    def dielectric(self) -> bool:
        """Whether the cable is free of metal, so that lightning cannot damage it."""
        return self.type == "A"

    @property
    def shielded(self) -> bool:
        """Whether the cable has a metal sheath."""
        return self.type in ("shielded", "B", "C")

    @property
    def hybrid(self) -> bool:
        """Whether the cable holds both fibres and metallic pairs."""
        return self.medium == HYBRID

    @property
    def has_pairs(self) -> bool:
        """Whether the cable carries signals on metallic conductors."""
        return self.medium != FIBRE

    @property
    def withstand(self) -> float:
        """The breakdown voltage Ub [kV]: the catalogue's, else the usual one for the pairs' insulation, else NaN."""
        if math.isnan(self.breakdown_voltage) and self.has_pairs and self.insulation:
            return INSULATION_KV[self.insulation]
        return self.breakdown_voltage

    @property
    def withstand_is_typical(self) -> bool:
        """Whether a shielded cable's Ub is only the usual one for its insulation. An example cable does not count."""
        return self.shielded and not self.example and math.isnan(self.breakdown_voltage) and self.withstand > 0


@dataclass(frozen=True)
class Catalogue:
    """The cables that a run knows. An array refers to a cable by its index here."""

    cables: tuple[Cable, ...]

    def __getitem__(self, index: int) -> Cable:
        return self.cables[index]

    def used(self, indices: Array) -> list[Cable]:
        """Return each cable that occurs among these indices once, in the catalogue's order."""
        return [self.cables[index] for index in np.flatnonzero(np.bincount(indices))]


@dataclass(frozen=True)
class Site:
    """The conditions in which several sections of one cable lie, with one row for each. Unknown values are NaN."""

    aerial: BoolArray  # false for buried cable
    resistivity: FloatArray  # ρ of the soil, in Ω·m
    height: FloatArray  # H of aerial cable above the ground, in m
    earth_spacing: FloatArray  # d between the sheath's earths, in m; NaN where it is not earthed along the route
    earth_resistance: FloatArray  # Rg of one such earth, in Ω; where it is NaN, that of one rod is taken

    def __len__(self) -> int:
        return len(self.aerial)

    @property
    def floating(self) -> BoolArray:
        """Which rows are aerial and have no earths along the sheath."""
        return self.aerial & ~(self.earth_spacing > 0)
