"""Whether separate lines meet end to end, which suggests that they are one."""

from __future__ import annotations

import numpy as np

from ..arrays import Array, IntArray, changes
from ..messages import Monitor
from ..spatial.drawing import Drawing
from ..spatial.neighbours import PointIndex

NEAR = 1.0  # m


def lines_that_meet(drawing: Drawing, line: Array, monitor: Monitor) -> IntArray:
    """The lines with an end at, or very near, an end of another line. `line` is that of each row."""
    track, parts = drawing.track, drawing.real_parts
    if not len(parts):
        return parts
    ends = track.ends_of(parts)
    return owners_that_meet(ends, np.tile(line[drawing.lines.feature[parts]], 2), monitor)


def owners_that_meet(ends: Array, owner: Array, monitor: Monitor) -> IntArray:
    """The same, from the geocentric position of every end and its line."""
    # Ends that coincide are one spot, so that thousands at an exchange make no millions of pairs.
    key = np.round(ends * 100).astype(np.int64).T @ np.array([73_856_093, 19_349_663_001, 83_492_791_000_003])
    order = np.argsort(key)
    ends, owner = ends[:, order], owner[order]
    is_first = changes(key[order])
    spot = np.cumsum(is_first) - 1
    shared = np.zeros(int(spot[-1]) + 1, dtype=bool)
    shared[spot[owner != owner[is_first][spot]]] = True
    lone = np.flatnonzero(~shared)
    xyz = ends[:, is_first]
    one, other, _ = PointIndex(xyz, NEAR).pairs(xyz[:, lone], monitor.check)
    shared[lone[one[owner[is_first][lone[one]] != owner[is_first][other]]]] = True
    return np.unique(owner[shared[spot]])
