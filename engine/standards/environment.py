"""The environmental factor Ke and the location factor Ce, from what stands around a cable.

Both multiply the number of flashes to a section: buildings and trees take flashes away, and a hilltop draws more.
The survey measures the *occupancy*, which is how fully built a place is from 0 to 1, and the buildings' mean number of
*floors*. This module turns them into the factors of each row's document. See "Surroundings" in docs/method.md.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import Array, BoolArray, FloatArray, IntArray, floats
from .editions import DOCUMENTS, rule

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

ENVIRONMENTS = ("rural", "suburban", "urban", "urban_tall", "hilltop", "wooded")
RURAL, HILLTOP, WOODED = 0, 4, 5  # indices into `ENVIRONMENTS`
HOUSES, MEDIUM, TALL = 0, 1, 2  # the classes of building, which index `Document.built_up_ke`
HILLTOP_FACTOR = 2.0  # Ce on a hilltop, or Ke under a document that has no Ce
TREE_FACTOR = 0.5  # Ce of aerial cable among lower structures, as which trees count

# Ours: the standards describe the classes in words only.
STOREY_HEIGHT = 3.0  # metres for each floor
MEDIUM_FLOORS, TALL_FLOORS = 2.5, 6.5  # buildings are medium from the first mean, and tall above the second
RURAL_OCCUPANCY, DENSE_OCCUPANCY = 0.25, 0.5  # a place is rural below the first, and dense from the second


def graded_factor(occupancy: ArrayLike, full: ArrayLike) -> FloatArray:
    """Return Ke of a partly built area, whose Ke would be `full` if it were fully built.

    IEC 61663-2 annex G. The occupancy is from 0 to 1.

    >>> graded_factor([0.5, 0.25], 0.5).round(2).tolist()  # its example
    [0.75, 0.88]
    """
    return 1 + floats(occupancy) * (floats(full) - 1)


def building_class(floors: Array) -> IntArray:
    """Return `HOUSES`, `MEDIUM` or `TALL` for each mean number of floors. A place without buildings gets `HOUSES`."""
    return (floors >= MEDIUM_FLOORS).astype(np.int8) + (floors > TALL_FLOORS)


def environment(occupancy: Array, floors: Array, hilltop: Array, wooded: Array | bool = False) -> IntArray:
    """Return each place's index into `ENVIRONMENTS`. Only a rural place can be a hilltop, or else be wooded."""
    rural = np.where(hilltop, HILLTOP, np.where(wooded, WOODED, RURAL))
    return np.where(occupancy >= RURAL_OCCUPANCY, 1 + building_class(floors), rural)


def is_unexposed(occupancy: Array, floors: Array) -> BoolArray:
    """Return which places are densely built with medium or tall buildings.

    This is the urban area of K.47 5.4.3, where the binary method gives Ke = 0.
    """
    return (occupancy >= DENSE_OCCUPANCY) & (floors >= MEDIUM_FLOORS)


def shelter_coefficient(occupancy: Array, floors: Array, height: Array) -> FloatArray:
    """Return Ce of an aerial cable at `height` [m] among buildings.

    IEC 61663-1 A.2. In a dense place, Ce is 0.25 if the buildings are at least as high as the cable, and 0.5 if they
    are lower. Elsewhere it is 1.
    """
    return np.where(occupancy >= DENSE_OCCUPANCY, np.where(floors * STOREY_HEIGHT >= height, 0.25, 0.5), 1.0)


@dataclass(frozen=True)
class Surroundings:
    """What stands around each section, in terms that can be averaged along it. One row is one section.

    Ke and Ce are linear in the first three fields. So the means of those fields along a section give the section's mean
    factors, under whichever document is applied later.
    """

    by_class: tuple[FloatArray, ...]  # three arrays: the occupancy by houses, by medium and by tall buildings
    unexposed: FloatArray  # the share of the length that `is_unexposed`
    shelter: FloatArray  # the Ce that aerial cable has among the buildings, by `shelter_coefficient`
    hilltop: BoolArray
    wooded: BoolArray | bool = False  # whether trees surround a rural place that is no hilltop

    @classmethod
    def at(
        cls, occupancy: Array, floors: Array, height: Array, hilltop: Array, wooded: BoolArray | bool = False
    ) -> Surroundings:
        """Return the surroundings of single places, each of which has one class of building.

        `height` is that of the aerial cable there, in metres.
        """
        kind = building_class(floors)
        by_class = tuple(occupancy * (kind == each) for each in (HOUSES, MEDIUM, TALL))
        unexposed = floats(is_unexposed(occupancy, floors))
        return cls(by_class, unexposed, shelter_coefficient(occupancy, floors, height), hilltop, wooded)

    def factors(self, document: Array, aerial: Array, *, binary: bool = False) -> tuple[FloatArray, FloatArray]:
        """Return Ke and Ce of each row, under the row's document.

        Buildings count once: in Ke, or in the Ce of aerial cable if the document has no Ke. A hilltop sets Ce to 2, or
        Ke if the document has no Ce. Trees give aerial cable the Ce of lower structures: K.47 7.1, IEC 61663-1 A.2 and
        IEC 61663-2 (36). K.25 has no such credit. Ours: if a few buildings lower Ke too, the two credits are not
        combined, and Ce is only so low that Ke·Ce is `TREE_FACTOR`.

        Args:
            document: Each row's index into `DOCUMENTS`.
            aerial: Which rows are aerial.
            binary: Whether to take Ke as 0 in unexposed places and 1 elsewhere, instead of grading it by occupancy.
        """
        table = np.array([each.built_up_ke or (1.0, 1.0, 1.0) for each in DOCUMENTS])  # Ke′, shape (documents, 3)
        has_ke = uses_ke(document)
        if binary:
            ke = np.where(has_ke, 1 - self.unexposed, 1.0)
        else:
            # Each class of building lowers Ke from 1 by its own part of the occupancy.
            grades = (graded_factor(share, table[document, kind]) - 1 for kind, share in enumerate(self.by_class))
            ke = np.maximum(1 + sum(grades), 0.0)
        ce = np.where(aerial & ~has_ke, self.shelter, 1.0)
        doubled = self.hilltop & (aerial | rule(lambda each: each.buried_hilltop, document))
        has_ce = uses_ce(document)
        if np.any(self.wooded):
            ce = np.where(self.wooded & aerial & has_ce, TREE_FACTOR / np.maximum(ke, TREE_FACTOR), ce)
        return np.where(doubled & ~has_ce, HILLTOP_FACTOR, ke), np.where(doubled & has_ce, HILLTOP_FACTOR, ce)


def uses_ke(document: Array) -> BoolArray:
    """Return whether each row's document has the environmental factor Ke."""
    return np.array([each.built_up_ke is not None for each in DOCUMENTS])[document]


def uses_ce(document: Array) -> BoolArray:
    """Return whether each row's document has the location factor Ce."""
    return rule(lambda each: each.has_ce, document)


def applicable_coefficient(ce: Array, document: Array, aerial: Array) -> FloatArray:
    """Return each row's Ce as far as it applies: buried cable has Ce = 1, except on a hilltop under K.47.

    A Ce above 1 is taken to mean a hilltop.
    """
    on_hilltop = rule(lambda each: each.buried_hilltop, document) & uses_ce(document) & (ce > 1)
    return np.where(aerial | on_hilltop, ce, 1.0)
