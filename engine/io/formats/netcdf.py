"""A NetCDF file that lists points, as a satellite's lightning mapper lists its flashes, opened as a layer.

A *list* is a set of variables with one dimension, of which one is a latitude and one a longitude. The adapter reads the
variables through GDAL. This module chooses the list, and unpacks its numbers and times by the CF conventions.
"""

from __future__ import annotations

import re
import struct
from collections.abc import Mapping
from pathlib import Path
from typing import IO, Any

import numpy as np

from ...arrays import Array, FloatArray, arange, floats, objects
from ...messages import InputError, Monitor, listing, tr
from ...spatial.sources import Column, Features, Kind
from ...spatial.wkb import encode_points
from .coordinates import WGS_84, warn_of_unplaced
from .limits import damaged, refusing_damage
from .memory import MemoryLayer, NetcdfVariables, Opening, StoredVariable
from .roles import LATITUDE, LONGITUDE, Role, angles_named, pairs_of, roles_of, words_of

_SECONDS = {"d": 86_400, "h": 3600, "min": 60, "s": 1, "ms": 1e-3, "milli": 1e-3, "micro": 1e-6, "us": 1e-6, "n": 1e-9}
_SINCE = re.compile(
    rf"({'|'.join(_SECONDS)})\w* +since +(\d{{4}})-(\d\d?)-(\d\d?)(?:[ T]+(\d\d?):(\d\d?)(?::(\d\d?(?:\.\d+)?))?)?",
    re.I,
)
_VIEWED = "viewtime_lat"  # a variable in every orbit of the Lightning Imaging Sensor, even one without a flash
_UNWRITTEN = 1e30  # NetCDF's own filler for a real number that was never written is larger
_CLASSIC_SIZES = {1: 1, 2: 1, 3: 2, 4: 4, 5: 4, 6: 8, 7: 1, 8: 2, 9: 4, 10: 8, 11: 8}  # the bytes of each type


def open_netcdf(path: Path, layer: str, opening: Opening) -> MemoryLayer:
    """Open the list of points in a NetCDF file. `layer` is empty, or begins the names of one list's variables.

    Raises:
        InputError: If the file cannot be read, or has no list or several of which none holds flashes or strokes.
    """
    with refusing_damage(path, opening.parameter):
        classic_variables(path)  # GDAL would give zeros for what a classic file lacks
    variables = opening.variables_of(path, opening.parameter)
    names = list(variables.units)
    lists = [(names[x.at], names[y.at], x.label) for x, y in _lists(variables, layer)]
    columns: dict[str, Column] = {}
    xy, is_list = np.zeros((0, 2)), not lists and not layer and _VIEWED in names
    if len(lists) == 1:
        x, y, label = lists[0]
        columns = _columns(variables, y, label)
        xy = np.column_stack([floats(columns[name].values) for name in (x, y)]) if x in columns else xy
        is_list = (x in columns or not columns) and not (np.abs(xy) > (360, 90)).any()
    if not is_list:
        raise InputError(
            "{parameter}: '{path}' does not hold one list of points, with a latitude and a longitude in degrees for "
            "each. It has: {names}. Choose one of several lists as 'file|layername=flash'. Give a grid as a raster.",
            parameter=opening.parameter,
            path=path,
            names=listing(sorted(names, key=lambda name: not angles_named(name)), most=20) or "–",
        )

    # GDAL may or may not have taken 360° from longitudes that run from 0 to 360.
    xy[:, 0] -= np.where(np.abs(xy[:, 0]) > 180, np.copysign(360, xy[:, 0]), 0)

    def load(monitor: Monitor) -> Features:
        features = Features(arange(1, len(xy) + 1), encode_points(xy), columns)
        warn_of_unplaced(features.geometry, range(1, len(xy) + 1), opening.parameter, monitor)
        return features

    opened = MemoryLayer(
        path.stem, f"{path}|layername={layer}" if layer else str(path), path, opening.crs_of(WGS_84), load
    )
    opened.field_names = list(columns)
    return opened


def _lists(variables: NetcdfVariables, layer: str) -> list[tuple[Role, Role]]:
    """Return the longitude and the latitude of each list that may be meant.

    A mapper also lists the groups and events that make up its flashes, so the flashes come first. An orbit of NASA's
    Lightning Imaging Sensor that saw no flash lists only where it looked, and gives no list.
    """
    names = list(variables.units)
    said = {"n": " lat", "e": " lon"}
    units = [
        re.fullmatch(r"degrees?[_ ]?(?:(n)(?:orth)?|(e)(?:ast)?)", unit.lower()) for unit in variables.units.values()
    ]
    header = [
        name + (said[unit[1] or unit[2]] if unit and not angles_named(name) else "") for name, unit in zip(names, units)
    ]
    pairs = list(pairs_of(roles_of(header, []), LONGITUDE, LATITUDE))
    if layer:
        return [(x, y) for x, y in pairs if layer.lower() in (*x.label, "_".join(x.label))]
    for wanted in ({"flash"}, {"stroke", "strike"}):
        if found := [(x, y) for x, y in pairs if x.label and x.label[-1] in wanted]:
            return found
    if _VIEWED in names:
        return []
    pairs = [(x, y) for x, y in pairs if variables.read(names[y.at])] or [(x, y) for x, y in pairs if not x.label]
    return [(x, y) for x, y in pairs if not x.label] or pairs


