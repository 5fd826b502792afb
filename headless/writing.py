"""Result layers and pages into files."""

from __future__ import annotations

import json
import warnings
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq
import pyogrio
from pyogrio.errors import DataLayerError, DataSourceError

from ..engine.interface.declaring import Request
from ..engine.interface.specs import Gives
from ..engine.io.files import geopackage
from ..engine.io.files.destinations import with_table
from ..engine.io.files.layers import Layer
from ..engine.io.files.places import Place
from ..engine.io.files.shapes import of_one_type, types_in
from ..engine.io.files.staging import check_count, staged
from ..engine.jobs.outcome import Outcome
from ..engine.messages import Monitor, OutputError
from ..engine.presentation.styles import layer_qml
from ..engine.runtime.package import package_tables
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
_DATABASES = ("GPKG", "SQLite")
_TABLES = ("CSV", "XLSX", "ODS")
_OPTIONS = {
    "SQLite": {"LAUNDER": "NO"},
    "CSV": {"WRITE_BOM": "YES"},
    "GPKG": {"GEOMETRY_NAME": "geom"},
    "FlatGeobuf": {"SPATIAL_INDEX": "NO"},
}
_FILE_OPTIONS = {"GPKG": {"VERSION": "1.2"}}  # the GDAL of QGIS 3.22 warns of 1.4, which is the default now


def check_format(name: str, place: Place) -> None:
    """Refuse a suffix that names no format that is written."""
    if place.file is None or place.file.suffix.lower() not in (*_DRIVERS, *PARQUET):
        raise OutputError(
            "{name}: '{path}' must end in one of {suffixes}.",
            name=name,
            path=place,
            suffixes=", ".join((*_DRIVERS, PARQUET[0])),
        )


def write_outputs(
    outcome: Outcome,
    request: Request[Any],
    destinations: Mapping[str, Place],
    monitor: Monitor,
    publish_tables: Callable[[], None] | None,
) -> None:
    """Write everything or nothing. A database's tables go in place once every file is ready."""
    gives = {each.name: each.gives for each in request.algorithm.destinations}
    with staged(monitor, then=publish_tables) as staging:
        for done, (name, place) in enumerate(destinations.items()):
            if (destination := place.file) is None:
                continue
            monitor.writing(done, len(destinations))
            with staging.file(name, destination) as path:
                if name in outcome.pages:
                    path.write_text(outcome.pages[name](), encoding="utf-8")
                elif gives.get(name) is Gives.PACKAGE:
                    for table, layer in package_tables(outcome, request, destination):
                        _write_ogr(path, table, layer, monitor)
                        del layer  # before the next is built
                else:
                    layer = outcome.layers[name]().for_format(path.suffix, monitor)
                    write_layer(path, place, layer, monitor)
        monitor.check()


def write_layer(path: Path, place: Place, layer: Layer, monitor: Monitor) -> None:
    """Write at `path` what is to go to `place`."""
    if path.suffix.lower() not in PARQUET:
        _write_ogr(path, with_table(place).layer or path.stem, layer, monitor)
        return
    if place.is_folder:
        path.mkdir()
    write_parquet(path / part_name(0) if place.is_folder else path, layer, monitor)
    _write_sidecar(path, layer)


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


def _write_sidecar(path: Path, layer: Layer) -> None:
    if layer.geometry is not None:
        path.with_suffix(".qml").write_text(layer_qml(layer), encoding="utf-8")


def _geometry_type(layer: Layer) -> str:
    """What the rows hold, if that is all one kind: a file's declared type may hide Z, M or several parts."""
    kinds, with_z, with_m = map(set, zip(*types_in(layer)))
    if len(kinds) > 1 or any(with_m) or not 0 < max(kinds) < len(GEOMETRY_TYPES):
        return "Unknown"
    return str(GEOMETRY_TYPES[max(kinds)] + " Z" * any(with_z))


def _count(path: Path, table: str, driver: str) -> int:
    if driver in _DATABASES:
        return geopackage.count_rows(path, table)
    options = {"HEADERS": "FORCE"} if driver in ("XLSX", "ODS") else {}
    return int(pyogrio.read_info(path, force_feature_count=True, **options)["features"])


def _write_ogr(path: Path, table: str, layer: Layer, monitor: Monitor) -> None:
    """In a GeoPackage or SQLite file that exists, this table is added or replaced."""
    driver = _DRIVERS[path.suffix.lower()]
    layer = Layer(layer.columns) if driver in _TABLES else layer
    layer = of_one_type(layer) if driver in _DATABASES else layer
    options = {**_OPTIONS.get(driver, {}), **({"OVERWRITE": "YES"} if driver in _DATABASES else {})}
    spatial = {
        "geometry_name": GEOMETRY,
        "geometry_type": _geometry_type(layer),
        "crs": getattr(layer.crs, "wkt", None),
    }
    if driver == "GPKG":
        monitor.wait_for(lambda: geopackage.empty(path, table))
    stopped: list[BaseException] = []

    def batches() -> Iterator[pa.RecordBatch]:
        try:
            yield from record_batches(layer, monitor)
        except BaseException as error:  # GDAL would turn it into an error of its own
            stopped.append(error)

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            stream = pa.RecordBatchReader.from_batches(schema_of(layer), batches())
            pyogrio.write_arrow(
                stream,
                path,
                table,
                driver,
                dataset_options=_FILE_OPTIONS.get(driver),
                layer_options=options,
                **(spatial if layer.geometry is not None else {}),
            )
            if stopped:
                raise stopped[0]
            if len(layer):
                check_count(_count(path, table, driver), len(layer))
    except (DataSourceError, DataLayerError) as error:
        raise OSError(str(error)) from error
    if driver == "GPKG":
        geopackage.declare_dimensions(path, table, layer)
        geopackage.store_style(path, table, layer_qml(layer))
    elif driver != "SQLite" or table == path.stem:
        _write_sidecar(path, layer)
