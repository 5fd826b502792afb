from math import nan, pi

import numpy as np
import pytest
from pytest import approx

from keraunic.engine.notes import Note
from keraunic.engine.standards import k47
from keraunic.engine.standards.protection import MEASURES
from keraunic.engine.standards.structures import collection_area, entry_factor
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
