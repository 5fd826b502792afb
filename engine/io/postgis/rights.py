"""The checks that a user may write a table, which are made before a run does any work.

The server's catalogue says which rights the user has on the table itself. What its defaults and triggers need besides,
such as the use of a sequence or of an audit table, shows only when they run. So one row is also written and undone.
Each check raises the session's `OutputError`, which names the right that is missing.
"""

from __future__ import annotations

import uuid
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from ...messages import KeraunicError, listing, tr
from ...spatial.sources import Crs
from ..values.text import quoted
from .identity import TableId
from .reading import count_rows, srid_of
from .session import Session, statement

# The fields of `Rights`, in order. A table may be dropped by its owner, and by the owner of its schema.
_RIGHTS = """SELECT c.oid IS NOT NULL, has_schema_privilege(n.oid, 'CREATE'),
    has_schema_privilege(n.oid, 'CREATE') AND (pg_has_role(c.relowner, 'USAGE') OR pg_has_role(n.nspowner, 'USAGE')),
    has_table_privilege(c.oid, 'SELECT'), has_table_privilege(c.oid, 'INSERT'),
    has_table_privilege(c.oid, 'DELETE'), has_table_privilege(c.oid, 'TRUNCATE')
FROM pg_namespace n LEFT JOIN pg_class c ON c.relnamespace = n.oid AND c.relname = %s WHERE n.nspname = %s"""
# Whether a table's policies leave every row open to the user for one command. One of them must allow it without any
# condition, and no restrictive one may apply.
_IS_OPEN = """SELECT bool_or(coalesce(qual, 'true') = 'true' AND coalesce(with_check, 'true') = 'true')
    AND bool_and(permissive = 'PERMISSIVE')
FROM pg_policies WHERE schemaname = %s AND tablename = %s AND cmd IN ('ALL', %s) AND EXISTS (
    SELECT FROM unnest(roles) role WHERE CASE role WHEN 'public' THEN true ELSE pg_has_role(role, 'USAGE') END)"""
# The other tables that have a foreign key to a table.
_REFERRING = """SELECT DISTINCT conrelid::regclass::text FROM pg_constraint
WHERE contype = 'f' AND confrelid = to_regclass(%s) AND conrelid <> confrelid"""
# For each column of a table: its name, its type, whether each new row must give it a value, and any SRID that it fixes.
_COLUMNS = """SELECT attname, format_type(atttypid, NULL), attnotnull AND NOT atthasdef AND attidentity = '',
    CASE WHEN atttypid = 'geometry'::regtype AND atttypmod >= 0 THEN postgis_typmod_srid(atttypmod) ELSE 0 END
FROM pg_attribute WHERE attrelid = to_regclass(%s) AND attnum > 0 AND NOT attisdropped ORDER BY attnum"""
_HIDDEN_POSTGIS = """SELECT extnamespace::regnamespace::text FROM pg_extension
WHERE extname = 'postgis' AND NOT has_schema_privilege(extnamespace, 'USAGE')"""


@dataclass(frozen=True)
class Rights:
    """What the user may do with a table and its schema."""

    exists: bool
    create: bool  # tables in the schema
    replace: bool  # drop the table and make it anew
    select: bool
    insert: bool
    delete: bool
    truncate: bool

    @classmethod
    def on(cls, session: Session, table: TableId) -> Rights:
        """Ask the server. It is an error if the table's schema does not exist."""
        found = session.run(_RIGHTS, [table.table, table.schema])
        if not found:
            raise session.failure(tr("its schema does not exist, or the search path has none"))
        return cls(*map(bool, found[0]))


@dataclass(frozen=True)
class Foreseen:
    """What is known of a result layer before the work.

    Attributes:
        columns: The SQL type of each of Keraunic's own fields that the layer is sure to have, by name.
        copied: The names of the input's fields, which the layer may have too.
        has_geometry: Whether it has geometries.
        crs: Their coordinate system, if that is known.
    """

    columns: dict[str, str]
    copied: Sequence[str]
    has_geometry: bool
    crs: Crs | None


def check_output(session: Session, table: TableId, result: Foreseen) -> None:
    """Refuse a table that the user could not create or fill with this result."""
    if schema := session.value(_HIDDEN_POSTGIS):
        raise _lacks(session, "USAGE", schema)
    session.run("SELECT postgis_lib_version() FROM spatial_ref_sys LIMIT 1")
    rights, srid = Rights.on(session, table), srid_of(session, result.crs)
    if not (rights.exists or rights.create):
        raise _lacks(session, "CREATE", table.schema)
    _check_staging(session, table.schema if rights.create else "pg_temp")
    if rights.exists:
        _check_refill(session, table, rights)
        if not rights.replace:
            _check_columns(session, table, result, srid)


