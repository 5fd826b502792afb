"""The hidden folders in which outputs are prepared, through which runs also take turns at a destination.

`staging.py` makes one such folder beside each destination, so that a finished file can be put in place by renaming it.
A run holds a lock in its folder, which the system releases however the run ends. Another run can therefore tell an
abandoned folder from one in use. The lock is that of a small SQLite file, since this works on every system, and also
between the threads of one QGIS.

A run *claims* a destination by leaving a mark in its folder. A claim counts only while that folder's lock is held, so a
run that is killed blocks nobody.
"""

from __future__ import annotations

import atexit
import os
import platform
import re
import shutil
import sqlite3
import stat
import threading
import time
import uuid
import zlib
from collections.abc import Collection
from contextlib import closing, suppress
from pathlib import Path

from .containers import is_locked
from .places import Place, exists

_PREFIX = ".keraunic-"
_TRIAL = ".trial"  # the end of the names that `try_writing` uses for a moment
_NAME = re.compile(re.escape(_PREFIX) + r"[a-z0-9_]{8}")
# The lock file is named for this computer, because a shared drive may not pass on another computer's lock.
_LOCK = f"lock-{zlib.crc32(platform.node().encode()):08x}"
_ABANDONED_AFTER = 7 * 24 * 3600  # seconds without a change after which a folder goes, where no lock can tell
_PAUSES = [0.02 * 1.5**n for n in range(24)]  # seconds between the attempts to remove a busy folder: 11 minutes in all


class Scratch:
    """A new hidden folder in `parent`. Making one also clears the abandoned folders beside it.

    Attributes:
        new: The subfolder for what is written.
        old: The subfolder for earlier results that would be lost without it. No later run clears it.
        spare: The subfolder for earlier results that are only kept for an undo, while a whole file is in their place.
    """

    def __init__(self, parent: Path) -> None:
        clear_abandoned(parent)
        # `tempfile.mkdtemp` would not do. On Windows it tries for ever where writing is denied, and it admits only the
        # owner, which the files keep when they are moved out.
        self.folder = parent / _random_name()
        self.folder.mkdir()
        self.new, self.old, self.spare = self.folder / "new", self.folder / "old", self.folder / "spare"
        try:
            for each in (self.new, self.old, self.spare):
                each.mkdir()
            self._lock = sqlite3.connect(self.folder / _LOCK, isolation_level=None)
        except BaseException:
            _remove(self.folder)
            raise
        with suppress(sqlite3.Error):  # a drive without locks is still written to
            # In exclusive mode, SQLite keeps the lock of its first write until the connection closes. That write sets
            # `user_version`, which later shows that the lock was really taken.
            self._lock.executescript(
                "PRAGMA locking_mode=EXCLUSIVE; PRAGMA journal_mode=OFF; PRAGMA synchronous=OFF; PRAGMA user_version=1"
            )

    def claim(self, file: Path) -> None:
        """Mark a file beside this folder as one that this run is about to write."""
        (self.folder / _mark(file)).touch()

    def give_way(self, file: Path) -> None:
        """Take back a claim, if there is one."""
        (self.folder / _mark(file)).unlink(missing_ok=True)

    def close(self, *, keep: bool = False) -> None:
        """Release the lock and the claim, and remove the folder. With `keep`, it stays, with every earlier result."""
        if keep:
            with suppress(OSError):
                for each in list(self.spare.iterdir()):
                    each.replace(self.old / each.name)
        self._lock.close()
        if not keep and not _remove(self.folder):
            # Windows removes no file that is open, as it is while a cancelled flush still waits for the disk. Python
            # lets such work end before it calls the functions of `atexit`.
            atexit.register(_remove, self.folder)
            threading.Thread(target=_remove_when_free, args=[self.folder], daemon=True).start()


