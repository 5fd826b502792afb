"""Numbers and words as people type them."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from keraunic.engine.io.values import installations as laying
from keraunic.engine.io.values.numbers import BUILDING_HEIGHT, RESISTIVITY, NumberReader, Reading, decimal_mark
from keraunic.engine.io.values.protections import read_protection
from keraunic.engine.notes import Note, Notes
from keraunic.engine.standards.protection import protection_text

WORDS = {
    laying.AERIAL: [
        "aerial",
        "overhead",
        "pole",
        "aérien",
        "aéreo",
        "aerea",
        "oberirdisch",
        "架空",
        "suspendedOrElevated",
        '["aboveGround"]',
    ],
    laying.BURIED: [
        "underground",
        "duct",
        "direct buried",
        "souterrain",
        "subterráneo",
        "enterrado",
        "interrato",
        "Erdverlegt",
        "直埋",
        "(1:belowGround)",
    ],
    laying.MIXED: ["aerial/buried", "duct and pole", "mixte"],
    laying.RADIO: ["microwave"],
    laying.SUBMARINE: ["Seekabel"],
}


@pytest.mark.parametrize(
    ("text", "metres"),
    [
        ("7,5", 7.5),
        ("12.13 m", 12.13),
        ("20 ft", 6.096),
        ("11'4\"", 3.4544),
        ("10 floors", 30),
        ("2;3", 3),
        ("10-12", 12),
        ("１２ｍ", 12),
        ("1 200", 1200),
        ("1e1", 10),
    ],
)
def test_heights(text, metres):
    assert NumberReader(BUILDING_HEIGHT).read(text) == (approx(metres), Reading.NUMBER)


@pytest.mark.parametrize("text", ["tall", "12 kg", "1.2.3", "1,2,3", "3x4", "inf", "1e999", "5 m 3"])
def test_what_is_no_number_is_never_read_as_one(text):
    assert NumberReader(BUILDING_HEIGHT).read(text)[1] is Reading.WORD


def test_a_unit_in_the_cell_is_converted():
    assert NumberReader(RESISTIVITY).read("12000 Ω·cm")[0] == 120


@given(
    st.lists(st.integers(0, 10**9), min_size=1, max_size=6),
    st.sampled_from([".,", ",.", ", ", ".'"]),
    st.sampled_from([1, 2, 4]),
)
def test_a_column_in_any_one_locale_reads_back(wholes, marks, decimals):
    values = [whole / 10**decimals for whole in wholes]
    texts = [f"{value:,.{decimals}f}".translate(str.maketrans(".,", marks)) for value in values]
    reader = NumberReader(mark=decimal_mark(texts))
    assert [reader.read(text)[0] for text in texts] == approx(values)


@given(st.text() | st.text("0123456789.,;-+e '\"mft"))
def test_any_text_gives_a_finite_number_or_none(text):
    value, reading = NumberReader(BUILDING_HEIGHT, decimal_mark([text])).read(text)
    assert math.isfinite(value) == (reading is Reading.NUMBER)
    assert laying.read_installation(text) in (None, *range(5))


@given(
    st.sampled_from([(word, kind) for kind, words in WORDS.items() for word in words]),
    st.sampled_from([str.upper, str.lower, str.title]),
    st.text(" \t\u00a0", max_size=2),
)
def test_installations_in_any_case_and_spacing(case, change, space):
    word, kind = case
    assert laying.read_installation((space + change(word)).strip()) == kind


@pytest.mark.parametrize("text", ["not aerial", "aerial?/roof", "no duct", "0", "planned"])
def test_an_installation_is_never_guessed(text):
    assert laying.read_installation(text) is None


@pytest.mark.parametrize("text", ["duct", "kp=1.5", "eta=0", "wire; rope", "kp=-0.1"])
def test_impossible_protections(text):
    assert read_protection(text) is None


@given(st.floats(1e-9, 1), st.sampled_from(["kp", "eta"]))
def test_a_stored_protection_reads_back(value, name):
    protection = read_protection(f"wire; {name}={value!r}")
    assert read_protection(protection_text(protection)) == protection
    assert getattr(protection[1], name) == value


@given(st.lists(st.sets(st.sampled_from(Note), max_size=5), min_size=1, max_size=6))
def test_stored_notes_read_back(rows):
    notes = Notes(len(rows))
    for note in Note:
        notes.add(note, np.array([note in row for row in rows]))
    back, remarks = Notes.parse(notes.text())
    assert [{note for note, mask in back if mask[at]} for at in range(len(rows))] == rows
    assert not any(remarks)
