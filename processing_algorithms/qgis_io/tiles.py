"""Reads the tiles of a PostGIS raster from the server, without QGIS's provider.

That provider gives no-data for tiles that it failed to fetch, and 0 where the table has no tile. Either would let a
line pass on a value that nobody stored. Here a failure is an error, and a missing tile is a gap.
"""

from __future__ import annotations

from contextlib import closing

import numpy as np
from qgis.core import QgsDataSourceUri, QgsRasterLayer
from qgis.PyQt.QtCore import QDateTime, Qt

from ...engine.arrays import Array, FloatArray, IntArray, arange
from ...engine.io.postgis.address import Address
from ...engine.io.postgis.reading import envelope
from ...engine.io.postgis.session import Session, statement
from ...engine.io.values.text import quoted
from ...engine.messages import tr
from .database import connect, name_of

# A raster as ST_AsBinary gives it: this header, then for each band a byte of flags, the no-data value and the cells.
_GRID = [(name, "<f8") for name in ("dx", "dy", "x", "y", "skew_x", "skew_y")]
_HEADER = np.dtype([("kind", "V5"), *_GRID, ("srid", "<i4"), ("width", "<u2"), ("height", "<u2")])
_DTYPES = {0: "u1", 1: "u1", 2: "u1", 3: "i1", 4: "u1", 5: "<i2", 6: "<u2", 7: "<i4", 8: "<u4", 10: "<f4", 11: "<f8"}
_TYPE_BITS = 0x0F
# ST_Clip gives a band a no-data value if it has none, so the tile's own is asked for apart.
_QUERY = """SELECT ST_AsBinary(ST_Clip(ST_Band({column}, {band}), ST_SetSRID({box}, ST_SRID({column}))), true),
ST_BandNoDataValue({column}, {band}) IS NOT NULL FROM {rows} WHERE ({where}) AND {instant} AND {column} && {box}"""
_COLUMN = "SELECT attname FROM pg_attribute WHERE attrelid = %s::regclass AND atttypid = 'raster'::regtype"


class PostgisTiles:
    """The tiles that a layer shows. It is made on the main thread, and may be read on another."""

    def __init__(self, layer: QgsRasterLayer, address: Address) -> None:
        self._address, self._name = address, name_of(layer)
        self._instant = _default_instant(layer)

    def read(self, band: int, x: FloatArray, y: FloatArray, margin: float, *, keep_no_data: bool) -> Array:
        """Return a band's values where the columns at `x` cross the rows at `y`, masked where there are none.

        Tiles are fetched to `margin` beyond these places. With `keep_no_data`, their no-data value counts as a value.
        """
        box = envelope((x.min() - margin, y.min() - margin, x.max() + margin, y.max() + margin))
        address, values = self._address, np.full((len(y), len(x)), np.nan)
        with closing(Session(connect, address, self._name)) as session:
            column = quoted(address.geometry or session.value(_COLUMN, [address.relation]))
            parts = {"rows": address.relation, "where": address.where or "true", "instant": self._instant}
            tiles = session.run(statement(_QUERY, column=column, band=band, box=box, **parts))
        for blob, has_no_data in tiles:
            if blob is None or len(blob) <= _HEADER.itemsize:  # it only touches the box
                continue
            header, cells, no_data = _decoded(blob)
            if header["skew_x"] or header["skew_y"]:
                raise RuntimeError(tr("its tiles are rotated"))
            to_rows, rows = _cells_at(y, header["y"], header["dy"], cells.shape[0])
            to_columns, columns = _cells_at(x, header["x"], header["dx"], cells.shape[1])
            found, target = cells[np.ix_(rows, columns)], np.ix_(to_rows, to_columns)
            is_gap = (found == no_data) & (has_no_data and not keep_no_data)
            values[target] = np.where(is_gap, values[target], found)  # an overlapping tile may have a value there
        return np.ma.masked_invalid(values)


def _default_instant(layer: QgsRasterLayer) -> str:
    """Return the SQL that picks the rows of a temporal layer's default time, as QGIS does outside the map."""
    uri, fields = QgsDataSourceUri(layer.source()), layer.dataProvider().fields()
    index, time = uri.param("temporalFieldIndex"), uri.param("temporalDefaultTime")
    instant = QDateTime.fromString(time, Qt.DateFormat.ISODate)
    if not (index.isdigit() and fields.exists(int(index)) and instant.isValid()):
        return "true"
    return f"{quoted(fields.at(int(index)).name())}::timestamp = '{instant.toString(Qt.DateFormat.ISODate)}'"


def _decoded(blob: memoryview) -> tuple[np.void, Array, np.generic]:
    """Return the header of a raster of one band, its cells by row and column, and its no-data value."""
    header = np.frombuffer(blob, _HEADER, 1)[0]
    flags = int(np.frombuffer(blob, "u1", 1, _HEADER.itemsize)[0])
    numbers = np.frombuffer(blob, _DTYPES[flags & _TYPE_BITS], offset=_HEADER.itemsize + 1)
    return header, numbers[1:].reshape(header["height"], header["width"]), numbers[0]


def _cells_at(places: FloatArray, origin: float, step: float, count: int) -> tuple[IntArray, IntArray]:
    """Return which of these places along one axis lie on a tile, and the tile's cell at each of those."""
    cells = np.floor((places - origin) / step).astype(np.int64)
    is_inside = (cells >= 0) & (cells < count)
    return arange(len(places))[is_inside], cells[is_inside]
