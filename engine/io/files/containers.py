"""A GeoPackage or SQLite file that exists already: what it holds, and how it is changed without being moved.

Such a *container* may hold the user's other tables, and may be open in QGIS. So a run writes its tables into a copy,
and SQLite's backup then puts the copy's pages into the file in one transaction. The file is never half changed, and a
program that has it open sees the change. `staging.py` does this through a `Revision`.
"""

from __future__ import annotations

import sqlite3
import time
from collections.abc import Collection
from contextlib import closing
from pathlib import Path
from typing import Any, Callable, TypeVar

from ...messages import tr

T = TypeVar("T")
PATIENCE = 60.0  # seconds to wait for a lock once the work is done, when giving up would waste it
_MOMENT = 0.1  # seconds that SQLite itself waits for a lock, between two looks for a cancel
_BUSY = (5, 6)  # SQLite's codes for a file and a table that are locked
_PAGES_IN_A_BATCH = 4096  # database pages that are copied between two looks for a cancel
_NOT_LAYERS = ("layer_styles",)


class ChangedMeanwhileError(OSError):
    """Another program has saved to a file, and to go on would destroy what it saved."""

    def __str__(self) -> str:
        return tr("another program changed it meanwhile")


def connect(path: Path) -> sqlite3.Connection:
    """Open a container that others may be using. Call its statements through `when_free`."""
    return sqlite3.connect(path, timeout=_MOMENT, isolation_level=None)


def is_locked(error: object) -> bool:
    """Return whether an error is SQLite's for a file on which another connection holds a lock."""
    return isinstance(error, sqlite3.OperationalError) and "locked" in str(error)


def when_free(action: Callable[[], T], check: Callable[[], None] = lambda: None, seconds: float | None = None) -> T:
    """Return the result of `action`, trying it again for as long as it finds its file locked.

    `check` is called between two attempts, and may raise to cancel. After `seconds`, or else `PATIENCE`, SQLite's error
    is raised.
    """
    end = time.monotonic() + (PATIENCE if seconds is None else seconds)
    while True:
        try:
            return action()
        except sqlite3.OperationalError as error:
            if not is_locked(error) or time.monotonic() > end:
                raise
        check()
        time.sleep(_MOMENT / 10)


def ask(path: Path, query: str, seconds: float | None = None) -> list[tuple[Any, ...]]:
    """Return a query's rows, or no rows if the file is missing, is no database, or lacks the table.

    A lock is awaited as in `when_free`.
    """
    if not path.is_file():
        return []
    try:
        with closing(connect(path)) as database:
            return when_free(lambda: database.execute(query).fetchall(), seconds=seconds)
    except sqlite3.DatabaseError as error:
        if "no such " in str(error) or "not a database" in str(error):
            return []
        raise


def is_database(path: Path) -> bool:
    """Return whether there is a file that SQLite can open. An empty file is a database without tables."""
    return bool(ask(path, "SELECT count(*) FROM sqlite_master"))


def tables_in(path: Path) -> set[str]:
    """Return the names of all tables and views in a container, in lower case."""
    return {name.lower() for (name,) in ask(path, "SELECT name FROM sqlite_master WHERE type IN ('table', 'view')")}


def layers_in(path: Path) -> dict[str, str]:
    """Return the kind of each layer in a container, such as `features` or `tiles`, by its name in lower case."""
    # A GeoPackage lists its layers in one table, and a plain SQLite or SpatiaLite file in another.
    listed = ask(path, "SELECT table_name, data_type FROM gpkg_contents")
    listed = listed or ask(path, "SELECT f_table_name, 'features' FROM geometry_columns")
    return {name.lower(): kind for name, kind in listed if name not in _NOT_LAYERS}


def results_in(path: Path) -> set[str]:
    """Return the names, in lower case, of the tables that an earlier run wrote. They have a style named Keraunic."""
    styled = ask(path, "SELECT f_table_name FROM layer_styles WHERE styleName='Keraunic'")
    return {name.lower() for (name,) in styled}


def copy_database(source: Path, target: Path) -> None:
    """Copy a container that may be open elsewhere, with all that has been saved to it, into one file at `target`."""
    with closing(connect(source)) as original, closing(sqlite3.connect(target, isolation_level=None)) as copy:
        when_free(lambda: _back_up(original, copy, -1, lambda: None))
        copy.execute("PRAGMA journal_mode=DELETE")


