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


def described(kind):
    return kind.b, kind.loss, kind.withstand


def test_a_line_runs_from_an_exchange_to_a_customer():
    """Table D.2 and annex E."""
    values = induced.PointValues()
    (start, exchange), (end, customer) = values.first, values.last
    assert (start, *described(exchange)) == ("TE", 2.8e-6, 1e-3, 1000)
    assert described(values.equipment) == (4.6e-6, 1e-3, 1500)
    assert (end, *described(customer)) == ("TS", 4.6e-6, 6.8e-4, 1500)


def test_a_line_between_buildings_has_customer_equipment_at_both_ends():
    """Table D.2 and annex E."""
    values = induced.PointValues(between_buildings=True)
    ends = [(name, *described(kind)) for name, kind in (values.first, values.last)]
    assert ends == [("TS", 9.6e-6, 6.8e-4, 1000)] * 2


def test_the_operators_losses_replace_those_of_annex_e():
    values = induced.PointValues(loss_te=0.01, loss_tm=0.02, loss_ts=0.03, loss_joint=0.04, loss_t3=0.05)
    found = [described(kind) for kind in (values.first[1], values.equipment, values.last[1])]
    assert found == [(2.8e-6, 0.01, 1000), (4.6e-6, 0.02, 1500), (4.6e-6, 0.03, 1500)]
    assert [values.joint_loss(name, named=True) for name in ("T1", "T3")] == [0.04, 0.05]
    assert values.joint_loss("T1", named=False) == 0.05


def test_the_operators_withstand_voltages_give_b():
    """(D.1), with the least constants of table D.1."""
    values = induced.PointValues(withstand_te=2000, withstand_tm=3000, withstand_ts=500)
    assert described(values.first[1]) == approx((0.70 / 2000**1.8, 1e-3, 2000))
    assert described(values.equipment) == approx((2.41 / 3000**1.8, 1e-3, 3000))
    assert described(values.last[1]) == approx((2.41 / 500**1.8, 6.8e-4, 500))


def test_a_cables_own_withstand_counts_at_a_joint_only_if_it_is_lower():
    """(D.1) below the 5,000 V of plastic, and table D.2 from there on."""
    found = [induced.joint_side(2.7e-3, paper=False, withstand=volts).b for volts in (3000, 5000, 8000)]
    assert found == approx([2.41 / 3000**1.8, 5.3e-7, 5.3e-7])
