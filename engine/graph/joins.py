"""Sections strung back into the routes that they were cut from, and the places where routes join.

This is the geometry that comes before a `Graph`. `Routes.string` orders the sections, `Routes.joins` finds where routes
connect, and `Routes.attach` puts sites such as exchanges on them. `Graph.build` turns those places into nodes.

A route here is unbroken, so a feature whose parts do not follow on from each other is several routes. All routes lie
end to end on one `Track`, and a *station* is a distance in metres along that axis. A *place* is a route and a station,
since the station alone cannot tell the end of one route from the start of the next. A *position* is geocentric x, y and
z in metres.

The standards do not say how map features join, so these rules are ours. docs/networks.md states them for users.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import (
    Array,
    BoolArray,
    FloatArray,
    IntArray,
    arange,
    batches,
    changes,
    cumsum,
    expand,
    first_by,
    floats,
    offsets_of,
    pair_keys,
)
from ..messages import Monitor
from ..spatial import earth
from ..spatial.drawing import Drawing
from ..spatial.neighbours import PointIndex
from ..spatial.proximity import Contacts, contacts, contacts_in_batches
from ..spatial.track import Track
from .forest import components

EXACT = 0.005  # m; places this near each other count as the same place
ALONGSIDE = 10.0  # m; an end that runs beside another cable for this far lies in one trench with it
_PAIRS_AT_ONCE = 100_000
_TRENCH_SAMPLES = (1.0, 0.5)  # the shares of that length at which the two are compared


@dataclass(frozen=True)
class Places:
    """A list of places on routes, with one item of each array for each place."""

    route: IntArray  # the route that the place lies on
    station: FloatArray  # m along the track of all routes, not from the start of its own route

    def take(self, rows: Array) -> Places:
        """Return the places at these indices, or under this mask."""
        return Places(self.route[rows], self.station[rows])

    @classmethod
    def none(cls) -> Places:
        """Return an empty list of places."""
        return cls(np.zeros(0, np.int64), np.zeros(0))

    @classmethod
    def join(cls, *parts: Places) -> Places:
        """Return several lists of places as one, in the order given."""
        return cls(np.concatenate([each.route for each in parts]), np.concatenate([each.station for each in parts]))


@dataclass(frozen=True)
class Joins:
    """Pairs of places, as two lists of equal length. Each place of the first is paired with its partner in the second.

    Attributes:
        firm: The pairs that are connected.
        alongside: Ends that lie in one trench with another cable, and the places in that cable's middle which they
            touch. `trenches.settle` decides which of these are connected.
    """

    firm: tuple[Places, Places]
    alongside: tuple[Places, Places]


def trench_reach(tolerance: float) -> float:
    """Return how many metres of a route's end must lie within `tolerance` of another cable to be alongside it.

    With a wide tolerance, even a drop at right angles would stay that near for `ALONGSIDE` metres, so it takes more.
    """
    return max(ALONGSIDE, 3 * tolerance)


@dataclass(frozen=True)
class Routes:
    """All routes, as one track whose parts are sections, in order along each route.

    A section is one part, unless it was redrawn by hand as several. A section without a geometry or a length is on no
    route.
    """

    track: Track
    row: IntArray  # the section of each part of the track
    route: IntArray  # the route of each part, numbered from 0 along the track
    run_starts: IntArray  # the parts at which a route, or another cable or installation, starts

    @classmethod
    def string(
        cls, drawing: Drawing, line: Array, source: Array, start: Array, kind: Array, parts: Array | None = None
    ) -> Routes:
        """Put sections in order, and string those that follow on from each other into routes.

        A new route starts where the line or the source feature changes, and after a gap of more than `EXACT`.

        Args:
            drawing: The geometry, with one row for each section.
            line: The code of each section's line name, shape (sections,).
            source: The id of the feature that each section was cut from, shape (sections,).
            start: How far along that feature each section starts, in metres, shape (sections,).
            kind: A value that is equal for the sections of one run, shape (sections,). Its changes become nodes.
            parts: The parts of `drawing` to use. By default these are all that have a length.
        """
        parts = drawing.real_parts if parts is None else parts
        row = drawing.lines.feature[parts]
        order = np.lexsort((start[row], source[row], line[row]))
        # Where the parts are in order already, the drawing's track is shared, which saves a copy of every knot.
        as_drawn = np.array_equal(parts[order], arange(len(drawing.track)))
        track, row = drawing.track if as_drawn else drawing.track.take(parts[order]), row[order]
        starts = changes(line[row], source[row])
        starts[1:] |= earth.norm(track.xyz_of(track.offsets[1:-1]) - track.xyz_of(track.offsets[1:-1] - 1)) > EXACT
        return cls(track, row, cumsum(starts) - 1, np.flatnonzero(starts | changes(kind[row])))

    @cached_property
    def first(self) -> IntArray:
        """The first part of each route, shape (routes,)."""
        return np.flatnonzero(changes(self.route))

    @cached_property
    def last(self) -> IntArray:
        """The last part of each route, shape (routes,)."""
        return np.append(self.first[1:], len(self.route))[: len(self.first)] - 1

    @cached_property
    def ends(self) -> Places:
        """The start of every route, followed by the end of every route. Route r has entries r and r + routes."""
        return Places(
            np.tile(arange(len(self.first)), 2), np.append(self.track.starts[self.first], self.track.ends[self.last])
        )

    @cached_property
    def anchors(self) -> Places:
        """The places that are always nodes: the start of every run, followed by the end of every route."""
        runs = Places(self.route[self.run_starts], self.track.starts[self.run_starts])
        return Places.join(runs, self.ends.take(arange(len(self.first), 2 * len(self.first))))

    def parts_at(self, places: Places) -> IntArray:
        """Return the part that each place lies on. At the end of a route, that is still a part of the same route."""
        return np.clip(self.track.part_at(places.station), self.first[places.route], self.last[places.route])

    def section_ends(self, rows: Array, at_start: Array) -> tuple[IntArray, Places]:
        """Find the place at one end of each of these sections: its start where `at_start`, else its end.

        Returns:
            The indices into `rows` of the sections that are on a route, and the place for each of those.
        """
        first, last = np.full((2, max(int(self.row.max(initial=0)), int(rows.max(initial=0))) + 1), -1, np.int64)
        # Later assignments win, so this keeps each section's last part, and the reversed one keeps its first.
        last[self.row] = arange(len(self.row))
        first[self.row[::-1]] = arange(len(self.row))[::-1]
        present = np.flatnonzero(first[rows] >= 0)
        part = np.where(at_start, first[rows], last[rows])[present]
        station = np.where(at_start[present], self.track.starts[part], self.track.ends[part])
        return present, Places(self.route[part], station)

    def position(self, places: Places) -> FloatArray:
        """Return the geocentric position [m] of each place, shape (3, places)."""
        track, part = self.track, self.parts_at(places)
        # Stay just inside the part, since its end has the same station as the start of the next.
        inner = np.clip(places.station, track.starts[part] + 1e-6, track.ends[part] - 1e-6)
        return track.position(inner) if len(inner) else np.zeros((3, 0))

    def coordinates(self, drawing: Drawing, places: Places) -> FloatArray:
        """Return the x and y of each place in the layer's CRS, shape (places, 2)."""
        part = self.parts_at(places)
        metres = places.station - self.track.starts[part]
        cuts = self.track.cut(drawing.lines, part, metres, metres)
        return drawing.lines.at(cuts.start, cuts.world_width)[:, :2]

    def within_sections(self, rows: Array, shares: Array) -> Places:
        """Return the place at a share, from 0 to 1, of the way along each section. Each must be on a route."""
        by_row = np.argsort(self.row, kind="stable")
        lengths = self.track.lengths[by_row]
        before = cumsum(lengths) - lengths
        first = np.searchsorted(self.row[by_row], rows)
        last = np.searchsorted(self.row[by_row], rows, "right") - 1
        # A section that was redrawn by hand may have several parts, so measure along all of them together.
        along = shares * (before[last] + lengths[last] - before[first])
        index = np.clip(np.searchsorted(before, before[first] + along, "right") - 1, first, last)
        part = by_row[index]
        metres = np.clip(along - (before[index] - before[first]), 0.0, lengths[index])
        return Places(self.route[part], self.track.starts[part] + metres)

    def in_sections(self, places: Places) -> tuple[IntArray, FloatArray]:
        """Return the section that each place lies on, and the share of the way along its part, from 0 to 1."""
        part = self.parts_at(places)
        return self.row[part], np.clip((places.station - self.track.starts[part]) / self.track.lengths[part], 0, 1)

    def near(self, xyz: FloatArray, reach: float, monitor: Monitor) -> tuple[IntArray, Places, FloatArray]:
        """Find the cable within `reach` metres of some positions, which have shape (3, positions).

        Returns:
            One item for each pair of a position and a straight segment in reach of it: the index of the position, the
            nearest place on the segment, and the distance between them in metres.
        """
        found = contacts(self.track, arange(len(self.track)), xyz, reach, monitor)
        return found.point, self._places_of(found), found.distance

    def _places_of(self, found: Contacts) -> Places:
        """Return the place of each contact with the track."""
        return Places(self.route[found.part], self.track.starts[found.part] + found.metres)

    def _from_ends(self, places: Places) -> FloatArray:
        """Return how many metres each place lies from the start and from the end of its route, shape (2, places)."""
        return floats(np.abs(places.station - self.ends.station.reshape(2, -1)[:, places.route]))

    def moved(self, places: Places, metres: Array | float) -> Places:
        """Return the places moved along their routes by these metres, but no further than the routes' ends."""
        first, last = self.ends.station.reshape(2, -1)[:, places.route]
        return Places(places.route, np.clip(places.station + metres, first, last))

    def _lies_alongside(self, end: IntArray, beside: Places, tolerance: float) -> BoolArray:
        """Return whether each of these `ends` runs within `tolerance` of the cable that it touches at `beside`."""
        ours, found = self.ends.take(end), np.zeros(len(end), dtype=bool)
        inward = np.where(end < len(self.first), 1.0, -1.0) * trench_reach(tolerance)
        for direction in (1.0, -1.0):  # the other cable may be drawn either way
            rows = np.flatnonzero(~found)
            for share in _TRENCH_SAMPLES:
                sample = self.moved(ours.take(rows), share * inward[rows])
                metres = direction * np.abs(sample.station - ours.station[rows])
                # Measure to the other cable's chord from a little before that far along it to a little after.
                start, stop = (self.position(self.moved(beside.take(rows), metres + each)) for each in (-1.0, 1.0))
                way, offset = stop - start, self.position(sample) - start
                along = np.einsum("ij,ij->j", way, offset) / np.maximum(earth.norm(way) ** 2, 1e-12)
                rows = rows[earth.norm(offset - way * np.clip(along, 0, 1)) <= tolerance + 2 * EXACT]
            found[rows] = True
        return found

    def joins(
        self, tolerance: float, group: Array, monitor: Monitor, *, whole_lines: bool = False, trenches: bool = False
    ) -> Joins:
        """Find where the end of a route joins the end or the middle of a route. Routes that merely cross do not join.

        Args:
            tolerance: The widest gap that still joins, in metres.
            group: A code for each route, shape (routes,). Only routes of one group join.
            monitor: Is asked whether the user has cancelled.
            whole_lines: Whether each group is a whole line. A route that is alone in its group then looks for nothing
                to join.
            trenches: Whether to set apart the ends that lie alongside the middle of a cable. Otherwise they join.
        """
        ends, count = self.ends, len(self.first)
        xyz = self.position(ends)

        # Ends that coincide search as one, so that thousands of routes from an exchange make no millions of pairs. A
        # "spot" is a position to the millimetre, and an "asker" is all the ends of one group on one spot. For each
        # asker, `keys` holds its spot and group as one number, and `speaker` the end that stands for it.
        millimetres = np.round(xyz * 1000).astype(np.int64)
        order = np.lexsort(millimetres)
        spot = np.empty(len(order), dtype=np.int64)
        spot[order] = cumsum(changes(*millimetres[:, order])) - 1
        group_count = group.max(initial=0) + 1
        keys, speaker, asker_of_end = np.unique(
            pair_keys(spot, group[ends.route], group_count), return_index=True, return_inverse=True
        )
        touching = components(count, ends.route, ends.route[speaker[asker_of_end]])  # routes whose ends coincide

        # Search round each spot once. Each contact goes to the asker there that is in the group of the route found.
        looking = (np.bincount(group)[group] > 1)[ends.route] | (not whole_lines)
        spots, first = np.unique(spot[looking], return_index=True)
        xyz, least = xyz[:, np.flatnonzero(looking)[first]], np.full(len(keys), np.inf)
        found = [(keys[:0], keys[:0], least[:0], least[:0])]
        for met in contacts_in_batches(self.track, arange(len(self.track)), xyz, tolerance + EXACT, monitor):
            place = self._places_of(met)
            wanted = pair_keys(spots[met.point], group[place.route], group_count)
            asker = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
            # An asker has no contact with the cable just behind one of its own ends.
            is_own_end = asker_of_end[np.stack([place.route, place.route + count])] == asker
            is_own_end &= self._from_ends(place) <= 3 * tolerance + 2 * EXACT
            keep = (keys[asker] == wanted) & looking[place.route] & ~is_own_end.any(axis=0)
            # Among the drops of a cabinet, an end may have hundreds of contacts. Keep only those that may join below.
            np.minimum.at(least, asker[keep], met.distance[keep])
            is_apart = touching[ends.route[speaker[asker]]] != touching[place.route]
            keep &= is_apart | (met.distance <= np.maximum(least[asker], EXACT))
            found.append((asker[keep], place.route[keep], place.station[keep], met.distance[keep]))

        # Keep each asker's nearest contact with each route.
        asker, route, station, distance = map(np.concatenate, zip(*found))
        keep = first_by(pair_keys(asker, route, count), distance)
        asker, place, distance = asker[keep], Places(route, station).take(keep), distance[keep]
        along = self._from_ends(place)
        # A contact within the tolerance of its route's end moves to that end, so that it leaves no stub.
        nearer_end = ends.station[place.route + count * along.argmin(axis=0)]
        exact = distance <= EXACT
        in_middle = along.min(axis=0) > tolerance + EXACT
        place = Places(place.route, np.where(in_middle, place.station, nearer_end))

        # An asker is alongside if any of its ends is, such as the one that goes on in the trench after a cut.
        in_trench = np.zeros(len(asker), dtype=bool)
        if trenches:
            middles, by_asker = np.flatnonzero(in_middle), np.argsort(asker_of_end, kind="stable")
            sizes = np.bincount(asker_of_end)
            for rows in batches(sizes[asker[middles]], _PAIRS_AT_ONCE):
                contact, member = expand(sizes[asker[middles[rows]]])
                contact = middles[rows][contact]
                end = by_asker[offsets_of(sizes)[asker[contact]] + member]
                in_trench[contact[self._lies_alongside(end, place.take(contact), tolerance)]] = True
                monitor.check()
        alongside = (ends.take(speaker[asker[in_trench]]), place.take(in_trench))
        asker, place, distance, exact = (
            asker[~in_trench],
            place.take(~in_trench),
            distance[~in_trench],
            exact[~in_trench],
        )

        # An exact contact always joins. One across a gap joins only if it is the nearest to a loose end, or connects
        # two networks that exact contacts leave apart. Any other would only short out a tiny route.
        origin = ends.route[speaker[asker]]
        network = components(
            count,
            np.append(ends.route, origin[exact]),
            np.append(ends.route[speaker[asker_of_end]], place.route[exact]),
        )
        loose = np.bincount(np.append(asker_of_end, asker[exact]), minlength=len(keys)) == 1
        nearest = np.zeros(len(asker), dtype=bool)
        nearest[first_by(asker, distance)] = True
        joined = exact | (loose[asker] & nearest) | (network[origin] != network[place.route])
        # Every end is paired with its speaker, and then each speaker with the places that it joins.
        firm = (
            Places.join(ends, ends.take(speaker[asker[joined]])),
            Places.join(ends.take(speaker[asker_of_end]), place.take(joined)),
        )
        return Joins(firm, alongside)

    def attach(
        self,
        xyz: FloatArray,
        network: Array,
        snap: float,
        spread: float,
        monitor: Monitor,
        *,
        trench: float | None = None,
    ) -> tuple[IntArray, Places]:
        """Find where sites, such as exchanges, sit on the cable.

        A site sits on its nearest route: at an end or a change of cable if one is within `snap`, and otherwise at the
        nearest place. It also sits on each other network that has an end or a change of cable within `snap`, and no
        more than `spread` further away than the nearest cable.

        Args:
            xyz: The geocentric position of each site in metres, shape (3, sites).
            network: A number that connected routes share, below the number of routes, shape (routes,).
            snap: How far a site may lie from the cable, in metres.
            spread: How much further than the nearest cable another network may be, in metres.
            monitor: Is asked whether the user has cancelled.
            trench: If it is given, a site that sits midway along its nearest route also sits on all that are as near.
                So it does on those up to this many metres further, unless another site sits on their network.

        Returns:
            The index of the site and its place, once for each network that it sits on. A site that is further than
            `snap` from all cable is left out.
        """
        snap = max(snap, EXACT)  # a site that is drawn on the cable still misses it by a rounding error
        beside, place, gap = self.near(xyz, snap, monitor)
        nearest, least = first_by(beside, gap), np.full(xyz.shape[1], np.inf)
        least[beside[nearest]] = gap[nearest]

        # Pair each site with the anchors in reach. A pair's key is one number, for `isin`.
        site, anchor, distance = PointIndex(self.position(self.anchors), snap).pairs(xyz, monitor.check)
        route, count = self.anchors.route[anchor], len(network)
        on_nearest = np.isin(
            pair_keys(site, route, count), pair_keys(beside, place.route, count)[gap <= least[beside] + EXACT]
        )
        # A site whose nearest route has no anchor in reach sits midway along it, and takes no anchor of that network.
        if trench is not None:
            nearest = first_by(pair_keys(beside, place.route, count), gap)
            further, own = gap[nearest] - least[beside[nearest]], network[place.route[nearest]]
            sites_on = np.bincount(np.unique(pair_keys(own, beside[nearest], xyz.shape[1])) // max(xyz.shape[1], 1))
            nearest = nearest[(further <= EXACT) | ((further <= trench + EXACT) & (sites_on[own] == 1))]
        midway = nearest[~np.isin(beside[nearest], site[on_nearest])]
        taken = np.isin(pair_keys(site, network[route], count), pair_keys(beside, network[place.route], count)[midway])
        fit = np.flatnonzero((on_nearest | (distance <= least[site] + spread)) & ~taken)
        # In each other case a site takes one anchor of a network: on its nearest route if it can, and then the closest.
        best = fit[first_by(pair_keys(site, network[route], count)[fit], ~on_nearest[fit], np.round(distance[fit], 3))]
        return np.append(site[best], beside[midway]), Places.join(self.anchors.take(anchor[best]), place.take(midway))
