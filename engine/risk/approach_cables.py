"""List the different cables on each entry's approach, so that the entry is worked out only once for each.

An approach that runs through a cabinet holds every drop of that cabinet, but those are of only a few *makes*. Two
sections are of one make if they agree in all that `entries.on_cables` reads from a section.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, IntArray, expand, factorize, first_by, offsets_of, pair_keys
from ..rows import distinct_rows
from .sections import Sections

# The columns of `Sections` that decide a make. The soil is not among them, since an entry takes its structure's.
_MAKE = (
    "document",
    "installation",
    "cable",
    "protection",
    "height",
    "air_height",
    "earth_spacing",
    "earth_resistance",
    "own_limit",
)


@dataclass(frozen=True)
class ApproachCables:
    """The first section of each make on each approach. One row is an entry and such a section, in the entries' order.

    An entry's own section is the first of its approach, and so it is always listed, and listed first.
    """

    entry: IntArray  # the entry's row in `Structures`
    row: IntArray  # the section's row in `Sections`
    makes: IntArray  # shape (entries,), unlike the other fields: equal for entries with the same makes in one order

    @classmethod
    def of(cls, approach: Array, sections: Sections) -> ApproachCables:
        """List the cables of `Structures.approach`, which holds an array of rows of `sections` for each entry."""
        # Entries with the same approach share one array, which is gone through only once.
        shared, _ = factorize(map(id, approach))
        arrays = approach[first_by(shared)]
        owner, _ = expand(np.fromiter(map(len, arrays), np.int64, len(arrays)))
        row = np.concatenate([np.zeros(0, np.int64), *arrays])
        make = _makes(sections, row)
        kept = np.sort(np.unique(pair_keys(owner, make, len(row)), return_index=True)[1])

        counts = np.bincount(owner[kept], minlength=len(arrays))
        first, listed = offsets_of(counts), make[kept].tolist()
        makes, _ = factorize(tuple(listed[start:stop]) for start, stop in zip(first.tolist(), first[1:].tolist()))
        entry, place = expand(counts[shared])
        return cls(entry, row[kept][first[shared[entry]] + place], makes[shared])


def _makes(sections: Sections, rows: IntArray) -> IntArray:
    """Return a code for the make of each of these sections, which is below their number."""
    is_used = np.zeros(len(sections), dtype=bool)
    is_used[rows] = True
    used = np.flatnonzero(is_used)
    columns = [column[used] for name in _MAKE if (column := getattr(sections, name)) is not None]
    make = np.zeros(len(sections), np.int64)
    make[used] = distinct_rows(*columns)[1]
    return make[rows]
