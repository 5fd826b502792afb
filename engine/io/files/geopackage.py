"""Rows and styles put straight into a GeoPackage, through SQLite.

GDAL before 3.8 takes rows from Python one field at a time, which would be most of a run's time. So inside QGIS, GDAL
only creates the table, and `fill` writes the rows and the spatial index wherever `can_fill` allows it. The other
functions do what is needed before and after GDAL's writing of a table. They all work on a staged file, except `update`
and `add_style`, with which the algorithm `writeback` changes the user's own.

A GeoPackage keeps its spatial index and its row count up to date with triggers. Those of the index call spatial
functions that plain SQLite lacks. So a function here that changes rows either drops the triggers and makes them again,
or declares stand-ins for those functions.
"""

from __future__ import annotations

import itertools
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from ...arrays import Array
from ...heap import give_back
from ...messages import Monitor, tr
from ...spatial import wkb
from ...spatial.polylines import Polylines
from ...spatial.sources import Column, Kind
from ..values.text import quoted
from . import rtree
from .containers import layers_in, tables_in
from .layers import Layer, cells
from .shapes import types_in

# What a GeoPackage stores before each geometry's WKB. The box is west, east, south, north.
_HEADER = np.dtype([("magic", "S2"), ("version", "u1"), ("flags", "u1"), ("srs", "<i4"), ("box", "<f8", 4)])
_WITH_BOX, _EMPTY = 0b00011, 0b10000  # the header's flags: little-endian with a box in x and y; an empty geometry
# The starts of the table names that GeoPackage, SQLite and QGIS keep for themselves.
RESERVED = ("gpkg", "sqlite_", "layer_styles", "rtree_", "geometry_columns", "spatial_ref_sys")
# The tables in which a GeoPackage and QGIS list the others.
_LISTINGS = (
    *("gpkg_contents", "gpkg_geometry_columns", "gpkg_ogr_contents", "gpkg_extensions", "gpkg_data_columns"),
    *("gpkg_metadata_reference", "layer_styles"),
)
_INDEX_CHUNK = 200_000  # rows of the index that are written between two looks for a cancel
_MOST_VALUES = 999  # the most values that SQLite before 3.32 binds in one statement
_STYLES_TABLE = """CREATE TABLE IF NOT EXISTS layer_styles (
    id INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL, f_table_catalog TEXT(256), f_table_schema TEXT(256),
    f_table_name TEXT(256), f_geometry_column TEXT(256), styleName TEXT(30), styleQML TEXT, styleSLD TEXT,
    useAsDefault BOOLEAN, description TEXT, owner TEXT(30), ui TEXT(30), update_time DATETIME)"""


def can_fill(layer: Layer) -> bool:
    """Return whether `fill` can write this layer.

    It can if the layer has only plain values, and straight lines or points in x and y, and if this SQLite lets the
    spatial index be written.
    """
    kind = wkb.decode_type(layer.geometry_type)[0]
    plain = layer.geometry_type == wkb.POINT or kind in (wkb.LINE, wkb.MULTILINE)
    return plain and _can_index() and all(column.kind is not Kind.OTHER for column in layer.columns)


@cache
def _can_index() -> bool:
    """Return whether an R*Tree's own tables can be written.

    Some builds of SQLite have no R*Tree, and Apple's guards its tables.
    """
    with closing(sqlite3.connect(":memory:")) as database:
        try:
            database.executescript("CREATE VIRTUAL TABLE trial USING rtree(id, low, high); DELETE FROM trial_parent")
        except sqlite3.Error:
            return False
    return True


@contextmanager
def changing(path: Path) -> Iterator[sqlite3.Connection]:
    """Open a staged file for one transaction, which is committed if the `with` block succeeds.

    A staged file needs no journal and no waiting for the disk, since it is thrown away if anything fails.
    """
    with closing(sqlite3.connect(path, isolation_level=None)) as database:
        for setting in ("journal_mode=OFF", "synchronous=OFF", "secure_delete=OFF", "cache_size=-8192"):
            database.execute(f"PRAGMA {setting}")
        database.execute("BEGIN")
        yield database
        database.execute("COMMIT")


def _drop_triggers(database: sqlite3.Connection, table: str) -> list[str]:
    """Drop a table's triggers, and return the statements that make them again."""
    query = "SELECT name, sql FROM sqlite_master WHERE type='trigger' AND tbl_name=? COLLATE NOCASE"
    triggers = dict(database.execute(query, [table]).fetchall())
    for name in triggers:
        database.execute(f"DROP TRIGGER {quoted(name)}")
    return list(triggers.values())


