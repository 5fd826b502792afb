"""Induced surges: each line's worst point, and each point's worst line, without pairing every line with every point.

What a point sees only grows along a line. So among points that share their coefficients and the rule for where
their sight ends, the first one on a line is always the worst, and one pass over the steps serves them all.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...arrays import Array, BoolArray, FloatArray, IntArray, groups
from ...messages import Monitor
from ...standards.induced import SPD_FACTOR
from .exposure import SHIELDED
from .points import TO_OWN_STEP, TO_RUN_END, TO_STEP_BEFORE, Divisions, Points


@dataclass(frozen=True)
class Surges:
    """`line_risk` is the Rpi of the line that ends at each step. The rest is each point on its worst line."""

    line_risk: FloatArray
    leaf: IntArray
    length: FloatArray
    b: FloatArray
    kp: FloatArray
    frequency: FloatArray
    load: FloatArray
    has_gap: BoolArray
    # For each step, on its worst line: the load of the points that see as far as it, and of those that count only
    # as the line leaves their shield at its start.
    step_load: FloatArray
    exit_load: FloatArray


def induced_surges(
    divisions: Divisions, points: Points, structure_load: FloatArray, limit: float, monitor: Monitor
) -> Surges:
    """`structure_load` is that of the line up to each step."""
    return _Search(divisions, points, structure_load, limit).run(monitor)


class _Search:
    def __init__(self, divisions: Divisions, points: Points, structure_load: FloatArray, limit: float) -> None:
        self.divisions, self.points, self.limit, self.forest = divisions, points, limit, divisions.forest
        forest = self.forest
        self.kp = np.where(points.own_spd, SPD_FACTOR, 1.0)
        # Lines are ranked by their structures. Rank -1 stands for no line, and has the last entry.
        self.ranked = forest.leaves[np.argsort(structure_load[forest.leaves], kind="stable")]
        self.ranked_load = np.append(structure_load[self.ranked], -np.inf)
        rank = np.full(len(forest), -1)
        rank[self.ranked] = np.arange(len(self.ranked))
        self.any_line = forest.most_below(rank)
        self.ends_at_spd = divisions.fittings.spd[divisions.head]
        open_exit = np.where(self.ends_at_spd, -1, rank)
        leaving = np.flatnonzero(divisions.new_shield & ~divisions.spd & ~forest.is_root)
        np.maximum.at(open_exit, forest.parent[leaving], self.any_line[leaving])
        self.open_line = np.where(divisions.guarded, forest.most_below(open_exit, divisions.new_shield), self.any_line)

    def _seen(self, totals: Array, point: Array, origin: Array, last: Array) -> FloatArray:
        view, before = self.points.view[point], self.forest.parent[origin[point]]
        return np.maximum(totals[view, last] - np.where(before < 0, 0.0, totals[view, before]), 0.0)

    def _frequencies(self, point: Array, last: Array) -> tuple[FloatArray, FloatArray]:
        """Fpi before Kp of points that see as far as `last`: as usual, and by (39)."""
        points, exposure = self.points, self.divisions.steps.exposure
        usual = points.b[point] * self._seen(exposure, point, points.origin, last)
        with np.errstate(invalid="ignore"):
            earthed = points.earthed_b[point] * self._seen(exposure, point, points.earthed_origin, last)
        return usual, np.where(np.isnan(earthed), np.inf, earthed)

    def _risk(self, point: Array, last: Array) -> FloatArray:
        return np.minimum(*self._frequencies(point, last)) * self.points.loss[point] * self.kp[point]

    def run(self, monitor: Monitor) -> Surges:
        divisions, points, forest = self.divisions, self.points, self.forest
        size, gaps = len(forest), divisions.steps.gaps
        enclosed = (
            (points.view == SHIELDED) & ~points.own_spd & divisions.guarded[points.step] & (points.sight < TO_OWN_STEP)
        )
        last = np.where(points.sight == TO_STEP_BEFORE, forest.parent[points.step], points.step)
        line, kp, gaps_seen = self.any_line[points.step], self.kp.copy(), gaps[last]
        plain, guarded = np.zeros(size), np.zeros(size)
        fixed = np.flatnonzero(points.sight >= TO_OWN_STEP)
        np.maximum.at(plain, points.step[fixed], self._risk(fixed, last[fixed]))

        # A run holds one far-side point at most, so those need no dividing by weight.
        weight = np.unique(
            np.where(points.sight == TO_RUN_END, 0, points.b * points.loss * self.kp), return_inverse=True
        )[1]
        family = np.where(
            points.sight >= TO_OWN_STEP, -1, ((weight * 2 + enclosed) * 2 + points.view) * 2 + points.sight
        )
        for key, members in groups(family):
            if key < 0:
                continue
            first = members[0]
            stops = divisions.cut[points.view[first]] | (divisions.new_run & (points.sight[first] == TO_RUN_END))
            point_at = np.full(size, -1)
            point_at[points.step[members]] = members
            owner = forest.down(np.where(point_at >= 0, np.arange(size), size), np.minimum, stops)
            seen = np.flatnonzero(owner < size)
            risk = np.zeros(size)
            risk[seen] = self._risk(point_at[owner[seen]], seen)
            inside = divisions.guarded & enclosed[first]
            plain, guarded = np.maximum(plain, risk * ~inside), np.maximum(guarded, risk * inside)
            if gaps.any():
                gaps_seen[members] = forest.most_below(gaps, stops)[points.step[members]]
            best = np.full(len(members), -np.inf)
            for factor, lines in (
                ((SPD_FACTOR, self.any_line), (1.0, self.open_line)) if enclosed[first] else ((1.0, self.any_line),)
            ):
                step = forest.best_below(factor * risk / self.limit + self.ranked_load[lines], stops)[
                    points.step[members]
                ]
                load = factor * self._risk(members, step) / self.limit + self.ranked_load[lines[step]]
                worse = load >= best
                chosen, best = members[worse], np.maximum(best, load)
                last[chosen], line[chosen], kp[chosen] = step[worse], lines[step[worse]], factor * self.kp[chosen]
            monitor.check()

        every = np.arange(len(points.step))
        usual, earthed = self._frequencies(every, last)
        frequency, by_39 = kp * np.minimum(usual, earthed), earthed < usual
        at_step, at_exit = self._released(plain, guarded)
        structures = self.ranked_load[self.any_line]
        return Surges(
            line_risk=forest.down(np.maximum(at_step, at_exit), np.maximum),
            step_load=at_step / self.limit + structures,
            exit_load=at_exit / self.limit + structures,
            leaf=self.ranked[line],
            length=self._seen(
                divisions.steps.length, every, np.where(by_39, points.earthed_origin, points.origin), last
            ),
            b=np.where(by_39, points.earthed_b, points.b),
            kp=kp,
            frequency=frequency,
            load=frequency * points.loss / self.limit + self.ranked_load[line],
            has_gap=gaps_seen > forest.before(gaps, 0)[points.origin],
        )

    def _released(self, plain: FloatArray, guarded: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Points on a guarded shield count once a line leaves it: with Kp 0.01 if it leaves through an SPD."""
        divisions, forest = self.divisions, self.forest
        held = forest.down(guarded, np.maximum, divisions.new_shield)
        released = divisions.new_shield * forest.before(held, 0.0) * np.where(divisions.spd, SPD_FACTOR, 1.0)
        at_end = held * (forest.children == 0) * np.where(self.ends_at_spd, SPD_FACTOR, 1.0)
        return np.maximum(plain, at_end), released
