"""Outputs appear whole or not at all: they are written beside their destination, then put in place together."""

from __future__ import annotations

import errno
import os
import shutil
import sqlite3
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Callable

from ...messages import Monitor, OutputError, tr
from .containers import Revision, tables_in
from .places import SHAPEFILE_PARTS, Place
from .scratch import Scratch

Undo = list[Callable[[], object]]


def write_failure(name: str, path: object, cause: object) -> OutputError:
    """The error for a write that went wrong."""
    return OutputError(
        "{name}: '{path}' could not be written ({cause}). Check that the disk has room and that no other program "
        "has the file open, or try a GeoPackage. No result was kept.",
        name=name,
        path=path,
        cause=cause,
    )


def check_count(stored: int, wanted: int) -> None:
    """Raise OSError if a file lacks rows. A format may store more: DXF has an entity for each part."""
    if stored < wanted:
        raise OSError(
            tr(
                "this format left rows out, and has {stored:,} of {wanted:,}; a GeoPackage holds them all",
                stored=stored,
                wanted=wanted,
            )
        )


@dataclass
class _Staged:
    name: str  # of the first output in this file
    destination: Path
    scratch: Scratch
    revision: Revision | None = None


class Staging:
    """Temporary folders for a run's outputs. Files at the places `in_use` are open, and must not be moved."""

    def __init__(self, monitor: Monitor, in_use: Collection[Place] = ()) -> None:
        self._monitor, self._in_use = monitor, in_use
        self._staged: list[_Staged] = []
        self._undo: Undo = []

    @contextmanager
    def file(self, name: str, destination: Path) -> Iterator[Path]:
        """Where to write an output for now. Files written beside it go with it.

        For a GeoPackage or SQLite file, it holds the destination's tables and those of this run's earlier outputs.
        """
        try:
            staged = self._stage(name, destination.resolve())
            yield staged.scratch.new / staged.destination.name
            for written in filter(Path.is_file, staged.scratch.new.iterdir()):
                _check_room(written)
        except (OSError, sqlite3.Error) as error:
            raise write_failure(name, destination, error) from error

    def _stage(self, name: str, destination: Path) -> _Staged:
        place = Place(destination)
        for staged in self._staged:
            if place.in_container and place.shares_file(Place(staged.destination)):
                return staged
        destination.parent.mkdir(parents=True, exist_ok=True)
        staged = _Staged(name, destination, Scratch(destination.parent))
        self._staged.append(staged)
        if place.in_container and tables_in(destination):
            staged.revision = Revision(destination, staged.scratch.new / destination.name, self._monitor.check)
        return staged

    def publish(self, then: Callable[[], object] | None = None) -> None:
        """Put everything in place, and `then` take a last step. If any step fails, the earlier ones are undone."""
        in_order = sorted(self._staged, key=lambda staged: staged.revision is not None)
        for staged in (each for each in in_order if each.revision is None):
            try:
                self._monitor.wait_for(partial(_flush, staged.scratch.new))
            except OSError as error:
                raise write_failure(staged.name, staged.destination, error) from error
        try:
            for staged in in_order:
                self._publish(staged, is_last=staged is in_order[-1] and then is None)
            if then is not None:
                then()
        except BaseException:
            self._take_back()
            raise
        self._undo.clear()

    def _publish(self, staged: _Staged, *, is_last: bool) -> None:
        try:
            if staged.revision is None:
                is_open = any(Place(staged.destination).shares_file(each) for each in self._in_use)
                _replace_files(staged, self._undo, is_open=is_open)
            else:
                staged.revision.apply(undoable=not is_last)
                self._undo += [] if is_last else [staged.revision.undo]
        except (OSError, sqlite3.Error) as error:
            raise write_failure(staged.name, staged.destination, error) from error

    def _take_back(self) -> None:
        try:
            while self._undo:
                self._undo[-1]()
                self._undo.pop()
        except (OSError, sqlite3.Error) as error:
            raise OutputError(
                "Writing failed, and the earlier files could not be put back ({cause}). Copy them from {folders}.",
                cause=error,
                folders=", ".join(str(staged.scratch.folder) for staged in self._staged),
            ) from error

    def discard(self) -> None:
        """Remove the temporary folders, unless they hold files that could not be put back."""
        for staged in self._staged:
            if staged.revision is not None:
                staged.revision.close()
            staged.scratch.close(keep=bool(self._undo))
        self._staged.clear()


@contextmanager
def staged(
    monitor: Monitor, in_use: Collection[Place] = (), then: Callable[[], object] | None = None
) -> Iterator[Staging]:
    """Publishes on success, and cleans up in any case."""
    staging = Staging(monitor, in_use)
    try:
        yield staging
        staging.publish(then)
    finally:
        staging.discard()


def _flush(folder: Path) -> None:
    """Get new files onto the disk before they replace old ones."""
    for path in filter(Path.is_file, folder.rglob("*")):
        with path.open("r+b") as file:
            try:
                os.fsync(file.fileno())
            except OSError as error:
                if error.errno not in (errno.EINVAL, errno.ENOTSUP):  # some shared drives cannot be asked
                    raise


def _replace_files(staged: _Staged, undo: Undo, *, is_open: bool) -> None:
    destination, old = staged.destination, staged.scratch.old
    new = sorted(staged.scratch.new.iterdir(), key=lambda each: each.name == destination.name)
    for stale in set(_companions(destination)) - {destination.with_name(each.name) for each in new}:
        if stale.is_file():
            _move(stale, old / stale.name, undo)
    for source in new:
        target = destination.with_name(source.name)
        if source.is_dir() and target.exists():
            _move(target, old / source.name, undo)
        if target.is_file() and (is_open or not _moved_aside(target, old / source.name, undo)):
            _overwrite(source, target, old / source.name, undo)
        else:
            _move(source, target, undo)


def _move(source: Path, target: Path, undo: Undo) -> None:
    os.replace(source, target)
    undo.append(partial(os.replace, target, source))


def _moved_aside(source: Path, target: Path, undo: Undo) -> bool:
    try:
        _move(source, target, undo)
    except PermissionError:  # Windows moves no file that is open, but may let it be written
        return False
    return True


def _overwrite(source: Path, target: Path, spare: Path, undo: Undo) -> None:
    target.open("r+b").close()  # if this is refused, there is nothing to undo
    shutil.copyfile(target, spare)
    undo.append(partial(_pour, spare, target))
    _pour(source, target)


def _pour(source: Path, target: Path) -> None:
    """Cutting the file last keeps its room on the disk, in case it has to be put back."""
    with source.open("rb") as contents, target.open("r+b") as file:
        shutil.copyfileobj(contents, file)
        file.truncate()


def _check_room(path: Path) -> None:
    """Several of GDAL's drivers do not report a write that was cut short. If one was, the file cannot grow now."""
    size = path.stat().st_size
    with path.open("ab") as file:
        file.write(bytes(16_384))
    os.truncate(path, size)


def _companions(path: Path) -> Iterable[Path]:
    """Files of an earlier dataset of this name, which would corrupt the new one."""
    if path.suffix.lower() == ".shp":
        return [path.with_suffix(suffix) for suffix in SHAPEFILE_PARTS]
    return [path.with_name(path.name + ending) for ending in ("-wal", "-shm", "-journal")]
