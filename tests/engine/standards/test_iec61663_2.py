"""Expected currents are worked from annex C, with three services: 2n = 6."""

from dataclasses import replace
from math import nan

import pytest
from pytest import approx

from keraunic.engine.notes import Note
from keraunic.engine.standards.iec61663_2 import entry_current, failure_terms
from keraunic.tests.support.inputs import BARE, SHIELDED, entry, noted, site, with_notes


@pytest.mark.parametrize(("known", "rows"), [(nan, []), (0, []), (0.5, [0])])
def test_every_flash_to_the_cable_damages(known, rows):
    """Clause 6.4."""
    terms, notes = with_notes(failure_terms, replace(SHIELDED, failure_current=known), site())
    assert [each.tolist() for each in terms.values()] == [[0]]
    assert noted(notes, Note.KNOWN_CURRENT_UNUSED) == rows


def test_unshielded_cable_takes_the_lower_of_c2_and_c3():
    current, notes = with_notes(entry_current, BARE, site(height=[6, 6]), entry(line_length=[10, 2000], spds=[0, 1]))
    assert current == approx([16 * 3 * 20 * 0.2, 6 * 20 * 15 / (90 * 2)])
    assert noted(notes, Note.SPDS_NO_EFFECT) == [1]


@pytest.mark.parametrize(
    ("cable", "note"),
    [
        (replace(BARE, conductor_area=nan), Note.NO_CONDUCTOR_DATA),
        (replace(SHIELDED, sheath_resistance=nan), Note.NO_SHEATH_RESISTANCE),
    ],
)
def test_missing_data_gives_no_current(cable, note):
    current, notes = with_notes(entry_current, cable, site(), entry())
    assert (current.tolist(), noted(notes, note)) == ([0], [0])


def test_the_length_in_c5_is_that_to_the_first_earth():
    """8√ρ = 160 m in the soil; else the earth spacing; else the whole line, of 6 Ω and 1.5 kV."""
    places = site(aerial=[False, True, True, True], earth_spacing=[nan, 500, 2000, nan])
    current, _ = with_notes(entry_current, replace(SHIELDED, soil_contact=True), places, entry())
    assert current == approx([6 * 4.8 / (3 * 0.16), 6 * 4.8 / (3 * 0.5), 6 * 1.5 / 6, 6 * 1.5 / 6])
    assert with_notes(entry_current, SHIELDED, site(), entry())[0] == approx([6 * 1.5 / 6])


def test_a_gap_in_the_lines_data_matters_only_without_a_nearer_earth():
    line = entry(line_resistance=[nan, nan, 6], line_withstand=[nan, 1.5, nan])
    current, notes = with_notes(entry_current, SHIELDED, site(earth_spacing=[500, nan, nan]), line)
    assert current == approx([6 * 4.8 / 1.5, 0, 0])
    assert (noted(notes, Note.NO_SHEATH_RESISTANCE), noted(notes, Note.NO_BREAKDOWN_VOLTAGE)) == ([1], [2])


def test_spds_give_the_lower_of_c8_and_c9():
    """Thirty SPDs find only 20 conductors."""
    places = site(earth_spacing=[500, 500, 10, 10])
    current, notes = with_notes(entry_current, SHIELDED, places, entry(spds=[10, 30, 1, 0]))
    by_c6 = [4.8 / (3 * 0.5) * (3 + 90 / m) / (90 / m) for m in (10, 20)]
    by_c7 = 8 * 0.2 * (3 + 90) / 3
    assert current / 6 == approx([*by_c6, by_c7, 4.8 / (3 * 0.01)])
    assert noted(notes, Note.NO_CONDUCTOR_DATA) == []


def test_conductors_of_unknown_area_share_no_current():
    cable = replace(SHIELDED, conductor_area=nan)
    current, notes = with_notes(entry_current, cable, site(earth_spacing=[500, 500]), entry(spds=[0, 1]))
    assert current == approx([6 * 4.8 / 1.5] * 2)
    assert noted(notes, Note.NO_CONDUCTOR_DATA) == [1]


def test_the_notes_say_whether_the_current_leaves_by_the_soil_or_by_an_earth():
    _, notes = with_notes(entry_current, replace(SHIELDED, soil_contact=True), site(aerial=[False, True]), entry())
    assert (noted(notes, Note.SOIL_CONTACT), noted(notes, Note.EARTH_TAKEN_AS_PERFECT)) == ([0], [1])


def test_an_earth_counts_only_if_the_earthed_cable_reaches_it():
    """(C.5), for 500 m of 3 Ω/km, or else for the whole line of 6 Ω and 1.5 kV."""
    current, _ = with_notes(entry_current, SHIELDED, site(earth_spacing=[500, 500]), entry(earthed_length=[500, 499]))
    assert current == approx([6 * 4.8 / (3 * 0.5), 6 * 1.5 / 6])
