"""A result layer, ready for either adapter to write, and the functions that build its columns.

A `Layer` is how a result leaves the engine. Its columns are Keraunic's own fields (`own_columns`) and those that it
carries over from an input (`carried_columns`). The rest of this module keeps field names distinct, and fits names and
texts to formats that would cut or misread them.
"""

from __future__ import annotations

import re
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
_CHUNK_BYTES = 4_000_000  # about the most geometry that is encoded at a time
FORMAT_NAMES = ("fid", "geom", "geometry")  # the field names that formats keep for themselves
SHAPEFILE_NAME, SHAPEFILE_TEXT = 10, 254  # the most bytes in a Shapefile's field name, and in a text
# A spreadsheet may take a cell that starts with one of these as a formula.
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "of:=")
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


class Geometries(Protocol):
    """A layer's geometries, which are encoded a few at a time, so that they need not all be held as WKB at once."""

    @property
    def sizes(self) -> IntArray:
        """The rough size of each geometry's WKB in bytes, shape (rows,)."""

    def wkb(self, rows: slice) -> Wkb:
        """Return the geometries of consecutive rows as WKB."""


@dataclass(frozen=True)
class Layer:
    """The rows of one result, ready to write.

    Attributes:
        columns: The fields, of which there is at least one. Each has a value for every row.
        style: The name of an entry in `presentation.styles.styles()`, if the layer has a style.
        geometry: Each row's geometry, or None for a plain table.
        geometry_type: The declared type, as a WKB type code. 0 means any.
        crs: The coordinate system of the geometries.
    """

    columns: list[Column]
    style: str | None = None
    geometry: Geometries | None = None
    geometry_type: int = 0
    crs: Crs | None = None

    def __len__(self) -> int:
        return len(self.columns[0].values)

    def chunks(self, size: int = CHUNK) -> list[slice]:
        """Return the slices in which to write the rows: up to `size` each, and fewer where geometries are large."""
        sizes = np.zeros(len(self), np.int64) if self.geometry is None else self.geometry.sizes
        # A row weighs at least 1, and `_CHUNK_BYTES` of geometry weigh as much as a whole chunk.
        return batches(np.maximum(sizes * size // _CHUNK_BYTES, 1), size)

    def for_format(self, suffix: str, monitor: Monitor) -> Layer:
        """Return the layer as the format with this file suffix can hold it safely.

        A Shapefile gets short field names and shortened notes, and the log says what is cut. In a CSV, TSV or ODS file,
        a text that a spreadsheet would run as a formula gets a leading apostrophe. An XLSX file stores any text as
        text, but neither it nor ODS can hold every character. Other formats need no change.
        """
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
        guards = {".csv": _no_formula, ".tsv": _no_formula, ".ods": _no_ods_formula, ".xlsx": fit_for_xml}
        if guard := guards.get(suffix.lower()):
            columns = [_mapped(column, guard) if column.kind is Kind.TEXT else column for column in self.columns]
            return replace(self, columns=[replace(column, name=guard(column.name)) for column in columns])
        return self


def own_columns(fields: Iterable[Field], values: Mapping[str, Array]) -> list[Column]:
    """Return a column for each of Keraunic's `fields` that has an array in `values`, in the order of `fields`."""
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
    """Return an input's fields as columns of a result.

    Args:
        source: The input layer.
        features: The features that were read from it.
        rows: The index in `features` for each row of the result.
        reserved: The result's own fields. An input's field with one of their names becomes `<name>_in`.
        replaced: If the input is one of Keraunic's layers, the fields that are written anew. They are left out, and so
            is the input's key field.
    """
    stale = {each.name.lower() for each in replaced}
    if stale and source.key_field:
        stale.add(source.key_field.lower())
    kept = [column for column in features.columns.values() if column.name.lower() not in stale]
    names = free_names([column.name for column in kept], [each.name for each in reserved])
    return [replace(column.take(rows), name=name) for column, name in zip(kept, names)]


def free_names(names: Sequence[str], reserved: Iterable[str], most_bytes: int = 255) -> list[str]:
    """Return the names, with `_in` added to each that is reserved or repeats an earlier one in any letter case.

    If that name is in use too, a number follows. A changed name is cut so that it fits in `most_bytes`.

    >>> free_names(["NG", "ng_in", "fid"], ["Ng"])
    ['NG_in2', 'ng_in', 'fid_in']
    """
    taken = {name.lower() for name in (*reserved, *FORMAT_NAMES)}
    wanted = {name.lower() for name in names}
    result = []
    for name in names:
        free, attempt = name, 1
        # A changed name must not take one that another field already has, even if that field comes later.
        while free.lower() in taken or (free != name and free.lower() in wanted):
            ending = "_in" + (str(attempt) if attempt > 1 else "")
            free, attempt = _cut(name, most_bytes - len(ending)) + ending, attempt + 1
        taken.add(free.lower())
        result.append(free)
    return result


def short_names(names: Sequence[str]) -> list[str]:
    """Return distinct names that fit a Shapefile's 10 bytes.

    A name that fits stays as it is. A longer one is cut, keeps an ending `_in`, and is numbered if it then repeats.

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


def cells(column: Column, rows: slice | IntArray) -> list[Any]:
    """Return some rows of a column as Python values, with None for NULL.

    A column of whole numbers or Booleans may be held as floats, so that NaN can mean NULL. It gets its type back here.
    """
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
    """Return a name cut to at most `size` bytes of UTF-8, without splitting a letter."""
    return name.encode()[:size].decode(errors="ignore")


def _mapped(column: Column, change: Any) -> Column:
    """Return a column with `change` applied to its texts. It is called once for each distinct text."""
    codes, texts = factorize(column.values.tolist())
    return replace(column, values=labels([change(text) if isinstance(text, str) else text for text in texts], codes))


def _fit_notes(text: str) -> str:
    return shorten(text, SHAPEFILE_TEXT)


def _no_formula(text: str) -> str:
    """Put an apostrophe before a text that could be a formula, so that a spreadsheet takes it as text."""
    return "'" + text if text.lstrip(" ").startswith(_FORMULA_STARTS) else text


def _no_ods_formula(text: str) -> str:
    """Put an apostrophe before a text that starts with "of:=", which alone marks a formula in an ODS file."""
    return fit_for_xml("'" + text if text.startswith("of:=") else text)


def fit_for_xml(text: str) -> str:
    """Return a text with a space for each character that XML cannot hold, and that would spoil a whole workbook."""
    return _NOT_IN_XML.sub(" ", text)
