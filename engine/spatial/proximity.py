"""The nearest place on a track to each of many points."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Callable

import numpy as np
import shapely

from ..arrays import FloatArray, IntArray, batches, first_by
from ..messages import Monitor
from ..rows import Rows
from . import earth
from .neighbours import PointIndex
from .track import KNOT_SPACING, Track

_KNOTS_IN_A_TREE = 300_000  # each segment takes a tree about 400 bytes, and building one cannot be cancelled
_KNOTS_TO_A_POINT = 20


@dataclass(frozen=True)
class Contacts(Rows):
    """Pairs of a point and the closest place to it on one segment."""

    point: IntArray
    part: IntArray
    metres: FloatArray  # along the part
    distance: FloatArray
    knot: IntArray  # from which the segment starts

    @classmethod
    def none(cls) -> Contacts:
        """No pairs."""
        whole = np.zeros(0, np.int64)
        return cls(whole, whole, np.zeros(0), np.zeros(0), whole)

    def nearest(self) -> Contacts:
        """The closest pair for each point that has one."""
        return self.take(first_by(self.point, self.distance))


class TrackIndex:
    """The segments of a track, in a tree."""

    def __init__(self, track: Track) -> None:
        self.track = track
        self._plane = earth.plane_through(track.xyz)
        flat = earth.flatten(self._plane, track.xyz).T
        self._tree = shapely.STRtree(shapely.linestrings(np.stack([flat[track.segments], flat[track.segments + 1]], 1)))

    def within(self, xyz: FloatArray, reach: float, check: Callable[[], None]) -> Contacts:
        """Every segment that passes within `reach` metres of each point."""
        track = self.track
        found = [Contacts.none()]
        for start in range(0, xyz.shape[1], 50_000):
            x, y = earth.flatten(self._plane, xyz[:, start : start + 50_000])
            diagonals = shapely.linestrings(np.stack([x - reach, y - reach, x + reach, y + reach], 1).reshape(-1, 2, 2))
            point, segment = self._tree.query(diagonals)
            knot = track.segments[segment]
            origin = track.xyz.take(knot, axis=1)
            way, offset = track.xyz.take(knot + 1, axis=1) - origin, xyz.take(start + point, axis=1) - origin
            length = earth.norm(way)
            along = np.clip(np.einsum("ij,ij->j", way, offset) / length, 0, length)
            distance = earth.norm(offset - way * (along / length))
            near = distance <= reach
            part = np.searchsorted(track.offsets, knot[near], "right") - 1
            metres = track.stations[knot[near]] - track.starts[part] + along[near]
            found.append(Contacts(start + point[near], part, metres, distance[near], knot[near]))
            check()
        return Contacts.join(found)

    def distances(self, xyz: FloatArray) -> FloatArray:
        """How far each point is from the nearest segment in space, which the track's other parts cannot change."""
        track, points = self.track, shapely.points(earth.flatten(self._plane, xyz).T)
        knot = track.segments[self._tree.query_nearest(points, all_matches=False)[1]]
        way, offset = track.xyz[:, knot + 1] - track.xyz[:, knot], xyz - track.xyz[:, knot]
        share = np.clip(np.einsum("ij,ij->j", way, offset) / earth.norm(way) ** 2, 0, 1)
        return earth.norm(offset - way * share)


def contacts(track: Track, parts: IntArray, xyz: FloatArray, reach: float, monitor: Monitor) -> Contacts:
    """`TrackIndex.within` for some parts of a track of any size, and one set of points."""
    if not xyz.shape[1]:
        return Contacts.none()
    if xyz.shape[1] * _KNOTS_TO_A_POINT < np.diff(track.offsets)[parts].sum():
        # Indexing every segment would take longer than finding the few parts that come near.
        parts = parts[np.isin(parts, track.parts_near(PointIndex(xyz, reach + KNOT_SPACING), monitor))]
    found = [Contacts.none()]
    for own, index in _trees(track, parts, monitor):
        met = index.within(xyz, reach, monitor.check)
        knot = met.knot - index.track.offsets[met.part] + track.offsets[own[met.part]]
        found.append(replace(met, part=own[met.part], knot=knot))
    return Contacts.join(found)


def distances(track: Track, parts: IntArray, xyz: FloatArray, monitor: Monitor) -> FloatArray:
    """How far each point is from the nearest of these parts; infinite without any."""
    least = np.full(xyz.shape[1], np.inf)
    for _, index in _trees(track, parts if len(least) else parts[:0], monitor):
        least = np.minimum(least, index.distances(xyz))
    return least


def _trees(track: Track, parts: IntArray, monitor: Monitor) -> Iterator[tuple[IntArray, TrackIndex]]:
    """So many parts at a time, with their index."""
    for rows in batches(np.diff(track.offsets)[parts], _KNOTS_IN_A_TREE):
        yield parts[rows], TrackIndex(track.take(parts[rows]))
        monitor.check()
