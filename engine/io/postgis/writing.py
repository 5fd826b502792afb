"""Result layers written into PostGIS tables, inside a transaction that the caller commits.

A `StagedTable` first copies a layer into a *staging table* of its own. Its `swap` later puts the rows in the
destination's place, so the destination is locked only at the end of a run. `update` serves the algorithm `writeback`,
which changes a user's table in place. `runtime/postgis_outputs.py` calls both, after the checks of `rights.py`.
"""

from __future__ import annotations

import json
import uuid
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...interface import fields
from ...messages import Monitor, listing, tr
from ...spatial import wkb
from ...spatial.sources import Column, Kind
from ..files.layers import Layer, cells, free_names
from ..values.text import quoted
from .address import Address
from .identity import TableId
from .reading import count_rows, srid_of
from .rights import Rights, lacks_columns
from .session import Session, statement

NAME_BYTES = 63  # the longest name that PostgreSQL keeps
_TYPES = {Kind.INTEGER: "bigint", Kind.REAL: "double precision", Kind.BOOLEAN: "boolean"}
# The SQL type for a column of dates, by the name of their class in Python or Qt.
_DATES = {"date": "date", "datetime": "timestamp", "QDate": "date", "QDateTime": "timestamp"}
# PostGIS's name for each plain WKB type code.
_SHAPES = ("Geometry", "Point", "LineString", "Polygon", "MultiPoint", "MultiLineString", "MultiPolygon")
_SYSTEM_COLUMNS = ("tableoid", "xmin", "xmax", "cmin", "cmax", "ctid")
# The escapes of COPY's text format. PostgreSQL's text cannot hold a zero byte, so that is dropped.
_ESCAPES = str.maketrans({"\\": "\\\\", "\t": "\\t", "\n": "\\n", "\r": "\\r", "\0": None})
# The name, type and type modifier of each column of a table, in order.
_LAYOUT = """SELECT attname, format_type(atttypid, NULL), atttypmod FROM pg_attribute
WHERE attrelid = to_regclass(%s) AND attnum > 0 AND NOT attisdropped ORDER BY attnum"""
# The fields that a result cannot do without: Keraunic's own, by name and alias, and by name alone those that a stored
# plan hands on. Any other is a copy of a field of the user's.
_OWN = {(each.name, each.alias) for layer in fields.LAYERS.values() for each in layer}
_HANDED_ON = {each.name for each in fields.PLAN}
_STYLES = """CREATE TABLE public.layer_styles (id serial PRIMARY KEY, f_table_catalog varchar, f_table_schema varchar,
f_table_name varchar, f_geometry_column varchar, stylename text, styleqml xml, stylesld xml, useasdefault boolean,
description text, owner varchar(63) DEFAULT CURRENT_USER, ui xml, update_time timestamp DEFAULT CURRENT_TIMESTAMP,
type varchar)"""
# The condition for one table's rows in `layer_styles`.
_OF_TABLE = "f_table_catalog = current_database() AND f_table_schema = %s AND f_table_name = %s"


