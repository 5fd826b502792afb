"""Which part of another layer lies near a track, and how to divide a track by place."""

from __future__ import annotations

import numpy as np

from ..arrays import Array, BoolArray, FloatArray, IntArray, changes
from . import earth
from .sources import Box, Crs
from .track import KNOT_SPACING, Track

_TILES = 8  # along each side of the track's extent
_MOST_QUERIES = 256


def tight_boxes(track: Track, crs: Crs, reach: float) -> list[Box]:
    """More and smaller boxes, for a server, where a row costs more than a query does."""
    most = _MOST_QUERIES * (3 if earth.world_width(crs) else 1)  # two in three then lie a turn away
    # Tiles much smaller than the margin around them would fetch the same rows again and again.
    span = float(np.linalg.norm(np.nanmax(track.xyz, axis=1) - np.nanmin(track.xyz, axis=1))) if track.xyz.size else 0
    finest = int(np.clip(span / (4 * (reach + KNOT_SPACING / 2)), 1, 128))
    while len(boxes := covering_boxes(track, crs, reach, finest)) > most:
        finest //= 2
    return boxes


def covering_boxes(track: Track, crs: Crs, reach: float, tiles: int = _TILES) -> list[Box]:
    """A few boxes in `crs` that hold everything within `reach` metres of the track."""
    x, y = track.knots_in(crs)
    if not (placed := np.isfinite(x + y)).all():
        x, y = x[placed], y[placed]
    if not len(x):
        return []
    column, row = (((axis - axis.min()) * (tiles / (np.ptp(axis) * 1.001 + 1e-9))).astype(np.int16) for axis in (x, y))
    tile = row * tiles + column
    runs = np.flatnonzero(changes(tile))
    low, high = np.full((2, tiles**2), np.inf), np.full((2, tiles**2), -np.inf)
    for index, axis in enumerate((x, y)):
        np.minimum.at(low[index], tile[runs], np.minimum.reduceat(axis, runs))
        np.maximum.at(high[index], tile[runs], np.maximum.reduceat(axis, runs))
    used = np.isfinite(low[0])
    low, high = low[:, used], high[:, used]
    corners = [np.stack([earth.norm(way) for way in earth.unit_vectors(crs, *corner)]) for corner in (low, high)]
    # Half as much again allows for a grid that is skewed on the ground.
    margin = 1.5 * (reach + KNOT_SPACING / 2) / np.fmax(np.fmin(*corners), 1e-6)
    boxes = np.concatenate([low - margin, high + margin]).T
    if width := earth.world_width(crs):
        boxes = np.concatenate([boxes + turn * np.array([width, 0, width, 0]) for turn in (0, -1, 1)])
    return [(west, south, east, north) for west, south, east, north in boxes.tolist()]


def plan_reads(boxes: list[Box], extent: Box | None) -> list[Box | None]:
    """The boxes to ask a layer for. None is the whole layer, which is faster where they cover most of it."""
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
    """Which points lie in a box."""
    return (x >= box[0]) & (y >= box[1]) & (x <= box[2]) & (y <= box[3])


def partition(track: Track, parts: IntArray, count: int) -> list[IntArray]:
    """These parts in up to `count` compact groups of about equal length, by halving along the longer side."""
    if count <= 1 or len(parts) <= 1:
        return [parts]
    middles: FloatArray = track.xyz[:, (track.offsets[parts] + track.offsets[parts + 1]) // 2]
    flat = earth.flatten(earth.plane_through(middles), middles)
    ordered = parts[np.argsort(flat[np.ptp(flat, axis=1).argmax()], kind="stable")]
    lengths = np.cumsum(track.lengths[ordered])
    half = count // 2
    cut = int(np.clip(np.searchsorted(lengths, lengths[-1] * half / count), 1, len(parts) - 1))
    return partition(track, np.sort(ordered[:cut]), half) + partition(track, np.sort(ordered[cut:]), count - half)
