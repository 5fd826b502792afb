"""The checks on a run's file destinations, which are made before any work is done.

Each destination is compared with the inputs, with the other outputs, and with the tables that its file already holds,
so that a long run neither destroys data nor fails at its very end. `check_destinations` is the entry point.
Destinations in PostGIS are checked by `runtime/postgis_outputs.py`.
"""

from __future__ import annotations

import os
import sqlite3
from collections.abc import Collection, Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from ...messages import OutputError
from ..values.tables import SHEET_SUFFIXES, TEXT_SUFFIXES
from .containers import connect, is_locked, layers_in, results_in, tables_in, when_free
from .geopackage import RESERVED, table_name
from .places import CONTAINERS, Place, exists
from .scratch import is_claimed, try_writing

# The kinds of GeoPackage layer that an output may replace. The others are rasters.
_VECTOR_KINDS = ("features", "attributes", "aspatial")
_PATIENCE = 5.0  # seconds for which another program may lock a container before it is refused


def check_destinations(
    outputs: Mapping[str, Place], inputs: Mapping[str, Place], packages: Mapping[str, Sequence[str]]
) -> None:
    """Refuse any destination that cannot be written, or whose writing would destroy something.

    Args:
        outputs: Each output's destination, by the output's name.
        inputs: Each input's place, by its parameter's name.
        packages: The tables of each output that writes several into one file, by the output's name.

    Raises:
        OutputError: For the first destination that is refused.
    """
    taken: list[tuple[str, Place]] = []  # each table or file that an earlier output writes, with that output's name
    for name, place in outputs.items():
        if place.file is not None:
            check_writable(name, place.file, may_be_folder=place.is_folder)
        parts = [replace(place, layer=table) for table in packages.get(name, ())] or [with_table(place)]
        clashes = [other for other, source in inputs.items() if _destroys(place, source, other)]
        clashes += [other for other, used in taken if any(used.overlaps(part) for part in parts)]
        if clashes:
            raise OutputError(
                "{name}: '{path}' is also {other}, and writing would destroy it. Choose another file or table.",
                name=name,
                path=place,
                other=clashes[0],
            )
        taken += [(name, part) for part in parts]
        if place.file is not None:
            _check_tables(name, place, place.file, [part.layer or "" for part in parts])


def is_free(place: Place, used: Collection[Place]) -> bool:
    """Return whether an output that the user did not name, such as the structures, may go to this place.

    It may not if it would destroy a `used` place, or a table of a GeoPackage that Keraunic did not write.
    """
    if any(_destroys(place, other, "") for other in used):
        return False
    if place.file is None or place.layer is None or place.file.suffix.lower() != ".gpkg":
        return True
    return place.layer.lower() not in tables_in(place.file) - results_in(place.file)


def with_table(place: Place) -> Place:
    """Return the place with its table filled in, if it is a container and names none. Others are unchanged."""
    if place.file is None or place.layer or not place.in_container:
        return place
    return replace(place, layer=table_name(place.file))


def address_of(place: Place, outputs: Collection[Place]) -> str:
    """Return the address that opens an output once it is written.

    In a file of several tables the path alone would open the first. So the address names the table if the file holds
    other layers, or if another of the run's `outputs` goes into it.
    """
    table = with_table(place)
    if place.file is None or table == place:
        return str(place)
    has_neighbours = set(layers_in(place.file)) - {str(table.layer).lower()}
    is_shared = any(other != place and other.shares_file(place) for other in outputs)
    return str(table if has_neighbours or is_shared else place)


def _destroys(output: Place, source: Place, parameter: str) -> bool:
    """Return whether writing `output` would destroy `source`, which is the input of this parameter."""
    if output.file and output.layer and output.in_container and source.layer is None and output.shares_file(source):
        # The source is in the same container, but its table is not known. It may be any table that exists, except
        # that only INPUT, and OTHER in a comparison, could be an earlier result of Keraunic.
        results = set() if parameter in ("INPUT", "OTHER") else results_in(output.file)
        return output.layer.lower() in tables_in(output.file) - results
    if output.file and source.file and source.layer is None and source.file.resolve() in output.file.resolve().parents:
        # The source is a folder, and a table that is already in it may be one of the files that are read.
        return output.file.suffix.lower() in (*TEXT_SUFFIXES, *SHEET_SUFFIXES) and output.file.is_file()
    return output.overlaps(source)


