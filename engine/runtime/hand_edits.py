"""Tells which tables of a package were edited after the run that wrote it, so that the next run destroys no edit.

A GeoPackage records when each table last changed, in `gpkg_contents.last_change`. GDAL, and so QGIS, keeps that time up
to date. A run adds three triggers to each table that do the same for any other program. The triggers' names end in the
table's *seal*, which is a hash of that time and of the table's fields. A table counts as edited once its seal is
another. Neither sealing nor checking reads a table's rows, so both take the same few milliseconds at any size.

The soundings are the exception, since the user is meant to type into them. Their seal is a hash of all their other
cells, so that a measurement can be told from any other edit.

Release 0.2.0 sealed nothing. It wrote the table `settings` last, so any table that changed after that one was edited.
"""

from __future__ import annotations

import sqlite3
import zlib
from collections.abc import Collection, Sequence
from contextlib import closing
from pathlib import Path

from ..io.files.containers import ask, connect, copy_database, results_in, when_free
from ..io.files.geopackage import changing
from ..io.files.places import free_name
from ..io.files.staging import Staging
from ..io.values.text import quoted
from ..messages import Monitor, listing

SOUNDINGS = "soundings"
# The packages whose edits the user has just agreed to lose. The study panel lists one for the length of a run.
given_up: set[Path] = set()
_PATIENCE = 1.0  # seconds to wait for a lock, which is short since the panels ask from the window's own thread
_EVENTS = ("insert", "update", "delete")
_TRIGGER = """CREATE TRIGGER {name} AFTER {event} ON {table} BEGIN
    UPDATE gpkg_contents SET last_change = strftime('%Y-%m-%dT%H:%M:%fZ', 'now') WHERE table_name = '{table}'; END"""
_POINT_BYTES = 16  # A point ends in its x and y. The header before them depends on the program that stored it.


def seal(path: Path, tables: Collection[str]) -> None:
    """Record the state of these tables of a staged package, which a run has just written. The names are Keraunic's."""
    with changing(path) as database:
        for table in tables:
            mark = _seal_of(database, table)
            for event in _EVENTS:
                database.execute(_TRIGGER.format(name=f"keraunic_{event}_{table}_{mark}", event=event, table=table))


def edited_in(path: Path, tables: Sequence[str], *, with_measurements: bool = True) -> list[str]:
    """Return those of a package's tables that were edited since a run wrote them, in the order of `tables`.

    Args:
        path: The package. If there is no such file, nothing was edited.
        tables: The tables that a run may write. Those that the file lacks, or that are no results, are passed over.
        with_measurements: Whether a measurement that was typed into the soundings counts as an edit.

    Raises:
        sqlite3.Error: The file is damaged, or stays locked.
    """
    changed = dict(ask(path, "SELECT table_name, julianday(last_change) FROM gpkg_contents", _PATIENCE))
    results = results_in(path)
    present = [table for table in tables if table in results and table in changed]
    if not present:
        return []
    triggers = ask(path, "SELECT tbl_name, name FROM sqlite_master WHERE type='trigger' AND name GLOB 'keraunic_*'")
    seals = {table: name.rpartition("_")[2] for table, name in triggers}
    with closing(connect(path)) as database:
        now = when_free(lambda: {table: _seal_of(database, table) for table in present if table in seals})
    written = changed.get("settings") or float("inf")
    edited = {table for table in now if now[table] != seals[table]}
    edited |= {table for table in present if table not in seals and (changed[table] or 0) > written}
    if with_measurements and has_measurements(path):
        edited.add(SOUNDINGS)
    return [table for table in present if table in edited]


def has_measurements(path: Path) -> bool:
    """Return whether a value was typed in at any of the places that a package's soundings propose."""
    return bool(ask(path, "SELECT 1 FROM soundings WHERE rank IS NOT NULL AND measured IS NOT NULL"))


def _seal_of(database: sqlite3.Connection, table: str) -> str:
    """Return the seal that a table would get now, as 8 hexadecimal digits."""
    fields = [name for (name,) in database.execute("SELECT name FROM pragma_table_info(?)", [table])]
    if table == SOUNDINGS:
        rows = [dict(zip(fields, row)) for row in database.execute(f"SELECT * FROM {quoted(table)} ORDER BY 1")]  # nosec B608
        typed_out = [row if row.get("rank") is None else {**row, "measured": None} for row in rows]
        state = [
            [each[-_POINT_BYTES:] if isinstance(each, bytes) else each for each in row.values()] for row in typed_out
        ]
    else:
        state = database.execute("SELECT last_change FROM gpkg_contents WHERE table_name=?", [table]).fetchall()
    return f"{zlib.crc32(ascii([fields, state]).encode()):08x}"


def edited_copy(package: Path) -> Path:
    """Return where the next run will keep a package that was edited, such as north_edited.gpkg. Nothing is there."""
    return free_name(package.with_name(f"{package.stem}_edited{package.suffix}"))


def keep_edited(
    staging: Staging, name: str, staged: Path, package: Path, tables: Sequence[str], monitor: Monitor
) -> None:
    """If a package that is about to be replaced was edited, add a whole copy of it to the run's files, and warn.

    Args:
        staging: The run's files, which are put in place together or not at all.
        name: The package's output.
        staged: The run's working copy of the package, into which nothing has been written yet.
        package: The package itself, beside which the edited copy goes.
        tables: The tables that the run replaces.
        monitor: Takes the warning.
    """
    if package.resolve() in given_up or not (edited := edited_in(staged, tables)):
        return
    copy = edited_copy(package)
    with staging.file(name, copy) as path:
        monitor.wait_for(lambda: copy_database(staged, path))
    monitor.warn(
        "The earlier results were edited by hand, in {tables}. They are kept as '{path}'. The new results do not have "
        "those edits.",
        tables=listing(edited),
        path=copy,
    )
