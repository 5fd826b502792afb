"""Result layers and pages into files."""

from __future__ import annotations

import json
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pyogrio
from pyogrio.errors import DataLayerError, DataSourceError

from ..engine.files import geopackage
from ..engine.files.layers import Layer
from ..engine.files.staging import staged
from ..engine.jobs.outcome import Outcome
from ..engine.messages import Monitor, OutputError
from ..engine.presentation.styles import layer_qml
from ..engine.spatial import wkb
from .arrow import GEOMETRY, GEOMETRY_TYPES, record_batches, schema_of

_DRIVERS = {
    ".gpkg": "GPKG",
    ".shp": "ESRI Shapefile",
    ".geojson": "GeoJSON",
    ".fgb": "FlatGeobuf",
    ".csv": "CSV",
    ".xlsx": "XLSX",
    ".ods": "ODS",
}
_PARQUET = (".parquet", ".geoparquet")
_TABLES = ("CSV", "XLSX", "ODS")
_OPTIONS = {"CSV": {"WRITE_BOM": "YES"}, "GPKG": {"GEOMETRY_NAME": "geom"}, "FlatGeobuf": {"SPATIAL_INDEX": "NO"}}


def check_format(name: str, path: Path) -> None:
    """Refuse a suffix that names no format that is written."""
    if path.suffix.lower() not in (*_DRIVERS, *_PARQUET):
        raise OutputError(
            "{name}: '{path}' must end in one of {suffixes}.",
            name=name,
            path=path,
            suffixes=", ".join((*_DRIVERS, _PARQUET[0])),
        )


def write_outputs(outcome: Outcome, destinations: Mapping[str, Path], monitor: Monitor) -> None:
    """Write everything or nothing."""
    with staged() as staging:
        for done, (name, destination) in enumerate(destinations.items()):
            monitor.writing(done, len(destinations))
            with staging.file(name, destination) as path:
                if name in outcome.pages:
                    path.write_text(outcome.pages[name](), encoding="utf-8")
                else:
                    write = _write_parquet if path.suffix.lower() in _PARQUET else _write_ogr
                    write(path, outcome.layers[name]().for_format(path.suffix, monitor), monitor)
        monitor.check()


def _write_parquet(path: Path, layer: Layer, monitor: Monitor) -> None:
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
    with pq.ParquetWriter(path, schema) as writer:
        for batch in record_batches(layer, monitor):
            writer.write_batch(batch)
    _write_sidecar(path, layer)


def _write_sidecar(path: Path, layer: Layer) -> None:
    if layer.geometry is not None:
        path.with_suffix(".qml").write_text(layer_qml(layer), encoding="utf-8")


def _geometry_type(layer: Layer) -> str:
    """What the first rows hold, if that is all one kind: a file's declared type may hide Z, M or several parts."""
    found = (
        np.unique(layer.geometry.wkb(slice(None) if isinstance(layer.geometry, wkb.Wkb) else slice(0, 1000)).types())
        if layer.geometry is not None
        else ()
    )
    codes = [code for code in found if code] or [layer.geometry_type]
    kind, has_z, has_m = wkb.decode_type(int(codes[0]))
    if len(codes) > 1 or has_m or not 0 < kind < len(GEOMETRY_TYPES):
        return "Unknown"
    return GEOMETRY_TYPES[kind] + " Z" * has_z


def _write_ogr(path: Path, layer: Layer, monitor: Monitor) -> None:
    driver = _DRIVERS[path.suffix.lower()]
    layer = Layer(layer.columns) if driver in _TABLES else layer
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

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            stream = pa.RecordBatchReader.from_batches(schema_of(layer), batches())
            pyogrio.write_arrow(
                stream,
                path,
                geopackage.table_name(path),
                driver,
                layer_options=_OPTIONS.get(driver),
                **(spatial if layer.geometry is not None else {}),
            )
            if stopped:
                raise stopped[0]
            if driver not in _TABLES and pyogrio.read_info(path, force_feature_count=True)["features"] != len(layer):
                raise OSError("this format left rows out; a GeoPackage holds them all")
    except (DataSourceError, DataLayerError) as error:
        raise OSError(str(error)) from error
    if driver == "GPKG":
        geopackage.store_style(path, geopackage.table_name(path), layer_qml(layer))
    else:
        _write_sidecar(path, layer)