class StagedTable:
    """A result layer in a staging table, ready to take its destination's place.

    Attributes:
        geometry: The name of the geometry column, or an empty text if the layer has none.
        key: The name of the key column, which numbers the rows from 1. It is empty if the destination keeps its own.
    """

    def __init__(self, session: Session, address: Address, target: TableId, layer: Layer, monitor: Monitor) -> None:
        """Create the staging table, and copy the layer's rows into it.

        It is in the destination's schema, or temporary if the user may not create tables there.

        Args:
            session: A session that writes. Nothing stays unless the caller commits it.
            address: The destination as the user gave it, which may name the key and the geometry column.
            target: The table that the address means.
            layer: The rows to write.
            monitor: Gets the progress, and may cancel.
        """
        self._session, self._target, self._rights = session, target, Rights.on(session, target)
        schema = target.schema if self._rights.create else "pg_temp"
        self._staging = replace(target, schema=schema, table=f"keraunic_{uuid.uuid4().hex}")
        self.geometry = "" if layer.geometry is None else address.geometry or "geom"
        names = [column.name.encode()[:NAME_BYTES].decode(errors="ignore") for column in layer.columns]
        names = free_names(names, (self.geometry, *_SYSTEM_COLUMNS), NAME_BYTES)
        # A route's key repeats in its sections, so a key that names one of the fields cannot be the table's.
        self.key = address.key if address.key and address.key.lower() not in map(str.lower, names) else "fid"
        srid = srid_of(session, layer.crs) if self.geometry else 0
        columns = [f"{quoted(name)} {_type_of(column)}" for name, column in zip(names, layer.columns)]
        if self.geometry:
            columns.append(f"{quoted(self.geometry)} geometry")
        session.run(f"CREATE TABLE {self._staging.relation} ({quoted(self.key)} integer, {', '.join(columns)})")
        types = _fill(session, self._staging.relation, layer, monitor)
        if self.geometry:
            # The rows' geometry types are known only after the copy, so the column gets its type and SRID last.
            shape, declared = quoted(self.geometry), _declared(types or {layer.geometry_type}, srid)
            session.run(
                f"ALTER TABLE {self._staging.relation} ALTER {shape} TYPE {declared} USING ST_SetSRID({shape}, {srid})"
            )
        self._size, self._refilled = len(layer), self._columns_to_refill(dict(zip(names, layer.columns)), monitor)

    def _columns_to_refill(self, columns: Mapping[str, Column], monitor: Monitor) -> list[str]:
        """Return the staged columns with which to refill the destination, or none if it is to be made anew.

        A table with other columns is made anew if the user may do that. Otherwise it gets the columns that it has, and
        a warning names the copied fields that are left out. It is an error if it lacks one of Keraunic's own.
        """
        old, new = (self._session.run(_LAYOUT, [each.relation]) for each in (self._target, self._staging))
        if not old or (old != new and self._rights.replace):
            return []
        types = {name: kind for name, kind, _ in old}
        shared = [name for name, kind, _ in new if types.get(name) == kind]
        lacking = [name for name in columns if name not in shared]
        needed = [name for name in lacking if name in _HANDED_ON or (name, columns[name].alias) in _OWN]
        if needed := needed + [self.geometry] * bool(self.geometry and self.geometry not in shared):
            raise lacks_columns(self._session, needed)
        if lacking:
            monitor.warn(
                "'{table}' has no columns of the same name and type for these fields, so they are left out: {names}. "
                "Ask its owner to add them.",
                table=self._session.address,
                names=listing(lacking),
            )
        self.key = self.key if self.key in shared else ""
        return shared

    def swap(self) -> None:
        """Put the staged rows in the destination's place, and check that it then has them all.

        A destination that is refilled keeps its views and grants. Any other is dropped, and the staging table takes its
        name and gets a primary key and a spatial index.
        """
        stored = self._refill() if self._refilled else self._replace()
        if stored != self._size:
            raise self._session.failure(tr("it took {found:,} of {n:,} rows", found=stored, n=self._size))

    def _refill(self) -> int:
        """Empty the destination and fill it again. Return how many rows it has, or took if the user may not read it."""
        session, new, old = self._session, self._staging.relation, self._target.relation
        if self._rights.truncate:
            session.run(f"TRUNCATE {old}")
        else:
            session.run(f"LOCK {old} IN EXCLUSIVE MODE")  # or another run could insert its rows beside ours
            session.run(statement("DELETE FROM {old}", old=old))
        query = "INSERT INTO {old} ({names}) OVERRIDING SYSTEM VALUE SELECT {names} FROM {new}"
        insert = statement(query, old=old, new=new, names=", ".join(map(quoted, self._refilled)))
        if self._rights.select:
            session.run(insert)
            stored = self._count()
        else:
            stored = session.value(statement("WITH t AS ({insert} RETURNING 1) SELECT count(*) FROM t", insert=insert))
        session.run(f"DROP TABLE {new}")
        return stored

    def _replace(self) -> int:
        """Give the staging table the destination's name, and return how many rows it has."""
        session, old = self._session, self._target.relation
        session.run(f"DROP TABLE IF EXISTS {old}")
        session.run(f"ALTER TABLE {self._staging.relation} RENAME TO {quoted(self._target.table)}")
        session.run(f"ALTER TABLE {old} ADD PRIMARY KEY ({quoted(self.key)})")
        # Rows that a user adds get keys of their own, far above those of any later run.
        identity = "ADD GENERATED BY DEFAULT AS IDENTITY (START 1000000000)"
        session.run(f"ALTER TABLE {old} ALTER {quoted(self.key)} {identity}")
        if self.geometry:
            session.run(f"CREATE INDEX ON {old} USING gist ({quoted(self.geometry)})")
        return self._count()

    def _count(self) -> int:
        return count_rows(self._session, Address({}, self._target.schema, self._target.table))

    def store_style(self, qml: str, monitor: Monitor) -> None:
        """Store a style as the table's default, where QGIS looks for it. The user's other styles stay.

        If the server refuses that for any reason, this only warns.
        """
        if not self._session.attempt(lambda: self._write_style(qml)):
            monitor.warn("Styles were not stored in the database. Ask for the right to write its table layer_styles.")

    def _write_style(self, qml: str) -> None:
        """Write into the `layer_styles` on the search path, or else into that of `public`, which is made if need be."""
        session, table = self._session, [self._target.schema, self._target.table]
        styles = session.value("SELECT to_regclass('layer_styles')::text") or "public.layer_styles"
        if session.value("SELECT to_regclass(%s) IS NULL", [styles]):
            session.run(_STYLES)
        session.run(statement("DELETE FROM {t} WHERE {it} AND stylename = 'Keraunic'", t=styles, it=_OF_TABLE), table)
        session.run(statement("UPDATE {t} SET useasdefault = false WHERE {it}", t=styles, it=_OF_TABLE), table)
        insert = (
            "INSERT INTO {t} (f_table_catalog, f_table_schema, f_table_name, f_geometry_column, stylename, "
            "styleqml, useasdefault) VALUES (current_database(), %s, %s, %s, 'Keraunic', XMLPARSE(DOCUMENT %s), true)"
        )
        session.run(statement(insert, t=styles), [*table, self.geometry or None, qml])


