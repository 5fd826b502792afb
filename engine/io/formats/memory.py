"""A layer that the engine reads itself, and then holds in memory."""

from __future__ import annotations

import copy
import json
import re
import struct
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Callable

import numpy as np
import shapely

from ...arrays import Array, FloatArray, factorize, labels, objects
from ...interface.specs import LINES, POINTS, POLYGONS
from ...messages import Monitor
from ...spatial import wkb
from ...spatial.sources import Box, Column, Crs, Features, Kind, Sheet, VectorSource
from ..values.columns import warn_if_cut_short
from ..values.text import as_text

BATCH = 50_000
Shape = Mapping[str, Any]  # a geometry, as GeoJSON has it
_WHOLE = re.compile(r"0|-?[1-9][0-9]{0,17}")
_CODES = {"Point": 1, "LineString": 2, "Polygon": 3, "MultiPoint": 4, "MultiLineString": 5, "MultiPolygon": 6}
_FAMILIES = {wkb.POINT: POINTS, wkb.LINE: LINES, wkb.POLYGON: POLYGONS}


@dataclass(frozen=True)
class Opening:
    """What an input is for, and what the adapter lends to open it."""

    parameter: str
    geometry: Sequence[str]  # the kinds that are wanted; none for any
    encoding: str | None  # TABLE_ENCODING
    crs_of: Callable[[str], Crs | None]  # from a code or WKT
    sheets_of: Callable[[Path, str, str], Sequence[Sheet]]  # from a path, a sheet's name and the parameter


class MemoryLayer:
    """It is read at its first use, which in QGIS is off the main thread."""

    key_field: str | None = None
    geometry_type = 0
    # Of the table that it was made from, so that no output replaces that.
    place: Any = None
    address: Any = None
    parts: Callable[[Monitor], Iterator[Features]] | None = None  # a table's rows, without holding them

    def __init__(
        self, name: str, origin: str, path: Path | None, crs: Crs | None, load: Callable[[Monitor], Features]
    ) -> None:
        self.name, self.origin, self.path, self.crs = name, origin, path, crs
        self._load: Callable[[Monitor], Features] | None = load
        self._features = Features(np.zeros(0, np.int64), wkb.Wkb.of([]))

    def announce(self, monitor: Monitor) -> None:
        """Read it now, and log what was assumed or left out."""
        if self._load is not None:
            self._features, self._load = self._load(monitor), None
            self.parts = None  # it cannot be sent to a worker, and is no longer needed

    @property
    def features(self) -> Features:
        """All of it."""
        self.announce(Monitor())
        return self._features

    @cached_property
    def field_names(self) -> list[str]:
        """In the file's order."""
        return list(self.features.columns)

    @cached_property
    def _bounds(self) -> FloatArray:
        geometry = self.features.geometry
        parts = [bounds_of(geometry.blobs(slice(at, at + BATCH))) for at in range(0, len(geometry), BATCH)]
        return np.concatenate([np.zeros((0, 4)), *parts])

    def count(self) -> int:
        """The number of features."""
        return len(self.features)

    def extent(self) -> Box | None:
        """The bounding box."""
        return box_around(self._bounds)

    def _near(self, box: Box) -> Array:
        """Those that touch a box, and those whose bounds are unknown."""
        return np.asarray(~((self._bounds[:, :2] > box[2:]) | (self._bounds[:, 2:] < box[:2])).any(axis=1))

    def within(self, boxes: Sequence[Box]) -> MemoryLayer:
        """Only the features near these boxes."""
        near = np.logical_or.reduce([np.zeros(self.count(), dtype=bool), *map(self._near, boxes)])
        part = copy.copy(self)
        part._features, part._bounds = (
            rows_of(self.features, np.flatnonzero(near), self.field_names),
            self._bounds[near],
        )
        return part

    def batches(self, fields: Sequence[str], box: Box | None = None) -> Iterator[Features]:
        """At least one batch, which may be empty."""
        chosen = np.flatnonzero(self._near(box)) if box else np.arange(self.count())
        for start in range(0, max(len(chosen), 1), BATCH):
            yield rows_of(self.features, chosen[start : start + BATCH], fields)


def announce(source: object, monitor: Monitor) -> None:
    """Let a source that has assumed or left out something say so."""
    if say := getattr(source, "announce", None):
        say(monitor)