def _check_tables(name: str, place: Place, file: Path, tables: Sequence[str]) -> None:
    """Refuse to write these tables into a file that cannot take them, or in which they would replace the wrong thing.

    A table that Keraunic did not write is replaced in a GeoPackage only if the user named it, or if it is the file's
    only layer and the only table that the output writes.
    """
    if not place.in_container:
        if place.layer:
            raise OutputError(
                "{name}: only a GeoPackage or an SQLite file takes a table's name. Leave it out of '{path}'.",
                name=name,
                path=place,
            )
        return
    layers = layers_in(file)
    theirs = tables_in(file) - results_in(file) if file.suffix.lower() == ".gpkg" else set()
    for table in map(str.lower, tables):
        if table.startswith(RESERVED) or layers.get(table, "features") not in _VECTOR_KINDS:
            raise OutputError(
                "{name}: in '{path}', '{table}' is a raster or a name that the format keeps. Choose another table.",
                name=name,
                path=file,
                table=table,
            )
        is_whole_file = len(tables) == 1 and set(layers) == {table}
        if place.layer is None and table in theirs and not is_whole_file:
            raise OutputError(
                "{name}: '{path}' has a table '{table}' that is no result of Keraunic, and writing would destroy it. "
                "Choose another file.",
                name=name,
                path=file,
                table=table,
            )


def check_writable(name: str, path: Path, *, may_be_folder: bool = False) -> None:
    """Refuse a read-only file, a folder that denies writing, and a container that is locked or damaged.

    `name` is the parameter that the `OutputError` names. Neither the file nor its folder need exist yet.
    """
    try:
        file = path.resolve()
        folder = next((each for each in file.parents if exists(each)), file.parent)
        if (file.is_dir() and not may_be_folder) or not folder.is_dir():
            raise OutputError("{name}: '{path}' cannot be a file. Give a file name in a folder.", name=name, path=path)
        # A file's mode is looked at too, since `os.access` lets the superuser write anywhere. A folder's is not:
        # Windows marks Documents as read-only, and means nothing by it.
        if file.exists() and not (os.access(file, os.W_OK) and (file.is_dir() or file.stat().st_mode & 0o222)):
            raise OutputError(
                "{name}: '{path}' is read-only. Choose another place, or allow writing.", name=name, path=path
            )
        try_writing(file)
    except OSError as error:
        raise OutputError(
            "{name}: nothing can be written at '{path}' ({cause}). Choose another place, or allow writing.",
            name=name,
            path=path,
            cause=error.strerror or error,
        ) from error
    if path.suffix.lower() in CONTAINERS and path.is_file():
        _check_database(name, path)


def _check_database(name: str, path: Path) -> None:
    """Refuse a container that is damaged or stays locked, by briefly taking its write lock.

    A file that is no database at all passes, since it has no tables to keep and is replaced whole.
    """
    try:
        with closing(connect(path)) as database:
            when_free(lambda: database.execute("BEGIN IMMEDIATE"), seconds=_PATIENCE)
            database.execute("SELECT count(*) FROM sqlite_master")
    except sqlite3.DatabaseError as error:
        if is_locked(error):
            if is_claimed(path.resolve()):
                return  # Another run is saving to the file, and this one will wait for its turn.
            raise OutputError(
                "{name}: '{path}' is locked by another program. Close it there, or choose another file.",
                name=name,
                path=path,
            ) from error
        if "not a database" not in str(error):
            raise OutputError(
                "{name}: '{path}' cannot be opened to keep its other tables ({cause}). Choose another file.",
                name=name,
                path=path,
                cause=error,
            ) from error
