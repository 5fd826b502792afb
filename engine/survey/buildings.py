"""The buildings near a track, and how much of the ground round a point they cover."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from ..arrays import Array, FloatArray, fill, positive
from ..interface.groups.map_data import SurroundingsOptions
from ..io.values.building_kinds import BuildingKinds
from ..io.values.columns import remark_on_units
from ..io.values.numbers import LENGTH
from ..io.values.storeys import StoreyReader, StoreySource, choose_sources
from ..messages import InputError, Monitor, listing
from ..spatial import earth
from ..spatial.coverage import covering_boxes, inside, plan_reads, tight_boxes
from ..spatial.footprints import measure_footprints, repeats
from ..spatial.neighbours import PointIndex
from ..spatial.sources import Crs, VectorSource
from ..spatial.track import Track

FIELD_AREA = 20_000.0  # m²; ours: few roofs are larger


@dataclass
class Noticed:
    """What a survey noticed on its way. Those of several partitions add up."""

    tally: Counter[str] = field(default_factory=Counter)
    broken: set[int] = field(default_factory=set)
    repeated: set[int] = field(default_factory=set)
    left_out: set[int] = field(default_factory=set)
    vast: set[int] = field(default_factory=set)
    is_partial: bool = False  # it is reviewed later, with those of the other partitions

    def add(self, other: Noticed) -> None:
        """Take in another partition's."""
        self.tally.update(other.tally)
        self.broken |= other.broken
        self.repeated |= other.repeated
        self.left_out |= other.left_out
        self.vast |= other.vast


@dataclass(frozen=True)
class Buildings:
    """Centroids in an index, with weights in its order: area, area × floors, and area of unknown floors."""

    index: PointIndex
    weights: list[FloatArray]
    full_area: float

    def around(self, xyz: FloatArray, monitor: Monitor) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray]:
        """Occupancy, mean floors, built area, and the part of that with default floors."""
        area, floor_area, *assumed = self.index.sums(xyz, self.weights, monitor.check)
        # Rounded, so that the order of summing moves no section, and 2.5 floors stay in their class.
        floors = np.round(floor_area / positive(area), 9)
        return (
            np.round(np.minimum(area / self.full_area, 1.0), 9),
            floors,
            area,
            assumed[0] if assumed else np.zeros(len(area)),
        )


