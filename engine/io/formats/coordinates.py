"""Which columns of a table say where its rows are.

`tables.py` calls `find_placement` on each row that may be the header. `roles.py` reads the columns' names, this module
chooses among the sets of columns that could serve, and `placements.py` makes their geometry. docs/tables.md has the
rules.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from ...arrays import FloatArray
from ...messages import InputError, Monitor, listing
from ...spatial.wkb import Wkb
from ..values.text import decoded, fold
from .angles import Axis, angle, halves, is_blank, lettered
from .memory import bounds_of
from .placements import DegreeColumns, PairColumn, Placement, ShapeColumn, decode_shape
from .roles import (
    EASTING,
    LATITUDE,
    LONGITUDE,
    NORTHING,
    Role,
    angles_named,
    are_whole,
    axes_of,
    filled,
    may_be_sizes,
    may_hide_minutes,
    names_position,
    pairs_of,
    roles_of,
    words_of,
)

WGS_84 = "EPSG:4326"
# The folded names of columns of geometry: first those of the Open Fibre Data Standard, which is in WGS 84, then all.
_STANDARD_SHAPES = ("spans0route", "nodes0location")
_SHAPES = (*_STANDARD_SHAPES, "wkt", "geometry", "geom", "thegeom", "wktgeom", "geomwkt", "geometrywkt", "shape")
_WKT = re.compile(r"(?:SRID=(\d{1,9});)?\s*((?:MULTI)?(?:POINT|LINESTRING|POLYGON)|GEOMETRYCOLLECTION)\b", re.I)
_ENCODED = re.compile(r'\{.*"coordinates"|(\\x|0x)?0[01][0-9a-fA-F]{40}', re.DOTALL)  # how GeoJSON and WKB begin
_LINES = re.compile(r'\{(?=.*"coordinates").*"(Multi)?LineString"', re.DOTALL)
# Labels that name what a row itself stands for, and labels that name some other place.
_SUBJECTS = {"flash", "stroke", "strike", "lightning", "mast", "tower", "structure", "center", "centre", "centroid"}
_ELSEWHERE = {"end", "to", "dest", "destination", "remote", "far", "sensor", "nearest", "satellite", "subpoint"}
# The datums that a longitude's words may name, and that lie up to some 200 m from WGS 84.
_OLD_DATUMS = {r"\b(19)?27\b": "EPSG:4267", r"\bed (19)?50\b": "EPSG:4230"}
_AGREEMENT = 0.0005  # degrees: two forms of one position differ by less, if one is rounded to whole seconds


@dataclass(frozen=True)
class _Table:
    """A row that may be the header, the first rows below it, and the parameter and the name that errors give."""

    header: Sequence[str]
    below: Sequence[Sequence[str]]
    parameter: str
    name: str

    def basics(
        self, columns: Sequence[int], crs: str | None
    ) -> tuple[tuple[str, ...], tuple[int, ...], str | None, str, str]:
        """Return the arguments that every kind of `Placement` begins with."""
        return tuple(self.header[at] for at in columns), tuple(columns), crs, self.parameter, self.name

    def positions(self, placement: Placement, most: int | None = None) -> FloatArray | None:
        """Return the positions in the first rows that are not empty there, or None if one of them cannot be read."""
        rows = [[row[at] if at < len(row) else "" for at in placement.columns] for row in self.below]
        rows = [row for row in rows if not all(map(is_blank, row[:2]))][:most]
        try:
            return placement.positions(list(zip(*rows)), range(len(rows))) if rows else np.zeros((0, 2))
        except InputError:
            return None

    def several(self, columns: Sequence[int]) -> InputError:
        """Return the error for columns of which more than one set could give the positions."""
        return InputError(
            "{parameter}: in '{table}', several columns could be the coordinates: {names}. Rename those that are not.",
            parameter=self.parameter,
            table=self.name,
            names=listing(decoded(self.header[at]) for at in dict.fromkeys(columns)),
        )


def find_placement(
    header: Sequence[str], below: Sequence[Sequence[str]], parameter: str, table: str
) -> Placement | None:
    """Return the columns that give a table's positions, or None if this row is no header that names any.

    WKT is preferred, as it can say more than a point, and so are lines of GeoJSON. Next come a longitude and a latitude
    under usual names, and an x and a y under such names. Then follow other GeoJSON or WKB, any other longitude and
    latitude, both in one column, and last any other x and y.

    Args:
        header: The cells of a row that may be the header.
        below: The first rows below it, which show what its columns hold.
        parameter: The parameter that gave the table.
        table: The table's name, for errors.

    Raises:
        InputError: If several sets of columns could serve, or if a set leaves its meaning in doubt.
    """
    found, roles = _Table(header, below, parameter, table), roles_of(header, below)
    degrees, planes = list(pairs_of(roles, LONGITUDE, LATITUDE)), list(pairs_of(roles, EASTING, NORTHING))
    has_usual_degrees = any(x.is_usual and y.is_usual for x, y in degrees)
    decimal = [(x, y) for x, y in degrees if not x.label and not {"dec", "dd"}.isdisjoint(x.words)]  # such as LATDEC
    return (
        _wkt(found, beside_degrees=has_usual_degrees)
        or _encoded(found, _LINES, beside_degrees=bool(degrees))
        or _degrees(found, degrees if has_usual_degrees else decimal, roles)
        or _plane(found, [(x, y) for x, y in planes if x.is_usual and y.is_usual])
        or _encoded(found, _ENCODED, beside_degrees=bool(degrees))
        or _degrees(found, degrees, roles)
        or _pair(found)
        or _plane(found, planes)
        or _degrees(found, degrees, roles, may_fail=True)
    )


def _first_cells(table: _Table) -> Iterator[tuple[int, str, str]]:
    """Yield each column's index, folded name and first text. Those with a usual name for a geometry come first."""
    for at in sorted(range(len(table.header)), key=lambda at: fold(table.header[at]) not in _SHAPES):
        yield at, fold(table.header[at]), next((row[at] for row in table.below if at < len(row) and row[at]), "")


