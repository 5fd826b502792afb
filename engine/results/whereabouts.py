"""How sections find their structures again.

A section that enters a structure holds the structures' ids, and the mark and address of their layer. The mark is
made from that layer's contents, so a file that another run has since replaced is not mistaken for it.
"""

from __future__ import annotations

import itertools
import zlib
from collections import OrderedDict, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath

import numpy as np

from ..arrays import Array, BoolArray
from ..io.files.layers import Layer
from ..io.files.places import Place
from ..io.values.columns import StoredColumns, read_features
from ..io.values.text import as_text, distinct
from ..messages import InputError, Monitor
from ..risk.entries import Structures
from ..risk.sections import Sections
from ..spatial.sources import Box, Features, Finder, VectorSource
from ..spatial.wkb import Wkb
from .record import StoredRecords

ANY = "?"  # in place of an id, for layers that did not record one
_MOST_REMEMBERED = 32
_remembered: OrderedDict[str, Layer] = OrderedDict()  # structures that were written nowhere, by their mark


@dataclass
class Whereabouts:
    """Where a run's structures go. The adapter sets the address, if they get one, before it writes the sections."""

    address: str = ""

    def text(self, mark: str, layer: Layer) -> str:
        """For `enters_in`. Structures without an address are kept for later steps in this process."""
        if not self.address:
            _remembered[mark] = layer
            _remembered.move_to_end(mark)
            while len(_remembered) > _MOST_REMEMBERED:
                _remembered.popitem(last=False)
        return f"{mark} {self.address}".strip()


def beside(sections: Place) -> Place | None:
    """Where structures are written unless the user says. A table without geometry cannot come back, so needs none."""
    file = sections.file
    if file is None or file.suffix.lower() in (".csv", ".xlsx", ".ods"):
        return None
    if sections.layer:
        return Place(file, f"{sections.layer}_structures")
    return Place(file.with_name(f"{file.stem}.structures{file.suffix}"), is_folder=sections.is_folder)


def mark_of(values: dict[str, Array]) -> str:
    """From a structures layer's columns."""
    rounded = [np.round(each, 6) if each.dtype.kind == "f" else each for each in values.values()]
    return f"{zlib.crc32(repr([each.tolist() for each in rounded]).encode()):08x}"


def find_structures_layer(columns: StoredColumns, find: Finder, monitor: Monitor) -> VectorSource | None:
    """The layer that the sections point to: at its address, or with the sections if both were moved."""
    for text in filter(None, distinct(columns.cells("enters_in"))[1]):
        mark, _, address = text.partition(" ")
        in_files = (source for each in _addresses(address, columns.source.path) for source in find(each))
        # Sections in a database look there by their own connection, never by one that a stored text names.
        in_database = columns.source.siblings(address) if hasattr(columns.source, "siblings") else ()
        for source in itertools.chain(in_files, in_database):
            if _has_mark(source, mark):
                monitor.remark("The structures are those of '{layer}'.", layer=source.origin)
                return source
        if not address and mark in _remembered:
            return _InMemory(_remembered[mark])
    return None


def _addresses(address: str, sections: Path | None) -> list[str]:
    """Where to look, in order. The sections' own GeoPackage comes first, since it may be a renamed copy."""
    if not address or sections is None:
        return [address]
    file, separator, table = address.partition("|layername=")
    own_file = [f"{sections}{separator}{table}"] if table and sections.suffix.lower() == ".gpkg" else []
    neighbour = sections.parent / PureWindowsPath(file).name
    return [*own_file, address, f"{neighbour}{separator}{table}"]


def _has_mark(source: VectorSource, mark: str) -> bool:
    fields = [name for name in source.field_names if name.lower() == "settings"]
    try:
        return mark in StoredRecords.read(StoredColumns(source, read_features(source, Monitor(), fields), "")).marks
    except InputError:
        return False


def missing_structures(wanted: Array, sections: Sections, found: Structures | None) -> BoolArray:
    """The sections that list a structure which their line does not enter now."""
    on_line: dict[int, set[str]] = defaultdict(set)
    if found is not None:
        for line, identity in zip(sections.line[found.section].tolist(), found.identity.tolist()):
            on_line[line] |= {str(identity), ANY}
    missing = np.zeros(len(sections), dtype=bool)
    for row in np.flatnonzero(wanted.astype(bool)).tolist():
        ids = {each.strip() for each in as_text(wanted[row]).split(";")} - {""}
        missing[row] = not ids <= on_line[sections.line[row]]
    return missing


class _InMemory:
    """A result layer as a source."""

    name = origin = "structures"
    path: Path | None = None
    key_field: str | None = None

    def __init__(self, layer: Layer) -> None:
        self._layer, self.crs, self.geometry_type = layer, layer.crs, layer.geometry_type
        self.field_names = [column.name for column in layer.columns]

    def count(self) -> int:
        return len(self._layer)

    def extent(self) -> Box | None:
        return None

    def batches(self, fields: Sequence[str], box: Box | None = None) -> Iterator[Features]:
        layer = self._layer
        shapes = Wkb.of([None] * len(layer)) if layer.geometry is None else layer.geometry.wkb(slice(None))
        yield Features(
            np.arange(len(layer)), shapes, {each.name: each for each in layer.columns if each.name in fields}
        )
