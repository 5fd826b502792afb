"""Expected currents are worked from K.25 (1) to (6), A.3 and annex B."""

from dataclasses import replace
from math import nan

import numpy as np
import pytest
from pytest import approx

from keraunic.engine.notes import Note
from keraunic.engine.standards.k25 import entry_current, failure_terms
from keraunic.tests.support.inputs import ARMOURED, CORED, entry, noted, site, with_notes

GAPS = (Note.NO_TEST_CURRENT, Note.NO_CONNECTION_CURRENT, Note.NO_CURRENTS, Note.NO_ENTRY_CURRENT)


def gaps(notes):
    return [note for note in GAPS if notes[note].any()]


@pytest.mark.parametrize(
    ("cable", "expected", "missing"),
    [
        (ARMOURED, 2 * 25, []),
        (replace(ARMOURED, test_current=30), 30, []),
        (replace(ARMOURED, failure_current=70), 70, []),
        (CORED, 2 * 10, []),
        (replace(CORED, sheaths=2), 2 * 25, []),
        (replace(ARMOURED, test_current=nan, connection_current=0.25), 0.5, [Note.NO_TEST_CURRENT]),
        (replace(ARMOURED, connection_current=nan), 60, [Note.NO_CONNECTION_CURRENT]),
        (replace(ARMOURED, test_current=nan, connection_current=nan), 0, [Note.NO_CURRENTS]),
        (replace(CORED, test_current=nan, sheath_resistance=nan), 0, []),
    ],
)
def test_failure_current_of_buried_fibre(cable, expected, missing):
    terms, notes = with_notes(failure_terms, cable, site())
    assert np.min(list(terms.values())) == approx(expected)
    assert gaps(notes) == missing


def test_j_replaces_twice_is_on_a_sheath_without_earths():
    terms, _ = with_notes(failure_terms, CORED, site(aerial=True, resistivity=100))
    assert terms["J"] == approx([4 * (4800 / (2000 * 3)) ** 2 / (100 * 250 / 400**2)])
    assert terms["2·Is"].tolist() == [np.inf]


def test_j_is_zero_without_sheath_data_whatever_the_soil():
    terms, _ = with_notes(failure_terms, replace(CORED, sheath_resistance=nan), site(aerial=True, resistivity=nan))
    assert terms["J"].tolist() == [0]


@pytest.mark.parametrize(
    ("cable", "expected", "missing"),
    [
        (ARMOURED, 25, []),
        (CORED, 10, []),
        (replace(CORED, connection_current=7), 7, []),
        (replace(CORED, connection_current=nan, sheath_resistance=60), 0.5, [Note.NO_CONNECTION_CURRENT]),
        (replace(CORED, connection_current=nan, sheath_resistance=nan), 0, []),
        (replace(ARMOURED, connection_current=nan), 0, [Note.NO_ENTRY_CURRENT]),
    ],
)
def test_the_flash_to_a_structure_is_2n_times_the_lower_of_is_and_ic(cable, expected, missing):
    current, notes = with_notes(entry_current, cable, site(height=[6, 6]), entry(spds=[0, 1]))
    assert current == approx([2 * 3 * expected] * 2)
    assert (gaps(notes), noted(notes, Note.SPDS_NO_EFFECT)) == (missing, [1])


@pytest.mark.parametrize(("known", "rows"), [(0, []), (0.5, [1])])
def test_a_known_current_is_noted_on_an_aerial_sheath_without_earths(known, rows):
    """A current of 0 cannot be too high, so it needs no note."""
    places = site(aerial=[False, True, True], earth_spacing=[nan, nan, 200])
    terms, notes = with_notes(failure_terms, replace(CORED, failure_current=known), places)
    assert (terms["Ia_kA"].tolist(), noted(notes, Note.KNOWN_CURRENT_IN_AIR)) == ([known] * 3, rows)
