"""The factors Ke and Ce, from what stands around a line."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import Array, BoolArray, FloatArray, IntArray, floats
from .editions import DOCUMENTS, rule

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

ENVIRONMENTS = ("rural", "suburban", "urban", "urban_tall", "hilltop")
RURAL, HILLTOP = 0, 4
HOUSES, MEDIUM, TALL = 0, 1, 2
HILLTOP_FACTOR = 2.0

# Ours: the standards describe the classes in words only.
STOREY_HEIGHT = 3.0  # m
MEDIUM_FLOORS, TALL_FLOORS = 2.5, 6.5
RURAL_OCCUPANCY, DENSE_OCCUPANCY = 0.25, 0.5


def graded_factor(occupancy: ArrayLike, full: ArrayLike) -> FloatArray:
    """Ke of a partly built area whose fully built value is `full`. IEC 61663-2 annex G.

    >>> graded_factor([0.5, 0.25], 0.5).round(2).tolist()  # its example
    [0.75, 0.88]
    """
    return 1 + floats(occupancy) * (floats(full) - 1)


def building_class(floors: Array) -> IntArray:
    """`HOUSES`, `MEDIUM` or `TALL`; houses where nothing is built."""
    return (floors >= MEDIUM_FLOORS).astype(np.int8) + (floors > TALL_FLOORS)


def environment(occupancy: Array, floors: Array, hilltop: Array) -> IntArray:
    """Index into `ENVIRONMENTS`."""
    return np.where(occupancy >= RURAL_OCCUPANCY, 1 + building_class(floors), np.where(hilltop, HILLTOP, RURAL))


def is_unexposed(occupancy: Array, floors: Array) -> BoolArray:
    """The urban area of K.47 5.4.3, where the binary method gives Ke = 0."""
    return (occupancy >= DENSE_OCCUPANCY) & (floors >= MEDIUM_FLOORS)


def shelter_coefficient(occupancy: Array, floors: Array, height: Array) -> FloatArray:
    """Ce of an aerial line among buildings. IEC 61663-1 A.2."""
    return np.where(occupancy >= DENSE_OCCUPANCY, np.where(floors * STOREY_HEIGHT >= height, 0.25, 0.5), 1.0)


@dataclass(frozen=True)
class Surroundings:
    """What stands around each section, in terms that can be averaged along it."""

    by_class: tuple[FloatArray, ...]  # occupancy by houses, medium and tall buildings
    unexposed: FloatArray  # share of the length
    shelter: FloatArray  # Ce among buildings
    hilltop: BoolArray

    @classmethod
    def at(cls, occupancy: Array, floors: Array, height: Array, hilltop: Array) -> Surroundings:
        """The surroundings of single points."""
        kind = building_class(floors)
        by_class = tuple(occupancy * (kind == each) for each in (HOUSES, MEDIUM, TALL))
        unexposed = floats(is_unexposed(occupancy, floors))
        return cls(by_class, unexposed, shelter_coefficient(occupancy, floors, height), hilltop)

    def factors(self, document: Array, aerial: Array, *, binary: bool = False) -> tuple[FloatArray, FloatArray]:
        """Ke and Ce under each row's document. Buildings count once: in Ke, or in Ce where there is no Ke."""
        table = np.array([each.built_up_ke or (1.0, 1.0, 1.0) for each in DOCUMENTS])
        has_ke = uses_ke(document)
        if binary:
            ke = np.where(has_ke, 1 - self.unexposed, 1.0)
        else:
            grades = (graded_factor(share, table[document, kind]) - 1 for kind, share in enumerate(self.by_class))
            ke = np.maximum(1 + sum(grades), 0.0)
        ce = np.where(aerial & ~has_ke, self.shelter, 1.0)
        doubled = self.hilltop & (aerial | rule(lambda each: each.buried_hilltop, document))
        has_ce = rule(lambda each: each.has_ce, document)
        return np.where(doubled & ~has_ce, HILLTOP_FACTOR, ke), np.where(doubled & has_ce, HILLTOP_FACTOR, ce)


def uses_ke(document: Array) -> BoolArray:
    """Whether each row's document has an environmental factor."""
    return np.array([each.built_up_ke is not None for each in DOCUMENTS])[document]


def applicable_coefficient(ce: Array, document: Array, aerial: Array) -> FloatArray:
    """Ce as far as it applies: buried cable has 1, except on a K.47 hilltop."""
    on_hilltop = rule(lambda each: each.buried_hilltop, document) & rule(lambda each: each.has_ce, document) & (ce > 1)
    return np.where(aerial | on_hilltop, ce, 1.0)
