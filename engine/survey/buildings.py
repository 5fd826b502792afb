"""Read the buildings near a track, and work out how much of the ground around a position they cover.

`BuildingLayer` reads the layer into `Buildings`, which `surroundings` then samples along the routes. Each building
counts with its whole footprint at its centroid. The *occupancy* at a position is the footprint area within the radius,
as a share of what a fully built area would have there, and at most 1.

The module also holds `Noticed`, in which the whole survey gathers what it will log.
"""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from ..arrays import Array, FloatArray, fill, positive
from ..interface.groups.map_data import SurroundingsOptions
from ..io.values.building_kinds import BuildingKinds
from ..io.values.columns import remark_on_units
from ..io.values.numbers import BUILDING_HEIGHT
from ..io.values.storeys import StoreyReader, StoreySource, choose_sources
from ..messages import InputError, Monitor, listing
from ..spatial import earth
from ..spatial.coverage import covering_boxes, inside, plan_reads, tight_boxes
from ..spatial.footprints import measure_footprints, repeats
from ..spatial.neighbours import PointIndex
from ..spatial.sources import Crs, VectorSource
from ..spatial.track import Track

FIELD_AREA = 20_000.0  # m²; ours. Few roofs are larger, so a larger footprint gets a warning


@dataclass
class Noticed:
    """What a survey noticed on its way, kept so that it can be logged once at the end.

    A survey may run in batches or in partitions, and their counts add up. Buildings are held as sets of feature ids,
    so that one which two partitions have read counts once.
    """

    tally: Counter[str] = field(default_factory=Counter)  # counts, lengths and areas, by name
    broken: set[int] = field(default_factory=set)  # buildings whose geometry was invalid or unclosed
    repeated: set[int] = field(default_factory=set)  # buildings that are copies of another
    left_out: set[int] = field(default_factory=set)  # features that are no buildings, or lie underground
    vast: set[int] = field(default_factory=set)  # buildings with a footprint over `FIELD_AREA`
    classes: Counter[float] = field(default_factory=Counter)  # the samples on each class of the land cover
    is_partial: bool = False  # do not log this yet: the caller logs the counts of all partitions together

    def add(self, other: Noticed) -> None:
        """Add what another partition noticed to this."""
        self.tally.update(other.tally)
        self.classes.update(other.classes)
        self.broken |= other.broken
        self.repeated |= other.repeated
        self.left_out |= other.left_out
        self.vast |= other.vast


@dataclass(frozen=True)
class Buildings:
    """The buildings near a track, ready to be summed around any position.

    Attributes:
        index: The footprints' centroids, with the radius of the surroundings.
        weights: Values of each footprint, in the index's order: its area in m², and its area times its floors. If any
            floors are unknown, a third array holds the area of those footprints, and 0 for the others.
        full_area: The footprint area within the radius, in m², at which the occupancy is 1.
    """

    index: PointIndex
    weights: list[FloatArray]
    full_area: float

    def around(self, xyz: FloatArray, monitor: Monitor) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray]:
        """Sum up the buildings within the radius of each position in `xyz`, which has shape (3, n).

        Returns four arrays of shape (n,): the occupancy from 0 to 1; the mean floors by area, NaN where nothing is
        built; the footprint area in m²; and how much of that area was given the default floors.
        """
        area, floor_area, *assumed = self.index.sums(xyz, self.weights, monitor.check)
        # Both results are rounded, so that the order of summing cannot move a section's end, and a mean of exactly 2.5
        # floors stays in its class.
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
    storeys: list[StoreySource]  # the fields from which floors or heights are read
    default_floors: float  # for a building whose fields give none
    point_area: float  # m² of footprint that a point stands for
    radius: float  # m around a position within which buildings count
    full_coverage: float  # the share of the ground that footprints cover where the occupancy is 1

    @classmethod
    def open(cls, source: VectorSource, options: SurroundingsOptions, monitor: Monitor) -> BuildingLayer:
        """Check the layer's CRS and extent, and choose its fields, without reading its buildings."""
        crs = earth.require_crs(source, "BUILDINGS")
        if extent := source.extent():
            corners = np.reshape(extent, (2, 2))
            earth.check_coordinates(
                crs, corners if crs.is_geographic else corners.mean(axis=0)[None], "BUILDINGS", monitor
            )
            if not crs.is_geographic and (np.abs(corners) <= (360, 90)).all():
                earth.refuse_degrees_as_metres(crs, corners, float(np.ptp(corners, axis=0).max()), "BUILDINGS")
        remark_on_units([options.building_height_field], BUILDING_HEIGHT, monitor)
        storeys = choose_sources(source, options.floors_field, options.building_height_field, monitor)
        return cls(
            source, crs, storeys, options.default_floors, options.footprint_area, options.radius, options.full_coverage
        )

    def near(self, track: Track, noticed: Noticed, monitor: Monitor) -> Buildings:
        """Read the buildings that may lie within the radius of the track, and index them.

        Only boxes around the track are read. Whatever is wrong with the buildings is added to `noticed`, for `review`.
        """
        reader = StoreyReader(self.source, self.storeys, monitor)
        kinds = BuildingKinds.of(self.source)
        fields = list(dict.fromkeys([*(each.field for each in self.storeys), *kinds.fields]))
        boxes_around = tight_boxes if getattr(self.source, "is_remote", False) else covering_boxes
        reads = plan_reads(boxes_around(track, self.crs, self.radius), self.source.extent())
        # The positions, areas, floors and feature ids of the footprints, each as a list of batches.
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
                # Boxes overlap, so a footprint is kept only from the first box that holds its centroid.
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
        # Each list is popped as it is joined, which frees its batches before the next is copied.
        xyz, area, floors, ids = (np.concatenate(found.pop(0), axis=-1) for _ in range(4))
        monitor.check()
        # Of two copies, the one that knows its floors stays, and then the lower one, which errs toward more risk.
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
        """Log what was wrong with the layer and what was assumed, or refuse a layer that holds no buildings."""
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
