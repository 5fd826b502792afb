"""Cells as text, and the comparing of texts that people spell in many ways.

A *cell* is one value of a layer or a table, of any type. To *fold* a text is to keep only its letters and digits,
without case or accents, so that two spellings of one word become equal.
"""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from ...arrays import Array, IntArray, factorize

INVISIBLE = "\u200b\ufeff"  # a zero-width space and a byte order mark


def as_text(value: Any) -> str:
    """Return any cell as trimmed text.

    NULL and NaN give an empty text, a whole number loses its ".0", and the items of a list are joined by "; ".
    """
    if isinstance(value, str):
        return value.strip().strip(INVISIBLE)
    if value is None:
        return ""
    if isinstance(value, float):
        return "" if math.isnan(value) else str(int(value)) if value.is_integer() else repr(value)
    if isinstance(value, (list, tuple, np.ndarray)):
        return "; ".join(map(as_text, value))
    return str(value).strip()


def decoded(value: Any) -> Any:
    """Return a cell as text that every output format can hold. One that is neither text nor bytes stays as it is.

    Bytes that are not UTF-8, and halves of surrogate pairs, are spelt out as escapes. Two such names then still differ,
    as they might not with replacement characters. NUL characters are dropped, since GDAL would end the text there.

    >>> print(decoded("Север".encode("cp1251")[:2]), decoded("Север".encode()))
    \\xd1\\xe5 Север
    >>> print(decoded("Mast " + chr(0xD83D) + chr(0)))
    Mast \\ud83d
    """
    if isinstance(value, str):
        try:
            value = value.encode(errors="surrogateescape")  # GDAL gives each byte that is not UTF-8 as a surrogate
        except UnicodeEncodeError:
            value = value.encode(errors="backslashreplace")
    return value.decode(errors="backslashreplace").replace("\0", "") if isinstance(value, bytes) else value


def storable(texts: Sequence[str | None]) -> Sequence[str | None]:
    """Return a column of texts and NULLs with each text `decoded`. This is quick if none needs it, as is usual."""
    with suppress(UnicodeEncodeError):  # which a surrogate raises
        if b"\0" not in "".join(filter(None, texts)).encode():
            return texts
    return list(map(decoded, texts))


def plain_forms(text: str) -> str:
    """Return a text with full-width and other typographic forms of its characters made plain.

    Superscripts, fractions and circled numbers stay as they are, or 10³ would be read as 103.

    >>> plain_forms("１２ｍ"), plain_forms("10³")
    ('12m', '10³')
    """
    if text.isascii():
        return text
    return "".join(char if unicodedata.category(char) == "No" else unicodedata.normalize("NFKC", char) for char in text)


def fold(text: str) -> str:
    """Return only the letters and digits of a text, without case or accents.

    >>> fold(" Aérien (Façade) ")
    'aerienfacade'
    """
    return "".join(char for char in unicodedata.normalize("NFKD", text).casefold() if char.isalnum())


def words_of(name: str) -> list[str]:
    """Return the folded words of a name, which are parted by separators or begin with a capital letter.

    >>> words_of("numberOfStrikes"), words_of("Année_UTC")
    (['number', 'of', 'strikes'], ['annee', 'utc'])
    """
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFC", name))
    return [word for word in map(fold, re.split(r"[\W_]+", spaced)) if word]


def name_key(text: str) -> str:
    """Return the key by which a name or code is compared, whatever its case, accents and separators.

    Unlike `fold`, this keeps signs, decimal marks and a few symbols, which can tell two cables apart.

    >>> name_key("Fibre Armoured") == name_key("fibre-armoured"), name_key("0.4") == name_key("04")
    (True, False)
    """
    plain = unicodedata.normalize("NFKD", text).casefold().replace(",", ".")
    sign = "-" if plain.startswith("-") else ""
    return sign + "".join(char for char in plain if char.isalnum() or char in ".+/<>=*#?")


def distinct(values: Array) -> tuple[IntArray, list[str]]:
    """Split a column into its distinct texts and a code for each row.

    A column of a million rows often has only a few distinct values. Callers read each text once, and then spread the
    results over the rows with `results[codes]`.

    Returns:
        Each row's index into the texts, shape (rows,), and the texts as `as_text` gives them.
    """
    codes: IntArray
    if values.dtype.kind in "biuf":
        # NumPy before 1.21 takes every NaN as a value of its own, so infinity stands in for them.
        keys = np.where(np.isnan(values), np.inf, values) if values.dtype.kind == "f" else values
        _, first, codes = np.unique(keys, return_index=True, return_inverse=True)
        cells = values[first].tolist()
    else:
        try:
            codes, cells = factorize(values.tolist())
        except TypeError:  # lists and maps cannot be keys
            return factorize(map(as_text, values))
    # Different cells may give one text, as " a" and "a" do, so their codes are merged.
    merged, texts = factorize(map(as_text, cells))
    return merged[codes], texts


def find_name(names: Iterable[str], wanted: Iterable[str]) -> str | None:
    """Return the one of `names` that matches the earliest of `wanted` once both are folded, or None."""
    by_key: dict[str, str] = {}
    for name in names:
        by_key.setdefault(fold(name), name)
    return next((by_key[key] for key in map(fold, wanted) if key in by_key), None)


def quoted(name: str) -> str:
    """Return a name in double quotes, so that SQL takes it literally and in its own letter case."""
    return '"' + name.replace('"', '""') + '"'
