"""Which columns of a table say where its rows are, and the geometry that they give.

A *placement* is the choice of those columns: one of well-known text (WKT), or two of coordinates. `tables.py` calls
`find_placement` on each row that may be the header, and then `Placement.geometry` on each batch of data. docs/data.md
has the rules, under "Tables with coordinates".
"""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from ...arrays import objects
from ...messages import InputError, Monitor, listing, tr
from ...spatial.wkb import DEEPEST, Wkb, encode_points
from ..values.nesting import is_too_deep
from ..values.numbers import NumberReader, Reading, decimal_mark
from ..values.tables import Row
from ..values.text import decoded, fold, plain_forms

_LONGITUDES = "longitude lon long lng longitud longitudine langengrad lambda 经度 долгота"
_LATITUDES = "latitude lat latitud latitudine breitengrad 纬度 широта"
_EASTINGS = "x easting east rechtswert este"
_NORTHINGS = "y northing north hochwert norte"
# The folded names of columns of WKT: first those of the Open Fibre Data Standard, which is in WGS 84, and then all.
_STANDARD_SHAPES = ("spans0route", "nodes0location")
_SHAPES = (*_STANDARD_SHAPES, "wkt", "geometry", "geom", "thegeom", "wktgeom", "geomwkt", "geometrywkt", "shape")
# Words that may stand beside an axis's name, as in "GPS latitude (deg)".
_QUALIFIERS = "gps wgs wgs84 84 dd deg degree degrees decimal dec coord coordinate point site utm m e n"
_WKT = re.compile(r"(?:SRID=(\d{1,9});)?\s*((?:MULTI)?(?:POINT|LINESTRING|POLYGON)|GEOMETRYCOLLECTION)\b", re.I)
_SRID = re.compile(r"SRID=(\d{1,9});", re.IGNORECASE)
_CURVED = re.compile(r"CIRCULARSTRING|CURVE|MULTISURFACE", re.IGNORECASE)
_PART = r"(\d+(?:\.\d+)?)"
# Its groups are a leading sign or compass letter, the degrees, minutes and seconds, and a trailing compass letter.
# It takes single spaces only: with runs of them, the ways to share a run among its parts would be countless.
_ANGLE = re.compile(
    rf"([-+NSEW]?) ?{_PART}(?: ?[°o: ] ?(?:{_PART}(?: ?['′’: ] ?(?:{_PART} ?(?:[\"”]|['′’]{{2}})?)?)?)?)? ?([NSEW]?)"
)


@dataclass(frozen=True)
class Placement:
    """The columns that hold a table's positions: one of WKT, or two of coordinates with x first."""

    names: tuple[str, ...]  # the columns' names in the header
    columns: tuple[int, ...]  # their indices in a row
    crs: str | None  # an EPSG code, if the table itself shows one; two columns have one only if they are in degrees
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
        if len(self.columns) == 1:
            texts = objects(list(map(self._safe_wkt, cells[0], numbers)))
            with np.errstate(all="ignore"):  # a run notes a geometry whose coordinates are not finite
                shapes = shapely.from_wkt(texts, on_invalid="ignore")
            for row in np.flatnonzero(shapely.is_missing(shapes)).tolist():
                if texts[row]:
                    raise self._error(numbers[row], 0, texts[row], tr("is not well-known text (WKT)"))
        elif (xy := self._plain_degrees(cells)) is not None:
            return encode_points(xy)
        else:
            mark = decimal_mark(text for column in cells for text in column)
            x, y = (self._axis(axis, cells[axis], mark, numbers) for axis in (0, 1))
            for row in np.flatnonzero(np.isnan(x) != np.isnan(y)).tolist():
                axis = int(np.isnan(y[row]))
                raise self._error(numbers[row], axis, cells[axis][row], tr("leaves half a position"))
            shapes = np.where(np.isnan(x), None, shapely.points(np.nan_to_num(x), np.nan_to_num(y)))
        return Wkb.of(shapely.to_wkb(shapes, byte_order=1, flavor="iso").tolist())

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

    def _plain_degrees(self, cells: Sequence[Sequence[str]]) -> np.ndarray | None:
        """Return longitudes and latitudes, shape (rows, 2), if every cell is a plain number in range, and else None.

        This is the fast path for the usual table. Any other is read cell by cell in `_axis`.
        """
        if not self.crs or any("_" in "".join(column) for column in cells):  # Python would read 3_5 as 35
            return None
        try:
            xy = np.array([list(map(float, column)) for column in cells]).T
        except ValueError:
            return None
        return xy if (np.abs(xy) <= (360, 90)).all() else None

    def _axis(self, axis: int, texts: Sequence[str], mark: str | None, numbers: Sequence[int]) -> np.ndarray:
        """Return one coordinate of each row, with NaN where it is blank. `axis` is 0 for x and 1 for y."""
        values, reader = np.full(len(texts), np.nan), NumberReader(mark=mark, single=True)
        for row, text in enumerate(texts):
            value, reading = reader.read(text)
            if reading is Reading.BLANK:
                continue
            if self.crs:
                value = angle(text, "NS" if axis else "EW")
                if not abs(value) <= (90 if axis else 360):  # written so that NaN is refused too
                    problem = tr("is not a latitude") if axis else tr("is not a longitude")
                    raise self._error(numbers[row], axis, text, problem)
            elif reading is Reading.AMBIGUOUS:
                raise self._error(numbers[row], axis, text, tr("may have decimals or thousands"))
            elif reading is Reading.WORD:
                raise self._error(numbers[row], axis, text, tr("is not a coordinate"))
            values[row] = value
        return values

    def _error(self, row: int, axis: int, text: str, problem: str) -> InputError:
        advice = tr("'{text}' {problem}. Correct it, or delete the row.", text=decoded(text[:60]), problem=problem)
        return Row(self.parameter, row, {}, table=self.table).error(self.names[axis], advice)


