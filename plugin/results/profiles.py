"""What lies along one line: from a study's ways, or from a layer's own sections."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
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

from ...engine.arrays import BoolArray, FloatArray, IntArray, cumsum, fill, floats
from ...engine.results.ways import CABLE, END, POINT, RISK_FIELDS, STRUCTURE
from ...engine.risk.media import FIBRE, MEDIA, METALLIC, in_media
from ...engine.standards.editions import DOCUMENTS
from .reading import Line, Reader, number_of, text_of

_VALUES = ("length_m", "load_km", "Ng", "rho", "Ke", "Ce", "reversed", "Rp", "Rt", *RISK_FIELDS)
_FOR_FIBRE = {each.name for each in DOCUMENTS if each.fibre}


class ProfileMark(NamedTuple):
    """A structure, a transition point, or a cut at which the line takes over the risk of worse cable."""

    kind: str
    metres: float
    load: float
    name: str
    jump: float = 0.0  # what it adds to the running total


@dataclass(frozen=True)
class LineProfile:
    """A line's sections in order. Values are NaN where unknown."""

    line: Line
    edges: FloatArray  # m
    values: dict[str, FloatArray]
    shapes: list[QgsGeometry]
    crs: QgsCoordinateReferenceSystem
    cable: FloatArray  # what each section adds to the running total
    medium: str = ""  # the one that the running total sums; empty unless the other has some risk too
    marks: list[ProfileMark] = field(default_factory=list)
    planned: LineProfile | None = None
    laid: Sequence[str] = ()  # each section's installation; "" where the layer does not say
    cables: Sequence[str] = ()  # each section's cable, likewise

    def load_at(self, metres: FloatArray) -> FloatArray:
        """Return the running total at some distances: the load from direct flashes in one medium, with no standby."""
        total: FloatArray = np.interp(metres, self.edges, np.append(0.0, cumsum(self.cable)))
        for mark in self.marks:
            total = total + mark.jump * (metres >= mark.metres - 0.01)
        return total

    @property
    def points(self) -> list[ProfileMark]:
        """The transition points."""
        return [mark for mark in self.marks if mark.kind == POINT]

    @property
    def governing(self) -> ProfileMark | None:
        """The point or the structure that fails the line. A point has the load that it has on this very line."""
        metres, point = self.line.fact("why_at_m"), self.line.fact("why_point")
        if metres is None or not (point or self.line.fact("why").startswith("structures")):
            return None
        return ProfileMark(POINT if point else STRUCTURE, metres, self.line.load, point or "")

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
        self._install, self._cable = (layer.fields().indexOf(name) for name in ("install", "cable"))
        self._makes: list[tuple[str, str]] = []  # each feature's installation and cable

    def add(self, feature: QgsFeature) -> None:
        self._rows.append([number_of(feature, each) for each in self._indices])
        self._shapes.append(feature.geometry())
        laid, cable = text_of(feature, self._install), text_of(feature, self._cable)
        if self._install < 0:  # the table `ways` has both in one field
            laid, _, cable = cable.partition(" ")
        self._makes.append((laid, cable))

    def profile(self, line: Line) -> tuple[LineProfile, IntArray]:
        """Return the profile, and the order of its features. Its running total sums each row's own load."""
        table = np.array(self._rows).reshape(-1, len(self._indices))
        order = np.argsort(table[:, 0], kind="stable")
        values = dict(zip(_VALUES, table[order, 1:].T))
        length = fill(values["length_m"], 0.0)
        shapes, cable = [self._shapes[at] for at in order], fill(values["load_km"], 0.0) * length / 1000
        laid, cables = ([self._makes[at][part] for at in order] for part in (0, 1))
        edges = np.append(0.0, cumsum(length))
        return LineProfile(line, edges, values, shapes, self._crs, cable, laid=laid, cables=cables), order


