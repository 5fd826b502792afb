"""QGIS fields and values as the engine's columns, and back."""

from __future__ import annotations

import gc
import json
import sys
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from qgis.core import NULL, Qgis, QgsFeature, QgsField, QgsFields
from qgis.PyQt.QtCore import QT_VERSION, QMetaType, QVariant

from ...engine.arrays import objects
from ...engine.io.values.text import storable
from ...engine.spatial.sources import Column, Kind


def enum_number(member: Any) -> int:
    """Return the number of an enum's member. On Qt 6, many members are no integers."""
    return int(getattr(member, "value", member))


if Qgis.QGIS_VERSION_INT >= 33800:
    _T = QMetaType.Type
    _TEXT, _INTEGERS = _T.QString, (_T.LongLong, _T.Int, _T.UInt)
else:
    _T = QVariant
    _TEXT, _INTEGERS = _T.String, (_T.LongLong, _T.Int, _T.UInt)
_TYPES = {Kind.TEXT: _TEXT, Kind.REAL: _T.Double, Kind.BOOLEAN: _T.Bool, Kind.INTEGER: _INTEGERS[0]}
_KINDS = {enum_number(each): kind for kind, each in _TYPES.items()}
_KINDS.update({enum_number(each): Kind.INTEGER for each in _INTEGERS})
_NESTED = (8, 9, 11)  # Qt's numbers for a map, a list and a list of strings
_WIDTHS = {Kind.TEXT: 254, Kind.INTEGER: 18}  # in a Shapefile; a wider integer would come back as a real
_COUNTING = threading.Lock()
_collected_before: list[bool] = []  # for each thread in `nulls_kept`, whether garbage was collected before the first


def kind_of(field: QgsField) -> Kind:
    """The engine's name for a field's type."""
    return _KINDS.get(enum_number(field.type()), Kind.OTHER)


def plain(value: Any) -> Any:
    """None for NULL, which is a QVariant on Qt 5."""
    return None if isinstance(value, QVariant) else value


@contextmanager
def nulls_kept() -> Iterator[None]:
    """Make sure that attributes which are read in this block give NULL as NULL, and never as 0.

    On Qt 5, PyQGIS converts a NULL under one flag for all threads. Before Python 3.12, garbage collection can pause a
    thread there, and until it goes on, every other thread gets 0 for a NULL number. So this stops the collection, and
    waits until no thread is paused.
    """
    if QT_VERSION >= 0x060000 or sys.version_info >= (3, 12):
        yield
        return
    probe = QgsFeature()
    probe.setAttributes([NULL])
    with _COUNTING:
        _collected_before.append(_collected_before[0] if _collected_before else gc.isenabled())
        gc.disable()
    try:
        while plain(probe.attributes()[0]) is not None:
            time.sleep(0.001)
        yield
    finally:
        with _COUNTING:
            if _collected_before.pop() and not _collected_before:
                gc.enable()


def column_of(field: QgsField, values: Sequence[Any]) -> Column:
    """A field's values."""
    kind, types = kind_of(field), set(map(type, values))
    cells = [plain(value) for value in values] if QVariant in types else values
    if enum_number(field.type()) in _NESTED:  # few formats hold lists and maps
        texts = [None if each is None else json.dumps(each, ensure_ascii=False, default=str) for each in cells]
        return Column(field.name(), Kind.TEXT, objects(storable(texts)))
    if kind is Kind.REAL and types <= {float, int, QVariant, type(None)}:
        return Column(field.name(), kind, np.array(cells, dtype=np.float64), field)
    if kind is Kind.INTEGER and types <= {int}:
        return Column(field.name(), kind, np.array(cells, dtype=np.int64), field)
    if kind is Kind.TEXT and types <= {str, QVariant, type(None)}:
        cells = storable(cells)
    return Column(field.name(), kind, objects(cells), field)


def field_for(column: Column, *, shapefile: bool = False) -> QgsField:
    """A carried field keeps its type and width, but no constraint: a route's key repeats in its sections."""
    was = column.native
    if shapefile and column.kind in _WIDTHS and (was is None or not was.length()):
        return QgsField(column.name, _TYPES[column.kind], len=_WIDTHS[column.kind])
    if was is None:
        return QgsField(column.name, _TYPES[column.kind])
    return QgsField(
        column.name, was.type(), was.typeName(), was.length(), was.precision(), was.comment(), was.subType()
    )


def fields_for(columns: Sequence[Column], *, shapefile: bool = False) -> QgsFields:
    """The fields of an output."""
    fields = QgsFields()
    for column in columns:
        fields.append(field_for(column, shapefile=shapefile))
    return fields
