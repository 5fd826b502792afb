"""A result layer's lines, read a little at a time so that the window stays responsive."""

from __future__ import annotations

import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Callable

import numpy as np
from qgis.core import (
    QgsFeature,
    QgsFeatureRequest,
    QgsVectorLayer,
    QgsVectorLayerFeatureSource,
)
from qgis.PyQt.QtCore import QObject, QTimer

from ...engine.io.values.text import as_text
from ...processing_algorithms.qgis_io.fields import plain
from .study import sibling

_SLICE = 0.02  # s of reading between two looks at the event queue
_LINE_FIELDS = ("line", "length_m", "line_load", "verdict")
_TRACED_FIELDS = ("line", "length_m", "load", "verdict", "exchange", "Rpd")
_LATER_FIELDS = ("exch_name", "governs", "load_plan", "verd_plan", "way", "way_plan")  # that not every layer has
_RANGE_FIELDS = ("load_low", "load_high", "hinges_on")
_PROFILE_FIELDS = ("section", "length_m", "load_km", "Ng", "rho", "Ke")


def has_fields(layer: Any, names: Sequence[str]) -> bool:
    """Whether this is a vector layer with all of these fields."""
    return isinstance(layer, QgsVectorLayer) and set(names) <= set(layer.fields().names())


def lines_of(layer: Any) -> QgsVectorLayer | None:
    """The layer that lists a result's lines: a study's whole lines for any of its layers, else the layer itself."""
    if has_fields(whole := sibling(layer, "lines"), _TRACED_FIELDS):
        return whole
    return layer if has_fields(layer, _LINE_FIELDS) or has_fields(layer, _TRACED_FIELDS) else None


def is_result(layer: Any) -> bool:
    """Whether a layer holds lines with verdicts, or belongs to a study."""
    return lines_of(layer) is not None


def has_profile(layer: Any) -> bool:
    """Whether its rows are sections."""
    return has_fields(layer, _PROFILE_FIELDS)


def number_of(feature: QgsFeature, index: int) -> float:
    """A field's number; NaN for NULL, and for the index of a field that is missing."""
    value = feature[index] if index >= 0 else None
    return float(value) if isinstance(value, (int, float)) else np.nan


def text_of(feature: QgsFeature, index: int) -> str:
    """A field's text; empty for NULL, and for the index of a field that is missing."""
    return as_text(plain(feature[index])) if index >= 0 else ""


class Reader(QObject):
    """Hands features to a function on the main thread, in slices of time. A new reading replaces the last."""

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._timer = QTimer(self)
        self._timer.timeout.connect(self._read_on)
        self._job: tuple[Any, Any, Callable[[QgsFeature], None], Callable[[], None]] | None = None

    @property
    def busy(self) -> bool:
        """Whether a reading is under way."""
        return self._job is not None

    def start(
        self,
        layer: QgsVectorLayer,
        request: QgsFeatureRequest,
        take: Callable[[QgsFeature], None],
        done: Callable[[], None],
    ) -> None:
        """The source is a snapshot, which outlives its layer."""
        self.stop()
        source = QgsVectorLayerFeatureSource(layer)
        self._job = (source, source.getFeatures(request), take, done)
        self._timer.start(0)

    def stop(self) -> None:
        """Abandon the reading."""
        self._timer.stop()
        if self._job is not None:
            self._job[1].close()
        self._job = None

    def _read_on(self) -> None:
        if self._job is None:
            return
        _, features, take, done = self._job
        until = time.monotonic() + _SLICE
        for feature in features:
            take(feature)
            if time.monotonic() > until:
                return
        self.stop()
        done()


@dataclass
class Line:
    """One row of the panel's list. Its features are found by id, so its name never enters an expression."""

    name: str
    load: float
    verdict: str
    metres: float = 0.0
    ids: list[int] = field(default_factory=list)
    exchange: str = ""  # the rest is known only of traced lines
    governs: str = ""
    load_plan: float = np.nan
    verdict_plan: str = ""
    way: float = np.nan
    way_plan: float = np.nan
    low: float = np.nan
    high: float = np.nan
    hinges_on: str = ""


def read_cost_range(layer: QgsVectorLayer | None) -> tuple[float, float] | None:
    """What a plan costs at each end of the range, if the layer's study worked that out."""
    table = sibling(layer, "cost_range")
    if table is None or (row := next(table.getFeatures(), None)) is None:
        return None
    low, high = (number_of(row, table.fields().indexOf(name)) for name in ("cost_low", "cost_high"))
    return low, high


def read_lines(reader: Reader, layer: QgsVectorLayer, done: Callable[[list[Line]], None]) -> None:
    """Every line of the layer: one for each row of traced lines, else one for each name."""
    is_traced = has_fields(layer, _TRACED_FIELDS)
    names = (*_TRACED_FIELDS, *_LATER_FIELDS, *_RANGE_FIELDS) if is_traced else _LINE_FIELDS
    index = {name: layer.fields().indexOf(name) for name in names}
    request = QgsFeatureRequest().setFlags(QgsFeatureRequest.Flag.NoGeometry)
    request.setSubsetOfAttributes([each for each in index.values() if each >= 0])
    lines: dict[str | int, Line] = {}

    def take(feature: QgsFeature) -> None:
        name = text_of(feature, index["line"])
        key = feature.id() if is_traced else name
        if key not in lines:
            load = number_of(feature, index["load" if is_traced else "line_load"])
            lines[key] = line = Line(name, load, text_of(feature, index["verdict"]))
            if is_traced:
                line.exchange = text_of(feature, index["exch_name"]) or text_of(feature, index["exchange"])
                line.governs = text_of(feature, index["governs"])
                line.load_plan = number_of(feature, index["load_plan"])
                line.verdict_plan = text_of(feature, index["verd_plan"])
                line.way = number_of(feature, index["way"])
                line.way_plan = number_of(feature, index["way_plan"])
                line.low = number_of(feature, index["load_low"])
                line.high = number_of(feature, index["load_high"])
                line.hinges_on = text_of(feature, index["hinges_on"])
        metres = feature[index["length_m"]]
        lines[key].ids.append(feature.id())
        lines[key].metres += metres if isinstance(metres, (int, float)) else 0.0

    reader.start(layer, request, take, lambda: done(list(lines.values())))