def _wkt(table: _Table, *, beside_degrees: bool) -> Placement | None:
    """Return the column of well-known text, which may have any name."""
    for at, key, first in _first_cells(table):
        match = _WKT.match(first)
        if key in (*_STANDARD_SHAPES, "wkt") or (match and key and (key in _SHAPES or "(" in first)):
            if _WKT.match(table.header[at]) and "(" in table.header[at]:
                return None  # the supposed header holds WKT itself, so it is a row of data
            # Beside columns of longitude and latitude, WKT is in WGS 84 too, if its first position can be in degrees.
            numbers = [abs(float(each)) for each in re.findall(r"\d+\.?\d*", first.partition("(")[2])[:2]]
            in_degrees = key in _STANDARD_SHAPES or (beside_degrees and max(numbers, default=0) <= 360)
            crs = f"EPSG:{int(match[1])}" if match and match[1] else WGS_84 if in_degrees else None
            return ShapeColumn(*table.basics([at], crs))
    return None


def _encoded(table: _Table, start: re.Pattern[str], *, beside_degrees: bool) -> Placement | None:
    """Return the column of GeoJSON or of hexadecimal WKB, under any name, whose first cell matches `start`."""
    for at, key, first in _first_cells(table):
        if key and start.match(first) and not _ENCODED.match(table.header[at]):
            with suppress(ValueError):
                blob, crs = decode_shape(first)
                with np.errstate(all="ignore"):
                    is_large = (np.abs(bounds_of(Wkb.of([blob]).blobs())) > 360).any()
                in_degrees = (beside_degrees or first.startswith("{")) and not is_large
                return ShapeColumn(*table.basics([at], crs or (WGS_84 if in_degrees else None)), is_wkt=False)
    return None


