"""Well-known binary in bulk.

Shapely is not used for lines: before 2.1 it drops M values, and it costs an object for each feature.
"""

from __future__ import annotations

import struct
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Array, FloatArray, IntArray, objects, offsets_of

POINT, LINE, POLYGON, MULTIPOINT, MULTILINE, MULTIPOLYGON, COLLECTION = range(1, 8)
CURVES = range(8, 13)
_HEADER = np.dtype([("order", "u1"), ("type", "<u4"), ("count", "<u4")])


@dataclass(frozen=True)
class Wkb:
    """Geometries laid end to end. A missing one has no bytes."""

    data: Array
    offsets: IntArray

    @classmethod
    def of(cls, blobs: Sequence[Any]) -> Wkb:
        """From byte strings, with None for a missing geometry."""
        present = [b"" if blob is None else blob for blob in blobs]
        sizes = np.fromiter(map(len, present), np.int64, len(present))
        return cls(np.frombuffer(b"".join(present), np.uint8), offsets_of(sizes))

    @classmethod
    def join(cls, parts: Sequence[Wkb]) -> Wkb:
        """Several runs of geometries as one."""
        data = np.concatenate([part.data[part.offsets[0] : part.offsets[-1]] for part in parts])
        return cls(data, offsets_of(np.concatenate([part.sizes for part in parts])))

    def __len__(self) -> int:
        return len(self.offsets) - 1

    @property
    def sizes(self) -> IntArray:
        """Bytes in each geometry."""
        return np.diff(self.offsets)

    def wkb(self, rows: slice) -> Wkb:
        """A run of rows."""
        start, stop, _ = rows.indices(len(self))
        return Wkb(self.data, self.offsets[start : stop + 1])

    def blobs(self, rows: Array | slice = slice(None)) -> Array:
        """Byte strings, with None for a missing geometry."""
        view = self.data.data
        bounds = zip(self.offsets[:-1][rows].tolist(), self.offsets[1:][rows].tolist())
        return objects([bytes(view[start:stop]) or None for start, stop in bounds])

    def gather(self, starts: Array, size: int) -> Array:
        """`size` bytes from each start, one row each."""
        if not len(starts):
            return np.zeros((0, size), np.uint8)
        return np.lib.stride_tricks.sliding_window_view(self.data, size)[starts]

    def word(self, rows: Array, at: int) -> IntArray:
        """The little-endian integer `at` bytes into each of these geometries."""
        return self.gather(self.offsets[rows] + at, 4).view("<u4")[:, 0].astype(np.int64)

    def types(self) -> IntArray:
        """Each geometry's type code; 0 if it is missing, -1 if it is big-endian."""
        present = np.flatnonzero(self.sizes >= 9)
        codes = np.zeros(len(self), dtype=np.int64)
        codes[present] = np.where(self.data[self.offsets[present]] == 1, self.word(present, 1), -1)
        return codes

    def without_empties(self) -> Wkb:
        """With a missing geometry in place of each line or collection that has only its header."""
        empty = self.sizes == _HEADER.itemsize
        return Wkb.of(np.where(empty, objects([None]), self.blobs()).tolist()) if empty.any() else self

    def curved_rows(self) -> IntArray:
        """The geometries that are of a curved type."""
        return np.flatnonzero(np.isin((self.types() & 0x0FFFFFFF) % 1000, CURVES))


def decode_type(code: int) -> tuple[int, bool, bool]:
    """The plain type, and whether there is Z and M, from an ISO or extended type code."""
    thousands, kind = divmod(code & 0x0FFFFFFF, 1000)
    return kind, thousands in (1, 3) or bool(code & 0x80000000), thousands in (2, 3) or bool(code & 0x40000000)


def type_code(kind: int, has_z: bool, has_m: bool) -> int:
    """The ISO type code."""
    return kind + 1000 * has_z + 2000 * has_m


def members(blob: bytes) -> Iterator[tuple[int, list[FloatArray]]]:
    """Each point, line or polygon in a geometry: its type and its runs of x, y, z, m (NaN where absent).

    Nothing is checked, so an unclosed ring gets through. Reading stops at a type that has no plain form.
    """
    at, pending = 0, 1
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
        runs = []
        for _ in range(count):
            size = 1
            if kind != POINT:
                (size,) = struct.unpack_from(order + "I", blob, at)
                at += 4
            run = np.full((size, 4), np.nan)
            run[:, axes] = np.frombuffer(blob, order + "f8", size * len(axes), at).reshape(size, len(axes))
            at += 8 * size * len(axes)
            runs.append(run)
        yield kind, runs


def _headers(code: int, counts: Array) -> Array:
    headers = np.empty(len(counts), _HEADER)
    headers["order"], headers["type"], headers["count"] = 1, code, counts
    return headers.view(np.uint8).reshape(-1, 9)


def _with_headers(headers: Array, body: Array, sizes: Array) -> Wkb:
    """Each non-empty run of `body`, with its header before it."""
    present = sizes > 0
    width = headers.shape[1]
    offsets = offsets_of(sizes + width * present)
    in_headers = offsets[:-1][present, None] + np.arange(width)
    data, is_body = np.empty(offsets[-1], np.uint8), np.ones(offsets[-1], dtype=bool)
    data[in_headers], is_body[in_headers] = headers[present], False
    data[is_body] = body
    return Wkb(data, offsets)


def prefixed(geometry: Wkb, headers: Array) -> Wkb:
    """Each geometry with its row of `headers` before it."""
    return _with_headers(headers, geometry.data[geometry.offsets[0] : geometry.offsets[-1]], geometry.sizes)


def encode_lines(coordinates: FloatArray, counts: Array, code: int) -> Wkb:
    """Line strings of `counts` vertices each; a count of 0 is a missing geometry."""
    body = np.ascontiguousarray(coordinates, "<f8").view(np.uint8).ravel()
    return _with_headers(_headers(code, counts), body, counts * 8 * coordinates.shape[1])


def encode_multi(parts: Wkb, counts: Array, code: int) -> Wkb:
    """Consecutive geometries gathered into collections of `counts` members."""
    return prefixed(Wkb(parts.data, parts.offsets[offsets_of(counts)]), _headers(code, counts))


def encode_points(xy: FloatArray) -> Wkb:
    """Points; one with an unknown coordinate is a missing geometry."""
    points = np.empty(len(xy), [("order", "u1"), ("type", "<u4"), ("xy", "<f8", 2)])
    points["order"], points["type"], points["xy"] = 1, POINT, xy
    known = ~np.isnan(xy).any(axis=1)
    return Wkb(points[known].view(np.uint8), offsets_of(np.where(known, points.itemsize, 0)))
