"""Read one or many raster tiles as one raster, at a pattern of points around each position.

No tile is resampled. Each stays in its own CRS with its own cells and unit, and the points are transformed to it. So
tiles may differ in all of those, overlap, or be missing.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Callable, Union

import numpy as np

from ..arrays import FloatArray, floats, groups
from . import earth
from .grid import TILE, Grid
from .sources import Crs, RasterSource


class RasterTiles:
    """The value of a parameter that was given as tiles. `origin` is what the user gave, for the record of the run."""

    def __init__(self, tiles: list[RasterSource], origin: str) -> None:
        self.tiles, self.origin = tiles, origin

    @property
    def crs(self) -> Crs | None:
        """The first tile's CRS, or None if any tile has none. Setting it gives one to each tile that has none."""
        return None if any(each.crs is None for each in self.tiles) else self.tiles[0].crs

    @crs.setter
    def crs(self, assumed: Crs) -> None:
        for each in self.tiles:
            each.crs = each.crs or assumed


TiledSource = Union[RasterSource, RasterTiles]


def tiles_of(source: TiledSource) -> list[RasterSource]:
    """Return the tiles of an input. A single raster is its only tile."""
    return source.tiles if isinstance(source, RasterTiles) else [source]


@dataclass(frozen=True)
class Mosaic:
    """The tiles of one quantity. A point takes its value from the finest tile that has one there.

    Attributes:
        grids: The tiles, finest first. Of those whose cells are about equal, the one that was given first comes first.
        cell_sizes: The longer side of each tile's central cell, in metres, shape (tiles,).
        centres: The position of each tile's centre, shape (3, tiles).
        reaches: The radius of a ball round that centre which holds the tile, in metres, shape (tiles,). It is NaN for
            a tile that reaches beyond its projection, which may be anywhere.
    """

    grids: list[Grid]
    cell_sizes: FloatArray
    centres: FloatArray
    reaches: FloatArray

    @classmethod
    def of(cls, grids: Sequence[Grid]) -> Mosaic:
        """Measure these tiles, without reading their cells."""
        across, down = (each.ravel() for each in np.meshgrid(*[np.linspace(0, 1, 5)] * 2))
        middle = len(across) // 2
        sizes, centres, reaches = [], [], []
        for grid in grids:
            column, row = across * grid.source.layout.width, down * grid.source.layout.height
            lattice = earth.locate(grid.crs, *grid.from_cells(column, row))
            sizes.append(max(earth.norm(side)[0] for side in grid.cell_vectors(column[[middle]], row[[middle]])))
            centres.append(lattice[:, middle])
            reaches.append(1.1 * earth.norm(lattice - lattice[:, [middle]]).max())  # an edge may bulge between points
        order = np.argsort([float(f"{size:.2g}") for size in sizes], kind="stable")
        return cls(
            [grids[each] for each in order], floats(sizes)[order], floats(centres)[order].T, floats(reaches)[order]
        )

    def under(self, xyz: FloatArray, check: Callable[[], None]) -> FloatArray:
        """Return the value at each position in `xyz`, which has shape (3, n), or NaN where there is none."""
        return self.around(xyz, np.zeros((2, 1)), check)[:, 0]

    def around(self, xyz: FloatArray, offsets: FloatArray, check: Callable[[], None]) -> FloatArray:
        """Return the values at a pattern of points around each position, shape (n, points), NaN where there are none.

        Args:
            xyz: The positions, shape (3, n).
            offsets: How far east and north of a position each point lies, in metres, shape (2, points).
            check: Raises if the user has cancelled.
        """
        values = np.full((xyz.shape[1], offsets.shape[1]), np.nan)
        if not len(values):
            return values
        spread = max(float(np.hypot(*offsets).max()), 1.0)
        # A ball round all the positions rules out most tiles at once. A comparison with NaN rules out nothing.
        middle = xyz.mean(axis=1, keepdims=True)
        gaps = earth.norm(self.centres - middle) - earth.norm(xyz - middle).max()
        wanted = np.ones(len(values), dtype=bool)  # the positions that still lack a value
        for tile in np.flatnonzero(~(gaps > self.reaches + spread)):
            is_far = earth.norm(xyz - self.centres[:, [tile]]) > self.reaches[tile] + spread
            if len(rows := np.flatnonzero(wanted & ~is_far)):
                found = _around(self.grids[tile], xyz[:, rows], offsets / spread, spread, check)
                if len(self.grids) > 1:
                    found = np.where(np.isnan(earlier := values[rows]), found, earlier)
                    wanted[rows] = np.isnan(found).any(axis=1)
                values[rows] = found
        return values


def _around(grid: Grid, xyz: FloatArray, pattern: FloatArray, spread: float, check: Callable[[], None]) -> FloatArray:
    """Do `Mosaic.around` on one tile. `pattern` holds the offsets in units of `spread` metres."""
    # Only three points are transformed to the tile's CRS: the position, and those due east and due north of it. The
    # whole pattern follows from them, since a projection is linear over so short a distance.
    centre, east, north = (
        np.stack(earth.from_degrees(grid.crs, *earth.geodetic(xyz + spread * way)))
        for way in (0.0, *earth.east_north(xyz))
    )
    values = np.full((xyz.shape[1], pattern.shape[1]), np.nan)
    with np.errstate(invalid="ignore"):
        east, north = east - centre, north - centre
        if width := earth.world_width(grid.crs):
            east[0], north[0] = (earth.wrap(way[0], -width / 2, width) for way in (east, north))
        # Positions go in blocks of the grid, so that the points of a block mostly share one window.
        column, row = grid.to_cells(*centre)
        placed = np.flatnonzero(np.abs(column) + np.abs(row) < 1e9)
        block = np.floor(np.stack([column[placed], row[placed]]) / (TILE // 2)).astype(np.int64)
        for _, members in groups((block[1] << 32) + block[0]):
            rows = placed[members]
            x, y = centre[:, rows, None] + east[:, rows, None] * pattern[0] + north[:, rows, None] * pattern[1]
            values[rows] = grid.values(*grid.to_cells(x.ravel(), y.ravel()), check).reshape(x.shape)
    return values
