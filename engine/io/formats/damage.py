"""The checks that refuse a damaged file, where GDAL would read a part of it and say nothing.

An adapter calls `check_dataset` before GDAL opens a file, and passes every batch that it reads through `checked`. Most
formats have no checksum, so these find broken structure, and not a changed digit.
"""

from __future__ import annotations

import codecs
import itertools
import os
import sqlite3
import struct
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from functools import lru_cache, partial
from pathlib import Path
from typing import IO, Any

import numpy as np

from ...arrays import IntArray
from ...messages import InputError, tr
from ...spatial.sources import Features
from ...spatial.wkb import Wkb
from ..values.text import quoted
from .geopackage_facts import ENVELOPE_BYTES, Facts, facts_of, read_only_uri
from .limits import CHUNK, check_archive, damaged, feed, refusing_damage, safe_parser, version_of
from .shape_records import check_lengths, check_records
from .shapefiles import Member

SHAPEFILE, GEOPACKAGE, FLATGEOBUF = "ESRI Shapefile", "GPKG", "FlatGeobuf"  # GDAL's names for its drivers
_XML = (".gml", ".gpx", ".osm", ".kml")  # GDAL reads some of these up to the first fault, and keeps what it has
# It gives each byte beyond ASCII a letter that a name in XML may hold. Different bytes mostly get different letters.
_AS_LETTERS = bytes(range(128)) + bytes(0xE0 + byte % 23 for byte in range(128))
_DATABASES = (".gpkg", ".sqlite", ".sqlite3", ".db", ".spatialite", ".mbtiles")
# A database up to this size is always checked, in some 30 ms. A larger one is checked when a read gives cause for it.
_SMALL_DATABASE = 25_000_000
# The bytes that a value of each of TIFF's types takes, where that is more than one.
_TIFF_SIZES = {3: 2, 8: 2, 4: 4, 9: 4, 11: 4, 13: 4, 5: 8, 10: 8, 12: 8, 16: 8, 17: 8, 18: 8}


def check_dataset(member: Member, parameter: str) -> None:
    """Refuse a vector or raster file, or one in an archive, that is cut short or broken. What is no file passes.

    Raises:
        InputError: If the dataset or its archive is damaged, or the archive inflates beyond the limits.
    """
    path, suffix = member.path, member.name.suffix.lower()
    with refusing_damage(path, parameter):
        if not os.path.isfile(path):  # which, unlike Path's test, takes any address
            return
        if suffix in _DATABASES and not member.inner:
            # Only SQLite may open its files. On POSIX, closing one in any other way drops the locks that this process
            # holds on it, and a GeoPackage that QGIS is editing could then be corrupted.
            _check_small_database(path, version_of(path))
            return
        check_archive(path, parameter, member.files() if member.inner else None)
        if suffix in (".shp", ".dbf"):
            check_lengths(member, parameter)
        else:
            _check_file(member, version_of(path))


