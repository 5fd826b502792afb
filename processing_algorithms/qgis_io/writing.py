"""Writes a result layer into a file, through QGIS's file writer."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from osgeo import gdal
from qgis.core import QgsProcessingContext, QgsVectorFileWriter
from qgis.PyQt import sip

from ...engine.io.files import geopackage
from ...engine.io.files.layers import Layer
from ...engine.messages import Monitor
from ...engine.runtime.finishing import FILE_OPTIONS, finish_table, prepare_table
from .sinks import fill_sink, sink_arguments

# With its index, FlatGeobuf would drop the rows that have no geometry.
_OPTIONS = {"CSV": ["WRITE_BOM=YES"], "FlatGeobuf": ["SPATIAL_INDEX=NO"], "SQLite": ["LAUNDER=NO"]}
_SYNCHRONOUS = "OGR_SQLITE_SYNCHRONOUS"
# QGIS offers these formats, but they cannot take a result's fields.
_WITHOUT_FIELDS = ("DGN", "DXF", "GPX", "Interlis 2", "S57")
# The formats of one file, which may be written under the suffix that QGIS insists on and then renamed.
_RENAMED = ("SQLite", "GeoJSON", "GeoJSONSeq")


def driver_for(path: Path) -> str:
    """Return the format that a file's suffix stands for, or an empty text if QGIS cannot write a result there."""
    if path.suffix.lower() in (".sqlite", ".db", ".spatialite"):
        return "SQLite"
    driver = str(QgsVectorFileWriter.driverForExtension(path.suffix))
    can_write = driver and driver not in _WITHOUT_FIELDS and (driver in _RENAMED or _working(path, driver) == path)
    return driver if can_write else ""


def _working(path: Path, driver: str) -> Path:
    """Return the path with a suffix that QGIS accepts for the format. It would turn a.json into a.json.geojson."""
    about = QgsVectorFileWriter.MetaData()
    suffixes = about.ext.split() if QgsVectorFileWriter.driverMetadata(driver, about) else []
    return path if not suffixes or path.suffix[1:].lower() in suffixes else path.with_suffix(f".{suffixes[0]}")


def write_file(
    path: Path, table: str, layer: Layer, context: QgsProcessingContext, monitor: Monitor, *, spatialite: str = ""
) -> str:
    """A new file in the format of its suffix, or one `table` of a database file. A failed write raises OSError.

    `spatialite` asks for that dialect of SQLite, and names its geometry column. Returns the layer's style.
    """
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName = driver = driver_for(path)
    layer = prepare_table(path, table, driver, layer, monitor)
    options.fileEncoding = "UTF-8"
    options.layerName = table
    if path.exists():
        options.actionOnExistingFile = QgsVectorFileWriter.ActionOnExistingFile.CreateOrOverwriteLayer
    asked = {"SPATIALITE": "YES"} if spatialite else FILE_OPTIONS.get(driver, {})
    own = [f"{name}={value}" for name, value in asked.items()]
    options.datasourceOptions = own or QgsVectorFileWriter.defaultDatasetOptions(driver)
    options.layerOptions = _OPTIONS.get(driver) or QgsVectorFileWriter.defaultLayerOptions(driver)
    if spatialite:
        options.layerOptions = [*options.layerOptions, f"GEOMETRY_NAME={spatialite}"]
    in_bulk = driver == "GPKG" and geopackage.can_fill(layer)
    gdal.ErrorReset()
    arguments = sink_arguments(layer, shapefile=driver == "ESRI Shapefile")
    working = _working(path, driver)
    if working != path and path.exists():
        path.rename(working)
    monitor.check()
    with _unsynced():
        writer = QgsVectorFileWriter.create(str(working), *arguments, context.transformContext(), options)
    try:
        if writer.hasError() != QgsVectorFileWriter.WriterError.NoError:
            raise OSError(writer.errorMessage())
        if not in_bulk:
            fill_sink(writer, layer, monitor)
        gdal.ErrorReset()
    finally:
        sip.delete(writer)  # closes the file
    if gdal.GetLastErrorType() >= gdal.CE_Failure:
        raise OSError(gdal.GetLastErrorMsg())
    if working != path:
        working.rename(path)
    if in_bulk:
        geopackage.fill(path, table, layer, monitor)
    elif driver == "GPKG":
        geopackage.clear_empty_geometries(path, table)
    return finish_table(path, table, driver, layer, lambda: _count(path, driver), monitor)


@contextmanager
def _unsynced() -> Iterator[None]:
    """SQLite files that GDAL opens meanwhile do not wait for the disk. Staging does that once, at the end."""
    before = gdal.GetThreadLocalConfigOption(_SYNCHRONOUS)
    gdal.SetThreadLocalConfigOption(_SYNCHRONOUS, "OFF")
    try:
        yield
    finally:
        gdal.SetThreadLocalConfigOption(_SYNCHRONOUS, before)


def _count(path: Path, driver: str) -> int:
    """The rows that GDAL finds in a new file."""
    options = ["HEADERS=FORCE"] if driver in ("XLSX", "ODS") else []
    try:
        dataset = gdal.OpenEx(str(path), gdal.OF_VECTOR, open_options=options)
    except RuntimeError as error:
        raise OSError(str(error)) from error
    layers = range(dataset.GetLayerCount() if dataset else 0)
    return sum(dataset.GetLayer(index).GetFeatureCount() for index in layers)
