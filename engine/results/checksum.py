"""One number in each row, from which a later step sees which groups of values were edited by hand."""

from __future__ import annotations

import zlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Callable

import numpy as np

from ..arrays import Array, BoolArray, IntArray
from ..io.values.columns import StoredColumns
from ..io.values.text import distinct


@dataclass(frozen=True)
class Watched:
    """A group of fields, with the least change in each number that shows, and its bits of the checksum."""

    shift: int
    bits: int
    numbers: Mapping[str, float]
    texts: tuple[str, ...] = ()

    def digest(self, size: int, numbers: Callable[[str], Array], texts: Callable[[str], Array]) -> IntArray:
        """The group's bits for each row."""
        total = np.zeros(size, np.uint64)
        for part in self._parts(numbers, texts):
            total = (total + part.astype(np.int64).view(np.uint64)) * np.uint64(0x9E3779B97F4A7C15)
        return (total >> np.uint64(64 - self.bits)).astype(np.int64)

    def _parts(self, numbers: Callable[[str], Array], texts: Callable[[str], Array]) -> Iterator[Array]:
        for name, step in self.numbers.items():
            # The odd offset keeps round values away from the edge of a step, so a format's rounding moves none across.
            yield np.floor(np.nan_to_num(numbers(name), nan=-1.0) / step + 0.37)
        for name in self.texts:
            codes, words = distinct(texts(name))
            yield np.array([zlib.crc32(word.encode()) for word in words], dtype=np.int64)[codes]

    def edited(self, columns: StoredColumns) -> BoolArray:
        """The rows in which the group no longer matches the checksum. One without a checksum counts as unedited."""
        stored = columns.numbers("checksum")
        known = ~np.isnan(stored)
        if not known.any():
            return known
        now = self.digest(len(stored), lambda name: columns.numbers(name, least=-np.inf), columns.cells)
        return known & (np.nan_to_num(stored).astype(np.int64) >> self.shift & (1 << self.bits) - 1 != now)


# 53 bits in all, which a real field still holds exactly.
SURROUNDINGS = Watched(0, 12, {"occupancy": 1e-5, "floors": 1e-4}, ("env",))
FACTORS = Watched(12, 12, {"Ke": 1e-5, "Ce": 1e-5})
RESULTS = Watched(
    24,
    12,
    {
        "D_m": 1e-3,
        "Kd": 1e-4,
        "Nd": 1e-6,
        "Ia_kA": 1e-3,
        "p_Ia": 1e-5,
        "Kp": 1e-5,
        "Fp": 1e-6,
        "delta": 1e-7,
        "Rp": 1e-8,
        "Rt": 1e-8,
    },
    ("verdict", "risk_class", "measure"),
)
DAYS = Watched(36, 9, {"Td": 1e-3})
LINE = Watched(45, 8, {}, ("line",))
OF_SECTIONS = (SURROUNDINGS, FACTORS, RESULTS, DAYS, LINE)
ENTRY_RESULTS = Watched(
    0,
    24,
    {"Ad_km2": 1e-6, "Nd": 1e-6, "Ia_kA": 1e-3, "p_Ia": 1e-5, "Kp": 1e-5, "Fp": 1e-6, "delta": 1e-7, "Rt": 1e-8},
    ("method", "cable", "measure"),
)


def checksum(size: int, columns: Mapping[str, Array], *groups: Watched) -> IntArray:
    """Of a layer's columns, by their names in lower case. One that is absent counts as empty."""

    def column(name: str) -> Array:
        return columns[name.lower()] if name.lower() in columns else np.full(size, np.nan)

    total = np.zeros(size, np.int64)
    for group in groups:
        total |= group.digest(size, column, column) << group.shift
    return total
