"""Follow a track through vector data: polygons with a value each, or points at which a value was measured.

Both classes have a `follow` that gives a `Profile`, as `Grid` has for a raster.
"""

from __future__ import annotations

from typing import Callable

import numpy as np
import shapely

from ..arrays import Array, FloatArray, arange
from . import earth
from .neighbours import NearestPoint
from .profile import Profile, Samples, intervals, sample_along
from .sources import Crs
from .track import Track


class Polygons:
    """Zones: valid single polygons in `crs`, with a value each.

    Where zones overlap, the largest value counts. With `lowest` the lowest does, which is for conductivities: the
    lowest conductivity is the largest resistivity.
    """

    def __init__(self, polygons: Array, values: FloatArray, crs: Crs, *, lowest: bool = False) -> None:
        self.polygons, self.values, self.crs, self.lowest = polygons, values, crs, lowest
        vertices, ring = shapely.get_coordinates(shapely.get_rings(polygons), return_index=True)
        inner = np.flatnonzero(ring[1:] == ring[:-1])
        self._sides = np.stack([vertices[inner], vertices[inner + 1]], axis=1)
        self._tree = shapely.STRtree(shapely.linestrings(self._sides))
        self._width = earth.world_width(crs)
        east = vertices[:, 0].max(initial=0.0)
        # The track's x is wrapped into the range that the zones use, which starts here. In degrees that is -180, unless
        # the zones reach east of 180.
        self._west = east - self._width if east > self._width / 2 else -self._width / 2

    def _wrap(self, x: Array, west: float) -> Array:
        """Move x by whole turns to lie from `west` on, if the zones' CRS wraps round the Earth."""
        return earth.wrap(x, west, self._width) if self._width else x

    def follow(self, track: Track, check: Callable[[], None]) -> Profile:
        """Return the profile of the zones along a track.

        The track is cut wherever it crosses a side of a polygon, and each interval takes the zones at its middle. The
        profile's `value` is NaN outside all zones, and `overlap` is true where zones of different values overlap.
        """
        x, y = track.knots_in(self.crs)
        placed = np.isfinite(x + y)  # false for a knot that the zones' CRS cannot express
        segment = track.segments[placed[track.segments] & placed[track.segments + 1]]
        if not len(segment):
            return Profile(np.zeros(1), {"value": np.full(1, np.nan), "overlap": np.zeros(1, dtype=bool)})
        origin = np.column_stack([self._wrap(x[segment], self._west), y[segment]])
        move = np.column_stack([self._wrap(x[segment + 1] - x[segment], -self._width / 2), y[segment + 1] - y[segment]])
        begin, length = track.stations[segment], np.diff(track.stations)[segment]
        edges = [track.stations[~placed]]
        # A segment that crosses the seam of the world can meet sides at both edges of the map. So it is tested a second
        # time, moved by the whole turn in `beyond`, which is 0 for every other segment.
        beyond = self._wrap(origin[:, 0] + move[:, 0], self._west) - (origin[:, 0] + move[:, 0])
        for rows, shift in ((arange(len(segment)), 0 * beyond), (np.flatnonzero(beyond), beyond)):
            start = origin[rows] + np.column_stack([shift[rows], np.zeros(len(rows))])
            crossed, share = self._crossings(start, move[rows])
            edges.append(begin[rows[crossed]] + share * length[rows[crossed]])
        check()
        starts, ends = intervals(track, edges)
        middles = (starts + ends) / 2
        owner = np.maximum(np.searchsorted(begin, middles, "right") - 1, 0)
        share = (middles - begin[owner]) / length[owner]
        # A middle that lies on none of the usable segments gets no coordinates, and so no value.
        at = origin[owner] + np.where((share >= 0) & (share <= 1 + 1e-6), share, np.nan)[:, None] * move[owner]
        points = shapely.points(self._wrap(at[:, 0], self._west), at[:, 1])
        points[np.isnan(at[:, 0])] = None
        polygon, point = shapely.STRtree(points).query(self.polygons, predicate="intersects")
        least, most = np.full((2, len(starts)), np.nan)
        np.fmin.at(least, point, self.values[polygon])
        np.fmax.at(most, point, self.values[polygon])
        return Profile(starts, {"value": least if self.lowest else most, "overlap": most > least}).compact()

    def _crossings(self, origin: FloatArray, move: FloatArray) -> tuple[Array, FloatArray]:
        """Find where the segments from `origin` to `origin + move`, both of shape (n, 2), cross the zones' sides.

        Returns the segment of each crossing, and the share of that segment which lies before it.
        """
        segment, side = self._tree.query(shapely.linestrings(np.stack([origin, origin + move], axis=1)))
        ours, theirs = move[segment].T, (self._sides[side, 1] - self._sides[side, 0]).T
        offset = (self._sides[side, 0] - origin[segment]).T
        with np.errstate(divide="ignore", invalid="ignore"):
            determinant = ours[0] * theirs[1] - ours[1] * theirs[0]
            along_ours = (offset[0] * theirs[1] - offset[1] * theirs[0]) / determinant
            along_theirs = (offset[0] * ours[1] - offset[1] * ours[0]) / determinant
        # Two segments meet if their lines cross at a share from 0 to 1 of each.
        meets = (np.abs(along_ours - 0.5) <= 0.5 + 1e-9) & (np.abs(along_theirs - 0.5) <= 0.5 + 1e-9)
        return segment[meets], along_ours[meets]


class MeasuredPoints:
    """Points with a measured value each, which holds up to `radius` metres away unless another point is nearer.

    Of points that are equally near, the largest value counts. With `lowest` the lowest does, as in `Polygons`.
    """

    def __init__(self, xyz: FloatArray, values: FloatArray, radius: float, *, lowest: bool = False) -> None:
        self.xyz, self.values = xyz, values
        self._ranks = values if lowest else -values
        self._nearest = NearestPoint(xyz, radius)

    def follow(self, track: Track, check: Callable[[], None]) -> Profile:
        """Return the profile of the nearest point's `value` along a track, NaN where none is within the radius.

        The profile's `overlap` is always false.
        """

        def evaluate(xyz: FloatArray, _: Array) -> Samples:
            nearest = self._nearest.find(xyz, self._ranks, check)
            value = np.append(self.values, np.nan)[nearest]  # the index -1, for no point, picks the NaN
            return {"regime": nearest, "value": value, "overlap": np.zeros(len(value), dtype=bool)}

        return sample_along(track, evaluate)
