"""The lengths, cross-sections and earth resistances of protective installations.

The formulas size SPDs and their bonding, protected entries, and the earth that SPDs on a shield need. Equation and
clause numbers refer to IEC 61663-2 unless another document is named.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..arrays import FloatArray, fill, floats, positive

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

CURRENT_DENSITY = 8.0  # kA/mm² at which a conductor is damaged, in (C.1), (41) and (42)
INDUCED_CURRENT = 4.0  # A that a surge induces in each conductor, table D.3
MOST_SPDS = 50  # annex B counts no more SPDs than these at one point
SURGE_SPEED = 200.0  # m/µs at which a surge travels along the cable, in (40)
SINGLE_BONDING_AREA = 1.2  # mm², the least cross-section where a single conductor bonds the SPDs; 7.2.2


def conductor_current(area: ArrayLike) -> FloatArray:
    """Return the current [kA] that damages a conductor whose cross-section is `area` [mm²].

    Equation (C.1).
    """
    return CURRENT_DENSITY * floats(area)


def bonding_area(current: float) -> float:
    """Return the least cross-section [mm²] of the conductor that bonds SPDs which carry `current` [kA].

    Equations (41) and (42).
    """
    return current / CURRENT_DENSITY


def spd_reach(withstand: float, sparkover: float = 0.5, front_time: float = 1.0) -> float:
    """Return the length [m] of cable that an SPD protects.

    Equation (40). `withstand` is the cable's Ub and `sparkover` the SPD's sparkover voltage, both in kV. The surge's
    front time is in µs.

    >>> round(spd_reach(1.5))  # F.2.1.2
    67
    """
    return max(withstand - sparkover, 0.0) * front_time / (2 * withstand) * SURGE_SPEED


def protected_lengths(resistivity: ArrayLike) -> tuple[FloatArray, FloatArray]:
    """Return the least and the greatest length [m] of a protected entry: 2.5√ρ and 8√ρ, with ρ in Ω·m.

    Equation (43); K.47 (13).

    >>> float(protected_lengths(900)[0])  # F.2.1.3
    75.0
    """
    root = np.sqrt(floats(resistivity))
    return 2.5 * root, 8 * root


def short_entry_factor(factor: ArrayLike, length: ArrayLike, resistivity: ArrayLike) -> FloatArray:
    """Return Kp of a protected entry that is `length` metres long, and whose Kp at full length is `factor`.

    Equation (44) raises Kp by the ratio of the full length lp to the real one. Ours: lp is 2.5√ρ, with ρ in Ω·m. An
    entry under half of that, which 7.3 forbids, earns nothing and has Kp = 1.
    """
    share = floats(length) / protected_lengths(resistivity)[0]
    raised = np.minimum(floats(factor) / np.clip(share, 0.5, 1.0), 1.0)
    return np.where(share < 0.5, 1.0, raised)


def electrode_lengths(length: float, resistivity: float) -> tuple[float, float]:
    """Return the total length [m] of vertical electrodes, and that of horizontal ones, that makes up for a short entry.

    Equations (45) and (46). Either kind is enough alone. The entry's length is in metres, and the resistivity in Ω·m.
    """
    missing = max(float(protected_lengths(resistivity)[0]) - length, 0.0)
    return 0.5 * missing, missing


def shield_area(length: float, material_resistivity: float, current: float, withstand: float) -> float:
    """Return the least cross-section [mm²] of the shield or tube of a protected entry.

    Equation (47).

    Args:
        length: The entry's length, in metres.
        material_resistivity: The resistivity of the shield's metal, in Ω·mm²/m.
        current: The current in the shield, in kA.
        withstand: The breakdown voltage of the cable's covering, in kV.
    """
    return length * material_resistivity * current / withstand


def injected_current(spds: ArrayLike) -> FloatArray:
    """Return the current [A] that this number of SPDs at one point puts into the shield.

    Equation (B.1).
    """
    return np.minimum(floats(spds), MOST_SPDS) * INDUCED_CURRENT


def shared_resistance(shield: ArrayLike, conductor: ArrayLike, spds: ArrayLike) -> FloatArray:
    """Return the resistance of a shield in parallel with the conductors that have SPDs at both its ends.

    This is Ri in (B.2). `conductor` is the resistance of one conductor, in the unit of `shield`. At most 50 conductors
    count, as in F.2.1.2. A shield of infinite resistance stands for none, and stays infinite.

    >>> round(float(shared_resistance(5, 88, 200)), 2)  # F.2.1.2: 5 × 1.76 / 6.76
    1.3
    """
    ohms = floats(shield)
    # The current in the conductors, as a multiple of that in the shield.
    relief = np.minimum(floats(spds), MOST_SPDS) * np.where(ohms < np.inf, ohms, 0.0) / positive(floats(conductor))
    return ohms / (1 + fill(relief, 0.0))


def shield_voltage(resistance: ArrayLike, spds: ArrayLike) -> FloatArray:
    """Return the voltage [V] that the current from this number of SPDs drops along `resistance` [Ω].

    This is Uk in (39).

    >>> round(float(shield_voltage(5 * 1.76 / 6.76 * 5.5, 200)) / 1000, 2)  # F.2.1.2
    1.43
    """
    return floats(resistance) * injected_current(spds)


def shield_earth_resistance(path_resistance: ArrayLike, breakdown: ArrayLike, spds: ArrayLike) -> FloatArray:
    """Return the highest resistance [Ω] that the shield's earth at the SPDs may have; infinite if no earth is needed.

    Equation (B.4). The earth must take whatever the SPDs inject above the shield's breakdown current.

    Args:
        path_resistance: The resistance Rt from the SPDs along the shield to earth, in Ω.
        breakdown: The sheath breakdown current Is, in A and not in kA.
        spds: The number of conductors that have an SPD.
    """
    excess = injected_current(spds) - floats(breakdown)
    return np.where(excess > 0, floats(path_resistance) * floats(breakdown) / positive(excess), np.inf)


def double_shield(resistance: float, breakdown: float, second: float) -> tuple[float, float]:
    """Return the resistance Ri [Ω/km] and the breakdown current Is to use for a cable that has a second shield.

    Annex B puts them into (B.2) and (B.4). `resistance` and `second` are the two shields' resistances in Ω/km.
    `breakdown` is Is with the first shield alone, and the new Is has its unit.
    """
    share = second / (resistance + second)
    return resistance * share, breakdown * share
