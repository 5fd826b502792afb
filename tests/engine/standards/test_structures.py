from math import nan, pi

import numpy as np
import pytest
from pytest import approx

from keraunic.engine.notes import Note
from keraunic.engine.standards import k25, k47
from keraunic.engine.standards.protection import MEASURES
from keraunic.engine.standards.structures import collection_area, entry_factor
from keraunic.tests.support.by_hand import p_itu
from keraunic.tests.support.inputs import entry, noted, site, with_notes


def test_collection_area_of_a_rectangle():
    """K.47 (5)."""
    assert collection_area(200, 60, 12) == approx((10 * 20 + 6 * 12 * 10 + 6 * 12 * 20 + 9 * pi * 144) * 1e-6)


@pytest.mark.parametrize(
    ("names", "kp", "assumed", "short"),
    [(["protective_duct"], [0.1, 0.1, 0.125], [0], [2]), (["dielectric"], [0] * 3, [0], [2]), ([], [1] * 3, [], [])],
)
def test_an_entry_is_buried_and_earns_by_its_length(names, kp, assumed, short):
    """IEC 61663-2 table 3 and (44), with 2.5√ρ = 50 m."""
    measures, fitted = tuple(MEASURES[name] for name in names), entry(protected_length=[nan, 50, 40])
    found, notes = with_notes(entry_factor, measures, k47.DOCUMENT, np.zeros(3), site(aerial=True), fitted)
    assert found == approx(kp)
    assert (noted(notes, Note.ENTRY_LENGTH_ASSUMED), noted(notes, Note.ENTRY_SHORT)) == (assumed, short)


def at_30_ka(edition, name, lengths, resistivity=400):
    """Kp and the notes of entries with one measure, which a flash of 30 kA damages without it."""
    current, fitted = np.full(len(lengths), 30.0), entry(protected_length=lengths)
    return with_notes(entry_factor, (MEASURES[name],), edition.DOCUMENT, current, site(resistivity=resistivity), fitted)


def test_a_wire_at_a_fibre_entry_earns_all_or_nothing():
    """K.25 (10) with η = 0.63 from IEC 61663-1 C.4, and (I-2) with 5√ρ = 100 m."""
    found, notes = at_30_ka(k25, "wire", [nan, 100, 300, 99.9])
    assert found == approx([p_itu(30 / 0.63) / p_itu(30)] * 3 + [1])
    assert (noted(notes, Note.FIBRE_WIRES_ASSUMED), noted(notes, Note.FIBRE_WIRES_SHORT)) == ([0], [3])
    assert noted(notes, Note.ENTRY_LENGTH_ASSUMED) == noted(notes, Note.ENTRY_SHORT) == []


@pytest.mark.parametrize(("edition", "name", "kp"), [(k47, "wire", 0.6), (k25, "steel_tube", 0.01)])
def test_wires_on_metallic_cable_and_tubes_on_fibre_earn_by_their_length(edition, name, kp):
    """IEC 61663-2 table 3 and (44), with 2.5√ρ = 50 m. By 7.3, less than half of that length earns nothing."""
    found, notes = at_30_ka(edition, name, [50, 40, 24])
    assert found == approx([kp, kp * 50 / 40, 1])
    assert (noted(notes, Note.ENTRY_SHORT), noted(notes, Note.FIBRE_WIRES_SHORT)) == ([1, 2], [])


@pytest.mark.parametrize("edition", [k47, k25])
def test_a_given_length_cannot_be_judged_without_the_soil(edition):
    assert np.isnan(at_30_ka(edition, "wire", [100], resistivity=nan)[0]).all()


def test_the_length_of_a_measure_that_earns_nothing_does_not_matter():
    """A support wire does not suit an entry, which counts as buried. So neither its length nor the soil is missed."""
    found, notes = at_30_ka(k47, "support_wire", [nan, 10, 10], resistivity=[400, 400, nan])
    assert (found.tolist(), noted(notes, Note.PROTECTION_MISPLACED)) == ([1, 1, 1], [0, 1, 2])
    assert noted(notes, Note.ENTRY_LENGTH_ASSUMED) == noted(notes, Note.ENTRY_SHORT) == []
