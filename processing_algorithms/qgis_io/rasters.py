"""A QGIS raster layer, read in windows."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransformContext,
    QgsRasterLayer,
    QgsRasterRange,
    QgsRectangle,
)

from ...engine.arrays import Array, BoolArray, FloatArray, arange, floats
from ...engine.io.files.places import is_file
from ...engine.io.formats.damage import check_dataset
from ...engine.io.formats.shapefiles import Member
from ...engine.messages import InputError
from ...engine.spatial import metadata
from ...engine.spatial.axes import STORAGE_ORDER, Axes, Variables, find_axes, is_coordinate, variable_source
from ...engine.spatial.sources import Crs, RasterLayout, Windows
from .crs import QgisCrs
from .database import address_of, name_of, origin_of
from .fields import enum_number
from .tiles import PostgisTiles
from .vectors import file_of
from .whole_reads import logged_failures

_WEB_MAPS = ("wms", "wmts", "arcgismapserver")
_COLOURS = (gdal.GCI_RedBand, gdal.GCI_GreenBand, gdal.GCI_BlueBand, gdal.GCI_PaletteIndex)
# By the numbers of Qgis.DataType, which are GDAL's.
_DTYPES = {1: "u1", 2: "u2", 3: "i2", 4: "u4", 5: "i4", 6: "f4", 7: "f8", 14: "i1"}


def _opened(source: str) -> Any:
    """A source as QGIS writes it, opened by GDAL; None if it cannot be. GDAL raises or not, by its version."""
    name, *options = source.split("|option:")
    gdal.PushErrorHandler("CPLQuietErrorHandler")
    try:
        return gdal.OpenEx(name, gdal.OF_RASTER, open_options=options)
    except RuntimeError:
        return None
    finally:
        gdal.PopErrorHandler()


def _in_storage_order(source: str) -> Any:
    key, value = STORAGE_ORDER
    earlier = gdal.GetThreadLocalConfigOption(key, None)
    gdal.SetThreadLocalConfigOption(key, value)
    try:
        return _opened(source)
    finally:
        gdal.SetThreadLocalConfigOption(key, earlier)


def _variable(source: str, name: str) -> FloatArray | None:
    dataset = _in_storage_order(variable_source(source.partition("|")[0], name))
    if dataset is None or not is_coordinate(dataset.RasterYSize, dataset.RasterXSize, dataset.RasterCount):
        return None
    return floats(dataset.ReadAsArray()).ravel()


def unloaded_raster(given: Any, parameter: str) -> QgsRasterLayer | None:
    """What Processing could not load: one variable of a file, or a file of several, of which one must be a grid."""
    source = given.source() if isinstance(given, QgsRasterLayer) else str(given)
    if source.upper().startswith(("NETCDF:", "HDF5:", "HDF4_SDS:")):
        return QgsRasterLayer(source, Path(source.replace('"', "")).name, "gdal")
    dataset = _opened(source) if is_file(source) else None
    if dataset is not None and not dataset.RasterCount and (variables := dataset.GetSubDatasets()):
        only = metadata.only_variable(parameter, Path(source).name, [name for name, _ in variables])
        return QgsRasterLayer(only, Path(source).name, "gdal")
    return None


def _layout(dataset: Any, layer_wkt: str, variables: Variables) -> RasterLayout:
    """Without a last band of alpha, which is a mask."""
    driver = dataset.GetDriver().ShortName
    bands = [dataset.GetRasterBand(number + 1) for number in range(dataset.RasterCount)]
    if len(bands) > 1 and bands[-1].GetColorInterpretation() == gdal.GCI_AlphaBand:
        bands.pop()
    first = bands[0]
    has_colours = first.GetColorInterpretation() in _COLOURS and first.DataType == gdal.GDT_Byte
    is_web_map = driver.lower() in _WEB_MAPS
    grid = RasterLayout(
        dataset.RasterXSize,
        dataset.RasterYSize,
        len(bands),
        dataset.GetGeoTransform(can_return_null=True),
        driver,
        is_web_map or has_colours,
        vertical_unit=metadata.vertical_unit(layer_wkt) or metadata.vertical_unit(dataset.GetProjection()),
        has_palette=len(bands) == 1 and first.GetColorInterpretation() == gdal.GCI_PaletteIndex and not is_web_map,
        block=tuple(first.GetBlockSize()[::-1]),
    )
    declared = [(band.GetUnitType() or "", band.GetDescription() or "", band.GetMetadata()) for band in bands]
    return metadata.described(grid, declared, dataset.GetMetadata(), variables)


def _cells(band: Any, window: tuple[int, ...]) -> Array:
    values = band.ReadAsArray(*window)
    if values is None:
        raise RuntimeError(gdal.GetLastErrorMsg())
    return np.asarray(values)


def _in_range(values: Array, span: QgsRasterRange) -> BoolArray:
    """Do `QgsRasterRange.contains` on an array: an end may be left out of the range, and NaN is no end at all."""
    bounds = QgsRasterRange.BoundsType
    has_low = span.bounds() in (bounds.IncludeMinAndMax, bounds.IncludeMin)
    has_high = span.bounds() in (bounds.IncludeMinAndMax, bounds.IncludeMax)
    at_low, at_high = (np.isclose(values, end, rtol=1e-7, atol=0) for end in (span.min(), span.max()))
    above = np.where(at_low, has_low, ~(values < span.min()))
    below = np.where(at_high, has_high, ~(values > span.max()))
    return np.asarray(above & below)


class QgisRaster:
    """Files are read by GDAL itself, since QGIS would resample a rotated or south-up grid."""

    def __init__(self, layer: QgsRasterLayer, context: QgsCoordinateTransformContext) -> None:
        self.name, self.address = name_of(layer), address_of(layer)
        self.origin: str = origin_of(layer)
        self.path = file_of(layer)
        self.crs: Crs | None = QgisCrs.of(layer.crs(), context)
        provider, bands = layer.dataProvider(), range(1, layer.bandCount() + 1)
        self._no_data = {band: list(map(QgsRasterRange, provider.userNoDataValues(band))) for band in bands}
        self._unticked = {band for band in bands if not provider.useSourceNoDataValue(band)}
        self._axes: Axes | None = None
        self._tiles: PostgisTiles | None = None
        source = layer.source()
        self._dataset: Any = _opened(source) if layer.providerType() == "gdal" else None
        if self._dataset is not None and self._dataset.RasterCount:
            self._describe(source, layer.crs().toWkt())
            return
        self._dataset, self._provider = None, provider.clone()
        extent, width, height = layer.extent(), layer.width(), layer.height()
        if self.address and layer.providerType() == "postgresraster":
            self._tiles = PostgisTiles(layer, self.address)
        has_colours = bool(bands) and enum_number(provider.dataType(1)) not in _DTYPES
        picture = layer.providerType() in _WEB_MAPS or has_colours
        transform = (
            (extent.xMinimum(), extent.width() / width, 0, extent.yMaximum(), 0, -extent.height() / height)
            if width and height
            else None
        )
        self.layout = RasterLayout(width, height, len(bands), transform, layer.providerType(), picture)

    @classmethod
    def of_file(cls, source: str, parameter: str, context: QgsCoordinateTransformContext) -> QgisRaster:
        """Open a file by GDAL alone, on any thread. A layer would read its cells to choose a style, which is slow."""
        check_dataset(Member.at(source), parameter)
        raster = cls.__new__(cls)
        raster._dataset = _opened(source)
        if raster._dataset is None or not raster._dataset.RasterCount:
            error = gdal.GetLastErrorMsg()
            unloaded_raster(source, parameter)
            raise InputError(
                "{parameter}: '{path}' cannot be read ({error}). Check its path and its format.",
                parameter=parameter,
                path=source,
                error=error,
            )
        wkt = raster._dataset.GetProjection()
        raster.name, raster.origin, raster.path, raster.address = Path(source).name, source, Path(source), None
        raster.crs = QgisCrs.of(QgsCoordinateReferenceSystem.fromWkt(wkt), context)
        raster._no_data, raster._unticked, raster._axes, raster._tiles = {}, set(), None, None
        raster._describe(source, wkt)
        return raster

    def _describe(self, source: str, wkt: str) -> None:
        """Take the layout of the file that GDAL has opened, and open it anew if its axes are in an unusual order."""
        variables = partial(_variable, source)
        self.layout = _layout(self._dataset, wkt, variables)
        self._alpha = self._dataset.RasterCount if self._dataset.RasterCount > self.layout.bands else None
        if axes := find_axes(self.layout, self._dataset.GetMetadata(), variables):
            self._axes, self.layout, self._dataset = axes, axes.layout, _in_storage_order(source)

    def read(self, band: int, column: int, row: int, width: int, height: int) -> tuple[Array, float, float]:
        """A window as stored, masked where no-data is declared, with the band's scale and offset."""
        values, scales, offsets = self.read_bands(range(band, band + 1), column, row, width, height)
        return values[0], scales[0], offsets[0]

    def read_bands(self, bands: range, column: int, row: int, width: int, height: int) -> Windows:
        """Return the same window of several bands, masked also where the user has declared no-data in the layer."""
        reader = partial(self._axes.read, self._stored) if self._axes else self._stored
        try:
            stored, scales, offsets = reader(bands, column, row, width, height)
        except RuntimeError as error:
            raise InputError(
                "The raster '{layer}' cannot be read ({error}). It may be damaged or cut short: get it again.",
                layer=self.name,
                error=error,
            ) from error
        values, gaps = np.ma.getdata(stored), np.ma.getmaskarray(stored)
        for at, band in enumerate(bands):
            for span in self._no_data.get(1 if self._axes else band, ()):
                gaps[at] |= _in_range(values[at] * float(scales[at]) + float(offsets[at]), span)
        return np.ma.masked_array(values, gaps), scales, offsets

    def _stored(self, bands: range, *window: int) -> Windows:
        reader = self._block if self._dataset is None else self._window
        values, scales, offsets = zip(*(reader(band, *window) for band in bands))
        return values[0][None] if len(bands) == 1 else np.ma.stack(values), floats(scales), floats(offsets)

    def _window(self, number: int, *window: int) -> tuple[Array, float, float]:
        band = self._dataset.GetRasterBand(number)
        values = _cells(band, window)
        gaps = np.zeros(values.shape, dtype=bool)
        flags = band.GetMaskFlags()
        if flags != gdal.GMF_ALL_VALID and not (flags == gdal.GMF_NODATA and number in self._unticked):
            gaps |= _cells(band.GetMaskBand(), window) == 0
        if self._alpha:  # GDAL's own mask follows only an alpha band of integers
            gaps |= ~(_cells(self._dataset.GetRasterBand(self._alpha), window) > 0)
        return np.ma.masked_array(values, gaps), band.GetScale() or 1.0, band.GetOffset() or 0.0

    def _block(self, band: int, column: int, row: int, width: int, height: int) -> tuple[Array, float, float]:
        x0, dx, _, y0, _, dy = self.layout.transform or ()
        if self._tiles is not None:
            x, y = x0 + (column + 0.5 + arange(width)) * dx, y0 + (row + 0.5 + arange(height)) * dy
            return self._tiles.read(band, x, y, max(dx, -dy), keep_no_data=band in self._unticked), 1.0, 0.0
        extent = QgsRectangle(x0 + column * dx, y0 + (row + height) * dy, x0 + (column + width) * dx, y0 + row * dy)
        with logged_failures() as failures:  # a virtual raster whose database has gone gives a block of no-data
            block = self._provider.block(band, extent, width, height)
        if failures:
            raise RuntimeError(failures[0])
        if not block.isValid() or block.isEmpty():
            raise RuntimeError(self._provider.lastError())
        values = np.frombuffer(block.data().data(), _DTYPES[enum_number(block.dataType())]).reshape(height, width)
        if block.hasNoDataValue():
            return np.ma.masked_array(values, values == block.noDataValue()), 1.0, 0.0
        gaps = block.hasNoData() and np.fromiter(map(block.isNoData, range(values.size)), bool).reshape(values.shape)
        return np.ma.masked_array(values, gaps), 1.0, 0.0