def empty(path: Path, table: str) -> None:
    """Delete the rows of a table that is about to be replaced, if the file has such a table.

    That takes seconds for each million rows. Here it can be done on another thread, while the run watches for a cancel.
    Left to GDAL, it could not.
    """
    if table.lower() not in layers_in(path):
        return
    with changing(path) as database:
        if database.execute("SELECT 1 FROM sqlite_master WHERE type='table' AND name=?", [table]).fetchone():
            triggers = _drop_triggers(database, table)
            database.execute(f"DELETE FROM {quoted(table)}")  # nosec B608
            for sql in triggers:
                database.execute(sql)


def drop(path: Path, table: str) -> None:
    """Remove a table, with its spatial index, its styles and every mention of it in the GeoPackage's own tables."""
    present = tables_in(path)
    with changing(path) as database:
        query = "SELECT table_name, column_name FROM gpkg_geometry_columns WHERE table_name=? COLLATE NOCASE"
        for name, shape in database.execute(query, [table]).fetchall():
            database.execute(f"DROP TABLE IF EXISTS {quoted(f'rtree_{name}_{shape}')}")
        database.execute(f"DROP TABLE IF EXISTS {quoted(table)}")
        for listing in present.intersection(_LISTINGS):
            field = "f_table_name" if listing == "layer_styles" else "table_name"
            database.execute(f"DELETE FROM {listing} WHERE {field}=? COLLATE NOCASE", [table])  # nosec B608


def fill(path: Path, table: str, layer: Layer, monitor: Monitor) -> None:
    """Write a layer's rows, their spatial index, their extent and their count into an empty table.

    Args:
        path: The staged GeoPackage.
        table: A table that GDAL has just created, with the layer's fields and a spatial index.
        layer: The rows, for which `can_fill` must hold. They get the feature ids 1, 2 and so on.
        monitor: Gets the progress, and may cancel.
    """
    with changing(path) as database:
        shape, srs = database.execute(
            "SELECT column_name, srs_id FROM gpkg_geometry_columns WHERE table_name=?", [table]
        ).fetchone()
        triggers = _drop_triggers(database, table)
        boxes, extent = np.empty((len(layer), 4), np.float32), np.full(4, np.nan)
        for rows in layer.chunks():
            blobs, exact = _blobs(layer, rows, srs)
            boxes[rows], extent = rtree.outward(exact), _around(np.vstack([extent, exact]))
            filled = [column for column in layer.columns if not _is_null(column.values[rows])]
            names = [shape, *(column.name for column in filled)]
            _insert(database, table, names, [blobs, *(_bindable(column.values[rows]) for column in filled)])
            monitor.advance(rows.stop / len(layer))
        give_back()  # what the rows have freed, since packing the index needs memory of its own
        placed = np.flatnonzero(~np.isnan(boxes[:, 0]))
        ids, boxes = placed + 1, boxes[placed]
        del placed
        _index(database, f"rtree_{table}_{shape}", ids, boxes, monitor)
        for sql in triggers:
            database.execute(sql)
        database.execute(
            "UPDATE gpkg_contents SET min_x=?, max_x=?, min_y=?, max_y=? WHERE table_name=?", [*extent.tolist(), table]
        )
        _set_count(database, table, len(layer))


def _around(boxes: Array) -> Array:
    """Return the box around those of `boxes` that are not NaN. All are west, east, south, north."""
    least, most = np.fmin.reduce(boxes), np.fmax.reduce(boxes)
    return np.array([least[0], most[1], least[2], most[3]])


def _set_count(database: sqlite3.Connection, table: str, rows: int) -> None:
    """Record a table's row count where GDAL keeps it. Another program's file may lack that table of counts."""
    if database.execute("SELECT 1 FROM sqlite_master WHERE name='gpkg_ogr_contents'").fetchone():
        database.execute("UPDATE gpkg_ogr_contents SET feature_count=? WHERE table_name=?", [rows, table])


def count_rows(path: Path, table: str) -> int:
    """Return the number of rows that a table really holds, whatever the file's own tally says."""
    with closing(sqlite3.connect(path)) as database:
        return int(database.execute(f"SELECT count(*) FROM {quoted(table)}").fetchone()[0])  # nosec B608


def declare_dimensions(path: Path, table: str, layer: Layer) -> None:
    """Declare Z and M optional where only some rows have them, or where the table's type does not say.

    In a GeoPackage's list of geometry columns, 0 means prohibited, 1 mandatory and 2 optional.
    """
    kinds, with_z, with_m = map(set, zip(*types_in(layer)))
    with changing(path) as database:
        for axis, found in (("z", with_z), ("m", with_m)):
            if True in found and (False in found or len(kinds) > 1):
                database.execute(f"UPDATE gpkg_geometry_columns SET {axis}=2 WHERE table_name=?", [table])  # nosec B608


def _is_null(values: Array) -> bool:
    """Return whether no row has a value, so that the field need not be written."""
    if values.dtype == object:
        return all(value is None for value in values)
    return values.dtype.kind == "f" and bool(np.isnan(values).all())


