"""A layer that the engine reads itself and then holds in memory, and the helpers that build one.

Each reader in this package takes an `Opening` and gives a `MemoryLayer`. The readers share the functions here that
choose a column's type (`text_column`, `columns_of`) and that encode a geometry as well-known binary, or WKB (`packed`).
`announce` and `stream` serve later stages, and take a source of any kind.
"""

from __future__ import annotations

import copy
import json
import math
import re
import struct
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from pathlib import Path
from typing import Any, Callable

import numpy as np
import shapely

from ...arrays import Array, FloatArray, arange, factorize, labels, objects
from ...interface.specs import LINES, POINTS, POLYGONS
from ...messages import Monitor
from ...spatial import wkb
from ...spatial.sources import Box, Column, Crs, Features, Kind, Sheet, VectorSource
from ..values.columns import warn_if_cut_short
from ..values.text import as_text, decoded, storable

BATCH = 50_000  # features handled at a time
Shape = Mapping[str, Any]  # a geometry, as GeoJSON has it
_WHOLE = re.compile(r"0|-?[1-9][0-9]{0,17}")  # a whole number without leading zeros that fits 64 bits
_REAL = re.compile(r"-?(0|[1-9][0-9]{0,14})(\.[0-9]*[1-9])?(e[-+][0-9]+)?")
# The WKB type of each GeoJSON type.
_CODES = {"Point": 1, "LineString": 2, "Polygon": 3, "MultiPoint": 4, "MultiLineString": 5, "MultiPolygon": 6}
_FAMILIES = {wkb.POINT: POINTS, wkb.LINE: LINES, wkb.POLYGON: POLYGONS}


@dataclass(frozen=True)
class StoredVariable:
    """A row of numbers as a NetCDF file stores it. Each that is no filler stands for itself * scale + offset."""

    values: Array
    fillers: Sequence[float]
    scale: float
    offset: float


@dataclass(frozen=True)
class NetcdfVariables:
    """The variables of a NetCDF file that may have one dimension."""

    units: Mapping[str, str]  # the unit of each, by its name
    dimensions: Mapping[str, str]  # the dimension of each, or an empty text if it is not known
    read: Callable[[str], StoredVariable | None]  # gives None for one that is no row of numbers


@dataclass(frozen=True)
class Opening:
    """What an input is for, and the functions that the adapter lends to open it.

    Attributes:
        parameter: The parameter that gave the input, which messages name.
        geometry: The kinds of geometry that are wanted, of `POINTS`, `LINES` and `POLYGONS`. Empty means any.
        encoding: TABLE_ENCODING, if it is set.
        crs_of: Makes the adapter's CRS from a code such as "EPSG:4326", or from WKT.
        sheets_of: Reads a workbook's sheets as text. It takes the path, the name of one sheet or an empty text for all,
            and the parameter.
        variables_of: Lists a NetCDF file's variables. It takes the path and the parameter.
        layers_of: Opens each layer with geometry in a file that GDAL reads.
    """

    parameter: str
    geometry: Sequence[str]
    encoding: str | None
    crs_of: Callable[[str], Crs | None]
    sheets_of: Callable[[Path, str, str], Sequence[Sheet]]
    variables_of: Callable[[Path, str], NetcdfVariables] = lambda *_: NetcdfVariables({}, {}, lambda _: None)
    layers_of: Callable[[Path, Opening], Iterator[VectorSource]] = lambda *_: iter(())


