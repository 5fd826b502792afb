"""Text files of rows, opened as layers: CSV, columns that spaces part, and lists of strokes without a header.

`open_text` finds a file's layout from its first megabyte, and hands its rows to `tables.py`.
"""

from __future__ import annotations

import codecs
import io
import itertools
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import IO, Callable, Optional

from ...messages import InputError, Monitor, tr
from ..values.tables import DELIMITERS, DamagedRow, text_encoding, text_rows, undamaged, warn_of_encoding
from .aligned import find_alignment, is_comment, uncommented
from .coordinates import no_coordinates
from .limits import CHUNK
from .memory import MemoryLayer, Opening
from .roles import roles_of
from .stroke_lists import find_format
from .tables import FIRST_ROWS, Header, binary, find_header, header_in, is_rule, is_units, layer_of, likely_header

_LINES_FOR_GUTTERS = 1000
_LONGEST_LINE = 5000  # characters; a longer line is not one of aligned columns
Split = Callable[[str], Optional[list[str]]]  # gives a line's cells, or None if it does not fit the layout


def open_text(path: Path, opening: Opening) -> MemoryLayer:
    """Open a text file as a layer.

    Raises:
        InputError: If the file has no layout in which columns give positions.
    """
    with binary(path, opening.parameter) as file:
        head = file.read(CHUNK)
        if len(head) == CHUNK:
            head = head.rpartition(b"\n")[0] or head  # end at a whole line, and not in the middle of a letter
        encoding, is_guess = text_encoding([head], opening.encoding)
        text = codecs.getincrementaldecoder(encoding)("replace").decode(head)
    lines = list(map(_tidy, itertools.islice(io.StringIO(text, newline=None), _LINES_FOR_GUTTERS)))
    if layer := _stroke_list(path, lines, opening):
        return layer
    absent = [delimiter for delimiter in DELIMITERS if delimiter not in text]  # these all give the same rows
    first = {
        delimiter: list(itertools.islice(text_rows(io.StringIO(text, newline=None), delimiter), 2 * FIRST_ROWS))
        for delimiter in DELIMITERS
        if delimiter not in absent[1:]
    }
    if layer := _delimited(path, first, opening) or _aligned(path, lines, opening):
        return layer
    # Decimal commas split only the rows of data. So the delimiter is the one that splits the most cells off words.
    found = max(map(likely_header, first.values()), key=lambda cells: (sum(c[:1].isalpha() for c in cells), len(cells)))
    error = no_coordinates(opening.parameter, path.name, found)
    if is_guess and not "".join(found).isascii():
        raise InputError("{error} If these names are garbled, set TABLE_ENCODING, for example to gb18030.", error=error)
    raise error


def _delimited(path: Path, first: dict[str, list[list[str]]], opening: Opening) -> MemoryLayer | None:
    """Return the layer of a CSV file, or None if it is none. `first` holds its first rows under each delimiter."""
    found: list[tuple[int, Header | InputError, str]] = []  # each with its number of columns and its delimiter
    for delimiter, rows in first.items():
        try:
            if header := find_header(rows, opening.parameter, path.name):
                found.append((len(header.cells), header, delimiter))
        except InputError as error:
            found.append((len(likely_header(rows)), error, delimiter))
    if not found:
        return None
    # A column of WKT shows under any delimiter that leaves it whole. The right one gives the most columns.
    _, best, delimiter = max(found, key=lambda each: each[0])
    if isinstance(best, InputError):
        raise best
    rows_of = partial(_delimited_rows, path, delimiter, opening.parameter, opening.encoding)
    return layer_of(path, str(path), rows_of, best, opening, typed=False)


def _stroke_list(path: Path, lines: Sequence[str], opening: Opening) -> MemoryLayer | None:
    """Return the layer of a list of strokes that has no header, or None if the file is none."""
    data = list(filter(_is_data, lines))[:FIRST_ROWS]
    if (known := find_format(data)) is None:
        return None
    problem = tr(
        "the line is not in the format {name}, as the first one is. Correct it, or delete it.", name=known.name
    )

    def rows(monitor: Monitor) -> Iterator[list[str]]:
        with _lines(path, opening.parameter, opening.encoding, monitor) as file:
            yield known.header
            yield from undamaged(_split(map(_tidy, file), known.split, problem), opening.parameter, path.name)

    header = header_in([known.header], opening.parameter, path.name)
    return layer_of(path, str(path), rows, replace(header, is_in_file=False), opening, typed=False) if header else None


