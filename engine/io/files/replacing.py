"""The putting in place of a staged file and those beside it, so that it can be undone and a kill does little harm.

A file goes in place in the first of these ways that applies:

- A file that stands alone, such as a report, replaces the earlier one in one rename. So does a style beside a file.
- No system renames several files in one step. So for a format such as Shapefile, the earlier main file is moved out
  first, and the new one is moved in last. No program can open a mixture of the two. A folder goes the same way.
- A file that QGIS has open, or that the system will not move, is overwritten where it is, after a copy is made.

A container that exists is not replaced but changed: see `containers.py`.
"""

from __future__ import annotations

import os
import shutil
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Callable

from .access import give_access
from .containers import ChangedMeanwhileError, is_database
from .places import SHAPEFILE_PARTS, Place, exists
from .scratch import Scratch


class Replacement:
    """A pending replacement of `destination` and its companions by what is in `scratch.new`.

    If QGIS has the destination open, `is_open` says so, and its files are overwritten and never moved.
    """

    def __init__(self, destination: Path, scratch: Scratch, *, is_open: bool) -> None:
        self._destination, self._scratch, self._is_open = destination, scratch, is_open
        self._undo: list[Callable[[], object]] = []  # the functions that reverse the changes so far, oldest first
        self._state: tuple[int, int] | None = None  # the destination's, once all is in place

    def apply(self, *, undoable: bool) -> None:
        """Put the files in place. If this fails, `undo` reverses whatever it has done.

        Args:
            undoable: Whether `undo` may also be called after a success, which takes a spare of the earlier file.

        Raises:
            OSError: If the system refuses, or if another program has made a container at the destination.
        """
        destination, scratch = self._destination, self._scratch
        is_container, is_new = Place(destination).in_container, not exists(destination)
        if is_container and is_database(destination):
            raise ChangedMeanwhileError
        # The main file goes last, so that its other files are there when it appears.
        new = sorted(scratch.new.iterdir(), key=lambda each: (each.name == destination.name, each.name))
        for source in new:
            give_access(source, destination.with_name(source.name))
        has_parts = any(each.is_dir() or (each.suffix != ".qml" and each.name != destination.name) for each in new)
        if has_parts:
            for target in (destination.with_name(each.name) for each in reversed(new)):
                if target.exists():
                    self._moved_aside(target)
        for stale in _companions(destination):
            if stale.is_file() and not (scratch.new / stale.name).exists():
                self._move(stale, (scratch.old if has_parts else scratch.spare) / stale.name)
        for source in new:
            target = destination.with_name(source.name)
            if is_container and is_new and target == destination:
                self._add(source, target)
            elif target.is_file():
                self._replace(source, target, undoable=undoable or source is not new[-1])
            else:
                self._move(source, target)
        self._state = _state_of(destination)

    def undo(self) -> None:
        """Put back the earlier files, or raise `ChangedMeanwhileError` if that would destroy another program's work."""
        if self._state is not None and self._state != _state_of(self._destination):
            raise ChangedMeanwhileError
        while self._undo:
            self._undo.pop()()

    def _move(self, source: Path, target: Path) -> None:
        """Rename a file or folder, and record how to rename it back."""
        os.replace(source, target)
        self._undo.append(partial(os.replace, target, source))

    def _moved_aside(self, target: Path) -> bool:
        """Move an earlier file or folder into `old`, and return False for a file that has to stay where it is."""
        if self._is_open and target.is_file():
            return False
        try:
            self._move(target, self._scratch.old / target.name)
        except PermissionError:  # Windows moves no file that is open, but may let it be written
            if not target.is_file():
                raise
            return False
        return True

    def _add(self, source: Path, target: Path) -> None:
        """Put a new container in place, but never over one that another program has made at this very moment."""
        try:
            if os.name == "nt":
                os.rename(source, target)  # which refuses to replace anything there
            else:
                os.link(source, target)
        except OSError:
            if exists(target):
                raise ChangedMeanwhileError from None
            os.replace(source, target)  # the drive has no hard links
        self._undo.append(target.unlink)

    def _replace(self, source: Path, target: Path, *, undoable: bool) -> None:
        """Replace a file in one step, or else in the best way that the system allows."""
        if not self._is_open:
            spare = self._scratch.spare / target.name
            try:
                if undoable:
                    _duplicate(target, spare)
                os.replace(source, target)
            except PermissionError:
                with suppress(OSError):
                    spare.unlink()  # as a second name, it would be overwritten too
            else:
                self._undo += [partial(os.replace, spare, target)] if undoable else []
                return
        if self._moved_aside(target):
            self._move(source, target)
            return
        target.open("r+b").close()  # if this is refused, there is nothing to undo
        copy = self._scratch.old / target.name
        shutil.copyfile(target, source.with_name(".copy")).replace(copy)  # `old` never holds half a file
        self._undo.append(partial(_pour, copy, target))
        _pour(source, target)


def _state_of(path: Path) -> tuple[int, int]:
    """Return a file's size and the time of its last change, or zeros if there is no file."""
    return (path.stat().st_size, path.stat().st_mtime_ns) if path.exists() else (0, 0)


def _duplicate(file: Path, spare: Path) -> None:
    """Give a file a second name, or copy it where that cannot be done."""
    # On Windows, a second name could not be removed for as long as any program has the file open.
    if os.name != "nt":
        with suppress(OSError):  # FAT and many shared drives have no hard links
            os.link(file, spare)
            return
    shutil.copyfile(file, spare)
    give_access(spare, file)


def _pour(source: Path, target: Path) -> None:
    """Copy one file's bytes into an existing file.

    The target is cut to length only at the end. That keeps its room on the disk, in case it has to be put back.
    """
    with source.open("rb") as contents, target.open("r+b") as file:
        shutil.copyfileobj(contents, file)
        file.truncate()


def _companions(path: Path) -> list[Path]:
    """Return the other files that an earlier dataset of this name may have left, which would corrupt the new one."""
    if path.suffix.lower() == ".shp":
        return [path.with_suffix(suffix) for suffix in SHAPEFILE_PARTS]
    return [path.with_name(path.name + ending) for ending in ("-wal", "-shm", "-journal")]
