"""The hidden folders in which outputs are prepared, and the clearing of those that a killed run left.

A run holds a lock in its folder, which the system lets go of however the run ends. It is SQLite's, since that works
on every system, and between the threads of one QGIS too.
"""

from __future__ import annotations

import platform
import re
import shutil
import sqlite3
import tempfile
import time
import zlib
from contextlib import closing, suppress
from pathlib import Path

_PREFIX = ".keraunic-"
_NAME = re.compile(re.escape(_PREFIX) + r"[a-z0-9_]{8}")
_LOCK = f"lock-{zlib.crc32(platform.node().encode()):08x}"  # a shared drive may not pass on another computer's lock
_ABANDONED_AFTER = 7 * 24 * 3600  # seconds without a change, where no lock can tell


class Scratch:
    """A folder with `new` for what is written, and `old` for what that replaces."""

    def __init__(self, parent: Path) -> None:
        clear_abandoned(parent)
        self.folder = Path(tempfile.mkdtemp(prefix=_PREFIX, dir=parent))
        self.new, self.old = self.folder / "new", self.folder / "old"
        self.new.mkdir()
        self.old.mkdir()
        self._lock = sqlite3.connect(self.folder / _LOCK, isolation_level=None)
        with suppress(sqlite3.Error):  # a drive without locks is still written to
            self._lock.executescript(
                "PRAGMA locking_mode=EXCLUSIVE; PRAGMA journal_mode=OFF; PRAGMA synchronous=OFF; PRAGMA user_version=1"
            )

    def close(self, *, keep: bool = False) -> None:
        """Remove the folder."""
        self._lock.close()
        if not keep:
            shutil.rmtree(self.folder, ignore_errors=True)


def clear_abandoned(parent: Path) -> None:
    """Remove the folders of runs that are over."""
    for folder in parent.glob(_PREFIX + "*"):
        with suppress(OSError, sqlite3.Error):
            if _NAME.fullmatch(folder.name) and not folder.is_symlink() and _is_abandoned(folder):
                shutil.rmtree(folder)


def _is_abandoned(folder: Path) -> bool:
    """Raises if the folder is locked."""
    if not (folder / "new").is_dir() or any(folder.glob("old/*")) or any(folder.glob("old-*")):
        return False  # not ours, or it may hold the only copy of an earlier result
    if (folder / _LOCK).is_file():
        with closing(sqlite3.connect(folder / _LOCK, timeout=0)) as lock:
            if lock.execute("PRAGMA user_version").fetchone()[0]:
                return True
    last_change = max(each.lstat().st_mtime for each in (folder, *folder.rglob("*")))
    return time.time() - last_change > _ABANDONED_AFTER
