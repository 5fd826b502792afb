"""The writing of a run's files, so that they appear whole and together, or not at all.

To *stage* an output is to write it into a hidden folder beside its destination, and to *publish* it is to put it in
place. `runtime/outputs.py` does both like this:

    with staged(monitor) as staging:
        with staging.file("OUTPUT", destination) as path:
            ...  # write the output at `path`

Leaving the outer block publishes every file. A *container* (a GeoPackage or SQLite file) that exists is changed in one
transaction, by a `Revision`. Any other file is put in place by a `Replacement`. Both can be undone, so that a later
failure puts the earlier files back.

Runs that write to one file take turns, so that none builds on, or puts back, a file that another has since changed. A
run has its turn at a container from before it is copied, and at any other file from the start of publishing. The turn
lasts until nothing can be undone any more.
"""

from __future__ import annotations

import errno
import os
import secrets
import sqlite3
import time
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Callable

from ...messages import Monitor, OutputError, tr
from .containers import ChangedMeanwhileError, Revision, is_database, is_locked
from .places import Place
from .replacing import Replacement
from .scratch import Scratch, is_claimed

_DISK_FAULTS = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EIO)
# GDAL, PyArrow and SQLite give no error number, but their messages have these words.
_DISK_WORDS = (*map(os.strerror, _DISK_FAULTS), "disk is full", "disk I/O error")


def write_failure(name: str, path: object, cause: object) -> OutputError:
    """Return the error for an output that could not be written, with the remedy for its cause. The caller raises it."""
    if getattr(cause, "errno", None) in _DISK_FAULTS or any(words in str(cause) for words in _DISK_WORDS):
        remedy = tr("Check that the disk has room.")
    elif isinstance(cause, ChangedMeanwhileError):
        remedy = tr("Run again when that program has finished.")
    elif isinstance(cause, PermissionError) or is_locked(cause):
        remedy = tr("Check that you may write there, and that no other program has the file open.")
    else:
        remedy = tr("Try another place or another format. A GeoPackage holds every result.")
    return OutputError(
        "{name}: '{path}' could not be written ({cause}). {remedy} No result was kept.",
        name=name,
        path=path,
        cause=cause,
        remedy=remedy,
    )


def check_count(stored: int, wanted: int) -> None:
    """Raise OSError if a file has stored fewer rows than it was given.

    More rows are no fault: a format may have one for each part of a geometry.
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
    revision: Revision | None = None  # only for a container that exists already
    must_stay: bool = False  # whether the hidden folder holds files that could not be put back


class Staging:
    """The staged files of one run. `staged` makes one, and sees to its publishing and its clearing up.

    The files at the places `in_use` are open in QGIS, so they are overwritten and never moved.
    """

    def __init__(self, monitor: Monitor, in_use: Collection[Place] = ()) -> None:
        self._monitor, self._in_use = monitor, in_use
        self._staged: list[_Staged] = []

    def reserve(self, destinations: Mapping[str, Path]) -> None:
        """Wait until no other run writes the containers among these outputs' files, and then copy those that exist.

        `file` does this for one. A run with several must reserve them together, or two runs could wait for each other.
        """
        count = len(self._staged)
        for name, destination in destinations.items():
            with _failing_as(name, destination):
                if Place(destination.resolve()).in_container:
                    self._stage(name, destination.resolve())
        added = self._staged[count:]
        self._take_turn(added)
        for staged in added:
            file, scratch = staged.destination, staged.scratch
            with _failing_as(staged.name, file):
                if is_database(file):
                    copy, spare = scratch.new / file.name, scratch.spare / file.name
                    staged.revision = Revision(file, copy, spare, self._monitor.check)

    @contextmanager
    def file(self, name: str, destination: Path, drops: Collection[str] = ()) -> Iterator[Path]:
        """Give the temporary path at which to write an output. Files that are written beside it are published with it.

        For a GeoPackage or SQLite file, the path already holds the destination's tables, and those of this run's
        earlier outputs to the same file.

        Args:
            name: The output's name, for errors.
            destination: Where the file is to be in the end.
            drops: The tables of a container that the output may remove, in lower case. To lose any other is a failure.

        Raises:
            OutputError: In place of any error of the file system or of SQLite within the `with` block.
        """
        self.reserve({name: destination})
        with _failing_as(name, destination):
            staged = self._stage(name, destination.resolve())
            if staged.revision is not None:
                staged.revision.may_drop(drops)
            try:
                yield staged.scratch.new / staged.destination.name
            except (OSError, sqlite3.Error):
                _check_room(staged.scratch.new)  # a full disk is the truer cause of whatever went wrong
                raise
            _check_room(staged.scratch.new)

    def _stage(self, name: str, destination: Path) -> _Staged:
        """Prepare a hidden folder for a destination. Outputs that go into one container share one."""
        place = Place(destination)
        for staged in self._staged:
            if place.in_container and place.shares_file(Place(staged.destination)):
                return staged
        destination.parent.mkdir(parents=True, exist_ok=True)
        self._staged.append(_Staged(name, destination, Scratch(destination.parent)))
        return self._staged[-1]

    def _take_turn(self, wanted: Sequence[_Staged]) -> None:
        """Claim all of these files, waiting for as long as another run claims any of them.

        A run first makes its claims and then looks for others, so of two runs that come together, at least one sees the
        other. One that sees another takes its claims back, and tries again after a pause of random length.
        """
        ours, is_said = [staged.scratch for staged in self._staged], False
        while True:
            for staged in wanted:
                with _failing_as(staged.name, staged.destination):
                    staged.scratch.claim(staged.destination)
            busy = next((each.destination for each in wanted if is_claimed(each.destination, ours)), None)
            if busy is None:
                return
            for staged in wanted:
                with _failing_as(staged.name, staged.destination):
                    staged.scratch.give_way(staged.destination)
            if not is_said:
                self._monitor.say("Waiting for another run to finish writing '{path}'.", path=busy)
                is_said = True
            self._monitor.check()
            time.sleep(0.02 + secrets.randbelow(100) / 1000)

    def publish(self, then: Callable[[], object] | None = None) -> None:
        """Put every staged file in place, and last call `then`. If anything fails, all that was done is undone.

        The adapters pass as `then` the function that puts a run's PostGIS tables in place.
        """
        # Containers come last. Undoing a change to one needs a whole spare copy, which the very last can do without.
        in_order = sorted(self._staged, key=lambda staged: staged.revision is not None)
        for staged in (each for each in in_order if each.revision is None):
            with _failing_as(staged.name, staged.destination):
                self._monitor.wait_for(partial(_flush, staged.scratch.new))
        self._take_turn([each for each in in_order if not Place(each.destination).in_container])
        begun: list[tuple[_Staged, Revision | Replacement]] = []
        try:
            for staged in in_order:
                with _failing_as(staged.name, staged.destination):
                    is_open = any(Place(staged.destination).shares_file(each) for each in self._in_use)
                    change = staged.revision or Replacement(staged.destination, staged.scratch, is_open=is_open)
                    begun.append((staged, change))
                    change.apply(undoable=staged is not in_order[-1] or then is not None)
            if then is not None:
                then()
        except BaseException as failure:
            _take_back(begun, failure)
            raise

    def discard(self) -> None:
        """End the run's turns, and remove the hidden folders unless they hold files that could not be put back."""
        for staged in self._staged:
            if staged.revision is not None:
                staged.revision.close()
            staged.scratch.close(keep=staged.must_stay)
        self._staged.clear()


