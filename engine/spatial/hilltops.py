"""Decide from a digital elevation model (DEM) which positions are hilltops.

The rule is ours. A position is compared with a ring of points around it. It is a hilltop if it lies well above their
mean height, and above most of them. The callers add the condition that a hilltop is rural.
"""

from __future__ import annotations

from typing import Callable

import numpy as np

from ..arrays import BoolArray, FloatArray, arange
from .mosaic import Mosaic

RING_RADIUS = 300.0  # m
RING_POINTS = 16
PROMINENCE = 15.0  # m by which a hilltop is at least above the ring's mean
SHARE_BELOW = 12 / 16  # the least share of the ring that is lower than a hilltop
LOWEST_GROUND = -500.0  # m; anything lower marks a void
_POSITIONS_AT_ONCE = 50_000


def find_hilltops(dem: Mosaic, xyz: FloatArray, check: Callable[[], None]) -> tuple[BoolArray, BoolArray]:
    """Tell which positions are hilltops, and for which the DEM cannot say.

    `dem` gives heights in metres, and `xyz` has shape (3, n). Both results have shape (n,). Voids on the ring are left
    out, as long as half of its points remain. A position with fewer, or on a void itself, is unknown and no hilltop.
    """
    angles = 2 * np.pi * arange(RING_POINTS) / RING_POINTS
    hilltop, unknown = np.zeros((2, xyz.shape[1]), dtype=bool)
    centre_and_ring = np.hstack([np.zeros((2, 1)), RING_RADIUS * np.stack([np.cos(angles), np.sin(angles)])])
    for start in range(0, xyz.shape[1], _POSITIONS_AT_ONCE):
        rows = slice(start, start + _POSITIONS_AT_ONCE)
        heights = dem.around(xyz[:, rows], centre_and_ring, check)
        heights[heights < LOWEST_GROUND] = np.nan
        rise = heights[:, :1] - heights[:, 1:]  # of the centre above each point of its ring
        known = (~np.isnan(rise)).sum(axis=1)
        unknown[rows] = known < RING_POINTS / 2
        prominent = np.nansum(rise, axis=1) >= PROMINENCE * known
        hilltop[rows] = ~unknown[rows] & prominent & ((rise > 0).sum(axis=1) >= SHARE_BELOW * known)
    return hilltop, unknown
