"""The lightning itself: how often it strikes, how strongly, and from how far it finds a cable.

These formulas give the flash density Ng, the share p(i) of flashes above a current, the distance D from which a flash
reaches a cable, and from Ng and D the number of direct flashes. The documents differ only in the constants of p(i).
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import FloatArray, floats

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

KNEE_KA = 20.0  # the current at which p(i) = 0.01·exp(a − b·i) changes its constants
SLOPES = (0.0117, 0.0346)  # b of p(i) in 1/kA, up to the knee and above it
STROKE_DIVERSION = 3.0  # an aerial cable draws flashes from this many times its height
ARCING_CONSTANTS = {100.0: 0.08, 1000.0: 0.047}  # k of IEC 61663-1 (E.1), by resistivity in Ω·m
DENSITY_FACTORS = (0.012, 0.035)  # c of IEC 61663-1 (E.3), up to the knee and above it


@dataclass(frozen=True)
class CurrentDistribution:
    """The distribution of the peak currents of flashes: p(i) = 0.01·exp(a − b·i), with i in kA."""

    low: float  # the constant a up to 20 kA
    high: float  # the constant a above 20 kA

    def probability(self, current: ArrayLike) -> FloatArray:
        """Return the probability that a flash exceeds `current` [kA].

        K.47 (7); K.25 (A-2); IEC 61663-1 A.1. The last prints 0 at zero current and exceeds 1 just above it, and the
        result here is 1 in both cases.

        >>> ITU_CURRENTS.probability([0, 20]).round(3).tolist()
        [1.0, 0.791]
        """
        i = floats(current)
        exponent = np.where(i <= KNEE_KA, self.low - SLOPES[0] * i, self.high - SLOPES[1] * i)
        return np.where(i <= 0, 1.0, np.minimum(1.0, 0.01 * np.exp(exponent)))

    def protection_factor(self, before: ArrayLike, after: ArrayLike) -> FloatArray:
        """Return the protection factor Kp of changing the failure current from `before` to `after` [kA].

        K.47 (12): p(after) / p(before). It is 1 where no flash did damage before.
        """
        was, now = self.probability(before), self.probability(after)
        return np.divide(now, was, out=np.ones_like(now * was), where=was != 0)


ITU_CURRENTS = CurrentDistribution(4.605, 5.063)
IEC_CURRENTS = CurrentDistribution(4.617, 5.075)


def flash_density(thunderstorm_days: ArrayLike, *, linear: bool = False) -> FloatArray:
    """Return the ground flash density Ng [flashes per km² and year] for these thunderstorm days a year, Td.

    K.47 (6). With `linear`, it follows from Td = 10·Ng instead, as in IEC 61663-2 6.4.

    >>> round(float(flash_density(20)), 1)  # IEC 61663-2, F.2.1.2
    1.7
    """
    days = floats(thunderstorm_days)
    return days / 10 if linear else 0.04 * days**1.25


def thunderstorm_days(density: ArrayLike, *, linear: bool = False) -> FloatArray:
    """Return the thunderstorm days a year for this Ng [flashes per km² and year], as the inverse of `flash_density`."""
    ng = floats(density)
    return 10 * ng if linear else (ng / 0.04) ** 0.8


def arcing_distance(resistivity: ArrayLike) -> FloatArray:
    """Return the distance D [m] within which a flash to ground arcs to a buried cable.

    K.47 (8); IEC 61663-1 (A.3) to (A.5). Resistivity is in ohm metres.

    >>> round(float(arcing_distance(500)), 1)  # IEC 61663-1, A.1
    7.2
    """
    rho = floats(resistivity)
    root = np.sqrt(rho)
    return np.where(rho <= 100, 0.482 * root, np.where(rho >= 1000, 0.283 * root, 2.91 + 0.191 * root))


def striking_distance(height: ArrayLike) -> FloatArray:
    """Return the distance D [m] within which an aerial cable at `height` [m] draws a flash.

    K.47 (9).
    """
    return STROKE_DIVERSION * floats(height)


def direct_flashes(distance: ArrayLike, length: ArrayLike, density: ArrayLike) -> FloatArray:
    """Return the flashes a year to the strip that reaches `distance` to each side of a cable, before Ke, Ce and Kd.

    K.47 (2) and (3); K.25 (A-3) and (A-9); IEC 61663-1 (A.1) and (A.8); IEC 61663-2 (35) and (36). Distance and length
    are in metres, and the density is in flashes per km² and year.

    >>> round(float(direct_flashes(arcing_distance(400), 7000, 4)), 2)  # IEC 61663-2, F.2.1.1
    0.38
    """
    return 2e-6 * floats(distance) * floats(length) * floats(density)  # two sides, and 10⁻⁶ km² in a m²


def between_soils(resistivity: ArrayLike, at_100: float, at_1000: float) -> FloatArray:
    """Return, for any resistivity [Ω·m], a value that the standards print only for 100 and 1,000 Ω·m.

    Ours: the value is linear in √ρ between those two soils, and constant beyond them.
    """
    return floats(np.interp(np.sqrt(floats(resistivity)), np.sqrt([100.0, 1000.0]), [at_100, at_1000]))


def arcing_integral(resistivity: float, least_current: float = 0.0) -> float:
    """Return the mean arcing distance [m] in soil of this resistivity [Ω·m], by integrating over the currents.

    IEC 61663-1 (E.5). A flash of i kA arcs over k·√(ρ·i) m, and that is weighted by the probability density of i. Only
    flashes above `least_current` [kA] count. With the failure current as that limit, this is the integral in (E.4).

    >>> round(arcing_integral(100) / 10, 3)  # (E.6) prints 0.482
    0.488
    """
    # The density has one branch up to the knee and one above it. Substituting i = u² makes the integrand smooth at
    # zero, so that Gauss-Legendre quadrature converges on each branch.
    nodes, weights = np.polynomial.legendre.leggauss(96)
    knee = max(KNEE_KA, least_current)
    # The upper branch has no end, but the density is negligible 1,200 kA further on.
    branches = zip(
        ((least_current, knee), (knee, knee + 1200.0)), (IEC_CURRENTS.low, IEC_CURRENTS.high), SLOPES, DENSITY_FACTORS
    )
    mean_root = 0.0  # the integral of √i times the density
    for limits, a, b, c in branches:
        start, end = np.sqrt(limits)
        u = start + (end - start) * (nodes + 1) / 2  # the nodes, moved from [-1, 1] to this branch
        # di = 2·u·du, and that 2 cancels the half width of the interval by which the weights are scaled.
        mean_root += (end - start) * float(weights @ (u**2 * 0.01 * c * np.exp(a - b * u**2)))
    # Ours: between the two printed soils, interpolate the distance as (A.5) does.
    (wet, k_wet), (dry, k_dry) = ARCING_CONSTANTS.items()
    if wet < resistivity < dry:
        return float(between_soils(resistivity, k_wet * wet**0.5, k_dry * dry**0.5) * mean_root)
    return float((k_wet if resistivity <= wet else k_dry) * resistivity**0.5 * mean_root)
