"""Count flashes in square cells, and divide each count by the ground that the data covers in that cell.

The flashes lie on an equal-area plane, in metres: see `spatial.equal_area`. Nothing says where a record's coverage
ends, so it is inferred from the flashes. Otherwise a cell on the edge of the data would get too low a density. A cell's
*block* is the 3 × 3 cells centred on it.
"""

from __future__ import annotations

import itertools
from dataclasses import dataclass

import numpy as np
import shapely

from ..arrays import Array, BoolArray, FloatArray, IntArray, arange, cumsum, floats, objects, offsets_of

ENOUGH = 80  # flashes in a cell that give its density to about ±20 % at 90 % confidence
FEW = 20  # with fewer flashes than this, a cell's own do not show where the data ends
_PARTLY = 0.85  # a cell whose flashes fill a smaller share of it is only partly covered
_SLIVER = 0.1  # a cell with few flashes that is trimmed to less than this share is a sliver
_SIZES = (100.0, 500_000.0)  # m; the least and the greatest side that `fitting_size` chooses
_ROW = 1 << 32  # a cell's key is its row times this, plus its column


@dataclass(frozen=True)
class DensityCells:
    """The cells whose density is known, one row for each."""

    shapes: Array  # Shapely polygons on the equal-area plane, trimmed at the edge of the data
    flashes: IntArray  # the number of flashes in the cell
    area: FloatArray  # km² of the cell that the data covers
    density: FloatArray  # flashes per km² over the whole record, and not per year
    is_borrowed: BoolArray  # the density comes from the cell's block, and not from its own flashes alone


def fitting_size(xy: FloatArray) -> float:
    """Return the side [m] of a cell at which nine flashes in ten lie in a cell with about `ENOUGH` or more.

    `xy` holds the flashes in metres, shape (flashes, 2). The first guess takes them as evenly spread. It is corrected
    up to six times, on the assumption that a cell's count grows with its area.
    """
    extent = np.ptp(xy, axis=0).max()
    size = float(np.clip(extent * np.sqrt(ENOUGH / len(xy)), *_SIZES))
    origin = xy.min(axis=0)
    for _ in range(6):
        counts = np.sort(np.unique(_keys(xy, origin, size), return_counts=True)[1])
        # A tenth of all flashes lie in cells with this count or a lower one.
        decile = counts[np.searchsorted(cumsum(counts), len(xy) / 10)]
        if ENOUGH <= decile <= 1.1 * ENOUGH:
            break
        size = float(np.clip(size * np.sqrt(1.05 * ENOUGH / decile), *_SIZES))
    return size


def _keys(xy: FloatArray, origin: FloatArray, size: float) -> IntArray:
    """Return the key of the cell that each flash lies in."""
    column, row = ((xy - origin) / size).astype(np.int64).T
    return np.asarray(row * _ROW + column)


def count_cells(xy: FloatArray, size: float) -> DensityCells:
    """Count the flashes in square cells, and work out each cell's density.

    Args:
        xy: The flashes on the equal-area plane, in metres, shape (flashes, 2).
        size: The side of a cell, in metres.

    Returns:
        The cells whose density is known. That leaves out a cell with no flashes or no area, and one whose whole block
            has fewer than `FEW`.
    """
    origin = xy.min(axis=0)
    key_of_flash = _keys(xy, origin, size)
    keys, flashes = np.unique(key_of_flash, return_counts=True)
    hulls = _hulls(xy[np.argsort(key_of_flash)], flashes)
    block = _blocks(keys)
    is_edge = (block < 0).any(axis=1)
    # An empty cell has the index -1 in `block`, which picks the value that is appended for it, here and below.
    flashes_around = np.append(flashes, 0)[block].sum(axis=1)

    # A cell beside an empty one is on the edge of the data. It is trimmed to the convex hull of its block's flashes.
    corner = np.column_stack([keys % _ROW, keys // _ROW])
    shapes = shapely.box(*(origin + corner * size).T, *(origin + (corner + 1) * size).T)
    nearby = np.append(hulls, objects([None]))[block[is_edge]]
    if len(nearby):
        shapes[is_edge] = shapely.intersection(
            shapes[is_edge], shapely.convex_hull(shapely.geometrycollections(nearby))
        )
    area = _covered(shapes, hulls, flashes) / 1e6
    has_area = area > 1e-6

    # A low count may be chance, or the fringe of the data. So a cell with few flashes gets at least the density
    # around it: that of its whole block, or that of the block's cells with `FEW` or more, whichever is higher.
    with np.errstate(divide="ignore", invalid="ignore"):
        own = flashes / area
        pooled = flashes_around / np.append(area, 0)[block].sum(axis=1)
        solid = np.append(flashes >= FEW, False)[block]
        of_solid = (flashes[block] * solid).sum(axis=1) / (area[block] * solid).sum(axis=1)
    around = np.fmax(pooled, of_solid)
    density = np.where(flashes < FEW, np.fmax(own, around), own)
    # The hull runs through flashes, so it may trim a cell to a sliver whose own density means nothing.
    is_sliver = (flashes < FEW) & (area * 1e6 < _SLIVER * size**2)
    density = np.where(is_sliver, around, density)
    known = has_area & (flashes_around >= FEW)
    return DensityCells(shapes[known], flashes[known], area[known], density[known], (density != own)[known])


def _hulls(xy: FloatArray, counts: IntArray) -> Array:
    """Return the convex hull of each cell's flashes, given the flashes in order of their cells and the counts.

    The hulls are taken of line strings, which are far cheaper to build than multipoints. A line string needs two
    vertices, so each cell's first flash is repeated.
    """
    first = offsets_of(counts)[:-1]
    vertices = np.insert(xy, first, xy[first], axis=0)
    lines = shapely.linestrings(vertices, indices=np.repeat(arange(len(counts)), counts + 1))
    return np.asarray(shapely.convex_hull(lines))


def _blocks(keys: IntArray) -> IntArray:
    """Return the indices of the cells in each cell's block, shape (cells, 9), with -1 for an empty cell."""
    offsets = [row * _ROW + column for row, column in itertools.product((-1, 0, 1), repeat=2)]
    wanted = keys[:, None] + np.array(offsets, dtype=np.int64)
    found = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
    return np.where(keys[found] == wanted, found, -1)


def _covered(shapes: Array, hulls: Array, flashes: IntArray) -> FloatArray:
    """Return the area [m²] that the data covers in each cell.

    That is the area of the cell's shape, or less where its flashes keep to a part of it, as along a border or round a
    bay.
    """
    whole = floats(shapely.area(shapes))
    # A hull falls short of the ground that its points came from, by about the share of them that are its corners.
    corners = shapely.get_num_coordinates(hulls) - 1
    filled = shapely.area(hulls) * flashes / np.maximum(flashes - corners, 1)
    is_partial = (flashes >= FEW) & (filled > 0) & (filled < _PARTLY * whole)
    return np.where(is_partial, filled, whole)