class MemoryLayer:
    """A `VectorSource` whose features are all held in memory.

    The function `load` gives the features. It is called at the layer's first use, and not when the layer is opened, so
    that in QGIS the reading is done off the main thread.
    """

    key_field: str | None = None
    geometry_type = 0
    # The `Place` or the PostGIS `Address` of the table that the layer was made from, so that no output replaces it.
    place: Any = None
    address: Any = None
    # For a table with coordinates, a function that reads its rows in batches without holding them. `stream` calls it.
    parts: Callable[[Monitor], Iterator[Features]] | None = None

    def __init__(
        self, name: str, origin: str, path: Path | None, crs: Crs | None, load: Callable[[Monitor], Features]
    ) -> None:
        self.name, self.origin, self.path, self.crs = name, origin, path, crs
        self._load: Callable[[Monitor], Features] | None = load
        self._features = Features(np.zeros(0, np.int64), wkb.Wkb.of([]))

    def announce(self, monitor: Monitor) -> None:
        """Read the layer unless that has been done, and log to this monitor what the reading assumed or left out."""
        if self._load is not None:
            self._features, self._load = self._load(monitor), None
            self.parts = None  # a closure cannot be sent to a Dask worker, and the rows are in memory anyway

    @property
    def features(self) -> Features:
        """All of the layer's features. If this is their first use, they are read without a log."""
        self.announce(Monitor())
        return self._features

    @cached_property
    def field_names(self) -> list[str]:
        """The names of the fields, in the file's order. A reader that knows them sets them, which saves a read."""
        return list(self.features.columns)

    @cached_property
    def _bounds(self) -> FloatArray:
        """Each feature's west, south, east and north, shape (features, 4). They are NaN where they are unknown."""
        geometry = self.features.geometry
        parts = [bounds_of(geometry.blobs(slice(at, at + BATCH))) for at in range(0, len(geometry), BATCH)]
        return np.concatenate([np.zeros((0, 4)), *parts])

    def count(self) -> int:
        """Return the number of features."""
        return len(self.features)

    def extent(self) -> Box | None:
        """Return the box around all features, or None if none has a geometry."""
        return box_around(self._bounds)

    def _near(self, box: Box) -> Array:
        """Return a mask of the features whose bounds touch a box, or are unknown.

        The test is for lying outside the box, and is then negated, because every comparison with NaN is false.
        """
        return np.asarray(~((self._bounds[:, :2] > box[2:]) | (self._bounds[:, 2:] < box[:2])).any(axis=1))

    def within(self, boxes: Sequence[Box]) -> MemoryLayer:
        """Return a copy of the layer with only the features whose bounds touch any of these boxes, or are unknown."""
        near = np.logical_or.reduce([np.zeros(self.count(), dtype=bool), *map(self._near, boxes)])
        part = copy.copy(self)
        part._features, part._bounds = (
            rows_of(self.features, np.flatnonzero(near), self.field_names),
            self._bounds[near],
        )
        return part

    def batches(self, fields: Sequence[str], box: Box | None = None) -> Iterator[Features]:
        """Yield the features, or those near `box`, with these fields. There is at least one batch, perhaps empty."""
        chosen = np.flatnonzero(self._near(box)) if box else arange(self.count())
        for start in range(0, max(len(chosen), 1), BATCH):
            yield rows_of(self.features, chosen[start : start + BATCH], fields)


def announce(source: object, monitor: Monitor) -> None:
    """Let a source log what it assumed or left out when it was read. One with no `announce` method says nothing."""
    if say := getattr(source, "announce", None):
        say(monitor)


def stream(source: VectorSource, fields: Sequence[str], monitor: Monitor) -> Iterator[Features]:
    """Yield a layer in batches that have at least these fields.

    A table with coordinates that has not been read yet is never held whole, so it may have millions of rows. Any other
    source is read through its own `batches`, with progress, and with a warning if it is cut short.
    """
    if isinstance(source, MemoryLayer) and source.parts:
        yield from source.parts(monitor)
        return
    announce(source, monitor)
    done = 0
    for batch in source.batches(fields):
        yield batch
        done += len(batch)
        monitor.advance(done / max(source.count(), 1))
    warn_if_cut_short(source, done, monitor)


def bounds_of(blobs: Array) -> FloatArray:
    """Return the west, south, east and north of each WKB geometry, shape (geometries, 4).

    A geometry that is missing or cannot be parsed gives NaN.
    """
    return np.asarray(shapely.bounds(shapely.from_wkb(blobs, on_invalid="ignore"))).reshape(-1, 4)


def box_around(bounds: FloatArray) -> Box | None:
    """Return the box around the known rows of `bounds`, which has shape (boxes, 4), or None if none is known."""
    known = bounds[~np.isnan(bounds[:, 0])]
    if not len(known):
        return None
    (west, south), (east, north) = known[:, :2].min(axis=0).tolist(), known[:, 2:].max(axis=0).tolist()
    return west, south, east, north


def rows_of(features: Features, rows: Array, fields: Sequence[str]) -> Features:
    """Return the features at the indices `rows`, with only these fields."""
    geometry = wkb.Wkb.of(features.geometry.blobs(rows).tolist())
    return Features(features.ids[rows], geometry, {name: features.columns[name].take(rows) for name in fields})


def only_wanted(features: Features, opening: Opening, monitor: Monitor) -> Features:
    """Leave out the features that hold only unwanted kinds of geometry, such as the poles among a drawing's lines.

    Features without a geometry stay.
    """
    if not opening.geometry:
        return features
    kinds = [{_FAMILIES[kind] for kind, _ in wkb.members(blob or b"")} for blob in features.geometry.blobs()]
    unwanted = np.array([bool(each) and each.isdisjoint(opening.geometry) for each in kinds], dtype=bool)
    if unwanted.all():  # whatever reads the layer will say that it is of the wrong kind
        return features
    if unwanted.any():
        monitor.remark(
            "{parameter}: features of another kind of geometry are left out: {n:,}.",
            parameter=opening.parameter,
            n=int(unwanted.sum()),
        )
    return rows_of(features, np.flatnonzero(~unwanted), list(features.columns))