def _bindable(values: Array) -> Any:
    """Return a column's values as a list for SQLite, with NaN in place of None.

    SQLite stores NaN as NULL, and Python binds it several times faster than None.
    """
    return (np.where(np.equal(values, None), np.nan, values) if values.dtype == object else values).tolist()  # type: ignore[call-overload]


def _index(database: sqlite3.Connection, index: str, ids: Array, boxes: Array, monitor: Monitor) -> None:
    """Fill the empty R*Tree named `index` with these features' boxes. Its empty root shows the size of a node."""
    (root,) = database.execute(f"SELECT data FROM {quoted(index + '_node')}").fetchone()  # nosec B608
    for suffix, names, columns in rtree.packed(ids, boxes, len(root)):
        for start in range(0, len(columns[0]), _INDEX_CHUNK):
            _insert(
                database, f"{index}_{suffix}", names, [each[start : start + _INDEX_CHUNK].tolist() for each in columns]
            )
            monitor.check()


def store_style(path: Path, table: str, qml: str) -> None:
    """Store a style as a table's default, in `layer_styles` where QGIS looks for it. The user's other styles stay.

    The style is named Keraunic, by which `containers.results_in` later knows the table for a result.
    """
    with changing(path) as database:
        _remove_style(database, table, "Keraunic")
        database.execute("UPDATE layer_styles SET useAsDefault=0 WHERE f_table_name=? COLLATE NOCASE", [table])
        _insert_style(database, table, "Keraunic", qml, is_default=True)


def add_style(path: Path, table: str, name: str, qml: str) -> None:
    """Add a named style to a user's table, or replace the one of that name. The file is changed in place.

    It becomes the table's default only if the user has none, either in the file or in a QML file beside it.

    Raises:
        sqlite3.Error: If SQLite refuses. Nothing is then changed.
    """
    with closing(sqlite3.connect(path, isolation_level=None)) as database:
        database.execute("BEGIN IMMEDIATE")
        _remove_style(database, table, name)
        query = "SELECT 1 FROM layer_styles WHERE f_table_name=? COLLATE NOCASE AND useAsDefault"
        has_default = database.execute(query, [table]).fetchone() or path.with_suffix(".qml").exists()
        _insert_style(database, table, name, qml, is_default=not has_default)
        database.execute("COMMIT")


def _remove_style(database: sqlite3.Connection, table: str, name: str) -> None:
    """Delete a table's style of this name, after making the table of styles if the file has none."""
    database.execute(_STYLES_TABLE)
    database.execute(
        "INSERT OR IGNORE INTO gpkg_contents (table_name, data_type, identifier, srs_id) "
        "VALUES ('layer_styles', 'attributes', 'layer_styles', 0)"
    )
    database.execute("DELETE FROM layer_styles WHERE f_table_name=? COLLATE NOCASE AND styleName=?", [table, name])


def _insert_style(database: sqlite3.Connection, table: str, name: str, qml: str, *, is_default: bool) -> None:
    """Add one row to the table of styles."""
    shape = database.execute("SELECT column_name FROM gpkg_geometry_columns WHERE table_name=?", [table]).fetchone()
    database.execute(
        "INSERT INTO layer_styles (f_table_catalog, f_table_schema, f_table_name, f_geometry_column, styleName, "
        "styleQML, styleSLD, useAsDefault, description) VALUES ('', '', ?, ?, ?, ?, '', ?, 'Keraunic')",
        [table, shape[0] if shape else "", name, qml, is_default],
    )


def table_name(path: Path) -> str:
    """Return the table's name for a destination that names none: the file's stem, with a prefix if that is reserved."""
    return "keraunic_" * path.stem.lower().startswith(RESERVED) + path.stem


def update(path: Path, table: str, renames: dict[str, str], key: Column, columns: list[Column]) -> None:
    """Rename some fields of a user's table and set others by feature id, in one transaction.

    Args:
        path: The GeoPackage or SQLite file, which is changed in place.
        table: The table's name.
        renames: The new name of each field that is in the way, by its old name.
        key: The feature id of each row to change.
        columns: The values for those rows. A field that the table lacks is added.

    Raises:
        sqlite3.Error: If SQLite refuses, or if not every row is found. Nothing is then changed.
    """
    with closing(sqlite3.connect(path, isolation_level=None)) as database:
        _declare_index_functions(database)
        target = quoted(table)
        database.execute("BEGIN IMMEDIATE")
        for old, new in renames.items():
            database.execute(f"ALTER TABLE {target} RENAME COLUMN {quoted(old)} TO {quoted(new)}")
        fields = database.execute("SELECT name, pk, type FROM pragma_table_info(?)", [table]).fetchall()
        present = {name.lower() for name, _, _ in fields}
        for column in (each for each in columns if each.name.lower() not in present):
            database.execute(f"ALTER TABLE {target} ADD COLUMN {quoted(column.name)} {column.kind.name}")
        settings = ", ".join(f"{quoted(column.name)}=?" for column in columns)
        # A feature's id is the table's primary key if that is one whole number, and else SQLite's own row id.
        keys = [(name, kind) for name, is_key, kind in fields if is_key]
        identity = quoted(keys[0][0]) if len(keys) == 1 and "INT" in keys[0][1].upper() else "rowid"
        rows = zip(*(cells(column, slice(None)) for column in (*columns, key)))
        # Names are quoted, and values are bound.
        changed = database.executemany(f"UPDATE {target} SET {settings} WHERE {identity}=?", rows)  # nosec B608
        if changed.rowcount != len(key.values):
            raise sqlite3.DataError(tr("{n:,} of {all:,} rows were changed", n=changed.rowcount, all=len(key.values)))
        database.execute("COMMIT")