def check_update(session: Session, key: str, written: Sequence[str]) -> None:
    """Refuse a write-back of the fields `written` to the table at the session's address, whose key column is `key`."""
    address, table = session.address, session.address.relation
    present = {name.lower(): name for name, *_ in session.run(_COLUMNS, [table])}
    lacking = [name for name in written if name.lower() not in present]
    is_owner = session.value("SELECT pg_has_role(relowner, 'USAGE') FROM pg_class WHERE oid = to_regclass(%s)", [table])
    if lacking and not is_owner:
        raise lacks_columns(session, lacking)
    changed = [present[name.lower()] for name in written if name not in lacking]
    may_update = "SELECT bool_and(has_column_privilege(%s, name, 'UPDATE')) FROM unnest(%s::text[]) name"
    if not session.value(may_update, [table, changed or [key]]):
        raise _lacks(session, "UPDATE", address.table)
    _check_staging(session, "pg_temp")
    parts = {"table": table, "key": quoted(key), "where": address.where or "true", "one": quoted([*changed, key][0])}
    if session.value("SELECT row_security_active(%s)", [table]):
        # FOR UPDATE passes over the rows that the policies let the user read but not change.
        locked = statement("SELECT count(*) FROM (SELECT FROM {table} WHERE ({where}) FOR UPDATE) free", **parts)
        if session.value(locked) < count_rows(session, address):
            raise _guarded_rows(session, "UPDATE")
    one_row = "UPDATE {table} SET {one} = {one} WHERE {key} = (SELECT {key} FROM {table} WHERE ({where}) LIMIT 1)"
    session.rehearse(statement(one_row, **parts))


def lacks_columns(session: Session, names: Iterable[str]) -> KeraunicError:
    """Return the error for a table that lacks columns which the user may not add. The caller raises it."""
    return session.failure(tr("only its owner may add or retype the columns it needs: {names}", names=listing(names)))


def _lacks(session: Session, right: str, name: str) -> KeraunicError:
    return session.failure(tr("you lack the right {right} on {name}", right=right, name=name))


def _guarded_rows(session: Session, command: str) -> KeraunicError:
    return session.failure(tr("its row-level security does not allow you {right} on every row", right=command))


def _check_staging(session: Session, schema: str) -> None:
    """Refuse if no staging table can be made in a schema, as on a server that only reads."""
    if schema == "pg_temp" and not session.value("SELECT has_database_privilege(current_database(), 'TEMPORARY')"):
        raise _lacks(session, "TEMPORARY", session.value("SELECT current_database()"))
    session.rehearse(f"CREATE TABLE {quoted(schema)}.keraunic_{uuid.uuid4().hex} (shape geometry)")


def _check_refill(session: Session, table: TableId, rights: Rights) -> None:
    """Refuse a table that the user cannot empty and fill again, or not without harm to another table."""
    relation = table.relation
    needed = {"DELETE": rights.delete or rights.truncate, "INSERT": rights.insert}
    if missing := [right for right, is_held in needed.items() if not is_held]:
        raise _lacks(session, ", ".join(missing), table.table)
    if session.value("SELECT row_security_active(%s)", [relation]):
        # TRUNCATE ignores the policies, and SELECT serves only to count the rows.
        for command, is_used in {"DELETE": not rights.truncate, "INSERT": True, "SELECT": rights.select}.items():
            if is_used and not session.value(_IS_OPEN, [table.schema, table.table, command]):
                raise _guarded_rows(session, command)
    if referring := [name for (name,) in session.run(_REFERRING, [relation])]:
        raise session.failure(tr("these tables refer to its rows: {names}", names=listing(referring)))
    if not rights.truncate:
        one_row = statement("ctid = (SELECT ctid FROM {table} LIMIT 1)", table=relation) if rights.select else "false"
        session.rehearse(statement("DELETE FROM {table} WHERE {row}", table=relation, row=one_row))
    # The real rows bring their own keys, and so need no right to the key's sequence.
    keys = [name for name, *_ in session.run(_COLUMNS, [relation]) if name in (session.address.key, "fid")]
    row = f"({quoted(keys[0])}) OVERRIDING SYSTEM VALUE VALUES (-1)" if keys else "DEFAULT VALUES"
    session.rehearse(statement("INSERT INTO {table} {row}", table=relation, row=row))


def _check_columns(session: Session, table: TableId, result: Foreseen, srid: int) -> None:
    """Refuse a table that cannot hold the result as it is. `srid` is the result's, or 0 if that is not known."""
    columns, geometry = session.run(_COLUMNS, [table.relation]), session.address.geometry or "geom"
    wanted = {**result.columns, **({geometry: "geometry"} if result.has_geometry else {})}
    fitting = {
        name for name, kind, _, fixed in columns if wanted.get(name) == kind and (not srid or fixed in (0, srid))
    }
    if lacking := [name for name in wanted if name not in fitting]:
        raise lacks_columns(session, lacking)
    filled = {*wanted, *result.copied, *(f"{name}_in" for name in result.copied), session.address.key, "fid"}
    if unfilled := [name for name, _, is_required, _ in columns if is_required and name not in filled]:
        raise session.failure(tr("the result has no values for its NOT NULL columns: {names}", names=listing(unfilled)))
