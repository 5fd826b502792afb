"""Find the nearest of many points on a plane, however unevenly they lie.

This replaces SciPy's `KDTree`, which QGIS does not always have. The points are sorted along a Z-order curve, on which
every square of a quadtree is one range of points.
"""

from __future__ import annotations

import itertools

import numpy as np

from ..arrays import FloatArray, IntArray, arange, batches, expand, offsets_of

_LEVELS = 26  # so the smallest squares are under a metre wide, even if the points span the Earth
_BLOCK = np.array(list(itertools.product((-1, 0, 1), repeat=2)))
_CANDIDATES = 500_000  # about the most pairs that are compared at once


class Quadtree:
    """Points in metres, sorted so that those near each other mostly come together.

    Attributes:
        order: The row that each sorted point had in the given array.
        xy: The sorted points, shape (points, 2).
    """

    def __init__(self, xy: FloatArray) -> None:
        self._origin = xy.min(axis=0)
        self._side = max(float(np.ptp(xy, axis=0).max()), 1.0) / (2**_LEVELS - 1)
        keys = _interleaved(self._squares(xy))
        self.order = np.argsort(keys)
        self.xy, self._keys = xy[self.order], keys[self.order]

    def _squares(self, xy: FloatArray) -> IntArray:
        """Return the column and row of the smallest square that holds each place, or that is nearest to it."""
        return np.asarray(np.clip((xy - self._origin) / self._side, 0, 2**_LEVELS - 1).astype(np.int64))

    def place_of(self, xy: FloatArray) -> IntArray:
        """Return the index of the sorted point that comes next to each place along the curve."""
        return np.asarray(np.minimum(np.searchsorted(self._keys, _interleaved(self._squares(xy))), len(self.xy) - 1))

    def nearest(self, xy: FloatArray, count: int) -> IntArray:
        """Return the `count` nearest points of each place, nearest first, as indices of the sorted points.

        The result has shape (places, count), and the tree must have that many points. Each place searches the 3 × 3
        squares around it, and takes larger ones until they are sure to hold the answer.
        """
        found, squares = np.zeros((len(xy), count), dtype=np.int64), self._squares(xy)
        # The search starts with squares a little smaller than the distance to the points nearby on the curve.
        nearby = np.clip(self.place_of(xy)[:, None] + (-count, count), 0, len(self.xy) - 1)
        guess = np.linalg.norm(self.xy[nearby] - xy[:, None], axis=2).min(axis=1) / self._side
        level = np.clip(np.log2(guess + 1).astype(np.int64) - 1, 0, _LEVELS)
        rows = arange(len(xy))
        while len(rows):
            block = (squares[rows] >> level[rows, None])[:, None] + _BLOCK
            keys, shift = _interleaved(np.maximum(block, 0)), 2 * level[rows, None]
            starts = np.searchsorted(self._keys, keys << shift)
            sizes = (np.searchsorted(self._keys, (keys + 1) << shift) - starts) * (block >= 0).all(axis=2)
            has_enough, is_done = np.flatnonzero(sizes.sum(axis=1) >= count), np.zeros(len(rows), dtype=bool)
            for batch in batches(sizes[has_enough].sum(axis=1), _CANDIDATES):
                at = has_enough[batch]
                square, place = expand(sizes[at].ravel())
                points, owner = starts[at].ravel()[square] + place, square // len(_BLOCK)
                distance = np.hypot(*(self.xy[points] - xy[rows[at]][owner]).T)
                ranked = np.argsort(owner + distance / (2 * distance.max() + 1), kind="stable")
                best = ranked[offsets_of(sizes[at].sum(axis=1))[:-1, None] + arange(count)]
                found[rows[at]] = points[best]
                reach = self._side * 2.0 ** level[rows[at]]
                is_done[at] = (distance[best[:, -1]] <= reach) | (level[rows[at]] >= _LEVELS)
            rows = rows[~is_done]
            level[rows] += 1
        return found


def _interleaved(squares: IntArray) -> IntArray:
    """Return the place of squares on the Z-order curve: the bits of their column and row, in the last axis, in turn."""
    key = np.zeros(squares.shape[:-1], dtype=np.int64)
    for axis in (0, 1):
        bits = squares[..., axis]
        for width in (16, 8, 4, 2, 1):  # each step moves the upper half of every group of bits away from the lower
            bits = (bits | bits << width) & (2**64 - 1) // (2**width + 1)
        key |= bits << axis
    return key
