"""Tables whose rows have coordinates or well-known text (WKT), opened as layers.

`open_text` opens a CSV file, `open_sheet` a workbook, and `placed` a layer without geometry that an adapter has already
opened. Each asks `coordinates.py` which columns hold the positions, and gives a `MemoryLayer` that can be read whole or
streamed in batches. In a file, *titles* are the rows above the header.

The small tables of cables, codes and costs are read by `values/tables.py` instead.
"""

from __future__ import annotations

import codecs
import csv
import gzip
import io
import itertools
import re
import zlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import IO, Callable, cast

import numpy as np

from ...messages import InputError, Monitor, tr
from ...spatial.sources import Crs, Features, VectorSource
from ...spatial.wkb import Wkb
from ..values.columns import STANDARD_PREFIX, read_features
from ..values.tables import DELIMITERS, Row, text_encoding, text_rows, undamaged, warn_of_encoding
from ..values.text import as_text, decoded
from ..values.workbooks import check_workbook
from .coordinates import Placement, find_placement, no_coordinates, warn_of_unplaced
from .limits import CHUNK, check_archive
from .memory import BATCH, MemoryLayer, Opening, stream, text_column

_MOST_TITLE_ROWS = 50
_MOST_COLUMNS = 16_384  # as many as a sheet of Excel has
# A function that reads a table from its first row, titles included, and gives each row's cells as text.
Rows = Callable[[Monitor], Iterable[Sequence[str]]]


@contextmanager
def binary(path: Path, parameter: str) -> Iterator[IO[bytes]]:
    """Open a file for its bytes, which are unpacked if it is gzipped.

    Within the `with` block, a failure to read, decode or split them becomes an `InputError` that names `parameter`.
    """
    if is_packed := path.suffix.lower() == ".gz":
        check_archive(path, parameter)
    try:
        with gzip.open(path) if is_packed else path.open("rb") as file:
            yield cast("IO[bytes]", file)
    except (OSError, EOFError, zlib.error, csv.Error, UnicodeError) as error:
        raise InputError(
            "{parameter}: '{path}' cannot be read ({error}). Save it again as UTF-8, or correct TABLE_ENCODING.",
            parameter=parameter,
            path=path,
            error=error,
        ) from error


def open_text(path: Path, opening: Opening) -> MemoryLayer:
    """Open a CSV file as a layer. Its delimiter and header are found from its first megabyte."""
    with binary(path, opening.parameter) as file:
        head = file.read(CHUNK)
        if len(head) == CHUNK:
            head = head.rpartition(b"\n")[0] or head  # end at a whole line, and not in the middle of a letter
        text = codecs.getincrementaldecoder(text_encoding([head], opening.encoding)[0])("replace").decode(head)
    found = []  # the number of columns, the delimiter and the header, for each delimiter that shows a header
    for delimiter in DELIMITERS:
        first = list(itertools.islice(text_rows(io.StringIO(text, newline=None), delimiter), 2 * _MOST_TITLE_ROWS))
        if header := _header(first, opening.parameter, path.name):
            found.append((len(first[header[0]]), delimiter, header))
    if not found:
        raise no_coordinates(opening.parameter, path.name)
    # A column of WKT shows under any delimiter that leaves it whole. The right one gives the most columns.
    _, delimiter, header = max(found, key=lambda each: each[0])
    rows = partial(_file_rows, path, delimiter, opening.parameter, opening.encoding)
    return _layer(path, str(path), rows, *header, opening, typed=False)


def open_sheet(path: Path, only: str, opening: Opening) -> MemoryLayer:
    """Open as a layer the sheet named `only`, or if that is empty, the workbook's one sheet that has coordinates."""
    sheets = opening.sheets_of(path, only, opening.parameter)  # which checks the archive first
    check_workbook(path, opening.parameter)
    found = [(sheet, header) for sheet in sheets if (header := _header(sheet, opening.parameter, path.name))]
    if not found:
        raise no_coordinates(opening.parameter, path.name)
    if len(found) > 1:
        raise InputError(
            "{parameter}: {n} sheets of '{path}' have coordinates. Name one as 'file|layername=sheet'.",
            parameter=opening.parameter,
            n=len(found),
            path=path,
        )
    sheet, header = found[0]
    origin = f"{path}|layername={only}" if only else str(path)
    return _layer(path, origin, lambda _: sheet, *header, opening, typed=True)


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
    first = list(itertools.islice(rows(Monitor()), _MOST_TITLE_ROWS))
    placement = find_placement(header, first, opening.parameter, path.name)
    if placement is None:
        raise no_coordinates(opening.parameter, path.name)

    def with_header(monitor: Monitor) -> Iterator[Sequence[str]]:
        return itertools.chain([header], rows(monitor))

    return _layer(path, origin or str(path), with_header, 0, header, placement, opening, typed=typed)


