"""Find the boxes of another layer that lie near a track, and divide a track into compact groups of parts.

The survey uses the boxes to read only the buildings beside the routes. It uses the groups as batches, or as the work of
separate processes, so that each needs only a small region of the map data.
"""

from __future__ import annotations

import numpy as np

from ..arrays import Array, BoolArray, FloatArray, IntArray, changes, cumsum
from . import earth
from .sources import Box, Crs
from .track import KNOT_SPACING, Track

_TILES = 8  # how many tiles lie along each side of the track's extent, by default
_MOST_QUERIES = 256  # the most boxes to ask a database server for


def tight_boxes(track: Track, crs: Crs, reach: float) -> list[Box]:
    """Return boxes as `covering_boxes` does, but more and smaller ones.

    They suit a database server, where fetching needless rows costs more than further queries do.
    """
    # In a CRS that wraps round the Earth, two boxes in three are copies that lie a whole turn away.
    most = _MOST_QUERIES * (3 if earth.world_width(crs) else 1)
    # Tiles much smaller than the margin around them would fetch the same rows again and again.
    span = float(np.linalg.norm(np.nanmax(track.xyz, axis=1) - np.nanmin(track.xyz, axis=1))) if track.xyz.size else 0
    finest = int(np.clip(span / (4 * (reach + KNOT_SPACING / 2)), 1, 128))
    while len(boxes := covering_boxes(track, crs, reach, finest)) > most:
        finest //= 2
    return boxes


def covering_boxes(track: Track, crs: Crs, reach: float, tiles: int = _TILES) -> list[Box]:
    """Return a few boxes in `crs` that together hold everything within `reach` metres of the track.

    The track's extent is divided into `tiles` × `tiles` tiles. Each tile that holds a knot gives the bounding box of
    its knots, widened by a margin. If `crs` wraps round the Earth, each box is repeated one turn to the west and to the
    east, since a layer's longitudes may run from 0 to 360 or cross the date line.
    """
    x, y = track.knots_in(crs)
    if not (placed := np.isfinite(x + y)).all():
        x, y = x[placed], y[placed]
    if not len(x):
        return []
    column, row = (((axis - axis.min()) * (tiles / (np.ptp(axis) * 1.001 + 1e-9))).astype(np.int16) for axis in (x, y))
    tile = row * tiles + column
    # Consecutive knots mostly share a tile. Each such group is reduced first, which leaves little for the slow `at`.
    firsts = np.flatnonzero(changes(tile))
    low, high = np.full((2, tiles**2), np.inf), np.full((2, tiles**2), -np.inf)
    for index, axis in enumerate((x, y)):
        np.minimum.at(low[index], tile[firsts], np.minimum.reduceat(axis, firsts))
        np.maximum.at(high[index], tile[firsts], np.maximum.reduceat(axis, firsts))
    used = np.isfinite(low[0])
    low, high = low[:, used], high[:, used]
    metres_per_unit = [
        np.stack([earth.norm(way) for way in earth.unit_vectors(crs, *corner)]) for corner in (low, high)
    ]
    # Any place on the track is within half a knot spacing of a knot. The factor 1.5 allows for a CRS whose axes are
    # skewed on the ground.
    margin = 1.5 * (reach + KNOT_SPACING / 2) / np.fmax(np.fmin(*metres_per_unit), 1e-6)
    boxes = np.concatenate([low - margin, high + margin]).T
    if width := earth.world_width(crs):
        boxes = np.concatenate([boxes + turn * np.array([width, 0, width, 0]) for turn in (0, -1, 1)])
    return [(west, south, east, north) for west, south, east, north in boxes.tolist()]


def plan_reads(boxes: list[Box], extent: Box | None) -> list[Box | None]:
    """Choose the boxes to ask a layer for, given the boxes that are needed and the layer's extent.

    Boxes outside the extent are dropped. If the rest cover half of the extent or more, one read of the whole layer is
    faster, and the result is `[None]`. If they cover half of their own bounding box, that one box replaces them.
    """
    if extent is None or not boxes:
        return list(boxes)
    array = np.array(boxes)
    low, high = np.maximum(array[:, :2], extent[:2]), np.minimum(array[:, 2:], extent[2:])
    touching = (high >= low).all(axis=1)
    if not touching.any():
        return []
    low, high = low[touching], high[touching]
    covered = (high - low).prod(axis=1).sum()
    if covered >= 0.5 * (extent[2] - extent[0]) * (extent[3] - extent[1]):
        return [None]
    if covered >= 0.5 * (high.max(axis=0) - low.min(axis=0)).prod():
        (west, south), (east, north) = array[touching, :2].min(axis=0), array[touching, 2:].max(axis=0)
        return [(float(west), float(south), float(east), float(north))]
    return [box for box, touches in zip(boxes, touching) if touches]


def inside(box: Box, x: Array, y: Array) -> BoolArray:
    """Tell which points lie in a box or on its edge."""
    return (x >= box[0]) & (y >= box[1]) & (x <= box[2]) & (y <= box[3])


def partition(track: Track, parts: IntArray, count: int) -> list[IntArray]:
    """Divide these parts of a track into at most `count` compact groups of about equal length.

    This is recursive bisection: the parts are ordered by their middle knots along the longer side of their extent, and
    cut in two by length. Each group is an array of part indices.
    """
    if count <= 1 or len(parts) <= 1:
        return [parts]
    middles: FloatArray = track.xyz[:, (track.offsets[parts] + track.offsets[parts + 1]) // 2]
    flat = earth.flatten(earth.plane_through(middles), middles)
    ordered = parts[np.argsort(flat[np.ptp(flat, axis=1).argmax()], kind="stable")]
    lengths = cumsum(track.lengths[ordered])
    half = count // 2
    cut = int(np.clip(np.searchsorted(lengths, lengths[-1] * half / count), 1, len(parts) - 1))
    return partition(track, np.sort(ordered[:cut]), half) + partition(track, np.sort(ordered[cut:]), count - half)
