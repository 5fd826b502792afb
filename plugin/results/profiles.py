"""What lies along one line: from a study's ways, or from a layer's own sections."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Callable, NamedTuple

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFeatureRequest,
    QgsGeometry,
    QgsPointXY,
    QgsVectorLayer,
)

from ...engine.arrays import FloatArray, cumsum, fill
from ...engine.results.ways import CABLE, POINT, STRUCTURE
from .reading import Line, Reader, number_of, text_of

_VALUES = ("length_m", "load_km", "Ng", "rho", "Ke", "Ce", "reversed")


class ProfileMark(NamedTuple):
    """A structure or a transition point."""

    kind: str
    metres: float
    load: float
    name: str


@dataclass(frozen=True)
class LineProfile:
    """A line's sections in order. Values are NaN where unknown."""

    line: Line
    edges: FloatArray  # m
    values: dict[str, FloatArray]
    shapes: list[QgsGeometry]
    crs: QgsCoordinateReferenceSystem
    marks: list[ProfileMark] = field(default_factory=list)
    planned: LineProfile | None = None

    def load_at(self, metres: FloatArray) -> FloatArray:
        """The load from direct flashes to the cable and its structures, from the start up to some distances."""
        on_cable = np.append(0.0, cumsum(fill(self.values["load_km"], 0.0) * np.diff(self.edges) / 1000))
        total: FloatArray = np.interp(metres, self.edges, on_cable)
        for mark in self.marks:
            if mark.kind == STRUCTURE and not np.isnan(mark.load):
                total = total + mark.load * (metres >= mark.metres - 0.01)
        return total

    @property
    def points(self) -> list[ProfileMark]:
        """The transition points."""
        return [mark for mark in self.marks if mark.kind == POINT]

    def section_at(self, metres: float) -> int:
        """The section that holds a distance."""
        return int(np.searchsorted(self.edges[1:-1], metres, "right"))

    def point_at(self, metres: float) -> QgsPointXY | None:
        """The place at a distance, in the profile's CRS."""
        index = self.section_at(metres)
        share = (metres - self.edges[index]) / max(self.edges[index + 1] - self.edges[index], 1e-9)
        if self.values["reversed"][index] == 1:
            share = 1 - share
        point = self.shapes[index].interpolate(self.shapes[index].length() * min(max(share, 0.0), 1 - 1e-12))
        return None if point.isEmpty() else point.asPoint()


class _Gathered:
    """Features as they come in, which become a profile in the order of one field."""

    def __init__(self, layer: QgsVectorLayer, order: str) -> None:
        self._indices = [layer.fields().indexOf(name) for name in (order, *_VALUES)]
        self._crs = layer.crs()
        self._rows: list[list[float]] = []
        self._shapes: list[QgsGeometry] = []
        self.marks: list[ProfileMark] = []

    def add(self, feature: QgsFeature) -> None:
        self._rows.append([number_of(feature, each) for each in self._indices])
        self._shapes.append(feature.geometry())

    def profile(self, line: Line, planned: LineProfile | None = None) -> LineProfile:
        table = np.array(self._rows).reshape(-1, len(self._indices))
        order = np.argsort(table[:, 0], kind="stable")
        values = dict(zip(_VALUES, table[order, 1:].T))
        edges = np.append(0.0, cumsum(fill(values["length_m"], 0.0)))
        return LineProfile(line, edges, values, [self._shapes[at] for at in order], self._crs, self.marks, planned)


def read_own_rows(reader: Reader, layer: QgsVectorLayer, line: Line, done: Callable[[LineProfile], None]) -> None:
    """The line's own features in a layer."""
    rows = _Gathered(layer, "section")
    reader.start(layer, QgsFeatureRequest().setFilterFids(line.ids), rows.add, lambda: done(rows.profile(line)))


def read_way(reader: Reader, ways: QgsVectorLayer, line: Line, done: Callable[[LineProfile], None]) -> None:
    """The line's whole way from its exchange, today and with the plan."""
    today, planned = _Gathered(ways, "at_m"), _Gathered(ways, "at_m")
    numbers = [int(each) for each in (line.way, line.way_plan) if not np.isnan(each)]
    on_the_way = " OR ".join(f'("first_way" <= {each} AND "last_way" >= {each})' for each in numbers)
    at, load, point = (ways.fields().indexOf(name) for name in ("at_m", "load", "point"))

    def take(feature: QgsFeature) -> None:
        rows = today if feature["first_way"] <= line.way else planned
        if feature["kind"] == CABLE:
            rows.add(feature)
        else:
            mark = ProfileMark(
                feature["kind"], number_of(feature, at), number_of(feature, load), text_of(feature, point)
            )
            rows.marks.append(mark)

    def finish() -> None:
        done(today.profile(line, planned.profile(line) if len(numbers) > 1 else None))

    reader.start(ways, QgsFeatureRequest().setFilterExpression(on_the_way), take, finish)
