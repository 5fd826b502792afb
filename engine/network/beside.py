"""Which section of the standby route counts at each metre of the working route. Only `redundancy` uses this.

Searching a spatial index at every metre would be slow. So the working route is divided into *intervals* of at most
`SAMPLE_SPACING`, and the index is searched once for each. An interval is divided into equal *metres*, of at most 1 m.
They share the interval's few candidate segments, and are measured against each as one row of a matrix.

Places are complex numbers on a local plane, as `FlatParts` gives them.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Callable

import numpy as np

from ..arrays import Array, FloatArray, IntArray, arange, changes, cumsum, floats, place_in_group
from ..spatial.flat import FlatParts
from ..spatial.profile import SAMPLE_SPACING
from ..spatial.proximity import Contacts
from ..standards.iec61663_1 import common_strip

FINE_SPACING = 1.0  # m; the longest that a "metre" is
_TIE = 1e-6  # m; distances that differ by less are equal
_COLUMNS = arange(round(SAMPLE_SPACING / FINE_SPACING))  # a matrix has one column for each metre of an interval


@dataclass(frozen=True)
class Candidates:
    """Pairs of an interval of the working route and a straight segment of the standby, with one item for each pair."""

    interval: IntArray  # the index of the interval
    start: Array  # where the segment starts, on the plane of the interval's part
    end: Array  # where it ends, on the same plane
    section: IntArray  # the standby section that the segment belongs to
    our_reach: FloatArray  # m, the distance D from which a flash reaches the working section
    their_reach: FloatArray  # m, the same for the standby section
    # Takes the indices of some pairs, and gives numbers in proportion to their joint damages for each metre of strip
    # width; infinite if unknown. It is a function because only the pairs that compete need it.
    weights: Callable[[IntArray], FloatArray]


@dataclass(frozen=True)
class Metres:
    """The metres of the working route that have the standby within reach, in order, with one item for each."""

    interval: IntArray  # the index of the interval that the metre lies in
    start: FloatArray  # m, its station on the working route's track
    length: FloatArray  # m, at most `FINE_SPACING`
    section: IntArray  # the standby section that counts for it
    separation: FloatArray  # m from its middle to that section
    closest: FloatArray  # m from its middle to the nearest standby section, which may be another


def may_matter(found: Contacts, joint_reach: FloatArray) -> Array:
    """Return a mask of the segments that may share a strip with some metre of their interval, or be nearest to one.

    `found` pairs the middles of intervals with standby segments, interval by interval. `joint_reach` is the sum of both
    distances D for each pair, in metres. The margins allow for a metre being up to half an interval from the middle.
    """
    first = changes(found.point)
    nearest = np.minimum.reduceat(found.distance, np.flatnonzero(first))[cumsum(first) - 1]
    return (found.distance <= joint_reach + SAMPLE_SPACING / 2) | (found.distance <= nearest + SAMPLE_SPACING)


def choose(
    working: FlatParts,
    intervals: tuple[FloatArray, FloatArray],
    pairs: Candidates,
    reach: float,
    check: Callable[[], None],
) -> Metres:
    """Choose the standby section that counts at each metre of some intervals.

    Of the sections that share a strip with the metre, it is the one most often damaged together with it. If none shares
    a strip, it is the nearest.

    Args:
        working: The working route, laid flat.
        intervals: The station at which each interval starts, and its length, both in metres, shape (intervals,).
        pairs: The standby segments that may matter to each interval.
        reach: A metre whose section is further away than this, in metres, is left out.
        check: Raises if the user has cancelled.
    """
    start, length = intervals
    counts = np.maximum(np.ceil(length / FINE_SPACING - 1e-8), 1)
    fine = length / counts
    # The station of every metre, shape (intervals, columns). A short interval has spare columns, which `kept` drops.
    starts = start[:, None] + _COLUMNS * fine[:, None]

    leaders, distance = _nearest_of_each_section(working.at(starts + fine[:, None] / 2), pairs, check)
    check()

    # Most intervals have only one section beside them. So the first section of each holds all its metres, and only the
    # contested intervals are ranked: in each turn, their next section takes the metres where it does better.
    interval = pairs.interval[leaders]
    is_first = changes(interval)
    intervals_met, of_leader = interval[is_first], cumsum(is_first) - 1
    separation = distance[is_first]
    closest, section = separation.copy(), np.repeat(pairs.section[leaders[is_first], None], len(_COLUMNS), axis=1)
    contested = np.flatnonzero(np.bincount(of_leader)[of_leader] > 1)
    rank = _ranks(pairs, leaders[contested], distance[contested], reach)
    # `of_leader` numbers the intervals that have any section, and `holder` numbers only the contested ones.
    holder = cumsum(is_first[contested]) - 1
    best_rank = rank[is_first[contested]]
    for turn in _turns(holder)[1:]:
        rows, offered = of_leader[contested[turn]], distance[contested[turn]]
        held_rank, held_separation = best_rank[holder[turn]], separation[rows]
        is_nearer = offered < held_separation - _TIE
        wins = (rank[turn] < held_rank) | ((rank[turn] == held_rank) & is_nearer)
        best_rank[holder[turn]] = np.minimum(rank[turn], held_rank)
        separation[rows] = np.where(wins, offered, held_separation)
        section[rows] = np.where(wins, pairs.section[leaders[contested[turn]], None], section[rows])
        closest[rows] = np.minimum(closest[rows], offered)
        check()

    kept = (separation <= reach) & (counts[intervals_met, None] > _COLUMNS)
    cells = np.flatnonzero(kept)
    interval = np.repeat(intervals_met, len(_COLUMNS)).take(cells)
    start = starts[intervals_met].take(cells)
    return Metres(interval, start, fine[interval], section.take(cells), separation.take(cells), closest.take(cells))


def _nearest_of_each_section(
    places: Array, pairs: Candidates, check: Callable[[], None]
) -> tuple[IntArray, FloatArray]:
    """Measure from each metre to each standby section beside its interval.

    A strip only narrows with distance, so of each section only the nearest segment counts. `places` are the middles of
    the metres, shape (intervals, columns).

    Returns:
        The leaders, which are one index into `pairs` for each interval and section, in the order of the intervals. Then
        the distance in metres from each metre to that section, shape (leaders, columns).
    """
    order = np.lexsort((pairs.section, pairs.interval))
    is_first = changes(pairs.interval[order], pairs.section[order])
    group, leaders = cumsum(is_first) - 1, order[is_first]

    def squared(met: IntArray) -> FloatArray:
        return _squared_distances(places.take(pairs.interval[met], axis=0), pairs.start[met], pairs.end[met])

    nearest = squared(leaders)
    for turn in _turns(group)[1:]:
        nearest[group[turn]] = np.minimum(nearest[group[turn]], squared(order[turn]))
        check()
    return leaders, np.sqrt(nearest, out=nearest)


def _ranks(pairs: Candidates, met: IntArray, distance: FloatArray, reach: float) -> FloatArray:
    """Rank the pairs `met` at each metre, shape (len(met), columns). The lowest rank wins.

    A pair with a common strip ranks at 0 or below, and lower for more joint damage. One without ranks 1, or infinite if
    it is beyond the reach.
    """
    strip = np.round(common_strip(pairs.our_reach[met, None], pairs.their_reach[met, None], distance), 6)
    with np.errstate(invalid="ignore"):
        return np.where(strip > 0, strip * -pairs.weights(met)[:, None], np.where(distance <= reach, 1.0, np.inf))


def _turns(group: IntArray) -> list[IntArray]:
    """Return the index of the first item of every group, then of the second of those that have one, and so on.

    No group occurs twice in a turn, so one array operation can update all the groups of that turn.
    """
    turn = place_in_group(group)
    return np.split(np.argsort(turn, kind="stable"), cumsum(np.bincount(turn))[:-1])


def _squared_distances(places: Array, start: Array, end: Array) -> FloatArray:
    """Return the squared distance [m²] from each row of `places` to that row's segment, from `start` to `end`.

    The work is done in place to spare copies of the matrix, so `places` is overwritten.
    """
    half = (end - start) / 2
    half_length = np.abs(half)
    direction = np.divide(half, half_length, out=np.ones(len(half), complex), where=half_length > 0)
    # Move the segment's middle to 0 and turn it onto the real axis. A place's real part then runs along the segment,
    # and its imaginary part across.
    places -= (start + half)[:, None]
    places *= direction.conj()[:, None]
    beyond = np.abs(places.real)
    beyond -= half_length[:, None]
    np.maximum(beyond, 0, out=beyond)
    beyond *= beyond
    beyond += places.imag**2
    return floats(beyond)
