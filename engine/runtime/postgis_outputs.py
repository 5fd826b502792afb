"""Writes a run's outputs to PostGIS.

They are checked before any work, and written in one transaction for each database and user.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from typing import Any

from ..interface.declaring import Request
from ..interface.specs import Gives
from ..io.files.layers import Layer
from ..io.postgis.address import Address, is_address, parse
from ..io.postgis.identity import TableId, locate, tables_behind
from ..io.postgis.reading import SIBLING
from ..io.postgis.session import Connect, Session
from ..io.postgis.writing import NAME_BYTES, StagedTable, update
from ..jobs.outcome import Outcome
from ..jobs.writeback import KEY, renamed_fields, warn_of_renames
from ..messages import Monitor, OutputError, tr
from ..presentation.styles import layer_qml

_STRUCTURES = "OUTPUT_STRUCTURES"
_IS_OURS = """SELECT count(*) = 2 FROM pg_attribute
WHERE attrelid = to_regclass(%s) AND attname IN ('struct_id', 'settings')"""


class DatabaseOutputs:
    """The outputs of a run that go to PostGIS tables. Making one checks that each table may be written.

    If no destination is a table, nothing connects, and no database driver need be installed.

    Attributes:
        addresses: The destination of each such output, by the output's name.
        written: The same after `staged`, completed with each table's schema, key and geometry column.
        styles: The QML style of each output that was written.
    """

    def __init__(self, connect: Connect, request: Request[Any], destinations: Mapping[str, object]) -> None:
        self._connect = connect
        self.addresses = {name: parse(str(text), name) for name, text in destinations.items() if is_address(text)}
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
            if target in self._taken:
                raise OutputError(
                    "{name}: the table '{table}' is also {other}, and writing would destroy it. Choose another name.",
                    name=name,
                    table=address,
                    other=self._taken[target],
                )
            if kind not in ("", "r"):
                raise session.failure(tr("it is a view, or some other thing than a plain table"))
            if not session.value("SELECT has_schema_privilege(%s, 'CREATE')", [target.schema]):
                raise session.failure(tr("you may not create tables in its schema"))
            session.run("SELECT postgis_lib_version()")
            self._users[name] = session.value("SELECT current_user")
        self._taken[target], self._targets[name] = name, target

    def _place_structures(self, outcome: Outcome) -> str:
        """Return the address that sections in a database record for their structures, or "" if there is none.

        Sections look for their structures only in their own database. So unless the structures already go to a table,
        they are added as one beside the sections, provided that its name is free or holds earlier structures.
        """
        sections = next((name for name in ("OUTPUT", "OUTPUT_PLAN") if name in self._targets), None)
        if outcome.structures is None or sections is None:
            return ""
        if _STRUCTURES not in self._targets:
            own = self._targets[sections]
            stem = own.table.encode()[: NAME_BYTES - len("_structures")].decode(errors="ignore")
            beside = Address(self.addresses[sections].connection, own.schema, f"{stem}_structures")
            with closing(Session(self._connect, beside, _STRUCTURES, writing=True)) as session:
                target, kind = locate(session, beside)
                if target in self._taken or (kind and not session.value(_IS_OURS, [beside.relation])):
                    return ""
            self._check(_STRUCTURES, beside)
            self.addresses[_STRUCTURES] = beside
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
                if (account := (target.database, self._users[name])) not in sessions:
                    opened = Session(self._connect, address, name, writing=True)
                    sessions[account] = stack.enter_context(closing(opened))
                session = sessions[account]
                session.parameter, session.address = name, address
                layer = outcome.layer_pointing_to(structures, name) if structures else outcome.layers[name]()
                table = StagedTable(session, address, target, layer, monitor)
                tables.append((name, session, table))
                self.styles[name] = layer_qml(layer)
                self.written[name] = replace(address, schema=target.schema, key=table.key, geometry=table.geometry)
            yield publish if tables else None


def check_write_back(source: Any) -> None:
    """Refuse a table whose rows cannot be told apart."""
    if not source.key_field:
        raise OutputError(
            "INPUT: '{table}' has no whole-number primary key, so results cannot be put on the right rows. "
            "Add one, or use assess and its routes output.",
            table=source.address,
        )


def write_back(connect: Connect, source: Any, results: Layer, monitor: Monitor) -> None:
    """Put route results on their own table, in one transaction."""
    renames = renamed_fields(source.field_names, shapefile=False)
    columns = {column.name: column for column in results.columns}
    ids = columns.pop(KEY)
    with closing(Session(connect, source.address, "INPUT", writing=True)) as session:
        update(session, source.key_field, renames, ids, list(columns.values()), monitor)
        session.commit()
    warn_of_renames(renames, monitor)
