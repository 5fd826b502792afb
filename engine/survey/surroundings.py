"""Sample what stands around a track: buildings, trees and hilltops.

The result is one of the three profiles that `following` cuts sections by. The classes of surroundings, and the factors
Ke and Ce that follow from them, are defined in `standards.environment`.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, BoolArray, FloatArray
from ..io.values.declared import elevation_factor
from ..messages import Monitor
from ..spatial.grid import Grid, raster_crs
from ..spatial.hilltops import LOWEST_GROUND, find_hilltops
from ..spatial.mosaic import Mosaic, TiledSource, tiles_of
from ..spatial.profile import Profile, Samples, sample_along
from ..spatial.sources import Crs
from ..spatial.track import Track
from ..standards import environment as env
from .buildings import Buildings, Noticed
from .land_cover import LandCover, count_classes

# The flags of a sample, which are bits of one number.
ASSUMED_FLOORS = 1  # some building nearby was given the default floors
NO_ELEVATION = 2  # the elevation model cannot say whether this is a hilltop
NO_COVER = 8  # the land cover has no data here
BUILT_COVER = 16  # the occupancy is that of built-up land cover


def open_dem(source: TiledSource, like: Crs, monitor: Monitor) -> Mosaic:
    """Check each tile of the elevation model, and return them as one mosaic of heights in metres."""
    grids = []
    for tile in tiles_of(source):
        crs = raster_crs(tile, like, "DEM", monitor)
        grids.append(Grid(tile, crs, [(1, elevation_factor(tile, monitor))]))
    return Mosaic.of(grids)


@dataclass
class SurroundingsSampler:
    """The sampling of the surroundings along one batch of routes."""

    buildings: Buildings | None
    dem: Mosaic | None  # the elevation model, in metres
    cover: LandCover | None
    binary: bool  # whether Ke comes from the binary method
    height: FloatArray  # shape (parts,); m of the cable above the ground
    sheltered: BoolArray  # shape (parts,); whether buildings set the part's Ce
    trees_count: BoolArray  # shape (parts,); whether trees can lower the part's Ce
    noticed: Noticed
    monitor: Monitor
    _tallied: bool = False  # whether the built area and the land cover along this batch have been added to `noticed`

    def follow(self, track: Track) -> Profile:
        """Return the profile of the surroundings. Without map data for them, all of it is open country.

        The profile has these values:

        - `env`: the class of surroundings, as an index into `ENVIRONMENTS`.
        - `occupancy` and `floors`: as `Buildings.around` gives them. Without buildings, the land cover gives the
          occupancy, and the floors are unknown. That makes them houses which are lower than the cable.
        - `flags`: `ASSUMED_FLOORS`, `NO_ELEVATION`, `NO_COVER` and `BUILT_COVER`.
        - `factor_class`: a code that changes wherever Ke or Ce may jump.
        """
        if self.buildings or self.dem or self.cover:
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
        if self.cover:
            classes = self.cover.under(xyz, self.monitor)
            flags[np.isnan(classes)] |= NO_COVER
            if not self._tallied:
                self.noticed.classes.update(count_classes(classes))
            if not self.buildings:
                covered = np.flatnonzero(~np.isnan(classes))
                occupancy[covered] = self.cover.occupancy(xyz[:, covered], self.monitor)
                flags[occupancy > 0] |= BUILT_COVER
        self._tallied = True

        is_rural = occupancy < env.RURAL_OCCUPANCY  # only these places can be hilltops, or be wooded
        hilltop, wooded, void = np.zeros((3, len(part)), dtype=bool)
        if self.dem:
            hilltop[is_rural], void[is_rural] = find_hilltops(self.dem, xyz[:, is_rural], self.monitor.check)
            void[~is_rural] = ~(self.dem.under(xyz[:, ~is_rural], self.monitor.check) >= LOWEST_GROUND)
            flags[void] |= NO_ELEVATION
        if self.cover:
            rows = is_rural & self.trees_count[part] & (flags & NO_COVER == 0)
            wooded[rows] = self.cover.is_wooded(xyz[:, rows], self.monitor)

        # Pack all that makes a factor jump into one number: the class (0 to 5), the binary Ke (0 or 8), and Ce among
        # buildings (16, 32 or 64). `sample_along` consumes `regime`, so the profile keeps a copy by another name.
        kind = env.environment(occupancy, floors, hilltop, wooded)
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
