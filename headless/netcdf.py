"""The variables of a NetCDF file, read through rasterio for `engine/io/formats/netcdf.py`."""

from __future__ import annotations

import re
import warnings
from functools import cache, partial
from pathlib import Path
from typing import Any

import rasterio
from rasterio.errors import NotGeoreferencedWarning, RasterioError

from ..engine.io.formats.limits import damaged
from ..engine.io.formats.memory import NetcdfVariables, StoredVariable
from ..engine.io.formats.netcdf import classic_units
from ..engine.io.formats.roles import angles_named
from ..engine.spatial.axes import variable_source

# The name that GDAL's driver of HDF5 gives to a usual attribute of a variable. Its group is the variable's name.
_ATTRIBUTE = re.compile(r"(.+?)_(?:units|long_name|standard_name|_FillValue|_Netcdf4Coordinates|DIMENSION_LIST)")


def read_variables(path: Path, parameter: str) -> NetcdfVariables:
    """Return the variables of a NetCDF file that may have one dimension."""
    units = classic_units(path)
    try:
        return NetcdfVariables(_hdf5_units(path) if units is None else units, cache(partial(_read, path)))
    except (RasterioError, UnicodeError) as error:
        raise damaged(path, error) from error


def _hdf5_units(path: Path) -> dict[str, str]:
    """Return the unit of each variable of a NetCDF-4 file, but for the axes of a grid.

    rasterio lists only grids. But such a file is one of HDF5, whose driver lists the attributes of every variable.
    """
    with _opened(str(path), driver="HDF5") as file:
        tags = file.tags()
    names = [match[1] for match in map(_ATTRIBUTE.fullmatch, tags) if match]
    return {
        name: tags.get(f"{name}_units", "") for name in names if not (angles_named(name) and f"{name}_CLASS" in tags)
    }


def _read(path: Path, name: str) -> StoredVariable | None:
    """Return a variable as it is stored, or None unless it is a row of numbers."""
    try:
        variable = _opened(variable_source(str(path), name), HONOUR_VALID_RANGE="NO")
    except RasterioError:  # it is a single number, or is empty
        return None
    with variable:
        if (variable.count, variable.height) != (1, 1):
            return None
        try:
            values = variable.read(1)[0]
        except (RasterioError, TypeError) as error:
            if angles_named(name) or variable.units[0] or "units" in variable.tags(1):
                raise damaged(path, error) from error
            return None  # it is text
        missing = re.findall(r"[-+]?\d[\d.]*(?:e[-+]?\d+)?", variable.tags(1).get("missing_value", ""))
        fillers = [float(each) for each in (variable.nodata, *missing) if each is not None]
        return StoredVariable(values, fillers, variable.scales[0], variable.offsets[0])


def _opened(source: str, **options: str) -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", NotGeoreferencedWarning)
        return rasterio.open(source, **options)