def _degrees(
    table: _Table, pairs: Sequence[tuple[Role, Role]], roles: Sequence[Role], *, may_fail: bool = False
) -> Placement | None:
    """Return the best longitude and latitude. Several are no error if they are forms of the same position.

    If `may_fail`, the first row need only hold numbers, so that the error which follows can name the cell at fault.
    """
    found: list[tuple[tuple[bool, ...], tuple[str, ...], DegreeColumns]] = []  # each with its rank and its label
    for x, y in pairs:
        placement, is_usual = _degree_columns(table, (x, y), roles), x.is_usual and y.is_usual
        first = table.positions(placement, 1)
        is_borne_out = first is not None and (len(first) or not any(map(any, table.below)))
        if may_fail:
            is_borne_out = all(re.match(r"-?\d", "".join(filled(table.below, each.at)[:1])) for each in (x, y))
        if is_usual or (is_borne_out and (len(placement.columns) > 2 or not may_be_sizes((x, y), table.below))):
            rank = (not is_usual, bool(x.label), not _SUBJECTS.issuperset(x.label), x.style != y.style)
            found.append((rank, x.label, placement))
    signed = {label for _, label, placement in found if not placement.lacks_side}
    found = [each for each in found if not (each[2].lacks_side and each[1] in signed)]
    if not found:
        return None
    best = min(rank for rank, _, _ in found)
    rivals = [each for each in found if each[0] == best]
    _, label, chosen = min(rivals, key=lambda each: len(each[2].columns))
    for _, other_label, other in rivals:
        if other is not chosen and (other_label != label or not _agree(table, chosen, other)):
            raise table.several([at for _, _, each in rivals for at in each.columns[:2]])
    _check_minutes(table, chosen, roles)
    if all(may_hide_minutes(role, table.below) for role in roles if role.at in chosen.columns):
        raise InputError(
            "{parameter}: in '{table}', the decimals in '{name}' may be minutes and seconds. Write 28.3036 as 28 30 36 "
            "if they are, and otherwise name the columns lon and lat.",
            parameter=table.parameter,
            table=table.name,
            name=decoded(chosen.names[0]),
        )
    return chosen if _ELSEWHERE.isdisjoint(label) else None


def _degree_columns(table: _Table, pair: tuple[Role, Role], roles: Sequence[Role]) -> DegreeColumns:
    """Return the placement for the longitude and the latitude whose degrees are in these two columns."""
    x, y = axes = axes_of(pair, roles, table.header, table.below)
    cells = "".join(lettered(cell) for axis in axes for at in axis.columns for cell in filled(table.below, at))
    shows_side = re.search("[-−NSEWO]", cells) or any(axis.side is not None or axis.reversed for axis in axes)
    lacks_side = (x.minutes is not None or x.packed or x.in_seconds) and not shows_side
    crs = next((code for mark, code in _OLD_DATUMS.items() if re.search(mark, " ".join(pair[0].words))), WGS_84)
    return DegreeColumns(*table.basics([x.degrees, y.degrees, *x.columns[1:], *y.columns[1:]], crs), axes, lacks_side)


def _agree(table: _Table, one: Placement, other: Placement) -> bool:
    """Return whether two placements give the same positions in the first rows."""
    a, b = table.positions(one), table.positions(other)
    return a is not None and b is not None and a.shape == b.shape and np.allclose(a, b, 0, _AGREEMENT, equal_nan=True)


