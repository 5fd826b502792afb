"""Which table an address means. The server is asked, so aliases, defaults and service files do not matter."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from .address import Address, quoted
from .session import Session, statement

_FOUND = """SELECT n.nspname, c.relkind::text FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
WHERE c.oid = to_regclass(%s)"""
# From a view to what it selects from, and from a partition to its parent.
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
    """Equal for any two addresses of one table."""

    database: tuple[str, str]  # the server's own identifier, and the database's name
    schema: str
    table: str

    @property
    def relation(self) -> str:
        """The table in SQL."""
        return f"{quoted(self.schema)}.{quoted(self.table)}"


def database_of(session: Session) -> tuple[str, str]:
    """Where a server keeps its identifier from its users, its database's name alone counts, which refuses more."""
    may_ask = session.value("SELECT has_function_privilege('pg_control_system()', 'EXECUTE')")
    server = session.value("SELECT system_identifier::text FROM pg_control_system()") if may_ask else ""
    return server, session.value("SELECT current_database()")


def locate(session: Session, address: Address) -> tuple[TableId, str]:
    """The table that is there or would be made, and PostgreSQL's letter for its kind: none if it is not there."""
    found = session.run(_FOUND, [address.relation])
    schema, kind = found[0] if found else (address.schema or session.value("SELECT current_schema()") or "", "")
    return TableId(database_of(session), schema, address.table), kind


def tables_behind(session: Session, address: Address) -> set[TableId]:
    """Every table that a source reads: itself, and those under its views, partitions, query or filter."""
    query = statement("SELECT * FROM {rows} WHERE ({where})", rows=address.relation, where=address.where or "true")
    names = list(_scanned(session.value(f"EXPLAIN (VERBOSE, FORMAT JSON) {query}")))
    if not address.relation.startswith("("):
        names.append(address.relation)
    database = database_of(session)
    return {TableId(database, schema, table) for schema, table in session.run(_BEHIND, [names])}


def _scanned(plans: list[dict[str, Any]]) -> Iterator[str]:
    for plan in (each.get("Plan", each) for each in plans):
        if "Relation Name" in plan:
            yield f"{quoted(plan['Schema'])}.{quoted(plan['Relation Name'])}"
        yield from _scanned(plan.get("Plans", []))
