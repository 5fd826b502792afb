"""The pointer by which stored sections find their structures again.

Structures are a layer of their own, but their risk counts in the verdict on the sections' lines. So each section that
enters a structure has two fields:

    enters     7; 9
    enters_in  70b09857 /data/study.gpkg|layername=structures

`enters` lists the ids of the structures. `enters_in` holds the *mark* of their layer and, after one space, the
*address* that the layer was written to.

The mark is a hash of the structures layer's contents when it was written. That layer repeats it in its field
`settings`, as `mark=70b09857`. A layer is accepted only if it states the same mark, so a file that another run has
since replaced is not mistaken for the right one. Editing the structures does no harm, because the mark is never
computed again.

Structures that were written to no file or database have no address. This module keeps the latest of those layers in
memory, where a later algorithm in the same process finds them by their mark.
"""

from __future__ import annotations

import itertools
import zlib
from collections import OrderedDict, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath

import numpy as np

from ..arrays import Array, BoolArray, arange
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

ANY = "?"  # stands for any structure's id in rows of format version 1, which recorded no ids
_MOST_REMEMBERED = 32
_remembered: OrderedDict[str, Layer] = OrderedDict()  # structures layers without an address, by mark, oldest first


@dataclass
class Whereabouts:
    """The address that a run's structures are written to.

    A job does not know where its outputs go, so the adapter sets the address before it builds the sections layer. The
    address stays empty if the structures get none.
    """

    address: str = ""

    def text(self, mark: str, layer: Layer) -> str:
        """Return the text of the field `enters_in`. If there is no address, also keep `layer` in memory."""
        if not self.address:
            _remembered[mark] = layer
            _remembered.move_to_end(mark)
            while len(_remembered) > _MOST_REMEMBERED:
                _remembered.popitem(last=False)
        return f"{mark} {self.address}".strip()


def beside(sections: Place) -> Place | None:
    """Return the place beside the sections where their structures go, unless the user names another.

    The structures of `risk.shp` go to `risk.structures.shp`, and those of the table `risk` to `risk_structures`. The
    result is None if the sections go to no file, or to a table without geometry, which cannot be read back anyway.
    """
    file = sections.file
    if file is None or file.suffix.lower() in (".csv", ".xlsx", ".ods"):
        return None
    if sections.layer:
        return Place(file, f"{sections.layer}_structures")
    return Place(file.with_name(f"{file.stem}.structures{file.suffix}"), is_folder=sections.is_folder)


def mark_of(values: dict[str, Array]) -> str:
    """Return the mark of a structures layer: the CRC-32 of its columns, as 8 hexadecimal digits."""
    rounded = [np.round(each, 6) if each.dtype.kind == "f" else each for each in values.values()]
    return f"{zlib.crc32(repr([each.tolist() for each in rounded]).encode()):08x}"


def find_structures_layer(columns: StoredColumns, find: Finder, monitor: Monitor) -> VectorSource | None:
    """Return the structures layer that some stored sections point to, or None if it cannot be found.

    The layer is sought at its address, and also near the sections in case both were moved. The first layer that has the
    right mark is taken.

    Args:
        columns: The fields of the sections layer.
        find: The adapter's search, which gives the layers that an address may mean.
        monitor: Logs which layer was found.
    """
    for text in filter(None, distinct(columns.cells("enters_in"))[1]):
        mark, _, address = text.partition(" ")
        in_files = (source for each in _addresses(address, columns.source.path) for source in find(each))
        # Sections in a database are asked to look there through their own connection. A stored text could name any
        # server, so no connection is ever made from one.
        in_database = columns.source.siblings(address) if hasattr(columns.source, "siblings") else ()
        for source in itertools.chain(in_files, in_database):
            if _has_mark(source, mark):
                monitor.remark("The structures are those of '{layer}'.", layer=source.origin)
                return source
        if not address and mark in _remembered:
            return _InMemory(_remembered[mark])
    return None


def _addresses(address: str, sections: Path | None) -> list[str]:
    """Return the addresses at which to look for structures, in order. `sections` is the sections' file.

    1. The table of that name in the sections' own GeoPackage. It comes first, as the file may be a renamed copy.
    2. The file of that name in the sections' folder. If the folder was copied, this is the copy's own.
    3. The stored address itself.
    4. The file of that name in a folder of that name, below or beside the sections' folder.
    """
    if not address or sections is None:
        return [address]
    file, separator, table = address.partition("|layername=")
    own_file = [f"{sections}{separator}{table}"] if table and sections.suffix.lower() == ".gpkg" else []
    stored = PureWindowsPath(file)  # a Windows path splits at both / and \
    here, above = sections.parent, sections.parent.parent
    files = [here / stored.name, file, *(each / stored.parent.name / stored.name for each in (here, above))]
    return [*own_file, *(f"{each}{separator}{table}" for each in files)]


def _has_mark(source: VectorSource, mark: str) -> bool:
    """Return whether a layer's records state this mark. A layer that cannot be read states none.

    Only the field `settings` is read. So `StoredRecords.read` sees no checksum, and accepts only records of the current
    `VERSION`. A release that raises the version must make this find the older layers too.
    """
    fields = [name for name in source.field_names if name.lower() == "settings"]
    try:
        return mark in StoredRecords.read(StoredColumns(source, read_features(source, Monitor(), fields), "")).marks
    except InputError:
        return False


def missing_structures(wanted: Array, sections: Sections, found: Structures | None) -> BoolArray:
    """Return a mask of the sections that list a structure which was not found on their line, shape (sections,).

    Args:
        wanted: Each section's field `enters`, or `ANY` if any one structure on its line will do. Shape (sections,).
        sections: The sections that were read.
        found: The structures that were read, or None if their layer was not found.
    """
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
    """A structures layer that was kept in memory, as a `VectorSource` that reads like any stored layer."""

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
        yield Features(arange(len(layer)), shapes, {each.name: each for each in layer.columns if each.name in fields})
