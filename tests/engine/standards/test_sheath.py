"""Expected values are worked from K.25 annex B and IEC 61663-1 annex B, with Ub = 4,800 V and R = 3 Ω/km."""

from dataclasses import replace
from math import log, nan, pi, sqrt

import pytest
from pytest import approx

from keraunic.engine.notes import Note
from keraunic.engine.standards.sheath import flashover_current, sheath_current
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
