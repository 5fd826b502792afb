"""Find which lines enter which structures, and gather the inputs of each entry.

This runs after `splitting`, and gives the `Structures` from which `risk.entries` calculates. A line enters a structure
if one of its features ends within `SNAP` of it (ours). Several ends of one line may do so, and each is an entry.
Together they are one *visit*, and the line counts the structure once, by the worst entry of the visit.

A line also enters a structure at the exchange that it leaves: see `seats`. Each such entry is a visit of its own, so
that a plan protects and bills the cable on each side of an exchange in mid-route.

A register may have a row for each antenna or operator on a mast. Rows at one *place* are one structure (ours). Its
tallest row stands for it, with the worst value that any of its rows has in each field.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import shapely

from ..arrays import (
    Array,
    FloatArray,
    Index,
    IntArray,
    any_by,
    arange,
    changes,
    cumsum,
    fill,
    first_by,
    groups,
    objects,
    pair_keys,
    positive,
)
from ..graph.forest import components
from ..graph.joins import EXACT
from ..interface.groups.structures import DEFAULT_SERVICES, StructureOptions
from ..io.values.columns import Attributes, read_features, remark_on_units
from ..io.values.numbers import BUILDING_HEIGHT, LENGTH, PER_KILOMETRE
from ..io.values.protections import protection_remedy, read_protection
from ..messages import Monitor, listing
from ..notes import Note, Notes
from ..risk.entries import Structures
from ..rows import distinct_rows
from ..spatial import earth
from ..spatial.hilltops import find_hilltops
from ..spatial.neighbours import PointIndex
from ..spatial.shapes import repaired
from ..spatial.sources import Crs, Features, VectorSource
from ..standards.environment import HILLTOP_FACTOR, RURAL_OCCUPANCY
from ..standards.protection import UNPROTECTED
from .approaches import with_approaches
from .seats import Seats
from .splitting import Split

SAME_PLACE = 2.0  # m; two positions of one mast that are rounded to five decimals of a degree differ by less
_PAIRS_AT_ONCE = 50_000  # each takes a Shapely point


@dataclass(frozen=True)
class StructureLayer:
    """The layer that the structures came from, and where each visit stands in it, for writing the results."""

    source: VectorSource
    features: Features
    rows: IntArray  # shape (visits,); the row in `features` of each visit's structure
    xy: FloatArray  # shape (visits, 2); the centre of that structure, in the layer's CRS
    # For each row in `features`, the row that stands for its structure. None where every row stands for itself.
    tallest: IntArray | None = None

    def tallest_of(self, rows: IntArray) -> IntArray:
        """Return the row that stands for the structure of each of these rows in `features`."""
        return rows if self.tallest is None else self.tallest[rows]


class Outlines:
    """The structures' shapes, each on a plane of its own, in metres east and north of its centroid.

    On those planes Shapely gives true areas and distances, whatever the layer's CRS. A feature with no geometry has no
    outline.

    Attributes:
        rows: The row in `features` of each outline.
        xy: The centroids in the layer's CRS, shape (outlines, 2).
        xyz: The centroids' positions, shape (3, outlines).
        shapes: The Shapely geometries, each on its own plane.
        reach: The distance from each centroid to its furthest vertex, in metres.
    """

    def __init__(self, features: Features, crs: Crs, monitor: Monitor) -> None:
        shapes = repaired(features.geometry.blobs())[0]
        self.rows = np.flatnonzero(~shapely.is_missing(shapes) & ~shapely.is_empty(shapes))
        shapes = shapes[self.rows]
        self.xy = shapely.get_coordinates(shapely.centroid(shapes))
        earth.check_coordinates(crs, self.xy, "STRUCTURES", monitor)
        self.xyz = earth.locate(crs, *self.xy.T)
        self._axes = earth.east_north(self.xyz)
        vertices, owner = shapely.get_coordinates(shapes, return_index=True)
        flat = self.flatten(earth.locate(crs, vertices[:, 0], vertices[:, 1], monitor), owner)
        self.shapes = shapely.set_coordinates(shapely.force_2d(shapes), flat)
        self.reach = np.zeros(len(shapes))
        np.maximum.at(self.reach, owner, np.hypot(*flat.T))

    def flatten(self, xyz: FloatArray, owner: Array) -> FloatArray:
        """Project each position onto the plane of the outline that `owner` names. Returns metres, shape (n, 2)."""
        return np.column_stack([np.einsum("ij,ij->j", xyz - self.xyz[:, owner], axis[:, owner]) for axis in self._axes])

    def places(self, monitor: Monitor) -> IntArray:
        """Return for each outline the first one at its place, shape (outlines,).

        Outlines share a place if their centroids and their sizes both agree within `SAME_PLACE`. So a mast in the
        middle of a large building stays a structure of its own.
        """
        first, same = distinct_rows(*self.xyz, self.reach)  # so that many rows at one point do not make many pairs
        if len(first) < 2:
            return first[same]
        one, other, _ = PointIndex(self.xyz[:, first], SAME_PLACE).pairs(self.xyz[:, first], monitor.check)
        one, other = first[one], first[other]
        is_alike = np.abs(self.reach[one] - self.reach[other]) <= SAME_PLACE
        return components(len(self.rows), one[is_alike], other[is_alike])[first[same]]

    def within(self, xyz: FloatArray, metres: float, monitor: Monitor) -> tuple[IntArray, IntArray, FloatArray]:
        """Pair outlines with positions at most `metres` away. Return both indices and the distance of each pair."""
        found = [(self.rows[:0], self.rows[:0], np.zeros(0))]
        # A search around the centroids finds the candidates. Outlines search together only if their radii differ by
        # less than a factor of two, so that one huge footprint does not widen the search for every house.
        radius = self.reach + metres + 1
        for _, alike in groups(np.frexp(radius)[1]):
            shapes, points, _ = PointIndex(xyz, radius[alike].max()).pairs(self.xyz[:, alike], monitor.check)
            for start in range(0, len(shapes), _PAIRS_AT_ONCE):
                shape, point = alike[shapes[start : start + _PAIRS_AT_ONCE]], points[start : start + _PAIRS_AT_ONCE]
                distance = shapely.distance(self.shapes[shape], shapely.points(self.flatten(xyz[:, point], shape)))
                near = distance <= metres
                found.append((shape[near], point[near], distance[near]))
                monitor.check()
        shape, point, distance = map(np.concatenate, zip(*found))
        return shape, point, distance


def find_structures(
    split: Split, source: VectorSource, options: StructureOptions, monitor: Monitor, seats: Seats | None = None
) -> tuple[Structures, StructureLayer]:
    """Find the entries of the lines into the structures, and gather the inputs of each.

    All entries of a visit take Ng and ρ from the section whose end is nearest to the structure.

    Args:
        split: The routes, cut into sections.
        source: The layer of structures, as points or footprints.
        options: The distance `SNAP` in metres, and the structures' fields and their defaults.
        monitor: Takes progress and messages.
        seats: The places at which lines leave exchanges. Each must be at the end of a section.

    Returns:
        The entries with their approaches, one row for each section by which a line enters a structure; and the layer,
            with the feature and the centre of each visit.
    """
    sections = split.sections
    crs = earth.require_crs(source, "STRUCTURES")
    features = read_features(source, monitor)
    footprints = Outlines(features, crs, monitor)
    fields = Attributes(source, features)
    given_height = fields.numbers(options.structure_height_field, BUILDING_HEIGHT, lenient=True)[footprints.rows]
    height = fill(given_height, options.structure_height)
    tallest = _tallest(footprints, height, features.ids, monitor)
    shape, section, at, seat = _entries(split, footprints, tallest, seats, options.snap, monitor)
    # The entries come sorted by structure, line, seat and distance, so each visit starts with its nearest entry.
    is_nearest = changes(shape, sections.line[section], seat)
    visit = cumsum(is_nearest) - 1
    nearest = section[is_nearest][visit]
    rows = footprints.rows[shape]
    entered, of_entry = np.unique(shape, return_inverse=True)

    # Pair each entry with every outline at its structure's place. The pairs of one entry are consecutive.
    entry, member = Index(tallest).find(shape)
    member_rows, starts = footprints.rows[member], np.flatnonzero(changes(entry))

    def worst(choose: np.ufunc, values: Array) -> Array:
        """Reduce one value for each pair to one for each entry."""
        return choose.reduceat(values, starts) if len(starts) else values

    notes = Notes(len(rows))
    notes.add(Note.ONE_STRUCTURE, np.bincount(entry, minlength=len(rows)) > 1)
    remark_on_units([options.structure_height_field, options.protected_length_field], LENGTH, monitor)
    remark_on_units([options.duct_resistance_field], PER_KILOMETRE, monitor)
    given_services = fields.numbers(options.services_field, least=1)[member_rows]
    services = worst(np.minimum, fill(given_services, options.services))
    is_default = ~worst(np.logical_or, given_services == services[entry])
    notes.add(Note.HEIGHT_DEFAULT, np.isnan(given_height[shape]))
    notes.add(Note.SERVICES_DEFAULT, is_default & (options.services_field is not None))
    hilltop = np.zeros(len(rows), dtype=bool)
    if split.survey.dem:
        on_top, void = find_hilltops(split.survey.dem, footprints.xyz[:, entered], monitor.check)
        hilltop = on_top[of_entry] & (sections.occupancy[nearest] < RURAL_OCCUPANCY)
        notes.add(Note.NO_ELEVATION, void[of_entry])
    ce = fields.numbers(options.structure_ce_field, most=2)[member_rows]
    read = split.codes.reader("protection", read_protection)
    protection, protections = fields.meanings(
        options.structure_protection_field, read, protection_remedy(), UNPROTECTED
    )
    # Rows that disagree on the protected entry earn nothing for it.
    is_disputed = worst(np.logical_or, protection[member_rows] != protection[rows][entry])
    # A blank length is the best case for a protected entry, but the worst for SPDs. So beside a given one it is 0.
    length = fields.numbers(options.protected_length_field, LENGTH)[member_rows]
    length = np.where(worst(np.logical_or, ~np.isnan(length))[entry], fill(length, 0.0), np.nan)
    duct = positive(fields.numbers(options.duct_resistance_field, PER_KILOMETRE)[member_rows])
    hull = shapely.convex_hull(footprints.shapes[member])
    area = shapely.area(hull)
    structures = Structures(
        protections=protections,
        section=section,
        identity=features.ids[rows],
        visit=visit,
        protection=np.where(is_disputed, protections.index(UNPROTECTED), protection[rows]),
        planned_entry=np.zeros(len(rows), np.int64),
        at=at,
        height=height[shape],
        area=worst(np.maximum, area),
        perimeter=worst(np.maximum, shapely.length(hull) * np.where(area > 0, 1, 2)),  # a flat hull has two sides
        ng=sections.ng[nearest],
        rho=sections.rho[nearest],
        ce=worst(np.maximum, fill(ce, np.where(hilltop, HILLTOP_FACTOR, 1.0)[entry])),
        services=services,
        protected_length=worst(np.minimum, length),
        duct_resistance=worst(np.maximum, duct),  # which is NaN, for no duct, if any row's is
        spds=worst(np.minimum, fill(fields.numbers(options.spds_field)[member_rows], 0.0)),
        planned_spds=np.zeros(len(rows), dtype=bool),
        services_assumed=is_default & (options.services == DEFAULT_SERVICES),
        approach=objects([]),  # `with_approaches` fills in this and the extent
        extent=np.zeros(len(rows)),
        notes=notes,
    )
    tallest_rows = arange(len(features))
    tallest_rows[footprints.rows] = footprints.rows[tallest]
    return with_approaches(structures, sections, split.drawing, monitor), StructureLayer(
        source, features, rows[is_nearest], footprints.xy[shape[is_nearest]], tallest_rows
    )


def _tallest(footprints: Outlines, height: FloatArray, ids: IntArray, monitor: Monitor) -> IntArray:
    """Return for each outline the tallest one at its place, or the first of several, and log the rows that give way."""
    place = np.unique(footprints.places(monitor), return_inverse=True)[1]
    tallest = first_by(place, -height)[place]
    if len(others := np.flatnonzero(tallest != arange(len(tallest)))):
        monitor.remark(
            "STRUCTURES: rows within {metres:g} m of each other count as one structure, the tallest. "
            "Rows that are merged into another: {n:,} (features {ids}).",
            metres=SAME_PLACE,
            n=len(others),
            ids=listing(ids[footprints.rows[others]].tolist()),
        )
    return tallest


def warn_of_idle_structures(layer: StructureLayer | None, snap: float, monitor: Monitor) -> None:
    """Warn of the structures that no line enters, if there are any. `snap` is in metres."""
    if layer is None:
        return
    every = np.unique(layer.tallest_of(arange(len(layer.features))))
    if len(idle := np.setdiff1d(every, layer.rows)):
        monitor.warn(
            "STRUCTURES: no line enters {n} of {total} structures, "
            "as none ends within {snap:g} m of them: features {ids}.",
            n=len(idle),
            total=len(every),
            snap=snap,
            ids=listing(layer.features.ids[idle].tolist()),
        )


def lacking_entries(seats: Seats, ends: Structures, layer: StructureLayer, snap: float, monitor: Monitor) -> Seats:
    """Return the seats that are at a structure into which `ends` has no entry by their section and place."""
    footprints = Outlines(layer.features, earth.require_crs(layer.source, "STRUCTURES"), monitor.quiet())
    shape, seat, _ = _at_seats(seats, footprints, snap, monitor)
    pair, entry = Index(ends.section).find(seats.section[seat])
    is_same = ends.identity[entry] == layer.features.ids[layer.tallest_of(footprints.rows[shape[pair]])]
    is_same &= np.abs(ends.at[entry] - seats.at[seat[pair]]) <= EXACT
    return seats.take(np.unique(seat[~any_by(pair, is_same, len(seat))]))


def _at_seats(
    seats: Seats, footprints: Outlines, snap: float, monitor: Monitor
) -> tuple[IntArray, IntArray, FloatArray]:
    """Pair outlines with the seats that lie within `snap` metres, or whose exchange does, as `Outlines.within` does."""
    shape, point, distance = footprints.within(np.vstack([seats.xyz, seats.exchange_xyz]).T, snap + 1e-3, monitor)
    return shape, point % max(len(seats.section), 1), distance


def _entries(
    split: Split, footprints: Outlines, tallest: IntArray, seats: Seats | None, snap: float, monitor: Monitor
) -> tuple[IntArray, IntArray, FloatArray, IntArray]:
    """Find the ends of the routes' parts, and the seats, that lie within `snap` metres of a structure.

    Returns each entry's outline, its section, how many metres along its feature the end lies, and its seat or -1. A
    section with both ends in reach counts once, by the nearer. The entries are sorted by outline, line, seat and
    distance, and then with the higher Ng first. An end that is in reach of any outline at a place enters the `tallest`.
    """
    track, sections, parts = split.layer.track, split.sections, split.layer.real_parts
    real = np.flatnonzero(split.part >= 0)
    # Take the first and the last section of each part, in the same order as `ends_of` gives the parts' ends.
    first, last = np.searchsorted(split.part[real], parts), np.searchsorted(split.part[real], parts, "right") - 1
    section = real[np.concatenate([first, last])]
    at = np.concatenate([sections.start[real[first]], sections.end[real[last]]])
    ends = track.ends_of(parts)
    shape, end, distance = footprints.within(ends, snap + 1e-3, monitor)
    # Neither end of a closed section is the nearer, so it enters by its start, whichever end the search found first.
    is_closed = (first == last) & (ends[:, : len(parts)] == ends[:, len(parts) :]).all(axis=0)
    gives_way = np.append(np.zeros(len(parts), dtype=bool), is_closed)
    if seats is not None:
        at_seat, seat, metres = _at_seats(seats, footprints, snap, monitor)
        shape, end, distance = np.append(shape, at_seat), np.append(end, len(at) + seat), np.append(distance, metres)
        section, at = np.append(section, seats.section), np.append(at, seats.at)
        gives_way = np.append(gives_way, ~seats.forward)
    shape, distance = tallest[shape], np.round(distance, 3)
    best = first_by(pair_keys(shape, section[end], len(sections)), distance, gives_way[end])
    ends_at, seat = section[end[best]], np.maximum(end - 2 * len(parts), -1)
    best = best[np.lexsort((-sections.ng[ends_at], distance[best], seat[best], sections.line[ends_at], shape[best]))]
    return shape[best], section[end[best]], at[end[best]], seat[best]
