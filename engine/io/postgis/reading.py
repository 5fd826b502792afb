"""A PostGIS table or view as a source of features, or as a typed table.

`DatabaseLayer` opens a connection for each read and holds none in between, so it can be sent to a Dask worker.

A *sibling* is another table that is reached through a layer's own connection. Stored sections name their table of
structures in that way. What a layer stores therefore holds no password, and cannot lead a run to another server.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any, Callable

import numpy as np

from ...arrays import objects
from ...messages import InputError, listing, tr
from ...spatial.sources import Box, Column, Crs, Features, Kind, TableSource
from ...spatial.wkb import Wkb
from ..values.text import as_text, quoted
from .address import Address, parse
from .identity import locate
from .session import Connect, Row, Session, statement

BATCH = 10_000  # rows fetched at a time
SIBLING = "postgis:table="  # starts a stored address, which names a table and never a server
_KINDS = {
    **dict.fromkeys(("int2", "int4", "int8"), Kind.INTEGER),
    **dict.fromkeys(("float4", "float8", "numeric"), Kind.REAL),
    "bool": Kind.BOOLEAN,
}
# The SQL cast with which each kind is read. Real numbers go through text, so that a float4 of 0.1 stays 0.1.
_CASTS = {Kind.INTEGER: "int8", Kind.REAL: "text::float8", Kind.BOOLEAN: "bool", Kind.TEXT: "text"}
_SPATIAL = ("geometry", "geography")
# For each column of a table: its name, its type (for a domain, the base type), its type modifier, and whether it alone
# is the primary key.
_COLUMNS = """SELECT a.attname, coalesce(base.typname, t.typname), a.atttypmod,
    EXISTS (SELECT FROM pg_constraint WHERE conrelid = a.attrelid AND contype = 'p' AND conkey = ARRAY[a.attnum])
FROM pg_attribute a JOIN pg_type t ON t.oid = a.atttypid LEFT JOIN pg_type base ON base.oid = t.typbasetype
WHERE a.attrelid = to_regclass(%s) AND a.attnum > 0 AND NOT a.attisdropped ORDER BY a.attnum"""


def sibling_address(own: Address, stored: str) -> Address | None:
    """Return the address of the table that the text `stored` names, or None if that is no sibling's address.

    Only the schema and the table are taken from `stored`. The connection is that of `own`, the layer that stores it.
    """
    if not stored.startswith(SIBLING):
        return None
    named = parse(stored, "INPUT")
    return Address(own.connection, named.schema or own.schema or "public", named.table)


def count_rows(session: Session, address: Address, condition: str = "true") -> int:
    """Return how many rows of a table pass both its address's filter and the SQL `condition`."""
    query = "SELECT count(*) FROM {rows} WHERE ({where}) AND {condition}"
    where = address.where or "true"
    return int(session.value(statement(query, rows=address.relation, where=where, condition=condition)))


def srid_of(session: Session, crs: Crs | None) -> int:
    """Return the server's SRID for a CRS, or 0 for no CRS. A CRS that the server lacks is an error."""
    if crs is None:
        return 0
    code, wkt = getattr(crs, "code", ""), getattr(crs, "wkt", "")
    query = "SELECT min(srid) FROM spatial_ref_sys WHERE auth_name || ':' || auth_srid = %s OR srtext = %s"
    srid = session.value(query, ["EPSG:4326" if code == "OGC:CRS84" else code, wkt or None])
    if srid is None:
        raise session.failure(tr("spatial_ref_sys lacks {crs}; reproject the routes", crs=crs.name))
    return int(srid)


def envelope(box: Box) -> str:
    """Return a box as an SQL expression. It has no SRID, since the operators that compare bounding boxes need none."""
    return "ST_MakeEnvelope({!r}, {!r}, {!r}, {!r})".format(*map(float, box))


