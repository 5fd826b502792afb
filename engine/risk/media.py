"""The two media of a line, metallic and fibre, which are summed apart and each have a limit of their own.

A line's load is the larger of its two media's. K.25 figure 1 draws the same boundary: the fibre that feeds a cabinet
is judged by one document, and the copper behind it by another. A hybrid cable counts in both sums. An array with one
row for each medium has shape (2, ...), and is indexed by `METALLIC` and `FIBRE`.
"""

from __future__ import annotations

from typing import Callable

import numpy as np

from ..arrays import Array, FloatArray, fill
from ..standards.editions import DOCUMENTS
from ..standards.losses import OperatorValues
from .sections import Sections

MEDIA = ("metallic", "fibre")  # the values of a line's field `medium`
METALLIC, FIBRE = range(2)  # indices into `MEDIA`


def in_media(fibre: Array, own: Array | float, other: Array | float) -> Array:
    """Return `own` in each row's own medium and `other` in the other one, shape (2, rows).

    >>> in_media(np.array([False, True]), np.array([1.0, 2.0]), 0.0).tolist()
    [[1.0, 0.0], [0.0, 2.0]]
    """
    return np.stack([np.where(fibre, other, own), np.where(fibre, own, other)])


def has_media(sections: Sections) -> Array:
    """Return whether each section counts in each medium, shape (2, sections)."""
    return in_media(sections.fibre, True, sections.hybrid)


def base_limits(operator: OperatorValues) -> FloatArray:
    """Return the tolerable risk Rt in each medium for routes that have no limit of their own, shape (2,)."""
    return np.array([min(operator.limit(each) for each in DOCUMENTS if each.fibre == fibre) for fibre in (False, True)])


def lowest_limits(
    sections: Sections, operator: OperatorValues, lowest: Callable[[FloatArray], FloatArray]
) -> FloatArray:
    """Return each line's tolerable risk Rt in each medium, which is the lowest of its routes', shape (2, lines).

    `lowest` decides what a line is. It takes one value for each section, and returns the lowest on each line. A line
    without any cable of a medium has the usual limit there, since it may still count a structure in it.
    """
    usual = base_limits(operator)[:, None]
    own = usual if sections.own_limit is None else fill(sections.own_limit, usual)
    limits = np.stack([lowest(each) for each in np.where(has_media(sections), own, np.inf)])
    return np.where(np.isfinite(limits), limits, usual)
