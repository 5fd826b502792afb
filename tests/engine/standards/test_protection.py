import numpy as np
import pytest
from pytest import approx

from keraunic.engine.notes import Note
from keraunic.engine.standards import k25, k47
from keraunic.engine.standards.protection import MEASURES, Measure, protection_factor, protection_text
from keraunic.tests.support.by_hand import p_itu
from keraunic.tests.support.inputs import noted, with_notes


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
