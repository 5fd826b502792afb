"""Find the vertices that lie absurdly far from the rest of their line.

Such a *stray* is most likely a mistake in digitising, and adds a great length of cable that does not exist. The survey
warns of it, and still takes the line as it is drawn.
"""

from __future__ import annotations

import numpy as np

from ..arrays import IntArray
from . import earth
from .polylines import Polylines
from .sources import Crs

FAR = 50_000.0  # m; ours. Only the ends of a segment longer than this can be strays
_DEGREE = 112_000.0  # m in one degree, at most


def stray_vertices(lines: Polylines, crs: Crs) -> tuple[IntArray, IntArray]:
    """Return the index of each stray vertex, and the row of its feature.

    A vertex is a stray in three cases:

    - It is the tip of a spike: both neighbours are over 50 km away, and over 10 times as far as from each other.
    - It ends a part of three or more vertices, with a segment over 500 km and over 100 times as long as the next.
    - It lies at (0, 0), over 200 km from a neighbour.
    """
    x, y = lines.vertices[:, 0], lines.vertices[:, 1]
    # A rough length in the layer's own units picks the few vertices that are worth measuring on the ellipsoid.
    is_long = np.hypot(np.diff(x), np.diff(y)) * (_DEGREE if crs.is_geographic else 1.0) > FAR
    joins = lines.offsets[(lines.offsets > 0) & (lines.offsets < len(x))] - 1
    is_long[joins] = False  # no segment runs from the end of one part to the start of the next
    starts = np.flatnonzero(is_long)
    vertex = np.union1d(starts, starts + 1)
    part = np.searchsorted(lines.offsets, vertex, "right") - 1
    if not len(vertex):
        return vertex, part
    first, last = lines.offsets[part], lines.offsets[part + 1] - 1

    def gap(one: int, other: int) -> np.ndarray:
        """Return the metres between the vertices at these two offsets from each suspect, kept within its part."""
        ends = [np.clip(vertex + offset, first, last) for offset in (one, other)]
        return earth.norm(earth.locate(crs, x[ends[0]], y[ends[0]]) - earth.locate(crs, x[ends[1]], y[ends[1]]))

    back, ahead = gap(-1, 0), gap(0, 1)
    leap = np.maximum(back, ahead)
    is_spike = np.minimum(back, ahead) > np.maximum(FAR, 10 * gap(-1, 1))
    next_segment = np.where(vertex == first, gap(1, 2), gap(-2, -1))
    is_end = (vertex == first) | (vertex == last)
    leaps_away = is_end & (last - first > 1) & (leap > np.maximum(10 * FAR, 100 * next_segment))
    at_origin = (x[vertex] == 0) & (y[vertex] == 0) & (leap > 4 * FAR)
    stray = is_spike | leaps_away | at_origin
    return vertex[stray], lines.feature[part[stray]]
