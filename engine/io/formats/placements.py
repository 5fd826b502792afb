"""The geometry that the columns of a table give.

A *placement* is the choice of those columns, which `coordinates.find_placement` makes. It is one of four kinds: a
column of whole geometries, a longitude and a latitude, both of those in one column, or an x and a y.
"""

from __future__ import annotations

import re
import struct
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from ...arrays import FloatArray, objects
from ...messages import InputError, Monitor, tr
from ...spatial.wkb import DEEPEST, Wkb, encode_points
from ..values.nesting import is_too_deep, parse_json
from ..values.numbers import NumberReader, Reading, decimal_mark
from ..values.tables import Row
from ..values.text import decoded
from .angles import Axis, UnreadableCell, halves, is_blank
from .memory import packed

_SRID = re.compile(r"SRID=(\d{1,9});", re.IGNORECASE)
_CURVED = re.compile(r"CIRCULARSTRING|CURVE|MULTISURFACE", re.IGNORECASE)
# What is raised for a text that is neither GeoJSON nor WKB.
_MALFORMED = (ValueError, LookupError, TypeError, AttributeError, OverflowError, struct.error, shapely.GEOSException)


@dataclass(frozen=True)
class Placement:
    """The columns that hold a table's positions. This base class reads an x and a y."""

    names: tuple[str, ...]  # the columns' names in the header
    columns: tuple[int, ...]  # their indices in a row
    crs: str | None  # an EPSG code, if the table itself shows one
    parameter: str  # the parameter that gave the table, which errors name
    table: str  # the table's name, which errors name too

    def geometry(self, cells: Sequence[Sequence[str]], numbers: Sequence[int]) -> Wkb:
        """Return each row's geometry. A row that leaves its position blank has none.

        Args:
            cells: For each of the placement's columns, the text in every row.
            numbers: The number by which an error names each row.

        Raises:
            InputError: If a position cannot be read, or has only one of its two coordinates.
        """
        xy = self.positions(cells, numbers)
        for row in np.flatnonzero(np.isnan(xy[:, 0]) != np.isnan(xy[:, 1])).tolist():
            place = int(np.isnan(xy[row, 1]))
            raise self._error(numbers[row], place, cells[place][row], tr("leaves half a position"))
        return encode_points(xy)

    def positions(self, cells: Sequence[Sequence[str]], numbers: Sequence[int]) -> FloatArray:
        """Return each row's x and y, shape (rows, 2), with NaN where one is blank. See `geometry` for the arguments."""
        reader = NumberReader(mark=decimal_mark(text for column in cells for text in column), single=True)
        xy = np.full((len(numbers), 2), np.nan)
        for place, texts in enumerate(cells):
            for row, text in enumerate(texts):
                xy[row, place], reading = reader.read(text)
                if reading is Reading.AMBIGUOUS:
                    raise self._error(numbers[row], place, text, tr("may have decimals or thousands"))
                if reading is Reading.WORD:
                    raise self._error(numbers[row], place, text, tr("is not a coordinate"))
        return xy

    def announce(self, monitor: Monitor) -> None:
        """Log what the placement assumes. Most assume nothing."""

    def _error(self, row: int, place: int, text: str, problem: str) -> InputError:
        """Return the error for a cell of the column that has this place among the placement's own."""
        advice = tr("'{text}' {problem}. Correct it, or delete the row.", text=decoded(text[:60]), problem=problem)
        return Row(self.parameter, row, {}, table=self.table).error(self.names[place], advice)


@dataclass(frozen=True)
class DegreeColumns(Placement):
    """A longitude and a latitude, each in one column or several. The two columns of their degrees come first."""

    axes: tuple[Axis, Axis]
    lacks_side: bool = False  # it is written in minutes, and nothing shows a hemisphere

    def positions(self, cells: Sequence[Sequence[str]], numbers: Sequence[int]) -> FloatArray:
        """Return each row's longitude and latitude, shape (rows, 2), with NaN where one is blank."""
        if (plain := self._plain(cells)) is not None:
            return plain
        xy = np.empty((len(numbers), 2))
        for at, texts in enumerate(zip(*cells)):
            row = dict(zip(self.columns, texts))
            try:
                xy[at] = [axis.read(row, texts[1]) for axis in self.axes]
            except UnreadableCell as error:
                column, problem = error.args
                raise self._error(numbers[at], self.columns.index(column), row[column], problem) from None
        if all(axis.side is None and not axis.reversed for axis in self.axes) and (xy < 0).any():
            for place, axis in enumerate(self.axes):
                if (zero := axis.doubtful_zero(dict(zip(self.columns, cells)))) is not None:
                    problem = tr("may have lost a minus sign, so it needs a sign or a column for the hemisphere")
                    raise self._error(numbers[zero], place, cells[place][zero], problem)
        return xy

    def _plain(self, cells: Sequence[Sequence[str]]) -> FloatArray | None:
        """Return the positions if every cell is a plain number in range, and else None. This is the fast path."""
        # Python would read 3_5 as 35.
        if not all(axis.is_plain for axis in self.axes) or any("_" in "".join(column) for column in cells):
            return None
        try:
            xy = np.array([list(map(float, column)) for column in cells]).T
        except ValueError:
            return None
        return xy if (np.abs(xy) <= (360, 90)).all() else None

    def announce(self, monitor: Monitor) -> None:
        """Warn if the hemispheres had to be assumed."""
        if self.lacks_side:
            monitor.warn(
                "{parameter}: '{x}' and '{y}' show no hemisphere, so they are taken as east and north. If that is "
                "wrong, add the columns lon_hemisphere and lat_hemisphere.",
                parameter=self.parameter,
                x=self.names[0],
                y=self.names[1],
            )


