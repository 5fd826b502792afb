"""Writes a result layer into a file: GeoParquet through PyArrow, and every other format through pyogrio."""

from __future__ import annotations

import json
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pyogrio
from pyogrio.errors import DataLayerError, DataSourceError

from ..engine.io.files.layers import Layer
from ..engine.io.files.places import Place
from ..engine.io.files.shapes import types_in
from ..engine.io.files.staging import check_count
from ..engine.messages import Monitor, OutputError
from ..engine.presentation.styles import layer_qml
from ..engine.runtime.finishing import (
    CONTAINERS,
    FILE_OPTIONS,
    SPREADSHEETS,
    finish_table,
    prepare_table,
    write_style_beside,
)
from ..engine.runtime.outputs import LayerWriter
from .arrow import GEOMETRY, GEOMETRY_TYPES, record_batches, schema_of
from .folders import PARQUET, part_name

_DRIVERS = {
    ".gpkg": "GPKG",
    ".sqlite": "SQLite",
    ".shp": "ESRI Shapefile",
    ".geojson": "GeoJSON",
    ".fgb": "FlatGeobuf",
    ".csv": "CSV",
    ".xlsx": "XLSX",
    ".ods": "ODS",
}
_OPTIONS = {
    "SQLite": {"LAUNDER": "NO"},
    "CSV": {"WRITE_BOM": "YES"},
    "GPKG": {"GEOMETRY_NAME": "geom"},
    "FlatGeobuf": {"SPATIAL_INDEX": "NO"},
}


def check_format(name: str, place: Place) -> None:
    """Refuse a suffix that names no format that is written."""
    if place.file is None or place.file.suffix.lower() not in (*_DRIVERS, *PARQUET):
        raise OutputError(
            "{name}: '{path}' must end in one of {suffixes}.",
            name=name,
            path=place,
            suffixes=", ".join((*_DRIVERS, PARQUET[0])),
        )


def layer_writer(destinations: Mapping[str, Place], monitor: Monitor) -> LayerWriter:
    """Return the function with which the engine's output loop writes each layer of these destinations."""

    def write_layer(output: str, path: Path, table: str, layer: Layer) -> None:
        if path.suffix.lower() not in PARQUET:
            _write_ogr(path, table, layer, monitor)
            return
        is_folder = destinations[output].is_folder
        if is_folder:
            path.mkdir()
        write_parquet(path / part_name(0) if is_folder else path, layer, monitor)
        if layer.geometry is not None:
            write_style_beside(path, layer_qml(layer))

    return write_layer


def write_parquet(path: Path, layer: Layer, monitor: Monitor) -> None:
    """One file, without its style."""
    schema = schema_of(layer)
    if layer.geometry is not None:
        crs = getattr(layer.crs, "native", None)
        column: dict[str, object] = {
            "encoding": "WKB",
            "geometry_types": [],
            "crs": None if crs is None else crs.to_json_dict(),
        }
        schema = schema.with_metadata(
            {"geo": json.dumps({"version": "1.0.0", "primary_column": GEOMETRY, "columns": {GEOMETRY: column}})}
        )
    with parquet_writer(path, schema) as writer:
        for batch in record_batches(layer, monitor):
            writer.write_batch(batch)
    check_count(pq.read_metadata(path).num_rows, len(layer))


def parquet_writer(path: Path, schema: pa.Schema) -> pq.ParquetWriter:
    """Only texts get a dictionary. One for each number too takes twice as long, and the file is no smaller."""
    return pq.ParquetWriter(path, schema, use_dictionary=[each.name for each in schema if each.type == pa.string()])


def _geometry_type(layer: Layer) -> str:
    """What the rows hold, if that is all one kind: a file's declared type may hide Z, M or several parts."""
    kinds, with_z, with_m = map(set, zip(*types_in(layer)))
    if len(kinds) > 1 or any(with_m) or not 0 < max(kinds) < len(GEOMETRY_TYPES):
        return "Unknown"
    return str(GEOMETRY_TYPES[max(kinds)] + " Z" * any(with_z))


def _count(path: Path, driver: str) -> int:
    """Count the rows that GDAL finds in a new file."""
    options = {"HEADERS": "FORCE"} if driver in ("XLSX", "ODS") else {}
    with _through_gdal():
        return int(pyogrio.read_info(path, force_feature_count=True, **options)["features"])


@contextmanager
def _through_gdal() -> Iterator[None]:
    """Silence pyogrio's warnings, and raise its errors as the OSError that the output loop reports."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except (DataSourceError, DataLayerError) as error:
        raise OSError(str(error)) from error


def _write_ogr(path: Path, table: str, layer: Layer, monitor: Monitor) -> None:
    """Write a layer through pyogrio. In a GeoPackage or SQLite file that exists, this table is added or replaced."""
    driver = _DRIVERS[path.suffix.lower()]
    layer = prepare_table(path, table, driver, Layer(layer.columns) if driver in SPREADSHEETS else layer, monitor)
    options = {**_OPTIONS.get(driver, {}), **({"OVERWRITE": "YES"} if driver in CONTAINERS else {})}
    spatial = {
        "geometry_name": GEOMETRY,
        "geometry_type": _geometry_type(layer),
        "crs": getattr(layer.crs, "wkt", None),
    }
    stopped: list[BaseException] = []

    def batches() -> Iterator[pa.RecordBatch]:
        try:
            yield from record_batches(layer, monitor)
        except BaseException as error:  # GDAL would turn it into an error of its own
            stopped.append(error)

    with _through_gdal():
        pyogrio.write_arrow(
            pa.RecordBatchReader.from_batches(schema_of(layer), batches()),
            path,
            table,
            driver,
            dataset_options=FILE_OPTIONS.get(driver),
            layer_options=options,
            **(spatial if layer.geometry is not None else {}),
        )
        if stopped:
            raise stopped[0]
    finish_table(path, table, driver, layer, lambda: _count(path, driver), monitor)
