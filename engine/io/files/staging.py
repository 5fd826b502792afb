"""The writing of a run's files, so that they appear whole and together, or not at all.

To *stage* an output is to write it into a hidden folder beside its destination, and to *publish* it is to put it in
place. `runtime/outputs.py` does both like this:

    with staged(monitor) as staging:
        with staging.file("OUTPUT", destination) as path:
            ...  # write the output at `path`

Leaving the outer block publishes every file, each in one of three ways:

- As a rule, the earlier file is moved into the hidden folder, and the new one is moved into its place.
- A file that QGIS has open, or that the system will not move, is overwritten where it is, after a spare copy is made.
- A *container* (a GeoPackage or SQLite file) that has tables is changed in one transaction: see `containers.py`.

Each change records how to undo it, so that a later failure can put the earlier files back.
"""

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

# The functions that reverse the changes made so far, oldest first.
Undo = list[Callable[[], object]]


def write_failure(name: str, path: object, cause: object) -> OutputError:
    """Return the error for an output that could not be written. The caller raises it."""
    return OutputError(
        "{name}: '{path}' could not be written ({cause}). Check that the disk has room and that no other program "
        "has the file open, or try a GeoPackage. No result was kept.",
        name=name,
        path=path,
        cause=cause,
    )


def check_count(stored: int, wanted: int) -> None:
    """Raise OSError if a file has stored fewer rows than it was given.

    More rows are no fault: DXF has an entity for each part of a geometry.
    """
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
    """One destination file, and the hidden folder in which it is prepared."""

    name: str  # the first output that goes into this file, which errors name
    destination: Path
    scratch: Scratch
    revision: Revision | None = None  # only for a container that already has tables


class Staging:
    """The staged files of one run. `staged` makes one, and sees to its publishing and its clearing up.

    The files at the places `in_use` are open in QGIS, so they are overwritten and never moved.
    """

    def __init__(self, monitor: Monitor, in_use: Collection[Place] = ()) -> None:
        self._monitor, self._in_use = monitor, in_use
        self._staged: list[_Staged] = []
        self._undo: Undo = []

    @contextmanager
    def file(self, name: str, destination: Path) -> Iterator[Path]:
        """Give the temporary path at which to write an output. Files that are written beside it are published with it.

        For a GeoPackage or SQLite file, the path already holds the destination's tables, and those of this run's
        earlier outputs to the same file.

        Args:
            name: The output's name, for errors.
            destination: Where the file is to be in the end.

        Raises:
            OutputError: In place of any error of the file system or of SQLite within the `with` block.
        """
        try:
            staged = self._stage(name, destination.resolve())
            yield staged.scratch.new / staged.destination.name
            for written in filter(Path.is_file, staged.scratch.new.iterdir()):
                _check_room(written)
        except (OSError, sqlite3.Error) as error:
            raise write_failure(name, destination, error) from error

    def _stage(self, name: str, destination: Path) -> _Staged:
        """Prepare a hidden folder for a destination. Outputs that go into one container share one."""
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
        """Put every staged file in place, and last call `then`. If anything fails, all that was done is undone.

        The adapters pass as `then` the function that puts a run's PostGIS tables in place.
        """
        # Containers come last. Undoing a change to one needs a whole spare copy, which the very last can do without.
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
        """Put one file in place. `is_last` says that nothing can fail after it, so a container needs no undo."""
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
        """Undo the changes, newest first. If one cannot be undone it stays listed, and `discard` keeps the folders."""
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
        """Remove the hidden folders, unless they hold files that could not be put back."""
        for staged in self._staged:
            if staged.revision is not None:
                staged.revision.close()
            staged.scratch.close(keep=bool(self._undo))
        self._staged.clear()


@contextmanager
def staged(
    monitor: Monitor, in_use: Collection[Place] = (), then: Callable[[], object] | None = None
) -> Iterator[Staging]:
    """Give a `Staging`, publish its files if the `with` block succeeds, and clear up in any case.

    Args:
        monitor: Is asked for a cancel while containers are copied and files are flushed.
        in_use: The places that QGIS has open, whose files must not be moved.
        then: A last action, after the files are in place. If it raises, the earlier files are put back.
    """
    staging = Staging(monitor, in_use)
    try:
        yield staging
        staging.publish(then)
    finally:
        staging.discard()


def _flush(folder: Path) -> None:
    """Force a folder's new files onto the disk, so that they are safe from a power cut before they replace old ones."""
    for path in filter(Path.is_file, folder.rglob("*")):
        with path.open("r+b") as file:
            try:
                os.fsync(file.fileno())
            except OSError as error:
                if error.errno not in (errno.EINVAL, errno.ENOTSUP):  # some shared drives cannot be asked
                    raise


def _replace_files(staged: _Staged, undo: Undo, *, is_open: bool) -> None:
    """Put a staged file and those beside it in place, and keep what they replace in the folder `old`."""
    destination, old = staged.destination, staged.scratch.old
    # The main file goes last, so that its other files are there when it appears.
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
    """Rename a file or folder, and record how to rename it back."""
    os.replace(source, target)
    undo.append(partial(os.replace, target, source))


def _moved_aside(source: Path, target: Path, undo: Undo) -> bool:
    """Try to move a file, and return whether the system allowed it."""
    try:
        _move(source, target, undo)
    except PermissionError:  # Windows moves no file that is open, but may let it be written
        return False
    return True


def _overwrite(source: Path, target: Path, spare: Path, undo: Undo) -> None:
    """Write `source` over `target` without renaming it, after copying `target` to `spare` for the undo."""
    target.open("r+b").close()  # if this is refused, there is nothing to undo
    shutil.copyfile(target, spare)
    undo.append(partial(_pour, spare, target))
    _pour(source, target)


def _pour(source: Path, target: Path) -> None:
    """Copy one file's bytes into an existing file.

    The target is cut to length only at the end. That keeps its room on the disk, in case it has to be put back.
    """
    with source.open("rb") as contents, target.open("r+b") as file:
        shutil.copyfileobj(contents, file)
        file.truncate()


def _check_room(path: Path) -> None:
    """Raise OSError if a written file cannot grow, which is tried by adding some bytes and taking them off again.

    Several of GDAL's drivers do not report a write that a full disk has cut short. If one was, the disk is still full.
    """
    size = path.stat().st_size
    with path.open("ab") as file:
        file.write(bytes(16_384))
    os.truncate(path, size)


def _companions(path: Path) -> Iterable[Path]:
    """Return the other files that an earlier dataset of this name may have left, which would corrupt the new one."""
    if path.suffix.lower() == ".shp":
        return [path.with_suffix(suffix) for suffix in SHAPEFILE_PARTS]
    return [path.with_name(path.name + ending) for ending in ("-wal", "-shm", "-journal")]
