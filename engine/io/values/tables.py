"""Small tables that people type, as CSV files or spreadsheets, read the way they were saved.

The catalogue, the codes and the costs all come through here. `TableReader` finds the encoding, the delimiter and the
header, and gives a `Row` for each row of data. A `Row` reads its cells as text, numbers or choices, with errors that
name the row and the column. Tables that serve as layers are read by `formats/tables.py`, which shares `text_encoding`
and `text_rows`.
"""

from __future__ import annotations

import codecs
import csv
import io
import itertools
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

from ...messages import InputError, Monitor, listing, tr
from ...spatial.sources import Sheet, TableSource
from .measurands import UNCHANGED, Measurand, Scale, Unreadable
from .numbers import FARTHEST, NO_UNITS, NumberReader, Reading, decimal_mark
from .text import INVISIBLE, decoded, fold
from .workbooks import check_workbook

TEXT_SUFFIXES = (".csv", ".tsv", ".txt")
SHEET_SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods")
DELIMITERS = ",;\t|"
MOST_BYTES = 20_000_000
# A sector of a disk that was never written. Fewer NUL characters in a row are taken as padding.
_HOLE = "\0" * 512
# Byte order marks. Those of UTF-32 come first, since its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_YES, _NO = (
    ["yes", "y", "true", "1", "x", "oui", "si", "sim", "ja", "vrai", "wahr", "是"],
    ["no", "n", "false", "0", "non", "nao", "nein", "faux", "falsch", "否"],
)


@dataclass
class Row:
    """One row of a typed table.

    Attributes:
        parameter: The parameter that gave the table, which errors name.
        number: The row's number in its sheet, from 1.
        cells: The text of each known column, by Keraunic's name for the column.
        marks: Each column's decimal mark, or None where the table does not show it.
        typed: Whether the table stored its numbers as numbers, so that a dot is always their decimal mark.
        table: Where the table came from, which errors name unless it is empty.
        scales: The conversion of each column whose header gives another unit than Keraunic's.
    """

    parameter: str
    number: int
    cells: dict[str, str]
    marks: dict[str, str | None] = field(default_factory=dict)
    typed: bool = False
    table: str = ""
    scales: dict[str, Scale] = field(default_factory=dict)

    def error(self, column: str, problem: str) -> InputError:
        """Return an error that names this row and a column. The caller raises it."""
        place = {"parameter": self.parameter, "row": self.number, "column": column, "problem": problem}
        if not self.table:
            return InputError("{parameter}, row {row}, column '{column}': {problem}", **place)
        return InputError(
            "{parameter}, row {row}, column '{column}': {problem} The table is '{table}'.", table=self.table, **place
        )

    def text(self, column: str, *, required: bool = False) -> str:
        """Return a cell's text, which is empty if the column is absent. An empty `required` cell is an error."""
        if required and not self.cells.get(column):
            raise self.error(column, tr("the cell is empty. Fill it in, or delete the row."))
        return self.cells.get(column, "")

    def value(
        self, column: str, units: Measurand = NO_UNITS, *, allow_zero: bool = False, largest: float = 999
    ) -> float:
        """Return a cell as one positive number, or NaN if it is blank.

        A word, a list, a range or an ambiguous number is an `InputError`.

        Args:
            column: Keraunic's name for the column.
            units: The quantity, which reads the unit that the cell may name.
            allow_zero: Whether 0 is taken too.
            largest: The largest likely value. It is no limit, but "1.200" is read as 1.2 if 1200 would exceed it.
        """
        text, bare = self.text(column), self.scales.get(column, UNCHANGED)
        mark = "." if self.typed and "," not in text else self.marks.get(column)
        value, reading = NumberReader(units, mark, largest / bare.factor, bare, single=True).read(text)
        if reading is Reading.AMBIGUOUS:
            raise self.error(column, tr("'{text}' is ambiguous. Write it as 1.2 or as 1200.", text=text))
        if reading is Reading.WORD:
            raise self.error(column, tr("'{text}' is not a number. Correct it, or leave it empty.", text=text))
        if value < 0 or (value == 0 and not allow_zero):
            raise self.error(column, tr("'{text}' must be above 0. Leave it empty if it is unknown.", text=text))
        if value > FARTHEST or 0 < value < 1 / FARTHEST:
            raise self.error(column, tr("'{text}' is too large or too small to calculate with. Correct it.", text=text))
        return value if reading is Reading.NUMBER else math.nan

    def choice(self, column: str, options: Mapping[str, str], *, required: bool = False) -> str | None:
        """Return the option that a cell names, or None if it is blank or "n/a" and not `required`.

        `options` maps each spelling to its option. Any other text is an `InputError`.
        """
        text = self.text(column, required=required)
        by_key = {fold(spelling): option for spelling, option in options.items()}
        if fold(text) in by_key or not (required or fold(text) not in ("", "na")):
            return by_key.get(fold(text))
        names = listing(dict.fromkeys(options.values()), most=20)
        raise self.error(column, tr("'{text}' is unknown. Use one of: {names}.", text=text, names=names))

    def flag(self, column: str, *, default: bool) -> bool:
        """Return a cell's yes or no, or `default` if it is blank."""
        answer = self.choice(column, {**dict.fromkeys(_YES, "yes"), **dict.fromkeys(_NO, "no")})
        return default if answer is None else answer == "yes"


