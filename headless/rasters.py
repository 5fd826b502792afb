"""A raster read through rasterio."""

from __future__ import annotations

import warnings
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from rasterio.enums import ColorInterp
from rasterio.errors import NotGeoreferencedWarning, RasterioError
from rasterio.windows import Window

from ..engine.arrays import Array, FloatArray, floats
from ..engine.io.files.places import is_file
from ..engine.io.formats.damage import check_dataset
from ..engine.io.formats.shapefiles import Member
from ..engine.messages import InputError
from ..engine.spatial import metadata
from ..engine.spatial.axes import STORAGE_ORDER, Axes, find_axes, is_coordinate, variable_source
from ..engine.spatial.sources import Crs, RasterLayout, Windows
from .crs import ProjCrs

_COLOURS = (ColorInterp.red, ColorInterp.green, ColorInterp.blue, ColorInterp.palette)


class RasterFile:
    """Sent to a Dask worker, it opens the file there."""

    def __init__(self, name: str, parameter: str) -> None:
        name, *options = name.split("|option:")
        self._options = {key: value for key, _, value in (each.partition("=") for each in options)}
        self.path: Path | None = Path(name).absolute() if is_file(name) else None
        self.origin, self.name, self._parameter = str(self.path or name), Path(name).name, parameter
        self._source = self.origin  # what GDAL opens, which may be one variable of the file
        self._open: Any = None
        self._axes: Axes | None = None
        check_dataset(Member.at(self.origin), parameter)
        dataset = self._dataset()
        if not dataset.count and (variables := dataset.tags(ns="SUBDATASETS")):
            sources = [source for key, source in variables.items() if key.endswith("_NAME")]
            dataset.close()
            self._source, self._open = metadata.only_variable(parameter, self.name, sources), None
            dataset = self._dataset()
        is_web_map = dataset.driver in ("WMS", "WMTS")
        picture = is_web_map or (dataset.dtypes[:1] == ("uint8",) and dataset.colorinterp[0] in _COLOURS)
        transform = None if dataset.transform.is_identity or not dataset.count else dataset.transform.to_gdal()
        wkt = dataset.crs.to_wkt(version="WKT2_2019") if dataset.crs else ""
        self.crs: Crs | None = ProjCrs.of(wkt)
        has_alpha = dataset.count > 1 and dataset.colorinterp[-1] == ColorInterp.alpha
        self._alpha: int | None = dataset.count if has_alpha else None
        bands = range(1, dataset.count + 1 - has_alpha)
        grid = RasterLayout(
            dataset.width,
            dataset.height,
            len(bands),
            transform,
            dataset.driver,
            picture,
            vertical_unit=metadata.vertical_unit(wkt),
            has_palette=len(bands) == 1 and dataset.colorinterp[0] == ColorInterp.palette and not is_web_map,
            block=dataset.block_shapes[0] if bands else (),
        )
        units, names, tags = dataset.units, dataset.descriptions, dataset.tags()
        declared = [(units[band - 1] or "", names[band - 1] or "", dataset.tags(band)) for band in bands]
        self.layout = metadata.described(grid, declared, tags, self._variable)
        if axes := find_axes(self.layout, tags, self._variable):
            dataset.close()
            self._axes, self.layout, self._open = axes, axes.layout, None

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_open": None}

    def _dataset(self) -> Any:
        if self._open is None:
            try:
                with rasterio.Env(**dict([STORAGE_ORDER] if self._axes else [])):
                    self._open = _opened(self._source, **self._options)
            except RasterioError as error:
                raise self._unreadable(error) from error
        return self._open

    def _variable(self, name: str) -> FloatArray | None:
        try:
            with rasterio.Env(**dict([STORAGE_ORDER])), _opened(variable_source(self.origin, name)) as variable:
                fits = is_coordinate(variable.height, variable.width, variable.count)
                return floats(variable.read(1)).ravel() if fits else None
        except RasterioError:
            return None

    def read(self, band: int, column: int, row: int, width: int, height: int) -> tuple[Array, float, float]:
        """A window as stored, masked where no-data is declared, with the band's scale and offset."""
        values, scales, offsets = self.read_bands(range(band, band + 1), column, row, width, height)
        return values[0], scales[0], offsets[0]

    def read_bands(self, bands: range, column: int, row: int, width: int, height: int) -> Windows:
        """Return the same window of several bands. Each call of rasterio takes time for every band of the file."""
        if self._axes:
            return self._axes.read(self._stored, bands, column, row, width, height)
        return self._stored(bands, column, row, width, height)

    def _stored(self, bands: range, column: int, row: int, width: int, height: int) -> Windows:
        dataset, window = self._dataset(), Window(column, row, width, height)
        try:
            values = dataset.read(list(bands), window=window, masked=True)
            if self._alpha:  # GDAL's own mask follows only an alpha band of integers
                values[:, ~(dataset.read(self._alpha, window=window) > 0)] = np.ma.masked
            chosen = slice(bands[0] - 1, bands[-1])
            return values, floats(dataset.scales[chosen]), floats(dataset.offsets[chosen])
        except RasterioError as error:
            raise self._unreadable(error) from error

    def _unreadable(self, error: Exception) -> InputError:
        return InputError(
            "{parameter}: '{path}' cannot be read ({error}). Check its path and its format.",
            parameter=self._parameter,
            path=self.origin,
            error=error,
        )


def _opened(source: str, **options: str) -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", NotGeoreferencedWarning)
        return rasterio.open(source, **options)
