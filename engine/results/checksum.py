"""The field `checksum`: one integer in each row, from which a later algorithm sees what a user has edited.

It matters which fields were edited. A new `occupancy` means that Ke must be worked out again, for example, while a new
`Ke` must be used as it stands. So the fields are watched in groups. Each group is hashed by itself, and its hash, the
*digest*, has its own bits of the integer. A section's checksum is laid out like this:

    Bits      Group         Fields
    0 to 11   SURROUNDINGS  occupancy, floors, env
    12 to 23  FACTORS       Ke, Ce
    24 to 35  RESULTS       the results, and a plan's measure
    36 to 44  DAYS          Td
    45 to 52  LINE          line

A structure's checksum has the one group `ENTRY_RESULTS`, in bits 0 to 23.

When a layer comes back in, each digest is computed again from the values that are there. A digest that differs from the
stored bits shows an edit. A digest of n bits misses about one edit in 2ⁿ.

File formats round numbers, and that must not look like an edit. So each number is reduced to a whole multiple of its
field's *resolution* before it is hashed. A change that is smaller than the resolution may go unseen.

The groups, the order of their fields, the resolutions and the hash are all part of the stored format. If one of them
changed, the layers of earlier releases would read as edited.
"""

from __future__ import annotations

import zlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Callable

import numpy as np

from ..arrays import Array, BoolArray, IntArray
from ..io.values.columns import StoredColumns
from ..io.values.text import distinct

# The multiplier of Fibonacci hashing, 2⁶⁴ divided by the golden ratio. It mixes every bit into a product's top bits.
_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)
# Without this offset, a round value such as 0.5 would lie on the very edge between two multiples of its resolution,
# and a format's rounding could move it across.
_OFFSET = 0.37


@dataclass(frozen=True)
class Watched:
    """A group of fields that share one digest, and the place of that digest in the checksum."""

    shift: int  # the position of the digest's lowest bit in the checksum
    bits: int  # the digest's length
    numbers: Mapping[str, float]  # the numeric fields, each with its resolution in the field's own unit
    texts: tuple[str, ...] = ()  # the text fields

    def digest(self, size: int, numbers: Callable[[str], Array], texts: Callable[[str], Array]) -> IntArray:
        """Return the group's digest for each row, shape (size,), not yet shifted to its place.

        `numbers` and `texts` each take the name of a field of that type, and return its column.
        """
        total = np.zeros(size, np.uint64)
        for term in self._terms(numbers, texts):
            total = (total + term.astype(np.int64).view(np.uint64)) * _MULTIPLIER  # wraps round at 2⁶⁴, as it should
        return (total >> np.uint64(64 - self.bits)).astype(np.int64)

    def _terms(self, numbers: Callable[[str], Array], texts: Callable[[str], Array]) -> Iterator[Array]:
        """Yield each field of the group as a column of whole numbers.

        A number is counted in units of its resolution, with NULL taken as −1. A text gives its CRC-32.
        """
        for name, resolution in self.numbers.items():
            yield np.floor(np.nan_to_num(numbers(name), nan=-1.0) / resolution + _OFFSET)
        for name in self.texts:
            codes, words = distinct(texts(name))
            yield np.array([zlib.crc32(word.encode()) for word in words], dtype=np.int64)[codes]

    def edited(self, columns: StoredColumns) -> BoolArray:
        """Return a mask of the rows in which the group's fields do not match the stored checksum.

        A row without a checksum counts as unedited.
        """
        stored = columns.numbers("checksum")
        known = ~np.isnan(stored)
        if not known.any():
            return known
        now = self.digest(len(stored), lambda name: columns.numbers(name, least=-np.inf), columns.cells)
        own_bits = (1 << self.bits) - 1
        return known & (((np.nan_to_num(stored).astype(np.int64) >> self.shift) & own_bits) != now)


# The sections' groups take 53 bits in all. A double holds that many exactly, so the checksum survives in a format that
# stores it as a real number.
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
    """Return the field `checksum` for a layer that is about to be written, shape (size,).

    Args:
        size: The number of rows.
        columns: The layer's columns, by their names in lower case. A field that is absent counts as empty.
        groups: The groups to watch, which are `OF_SECTIONS` or `ENTRY_RESULTS`.
    """

    def column(name: str) -> Array:
        return columns[name.lower()] if name.lower() in columns else np.full(size, np.nan)

    total = np.zeros(size, np.int64)
    for group in groups:
        total |= group.digest(size, column, column) << group.shift
    return total
