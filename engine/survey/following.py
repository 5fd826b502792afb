"""Follow routes through the map data, and cut them into uniform sections."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Callable

import numpy as np

from ..arrays import Array, BoolArray, FloatArray, IntArray, changes
from ..interface.groups.map_data import KeMethod, MapOptions
from ..io.values.declared import elevation_factor
from ..io.values.units import LightningUnit, SoilUnit
from ..messages import Monitor
from ..rows import Rows
from ..spatial.coverage import partition
from ..spatial.grid import Grid, raster_crs
from ..spatial.profile import Samples, divide, pieces
from ..spatial.sectioning import FIXED, SLIVER, Averager, section_starts
from ..spatial.sources import Crs, RasterSource
from ..spatial.track import Track
from ..standards import environment as env
from .buildings import BuildingLayer, Buildings, Noticed
from .quantities import Quantity
from .surroundings import NO_ELEVATION, SurroundingsSampler

BATCH_METRES = 1_500_000.0
KE_TOLERANCE = 0.1
SHORT_GAP = 4  # a flag of a section, beside those of the surroundings


@dataclass(frozen=True)
class Parts(Rows):
    """What the survey needs to know of each part of a track."""

    ng: FloatArray  # the route's own raw values, or NaN
    rho: FloatArray
    height: FloatArray
    document: IntArray
    sheltered: BoolArray  # whether buildings set its Ce


@dataclass(frozen=True)
class Sampled(Rows):
    """Sections by their place on a part, with the mean of each input."""

    part: IntArray
    start: FloatArray
    end: FloatArray
    ng: FloatArray
    rho: FloatArray
    floors: FloatArray
    occupancy: FloatArray
    houses: FloatArray  # the occupancy by each class of building
    medium: FloatArray
    tall: FloatArray
    unexposed: FloatArray
    shelter: FloatArray
    environment: IntArray
    ng_flags: IntArray
    rho_flags: IntArray
    flags: IntArray

    @classmethod
    def blank(cls, size: int) -> Sampled:
        """Rows for features that have no length."""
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
            part=np.full(size, -1),
            environment=np.full(size, -1, np.int8),
            ng_flags=flags,
            rho_flags=flags,
            flags=flags,
            **dict.fromkeys(numbers, unknown),
        )


Surveyed = tuple[Sequence[Sampled], Noticed]  # in batches


@dataclass(frozen=True)
class Survey:
    """The map data and the rule for cutting. It can be sent to another process."""

    ng: Quantity
    rho: Quantity
    buildings: BuildingLayer | None
    dem: Grid | None
    binary: bool
    max_length: float
    tolerance: float

    @classmethod
    def open(cls, maps: MapOptions, like: Crs, monitor: Monitor) -> Survey:
        """Check every source."""
        lightning, soil, around, cutting = maps.lightning, maps.soil, maps.surroundings, maps.cutting
        ng_unit, rho_unit = LightningUnit.chosen(lightning.unit), SoilUnit(soil.rho_unit, soil.rho_minimum)
        return cls(
            ng=Quantity.open(lightning.sources, ng_unit, like, monitor, fill_distance=cutting.fill_distance),
            rho=Quantity.open(
                soil.sources, rho_unit, like, monitor, fill_distance=cutting.fill_distance, reach=soil.rho_radius
            ),
            buildings=None if around.buildings is None else BuildingLayer.open(around.buildings, around, monitor),
            dem=None if around.dem is None else _open_dem(around.dem, like, monitor),
            binary=around.ke_method is KeMethod.BINARY,
            max_length=cutting.max_length,
            tolerance=cutting.tolerance,
        )

    def run(self, track: Track, parts: Parts, chosen: IntArray, monitor: Monitor) -> Surveyed:
        """Survey the chosen parts, none of which has zero length."""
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
        """Log what was noticed along the whole network."""
        self.ng.review(noticed.tally, monitor)
        self.rho.review(noticed.tally, monitor)
        if self.buildings:
            self.buildings.review(noticed, monitor)

    def _cut(
        self, track: Track, parts: Parts, buildings: Buildings | None, noticed: Noticed, monitor: Monitor
    ) -> Sampled:
        sampler = SurroundingsSampler(buildings, self.dem, self.binary, parts.height, parts.sheltered, noticed, monitor)
        profiles = (
            self.ng.follow(track, parts.ng, noticed.tally, monitor),
            self.rho.follow(track, parts.rho, noticed.tally, monitor),
            sampler.follow(track),
        )
        # Between two neighbouring edges of any profile, nothing changes. Each such interval is one sample.
        starts, ends = pieces(track, [profile.starts for profile in profiles])
        middles = (starts + ends) / 2
        part = track.part_at(middles)
        ng, rho, near = (profile.at(middles) for profile in profiles)
        around = env.Surroundings.at(near["occupancy"], near["floors"], parts.height[part], near["env"] == env.HILLTOP)
        ke, _ = around.factors(parts.document[part], parts.sheltered[part], binary=self.binary)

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
        """A scale on which a change by the tolerance is 1."""
        return np.log(np.fmax(values, 1e-12)) / math.log1p(max(self.tolerance, 1e-9))

    def _resistivity(self, values: FloatArray, mean: Averager) -> FloatArray:
        """Damage follows √ρ, so where a sliver of very different soil joins a section, √ρ is averaged."""
        least, most = mean.range(values)
        mixed = most > least * (1 + min(self.tolerance, 0.1) + 1e-6)
        return np.where(mixed, mean.mean(np.sqrt(values)) ** 2, mean.mean(values))


Surveyor = Callable[[Survey, Track, Parts, IntArray, Monitor], Surveyed]


def _open_dem(source: RasterSource, like: Crs, monitor: Monitor) -> Grid:
    crs = raster_crs(source, like, "DEM", monitor)
    return Grid(source, crs, [(1, elevation_factor(source, monitor))])


def _edge_strength(part: Array, ng: Samples, rho: Samples, near: Samples) -> Array:
    """How firmly a section must end before each sample. A sliver gives up its weaker edge."""
    new_part = changes(part)
    data_starts_or_stops = changes(np.isnan(ng["value"]), np.isnan(rho["value"]))
    factor_jumps = changes(near["step"])
    source_changes = changes(ng["flags"], rho["flags"], near["flags"] & NO_ELEVATION)
    return np.maximum.reduce([FIXED * new_part, 4 * data_starts_or_stops, 3 * factor_jumps, 2 * source_changes])


def _across_gaps(means: FloatArray, values: FloatArray, mean: Averager) -> tuple[FloatArray, BoolArray]:
    """The means, unknown where a section holds more than a sliver of gap; and where a sliver was bridged."""
    gap = mean.metres(np.isnan(values))
    means = np.where(gap >= SLIVER - 1e-6, np.nan, means)
    return means, (gap > 1e-3) & ~np.isnan(means)
