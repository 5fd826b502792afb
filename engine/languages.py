"""The language that people read: its catalogue of texts, and how it writes numbers."""

from __future__ import annotations

import json
import os
import re
from dataclasses import dataclass, replace
from functools import cache
from numbers import Real
from pathlib import Path
from typing import Any

from .resources import resource

VARIABLE = "KERAUNIC_LANGUAGE"


@dataclass(frozen=True)
class Language:
    """`code` names the catalogue. `decimal` and `thousands` are the marks in a number."""

    code: str
    decimal: str = "."
    thousands: str = ","

    @property
    def path(self) -> Path:
        """Its gettext catalogue. English has none."""
        return resource("i18n", f"{self.code}.po")


ENGLISH = Language("en")
TRANSLATED = (Language("fr", ",", "\N{NO-BREAK SPACE}"), Language("zh_Hans"))
_TRADITIONAL_CHINESE = {"hant", "tw", "hk", "mo"}
_chosen: list[Language | None] = [None]


@cache
def language_of(locale: str) -> Language:
    """The language for a locale's name, and English if there is no translation.

    >>> [language_of(name).code for name in ("fr_CA.UTF-8", "zh-Hans", "zh_CN", "zh_TW", "de", "")]
    ['fr', 'zh_Hans', 'zh_Hans', 'en', 'en', 'en']
    """
    first, *rest = re.split(r"[-_.@]", locale.lower())
    if first == "zh" and _TRADITIONAL_CHINESE.intersection(rest):
        return ENGLISH
    return next((each for each in TRANSLATED if each.code.split("_")[0] == first), ENGLISH)


def use_language(locale: str | None, marks: tuple[str, str] | None = None) -> None:
    """Speak this language from now on. None leaves the choice to the environment variable.

    `marks`, for decimals and thousands, serve where the locale has no translation. A translation keeps its own, since
    a French sentence that holds 1,811 says something else.
    """
    chosen = None if locale is None else language_of(locale)
    if chosen is ENGLISH and marks:
        chosen = replace(ENGLISH, decimal=marks[0], thousands=marks[1])
    _chosen[0] = chosen


def language() -> Language:
    """The language in use. The system's locale has no say, so that a script prints the same everywhere."""
    return _chosen[0] or language_of(os.environ.get(VARIABLE, ""))


def read_catalogue(path: Path) -> dict[str, str]:
    """The entries of a PO file that has no plurals or contexts. Python's gettext reads only the compiled form."""
    strings = r'((?:\s*"(?:[^"\\\n]|\\.)*")+)'
    entries = re.findall(rf"^msgid{strings}\s*^msgstr{strings}", path.read_text(encoding="utf-8"), re.MULTILINE)
    return {source: _joined(target) for quoted, target in entries if (source := _joined(quoted))}


def _joined(quoted: str) -> str:
    return "".join(json.loads(line) for line in quoted.split("\n") if line.strip())


@cache
def _catalogue(chosen: Language) -> dict[str, str]:
    return read_catalogue(chosen.path) if chosen in TRANSLATED else {}


def translated(text: str) -> str:
    """The text in the language in use, or as it is if the catalogue lacks it."""
    return _catalogue(language()).get(text) or text


def local_marks(number: str) -> str:
    """A number that Python formatted, with the marks of the language in use."""
    chosen = language()
    return number.translate({ord("."): chosen.decimal, ord(","): chosen.thousands})


@dataclass(frozen=True)
class _LocalNumber:
    value: Any

    def __format__(self, spec: str) -> str:
        return local_marks(format(self.value, spec))


def local_values(values: dict[str, Any]) -> dict[str, Any]:
    """Values for `str.format`, of which the numbers will take the marks of the language in use."""
    return {name: _LocalNumber(value) if isinstance(value, Real) else value for name, value in values.items()}
