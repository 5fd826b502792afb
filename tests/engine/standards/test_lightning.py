import math

import numpy as np
import pytest
from pytest import approx

from keraunic.engine.standards import lightning
from keraunic.tests.support.by_hand import p_iec, p_itu


def test_probability_on_both_sides_of_the_knee():
    """K.47 (7); IEC 61663-1 A.1."""
    currents = [0.5, 10, 19.5, 20, 20.5, 80]
    assert lightning.ITU_CURRENTS.probability(currents) == approx([p_itu(each) for each in currents])
    assert lightning.IEC_CURRENTS.probability(currents) == approx([p_iec(each) for each in currents])
    assert lightning.ITU_CURRENTS.probability(0) == 1


def test_kp_of_a_higher_failure_current():
    """The three cases of K.47 (12). A cable that never fails gains nothing."""
    exponents = [0.0117 * (5 - 15), 0.0346 * (30 - 50), 5.063 - 4.605 + 0.0117 * 10 - 0.0346 * 40, 0]
    found = lightning.ITU_CURRENTS.protection_factor([5, 30, 10, math.inf], [15, 50, 40, math.inf])
    assert found == approx(np.exp(exponents))
    assert lightning.ITU_CURRENTS.protection_factor(0, 30) == approx(p_itu(30))


def test_thunderstorm_days_and_flash_density():
    """K.47 (6), where 16^1.25 = 32; IEC 61663-2 6.4."""
    assert (lightning.flash_density(16), lightning.thunderstorm_days(1.28)) == approx((1.28, 16))
    assert (lightning.flash_density(30, linear=True), lightning.thunderstorm_days(3, linear=True)) == approx((3, 30))


def test_distances_and_flashes():
    """K.47 (8), (9) and (2)."""
    between = [2.91 + 0.191 * math.sqrt(rho) for rho in (100.5, 999.5)]
    assert lightning.arcing_distance([25, 100.5, 999.5, 2500]) == approx([0.482 * 5, *between, 0.283 * 50])
    assert lightning.striking_distance(7) == 21
    assert lightning.direct_flashes(21, 3000, 4) == approx(2 * 4 * 3 * 21e-3)


@pytest.mark.parametrize(
    ("rho", "scale"),
    [(25, 0.08 * 5), (2500, 0.047 * 50), (400, 0.8 + (0.047 * 1000**0.5 - 0.8) * 10 / (1000**0.5 - 10))],
)
def test_mean_arcing_distance_by_the_midpoint_rule(rho, scale):
    """IEC 61663-1 (E.1), (E.3) and (E.5). Between the printed soils it is linear in √ρ."""
    i = (np.arange(30_000) + 0.5) * 0.02
    density = 0.01 * np.where(i <= 20, 0.012 * np.exp(4.617 - 0.0117 * i), 0.035 * np.exp(5.075 - 0.0346 * i))
    assert lightning.arcing_integral(rho) == approx(scale * (np.sqrt(i) * density).sum() * 0.02, rel=1e-5)
