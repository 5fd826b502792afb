"""A GeoPackage or SQLite file that exists already: what it holds, and how it is changed without being moved.

Such a *container* may hold the user's other tables, and may be open in QGIS. So a run writes its tables into a copy,
and SQLite's backup then puts the copy's pages into the file in one transaction. The file is never half changed, and a
program that has it open sees the change. `staging.py` does this through a `Revision`.
"""

from __future__ import annotations

import sqlite3
from contextlib import closing
from pathlib import Path
from typing import Callable

from ...messages import tr

_BUSY = (5, 6)  # SQLite's codes for a file and a table that are locked
_PATIENCE = 2.0  # seconds that SQLite waits for a lock, which it may do several times
_PAGES_IN_A_BATCH = 4096  # database pages that are copied between two looks for a cancel
_NOT_LAYERS = ("layer_styles",)


def _ask(path: Path, query: str) -> list[tuple[str, ...]]:
    """Return a query's rows, or no rows if the file is missing, is no database, or lacks the table."""
    if not path.is_file():
        return []
    try:
        with closing(sqlite3.connect(path, timeout=_PATIENCE)) as database:
            return database.execute(query).fetchall()
    except sqlite3.DatabaseError as error:
        if "no such " in str(error) or "not a database" in str(error):
            return []
        raise


def tables_in(path: Path) -> set[str]:
    """Return the names of all tables and views in a container, in lower case."""
    return {name.lower() for (name,) in _ask(path, "SELECT name FROM sqlite_master WHERE type IN ('table', 'view')")}


def layers_in(path: Path) -> dict[str, str]:
    """Return the kind of each layer in a container, such as `features` or `tiles`, by its name in lower case."""
    # A GeoPackage lists its layers in one table, and a plain SQLite or SpatiaLite file in another.
    listed = _ask(path, "SELECT table_name, data_type FROM gpkg_contents")
    listed = listed or _ask(path, "SELECT f_table_name, 'features' FROM geometry_columns")
    return {name.lower(): kind for name, kind in listed if name not in _NOT_LAYERS}


def results_in(path: Path) -> set[str]:
    """Return the names, in lower case, of the tables that an earlier run wrote. They have a style named Keraunic."""
    styled = _ask(path, "SELECT f_table_name FROM layer_styles WHERE styleName='Keraunic'")
    return {name.lower() for (name,) in styled}


class Revision:
    """A pending change to a container: a copy to write into, and the means to apply it and to undo it.

    The revision keeps a connection to the file until `close`. Through that it notices if another program saves to the
    file meanwhile.
    """

    def __init__(self, file: Path, copy: Path, check: Callable[[], None]) -> None:
        """Copy `file` to the path `copy`.

        `check` is called between two batches of pages whenever the file is copied or the copy is applied. It may raise
        to cancel, and the file is then unchanged.
        """
        self._check = check
        self._copy, self._before = copy, copy.parent.with_name("before")
        self._layers = set(layers_in(file)) or tables_in(file)
        self._file = sqlite3.connect(file, timeout=_PATIENCE, isolation_level=None)
        try:
            self._version = self._data_version()
            self._save_as(copy)
        except BaseException:
            self.close()
            raise

    def apply(self, *, undoable: bool) -> None:
        """Put the copy's contents into the file. A failure changes nothing.

        Args:
            undoable: Whether to save the file's contents first, so that `undo` can put them back. That takes room for
                one more copy.

        Raises:
            OSError: If the copy has lost any of the file's layers, or if another program has changed the file.
        """
        if not self._layers <= tables_in(self._copy):
            raise OSError(tr("its other tables would be lost"))
        if undoable:
            self._save_as(self._before)
        if self._data_version() != self._version:
            raise OSError(tr("another program changed it meanwhile"))
        self._load(self._copy, self._check)

    def undo(self) -> None:
        """Put back what the file held before an `apply` that was undoable. This cannot be cancelled."""
        self._load(self._before, lambda: None)

    def close(self) -> None:
        """Close the connection to the file."""
        self._file.close()

    def _data_version(self) -> int:
        """Return a number that changes whenever another connection commits to the file."""
        return int(self._file.execute("PRAGMA data_version").fetchone()[0])

    def _save_as(self, path: Path) -> None:
        """Copy the file's contents to a new database at `path`."""
        with closing(sqlite3.connect(path, isolation_level=None)) as copy:
            copy.execute("PRAGMA synchronous=OFF")
            _back_up(self._file, copy, self._check)
            copy.execute("PRAGMA journal_mode=DELETE")  # the copy must be one file, even if the original has a WAL

    def _load(self, path: Path, check: Callable[[], None]) -> None:
        """Replace the file's contents with those of the database at `path`."""
        with closing(sqlite3.connect(path)) as copy:
            _back_up(copy, self._file, check)


def _back_up(source: sqlite3.Connection, target: sqlite3.Connection, check: Callable[[], None]) -> None:
    """Replace one database's contents with another's in one transaction, calling `check` between batches of pages."""

    def after_batch(status: int, pages_left: int, _: int) -> None:
        if status in _BUSY:  # Python would try again for ever
            raise sqlite3.OperationalError("database is locked")
        if pages_left:  # the last batch commits, so after it a cancel comes too late
            check()

    source.backup(target, pages=_PAGES_IN_A_BATCH, progress=after_batch)