def update(
    session: Session, key: str, renames: Mapping[str, str], ids: Column, columns: Sequence[Column], monitor: Monitor
) -> None:
    """Write results into the rows of a user's table, which is the one at the session's address.

    The results are copied into a temporary table, and one UPDATE joins that to the user's.

    Args:
        session: A session that writes. Nothing stays unless the caller commits it.
        key: The table's whole-number key column, by its name before any renaming.
        renames: The new name of each field that is in the way, by its old name.
        ids: The key of each row to change.
        columns: The values for those rows. A field that the table lacks is added.
        monitor: Gets the progress, and may cancel.

    Raises:
        OutputError: If the server refuses, or if not exactly one row is changed for each id.
    """
    table = session.address.relation
    for old, new in renames.items():
        session.run(f"ALTER TABLE {table} RENAME {quoted(old)} TO {quoted(new)}")
    present = {name.lower(): name for name, *_ in session.run(_LAYOUT, [table])}
    for column in (each for each in columns if each.name.lower() not in present):
        session.run(f"ALTER TABLE {table} ADD {quoted(column.name)} {_type_of(column)}")
    declared = ", ".join(f"{quoted(each.name)} {_type_of(each)}" for each in (ids, *columns))
    session.run(f"CREATE TEMPORARY TABLE keraunic_results (position integer, {declared}) ON COMMIT DROP")
    _fill(session, "keraunic_results", Layer([ids, *columns]), monitor)
    changes = [f"{quoted(present.get(each.name.lower(), each.name))} = fresh.{quoted(each.name)}" for each in columns]
    query = statement(
        "WITH changed AS (UPDATE {table} AS route SET {changes} FROM keraunic_results fresh "
        "WHERE route.{key} = fresh.{ids} RETURNING 1) SELECT count(*) FROM changed",
        table=table,
        changes=", ".join(changes),
        key=quoted(renames.get(key, key)),
        ids=quoted(ids.name),
    )
    if (changed := session.value(query)) != len(ids.values):
        raise session.failure(tr("it took {found:,} of {n:,} rows", found=changed, n=len(ids.values)))


