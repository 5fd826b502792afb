"""The relaxation: the problem without shortest runs and fixed costs, in which a cell may have any share of an option.

That is a linear programme, and on a tree it is solved exactly. Each cell offers *segments* of gain, along the lower
convex hull of its options. The least cost of a subtree is a convex function of the gain that its lines have had above
it. Such curves are summed at a fork, and merged by slope along a stem, from the leaves to the root. SciPy's `linprog`
gives the same optimum, but not every QGIS has SciPy.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Array, BoolArray, FloatArray, IntArray, arange, changes, cumsum, groups, total_by
from ...graph.forest import Tree
from ...rows import Rows
from .problem import NO_LOAD, Layout, Problem


@dataclass(frozen=True)
class Segments(Rows):
    """Gains that can be bought in any share, each for its own price per unit."""

    owner: IntArray  # where it can be bought: a cell, a gate or a stem
    width: FloatArray  # the gain that it offers
    slope: FloatArray  # the price of a unit of that gain
    option: IntArray  # what its owner has, once all of it is bought


@dataclass(frozen=True)
class Relaxed:
    """The optimum that `relax` finds."""

    taken: FloatArray  # the gain that is bought of each segment
    shadow_price: FloatArray  # what one more unit of gain on each stem would save
    gain: FloatArray  # of each line


def hull_segments(
    gain: FloatArray, price: FloatArray, allowed: BoolArray, start: IntArray | None = None
) -> tuple[IntArray, Segments]:
    """Return each row's starting option, and the segments up from it along the lower convex hull of its options.

    The tables have shape (rows, options). A row starts from its cheapest allowed option, unless `start` gives another.
    Each round of the loop finds every row's next corner, which is the option with the lowest price for more gain.
    """
    price = np.where(allowed, price, np.inf)
    start = price.argmin(axis=1) if start is None else start
    rows, option = arange(len(gain)), start
    found = [Segments(rows[:0], np.zeros(0), np.zeros(0), rows[:0])]
    while len(rows):
        more, slope = gain[rows], price[rows]
        more -= gain[rows, option, None]
        slope -= price[rows, option, None]
        np.maximum(slope, 0.0, out=slope)  # a better option may be cheaper than a given start
        slope[more <= 1e-15] = np.inf
        slope /= np.maximum(more, 1e-15)
        option = slope.argmin(axis=1)
        going_on = np.flatnonzero(np.isfinite(slope[arange(len(rows)), option]))
        rows, option = rows[going_on], option[going_on]
        found.append(Segments(rows, more[going_on, option], slope[going_on, option], option))
    return start, Segments.join(found)


@dataclass(frozen=True)
class _Corners(Rows):
    """Convex cost curves, given by their corners. A row is one corner."""

    stem: IntArray  # the stem at whose end the curve applies
    gain: FloatArray  # the curve gets steeper where lines have had less than this gain
    rise: FloatArray  # by how much it gets steeper


def relax(
    stems: Tree, need: Array, segments: Segments, quantum: float, most_price: FloatArray | float = np.inf
) -> Relaxed:
    """Return the cheapest shares of the segments that give each line its need, or all the gain that it can have.

    Of two segments with equal slopes, the one nearer to the root is bought first, and then the one listed first.

    Args:
        stems: The stems, parents first. Each leaf ends a line.
        need: The gain that each line must have, shape (lines,).
        segments: What can be bought. Their owners are stems.
        quantum: Slopes are rounded to multiples of this, so that their sums are exact.
        most_price: The most that each line pays for a unit of gain.
    """
    depth = stems.down(np.ones(len(stems), np.int64)) - 1
    levels = [rows for _, rows in groups(depth)]
    own_segments = dict(groups(depth[segments.owner]))
    slopes = np.round(segments.slope / quantum) * quantum
    top = np.zeros(len(stems))  # the most that a line through each stem needs
    top[stems.leaves] = np.maximum(need, 0.0)
    cheaper = np.zeros(len(slopes))  # the gain in its stem's subtree that is bought before each segment
    most = stems.at_leaves(most_price + np.zeros(len(need)))
    # From the leaves up: merge each stem's own segments, by slope, with the summed curves of the stems below it.
    merged = []
    corners = _Corners(depth[:0], np.zeros(0), np.zeros(0))
    for level in reversed(range(len(levels))):
        ends = levels[level][top[levels[level]] > 0]
        below = _summed(_Corners.join([corners, _Corners(ends, top[ends], most[ends])]), top)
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

    # From the roots down: each stem buys along its merged curve what the stems above it have left to do.
    taken, shadow_price = np.zeros(len(slopes)), np.zeros(len(stems))
    had = np.zeros(len(stems) + 1)  # by each stem's end; the last stands for no stem
    for level, (stem, before, slope) in enumerate(reversed(merged)):
        rows, own = levels[level], own_segments.get(level, depth[:0])
        had[rows] = had[stems.parent[rows]]
        in_use = (before < top[stem] - had[stem] - 1e-12) & np.isfinite(slope)
        shadow_price[stem[in_use]] = slope[in_use]  # the steepest, since later assignments win
        owner = segments.owner[own]
        taken[own] = np.clip(top[owner] - had[owner] - cheaper[own], 0.0, segments.width[own])
        had[rows] += total_by(np.searchsorted(rows, owner), taken[own], len(rows))
    return Relaxed(taken, shadow_price, had[stems.leaves])


def _summed(corners: _Corners, top: FloatArray) -> tuple[IntArray, FloatArray, FloatArray]:
    """Return the sum of each stem's curves as segments: their stems, widths and slopes. This also fills in `top`."""
    corners = corners.take(np.lexsort((-corners.gain, corners.stem)))
    is_first = changes(corners.stem)
    top[corners.stem[is_first]] = corners.gain[is_first]
    next_gain = np.append(np.where(is_first, 0.0, corners.gain)[1:], 0.0)[: len(is_first)]
    unbounded = np.isinf(corners.rise)
    slope = _running(np.where(unbounded, 0.0, corners.rise), is_first)
    slope[_running(1.0 * unbounded, is_first) > 0] = np.inf
    return corners.stem, corners.gain - next_gain, slope


