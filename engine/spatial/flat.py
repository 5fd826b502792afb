"""Lay each part of a track flat on a plane of its own, where a point is one complex number: east + i·north.

The redundancy analysis measures the distances between two routes on these planes, in metres.
"""

from __future__ import annotations

import numpy as np

from ..arrays import Array, FloatArray, arange
from . import earth
from .track import Track


class FlatParts:
    """One tangent plane for each part of a track, which touches the Earth at the part's middle knot.

    Distances 50 km from that knot come out short by 3 in 100,000.
    """

    def __init__(self, track: Track) -> None:
        self._stations = track.stations
        self._origins = track.xyz[:, (track.offsets[:-1] + track.offsets[1:]) // 2]
        self._axes = np.stack(earth.east_north(self._origins))
        (self._knots,) = self.of(track.xyz[:, None], np.repeat(arange(len(track)), np.diff(track.offsets)))

    def of(self, xyz: FloatArray, parts: Array) -> Array:
        """Project positions onto the planes of the given parts.

        `xyz` has shape (3, rows, n) and `parts` has shape (n,): all positions of column j go onto the plane of
        `parts[j]`. The result is complex, with shape (rows, n).
        """
        offset = xyz - self._origins.take(parts, axis=1)[:, None]
        east, north = np.einsum("aij,irj->arj", self._axes.take(parts, axis=2), offset)
        return np.asarray(east + 1j * north)

    def at(self, stations: Array) -> Array:
        """Return the point at each station, on the plane of its own part. No station may be at a part's end."""
        return np.asarray(np.interp(stations, self._stations, self._knots))