def _check_minutes(table: _Table, chosen: DegreeColumns, roles: Sequence[Role]) -> None:
    """Refuse whole degrees beside a column that may hold their minutes, but could not be tied to them."""

    def may_be_minutes(at: int) -> bool:
        cells = filled(table.below, at) if at not in chosen.columns else []
        return bool(cells) and all(abs(angle(cell, "")) <= 60 for cell in cells)

    def is_followed(axis: Axis) -> bool:
        """Return whether the column after the degrees has no name or that of the same coordinate, and small numbers."""
        name = "".join(table.header[axis.degrees + 1 : axis.degrees + 2])
        is_unnamed = re.fullmatch(r"((unnamed|field)\d+)?", fold(name))
        is_alike = any(role.at == axis.degrees + 1 and role.coordinate == axis.letters for role in roles)
        return bool(is_unnamed or is_alike) and may_be_minutes(axis.degrees + 1)

    bare = [axis for axis in chosen.axes if axis.minutes is None and are_whole(filled(table.below, axis.degrees))]
    named = [role for role in roles if role.part == "minutes" and role.coordinate in (LONGITUDE, LATITUDE)]
    is_one_sided = len(bare) == 1 and any(axis.minutes is not None for axis in chosen.axes)
    is_stray = any(not role.is_loose and "m" not in role.words and may_be_minutes(role.at) for role in named)
    if is_one_sided or (len(bare) == 2 and (is_stray or all(map(is_followed, bare)))):
        raise InputError(
            "{parameter}: in '{table}', '{name}' holds whole degrees, and it is unclear which column has their "
            "minutes. Name the columns lat_deg, lat_min, lat_sec and lat_hemisphere, and likewise for lon.",
            parameter=table.parameter,
            table=table.name,
            name=decoded(table.header[bare[0].degrees]),
        )


def _plane(table: _Table, pairs: Sequence[tuple[Role, Role]]) -> Placement | None:
    """Return the one x and y among these. Under unusual names they need the large numbers of a map's grid."""
    found = []
    for x, y in pairs:
        placement = Placement(*table.basics([x.at, y.at], None))
        first = table.positions(placement, 1)
        if (x.is_usual and y.is_usual) or (first is not None and first.size and (not x.label or first.max() > 1000)):
            found.append((x.label, placement))
    if len(found) > 1:
        raise table.several([at for _, each in found for at in each.columns])
    return found[0][1] if found and _ELSEWHERE.isdisjoint(found[0][0]) else None


def _pair(table: _Table) -> Placement | None:
    """Return the column that holds both a longitude and a latitude, in an order that is certain."""
    found, unclear = [], []
    for at, _, first in _first_cells(table):
        name, two = table.header[at], halves(first)
        is_unsplit = len(table.header) == 1 and re.search("[;|\t]", name)  # the delimiter is the wrong one
        if two is None or not name or halves(name) or is_unsplit or not _ELSEWHERE.isdisjoint(words_of(name)):
            continue
        if names_position(name) or all(re.search("[NSEW]", each) for each in two):
            both = [PairColumn(*table.basics([at], WGS_84), order) for order in _orders(name, first)]
            both = both if len(both) == 1 else [each for each in both if table.positions(each) is not None]
            found += both if len(both) == 1 else []
            unclear += [(name, first)] if len(both) == 2 else []
    if any(not _agree(table, found[0], other) for other in found[1:]):
        raise table.several([each.columns[0] for each in found])
    if unclear and not found:
        raise InputError(
            "{parameter}: in '{table}', the column '{name}' holds '{text}', which may be latitude and longitude in "
            "either order. Rename it to lat_lon or to lon_lat.",
            parameter=table.parameter,
            table=table.name,
            name=decoded(unclear[0][0]),
            text=unclear[0][1],
        )
    return found[0] if found else None


def _orders(name: str, first: str) -> list[bool]:
    """Return the orders that a pair's name and first cell allow, with True for the latitude first."""
    if len(named := angles_named(name)) == 2:
        return [named[0] == LATITUDE]
    if fold(name) == "geopoint2d":  # the open data portals of Opendatasoft
        return [True]
    is_geojson = first.startswith("[") and re.search("geo.*coordinates$", fold(name))
    return [False] if is_geojson else [True, False]


def no_coordinates(parameter: str, name: str, found: Sequence[str] = ()) -> InputError:
    """Return the error for a table that has no geometry or positions. `found` holds its columns or its first line."""
    return InputError(
        "{parameter}: '{table}' has no geometry, and no header that names coordinates. It has: {found}. Give it a "
        "header with longitude and latitude in degrees of WGS 84, or with x and y, or a column WKT.",
        parameter=parameter,
        table=name,
        found=listing((decoded(each) for each in found if each), most=20) or "–",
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