def read_own_rows(reader: Reader, layer: QgsVectorLayer, line: Line, done: Callable[[LineProfile], None]) -> None:
    """The line's own features in a layer."""
    rows, method = _Gathered(layer, "section"), layer.fields().indexOf("method")
    is_fibre: list[bool] = []

    def take(feature: QgsFeature) -> None:
        rows.add(feature)
        is_fibre.append(text_of(feature, method) in _FOR_FIBRE)

    def finish() -> None:
        profile, order = rows.profile(line)
        done(_in_worse_medium(profile, np.array(is_fibre, dtype=bool)[order]))

    reader.start(layer, QgsFeatureRequest().setFilterFids(line.ids), take, finish)


def _in_worse_medium(profile: LineProfile, is_fibre: BoolArray) -> LineProfile:
    """Return a profile of sections whose running total sums the worse medium, against its lowest limit."""
    risk, limit = profile.values["Rp"], profile.values["Rt"]
    # Earlier releases added both media together. Their profiles still do, so as to end at the load that they stored.
    was_added = np.isclose(profile.cable.sum(), profile.line.load, rtol=1e-6, atol=0)
    if was_added or np.isnan(risk / limit).all():
        return profile
    lowest = in_media(is_fibre, fill(limit, np.inf), np.inf).min(axis=1, keepdims=True)
    loads = in_media(is_fibre, fill(risk, 0.0), 0.0) / lowest
    medium = int(loads.sum(axis=1).argmax())
    return replace(profile, cable=loads[medium], medium=MEDIA[medium] if loads.any(axis=1).all() else "")


class _Way:
    """The rows of the table `ways` that lie on one line, as they come in."""

    def __init__(self, ways: QgsVectorLayer) -> None:
        self._cable = _Gathered(ways, "at_m")
        self._index = {name: ways.fields().indexOf(name) for name in ("at_m", "load", "point", "medium", "Rt")}
        self._risks = [ways.fields().indexOf(name) for name in RISK_FIELDS]
        self._marks: list[tuple[ProfileMark, list[float]]] = []  # each with its risk in both media
        self._end: tuple[int, float] | None = None  # the medium to sum, and its limit

    def add(self, feature: QgsFeature) -> None:
        kind, index = feature["kind"], self._index
        if kind == CABLE:
            self._cable.add(feature)
        elif kind == END:
            medium = FIBRE if text_of(feature, index["medium"]) == MEDIA[FIBRE] else METALLIC
            self._end = medium, number_of(feature, index["Rt"])
        else:
            metres, load = number_of(feature, index["at_m"]), number_of(feature, index["load"])
            jump = 0.0 if kind == POINT or np.isnan(load) else load
            mark = ProfileMark(kind, metres, load, text_of(feature, index["point"]), jump)
            self._marks.append((mark, [number_of(feature, each) for each in self._risks]))

    def profile(self, line: Line) -> LineProfile:
        profile, marks = self._cable.profile(line)[0], [mark for mark, _ in self._marks]
        if self._end is None:  # a package of an earlier release, whose verdicts added each row's own load
            return replace(profile, marks=marks)
        medium, limit = self._end
        cable = fill(np.stack([profile.values[name] for name in RISK_FIELDS]), 0.0)
        jumps = fill(floats([risks for _, risks in self._marks]).reshape(-1, 2).T, 0.0)
        is_mixed = np.hstack([cable, jumps]).any(axis=1).all()
        return replace(
            profile,
            cable=cable[medium] / limit,
            medium=MEDIA[medium] if is_mixed else "",
            marks=[mark._replace(jump=risk / limit) for mark, risk in zip(marks, jumps[medium].tolist())],
        )


def read_way(reader: Reader, ways: QgsVectorLayer, line: Line, done: Callable[[LineProfile], None]) -> None:
    """The line's whole way from its exchange, today and with the plan."""
    today, planned = _Way(ways), _Way(ways)
    numbers = [int(each) for each in (line.way, line.way_plan) if not np.isnan(each)]
    on_the_way = " OR ".join(f'("first_way" <= {each} AND "last_way" >= {each})' for each in numbers)

    def take(feature: QgsFeature) -> None:
        (today if feature["first_way"] <= line.way else planned).add(feature)

    def finish() -> None:
        done(replace(today.profile(line), planned=planned.profile(line) if len(numbers) > 1 else None))

    reader.start(ways, QgsFeatureRequest().setFilterExpression(on_the_way), take, finish)
