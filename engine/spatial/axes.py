"""Read NetCDF grids whose axes are not in the order that GDAL assumes.

GDAL presents a variable's last dimension as columns, the one before as rows, and any other as bands. That is right only
for (month, latitude, longitude). An adapter calls `find_axes` when it opens a raster. If that finds another order, the
adapter reads through `Axes.read`, and the rest of the engine sees an ordinary grid.
"""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice, permutations
from typing import Callable, Optional

import numpy as np

from ..arrays import FloatArray
from .sources import BandAxis, RasterLayout, Windows

Reader = Callable[[range, int, int, int, int], Windows]  # takes bands (from 1), column, row, width and height
# Gives the values of the coordinates or bounds with this name, laid end to end, or None if the file has none.
Variables = Callable[[str], Optional[FloatArray]]

BAND, ROW, COLUMN = range(3)  # the three axes as GDAL presents them
STORAGE_ORDER = ("GDAL_NETCDF_BOTTOMUP", "NO")  # the setting that keeps GDAL from turning rows over
_TIME_NAMES = ("time", "Time", "month", "Month", "mon", "year", "day")  # tried where a variable has no attributes


@dataclass(frozen=True)
class Axes:
    """Which of GDAL's bands, rows and columns hold the months, the latitudes and the longitudes."""

    order: tuple[int, ...]  # which of `BAND`, `ROW` and `COLUMN` holds the months, the latitudes and the longitudes
    layout: RasterLayout  # the grid with months as bands, latitudes as rows and longitudes as columns

    def read(self, stored: Reader, bands: range, column: int, row: int, width: int, height: int) -> Windows:
        """Return a window of some bands of the reordered grid, with their scales and offsets.

        The window is given in terms of `layout`. `stored` reads the file as GDAL presents it, and the file must have
        been opened with the setting `STORAGE_ORDER`.
        """
        start = dict(zip(self.order, (bands[0] - 1, row, column)))
        size = dict(zip(self.order, (len(bands), height, width)))
        stored_bands = range(start[BAND] + 1, start[BAND] + size[BAND] + 1)
        block, scales, offsets = stored(stored_bands, start[COLUMN], start[ROW], size[COLUMN], size[ROW])
        return block.transpose(self.order), np.full(len(bands), scales[0]), np.full(len(bands), offsets[0])


def band_axis(name: str, values: Sequence[str], tags: Mapping[str, str], variables: Variables) -> BandAxis:
    """Return the dimension `name`, at whose coordinates `values` the bands lie, with its attributes and its bounds."""
    attributes = {key.partition("#")[2].lower(): value for key, value in tags.items() if key.startswith(f"{name}#")}
    bounds = variables(attributes["bounds"]) if "bounds" in attributes else None
    if bounds is None or len(bounds) != 2 * len(values) or not np.isfinite(bounds).all():
        return BandAxis(name, tuple(values), attributes)
    return BandAxis(name, tuple(values), attributes, tuple(map(tuple, np.sort(bounds.reshape(-1, 2)).tolist())))


