"""Clauses and tables are those of IEC 61663-2."""

import math

import pytest
from pytest import approx

from keraunic.engine.standards import induced


def test_constants_of_table_d_1():
    assert induced.EXCHANGE_CONSTANTS == (0.70, 1.94, 2.87)
    assert induced.TERMINATION_CONSTANTS == (2.41, 3.11, 4.06)


def test_b_loss_and_withstand_of_each_point():
    """Table D.2 and annex E."""
    joints = [induced.joint_side(2.7e-3, paper=each) for each in (True, False)]
    kinds = [induced.EXCHANGE, induced.EQUIPMENT, induced.CUSTOMER, induced.BUILDING, *joints]
    assert [each.b for each in kinds] == [2.8e-6, 4.6e-6, 4.6e-6, 9.6e-6, 4.6e-6, 5.3e-7]
    assert [each.loss for each in kinds] == [1e-3, 1e-3, 6.8e-4, 6.8e-4, 2.7e-3, 2.7e-3]
    assert [each.withstand for each in kinds] == [1000, 1500, 1500, 1000, 1500, 5000]


@pytest.mark.parametrize(
    ("near", "far", "expected"),
    [
        ("paper", "plastic", ("T1", 2.7e-3, True)),
        ("paper", "plastic aerial", ("T2a", 2.7e-3, True)),
        ("plastic", "plastic aerial", ("T2p", 2.7e-3, True)),
        ("plastic", "plastic bare", ("T3", 2.1e-3, True)),
        ("paper aerial", "plastic aerial", ("T1", 2.7e-3, False)),
        ("paper aerial", "plastic", ("T2a", 2.7e-3, False)),
        ("paper aerial", "paper", ("T2a", 2.7e-3, False)),
        ("paper", "plastic bare", ("T3", 2.7e-3, False)),
    ],
)
def test_a_joint_has_one_name_from_either_side(near, far, expected):
    """Clause 3.34 and annex E; the closest name is ours."""
    one, other = (induced.JointSide("paper" in each, "aerial" in each, "bare" not in each) for each in (near, far))
    name, named = induced.joint(one, other)
    assert induced.joint(other, one) == (name, named)
    assert (name, induced.PointValues().joint_loss(name, named=named), named) == expected


def test_shielding_factors():
    """(1) and clause 5.3."""
    assert induced.shielding_factor([46, 4]) == approx([0.5, 0.08])
    seen = induced.shielding_seen_unshielded([0.1, 0.1, 0.7, 0.1], [True, False, False, False], [0, 1, 1, 0])
    assert seen.tolist() == [0.1, 0.5, 0.7, 1]


def test_conventional_length_and_exposure():
    """(2) with table 1, and (D.8)."""
    assert induced.conventional_length(1000, 0.5, 0.1, [True, False]) == approx([50, 25])
    assert induced.exposure(30, 400, 50) == approx(30 * 20 * 50)


def test_the_shields_voltage_eats_into_the_withstand():
    """(D.1) and (39)."""
    assert induced.damage_coefficient(0.7, 1000) == approx(0.7 / 1000**1.8)
    found = induced.damage_coefficient(2.41, 1500, [500, 1499.5, 1500, 1600])
    assert found == approx([2.41 / 1000**1.8, 2.41 / 0.5**1.8, math.inf, math.inf])


def test_kp_of_an_spd_by_clause_7_2_2():
    assert induced.SPD_FACTOR == 0.01