def read_flag(text: str) -> bool | None:
    """Return True for a word that means yes, False for one that means no, and None for any other text."""
    return True if fold(text) in _YES else False if fold(text) in _NO else None


@dataclass(frozen=True)
class TableReader:
    """A reader of typed tables, which finds a table's header and gives the rows below it."""

    monitor: Monitor
    encoding: str | None = None  # TABLE_ENCODING, for a text file that is not Unicode

    def rows(
        self,
        source: TableSource,
        parameter: str,
        required: Sequence[str],
        optional: Sequence[str],
        units: Mapping[str, Measurand] | None = None,
    ) -> list[Row]:
        """Return the rows of data below the first row that names every required column.

        The header is looked for in the first 50 rows of each sheet, so titles may stand above it. Its names may be in
        any letter case, and may be followed by something in brackets.

        Args:
            source: The table, as an adapter hands it over.
            parameter: The parameter that gave the table, which errors name.
            required: The columns that the header must have.
            optional: The other columns that are read.
            units: The quantity in each column that has a unit. The header may give another unit in place of the one in
                the column's name, as "Ub (V)" does for Ub_kV, and the values are then converted. So may a row below it.

        Raises:
            InputError: If the file cannot be read or has no such header, or if its header or a row is malformed.
        """
        names = {fold(name): name for name in (*required, *optional)}
        best: list[str] = []  # the required columns in the row that has most of them, for the error
        for sheet in self._sheets(source, parameter):
            for index, cells in enumerate(sheet[:50]):
                # Keraunic's name for each cell of this row, or an empty text where it has none.
                header = [names.get(fold(cell)) or names.get(fold(re.sub(r"[(\[].*", "", cell)), "") for cell in cells]
                if set(required) <= set(header):
                    whole = list(undamaged(sheet, parameter, source.origin))
                    below, key = whole[index + 1 : index + 2], header.index(required[0])
                    if joined := _with_units(cells, below, key, (units or {}).values()):
                        cells, whole[index + 1] = joined, []
                    absent = {name: each for name, each in (units or {}).items() if name not in header}
                    header = [name or _by_unit(cell, absent)[0] for name, cell in zip(header, cells)]
                    place = Row(parameter, index + 1, {}, typed=source.typed, table=source.origin)
                    self._check_header(place, header, cells)
                    self._read_units(place, dict(zip(header, cells)), units or {})
                    return _rows(place, header, whole)
                best = max(best, [name for name in header if name in required], key=len)
        raise InputError(
            "{parameter}: no header row in '{table}' has the column '{column}'. The header needs: {names}.",
            parameter=parameter,
            table=source.origin,
            column=next(name for name in required if name not in best),
            names=", ".join(required),
        )

    def _check_header(self, place: Row, header: list[str], cells: list[str]) -> None:
        """Refuse a header that repeats a column, and warn of columns that are not used."""
        for name in header:
            if name and header.count(name) > 1:
                raise place.error(name, tr("the header names it twice. Delete one."))
        remarks = ("", "note", "notes", "comment", "comments", "description", "remarks", "unit", "fid", "id")
        if unused := [cell for cell, name in zip(cells, header) if not name and fold(cell) not in remarks]:
            self.monitor.warn(
                "{parameter}: these columns are not used: {names}. Check their spelling if they should be.",
                parameter=place.parameter,
                names=listing(unused),
            )

    def _read_units(self, place: Row, cells: Mapping[str, str], units: Mapping[str, Measurand]) -> None:
        """Set the `scales` of the header row `place` from its `cells`. A header that gives two units is refused."""
        for name, cell in cells.items():
            if name not in units or fold(cell) == fold(name):
                continue
            if fold(re.sub(r"[(\[].*", "", cell)) != fold(name):
                place.scales[name] = _by_unit(cell, {name: units[name]})[1]
                units[name].remark(cell, place.parameter, self.monitor, place.scales[name])
                continue
            with suppress(Unreadable):
                if not (units[name].read(cell, is_name=True) or UNCHANGED).converts:
                    continue
            raise place.error(
                name, tr("the header says '{text}'. Give these values in the column's own unit.", text=cell)
            )

    def _sheets(self, source: TableSource, parameter: str) -> Iterator[Sheet]:
        """Yield each sheet in which the header may be.

        A text file is yielded once for each delimiter. Only the right one splits the header into its columns.
        """
        if source.sheets and source.path:
            check_workbook(source.path, parameter)
        yield from source.sheets
        if source.sheets or source.path is None:
            return
        try:
            if source.path.stat().st_size > MOST_BYTES:
                raise InputError(
                    "{parameter}: '{table}' is over 20 MB. Choose the right table.",
                    parameter=parameter,
                    table=source.origin,
                )
            data = source.path.read_bytes()
            encoding, is_guess = text_encoding([data], source.encoding or self.encoding)
            if is_guess:
                warn_of_encoding(parameter, self.monitor)
            text = data.decode(encoding).lstrip("\ufeff")
            for delimiter in DELIMITERS:
                yield list(text_rows(io.StringIO(text, newline=None), delimiter))
        except (OSError, csv.Error, UnicodeError, LookupError) as error:
            raise InputError(
                "{parameter}: '{table}' cannot be read ({error}). Save it as CSV UTF-8, or correct TABLE_ENCODING.",
                parameter=parameter,
                table=source.origin,
                error=error,
            ) from error


