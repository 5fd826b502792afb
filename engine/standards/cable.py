"""A cable's properties, and the conditions it is laid in."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..arrays import Array, BoolArray, FloatArray

FIBRE, METALLIC, HYBRID = "fibre", "metallic", "hybrid"
BURIED, AERIAL, RADIO, SUBMARINE, MIXED = range(5)
INSTALLATIONS = ("buried", "aerial", "radio", "submarine")
PAPER, PLASTIC = "paper", "plastic"
INSULATION_KV = {PAPER: 1.5, PLASTIC: 5.0}  # K.47 annex A; IEC 61663-2 6.1


@dataclass(frozen=True)
class Cable:
    """One catalogue entry. Unknown numbers are NaN."""

    name: str
    medium: str
    type: str
    sheath_resistance: float = math.nan  # Ω/km
    breakdown_voltage: float = math.nan  # kV
    test_current: float = math.nan  # kA
    connection_current: float = math.nan  # kA
    failure_current: float = math.nan  # kA, overrides the formulas
    sheaths: float = 1
    radius: float = math.nan  # mm
    insulation: str | None = None
    conductors: float = math.nan
    conductor_area: float = math.nan  # mm²
    conductor_resistance: float = math.nan  # Ω/km
    soil_contact: bool = False
    example: bool = False

    @property
    def dielectric(self) -> bool:
        """Whether it is free of metal."""
        return self.type == "A"

    @property
    def shielded(self) -> bool:
        """Whether it has a metal sheath."""
        return self.type in ("shielded", "B", "C")

    @property
    def hybrid(self) -> bool:
        """Whether it holds both fibres and metallic pairs."""
        return self.medium == HYBRID

    @property
    def has_pairs(self) -> bool:
        """Whether it carries signals on metallic conductors."""
        return self.medium != FIBRE

    @property
    def withstand(self) -> float:
        """Ub [kV]: the tested value, else what its insulation implies."""
        if math.isnan(self.breakdown_voltage) and self.has_pairs and self.insulation:
            return INSULATION_KV[self.insulation]
        return self.breakdown_voltage

    @property
    def withstand_is_typical(self) -> bool:
        """Whether a real shielded cable's Ub is only what its insulation implies."""
        return self.shielded and not self.example and math.isnan(self.breakdown_voltage) and self.withstand > 0


@dataclass(frozen=True)
class Catalogue:
    """The cables of a run. Arrays hold a cable as its index here."""

    cables: tuple[Cable, ...]

    def __getitem__(self, index: int) -> Cable:
        return self.cables[index]

    def used(self, indices: Array) -> list[Cable]:
        """The cables that occur among these indices."""
        return [self.cables[index] for index in np.flatnonzero(np.bincount(indices))]


@dataclass(frozen=True)
class Site:
    """Where each of several sections of one cable lies. Unknown values are NaN."""

    aerial: BoolArray
    resistivity: FloatArray  # Ω·m
    height: FloatArray  # m
    earth_spacing: FloatArray  # m; NaN where the sheath is not earthed along the route
    earth_resistance: FloatArray  # Ω

    def __len__(self) -> int:
        return len(self.aerial)

    @property
    def floating(self) -> BoolArray:
        """Aerial, with no earth connections along the sheath."""
        return self.aerial & ~(self.earth_spacing > 0)
