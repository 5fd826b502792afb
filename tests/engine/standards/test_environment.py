"""Thresholds between classes are ours, and typed from docs/method.md."""

import numpy as np
import pytest
from pytest import approx

from keraunic.engine.standards import environment
from keraunic.tests.support.inputs import IEC_1, IEC_2, K25, K47


def factors(document, occupancy, floors, *, aerial=True, hilltop=False, **method):
    occupancy, floors = np.array(occupancy), np.array(floors)
    size = len(floors)
    around = environment.Surroundings.at(occupancy, floors, np.full(size, 6.0), np.full(size, hilltop))
    return around.factors(np.full(size, document), np.full(size, aerial), **method)


def test_classes_of_surroundings():
    occupancy = np.array([0.24, 0.24, 0.25, 0.25, 1, 1])
    floors = np.array([9, 9, 2.4, 2.5, 6.5, 6.6])
    found = environment.environment(occupancy, floors, np.array([False, True, True, False, False, False]))
    names = [environment.ENVIRONMENTS[each] for each in found]
    assert names == ["rural", "hilltop", "suburban", "urban", "urban", "urban_tall"]


@pytest.mark.parametrize(
    ("document", "full"),
    [(K47, [0.5, 0.1, 0]), (IEC_2, [0.5, 0.1, 0]), (K25, [0.5, 0.1, 0.01]), (IEC_1, [1, 1, 1])],
)
def test_graded_ke(document, full):
    """IEC 61663-2 annex G; K.25 appendix III."""
    assert factors(document, [1, 1, 1], [2, 4, 8])[0] == approx(full)
    assert factors(document, [0.4] * 3, [2, 4, 8])[0] == approx([0.6 + 0.4 * each for each in full])


def test_binary_ke():
    """K.47 5.4.3."""
    assert factors(K47, [0.5, 0.49, 0.5], [2.5, 2.5, 2.4], binary=True)[0].tolist() == [0, 1, 1]
    assert factors(IEC_1, [1], [8], binary=True)[0].tolist() == [1]


def test_buildings_shelter_aerial_cable_where_there_is_no_ke():
    """IEC 61663-1 A.2. Two floors reach the cable's 6 m."""
    assert factors(IEC_1, [0.5, 0.5, 0.49], [2, 1.9, 2])[1].tolist() == [0.25, 0.5, 1]
    assert factors(IEC_1, [1], [2], aerial=False)[1].tolist() == [1]
    assert factors(K47, [1], [2])[1].tolist() == [1]


@pytest.mark.parametrize(
    ("document", "in_air", "in_soil"),
    [(K47, [1, 2], [1, 2]), (K25, [2, 1], [2, 1]), (IEC_2, [1, 2], [1, 1]), (IEC_1, [1, 2], [1, 1])],
)
def test_ke_and_ce_of_a_hilltop(document, in_air, in_soil):
    """K.47 7.1; K.25 appendix III; IEC 61663-1 A.2; IEC 61663-2 6.4."""
    assert np.ravel(factors(document, [0], [0], hilltop=True)).tolist() == in_air
    assert np.ravel(factors(document, [0], [0], hilltop=True, aerial=False)).tolist() == in_soil


def test_buried_cable_takes_ce_only_on_a_k47_hilltop():
    ce, document = np.array([2, 0.5, 2, 2, 0.5]), np.array([K47, K47, K25, IEC_2, IEC_2])
    aerial = np.array([False, False, False, False, True])
    assert environment.applicable_coefficient(ce, document, aerial).tolist() == [2, 1, 1, 1, 0.5]
