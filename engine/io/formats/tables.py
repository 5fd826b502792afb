"""The one way from a table to a layer, for rows that have coordinates or a geometry in their cells.

`open_sheet` opens a workbook, `from_rows` takes rows from any other reader, and `placed` a layer without geometry that
an adapter has already opened. `text_files.py` reads text. Each asks `coordinates.py` which columns hold the positions,
and gives a `MemoryLayer` that can be read whole or streamed in batches. *Titles* are the rows above the header.

The small tables of cables, codes and costs are read by `values/tables.py` instead.
"""

from __future__ import annotations

import csv
import gzip
import itertools
import re
import zipfile
import zlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import IO, Callable, cast

import numpy as np

from ...messages import InputError, Monitor, tr
from ...spatial.sources import Crs, Features, VectorSource
from ...spatial.wkb import Wkb
from ..values.columns import STANDARD_PREFIX, read_features
from ..values.tables import Row
from ..values.text import as_text, decoded
from ..values.workbooks import check_workbook
from .coordinates import find_placement, no_coordinates, warn_of_unplaced
from .limits import PACKINGS, check_archive
from .memory import BATCH, MemoryLayer, Opening, stream, text_column
from .placements import Placement, ShapeColumn

FIRST_ROWS = 50  # the most rows of titles, and the rows below a header that show what its columns hold
_MOST_COLUMNS = 16_384  # as many as a sheet of Excel has
_NUMBER = re.compile(r"[-+]?[\d.,]+")
_POSITION_UNIT = re.compile(
    r"\W*(°|度|(dec\w*\W?)?(deg|gra[du])[a-zé]*|dd|m)[\W_]*([NSEW]|north|south|east|west)?\W*", re.I
)
# A function that reads a table from its first row, titles included, and gives each row's cells as text.
Rows = Callable[[Monitor], Iterable[Sequence[str]]]


@dataclass(frozen=True)
class Header:
    """The row that names a table's columns.

    Attributes:
        at: The number of rows above it.
        cells: Its cells.
        placement: The columns that hold the positions.
        units: The cells of the row of units below it, if there is one.
        endings: What the row of units adds to each column's name, such as " (ft)".
        is_in_file: Whether the header is a row of the file, which counts when errors number the rows.
    """

    at: int
    cells: Sequence[str]
    placement: Placement
    units: Sequence[str] = ()
    endings: Sequence[str] = ()
    is_in_file: bool = True

    def is_borne_out(self, below: Sequence[Sequence[str]]) -> bool:
        """Return whether the first of these rows that is data has a position that can be read, or there is none."""
        rows = [row for row in below if row != self.units][:1]
        try:
            cells = [[row[at] for row in rows] for at in self.placement.columns]
            return not rows or len(self.placement.geometry(cells, [0])) == 1
        except (InputError, IndexError):
            return False


@contextmanager
def binary(path: Path, parameter: str) -> Iterator[IO[bytes]]:
    """Open a file for its bytes, which are unpacked if it is gzipped, or if its path leads into a ZIP.

    Within the `with` block, a failure to read, decode or split them becomes an `InputError` that names `parameter`.
    """
    archive = None if path.is_file() else next((each for each in path.parents if each.is_file()), None)
    if is_packed := path.suffix.lower() == ".gz":
        check_archive(path, parameter)
    try:
        if archive is None:
            with gzip.open(path) if is_packed else path.open("rb") as file:
                yield cast("IO[bytes]", file)
        else:
            with zipfile.ZipFile(archive) as packed:
                name = next(each for each in packed.namelist() if archive / each.lstrip("/") == path)
                check_archive(archive, parameter, [name])
                if packed.getinfo(name).compress_type not in PACKINGS:
                    raise OSError(
                        tr("'{name}' in it is packed by a method other than Deflate, so unpack it first", name=name)
                    )
                with packed.open(name) as member:
                    yield member
    except (OSError, EOFError, zlib.error, csv.Error, UnicodeError) as error:
        raise InputError(
            "{parameter}: '{path}' cannot be read ({error}). Save it again as UTF-8, or correct TABLE_ENCODING.",
            parameter=parameter,
            path=path,
            error=error,
        ) from error