def angle(text: str, sides: str) -> float:
    """Return the degrees in a text with decimals, or with minutes and seconds, or NaN for any other text.

    `sides` holds the compass letters that the text may have, "EW" or "NS". South and west are negative.

    >>> angle("30,200", "EW"), angle("10°30'36\\" S", "NS"), angle("W 1.5", "EW"), angle("1.5 N", "EW")
    (30.2, -10.51, -1.5, nan)
    """
    plain = " ".join(plain_forms(text).split()).replace(",", ".").replace("−", "-").replace("–", "-")
    try:
        return math.nan if "_" in plain else float(plain)
    except ValueError:
        match = _ANGLE.fullmatch(plain)
    if match is None or (match[1] and match[5]):
        return math.nan
    # Only the last part may have decimals. In "3.5 45.2", a whole position has slipped into one cell.
    if "." in "".join([each for each in match.group(2, 3, 4) if each][:-1]):
        return math.nan
    side = match[1] or match[5]
    degrees, minutes, seconds = (float(each or 0) for each in match.group(2, 3, 4))
    if side not in ("", "+", "-", *sides) or max(minutes, seconds) >= 60:
        return math.nan
    return (degrees + minutes / 60 + seconds / 3600) * (-1 if side in ("-", "S", "W") else 1)


def _named(header: Sequence[str], names: str) -> list[int]:
    """Return the indices of the header's cells that, without brackets and qualifiers, are one of these names."""

    def core(cell: str) -> str:
        words = re.split(r"[\W_]+", re.sub(r"[(\[].*", "", cell))
        return "".join(word for word in map(fold, words) if word not in _QUALIFIERS.split())

    wanted = set(map(fold, names.split()))
    return [at for at, cell in enumerate(header) if len(cell) < 60 and core(cell) in wanted]


def find_placement(
    header: Sequence[str], below: Sequence[Sequence[str]], parameter: str, table: str
) -> Placement | None:
    """Return the columns that give a table's positions, or None if this row is no header that names any.

    WKT is preferred, as it can say more than a point. Next come longitude and latitude, and last x and y.

    Args:
        header: The cells of a row that may be the header.
        below: The first rows below it, in which a column of WKT can be recognised under any name.
        parameter: The parameter that gave the table.
        table: The table's name, for errors.

    Raises:
        InputError: If several columns could be the same coordinate.
    """
    degrees = _named(header, _LONGITUDES), _named(header, _LATITUDES)
    # Any column may hold WKT, but those with a usual name for it are tried first.
    candidates = sorted(range(len(header)), key=lambda at: fold(header[at]) not in _SHAPES)
    for at in candidates:
        key, first = fold(header[at]), next((row[at] for row in below if at < len(row) and row[at]), "")
        match = _WKT.match(first)
        if key in (*_STANDARD_SHAPES, "wkt") or (match and key and (key in _SHAPES or "(" in first)):
            if _WKT.match(header[at]) and "(" in header[at]:
                return None  # the supposed header holds WKT itself, so it is a row of data
            # Beside columns of longitude and latitude, WKT is in WGS 84 too, if its first position can be in degrees.
            numbers = [abs(float(each)) for each in re.findall(r"\d+\.?\d*", first.partition("(")[2])[:2]]
            in_degrees = key in _STANDARD_SHAPES or (all(degrees) and max(numbers, default=0) <= 360)
            crs = f"EPSG:{int(match[1])}" if match and match[1] else "EPSG:4326" if in_degrees else None
            return Placement((header[at],), (at,), crs, parameter, table)
    for (xs, ys), crs in ((degrees, "EPSG:4326"), ((_named(header, _EASTINGS), _named(header, _NORTHINGS)), None)):
        if xs and ys:
            if len(xs) + len(ys) > 2:
                raise InputError(
                    "{parameter}: in '{table}', several columns could be the coordinates: {names}. "
                    "Rename those that are not.",
                    parameter=parameter,
                    table=table,
                    names=listing(header[at] for at in xs + ys),
                )
            return Placement((header[xs[0]], header[ys[0]]), (xs[0], ys[0]), crs, parameter, table)
    return None


def no_coordinates(parameter: str, name: str) -> InputError:
    """Return the error for a table that has neither a geometry nor columns of positions."""
    return InputError(
        "{parameter}: '{table}' has no geometry, and no header that names coordinates. Name its columns "
        "longitude and latitude, or x and y, or give it a column WKT.",
        parameter=parameter,
        table=name,
    )


def warn_of_unplaced(geometry: Wkb, numbers: Sequence[int], parameter: str, monitor: Monitor) -> None:
    """Warn of the rows that have no geometry. `numbers` holds the number by which the warning names each row."""
    if len(rows := np.flatnonzero(geometry.sizes == 0).tolist()):
        monitor.warn(
            "{parameter}: rows without a position: {n:,} ({rows}). Fill them in if they should count.",
            parameter=parameter,
            n=len(rows),
            rows=listing(numbers[row] for row in rows),
        )
