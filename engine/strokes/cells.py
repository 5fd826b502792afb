"""Count flashes in square cells, and divide each count by the ground that the data covers in that cell.

The flashes lie on an equal-area plane, in metres: see `spatial.equal_area`. Nothing says where a record's coverage
ends, so it is inferred from the flashes. Otherwise a cell on the edge of the data would get too low a density. A cell's
*block* is the 3 × 3 cells centred on it.

`count_cells` serves where the flashes fill their cells, and finds the edge of the data from their outline. Elsewhere
`cells_near` lays out the cells, the caller says how much of each is covered, and `pooled_cells` gives the densities.
"""

from __future__ import annotations

import itertools
from dataclasses import dataclass

import numpy as np
import shapely

from ..arrays import Array, BoolArray, FloatArray, IntArray, arange, cumsum, expand, floats, objects, offsets_of
from ..messages import InputError

ENOUGH = 80  # flashes in a cell that give its density to about ±20 % at 90 % confidence
FEW = 20  # with fewer flashes than this, a cell's own do not show where the data ends
_PARTLY = 0.85  # a cell whose flashes fill a smaller share of it is only partly covered
_SLIVER = 0.1  # a cell with few flashes that is trimmed to less than this share is a sliver
_SIZES = (100.0, 500_000.0)  # m; the least and the greatest side that `fitting_size` chooses
_ROW = 1 << 32  # a cell's key is its row times this, plus its column
_MOST_CELLS = 2_000_000


@dataclass(frozen=True)
class DensityCells:
    """The cells whose density is known, one row for each."""

    shapes: Array  # Shapely polygons on the equal-area plane, trimmed at the edge of the data
    flashes: IntArray  # the number of flashes in the cell
    area: FloatArray  # km² of the cell that the data covers
    density: FloatArray  # flashes per km² over the whole record, and not per year
    is_borrowed: BoolArray  # the density comes from the cell's block, and not from its own flashes alone
    size: float  # m; the side of a whole cell
    strays: int  # the flashes that lie in none of the cells


@dataclass(frozen=True)
class CellLayout:
    """Square cells on and around the flashes, some of which may be empty."""

    keys: IntArray  # sorted
    shapes: Array  # Shapely polygons on the equal-area plane
    cell: IntArray  # the index of the cell that each flash lies in
    size: float  # m; the side of a whole cell

    def total(self, values: Array | None = None) -> FloatArray:
        """Return the sum of the flashes' values in each cell, or without values their number."""
        return floats(np.bincount(self.cell, values, len(self.keys)))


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


def share_in_few(xy: FloatArray, size: float) -> float:
    """Return the share of the flashes that lie in cells of this size [m] with fewer than `FEW`."""
    counts = np.unique(_keys(xy, xy.min(axis=0), size), return_counts=True)[1]
    return float(counts[counts < FEW].sum() / len(xy))


def _keys(xy: FloatArray, origin: FloatArray, size: float) -> IntArray:
    """Return the key of the cell that each flash lies in."""
    column, row = ((xy - origin) / size).astype(np.int64).T
    return np.asarray(row * _ROW + column)


def count_cells(xy: FloatArray, size: float, counts: FloatArray | None = None) -> DensityCells:
    """Count the flashes in square cells, and work out each cell's density.

    Args:
        xy: The flashes on the equal-area plane, in metres, shape (flashes, 2).
        size: The side of a cell, in metres.
        counts: The number of flashes at each place, if that is not one.

    Returns:
        The cells whose density is known. That leaves out a cell with no flashes or no area, and one whose whole block
            has fewer than `FEW`.
    """
    origin = xy.min(axis=0)
    key_of_flash = _keys(xy, origin, size)
    keys, flashes = np.unique(key_of_flash, return_counts=True)
    hulls = _hulls(xy[np.argsort(key_of_flash)], flashes)
    block = _blocks(keys, keys)
    is_edge = (block < 0).any(axis=1)
    # An empty cell has the index -1 in `block`, which picks the value that is appended for it, here and below.
    flashes_around = np.append(flashes, 0)[block].sum(axis=1)

    # A cell beside an empty one is on the edge of the data. It is trimmed to the convex hull of its block's flashes.
    shapes = _squares(keys, origin, size)
    shapes[is_edge] = shapely.intersection(shapes[is_edge], _outlines(hulls, block[is_edge]))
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
    is_borrowed = density != own
    if counts is not None:
        total = np.bincount(np.searchsorted(keys, key_of_flash), counts)
        mean_around = np.append(total, 0)[block].sum(axis=1) / flashes_around
        density = density * np.where(flashes < FEW, np.maximum(total / flashes, mean_around), total / flashes)
        flashes = np.round(total).astype(np.int64)
    strays = int(flashes[~known].sum())
    return DensityCells(shapes[known], flashes[known], area[known], density[known], is_borrowed[known], size, strays)


