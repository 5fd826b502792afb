"""Flashes counted in squares on an equal-area plane, each over the ground that the data covers."""

from __future__ import annotations

import itertools
from dataclasses import dataclass

import numpy as np
import shapely

from ..arrays import Array, BoolArray, FloatArray, IntArray, floats, objects, offsets_of

ENOUGH = 80  # flashes, for about ±20 % at 90 % confidence
FEW = 20  # under this, a cell's flashes do not show where the data ends
_PARTLY = 0.85  # a cell whose flashes fill less of it is only partly covered
_SLIVER = 0.1  # of a cell
_SIZES = (100.0, 500_000.0)  # m, of a cell that is chosen for the user
_ROW = 1 << 32  # a cell's key is its row times this, plus its column


@dataclass(frozen=True)
class DensityCells:
    """Those whose density is known."""

    shapes: Array
    flashes: IntArray
    area: FloatArray  # km² that the data covers
    density: FloatArray  # flashes per km²
    is_borrowed: BoolArray  # the density is that of the cells around it


def fitting_size(xy: FloatArray) -> float:
    """The side [m] at which nine flashes in ten lie in a cell that has enough."""
    extent = np.ptp(xy, axis=0).max()
    size = float(np.clip(extent * np.sqrt(ENOUGH / len(xy)), *_SIZES))
    origin = xy.min(axis=0)
    for _ in range(6):
        counts = np.sort(np.unique(_keys(xy, origin, size), return_counts=True)[1])
        decile = counts[np.searchsorted(np.cumsum(counts), len(xy) / 10)]
        if ENOUGH <= decile <= 1.1 * ENOUGH:
            break
        size = float(np.clip(size * np.sqrt(1.05 * ENOUGH / decile), *_SIZES))
    return size


def _keys(xy: FloatArray, origin: FloatArray, size: float) -> IntArray:
    column, row = ((xy - origin) / size).astype(np.int64).T
    return np.asarray(row * _ROW + column)


def count_cells(xy: FloatArray, size: float) -> DensityCells:
    """A cell without flashes is unknown, and so is one among a few strays."""
    origin = xy.min(axis=0)
    key_of_flash = _keys(xy, origin, size)
    keys, flashes = np.unique(key_of_flash, return_counts=True)
    hulls = _hulls(xy[np.argsort(key_of_flash)], flashes)
    block = _blocks(keys)
    is_edge = (block < 0).any(axis=1)
    flashes_around = np.append(flashes, 0)[block].sum(axis=1)

    # Beside an empty cell, the ground ends at the outline of the flashes nearby.
    corner = np.column_stack([keys % _ROW, keys // _ROW])
    shapes = shapely.box(*(origin + corner * size).T, *(origin + (corner + 1) * size).T)
    nearby = np.append(hulls, objects([None]))[block[is_edge]]
    if len(nearby):
        shapes[is_edge] = shapely.intersection(
            shapes[is_edge], shapely.convex_hull(shapely.geometrycollections(nearby))
        )
    area = _covered(shapes, hulls, flashes) / 1e6
    has_area = area > 1e-6

    # A few flashes may be chance, or the fringe of the data, so their cell is never below the block around it.
    with np.errstate(divide="ignore", invalid="ignore"):
        own = flashes / area
        pooled = flashes_around / np.append(area, 0)[block].sum(axis=1)
        solid = np.append(flashes >= FEW, False)[block]
        of_solid = (flashes[block] * solid).sum(axis=1) / (area[block] * solid).sum(axis=1)
    around = np.fmax(pooled, of_solid)
    density = np.where(flashes < FEW, np.fmax(own, around), own)
    # The outline runs through flashes, so one of them may cut off a sliver whose own density means nothing.
    is_sliver = (flashes < FEW) & (area * 1e6 < _SLIVER * size**2)
    density = np.where(is_sliver, around, density)
    known = has_area & (flashes_around >= FEW)
    return DensityCells(shapes[known], flashes[known], area[known], density[known], (density != own)[known])


def _hulls(xy: FloatArray, counts: IntArray) -> Array:
    """The convex hull of each run of points. Lines are far cheaper than multipoints, but need two vertices."""
    first = offsets_of(counts)[:-1]
    vertices = np.insert(xy, first, xy[first], axis=0)
    lines = shapely.linestrings(vertices, indices=np.repeat(np.arange(len(counts)), counts + 1))
    return np.asarray(shapely.convex_hull(lines))


def _blocks(keys: IntArray) -> IntArray:
    """For each cell, the indices of the 3 × 3 cells around it; -1 for an empty one."""
    steps = [row * _ROW + column for row, column in itertools.product((-1, 0, 1), repeat=2)]
    wanted = keys[:, None] + np.array(steps, dtype=np.int64)
    found = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
    return np.where(keys[found] == wanted, found, -1)


def _covered(shapes: Array, hulls: Array, flashes: IntArray) -> FloatArray:
    """Each shape's area [m²], or less where its flashes keep to a part of it, as along a border or round a bay."""
    whole = floats(shapely.area(shapes))
    # A hull falls short of the ground that its points came from, by about the share of them that are its corners.
    corners = shapely.get_num_coordinates(hulls) - 1
    filled = shapely.area(hulls) * flashes / np.maximum(flashes - corners, 1)
    is_partial = (flashes >= FEW) & (filled > 0) & (filled < _PARTLY * whole)
    return np.where(is_partial, filled, whole)
