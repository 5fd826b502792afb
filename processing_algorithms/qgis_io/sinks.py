"""A result layer into a feature sink, which takes only features that were made one by one."""

from __future__ import annotations

from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
from qgis.core import Qgis, QgsCoordinateReferenceSystem, QgsFeature, QgsFeatureSink, QgsGeometry, QgsWkbTypes
from qgis.PyQt.QtCore import QVariant

from ...engine.arrays import Array, changes, cumsum, factorize, labels, objects
from ...engine.io.files.layers import Layer, cells
from ...engine.messages import Monitor
from ...engine.spatial.sources import Column, Kind
from .fields import fields_for

_CHUNK = 4_000
_REPEATS = 4  # cells to a value, from which it pays to convert the value beforehand


def sink_arguments(layer: Layer, *, shapefile: bool = False) -> tuple[Any, Any, QgsCoordinateReferenceSystem]:
    """The fields, geometry type and CRS."""
    kind = getattr(Qgis, "WkbType", QgsWkbTypes.Type)
    geometry = kind.NoGeometry if layer.geometry is None else kind(layer.geometry_type)
    return (
        fields_for(layer.columns, shapefile=shapefile),
        geometry,
        getattr(layer.crs, "native", QgsCoordinateReferenceSystem()),
    )


def fill_sink(sink: QgsFeatureSink, layer: Layer, monitor: Monitor) -> None:
    """Add every row. A failed write raises OSError.

    A sink lets go of the interpreter, so another thread makes the next features meanwhile. The sink itself stays on
    this thread, as a database's connection must.
    """
    fields, chunks = fields_for(layer.columns), layer.chunks(_CHUNK)
    # A sink copies what it is given, so two sets of features take turns.
    sets = [[QgsFeature(fields) for _ in range(min(len(layer), _CHUNK))] for _ in chunks[:2]]
    with ThreadPoolExecutor(1) as thread:
        made = [thread.submit(_filled, features, layer, rows) for features, rows in zip(sets, chunks)]
        for number, rows in enumerate(chunks):
            if not sink.addFeatures(made.pop(0).result(), QgsFeatureSink.Flag.FastInsert):
                raise OSError(sink.lastError())
            monitor.advance(rows.stop / len(layer))
            if number + 2 < len(chunks):
                made.append(thread.submit(_filled, sets[number % 2], layer, chunks[number + 2]))
    if not sink.flushBuffer():
        raise OSError(sink.lastError())


def _filled(features: list[QgsFeature], layer: Layer, rows: slice) -> list[QgsFeature]:
    """The first of these features, holding these rows."""
    table = np.empty((rows.stop - rows.start, len(layer.columns)), dtype=object)
    for at, column in enumerate(layer.columns):
        table[:, at] = _variants(column, rows)
    blobs = [None] * len(table) if layer.geometry is None else layer.geometry.wkb(rows).blobs().tolist()
    geometry = QgsGeometry()
    for feature, values, blob in zip(features, table.tolist(), blobs):
        feature.setAttributes(values)
        if blob:
            geometry.fromWkb(blob)
            feature.setGeometry(geometry)
        else:
            feature.clearGeometry()
    return features[: len(table)]


def _variants(column: Column, rows: slice) -> Array:
    """The cells. Those that repeat are converted for Qt once, which makes them three times as fast to set."""
    values = column.values[rows]
    if column.kind is Kind.OTHER:
        return objects(cells(column, rows))
    is_new = changes(values.view(np.int64) if values.dtype == np.float64 else values)  # as bits, NaN equals NaN
    if column.kind is not Kind.TEXT and is_new.sum() * _REPEATS > len(values):
        return objects(cells(column, rows))
    codes, distinct = factorize(cells(column.take(rows.start + np.flatnonzero(is_new)), slice(None)))
    return labels([None if each is None else QVariant(each) for each in distinct], codes[cumsum(is_new) - 1])
