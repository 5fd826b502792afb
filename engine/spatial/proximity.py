"""The nearest place on a track to each of many points."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Callable

import numpy as np
import shapely

from ..arrays import Array, FloatArray, IntArray, first_by
from . import earth
from .track import Track


@dataclass(frozen=True)
class Contacts:
    """Pairs of a point and the closest place to it on one segment."""

    point: IntArray
    part: IntArray
    metres: FloatArray  # along the part
    distance: FloatArray
    knot: IntArray  # from which the segment starts

    def take(self, rows: Array) -> Contacts:
        """Some of the pairs."""
        return Contacts(self.point[rows], self.part[rows], self.metres[rows], self.distance[rows], self.knot[rows])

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
        found = [(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0), np.zeros(0), np.zeros(0, np.int64))]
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
            found.append((start + point[near], part, metres, distance[near], knot[near]))
            check()
        return Contacts(*map(np.concatenate, zip(*found)))

    def distances(self, xyz: FloatArray) -> FloatArray:
        """How far each point is from the nearest segment in space, which the track's other parts cannot change."""
        track, points = self.track, shapely.points(earth.flatten(self._plane, xyz).T)
        knot = track.segments[self._tree.query_nearest(points, all_matches=False)[1]]
        way, offset = track.xyz[:, knot + 1] - track.xyz[:, knot], xyz - track.xyz[:, knot]
        share = np.clip(np.einsum("ij,ij->j", way, offset) / earth.norm(way) ** 2, 0, 1)
        return earth.norm(offset - way * share)
