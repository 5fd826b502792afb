"""Follow routes through the map data, and cut them into uniform sections.

This is the middle of the survey, between `splitting`, which calls it, and the modules that read each kind of map data.
For each batch of routes, `Survey` does three things:

1. It gets the profiles of Ng, of ρ and of the surroundings along the track.
2. It lays them over one another, and groups the resulting intervals into sections by `spatial.sectioning`.
3. It averages each input over each section, by length.

Nothing here reads the route layer, so a share of the routes can be surveyed in another process.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Callable

import numpy as np

from ..arrays import Array, BoolArray, FloatArray, IntArray, changes
from ..interface.groups.map_data import KeMethod, MapOptions
from ..io.values.cover_classes import Cover
from ..io.values.units import LightningUnit, SoilUnit
from ..messages import Monitor
from ..rows import Rows
from ..spatial.coverage import partition
from ..spatial.mosaic import Mosaic
from ..spatial.profile import Samples, divide, intervals
from ..spatial.sectioning import FIXED, SLIVER, Averager, section_starts
from ..spatial.sources import Crs
from ..spatial.track import Track
from ..standards import environment as env
from .buildings import BuildingLayer, Buildings, Noticed
from .land_cover import LandCover
from .quantities import Quantity
from .surroundings import NO_COVER, NO_ELEVATION, SurroundingsSampler, open_dem

BATCH_METRES = 1_500_000.0  # about how much route is followed at once, which bounds the memory
KE_TOLERANCE = 0.1  # how far Ke may range within a section
# This flag marks a section whose own Ng or ρ bridges a short gap in the data. It shares `Sampled.flags` with the flags
# of `surroundings`, which are 1, 2, 8 and 16.
SHORT_GAP = 4


@dataclass(frozen=True)
class Parts(Rows):
    """What the survey needs to know of the routes. One row is one part of the track."""

    ng: FloatArray  # the route's own `NG_FIELD`, still in the user's unit; NaN if it has none
    rho: FloatArray  # the route's own `RHO_FIELD`, still in the user's unit; NaN if it has none
    height: FloatArray  # m above the ground; NaN unless some of the cable is aerial
    document: IntArray  # the standard that applies, as an index into `DOCUMENTS`
    sheltered: BoolArray  # whether buildings set its Ce, as they do for aerial cable under a document without Ke
    trees_count: BoolArray  # whether trees can lower its Ce: it is aerial, has a Ce, and no field gives its factors


@dataclass(frozen=True)
class Sampled(Rows):
    """The sections that the survey has cut, one row for each. Inputs are means by length, and NaN if unknown."""

    part: IntArray  # the part of the track that the section lies on; -1 for a feature with no length
    start: FloatArray  # m from the start of that part to the section's start
    end: FloatArray  # m from the start of that part to the section's end
    ng: FloatArray  # ground flashes per km² and year
    rho: FloatArray  # Ω·m
    floors: FloatArray  # the mean floors of the buildings around; NaN where there are none
    occupancy: FloatArray  # from 0 in open country to 1 where fully built; the sum of the next three
    houses: FloatArray  # the occupancy, counted only where the buildings are houses
    medium: FloatArray  # the occupancy, counted only where they are of medium height
    tall: FloatArray  # the occupancy, counted only where they are tall
    unexposed: FloatArray  # the share of the length on which the binary method gives Ke = 0
    shelter: FloatArray  # the Ce that an aerial cable has among these buildings
    environment: IntArray  # the commonest class along the section, as an index into `ENVIRONMENTS`; -1 if unknown
    ng_flags: IntArray  # the flags of `quantities` that hold for Ng anywhere in the section
    rho_flags: IntArray  # the flags of `quantities` that hold for ρ anywhere in the section
    flags: IntArray  # the flags of `surroundings` that hold anywhere in the section, and `SHORT_GAP`

    @classmethod
    def blank(cls, size: int) -> Sampled:
        """Return `size` rows with no part and no known input, for features that have no length."""
        unknown, flags = np.full(size, np.nan), np.zeros(size, np.uint8)
        numbers = (
            "start",
            "end",
            "ng",
            "rho",
            "floors",
            "occupancy",
            "houses",
            "medium",
            "tall",
            "unexposed",
            "shelter",
        )
        return cls(
            part=np.full(size, -1, np.int64),
            environment=np.full(size, -1, np.int8),
            ng_flags=flags,
            rho_flags=flags,
            flags=flags,
            **dict.fromkeys(numbers, unknown),
        )


Surveyed = tuple[Sequence[Sampled], Noticed]  # the sections in batches, and what was noticed on the way


@dataclass(frozen=True)
class Survey:
    """The opened map data, and the settings for cutting sections. It can be sent to another process."""

    ng: Quantity
    rho: Quantity
    buildings: BuildingLayer | None
    dem: Mosaic | None  # the elevation model, in metres
    cover: LandCover | None
    binary: bool  # whether Ke is 0 or 1 by the binary method, and not graded by occupancy
    max_length: float  # m; a longer uniform stretch is divided equally
    tolerance: float  # how far Ng or ρ may range within a section, as a share: 0.1 is 10 %

    @classmethod
    def open(cls, maps: MapOptions, classes: Mapping[int, Cover], like: Crs, monitor: Monitor) -> Survey:
        """Open and check every source of map data. Zones are read here; rasters and buildings are read by `run`.

        `classes` are those of the land cover that CODES explains. `like` is any CRS of the same adapter: see
        `raster_crs`.
        """
        lightning, soil, around, cutting = maps.lightning, maps.soil, maps.surroundings, maps.cutting
        cover = around.land_cover
        ng_unit, rho_unit = LightningUnit.chosen(lightning.unit), SoilUnit(soil.rho_unit, soil.rho_minimum)
        return cls(
            ng=Quantity.open(lightning.sources, ng_unit, like, monitor, fill_distance=cutting.fill_distance),
            rho=Quantity.open(
                soil.sources, rho_unit, like, monitor, fill_distance=cutting.fill_distance, reach=soil.rho_radius
            ),
            buildings=None if around.buildings is None else BuildingLayer.open(around.buildings, around, monitor),
            dem=None if around.dem is None else open_dem(around.dem, like, monitor),
            cover=None if cover is None else LandCover.open(cover, classes, around.radius, like, monitor),
            binary=around.ke_method is KeMethod.BINARY,
            max_length=cutting.max_length,
            tolerance=cutting.tolerance,
        )

    def run(self, track: Track, parts: Parts, chosen: IntArray, monitor: Monitor) -> Surveyed:
        """Cut the chosen parts of a track into sections, and find the inputs of each.

        Args:
            track: The measured routes.
            parts: What the routes' own fields say, with one row for every part of the track.
            chosen: The indices of the parts to survey. Each must have a length.
            monitor: Takes the progress.

        Returns:
            The sections in batches, and what was noticed, for `review`. The batches go by region, and not in the order
                of the parts. The sections of one part are together, and in order along it.
        """
        noticed = Noticed()
        monitor.stage("Reading buildings", 35 if self.buildings else 10)
        buildings = self.buildings.near(track, noticed, monitor) if self.buildings else None
        monitor.stage("Following the routes", 70)
        # Neighbours go together, so that a batch needs few raster windows and few buildings.
        by_place = np.concatenate(partition(track, chosen, math.ceil(track.lengths.sum() / BATCH_METRES)))
        batches = track.split(by_place, BATCH_METRES)
        found = []
        for number, batch in enumerate(batches, 1):
            sampled = self._cut(track.take(batch), parts.take(batch), buildings, noticed, monitor)
            found.append(replace(sampled, part=batch[sampled.part]))
            monitor.advance(number / len(batches))
        return found, noticed

    def review(self, noticed: Noticed, monitor: Monitor) -> None:
        """Log what was noticed about the map data, once the whole network has been surveyed."""
        self.ng.review(noticed.tally, monitor)
        self.rho.review(noticed.tally, monitor)
        if self.buildings:
            self.buildings.review(noticed, monitor)
        if metres := noticed.tally["off the DEM"]:
            monitor.warn(
                "DEM: {km:,.2f} km of cable lie off it or on its gaps, so no hilltop is found there. Check that no "
                "tile is missing.",
                km=metres / 1000,
            )
        if self.cover:
            self.cover.review(noticed.classes, monitor)
            if self.buildings:
                monitor.remark("LAND_COVER gives only the trees, since BUILDINGS says how built-up each place is.")
        if metres := noticed.tally["off the land cover"]:
            monitor.warn(
                "LAND_COVER: {km:,.2f} km of cable lie off it or on its gaps, and earn nothing from it. Check that no "
                "tile is missing.",
                km=metres / 1000,
            )

    def _cut(
        self, track: Track, parts: Parts, buildings: Buildings | None, noticed: Noticed, monitor: Monitor
    ) -> Sampled:
        """Cut one batch into sections. `track` and `parts` hold only that batch, and the result counts its parts."""
        sampler = SurroundingsSampler(
            buildings,
            self.dem,
            self.cover,
            self.binary,
            parts.height,
            parts.sheltered,
            parts.trees_count,
            noticed,
            monitor,
        )
        profiles = (
            self.ng.follow(track, parts.ng, noticed.tally, monitor),
            self.rho.follow(track, parts.rho, noticed.tally, monitor),
            sampler.follow(track),
        )
        # Between two neighbouring edges of any profile, nothing changes. Each such interval is one sample.
        starts, ends = intervals(track, [profile.starts for profile in profiles])
        middles = (starts + ends) / 2
        part = track.part_at(middles)
        ng, rho, near = (profile.at(middles) for profile in profiles)
        for name, flag, source in (
            ("off the DEM", NO_ELEVATION, self.dem),
            ("off the land cover", NO_COVER, self.cover),
        ):
            if source:
                noticed.tally.update({name: (ends - starts)[near["flags"] & flag > 0].sum()})
        around = env.Surroundings.at(near["occupancy"], near["floors"], parts.height[part], near["env"] == env.HILLTOP)
        ke, _ = around.factors(parts.document[part], parts.sheltered[part], binary=self.binary)

        # Group the samples into uniform stretches, and divide the long ones. `firsts` are the sections' starts.
        levels = np.stack([self._level(ng["value"]), self._level(rho["value"]), ke / KE_TOLERANCE])
        uniform = section_starts(starts, ends, _edge_strength(part, ng, rho, near), levels)
        _, firsts, _ = divide(uniform, np.append(uniform[1:], ends[-1]), self.max_length)
        monitor.check()

        # A section may start inside a sample, so both sets of edges are merged before averaging.
        edges = np.union1d(starts, firsts)
        sample = np.searchsorted(starts, edges, "right") - 1
        section = np.searchsorted(firsts, edges, "right") - 1
        mean = Averager(np.diff(edges, append=ends[-1]), section)
        owner = part[sample[mean.first]]
        ng_mean, ng_bridged = _across_gaps(mean.mean(ng["value"][sample]), ng["value"][sample], mean)
        rho_mean, rho_bridged = _across_gaps(self._resistivity(rho["value"][sample], mean), rho["value"][sample], mean)
        flags = np.bitwise_or.reduceat(near["flags"][sample], mean.first)
        flags[ng_bridged | rho_bridged] |= SHORT_GAP
        return Sampled(
            part=owner,
            start=firsts - track.starts[owner],
            end=np.append(firsts[1:], ends[-1]) - track.starts[owner],
            ng=ng_mean,
            rho=rho_mean,
            floors=mean.mean(near["floors"][sample]),
            occupancy=mean.mean(near["occupancy"][sample]),
            houses=mean.mean(around.by_class[env.HOUSES][sample]),
            medium=mean.mean(around.by_class[env.MEDIUM][sample]),
            tall=mean.mean(around.by_class[env.TALL][sample]),
            unexposed=mean.mean(around.unexposed[sample]),
            shelter=mean.mean(around.shelter[sample]),
            environment=mean.commonest(near["env"][sample], len(env.ENVIRONMENTS)).astype(np.int8),
            ng_flags=np.bitwise_or.reduceat(ng["flags"][sample], mean.first),
            rho_flags=np.bitwise_or.reduceat(rho["flags"][sample], mean.first),
            flags=flags,
        )

    def _level(self, values: FloatArray) -> FloatArray:
        """Put Ng or ρ on a logarithmic scale on which a change by the tolerance is 1. NaN is treated as 0."""
        return np.log(np.fmax(values, 1e-12)) / math.log1p(max(self.tolerance, 1e-9))

    def _resistivity(self, values: FloatArray, mean: Averager) -> FloatArray:
        """Return each section's ρ: the mean, or the square of the mean √ρ where its soil is mixed.

        Damage follows √ρ, so the plain mean would be too high where a sliver of very different soil has joined a
        section. Soil is mixed if it ranges over more than 10 %, or over more than the tolerance if that is less.
        """
        least, most = mean.range(values)
        mixed = most > least * (1 + min(self.tolerance, 0.1) + 1e-6)
        return np.where(mixed, mean.mean(np.sqrt(values)) ** 2, mean.mean(values))


# A function that does what `Survey.run` does. The headless adapter has some that work with Dask.
Surveyor = Callable[[Survey, Track, Parts, IntArray, Monitor], Surveyed]


def _edge_strength(part: Array, ng: Samples, rho: Samples, near: Samples) -> Array:
    """Return how firmly a section must end before each sample, as `section_starts` takes it.

    From the strongest down, the reasons are: a new part starts; Ng or ρ becomes known or unknown; Ke or Ce jumps; and
    the flags that say where the data came from change. A sliver gives up the weaker of its two edges.
    """
    new_part = changes(part)
    data_starts_or_stops = changes(np.isnan(ng["value"]), np.isnan(rho["value"]))
    factor_jumps = changes(near["factor_class"])
    source_changes = changes(ng["flags"], rho["flags"], near["flags"] & (NO_ELEVATION | NO_COVER))
    return np.maximum.reduce([FIXED * new_part, 4 * data_starts_or_stops, 3 * factor_jumps, 2 * source_changes])


def _across_gaps(means: FloatArray, values: FloatArray, mean: Averager) -> tuple[FloatArray, BoolArray]:
    """Deal with the gaps in the data of each section, given its `means` and the `values` of its intervals.

    A gap of `SLIVER` metres or more makes the section's mean unknown. A shorter one takes the section's value. Returns
    the means, and which sections had such a short gap.
    """
    gap = mean.metres(np.isnan(values))
    means = np.where(gap >= SLIVER - 1e-6, np.nan, means)
    return means, (gap > 1e-3) & ~np.isnan(means)
