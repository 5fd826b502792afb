"""A GeoPackage or SQLite file that exists already: what it holds, and changing it without moving it.

Tables are written into a copy, and SQLite's backup then puts the copy's pages into the file in one transaction. So
the file is never half changed, and a program that has it open sees the change.
"""

from __future__ import annotations

import sqlite3
from contextlib import closing
from pathlib import Path
from typing import Callable

from ...messages import tr

_BUSY = (5, 6)  # SQLite's codes for a file and a table that are locked
_PATIENCE = 2.0  # seconds, which SQLite may wait several times
_PAGES_IN_A_STEP = 4096
_NOT_LAYERS = ("layer_styles",)


def _ask(path: Path, query: str) -> list[tuple[str, ...]]:
    """No rows if the file is no database, or lacks the table."""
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
    """Every table and view, in lower case."""
    return {name.lower() for (name,) in _ask(path, "SELECT name FROM sqlite_master WHERE type IN ('table', 'view')")}


def layers_in(path: Path) -> dict[str, str]:
    """The kind of each layer, such as `features` or `tiles`, by its name in lower case."""
    listed = _ask(path, "SELECT table_name, data_type FROM gpkg_contents")
    listed = listed or _ask(path, "SELECT f_table_name, 'features' FROM geometry_columns")
    return {name.lower(): kind for name, kind in listed if name not in _NOT_LAYERS}


def results_in(path: Path) -> set[str]:
    """The tables that an earlier run wrote, which their style gives away."""
    styled = _ask(path, "SELECT f_table_name FROM layer_styles WHERE styleName='Keraunic'")
    return {name.lower() for (name,) in styled}


class Revision:
    """A copy of a database to write into, and the way back."""

    def __init__(self, file: Path, copy: Path, check: Callable[[], None]) -> None:
        """`check` may raise between two steps of copying, which then changes nothing."""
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
        """Put the copy's contents into the file. A failure changes nothing."""
        if not self._layers <= tables_in(self._copy):
            raise OSError(tr("its other tables would be lost"))
        if undoable:
            self._save_as(self._before)
        if self._data_version() != self._version:
            raise OSError(tr("another program changed it meanwhile"))
        self._load(self._copy, self._check)

    def undo(self) -> None:
        """Put back what the file held."""
        self._load(self._before, lambda: None)

    def close(self) -> None:
        """Let go of the file."""
        self._file.close()

    def _data_version(self) -> int:
        return int(self._file.execute("PRAGMA data_version").fetchone()[0])

    def _save_as(self, path: Path) -> None:
        with closing(sqlite3.connect(path, isolation_level=None)) as copy:
            copy.execute("PRAGMA synchronous=OFF")
            _back_up(self._file, copy, self._check)
            copy.execute("PRAGMA journal_mode=DELETE")

    def _load(self, path: Path, check: Callable[[], None]) -> None:
        with closing(sqlite3.connect(path)) as copy:
            _back_up(copy, self._file, check)


def _back_up(source: sqlite3.Connection, target: sqlite3.Connection, check: Callable[[], None]) -> None:
    def after_step(status: int, pages_left: int, _: int) -> None:
        if status in _BUSY:  # Python would try again for ever
            raise sqlite3.OperationalError("database is locked")
        if pages_left:  # the last step commits
            check()

    source.backup(target, pages=_PAGES_IN_A_STEP, progress=after_step)
