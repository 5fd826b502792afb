"""Read and write well-known binary (WKB) for many geometries at once.

Geometry passes between the adapters and the engine as a `Wkb`: one array of bytes for a whole batch of features.
Shapely is not used for lines: before 2.1 it drops M values, and it costs an object for each feature.

A geometry starts with 1 byte for its byte order and 4 for its type code. All but a point then have 4 bytes that count
their vertices, rings or members. ISO codes add 1000 to the type for Z and 2000 for M. The extended codes of PostGIS set
high bits instead: 0x80000000 for Z, 0x40000000 for M, and 0x20000000 if an SRID follows the code.
"""

from __future__ import annotations

import struct
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Array, FloatArray, IntArray, arange, objects, offsets_of

POINT, LINE, POLYGON, MULTIPOINT, MULTILINE, MULTIPOLYGON, COLLECTION = range(1, 8)
CURVES = range(8, 13)  # the types from CircularString to MultiSurface
DEEPEST = 100  # the most levels of nesting in a geometry; GEOS uses the stack for each, and crashes when that runs out
_HEADER = np.dtype([("order", "u1"), ("type", "<u4"), ("count", "<u4")])


@dataclass(frozen=True)
class Wkb:
    """Geometries laid end to end in one array of bytes, one row for each. A missing geometry has no bytes."""

    data: Array  # bytes, as uint8; it may hold more than these rows
    offsets: IntArray  # shape (rows + 1,); row k has the bytes from offsets[k] up to offsets[k + 1]

    @classmethod
    def of(cls, blobs: Sequence[Any]) -> Wkb:
        """Build the array from byte strings, with None for a missing geometry."""
        present = [b"" if blob is None else blob for blob in blobs]
        sizes = np.fromiter(map(len, present), np.int64, len(present))
        return cls(np.frombuffer(b"".join(present), np.uint8), offsets_of(sizes))

    @classmethod
    def join(cls, parts: Sequence[Wkb]) -> Wkb:
        """Join several batches of geometries into one."""
        data = np.concatenate([part.data[part.offsets[0] : part.offsets[-1]] for part in parts])
        return cls(data, offsets_of(np.concatenate([part.sizes for part in parts])))

    def __len__(self) -> int:
        return len(self.offsets) - 1

    @property
    def sizes(self) -> IntArray:
        """The number of bytes in each geometry."""
        return np.diff(self.offsets)

    def wkb(self, rows: slice) -> Wkb:
        """Return a slice of the rows, without copying their bytes.

        `Cuts` and `Gathered` have this method and `sizes` too, so a writer can take any of the three.
        """
        start, stop, _ = rows.indices(len(self))
        return Wkb(self.data, self.offsets[start : stop + 1])

    def blobs(self, rows: Array | slice = slice(None)) -> Array:
        """Return these rows as an object array of byte strings, with None for a missing geometry."""
        view = self.data.data
        bounds = zip(self.offsets[:-1][rows].tolist(), self.offsets[1:][rows].tolist())
        return objects([bytes(view[start:stop]) or None for start, stop in bounds])

    def gather(self, starts: Array, size: int) -> Array:
        """Return the `size` bytes that follow each of these offsets into `data`, shape (starts, size)."""
        if not len(starts):
            return np.zeros((0, size), np.uint8)
        return np.lib.stride_tricks.sliding_window_view(self.data, size)[starts]

    def word(self, rows: Array, at: int) -> IntArray:
        """Return the little-endian 32-bit integer that lies `at` bytes into the geometry of each of these rows."""
        return self.gather(self.offsets[rows] + at, 4).view("<u4")[:, 0].astype(np.int64)

    def types(self) -> IntArray:
        """Return each geometry's type code: 0 if the geometry is missing, and -1 if it is big-endian."""
        present = np.flatnonzero(self.sizes >= 9)
        codes = np.zeros(len(self), dtype=np.int64)
        codes[present] = np.where(self.data[self.offsets[present]] == 1, self.word(present, 1), -1)
        return codes

    def without_empties(self) -> Wkb:
        """Return the same rows, with a missing geometry in place of each that has only its header."""
        empty = self.sizes == _HEADER.itemsize
        return Wkb.of(np.where(empty, objects([None]), self.blobs()).tolist()) if empty.any() else self

    def curved_rows(self) -> IntArray:
        """Return the indices of the geometries that are of a curved type."""
        return np.flatnonzero(np.isin((self.types() & 0x0FFFFFFF) % 1000, CURVES))