class DatabaseLayer:
    """A PostGIS table or view as a `VectorSource`.

    A feature's id is its whole-number key, or else its position from 1. Types other than numbers and Booleans, such as
    dates, are read as text, and curves as short straight segments.
    """

    path: Path | None = None
    geometry_type = 0
    is_remote = True  # so `survey/buildings.py` asks for tight boxes along the routes

    def __init__(self, connect: Connect, address: Address, parameter: str, crs_of: Callable[[str], Crs | None]) -> None:
        """Ask the server for the table's fields, key, CRS and row count.

        Args:
            connect: The adapter's function that opens a connection.
            address: The table.
            parameter: The parameter that gave the address, which errors name.
            crs_of: Makes the adapter's CRS from a code such as "EPSG:4326", or from WKT.

        Raises:
            InputError: If the table cannot be read, or if it is unclear which geometry column or CRS it has.
        """
        self._connect, self.address, self._parameter, self._crs_of = connect, address, parameter, crs_of
        self.name, self.origin = address.table, str(address)
        with closing(self._session()) as session:
            exists = address.table and locate(session, address)[1]
            columns = session.run(_COLUMNS, [address.relation]) if exists else []
            if not columns:
                tables = session.run("SELECT f_table_schema || '.' || f_table_name FROM geometry_columns ORDER BY 1")
                raise InputError(
                    "{parameter}: '{table}' names no table. End it in |layername= and one of: {names}.",
                    parameter=parameter,
                    table=address,
                    names=listing(name for (name,) in tables),
                )
            self._kinds = {name: _KINDS.get(kind, Kind.TEXT) for name, kind, *_ in columns if kind not in _SPATIAL}
            self.field_names = list(self._kinds)
            key = address.key or next((name for name, _, _, is_key in columns if is_key), "")
            self.key_field = key if self._kinds.get(key) is Kind.INTEGER else None
            self._shape = self._choose_geometry(columns)
            self.crs = self._read_crs(session, columns) if self._shape else None
            self._count = count_rows(session, address)

    def _session(self) -> Session:
        return Session(self._connect, self.address, self._parameter)

    def _choose_geometry(self, columns: list[Row]) -> str:
        """Return the geometry column that the address names, or the only one. A table without any gives no name."""
        names = [name for name, kind, *_ in columns if kind in _SPATIAL]
        chosen = [name for name in names if self.address.geometry in ("", name)]
        if names and len(chosen) != 1:
            raise InputError(
                "{parameter}: name one geometry column of '{table}', as in layername=table(column). It has: {names}.",
                parameter=self._parameter,
                table=self.address,
                names=listing(names),
            )
        return chosen[0] if chosen else ""

    def _select(self, what: str, condition: str = "true") -> str:
        """Return the SQL that selects `what` from the rows that pass the user's filter and `condition`."""
        query = "SELECT {what} FROM {rows} WHERE ({where}) AND {condition}"
        where = self.address.where or "true"
        return statement(query, what=what, rows=self.address.relation, where=where, condition=condition)

    @property
    def _geometry(self) -> str:
        """The SQL for a row's geometry. The cast lets a column of the type geography be read too."""
        return f"{quoted(self._shape)}::geometry" if self._shape else "NULL::geometry"

    def _read_crs(self, session: Session, columns: list[Row]) -> Crs | None:
        """Return the CRS of the geometry column's SRID, or None if the server's table of systems does not list it."""
        modifier = next(modifier for name, _, modifier, _ in columns if name == self._shape)
        srid = session.value("SELECT postgis_typmod_srid(%s)", [modifier]) if modifier >= 0 else 0
        if not srid:  # the column does not say, so each row does
            found = session.run(self._select(f"DISTINCT ST_SRID({self._geometry})", f"{self._geometry} IS NOT NULL"))
            if len(found) > 1:
                raise session.failure(tr("its rows have different SRIDs; transform them to one"))
            srid = found[0][0] if found else 0
        known = session.run("SELECT auth_name, auth_srid, srtext FROM spatial_ref_sys WHERE srid = %s", [srid])
        if not known:
            return None
        authority, code, wkt = known[0]
        return self._crs_of(f"{authority}:{code}" if authority in ("EPSG", "ESRI") else wkt)

    def count(self) -> int:
        """Return the number of features when the layer was opened."""
        return self._count

    @cached_property
    def _extent(self) -> Box | None:
        sides = ", ".join(f"ST_{side}(ST_Extent({self._geometry}))" for side in ("XMin", "YMin", "XMax", "YMax"))
        with closing(self._session()) as session:
            west, south, east, north = session.run(self._select(sides))[0]
        return None if west is None else (west, south, east, north)

    def extent(self) -> Box | None:
        """Return the exact bounding box, or None if no row has a geometry. The server's estimate may be stale."""
        return self._extent

    def batches(self, fields: Sequence[str], box: Box | None = None) -> Iterator[Features]:
        """Yield the features, or those whose bounds touch `box`, in the order of their ids.

        There is at least one batch, which may be empty. The rows wait in a cursor on the server, so only one batch is
        in memory at a time. A read that the server cannot finish is an error, and never just ends early.
        """
        key = quoted(self.key_field) if self.key_field else "row_number() OVER ()"
        cells = [f"{quoted(name)}::{_CASTS[self._kinds[name]]}" for name in fields]
        shape = self._geometry
        straight = f"ST_AsBinary(ST_CurveToLine({shape}), 'NDR')"
        query = self._select(", ".join([key, straight, *cells]), f"{shape} && {envelope(box)}" if box else "true")
        with closing(self._session()) as session:
            session.run(f"DECLARE features NO SCROLL CURSOR FOR {query} ORDER BY 1")
            while True:
                rows = session.run(f"FETCH {BATCH} FROM features")
                if any(row[0] is None for row in rows):
                    raise session.failure(tr("its key '{name}' is NULL in some rows", name=self.key_field))
                yield self._features(fields, rows)
                if len(rows) < BATCH:
                    return

    def _features(self, fields: Sequence[str], rows: list[Row]) -> Features:
        """Return fetched rows as features. Each row holds an id, a geometry as WKB, and then the `fields`."""
        ids, blobs, *values = zip(*rows) if rows else [()] * (len(fields) + 2)
        columns = {name: _column(name, self._kinds[name], cells) for name, cells in zip(fields, values)}
        return Features(np.array(ids, np.int64), Wkb.of([blob and bytes(blob) for blob in blobs]), columns)

    def as_table(self) -> TableSource:
        """Read all the attributes as a typed table, to serve as a catalogue, a code table or a cost table."""
        columns = ", ".join(f"{quoted(name)}::{_CASTS[kind]}" for name, kind in self._kinds.items())
        with closing(self._session()) as session:
            rows = [[as_text(cell) for cell in row] for row in session.run(self._select(columns))]
        return TableSource(self.origin, None, [[self.field_names, *rows]], typed=True, address=self.address)

    def siblings(self, stored: str) -> Iterator[DatabaseLayer]:
        """Yield the tables of this database that a stored address may mean, as `open_siblings` finds them."""
        yield from open_siblings(self._connect, self.address, stored, self._crs_of)


def open_siblings(
    connect: Connect, own: Address, stored: str, crs_of: Callable[[str], Crs | None]
) -> Iterator[DatabaseLayer]:
    """Yield the tables that a stored address may mean, reached through the connection of the sections at `own`.

    The table is looked for in the schema that the address names, and then in the sections' own schema, in case both
    tables were moved. A table that cannot be opened is passed over, and one may be yielded twice.
    """
    try:
        named = sibling_address(own, stored)
    except InputError:
        return
    for address in (named, replace(named, schema=own.schema or named.schema)) if named else ():
        try:
            yield DatabaseLayer(connect, address, "STRUCTURE_RISKS", crs_of)
        except InputError:
            continue


def _column(name: str, kind: Kind, cells: Sequence[Any]) -> Column:
    """Return fetched cells as a column. Whole numbers with a NULL among them stay Python objects."""
    if kind is Kind.REAL:
        return Column(name, kind, np.array(cells, dtype=np.float64))
    if kind is Kind.INTEGER and None not in cells:
        return Column(name, kind, np.array(cells, dtype=np.int64))
    return Column(name, kind, objects(list(cells)))