def find_axes(layout: RasterLayout, tags: Mapping[str, str], variables: Variables) -> Axes | None:
    """Work out the order of a NetCDF grid's axes from its variables of longitude and latitude.

    Args:
        layout: The grid as GDAL presents it.
        tags: The file's metadata, as GDAL gives it.
        variables: Reads a coordinate variable of the same file by its name.

    Returns:
        The order and the corrected layout. None if the file is not NetCDF, if GDAL already has it right, or if the
            coordinates are unevenly spaced or do not single out one order.
    """
    if layout.driver.lower() != "netcdf" or not layout.bands:
        return None
    x_name, x = _coordinates(tags, variables, "east", "longitude")
    y_name, y = _coordinates(tags, variables, "north", "latitude")
    if not (_is_even(x) and _is_even(y)):
        return None
    sizes = (layout.bands, layout.height, layout.width)
    in_bands = tags.get("NETCDF_DIM_EXTRA", "").strip("{}").split(",")

    def fits(axis: int, name: str, values: FloatArray) -> bool:
        """Tell whether this one of GDAL's axes can be the coordinate with this name and these values."""
        if sizes[axis] != len(values) or (axis == BAND) != (name in in_bands):
            return False
        if axis != COLUMN or layout.transform is None:
            return True
        # GDAL took its x from the coordinate in the columns. This tells two coordinates of equal length apart.
        first_centre = layout.transform[0] + layout.transform[1] / 2
        apart = (first_centre - values[0] + 180) % 360 - 180
        return bool(abs(apart) < abs(layout.transform[1]) / 10)

    orders = [order for order in permutations(range(3)) if fits(order[1], y_name, y) and fits(order[2], x_name, x)]
    if len(orders) != 1 or (orders[0] == (BAND, ROW, COLUMN) and layout.transform is not None):
        return None
    dx, dy = _spacing(x), _spacing(y)
    transform = (float(x[0]) - dx / 2, dx, 0.0, float(y[0]) - dy / 2, 0.0, dy)
    bands = sizes[orders[0][0]]
    ordered = replace(layout, width=len(x), height=len(y), bands=bands, transform=transform)
    if orders[0][0] != BAND:
        # The third dimension is any other whose coordinates are as many as the bands.
        known = [key.partition("#")[0] for key in tags if "#" in key]
        others = [name for name in dict.fromkeys([*known, *_TIME_NAMES]) if name not in (x_name, y_name, "NC_GLOBAL")]
        fitting = ((name, each) for name in others if (each := variables(name)) is not None and len(each) == bands)
        axes = [band_axis(name, list(map(repr, each.tolist())), tags, variables) for name, each in islice(fitting, 1)]
        units, names = layout.units[:1] * bands, layout.names[:1] * bands
        ordered = replace(ordered, units=units, names=names, dates=(), axes=tuple(axes))
    block = (1, *layout.block)
    return Axes(orders[0], replace(ordered, block=(block[orders[0][1]], block[orders[0][2]])))


def _coordinates(tags: Mapping[str, str], variables: Variables, toward: str, word: str) -> tuple[str, FloatArray]:
    """Return the name and the values of the longitude or the latitude variable, both empty if there is none.

    A variable whose attributes declare the coordinate, such as `units = degrees_east`, comes before one that only has a
    usual name, such as `lon`.
    """
    declares = re.compile(rf"degrees?[_ ]?({toward}|{toward[0]})|{word}", re.IGNORECASE)
    declared = [
        key.partition("#")[0]
        for key, value in tags.items()
        if key.endswith(("#units", "#standard_name")) and declares.fullmatch(value)
    ]
    for name in dict.fromkeys([*declared, word[:3], word, word[:3].title(), word.title()]):
        if (values := variables(name)) is not None:
            return name, values
    return "", np.zeros(0)


def _spacing(values: FloatArray) -> float:
    """Return the mean difference between consecutive values, which is negative if they fall."""
    return float(values[-1] - values[0]) / (len(values) - 1)


def _is_even(values: FloatArray) -> bool:
    """Tell whether the values are evenly spaced, to within 5 % of their mean spacing."""
    return len(values) > 1 and _spacing(values) != 0 and bool(np.allclose(np.diff(values), _spacing(values), rtol=0.05))


def is_coordinate(rows: int, columns: int, bands: int) -> bool:
    """Tell whether a variable that GDAL presents in this shape holds coordinates or their bounds, and is no grid."""
    return bands == 1 and (rows == 1 or columns == 2)


def variable_source(source: str, name: str) -> str:
    """Return GDAL's name for another variable in the same NetCDF file as `source`.

    >>> variable_source('NETCDF:"a.nc":ng', "lon"), variable_source("a.nc", "lon")
    ('NETCDF:"a.nc":lon', 'NETCDF:"a.nc":lon')
    """
    if source.upper().startswith("NETCDF:"):
        source = source[len("NETCDF:") :].rpartition(":")[0].strip('"')
    return f'NETCDF:"{source}":{name}'