def decode_type(code: int) -> tuple[int, bool, bool]:
    """Split an ISO or extended type code into the plain type, whether it has Z, and whether it has M."""
    thousands, kind = divmod(code & 0x0FFFFFFF, 1000)
    return kind, thousands in (1, 3) or bool(code & 0x80000000), thousands in (2, 3) or bool(code & 0x40000000)


def type_code(kind: int, has_z: bool, has_m: bool) -> int:
    """Return the ISO type code for a plain type with these dimensions."""
    return kind + 1000 * has_z + 2000 * has_m


def members(blob: bytes) -> Iterator[tuple[int, list[FloatArray]]]:
    """Yield each point, line string and polygon in one geometry, however deeply it is nested.

    Each comes as its plain type and a list of coordinate sequences: one for each ring of a polygon, and otherwise just
    one. A sequence has the columns x, y, z and m, with NaN for those that are absent.

    Nothing is checked, so an unclosed ring gets through. Reading stops at a type beyond `COLLECTION`, such as a curve.
    """
    at, pending = 0, 1  # the next byte to read, and how many geometries are still to come
    while pending and at + 9 <= len(blob):
        pending -= 1
        order = "<" if blob[at] else ">"
        (code,) = struct.unpack_from(order + "I", blob, at + 1)
        kind, has_z, has_m = decode_type(code)
        at += 9 if code & 0x20000000 else 5
        count = 1
        if kind not in (POINT, LINE):
            (count,) = struct.unpack_from(order + "I", blob, at)
            at += 4
        if kind > COLLECTION:
            return
        if kind > POLYGON:
            pending += count
            continue
        axes = [0, 1] + [2] * has_z + [3] * has_m
        sequences = []
        for _ in range(count):
            size = 1
            if kind != POINT:
                (size,) = struct.unpack_from(order + "I", blob, at)
                at += 4
            sequence = np.full((size, 4), np.nan)
            sequence[:, axes] = np.frombuffer(blob, order + "f8", size * len(axes), at).reshape(size, len(axes))
            at += 8 * size * len(axes)
            sequences.append(sequence)
        yield kind, sequences


def _headers(code: int, counts: Array) -> Array:
    """Return a little-endian header of this type for each count, as bytes of shape (counts, 9)."""
    headers = np.empty(len(counts), _HEADER)
    headers["order"], headers["type"], headers["count"] = 1, code, counts
    return headers.view(np.uint8).reshape(-1, 9)


def _with_headers(headers: Array, body: Array, sizes: Array) -> Wkb:
    """Cut `body` into rows of `sizes` bytes, and put each row's header before it. An empty row stays empty."""
    present = sizes > 0
    width = headers.shape[1]
    offsets = offsets_of(sizes + width * present)
    in_headers = offsets[:-1][present, None] + arange(width)
    data, is_body = np.empty(offsets[-1], np.uint8), np.ones(offsets[-1], dtype=bool)
    data[in_headers], is_body[in_headers] = headers[present], False
    data[is_body] = body
    return Wkb(data, offsets)


def prefixed(geometry: Wkb, headers: Array) -> Wkb:
    """Put each geometry's row of `headers`, which are bytes, before it. A missing geometry stays missing."""
    return _with_headers(headers, geometry.data[geometry.offsets[0] : geometry.offsets[-1]], geometry.sizes)


def encode_lines(coordinates: FloatArray, counts: Array, code: int) -> Wkb:
    """Encode consecutive rows of `coordinates` as line strings of `counts` vertices each, with this type code.

    A count of 0 gives a missing geometry.
    """
    body = np.ascontiguousarray(coordinates, "<f8").view(np.uint8).ravel()
    return _with_headers(_headers(code, counts), body, counts * 8 * coordinates.shape[1])


def encode_multi(parts: Wkb, counts: Array, code: int) -> Wkb:
    """Encode consecutive geometries as collections of `counts` members each, with this type code."""
    return prefixed(Wkb(parts.data, parts.offsets[offsets_of(counts)]), _headers(code, counts))


def encode_points(xy: FloatArray) -> Wkb:
    """Encode `xy`, shape (n, 2), as points. A row with a NaN gives a missing geometry."""
    points = np.empty(len(xy), [("order", "u1"), ("type", "<u4"), ("xy", "<f8", 2)])
    points["order"], points["type"], points["xy"] = 1, POINT, xy
    known = ~np.isnan(xy).any(axis=1)
    return Wkb(points[known].view(np.uint8), offsets_of(np.where(known, points.itemsize, 0)))
