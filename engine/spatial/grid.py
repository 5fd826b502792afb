"""Read a raster's values at points and along a track.

A raster stays in its own CRS and is never resampled: the points and the track are transformed to it instead. It is read
only in windows around them, so its size does not matter.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Callable

import numpy as np

from ..arrays import Array, BoolArray, FloatArray, expand, floats, groups
from ..messages import InputError, Monitor
from . import earth
from .profile import Profile, intervals
from .sources import Coordinates, Crs, RasterSource
from .track import Track

TILE = 1024  # cells along a side of the largest window
_DRIVERS_IN_DEGREES = ("netcdf", "hdf4", "hdf4image", "hdf5", "hdf5image")  # formats that often declare no CRS
# Values that mean no data even if the file does not say so. The last two are the largest 16-bit integers, which remain
# in a raster that was converted to floats.
_UNDECLARED_GAPS = (-999, 2**15 - 1, 2**16 - 1)
# Where one tile lies in a virtual raster, as GDAL writes it.
_VRT_PLACE = re.compile("<DstRect" + "".join(rf'\s+{key}="([-+.\de]+)"' for key in ("xOff", "yOff", "xSize", "ySize")))


def raster_crs(source: RasterSource, like: Crs, parameter: str, monitor: Monitor, *, classes: bool = False) -> Crs:
    """Check that a raster holds values and has a place on the Earth, and return its CRS.

    A NetCDF or HDF grid that is in degrees and declares no CRS is taken as WGS 84. `like` is any CRS of the same
    adapter, and serves only to get that one. `parameter` names the raster in messages. If the cells are `classes`, they
    may have a colour table.

    Raises:
        InputError: If the raster is a rendered image, has no grid position or CRS, or cannot be in its CRS.
    """
    layout = source.layout
    if layout.is_picture and not (classes and layout.has_palette):
        raise InputError(
            "{parameter}: '{layer}' is a rendered image or web map: its cells hold colours, not values. "
            "Download the data behind it as a GeoTIFF or NetCDF grid. If its cells are values after all, "
            "save it as one band with no colour table.",
            parameter=parameter,
            layer=source.name,
        )
    if layout.transform is None:
        raise InputError(
            "{parameter}: the raster '{layer}' has no CRS or grid position, so its place on the Earth is unknown. "
            "Georeference it. A NetCDF grid needs evenly spaced variables of longitude and latitude.",
            parameter=parameter,
            layer=source.name,
        )
    x0, dx, _, y0, _, dy = layout.transform
    x, y = np.array([x0, x0 + dx * layout.width]), np.array([y0, y0 + dy * layout.height])
    in_degrees = np.abs(x).max() <= 365 and np.abs(y).max() <= 95
    if source.crs is None and in_degrees and layout.driver.lower() in _DRIVERS_IN_DEGREES:
        monitor.remark("{parameter} has no CRS. Its grid is in degrees, so WGS 84 is taken.", parameter=parameter)
        return like.wgs84()
    crs = earth.require_crs(source, parameter)
    if crs.is_geographic and (np.abs(x).max() > 720 or np.abs(y).max() > 180):
        raise earth.impossible_coordinates(crs, x0, y0, parameter)
    return crs


def cell_values(stored: Array, scale: float | Array, offset: float | Array) -> FloatArray:
    """Return the values of cells as a raster stores them, in any shape, with NaN where they have no data.

    Besides the no-data that the file declares, the usual undeclared markers give NaN too. They are looked for in the
    stored values, before scale and offset.
    """
    with np.errstate(invalid="ignore"):
        values = np.ma.getdata(stored).astype(np.float64)
        gaps = np.ma.getmaskarray(stored) | ~((values > -9999) & (values < 2**31 - 1))
    for marker in _UNDECLARED_GAPS:
        gaps |= values == marker
    return floats(np.where(gaps, np.nan, values) * scale + offset)


@dataclass(frozen=True)
class Grid:
    """One quantity from a raster: the weighted sum of some of its bands, NaN where any of them has no data.

    The weights convert units. `WeightedGrid` combines a series of bands.
    """

    source: RasterSource
    crs: Crs
    bands: Sequence[tuple[int, float]] = ((1, 1.0),)  # each band's number, from 1, and its weight

    @property
    def _matrix(self) -> FloatArray:
        """The 2 × 3 affine transform that takes (1, column, row) to (x, y)."""
        return floats(self.source.layout.transform).reshape(2, 3)

    @cached_property
    def _inverse(self) -> FloatArray:
        """The 2 × 2 matrix that turns an offset in x and y into one in columns and rows.

        It is inverted by hand, because `numpy.linalg.inv` calls LAPACK, which would wake a thread on every core.
        """
        (a, b), (c, d) = self._matrix[:, 1:]
        return floats([[d, -b], [-c, a]]) / (a * d - b * c)

    def to_cells(self, x: Array, y: Array, *, wrapped: bool = True) -> Coordinates:
        """Return the fractional column and row of points in the raster's CRS.

        If `wrapped`, a longitude is first moved by whole turns to lie east of the raster's western edge. That serves
        rasters whose longitudes run from 0 to 360.
        """
        matrix, layout = self._matrix, self.source.layout
        if wrapped and self.crs.is_geographic:
            west = matrix[0, 0] + min(matrix[0, 1] * layout.width, 0) + min(matrix[0, 2] * layout.height, 0)
            x = earth.wrap(x, west)
        inverse = self._inverse
        with np.errstate(invalid="ignore"):
            x, y = x - matrix[0, 0], y - matrix[1, 0]
            return inverse[0, 0] * x + inverse[0, 1] * y, inverse[1, 0] * x + inverse[1, 1] * y

    def from_cells(self, column: Array, row: Array) -> Coordinates:
        """Return the x and y in the raster's CRS of fractional columns and rows."""
        x, y = self._matrix @ np.stack([np.ones(len(row)), column, row])
        return x, y

    def cells_of(self, xyz: FloatArray) -> Coordinates:
        """Return the fractional column and row of positions on the Earth, which have shape (3, n)."""
        return self.to_cells(*earth.from_degrees(self.crs, *earth.geodetic(xyz)))

    def cell_vectors(self, column: Array, row: Array) -> tuple[FloatArray, FloatArray]:
        """Return the ground vectors of one column and of one row at each cell, each of shape (3, n), in metres."""
        matrix = self._matrix
        along_x, along_y = earth.unit_vectors(self.crs, *self.from_cells(column, row))
        return along_x * matrix[0, 1] + along_y * matrix[1, 1], along_x * matrix[0, 2] + along_y * matrix[1, 2]

    @cached_property
    def _filled(self) -> FloatArray | None:
        """The rectangles of cells that the tiles of a virtual raster (VRT) fill, or None for any other raster.

        Each row holds a rectangle's first column, first row, width and height. Where a VRT has no tile, GDAL gives 0
        unless no-data is declared, and that must not pass for a value.
        """
        if self.source.layout.driver != "VRT" or self.source.path is None or self.source.path.suffix.lower() != ".vrt":
            return None
        text = self.source.path.read_text("utf-8", "replace")
        places = _VRT_PLACE.findall(text)
        return floats(places) if places and len(places) == len(re.findall(r"<\w+Source[\s>]", text)) else None

    def _holes(self, filled: FloatArray, column: int, row: int, width: int, height: int) -> BoolArray:
        """Return which cells of a window lie in none of the `filled` rectangles, shape (height, width)."""
        low = filled[:, :2] - (column, row)
        corners = np.clip(np.hstack([np.floor(low), np.ceil(low + filled[:, 2:])]), 0, (width, height) * 2)
        holes = np.ones((height, width), dtype=bool)
        for left, top, right, bottom in corners[(corners[:, 2:] > corners[:, :2]).all(axis=1)].astype(np.int64):
            holes[top:bottom, left:right] = False
        return holes

    def window(self, column: int, row: int, width: int, height: int, cells: Any = ...) -> FloatArray:
        """Return the quantity in a window that lies inside the raster, shape (height, width).

        If `cells` indexes the window, only those cells are converted and returned.
        """
        total: Any = 0.0
        for band, weight in self.bands:
            stored, scale, offset = self.source.read(band, column, row, width, height)
            total = total + weight * cell_values(stored[cells], scale, offset)
        if self._filled is not None:
            total[self._holes(self._filled, column, row, width, height)[cells]] = np.nan
        return floats(total)

    def values(self, column: Array, row: Array, check: Callable[[], None]) -> FloatArray:
        """Return the value of the cell under each point, or NaN for a point outside the raster.

        The points are given by fractional column and row. They are grouped by tile, and of each tile only the window
        that holds its points is read.
        """
        layout = self.source.layout
        result = np.full(len(column), np.nan)
        with np.errstate(invalid="ignore"):
            inside = np.flatnonzero((column >= 0) & (column < layout.width) & (row >= 0) & (row < layout.height))
        columns, rows = column[inside].astype(np.int64), row[inside].astype(np.int64)
        is_compact = len(inside) and max(np.ptp(columns), np.ptp(rows)) < TILE  # which saves sorting the points
        for _, members in [(0, slice(None))] if is_compact else groups((rows // TILE << 32) + columns // TILE):
            across, down = columns[members], rows[members]
            left, top = int(across.min()), int(down.min())
            width, height = int(across.max()) - left + 1, int(down.max()) - top + 1
            result[inside[members]] = self.window(left, top, width, height, (down - top, across - left))
            check()
        return result

    def follow(self, track: Track, check: Callable[[], None]) -> Profile:
        """Return the profile of the raster's `value` along a track, NaN where it has no data.

        The track is cut wherever it crosses a line of the grid, and each interval takes the value of the cell under its
        middle. So even a cell whose corner the track only clips counts with its true length.
        """
        x, y = track.knots_in(self.crs)
        segment = track.segments
        column, row = self.to_cells(x, y)
        with np.errstate(invalid="ignore"):
            dx, dy = x[segment + 1] - x[segment], y[segment + 1] - y[segment]
            if width := earth.world_width(self.crs):
                dx = earth.wrap(dx, -width / 2, width)
            # How many columns and rows each segment moves by, shape (2, segments).
            moves = self._inverse[:, :1] * dx + self._inverse[:, 1:] * dy
        begin, length = track.stations[segment], np.diff(track.stations)[segment]
        layout = self.source.layout
        edges = []
        for origin, move, size in zip((column[segment], row[segment]), moves, (layout.width, layout.height)):
            crossed, share = _crossings(origin, move, size, length)
            edges.append(begin[crossed] + share * length[crossed])
        # A segment is torn if its move does not lead to its end: the seam of the world, or the edge of a projection,
        # falls inside it. Its crossings cannot be worked out, so it is cut into 250 intervals of a metre or less.
        with np.errstate(invalid="ignore"):
            torn = ~(np.abs(column[segment] + moves[0] - column[segment + 1]) < 1e-3)
        torn &= np.isfinite(column[segment]) | np.isfinite(column[segment + 1])
        edges.append((begin[torn, None] + length[torn, None] * np.linspace(0, 1, 251)).ravel())
        # Find the segment that holds the middle of each interval, and from it the middle's x and y.
        starts, ends = intervals(track, edges)
        middles = (starts + ends) / 2
        owner = np.clip(np.searchsorted(begin, middles, "right") - 1, 0, len(segment) - 1)
        share = (middles - begin[owner]) / length[owner]
        with np.errstate(invalid="ignore"):
            at_x, at_y = x[segment[owner]] + share * dx[owner], y[segment[owner]] + share * dy[owner]
        if width and not self.crs.is_geographic:
            at_x = earth.wrap(at_x, -width / 2, width)
        return Profile(starts, {"value": self.values(*self.to_cells(at_x, at_y), check)}).compact()


def _crossings(origin: Array, move: Array, size: int, length: Array) -> tuple[Array, FloatArray]:
    """Find where segments cross the grid lines of one axis, which are at the whole numbers from 0 to `size`.

    `origin` and `move` are each segment's start and extent on that axis, in cells, and `length` is in metres. Returns
    the segment of each crossing, and the share of that segment which lies before it. Where crossings would come less
    than a metre apart, only every `stride`-th line counts.
    """
    usable = np.flatnonzero(np.isfinite(origin) & np.isfinite(move) & (move != 0))
    origin, move = origin[usable], move[usable]
    stride = np.maximum(np.floor(np.abs(move) / length[usable]), 1)
    first = np.ceil(np.maximum(np.minimum(origin, origin + move), 0) / stride)
    last = np.floor(np.minimum(np.maximum(origin, origin + move), size) / stride)
    owner, nth = expand(np.maximum(last - first + 1, 0).astype(np.int64))
    return usable[owner], ((first[owner] + nth) * stride[owner] - origin[owner]) / move[owner]
