"""Read and write well-known binary (WKB) for many geometries at once.

Geometry passes between the adapters and the engine as a `Wkb`: one array of bytes for a whole batch of features.
Shapely is not used for lines: before 2.1 it drops M values, and it costs an object for each feature.

A geometry starts with 1 byte for its byte order and 4 for its type code. All but a point then have 4 bytes that count
their vertices, rings or members. ISO codes add 1000 to the type for Z and 2000 for M. The extended codes of PostGIS set
high bits instead: 0x80000000 for Z, 0x40000000 for M, and 0x20000000 if an SRID follows the code.

A geometry is *damaged* if its counts do not lead exactly to its last byte, if it has an unknown type, or if it nests
deeper than `DEEPEST`. The adapters refuse such a geometry as they read it, so later stages can trust the counts.
"""

from __future__ import annotations

import struct
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any, Callable, NamedTuple

import numpy as np

from ..arrays import Array, BoolArray, FloatArray, IntArray, arange, objects, offsets_of
from ..messages import InputError

POINT, LINE, POLYGON, MULTIPOINT, MULTILINE, MULTIPOLYGON, COLLECTION = range(1, 8)
CURVES = range(8, 13)  # the types from CircularString to MultiSurface
DEEPEST = 100  # the most levels of nesting in a geometry; GEOS uses the stack for each, and crashes when that runs out
_ARC, _TRIANGLE = 8, 17  # a CircularString is laid out as a line is, and a triangle as a polygon
_KINDS = frozenset([*range(1, 13), 15, 16, 17])  # 15 and 16 are the polyhedral surface and the TIN
_MEMBERS = {MULTIPOINT: (POINT,), MULTILINE: (LINE,), MULTIPOLYGON: (POLYGON, _TRIANGLE)}  # other types may hold any
_HAS_SRID = 0x20000000
_FEW = 16  # with no more rows than this left, a round of array operations costs more than walking each row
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
        # One item of `size` bytes starts at every byte. NumPy copies such items faster than the rows of a 2-D view.
        items: Array = np.ndarray(len(self.data) - size + 1, f"V{size}", self.data.data, strides=(1,))
        return items[starts].view(np.uint8).reshape(-1, size)

    def word(self, rows: Array, at: int) -> IntArray:
        """Return the little-endian 32-bit integer that lies `at` bytes into the geometry of each of these rows."""
        return self.words_at(self.offsets[rows] + at)

    def words_at(self, starts: Array) -> IntArray:
        """Return the little-endian 32-bit integer at each of these offsets into `data`."""
        return self.gather(starts, 4).view("<u4")[:, 0].astype(np.int64)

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
        """Return the indices of the geometries that are of a curved type, or that are collections with a curve."""
        curved = np.zeros(len(self), dtype=bool)
        types = self.types()
        for code in distinct_codes(types):
            kind = decode_type(code)[0]
            if kind in CURVES:
                curved |= types == code
            elif kind == COLLECTION or code < 0:
                curved[types == code] = [_is_curved(_walk(blob) or []) for blob in self.blobs(types == code)]
        return np.flatnonzero(curved)

    def first_damaged(self) -> int | None:
        """Return the index of the first damaged geometry, or None if every one is whole or missing.

        Plain geometries are proved whole in bulk. Only those that are left in doubt are walked one by one.
        """
        types, doubtful = self.types(), self.sizes > 0
        for code in filter(is_plain, distinct_codes(types)):
            rows = slice(None) if (types == code).all() else np.flatnonzero(types == code)
            starts, ends = self.offsets[:-1][rows], self.offsets[1:][rows]
            if decode_type(code)[0] == MULTILINE:
                doubtful[rows] = ~line_starts(self, code, starts, ends)[0]
            else:
                doubtful[rows] = _past_body(self, code, starts + 5, ends) != ends
        rest = np.flatnonzero(doubtful)
        return next((int(row) for row, blob in zip(rest, self.blobs(rest)) if _walk(blob) is None), None)


@lru_cache(maxsize=128)
def decode_type(code: int) -> tuple[int, bool, bool]:
    """Split an ISO or extended type code into the plain type, whether it has Z, and whether it has M."""
    thousands, kind = divmod(code & 0x0FFFFFFF, 1000)
    return kind, thousands in (1, 3) or bool(code & 0x80000000), thousands in (2, 3) or bool(code & 0x40000000)


