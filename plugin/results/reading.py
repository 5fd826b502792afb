"""A result layer's lines, read a little at a time so that the window stays responsive."""

from __future__ import annotations

import time
from collections.abc import Generator, Sequence
from dataclasses import dataclass, field
from operator import itemgetter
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
from ...engine.notes import Note
from ...engine.presentation.explaining import WHY_FIELDS, explain
from ...engine.results.record import Flag
from ...engine.risk.totals import SEVERITY, VERDICTS
from ...processing_algorithms.qgis_io.fields import plain
from .meeting import LineEnds
from .study import sibling

_SLICE = 0.02  # s of reading between two looks at the event queue
_LINE_FIELDS = ("line", "length_m", "line_load", "verdict")
_TRACED_FIELDS = ("line", "length_m", "load", "verdict", "exchange", "Rpd")
_LATER_FIELDS = (
    "name",
    "exch_name",
    "governs",
    "load_plan",
    "verd_plan",
    "way",
    "way_plan",
)  # that not every layer has
_RANGE_FIELDS = ("load_low", "load_high", "hinges_on")
_STANDBY_FIELDS = ("load_alone", "standby_m")
_PROFILE_FIELDS = ("section", "length_m", "load_km", "Ng", "rho", "Ke")
_SEVERITY = dict(zip(VERDICTS, SEVERITY.tolist()))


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


def _features_of(source: QgsVectorLayerFeatureSource, request: QgsFeatureRequest) -> Generator[QgsFeature, None, None]:
    """Yield the features that a request asks for. If there seem to be none, look once more.

    Once a table of a GeoPackage is being edited, the next reading of any other may silently give nothing. QGIS has
    then turned on the file's write-ahead log, which a connection that it opened earlier cannot read.
    """
    for _ in range(2):
        features, is_empty = source.getFeatures(request), True
        try:
            for feature in features:
                is_empty = False
                yield feature
        finally:
            features.close()
        if not is_empty:
            return


class Reader(QObject):
    """Hands features to a function on the main thread, in slices of time. A new reading replaces the last."""

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._timer = QTimer(self)
        self._timer.timeout.connect(self._read_on)
        self._job: tuple[Generator[QgsFeature, None, None], Callable[[QgsFeature], None], Callable[[], None]] | None = (
            None
        )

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
        self._job = (_features_of(source, request), take, done)
        self._timer.start(0)

    def stop(self) -> None:
        """Abandon the reading."""
        self._timer.stop()
        if self._job is not None:
            self._job[0].close()
        self._job = None

    def _read_on(self) -> None:
        if self._job is None:
            return
        features, take, done = self._job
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
    meets: bool = False  # whether it was judged alone, although it meets another line end to end
    is_route: bool = False  # whether it is one route, with the verdict of the worst traced line along it
    exchange: str = ""  # the rest is known only of traced lines
    governs: str = ""
    load_plan: float = np.nan
    verdict_plan: str = ""
    way: float = np.nan
    way_plan: float = np.nan
    low: float = np.nan
    high: float = np.nan
    hinges_on: str = ""
    load_alone: float = np.nan
    standby: float = np.nan  # m
    key: str = ""  # its field `line`, where that is not its name
    facts: tuple[Any, ...] = ()  # the values of `WHY_FIELDS`, for a traced line that does not pass

    def fact(self, name: str) -> Any:
        """Return the value of one of `WHY_FIELDS`, or None if it is NULL or was not read."""
        return plain(self.facts[WHY_FIELDS.index(name)]) if self.facts else None

    @property
    def why(self) -> str:
        """One sentence that says why the line fails or has no verdict. It is empty if the line passes."""
        return explain({name: self.fact(name) for name in WHY_FIELDS})

    @property
    def has_standby(self) -> bool:
        """Whether its load counts on a standby way."""
        return self.standby >= 0


def read_cost_range(layer: QgsVectorLayer | None) -> tuple[float, float] | None:
    """What a plan costs at each end of the range, if the layer's study worked that out."""
    table = sibling(layer, "cost_range")
    if table is None or (row := next(table.getFeatures(), None)) is None:
        return None
    low, high = (number_of(row, table.fields().indexOf(name)) for name in ("cost_low", "cost_high"))
    return low, high