def try_writing(file: Path) -> None:
    """Raise OSError unless the folders and the file that a destination needs can be made. Nothing is left behind.

    Only a trial can tell. On Windows, neither `os.access` nor a folder's read-only attribute says what is allowed, and
    making a file is another right than making a folder.
    """
    folder = next((each for each in file.parents if exists(each)), file.parent)
    trial = folder / (_random_name() + _TRIAL)
    trial.mkdir()
    trial.rmdir()
    if folder == file.parent:
        trial = folder / (_random_name() + _TRIAL)
        trial.touch(exist_ok=False)
        trial.unlink()


def is_claimed(file: Path, ours: Collection[Scratch] = ()) -> bool:
    """Return whether a run that is still going claims this file, in any hidden folder but `ours`."""
    for folder in set(_folders_in(file.parent)) - {each.folder for each in ours}:
        try:
            if exists(folder / _mark(file)):
                for lock in folder.glob("lock-*"):
                    _was_taken(lock)
        except (OSError, sqlite3.Error) as error:
            if is_locked(error):
                return True
    return False


def clear_abandoned(parent: Path) -> None:
    """Remove the hidden folders in `parent` that belong to runs that are over. A folder in any doubt stays."""
    for folder in _folders_in(parent):
        with suppress(OSError, sqlite3.Error):
            if _is_abandoned(folder):
                _remove(folder)
    for trial in parent.glob(f"{_PREFIX}*{_TRIAL}"):
        with suppress(OSError):
            if time.time() - trial.lstat().st_mtime > _ABANDONED_AFTER:
                (trial.rmdir if trial.is_dir() else trial.unlink)()


def _random_name() -> str:
    return _PREFIX + uuid.uuid4().hex[:8]


def _folders_in(parent: Path) -> list[Path]:
    """Return the hidden folders of all runs in `parent`."""
    return [each for each in parent.glob(_PREFIX + "*") if _NAME.fullmatch(each.name) and not os.path.islink(each)]


def _mark(file: Path) -> str:
    """Return the name of the mark that claims a file. Other files than containers share companions by their stem."""
    name = file.name if Place(file).in_container else file.stem + ".*"
    return f"claim-{zlib.crc32(os.fsencode(name.lower())):08x}"


def _was_taken(lock: Path) -> bool:
    """Return whether a lock was ever taken. If a run holds it now, this raises SQLite's error for a locked file."""
    with closing(sqlite3.connect(lock, timeout=0)) as database:
        return bool(database.execute("PRAGMA user_version").fetchone()[0])


def _is_abandoned(folder: Path) -> bool:
    """Return whether a folder's run is over, and the folder may go. If a run holds its lock, this raises.

    A folder is abandoned if this computer's lock was taken and is free again. Without such a lock, it is abandoned once
    nothing in it has changed for a week.
    """
    # The lock is looked at first, because until it is free, the run may still put an earlier result into `old`.
    is_over = (folder / _LOCK).is_file() and _was_taken(folder / _LOCK)
    if any(folder.glob("old/*")) or any(folder.glob("old-*")):
        return False  # it may hold the only copy of an earlier result
    if is_over:
        return True
    if not (folder / "new").is_dir() and not any(folder.glob("lock-*")):
        return False  # not ours
    last_change = max(each.lstat().st_mtime for each in (folder, *folder.rglob("*")))
    return time.time() - last_change > _ABANDONED_AFTER


def _remove(folder: Path) -> bool:
    """Remove as much of a hidden folder as can be removed, and return whether it is gone.

    The lock file stays for as long as a subfolder does, so that a later run knows what is left for abandoned.
    """
    with suppress(OSError):
        if os.name == "nt":  # Windows removes nothing that has the read-only attribute
            for each in folder.rglob("*"):
                each.chmod(stat.S_IWRITE)
    with suppress(OSError):
        for each in list(filter(Path.is_dir, folder.iterdir())):
            shutil.rmtree(each, ignore_errors=True)
        if not any(map(Path.is_dir, folder.iterdir())):
            shutil.rmtree(folder, ignore_errors=True)
    return not os.path.lexists(folder)


def _remove_when_free(folder: Path) -> None:
    """Try again and again, at growing intervals, to remove a folder in which a file is still open."""
    for pause in _PAUSES:
        time.sleep(pause)
        if _remove(folder):
            return
