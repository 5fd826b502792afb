"""The values that the standards print, each with the reason for its tolerance. `algorithms` draws annex F."""

import math

import numpy as np
import pytest
from pytest import approx

from keraunic.engine.standards import environment, iec61663_2, induced, lightning, losses, shield_wires, sizing

TWO_DIGITS = 0.005
READ_FROM_CURVES = 0.011  # K.25 gives no formula for its tables; the one for one wire misses them by as much
DISTANCES, RADII = (0.15, 0.25, 0.5, 1.0), (0.002, 0.003, 0.005, 0.008, 0.012)
ONE_WIRE = {
    0.01: ".61 .59 .56 .52 .48  .60 .58 .55 .52 .49  .59 .57 .54 .51 .49  .57 .56 .53 .51 .49",  # table I.1
    0.02: ".68 .65 .62 .59 .55  .65 .63 .60 .57 .54  .63 .61 .59 .56 .54  .61 .60 .58 .55 .53",  # table I.2
}
TWO_WIRES = ".38 .36 .34 .33  .38 .35 .34 .33  .37 .35 .34 .33  .37 .35 .34 .33"  # table I.3


def printed(text):
    return [float(each) for each in text.split()]


def on_circle(count, distance, degrees_apart):
    return shield_wires.any_wires(shield_wires.on_circle(count, distance, degrees_apart), 0.01, 0.005)


def test_arcing_distance():
    assert lightning.arcing_distance(500) == approx(7.2, abs=0.05)  # IEC 61663-1 A.1, to one decimal


@pytest.mark.parametrize(("rho", "ratio"), [(100, 0.482), (1000, 0.283)])
def test_annex_e_integral(rho, ratio):
    """IEC 61663-1 (E.6). Its own integral is 1.3 % above the printed constants."""
    assert lightning.arcing_distance(rho) / rho**0.5 == approx(ratio)
    assert lightning.arcing_integral(rho) / rho**0.5 == approx(ratio * 1.013, rel=0.002)


def test_annex_e_integral_above_a_failure_current():
    """(E.4), by the trapezoid rule."""
    current = np.linspace(30, 900, 200_001)
    density = 0.08 * np.sqrt(100 * current) * 0.01 * 0.035 * np.exp(5.075 - 0.0346 * current)
    assert lightning.arcing_integral(100, 30) == approx((density[1:] + density[:-1]).sum() / 2 * 870 / 200_000)


@pytest.mark.parametrize(("rho", "ratio", "tolerance"), [(100, 3, 0.5), (1000, 1.7, 0.05)])
def test_aerial_over_buried_strip(rho, ratio, tolerance):
    """K.47 7.3, to its last printed digit."""
    assert lightning.striking_distance(5) / lightning.arcing_distance(rho) == approx(ratio, abs=tolerance)


def test_no_probability_exceeds_one():
    """IEC 61663-1 A.1 prints 0 at zero current, and gives 1.012 just above."""
    assert lightning.IEC_CURRENTS.probability([0, 0.001]).tolist() == [1, 1]


def test_annex_c_shield_wires():
    assert shield_wires.one_wire(0.2, 0.02, 0.004) == approx(0.63, abs=TWO_DIGITS)
    assert shield_wires.two_wires(0.4, (0.5, 0.3), 0.02, 0.004) == approx(0.45, abs=TWO_DIGITS)


@pytest.mark.parametrize("sheath", ONE_WIRE)
def test_k25_one_wire(sheath):
    cases = [(distance, radius) for distance in DISTANCES for radius in RADII]
    found = [shield_wires.any_wires([(0, distance)], sheath, radius) for distance, radius in cases]
    assert found == approx(printed(ONE_WIRE[sheath]), abs=READ_FROM_CURVES)
    assert found == approx([math.log(x / s) / math.log(x**2 / (s * sheath)) for x, s in cases])  # (I-1)


def test_k25_several_wires():
    two = [on_circle(2, distance, 2 * angle) for distance in DISTANCES for angle in (30, 45, 60, 90)]
    assert two == approx(printed(TWO_WIRES), abs=READ_FROM_CURVES)
    assert [on_circle(3, 0.25, angle) for angle in (30, 60, 90, 120)] == approx(
        printed(".33 .26 .23 .22"), abs=READ_FROM_CURVES
    )
    assert [on_circle(n, 0.25, 360 / n) for n in (4, 6, 8)] == approx(printed(".16 .09 .06"), abs=READ_FROM_CURVES)


@pytest.mark.parametrize(("frequency", "hours"), [(0.1, 88), (0.2, 44), (0.3, 30), (0.4, 22), (0.5, 18), (1, 9)])
def test_outage_times(frequency, hours):
    """IEC 61663-1 table F.1, at a risk of 0.001. It rounds up to whole hours."""
    within = [losses.tolerable_frequency(1e-3, losses.loss_per_damage(each)) for each in (hours, hours - 1)]
    assert within[0] <= frequency <= within[1]


def test_annex_g():
    assert environment.graded_factor([0.5, 0.25], 0.5) == approx([0.75, 0.88], abs=TWO_DIGITS + 1e-9)


def test_f_2_1_2_shield_drop_and_protected_length():
    """Fifty conductors of 88 Ω/km lie beside 5.5 km of 5 Ω/km shield. Both results are rounded in print."""
    assert sizing.shield_voltage(iec61663_2.shared_resistance(5, 88, 50) * 5.5, 50) == approx(1430, abs=5)
    assert sizing.spd_reach(1.5) == approx(67, abs=0.5)


def test_f_2_1_3_at_formula_level():
    """The far side of T2a, as printed: b for paper, the first two runs only, and table 2's rounded Ks."""
    length = induced.conventional_length([3000, 2000], 1, [0.02, 0.1], [False, True]).sum()
    assert 4.6e-6 * induced.exposure(20, 400, length) == approx(0.42, abs=TWO_DIGITS)
    resistance = iec61663_2.shared_resistance([1, 5], 88, 100) @ [3.5, 2.5]
    assert iec61663_2.breakdown_current(1.5, resistance) == approx(0.426, rel=0.005)  # from 0.47 and 0.75 Ω/km
    assert sizing.protected_lengths(900)[0] == 75


@pytest.mark.parametrize(
    ("kind", "b"),
    [
        (induced.EXCHANGE, 2.8e-6),
        (induced.CUSTOMER, 4.6e-6),
        (induced.BUILDING, 9.6e-6),
        (induced.joint_side(1, paper=False), 5.3e-7),
    ],
)
def test_table_d_2_follows_from_d_1(kind, b):
    assert (kind.b, induced.damage_coefficient(kind.a, kind.withstand)) == (b, approx(b, rel=0.01))  # two digits


@pytest.mark.parametrize(
    ("near", "far", "name", "loss"),
    [
        ("paper buried shielded", "plastic buried shielded", "T1", 2.7e-3),
        ("paper buried shielded", "plastic aerial shielded", "T2a", 2.7e-3),
        ("plastic buried shielded", "plastic aerial shielded", "T2p", 2.7e-3),
        ("plastic aerial shielded", "plastic aerial bare", "T3", 2.1e-3),
        ("paper buried shielded", "plastic aerial bare", "T3", 2.7e-3),
    ],
)
def test_joints_are_named_by_clause_3_34(near, far, name, loss):
    runs = (induced.JointSide("paper" in each, "aerial" in each, "shielded" in each) for each in (near, far))
    found, named = induced.joint(*runs)
    assert (found, induced.PointValues().joint_loss(found, named=named)) == (name, loss)