@dataclass(frozen=True)
class BuildingLayer:
    """A building layer, and how to read it."""

    source: VectorSource
    crs: Crs
    storeys: list[StoreySource]
    default_floors: float
    point_area: float
    radius: float
    full_coverage: float

    @classmethod
    def open(cls, source: VectorSource, options: SurroundingsOptions, monitor: Monitor) -> BuildingLayer:
        """Check the layer and choose its fields, without reading it."""
        crs = earth.require_crs(source, "BUILDINGS")
        if extent := source.extent():
            corners = np.reshape(extent, (2, 2))
            earth.check_coordinates(
                crs, corners if crs.is_geographic else corners.mean(axis=0)[None], "BUILDINGS", monitor
            )
            if not crs.is_geographic and (np.abs(corners) <= (360, 90)).all():
                earth.refuse_degrees_as_metres(crs, corners, float(np.ptp(corners, axis=0).max()), "BUILDINGS")
        remark_on_units([options.building_height_field], LENGTH, monitor)
        storeys = choose_sources(source, options.floors_field, options.building_height_field, monitor)
        return cls(
            source, crs, storeys, options.default_floors, options.footprint_area, options.radius, options.full_coverage
        )

    def near(self, track: Track, noticed: Noticed, monitor: Monitor) -> Buildings:
        """Read the buildings that may lie within the radius of the track."""
        reader = StoreyReader(self.source, self.storeys, monitor)
        kinds = BuildingKinds.of(self.source)
        fields = list(dict.fromkeys([*(each.field for each in self.storeys), *kinds.fields]))
        boxes_around = tight_boxes if getattr(self.source, "is_remote", False) else covering_boxes
        reads = plan_reads(boxes_around(track, self.crs, self.radius), self.source.extent())
        found: list[list[Array]] = [[np.zeros((3, 0))], [np.zeros(0)], [np.zeros(0)], [np.zeros(0, np.int64)]]
        done, total = 0, max(self.source.count(), 1)
        for number, box in enumerate(reads):
            for read in self.source.batches(fields, box):
                done += len(read)
                standing = kinds.standing(read)
                noticed.left_out.update(read.ids[~standing].tolist())
                batch = read if standing.all() else read.take(np.flatnonzero(standing))
                shapes = measure_footprints(batch.geometry)
                noticed.broken.update(batch.ids[shapes.broken].tolist())
                noticed.tally["buildings read"] += len(batch)
                noticed.tally["footprints"] += len(shapes.row)
                keep = np.ones(len(shapes.row), dtype=bool) if box is None else inside(box, shapes.x, shapes.y)
                for earlier in reads[:number]:
                    keep &= earlier is not None and ~inside(earlier, shapes.x, shapes.y)
                x, y, row = shapes.x[keep], shapes.y[keep], shapes.row[keep]
                noticed.tally["point buildings"] += int(np.isnan(shapes.area[keep]).sum())
                xyz = earth.locate(self.crs, x, y)
                if (lost := np.isnan(xyz[0])).any():
                    raise earth.impossible_coordinates(self.crs, x[lost][0], y[lost][0], "BUILDINGS")
                area = fill(shapes.area[keep] * earth.area_scale(self.crs, x, y), self.point_area)
                noticed.vast.update(batch.ids[row[area > FIELD_AREA]].tolist())
                for store, values in zip(found, (xyz, area, reader.floors(batch)[row], batch.ids[row])):
                    store.append(values)
                monitor.advance(done / total)
        xyz, area, floors, ids = (np.concatenate(found.pop(0), axis=-1) for _ in range(4))
        monitor.check()
        # Of two copies, the one that knows its floors stays; then the lower, which errs toward more risk.
        repeated = repeats(xyz, area, fill(floors, np.inf))
        noticed.repeated.update(ids[repeated].tolist())
        area[repeated] = 0.0
        monitor.check()
        index = PointIndex(xyz, self.radius, monitor.check)
        monitor.check()
        area, floors = area[index.order], floors[index.order]
        weights = [area, area * fill(floors, self.default_floors)]
        if np.isnan(floors).any():
            weights.append(area * np.isnan(floors))
        return Buildings(index, weights, np.pi * self.radius**2 * self.full_coverage)

    def review(self, noticed: Noticed, monitor: Monitor) -> None:
        """Log what was wrong with the layer, and what was assumed."""
        tally = noticed.tally
        if tally["buildings read"] and not tally["footprints"] and not noticed.broken:
            raise InputError(
                "BUILDINGS: '{layer}' holds no footprints or points. Choose a building layer.", layer=self.source.name
            )
        if not tally["built area"]:
            monitor.warn(
                "BUILDINGS: no building of '{layer}' lies within {radius:g} m of a route, so none shelters them. "
                "Check that it covers the routes, and its CRS.",
                layer=self.source.name,
                radius=self.radius,
            )
        elif tally["assumed area"]:
            monitor.remark(
                "BUILDINGS: {share:.0%} of the footprint area beside the routes has no floors or height; "
                "{floors:g} floors are assumed.",
                share=tally["assumed area"] / tally["built area"],
                floors=self.default_floors,
            )
        if noticed.broken:
            monitor.warn(
                "BUILDINGS: {n} broken footprints (invalid or unclosed) were mended, or left out if no area remained.",
                n=len(noticed.broken),
            )
        if noticed.left_out:
            monitor.remark(
                "BUILDINGS: {n:,} features are left out, as their fields say that they are no buildings, "
                "or lie underground.",
                n=len(noticed.left_out),
            )
        if noticed.vast:
            monitor.warn(
                "BUILDINGS: {n} footprints are the size of a field, over {hectares:g} ha: features {ids}. They count "
                "as buildings, which lowers the risk beside them. Filter them out if they are plots or land use.",
                n=len(noticed.vast),
                hectares=FIELD_AREA / 10_000,
                ids=listing(sorted(noticed.vast)),
            )
        if noticed.repeated:
            monitor.remark("BUILDINGS: {n} duplicated footprints count once.", n=len(noticed.repeated))
        if tally["point buildings"]:
            monitor.remark("BUILDINGS: each point stands for a footprint of {area:g} m².", area=self.point_area)
