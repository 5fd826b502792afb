"""Of many planned paths, the few that are worth showing."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache

import numpy as np

from ..arrays import FloatArray, IntArray, fill
from ..risk.totals import PASS, LineTotals
from ..spatial.proximity import TrackIndex
from ..spatial.track import Track

BEST, SHORTEST, LEAST_EXPOSED, OTHER = "best", "shortest", "least_exposed", "other"
_MOST = 5
_ALIKE = 0.75  # of a path's length; one that runs beside another for more is a variant of it
_BESIDE = 50.0  # m, which takes in the two carriageways of a road
_SAMPLES = (np.arange(200) + 0.5) / 200  # shares of the way along a path
_WORTHWHILE = 0.98  # a variant is shown only if it is shorter or safer by this factor
_DEAREST = 2.0  # times the best total, for a path that is neither the shortest nor the least exposed


@dataclass(frozen=True)
class Priced:
    """One entry for each path."""

    before: LineTotals
    after: LineTotals
    build: FloatArray
    plan: FloatArray

    @property
    def protect(self) -> FloatArray:
        """Unknown unless the plan makes the path pass."""
        return np.where(self.after.verdict == PASS, self.plan, np.nan)

    @property
    def total(self) -> FloatArray:
        """To build and to protect."""
        return self.build + self.protect


def choose(track: Track, priced: Priced, target: float) -> dict[int, str]:
    """The role of each path to show, from the shortest path to the longest. Each is one part of the track."""
    length, total = priced.before.length, fill(priced.total, np.inf)
    load = np.where(priced.before.has_gap, np.inf, priced.before.load)
    misses_target = ~(priced.after.load <= target + 1e-6)
    ranked: IntArray = np.lexsort((length, np.round(total, 6), misses_target, np.isinf(total)))
    roles = {int(ranked[0]): BEST} if np.isfinite(total[ranked[0]]) else {}

    @cache
    def index_of(path: int) -> TrackIndex:
        return TrackIndex(track.take(np.array([path])))

    def resembled(path: int) -> list[int]:
        samples = track.position(track.starts[path] + _SAMPLES * track.lengths[path])
        return [each for each in roles if (index_of(each).distances(samples) <= _BESIDE).mean() > _ALIKE]

    for role, figure in ((SHORTEST, length), (LEAST_EXPOSED, load)):
        path = int(ranked[np.round(figure[ranked], 9).argmin()])
        is_distinct = all(figure[path] < _WORTHWHILE * figure[each] for each in resembled(path))
        if np.isfinite(figure[path]) and is_distinct:
            roles[path] = role
    for path in ranked.tolist():
        if len(roles) < _MOST and total[path] <= _DEAREST * total[ranked[0]] and not resembled(path):
            roles[path] = OTHER
    return {path: roles[path] for path in sorted(roles, key=lambda each: (np.round(length[each], 2), load[each]))}
