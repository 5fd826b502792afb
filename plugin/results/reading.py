"""A result layer's lines and profiles, read a little at a time so that the window stays responsive."""

from __future__ import annotations

import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Callable

import numpy as np
from qgis.core import (
    QgsFeature,
    QgsFeatureRequest,
    QgsGeometry,
    QgsPointXY,
    QgsRectangle,
    QgsVectorLayer,
    QgsVectorLayerFeatureSource,
)
from qgis.PyQt.QtCore import QObject, QTimer

from ...engine.arrays import FloatArray, fill
from ...engine.reading.text import as_text
from ...processing_algorithms.qgis_io.fields import plain

_SLICE = 0.02  # s of reading between two looks at the event queue
_LINE_FIELDS = ("line", "length_m", "line_load", "verdict")
_PROFILE_FIELDS = ("section", "length_m", "load_km", "Ng", "rho", "Ke")


def has_fields(layer: Any, names: Sequence[str]) -> bool:
    """Whether this is a vector layer with all of these fields."""
    return isinstance(layer, QgsVectorLayer) and set(names) <= set(layer.fields().names())


def is_result(layer: Any) -> bool:
    """Whether a layer holds lines with verdicts: sections, a plan, or routes."""
    return has_fields(layer, _LINE_FIELDS)


def has_profile(layer: Any) -> bool:
    """Whether its rows are sections."""
    return has_fields(layer, _PROFILE_FIELDS)


def _number(value: Any) -> float:
    return float(value) if isinstance(value, (int, float)) else np.nan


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


def read_lines(reader: Reader, layer: QgsVectorLayer, done: Callable[[list[Line]], None]) -> None:
    """Every line of the layer."""
    indices = [layer.fields().indexOf(name) for name in _LINE_FIELDS]
    request = QgsFeatureRequest().setFlags(QgsFeatureRequest.Flag.NoGeometry).setSubsetOfAttributes(indices)
    lines: dict[str, Line] = {}

    def take(feature: QgsFeature) -> None:
        name, metres = as_text(plain(feature[indices[0]])), feature[indices[1]]
        if name not in lines:
            lines[name] = Line(name, _number(feature[indices[2]]), as_text(plain(feature[indices[3]])))
        lines[name].ids.append(feature.id())
        lines[name].metres += metres if isinstance(metres, (int, float)) else 0.0

    reader.start(layer, request, take, lambda: done(list(lines.values())))


@dataclass(frozen=True)
class Profile:
    """A line's sections in order. Values are NaN where unknown."""

    line: Line
    edges: FloatArray  # m
    values: dict[str, FloatArray]
    shapes: list[QgsGeometry]
    extent: QgsRectangle

    @property
    def running_load(self) -> FloatArray:
        """The cable's load up to each edge."""
        return np.append(0.0, np.cumsum(fill(self.values["load_km"], 0.0) * np.diff(self.edges) / 1000))

    def section_at(self, metres: float) -> int:
        """The section that holds a distance."""
        return int(np.searchsorted(self.edges[1:-1], metres, "right"))

    def point_at(self, metres: float) -> QgsPointXY | None:
        """The place at a distance, in the layer's CRS."""
        index = self.section_at(metres)
        share = (metres - self.edges[index]) / max(self.edges[index + 1] - self.edges[index], 1e-9)
        point = self.shapes[index].interpolate(self.shapes[index].length() * min(max(share, 0.0), 1 - 1e-12))
        return None if point.isEmpty() else point.asPoint()


def read_profile(reader: Reader, layer: QgsVectorLayer, line: Line, done: Callable[[Profile], None]) -> None:
    """One line's sections."""
    indices = [layer.fields().indexOf(name) for name in _PROFILE_FIELDS]
    request = QgsFeatureRequest().setFilterFids(line.ids).setSubsetOfAttributes([each for each in indices if each >= 0])
    rows, shapes, extent = [], [], QgsRectangle()

    def take(feature: QgsFeature) -> None:
        rows.append([_number(feature[each]) if each >= 0 else np.nan for each in indices])
        shapes.append(feature.geometry())
        if not shapes[-1].isEmpty():
            extent.combineExtentWith(shapes[-1].boundingBox())

    def finish() -> None:
        table = np.array(rows).reshape(-1, len(indices))
        order = np.argsort(table[:, 0], kind="stable")
        values = dict(zip(_PROFILE_FIELDS, table[order].T))
        done(
            Profile(
                line,
                np.append(0.0, np.cumsum(fill(values["length_m"], 0.0))),
                values,
                [shapes[at] for at in order],
                extent,
            )
        )

    reader.start(layer, request, take, finish)
