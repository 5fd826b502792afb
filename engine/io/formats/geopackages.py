"""A GeoPackage table's true count and extent. Those that the file states are advisory, and go stale."""

from __future__ import annotations

import sqlite3
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...arrays import FloatArray, objects
from ...spatial.sources import Box
from .memory import BATCH, bounds_of, box_around

_ENVELOPE_BYTES = (0, 32, 48, 48, 64, 0, 0, 0)
_CELL = np.dtype([("id", ">i8"), ("box", ">f4", 4)])  # of an R-tree's node: west, east, south, north


@dataclass(frozen=True)
class Facts:
    """What the rows themselves show."""

    count: int
    extent: Box | None
    is_view: bool


def facts_of(path: Path, table: str) -> Facts | None:
    """Of a table, or of the file's only one. None if only GDAL can read it, as a view with spatial functions."""
    try:
        with closing(sqlite3.connect(f"{path.absolute().as_uri()}?mode=ro", uri=True)) as database:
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


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def _select(database: sqlite3.Connection, what: str, table: str, rest: str = "") -> sqlite3.Cursor:
    return database.execute(" ".join(["SELECT", what, "FROM", _quoted(table), rest]))


def _indexed(database: sqlite3.Connection, nodes: str) -> FloatArray:
    """The boxes in the root of the spatial index, which hold all the others."""
    (root,) = _select(database, "data", nodes, "WHERE nodeno = 1").fetchone()
    cells = np.frombuffer(root, _CELL, int.from_bytes(root[2:4], "big"), offset=4)
    return np.asarray(cells["box"][:, [0, 2, 1, 3]], dtype=np.float64)


def _scanned(database: sqlite3.Connection, table: str, column: str) -> FloatArray:
    rows, boxes = _select(database, _quoted(column), table), []
    while batch := rows.fetchmany(BATCH):
        stored = [blob for (blob,) in batch if isinstance(blob, bytes) and len(blob) > 8]
        blobs = [blob[8 + _ENVELOPE_BYTES[blob[3] >> 1 & 7] :] for blob in stored]
        try:
            boxes.append(box_around(bounds_of(objects(blobs))) or (np.nan,) * 4)
        except NotImplementedError:  # curves, which Shapely does not measure
            return np.zeros((0, 4))
    return np.array(boxes, dtype=np.float64).reshape(-1, 4)
