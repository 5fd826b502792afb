"""Runs in French and Chinese."""

import re
from pathlib import Path

import pytest

from keraunic.engine.languages import VARIABLE, use_language
from keraunic.tests.support.world import line


@pytest.fixture(autouse=True)
def _language_by_the_variable():
    use_language(None)


@pytest.mark.parametrize(
    ("locale", "expected"),
    [
        ("fr", ('lang="fr"', "dépasse la limite", "1\xa0811", "modèle de langage", "valeurs de câble d’exemple")),
        ("zh_CN", ('lang="zh-Hans"', "雷击风险超限", "1,811", "由语言模型", "线缆参数为示例值")),
    ],
)
def test_a_report_is_translated_with_its_numbers_and_notes_and_says_by_what(world, monkeypatch, locale, expected):
    world.study([line(0, 3000)], OUTPUT_REPORT=world.file(".html"))  # an English page before leaves no trace
    monkeypatch.setenv(VARIABLE, locale)
    path = world.file(".html")
    world.study([line(0, 3000)], RHO=1811, NG=40, CABLE="lead", OUTPUT_REPORT=path)
    page = Path(path).read_text(encoding="utf-8")
    assert [text for text in expected if text not in page] == []
    assert ("1,811" in page) == (locale != "fr")
    words = re.sub(r"(?s)<style>.*</style>|<[^>]*>", " ", page)
    if locale == "fr":
        before_parameters = words.partition("Pour refaire ce calcul")[0]
        assert set(re.findall(r"(?<![\w.])\d+\.\d+(?![\d.])", before_parameters)) == {"6.1", "7.1", "7.4"}  # clauses
    assert re.findall(r".{20}\b(?:the|with|and)\b.{20}", words) == []


def test_a_layer_written_in_french_holds_the_same_and_reads_back_in_english(world, monkeypatch):
    routes = [line(0, 3000), None]
    english = world.assess(routes)
    monkeypatch.setenv(VARIABLE, "fr")
    french = world.assess(routes)
    monkeypatch.delenv(VARIABLE)
    assert ("Lignes hors limite" in french.log, "Lignes" in english.log) == (True, False)
    again = world.run("calculate", **french.stored)
    for name in ("notes", "verdict", "install", "risk_class", "Fp"):
        assert [row[name] for row in french.rows] == [row[name] for row in english.rows]
    assert [(row["notes"], row["verdict"]) for row in again.rows] == [
        (row["notes"], row["verdict"]) for row in english.rows
    ]
