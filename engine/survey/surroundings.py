"""Sample what stands around a track: buildings and hilltops.

The result is one of the three profiles that `following` cuts sections by. The classes of surroundings, and the factors
Ke and Ce that follow from them, are defined in `standards.environment`.
"""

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

# The flags of a sample, which are bits of one number.
ASSUMED_FLOORS = 1  # some building nearby was given the default floors
NO_ELEVATION = 2  # the elevation model cannot say whether this is a hilltop


@dataclass
class SurroundingsSampler:
    """The sampling of the surroundings along one batch of routes."""

    buildings: Buildings | None
    dem: Grid | None  # the elevation model, in metres
    binary: bool  # whether Ke comes from the binary method
    height: FloatArray  # shape (parts,); m of the cable above the ground
    sheltered: BoolArray  # shape (parts,); whether buildings set the part's Ce
    noticed: Noticed
    monitor: Monitor
    _tallied: bool = False  # whether the built area along this batch has been added to `noticed`

    def follow(self, track: Track) -> Profile:
        """Return the profile of the surroundings. Without buildings and elevations, all of it is open country.

        The profile has these values:

        - `env`: the class of surroundings, as an index into `ENVIRONMENTS`.
        - `occupancy` and `floors`: as `Buildings.around` gives them.
        - `flags`: `ASSUMED_FLOORS` and `NO_ELEVATION`.
        - `factor_class`: a code that changes wherever Ke or Ce may jump.
        """
        if self.buildings or self.dem:
            return sample_along(track, self._at)
        open_country = self._at(np.zeros((3, 1)), np.zeros(1, np.int64))
        return Profile(np.zeros(1), open_country)

    def _at(self, xyz: FloatArray, part: Array) -> Samples:
        """Return the surroundings at positions, shape (3, n), on the given parts, as `sample_along` asks for them."""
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
            rural = np.flatnonzero(occupancy < env.RURAL_OCCUPANCY)  # only these can be hilltops
            hilltop[rural], void = find_hilltops(self.dem, xyz[:, rural], self.monitor.check)
            flags[rural[void]] |= NO_ELEVATION

        # Pack all that makes a factor jump into one number: the class (0 to 4), the binary Ke (0 or 8), and Ce among
        # buildings (16, 32 or 64). `sample_along` consumes `regime`, so the profile keeps a copy by another name.
        kind = env.environment(occupancy, floors, hilltop)
        regime = kind + 8 * (self.binary & env.is_unexposed(occupancy, floors))
        if self.sheltered.any():
            shelter = env.shelter_coefficient(occupancy, floors, self.height[part])
            regime += (64 * shelter * self.sheltered[part]).astype(np.int64)
        return {
            "regime": regime,
            "factor_class": regime,
            "env": kind,
            "occupancy": occupancy,
            "floors": floors,
            "flags": flags,
        }