@contextmanager
def staged(
    monitor: Monitor, in_use: Collection[Place] = (), then: Callable[[], object] | None = None
) -> Iterator[Staging]:
    """Give a `Staging`, publish its files if the `with` block succeeds, and clear up in any case.

    Args:
        monitor: Is asked for a cancel while containers are copied, files are flushed, and other runs are awaited.
        in_use: The places that QGIS has open, whose files must not be moved.
        then: A last action, after the files are in place. If it raises, the earlier files are put back.
    """
    staging = Staging(monitor, in_use)
    try:
        yield staging
        staging.publish(then)
    finally:
        staging.discard()


@contextmanager
def _failing_as(name: str, destination: Path) -> Iterator[None]:
    """Raise any error of the file system or of SQLite as the failure to write this output."""
    try:
        yield
    except (OSError, sqlite3.Error) as error:
        raise write_failure(name, destination, error) from error


def _take_back(begun: list[tuple[_Staged, Revision | Replacement]], failure: BaseException) -> None:
    """Undo the changes, newest first. If one cannot be undone, the others still are, and an error says so."""
    cause: Exception | None = None
    for staged, _ in begun:
        staged.must_stay = True  # until it is undone, in case even this is interrupted
    for staged, change in reversed(begun):
        try:
            change.undo()
            staged.must_stay = False
        except (OSError, sqlite3.Error) as error:
            cause = error
    if left := [staged for staged, _ in begun if staged.must_stay]:
        raise OutputError(
            "The run failed ({failure}). {files} could not be put back ({cause}), and may hold results of this run. "
            "Any earlier contents are in {folders}.",
            failure=str(failure.__cause__ or failure).rstrip("."),
            files=", ".join(f"'{each.destination}'" for each in left),
            cause=cause,
            folders=", ".join(f"'{each.scratch.old}'" for each in left),
        ) from failure


def _flush(folder: Path) -> None:
    """Force a folder's new files onto the disk, so that they are safe from a power cut before they replace old ones."""
    for path in filter(Path.is_file, folder.rglob("*")):
        with path.open("r+b") as file:
            try:
                os.fsync(file.fileno())
            except OSError as error:
                if error.errno not in (errno.EINVAL, errno.ENOTSUP):  # some shared drives cannot be asked
                    raise


def _check_room(folder: Path) -> None:
    """Raise OSError if a written file cannot grow, which is tried by adding some bytes and taking them off again.

    Several of GDAL's drivers do not report a write that a full disk has cut short. If one was, the disk is still full.
    """
    for path in filter(Path.is_file, folder.iterdir()):
        size = path.stat().st_size
        with path.open("ab") as file:
            file.write(bytes(16_384))
        os.truncate(path, size)
