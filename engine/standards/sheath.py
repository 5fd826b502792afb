"""The sheath breakdown current Is, and the earths on which it depends.

A current in a cable's metal sheath drops a voltage along it. At the current Is, that voltage reaches Ub and breaks down
the insulation between the sheath and the core. The documents share these formulas, except that `iec61663_2` has its own
for entries. `sheath_current` picks the formula for a sheath that is buried, aerial and earthed, or *floating*: aerial
and not earthed.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import FloatArray, arange, cumsum, fill, floats, positive
from ..notes import Note, Notes
from .cable import Cable, Site
from .lightning import between_soils

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

WAVESHAPE_FACTOR = 8.0  # the 8 in Is = Ub / (8·R·√ρ)
FLOATING_FACTOR = 2000.0  # m; takes the place of 8·√ρ for a floating sheath
SURGE_IMPEDANCE = 400.0  # Ω, in the formula for J
ROD_LENGTH, ROD_RADIUS = 2.4, 0.008  # the size of an earth rod in metres; ours
MOST_RODS = 200  # the most rods that one earth may have; ours
CABLE_RADIUS = 10.0  # mm, for a cable whose radius the catalogue lacks; ours


def breakdown_current(voltage: ArrayLike, resistance: ArrayLike, resistivity: ArrayLike) -> FloatArray:
    """Return Is [kA] of a buried or an earthed aerial sheath, from Ub [kV], its resistance R [Ω/km] and ρ [Ω·m].

    K.47 (A-1) and (A-2); K.25 (B-1) and (B-4); IEC 61663-1 (B.1) and (B.4). They take Ub in volts, hence the factor of
    1,000. For an aerial sheath, give the `effective_resistivity` as ρ.
    """
    return 1000 * floats(voltage) / (WAVESHAPE_FACTOR * floats(resistance) * np.sqrt(floats(resistivity)))


def floating_breakdown_current(voltage: ArrayLike, resistance: ArrayLike) -> FloatArray:
    """Return Is [kA] of an aerial sheath that is not earthed, from Ub [kV] and its resistance R [Ω/km].

    K.25 (B-2); IEC 61663-1 (B.2).
    """
    return 1000 * floats(voltage) / (FLOATING_FACTOR * floats(resistance))


def flashover_current(sheath_current: ArrayLike, resistivity: ArrayLike) -> FloatArray:
    """Return J [kA], the flash that drives Is [kA] through an aerial sheath that is not earthed.

    K.25 (B-3); IEC 61663-1 (B.3). Resistivity is in ohm metres.
    """
    gradient = between_soils(resistivity, 250.0, 500.0)  # E0, the field at which the soil breaks down, in kV/m
    return 4 * floats(sheath_current) ** 2 / (floats(resistivity) * gradient / SURGE_IMPEDANCE**2)


def rod_resistance(resistivity: ArrayLike, length: float = ROD_LENGTH, radius: float = ROD_RADIUS) -> FloatArray:
    """Return the resistance [Ω] of one earth rod in soil of this resistivity [Ω·m].

    IEC 61663-1 (B.6). The rod's length and radius are in metres.
    """
    return floats(resistivity) * math.log(2 * length / radius) / (2 * math.pi * length)


def rods_needed(resistance: ArrayLike, resistivity: ArrayLike, most: int = MOST_RODS) -> FloatArray:
    """Return how many rods bring an earth down to `resistance` [Ω] in soil of this resistivity [Ω·m].

    The result is infinite if `most` rods are not enough, and NaN if an input is unknown.

    Ours: the rods of IEC 61663-1 (B.6) stand in a row, twice their length apart, and each raises the others' potential
    as a point source would. For n rods, that adds ρ·(1/2 + … + 1/n) / (π·spacing) to the resistance of each.

    >>> rods_needed([200, 30], 400).tolist()
    [1.0, 8.0]
    """
    # An earth's resistance is proportional to ρ, so one table for ρ = 1 and 1 to `most` rods serves every soil.
    count = arange(1, most + 1)
    crowding = (cumsum(1 / count) - 1) / (math.pi * 2 * ROD_LENGTH)
    per_resistivity = (rod_resistance(1.0) + crowding) / count
    wanted = floats(resistance) / floats(resistivity)
    # The table falls, so both sides are negated for the binary search. The last factor allows for rounding.
    rods = np.searchsorted(-per_resistivity, -wanted * (1 + 1e-9)) + 1.0
    return np.where(np.isnan(wanted), np.nan, np.where(rods > most, np.inf, rods))


def effective_resistivity(spacing: ArrayLike, earth: ArrayLike, height: ArrayLike, radius: ArrayLike) -> FloatArray:
    """Return the effective resistivity ρe [Ω·m], which takes the place of ρ for an aerial sheath that is earthed.

    K.47 (A-3); K.25 (B-5); IEC 61663-1 (B.5). `earth` is the resistance of one earth in Ω. The spacing of the earths,
    and the cable's height and radius, are all in metres.
    """
    logarithm = np.log(2 * floats(height) / floats(radius))
    return math.pi * floats(spacing) * floats(earth) / positive(logarithm)


def lacks_sheath_data(cable: Cable, notes: Notes) -> bool:
    """Return whether the cable lacks its sheath resistance R or its Ub, and note whatever is missing or assumed."""
    notes.add(Note.NO_SHEATH_RESISTANCE, math.isnan(cable.sheath_resistance))
    notes.add(Note.NO_BREAKDOWN_VOLTAGE, math.isnan(cable.withstand))
    notes.add(Note.TYPICAL_BREAKDOWN, cable.withstand_is_typical)
    return math.isnan(cable.sheath_resistance) or math.isnan(cable.withstand)


def sheath_current(cable: Cable, site: Site, notes: Notes) -> FloatArray:
    """Return Is [kA] for each row, by the formula for a buried, an earthed aerial or a floating sheath.

    Ours: the result is 0 if the cable lacks R or Ub. An earth of unknown resistance counts as one rod, and an unknown
    radius as `CABLE_RADIUS`.
    """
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
