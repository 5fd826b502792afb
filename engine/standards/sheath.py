"""The sheath breakdown current Is, which all four documents derive in the same way."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import FloatArray, fill, floats, positive
from ..notes import Note, Notes
from .cable import Cable, Site
from .lightning import between_soils

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

WAVESHAPE_FACTOR = 8.0
FLOATING_FACTOR = 2000.0  # m
SURGE_IMPEDANCE = 400.0  # Ω
ROD_LENGTH, ROD_RADIUS = 2.4, 0.008  # m, ours
MOST_RODS = 200  # in one earth, ours
CABLE_RADIUS = 10.0  # mm, ours


def breakdown_current(voltage: ArrayLike, resistance: ArrayLike, resistivity: ArrayLike) -> FloatArray:
    """Is [kA] of a buried or earthed sheath, from Ub [kV], R [Ω/km] and ρ [Ω·m].

    K.47 (A-1) and (A-2); K.25 (B-1) and (B-4); IEC 61663-1 (B.1) and (B.4), which take Ub in volts.
    """
    return 1000 * floats(voltage) / (WAVESHAPE_FACTOR * floats(resistance) * np.sqrt(floats(resistivity)))


def floating_breakdown_current(voltage: ArrayLike, resistance: ArrayLike) -> FloatArray:
    """Is [kA] of an aerial sheath that is not earthed. K.25 (B-2); IEC 61663-1 (B.2)."""
    return 1000 * floats(voltage) / (FLOATING_FACTOR * floats(resistance))


def flashover_current(sheath_current: ArrayLike, resistivity: ArrayLike) -> FloatArray:
    """J [kA], the flash that drives Is [kA] through such a sheath. K.25 (B-3); IEC 61663-1 (B.3)."""
    gradient = between_soils(resistivity, 250.0, 500.0)  # kV/m
    return 4 * floats(sheath_current) ** 2 / (floats(resistivity) * gradient / SURGE_IMPEDANCE**2)


def rod_resistance(resistivity: ArrayLike, length: float = ROD_LENGTH, radius: float = ROD_RADIUS) -> FloatArray:
    """Resistance [Ω] of an earth rod. IEC 61663-1 (B.6)."""
    return floats(resistivity) * math.log(2 * length / radius) / (2 * math.pi * length)


def rods_needed(resistance: ArrayLike, resistivity: ArrayLike, most: int = MOST_RODS) -> FloatArray:
    """How many rods bring an earth down to `resistance` [Ω]; infinite beyond the `most`.

    Ours: the rods of (B.6) stand in a row, twice their length apart, and each raises the others' potential as a
    point source would. For n rods that adds ρ·(1/2 + … + 1/n) / (π·spacing) to the resistance of each.

    >>> rods_needed([200, 30], 400).tolist()
    [1.0, 8.0]
    """
    count = np.arange(1, most + 1)
    crowding = (np.cumsum(1 / count) - 1) / (math.pi * 2 * ROD_LENGTH)
    per_resistivity = (rod_resistance(1.0) + crowding) / count
    wanted = floats(resistance) / floats(resistivity)
    rods = np.searchsorted(-per_resistivity, -wanted * (1 + 1e-9)) + 1.0
    return np.where(np.isnan(wanted), np.nan, np.where(rods > most, np.inf, rods))


def effective_resistivity(spacing: ArrayLike, earth: ArrayLike, height: ArrayLike, radius: ArrayLike) -> FloatArray:
    """ρe [Ω·m] of an aerial sheath earthed through `earth` ohms; lengths in metres.

    K.47 (A-3); K.25 (B-5); IEC 61663-1 (B.5).
    """
    logarithm = np.log(2 * floats(height) / floats(radius))
    return math.pi * floats(spacing) * floats(earth) / positive(logarithm)


def lacks_sheath_data(cable: Cable, notes: Notes) -> bool:
    """Whether R or Ub is missing, which is then noted."""
    notes.add(Note.NO_SHEATH_RESISTANCE, math.isnan(cable.sheath_resistance))
    notes.add(Note.NO_BREAKDOWN_VOLTAGE, math.isnan(cable.withstand))
    notes.add(Note.TYPICAL_BREAKDOWN, cable.withstand_is_typical)
    return math.isnan(cable.sheath_resistance) or math.isnan(cable.withstand)


def sheath_current(cable: Cable, site: Site, notes: Notes) -> FloatArray:
    """Is [kA] by the formula that suits each site. Ours: 0 without R or Ub."""
    if lacks_sheath_data(cable, notes):
        return np.zeros(len(site))
    earthed = site.aerial & ~site.floating
    resistivity = site.resistivity
    if earthed.any():
        notes.add(Note.ROD_ASSUMED, earthed & np.isnan(site.earth_resistance))
        notes.add(Note.RADIUS_ASSUMED, earthed & math.isnan(cable.radius))
        earth = fill(site.earth_resistance, rod_resistance(resistivity))
        radius = fill(floats(cable.radius), CABLE_RADIUS) / 1000
        effective = effective_resistivity(site.earth_spacing, earth, site.height, radius)
        resistivity = np.where(earthed, effective, resistivity)
    return np.where(
        site.floating,
        floating_breakdown_current(cable.withstand, cable.sheath_resistance),
        breakdown_current(cable.withstand, cable.sheath_resistance, resistivity),
    )
