"""Group the short intervals of a track into uniform sections, and average values over those sections.

The survey cuts a track into intervals in which no input changes. `section_starts` decides which of their boundaries
remain, and `Averager` then gives each section its values. Three words describe the rule:

- A *level* is an input on a scale on which it may range over 1 within a section.
- A boundary's *strength* says how firmly a section must end there. At strength 0, only the levels can keep it.
- A *sliver* is a section shorter than `SLIVER`. It joins a neighbour.
"""

from __future__ import annotations

import numpy as np

from ..arrays import Array, BoolArray, FloatArray, IntArray, arange, changes, pair_keys

SLIVER = 10.0  # m
FIXED = 100  # the strength of a boundary that always stays


def section_starts(starts: Array, ends: Array, strength: Array, levels: FloatArray) -> FloatArray:
    """Return the stations at which sections start, given consecutive intervals.

    First, neighbours with a boundary of strength 0 are joined for as long as every level stays within a range of 1.
    Then each sliver gives up the weaker of its two boundaries, unless both are `FIXED`.

    Args:
        starts: The station at which each interval starts, in metres, shape (intervals,).
        ends: The station at which each ends.
        strength: The whole-number strength of the boundary before each interval. The first must be `FIXED`.
        levels: The levels of each interval, shape (inputs, intervals).
    """
    first = _merge_similar(strength, levels)
    # Of two equally strong boundaries, the one where the levels jump further is to stay. The jump is squeezed to lie
    # between 0 and 1, so that it only breaks ties.
    jump = np.abs(levels[:, first] - levels[:, first - 1]).max(axis=0)
    return _absorb_slivers(starts[first], ends[-1], strength[first] + np.round(jump / (1 + jump), 6))


def _every_other(chosen: BoolArray) -> BoolArray:
    """Keep the first, third and so on of consecutive chosen items, so that no two merges in one round touch."""
    index = arange(len(chosen))
    streak_start = np.maximum.accumulate(np.where(changes(chosen), index, 0))
    return chosen & ((index - streak_start) % 2 == 0)


def _merge_similar(strength: Array, levels: FloatArray) -> IntArray:
    """Join neighbours while every level stays within its range, and return the first interval of each group.

    Each round joins many disjoint pairs of groups at once, which avoids a loop over the intervals. `low` and `high`
    hold the range of each group's levels, and `soft` marks the groups whose boundary to the one before may yet go.
    """
    first = arange(len(strength))
    low = high = levels
    soft = strength == 0
    while True:
        pair_low, pair_high = np.minimum(low[:, 1:], low[:, :-1]), np.maximum(high[:, 1:], high[:, :-1])
        # Ranges only grow, so a boundary that fails once has failed for good.
        soft[1:] &= (pair_high - pair_low <= 1 + 1e-9).all(axis=0)
        merged = _every_other(soft)
        if not merged.any():
            return first
        into = np.flatnonzero(merged) - 1
        low, high = low.copy(), high.copy()
        low[:, into], high[:, into] = pair_low[:, into], pair_high[:, into]
        keep = np.flatnonzero(~merged)
        first, soft, low, high = first[keep], soft[keep], low.take(keep, axis=1), high.take(keep, axis=1)


def _absorb_slivers(starts: FloatArray, end: float, strength: FloatArray) -> FloatArray:
    """Drop the weaker boundary of each sliver, round by round, and return the starts that remain."""
    while True:
        slivers = np.flatnonzero(np.diff(starts, append=end) < SLIVER - 1e-6)
        padded = np.append(strength, FIXED)
        # Boundary k is the start of section k, so a sliver lies between boundaries k and k + 1. A tie drops its start.
        weaker = slivers + (padded[slivers + 1] < padded[slivers])
        dropped = np.zeros(len(starts), dtype=bool)
        dropped[weaker[padded[weaker] < FIXED]] = True
        if not dropped.any():
            return starts
        keep = ~_every_other(dropped)
        starts, strength = starts[keep], strength[keep]


class Averager:
    """Summaries over sections of values that are given for intervals, weighted by length.

    Each method takes an array of shape (intervals,), and gives results of shape (sections,).

    Attributes:
        lengths: The length of each interval, in metres.
        section: The section of each interval, ascending from 0 with none left out.
        first: The first interval of each section.
    """

    def __init__(self, lengths: FloatArray, section: IntArray) -> None:
        self.lengths = lengths
        self.section = section
        self.first = np.flatnonzero(changes(section))

    def metres(self, mask: Array) -> FloatArray:
        """Return the length of each section over which `mask` holds."""
        return np.add.reduceat(self.lengths * mask, self.first)

    def any(self, mask: Array) -> BoolArray:
        """Tell whether `mask` holds anywhere in each section."""
        return np.logical_or.reduceat(mask, self.first)

    def range(self, values: Array) -> tuple[FloatArray, FloatArray]:
        """Return the least and the greatest known value in each section."""
        return np.fmin.reduceat(values, self.first), np.fmax.reduceat(values, self.first)

    def mean(self, values: Array) -> FloatArray:
        """Return the mean of the known values in each section, or NaN if it has none.

        Only the excess over the least value is averaged, so a section with one value throughout gets exactly that
        value, with no rounding error.
        """
        least = np.fmin.reduceat(values, self.first)
        excess = values - least[self.section]
        known = ~np.isnan(excess)
        return least + self.metres(np.where(known, excess, 0.0)) / np.maximum(self.metres(known), 1e-300)

    def commonest(self, codes: Array, count: int) -> IntArray:
        """Return the code that covers the greatest length of each section. Codes run from 0 to `count` - 1."""
        covered = np.bincount(pair_keys(self.section, codes, count), self.lengths, len(self.first) * count)
        return covered.reshape(-1, count).argmax(axis=1)
