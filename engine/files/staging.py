"""Outputs appear whole or not at all: they are written beside their destination, then moved."""

from __future__ import annotations

import os
import shutil
import sqlite3
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path

from ..messages import OutputError

_SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg", ".qix", ".qpj", ".sbn", ".sbx")


def check_destinations(outputs: Mapping[str, Path], inputs: Mapping[str, Path]) -> None:
    """Refuse, before any work, a destination that cannot be written or must not be."""
    taken = dict(inputs)
    for name, path in outputs.items():
        for other, used in taken.items():
            if _same_dataset(path, used):
                raise OutputError(
                    "{name}: '{path}' is also {other}, and writing would destroy it. Choose another file.",
                    name=name,
                    path=path,
                    other=other,
                )
        taken[name] = path
        check_writable(name, path)


def check_writable(name: str, path: Path) -> None:
    """Refuse a file that is read-only or locked, or whose folder is."""
    folder = next((each for each in path.absolute().parents if each.exists()), path.parent)
    if path.is_dir() or not folder.is_dir():
        raise OutputError("{name}: '{path}' cannot be a file. Give a file name in a folder.", name=name, path=path)
    for each in (path, folder):
        if each.exists() and not (os.access(each, os.W_OK) and each.stat().st_mode & 0o222):
            raise OutputError(
                "{name}: '{path}' is read-only. Choose another place, or allow writing.", name=name, path=each
            )
    if path.suffix.lower() in (".gpkg", ".sqlite") and path.is_file():
        try:
            with closing(sqlite3.connect(path, timeout=0.2, isolation_level=None)) as database:
                database.execute("BEGIN IMMEDIATE")
        except sqlite3.DatabaseError as error:
            if "locked" in str(error):
                raise OutputError(
                    "{name}: '{path}' is locked by another program. Close it there, or choose another file.",
                    name=name,
                    path=path,
                ) from error


def write_failure(name: str, path: object, cause: object) -> OutputError:
    """The error for a write that went wrong."""
    return OutputError(
        "{name}: '{path}' could not be written ({cause}). Check that the disk has room and that no other program "
        "has the file open, or try a GeoPackage. No result was kept.",
        name=name,
        path=path,
        cause=cause,
    )


class Staging:
    """Temporary folders for a run's outputs."""

    def __init__(self) -> None:
        self._staged: list[tuple[str, Path, Path]] = []
        self._folders: list[Path] = []

    @contextmanager
    def file(self, name: str, destination: Path, *, publish: bool = True) -> Iterator[Path]:
        """Where to write an output for now. Files written beside it go with it."""
        destination = destination.resolve()
        try:
            destination.parent.mkdir(parents=True, exist_ok=True)
            folder = Path(tempfile.mkdtemp(prefix=".keraunic-", dir=destination.parent))
            self._folders.append(folder)
            if publish:
                self._staged.append((name, destination, folder))
            (folder / "new").mkdir()
            yield folder / "new" / destination.name
            for written in (folder / "new").iterdir():
                _check_room(written)
        except (OSError, sqlite3.Error) as error:
            raise write_failure(name, destination, error) from error

    def publish(self) -> None:
        """Move everything into place. If one move fails, the earlier ones are undone."""
        done: list[tuple[Path, Path]] = []
        for name, destination, folder in self._staged:
            new = sorted((folder / "new").iterdir(), key=lambda each: each.name == destination.name)
            old = {*_companions(destination), *(destination.with_name(each.name) for each in new)}
            moves = [(each, folder / f"old-{each.name}") for each in old if each.is_file()]
            try:
                for source, target in moves + [(each, destination.with_name(each.name)) for each in new]:
                    os.replace(source, target)
                    done.append((source, target))
            except OSError as error:
                for source, target in reversed(done):
                    os.replace(target, source)
                raise write_failure(name, destination, error) from error

    def discard(self) -> None:
        """Remove the temporary folders."""
        for folder in self._folders:
            shutil.rmtree(folder, ignore_errors=True)


@contextmanager
def staged() -> Iterator[Staging]:
    """Publishes on success, and cleans up in any case."""
    staging = Staging()
    try:
        yield staging
        staging.publish()
    finally:
        staging.discard()


def _check_room(path: Path) -> None:
    """Several of GDAL's drivers do not report a write that was cut short. If one was, the file cannot grow now."""
    size = path.stat().st_size
    with path.open("ab") as file:
        file.write(bytes(16_384))
    os.truncate(path, size)


def _companions(path: Path) -> Iterable[Path]:
    """Files of an earlier dataset of this name, which would corrupt the new one."""
    if path.suffix.lower() == ".shp":
        return [path.with_suffix(suffix) for suffix in _SHAPEFILE_PARTS]
    return [path.with_name(path.name + ending) for ending in ("", "-wal", "-shm", "-journal")]


def _same_dataset(one: Path, other: Path) -> bool:
    one, other = (
        each.with_suffix(".shp") if each.suffix.lower() in _SHAPEFILE_PARTS else each for each in (one, other)
    )
    return one.samefile(other) if one.exists() and other.exists() else one.resolve() == other.resolve()
