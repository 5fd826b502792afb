"""Cells as text, and the comparing of texts that people spell in many ways.

A *cell* is one value of a layer or a table, of any type. To *fold* a text is to keep only its letters and digits,
without case or accents, so that two spellings of one word become equal.
"""

from __future__ import annotations

import math
import unicodedata
from collections.abc import Iterable
from typing import Any

import numpy as np

from ...arrays import Array, IntArray, factorize


def as_text(value: Any) -> str:
    """Return any cell as trimmed text.

    NULL and NaN give an empty text, a whole number loses its ".0", and the items of a list are joined by "; ".
    """
    if value is None:
        return ""
    if isinstance(value, float):
        return "" if math.isnan(value) else str(int(value)) if value.is_integer() else repr(value)
    if isinstance(value, (list, tuple, np.ndarray)):
        return "; ".join(map(as_text, value))
    return str(value).strip().strip("\u200b\ufeff")  # a zero-width space and a byte order mark


def decoded(value: Any) -> Any:
    """Return a cell with any bytes that are not UTF-8 spelt out as escapes.

    Two names in an unknown encoding then still differ, as they might not with replacement characters. A cell that is
    neither text nor bytes is returned as it is.

    >>> print(decoded("Север".encode("cp1251")[:2]), decoded("Север".encode()))
    \\xd1\\xe5 Север
    """
    data = value.encode(errors="surrogateescape") if isinstance(value, str) else value
    return data.decode(errors="backslashreplace") if isinstance(data, bytes) else value


def fold(text: str) -> str:
    """Return only the letters and digits of a text, without case or accents.

    >>> fold(" Aérien (Façade) ")
    'aerienfacade'
    """
    return "".join(char for char in unicodedata.normalize("NFKD", text).casefold() if char.isalnum())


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
