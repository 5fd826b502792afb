"""A plain GeoPackage layer read as whole arrays, through the Arrow stream of GDAL 3.6 and later."""

from __future__ import annotations

import importlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal, ogr
from qgis.core import QgsField

from ...engine.arrays import Array, factorize, labels
from ...engine.messages import InputError
from ...engine.reading.text import decoded
from ...engine.spatial.sources import Box, Column, Features, Kind
from ...engine.spatial.wkb import Wkb
from .fields import kind_of

_BATCH = 50_000


def is_available() -> bool:
    """Whether this GDAL has the stream, and its NumPy bindings load."""
    try:
        importlib.import_module("osgeo.gdal_array")
    except ImportError:
        return False
    return hasattr(ogr.Layer, "GetArrowStreamAsNumPy")


def read(path: Path, table: str, fields: Sequence[QgsField], key: str | None, box: Box | None) -> Iterator[Features]:
    """The features, or those in `box`, with these fields."""
    dataset = gdal.OpenEx(str(path), gdal.OF_VECTOR | gdal.OF_READONLY)
    layer = dataset and (dataset.GetLayerByName(table) if table else dataset.GetLayer(0))
    if layer is None:
        raise InputError("'{path}' can no longer be opened. Check that it is still there.", path=path)
    names = {each.name() for each in fields}
    layer.SetIgnoredFields([each.name for each in layer.schema if each.name not in names])
    if box:
        layer.SetSpatialFilterRect(*box)
    expected, found = None if box else layer.GetFeatureCount(), 0
    gdal.ErrorReset()
    for batch in layer.GetArrowStreamAsNumPy(options=[f"MAX_FEATURES_IN_BATCH={_BATCH}"]):
        ids = np.array(batch[layer.GetFIDColumn()], dtype=np.int64)
        columns = {
            each.name(): Column(
                each.name(),
                kind_of(each),
                ids if each.name() == key else _values(batch[each.name()], kind_of(each)),
                each,
            )
            for each in fields
        }
        found += len(ids)
        if len(ids):
            yield Features(ids, _geometry(batch[layer.GetGeometryColumn()]), columns)
    if expected is not None and found < expected:
        raise InputError(
            "'{path}' is damaged: {found:,} of its {n:,} features could be read. Restore it from a copy.",
            path=path,
            found=found,
            n=expected,
        )


def _values(array: Any, kind: Kind) -> Array:
    """A copy, since the stream reuses its memory."""
    data, missing = np.ma.getdata(array), np.ma.getmaskarray(array)
    if kind is Kind.REAL:
        return np.where(missing, np.nan, data.astype(np.float64))
    if kind is Kind.TEXT:
        codes, cells = factorize(data.tolist())
        values = labels(list(map(decoded, cells)), codes)
    else:
        values = data.astype(object if missing.any() else np.int64)
    if missing.any():
        values[missing] = None
    return values


def _geometry(array: Any) -> Wkb:
    data, missing = np.ma.getdata(array), np.ma.getmaskarray(array)
    if data.dtype.kind == "V" and not missing.any():  # all of one size
        return Wkb(np.frombuffer(data.tobytes(), np.uint8), np.arange(len(data) + 1) * data.itemsize)
    return Wkb.of([None if gone else blob for blob, gone in zip(data.tolist(), missing.tolist())])