def _with_units(header: list[str], below: Sheet, key: int, measurands: Iterable[Measurand]) -> list[str]:
    """Return a header's cells with the units of the row below in brackets, or none if that is no row of units.

    A row of units has no numbers, and nothing in the column `key`, which every row of data fills.
    """
    units = [cell.strip("()[] -–") for row in below for cell in row] + [""] * len(header)
    has_unit = any(each.of_cell(unit) for each in measurands for unit in units if unit)
    if units[key] or not has_unit or any(re.match(r"[\d.,]+(?![\d.,/])", each) for each in units):
        return []
    return [f"{name} ({unit})" if unit else name for name, unit in zip(header, units)]


def _by_unit(cell: str, units: Mapping[str, Measurand]) -> tuple[str, Scale]:
    """Return the column that a header's cell names with a unit of its own, or an empty text, and its conversion."""
    symbol, unit = re.split(r"(?=[\W_])|$", cell, maxsplit=1)
    for name, measurand in units.items():
        if fold(symbol) == fold(name.partition("_")[0]) and (scale := measurand.of_cell(unit.strip(" _"))):
            return name, scale
    return "", UNCHANGED


class DamagedRow(list[str]):
    """The cells of a row of text in which other rows may be lost, and a translated sentence that says how."""

    problem = ""


def text_rows(lines: Iterable[str], delimiter: str) -> Iterator[list[str]]:
    """Yield the trimmed cells of each row of a CSV text, without NUL characters or the end-of-file mark of DOS.

    A stray quote within one line is tolerated. One that swallows further lines or the end of the text gives a
    `DamagedRow`, and so does a hole in the file. They are not errors here, because `delimiter` may only be a guess.
    """
    csv.field_size_limit(2**31 - 1)  # the WKT of a long route is over the usual limit
    after_quote = re.compile(rf'" +(?=[{re.escape(delimiter)}\r\n]|$)')  # spaces after a cell, which do no harm
    taken: list[str] = []  # the lines of the row that is being read
    problem = ""

    def recorded() -> Iterator[str]:
        nonlocal problem
        for line in lines:
            if _HOLE in line:
                problem = tr("a block of zero bytes stands in place of text. Get the file again from its source.")
            taken.append(line.replace("\0", "").replace("\x1a", ""))
            yield taken[-1]
        taken.append("")  # only a row with an open quote asks for more after its last line

    for row in csv.reader(recorded(), delimiter=delimiter, skipinitialspace=True):
        if len(taken) > 1:
            try:
                tidy = (after_quote.sub('"', line) for line in taken)
                list(csv.reader(tidy, delimiter=delimiter, skipinitialspace=True, strict=True))
            except csv.Error:
                problem = problem or tr("a quote is not closed at the end of its cell. Close it, or delete it.")
        cells = [cell.strip().strip(INVISIBLE) for cell in row]  # as `as_text` does, without a call for each
        if problem:
            cells = DamagedRow(cells)
            cells.problem, problem = problem, ""
        taken.clear()
        yield cells