class Revision:
    """A pending change to a container: a copy to write into, and the means to apply it and to undo it.

    The revision keeps a connection to the file until `close`. Through that it notices if another program saves to the
    file meanwhile, and it then neither applies nor undoes anything.
    """

    def __init__(self, file: Path, copy: Path, spare: Path, check: Callable[[], None]) -> None:
        """Copy `file` to the path `copy`, unless it has no tables: GDAL would not add any to such a file.

        Args:
            file: The container.
            copy: Where the run writes its tables.
            spare: Where the file's earlier contents are kept for an undo.
            check: Is called while a lock is awaited, and between two batches of pages whenever the file is copied or
                the copy is applied. It may raise to cancel, and the file is then unchanged.
        """
        self._path, self._copy, self._spare, self._check = file, copy, spare, check
        self._can_undo = False
        self._file = connect(file)
        try:
            self._version = when_free(lambda: self._save_as(copy), check)
            self._layers = set(layers_in(copy)) or tables_in(copy)
            if not self._layers:
                copy.unlink()
        except BaseException:
            self.close()
            raise

    def may_drop(self, tables: Collection[str]) -> None:
        """Allow the copy to lack these tables, whose names are in lower case."""
        self._layers -= set(tables)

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
            when_free(lambda: self._save_as(self._spare), self._check)
        when_free(lambda: self._load(self._copy, self._check), self._check)
        self._can_undo = undoable

    def undo(self) -> None:
        """Put back what the file held before an `apply` that was undoable. This cannot be cancelled.

        Raises:
            ChangedMeanwhileError: If another program has saved to the file since.
        """
        if self._can_undo:
            when_free(lambda: self._load(self._spare, lambda: None))

    def close(self) -> None:
        """Close the connection to the file."""
        self._file.close()

    def _save_as(self, path: Path) -> int:
        """Copy the file's contents to a new database at `path`, and return the version that was copied."""
        with self._file, closing(sqlite3.connect(path, isolation_level=None)) as copy:
            self._file.execute("BEGIN")  # so that the version and all batches are of one moment
            version = _version_of(self._file)
            copy.execute("PRAGMA synchronous=OFF")
            _back_up(self._file, copy, _PAGES_IN_A_BATCH, self._check)
            copy.execute("PRAGMA journal_mode=DELETE")  # the copy must be one file, even if the original has a WAL
        return version

    def _load(self, path: Path, check: Callable[[], None]) -> None:
        """Replace the file's contents with those of the database at `path`, unless another program has changed them.

        A backup cannot run inside a transaction, and nobody may save between the comparison and the backup's own lock.
        Each of SQLite's two kinds of journal needs its own way to make sure of that.
        """
        with closing(sqlite3.connect(path)) as copy, closing(connect(self._path)) as witness:
            seen = _version_of(witness)
            with self._file:
                self._file.execute("BEGIN EXCLUSIVE")
                if _version_of(self._file) != self._version:
                    raise ChangedMeanwhileError
                has_wal = self._file.execute("PRAGMA journal_mode").fetchone()[0] == "wal"
                if not has_wal:  # In exclusive mode, the lock outlasts this transaction.
                    self._file.execute("PRAGMA locking_mode=EXCLUSIVE")
            self._file.execute("PRAGMA locking_mode=NORMAL")  # The next use, which is the backup, lets it go.

            def compare_and_check() -> None:
                # With a WAL, the lock cannot be kept, but another connection can look while the backup holds its own.
                if has_wal and _version_of(witness) != seen:
                    raise ChangedMeanwhileError
                check()

            # At least two batches are needed for a look between them.
            pages = copy.execute("PRAGMA page_count").fetchone()[0]
            _back_up(copy, self._file, max(min(pages - 1, _PAGES_IN_A_BATCH), 1), compare_and_check)


def _version_of(database: sqlite3.Connection) -> int:
    """Return a number that changes whenever another connection commits to the file."""
    return int(database.execute("PRAGMA data_version").fetchone()[0])


def _back_up(source: sqlite3.Connection, target: sqlite3.Connection, pages: int, check: Callable[[], None]) -> None:
    """Replace one database's contents with another's in one transaction, calling `check` between batches of `pages`."""

    def after_batch(status: int, pages_left: int, _: int) -> None:
        if status in _BUSY:  # Python would try again for ever
            raise sqlite3.OperationalError("database is locked")
        if pages_left:  # the last batch commits, so after it a cancel comes too late
            check()

    source.backup(target, pages=pages, progress=after_batch)
