"""A raster read through rasterio."""

from __future__ import annotations

import warnings
from pathlib import Path
from typing import Any

import rasterio
from rasterio.enums import ColorInterp
from rasterio.errors import NotGeoreferencedWarning, RasterioError
from rasterio.windows import Window

from ..engine.arrays import Array
from ..engine.messages import InputError
from ..engine.spatial.sources import Crs, RasterLayout
from .crs import ProjCrs

_COLOURS = (ColorInterp.red, ColorInterp.green, ColorInterp.blue, ColorInterp.palette)


class RasterFile:
    """Sent to a Dask worker, it opens the file there."""

    def __init__(self, name: str, parameter: str) -> None:
        self.path: Path | None = Path(name).absolute() if Path(name).is_file() else None
        self.origin, self.name, self._parameter = str(self.path or name), Path(name).name, parameter
        self._open: Any = None
        dataset = self._dataset()
        picture = dataset.driver in ("WMS", "WMTS") or (
            dataset.dtypes[:1] == ("uint8",) and dataset.colorinterp[0] in _COLOURS
        )
        transform = None if dataset.transform.is_identity or not dataset.count else dataset.transform.to_gdal()
        self.layout = RasterLayout(dataset.width, dataset.height, dataset.count, transform, dataset.driver, picture)
        self.crs: Crs | None = ProjCrs.of(dataset.crs and dataset.crs.to_wkt(version="WKT2_2019"))

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_open": None}

    def _dataset(self) -> Any:
        if self._open is None:
            try:
                with warnings.catch_warnings():
                    warnings.simplefilter("ignore", NotGeoreferencedWarning)
                    self._open = rasterio.open(self.origin)
            except RasterioError as error:
                raise self._unreadable(error) from error
        return self._open

    def read(self, band: int, column: int, row: int, width: int, height: int) -> tuple[Array, float, float]:
        """A window as stored, masked where no-data is declared, with the band's scale and offset."""
        dataset = self._dataset()
        try:
            return (
                dataset.read(band, window=Window(column, row, width, height), masked=True),
                dataset.scales[band - 1],
                dataset.offsets[band - 1],
            )
        except RasterioError as error:
            raise self._unreadable(error) from error

    def _unreadable(self, error: Exception) -> InputError:
        return InputError(
            "{parameter}: '{path}' cannot be read ({error}). Check its path and its format.",
            parameter=self._parameter,
            path=self.origin,
            error=error,
        )