def undamaged(rows: Iterable[list[str]], parameter: str, table: str) -> Iterator[list[str]]:
    """Yield the rows of a table, and raise `InputError` at the first `DamagedRow`."""
    for number, cells in enumerate(rows, 1):
        if isinstance(cells, DamagedRow):
            raise InputError(
                "{parameter}, row {row}: {problem} The table is '{table}'.",
                parameter=parameter,
                row=number,
                problem=cells.problem,
                table=table,
            )
        yield cells


def known_encoding(name: str) -> str:
    """Return the usual name of an encoding, in upper case, or raise `InputError` if Python does not know it."""
    try:
        "a".encode(name)
    except (LookupError, ValueError):
        raise InputError(
            "TABLE_ENCODING: '{name}' is unknown. Give one such as cp1250, cp1251 or gb18030.", name=name
        ) from None
    return codecs.lookup(name).name.upper().replace("_", "-")


def text_encoding(chunks: Iterable[bytes], named: str | None) -> tuple[str, bool]:
    """Return the encoding of a text that comes as chunks of bytes, and whether that encoding is a guess.

    Unicode is recognised by a byte order mark, by the zero bytes of UTF-16, or by being valid UTF-8. Only for any other
    text does the `named` encoding serve, and without one the guess is Windows-1252.
    """
    rest = iter(chunks)
    head = next(rest, b"")
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding, False
    # In UTF-16 an ASCII letter has one zero byte, and the side that it is on shows the byte order.
    if head.count(0) > len(head) / 8:
        return "utf-16-le" if head[1::2].count(0) > head[0::2].count(0) else "utf-16-be", False
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        for chunk in itertools.chain([head], rest, [b"\n"]):  # the newline exposes a last letter that is cut short
            decoder.decode(chunk)
    except UnicodeDecodeError:
        return (known_encoding(named), False) if named else ("cp1252", True)
    return "utf-8", False


def warn_of_encoding(parameter: str, monitor: Monitor) -> None:
    """Warn that a file is not UTF-8, and that Windows-1252 was guessed."""
    monitor.warn(
        "{parameter} is not UTF-8, so it is read as Windows-1252 (Western). If names come out wrong, "
        "set TABLE_ENCODING, for example to cp1250, cp1251 or gb18030.",
        parameter=parameter,
    )


def _rows(place: Row, header: list[str], sheet: Sheet) -> list[Row]:
    """Return the rows of data below the header, which is the row `place`, each with its columns' decimal marks.

    Empty rows, repeats of the header, and comments that begin with "# " are left out.
    """
    rows = []
    for number, cells in enumerate(sheet[place.number :], place.number + 1):
        row = replace(place, number=number, cells={name: decoded(cell) for name, cell in zip(header, cells) if name})
        if any(cells[len(header) :]):
            raise row.error(
                str(len(header) + 1),
                tr("the row has more cells than the header. Put quotes round any value that holds a comma."),
            )
        repeats_header = all(fold(cell) == fold(name) for name, cell in row.cells.items())
        if any(row.cells.values()) and not repeats_header and not cells[0].startswith("# "):
            rows.append(row)
    # A column that does not show its own decimal mark takes that of all the table's plain numbers.
    numeric = re.compile(r"[\d.,\s]+")
    overall = decimal_mark(cell for row in rows for cell in row.cells.values() if numeric.fullmatch(cell))
    marks = {name: decimal_mark(row.text(name) for row in rows) or overall for name in header if name}
    for row in rows:
        row.marks = marks
    return rows
