"""Pick the few paths that are worth showing, once all the candidates have been planned.

Many candidates differ only by a short detour. A path that runs beside another for most of its length is a variant of
it, and is shown only if it is clearly the shortest or the least exposed.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray, arange, fill
from ..planning.rounds import LOAD_TOLERANCE
from ..risk.totals import PASS
from ..spatial.proximity import TrackIndex
from ..spatial.track import Track

BEST, SHORTEST, LEAST_EXPOSED, OTHER = "best", "shortest", "least_exposed", "other"  # the roles of shown paths
_MOST = 5  # paths that are shown at most
_ALIKE = 0.75  # a path that runs beside another for more than this share of its length is a variant of it
_BESIDE = 50.0  # m within which a path runs beside another; it takes in the two carriageways of a road
_SAMPLES = (arange(200) + 0.5) / 200  # where a path is compared with others, as shares of its length
_WORTHWHILE = 0.98  # a variant is shown only if its length or load is under this share of the other path's
_DEAREST = 2.0  # a path with the role `OTHER` may cost at most this many times the best total


@dataclass(frozen=True)
class Priced:
    """The candidate paths with their risks and costs. Every array has one item for each path."""

    length: FloatArray  # m
    gap: FloatArray  # m of the path that have no result for direct flashes
    has_gap: BoolArray  # whether any input is missing, so that `load` is a lower bound
    load: FloatArray  # without protection, by the worse of criteria (10) and (11)
    verdict: IntArray  # without protection; index into `VERDICTS`
    planned_load: FloatArray  # the load with the path's plan
    planned_verdict: IntArray  # the verdict with that plan
    build: FloatArray  # the cost to build the cable; NaN if some of the path has no price
    plan: FloatArray  # the cost of its plan, whether or not that makes it pass

    @property
    def protect(self) -> FloatArray:
        """The cost to protect each path, or NaN if its plan does not make it pass."""
        return np.where(self.planned_verdict == PASS, self.plan, np.nan)

    @property
    def total(self) -> FloatArray:
        """The cost to build and to protect each path, or NaN if either is unknown."""
        return self.build + self.protect


def choose(track: Track, priced: Priced, target: float) -> dict[int, str]:
    """Return the paths to show, each with its role.

    The best is the cheapest path that reaches the target, or else the cheapest that passes. If no path has a total,
    none is the best.

    Args:
        track: The geometry of the candidates, with one part for each path.
        priced: Their risks and costs.
        target: The load that a plan aims for.

    Returns:
        The role of each path to show, by the path's index, in order from the shortest path to the longest.
    """
    length, total = priced.length, fill(priced.total, np.inf)
    load = np.where(priced.has_gap, np.inf, priced.load)
    misses_target = ~(priced.planned_load <= target + LOAD_TOLERANCE)
    # The last key sorts first: paths with a total, then those that reach the target, then the cheaper, then the
    # shorter.
    ranked: IntArray = np.lexsort((length, np.round(total, 6), misses_target, np.isinf(total)))
    roles = {int(ranked[0]): BEST} if np.isfinite(total[ranked[0]]) else {}

    @cache
    def index_of(path: int) -> TrackIndex:
        return TrackIndex(track.take(np.array([path])))

    def resembled(path: int) -> list[int]:
        """Return the paths chosen so far of which this one is a variant. A chosen path is a variant of itself."""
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
