"""The language that people read: its catalogue of translated texts, and how it writes numbers.

One language is in use for the whole process. An adapter chooses it with `use_language`. Otherwise the environment
variable `KERAUNIC_LANGUAGE` does, and the default is English. Most code needs only `messages.tr`, which is built on
this module.
"""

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
    """A language that Keraunic speaks, with the marks that it uses in numbers."""

    code: str  # the name of its catalogue, such as "fr"
    decimal: str = "."  # the decimal mark
    thousands: str = ","  # the mark between groups of three digits
    sign_first: bool = True  # whether a currency's sign, such as €, stands before a sum

    @property
    def path(self) -> Path:
        """The path of the language's gettext catalogue. English has no such file."""
        return resource("i18n", f"{self.code}.po")


ENGLISH = Language("en")
TRANSLATED = (Language("fr", ",", "\N{NO-BREAK SPACE}", sign_first=False), Language("zh_Hans"))
_TRADITIONAL_CHINESE = {"hant", "tw", "hk", "mo"}  # such locales get English, not Simplified Chinese
_chosen: list[Language | None] = [None]  # what `use_language` chose; a list, so that it can be set without `global`


@cache
def language_of(locale: str) -> Language:
    """Return the language for a locale's name, or English if there is no translation for it.

    >>> [language_of(name).code for name in ("fr_CA.UTF-8", "zh-Hans", "zh_CN", "zh_TW", "de", "")]
    ['fr', 'zh_Hans', 'zh_Hans', 'en', 'en', 'en']
    """
    first, *rest = re.split(r"[-_.@]", locale.lower())
    if first == "zh" and _TRADITIONAL_CHINESE.intersection(rest):
        return ENGLISH
    return next((each for each in TRANSLATED if each.code.split("_")[0] == first), ENGLISH)


def use_language(locale: str | None, marks: tuple[str, str] | None = None) -> None:
    """Choose the language of every later message in this process.

    Args:
        locale: A locale's name, such as "fr_CA". None leaves the choice to the environment variable.
        marks: The locale's marks for decimals and for thousands. They are used only if the texts stay in English. A
            translation keeps its own marks, because 1,811 in a French sentence would be read as a number below 2.
    """
    chosen = None if locale is None else language_of(locale)
    if chosen is ENGLISH and marks:
        chosen = replace(ENGLISH, decimal=marks[0], thousands=marks[1])
    _chosen[0] = chosen


def language() -> Language:
    """Return the language in use. The system's locale has no say, so that a script prints the same everywhere."""
    return _chosen[0] or language_of(os.environ.get(VARIABLE, ""))


def read_catalogue(path: Path) -> dict[str, str]:
    """Return the translations in a gettext PO file, by their English text.

    The file must have no plurals or contexts. It is parsed here because Python's `gettext` reads only the compiled
    form.
    """
    strings = r'((?:\s*"(?:[^"\\\n]|\\.)*")+)'  # one or more quoted strings in a row
    entries = re.findall(rf"^msgid{strings}\s*^msgstr{strings}", path.read_text(encoding="utf-8"), re.MULTILINE)
    return {source: _joined(target) for quoted, target in entries if (source := _joined(quoted))}


def _joined(quoted: str) -> str:
    """Join a PO entry's quoted lines into one text. JSON's parser undoes their backslash escapes."""
    return "".join(json.loads(line) for line in quoted.split("\n") if line.strip())


@cache
def _catalogue(chosen: Language) -> dict[str, str]:
    return read_catalogue(chosen.path) if chosen in TRANSLATED else {}


def translated(text: str) -> str:
    """Return the text in the language in use, or unchanged if the catalogue lacks it."""
    return _catalogue(language()).get(text) or text


def local_marks(number: str) -> str:
    """Return a number that Python has formatted, with its marks changed to those of the language in use."""
    chosen = language()
    return number.translate({ord("."): chosen.decimal, ord(","): chosen.thousands})


@dataclass(frozen=True)
class _LocalNumber:
    """A number that `str.format` writes with the marks of the language in use, whatever its format specification."""

    value: Any

    def __format__(self, spec: str) -> str:
        return local_marks(format(self.value, spec))


def local_values(values: dict[str, Any]) -> dict[str, Any]:
    """Return these values for `str.format`, with each number wrapped so that it takes the language's marks."""
    return {name: _LocalNumber(value) if isinstance(value, Real) else value for name, value in values.items()}
