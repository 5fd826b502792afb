"""Measure lines on the ellipsoid, so that one number, a distance along them, says where something is.

A `Track` lays all parts of a layer end to end on one axis of ground metres, with no gap between them. With parts of 300
m and 200 m, 350 on that axis lies 50 m into the second part. One sorted array then describes something along the whole
network, and one binary search looks it up.

A track converts between three ways to say where something is:

- A *station* is a distance on that axis, in metres.
- A *position* is an Earth-centred x, y, z: see `earth`.
- A *place* is a fractional index into the vertices as they are drawn: see `polylines`.

The *knots* of a track are the lines' vertices, and points that are added to divide long segments. A part's last knot
has the same station as the next part's first.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Array, FloatArray, IntArray, arange, batches, cumsum, expand, floats, offsets_of, ranges
from ..messages import InputError, Monitor
from . import earth
from .neighbours import AnyPoint
from .polylines import Cuts, Polylines
from .sources import Coordinates, Crs

# Segments longer than this [m] are divided. Between knots this close, a line is straight in every CRS to within
# millimetres.
KNOT_SPACING = 250.0
MOST_KILOMETRES = 3_000_000  # the most that a track may hold
_KNOTS_AT_A_TIME = 500_000


@dataclass(frozen=True)
class Track:
    """The parts of a layer, laid end to end on one axis of ground metres. Its `len` is the number of parts."""

    crs: Crs
    offsets: IntArray  # shape (parts + 1,); part k has the knots from offsets[k] up to offsets[k + 1]
    xy: FloatArray  # shape (2, knots); the knots' coordinates in `crs`
    knot_places: FloatArray | None  # each knot's place on the lines; None if the knots are just the vertices
    stations: FloatArray  # shape (knots,); m from the start of the first part

    @classmethod
    def measure(cls, lines: Polylines, crs: Crs, label: str, monitor: Monitor) -> Track:
        """Check that the coordinates of a user's lines fit their CRS, and then measure the lines as `along` does.

        Raises:
            InputError: If the coordinates cannot be in `crs` or look like degrees, or if the lines are too long.
        """
        xy = lines.vertices[:, :2]
        earth.check_coordinates(crs, xy, label, monitor)
        if len(lines):
            sizes = np.maximum.reduceat(xy, lines.offsets[:-1]) - np.minimum.reduceat(xy, lines.offsets[:-1])
            if sizes.any():
                earth.refuse_degrees_as_metres(crs, xy, float(np.median(sizes.max(axis=1)[sizes.any(axis=1)])), label)
        return cls.along(lines, crs, label, monitor)

    @classmethod
    def along(cls, lines: Polylines, crs: Crs, label: str, monitor: Monitor) -> Track:
        """Measure lines on the ellipsoid, taking each segment as straight in the CRS that it is drawn in.

        Args:
            lines: The lines. The track has the same parts, in the same order.
            crs: The CRS of their vertices.
            label: The name of the layer in messages, such as `INPUT`.
            monitor: Is checked for a cancel.

        Raises:
            InputError: If the lines are longer than `MOST_KILOMETRES`, or a knot is nowhere on the Earth.
        """
        xy = lines.vertices[:, :2]
        xyz = earth.locate(crs, xy[:, 0], xy[:, 1], monitor)
        chords = _chords(xyz, lines.offsets)
        if chords.sum() > MOST_KILOMETRES * 1000:
            raise InputError(
                "{label} holds over {most:,} km of lines, which is more than one run can take. "
                "Check its CRS, or assess it region by region.",
                label=label,
                most=MOST_KILOMETRES,
            )
        places, offsets = None, lines.offsets
        if (chords > KNOT_SPACING).any():
            # Each vertex gives `counts` knots: itself, and those that divide the segment after it equally. Only the
            # added knots still have to be located.
            counts = np.maximum(np.ceil(np.nan_to_num(chords) / KNOT_SPACING), 1).astype(np.int64)
            vertex, nth = expand(counts)
            places, offsets = vertex + nth / counts[vertex], offsets_of(counts)[offsets]
            monitor.check()
            xy, xyz = lines.at(places, earth.world_width(crs))[:, :2], xyz[:, vertex]
            added = np.flatnonzero(nth)
            xyz[:, added] = earth.locate(crs, xy[added, 0], xy[added, 1], monitor)
            chords = _chords(xyz, offsets)
        if (lost := np.isnan(xyz[0])).any():
            raise earth.impossible_coordinates(crs, xy[lost][0, 0], xy[lost][0, 1], label)
        monitor.check()
        return cls(crs, offsets, xy.T, places, _stations(chords))._with_xyz(xyz)

    def _with_xyz(self, xyz: FloatArray) -> Track:
        """Fill the cache of the property `xyz` with positions that are already known, and return this track."""
        vars(self)["xyz"] = xyz
        return self

    @cached_property
    def xyz(self) -> FloatArray:
        """The position of each knot, shape (3, knots). It is kept until `release` is called."""
        return earth.locate(self.crs, *self.xy)

    def release(self) -> None:
        """Free the cached `xyz`, which is most of a track's memory, before a stage that has little use for it.

        The track stays usable: any position that is asked for later is worked out again.
        """
        vars(self).pop("xyz", None)

    def xyz_of(self, knots: Array | slice) -> FloatArray:
        """Return the positions of some knots. After `release`, only those are worked out, and they are not cached."""
        return self.xyz[:, knots] if "xyz" in vars(self) else earth.locate(self.crs, *self.xy[:, knots])

    def ends_of(self, parts: Array) -> FloatArray:
        """Return the positions of the starts of these parts, followed by those of their ends, shape (3, 2 × parts)."""
        return self.xyz_of(np.append(self.offsets[parts], self.offsets[parts + 1] - 1))

    def places(self, knots: Array) -> FloatArray:
        """Return the place of each of these knots on the drawn lines: see `Polylines.at`."""
        return floats(knots) if self.knot_places is None else self.knot_places[knots]

    def __len__(self) -> int:
        return len(self.offsets) - 1

    @cached_property
    def starts(self) -> FloatArray:
        """The station at which each part starts."""
        return self.stations[self.offsets[:-1]]

    @cached_property
    def ends(self) -> FloatArray:
        """The station at which each part ends."""
        return self.stations[self.offsets[1:] - 1]

    @cached_property
    def lengths(self) -> FloatArray:
        """The length of each part, in metres."""
        return self.ends - self.starts

    @cached_property
    def segments(self) -> IntArray:
        """The first knot of each segment that has a length. The segment from knot k ends at knot k + 1."""
        return np.flatnonzero(np.diff(self.stations) > 0)

    def take(self, parts: Array) -> Track:
        """Return a track of only these parts, in this order.

        Its stations start again from 0, but its places still refer to the original lines.
        """
        counts = np.diff(self.offsets)[parts]
        knots, offsets = ranges(self.offsets[parts], counts), offsets_of(counts)
        xyz = self.xyz_of(knots)
        stations = _stations(_chords(xyz, offsets))
        return Track(self.crs, offsets, self.xy[:, knots], self.places(knots), stations)._with_xyz(xyz)

    def split(self, parts: Array, metres: float) -> list[IntArray]:
        """Split these parts, in their order, into batches of about `metres` each.

        Each knot counts as a further 10 m, so that densely drawn lines make shorter batches.
        """
        weights = self.lengths[parts] + 10.0 * np.diff(self.offsets)[parts]
        return [parts[rows] for rows in batches(weights, metres)]

    def part_at(self, stations: Array) -> IntArray:
        """Return the part that each station lies in. Where two parts meet, it is the later one."""
        return np.searchsorted(self.starts, stations, "right") - 1

    def position(self, stations: Array) -> FloatArray:
        """Return the position of each station, shape (3, stations).

        A station must lie inside a part. One at a part's end is ambiguous, because it is also the next part's start.
        """
        knots: Array | slice = slice(None)
        if "xyz" not in vars(self):
            # The positions are not cached, so work out only those of the knots on either side of each station.
            after = np.clip(np.searchsorted(self.stations, stations, "right"), 1, len(self.stations) - 1)
            knots = np.union1d(after - 1, np.append(after, 0))
        known = self.stations[knots]
        return np.stack([np.interp(stations, known, axis) for axis in self.xyz_of(knots)])

    def parts_near(self, xyz: FloatArray, radius: float, monitor: Monitor) -> IntArray:
        """Return the parts that have a knot within `radius` metres of any of these positions, shape (3, n)."""
        is_near, points = np.zeros(len(self), dtype=bool), AnyPoint(xyz, radius)
        for start in range(0, len(self.stations), _KNOTS_AT_A_TIME):
            knots = np.flatnonzero(points.near(self.xyz_of(slice(start, start + _KNOTS_AT_A_TIME)), monitor.check))
            is_near[np.searchsorted(self.offsets, start + knots, "right") - 1] = True
        return np.flatnonzero(is_near)

    def knots_in(self, crs: Crs) -> Coordinates:
        """Return the x and y of the knots in another CRS."""
        return self.crs.transform(self.xy[0], self.xy[1], crs)

    def place(self, parts: Array, metres: Array) -> FloatArray:
        """Return the place on the drawn lines that lies `metres` from the start of each of `parts`.

        A distance within a micrometre of a knot or of the part's end gives exactly that place. So a cut there keeps the
        drawn vertex, and gains no second one beside it.
        """
        first, last = self.offsets[parts], self.offsets[parts + 1] - 1
        stations = self.starts[parts] + metres
        knot = np.clip(np.searchsorted(self.stations, stations, "right") - 1, first, last - 1)
        past, span = stations - self.stations[knot], self.stations[knot + 1] - self.stations[knot]
        share = np.where(past < 1e-6, 0.0, np.where(past > span - 1e-6, 1.0, past / np.maximum(span, 1e-6)))
        places = self.places(knot) * (1 - share) + self.places(knot + 1) * share
        at_end = metres >= self.lengths[parts] - 1e-6
        return np.where(metres <= 0, self.places(first), np.where(at_end, self.places(last), places))

    def station_of(self, places: Array) -> FloatArray:
        """Return the station of each place on the drawn lines."""
        return floats(np.interp(places, self.places(arange(len(self.stations))), self.stations))

    def cut(self, lines: Polylines, parts: Array, start: Array, end: Array) -> Cuts:
        """Cut stretches from the lines that this track measures, one for each item of `parts`.

        `start` and `end` are in metres from the start of that part. A part of -1 gives a row with no geometry.
        """
        places = np.full((2, len(parts)), np.nan)
        real = parts >= 0
        places[:, real] = self.place(parts[real], start[real]), self.place(parts[real], end[real])
        return Cuts(lines, places[0], places[1], earth.world_width(self.crs))


def _chords(xyz: FloatArray, offsets: IntArray) -> FloatArray:
    """Return the straight distance [m] from each position to the next, or 0 from the last one of a part."""
    chords = np.zeros(xyz.shape[1])
    for axis in xyz:
        chords[:-1] += np.diff(axis) ** 2
    chords[offsets[1:] - 1] = 0
    return np.sqrt(chords, out=chords)


def _stations(chords: FloatArray) -> FloatArray:
    """Return the station of each knot, which is the sum of the chords before it."""
    stations = np.zeros(len(chords))
    cumsum(chords[:-1], out=stations[1:])
    return stations
