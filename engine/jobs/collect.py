"""The `collect` job: gather the lines from all layers of one file, such as a KML file or a drawing, into one layer."""

from __future__ import annotations

from collections import Counter

import numpy as np

from ..arrays import Array, cumsum, objects
from ..interface import fields
from ..interface.algorithms.collect import CollectOptions
from ..interface.declaring import Request
from ..io.files.layers import Layer, cells, free_names, own_columns
from ..io.formats.kml import FOLDER
from ..io.formats.memory import announce
from ..io.formats.opening import KML_SUFFIXES
from ..io.values.columns import read_features
from ..io.values.text import as_text
from ..messages import InputError, Monitor, tr
from ..spatial import earth, wkb
from ..spatial.polylines import Polylines
from ..spatial.sources import Column, Crs, Features, Kind, VectorSource
from .outcome import Outcome

_Found = tuple[VectorSource, Features, Array]  # a layer, its features, and the indices of those that hold lines


def run(request: Request[CollectOptions], monitor: Monitor) -> Outcome:
    """Gather every line with its fields and the name of its folder. Points and polygons are counted and left out."""
    options = request.options
    monitor.stage("Reading layers", 70)
    dataset = options.input
    found: list[_Found] = []
    others = 0
    for source in dataset.layers():
        announce(source, monitor)
        features = read_features(source, monitor.quiet())
        rows = np.unique(Polylines.parse(features.geometry, monitor).feature)
        others += len(features) - len(rows)
        if len(rows):
            found.append((source, features, rows))
    if not found:
        raise InputError("INPUT: '{path}' holds no lines, only {n} other features.", path=dataset.path, n=others)

    # A CRS that the user gives says what the coordinates are in, so nothing is transformed. Without one, every layer is
    # transformed into the CRS of the first.
    crs = options.crs or found[0][0].crs
    if crs is None:
        raise InputError("INPUT: '{path}' declares no CRS. Set CRS to the one that it was drawn in.", path=dataset.path)
    blobs = [blob for _, features, rows in found for blob in features.geometry.blobs(rows)]
    lines = Polylines.parse(wkb.Wkb.of(blobs), monitor)
    if options.crs is None:
        _into_one_crs(lines, found, crs)
    earth.check_coordinates(crs, lines.vertices[:, :2], "INPUT", monitor)
    parts = wkb.encode_lines(lines.vertices, np.diff(lines.offsets), lines.code(wkb.LINE))
    geometry = wkb.encode_multi(parts, np.bincount(lines.feature), lines.code(wkb.MULTILINE))

    # A line's folder is its KML folder, its layer in a CAD drawing, or else the name of the layer that it came from.
    suffix = dataset.path.suffix.lower()
    folders: list[str] = []
    for source, features, rows in found:
        if suffix in KML_SUFFIXES:
            folders += features.columns.pop(FOLDER).values[rows].tolist()
        elif suffix in (".dxf", ".dwg") and "Layer" in features.columns:
            folders += map(as_text, features.columns["Layer"].values[rows])
        else:
            folders += [source.name] * len(rows)
    columns = _merged_columns(found) + own_columns(fields.COLLECTED, {"folder": objects(folders)})
    layer = Layer(columns, "collected", geometry, lines.code(wkb.MULTILINE), crs)
    summary = tr(
        "{n:,} lines from {folders:,} folders. Points and polygons left out: {others:,}.",
        n=len(folders),
        folders=len(Counter(folders)),
        others=others,
    )
    return Outcome({"OUTPUT": lambda: layer}, summary=[summary])


def _into_one_crs(lines: Polylines, found: list[_Found], crs: Crs) -> None:
    """Transform each layer's vertices from that layer's CRS into `crs`, in place."""
    edges = lines.offsets[np.searchsorted(lines.feature, cumsum([0] + [len(rows) for _, _, rows in found]))]
    for (source, _, _), start, stop in zip(found, edges, edges[1:]):
        x, y = lines.vertices[start:stop, :2].T
        lines.vertices[start:stop, :2] = np.column_stack(earth.require_crs(source, "INPUT").transform(x, y, crs))


def _merged_columns(found: list[_Found]) -> list[Column]:
    """Return the fields of all the layers, merged by name, without those that are empty everywhere.

    A field whose type differs between layers becomes text. One that is called `folder` gets another name.
    """
    by_name: dict[str, dict[int, Column]] = {}
    for index, (_, features, rows) in enumerate(found):
        for column in features.columns.values():
            by_name.setdefault(column.name, {})[index] = column.take(rows)
    merged = []
    for name, present in by_name.items():
        values: list[object] = []
        for index, (_, _, rows) in enumerate(found):
            values += cells(present[index], slice(None)) if index in present else [None] * len(rows)
        first = next(iter(present.values()))
        if all(value is None for value in values):
            continue
        if all(column.kind is first.kind for column in present.values()) and first.kind is not Kind.TEXT:
            merged.append(Column(name, first.kind, objects(values), first.native))
        else:
            merged.append(Column(name, Kind.TEXT, objects([None if each is None else str(each) for each in values])))
    names = free_names([column.name for column in merged], ["folder"])
    return [Column(name, column.kind, column.values, column.native) for name, column in zip(names, merged)]