def _aligned(path: Path, lines: Sequence[str], opening: Opening) -> MemoryLayer | None:
    """Return the layer of a table whose columns spaces part, or None if no early line is the header of one."""
    for at, line in enumerate(lines[:FIRST_ROWS]):
        names_any = len(line) < _LONGEST_LINE and roles_of(uncommented(line).split(), [])
        if names_any and (layer := _aligned_under(path, at, lines, opening)):
            return layer
    return None


def _aligned_under(path: Path, at: int, lines: Sequence[str], opening: Opening) -> MemoryLayer | None:
    """Return the layer of a table whose columns spaces part, if the line with the index `at` is its header."""
    heading = uncommented(lines[at])
    after = [line for line in lines[at + 1 :] if line.strip() and not is_rule(uncommented(line).split())]
    units = uncommented(after.pop(0)) if after and is_units(uncommented(after[0]).split()) else None
    data = [line for line in after if _is_data(line) and line != lines[at] and len(line) < _LONGEST_LINE]
    alignment = find_alignment(heading, data)
    if units is not None and alignment.split(units) is None:
        return None
    below = [alignment.split(line) or [] for line in ([units] if units else []) + data[:FIRST_ROWS]]
    header = header_in([alignment.header, *below], opening.parameter, path.name, at)
    if header is None or not header.is_borne_out(below):  # a title may speak of latitude and longitude too
        return None
    problem = tr("the line does not fit the header's columns. Align it with them, or save the table as CSV.")

    def split_lines(monitor: Monitor) -> Iterator[list[str]]:
        with _lines(path, opening.parameter, opening.encoding, monitor) as file:
            tidy = map(_tidy, file)
            yield from ([] for _ in itertools.islice(tidy, at))
            first = next(tidy, "")
            yield find_alignment(uncommented(first), data).header  # in the file's true encoding
            rest = ("" if line == first else line for line in tidy)
            yield from _split(rest, alignment.split, problem)

    def rows(monitor: Monitor) -> Iterator[list[str]]:
        return undamaged(split_lines(monitor), opening.parameter, path.name)

    return layer_of(path, str(path), rows, header, opening, typed=False)


def _tidy(line: str) -> str:
    """Return a line with spaces for its tabs, and without its end or the end-of-file mark of DOS."""
    return line.expandtabs().rstrip().rstrip("\x1a")


def _is_data(line: str) -> bool:
    """Return whether a line is neither empty, nor a comment, nor a rule."""
    return bool(line.strip(" ,;")) and not is_comment(line) and not is_rule([line])


def _split(lines: Iterable[str], split: Split, problem: str) -> Iterator[list[str]]:
    """Yield the cells of each line. One without data has none, and one that does not fit is a `DamagedRow`."""
    for line in lines:
        cells = split(line) if _is_data(line) else []
        if cells is None:
            cells = DamagedRow()
            cells.problem = problem
        yield cells


@contextmanager
def _lines(path: Path, parameter: str, named: str | None, monitor: Monitor) -> Iterator[IO[str]]:
    """Open a file as text. It is passed over twice, since its last byte may decide its encoding."""
    with binary(path, parameter) as file:
        encoding, is_guess = text_encoding(iter(partial(file.read, CHUNK), b""), named)
        if is_guess:
            warn_of_encoding(parameter, monitor)
        file.seek(0)
        with io.TextIOWrapper(file, encoding, newline=None) as lines:
            yield lines


def _delimited_rows(
    path: Path, delimiter: str, parameter: str, named: str | None, monitor: Monitor
) -> Iterator[list[str]]:
    """Yield every row of a CSV file."""
    with _lines(path, parameter, named, monitor) as lines:
        yield from undamaged(text_rows(lines, delimiter), parameter, path.name)
