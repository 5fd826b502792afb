"""The hidden folders in which outputs are prepared, and the clearing of those that a killed run left.

`staging.py` makes one such folder beside each destination, so that a finished file can be put in place by renaming it.
A run holds a lock in its folder, which the system releases however the run ends. A later run can therefore tell an
abandoned folder from one in use. The lock is that of a small SQLite file, since this works on every system, and also
between the threads of one QGIS.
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
# The lock file is named for this computer, because a shared drive may not pass on another computer's lock.
_LOCK = f"lock-{zlib.crc32(platform.node().encode()):08x}"
_ABANDONED_AFTER = 7 * 24 * 3600  # seconds without a change after which a folder goes, where no lock can tell


class Scratch:
    """A new hidden folder in `parent`, with the folders `new` for what is written and `old` for what that replaces.

    Making one also clears the abandoned folders beside it.
    """

    def __init__(self, parent: Path) -> None:
        clear_abandoned(parent)
        self.folder = Path(tempfile.mkdtemp(prefix=_PREFIX, dir=parent))
        self.new, self.old = self.folder / "new", self.folder / "old"
        self.new.mkdir()
        self.old.mkdir()
        self._lock = sqlite3.connect(self.folder / _LOCK, isolation_level=None)
        with suppress(sqlite3.Error):  # a drive without locks is still written to
            # In exclusive mode, SQLite keeps the lock of its first write until the connection closes. That write sets
            # `user_version`, which later shows that the lock was really taken.
            self._lock.executescript(
                "PRAGMA locking_mode=EXCLUSIVE; PRAGMA journal_mode=OFF; PRAGMA synchronous=OFF; PRAGMA user_version=1"
            )

    def close(self, *, keep: bool = False) -> None:
        """Release the lock, and remove the folder unless `keep` is set."""
        self._lock.close()
        if not keep:
            shutil.rmtree(self.folder, ignore_errors=True)


def clear_abandoned(parent: Path) -> None:
    """Remove the hidden folders in `parent` that belong to runs that are over. A folder in any doubt stays."""
    for folder in parent.glob(_PREFIX + "*"):
        with suppress(OSError, sqlite3.Error):
            if _NAME.fullmatch(folder.name) and not folder.is_symlink() and _is_abandoned(folder):
                shutil.rmtree(folder)


def _is_abandoned(folder: Path) -> bool:
    """Return whether a folder's run is over, and the folder may go. If a run holds its lock, this raises.

    A folder is abandoned if this computer's lock was taken and is free again. Without such a lock, it is abandoned once
    nothing in it has changed for a week.
    """
    if not (folder / "new").is_dir() or any(folder.glob("old/*")) or any(folder.glob("old-*")):
        return False  # not ours, or it may hold the only copy of an earlier result
    if (folder / _LOCK).is_file():
        with closing(sqlite3.connect(folder / _LOCK, timeout=0)) as lock:
            if lock.execute("PRAGMA user_version").fetchone()[0]:
                return True
    last_change = max(each.lstat().st_mtime for each in (folder, *folder.rglob("*")))
    return time.time() - last_change > _ABANDONED_AFTER
