"""A layer's lines as flat arrays of vertices, and stretches cut from them.

Everything here is in the layer's own coordinates; `track` adds the metres. A *place* on the lines is a vertex's index
plus the share of the way to the next vertex, so 7.25 lies a quarter of the way from vertex 7 to vertex 8. A *stretch*
runs between two places on one part. It takes only those two numbers to hold, and its vertices are made when they are
needed, as for writing.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, FloatArray, IntArray, batches, expand, fill, floats, offsets_of, ranges
from ..messages import Monitor
from . import wkb
from .earth import wrap
from .wkb import Wkb

# Parts that have the same dimensions: the feature of each, its number of vertices, all of their vertices, and which of
# x, y, z and m (0 to 3) the columns of those hold.
_Group = tuple[IntArray, IntArray, FloatArray, list[int]]


@dataclass(frozen=True)
class Polylines:
    """The parts of a layer's lines, with the vertices of one after another in a single array."""

    vertices: FloatArray  # one row for each vertex: x, y, then z and m where present
    offsets: IntArray  # shape (parts + 1,); part k has the vertices from offsets[k] up to offsets[k + 1]
    feature: IntArray  # shape (parts,); the row of the feature that each part belongs to
    has_z: bool = False
    has_m: bool = False

    @classmethod
    def parse(cls, geometry: Wkb, monitor: Monitor) -> Polylines:
        """Read the line strings in a layer's geometries, in the order of their features.

        Points, polygons and parts with fewer than two vertices are passed over. So is the whole of a feature that has
        an x or y that is not finite. If only some parts have z or m, the others get 0 for it.

        Raises:
            InputError: If a geometry is damaged.
        """
        chunks = [slice(0, 0), *batches(geometry.sizes, 8e6)]  # about 8 MB each; the empty one serves an empty layer
        found: list[_Group] = []
        for rows in chunks:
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
        with np.errstate(all="ignore"):
            broken = np.flatnonzero(~np.isfinite(vertices[:, 0] + vertices[:, 1]))
        usable = (counts >= 2) & ~np.isin(feature, feature[np.searchsorted(lines.offsets, broken, "right") - 1])
        if usable.all() and (np.diff(feature) >= 0).all():
            return lines
        return lines.take(np.flatnonzero(usable)[np.argsort(feature[usable], kind="stable")])

    def __len__(self) -> int:
        return len(self.feature)

    def take(self, parts: Array) -> Polylines:
        """Return the parts with these indices, in that order."""
        counts = np.diff(self.offsets)[parts]
        vertices = self.vertices[ranges(self.offsets[parts], counts)]
        return Polylines(vertices, offsets_of(counts), self.feature[parts], self.has_z, self.has_m)

    def code(self, kind: int) -> int:
        """Return the WKB type code for a geometry of this kind, such as `wkb.LINE`, with these lines' z and m."""
        return wkb.type_code(kind, self.has_z, self.has_m)

    def at(self, places: FloatArray, world_width: float = 0.0) -> FloatArray:
        """Return the coordinates at each place, with the same columns as `vertices`.

        A place is a vertex's index, plus the share of the way to the next. `world_width` is that of
        `earth.world_width`. If it is given, a segment whose x jumps by over half of it takes the short way, over the
        seam of the world.
        """
        index = places.astype(np.int64)
        share = places - index
        points = self.vertices[index]
        between = np.flatnonzero(share > 0)
        move = self.vertices[index[between] + 1] - points[between]
        jumps = np.abs(move[:, 0]) > world_width / 2 if world_width else np.zeros(len(move), dtype=bool)
        if jumps.any():
            move[jumps, 0] = wrap(move[jumps, 0], -world_width / 2, world_width)
        points[between] += move * share[between, None]
        if jumps.any():
            # Bring x back into the range that the layer uses, which in degrees is 0 to 360 or -180 to 180.
            west = np.where(self.vertices[:, 0].max() > world_width * 0.5001, 0.0, -world_width / 2)
            points[between[jumps], 0] = wrap(points[between[jumps], 0], float(west), world_width)
        return points