def stream(source: VectorSource, fields: Sequence[str], monitor: Monitor) -> Iterator[Features]:
    """A layer in batches with at least these fields, and with progress. A table of coordinates is never held whole."""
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
    """Each geometry's box; NaN if it is missing or cannot be parsed."""
    return np.asarray(shapely.bounds(shapely.from_wkb(blobs, on_invalid="ignore"))).reshape(-1, 4)


def box_around(bounds: FloatArray) -> Box | None:
    """One box around many."""
    known = bounds[~np.isnan(bounds[:, 0])]
    if not len(known):
        return None
    (west, south), (east, north) = known[:, :2].min(axis=0).tolist(), known[:, 2:].max(axis=0).tolist()
    return west, south, east, north


def rows_of(features: Features, rows: Array, fields: Sequence[str]) -> Features:
    """Some rows, with these fields."""
    geometry = wkb.Wkb.of(features.geometry.blobs(rows).tolist())
    return Features(features.ids[rows], geometry, {name: features.columns[name].take(rows) for name in fields})


def only_wanted(features: Features, opening: Opening, monitor: Monitor) -> Features:
    """Without the features that hold only other kinds of geometry, such as the poles among a drawing's lines."""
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
    """Numbers only if they would be written the same again, so that 007 and 1.10 stay names."""
    codes, texts = factorize(cells)
    filled = [text for text in texts if text]
    if filled and all(_WHOLE.fullmatch(text) for text in filled):
        numbers = objects([int(text) if text else None for text in texts])
        return Column(name, Kind.INTEGER, (numbers.astype(np.int64) if len(filled) == len(texts) else numbers)[codes])
    if typed and filled and all(map(_is_real, filled)):
        return Column(name, Kind.REAL, np.array([float(text or "nan") for text in texts])[codes])
    return Column(name, Kind.TEXT, labels([text or None for text in texts], codes))


def _is_real(text: str) -> bool:
    return bool(re.fullmatch(r"-?(0|[1-9][0-9]{0,14})(\.[0-9]*[1-9])?(e[-+][0-9]+)?", text))


def columns_of(records: Sequence[Mapping[str, Any]]) -> dict[str, Column]:
    """The properties of some features. Lists and objects become JSON."""
    columns = {}
    for name in dict.fromkeys(name for record in records for name in record):
        values = [record.get(name) for record in records]
        types = set(map(type, values)) - {type(None)}
        if types == {bool}:
            columns[name] = Column(name, Kind.BOOLEAN, objects(values))
        elif types == {int} and all(abs(value or 0) < 2**63 for value in values):
            columns[name] = text_column(name, [as_text(value) for value in values])
        elif types in ({float}, {int, float}):
            columns[name] = Column(name, Kind.REAL, np.array(values, dtype=np.float64))
        else:
            texts = [each if each is None or isinstance(each, str) else _json(each) for each in values]
            columns[name] = Column(name, Kind.TEXT, objects(texts))
    return columns


def _json(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False)


def packed(shape: Shape | None) -> bytes | None:
    """Well-known binary. Shapely would refuse a line of one vertex, which a run keeps with a note."""
    return _packed(shape, _has_z(shape)) if shape else None


def _has_z(shape: Shape) -> bool:
    if "geometries" in shape:
        return any(map(_has_z, shape["geometries"]))
    position = shape["coordinates"]
    while position and isinstance(position[0], list):
        position = position[0]
    return len(position) > 2


def _packed(shape: Shape, has_z: bool) -> bytes:
    def run(positions: Sequence[Sequence[float]]) -> bytes:
        numbers = [number for x, y, *rest in positions for number in (x, y, *[*rest, 0.0][:has_z])]
        return struct.pack(f"<I{len(numbers)}d", len(positions), *numbers)

    kind = wkb.COLLECTION if "geometries" in shape else _CODES[shape["type"]]
    head = struct.pack("<BI", 1, wkb.type_code(kind, has_z, False))
    if kind == wkb.POINT:
        return head + run([shape["coordinates"]])[4:]
    if kind == wkb.LINE:
        return head + run(shape["coordinates"])
    if kind == wkb.POLYGON:
        parts = list(map(run, shape["coordinates"]))
    elif kind == wkb.COLLECTION:
        parts = [_packed(each, has_z) for each in shape["geometries"]]
    else:
        single = shape["type"].removeprefix("Multi")
        parts = [_packed({"type": single, "coordinates": each}, has_z) for each in shape["coordinates"]]
    return head + struct.pack("<I", len(parts)) + b"".join(parts)
