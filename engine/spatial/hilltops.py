"""The hilltop rule (ours): well above the mean of a ring of points, and above most of them."""

from __future__ import annotations

from typing import Callable

import numpy as np

from ..arrays import BoolArray, FloatArray
from . import earth
from .grid import Grid

RING_RADIUS = 300.0  # m
RING_POINTS = 16
PROMINENCE = 15.0  # m
SHARE_BELOW = 12 / 16
LOWEST_GROUND = -500.0  # m; anything lower marks a void


def find_hilltops(dem: Grid, xyz: FloatArray, check: Callable[[], None]) -> tuple[BoolArray, BoolArray]:
    """Which positions are hilltops, and for which the DEM cannot say.

    Voids on the ring are left out, as long as half of its points remain.
    """
    angles = 2 * np.pi * np.arange(RING_POINTS) / RING_POINTS
    hilltop, unknown = np.zeros((2, xyz.shape[1]), dtype=bool)
    width = earth.world_width(dem.crs)
    for start in range(0, xyz.shape[1], 50_000):
        rows = slice(start, start + 50_000)
        here = xyz[:, rows]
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
        rise = heights[:, :1] - heights[:, 1:]
        known = (~np.isnan(rise)).sum(axis=1)
        unknown[rows] = known < RING_POINTS / 2
        prominent = np.nansum(rise, axis=1) >= PROMINENCE * known
        hilltop[rows] = ~unknown[rows] & prominent & ((rise > 0).sum(axis=1) >= SHARE_BELOW * known)
    return hilltop, unknown
