"""The rule that groups small pieces of a track into uniform sections."""

from __future__ import annotations

import numpy as np

from ..arrays import Array, BoolArray, FloatArray, IntArray, changes

SLIVER = 10.0  # m
FIXED = 100  # the strength of a boundary that always stays


def section_starts(starts: Array, ends: Array, strength: Array, levels: FloatArray) -> FloatArray:
    """Where sections start, among consecutive pieces.

    `strength` is that of the boundary before each piece, 0 where there is none. Each row of `levels` is
    a value that may range over 1 within a section. A sliver gives up the weaker of its two boundaries.
    """
    first = _merge_similar(strength, levels)
    jump = np.abs(levels[:, first] - levels[:, first - 1]).max(axis=0)
    return _absorb_slivers(starts[first], ends[-1], strength[first] + np.round(jump / (1 + jump), 6))


def _every_other(chosen: BoolArray) -> BoolArray:
    """The first, third and so on of each run, so that no two merges in one round touch."""
    index = np.arange(len(chosen))
    run_start = np.maximum.accumulate(np.where(changes(chosen), index, 0))
    return chosen & ((index - run_start) % 2 == 0)


def _merge_similar(strength: Array, levels: FloatArray) -> IntArray:
    """Join neighbours, pair by pair, while every level stays within its range."""
    first = np.arange(len(strength))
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
    while True:
        slivers = np.flatnonzero(np.diff(starts, append=end) < SLIVER - 1e-6)
        padded = np.append(strength, FIXED)
        weaker = slivers + (padded[slivers + 1] < padded[slivers])
        dropped = np.zeros(len(starts), dtype=bool)
        dropped[weaker[padded[weaker] < FIXED]] = True
        if not dropped.any():
            return starts
        keep = ~_every_other(dropped)
        starts, strength = starts[keep], strength[keep]


class Averager:
    """Length-weighted summaries of pieces over the sections that they make up."""

    def __init__(self, lengths: FloatArray, section: IntArray) -> None:
        self.lengths = lengths
        self.section = section
        self.first = np.flatnonzero(changes(section))

    def metres(self, mask: Array) -> FloatArray:
        """The length over which `mask` holds."""
        return np.add.reduceat(self.lengths * mask, self.first)

    def any(self, mask: Array) -> BoolArray:
        """Whether `mask` holds anywhere."""
        return np.logical_or.reduceat(mask, self.first)

    def range(self, values: Array) -> tuple[FloatArray, FloatArray]:
        """The least and the greatest known value."""
        return np.fmin.reduceat(values, self.first), np.fmax.reduceat(values, self.first)

    def mean(self, values: Array) -> FloatArray:
        """The mean of the known values; exactly the value where there is only one."""
        least = np.fmin.reduceat(values, self.first)
        excess = values - least[self.section]
        known = ~np.isnan(excess)
        return least + self.metres(np.where(known, excess, 0.0)) / np.maximum(self.metres(known), 1e-300)

    def commonest(self, codes: Array, count: int) -> IntArray:
        """The code that covers most of the length."""
        covered = np.bincount(self.section * count + codes, self.lengths, len(self.first) * count)
        return covered.reshape(-1, count).argmax(axis=1)