def type_code(kind: int, has_z: bool, has_m: bool) -> int:
    """Return the ISO type code for a plain type with these dimensions."""
    return kind + 1000 * has_z + 2000 * has_m


def _is_known(code: int) -> bool:
    """Return whether a number is an ISO or extended type code."""
    thousands, kind = divmod(code & 0x1FFFFFFF, 1000)
    return thousands <= 3 and kind in _KINDS


def is_plain(code: int) -> bool:
    """Return whether a code is that of a point, a line, a polygon or one of their multi-part forms, without an SRID."""
    return _is_known(code) and decode_type(code)[0] < COLLECTION and not code & _HAS_SRID


def distinct_codes(types: IntArray) -> list[int]:
    """Return the codes that occur in `types`, but for 0. Most layers have only one, which needs no sorting."""
    return [code for code in np.unique(types[:1] if (types == types[:1]).all() else types).tolist() if code]


def line_starts(geometry: Wkb, code: int, starts: IntArray, ends: IntArray) -> tuple[BoolArray, IntArray, IntArray]:
    """Find the parts of little-endian line strings, or multi-line strings, that all have this plain type code.

    `starts` and `ends` are the geometries' offsets. A geometry is *regular* if it is whole, and its parts have its own
    byte order and dimensions. One that is not may still be valid, but has to be read by `members`.

    Returns:
        A mask of the regular geometries, the number of parts in each of those, and the offset of each such part.
    """
    kind, has_z, has_m = decode_type(code)
    vertex_size = 8 * (2 + has_z + has_m)
    if kind == LINE:
        regular = _past_vertices(geometry, vertex_size, starts + 5, ends) == ends
        return regular, np.ones(regular.sum(), np.int64), starts[regular]
    parts = geometry.words_at(starts + 5)
    parts[9 * parts > ends - starts - 9] = 0  # more parts than could fit must take no memory
    heads, first, limits = np.repeat(starts + 9, parts), offsets_of(parts), np.repeat(ends, parts)
    # A part starts where the one before it ends. Each round finds one more part of every geometry that has one.
    rows, done = np.flatnonzero(parts > 1), 1
    while len(rows) > _FEW:
        index = first[rows] + done
        heads[index] = _past_vertices(geometry, vertex_size, heads[index - 1] + 5, ends[rows])
        done += 1
        rows = rows[parts[rows] > done]
    view = geometry.data.data
    for row in rows.tolist():
        at = int(heads[first[row] + done - 1])
        for part in range(first[row] + done, first[row + 1]):
            heads[part] = at = at + 9 + vertex_size * int.from_bytes(view[at + 5 : at + 9], "little")
    # That was done on trust. Each part must also be a line within its geometry, and the last must end with it.
    reached = _past_member(geometry, code - (MULTILINE - LINE), heads, limits)
    regular = parts > 0
    regular[regular] = reached[first[1:][regular] - 1] == ends[regular]
    regular[np.searchsorted(first, np.flatnonzero(reached > limits), "right") - 1] = False
    return regular, parts[regular], heads if regular.all() else heads[np.repeat(regular, parts)]


# The next four functions step through many geometries at once. Each takes the offset `at` which every geometry has
# reached and the offset at which it `ends`, and returns the offsets after one more item. An offset beyond the end
# leaves the geometry in doubt. No byte at or beyond an end is read.


def _past_body(geometry: Wkb, code: int, at: IntArray, ends: IntArray) -> IntArray:
    """Step over all that follows the type code of a geometry."""
    kind, has_z, has_m = decode_type(code)
    vertex_size = 8 * (2 + has_z + has_m)
    if kind == POINT:
        return at + vertex_size
    if kind == LINE:
        return _past_vertices(geometry, vertex_size, at, ends)
    if kind == POLYGON:
        return _past_items(geometry, partial(_past_vertices, geometry, vertex_size), at, ends)
    return _past_items(geometry, partial(_past_member, geometry, code - (MULTIPOINT - POINT)), at, ends)


def _past_vertices(geometry: Wkb, vertex_size: int, at: IntArray, ends: IntArray) -> IntArray:
    """Step over a count and that many vertices."""
    return at + 4 + vertex_size * geometry.words_at(np.minimum(at, ends - 4))


