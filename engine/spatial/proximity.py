"""Find where a track passes near given points, and how near.

Tracing uses this to join routes to one another and to exchanges. `neighbours` answers the simpler question of which
points are near other points. All points here are positions of shape (3, n), and all distances are in metres.
"""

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
from .track import KNOT_SPACING, Track

ON_CABLE = 0.05  # m; what lies this near to a cable was drawn on it, and differs only by a file's rounding
# The most knots to index at once. Each segment takes about 400 bytes in a tree, and building one cannot be cancelled.
_KNOTS_IN_A_TREE = 300_000
_KNOTS_TO_A_POINT = 20  # with more knots than this for each point, the parts far from every point are dropped first
_POINTS_AT_ONCE = 2_000


@dataclass(frozen=True)
class Contacts(Rows):
    """Where a track passes near points. One row is a point and the closest spot to it on one segment."""

    point: IntArray  # the index of the point
    part: IntArray  # the part of the track that the segment is in
    metres: FloatArray  # m from the start of that part to the closest spot
    distance: FloatArray  # m from the point to the closest spot
    knot: IntArray  # the track's knot at which the segment starts

    @classmethod
    def none(cls) -> Contacts:
        """Return a table with no rows."""
        whole = np.zeros(0, np.int64)
        return cls(whole, whole, np.zeros(0), np.zeros(0), whole)

    def nearest(self) -> Contacts:
        """Keep only the closest contact of each point."""
        return self.take(first_by(self.point, self.distance))


class TrackIndex:
    """An R-tree of the segments of a track.

    The tree lies on a plane that never lengthens a distance, so it misses no segment. The distances themselves are
    measured in three dimensions.
    """

    def __init__(self, track: Track) -> None:
        self.track = track
        self._plane = earth.plane_through(track.xyz)
        flat = earth.flatten(self._plane, track.xyz).T
        self._tree = shapely.STRtree(shapely.linestrings(np.stack([flat[track.segments], flat[track.segments + 1]], 1)))

    def within(self, xyz: FloatArray, reach: float, check: Callable[[], None]) -> Contacts:
        """Return a contact for every segment that passes within `reach` metres of each point."""
        track = self.track
        found = [Contacts.none()]
        for start in range(0, xyz.shape[1], _POINTS_AT_ONCE):
            x, y = earth.flatten(self._plane, xyz[:, start : start + _POINTS_AT_ONCE])
            # The tree compares only bounding boxes, so a diagonal stands in for the square around each point.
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
        """Return the distance from each point to the nearest segment.

        The segment is chosen on the plane, but the distance is measured in three dimensions. A distance on the plane
        would depend on the track's other parts, because they all decide where the plane lies.
        """
        track, points = self.track, shapely.points(earth.flatten(self._plane, xyz).T)
        knot = track.segments[self._tree.query_nearest(points, all_matches=False)[1]]
        way, offset = track.xyz[:, knot + 1] - track.xyz[:, knot], xyz - track.xyz[:, knot]
        share = np.clip(np.einsum("ij,ij->j", way, offset) / earth.norm(way) ** 2, 0, 1)
        return earth.norm(offset - way * share)


def contacts(track: Track, parts: IntArray, xyz: FloatArray, reach: float, monitor: Monitor) -> Contacts:
    """Return a contact for every segment of these parts that passes within `reach` metres of each point.

    This is `TrackIndex.within` for a track of any size, since it indexes a limited number of knots at a time. The parts
    and knots in the result are those of the whole `track`.
    """
    return Contacts.join([Contacts.none(), *contacts_in_batches(track, parts, xyz, reach, monitor)])


def contacts_in_batches(
    track: Track, parts: IntArray, xyz: FloatArray, reach: float, monitor: Monitor
) -> Iterator[Contacts]:
    """Yield the rows of `contacts` for a few thousand points at a time, for a caller that keeps only some of them."""
    if not xyz.shape[1]:
        return
    if xyz.shape[1] * _KNOTS_TO_A_POINT < np.diff(track.offsets)[parts].sum():
        # Indexing every segment would take longer than finding the few parts that come near.
        parts = parts[np.isin(parts, track.parts_near(xyz, reach + KNOT_SPACING, monitor))]
    for own, index in _trees(track, parts, monitor):
        for start in range(0, xyz.shape[1], _POINTS_AT_ONCE):
            met = index.within(xyz[:, start : start + _POINTS_AT_ONCE], reach, monitor.check)
            # The index numbers its own parts and knots from 0. Turn those back into the whole track's.
            knot = met.knot - index.track.offsets[met.part] + track.offsets[own[met.part]]
            yield replace(met, point=start + met.point, part=own[met.part], knot=knot)


def distances(track: Track, parts: IntArray, xyz: FloatArray, monitor: Monitor) -> FloatArray:
    """Return the distance from each point to the nearest of these parts, or infinity if no part is given."""
    least = np.full(xyz.shape[1], np.inf)
    for _, index in _trees(track, parts if len(least) else parts[:0], monitor):
        least = np.minimum(least, index.distances(xyz))
    return least


def _trees(track: Track, parts: IntArray, monitor: Monitor) -> Iterator[tuple[IntArray, TrackIndex]]:
    """Yield the parts in batches of about `_KNOTS_IN_A_TREE` knots, each with an index of its segments."""
    for rows in batches(np.diff(track.offsets)[parts], _KNOTS_IN_A_TREE):
        yield parts[rows], TrackIndex(track.take(parts[rows]))
        monitor.check()
