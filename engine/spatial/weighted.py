"""A grid that converts each band of a raster, and sums a long series of them in little memory."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Callable

import numpy as np

from ..arrays import Array, FloatArray, IntArray, arange, floats, groups, positive
from .grid import Grid, cell_values

_LEAST_SIDE, _MOST_SIDE = 16, 512  # cells along a side of what is summed at once
_MOST_VALUES = 2**21  # in all the bands that are read at once


@dataclass(frozen=True)
class WeightedGrid(Grid):
    """The weighted sum of a raster's converted bands, which are listed in rising order.

    The bands are summed by the month of the year. Where a cell has no data in some bands of a month, the month's others
    stand in for them, provided that they have about half of its weight. Otherwise the cell has no data.
    """

    convert: Callable[[FloatArray], FloatArray] = floats  # is applied to each band before it is weighted
    months: tuple[int, ...] = (0,)  # the month of each band
    fillers: tuple[float, ...] = ()  # stored values that mean no data in a series, where a sum would hide them
    is_harmonic: bool = False  # whether the reciprocals are summed, as for conductivities
    check: Callable[[], None] | None = None  # raises if the user has cancelled

    def values(self, column: Array, row: Array, check: Callable[[], None]) -> FloatArray:
        """Return what `Grid.values` does, and check for a cancel between the reads of a long series."""
        return Grid.values(replace(self, check=check), column, row, check)

    def window(self, column: int, row: int, width: int, height: int, cells: Any = ...) -> FloatArray:
        """Return the quantity in a window that lies inside the raster, as `Grid.window` does.

        All bands of one block of the file are read before the next block. A NetCDF file compresses many bands together,
        and would otherwise be unpacked anew for each band, which is hundreds of times slower.
        """
        places = arange(width * height).reshape(height, width)[cells]
        wanted, place = np.unique(places, return_inverse=True)
        rows, columns = row + wanted // width, column + wanted % width
        down, across = (min(math.ceil(_LEAST_SIDE / side) * side, _MOST_SIDE) for side in self.source.layout.block)
        total = np.zeros(len(wanted))
        for _, members in groups((rows // down << 32) + columns // across):
            total[members] = self._sum(rows[members], columns[members])
        total = total[place].reshape(places.shape)
        if self._filled is not None:
            total[self._holes(self._filled, column, row, width, height)[cells]] = np.nan
        return floats(total)

    def _sum(self, rows: IntArray, columns: IntArray) -> FloatArray:
        """Return the quantity in some cells that lie close together."""
        weights, months = floats([weight for _, weight in self.bands]), np.unique(self.months, return_inverse=True)[1]
        whole = np.bincount(months, weights)[:, None]
        sums, known = np.zeros((2, len(whole), len(rows)))
        for month, weight, band in zip(months, weights, self._converted(rows, columns)):
            if len(weights) == 1:
                return floats(weight * band)
            values = 1 / positive(band) if self.is_harmonic else band
            is_known = (values >= 0) & (values < np.inf)
            sums[month] += weight * np.where(is_known, values, 0)
            known[month] += weight * is_known
        total = (sums * whole / np.where(known > 0.45 * whole, known, np.nan)).sum(axis=0)
        return floats(1 / total if self.is_harmonic else total)

    def _converted(self, rows: IntArray, columns: IntArray) -> Iterator[FloatArray]:
        """Yield those cells of each band in turn, converted. As many bands are read at once as memory allows."""
        wanted, top, left = {band for band, _ in self.bands}, int(rows.min()), int(columns.min())
        width, height = int(columns.max()) - left + 1, int(rows.max()) - top + 1
        every, count = range(min(wanted), max(wanted) + 1), max(_MOST_VALUES // (width * height), 1)
        for bands in (every[at : at + count] for at in range(0, len(every), count)):
            windows, scales, offsets = self.source.read_bands(bands, left, top, width, height)
            stored = windows[:, rows - top, columns - left]
            values = cell_values(stored, scales[:, None], offsets[:, None])
            if len(wanted) > 1:
                values[np.isin(np.ma.getdata(stored), self.fillers)] = np.nan
            yield from (each for band, each in zip(bands, self.convert(values)) if band in wanted)
            if self.check:
                self.check()
