"""Arrow arrays as the engine's columns and geometries, and back."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from ..engine.arrays import labels, objects
from ..engine.io.files.layers import Layer
from ..engine.io.values.text import decoded
from ..engine.messages import Monitor
from ..engine.spatial.sources import Column, Features, Kind
from ..engine.spatial.wkb import Wkb

GEOMETRY = "geometry"
GEOMETRY_TYPES = (
    "Unknown",
    "Point",
    "LineString",
    "Polygon",
    "MultiPoint",
    "MultiLineString",
    "MultiPolygon",
    "GeometryCollection",
)
_TYPES = {Kind.TEXT: pa.string(), Kind.REAL: pa.float64(), Kind.INTEGER: pa.int64(), Kind.BOOLEAN: pa.bool_()}


def column_of(name: str, array: Any, decode: Callable[[bytes], str] = decoded) -> Column:
    """Return one attribute as a column. `decode` makes a text of the bytes of each distinct cell."""
    array = array.combine_chunks() if isinstance(array, pa.ChunkedArray) else array
    array = array.dictionary_decode() if pa.types.is_dictionary(array.type) else array
    kind = array.type
    if pa.types.is_floating(kind) or pa.types.is_decimal(kind):
        return Column(name, Kind.REAL, array.cast(pa.float64()).to_numpy(zero_copy_only=False))
    if pa.types.is_string(kind) or pa.types.is_large_string(kind) or pa.types.is_null(kind):
        coded = array.cast(pa.large_string()).cast(pa.large_binary()).dictionary_encode()
        texts = list(map(decode, coded.dictionary.to_pylist()))
        return Column(name, Kind.TEXT, labels([*texts, None], coded.indices.fill_null(-1).to_numpy()))
    if pa.types.is_integer(kind) and not array.null_count:
        return Column(name, Kind.INTEGER, array.to_numpy().astype(np.int64), kind)
    kinds = Kind.INTEGER if pa.types.is_integer(kind) else Kind.BOOLEAN if pa.types.is_boolean(kind) else Kind.OTHER
    return Column(name, kinds, objects(array.to_pylist()), kind)


def geometry_of(array: Any) -> Wkb:
    """Well-known binary, without a copy."""
    array = array.storage if isinstance(array, pa.ExtensionArray) else array
    array.validate(full=True)  # GDAL may give offsets that run backwards, for a damaged file
    array = array.cast(pa.large_binary()).fill_null(b"")
    _, offsets, data = array.buffers()
    if not len(array):
        return Wkb.of([])
    return Wkb(
        np.frombuffer(data or b"", np.uint8),
        np.frombuffer(offsets, np.int64)[array.offset : array.offset + len(array) + 1],
    )


def no_features(fields: Sequence[str]) -> Features:
    """An empty batch."""
    return Features(np.zeros(0, np.int64), Wkb.of([]), {name: Column(name, Kind.TEXT, objects([])) for name in fields})


def schema_of(layer: Layer) -> pa.Schema:
    """The layer's fields, then its geometry."""
    fields = [
        pa.field(column.name, _TYPES[column.kind] if column.native is None else column.native)
        for column in layer.columns
    ]
    return pa.schema(fields + [pa.field(GEOMETRY, pa.binary())] * (layer.geometry is not None))


def record_batches(layer: Layer, monitor: Monitor) -> Iterator[pa.RecordBatch]:
    """The layer's rows."""
    schema = schema_of(layer)
    for rows in layer.chunks():
        arrays = [
            pa.array(column.values[rows], field.type, from_pandas=True) for column, field in zip(layer.columns, schema)
        ]
        if layer.geometry is not None:
            shapes = layer.geometry.wkb(rows)
            present = np.packbits(shapes.sizes > 0, bitorder="little")
            buffers = [
                pa.py_buffer(np.ascontiguousarray(each))
                for each in (present, shapes.offsets.astype(np.int64), shapes.data)
            ]
            arrays.append(pa.Array.from_buffers(pa.large_binary(), len(shapes), buffers).cast(pa.binary()))
        yield pa.RecordBatch.from_arrays(arrays, schema=schema)
        monitor.advance(rows.stop / len(layer))
