"""A result layer into a file or a sink."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from osgeo import gdal
from qgis.core import (
    Qgis,
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFeatureSink,
    QgsGeometry,
    QgsProcessingContext,
    QgsVectorFileWriter,
    QgsWkbTypes,
)
from qgis.PyQt import sip

from ...engine.files import geopackage
from ...engine.files.layers import Layer, cells
from ...engine.messages import Monitor, tr
from ...engine.presentation.styles import layer_qml
from .fields import fields_for

# With its index, FlatGeobuf would drop the rows that have no geometry.
_OPTIONS = {"CSV": ["WRITE_BOM=YES"], "FlatGeobuf": ["SPATIAL_INDEX=NO"]}


def sink_arguments(layer: Layer, *, shapefile: bool = False) -> tuple[Any, Any, QgsCoordinateReferenceSystem]:
    """The fields, geometry type and CRS."""
    kind = getattr(Qgis, "WkbType", QgsWkbTypes.Type)
    geometry = kind.NoGeometry if layer.geometry is None else kind(layer.geometry_type)
    return (
        fields_for(layer.columns, shapefile=shapefile),
        geometry,
        getattr(layer.crs, "native", QgsCoordinateReferenceSystem()),
    )


def fill_sink(sink: QgsFeatureSink, layer: Layer, monitor: Monitor) -> None:
    """Add every row. A failed write raises OSError."""
    fields = fields_for(layer.columns)
    for rows in layer.chunks(5_000):
        blobs = (
            [None] * (rows.stop - rows.start) if layer.geometry is None else layer.geometry.wkb(rows).blobs().tolist()
        )
        features = []
        for blob, *values in zip(blobs, *(cells(column, rows) for column in layer.columns)):
            feature = QgsFeature(fields)
            feature.setAttributes(values)
            if blob:
                geometry = QgsGeometry()
                geometry.fromWkb(blob)
                feature.setGeometry(geometry)
            features.append(feature)
        if not sink.addFeatures(features, QgsFeatureSink.Flag.FastInsert):
            raise OSError(sink.lastError())
        monitor.advance(rows.stop / len(layer))
    if not sink.flushBuffer():
        raise OSError(sink.lastError())


def write_file(
    path: Path, layer: Layer, context: QgsProcessingContext, monitor: Monitor, table: str | None = None
) -> None:
    """A new file in the format of its suffix, or one more `table` of a GeoPackage. A failed write raises OSError."""
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName = driver = QgsVectorFileWriter.driverForExtension(path.suffix)
    options.fileEncoding = "UTF-8"
    options.layerName = table = table or geopackage.table_name(path)
    if path.exists():
        options.actionOnExistingFile = QgsVectorFileWriter.ActionOnExistingFile.CreateOrOverwriteLayer
    options.datasourceOptions = QgsVectorFileWriter.defaultDatasetOptions(driver)
    options.layerOptions = _OPTIONS.get(driver) or QgsVectorFileWriter.defaultLayerOptions(driver)
    in_bulk = driver == "GPKG" and geopackage.can_fill(layer)
    gdal.ErrorReset()
    arguments = sink_arguments(layer, shapefile=driver == "ESRI Shapefile")
    writer = QgsVectorFileWriter.create(str(path), *arguments, context.transformContext(), options)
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
    if in_bulk:
        geopackage.fill(path, table, layer, monitor)
    elif driver in ("GPKG", "ESRI Shapefile", "FlatGeobuf"):
        dataset = gdal.OpenEx(str(path), gdal.OF_VECTOR)
        rows, dataset = dataset and dataset.GetLayer(table if driver == "GPKG" else 0).GetFeatureCount(), None
        if rows != len(layer):
            raise OSError(tr("this format left rows out; a GeoPackage holds them all"))
    if driver == "GPKG":
        geopackage.store_style(path, table, layer_qml(layer))
    elif layer.geometry is not None and driver not in ("CSV", "XLSX", "ODS"):
        path.with_suffix(".qml").write_text(layer_qml(layer), encoding="utf-8")
