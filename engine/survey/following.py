"""Follow routes through the map data, and cut them into uniform stretches."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Callable

import numpy as np

from ..arrays import Array, BoolArray, FloatArray, IntArray, changes
from ..interface.specs import Values
from ..messages import Monitor
from ..reading.units import LightningUnit, SoilUnit
from ..rows import Rows
from ..spatial.coverage import partition
from ..spatial.grid import Grid, raster_crs
from ..spatial.hilltops import find_hilltops
from ..spatial.profile import Profile, Samples, divide, pieces, sample_along
from ..spatial.sectioning import FIXED, SLIVER, Averager, section_starts
from ..spatial.sources import Crs
from ..spatial.track import Track
from ..standards import environment as env
from .buildings import BuildingLayer, Buildings, Findings
from .quantities import Quantity

BATCH_METRES = 1_500_000.0
KE_TOLERANCE = 0.1
ASSUMED_FLOORS, NO_ELEVATION, SHORT_GAP = 1, 2, 4  # flags of a stretch


@dataclass(frozen=True)
class Parts(Rows):
    """What the survey needs to know of each part of a track."""

    ng: FloatArray  # the route's own raw values, or NaN
    rho: FloatArray
    height: FloatArray
    document: IntArray
    sheltered: BoolArray  # whether buildings set its Ce


Stretches = dict[str, Array]  # `part`, `start` and `end` along it, and the mean of each input
Surveyed = tuple[Stretches, Findings]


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
    def open(cls, values: Values, like: Crs, monitor: Monitor) -> Survey:
        """Check every source."""
        return cls(
            Quantity.open("NG", LightningUnit.chosen(values), values, like, monitor),
            Quantity.open("RHO", SoilUnit(values["RHO_UNIT"], values["RHO_MINIMUM"]), values, like, monitor),
            None if values["BUILDINGS"] is None else BuildingLayer.open(values, monitor),
            None if values["DEM"] is None else Grid(values["DEM"], raster_crs(values["DEM"], like, "DEM", monitor)),
            bool(values["KE_METHOD"]),
            values["MAX_LENGTH"],
            values["TOLERANCE"],
        )

    def run(self, track: Track, parts: Parts, chosen: IntArray, monitor: Monitor) -> Surveyed:
        """Survey the chosen parts, none of which has zero length."""
        findings = Findings()
        monitor.stage("Reading buildings", 35 if self.buildings else 10)
        buildings = self.buildings.near(track, findings, monitor) if self.buildings else None
        monitor.stage("Following the routes", 70)
        # Neighbours go together, so that a batch needs few raster windows and few buildings.
        by_place = np.concatenate(partition(track, chosen, math.ceil(track.lengths.sum() / BATCH_METRES)))
        batches, found = track.split(by_place, BATCH_METRES), []
        for number, batch in enumerate(batches, 1):
            stretches = self._cut(track.take(batch), parts.take(batch), buildings, findings, monitor)
            found.append({**stretches, "part": batch[stretches["part"]]})
            monitor.advance(number / len(batches))
        return join_stretches(found), findings

    def review(self, findings: Findings, monitor: Monitor) -> None:
        """Log what the findings of the whole network show."""
        self.ng.review(findings.tally, monitor)
        self.rho.review(findings.tally, monitor)
        if self.buildings:
            self.buildings.review(findings, monitor)

    def _surroundings(
        self, track: Track, parts: Parts, buildings: Buildings | None, findings: Findings, monitor: Monitor
    ) -> Profile:
        tallied = False

        def evaluate(xyz: FloatArray, part: Array) -> Samples:
            nonlocal tallied
            occupancy, floors = np.zeros(len(part)), np.full(len(part), np.nan)
            flags, hilltop = np.zeros(len(part), np.uint8), np.zeros(len(part), dtype=bool)
            if buildings:
                occupancy, floors, area, assumed = buildings.around(xyz, monitor)
                flags[assumed > 0] |= ASSUMED_FLOORS
                if not tallied:  # later calls only refine boundaries
                    findings.tally.update({"built area": area.sum(), "assumed area": assumed.sum()})
                    tallied = True
            if self.dem:
                rural = np.flatnonzero(occupancy < env.RURAL_OCCUPANCY)
                hilltop[rural], void = find_hilltops(self.dem, xyz[:, rural], monitor.check)
                flags[rural[void]] |= NO_ELEVATION
            kind = env.environment(occupancy, floors, hilltop)
            regime = kind + 8 * (self.binary & env.is_unexposed(occupancy, floors))
            if parts.sheltered.any():
                shelter = env.shelter_coefficient(occupancy, floors, parts.height[part])
                regime += (64 * shelter * parts.sheltered[part]).astype(np.int64)
            return {
                "regime": regime,
                "step": regime,
                "env": kind,
                "occupancy": occupancy,
                "floors": floors,
                "flags": flags,
            }

        if buildings or self.dem:
            return sample_along(track, evaluate)
        return Profile(np.zeros(1), evaluate(np.zeros((3, 1)), np.zeros(1, np.int64)))

    def _cut(
        self, track: Track, parts: Parts, buildings: Buildings | None, findings: Findings, monitor: Monitor
    ) -> Stretches:
        profiles = (
            self.ng.follow(track, parts.ng, findings.tally, monitor),
            self.rho.follow(track, parts.rho, findings.tally, monitor),
            self._surroundings(track, parts, buildings, findings, monitor),
        )
        starts, ends = pieces(track, [profile.starts for profile in profiles])
        middles = (starts + ends) / 2
        part, (ng, rho, near) = track.part_at(middles), (profile.at(middles) for profile in profiles)
        around = env.Surroundings.at(near["occupancy"], near["floors"], parts.height[part], near["env"] == env.HILLTOP)
        ke = around.factors(parts.document[part], parts.sheltered[part], binary=self.binary)[0]
        strength = np.maximum.reduce(
            [
                FIXED * changes(part),
                4 * changes(np.isnan(ng["value"]), np.isnan(rho["value"])),
                3 * changes(near["step"]),
                2 * changes(ng["flags"], rho["flags"], near["flags"] & NO_ELEVATION),
            ]
        )
        levels = np.stack([self._level(ng["value"]), self._level(rho["value"]), ke / KE_TOLERANCE])
        firsts = section_starts(starts, ends, strength, levels)
        _, firsts, _ = divide(firsts, np.append(firsts[1:], ends[-1]), self.max_length)
        monitor.check()

        cuts = np.union1d(starts, firsts)
        piece = np.searchsorted(starts, cuts, "right") - 1
        mean = Averager(np.diff(cuts, append=ends[-1]), np.searchsorted(firsts, cuts, "right") - 1)
        owner = part[piece[mean.first]]
        flags = np.bitwise_or.reduceat(near["flags"][piece], mean.first)
        found: Stretches = {
            "part": owner,
            "start": firsts - track.starts[owner],
            "end": np.append(firsts[1:], ends[-1]) - track.starts[owner],
            "env": mean.commonest(near["env"][piece], len(env.ENVIRONMENTS)).astype(np.int8),
            "floors": mean.mean(near["floors"][piece]),
            "occupancy": mean.mean(near["occupancy"][piece]),
            "unexposed": mean.mean(around.unexposed[piece]),
            "shelter": mean.mean(around.shelter[piece]),
            **{f"class {kind}": mean.mean(share[piece]) for kind, share in enumerate(around.by_class)},
        }
        for name, samples in (("ng", ng), ("rho", rho)):
            values = samples["value"][piece]
            found[name] = mean.mean(values) if name == "ng" else self._mean_resistivity(values, mean)
            gap = mean.metres(np.isnan(values))
            found[name][gap >= SLIVER - 1e-6] = np.nan
            flags[(gap > 1e-3) & ~np.isnan(found[name])] |= SHORT_GAP
            found[f"{name} flags"] = np.bitwise_or.reduceat(samples["flags"][piece], mean.first)
        return {**found, "flags": flags}

    def _level(self, values: FloatArray) -> FloatArray:
        """A scale on which a change by the tolerance is 1."""
        return np.log(np.fmax(values, 1e-12)) / math.log1p(max(self.tolerance, 1e-9))

    def _mean_resistivity(self, values: FloatArray, mean: Averager) -> FloatArray:
        """Damage follows √ρ, so where a sliver of very different soil joins a section, √ρ is averaged."""
        least, most = mean.range(values)
        mixed = most > least * (1 + min(self.tolerance, 0.1) + 1e-6)
        return np.where(mixed, mean.mean(np.sqrt(values)) ** 2, mean.mean(values))


Surveyor = Callable[[Survey, Track, Parts, IntArray, Monitor], Surveyed]


def join_stretches(found: Sequence[Stretches]) -> Stretches:
    """Several batches as one. The batches are emptied, to spare memory."""
    return {name: np.concatenate([each.pop(name) for each in found]) for name in list(found[0])}
