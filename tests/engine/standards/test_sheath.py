"""Expected values are worked from K.25 annex B and IEC 61663-1 annex B, with Ub = 4,800 V and R = 3 Ω/km."""

from dataclasses import replace
from math import inf, log, nan, pi, sqrt

import pytest
from pytest import approx

from keraunic.engine.notes import Note
from keraunic.engine.standards.sheath import flashover_current, rods_needed, sheath_current
from keraunic.tests.support.inputs import SHIELDED, noted, site, with_notes


def earthed(resistance, radius):
    """(B-4) and (B-5), at 6 m with an earth every 200 m."""
    return 4800 / (8 * 3 * sqrt(pi * 200 * resistance / log(2 * 6 / radius)))


def test_is_of_buried_floating_and_earthed_sheaths():
    places = site(aerial=[False, True, True], earth_spacing=[200, nan, 200], earth_resistance=[nan, nan, 30])
    current, notes = with_notes(sheath_current, replace(SHIELDED, radius=15), places)
    assert current == approx([4800 / (8 * 3 * 20), 4800 / (2000 * 3), earthed(30, 0.015)])
    assert noted(notes, Note.ROD_ASSUMED) == noted(notes, Note.RADIUS_ASSUMED) == []


def test_a_rod_and_a_radius_are_assumed():
    """(B.6), for a rod of 2.4 m by 8 mm."""
    current, notes = with_notes(sheath_current, SHIELDED, site(aerial=[False, True], earth_spacing=200))
    assert current[1] == approx(earthed(400 / (2 * pi * 2.4) * log(2 * 2.4 / 0.008), 0.01))
    assert noted(notes, Note.ROD_ASSUMED) == noted(notes, Note.RADIUS_ASSUMED) == [1]


@pytest.mark.parametrize(
    ("name", "note"),
    [("sheath_resistance", Note.NO_SHEATH_RESISTANCE), ("breakdown_voltage", Note.NO_BREAKDOWN_VOLTAGE)],
)
def test_is_is_zero_without_r_or_ub(name, note):
    current, notes = with_notes(sheath_current, replace(SHIELDED, **{name: nan}), site())
    assert (current.tolist(), noted(notes, note)) == ([0], [0])


def test_flashover_current():
    """(B-3)."""
    assert flashover_current(3, [50, 2000]) == approx([36 / (50 * 250 / 400**2), 36 / (2000 * 500 / 400**2)])


def row_of_rods(count, rho):
    """The resistance of one rod by (B.6), plus our term for its neighbours 4.8 m apart, divided among the rods."""
    alone = rho / (2 * pi * 2.4) * log(2 * 2.4 / 0.008)
    neighbours = rho * sum(1 / k for k in range(2, count + 1)) / (pi * 4.8)
    return (alone + neighbours) / count


@pytest.mark.parametrize("count", [1, 2, 8, 199])
def test_an_earth_takes_the_fewest_rods_that_reach_its_resistance(count):
    """A resistance that the rods just reach needs no further rod, and a slightly lower one does."""
    reached = row_of_rods(count, 400)
    assert rods_needed([1.001 * reached, reached, 0.999 * reached], 400).tolist() == [count, count, count + 1]


def test_an_earth_that_needs_too_many_rods_cannot_be_built():
    """Ours: the limit is 200 rods, unless the caller sets another."""
    assert rods_needed([row_of_rods(count, 900) for count in (200, 201)], 900).tolist() == [200, inf]
    assert rods_needed([row_of_rods(count, 900) for count in (3, 4)], 900, most=3).tolist() == [3, inf]


def test_the_rods_are_unknown_without_the_resistance_or_the_soil():
    assert rods_needed([nan, 30], [400, nan]) == approx([nan, nan], nan_ok=True)