def text_column(name: str, cells: Sequence[str], *, typed: bool = False) -> Column:
    """Return cells of text as a column of whole numbers, real numbers or text. An empty cell is NULL.

    The column holds numbers only if each would be written the same again, so that 007 and 1.10 stay names. It holds
    real numbers only if the table is `typed`, which means that it stored numbers as numbers, as a spreadsheet does.
    """
    codes, texts = factorize(cells)
    filled = [text for text in texts if text]
    if filled and all(_WHOLE.fullmatch(text) for text in filled):
        numbers = objects([int(text) if text else None for text in texts])
        return Column(name, Kind.INTEGER, (numbers.astype(np.int64) if len(filled) == len(texts) else numbers)[codes])
    if typed and filled and all(map(_is_real, filled)):
        return Column(name, Kind.REAL, np.array([float(text or "nan") for text in texts])[codes])
    return Column(name, Kind.TEXT, labels(storable([text or None for text in texts]), codes))


def _is_real(text: str) -> bool:
    """Return whether a text is a number as a program writes one: with a dot for decimals, and no needless zeros."""
    return bool(_REAL.fullmatch(text)) and math.isfinite(float(text))


def columns_of(records: Sequence[Mapping[str, Any]]) -> dict[str, Column]:
    """Return a column for each property in `records`, which hold the properties of one feature each.

    A property that a record lacks is NULL there. A column that is neither all Booleans nor all numbers is text, in
    which lists and objects are written as JSON. So is one with a whole number beyond 64 bits, which keeps its digits.
    """
    columns: dict[str, Column] = {}
    for key in dict.fromkeys(key for record in records for key in record):
        name = decoded(key)
        while name in columns:
            name += "_2"
        values = [record.get(key) for record in records]
        types = set(map(type, values)) - {type(None)}
        fits = int not in types or all(abs(value) < 2**63 for value in values if isinstance(value, int))
        if types == {bool}:
            columns[name] = Column(name, Kind.BOOLEAN, objects(values))
        elif types == {int} and fits:
            columns[name] = text_column(name, [as_text(value) for value in values])
        elif types in ({float}, {int, float}) and fits:
            columns[name] = Column(name, Kind.REAL, np.array(values, dtype=np.float64))
        else:
            texts = [each if each is None or isinstance(each, str) else _json(each) for each in values]
            columns[name] = Column(name, Kind.TEXT, objects(storable(texts)))
    return columns


def _json(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False)


def packed(shape: Shape | None) -> bytes | None:
    """Return a GeoJSON geometry as WKB, or None for no geometry.

    Shapely is not used, because it would refuse a line of one vertex, which a run keeps with a note.
    """
    return _packed(shape, _has_z(shape)) if shape else None


def _has_z(shape: Shape) -> bool:
    """Return whether a geometry's first position has a height. In a collection, any member's counts."""
    if "geometries" in shape:
        return any(map(_has_z, shape["geometries"]))
    position = shape["coordinates"]
    while position and isinstance(position[0], list):
        position = position[0]
    return len(position) > 2


def _packed(shape: Shape, has_z: bool) -> bytes:
    """Encode a geometry as little-endian WKB. If `has_z`, a position without a height gets 0."""

    def counted(positions: Sequence[Sequence[float]]) -> bytes:
        """Encode the number of positions in four bytes, and then their coordinates."""
        if set(map(len, positions)) != {2 + has_z}:
            positions = [(x, y, *[*rest, 0.0][:has_z]) for x, y, *rest in positions]
        numbers = list(chain.from_iterable(positions))
        return struct.pack(f"<I{len(numbers)}d", len(positions), *numbers)

    kind = wkb.COLLECTION if "geometries" in shape else _CODES[shape["type"]]
    head = struct.pack("<BI", 1, wkb.type_code(kind, has_z, False))
    if kind == wkb.POINT:
        return head + counted([shape["coordinates"]])[4:]  # a point has no count
    if kind == wkb.LINE:
        return head + counted(shape["coordinates"])
    if kind == wkb.POLYGON:
        parts = list(map(counted, shape["coordinates"]))
    elif kind == wkb.COLLECTION:
        parts = [_packed(each, has_z) for each in shape["geometries"]]
    else:
        single = shape["type"].removeprefix("Multi")
        parts = [_packed({"type": single, "coordinates": each}, has_z) for each in shape["coordinates"]]
    return head + struct.pack("<I", len(parts)) + b"".join(parts)
