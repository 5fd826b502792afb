"""Find the points that lie within a ground distance of other points.

The points in an index are simply *points*, and those that are looked up in it are *queries*. Both are positions of
shape (3, n). The survey sums the buildings around each sample of a route in this way.

The index does the job of a k-d tree or an R-tree. It is written by hand because summing buildings with it measured 6
times as fast as with a library's spatial tree.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Callable

import numpy as np

from ..arrays import Array, BoolArray, FloatArray, IntArray, batches, changes, cumsum, first_by, ranges
from ..rows import distinct_rows
from . import earth

_QUERIES_AT_ONCE = 500_000
_PAIRS_AT_ONCE = 30_000  # so that the working arrays stay in the processor's cache
_NEAREST_AT_ONCE = 20_000  # queries of `NearestPoint`
_KEYS_PER_METRE = 64  # how finely a sort key resolves the distance along a strip
# A square's hash is its strip times this factor, plus its column. The factor is odd and unrelated to a power of two,
# which spreads the squares evenly over the hash table.
_ROW = 40_503


class PointIndex:
    """An index of points for searches within one fixed radius.

    The points are projected onto a plane, divided into strips as wide as the radius, and sorted along each strip. A
    query's neighbours then lie in three ranges of the sorted points: one in its own strip, and one in the strip on
    either side. Binary search finds those *candidates*, and their distance in three dimensions decides. The projection
    never lengthens a distance, so no neighbour is missed anywhere on the Earth.

    Attributes:
        radius: The search radius, in metres.
        order: The indices that put the points, as they were given, into the sorted order.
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
        # Most of a route has no point near it, so a quick test comes before the search. The plane is divided into
        # squares as wide as the radius, and this hash table marks those with a point in or beside them. A collision
        # only costs a needless search.
        self._beside = np.zeros(1 << min(max(len(keys).bit_length() + 3, 10), 25), dtype=bool)
        squares = self._square(np.floor(across / radius), along)[self.order]
        squares = squares[changes(squares)]
        for shift in (rows * _ROW + columns for rows in (-1, 0, 1) for columns in (-1, 0, 1)):
            self._beside[(squares + shift) % len(self._beside)] = True

    def _square(self, strip: Array, along: Array) -> IntArray:
        """Return the hash of the square that each point lies in, before it is reduced to the table's size."""
        return strip.astype(np.int64) * _ROW + np.floor(along / self.radius).astype(np.int64)

    @staticmethod
    def _key(strip: Array, along: Array) -> IntArray:
        """Return the integers that sort points by their strip, and then along it."""
        return (strip.astype(np.int64) << 31) + np.floor(along * _KEYS_PER_METRE).astype(np.int64)

    def _candidates(self, xyz: FloatArray) -> Iterator[tuple[IntArray, IntArray, IntArray, FloatArray]]:
        """Yield the points that may be within the radius of each query, in batches.

        Each batch holds the indices of some queries, each one's number of candidates, the candidates of one query after
        another as indices into the sorted points, and their squared distances in m². A query comes up once for each of
        its three strips that has candidates.
        """
        along, across = earth.flatten(self._plane, xyz)
        strip = np.floor(across / self.radius)
        # Drop the queries that have no point beside them, and sort the rest. Sorted queries read the sorted points in
        # order, which is several times faster.
        order = np.flatnonzero(self._beside[self._square(strip, along) % len(self._beside)])
        order = order[np.argsort(self._key(strip[order], along[order]))]
        along, strip, inset = along[order], strip[order], (across - strip * self.radius)[order]
        # `inset` is how far a query lies from the lower edge of its strip, and `gap` how far from the strip that is
        # searched. The further that strip, the shorter the `reach` of the search circle along it.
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
        """Sum each weight over the points within the radius of each query.

        Each weight has one value for each point, and must already be in this index's `order`. The result has shape
        (weights, queries).
        """
        totals = np.zeros((len(weights), xyz.shape[1]))
        for queries, sizes, points, squared in self._candidates(xyz):
            near, first = squared <= self.radius**2, cumsum(sizes) - sizes
            for total, weight in zip(totals, weights):
                total[queries] += np.add.reduceat(weight.take(points) * near, first)
            check()
        return totals

    def pairs(self, xyz: FloatArray, check: Callable[[], None]) -> tuple[IntArray, IntArray, FloatArray]:
        """Find every pair of a query and a point that are within the radius of each other.

        Returns the index of each pair's query, the index of its point as the points were given, and their distance in
        metres. The pairs are not sorted.
        """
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


class AnyPoint:
    """An index that tells whether any point is within a radius.

    It first searches a sample, which has one point from each cube whose side is a quarter of the radius. Where points
    are dense, that answers nearly every query, without pairing it with each of them.
    """

    def __init__(self, xyz: FloatArray, radius: float) -> None:
        sample, _ = distinct_rows(*np.floor(xyz / (radius / 4)).astype(np.int64))
        self._indexes = [PointIndex(each, radius) for each in (xyz[:, sample], xyz)]

    def near(self, xyz: FloatArray, check: Callable[[], None]) -> BoolArray:
        """Return whether each query has a point within the radius."""
        found = np.zeros(xyz.shape[1], dtype=bool)
        for index in self._indexes:
            found[~found] = index.sums(xyz[:, ~found], [np.ones(len(index.order))], check)[0] > 0
        return found


class NearestPoint:
    """An index that finds the nearest point within a radius.

    It searches within a sixteenth of the radius, then a quarter, and then all of it. Where points are dense, a query is
    answered early, without being paired with every point in the full radius.
    """

    def __init__(self, xyz: FloatArray, radius: float) -> None:
        self._indexes = [PointIndex(xyz, radius / share) for share in (16, 4, 1)]

    def find(self, xyz: FloatArray, ranks: Array, check: Callable[[], None]) -> IntArray:
        """Return the index of the nearest point to each query, or -1 if none is within the radius.

        `ranks` has one value for each point. Of points that are equally near to the millimetre, the lowest rank wins.
        """
        nearest = np.full(xyz.shape[1], -1, np.int64)
        for index in self._indexes:
            waiting = np.flatnonzero(nearest < 0)
            for start in range(0, len(waiting), _NEAREST_AT_ONCE):
                rows = waiting[start : start + _NEAREST_AT_ONCE]
                query, point, distance = index.pairs(xyz[:, rows], check)
                best = first_by(query, np.round(distance, 3), ranks[point])
                nearest[rows[query[best]]] = point[best]
        return nearest
