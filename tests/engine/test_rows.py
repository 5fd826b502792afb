"""Tables of arrays. The expected rows are read off the table."""

from dataclasses import dataclass

import numpy as np
import pytest

from keraunic.engine.notes import Note, Notes
from keraunic.engine.rows import Rows


@dataclass(frozen=True)
class Table(Rows):
    number: np.ndarray
    notes: Notes


@pytest.mark.parametrize("rows", [[1, 3], [False, True, False, True]], ids=["indices", "mask"])
def test_rows_are_taken_by_indices_or_by_a_mask(rows):
    notes = Notes(4)
    notes.add(Note.HAS_STRUCTURE, np.array([True, False, False, True]))
    taken = Table(np.array([10, 11, 12, 13]), notes).take(np.array(rows))
    assert taken.number.tolist() == [11, 13]
    assert [(note, mask.tolist()) for note, mask in taken.notes] == [(Note.HAS_STRUCTURE, [False, True])]
