"""A QGIS raster layer, read in windows."""

from __future__ import annotations

from typing import Any

import numpy as np
from osgeo import gdal
from qgis.core import QgsCoordinateTransformContext, QgsRasterLayer, QgsRectangle

from ...engine.arrays import Array
from ...engine.messages import InputError
from ...engine.spatial.sources import Crs, RasterLayout
from .crs import QgisCrs
from .vectors import file_of

_WEB_MAPS = ("wms", "wmts", "arcgismapserver")
_COLOURS = (gdal.GCI_RedBand, gdal.GCI_GreenBand, gdal.GCI_BlueBand, gdal.GCI_PaletteIndex)
# By the numbers of Qgis.DataType, which are GDAL's.
_DTYPES = {1: "u1", 2: "u2", 3: "i2", 4: "u4", 5: "i4", 6: "f4", 7: "f8", 14: "i1"}


class QgisRaster:
    """Files are read by GDAL itself, since QGIS would resample a rotated or south-up grid."""

    def __init__(self, layer: QgsRasterLayer, context: QgsCoordinateTransformContext) -> None:
        self.name: str = layer.name()
        self.origin: str = layer.publicSource()
        self.path = file_of(layer)
        self.crs: Crs | None = QgisCrs.of(layer.crs(), context)
        provider, bands = layer.dataProvider(), range(1, layer.bandCount() + 1)
        self._no_data = {band: [(each.min(), each.max()) for each in provider.userNoDataValues(band)] for band in bands}
        self._dataset = gdal.Open(layer.source()) if layer.providerType() == "gdal" else None
        if self._dataset is not None and self._dataset.RasterCount:
            dataset, driver = self._dataset, self._dataset.GetDriver().ShortName
            first = dataset.GetRasterBand(1)
            picture = driver.lower() in _WEB_MAPS or (
                first.GetColorInterpretation() in _COLOURS and first.DataType == gdal.GDT_Byte
            )
            transform = dataset.GetGeoTransform(can_return_null=True)
            self.layout = RasterLayout(
                dataset.RasterXSize, dataset.RasterYSize, dataset.RasterCount, transform, driver, picture
            )
            return
        self._dataset, self._provider = None, provider.clone()
        extent, width, height = layer.extent(), layer.width(), layer.height()
        picture = layer.providerType() in _WEB_MAPS or (bool(bands) and int(provider.dataType(1)) not in _DTYPES)
        transform = (
            (extent.xMinimum(), extent.width() / width, 0, extent.yMaximum(), 0, -extent.height() / height)
            if width and height
            else None
        )
        self.layout = RasterLayout(width, height, len(bands), transform, layer.providerType(), picture)

    def read(self, band: int, column: int, row: int, width: int, height: int) -> tuple[Array, float, float]:
        """A window as stored, masked where no-data is declared, with the band's scale and offset."""
        try:
            values, gaps, scale, offset = (self._block if self._dataset is None else self._window)(
                band, column, row, width, height
            )
        except RuntimeError as error:
            raise InputError(
                "The raster '{layer}' cannot be read ({error}). It may be damaged or cut short: get it again.",
                layer=self.name,
                error=error,
            ) from error
        for low, high in self._no_data[band]:
            shown = values * scale + offset
            gaps = gaps | (~(shown < low) & ~(shown > high)) | np.isclose(shown, low, rtol=1e-7, atol=0)
        return np.ma.masked_array(values, gaps), scale, offset

    def _window(self, number: int, *window: int) -> tuple[Array, Any, float, float]:
        band = self._dataset.GetRasterBand(number)  # type: ignore[union-attr]
        values = band.ReadAsArray(*window)
        if values is None:
            raise RuntimeError(gdal.GetLastErrorMsg())
        gaps = False if band.GetMaskFlags() == gdal.GMF_ALL_VALID else band.GetMaskBand().ReadAsArray(*window) == 0
        return values, gaps, band.GetScale() or 1.0, band.GetOffset() or 0.0

    def _block(self, band: int, column: int, row: int, width: int, height: int) -> tuple[Array, Any, float, float]:
        x0, dx, _, y0, _, dy = self.layout.transform or ()
        extent = QgsRectangle(x0 + column * dx, y0 + (row + height) * dy, x0 + (column + width) * dx, y0 + row * dy)
        block = self._provider.block(band, extent, width, height)
        if not block.isValid() or block.isEmpty():
            raise RuntimeError(self._provider.lastError())
        values = np.frombuffer(block.data().data(), _DTYPES[int(block.dataType())]).reshape(height, width)
        if block.hasNoDataValue():
            return values, values == block.noDataValue(), 1.0, 0.0
        gaps = block.hasNoData() and np.fromiter(map(block.isNoData, range(values.size)), bool).reshape(values.shape)
        return values, gaps, 1.0, 0.0