def clear_empty_geometries(path: Path, table: str) -> None:
    """Set a table's empty geometries to NULL, because QGIS writes a missing geometry as an empty one."""
    with changing(path) as database:
        _declare_index_functions(database)
        for (shape,) in database.execute("SELECT column_name FROM gpkg_geometry_columns WHERE table_name=?", [table]):
            is_empty = f"hex(substr({quoted(shape)}, 4, 1)) LIKE '1_'"  # the flag in the header's fourth byte
            database.execute(f"UPDATE {quoted(table)} SET {quoted(shape)}=NULL WHERE {is_empty}")  # nosec B608


def _declare_index_functions(database: sqlite3.Connection) -> None:
    """Declare stand-ins for the spatial functions that the index's triggers name.

    SQLite refuses a statement whose triggers name an unknown function. Their values are not needed while no geometry is
    added or moved.
    """
    for name in ("ST_IsEmpty", "ST_MinX", "ST_MaxX", "ST_MinY", "ST_MaxY"):
        database.create_function(name, 1, lambda _: None)


def _insert(database: sqlite3.Connection, table: str, names: list[str], columns: list[Any]) -> None:
    """Insert rows that are given as one list of values for each of the fields `names`.

    Many rows go into one statement, since each statement opens the table and updates its sequence anew. A row replaces
    one with the same key, as the index's root must.
    """
    target = f"{quoted(table)} ({', '.join(map(quoted, names))})"
    marks = f"({', '.join('?' * len(names))})"
    count, together = len(columns[0]), max(_MOST_VALUES // len(names), 1)
    values = itertools.chain.from_iterable(zip(*columns))
    # First come as many full statements as the rows fill, and then one statement for each row that is left. Zipping one
    # iterator with itself n times deals its values out in tuples of n.
    for rows, statements in ((together, count // together), (1, count % together)):
        groups = itertools.islice(zip(*[values] * (rows * len(names))), statements)
        # Names are quoted, and values are bound.
        database.executemany(f"INSERT OR REPLACE INTO {target} VALUES {', '.join([marks] * rows)}", groups)  # nosec B608


def _blobs(layer: Layer, rows: slice, srs: int) -> tuple[Any, Any]:
    """Return these rows' geometries as a GeoPackage stores them, and their boxes.

    The boxes have shape (rows, 4), in the order west, east, south, north, and are NaN for a row with no vertices.
    """
    geometry = layer.geometry.wkb(rows) if layer.geometry is not None else wkb.Wkb.of([None] * (rows.stop - rows.start))
    boxes = np.full((len(geometry), 4), np.nan)
    if layer.geometry_type == wkb.POINT:
        present = np.flatnonzero(geometry.sizes)
        # A point's x and y are the 16 bytes after its 5 bytes of byte order and type. Its box is x, x, y, y.
        boxes[present] = geometry.gather(geometry.offsets[present] + 5, 16).view("<f8").repeat(2, axis=1)
    elif len(lines := Polylines.parse(geometry, Monitor())):
        present, first = np.unique(lines.feature, return_index=True)  # each row that has parts, and its first part
        boxes[present, 0::2] = np.minimum.reduceat(lines.vertices[:, :2], lines.offsets[first])
        boxes[present, 1::2] = np.maximum.reduceat(lines.vertices[:, :2], lines.offsets[first])
    headers = np.zeros(len(geometry), _HEADER)
    headers["magic"], headers["srs"], headers["box"] = b"GP", srs, boxes
    # The WKB of an empty line has 9 bytes: its byte order, its type and a count of 0.
    headers["flags"] = np.where(geometry.sizes > 9, _WITH_BOX, _WITH_BOX | _EMPTY)
    return wkb.prefixed(geometry, headers.view(np.uint8).reshape(len(headers), -1)).blobs().tolist(), boxes