@dataclass(frozen=True)
class PairColumn(Placement):
    """A longitude and a latitude in one column."""

    latitude_first: bool

    def positions(self, cells: Sequence[Sequence[str]], numbers: Sequence[int]) -> FloatArray:
        """Return each row's longitude and latitude, shape (rows, 2), with NaN where the cell is blank."""
        xy, axes = np.full((len(numbers), 2), np.nan), (Axis("EW", 0), Axis("NS", 1))
        for at, text in enumerate(cells[0]):
            if (two := halves(text)) is None:
                if is_blank(text.strip("()[], ")):
                    continue
                raise self._error(numbers[at], 0, text, tr("is not a pair of coordinates"))
            row = dict(enumerate(two[::-1] if self.latitude_first else two))
            try:
                xy[at] = [axis.read(row, row[1]) for axis in axes]
            except UnreadableCell as error:
                raise self._error(numbers[at], 0, row[error.args[0]], error.args[1]) from None
        return xy


@dataclass(frozen=True)
class ShapeColumn(Placement):
    """A column of whole geometries, as well-known text (WKT), GeoJSON or well-known binary (WKB) in hexadecimal."""

    is_wkt: bool = True

    def geometry(self, cells: Sequence[Sequence[str]], numbers: Sequence[int]) -> Wkb:
        """Return each row's geometry. A row whose cell is empty has none."""
        if not self.is_wkt:
            return Wkb.of(list(map(self._blob, cells[0], numbers)))
        texts = objects(list(map(self._safe_wkt, cells[0], numbers)))
        with np.errstate(all="ignore"):  # a run notes a geometry whose coordinates are not finite
            shapes = shapely.from_wkt(texts, on_invalid="ignore")
        for row in np.flatnonzero(shapely.is_missing(shapes)).tolist():
            if texts[row]:
                raise self._error(numbers[row], 0, texts[row], tr("is not well-known text (WKT)"))
        return Wkb.of(shapely.to_wkb(shapes, byte_order=1, flavor="iso").tolist())

    def _blob(self, cell: str, number: int) -> bytes | None:
        """Return the GeoJSON or the hexadecimal WKB in a cell as plain WKB, or None for a blank."""
        try:
            blob, crs = decode_shape(cell)
        except ValueError:
            if is_blank(cell):
                return None
            raise self._error(
                number, 0, cell, tr("is neither GeoJSON nor well-known binary (WKB) without curves")
            ) from None
        if crs and self.crs not in (None, crs):
            raise self._error(number, 0, cell, tr("is in another CRS than the first row"))
        return blob

    def _safe_wkt(self, cell: str, number: int) -> str | None:
        """Return the WKT in a cell without its SRID, or None for a blank. What GEOS must not be given is an error."""
        srid = _SRID.match(cell)
        text = cell[srid.end() :] if srid else cell
        if srid and self.crs not in (None, f"EPSG:{int(srid[1])}"):
            problem = tr("is in another CRS than the first row")
        elif not text.isascii() or "\0" in text:
            problem = tr("is not well-known text (WKT)")
        elif text.count("(") > DEEPEST and is_too_deep(text.encode()):
            problem = tr("is nested over {most} levels deep", most=DEEPEST)
        elif not text.startswith(("LINESTRING", "MULTILINE", "PO", "MULTIPO")) and _CURVED.search(text):
            problem = tr("has curves, which a table cannot give")
        else:
            return text or None
        raise self._error(number, 0, cell, problem)


def decode_shape(cell: str) -> tuple[bytes | None, str | None]:
    """Return a text of GeoJSON or of hexadecimal WKB as plain WKB, and the EPSG code that it names, if any.

    Raises:
        ValueError: If the text is neither, or has curves.
    """
    try:
        if cell.startswith("{"):
            value = parse_json(cell)
            code = re.search(r"EPSG\D+(\d{1,9})", str(value.get("crs")))
            return packed(value.get("geometry", value)), f"EPSG:{code[1]}" if code else None
        blob = bytes.fromhex(re.sub(r"^(\\x|0x)", "", cell))
        stored = Wkb.of([blob])
        if stored.first_damaged() is not None or len(stored.curved_rows()):  # GEOS must not be given these
            raise ValueError(cell)
        with np.errstate(all="ignore"):
            shape = shapely.from_wkb(blob)
        srid = int(shapely.get_srid(shape))
        return shapely.to_wkb(shape, byte_order=1, flavor="iso"), f"EPSG:{srid}" if srid > 0 else None
    except _MALFORMED as error:
        raise ValueError(cell) from error
