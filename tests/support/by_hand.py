"""The few formulas that tests work out for themselves, typed from the standards."""

import math

# K.47 (3) and (8): one kilometre of unshielded buried cable at Ng 4 and ρ 400
BURIED_KM = 2 * (2.91 + 0.191 * 20) * 1000 * 4 * 2.5e-6
# K.47 (2) and (9): the same at a height of 6 m
AERIAL_KM = 2 * 18 * 1000 * 4e-6
# IEC 61663-2 (D.8): Td·√ρ at Ng 4 and ρ 400, where Ng = 0.04·Td^1.25
TD_ROOT_RHO = (4 / 0.04) ** 0.8 * 20


def ks(ohms_per_km):
    """IEC 61663-2 (1): the shielding factor."""
    return 1 / (1 + 46 / ohms_per_km)


def mast_flashes(height, ng=4):
    """K.47 (4) and (5): the flashes a year to a mast, which collects them from three times its height around it."""
    return ng * 9 * math.pi * height**2 * 1e-6


def p_itu(current):
    """K.47 (7)."""
    return 0.01 * math.exp(4.605 - 0.0117 * current if current <= 20 else 5.063 - 0.0346 * current)


def p_iec(current):
    """IEC 61663-1 A.1."""
    return min(1, 0.01 * math.exp(4.617 - 0.0117 * current if current <= 20 else 5.075 - 0.0346 * current))