def _parse(geometry: Wkb) -> list[_Group]:
    """Read the line strings in some geometries, as groups of parts that have the same dimensions.

    Plain line strings and multi-line strings are read in bulk. Anything else, such as a collection, a big-endian
    geometry or one with an SRID, is read one at a time.
    """
    types = geometry.types()
    pending = geometry.sizes > 0
    found: list[_Group] = [(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros((0, 2)), [0, 1])]
    for code in filter(wkb.is_plain, wkb.distinct_codes(types)):
        kind, has_z, has_m = wkb.decode_type(code)
        if kind in (wkb.LINE, wkb.MULTILINE):
            rows: IntArray = np.flatnonzero(types == code)
            regular, parts, heads = wkb.line_starts(geometry, code, geometry.offsets[rows], geometry.offsets[rows + 1])
            pending[rows] = ~regular
            axes = [0, 1] + [2] * has_z + [3] * has_m
            size = 8 * len(axes)
            # A line string has 1 byte for the byte order, 4 for its type and 4 for its count, and then its vertices.
            counts = geometry.words_at(heads + 5)
            owner, place = expand(counts)
            vertices = geometry.gather((heads + 9)[owner] + place * size, size)
            found.append((np.repeat(rows[regular], parts), counts, vertices.view("<f8"), axes))
    others = np.flatnonzero(pending)
    for row, blob in zip(others, geometry.blobs(others)):
        for member, sequences in wkb.members(blob):
            if member == wkb.LINE:
                axes = [0, 1] + [axis for axis in (2, 3) if not np.isnan(sequences[0][:, axis]).all()]
                counts = np.array([len(sequences[0])], np.int64)
                found.append((np.array([row], np.int64), counts, sequences[0][:, axes], axes))
    return found


@dataclass(frozen=True)
class Cuts:
    """Stretches of lines, one row for each, such as the geometry of sections. A row may have no geometry."""

    lines: Polylines
    start: FloatArray  # the place on `lines` where each stretch starts (see `Polylines.at`); NaN for no geometry
    end: FloatArray  # the place where it ends, on the same part
    world_width: float = 0.0  # see `earth.world_width`

    def __len__(self) -> int:
        return len(self.start)

    def take(self, rows: Array | slice) -> Cuts:
        """Return the stretches in these rows."""
        return Cuts(self.lines, self.start[rows], self.end[rows], self.world_width)

    @property
    def counts(self) -> IntArray:
        """The number of vertices in each stretch, with its two ends; 0 for a row that has no geometry."""
        return fill(np.maximum(np.ceil(self.end) - np.floor(self.start) + 1, 2), 0).astype(np.int64)

    @property
    def sizes(self) -> IntArray:
        """The number of bytes that the coordinates of each stretch take."""
        return self.counts * 8 * self.lines.vertices.shape[1]

    def vertices(self) -> tuple[FloatArray, IntArray]:
        """Return the vertices of one stretch after another, and how many each stretch has."""
        counts = self.counts
        start, end, sizes = self.start[counts > 0], self.end[counts > 0], counts[counts > 0]
        # Copy the drawn vertices that enclose each stretch, and then move the first and the last to its ends.
        vertices = self.lines.vertices.take(ranges(start.astype(np.int64), sizes), axis=0, mode="clip")
        offsets = offsets_of(sizes)
        vertices[offsets[:-1]] = self.lines.at(start, self.world_width)
        vertices[offsets[1:] - 1] = self.lines.at(end, self.world_width)
        return vertices, counts

    def thinned(self, most: int) -> tuple[FloatArray, IntArray]:
        """Return vertices as `vertices` does, but only every so many, for drawing a map.

        Each stretch keeps its two ends. Between those, all stretches together keep up to about `most` vertices.
        """
        counts = self.counts
        stride = int(counts.sum()) // most + 1
        kept = np.where(counts > 0, (counts - 2) // stride + 2, 0)
        row, nth = expand(kept)
        places = floats(np.clip(np.floor(self.start)[row] + nth * stride, self.start[row], self.end[row]))
        return self.lines.at(places, self.world_width), kept

    def wkb(self, rows: slice) -> Wkb:
        """Encode a slice of the rows as WKB line strings."""
        return wkb.encode_lines(*self.take(rows).vertices(), self.lines.code(wkb.LINE))

    def gathered(self, counts: Array) -> Gathered:
        """Group consecutive stretches into multi-line strings, of which the k-th has `counts[k]` parts."""
        return Gathered(self, offsets_of(counts))


@dataclass(frozen=True)
class Gathered:
    """Consecutive stretches grouped into multi-line strings, one row for each group."""

    parts: Cuts
    offsets: IntArray  # shape (rows + 1,); row k has the stretches from offsets[k] up to offsets[k + 1]

    @property
    def sizes(self) -> IntArray:
        """The number of bytes that the coordinates of each row take."""
        return np.diff(offsets_of(self.parts.sizes)[self.offsets])

    def wkb(self, rows: slice) -> Wkb:
        """Encode a slice of the rows as WKB multi-line strings."""
        start, stop, _ = rows.indices(len(self.offsets) - 1)
        offsets = self.offsets[start : stop + 1]
        parts = self.parts.wkb(slice(offsets[0], offsets[-1]))
        return wkb.encode_multi(parts, np.diff(offsets), self.parts.lines.code(wkb.MULTILINE))