def open_sheet(path: Path, only: str, opening: Opening) -> MemoryLayer:
    """Open as a layer the sheet named `only`, or if that is empty, the workbook's one sheet that has coordinates."""
    sheets = opening.sheets_of(path, only, opening.parameter)  # which checks the archive first
    check_workbook(path, opening.parameter)
    found = [(sheet, header) for sheet in sheets if (header := find_header(sheet, opening.parameter, path.name))]
    if not found:
        raise no_coordinates(opening.parameter, path.name, max(map(likely_header, sheets), key=len, default=()))
    if len(found) > 1:
        raise InputError(
            "{parameter}: {n} sheets of '{path}' have coordinates. Name one as 'file|layername=sheet'.",
            parameter=opening.parameter,
            n=len(found),
            path=path,
        )
    sheet, header = found[0]
    origin = f"{path}|layername={only}" if only else str(path)
    return layer_of(path, origin, lambda _: sheet, header, opening, typed=True)


def from_rows(
    path: Path, header: Sequence[str], rows: Rows, opening: Opening, *, origin: str = "", typed: bool = False
) -> MemoryLayer:
    """Open as a layer a table that another reader has turned into text. Errors count its rows from 1.

    Args:
        path: The file, which gives the layer its name.
        header: The names of the columns.
        rows: Gives the rows of data, without the header, from the first one each time that it is called.
        opening: What the input is for.
        origin: The layer's address, if it is more than the path.
        typed: Whether the file stored its numbers as numbers.

    Raises:
        InputError: If no columns give positions.
    """
    first = list(itertools.islice(rows(Monitor()), FIRST_ROWS))
    placement = find_placement(header, first, opening.parameter, path.name)
    if placement is None:
        raise no_coordinates(opening.parameter, path.name, header)

    def with_header(monitor: Monitor) -> Iterator[Sequence[str]]:
        return itertools.chain([header], rows(monitor))

    return layer_of(
        path, origin or str(path), with_header, Header(0, header, placement, is_in_file=False), opening, typed=typed
    )


def placed(source: VectorSource, opening: Opening) -> MemoryLayer | None:
    """Return a layer without geometry as one with geometry, made from the coordinates or WKT in its fields.

    The features keep their ids, and the fields keep their types. The result is None if no fields give positions.
    """
    batch = next(source.batches(source.field_names))
    first = list(zip(*(map(as_text, column.values[:FIRST_ROWS].tolist()) for column in batch.columns.values())))
    if first and is_units(first[0]):
        return None  # only the file itself can be read without that row
    placement = find_placement(source.field_names, first, opening.parameter, source.name)
    if placement is None:
        return None

    names = _field_names(source.field_names, placement)

    def with_geometry(features: Features) -> Features:
        cells = [[as_text(cell) for cell in features.columns[name].values.tolist()] for name in placement.names]
        geometry = placement.geometry(cells, features.ids.tolist())
        columns = {name: replace(column, name=name) for name, column in zip(names, features.columns.values()) if name}
        return Features(features.ids, geometry, columns)

    def load(monitor: Monitor) -> Features:
        placement.announce(monitor)
        features = with_geometry(read_features(source, monitor.quiet()))
        warn_of_unplaced(features.geometry, features.ids.tolist(), opening.parameter, monitor)
        return features

    def parts(monitor: Monitor) -> Iterator[Features]:
        placement.announce(monitor)
        return map(with_geometry, stream(source, source.field_names, monitor))

    crs = opening.crs_of(placement.crs) if placement.crs else source.crs
    layer = MemoryLayer(source.name, source.origin, source.path, crs, load)
    layer.field_names = [name for name in names if name]
    layer.parts = parts
    layer.place, layer.address = getattr(source, "place", None), getattr(source, "address", None)
    return layer


def is_rule(cells: Sequence[str]) -> bool:
    """Return whether a row is only a line of dashes or the like."""
    return not any(cell.strip("-=_+|: ") for cell in cells) and bool(re.search("---|===|___", " ".join(cells)))


