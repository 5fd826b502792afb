"""Measured soil. A tie goes to the higher resistivity, and 2 mS/m is 1 / 0.002 = 500 Ω·m."""

import pytest
from pytest import approx

from keraunic.tests.support.in_memory import layer, network, route, site


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(("unit", "values"), [(0, (100, 500)), (1, (10, 2)), (2, (0.01, 0.002))])
def test_of_two_equally_near_measurements_the_higher_resistivity_counts_in_every_unit(unit, values, order):
    measured = layer([site((100, 50), soil=value) for value in values[::order]])
    built = network([route(0, 200, rho=None)], RHO_ZONES=measured, RHO_ZONES_FIELD="soil", RHO_UNIT=unit)
    assert built.assessment.sections.rho.tolist() == approx([500])
