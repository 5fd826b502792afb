"""Which table an address means, so that an output can be compared with the inputs and with other outputs.

Two addresses can differ in every word and still mean one table. So the server is asked, and aliases of the host,
default schemas and service files do not matter. `files/places.py` does the same job for files.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from ..values.text import quoted
from .address import Address
from .session import Session, statement

# The schema and the kind of the relation that a name means.
_FOUND = """SELECT n.nspname, c.relkind::text FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
WHERE c.oid = to_regclass(%s)"""
# The named relations and all that lie behind them. The recursion follows two kinds of edge: from a view to what it
# selects from, and from a partition to its parent.
_BEHIND = """WITH RECURSIVE edge(one, other) AS (
    SELECT r.ev_class, d.refobjid FROM pg_rewrite r JOIN pg_depend d ON d.objid = r.oid
    WHERE d.classid = 'pg_rewrite'::regclass AND d.refclassid = 'pg_class'::regclass
    UNION SELECT inhrelid, inhparent FROM pg_inherits
), used(id) AS (
    SELECT to_regclass(name)::oid FROM unnest(%s::text[]) name
    UNION SELECT other FROM edge JOIN used ON one = id
) SELECT n.nspname, c.relname FROM used JOIN pg_class c ON c.oid = id JOIN pg_namespace n ON n.oid = c.relnamespace"""


@dataclass(frozen=True)
class TableId:
    """The identity of a table, which is equal for any two addresses of that table."""

    database: tuple[str, str]  # the server's own identifier, and the database's name
    schema: str
    table: str

    @property
    def relation(self) -> str:
        """The table as it is written in SQL, with its schema."""
        return f"{quoted(self.schema)}.{quoted(self.table)}"

    def may_be(self, other: TableId) -> bool:
        """Return whether these may be one table. A server whose identifier is empty may be any server."""
        (server, database), (other_server, other_database) = self.database, other.database
        same_names = (database, self.schema, self.table) == (other_database, other.schema, other.table)
        return same_names and (server == other_server or not server or not other_server)


def database_of(session: Session) -> tuple[str, str]:
    """Return the identifier of a session's server, and the name of its database.

    The identifier is empty if the user may not ask for it, or if the next connection to the same address may reach
    another server. The database's name alone then counts, so more outputs are refused as being an input.
    """
    may_ask = session.value("SELECT has_function_privilege('pg_control_system()', 'EXECUTE')")
    is_known = may_ask and not session.address.has_many_hosts
    server = session.value("SELECT system_identifier::text FROM pg_control_system()") if is_known else ""
    return server, session.value("SELECT current_database()")


def locate(session: Session, address: Address) -> tuple[TableId, str]:
    """Return the table that an address means, or would create, and its kind.

    The kind is PostgreSQL's letter, such as "r" for a plain table and "v" for a view. It is empty if nothing of that
    name exists. The schema is empty if neither the address nor the search path gives one.
    """
    found = session.run(_FOUND, [address.relation])
    # A table that is found only because the session added PostGIS's schema to the search path is not the user's.
    schemas = [address.schema] if address.schema else session.schemas
    schema, kind = found[0] if found and (address.schema or found[0][0] in schemas) else (next(iter(schemas), ""), "")
    return TableId(database_of(session), schema, address.table), kind


def tables_behind(session: Session, address: Address) -> set[TableId]:
    """Return every table that a source reads: itself, and those behind its views, partitions, query or filter.

    The server's plan for reading the source names the tables that are scanned, so no SQL has to be parsed here.
    """
    query = statement("SELECT * FROM {rows} WHERE ({where})", rows=address.relation, where=address.where or "true")
    names = list(_scanned(session.value(f"EXPLAIN (VERBOSE, FORMAT JSON) {query}")))
    if not address.relation.startswith("("):
        names.append(address.relation)
    database = database_of(session)
    return {TableId(database, schema, table) for schema, table in session.run(_BEHIND, [names])}


def _scanned(plans: list[dict[str, Any]]) -> Iterator[str]:
    """Yield the quoted name of each relation in the plans that EXPLAIN gives, at any depth."""
    for plan in (each.get("Plan", each) for each in plans):
        if "Relation Name" in plan:
            yield f"{quoted(plan['Schema'])}.{quoted(plan['Relation Name'])}"
        yield from _scanned(plan.get("Plans", []))
