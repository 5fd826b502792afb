"""The problem without shortest runs and costs of ends. That is a linear programme, and on a tree it is solved exactly.

The least cost of a subtree is a convex function of the gain that its lines have had above it. Such curves are summed
at a fork, and merged by slope along a stem, from the leaves to the root. HiGHS would do as well, but needs SciPy.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...arrays import Array, BoolArray, FloatArray, IntArray, arange, changes, cumsum, groups, total_by
from ...graph.forest import Tree
from ...rows import Rows


@dataclass(frozen=True)
class Segments(Rows):
    """Gains that can be bought in any share, each for its own price per unit."""

    owner: IntArray  # where: a row of some table, or a stem
    width: FloatArray
    slope: FloatArray
    option: IntArray  # what its owner has, once all of it is bought


@dataclass(frozen=True)
class Relaxed:
    """An optimum."""

    taken: FloatArray  # of each segment's width
    worth: FloatArray  # of one more unit of gain, on each stem
    gain: FloatArray  # of each line


def hull_segments(gain: FloatArray, price: FloatArray, allowed: BoolArray) -> tuple[IntArray, Segments]:
    """Each row's cheapest option, and the segments up from it along the lower convex hull of its options."""
    price = np.where(allowed, price, np.inf)
    cheapest = price.argmin(axis=1)
    rows, option = arange(len(gain)), cheapest
    found = [Segments(rows[:0], np.zeros(0), np.zeros(0), rows[:0])]
    while len(rows):
        more, slope = gain[rows], price[rows]
        more -= gain[rows, option, None]
        slope -= price[rows, option, None]
        slope[more <= 1e-15] = np.inf
        slope /= np.maximum(more, 1e-15)
        option = slope.argmin(axis=1)
        going_on = np.flatnonzero(np.isfinite(slope[arange(len(rows)), option]))
        rows, option = rows[going_on], option[going_on]
        found.append(Segments(rows, more[going_on, option], slope[going_on, option], option))
    return cheapest, Segments.join(found)


@dataclass(frozen=True)
class _Corners(Rows):
    """Curves, by the gains below which their slope rises."""

    stem: IntArray
    gain: FloatArray
    rise: FloatArray


def relax(stems: Tree, need: Array, segments: Segments, quantum: float, most_worth: float = np.inf) -> Relaxed:
    """The cheapest segments, owned by stems, that meet each line's need. A line pays `most_worth` a unit at most."""
    depth = stems.down(np.ones(len(stems), np.int64)) - 1
    levels = [rows for _, rows in groups(depth)]
    own_segments = dict(groups(depth[segments.owner]))
    slopes = np.round(segments.slope / quantum) * quantum
    top = np.zeros(len(stems))  # the most that a line through each stem needs
    top[stems.leaves] = np.maximum(need, 0.0)
    cheaper = np.zeros(len(slopes))  # the gain in its stem's subtree that is bought before each segment
    merged = []
    corners = _Corners(depth[:0], np.zeros(0), np.zeros(0))
    for level in reversed(range(len(levels))):
        ends = levels[level][top[levels[level]] > 0]
        below = _summed(_Corners.join([corners, _Corners(ends, top[ends], np.full(len(ends), most_worth))]), top)
        own = own_segments.get(level, depth[:0])
        stem = np.append(segments.owner[own], below[0])
        width, slope = np.append(segments.width[own], below[1]), np.append(slopes[own], below[2])
        order = np.lexsort((slope, stem))
        stem, width, slope = stem[order], width[order], slope[order]
        is_first = changes(stem)
        before = _running(width, is_first) - width
        is_own = order < len(own)
        cheaper[own[order[is_own]]] = before[is_own]

        kept = np.flatnonzero((before < top[stem]) & (is_first | changes(slope)))
        stem, before, slope = stem[kept], before[kept], slope[kept]
        merged.append((stem, before, slope))
        rise = slope - np.where(is_first[kept], 0.0, np.append(0.0, slope[:-1])[: len(slope)])
        corners = _Corners(stems.parent[stem], top[stem] - before, rise)

    taken, worth = np.zeros(len(slopes)), np.zeros(len(stems))
    had = np.zeros(len(stems) + 1)  # by each stem's end; the last stands for no stem
    for level, (stem, before, slope) in enumerate(reversed(merged)):
        rows, own = levels[level], own_segments.get(level, depth[:0])
        had[rows] = had[stems.parent[rows]]
        in_use = (before < top[stem] - had[stem] - 1e-12) & np.isfinite(slope)
        worth[stem[in_use]] = slope[in_use]  # the steepest, since later assignments win
        owner = segments.owner[own]
        taken[own] = np.clip(top[owner] - had[owner] - cheaper[own], 0.0, segments.width[own])
        had[rows] += total_by(np.searchsorted(rows, owner), taken[own], len(rows))
    return Relaxed(taken, worth, had[stems.leaves])


def _summed(corners: _Corners, top: FloatArray) -> tuple[IntArray, FloatArray, FloatArray]:
    """Each stem's sum of curves as segments: stem, width and slope. Sets the stems' `top`."""
    corners = corners.take(np.lexsort((-corners.gain, corners.stem)))
    is_first = changes(corners.stem)
    top[corners.stem[is_first]] = corners.gain[is_first]
    next_gain = np.append(np.where(is_first, 0.0, corners.gain)[1:], 0.0)[: len(is_first)]
    unbounded = np.isinf(corners.rise)
    slope = _running(np.where(unbounded, 0.0, corners.rise), is_first)
    slope[_running(1.0 * unbounded, is_first) > 0] = np.inf
    return corners.stem, corners.gain - next_gain, slope


def _running(values: FloatArray, is_first: BoolArray) -> FloatArray:
    """Sums that start afresh at each first item."""
    total = cumsum(values)
    return total - (total - values)[is_first][cumsum(is_first) - 1]
