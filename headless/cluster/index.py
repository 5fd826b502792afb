"""What the client knows of the routes: a few numbers for each, gathered without keeping any geometry."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...engine.arrays import Array, FloatArray, IntArray, batches, changes, total_by
from ...engine.messages import Monitor
from ...engine.reading.columns import read_features
from ...engine.rows import Rows
from ...engine.spatial import earth
from ...engine.spatial.polylines import Polylines
from ...engine.spatial.sources import Box, Features, VectorSource
from ...engine.spatial.track import Track
from ...engine.spatial.wkb import Wkb

_BYTES_AT_A_TIME = 4e6
CELL_STEPS = np.array([1 << 40, 1 << 20, 1])  # from a cell's key to its neighbour's, along each geocentric axis


@dataclass(frozen=True)
class Ends(Rows):
    """Both ends of every line string."""

    route: IntArray
    xyz: FloatArray  # one row for each


@dataclass(frozen=True)
class Cells(Rows):
    """The cubes of a geocentric grid that routes pass through."""

    route: IntArray
    key: IntArray
    xyz: FloatArray  # of a knot in each


@dataclass(frozen=True)
class RouteIndex:
    """Routes are numbered in the layer's order."""

    features: Features  # the ids and a few fields
    metres: FloatArray
    boxes: FloatArray  # in the layer's CRS; infinite without a geometry
    ends: Ends
    cells: Cells

    @classmethod
    def read(cls, source: VectorSource, fields: Sequence[str], cell: float | None, monitor: Monitor) -> RouteIndex:
        """`cell` is the side of a cube in metres, if cells are wanted."""
        scan = _Scan(source, cell, monitor)
        features = read_features(scan, monitor, fields)  # type: ignore[arg-type]
        metres, boxes = np.concatenate(scan.metres), np.concatenate(scan.boxes)
        return cls(features, metres, boxes, Ends.join(scan.ends), Cells.join(scan.cells))

    def box_of(self, routes: Array) -> Box | None:
        """Around these routes; None if no box finds them all."""
        boxes = self.boxes[routes]
        if not np.isfinite(boxes).all() or not (self.metres[routes] > 0).all():
            return None
        (west, south), (east, north) = boxes[:, :2].min(axis=0).tolist(), boxes[:, 2:].max(axis=0).tolist()
        margin = 1e-6 * (1 + east - west + north - south)
        return west - margin, south - margin, east + margin, north + margin


class _Scan:
    """A source that notes where each feature lies, and passes it on without its geometry."""

    def __init__(self, source: VectorSource, cell: float | None, monitor: Monitor) -> None:
        self._source, self._cell, self._monitor, self._done = source, cell, monitor, 0
        self._crs = earth.require_crs(source, "INPUT")
        none = np.zeros(0, np.int64)
        self.metres: list[FloatArray] = [np.zeros(0)]
        self.boxes: list[FloatArray] = [np.zeros((0, 4))]
        self.ends, self.cells = [Ends(none, np.zeros((0, 3)))], [Cells(none, none, np.zeros((0, 3)))]

    def __getattr__(self, name: str) -> Any:
        return getattr(self._source, name)

    def batches(self, fields: Sequence[str]) -> Iterator[Features]:
        for batch in self._source.batches(fields):
            for rows in batches(batch.geometry.sizes, _BYTES_AT_A_TIME) if len(batch) else ():
                self._note(batch.geometry.wkb(rows))
            yield Features(batch.ids, Wkb(np.zeros(0, np.uint8), np.zeros(len(batch) + 1, np.int64)), batch.columns)

    def _note(self, geometry: Wkb) -> None:
        lines, first = Polylines.parse(geometry, self._monitor), self._done
        self._done += len(geometry)
        low, high = np.full((len(geometry), 2), np.inf), np.full((len(geometry), 2), -np.inf)
        metres = np.zeros(len(geometry))
        if len(lines):
            track = Track.measure(lines, self._crs, "INPUT", self._monitor)
            metres = total_by(lines.feature, track.lengths, len(geometry))
            np.minimum.at(low, lines.feature, np.minimum.reduceat(lines.vertices[:, :2], lines.offsets[:-1]))
            np.maximum.at(high, lines.feature, np.maximum.reduceat(lines.vertices[:, :2], lines.offsets[:-1]))
            self._note_places(track, first + lines.feature)
        self.metres.append(metres)
        self.boxes.append(np.hstack([low, high]))

    def _note_places(self, track: Track, route: IntArray) -> None:
        real = np.flatnonzero(track.lengths > 0)
        self.ends.append(Ends(np.tile(route[real], 2), track.ends_of(real).T))
        if self._cell is not None:
            key = CELL_STEPS @ np.floor(track.xyz / self._cell).astype(np.int64)
            owner = np.repeat(route, np.diff(track.offsets))
            is_new = changes(owner, key)
            self.cells.append(Cells(owner[is_new], key[is_new], track.xyz[:, is_new].T))
