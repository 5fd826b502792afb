"""Decide from a digital elevation model (DEM) which positions are hilltops.

The rule is ours. A position is compared with a ring of points around it. It is a hilltop if it lies well above their
mean height, and above most of them. The callers add the condition that a hilltop is rural.
"""

from __future__ import annotations

from typing import Callable

import numpy as np

from ..arrays import BoolArray, FloatArray, arange
from . import earth
from .grid import Grid

RING_RADIUS = 300.0  # m
RING_POINTS = 16
PROMINENCE = 15.0  # m by which a hilltop is at least above the ring's mean
SHARE_BELOW = 12 / 16  # the least share of the ring that is lower than a hilltop
LOWEST_GROUND = -500.0  # m; anything lower marks a void
_POSITIONS_AT_ONCE = 50_000


def find_hilltops(dem: Grid, xyz: FloatArray, check: Callable[[], None]) -> tuple[BoolArray, BoolArray]:
    """Tell which positions are hilltops, and for which the DEM cannot say.

    `dem` gives heights in metres, and `xyz` has shape (3, n). Both results have shape (n,). Voids on the ring are left
    out, as long as half of its points remain. A position with fewer, or on a void itself, is unknown and no hilltop.
    """
    angles = 2 * np.pi * arange(RING_POINTS) / RING_POINTS
    hilltop, unknown = np.zeros((2, xyz.shape[1]), dtype=bool)
    width = earth.world_width(dem.crs)
    for start in range(0, xyz.shape[1], _POSITIONS_AT_ONCE):
        rows = slice(start, start + _POSITIONS_AT_ONCE)
        here = xyz[:, rows]
        # Only three points are transformed to the DEM's CRS: the centre, and the ring's points due east and due north.
        # The whole ring follows from those, as an ellipse.
        centre, east, north = (
            np.stack(earth.from_degrees(dem.crs, *earth.geodetic(here + RING_RADIUS * way)))
            for way in (0.0, *earth.east_north(here))
        )
        with np.errstate(invalid="ignore"):
            east, north = east - centre, north - centre
            if width:
                east[0], north[0] = (earth.wrap(way[0], -width / 2, width) for way in (east, north))
            ring = centre[..., None] + east[..., None] * np.cos(angles) + north[..., None] * np.sin(angles)
        x, y = np.concatenate([centre[..., None], ring], axis=2).reshape(2, -1)
        heights = dem.values(*dem.to_cells(x, y), check).reshape(-1, RING_POINTS + 1)
        heights[heights < LOWEST_GROUND] = np.nan
        rise = heights[:, :1] - heights[:, 1:]  # of the centre above each point of its ring
        known = (~np.isnan(rise)).sum(axis=1)
        unknown[rows] = known < RING_POINTS / 2
        prominent = np.nansum(rise, axis=1) >= PROMINENCE * known
        hilltop[rows] = ~unknown[rows] & prominent & ((rise > 0).sum(axis=1) >= SHARE_BELOW * known)
    return hilltop, unknown
