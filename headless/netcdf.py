"""The variables of a NetCDF file, read through rasterio for `engine/io/formats/netcdf.py`."""

from __future__ import annotations

import mmap
import re
import warnings
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import Any

import rasterio
from rasterio.errors import NotGeoreferencedWarning, RasterioError

from ..engine.io.formats.limits import damaged
from ..engine.io.formats.memory import NetcdfVariables, StoredVariable
from ..engine.io.formats.netcdf import classic_variables
from ..engine.io.formats.roles import angles_named
from ..engine.spatial.axes import variable_source

_FAILURES = (RasterioError, OSError)  # in rasterio 1.3, a failure to open or read is only an OSError
# The name that GDAL's driver of HDF5 gives to a usual attribute of a variable. Its group is the variable's name.
_ATTRIBUTE = re.compile(r"(.+?)_(?:units|long_name|standard_name|_FillValue|_Netcdf4Coordinates|DIMENSION_LIST)")
# A link of HDF5 as NetCDF writes it: a version, flags, a number, and then the length of a name and that name.
_LINK = re.compile(rb"\x01(?:\x04..\0{6}|\x14..\0{6}\x01)(.)(\w+)", re.DOTALL)


def read_variables(path: Path, parameter: str) -> NetcdfVariables:
    """Return the variables of a NetCDF file that may have one dimension."""
    try:
        listed = _hdf5_variables(path) if (classic := classic_variables(path)) is None else classic
    except (*_FAILURES, UnicodeError) as error:
        raise damaged(path, error) from error
    units, dimensions = ({name: each[at] for name, each in listed.items()} for at in (0, 1))
    return NetcdfVariables(units, dimensions, cache(partial(_read, path)))


def _hdf5_variables(path: Path) -> dict[str, tuple[str, str]]:
    """Return the unit and the dimension of each variable of a NetCDF-4 file. Older files do not state the dimension.

    rasterio lists only grids. But such a file is one of HDF5, whose driver lists the attributes of every variable.
    """
    try:
        with _opened(str(path), driver="HDF5") as file:
            if file.count:  # it has exactly one array of two dimensions, and GDAL has opened that instead
                return _linked_variables(path)
            tags = file.tags()
    except _FAILURES:  # an older GDAL keeps this driver off NetCDF files
        if not (linked := _linked_variables(path)):
            raise
        return linked
    names = [match[1] for match in map(_ATTRIBUTE.fullmatch, tags) if match]
    axes = {name: name for name in names if angles_named(name) and f"{name}_CLASS" in tags}
    return {
        name: (tags.get(f"{name}_units", ""), tags.get(f"{name}__Netcdf4Coordinates", axes.get(name, "")))
        for name in names
    }


def _linked_variables(path: Path) -> dict[str, tuple[str, str]]:
    """Return the same as `_hdf5_variables`, for each name in the file's links that GDAL can open. This is slower.

    No dimension is known. Beside a square grid each variable gets its own, so that the grid's axes make no list.
    """
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        names = sorted({name[: size[0]].decode() for size, name in _LINK.findall(data)})
    units, has_square = {}, False
    for name in names:
        with suppress(*_FAILURES), _opened(variable_source(str(path), name)) as variable:
            units[name] = variable.tags(1).get("units", "")
            has_square |= variable.width == variable.height > 1
    return {name: (unit, name if has_square else "") for name, unit in units.items()}


def _read(path: Path, name: str) -> StoredVariable | None:
    """Return a variable as it is stored, or None unless it is a row of numbers."""
    try:
        variable = _opened(variable_source(str(path), name), HONOUR_VALID_RANGE="NO")
    except _FAILURES:  # it is a single number, or is empty
        return None
    with variable:
        if (variable.count, variable.height) != (1, 1):
            return None
        try:
            values = variable.read(1)[0]
        except (*_FAILURES, TypeError) as error:
            if angles_named(name) or variable.units[0] or "units" in variable.tags(1):
                raise damaged(path, error) from error
            return None  # it is text
        missing = re.findall(r"[-+]?\d[\d.]*(?:e[-+]?\d+)?", variable.tags(1).get("missing_value", ""))
        fillers = [float(each) for each in (variable.nodata, *missing) if each is not None]
        if values.dtype.kind == "i" and variable.tags(1).get("_Unsigned") == "true":  # which an older GDAL overlooks
            values, fillers = values.view(f"u{values.itemsize}"), [each % 256**values.itemsize for each in fillers]
        return StoredVariable(values, fillers, variable.scales[0], variable.offsets[0])


def _opened(source: str, **options: str) -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", NotGeoreferencedWarning)
        return rasterio.open(source, **options)
