"""Lengths, cross-sections and earth resistances of protective installations, by IEC 61663-2."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..arrays import FloatArray, floats, positive

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

CURRENT_DENSITY = 8.0  # kA/mm²
INDUCED_CURRENT = 4.0  # A in each conductor, table D.3
MOST_SPDS = 50  # annex B counts no more than these
SURGE_SPEED = 200.0  # m/µs
SINGLE_BONDING_AREA = 1.2  # mm², 7.2.2


def conductor_current(area: ArrayLike) -> FloatArray:
    """The current [kA] that damages a conductor of `area` mm². (C.1)."""
    return CURRENT_DENSITY * floats(area)


def bonding_area(current: float) -> float:
    """Least cross-section [mm²] of a conductor that bonds SPDs carrying `current` [kA]. (41) and (42)."""
    return current / CURRENT_DENSITY


def spd_reach(withstand: float, sparkover: float = 0.5, front_time: float = 1.0) -> float:
    """Length [m] of cable that an SPD protects; voltages in kV, front time in µs. (40).

    >>> round(spd_reach(1.5))  # F.2.1.2
    67
    """
    return max(withstand - sparkover, 0.0) * front_time / (2 * withstand) * SURGE_SPEED


def protected_lengths(resistivity: ArrayLike) -> tuple[FloatArray, FloatArray]:
    """Least and greatest length [m] of a protected entry. (43); K.47 (13).

    >>> float(protected_lengths(900)[0])  # F.2.1.3
    75.0
    """
    root = np.sqrt(floats(resistivity))
    return 2.5 * root, 8 * root


def short_entry_factor(factor: ArrayLike, length: ArrayLike, resistivity: ArrayLike) -> FloatArray:
    """Kp of a protected entry that is only `length` metres long. (44).

    Ours: lp is 2.5√ρ. Under half of that, which 7.3 forbids, earns nothing.
    """
    share = floats(length) / protected_lengths(resistivity)[0]
    raised = np.minimum(floats(factor) / np.clip(share, 0.5, 1.0), 1.0)
    return np.where(share < 0.5, 1.0, raised)


def electrode_lengths(length: float, resistivity: float) -> tuple[float, float]:
    """Total vertical, or horizontal, electrode [m] that makes up for a short entry. (45) and (46)."""
    missing = max(float(protected_lengths(resistivity)[0]) - length, 0.0)
    return 0.5 * missing, missing


def shield_area(length: float, material_resistivity: float, current: float, withstand: float) -> float:
    """Least cross-section [mm²] of a shield or tube, from m, Ω·mm²/m, kA and the covering's kV. (47)."""
    return length * material_resistivity * current / withstand


def injected_current(spds: ArrayLike) -> FloatArray:
    """The current [A] that SPDs at one point put into the shield. (B.1)."""
    return np.minimum(floats(spds), MOST_SPDS) * INDUCED_CURRENT


def shield_voltage(resistance: ArrayLike, spds: ArrayLike) -> FloatArray:
    """The voltage [V] that this current drops along `resistance` [Ω]: Uk in (39).

    >>> round(float(shield_voltage(5 * 1.76 / 6.76 * 5.5, 200)) / 1000, 2)  # F.2.1.2
    1.43
    """
    return floats(resistance) * injected_current(spds)


def shield_earth_resistance(path_resistance: ArrayLike, breakdown: ArrayLike, spds: ArrayLike) -> FloatArray:
    """Largest resistance [Ω] of the shield's earth, from Rt [Ω] and Is [A]; infinite if none is needed. (B.4)."""
    excess = injected_current(spds) - floats(breakdown)
    return np.where(excess > 0, floats(path_resistance) * floats(breakdown) / positive(excess), np.inf)


def double_shield(resistance: float, breakdown: float, second: float) -> tuple[float, float]:
    """Ri and Is as annex B replaces them where a second shield of `second` Ω/km is added."""
    share = second / (resistance + second)
    return resistance * share, breakdown * share
