"""Files that are opened whole by OGR: spreadsheets, and drawings of many layers."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal, ogr
from qgis.core import QgsCoordinateReferenceSystem, QgsCoordinateTransformContext

from ...engine.arrays import objects
from ...engine.messages import InputError
from ...engine.reading.text import as_text
from ...engine.spatial.sources import Box, Column, Crs, Features, Kind, Sheet, VectorSource
from ...engine.spatial.wkb import Wkb
from .crs import QgisCrs

_AS_TYPED = {
    f"OGR_{driver}_{option}": value
    for driver in ("XLSX", "ODS", "XLS")
    for option, value in (("HEADERS", "DISABLE"), ("FIELD_TYPES", "STRING"))
}
_KINDS = {ogr.OFTInteger: Kind.INTEGER, ogr.OFTInteger64: Kind.INTEGER, ogr.OFTReal: Kind.REAL}


def _open(path: Path, parameter: str) -> Any:
    # Without its LIBKML driver, GDAL reads a KMZ only as an archive.
    for name in (str(path), *[f"/vsizip/{{{path}}}/doc.kml"] * (path.suffix.lower() == ".kmz")):
        try:
            if (dataset := gdal.OpenEx(name, gdal.OF_VECTOR | gdal.OF_READONLY)) is not None:
                return dataset
        except RuntimeError:
            continue
    raise InputError(
        "{parameter}: '{path}' cannot be opened. Check the path, or save the file again from its program.",
        parameter=parameter,
        path=path,
    )


def read_sheets(path: Path, only: str, parameter: str) -> list[Sheet]:
    """Every sheet, or the named one, with each row at its own number."""
    for option, value in _AS_TYPED.items():
        gdal.SetThreadLocalConfigOption(option, value)
    try:
        dataset, sheets = _open(path, parameter), []
        for layer in map(dataset.GetLayer, range(dataset.GetLayerCount())):
            if only in ("", layer.GetName()):
                rows = {row.GetFID(): [as_text(row.GetField(at)) for at in range(row.GetFieldCount())] for row in layer}
                sheets.append([rows.get(number, []) for number in range(1, max(rows, default=0) + 1)])
        return sheets or [[]]
    finally:
        for option in _AS_TYPED:
            gdal.SetThreadLocalConfigOption(option, None)


class OgrDataset:
    """Opened once: QGIS would parse the whole file again for each of its layers."""

    def __init__(self, path: Path, context: QgsCoordinateTransformContext) -> None:
        self.path, self.origin, self._context = path, str(path), context

    def layers(self) -> Iterator[VectorSource]:
        """Each layer."""
        dataset = _open(self.path, "INPUT")
        for index in range(dataset.GetLayerCount()):
            yield _OgrLayer(dataset.GetLayer(index), self.path, self._context)


class _OgrLayer:
    key_field: str | None = None
    geometry_type = 0

    def __init__(self, layer: Any, path: Path, context: QgsCoordinateTransformContext) -> None:
        self._layer, self.origin = layer, str(path)
        self.path: Path | None = path
        self.name: str = layer.GetName()
        reference = layer.GetSpatialRef()
        self.crs: Crs | None = (
            QgisCrs.of(QgsCoordinateReferenceSystem.fromWkt(reference.ExportToWkt()), context) if reference else None
        )
        self._kinds = {each.name: _KINDS.get(each.type, Kind.TEXT) for each in layer.schema}
        self.field_names = list(self._kinds)

    def count(self) -> int:
        return 0

    def extent(self) -> Box | None:
        return None

    def batches(self, fields: Sequence[str], box: Box | None = None) -> Iterator[Features]:
        rows = list(self._layer)
        shapes = [row.GetGeometryRef() for row in rows]
        blobs = [
            None if shape is None else bytes(shape.GetLinearGeometry().ExportToIsoWkb(ogr.wkbNDR)) for shape in shapes
        ]
        columns = {
            name: Column(name, self._kinds[name], objects([row.GetField(name) for row in rows])) for name in fields
        }
        yield Features(np.array([row.GetFID() for row in rows], dtype=np.int64), Wkb.of(blobs), columns)