def is_units(cells: Sequence[str]) -> bool:
    """Return whether a row gives the columns' units: it has no number, and two units such as "deg" or "°N"."""
    units = sum(len(cell) < 30 and bool(_POSITION_UNIT.fullmatch(cell)) for cell in cells)
    return units >= 2 and not any(map(_NUMBER.fullmatch, cells))


def _is_filler(cells: Sequence[str]) -> bool:
    """Return whether a row is empty, a rule, or a comment that begins with "# "."""
    return not any(cells) or cells[0].startswith("# ") or (not cells[0][-1:].isalnum() and is_rule(cells))


def likely_header(rows: Sequence[Sequence[str]]) -> Sequence[str]:
    """Return the earliest of a table's first rows that has the most cells, for an error to show."""
    return max(rows[:FIRST_ROWS], key=lambda cells: sum(map(bool, cells)), default=())


def find_header(rows: Sequence[Sequence[str]], parameter: str, table: str) -> Header | None:
    """Return the first row that names coordinates, or None if no early row does."""
    found = (header_in(rows[at : at + FIRST_ROWS], parameter, table, at) for at in range(min(len(rows), FIRST_ROWS)))
    return next(filter(None, found), None)


def header_in(rows: Sequence[Sequence[str]], parameter: str, table: str, at: int = 0) -> Header | None:
    """Return the first of these rows as a header that has `at` rows above it, or None if it names no coordinates."""
    cells, below = rows[0], [row for row in rows[1:] if not _is_filler(row)]
    if len(cells) > _MOST_COLUMNS:
        return None  # the file has lost its line breaks, or the delimiter is the wrong one
    units = below.pop(0) if below and is_units(below[0]) else ()
    brackets = [f" ({unit.strip('()[]')})" if unit.strip("()[]-") else "" for unit in units]
    names = [cell + unit for cell, unit in itertools.zip_longest(cells, brackets, fillvalue="")]
    placement = find_placement(names, below, parameter, table)
    if placement is None:
        return None
    # A column of numbers takes its unit into its name, where the reader of units will see it.
    numeric = (
        {column for row in below for column, cell in enumerate(row) if _NUMBER.fullmatch(cell)} if units else set()
    )
    endings = [unit if column in numeric - set(placement.columns) else "" for column, unit in enumerate(brackets)]
    return Header(at, cells, placement, units, endings)


def layer_of(path: Path, origin: str, rows: Rows, header: Header, opening: Opening, *, typed: bool) -> MemoryLayer:
    """Return the layer for a file whose header has been found. Its features are numbered from 1.

    Args:
        path: The file. A `.prj` beside it gives the CRS, unless the table shows its own.
        origin: The layer's address, as reports and records show it.
        rows: Reads the table from its start, each time that it is called.
        header: The table's header.
        opening: What the input is for.
        typed: Whether the file stored its numbers as numbers, as a spreadsheet does.
    """
    crs: Crs | None = None
    if header.placement.crs:
        crs = opening.crs_of(header.placement.crs)
    elif path.with_suffix(".prj").is_file():
        crs = opening.crs_of(path.with_suffix(".prj").read_text(encoding="utf-8-sig", errors="replace"))
    # The header was found in the start of the file, before its encoding was known. Only ASCII is sure to read the same.
    names = _field_names(header.cells, header.placement, header.endings)
    if not "".join(header.cells).isascii():
        names = _field_names(
            next(itertools.islice(rows(Monitor()), header.at, None), []), header.placement, header.endings
        )
    read = partial(_read, rows, header, names)

    def parts(monitor: Monitor) -> Iterator[Features]:
        return (_features(*batch, typed=typed) for batch in read(monitor))

    def load(monitor: Monitor) -> Features:
        numbers: list[int] = []
        shapes = [Wkb.of([])]
        kept: dict[str, list[str]] = {name: [] for name in names if name}
        for at, geometry, columns in read(monitor):
            numbers += at
            shapes.append(geometry)
            for name, cells in columns.items():
                kept[name] += cells
        geometry = Wkb.join(shapes)
        warn_of_unplaced(geometry, numbers, opening.parameter, monitor)
        # The columns get their types only here, so that each type suits the cells of every batch.
        return _features(range(1, len(numbers) + 1), geometry, kept, typed=typed)

    layer = MemoryLayer(path.stem, origin, path, crs, load)
    layer.field_names, layer.parts = [name for name in names if name], parts
    return layer


