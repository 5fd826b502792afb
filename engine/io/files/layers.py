"""A result layer, ready for either adapter to write."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np

from ...arrays import Array, IntArray, batches, factorize, labels
from ...interface.fields import Field
from ...messages import Monitor
from ...notes import shorten
from ...spatial.sources import Column, Crs, Features, Kind, VectorSource
from ...spatial.wkb import Wkb

CHUNK = 20_000  # rows written between two looks at the cancel button
_CHUNK_BYTES = 4_000_000
FORMAT_NAMES = ("fid", "geom", "geometry")  # that formats keep for themselves
SHAPEFILE_NAME, SHAPEFILE_TEXT = 10, 254  # bytes
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "of:=")


class Geometries(Protocol):
    """Geometries that are encoded a few at a time."""

    @property
    def sizes(self) -> IntArray:
        """About how many bytes each takes."""

    def wkb(self, rows: slice) -> Wkb:
        """A run of rows."""


@dataclass(frozen=True)
class Layer:
    """Rows to write. `style` names an entry of `presentation.styles.STYLES`."""

    columns: list[Column]
    style: str | None = None
    geometry: Geometries | None = None
    geometry_type: int = 0
    crs: Crs | None = None

    def __len__(self) -> int:
        return len(self.columns[0].values)

    def chunks(self, size: int = CHUNK) -> list[slice]:
        """Runs of up to so many rows, and fewer where their geometries are large."""
        sizes = np.zeros(len(self), np.int64) if self.geometry is None else self.geometry.sizes
        return batches(np.maximum(sizes * size // _CHUNK_BYTES, 1), size)

    def for_format(self, suffix: str, monitor: Monitor) -> Layer:
        """The layer as a format with this file suffix can hold it safely."""
        if suffix.lower() in (".shp", ".dbf"):
            names = short_names([column.name for column in self.columns])
            columns = [replace(column, name=name) for column, name in zip(self.columns, names)]
            for was, column in zip(self.columns, columns):
                if column.name != was.name:
                    monitor.say(
                        "In the Shapefile, '{name}' is shortened to '{short}'.", name=was.name, short=column.name
                    )
                texts = set(column.values.tolist()) if column.kind is Kind.TEXT else ()
                if any(len(str(text).encode()) > SHAPEFILE_TEXT for text in texts):
                    monitor.warn(
                        "A Shapefile cuts texts in '{name}' at 254 bytes. A GeoPackage keeps them whole.", name=was.name
                    )
            return replace(self, columns=[_mapped(c, _fit_notes) if c.name == "notes" else c for c in columns])
        if suffix.lower() in (".csv", ".tsv", ".ods"):
            guard = _no_formula if suffix.lower() != ".ods" else _no_ods_formula
            columns = [_mapped(column, guard) if column.kind is Kind.TEXT else column for column in self.columns]
            return replace(self, columns=[replace(column, name=guard(column.name)) for column in columns])
        return self


def own_columns(fields: Iterable[Field], values: Mapping[str, Array]) -> list[Column]:
    """Our fields, in their declared order, for those that have values."""
    return [
        Column(each.name, Kind(each.type), values[each.name], alias=each.alias)
        for each in fields
        if each.name in values
    ]


def carried_columns(
    source: VectorSource,
    features: Features,
    rows: Array | slice,
    reserved: Iterable[Field],
    *,
    replaced: Iterable[Field] = (),
) -> list[Column]:
    """An input's fields for these rows. One with a reserved name becomes `<name>_in`.

    If the input is one of our layers, `replaced` are the fields that are written anew, and its key is dropped.
    """
    stale = {each.name.lower() for each in replaced}
    if stale and source.key_field:
        stale.add(source.key_field.lower())
    kept = [column for column in features.columns.values() if column.name.lower() not in stale]
    names = free_names([column.name for column in kept], [each.name for each in reserved])
    return [replace(column.take(rows), name=name) for column, name in zip(kept, names)]


def free_names(names: Sequence[str], reserved: Iterable[str], most_bytes: int = 255) -> list[str]:
    """The names, each changed only if it is reserved or repeats another in any letter case.

    >>> free_names(["NG", "ng_in", "fid"], ["Ng"])
    ['NG_in2', 'ng_in', 'fid_in']
    """
    taken = {name.lower() for name in (*reserved, *FORMAT_NAMES)}
    wanted = {name.lower() for name in names}
    result = []
    for name in names:
        free, attempt = name, 1
        while free.lower() in taken or (free != name and free.lower() in wanted):
            ending = "_in" + (str(attempt) if attempt > 1 else "")
            free, attempt = _cut(name, most_bytes - len(ending)) + ending, attempt + 1
        taken.add(free.lower())
        result.append(free)
    return result


def short_names(names: Sequence[str]) -> list[str]:
    """Unique names that fit a Shapefile. Those that already fit stay.

    >>> short_names(["length_m_in", "length_m", "resistivity1", "resistivity2"])
    ['length__in', 'length_m', 'resistivit', 'resistivi2']
    """
    taken = {name.lower() for name in names if len(name.encode()) <= SHAPEFILE_NAME}
    result = []
    for name in names:
        short, attempt = name, 1
        if len(name.encode()) > SHAPEFILE_NAME:
            while attempt == 1 or short.lower() in taken:
                ending = "_in" * name.endswith("_in") + (str(attempt) if attempt > 1 else "")
                short, attempt = _cut(name, SHAPEFILE_NAME - len(ending)) + ending, attempt + 1
            taken.add(short.lower())
        result.append(short)
    return result


def cells(column: Column, rows: slice) -> list[Any]:
    """Python values, with None for NULL."""
    values = column.values[rows]
    if values.dtype.kind != "f":
        return list(values.tolist())
    unknown = np.isnan(values)
    if column.kind is not Kind.REAL:
        values = np.where(unknown, 0, values).astype(bool if column.kind is Kind.BOOLEAN else np.int64)
    if unknown.any():
        values = values.astype(object)
        values[unknown] = None
    return list(values.tolist())


def _cut(name: str, size: int) -> str:
    return name.encode()[:size].decode(errors="ignore")


def _mapped(column: Column, change: Any) -> Column:
    codes, texts = factorize(column.values.tolist())
    return replace(column, values=labels([change(text) if isinstance(text, str) else text for text in texts], codes))


def _fit_notes(text: str) -> str:
    return shorten(text, SHAPEFILE_TEXT)


def _no_formula(text: str) -> str:
    """A spreadsheet takes a cell that starts with an apostrophe as text."""
    return "'" + text if text.lstrip(" ").startswith(_FORMULA_STARTS) else text


def _no_ods_formula(text: str) -> str:
    return "'" + text if text.startswith("of:=") else text
