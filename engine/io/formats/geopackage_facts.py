"""The true count and extent of a GeoPackage's table.

The count and extent that a GeoPackage states are only advisory, and go stale when some programs edit the file. So this
module asks SQLite for the rows and the spatial index themselves. Writing is in `files/geopackage.py`.
"""

from __future__ import annotations

import os
import sqlite3
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path, PurePath
from urllib.parse import quote

import numpy as np

from ...arrays import FloatArray, objects
from ...spatial.sources import Box
from ...spatial.wkb import Wkb
from ..values.text import quoted
from .memory import BATCH, bounds_of, box_around

# A stored geometry has a header of 8 bytes, an envelope, and then its WKB. These are the envelope's sizes, by the code
# in bits 1 to 3 of the header's fourth byte.
ENVELOPE_BYTES = (0, 32, 48, 48, 64, 0, 0, 0)
# One cell of an R-tree's node, whose box is west, east, south, north. `files/rtree.py` describes the layout.
_CELL = np.dtype([("id", ">i8"), ("box", ">f4", 4)])


@dataclass(frozen=True)
class Facts:
    """What the rows of one table or view show about it."""

    count: int
    extent: Box | None  # None if no row has a geometry, or if the table has curves and no spatial index
    is_view: bool


def facts_of(path: Path, table: str) -> Facts | None:
    """Return the facts of a table, or of the file's only table with geometry if `table` is empty.

    The result is None if there is no such table, or if only GDAL can read it, as with a view that calls spatial
    functions.
    """
    try:
        with closing(sqlite3.connect(read_only_uri(path.absolute()), uri=True)) as database:
            listed = database.execute("SELECT table_name, column_name FROM gpkg_geometry_columns").fetchall()
            matching = [each for each in listed if table.lower() in ("", each[0].lower())]
            if len(matching) != 1:
                return None
            name, column = matching[0]
            kinds = {key.lower(): kind for key, kind in database.execute("SELECT name, type FROM sqlite_master")}
            (count,) = _select(database, "count(*)", name).fetchone()
            index = f"rtree_{name}_{column}_node"
            bounds = _indexed(database, index) if index.lower() in kinds else _scanned(database, name, column)
            return Facts(count, box_around(bounds), kinds.get(name.lower()) == "view")
    except sqlite3.Error:
        return None


def read_only_uri(path: PurePath) -> str:
    r"""Return the URI with which SQLite opens the file at an absolute path for reading only.

    SQLite refuses a URI that names a host, as `Path.as_uri` does for a shared drive. So the server goes in the path.

    >>> from pathlib import PureWindowsPath
    >>> read_only_uri(PureWindowsPath(r"\\server\share\lot #2.gpkg"))
    'file:////server/share/lot%20%232.gpkg?mode=ro'
    """
    text = path.as_posix()
    return f"file://{'' if text.startswith('/') else '/'}{quote(os.fsencode(text), safe='/:')}?mode=ro"


def _select(database: sqlite3.Connection, what: str, table: str, rest: str = "") -> sqlite3.Cursor:
    return database.execute(" ".join(["SELECT", what, "FROM", quoted(table), rest]))


def _indexed(database: sqlite3.Connection, nodes: str) -> FloatArray:
    """Return the boxes in the root of the spatial index, which enclose all the others.

    The shape is (boxes, 4), in the order west, south, east, north.
    """
    (root,) = _select(database, "data", nodes, "WHERE nodeno = 1").fetchone()
    cells = np.frombuffer(root, _CELL, int.from_bytes(root[2:4], "big"), offset=4)
    return np.asarray(cells["box"][:, [0, 2, 1, 3]], dtype=np.float64)


def _scanned(database: sqlite3.Connection, table: str, column: str) -> FloatArray:
    """Return the box around each batch of rows, shape (batches, 4), for a table that has no spatial index."""
    rows, boxes = _select(database, quoted(column), table), []
    while batch := rows.fetchmany(BATCH):
        stored = [blob for (blob,) in batch if isinstance(blob, bytes) and len(blob) > 8]
        blobs = [blob[8 + ENVELOPE_BYTES[blob[3] >> 1 & 7] :] for blob in stored]
        if Wkb.of(blobs).first_damaged() is not None:  # GEOS may crash on it. The read that follows refuses it.
            return np.zeros((0, 4))
        try:
            boxes.append(box_around(bounds_of(objects(blobs))) or (np.nan,) * 4)
        except NotImplementedError:  # curves, which Shapely does not measure
            return np.zeros((0, 4))
    return np.array(boxes, dtype=np.float64).reshape(-1, 4)