def _read(
    rows: Rows, header: Header, names: Sequence[str], monitor: Monitor
) -> Iterator[tuple[list[int], Wkb, Mapping[str, Sequence[str]]]]:
    """Yield the data in batches: the rows' numbers in the file, their geometries, and each field's cells as text."""
    placement = header.placement
    placement.announce(monitor)
    numbered = itertools.islice(enumerate(rows(monitor), int(header.is_in_file)), header.at, None)
    _, cells = next(numbered, (0, []))
    if _field_names(cells, placement, header.endings) != names or len(names) <= max(placement.columns):
        raise no_coordinates(placement.parameter, placement.table, cells)  # the file's true encoding hides the header
    records = _records(numbered, replace(header, cells=cells), len(names))
    while batch := list(itertools.islice(records, BATCH)):
        monitor.check()
        at = [number for number, _ in batch]
        columns = list(zip(*(cells for _, cells in batch)))
        geometry = placement.geometry([columns[each] for each in placement.columns], at)
        yield at, geometry, {name: cells for name, cells in zip(names, columns) if name}


def _features(ids: Sequence[int], geometry: Wkb, columns: Mapping[str, Sequence[str]], *, typed: bool) -> Features:
    fields = {name: text_column(name, cells, typed=typed) for name, cells in columns.items()}
    return Features(np.array(ids, dtype=np.int64), geometry, fields)


def _records(
    numbered: Iterable[tuple[int, Sequence[str]]], header: Header, width: int
) -> Iterator[tuple[int, list[str]]]:
    """Yield the number and the cells of each row of data, padded to this width.

    Empty rows, rules, comments that begin with "# ", the row of units and repeats of the header are left out.
    """
    placement = header.placement

    def has_position(cells: Sequence[str]) -> bool:
        """Return whether a row that looks like a comment is data, whose name is such as "# 7"."""
        return all(0 < at < len(cells) and re.search(r"\d", cells[at]) for at in placement.columns[:2])

    for number, cells in numbered:
        if (_is_filler(cells) and not has_position(cells)) or cells in (header.cells, header.units):
            continue
        if any(cells[width:]):
            raise Row(placement.parameter, number, {}, table=placement.table).error(
                str(width + 1),
                tr("the row has more cells than the header. Put quotes round any value that holds a comma."),
            )
        yield number, [*cells[:width], *[""] * (width - len(cells))]


def _field_names(header: Sequence[str], placement: Placement, units: Sequence[str] = ()) -> list[str]:
    """Return a distinct field name for each column, or an empty text for a column that is dropped.

    `units` holds what is added to each name, such as " (ft)". A column of geometry is dropped, and so is one without a
    name. In a table of the Open Fibre Data Standard, names lose their `STANDARD_PREFIX`. The plain `id` there is the
    network's, and becomes `network`.
    """
    is_standard = any(re.match(STANDARD_PREFIX, name) for name in placement.names)
    names: list[str] = []
    endings: dict[str, str] = {}  # for each name that is taken, in lower case, the ending that its last repeat got
    for at, (cell, unit) in enumerate(itertools.zip_longest(header, units, fillvalue="")):
        is_shape = isinstance(placement, ShapeColumn) and at in placement.columns
        name = "" if is_shape else decoded(cell + unit if cell else unit.strip(" ()"))
        if is_standard:
            name = "network" if name == "id" else re.sub(STANDARD_PREFIX, "", name)
        key = name.lower()
        ending = endings.get(key, "")
        while name and key + ending in endings:
            ending += "_2"
        endings[key + ending], endings[key] = "", ending
        names.append(name + ending)
    return names
