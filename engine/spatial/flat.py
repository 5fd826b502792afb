"""Each part of a track laid flat on a plane of its own, where a place is one complex number: east + i·north."""

from __future__ import annotations

import numpy as np

from ..arrays import Array, FloatArray
from . import earth
from .track import Track


class FlatParts:
    """A plane touches the Earth at its part's middle. Distances 50 km from there are short by 3 in 100,000."""

    def __init__(self, track: Track) -> None:
        self._stations = track.stations
        self._origins = track.xyz[:, (track.offsets[:-1] + track.offsets[1:]) // 2]
        self._axes = np.stack(earth.east_north(self._origins))
        (self._knots,) = self.of(track.xyz[:, None], np.repeat(np.arange(len(track)), np.diff(track.offsets)))

    def of(self, xyz: FloatArray, parts: Array) -> Array:
        """Rows of positions. Those of each column go on the plane of one part."""
        offset = xyz - self._origins.take(parts, axis=1)[:, None]
        east, north = np.einsum("aij,irj->arj", self._axes.take(parts, axis=2), offset)
        return np.asarray(east + 1j * north)

    def at(self, stations: Array) -> Array:
        """Places inside parts, each on its own part's plane."""
        return np.asarray(np.interp(stations, self._stations, self._knots))