def _columns(variables: NetcdfVariables, latitude: str, label: tuple[str, ...]) -> dict[str, Column]:
    """Return the variables of the list that has this latitude, or none if it is empty.

    Where the file has other lists, a variable's name must show its own, since two lists may be equally long. The first
    variable of times is also given as `time`.
    """
    first = variables.read(latitude)
    if first is None or not len(first.values):
        return {}
    has_others = any(angles_named(name) and not set(label) <= set(words_of(name)) for name in variables.units)
    columns: dict[str, Column] = {}
    for name, unit in variables.units.items():
        is_of_another = has_others and name != "time" and not set(label) <= set(words_of(name))
        if name != latitude and (is_of_another or variables.dimensions[name] != variables.dimensions[latitude]):
            continue
        if (stored := variables.read(name)) is not None and len(stored.values) == len(first.values):
            columns[name] = column = _column(name, stored, unit)
            if column.kind is Kind.TEXT and "time" not in variables.units:
                columns.setdefault("time", Column("time", Kind.TEXT, column.values))
    return columns


def _column(name: str, stored: StoredVariable, unit: str) -> Column:
    """Return a variable unpacked: as whole numbers if it is not scaled and has no gap, as times, or as real numbers."""
    with np.errstate(all="ignore"):
        numbers = floats(stored.values)
        is_missing = np.isin(numbers, stored.fillers) | ~(np.abs(numbers) < _UNWRITTEN)
        values = np.where(is_missing, np.nan, numbers * stored.scale + stored.offset)
    if (times := _times(values, unit)) is not None:
        return Column(name, Kind.TEXT, times)
    if stored.values.dtype.kind in "iu" and (stored.scale, stored.offset) == (1, 0) and not is_missing.any():
        return Column(name, Kind.INTEGER, stored.values.astype(np.int64))
    return Column(name, Kind.REAL, values)


def _times(values: FloatArray, unit: str) -> Array | None:
    """Return numbers in a unit such as "seconds since 2000-01-01 12:00:00" as ISO text, or None for any other unit."""
    if not (since := _SINCE.match(unit.strip())) or not 1 <= int(since[3]) <= 12:
        return None
    year, month, day, hour, minute, second = (float(each or 0) for each in since.groups()[1:])
    with np.errstate(all="ignore"):
        seconds = values * _SECONDS[since[1].lower()] + (((day - 1) * 24 + hour) * 60 + minute) * 60 + second
    is_known = np.abs(seconds) < 1e12
    milliseconds = np.round(np.where(is_known, seconds, 0) * 1000).astype(np.int64).astype("timedelta64[ms]")
    texts = np.datetime_as_string(np.datetime64(f"{year:04.0f}-{month:02.0f}", "ms") + milliseconds)
    return np.where(is_known, objects(texts.tolist()), objects([None]))


def classic_variables(path: Path) -> dict[str, tuple[str, str]] | None:
    """Return the unit and the dimension of each variable that has one dimension, or None unless the file is classic.

    The header is parsed here because rasterio lists only grids, and because GDAL does not notice a file that is cut
    short.

    Raises:
        InputError: If the file is cut short, or its header is broken.
    """
    with path.open("rb") as file:
        start = file.read(4)
        if start not in (b"CDF\1", b"CDF\2", b"CDF\5"):
            return None
        try:
            return _ClassicHeader(file, start[3], path.stat().st_size).variables()
        except (EOFError, LookupError, struct.error) as error:
            raise damaged(path, tr("it is cut short")) from error


class _ClassicHeader:
    """A reader of the header of a classic NetCDF file: its dimensions, its attributes, and then its variables."""

    def __init__(self, file: IO[bytes], version: int, size: int) -> None:
        self._file, self._size = file, size
        self._count_width, self._offset_width = (8 if version == 5 else 4), (4 if version == 1 else 8)

    def _bytes(self, count: int) -> bytes:
        """Read this many bytes, and pass over their padding to a multiple of four."""
        if count > self._size - self._file.tell():
            raise EOFError
        return self._file.read(count + -count % 4)[:count]

    def _number(self, width: int = 0) -> int:
        return int.from_bytes(self._bytes(width or self._count_width), "big")

    def _name(self) -> str:
        return self._bytes(self._number()).decode(errors="replace")

    def _items(self) -> range:
        """Read the tag and the length of a list."""
        self._number(4)
        return range(self._number())

    def _attributes(self) -> Mapping[str, Any]:
        return {self._name(): self._bytes(_CLASSIC_SIZES[self._number(4)] * self._number()) for _ in self._items()}

    def variables(self) -> dict[str, tuple[str, str]]:
        """Return what `classic_variables` does, or raise `EOFError` if a variable's last value lies beyond the file."""
        records = self._number()  # the length of the unlimited dimension, which is itself listed with a length of 0
        dimensions = [(self._name(), self._number()) for _ in self._items()]
        self._attributes()
        found, ends, first_record, record_size = {}, [0], self._size, 0
        for _ in self._items():
            name, own = self._name(), [dimensions[self._number()] for _ in range(self._number())]
            attributes, _, size = self._attributes(), self._number(4), self._number()
            begin = self._number(self._offset_width)
            if own and own[0][1] == 0:
                first_record, record_size = min(first_record, begin), record_size + size
            else:
                ends.append(begin + size)
            if len(own) == 1:
                found[name] = attributes.get("units", b"").decode(errors="replace").strip("\0"), own[0][0]
        if max(*ends, first_record + records * record_size) > self._size + 3:  # the last padding may be missing
            raise EOFError
        return found
