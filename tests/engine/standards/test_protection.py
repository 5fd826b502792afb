from math import log, nan, pi, sqrt

import numpy as np
import pytest
from pytest import approx

from keraunic.engine.notes import Note, Notes
from keraunic.engine.standards import k25, k47
from keraunic.engine.standards.protection import MEASURES, Measure, lower_if_wired, protection_factor, protection_text
from keraunic.tests.support.by_hand import p_itu
from keraunic.tests.support.inputs import CORED, SHIELDED, noted, site, with_notes


def buried_and_aerial(edition, *measures, current=30.0):
    return with_notes(protection_factor, measures, edition.DOCUMENT, np.full(2, current), np.array([False, True]))


@pytest.mark.parametrize(
    ("name", "kp"),
    [("wire", 0.6), ("two_wires", 0.4), ("protective_duct", 0.1), ("protective_cable", 0.02), ("steel_tube", 0.01)],
)
def test_kp_of_buried_measures(name, kp):
    """K.47 7.5; IEC 61663-2 table 3."""
    found, notes = buried_and_aerial(k47, MEASURES[name])
    assert found.tolist() == [kp, 1]
    assert (noted(notes, Note.PROTECTION_MISPLACED), noted(notes, Note.PROTECTION_BORROWED)) == ([1], [])


@pytest.mark.parametrize(("name", "kp"), [("protective_duct", 0.1), ("protective_cable", 0.02), ("steel_tube", 0.01)])
def test_fibre_borrows_the_kp_of_iec_61663_2_table_3(name, kp):
    found, notes = buried_and_aerial(k25, MEASURES[name])
    assert (found.tolist(), noted(notes, Note.PROTECTION_BORROWED)) == ([kp, 1], [0])


@pytest.mark.parametrize(("name", "eta"), [("wire", 0.63), ("two_wires", 0.45)])
def test_wires_raise_the_failure_current_of_fibre(name, eta):
    """K.25 (10), with η from IEC 61663-1 C.4."""
    found, notes = buried_and_aerial(k25, MEASURES[name])
    assert found == approx([p_itu(30 / eta) / p_itu(30), 1])
    assert noted(notes, Note.PROTECTION_BORROWED) == noted(notes, Note.WIRES_USELESS) == []
    found, notes = buried_and_aerial(k25, MEASURES[name], current=0.0)
    assert (found.tolist(), noted(notes, Note.WIRES_USELESS)) == ([1, 1], [0])


def test_a_given_eta_serves_metallic_cable_too():
    """K.47 (15) and (12)."""
    assert buried_and_aerial(k47, Measure("eta=0.5", eta=0.5))[0] == approx([np.exp(0.0346 * (30 - 60))] * 2)


def test_the_lowest_kp_counts():
    """K.47 7.2.1 and 7.5."""
    assert buried_and_aerial(k47, MEASURES["steel_tube"], MEASURES["wire"])[0].tolist() == [0.01, 1]
    assert buried_and_aerial(k47, MEASURES["wire"], MEASURES["dielectric"])[0].tolist() == [0, 0]


def test_stored_text():
    assert protection_text((MEASURES["wire"], MEASURES["steel_tube"])) == "wire; steel_tube"
    assert protection_text(()) is None


def test_a_support_wire_protects_only_aerial_cable():
    """IEC 61663-2 7.4 b)."""
    found, notes = buried_and_aerial(k47, MEASURES["support_wire"])
    assert found.tolist() == [1, 0.3]
    assert (noted(notes, Note.PROTECTION_MISPLACED), noted(notes, Note.MEASURE_FROM_IEC)) == ([0], [1])


def with_support_wire(edition, cable, places, wired=True):
    """The failure current of the cable, and its notes."""

    def least_term(at, notes):
        return np.min(list(edition.failure_terms(cable, at, notes).values()), axis=0)

    notes = Notes(len(places))
    return lower_if_wired(least_term, places, wired, notes), notes


def twice_is(spacing):
    """K.25 (B-4) and (B-5) for 4,800 V and 3 Ω/km, with a radius of 10 mm, a height of 6 m and earths of 30 Ω."""
    return 2 * 4800 / (8 * 3 * sqrt(pi * spacing * 30 / log(2 * 6 / 0.01)))


def flashover(rho, gradient):
    """J of the same cable without earths, by K.25 (B-2) and (B-3)."""
    return 4 * (4800 / (2000 * 3)) ** 2 / (rho * gradient / 400**2)


def test_the_earths_of_a_support_wire_count_only_where_they_lower_the_current():
    """Earths every 200 m give 7.8 kA. Without them, the cable fails at 16 kA in wet soil and at 0.4 kA in dry soil."""
    places = site(aerial=[True, True, True, False], resistivity=[100, 2000, 100, 400], earth_resistance=30)
    current, notes = with_support_wire(k25, CORED, places, wired=np.array([True, True, False, True]))
    assert current == approx([twice_is(200), flashover(2000, 500), flashover(100, 250), 2 * 10])
    assert noted(notes, Note.SUPPORT_WIRE_ASSUMED) == [0, 1]
    assert noted(notes, Note.SUPPORT_WIRE_EARTHS) == noted(notes, Note.RADIUS_ASSUMED) == [0]


def test_a_support_wire_leaves_an_earthed_sheath_its_own_spacing():
    places = site(aerial=True, earth_spacing=[100, 200, 500], earth_resistance=30)
    current, notes = with_support_wire(k25, CORED, places)
    assert current == approx([twice_is(100), twice_is(200), twice_is(500)])
    assert (noted(notes, Note.SUPPORT_WIRE_ASSUMED), noted(notes, Note.SUPPORT_WIRE_EARTHS)) == ([0, 2], [])


def test_an_unknown_current_with_a_support_wire_counts_unless_every_flash_damages():
    """(B-5) needs the height. Without earths, K.25 gives J = 0.4 kA, and K.47 gives 0."""
    places = site(aerial=True, resistivity=2000, height=nan)
    assert np.isnan(with_support_wire(k25, CORED, places)[0]).all()
    assert with_support_wire(k47, SHIELDED, places)[0].tolist() == [0]