def placed(source: VectorSource, opening: Opening) -> MemoryLayer | None:
    """Return a layer without geometry as one with geometry, made from the coordinates or WKT in its fields.

    The features keep their ids, and the fields keep their types. The result is None if no fields give positions.
    """
    batch = next(source.batches(source.field_names))
    first = zip(*(map(as_text, column.values[:_MOST_TITLE_ROWS].tolist()) for column in batch.columns.values()))
    placement = find_placement(source.field_names, list(first), opening.parameter, source.name)
    if placement is None:
        return None

    names = _field_names(source.field_names, placement)

    def with_geometry(features: Features) -> Features:
        cells = [[as_text(cell) for cell in features.columns[name].values.tolist()] for name in placement.names]
        geometry = placement.geometry(cells, features.ids.tolist())
        columns = {name: replace(column, name=name) for name, column in zip(names, features.columns.values()) if name}
        return Features(features.ids, geometry, columns)

    def load(monitor: Monitor) -> Features:
        features = with_geometry(read_features(source, monitor.quiet()))
        warn_of_unplaced(features.geometry, features.ids.tolist(), opening.parameter, monitor)
        return features

    crs = opening.crs_of(placement.crs) if placement.crs else source.crs
    layer = MemoryLayer(source.name, source.origin, source.path, crs, load)
    layer.field_names = [name for name in names if name]
    layer.parts = lambda monitor: map(with_geometry, stream(source, source.field_names, monitor))
    layer.place, layer.address = getattr(source, "place", None), getattr(source, "address", None)
    return layer


def _file_rows(path: Path, delimiter: str, parameter: str, named: str | None, monitor: Monitor) -> Iterator[list[str]]:
    """Yield every row of a CSV file. The file is passed over twice, since its last byte may decide its encoding."""
    with binary(path, parameter) as file:
        encoding, is_guess = text_encoding(iter(partial(file.read, CHUNK), b""), named)
        if is_guess:
            warn_of_encoding(parameter, monitor)
        file.seek(0)
        with io.TextIOWrapper(file, encoding, newline=None) as lines:
            yield from undamaged(text_rows(lines, delimiter), parameter, path.name)


def _header(rows: Sequence[Sequence[str]], parameter: str, table: str) -> tuple[int, Sequence[str], Placement] | None:
    """Return the index, cells and placement of the first row that names coordinates, or None if no early row does."""
    for at, cells in enumerate(rows[:_MOST_TITLE_ROWS]):
        if len(cells) > _MOST_COLUMNS:
            continue  # the file has lost its line breaks, or the delimiter is the wrong one
        if placement := find_placement(cells, rows[at + 1 : at + _MOST_TITLE_ROWS], parameter, table):
            return at, cells, placement
    return None


def _layer(
    path: Path,
    origin: str,
    rows: Rows,
    titles: int,
    header: Sequence[str],
    placement: Placement,
    opening: Opening,
    *,
    typed: bool,
) -> MemoryLayer:
    """Return the layer for a file whose header has been found. Its features are numbered from 1.

    Args:
        path: The file. A `.prj` beside it gives the CRS, unless the table shows its own.
        origin: The layer's address, as reports and records show it.
        rows: Reads the table from its start, each time that it is called.
        titles: The number of rows above the header.
        header: The header's cells.
        placement: The columns that hold the positions.
        opening: What the input is for.
        typed: Whether the file stored its numbers as numbers, as a spreadsheet does.
    """
    crs: Crs | None = None
    if placement.crs:
        crs = opening.crs_of(placement.crs)
    elif path.with_suffix(".prj").is_file():
        crs = opening.crs_of(path.with_suffix(".prj").read_text(encoding="utf-8-sig", errors="replace"))
    # The header was found in the start of the file, before its encoding was known. Only ASCII is sure to read the same.
    names = _field_names(header, placement)
    if not "".join(names).isascii():
        names = _field_names(next(itertools.islice(rows(Monitor()), titles, None), []), placement)
    read = partial(_read, rows, titles, names, placement)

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
    rows: Rows, titles: int, names: Sequence[str], placement: Placement, monitor: Monitor
) -> Iterator[tuple[list[int], Wkb, Mapping[str, Sequence[str]]]]:
    """Yield the data in batches: the rows' numbers in the file, their geometries, and each field's cells as text."""
    numbered = itertools.islice(enumerate(rows(monitor), 1), titles, None)
    _, header = next(numbered, (0, []))
    if _field_names(header, placement) != names or len(header) <= max(placement.columns):
        raise no_coordinates(placement.parameter, placement.table)  # the file's true encoding hides the header
    records = _records(numbered, header, placement)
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
    numbered: Iterable[tuple[int, Sequence[str]]], header: Sequence[str], placement: Placement
) -> Iterator[tuple[int, list[str]]]:
    """Yield the number and the cells of each row of data, padded to the header's width.

    Empty rows, repeats of the header, and comments that begin with "# " are left out.
    """
    width = len(header)
    for number, cells in numbered:
        if not any(cells) or cells == header or cells[0].startswith("# "):
            continue
        if any(cells[width:]):
            raise Row(placement.parameter, number, {}, table=placement.table).error(
                str(width + 1),
                tr("the row has more cells than the header. Put quotes round any value that holds a comma."),
            )
        yield number, [*cells[:width], *[""] * (width - len(cells))]


def _field_names(header: Sequence[str], placement: Placement) -> list[str]:
    """Return a distinct field name for each column, or an empty text for a column that is dropped.

    The column of WKT is dropped, and so is one without a name. In a table of the Open Fibre Data Standard, names lose
    their `STANDARD_PREFIX`. The plain `id` there is the network's, and becomes `network`.
    """
    is_standard = any(re.match(STANDARD_PREFIX, name) for name in placement.names)
    names: list[str] = []
    endings: dict[str, str] = {}  # for each name that is taken, in lower case, the ending that its last repeat got
    for at, cell in enumerate(header):
        name = "" if placement.columns == (at,) else decoded(cell)
        if is_standard:
            name = "network" if name == "id" else re.sub(STANDARD_PREFIX, "", name)
        key = name.lower()
        ending = endings.get(key, "")
        while name and key + ending in endings:
            ending += "_2"
        endings[key + ending], endings[key] = "", ending
        names.append(name + ending)
    return names
