"""Text as people type it."""

from __future__ import annotations

import math
import unicodedata
from collections.abc import Iterable
from typing import Any

import numpy as np

from ...arrays import Array, IntArray, factorize


def as_text(value: Any) -> str:
    """Any cell as trimmed text: empty for NULL, and a whole number without decimals."""
    if value is None:
        return ""
    if isinstance(value, float):
        return "" if math.isnan(value) else str(int(value)) if value.is_integer() else repr(value)
    if isinstance(value, (list, tuple, np.ndarray)):
        return "; ".join(map(as_text, value))
    return str(value).strip().strip("\u200b\ufeff")


def decoded(value: Any) -> Any:
    """A cell with its stray bytes spelt out, so that names in an unknown encoding still differ.

    >>> print(decoded("Север".encode("cp1251")[:2]), decoded("Север".encode()))
    \\xd1\\xe5 Север
    """
    data = value.encode(errors="surrogateescape") if isinstance(value, str) else value
    return data.decode(errors="backslashreplace") if isinstance(data, bytes) else value


def fold(text: str) -> str:
    """Letters and digits only, without case or accents.

    >>> fold(" Aérien (Façade) ")
    'aerienfacade'
    """
    return "".join(char for char in unicodedata.normalize("NFKD", text).casefold() if char.isalnum())


def name_key(text: str) -> str:
    """A name or code, whatever its case, accents and separators. Signs and decimal marks still count.

    >>> name_key("Fibre Armoured") == name_key("fibre-armoured"), name_key("0.4") == name_key("04")
    (True, False)
    """
    plain = unicodedata.normalize("NFKD", text).casefold().replace(",", ".")
    sign = "-" if plain.startswith("-") else ""
    return sign + "".join(char for char in plain if char.isalnum() or char in ".+/<>=*#?")


def distinct(values: Array) -> tuple[IntArray, list[str]]:
    """A code for each cell, and the distinct cells as text, so that each is read only once."""
    codes: IntArray
    if values.dtype.kind in "biuf":
        keys = np.where(np.isnan(values), np.inf, values) if values.dtype.kind == "f" else values
        _, first, codes = np.unique(keys, return_index=True, return_inverse=True)
        cells = values[first].tolist()
    else:
        try:
            codes, cells = factorize(values.tolist())
        except TypeError:  # lists and maps cannot be keys
            return factorize(map(as_text, values))
    merged, texts = factorize(map(as_text, cells))
    return merged[codes], texts


def find_name(names: Iterable[str], wanted: Iterable[str]) -> str | None:
    """The name that matches the earliest of `wanted`, whatever its case and punctuation."""
    by_key: dict[str, str] = {}
    for name in names:
        by_key.setdefault(fold(name), name)
    return next((by_key[key] for key in map(fold, wanted) if key in by_key), None)