@lru_cache(maxsize=256)
def _check_file(member: Member, _version: object) -> None:
    """Check a dataset of one file by the rules of its format. One that has passed is not read again."""
    with member.part(member.name.suffix) as found:
        if found is None:
            return
        file, size = found
        start = file.read(16)
        file.seek(0)
        try:
            if start.startswith(b"fgb\x03"):
                _pass_flatgeobuf(file, size)
            elif start[:4] in (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"):
                _pass_tiff(file, size)
        except (EOFError, struct.error) as error:
            raise damaged(member.describe(), tr("it is cut short")) from error
        if member.name.suffix.lower() in _XML:
            _pass_xml(file, member)


@lru_cache(maxsize=256)
def _check_small_database(path: Path, version: tuple[int, int, int]) -> None:
    """Check a SQLite file if it is small, or ends within a page. `version` begins with its size."""
    if version[0] <= _SMALL_DATABASE or version[0] % 512:
        _check_database(path)


def _numbers(file: IO[bytes], size: int, at: int, layout: str) -> tuple[Any, ...]:
    """Unpack the numbers at an offset into a file of `size` bytes, or raise `EOFError` if they lie outside it."""
    if not 0 <= at <= size - struct.calcsize(layout):
        raise EOFError
    file.seek(at)
    return struct.unpack(layout, file.read(struct.calcsize(layout)))


def _pass_flatgeobuf(file: IO[bytes], size: int) -> None:
    """Raise `EOFError` if the last feature in a FlatGeobuf's index does not lie within the file.

    The header is a FlatBuffers table, which begins with the distance back to a list of its fields' offsets. Field 8
    counts the features, and field 9 the children of a node in the index. A file without an index is always read whole.
    """
    read = partial(_numbers, file, size)
    header_size, root = read(8, "<2I")
    table = 12 + root
    fields = table - read(table, "<i")[0]

    def field(number: int, layout: str, default: int) -> int:
        offset = read(fields + 4 + 2 * number, "<H")[0] if 4 + 2 * number < read(fields, "<H")[0] else 0
        return int(read(table + offset, layout)[0]) if offset else default

    count, children = field(8, "<Q", 0), field(9, "<H", 16)
    if count and children > 1:
        level = -(-count // children)
        nodes = count + level
        while level > 1:
            level = -(-level // children)
            nodes += level
        # A node has 40 bytes and ends in an offset. The leaves come last, and a feature begins with its length.
        features = 12 + header_size + 40 * nodes
        last = features + read(features - 8, "<Q")[0]
        if last + 4 + read(last, "<I")[0] > size:
            raise EOFError


def _pass_tiff(file: IO[bytes], size: int) -> None:
    """Raise `EOFError` if a tag of a TIFF's first image lies beyond the file's end.

    GDAL would go on without the tag, which may be the no-data value or the scale. A lost block of cells it does report.
    """
    read = partial(_numbers, file, size)
    order = "<" if read(0, "2s") == (b"II",) else ">"
    is_big = read(2, order + "H") == (43,)
    count_layout, pointer, width = ("Q", "Q", 8) if is_big else ("H", "I", 4)
    (start,) = read(width, order + pointer)
    (count,) = read(start, order + count_layout)
    entry = struct.Struct(f"{order}2H2{pointer}")
    (entries,) = read(start + struct.calcsize(count_layout), f"{min(count, 0xFFFF) * entry.size}s")
    for _, kind, values, offset in entry.iter_unpack(entries):
        length = values * _TIFF_SIZES.get(kind, 1)
        if length > width and offset + length > size:  # a shorter value stands in place of the offset
            raise EOFError


def _pass_xml(file: IO[bytes], member: Member) -> None:
    """Refuse XML that is not well formed or that declares entities."""
    head = file.read(CHUNK).removeprefix(codecs.BOM_UTF8).lstrip()
    if b"\0" in head[:4]:  # UTF-16, which is left to GDAL
        return
    # Only the structure is judged. So every byte beyond ASCII is taken for a letter, whatever the encoding is.
    chunks = itertools.chain([head], iter(partial(file.read, CHUNK), b""))
    try:
        feed(safe_parser("ISO-8859-1"), (chunk.translate(_AS_LETTERS) for chunk in chunks))
    except ValueError as error:
        raise damaged(member.describe(), error) from error


@contextmanager
def _database(path: Path) -> Iterator[sqlite3.Connection]:
    """Open a SQLite file to read it. What only GDAL can do in it, or a lock, ends the block with no error."""
    try:
        with closing(sqlite3.connect(read_only_uri(path.absolute()), uri=True, timeout=0.5)) as database:
            database.text_factory = partial(str, encoding="utf-8", errors="replace")
            with suppress(sqlite3.OperationalError):
                yield database
    except (sqlite3.DatabaseError, UnicodeError) as error:
        if "not a database" not in str(error):  # that is for GDAL to say, which may know the format
            raise damaged(path, error) from error


def _check_database(path: Path) -> None:
    """Refuse a SQLite file whose pages are broken. A row that breaks a constraint, or a spare page, is no damage."""
    with _database(path) as database:
        for (report,) in database.execute("PRAGMA quick_check"):
            heading, *faults = report.splitlines()
            if heading.startswith("***") and any("never used" not in fault for fault in faults):
                raise damaged(path, tr("some of its pages are broken"))


def checked_facts(path: Path, table: str) -> Facts | None:
    """Return a GeoPackage table's count and extent as `facts_of` does, or refuse the file if damage hides them."""
    try:
        facts = facts_of(path, table)
    except (TypeError, ValueError) as error:  # the root of the spatial index is missing or cut short
        raise damaged(path, tr("some of its pages are broken")) from error
    if facts is None:
        _check_database(path)
    return facts


def check_geometries(geometry: Wkb, ids: IntArray, name: Path | str) -> None:
    """Refuse a layer or file of this name if one of these geometries, whose features have these ids, is damaged."""
    if (row := geometry.first_damaged()) is not None:
        raise damaged(name, tr("the geometry of feature {feature} is broken", feature=str(ids[row])))


def _check_stored(path: Path, table: str, ids: IntArray) -> None:
    """Refuse a GeoPackage in whose table one of these rows holds a damaged geometry."""
    with _database(path) as database:
        listed = database.execute(
            "SELECT table_name, column_name FROM gpkg_geometry_columns JOIN sqlite_master ON name = table_name "
            "WHERE type = 'table' AND lower(?) IN ('', lower(table_name))",
            [table],
        ).fetchall()
        if len(listed) == 1:
            name, column = map(quoted, listed[0])
            wanted = ",".join(map(str, ids.tolist()))
            query = ["SELECT rowid,", column, "FROM", name, f"WHERE rowid IN ({wanted}) AND length({column}) > 0"]
            rows = database.execute(" ".join(query)).fetchall()
            found = np.array([row for row, _ in rows], dtype=np.int64)
            check_geometries(Wkb.of([_without_header(cell) for _, cell in rows]), found, path)


def _without_header(cell: Any) -> bytes:
    """Return the WKB in a GeoPackage's geometry. If the header before it is broken, return WKB that is damaged too."""
    if not isinstance(cell, bytes) or len(cell) < 8 or not cell.startswith(b"GP\0"):
        return b"?"
    envelope = cell[3] >> 1 & 7
    return (envelope < 5 and cell[8 + ENVELOPE_BYTES[envelope] :]) or b"?"


def checked(
    batches: Iterable[Features], member: Member, driver: str, table: str, count: int, *, as_stored: bool = True
) -> Iterator[Features]:
    """Yield the batches that GDAL reads from a dataset, and refuse the dataset where they show it to be damaged.

    Args:
        batches: The features, whose curves are not yet straightened.
        member: The dataset.
        driver: GDAL's name for its format.
        table: The layer's name, or an empty text for the file's only layer.
        count: The number of features that the file states, or 0 if only some of them are read.
        as_stored: Whether a GeoPackage's geometries come byte for byte. Otherwise GDAL has parsed them, which hides
            the vertices that a count leaves out, and so they are looked up in the file.
    """
    path = member.path
    if driver == SHAPEFILE and member.name.suffix.lower() == ".shp":
        with refusing_damage(path, member.name.stem):
            check_records(member)
    is_database = driver in (GEOPACKAGE, "SQLite") and not member.inner and path.is_file()
    found, has_gaps = 0, False
    for batch in batches:
        check_geometries(batch.geometry, batch.ids, member.describe())
        missing = batch.geometry.sizes == 0  # GDAL gives no geometry in place of one that it cannot parse
        found, has_gaps = found + len(batch), has_gaps or bool(missing.any())
        if is_database and driver == GEOPACKAGE and len(doubtful := batch.ids[missing | (not as_stored)]):
            _check_stored(path, table, doubtful)
        yield batch
    if is_database and count and (has_gaps or found < count) and path.stat().st_size > _SMALL_DATABASE:
        _check_database(path)
    # Other formats count their deleted rows too, or state a count that may be out of date. The engine warns of those.
    if driver == FLATGEOBUF and found < count:
        raise lost_features(member.describe(), found, count)


def lost_features(name: Path | str, found: int, count: int) -> InputError:
    """Return the error for a file that gave fewer features than it is known to have. The caller raises it."""
    return InputError(
        "'{path}' is damaged: {found:,} of its {n:,} features could be read. Restore it from a copy.",
        path=name,
        found=found,
        n=count,
    )