def _fill(session: Session, relation: str, layer: Layer, monitor: Monitor) -> set[int]:
    """Copy a layer's rows into a table, and return the WKB type codes of their geometries.

    The table's columns must be a row number from 1, then the layer's fields, and then its geometry if it has one.
    """
    types: set[int] = set()
    for rows in layer.chunks():
        texts = [[str(number + 1) for number in range(rows.start, rows.stop)]]
        texts += [[_text(cell) for cell in cells(column, rows)] for column in layer.columns]
        if layer.geometry is not None:
            shapes = layer.geometry.wkb(rows)
            types.update(np.unique(shapes.types()).tolist())
            texts.append([blob.hex() if blob else r"\N" for blob in shapes.blobs().tolist()])
        session.copy(relation, "".join("\t".join(row) + "\n" for row in zip(*texts)))
        monitor.advance(rows.stop / len(layer))
    return types - {0}


def _text(cell: Any) -> str:
    """Return a cell in COPY's text format. Lists and maps are written as JSON, and bytes as hexadecimal digits."""
    if isinstance(cell, (int, float)):
        return str(cell)
    if cell is None or (hasattr(cell, "isNull") and cell.isNull()):
        return r"\N"
    for to_python in ("toPyDateTime", "toPyDate", "toPyTime", "data"):  # Qt's own types
        cell = getattr(cell, to_python)() if hasattr(cell, to_python) else cell
    if isinstance(cell, (list, dict)):
        cell = json.dumps(cell, ensure_ascii=False, default=str)
    return (cell.hex() if isinstance(cell, bytes) else str(cell)).translate(_ESCAPES)


def sql_type(kind: Kind) -> str:
    """Return the SQL type of a column of numbers, Booleans or text, as the server spells it."""
    return _TYPES.get(kind, "text")


def _type_of(column: Column) -> str:
    """Return a column's SQL type. A column of `Kind.OTHER` is a date or time if its first value is one, else text."""
    if column.kind is not Kind.OTHER:
        return sql_type(column.kind)
    first = next((cell for cell in column.values if cell is not None), None)
    return "timestamptz" if getattr(first, "tzinfo", None) else _DATES.get(type(first).__name__, "text")


def _declared(types: set[int], srid: int) -> str:
    """Return the narrowest column type that holds geometries of these WKB types.

    If only some have Z or M, that is plain `geometry`, since any narrower type fixes the dimensions.
    """
    kinds, has_z, has_m = (set(each) for each in zip(*map(wkb.decode_type, types)))
    if len(has_z) > 1 or len(has_m) > 1:
        return "geometry"
    kind = kinds.pop() if len(kinds) == 1 and max(kinds) < len(_SHAPES) else 0
    return f"geometry({_SHAPES[kind]}{'Z' * has_z.pop()}{'M' * has_m.pop()}, {srid})"


def _srid(session: Session, layer: Layer) -> int:
    """Return the server's SRID for the layer's CRS, or 0 if it has no CRS. A CRS that the server lacks is an error."""
    if layer.crs is None:
        return 0
    code, wkt = getattr(layer.crs, "code", ""), getattr(layer.crs, "wkt", "")
    query = "SELECT min(srid) FROM spatial_ref_sys WHERE auth_name || ':' || auth_srid = %s OR srtext = %s"
    srid = session.value(query, ["EPSG:4326" if code == "OGC:CRS84" else code, wkt or None])
    if srid is None:
        raise session.failure(tr("spatial_ref_sys lacks {crs}; reproject the routes", crs=layer.crs.name))
    return int(srid)