def cells_near(xy: FloatArray, reach: FloatArray, size: float) -> CellLayout:
    """Return the cells that lie within about `reach` metres of the flashes, which has one value for each.

    Raises:
        InputError: If the cells would be too many to hold.
    """
    # The cells start at the edge of the flashes' reach, and the first row and column leave room for cells before it.
    origin = (xy - reach[:, None]).min(axis=0) - size * (np.ceil(reach.max() / size) + 1)
    held, cell, flashes = np.unique(_keys(xy, origin, size), return_inverse=True, return_counts=True)
    widest = np.zeros(len(held))
    np.maximum.at(widest, cell, reach)
    keys, margin = held, widest
    for step in (1, _ROW):  # the cells spread first along the rows, and then along the columns
        rings = np.ceil(margin / size).astype(np.int64)
        if (2 * rings + 1).sum() > 10 * _MOST_CELLS or len(keys) > _MOST_CELLS:
            raise InputError("CELL is too small for so few flashes on so much ground. Raise it, or leave it unset.")
        owner, place = expand(2 * rings + 1)
        spread = keys[owner] + (place - rings[owner]) * step
        order = np.lexsort((-margin[owner], spread))
        keys, first = np.unique(spread[order], return_index=True)
        margin = margin[owner][order][first]
    shapes, block = _squares(keys, origin, size), _blocks(held, keys)
    # A cell that is wider than the reach is trimmed to that distance round its block's flashes. For an empty cell, the
    # outline of each neighbour counts alone, or together they would span a gap in the data.
    is_edge, is_empty = (block < 0).any(axis=1) & (margin < size), block[:, 4] < 0
    hulls = _hulls(xy[np.argsort(cell)], flashes)
    hulls = shapely.buffer(hulls, widest, cap_style="square", join_style="mitre", mitre_limit=1.5)
    outlines = np.full(len(keys), None)
    outlines[is_edge & ~is_empty] = _outlines(hulls, block[is_edge & ~is_empty])
    for at in np.flatnonzero(is_edge & is_empty).tolist():
        outlines[at] = shapely.union_all(hulls[block[at][block[at] >= 0]])
    shapes[is_edge] = shapely.intersection(shapes[is_edge], outlines[is_edge])
    return CellLayout(keys, shapes, np.searchsorted(keys, held)[cell], size)


def pooled_cells(layout: CellLayout, flashes: FloatArray, area: FloatArray, *, is_sure: bool = False) -> DensityCells:
    """Work out each cell's density from its flashes and its covered area [m²], both of shape (cells,).

    A cell with few flashes takes the density of its block, or of a block of cells twice, four times or more times as
    wide, until that has `ENOUGH`. It keeps its own only if that is higher than chance explains. If the area `is_sure`
    to be covered, the cell takes no more than chance allows either.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        own = flashes / area
        density = np.where((flashes >= FEW) & (area > 0), own, np.nan)
        for level in range(32):
            if not len(waiting := np.flatnonzero(np.isnan(density))):
                break
            coarse = (layout.keys // _ROW >> level) * _ROW + (layout.keys % _ROW >> level)
            keys, group = np.unique(coarse, return_inverse=True)
            block = _blocks(keys, coarse[waiting])
            count, ground = (np.append(np.bincount(group, each), 0)[block].sum(axis=1) for each in (flashes, area))
            is_enough = (count >= min(ENOUGH, 0.999 * flashes.sum())) & (ground > 0)
            density[waiting[is_enough]] = (count / ground)[is_enough]
        chance = 3 * np.sqrt(density * area) + 2  # three standard deviations of the count, and more for a small one
        density = np.where((flashes > density * area + chance) & (area > 0), own, density)
        if is_sure:
            density = np.fmin(density, (flashes + 3 * np.sqrt(flashes) + 3) / area)
    known = (shapely.area(layout.shapes) > 1) & (density > 0) & (flashes.sum() >= FEW)
    # Rounding the running sum keeps the total, where tiles leave fractions of flashes in cells.
    whole = np.diff(np.round(cumsum(flashes)), prepend=0).astype(np.int64)
    columns = (layout.shapes, whole, area / 1e6, density * 1e6, density != own)
    shapes, counts, km2, per_km2, is_borrowed = (each[known] for each in columns)
    return DensityCells(shapes, counts, km2, per_km2, is_borrowed, layout.size, int(whole[~known].sum()))


def _squares(keys: IntArray, origin: FloatArray, size: float) -> Array:
    """Return the whole square of each cell."""
    corner = np.column_stack([keys % _ROW, keys // _ROW])
    return np.asarray(shapely.box(*(origin + corner * size).T, *(origin + (corner + 1) * size).T))


def _outlines(hulls: Array, blocks: IntArray) -> Array:
    """Return the convex hull of the flashes in each of these blocks, given the hull of each cell's."""
    nearby = np.append(hulls, objects([None]))[blocks]
    return np.asarray(shapely.convex_hull(shapely.geometrycollections(nearby))) if len(nearby) else objects([])


def _hulls(xy: FloatArray, counts: IntArray) -> Array:
    """Return the convex hull of each cell's flashes, given the flashes in order of their cells and the counts.

    The hulls are taken of line strings, which are far cheaper to build than multipoints. A line string needs two
    vertices, so each cell's first flash is repeated.
    """
    first = offsets_of(counts)[:-1]
    vertices = np.insert(xy, first, xy[first], axis=0)
    lines = shapely.linestrings(vertices, indices=np.repeat(arange(len(counts)), counts + 1))
    return np.asarray(shapely.convex_hull(lines))


def _blocks(keys: IntArray, centres: IntArray) -> IntArray:
    """Return the indices in `keys` of the block round each of `centres`, shape (centres, 9), with -1 for none."""
    offsets = [row * _ROW + column for row, column in itertools.product((-1, 0, 1), repeat=2)]
    wanted = centres[:, None] + np.array(offsets, dtype=np.int64)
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
