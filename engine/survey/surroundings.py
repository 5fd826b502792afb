"""What stands around a track: buildings and hills, sampled along it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, BoolArray, FloatArray
from ..messages import Monitor
from ..spatial.grid import Grid
from ..spatial.hilltops import find_hilltops
from ..spatial.profile import Profile, Samples, sample_along
from ..spatial.track import Track
from ..standards import environment as env
from .buildings import Buildings, Noticed

ASSUMED_FLOORS, NO_ELEVATION = 1, 2  # flags of a sample


@dataclass
class SurroundingsSampler:
    """Gives `env`, `occupancy`, `floors` and `flags`, and a `step` that changes wherever Ke or Ce may jump."""

    buildings: Buildings | None
    dem: Grid | None
    binary: bool
    height: FloatArray  # of the cable on each part of the track
    sheltered: BoolArray  # the parts whose Ce comes from buildings
    noticed: Noticed
    monitor: Monitor
    _tallied: bool = False

    def follow(self, track: Track) -> Profile:
        """The surroundings all along."""
        if self.buildings or self.dem:
            return sample_along(track, self._at)
        open_country = self._at(np.zeros((3, 1)), np.zeros(1, np.int64))
        return Profile(np.zeros(1), open_country)

    def _at(self, xyz: FloatArray, part: Array) -> Samples:
        occupancy = np.zeros(len(part))
        floors = np.full(len(part), np.nan)
        flags = np.zeros(len(part), np.uint8)
        if self.buildings:
            occupancy, floors, area, assumed = self.buildings.around(xyz, self.monitor)
            flags[assumed > 0] |= ASSUMED_FLOORS
            if not self._tallied:  # later calls only refine boundaries
                self.noticed.tally.update({"built area": area.sum(), "assumed area": assumed.sum()})
                self._tallied = True

        hilltop = np.zeros(len(part), dtype=bool)
        if self.dem:
            rural = np.flatnonzero(occupancy < env.RURAL_OCCUPANCY)
            hilltop[rural], void = find_hilltops(self.dem, xyz[:, rural], self.monitor.check)
            flags[rural[void]] |= NO_ELEVATION

        # One number for all that makes a factor jump: the class, the binary Ke, and Ce among buildings.
        kind = env.environment(occupancy, floors, hilltop)
        regime = kind + 8 * (self.binary & env.is_unexposed(occupancy, floors))
        if self.sheltered.any():
            shelter = env.shelter_coefficient(occupancy, floors, self.height[part])
            regime += (64 * shelter * self.sheltered[part]).astype(np.int64)
        return {"regime": regime, "step": regime, "env": kind, "occupancy": occupancy, "floors": floors, "flags": flags}
