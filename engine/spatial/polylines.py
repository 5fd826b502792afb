"""A layer's lines as flat arrays, and stretches cut from them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, FloatArray, IntArray, batches, expand, fill, floats, offsets_of, ranges
from ..messages import Monitor
from . import wkb
from .earth import wrap
from .wkb import Wkb

_Group = tuple[IntArray, IntArray, FloatArray, list[int]]


@dataclass(frozen=True)
class Polylines:
    """Line parts. Columns of `vertices` are x, y, then z and m where present."""

    vertices: FloatArray
    offsets: IntArray  # of each part's vertices
    feature: IntArray  # of each part
    has_z: bool = False
    has_m: bool = False

    @classmethod
    def parse(cls, geometry: Wkb, monitor: Monitor) -> Polylines:
        """Every line of two or more finite vertices, in feature order. Points and polygons are passed over."""
        runs = [slice(0, 0), *batches(geometry.sizes, 8e6)]
        found: list[_Group] = []
        for rows in runs:
            found += [(rows.start + each[0], *each[1:]) for each in _parse(geometry.wkb(rows))]
            monitor.check()
        has_z, has_m = (any(axis in axes for _, _, _, axes in found) for axis in (2, 3))
        wanted = [0, 1] + [2] * has_z + [3] * has_m
        feature, counts = (np.concatenate([each[index] for each in found]) for index in (0, 1))
        vertices = np.zeros((counts.sum(), len(wanted)))
        at = 0
        for _, _, values, axes in found:
            vertices[at : at + len(values), [wanted.index(axis) for axis in axes]] = values
            at += len(values)
        lines = cls(vertices, offsets_of(counts), feature, has_z, has_m)
        broken = np.flatnonzero(~np.isfinite(vertices[:, 0] + vertices[:, 1]))
        usable = (counts >= 2) & ~np.isin(feature, feature[np.searchsorted(lines.offsets, broken, "right") - 1])
        if usable.all() and (np.diff(feature) >= 0).all():
            return lines
        return lines.take(np.flatnonzero(usable)[np.argsort(feature[usable], kind="stable")])

    def __len__(self) -> int:
        return len(self.feature)

    def take(self, parts: Array) -> Polylines:
        """Some of the parts."""
        counts = np.diff(self.offsets)[parts]
        vertices = self.vertices[ranges(self.offsets[parts], counts)]
        return Polylines(vertices, offsets_of(counts), self.feature[parts], self.has_z, self.has_m)

    def code(self, kind: int) -> int:
        """The WKB type of such a geometry with these lines' dimensions."""
        return wkb.type_code(kind, self.has_z, self.has_m)

    def at(self, places: FloatArray, world_width: float = 0.0) -> FloatArray:
        """The vertex at each place: a vertex's index, plus the share of the way to the next."""
        index = places.astype(np.int64)
        share = places - index
        points = self.vertices[index]
        between = np.flatnonzero(share > 0)
        step = self.vertices[index[between] + 1] - points[between]
        jumps = np.abs(step[:, 0]) > world_width / 2 if world_width else np.zeros(len(step), dtype=bool)
        if jumps.any():
            step[jumps, 0] = wrap(step[jumps, 0], -world_width / 2, world_width)
        points[between] += step * share[between, None]
        if jumps.any():
            west = np.where(self.vertices[:, 0].max() > world_width * 0.5001, 0.0, -world_width / 2)
            points[between[jumps], 0] = wrap(points[between[jumps], 0], float(west), world_width)
        return points


def _parse(geometry: Wkb) -> list[_Group]:
    """Groups of parts: their rows, vertex counts, vertices, and which of x, y, z, m those hold."""
    types = geometry.types()
    found: list[_Group] = [(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros((0, 2)), [0, 1])]
    for code in np.unique(types[types != 0]).tolist():
        rows: IntArray = np.flatnonzero(types == code)
        kind, has_z, has_m = wkb.decode_type(code)
        if kind in (wkb.LINE, wkb.MULTILINE) and not code & 0x20000000:
            axes = [0, 1] + [2] * has_z + [3] * has_m
            size = 8 * len(axes)
            if kind == wkb.MULTILINE:
                rows, heads = _part_headers(geometry, rows, size)
            else:
                heads = geometry.offsets[rows]
            counts = geometry.gather(heads + 5, 4).view("<u4")[:, 0].astype(np.int64)
            owner, place = expand(counts)
            found.append((rows, counts, geometry.gather((heads + 9)[owner] + place * size, size).view("<f8"), axes))
            continue
        for row, blob in zip(rows, geometry.blobs(rows)):
            for member, runs in wkb.members(blob):
                if member == wkb.LINE:
                    axes = [0, 1] + [axis for axis in (2, 3) if not np.isnan(runs[0][:, axis]).all()]
                    found.append((np.array([row]), np.array([len(runs[0])]), runs[0][:, axes], axes))
    return found