def read_lines(reader: Reader, layer: QgsVectorLayer, done: Callable[[list[Line]], None]) -> None:
    """Read every line of the layer: one for each row of traced lines, else one for each name."""
    (_read_traced if has_fields(layer, _TRACED_FIELDS) else _read_named)(reader, layer, done)


def _ask_for(request: QgsFeatureRequest, layer: QgsVectorLayer, names: Sequence[str]) -> dict[str, int]:
    """Narrow a request to these fields, and return the index of each, which is -1 if the layer lacks it."""
    index = {name: layer.fields().indexOf(name) for name in names}
    request.setSubsetOfAttributes([each for each in index.values() if each >= 0])
    return index


def _metres(feature: QgsFeature, index: int) -> float:
    """Return a feature's length from its field, or 0 if that is NULL."""
    metres = feature[index]
    return metres if isinstance(metres, (int, float)) else 0.0


def _read_traced(reader: Reader, layer: QgsVectorLayer, done: Callable[[list[Line]], None]) -> None:
    """Read a layer that has one row for each traced line."""
    request = QgsFeatureRequest().setFlags(QgsFeatureRequest.Flag.NoGeometry)
    index = _ask_for(request, layer, (*_TRACED_FIELDS, *_LATER_FIELDS, *_RANGE_FIELDS, *_STANDBY_FIELDS, *WHY_FIELDS))
    facts_of = itemgetter(*(index[name] for name in WHY_FIELDS))
    lines: list[Line] = []

    def take(feature: QgsFeature) -> None:
        line = Line(
            name=text_of(feature, index["name"]) or text_of(feature, index["line"]),
            key=text_of(feature, index["line"]),
            load=number_of(feature, index["load"]),
            verdict=text_of(feature, index["verdict"]),
            metres=_metres(feature, index["length_m"]),
            ids=[feature.id()],
            exchange=text_of(feature, index["exch_name"]) or text_of(feature, index["exchange"]),
            governs=text_of(feature, index["governs"]),
            load_plan=number_of(feature, index["load_plan"]),
            verdict_plan=text_of(feature, index["verd_plan"]),
            way=number_of(feature, index["way"]),
            way_plan=number_of(feature, index["way_plan"]),
            low=number_of(feature, index["load_low"]),
            high=number_of(feature, index["load_high"]),
            hinges_on=text_of(feature, index["hinges_on"]),
            load_alone=number_of(feature, index["load_alone"]),
            standby=number_of(feature, index["standby_m"]),
        )
        if line.verdict != "pass":
            line.facts = facts_of([*feature.attributes(), None])  # a missing field has the index -1, and so gets None
        lines.append(line)

    reader.start(layer, request, take, lambda: done(lines))


def _read_named(reader: Reader, layer: QgsVectorLayer, done: Callable[[list[Line]], None]) -> None:
    """Read a layer of sections or routes, and mark the lines that were judged apart although they meet.

    Rows of one name are one line, which takes the worst of their verdicts. But a route that holds the verdict of a
    traced line is listed by itself, since others of its name may lie on other lines.
    """
    request = QgsFeatureRequest()
    index = _ask_for(request, layer, (*_LINE_FIELDS, "src_fid", "notes", "settings"))
    lines: list[Line] = []
    numbers: dict[str | int, int] = {}  # each line's place in `lines`, by its name or by its one feature's id
    ends = LineEnds(layer)

    def take(feature: QgsFeature) -> None:
        name, verdict = text_of(feature, index["line"]), text_of(feature, index["verdict"])
        load = number_of(feature, index["line_load"])
        is_route = Note.WORST_LINE.value in text_of(feature, index["notes"])
        number = numbers.setdefault(feature.id() if is_route else name, len(lines))
        if number == len(lines):
            lines.append(Line(name, load, verdict, is_route=is_route))
        line = lines[number]
        if (_SEVERITY.get(verdict, -1), load) > (_SEVERITY.get(line.verdict, -1), line.load):
            line.verdict, line.load = verdict, load
        line.ids.append(feature.id())
        line.metres += _metres(feature, index["length_m"])
        # A row without a verdict was not judged at all, and a study's rows were judged on its own lines.
        if verdict and not is_route and Flag.STUDIED.value not in text_of(feature, index["settings"]):
            ends.add(feature.geometry(), number, number_of(feature, index["src_fid"]))

    def finish() -> None:
        for number in ends.meeting():
            lines[number].meets = True
        done(lines)

    reader.start(layer, request, take, finish)
