"""Python values and paths as the engine takes them."""

from __future__ import annotations

import os
from collections.abc import Iterator, Set
from functools import partial
from typing import Any

from ..engine.interface.declaring import Algorithm, Request
from ..engine.interface.groups.map_data import TILED
from ..engine.interface.specs import POINTS, Parameter, Takes, is_given, not_a_point
from ..engine.io.files.places import is_file
from ..engine.io.formats.opening import with_positions
from ..engine.io.formats.tiles import names_tiles, open_tiles
from ..engine.io.postgis.address import is_address
from ..engine.io.values.tables import TEXT_SUFFIXES
from ..engine.io.values.text import as_text
from ..engine.messages import InputError
from ..engine.runtime.requests import gather_request
from ..engine.spatial.sources import Location, TableSource, VectorSource
from .crs import ProjCrs
from .database import open_table
from .folders import parts_in
from .frames import FrameLayer
from .rasters import RasterFile
from .vectors import PyogrioDataset, open_vector, opening_for, read_sheets, split_layer


def read_request(algorithm: Algorithm[Any], given: dict[str, Any]) -> Request[Any]:
    """The checked options, with layers as sources."""
    encoding = str(given.get("TABLE_ENCODING") or "").strip() or None
    return gather_request(
        algorithm,
        lambda each: _value(each, given[each.name], encoding) if is_given(given.get(each.name)) else None,
        _find,
    )


def _value(spec: Parameter, value: Any, encoding: str | None) -> Any:
    text = os.fspath(value) if isinstance(value, (str, os.PathLike)) else None
    if spec.name in TILED and isinstance(value, (Iterator, Set)):  # such as what `Path.glob` gives
        value = sorted(value, key=str)
    if spec.name in TILED and names_tiles(text or value):
        items = [_raster_address(each) for each in ([text] if text else value)]
        return open_tiles(items, spec.name, partial(RasterFile, parameter=spec.name))
    if text and is_address(text):
        if spec.takes in (Takes.RASTER, Takes.FILE):
            raise InputError("{name} cannot be in PostGIS here. Export it to a file.", name=spec.name)
        if spec.takes in (Takes.LAYER, Takes.TABLE):
            table = open_table(text, spec.name)
            return table if spec.takes is Takes.LAYER else table.as_table()
    if spec.takes is Takes.LAYER:
        return _frame_layer(value, spec) if text is None else open_vector(text, spec.name, spec.geometry, encoding)
    if spec.takes is Takes.RASTER:
        return RasterFile(_raster_address(value), spec.name)
    if spec.takes is Takes.FILE:
        return PyogrioDataset(split_layer(str(value))[0], opening_for(spec.name, (), encoding))
    if spec.takes is Takes.TABLE:
        return _frame_table(value, "a DataFrame") if text is None else _table(text, spec.name)
    if spec.takes is Takes.POINT:
        return _location(value, spec.name)
    if spec.takes is Takes.CRS:
        return ProjCrs.of(value)
    return str(value) if spec.takes in (Takes.FIELD, Takes.TEXT) else value


def _raster_address(value: Any) -> str:
    """Return the address of a raster that is given as a text, a path or an open dataset."""
    return str(os.fspath(value) if isinstance(value, os.PathLike) else getattr(value, "name", value))


def _frame_layer(frame: Any, spec: Parameter) -> VectorSource:
    """A GeoDataFrame, or a DataFrame with coordinates."""
    if hasattr(frame, "columns") and not hasattr(frame, "active_geometry_name"):
        import geopandas

        nowhere = geopandas.GeoSeries([None] * len(frame), index=frame.index)
        table = geopandas.GeoDataFrame(frame.assign(_nowhere=nowhere), geometry="_nowhere")
        return with_positions(FrameLayer(table, spec.name), opening_for(spec.name, spec.geometry))
    return FrameLayer(frame, spec.name)


def _frame_table(frame: Any, origin: str) -> TableSource:
    rows = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    return TableSource(
        origin, None, [[[as_text(cell) for cell in row] for row in (list(frame.columns), *rows)]], typed=True
    )


def _table(text: str, parameter: str) -> TableSource:
    path, layer = split_layer(text)
    if path.suffix.lower() in TEXT_SUFFIXES:
        return TableSource(str(path), path)
    return TableSource(str(path), path, read_sheets(path, layer or "", parameter), typed=True)


def _find(address: str) -> list[VectorSource]:
    """Only a local file is opened: a stored layer must not send a run to an address of its own choosing."""
    if not address or not (is_file(path := split_layer(address)[0]) or parts_in(path)):
        return []
    try:
        return [open_vector(address, "STRUCTURE_RISKS", (POINTS,))]
    except InputError:
        return []


def _location(value: Any, name: str) -> Location:
    """Read a location from a text as QGIS writes it, a pair of coordinates, or a Shapely point."""
    numbers, _, crs = value.partition("[") if isinstance(value, str) else ("", "", "")
    try:
        pair = (
            numbers.strip("() ").split(",") if numbers else value.coords[0][:2] if hasattr(value, "coords") else value
        )
        x, y = map(float, pair)
    except (TypeError, ValueError, IndexError):
        raise not_a_point(name, value) from None
    return Location(x, y, ProjCrs.of(crs.strip("] ")))
