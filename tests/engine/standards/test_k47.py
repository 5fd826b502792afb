"""Expected values are worked from K.47. At a structure there are three services: 2n = 6."""

from dataclasses import replace
from math import nan

import numpy as np
import pytest
from pytest import approx

from keraunic.engine.notes import Note
from keraunic.engine.standards.k47 import advised_separation, entry_current, failure_terms
from keraunic.tests.support.inputs import BARE, SHIELDED, entry, noted, site, with_notes


@pytest.mark.parametrize(
    ("cable", "expected"),
    [(BARE, 0), (SHIELDED, 2 * 10), (replace(SHIELDED, test_current=15), 15), (replace(BARE, failure_current=7), 7)],
)
def test_failure_current_by_clause_6_1(cable, expected):
    terms, notes = with_notes(failure_terms, cable, site())
    assert np.min(list(terms.values())) == approx(expected)
    assert noted(notes, Note.SEVERAL_SHEATHS) == noted(notes, Note.NO_TEST_CURRENT) == []


def test_sheaths_outside_annex_a_are_noted():
    terms, notes = with_notes(failure_terms, replace(SHIELDED, sheaths=2), site(aerial=[False, True]))
    assert terms["2·Is"] == approx([20, 0])
    assert (noted(notes, Note.SEVERAL_SHEATHS), noted(notes, Note.NOT_EARTHED)) == ([0, 1], [1])


def test_spds_count_behind_a_buried_shield_that_is_long_enough():
    """(10), (13) and (14), with 2.5√ρ = 50 m. Thirty SPDs find only 20 conductors."""
    fitted = entry(spds=[0, 1, 30, 20, 20], protected_length=[50, 50, 50, 49.9, 50])
    current, notes = with_notes(entry_current, SHIELDED, site(aerial=[False] * 4 + [True]), fitted)
    assert current / 6 == approx([10, 8 * 0.2 * (1 + 90 / 3), 8 * 0.2 * (20 + 90 / 3), 10, 0])
    assert (noted(notes, Note.SPDS_NOT_COUNTED), noted(notes, Note.NO_CONDUCTOR_DATA)) == ([3, 4], [])


def test_spds_on_unshielded_cable_need_a_metal_duct():
    """Clause 7.4 and (14)."""
    fitted = entry(spds=20, protected_length=50, duct_resistance=[2, nan])
    current, _ = with_notes(entry_current, BARE, site(height=[6, 6]), fitted)
    assert current / 6 == approx([8 * 0.2 * (20 + 90 / 2), 0])


def test_spds_earn_nothing_without_conductor_data():
    cable = replace(SHIELDED, conductor_area=nan)
    current, notes = with_notes(entry_current, cable, site(height=[6, 6]), entry(spds=[0, 20], protected_length=50))
    assert current / 6 == approx([10, 10])
    assert noted(notes, Note.NO_CONDUCTOR_DATA) == [1]


def test_separation_as_clause_7_6_prints_it():
    assert advised_separation([50, 100, 1000, 2000]) == approx([30, 30, 50, 50])


@pytest.mark.parametrize(("known", "rows"), [(0, []), (0.5, [1])])
def test_a_known_current_is_noted_on_an_aerial_sheath_without_earths(known, rows):
    """A current of 0 cannot be too high, so it needs no note."""
    places = site(aerial=[False, True, True], earth_spacing=[nan, nan, 200])
    terms, notes = with_notes(failure_terms, replace(SHIELDED, failure_current=known), places)
    assert (terms["Ia_kA"].tolist(), noted(notes, Note.KNOWN_CURRENT_IN_AIR)) == ([known] * 3, rows)


def test_an_untested_cable_takes_the_test_current_of_an_aluminium_sheath():
    """Clause 6.1 prints 20 kA. The assumption is not noted on an aerial sheath without earths, whose Ia is 0 anyway."""
    places = site(aerial=[False, True])
    terms, notes = with_notes(failure_terms, replace(SHIELDED, test_current=nan), places)
    assert (terms["It"].tolist(), noted(notes, Note.TYPICAL_TEST_CURRENT)) == ([20, 20], [0])
    assert noted(with_notes(failure_terms, SHIELDED, places)[1], Note.TYPICAL_TEST_CURRENT) == []
