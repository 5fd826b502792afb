"""IEC 61663-1:1999, the IEC's document for fibre. It is identical to GB/T 19856.1-2005.

It takes its failure currents from `k25`. What it adds here is annex D, on flashes that reach two routes at once.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..arrays import FloatArray, floats
from . import k25
from .document import Document, References
from .lightning import IEC_CURRENTS

if TYPE_CHECKING:
    from numpy.typing import ArrayLike


def common_strip(first: ArrayLike, second: ArrayLike, separation: ArrayLike) -> FloatArray:
    """Return the width [m] of the strip of ground from which one flash reaches both of two routes.

    `first` and `second` are the routes' striking or arcing distances D, and `separation` is the distance X between the
    routes, all in metres. For equal routes, (D.1) and (D.3) give 2D − X. Ours for unequal routes: D1 + D2 − X, and at
    most the width of the narrower route's own strip.

    >>> common_strip([7, 7, 18], 7, [4, 20, 0]).tolist()
    [10.0, 0.0, 14.0]
    """
    one, other = floats(first), floats(second)
    return np.minimum(np.maximum(one + other - floats(separation), 0.0), 2 * np.minimum(one, other))


DOCUMENT = Document(
    name="IEC 61663-1",
    edition="IEC 61663-1:1999",
    status="withdrawn",
    fibre=True,
    currents=IEC_CURRENTS,
    limit=1e-4,
    loss_aerial=1e-3,
    loss_buried=1e-3,
    loss_structure=1e-3,
    kd_shielded=2.5,
    kd_unshielded=2.5,
    built_up_ke=None,
    has_ce=True,
    buried_hilltop=False,
    height_range=None,
    # Equations (1) to (9) and clause A.3 give the same currents as K.25, once the misprinted (5) is read as J < 2·Ic.
    failure_terms=k25.failure_terms,
    entry_current=k25.entry_current,
    printed_measures=("wire", "two_wires", "dielectric"),
    entry_needs_line=False,
    covers_induced=False,
    references=References(
        distance="(A.3)–(A.5), (A.8)",
        flashes="(A.1), (A.7)",
        current="(1)–(9)",
        probability="A.1",
        frequency="(A.6), (A.9)",
        risk="(11)",
        structure=("A.3", "A.3", "(A.10)"),
    ),
)
