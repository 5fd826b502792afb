"""A plain GeoPackage layer or Shapefile read as whole arrays, through the Arrow stream of GDAL 3.6 and later."""

from __future__ import annotations

import codecs
import importlib
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any, Callable

import numpy as np
from osgeo import gdal, ogr
from qgis.core import QgsField, QgsVectorLayer

from ...engine.arrays import Array, arange, factorize, labels
from ...engine.io.formats.damage import lost_features
from ...engine.io.formats.shapefiles import Member, table_header
from ...engine.io.values.text import decoded
from ...engine.messages import InputError
from ...engine.spatial import wkb
from ...engine.spatial.sources import Box, Column, Features, Kind
from ...engine.spatial.wkb import Wkb
from .datasets import gdal_failures
from .fields import kind_of

_BATCH = 50_000


def is_available() -> bool:
    """Whether this GDAL has the stream, and its NumPy bindings load."""
    try:
        importlib.import_module("osgeo.gdal_array")
    except ImportError:
        return False
    return hasattr(ogr.Layer, "GetArrowStreamAsNumPy")


def shapefile_encoding(layer: QgsVectorLayer, path: Path, geometry_type: int) -> str | None:
    """The encoding in which QGIS reads a flat Shapefile whose table is whole. None for any other layer."""
    is_flat = geometry_type in (wkb.POINT, wkb.MULTILINE, wkb.MULTIPOLYGON)
    if path.suffix.lower() != ".shp" or not is_flat or not "".join(layer.fields().names()).isascii():
        return None
    with Member(path).part(".dbf") as table:
        header, size = (table_header(table[0]), table[1]) if table else (None, 0)
    if header is None or header.rows != layer.featureCount() or size < header.start + header.rows * header.row_size:
        return None
    if header.names != [name.encode() for name in layer.fields().names()]:  # QGIS renames a blank or repeated name
        return None
    try:
        return codecs.lookup(layer.dataProvider().encoding()).name
    except LookupError:
        return None


def read(
    path: Path, table: str, fields: Sequence[QgsField], key: str | None, box: Box | None, encoding: str | None = None
) -> Iterator[Features]:
    """The features, or those in `box`, with these fields. Only a Shapefile has an `encoding`.

    GDAL lets go of the interpreter, so another thread reads the next batch while the caller works on this one.
    """
    batches = _batches(path, table, fields, key, box, encoding)
    with gdal_failures(path), ThreadPoolExecutor(1) as thread:
        try:
            coming = thread.submit(next, batches, None)
            while (batch := coming.result()) is not None:
                coming = thread.submit(next, batches, None)
                yield batch
        finally:
            thread.submit(batches.close)  # on the thread that opened the file


def _batches(
    path: Path, table: str, fields: Sequence[QgsField], key: str | None, box: Box | None, encoding: str | None
) -> Generator[Features, None, None]:
    decode = partial(_recoded, encoding) if encoding else decoded
    dataset = gdal.OpenEx(str(path), gdal.OF_VECTOR | gdal.OF_READONLY, open_options=["ENCODING="] if encoding else [])
    layer = dataset and (dataset.GetLayerByName(table) if table else dataset.GetLayer(0))
    if layer is None:
        raise InputError("'{path}' can no longer be opened. Check that it is still there.", path=path)
    names = {each.name() for each in fields}
    layer.SetIgnoredFields([each.name for each in layer.schema if each.name not in names])
    if box:
        layer.SetSpatialFilterRect(*box)
    # A Shapefile's count includes its deleted rows.
    expected, found = None if box or encoding else layer.GetFeatureCount(), 0
    gdal.ErrorReset()
    for batch in layer.GetArrowStreamAsNumPy(options=[f"MAX_FEATURES_IN_BATCH={_BATCH}"]):
        ids = np.array(batch[layer.GetFIDColumn() or "OGC_FID"], dtype=np.int64)
        columns = {
            each.name(): Column(
                each.name(),
                kind_of(each),
                ids if each.name() == key else _values(batch[each.name()], kind_of(each), decode),
                each,
            )
            for each in fields
        }
        found += len(ids)
        if len(ids):
            geometry = _geometry(batch[layer.GetGeometryColumn() or "wkb_geometry"])
            yield Features(ids, _as_multi(geometry) if encoding else geometry, columns)
    if expected is not None and found < expected:
        raise lost_features(path, found, expected)


def _recoded(encoding: str, cell: Any) -> Any:
    return cell.decode(encoding, "replace") if isinstance(cell, bytes) else cell


def _as_multi(geometry: Wkb) -> Wkb:
    """A Shapefile's lines and polygons as QGIS gives them: as collections, even of one."""
    types = geometry.types()
    is_single = np.isin(types, (wkb.LINE, wkb.POLYGON))
    if not is_single.any():
        return geometry
    code = int(types[is_single][0]) + wkb.MULTILINE - wkb.LINE
    wrapped = wkb.encode_multi(geometry, np.ones(len(geometry), np.int64), code)
    if is_single.all():
        return wrapped
    return Wkb.of(np.where(is_single, wrapped.blobs(), geometry.blobs()).tolist())


def _values(array: Any, kind: Kind, decode: Callable[[Any], Any]) -> Array:
    """A copy, since the stream reuses its memory."""
    data, missing = np.ma.getdata(array), np.ma.getmaskarray(array)
    if kind is Kind.REAL:
        return np.where(missing, np.nan, data.astype(np.float64))
    if kind is Kind.TEXT:
        codes, cells = factorize(data.tolist())
        values = labels(list(map(decode, cells)), codes)
    else:
        values = data.astype(object if missing.any() else np.int64)
    if missing.any():
        values[missing] = None
    return values


def _geometry(array: Any) -> Wkb:
    data, missing = np.ma.getdata(array), np.ma.getmaskarray(array)
    if data.dtype.kind == "V" and not missing.any():  # all of one size
        return Wkb(np.frombuffer(data.tobytes(), np.uint8), arange(len(data) + 1) * data.itemsize)
    return Wkb.of([None if gone else blob for blob, gone in zip(data.tolist(), missing.tolist())])
