"""A quick test of whether separate lines meet end to end, which suggests that they are really one.

A line that is drawn as two, under two names, is judged as two short lines, and may pass where the whole would fail.
Callers warn of that. The test looks only at ends, so it needs no `Graph`.
"""

from __future__ import annotations

import numpy as np

from ..arrays import Array, IntArray, changes, cumsum
from ..messages import Monitor
from ..spatial.drawing import Drawing
from ..spatial.neighbours import PointIndex

NEAR = 1.0  # m; ends this near each other meet


def lines_that_meet(drawing: Drawing, line: Array, monitor: Monitor) -> IntArray:
    """Return the codes of the lines that have an end within `NEAR` of an end of another line.

    `line` is the code of the line of each row of `drawing`.
    """
    track, parts = drawing.track, drawing.real_parts
    if not len(parts):
        return parts
    ends = track.ends_of(parts)
    return owners_that_meet(ends, np.tile(line[drawing.lines.feature[parts]], 2), monitor)


def owners_that_meet(ends: Array, owner: Array, monitor: Monitor) -> IntArray:
    """Return the distinct owners that have an end within `NEAR` of another owner's end.

    `ends` are geocentric positions in metres, shape (3, ends), and there must be at least one. `owner` is the code of
    each end's line, shape (ends,).
    """
    # Ends that coincide are one spot, so that thousands at an exchange make no millions of pairs. The key is a spatial
    # hash of the position in whole centimetres.
    key = np.round(ends * 100).astype(np.int64).T @ np.array([73_856_093, 19_349_663_001, 83_492_791_000_003])
    order = np.argsort(key)
    ends, owner = ends[:, order], owner[order]
    is_first = changes(key[order])
    spot = cumsum(is_first) - 1
    # A spot with two owners is a meeting already. Only the other spots look for a neighbour.
    shared = np.zeros(int(spot[-1]) + 1, dtype=bool)
    shared[spot[owner != owner[is_first][spot]]] = True
    lone = np.flatnonzero(~shared)
    xyz = ends[:, is_first]
    one, other, _ = PointIndex(xyz, NEAR).pairs(xyz[:, lone], monitor.check)
    shared[lone[one[owner[is_first][lone[one]] != owner[is_first][other]]]] = True
    return np.unique(owner[shared[spot]])
