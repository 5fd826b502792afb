"""A study as it is read back from its package.

The tables are read through SQLite, in one transaction, so that they are all of one run even if another run is about to
replace them. The adapter is asked only for the CRS. A table or a field that an older release did not write is blank.
"""

from __future__ import annotations

import sqlite3
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..arrays import Array, arange, floats, objects, offsets_of
from ..interface import fields
from ..io.formats.geopackage_facts import ENVELOPE_BYTES, read_only_uri
from ..io.values.text import quoted
from ..messages import InputError, Monitor
from ..spatial import earth
from ..spatial.polylines import Cuts, Polylines
from ..spatial.sources import Crs, Dataset
from ..spatial.wkb import Wkb
from .names import package_name

SHAPE = "shape"  # the column that holds each row's geometry as WKB, or None
Table = dict[str, Array]  # columns by field name
_DECISION = "action measure note length_m problem shape"
# Each table's declared fields, those of them that are read, and the condition that a row must meet.
_READ = {
    "settings": (fields.RUN_SETTINGS, "name label value set_by", "1"),
    "lines": (fields.TRACED_LINES, "line name exchange length_m load verdict load_plan verd_plan notes way", "1"),
    "ways": (fields.WAYS, "first_way last_way at_m reversed shape", "kind = 'cable' AND {shape} IS NOT NULL"),
    "plan": (fields.SECTIONS + fields.PLAN, "line measure shape", "measure IS NOT NULL"),
    "devices": (fields.DEVICES, "line device measure quantity cost shape", "reason IS NOT 'existing'"),
    "bill": (fields.BILL, "measure quantity unit unit_cost cost", "1"),
    "decided": (fields.DECISIONS, _DECISION, "1"),
    "decided_sites": (fields.DECISIONS, _DECISION, "1"),
}
_REQUIRED = {"settings": {"name", "value"}, "lines": {"load", "verdict", "way"}, "ways": {"first_way", "last_way"}}
_ROWS_AT_ONCE = 50_000


@dataclass(frozen=True)
class StoredStudy:
    """What a comparison needs of one package. A number that is NULL is NaN, and such a text is None."""

    name: str
    tables: dict[str, Table]  # those of `_READ`
    crs: dict[str, Crs]  # of each table that has geometry
    has_plan: bool

    def __getitem__(self, table: str) -> Table:
        return self.tables[table]

    @property
    def cost(self) -> float | None:
        """The plan's total cost, or None if there is no plan or its cost is not known."""
        total = float(self["bill"]["cost"].sum())
        return total if self.has_plan and not np.isnan(total) else None

    @property
    def currency(self) -> str | None:
        """The study's `CURRENCY`, or None if it had none."""
        settings = dict(zip(self["settings"]["name"], self["settings"]["value"]))
        return " ".join(str(settings.get("CURRENCY") or "").split()) or None

    def drawn(self, table: str, crs: Crs, monitor: Monitor) -> Polylines:
        """Return a table's lines in another CRS, without heights."""
        lines = Polylines.parse(Wkb.of(self[table][SHAPE].tolist()), monitor)
        x, y = lines.vertices[:, 0], lines.vertices[:, 1]
        if len(lines) and self.crs[table] is not crs:
            x, y = self.crs[table].transform(x, y, crs)
        return Polylines(np.column_stack([x, y]), lines.offsets, lines.feature)


def read_study(package: Dataset, parameter: str, monitor: Monitor) -> StoredStudy:
    """Read the package that was given as `parameter`.

    Raises:
        InputError: The file is missing or damaged, or is not the package of a study.
    """
    path = package.path
    if not path.is_file():
        raise InputError("{parameter}: there is no file '{path}'. Check its path.", parameter=parameter, path=path)
    try:
        with closing(sqlite3.connect(read_only_uri(path.absolute()), uri=True)) as database:
            database.execute("BEGIN")
            present = {table: _fields_of(database, table) for table in _READ}
            if not all(names <= present[table] for table, names in _REQUIRED.items()):
                raise _no_study(parameter, path)
            tables = {table: _read(database, table, present[table], monitor) for table in _READ}
    except (sqlite3.Error, ValueError, IndexError) as error:
        if "not a database" in str(error):
            raise _no_study(parameter, path) from error
        raise InputError(
            "{parameter}: '{path}' cannot be read ({error}). Run the study again, or choose another package.",
            parameter=parameter,
            path=path,
            error=error,
        ) from error
    sources = [each for each in package.layers() if each.name in tables]
    crs = {each.name: earth.require_crs(each, parameter) for each in sources if SHAPE in tables[each.name]}
    if "ways" not in crs:
        raise _no_study(parameter, path)
    return StoredStudy(package_name(path), tables, crs, "verd_plan" in present["lines"] and bool(present["bill"]))


def _no_study(parameter: str, path: Path) -> InputError:
    return InputError(
        "{parameter}: '{path}' is not the package of a study. Choose a GeoPackage that the study panel has written, or "
        "that study has written as OUTPUT_PACKAGE.",
        parameter=parameter,
        path=path,
    )


def _fields_of(database: sqlite3.Connection, table: str) -> set[str]:
    """Return the names of a table's fields. A table that is not there has none."""
    return {name for (name,) in database.execute("SELECT name FROM pragma_table_info(?)", [table])}


def _read(database: sqlite3.Connection, table: str, present: set[str], monitor: Monitor) -> Table:
    """Read the fields and the rows of a table that `_READ` asks for. `present` names the fields that it has."""
    declared, wanted, condition = _READ[table]
    names, numeric = wanted.split(), {each.name for each in declared if each.type != fields.TEXT}
    listed = database.execute("SELECT column_name FROM gpkg_geometry_columns WHERE table_name = ?", [table]).fetchone()
    shape = quoted(listed[0]) if listed else "NULL"
    columns = [shape if name == SHAPE else quoted(name) if name in present else "NULL" for name in names]
    rows: list[Sequence[object]] = []
    if present:
        query = ["SELECT", ", ".join(columns), "FROM", table, "WHERE", condition.format(shape=shape), "ORDER BY rowid"]
        cursor = database.execute(" ".join(query))
        while batch := cursor.fetchmany(_ROWS_AT_ONCE):
            rows += batch
            monitor.check()
    cells = dict(zip(names, zip(*rows) if rows else [()] * len(names)))
    found = {name: np.array(each, float) if name in numeric else objects(each) for name, each in cells.items()}
    if SHAPE in found:
        blobs = [_without_header(each) if isinstance(each, bytes) else None for each in cells[SHAPE]]
        if (damaged := Wkb.of(blobs).first_damaged()) is not None:  # GEOS may crash on it
            raise ValueError(f"{table}, {damaged + 1}")
        found[SHAPE] = objects(blobs)
    return found


def _without_header(blob: bytes) -> bytes:
    """Return the WKB in a geometry as a GeoPackage stores it."""
    return blob[8 + ENVELOPE_BYTES[blob[3] >> 1 & 7] :]


def joined(*lines: Polylines) -> Polylines:
    """Return the parts of several sets of lines as one set, in which each part is a feature of its own."""
    counts = np.concatenate([np.diff(each.offsets) for each in lines])
    return Polylines(np.vstack([each.vertices for each in lines]), offsets_of(counts), arange(len(counts)))


def whole_parts(lines: Polylines, crs: Crs) -> Cuts:
    """Return each part of some lines as one stretch."""
    return Cuts(lines, floats(lines.offsets[:-1]), floats(lines.offsets[1:] - 1), earth.world_width(crs))
