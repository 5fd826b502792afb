"""Which standby section matters at each metre of a working route.

The tree is asked once for each coarse step. The metres of a step then share its few candidate segments, and are
measured against them as one row of a matrix.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Callable

import numpy as np

from ..arrays import Array, FloatArray, IntArray, changes, floats, place_in_group
from ..spatial.flat import FlatParts
from ..spatial.profile import SAMPLE_SPACING
from ..spatial.proximity import Contacts
from ..standards.iec61663_1 import common_strip

FINE_STEP = 1.0  # m
_TIE = 1e-6  # m; distances that differ by less are equal
_COLUMNS = np.arange(round(SAMPLE_SPACING / FINE_STEP))


@dataclass(frozen=True)
class Candidates:
    """Pairs of a coarse step and a standby segment."""

    step: IntArray
    start: Array  # of the segment, on the plane of the step's part
    end: Array
    section: IntArray  # of the standby
    our_reach: FloatArray
    their_reach: FloatArray
    # Of some pairs: joint damages for each metre of common strip, in proportion; infinite if unknown.
    weights: Callable[[IntArray], FloatArray]


@dataclass(frozen=True)
class Metres:
    """Fine steps that have the standby within reach, in order."""

    step: IntArray  # the coarse one
    start: FloatArray
    length: FloatArray
    section: IntArray  # of the standby
    separation: FloatArray  # from that section
    closest: FloatArray  # from any


def may_matter(found: Contacts, joint_reach: FloatArray) -> Array:
    """Of the segments round the middles of steps, those that may share a strip with one, or be the nearest to it."""
    first = changes(found.point)
    nearest = np.minimum.reduceat(found.distance, np.flatnonzero(first))[np.cumsum(first) - 1]
    return (found.distance <= joint_reach + SAMPLE_SPACING / 2) | (found.distance <= nearest + SAMPLE_SPACING)


def choose(
    working: FlatParts,
    steps: tuple[FloatArray, FloatArray],
    pairs: Candidates,
    reach: float,
    check: Callable[[], None],
) -> Metres:
    """Of the standby sections that one flash can reach too, the one most often damaged; else the nearest.

    `steps` are the starts and lengths of the coarse steps.
    """
    start, length = steps
    counts = np.maximum(np.ceil(length / FINE_STEP - 1e-8), 1)
    fine = length / counts
    starts = start[:, None] + _COLUMNS * fine[:, None]

    leaders, distance = _nearest_of_each_section(working.at(starts + fine[:, None] / 2), pairs, check)
    check()

    # Most steps have one section beside them. The first of each step holds it until another does better.
    step = pairs.step[leaders]
    is_first = changes(step)
    steps_met, of_leader = step[is_first], np.cumsum(is_first) - 1
    separation = distance[is_first]
    closest, section = separation.copy(), np.repeat(pairs.section[leaders[is_first], None], len(_COLUMNS), axis=1)
    contested = np.flatnonzero(np.bincount(of_leader)[of_leader] > 1)
    rank = _ranks(pairs, leaders[contested], distance[contested], reach)
    holder = np.cumsum(is_first[contested]) - 1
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

    kept = (separation <= reach) & (counts[steps_met, None] > _COLUMNS)
    cells = np.flatnonzero(kept)
    step = np.repeat(steps_met, len(_COLUMNS)).take(cells)
    start = starts[steps_met].take(cells)
    return Metres(step, start, fine[step], section.take(cells), separation.take(cells), closest.take(cells))


def _nearest_of_each_section(
    places: Array, pairs: Candidates, check: Callable[[], None]
) -> tuple[IntArray, FloatArray]:
    """One pair for each step and section, in the steps' order, and the section's distance from each of its metres.

    A strip only narrows with distance, so of each section only its nearest segment counts.
    """
    order = np.lexsort((pairs.section, pairs.step))
    is_first = changes(pairs.step[order], pairs.section[order])
    group, leaders = np.cumsum(is_first) - 1, order[is_first]

    def squared(met: IntArray) -> FloatArray:
        return _squared_distances(places.take(pairs.step[met], axis=0), pairs.start[met], pairs.end[met])

    nearest = squared(leaders)
    for turn in _turns(group)[1:]:
        nearest[group[turn]] = np.minimum(nearest[group[turn]], squared(order[turn]))
        check()
    return leaders, np.sqrt(nearest, out=nearest)


def _ranks(pairs: Candidates, met: IntArray, distance: FloatArray, reach: float) -> FloatArray:
    """Lower for more joint damage; 1 without any, and infinite beyond the reach."""
    strip = np.round(common_strip(pairs.our_reach[met, None], pairs.their_reach[met, None], distance), 6)
    with np.errstate(invalid="ignore"):
        return np.where(strip > 0, strip * -pairs.weights(met)[:, None], np.where(distance <= reach, 1.0, np.inf))


def _turns(group: IntArray) -> list[IntArray]:
    """The first item of every group, then the second of those that have one, and so on."""
    turn = place_in_group(group)
    return np.split(np.argsort(turn, kind="stable"), np.cumsum(np.bincount(turn))[:-1])


def _squared_distances(places: Array, start: Array, end: Array) -> FloatArray:
    """From each row of places on a plane to its segment. The places are overwritten."""
    half = (end - start) / 2
    half_length = np.abs(half)
    direction = np.divide(half, half_length, out=np.ones(len(half), complex), where=half_length > 0)
    # Turned about the segment's middle, the real part runs along it, and the imaginary part across.
    places -= (start + half)[:, None]
    places *= direction.conj()[:, None]
    beyond = np.abs(places.real)
    beyond -= half_length[:, None]
    np.maximum(beyond, 0, out=beyond)
    beyond *= beyond
    beyond += places.imag**2
    return floats(beyond)
