"""Expected values are worked from the numbered equations of IEC 61663-2."""

import math

from pytest import approx

from keraunic.engine.standards import sizing


def test_cross_sections():
    assert sizing.conductor_current(0.5) == 4  # (C.1)
    assert sizing.bonding_area(20) == 2.5  # (42)
    assert sizing.SINGLE_BONDING_AREA == 1.2  # 7.2.2
    assert sizing.shield_area(50, 0.02, 30, 5) == approx(6)  # (47)


def test_the_reach_of_an_spd_by_40():
    assert sizing.spd_reach(5, 1, 3) == approx(4 * 3 / 10 * 200)
    assert sizing.spd_reach(0.4) == 0


def test_protected_entries_by_43_and_44():
    assert sizing.protected_lengths(400) == (50, 160)
    assert sizing.short_entry_factor(0.1, [80, 50, 40, 25, 24], 400) == approx([0.1, 0.1, 0.125, 0.2, 1])
    assert sizing.short_entry_factor(0.6, 25, 400) == 1


def test_electrodes_by_45_and_46():
    assert (sizing.electrode_lengths(30, 400), sizing.electrode_lengths(60, 400)) == ((10, 20), (0, 0))


def test_earthing_a_shield_by_annex_b():
    assert sizing.injected_current([10, 60]).tolist() == [40, 200]  # (B.1)
    assert sizing.shield_earth_resistance(12, 30, 10) == approx(12 * 30 / (40 - 30))  # (B.4)
    assert sizing.shield_earth_resistance(12, 39.5, 10) == approx(12 * 39.5 / 0.5)
    assert sizing.shield_earth_resistance(12, 40, 10) == math.inf  # (B.3)
    assert sizing.double_shield(6, 80, 2) == approx((6 * 2 / 8, 80 * 2 / 8))
