"""Destinations, compared with the inputs and with each other before any work."""

from __future__ import annotations

import os
import sqlite3
from collections.abc import Collection, Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from ...messages import OutputError
from .containers import layers_in, results_in, tables_in
from .geopackage import RESERVED, table_name
from .places import CONTAINERS, Place

_VECTOR_KINDS = ("features", "attributes", "aspatial")


def check_destinations(
    outputs: Mapping[str, Place], inputs: Mapping[str, Place], packages: Mapping[str, Sequence[str]]
) -> None:
    """Refuse a destination that cannot be written or must not be. `packages` are the outputs of several tables."""
    taken: list[tuple[str, Place]] = []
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
    """Whether an output that the user did not name may go here."""
    if any(_destroys(place, other, "") for other in used):
        return False
    if place.file is None or place.layer is None or place.file.suffix.lower() != ".gpkg":
        return True
    return place.layer.lower() not in tables_in(place.file) - results_in(place.file)


def with_table(place: Place) -> Place:
    """The place with the table that is written there, if its file has tables."""
    if place.file is None or place.layer or not place.in_container:
        return place
    return replace(place, layer=table_name(place.file))


def address_of(place: Place, outputs: Collection[Place]) -> str:
    """What opens an output once it is written. The table is named if the file holds others."""
    table = with_table(place)
    if place.file is None or table == place:
        return str(place)
    has_neighbours = set(layers_in(place.file)) - {str(table.layer).lower()}
    is_shared = any(other != place and other.shares_file(place) for other in outputs)
    return str(table if has_neighbours or is_shared else place)


def _destroys(output: Place, source: Place, parameter: str) -> bool:
    if output.file and output.layer and output.in_container and source.layer is None and output.shares_file(source):
        # The source's table is not known. It is not a new one, and only INPUT could be an earlier result.
        results = set() if parameter == "INPUT" else results_in(output.file)
        return output.layer.lower() in tables_in(output.file) - results
    return output.overlaps(source)


def _check_tables(name: str, place: Place, file: Path, tables: Sequence[str]) -> None:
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
    """Refuse a file that is read-only, locked or damaged, or whose folder is read-only."""
    folder = next((each for each in path.absolute().parents if each.exists()), path.parent)
    if (path.is_dir() and not may_be_folder) or not folder.is_dir():
        raise OutputError("{name}: '{path}' cannot be a file. Give a file name in a folder.", name=name, path=path)
    for each in (path, folder):
        if each.exists() and not (os.access(each, os.W_OK) and each.stat().st_mode & 0o222):
            raise OutputError(
                "{name}: '{path}' is read-only. Choose another place, or allow writing.", name=name, path=each
            )
    if path.suffix.lower() in CONTAINERS and path.is_file():
        _check_database(name, path)


def _check_database(name: str, path: Path) -> None:
    try:
        with closing(sqlite3.connect(path, timeout=0.2, isolation_level=None)) as database:
            database.execute("BEGIN IMMEDIATE")
            database.execute("SELECT count(*) FROM sqlite_master")
    except sqlite3.DatabaseError as error:
        if "locked" in str(error):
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