def _running(values: FloatArray, is_first: BoolArray) -> FloatArray:
    """Return running totals that start afresh at each first item."""
    total = cumsum(values)
    return total - (total - values)[is_first][cumsum(is_first) - 1]


@dataclass(frozen=True)
class Optimum:
    """The optimum of a problem's relaxation."""

    layout: Layout  # the optimum as it stands, which may have runs that are too short
    taken: FloatArray  # the gain that is bought of each further segment that `Relaxation.solve` was given
    best_option: IntArray  # the best option of which each cell has any share, shape (cells,)
    spent: FloatArray  # the money that is spent in each cell, shape (cells,)
    shadow_price: FloatArray  # what one more unit of gain in each cell would save elsewhere, shape (cells,)
    gain: FloatArray  # of each line
    is_hopeless: BoolArray  # whether each line gets less than it needs
    cost: FloatArray  # of each tree


class Relaxation:
    """The relaxation of one problem, which can be solved for any needs.

    Attributes:
        start: The option that each cell has before anything is bought, shape (cells,).
        segments: What can be bought on top of that. Their owners are cells.
        given: The gain that each line has from the starting options, shape (lines,).
        start_cost: What the starting options cost in each tree.
    """

    def __init__(self, problem: Problem, built: IntArray | None = None) -> None:
        """Find the segments of each cell, from its cheapest option, or from the one that is `built` there already."""
        self.problem, every = problem, arange(len(problem))
        self.start, self.segments = hull_segments(problem.gain, problem.price, problem.allowed, built)
        self.given = problem.along_lines(every, problem.gain[every, self.start])
        self.start_cost = problem.by_tree(every, problem.price[every, self.start])

    def solve(self, need: FloatArray, more: Segments | None = None, most_price: FloatArray | float = np.inf) -> Optimum:
        """Return the cheapest way to give each line its need, or all the gain that it can have.

        Args:
            need: The need of each line, shape (lines,).
            more: Further segments that compete with the cells' own. Their owners are cells too.
            most_price: The most that each line pays for a unit of gain. It goes without gain that is dearer.
        """
        problem, own = self.problem, self.segments
        segments = own if more is None else Segments.join([own, more])
        by_stem = replace(segments, owner=problem.stem_of[segments.owner])
        relaxed = relax(problem.stems, need - self.given, by_stem, problem.quantum, most_price)
        taken, gain = relaxed.taken[: len(own.width)], relaxed.gain + self.given

        # A cell's segments are in rising order, and of two assignments to one cell the later wins.
        share, whole, best = taken / own.width, self.start.copy(), self.start.copy()
        is_whole = share > 1 - NO_LOAD
        is_begun = is_whole | (taken > NO_LOAD / 1000)
        whole[own.owner[is_whole]] = own.option[is_whole]
        best[own.owner[is_begun]] = own.option[is_begun]
        part = np.flatnonzero(is_begun & ~is_whole)
        part = part[np.unique(own.owner[part], return_index=True)[1]]
        return Optimum(
            layout=Layout.whole(whole).split(own.owner[part], share[part], own.option[part], at_start=True),
            taken=relaxed.taken[len(own.width) :],
            best_option=best,
            spent=total_by(own.owner, taken * own.slope, len(problem)),
            shadow_price=relaxed.shadow_price[problem.stem_of],
            gain=gain,
            is_hopeless=gain < need - NO_LOAD,
            cost=self.start_cost + problem.by_tree(segments.owner, relaxed.taken * segments.slope),
        )
