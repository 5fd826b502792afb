"""Which points lie within a ground distance of others.

It is written by hand because summing buildings with it measured 6 times as fast as with a library's spatial tree.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Callable

import numpy as np

from ..arrays import Array, FloatArray, IntArray, batches, changes, first_by, ranges
from . import earth

_QUERIES_AT_ONCE = 500_000
_PAIRS_AT_ONCE = 30_000  # so that the working arrays stay in the processor's cache
_KEYS_PER_METRE = 64
_ROW = 40_503  # odd, and unrelated to a power of two


class PointIndex:
    """Points sorted into strips as wide as the search radius, and along each strip.

    The strips lie on a plane that never lengthens a distance, so they miss no neighbour anywhere on the Earth.
    """

    def __init__(self, xyz: FloatArray, radius: float, check: Callable[[], None] = lambda: None) -> None:
        self.radius = radius
        self._plane = earth.plane_through(xyz)
        along, across = earth.flatten(self._plane, xyz)
        keys = self._key(np.floor(across / radius), along)
        self.order = np.argsort(keys)
        check()
        self._keys = keys[self.order]
        self._xyz = xyz.take(self.order, axis=1)
        # A hashed map of the squares that have a point in or beside them. Most of a route lies in none.
        self._beside = np.zeros(1 << min(max(len(keys).bit_length() + 3, 10), 25), dtype=bool)
        squares = self._square(np.floor(across / radius), along)[self.order]
        squares = squares[changes(squares)]
        for shift in (rows * _ROW + columns for rows in (-1, 0, 1) for columns in (-1, 0, 1)):
            self._beside[(squares + shift) % len(self._beside)] = True

    def _square(self, strip: Array, along: Array) -> IntArray:
        return strip.astype(np.int64) * _ROW + np.floor(along / self.radius).astype(np.int64)

    @staticmethod
    def _key(strip: Array, along: Array) -> IntArray:
        return (strip.astype(np.int64) << 31) + np.floor(along * _KEYS_PER_METRE).astype(np.int64)

    def _candidates(self, xyz: FloatArray) -> Iterator[tuple[IntArray, IntArray, IntArray, FloatArray]]:
        """Batches of: queries, each one's number of candidates, the candidates, their squared distances."""
        along, across = earth.flatten(self._plane, xyz)
        strip = np.floor(across / self.radius)
        # Sorted queries read the sorted points in order, which is several times faster.
        order = np.flatnonzero(self._beside[self._square(strip, along) % len(self._beside)])
        order = order[np.argsort(self._key(strip[order], along[order]))]
        along, strip, inset = along[order], strip[order], (across - strip * self.radius)[order]
        for shift, gap in ((-1, inset), (0, 0.0), (1, self.radius - inset)):
            reach = np.sqrt(np.maximum(self.radius**2 - gap**2, 0.0)) + 0.01
            first = np.searchsorted(self._keys, self._key(strip + shift, along - reach))
            counts = np.searchsorted(self._keys, self._key(strip + shift, along + reach), "right") - first
            busy = np.flatnonzero(counts)
            for rows in batches(counts[busy], _PAIRS_AT_ONCE):
                queries, sizes = order[busy[rows]], counts[busy[rows]]
                points = ranges(first[busy[rows]], sizes)
                squared = np.zeros(len(points))
                for theirs, ours in zip(self._xyz, xyz):
                    difference = theirs.take(points)
                    difference -= np.repeat(ours[queries], sizes)
                    difference *= difference
                    squared += difference
                yield queries, sizes, points, squared

    def sums(self, xyz: FloatArray, weights: Sequence[Array], check: Callable[[], None]) -> FloatArray:
        """For each weight, its sum over the points within the radius of each query.

        The weights must be in this index's `order`.
        """
        totals = np.zeros((len(weights), xyz.shape[1]))
        for queries, sizes, points, squared in self._candidates(xyz):
            near, first = squared <= self.radius**2, np.cumsum(sizes) - sizes
            for total, weight in zip(totals, weights):
                total[queries] += np.add.reduceat(weight.take(points) * near, first)
            check()
        return totals

    def pairs(self, xyz: FloatArray, check: Callable[[], None]) -> tuple[IntArray, IntArray, FloatArray]:
        """Every query and point within the radius of each other, and their distance."""
        found: list[tuple[Array, Array, Array]] = [(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0))]
        for start in range(0, xyz.shape[1], _QUERIES_AT_ONCE):
            for queries, sizes, points, squared in self._candidates(xyz[:, start : start + _QUERIES_AT_ONCE]):
                near = squared <= self.radius**2
                query = start + np.repeat(queries, sizes)[near]
                found.append((query, self.order[points[near]], np.sqrt(squared[near])))
                check()
            check()
        query, point, distance = map(np.concatenate, zip(*found))
        return query, point, distance


class NearestPoint:
    """Finds the nearest point within a radius, looking close by first."""

    def __init__(self, xyz: FloatArray, radius: float) -> None:
        self._indexes = [PointIndex(xyz, radius / share) for share in (16, 4, 1)]

    def find(self, xyz: FloatArray, ranks: Array, check: Callable[[], None]) -> IntArray:
        """The nearest point to each query, or -1. Of points equally near, the lowest rank wins."""
        nearest = np.full(xyz.shape[1], -1)
        for index in self._indexes:
            waiting = np.flatnonzero(nearest < 0)
            for start in range(0, len(waiting), 20_000):
                rows = waiting[start : start + 20_000]
                query, point, distance = index.pairs(xyz[:, rows], check)
                best = first_by(query, np.round(distance, 3), ranks[point])
                nearest[rows[query[best]]] = point[best]
        return nearest
