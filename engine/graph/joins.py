"""Sections strung back into the routes that they were cut from, and the places where routes join."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Array, FloatArray, IntArray, changes, first_by
from ..messages import Monitor
from ..spatial import earth
from ..spatial.drawing import Drawing
from ..spatial.neighbours import PointIndex
from ..spatial.proximity import contacts
from ..spatial.track import Track
from .forest import components

EXACT = 0.005  # m; places this near are one


@dataclass(frozen=True)
class Places:
    """Places on routes, by their station on the routes' track."""

    route: IntArray
    station: FloatArray

    def take(self, rows: Array) -> Places:
        """Some of the places."""
        return Places(self.route[rows], self.station[rows])

    @classmethod
    def none(cls) -> Places:
        """No places."""
        return cls(np.zeros(0, np.int64), np.zeros(0))

    @classmethod
    def join(cls, *parts: Places) -> Places:
        """Several lists as one."""
        return cls(np.concatenate([each.route for each in parts]), np.concatenate([each.station for each in parts]))


@dataclass(frozen=True)
class Routes:
    """A track whose parts are sections, in order along each route."""

    track: Track
    row: IntArray  # the section of each part
    route: IntArray  # of each part
    run_starts: IntArray  # the parts at which a route, or another cable or installation, starts

    @classmethod
    def string(
        cls, drawing: Drawing, line: Array, source: Array, start: Array, kind: Array, parts: Array | None = None
    ) -> Routes:
        """From each section's line, source feature and start on it. `kind` is equal for those of one run."""
        parts = drawing.real_parts if parts is None else parts
        row = drawing.lines.feature[parts]
        order = np.lexsort((start[row], source[row], line[row]))
        as_drawn = np.array_equal(parts[order], np.arange(len(drawing.track)))
        track, row = drawing.track if as_drawn else drawing.track.take(parts[order]), row[order]
        starts = changes(line[row], source[row])
        starts[1:] |= earth.norm(track.xyz_of(track.offsets[1:-1]) - track.xyz_of(track.offsets[1:-1] - 1)) > EXACT
        return cls(track, row, np.cumsum(starts) - 1, np.flatnonzero(starts | changes(kind[row])))

    @cached_property
    def first(self) -> IntArray:
        """Each route's first part."""
        return np.flatnonzero(changes(self.route))

    @cached_property
    def last(self) -> IntArray:
        """Each route's last part."""
        return np.append(self.first[1:], len(self.route))[: len(self.first)] - 1

    @cached_property
    def ends(self) -> Places:
        """Where each route starts, then where each ends."""
        return Places(
            np.tile(np.arange(len(self.first)), 2), np.append(self.track.starts[self.first], self.track.ends[self.last])
        )

    @cached_property
    def anchors(self) -> Places:
        """Where each run starts, then where each route ends."""
        runs = Places(self.route[self.run_starts], self.track.starts[self.run_starts])
        return Places.join(runs, self.ends.take(np.arange(len(self.first), 2 * len(self.first))))

    def parts_at(self, places: Places) -> IntArray:
        """The part of its own route that each place lies on."""
        return np.clip(self.track.part_at(places.station), self.first[places.route], self.last[places.route])

    def section_ends(self, rows: Array, at_start: Array) -> tuple[IntArray, Places]:
        """Which of these sections are on a route, and the place at the start or the end of each."""
        first, last = np.full((2, max(int(self.row.max(initial=0)), int(rows.max(initial=0))) + 1), -1)
        last[self.row] = np.arange(len(self.row))
        first[self.row[::-1]] = np.arange(len(self.row))[::-1]
        present = np.flatnonzero(first[rows] >= 0)
        part = np.where(at_start, first[rows], last[rows])[present]
        station = np.where(at_start[present], self.track.starts[part], self.track.ends[part])
        return present, Places(self.route[part], station)

    def position(self, places: Places) -> FloatArray:
        """Where on the Earth each place lies."""
        track, part = self.track, self.parts_at(places)
        inner = np.clip(places.station, track.starts[part] + 1e-6, track.ends[part] - 1e-6)
        return track.position(inner) if len(inner) else np.zeros((3, 0))

    def coordinates(self, drawing: Drawing, places: Places) -> FloatArray:
        """Where each place lies, in the layer's CRS."""
        part = self.parts_at(places)
        metres = places.station - self.track.starts[part]
        cuts = self.track.cut(drawing.lines, part, metres, metres)
        return drawing.lines.at(cuts.start, cuts.world_width)[:, :2]

    def within_sections(self, rows: Array, shares: Array) -> Places:
        """The place at a share of the way along each of some sections, which must be on a route."""
        by_row = np.argsort(self.row, kind="stable")
        lengths = self.track.lengths[by_row]
        before = np.cumsum(lengths) - lengths
        first = np.searchsorted(self.row[by_row], rows)
        last = np.searchsorted(self.row[by_row], rows, "right") - 1
        # A section is one part, unless it was redrawn by hand.
        along = shares * (before[last] + lengths[last] - before[first])
        index = np.clip(np.searchsorted(before, before[first] + along, "right") - 1, first, last)
        part = by_row[index]
        metres = np.clip(along - (before[index] - before[first]), 0.0, lengths[index])
        return Places(self.route[part], self.track.starts[part] + metres)

    def in_sections(self, places: Places) -> tuple[IntArray, FloatArray]:
        """The section that each place lies on, and the share of the way along its part."""
        part = self.parts_at(places)
        return self.row[part], np.clip((places.station - self.track.starts[part]) / self.track.lengths[part], 0, 1)

    def near(self, xyz: FloatArray, reach: float, monitor: Monitor) -> tuple[IntArray, Places, FloatArray]:
        """For each point and segment within reach: the point, the nearest place, and their distance."""
        found = contacts(self.track, np.arange(len(self.track)), xyz, reach, monitor)
        return found.point, Places(self.route[found.part], self.track.starts[found.part] + found.metres), found.distance

    def joins(
        self, tolerance: float, group: Array, monitor: Monitor, *, whole_lines: bool = False
    ) -> tuple[Places, Places]:
        """Pairs of places that are connected. Only routes of one `group` join.

        If the groups are `whole_lines`, a route that is alone in its group looks for nothing to join.
        """
        ends, count = self.ends, len(self.first)
        xyz = self.position(ends)
        # Ends that coincide ask as one, so that thousands of routes from an exchange make no millions of pairs.
        cells = np.round(xyz * 1000).astype(np.int64)
        order = np.lexsort(cells)
        spot = np.empty(len(order), dtype=np.int64)
        spot[order] = np.cumsum(changes(*cells[:, order])) - 1
        keys, speaker, own = np.unique(spot * (group.max(initial=0) + 1) + group[ends.route], True, True)
        looking = (np.bincount(group)[group] > 1)[ends.route] | (not whole_lines)
        spots, first = np.unique(spot[looking], return_index=True)
        point, place, distance = self.near(xyz[:, np.flatnonzero(looking)[first]], tolerance + EXACT, monitor)
        point = spots[point]
        wanted = point * (group.max(initial=0) + 1) + group[place.route]
        asker = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
        along = np.abs(place.station - ends.station[np.stack([place.route, place.route + count])])
        is_own_end = (own[np.stack([place.route, place.route + count])] == asker) & (along <= 3 * tolerance + 2 * EXACT)
        keep = np.flatnonzero((keys[asker] == wanted) & looking[place.route] & ~is_own_end.any(axis=0))
        keep = keep[first_by(asker[keep] * count + place.route[keep], distance[keep])]
        asker, place, distance, along = asker[keep], place.take(keep), distance[keep], along[:, keep]
        nearer_end = ends.station[place.route + count * along.argmin(axis=0)]
        exact = distance <= EXACT
        place = Places(place.route, np.where(along.min(axis=0) <= tolerance + EXACT, nearer_end, place.station))

        # A near miss joins a loose end, or two networks. Any other would only short out a tiny route.
        origin = ends.route[speaker[asker]]
        network = components(
            count, np.append(ends.route, origin[exact]), np.append(ends.route[speaker[own]], place.route[exact])
        )
        loose = np.bincount(np.append(own, asker[exact]), minlength=len(keys)) == 1
        nearest = np.zeros(len(asker), dtype=bool)
        nearest[first_by(asker, distance)] = True
        joined = exact | (loose[asker] & nearest) | (network[origin] != network[place.route])
        return Places.join(ends, ends.take(speaker[asker[joined]])), Places.join(
            ends.take(speaker[own]), place.take(joined)
        )

    def attach(
        self, xyz: FloatArray, network: Array, snap: float, spread: float, monitor: Monitor
    ) -> tuple[IntArray, Places]:
        """Where points sit on their nearest route: at an end or change of cable within `snap`, else just beside them.

        A point also sits on each other `network` that has an end no more than `spread` further away.
        """
        beside, place, gap = self.near(xyz, snap, monitor)
        nearest, least = first_by(beside, gap), np.full(xyz.shape[1], np.inf)
        least[beside[nearest]] = gap[nearest]
        point, anchor, distance = PointIndex(self.position(self.anchors), snap).pairs(xyz, monitor.check)
        route, count = self.anchors.route[anchor], len(network)
        on_nearest = np.isin(point * count + route, (beside * count + place.route)[gap <= least[beside] + EXACT])
        midway = nearest[~np.isin(beside[nearest], point[on_nearest])]
        taken = np.isin(point * count + network[route], (beside * count + network[place.route])[midway])
        fit = np.flatnonzero((on_nearest | (distance <= least[point] + spread)) & ~taken)
        best = fit[first_by((point * count + network[route])[fit], ~on_nearest[fit], np.round(distance[fit], 3))]
        return np.append(point[best], beside[midway]), Places.join(self.anchors.take(anchor[best]), place.take(midway))
