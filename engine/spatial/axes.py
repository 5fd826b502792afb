"""NetCDF grids whose axes are not in the order that GDAL assumes, which is (month, latitude, longitude)."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import permutations
from typing import Callable, Optional

import numpy as np

from ..arrays import Array, FloatArray
from .sources import RasterLayout

Window = tuple[Array, float, float]
Reader = Callable[[int, int, int, int, int], Window]
Variables = Callable[[str], Optional[FloatArray]]  # the values of a variable of one dimension, if there is one

BAND, ROW, COLUMN = range(3)
STORAGE_ORDER = ("GDAL_NETCDF_BOTTOMUP", "NO")  # the setting that keeps GDAL from turning rows over


@dataclass(frozen=True)
class Axes:
    """Which of GDAL's bands, rows and columns hold the months, the latitudes and the longitudes."""

    order: tuple[int, ...]
    layout: RasterLayout  # once they are in that order

    def read(self, stored: Reader, band: int, column: int, row: int, width: int, height: int) -> Window:
        """A window of the ordered grid. `stored` reads the file, opened with `STORAGE_ORDER`."""
        start = dict(zip(self.order, (band - 1, row, column)))
        size = dict(zip(self.order, (1, height, width)))
        bands = range(start[BAND] + 1, start[BAND] + size[BAND] + 1)
        windows = [stored(each, start[COLUMN], start[ROW], size[COLUMN], size[ROW]) for each in bands]
        block = np.ma.stack([values for values, _, _ in windows])
        _, scale, offset = windows[0]
        return block.transpose(self.order)[0], scale, offset


def find_axes(layout: RasterLayout, tags: Mapping[str, str], variables: Variables) -> Axes | None:
    """From the file's coordinate variables. None if GDAL has it right, or if they do not settle it."""
    if layout.driver.lower() != "netcdf" or not layout.bands:
        return None
    x_name, x = _coordinates(tags, variables, "east", "longitude")
    y_name, y = _coordinates(tags, variables, "north", "latitude")
    if not (_is_even(x) and _is_even(y)):
        return None
    sizes = (layout.bands, layout.height, layout.width)
    in_bands = tags.get("NETCDF_DIM_EXTRA", "").strip("{}").split(",")

    def fits(axis: int, name: str, values: FloatArray) -> bool:
        if sizes[axis] != len(values) or (axis == BAND) != (name in in_bands):
            return False
        if axis != COLUMN or layout.transform is None:
            return True
        first_centre = layout.transform[0] + layout.transform[1] / 2
        apart = (first_centre - values[0] + 180) % 360 - 180
        return bool(abs(apart) < abs(layout.transform[1]) / 10)

    orders = [order for order in permutations(range(3)) if fits(order[1], y_name, y) and fits(order[2], x_name, x)]
    if len(orders) != 1 or (orders[0] == (BAND, ROW, COLUMN) and layout.transform is not None):
        return None
    dx, dy = _step(x), _step(y)
    transform = (float(x[0]) - dx / 2, dx, 0.0, float(y[0]) - dy / 2, 0.0, dy)
    bands = sizes[orders[0][0]]
    ordered = replace(layout, width=len(x), height=len(y), bands=bands, transform=transform)
    return Axes(orders[0], replace(ordered, units=layout.units[:1] * bands))


def _coordinates(tags: Mapping[str, str], variables: Variables, toward: str, word: str) -> tuple[str, FloatArray]:
    """The variable that its attributes declare as this coordinate, or else that has its usual name."""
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


def _step(values: FloatArray) -> float:
    return float(values[-1] - values[0]) / (len(values) - 1)


def _is_even(values: FloatArray) -> bool:
    return len(values) > 1 and _step(values) != 0 and bool(np.allclose(np.diff(values), _step(values), rtol=0.05))


def variable_source(source: str, name: str) -> str:
    """GDAL's name for a variable in the same file as `source`.

    >>> variable_source('NETCDF:"a.nc":ng', "lon"), variable_source("a.nc", "lon")
    ('NETCDF:"a.nc":lon', 'NETCDF:"a.nc":lon')
    """
    if source.upper().startswith("NETCDF:"):
        source = source[len("NETCDF:") :].rpartition(":")[0].strip('"')
    return f'NETCDF:"{source}":{name}'
