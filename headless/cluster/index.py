"""What the client knows of the routes: a few numbers for each, gathered without keeping any geometry."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...engine.arrays import Array, FloatArray, IntArray, batches, changes, offsets_of, total_by
from ...engine.io.values.columns import read_features
from ...engine.messages import Monitor
from ...engine.rows import Rows
from ...engine.spatial import earth
from ...engine.spatial.polylines import Polylines
from ...engine.spatial.sources import Box, Crs, Features, VectorSource
from ...engine.spatial.track import Track
from ...engine.spatial.wkb import Wkb
from .client import on_workers
from .own_routes import OwnRoutes, reads_by_id

_BYTES_AT_A_TIME, _BYTES_IN_A_TASK = 4e6, 8e6
KEY_STRIDES = np.array([1 << 40, 1 << 20, 1])  # from a cube's key to its neighbour's, on each geocentric axis


@dataclass(frozen=True)
class Ends(Rows):
    """Both ends of every line string."""

    route: IntArray
    xyz: FloatArray  # one row for each


@dataclass(frozen=True)
class Cubes(Rows):
    """The cubes of a geocentric grid that routes pass through."""

    route: IntArray
    key: IntArray
    xyz: FloatArray  # of a knot in each


@dataclass(frozen=True)
class Outline:
    """Where some routes lie."""

    metres: FloatArray
    boxes: FloatArray  # in the layer's CRS; infinite without a geometry
    ends: Ends
    cells: Cubes

    @classmethod
    def of(cls, geometry: Wkb, crs: Crs, cell: float | None, monitor: Monitor) -> Outline:
        """`cell` is the side of a cube in metres, if cells are wanted."""
        lines, size = Polylines.parse(geometry, monitor), len(geometry)
        low, high = np.full((size, 2), np.inf), np.full((size, 2), -np.inf)
        none = np.zeros(0, np.int64)
        cells = Cubes(none, none, np.zeros((0, 3)))
        if not len(lines):
            return cls(np.zeros(size), np.hstack([low, high]), Ends(none, np.zeros((0, 3))), cells)
        track = Track.measure(lines, crs, "INPUT", monitor)
        np.minimum.at(low, lines.feature, np.minimum.reduceat(lines.vertices[:, :2], lines.offsets[:-1]))
        np.maximum.at(high, lines.feature, np.maximum.reduceat(lines.vertices[:, :2], lines.offsets[:-1]))
        real = np.flatnonzero(track.lengths > 0)
        ends = Ends(np.tile(lines.feature[real], 2), track.ends_of(real).T)
        if cell is not None:
            key = KEY_STRIDES @ np.floor(track.xyz / cell).astype(np.int64)
            route = np.repeat(lines.feature, np.diff(track.offsets))
            is_new = changes(route, key)
            cells = Cubes(route[is_new], key[is_new], track.xyz[:, is_new].T)
        return cls(total_by(lines.feature, track.lengths, size), np.hstack([low, high]), ends, cells)

    @classmethod
    def join(cls, parts: Sequence[Outline]) -> Outline:
        """Join the outlines of batches of routes that follow each other."""
        firsts = offsets_of(np.array([len(part.metres) for part in parts]))
        return cls(
            metres=np.concatenate([part.metres for part in parts]),
            boxes=np.concatenate([part.boxes for part in parts]),
            ends=Ends.join([replace(part.ends, route=part.ends.route + at) for part, at in zip(parts, firsts)]),
            cells=Cubes.join([replace(part.cells, route=part.cells.route + at) for part, at in zip(parts, firsts)]),
        )


@dataclass(frozen=True)
class RouteIndex(Outline):
    """Routes are numbered in the layer's order."""

    features: Features  # the ids and a few fields

    @classmethod
    def read(
        cls, client: Any, source: VectorSource, fields: Sequence[str], cell: float | None, monitor: Monitor
    ) -> RouteIndex:
        """Workers measure the routes, if they can read them by id. If those ids repeat, nothing is measured."""
        crs = earth.require_crs(source, "INPUT")
        sizes: list[IntArray] = [np.zeros(0, np.int64)]
        parts = [Outline.of(Wkb.of([]), crs, cell, monitor)]

        def note(geometry: Wkb) -> None:
            if reads_by_id(source):
                sizes.append(geometry.sizes)
            else:
                parts.extend(_outlines(geometry, crs, cell, monitor))

        features = read_features(_WithoutGeometry(source, note), monitor, fields)  # type: ignore[arg-type]
        runs = [] if features.renumbered else batches(np.concatenate(sizes), _BYTES_IN_A_TASK)
        tasks = [(OwnRoutes(source, features.ids[rows], None), crs, cell) for rows in runs]
        parts += on_workers(client, _measure, tasks, monitor)
        return cls(features=features, **vars(Outline.join(parts)))

    def box_of(self, routes: Array) -> Box | None:
        """Around these routes; None if no box finds them all."""
        boxes = self.boxes[routes]
        if not np.isfinite(boxes).all() or not (self.metres[routes] > 0).all():
            return None
        (west, south), (east, north) = boxes[:, :2].min(axis=0).tolist(), boxes[:, 2:].max(axis=0).tolist()
        margin = 1e-6 * (1 + east - west + north - south)
        return west - margin, south - margin, east + margin, north + margin


class _WithoutGeometry:
    """A source that hands each batch's geometry to a function, and passes on the rest."""

    def __init__(self, source: VectorSource, note: Callable[[Wkb], None]) -> None:
        self._source, self._note = source, note

    def __getattr__(self, name: str) -> Any:
        return getattr(self._source, name)

    def batches(self, fields: Sequence[str]) -> Iterator[Features]:
        for batch in self._source.batches(fields):
            self._note(batch.geometry)
            yield Features(batch.ids, Wkb(np.zeros(0, np.uint8), np.zeros(len(batch) + 1, np.int64)), batch.columns)


def _outlines(geometry: Wkb, crs: Crs, cell: float | None, monitor: Monitor) -> list[Outline]:
    return [Outline.of(geometry.wkb(rows), crs, cell, monitor) for rows in batches(geometry.sizes, _BYTES_AT_A_TIME)]


def _measure(task: tuple[OwnRoutes, Crs, float | None]) -> Outline:
    """What a worker runs. Its warnings come again when the routes are assessed."""
    routes, crs, cell = task
    return Outline.join(
        [part for batch in routes.batches([]) for part in _outlines(batch.geometry, crs, cell, Monitor())]
    )
