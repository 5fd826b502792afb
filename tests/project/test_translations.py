"""The catalogues. If one of these fails, see "A translation" in docs/contributing.md."""

import re

import pytest

from keraunic.engine.languages import TRANSLATED, read_catalogue, use_language
from keraunic.engine.messages import tr
from keraunic.engine.presentation.templates import amount, figure, load
from keraunic.scripts.translations import placeholders, source_texts

each_language = pytest.mark.parametrize("language", TRANSLATED, ids=lambda language: language.code)


@each_language
def test_a_catalogue_is_complete_and_has_no_stale_entry(language):
    assert {source for source, target in read_catalogue(language.path).items() if target} == set(source_texts())


@each_language
def test_a_translation_keeps_the_placeholders_and_the_ids_that_people_must_type(language):
    ids = re.compile(r"[A-Z]+_[A-Z_]+")
    for source, target in read_catalogue(language.path).items():
        assert placeholders(target) == placeholders(source), source
        assert set(ids.findall(target)) == set(ids.findall(source)), source


def test_a_catalogue_that_an_editor_wrapped_is_read(tmp_path):
    path = tmp_path / "fr.po"
    path.write_text('msgid ""\nmsgstr "Language: fr\\n"\n\n# A remark\nmsgid ""\n"a \\"b\\" "\n"c"\nmsgstr "d"\n"e"\n')
    assert read_catalogue(path) == {'a "b" c': "de"}


@pytest.mark.parametrize(
    ("locale", "marks", "expected"),
    [
        ("fr", (".", ","), ["1\xa0811", "1,0004", "12,35", "1\xa0811,5 a.b,c"]),
        ("zh", None, ["1,811", "1.0004", "12.35", "1,811.5 a.b,c"]),
        ("de", (",", "."), ["1.811", "1,0004", "12,35", "1.811,5 a.b,c"]),
    ],
)
def test_numbers_take_the_marks_of_the_language_and_texts_do_not(locale, marks, expected):
    use_language(locale, marks)
    try:
        sentence = tr("{n:,.1f} {name}", n=1811.5, name="a.b,c")
        assert [figure(1811.0), load(1.0004), amount(12.346, 50), sentence] == expected
    finally:
        use_language(None)
