"""Runs algorithms through Processing, and makes and reads files with GDAL."""

import re
from pathlib import Path

import numpy as np
from osgeo import gdal, gdal_array, ogr, osr
from osgeo_utils.samples import validate_gpkg
from qgis.core import QgsProcessingException, QgsProcessingFeedback

from keraunic.engine.io.files.staging import Staging
from keraunic.scripts.qgis_app import start_qgis

start_qgis()
import processing  # noqa: E402

Refused = QgsProcessingException


def validate(path):
    validate_gpkg.check(str(path), abort_at_first_error=True, extra_checks=True)


def _publish_validated(staging, *arguments, publish=Staging.publish):
    """Every GeoPackage that a test has the plugin write goes through GDAL's validator, however it is run."""
    for staged in staging._staged:
        for path in Path(staged.scratch.new).glob("*.gpkg"):
            if path.read_bytes().startswith(b"SQLite"):  # the tests of staging itself write a few letters
                validate(path)
    publish(staging, *arguments)


Staging.publish = _publish_validated


def unlabelled(text):
    """Without the labels that only QGIS adds, so that the tests which both adapters run see the same message."""
    return re.sub(r" \[\w+ = .*\]$", "", text, flags=re.MULTILINE)


class Feedback(QgsProcessingFeedback):
    def __init__(self, cancel_after=None):
        super().__init__()
        self.log, self.warnings, self.errors, self.stages, self.looks_left = [], [], [], [], cancel_after

    def pushInfo(self, text):
        self.log.append(text)

    def pushWarning(self, text):
        self.log.append(text)
        self.warnings.append(text)

    def reportError(self, text, fatalError=False):
        self.errors.append(text)

    def setProgressText(self, text):
        self.stages.append(text)

    def isCanceled(self):
        if self.looks_left is not None:
            self.looks_left -= 1
        return self.looks_left is not None and self.looks_left < 0


def run(name, parameters, cancel_after):
    feedback = Feedback(cancel_after)
    try:
        results = processing.run(f"keraunic:{name}", parameters, feedback=feedback)
    except Refused as error:
        text = "\n".join([str(error), *feedback.errors])
        assert "Traceback" not in text, text
        assert "Unexpected failure" not in text, text
        raise Refused(unlabelled(text)) from None
    values = {key: None if value == None else value for key, value in results.items()}  # noqa: E711
    return values, [*map(unlabelled, feedback.log)], [*map(unlabelled, feedback.warnings)]


def _reference(crs):
    if crs is None:
        return None
    reference = osr.SpatialReference()
    reference.ImportFromEPSG(crs)
    reference.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    return reference


def transform(xy, source, target):
    return np.array(
        osr.CoordinateTransformation(_reference(source), _reference(target)).TransformPoints(
            np.asarray(xy, float).tolist()
        )
    )[:, :2]


def write_layer(path, blobs, columns, crs):
    shapes = [blob and ogr.CreateGeometryFromWkb(blob) for blob in blobs]
    kinds = {shape.GetGeometryType() for shape in shapes if shape is not None} or {ogr.wkbLineString}
    dataset = ogr.GetDriverByName("GPKG").CreateDataSource(path)
    kind = kinds.pop() if len(kinds) == 1 else ogr.wkbUnknown
    layer = dataset.CreateLayer("layer", _reference(crs), kind, ["FID=key"] if "fid" in columns else [])
    for name, values in columns.items():
        types = {type(value) for value in values} - {type(None)}
        layer.CreateField(
            ogr.FieldDefn(name, ogr.OFTInteger64 if types == {int} else ogr.OFTString if str in types else ogr.OFTReal)
        )
    layer.StartTransaction()
    for row, shape in enumerate(shapes):
        feature = ogr.Feature(layer.GetLayerDefn())
        feature.SetGeometry(shape)
        for index, values in enumerate(columns.values()):
            if values[row] is not None:
                feature.SetField(index, values[row])
        layer.CreateFeature(feature)
    layer.CommitTransaction()


def write_raster(path, bands, transform, crs, nodata=None, scale=1.0, offset=0.0, rgb=False, colours=None):
    kind = gdal_array.NumericTypeCodeToGDALTypeCode(bands.dtype)
    dataset = gdal.GetDriverByName("GTiff").Create(
        path, *bands.shape[::-1], kind, ["PHOTOMETRIC=" + ("RGB" if rgb else "MINISBLACK")]
    )
    dataset.SetGeoTransform([float(each) for each in transform])
    if crs:
        dataset.SetProjection(_reference(crs).ExportToWkt())
    for number, values in enumerate(bands, 1):
        band = dataset.GetRasterBand(number)
        if colours:
            table = gdal.ColorTable()
            for value, colour in colours.items():
                table.SetColorEntry(value, colour)
            band.SetRasterColorTable(table)
        band.WriteArray(values)
        band.SetScale(scale)
        band.SetOffset(offset)
        if nodata is not None:
            band.SetNoDataValue(nodata)


def convert_raster(source, target, driver):
    gdal.Translate(target, source, format=driver)


def read(path):
    file, _, table = path.partition("|layername=")
    dataset, rows = ogr.Open(file), []
    layer = dataset.GetLayer(table or 0)
    names = [field.GetName() for field in layer.schema]
    for feature in layer:
        shape = feature.GetGeometryRef()
        values = {name: feature.GetField(index) for index, name in enumerate(names)}  # by name is far slower
        rows.append({**values, "wkb": None if shape is None else bytes(shape.ExportToIsoWkb(ogr.wkbNDR))})
    return rows