def _past_member(geometry: Wkb, code: int, at: IntArray, ends: IntArray) -> IntArray:
    """Step over one member of a multi-part geometry, which must be little-endian and have this type code."""
    head = np.minimum(at, ends - 5)
    is_expected = (geometry.data[head] == 1) & (geometry.words_at(head + 1) == code)
    return _past_body(geometry, code, np.where(is_expected, at, ends) + 5, ends)


def _past_items(geometry: Wkb, past_item: Callable[..., IntArray], at: IntArray, ends: IntArray) -> IntArray:
    """Step over a count and that many rings or members. Each round takes one item of every geometry that has more."""
    counts, at, done = geometry.words_at(np.minimum(at, ends - 4)), at + 4, 0
    if (counts == 1).all():
        return past_item(at, ends)
    rows = np.flatnonzero(counts)
    while len(rows) > _FEW:
        at[rows], done = past_item(at[rows], ends[rows]), done + 1
        rows = rows[(counts[rows] > done) & (at[rows] <= ends[rows])]
    at[rows] = ends[rows] + 1
    return at


class _Item(NamedTuple):
    """A geometry, or one that is nested in it, as `_walk` finds it."""

    code: int
    order: str  # "<" for little-endian, and ">" for big-endian
    sequences: list[tuple[int, int]]  # the offset and the number of vertices of each sequence; a collection has none


def _walk(blob: bytes) -> list[_Item] | None:
    """Return one geometry and all that are nested in it, in the order of their bytes, or None if it is damaged."""
    items, at = [], 0
    holders, pending = [COLLECTION], [1]  # for each level of nesting, its type and how many members are still to come
    try:
        while pending:
            if not pending[-1]:
                del holders[-1], pending[-1]
                continue
            pending[-1] -= 1
            order = "><"[blob[at]]
            (code,) = struct.unpack_from(order + "I", blob, at + 1)
            kind, has_z, has_m = decode_type(code)
            if not _is_known(code) or kind not in _MEMBERS.get(holders[-1], _KINDS) or len(pending) > DEEPEST:
                return None
            at += 9 if code & _HAS_SRID else 5
            items.append(_Item(code, order, []))
            count = 1
            if kind not in (POINT, LINE, _ARC):
                (count,) = struct.unpack_from(order + "I", blob, at)
                at += 4
                if kind not in (POLYGON, _TRIANGLE):
                    holders.append(kind)
                    pending.append(count)
                    continue
            for _ in range(count):
                size = 1
                if kind != POINT:
                    (size,) = struct.unpack_from(order + "I", blob, at)
                    at += 4
                items[-1].sequences.append((at, size))
                at += 8 * size * (2 + has_z + has_m)
    except (IndexError, OverflowError, struct.error):  # a count leads beyond the end, or the byte order is unknown
        return None
    return items if at == len(blob) else None


def _is_curved(items: Sequence[_Item]) -> bool:
    return any(decode_type(item.code)[0] in CURVES for item in items)


def members(blob: bytes) -> Iterator[tuple[int, list[FloatArray]]]:
    """Yield each point, line string and polygon in one geometry, with those in its collections.

    Each comes as its plain type and a list of coordinate sequences: one for each ring of a polygon, and otherwise just
    one. A sequence has the columns x, y, z and m, with NaN for those that are absent.

    Coordinates are not checked, so an unclosed ring gets through. A geometry with a curve anywhere yields nothing,
    because its straight members alone would pass for the whole.

    Raises:
        InputError: If the geometry is damaged.
    """
    items = _walk(blob) if blob else []
    if items is None:
        raise InputError("A geometry is damaged. Restore its layer from a copy, or export it again.")
    for code, order, places in [] if _is_curved(items) else items:
        kind, has_z, has_m = decode_type(code)
        if kind <= POLYGON:
            axes = [0, 1] + [2] * has_z + [3] * has_m
            sequences = [np.full((size, 4), np.nan) for _, size in places]
            for sequence, (at, size) in zip(sequences, places):
                sequence[:, axes] = np.frombuffer(blob, order + "f8", size * len(axes), at).reshape(size, len(axes))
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
