"""Measure between points that share a key, however far apart they are.

As in `neighbours`, the *queries* are looked up among the *points*, and both are positions of shape (3, n). A key
usually has a handful of points, such as the ends of the spans that name one node, so each query is compared with all of
them. To bound the time, a key with over `MOST_POINTS` is represented by that many, evenly spaced in the order of their
coordinates.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Callable

import numpy as np

from ..arrays import Array, BoolArray, FloatArray, IntArray, arange, batches, expand, first_by
from . import earth

MOST_POINTS = 128
_PAIRS_AT_ONCE = 500_000


class KeyedPoints:
    """An index of points by their keys. `check` is called now and then, and may raise an error to cancel a search."""

    def __init__(self, key: Array, xyz: FloatArray, check: Callable[[], None]) -> None:
        self._order = np.lexsort((*np.round(xyz, 2), key))
        self._key, self._xyz, self._check = key[self._order], xyz, check

    def pairs(self, key: Array, xyz: FloatArray) -> Iterator[tuple[IntArray, IntArray, FloatArray]]:
        """Yield batches of the pairs that share a key: the query's index, the point's index and their distance [m].

        All the pairs of one query are in one batch.
        """
        first = np.searchsorted(self._key, key)
        counts = np.searchsorted(self._key, key, "right") - first
        sampled = np.minimum(counts, MOST_POINTS)
        for rows in batches(sampled, _PAIRS_AT_ONCE):
            query, place = expand(sampled[rows])
            query += rows.start
            point = self._order[first[query] + place * counts[query] // sampled[query]]
            yield query, point, earth.norm(xyz[:, query] - self._xyz[:, point])
            self._check()

    def nearest(
        self, key: Array, xyz: FloatArray, counts: Callable[[Array, Array, Array], BoolArray] | None = None
    ) -> tuple[IntArray, FloatArray]:
        """Return the nearest point with each query's key and its distance [m], or -1 and infinity without one.

        `counts` takes a batch of `pairs`, and returns a mask of those that may be chosen.
        """
        nearest, least = np.full(len(key), -1, np.int64), np.full(len(key), np.inf)
        for query, point, metres in self.pairs(key, xyz):
            kept = arange(len(query)) if counts is None else np.flatnonzero(counts(query, point, metres))
            best = kept[first_by(query[kept], np.round(metres[kept], 2))]
            nearest[query[best]], least[query[best]] = point[best], metres[best]
        return nearest, least
