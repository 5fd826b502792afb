"""Writes a run's outputs to PostGIS.

They are checked before any work, and written in one transaction for each database and user.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from typing import Any

from ..interface import fields
from ..interface.declaring import Request
from ..interface.specs import Gives
from ..io.files.layers import Layer
from ..io.postgis.address import Address
from ..io.postgis.identity import TableId, database_of, locate, tables_behind
from ..io.postgis.reading import SIBLING
from ..io.postgis.rights import check_output, check_update
from ..io.postgis.session import Connect, Session
from ..io.postgis.writing import NAME_BYTES, StagedTable, update
from ..jobs.outcome import Outcome
from ..jobs.writeback import KEY, renamed_fields, warn_of_renames
from ..messages import Monitor, OutputError, tr
from ..presentation.styles import layer_qml
from .foreseen import foresee, may_have_structures

_STRUCTURES = "OUTPUT_STRUCTURES"
_IS_OURS = """SELECT count(*) = 2 FROM pg_attribute
WHERE attrelid = to_regclass(%s) AND attname IN ('struct_id', 'settings')"""


class DatabaseOutputs:
    """The outputs of a run that go to PostGIS tables. Making one checks that each table may be written.

    A destination is a table if it is an `Address`. If none is, nothing connects, and no database driver is needed.

    Attributes:
        addresses: The destination of each such output, by the output's name.
        written: The same after `staged`, completed with each table's schema, key and geometry column.
        styles: The QML style of each output that was written.
    """

    def __init__(self, connect: Connect, request: Request[Any], destinations: Mapping[str, object]) -> None:
        self._connect, self._request = connect, request
        self.addresses = {name: given for name, given in destinations.items() if isinstance(given, Address)}
        self.written: dict[str, Address] = {}
        self.styles: dict[str, str] = {}
        self._targets: dict[str, TableId] = {}
        self._users: dict[str, str] = {}
        self._taken = dict(self._inputs(request)) if self.addresses else {}
        layers = [each.name for each in request.algorithm.destinations if each.gives is Gives.LAYER]
        for name, address in self.addresses.items():
            if name not in layers:
                raise OutputError("{name} is a file, and cannot go to a database. Give a file name.", name=name)
            self._check(name, address)
        self._structures = self._structures_table() if self.addresses and may_have_structures(request) else None

    def _taken_by(self, table: TableId) -> str | None:
        """Return the name of the input or output that a table may already be, or None if it is free."""
        return next((name for taken, name in self._taken.items() if table.may_be(taken)), None)

    def _inputs(self, request: Request[Any]) -> Iterator[tuple[TableId, str]]:
        """Yield each table that the run reads, also through a view, with the name of the parameter that gives it."""
        for name, source in request.values.items():
            if isinstance(address := getattr(source, "address", None), Address):
                with closing(Session(self._connect, address, name)) as session:
                    yield from ((table, name) for table in tables_behind(session, address))

    def _check(self, name: str, address: Address) -> None:
        """Refuse a table that cannot or must not be written, and otherwise reserve it for this output."""
        if not 0 < len(address.table.encode()) <= NAME_BYTES or address.table in ("layer_styles", "spatial_ref_sys"):
            raise OutputError(
                "{name}: '{table}' needs a table name of its own, of up to 63 bytes. "
                "End it in |layername=schema.table.",
                name=name,
                table=address,
            )
        with closing(Session(self._connect, address, name, writing=True)) as session:
            target, kind = locate(session, address)
            if other := self._taken_by(target):
                raise OutputError(
                    "{name}: the table '{table}' is also {other}, and writing would destroy it. Choose another name.",
                    name=name,
                    table=address,
                    other=other,
                )
            if kind not in ("", "r"):
                raise session.failure(tr("it is a view, or some other thing than a plain table"))
            check_output(session, target, foresee(self._request, name))
            self._users[name] = session.value("SELECT current_user")
        self._taken[target], self._targets[name] = name, target

    def _structures_table(self) -> Address | None:
        """Check and return the table for the structures of sections that go to a database, or None if there is none.

        Sections look for their structures only in their own database. So unless the structures already go to a table,
        they get one beside the sections, provided that its name is free or holds earlier structures.
        """
        sections = next((name for name in ("OUTPUT", "OUTPUT_PLAN") if name in self._targets), None)
        if sections is None:
            return None
        if _STRUCTURES in self.addresses:
            return self.addresses[_STRUCTURES]
        own = self._targets[sections]
        stem = own.table.encode()[: NAME_BYTES - len("_structures")].decode(errors="ignore")
        beside = Address(self.addresses[sections].connection, own.schema, f"{stem}_structures")
        with closing(Session(self._connect, beside, _STRUCTURES, writing=True)) as session:
            target, kind = locate(session, beside)
            if self._taken_by(target) or (kind and not session.value(_IS_OURS, [beside.relation])):
                return None
        self._check(_STRUCTURES, beside)
        return beside

    def _place_structures(self, outcome: Outcome) -> str:
        """Add the structures' table to the outputs, and return the address that sections record for it, or ""."""
        if outcome.structures is None or (table := self._structures or self._structures_table()) is None:
            return ""
        self.addresses[_STRUCTURES] = table
        return SIBLING + self._targets[_STRUCTURES].relation

    @contextmanager
    def staged(self, outcome: Outcome, monitor: Monitor) -> Iterator[Callable[[], None] | None]:
        """Write each output to a staging table, and yield the function that swaps them all in and commits.

        If that function is not called before the block ends, everything is rolled back. None is yielded where the run
        has no output to a database.
        """
        structures = self._place_structures(outcome)
        sessions: dict[object, Session] = {}
        tables: list[tuple[str, Session, StagedTable]] = []

        def publish() -> None:
            for name, session, table in tables:
                session.parameter, session.address = name, self.addresses[name]
                table.swap()
                table.store_style(self.styles[name], monitor)
            for session in sessions.values():
                session.commit()

        with ExitStack() as stack:
            for done, (name, address) in enumerate(self.addresses.items()):
                monitor.writing(done, len(self.addresses))
                target = self._targets[name]
                # Without the server's identifier, only equal settings show that two tables are on one server.
                server = target.database[0] or frozenset(address.connection.items())
                if (account := (server, target.database, self._users[name])) not in sessions:
                    opened = Session(self._connect, address, name, writing=True)
                    sessions[account] = stack.enter_context(closing(opened))
                    if database_of(opened) != target.database:
                        raise opened.failure(tr("its address leads to another server than before the run"))
                session = sessions[account]
                session.parameter, session.address = name, address
                layer = outcome.layer_pointing_to(structures, name) if structures else outcome.layers[name]()
                table = StagedTable(session, address, target, layer, monitor)
                tables.append((name, session, table))
                self.styles[name] = layer_qml(layer)
                self.written[name] = replace(address, schema=target.schema, key=table.key, geometry=table.geometry)
            yield publish if tables else None


def check_write_back(source: Any, connect: Connect) -> None:
    """Refuse a table whose rows cannot be told apart, or that the user may not give the results."""
    if not source.key_field:
        raise OutputError(
            "INPUT: '{table}' has no whole-number primary key, so results cannot be put on the right rows. "
            "Add one, or use assess and its routes output.",
            table=source.address,
        )
    written = [each.name for each in fields.ROUTES if each.name != KEY]
    with closing(Session(connect, source.address, "INPUT", writing=True)) as session:
        check_update(session, source.key_field, written)


def write_back(connect: Connect, source: Any, results: Layer, monitor: Monitor) -> None:
    """Put route results on their own table, in one transaction."""
    renames = renamed_fields(source.field_names, shapefile=False)
    columns = {column.name: column for column in results.columns}
    ids = columns.pop(KEY)
    with closing(Session(connect, source.address, "INPUT", writing=True)) as session:
        update(session, source.key_field, renames, ids, list(columns.values()), monitor)
        session.commit()
    warn_of_renames(renames, monitor)