def _part_headers(geometry: Wkb, rows: IntArray, vertex_size: int) -> tuple[IntArray, IntArray]:
    """The row of each part of these multi-line strings, and where it starts."""
    parts = geometry.word(rows, 5)
    heads, first, view = np.repeat(geometry.offsets[rows] + 9, parts), offsets_of(parts), geometry.data.data
    for start, stop in zip(first[:-1][parts > 1].tolist(), first[1:][parts > 1].tolist()):
        at = int(heads[start])
        for part in range(start + 1, stop):
            heads[part] = at = at + 9 + vertex_size * int.from_bytes(view[at + 5 : at + 9], "little")
    return np.repeat(rows, parts), heads


@dataclass(frozen=True)
class Cuts:
    """Stretches of lines between two places each (see `Polylines.at`). A NaN place is a missing geometry."""

    lines: Polylines
    start: FloatArray
    end: FloatArray
    world_width: float = 0.0

    def __len__(self) -> int:
        return len(self.start)

    def take(self, rows: Array | slice) -> Cuts:
        """Some of the stretches."""
        return Cuts(self.lines, self.start[rows], self.end[rows], self.world_width)

    @property
    def counts(self) -> IntArray:
        """How many vertices each has."""
        return fill(np.maximum(np.ceil(self.end) - np.floor(self.start) + 1, 2), 0).astype(np.int64)

    @property
    def sizes(self) -> IntArray:
        """Bytes of coordinates in each."""
        return self.counts * 8 * self.lines.vertices.shape[1]

    def vertices(self) -> tuple[FloatArray, IntArray]:
        """The vertices of all the stretches, and how many each has."""
        counts = self.counts
        start, end, sizes = self.start[counts > 0], self.end[counts > 0], counts[counts > 0]
        vertices = self.lines.vertices.take(ranges(start.astype(np.int64), sizes), axis=0, mode="clip")
        offsets = offsets_of(sizes)
        vertices[offsets[:-1]] = self.lines.at(start, self.world_width)
        vertices[offsets[1:] - 1] = self.lines.at(end, self.world_width)
        return vertices, counts

    def thinned(self, most: int) -> tuple[FloatArray, IntArray]:
        """Like `vertices`, but only each stretch's ends and about `most` vertices in all between them."""
        counts = self.counts
        stride = int(counts.sum()) // most + 1
        kept = np.where(counts > 0, (counts - 2) // stride + 2, 0)
        row, step = expand(kept)
        places = floats(np.clip(np.floor(self.start)[row] + step * stride, self.start[row], self.end[row]))
        return self.lines.at(places, self.world_width), kept

    def wkb(self, rows: slice) -> Wkb:
        """A run of rows as line strings."""
        return wkb.encode_lines(*self.take(rows).vertices(), self.lines.code(wkb.LINE))

    def gathered(self, counts: Array) -> Gathered:
        """As multi-line strings of `counts` parts."""
        return Gathered(self, offsets_of(counts))


@dataclass(frozen=True)
class Gathered:
    """Consecutive stretches as multi-line strings."""

    parts: Cuts
    offsets: IntArray  # of each row's parts

    @property
    def sizes(self) -> IntArray:
        """Bytes of coordinates in each."""
        return np.diff(offsets_of(self.parts.sizes)[self.offsets])

    def wkb(self, rows: slice) -> Wkb:
        """A run of rows."""
        start, stop, _ = rows.indices(len(self.offsets) - 1)
        offsets = self.offsets[start : stop + 1]
        parts = self.parts.wkb(slice(offsets[0], offsets[-1]))
        return wkb.encode_multi(parts, np.diff(offsets), self.parts.lines.code(wkb.MULTILINE))
