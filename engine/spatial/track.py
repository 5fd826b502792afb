"""Lines measured on the ellipsoid, so that a distance along them names a place."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Array, FloatArray, IntArray, batches, expand, floats, offsets_of, ranges
from ..messages import InputError, Monitor
from . import earth
from .neighbours import PointIndex
from .polylines import Cuts, Polylines
from .sources import Coordinates, Crs

# Between knots this close, a line is straight in every CRS to within millimetres.
KNOT_SPACING = 250.0
MOST_KILOMETRES = 3_000_000
_KNOTS_AT_A_TIME = 500_000


@dataclass(frozen=True)
class Track:
    """The parts of a layer, laid end to end on one axis of ground metres.

    Knots are the vertices, and points added between them. Positions on the axis are called stations.
    """

    crs: Crs
    offsets: IntArray  # of each part's knots
    xy: FloatArray  # one column for each knot, in `crs`
    knot_places: FloatArray | None  # see `places`; None where the knots are just the vertices
    stations: FloatArray

    @classmethod
    def measure(cls, lines: Polylines, crs: Crs, label: str, monitor: Monitor) -> Track:
        """A user's lines, whose coordinates are checked first."""
        xy = lines.vertices[:, :2]
        earth.check_coordinates(crs, xy, label, monitor)
        if len(lines):
            sizes = np.maximum.reduceat(xy, lines.offsets[:-1]) - np.minimum.reduceat(xy, lines.offsets[:-1])
            if sizes.any():
                earth.refuse_degrees_as_metres(crs, xy, float(np.median(sizes.max(axis=1)[sizes.any(axis=1)])), label)
        return cls.along(lines, crs, label, monitor)

    @classmethod
    def along(cls, lines: Polylines, crs: Crs, label: str, monitor: Monitor) -> Track:
        """Follow each segment as it is drawn in its own CRS."""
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
            counts = np.maximum(np.ceil(np.nan_to_num(chords) / KNOT_SPACING), 1).astype(np.int64)
            vertex, step = expand(counts)
            places, offsets = vertex + step / counts[vertex], offsets_of(counts)[offsets]
            monitor.check()
            xy, xyz = lines.at(places, earth.world_width(crs))[:, :2], xyz[:, vertex]
            added = np.flatnonzero(step)
            xyz[:, added] = earth.locate(crs, xy[added, 0], xy[added, 1], monitor)
            chords = _chords(xyz, offsets)
        if (lost := np.isnan(xyz[0])).any():
            raise earth.impossible_coordinates(crs, xy[lost][0, 0], xy[lost][0, 1], label)
        monitor.check()
        return cls(crs, offsets, xy.T, places, _stations(chords))._at(xyz)

    def _at(self, xyz: FloatArray) -> Track:
        vars(self)["xyz"] = xyz
        return self

    @cached_property
    def xyz(self) -> FloatArray:
        """Where on the Earth each knot lies."""
        return earth.locate(self.crs, *self.xy)

    def release(self) -> None:
        """Let go of `xyz`, which is most of a track's memory. Whatever is asked for later is worked out again."""
        vars(self).pop("xyz", None)

    def xyz_of(self, knots: Array | slice) -> FloatArray:
        """Where some of the knots lie."""
        return self.xyz[:, knots] if "xyz" in vars(self) else earth.locate(self.crs, *self.xy[:, knots])

    def ends_of(self, parts: Array) -> FloatArray:
        """Where each of these parts starts, then where each ends."""
        return self.xyz_of(np.append(self.offsets[parts], self.offsets[parts + 1] - 1))

    def places(self, knots: Array) -> FloatArray:
        """The place of each of these knots on the lines: see `Polylines.at`."""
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
        """Each part's length."""
        return self.ends - self.starts

    @cached_property
    def segments(self) -> IntArray:
        """The knots from which a segment of some length starts."""
        return np.flatnonzero(np.diff(self.stations) > 0)

    def take(self, parts: Array) -> Track:
        """Some of the parts, on an axis of their own."""
        counts = np.diff(self.offsets)[parts]
        knots, offsets = ranges(self.offsets[parts], counts), offsets_of(counts)
        xyz = self.xyz_of(knots)
        stations = _stations(_chords(xyz, offsets))
        return Track(self.crs, offsets, self.xy[:, knots], self.places(knots), stations)._at(xyz)

    def split(self, parts: Array, metres: float) -> list[IntArray]:
        """These parts in groups of about this length."""
        weights = self.lengths[parts] + 10.0 * np.diff(self.offsets)[parts]
        return [parts[rows] for rows in batches(weights, metres)]

    def part_at(self, stations: Array) -> IntArray:
        """The part that each station lies in; where two meet, the later one."""
        return np.searchsorted(self.starts, stations, "right") - 1

    def position(self, stations: Array) -> FloatArray:
        """Where on the Earth each station lies. It must be inside a part, not at an end."""
        knots: Array | slice = slice(None)
        if "xyz" not in vars(self):
            after = np.clip(np.searchsorted(self.stations, stations, "right"), 1, len(self.stations) - 1)
            knots = np.union1d(after - 1, np.append(after, 0))
        known = self.stations[knots]
        return np.stack([np.interp(stations, known, axis) for axis in self.xyz_of(knots)])

    def parts_near(self, points: PointIndex, monitor: Monitor) -> IntArray:
        """The parts that have a knot within the reach of these points."""
        is_near = np.zeros(len(self), dtype=bool)
        for start in range(0, len(self.stations), _KNOTS_AT_A_TIME):
            knots = start + points.pairs(self.xyz_of(slice(start, start + _KNOTS_AT_A_TIME)), monitor.check)[0]
            is_near[np.searchsorted(self.offsets, knots, "right") - 1] = True
        return np.flatnonzero(is_near)

    def knots_in(self, crs: Crs) -> Coordinates:
        """The knots in another CRS."""
        return self.crs.transform(self.xy[0], self.xy[1], crs)

    def place(self, parts: Array, metres: Array) -> FloatArray:
        """The place on the lines that lies so far along each part. A part's ends are met exactly."""
        first, last = self.offsets[parts], self.offsets[parts + 1] - 1
        stations = self.starts[parts] + metres
        knot = np.clip(np.searchsorted(self.stations, stations, "right") - 1, first, last - 1)
        past, span = stations - self.stations[knot], self.stations[knot + 1] - self.stations[knot]
        share = np.where(past < 1e-6, 0.0, np.where(past > span - 1e-6, 1.0, past / np.maximum(span, 1e-6)))
        places = self.places(knot) * (1 - share) + self.places(knot + 1) * share
        at_end = metres >= self.lengths[parts] - 1e-6
        return np.where(metres <= 0, self.places(first), np.where(at_end, self.places(last), places))

    def station_of(self, places: Array) -> FloatArray:
        """The station at each place on the lines."""
        return floats(np.interp(places, self.places(np.arange(len(self.stations))), self.stations))

    def cut(self, lines: Polylines, parts: Array, start: Array, end: Array) -> Cuts:
        """The stretches between two distances along each part; none where the part is -1."""
        places = np.full((2, len(parts)), np.nan)
        real = parts >= 0
        places[:, real] = self.place(parts[real], start[real]), self.place(parts[real], end[real])
        return Cuts(lines, places[0], places[1], earth.world_width(self.crs))


def _chords(xyz: FloatArray, offsets: IntArray) -> FloatArray:
    """The distance from each point to the next of its part."""
    chords = np.zeros(xyz.shape[1])
    for axis in xyz:
        chords[:-1] += np.diff(axis) ** 2
    chords[offsets[1:] - 1] = 0
    return np.sqrt(chords, out=chords)


def _stations(chords: FloatArray) -> FloatArray:
    stations = np.zeros(len(chords))
    np.cumsum(chords[:-1], out=stations[1:])
    return stations
