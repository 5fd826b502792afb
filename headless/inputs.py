"""Python values and paths as the engine takes them."""

from __future__ import annotations

import os
from typing import Any

import pyogrio

from ..engine.database.address import is_address
from ..engine.interface.declaring import Algorithm, Request
from ..engine.interface.specs import POINTS, Parameter, Takes, is_given, not_a_point
from ..engine.messages import InputError
from ..engine.reading.tables import SHEET_SUFFIXES, TEXT_SUFFIXES
from ..engine.reading.text import as_text
from ..engine.spatial.sources import Location, TableSource, VectorSource
from .crs import ProjCrs
from .database import open_table
from .frames import FrameLayer
from .rasters import RasterFile
from .vectors import OgrDataset, open_vector, reading, split_layer


def read_request(algorithm: Algorithm[Any], given: dict[str, Any]) -> Request[Any]:
    """The checked options, with layers as sources."""
    present = [each for each in algorithm.parameters if is_given(given.get(each.name))]
    return algorithm.request({each.name: _value(each, given[each.name]) for each in present}, _find)


def _value(spec: Parameter, value: Any) -> Any:
    text = os.fspath(value) if isinstance(value, (str, os.PathLike)) else None
    if text and is_address(text):
        if spec.takes in (Takes.RASTER, Takes.FILE):
            raise InputError("{name} cannot be in PostGIS here. Export it to a file.", name=spec.name)
        if spec.takes in (Takes.LAYER, Takes.TABLE):
            table = open_table(text, spec.name)
            return table if spec.takes is Takes.LAYER else table.as_table()
    if spec.takes is Takes.LAYER:
        return FrameLayer(value, spec.name) if text is None else open_vector(text, spec.name, spec.geometry)
    if spec.takes is Takes.RASTER:
        return RasterFile(text or str(getattr(value, "name", value)), spec.name)
    if spec.takes is Takes.FILE:
        return OgrDataset(split_layer(str(value))[0])
    if spec.takes is Takes.TABLE:
        return _frame_table(value, "a DataFrame") if text is None else _table(text, spec.name)
    if spec.takes is Takes.POINT:
        return _location(value, spec.name)
    if spec.takes is Takes.CRS:
        return ProjCrs.of(value)
    return str(value) if spec.takes in (Takes.FIELD, Takes.TEXT) else value


def _frame_table(frame: Any, origin: str) -> TableSource:
    rows = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    return TableSource(
        origin, None, [[[as_text(cell) for cell in row] for row in (list(frame.columns), *rows)]], typed=True
    )


def _table(text: str, parameter: str) -> TableSource:
    path, layer = split_layer(text)
    if path.suffix.lower() in TEXT_SUFFIXES:
        return TableSource(str(path), path)
    options = {"HEADERS": "DISABLE", "FIELD_TYPES": "STRING"} if path.suffix.lower() in SHEET_SUFFIXES else {}
    sheets = []
    with reading(path, parameter):
        for name in [layer] if layer else pyogrio.list_layers(path)[:, 0]:
            meta, ids, _, columns = pyogrio.raw.read(path, layer=name, read_geometry=False, return_fids=True, **options)
            rows = {
                number: [as_text(cell) for cell in row]
                for number, *row in zip(ids.tolist(), *(each.tolist() for each in columns))
            }
            if options:  # each row at its own number
                sheets.append([rows.get(number, []) for number in range(1, max(rows, default=0) + 1)])
            else:
                sheets.append([list(meta["fields"]), *rows.values()])
    return TableSource(str(path), path, sheets or [[]], typed=True)


def _find(address: str) -> list[VectorSource]:
    """Only a local file is opened: a stored layer must not send a run to an address of its own choosing."""
    if not address or not split_layer(address)[0].is_file():
        return []
    try:
        return [open_vector(address, "STRUCTURE_RISKS", (POINTS,))]
    except InputError:
        return []


def _location(value: Any, name: str) -> Location:
    """From a text as QGIS writes it, a pair, or a Shapely point."""
    numbers, _, crs = value.partition("[") if isinstance(value, str) else ("", "", "")
    try:
        pair = (
            numbers.strip("() ").split(",") if numbers else value.coords[0][:2] if hasattr(value, "coords") else value
        )
        x, y = map(float, pair)
    except (TypeError, ValueError, IndexError):
        raise not_a_point(name, value) from None
    return Location(x, y, ProjCrs.of(crs.strip("] ")))
