"""Vertices that lie absurdly far from the rest of their line."""

from __future__ import annotations

import numpy as np

from ..arrays import IntArray
from . import earth
from .polylines import Polylines
from .sources import Crs

FAR = 50_000.0  # m; ours
_DEGREE = 112_000.0  # m, at most


def stray_vertices(lines: Polylines, crs: Crs) -> tuple[IntArray, IntArray]:
    """Each stray vertex, and its feature: one at (0, 0), the tip of a spike, or an end that leaps away."""
    x, y = lines.vertices[:, 0], lines.vertices[:, 1]
    is_long = np.hypot(np.diff(x), np.diff(y)) * (_DEGREE if crs.is_geographic else 1.0) > FAR
    joins = lines.offsets[(lines.offsets > 0) & (lines.offsets < len(x))] - 1
    is_long[joins] = False
    starts = np.flatnonzero(is_long)
    vertex = np.union1d(starts, starts + 1)
    part = np.searchsorted(lines.offsets, vertex, "right") - 1
    if not len(vertex):
        return vertex, part
    first, last = lines.offsets[part], lines.offsets[part + 1] - 1

    def gap(one: int, other: int) -> np.ndarray:
        """The ground distance between two neighbours of each vertex, counted from it."""
        ends = [np.clip(vertex + step, first, last) for step in (one, other)]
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
