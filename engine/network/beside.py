"""Which standby section matters at each metre of a working route.

The tree is asked once for each coarse step. The metres of a step then share its few candidate segments, and are
measured against them as one row of a matrix.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Callable

import numpy as np

from ..arrays import Array, FloatArray, IntArray, changes, place_in_group
from ..spatial.profile import STEP
from ..spatial.proximity import Contacts
from ..spatial.track import Track
from ..standards.iec61663_1 import common_strip

FINE_STEP = 1.0  # m
_TIE = 1e-6  # m; distances that differ by less are equal
_COLUMNS = np.arange(round(STEP / FINE_STEP))


@dataclass(frozen=True)
class Candidates:
    """Pairs of a coarse step and a standby segment."""

    step: IntArray
    knot: IntArray  # from which the segment starts
    section: IntArray  # of the standby
    our_reach: FloatArray
    their_reach: FloatArray
    weight: FloatArray  # joint damages for each metre of common strip, in proportion; infinite if unknown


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
    return (found.distance <= joint_reach + STEP / 2) | (found.distance <= nearest + STEP)


def choose(
    tracks: tuple[Track, Track],
    steps: tuple[FloatArray, FloatArray],
    pairs: Candidates,
    reach: float,
    check: Callable[[], None],
) -> Metres:
    """Of the standby sections that one flash can reach too, the one most often damaged; else the nearest.

    `tracks` are the working route and the standby, and `steps` the starts and lengths of the coarse steps.
    """
    working, standby = tracks
    start, length = steps
    counts = np.maximum(np.ceil(length / FINE_STEP - 1e-8), 1)
    fine = length / counts
    starts = start[:, None] + _COLUMNS * fine[:, None]
    xyz = working.position(starts + fine[:, None] / 2)

    section = np.full(starts.shape, -1)
    best_rank, separation, closest = (np.full(starts.shape, np.inf) for _ in range(3))
    # A strip only narrows with distance, so of each section only its nearest segment counts.
    order = np.lexsort((pairs.section, pairs.step))
    is_first = changes(pairs.step[order], pairs.section[order])
    group, leaders = np.cumsum(is_first) - 1, order[is_first]
    nearest = np.full((len(leaders), len(_COLUMNS)), np.inf)
    for turn in _turns(group):
        met = order[turn]
        distance = _distances(xyz.take(pairs.step[met], axis=1), standby, pairs.knot[met])
        nearest[group[turn]] = np.minimum(nearest[group[turn]], distance)
        check()
    for turn in _turns(pairs.step[leaders]):
        now, distance = leaders[turn], nearest[turn]
        rows = pairs.step[now]
        strip = np.round(common_strip(pairs.our_reach[now, None], pairs.their_reach[now, None], distance), 6)
        with np.errstate(invalid="ignore"):
            rank = np.where(strip > 0, strip * -pairs.weight[now, None], 1.0)
        held_rank, held_separation = best_rank[rows], separation[rows]
        is_nearer = distance < held_separation - _TIE
        wins = (distance <= reach) & ((rank < held_rank) | ((rank == held_rank) & is_nearer))
        best_rank[rows] = np.where(wins, rank, held_rank)
        separation[rows] = np.where(wins, distance, held_separation)
        section[rows] = np.where(wins, pairs.section[now, None], section[rows])
        closest[rows] = np.minimum(closest[rows], distance)
        check()

    kept = (section >= 0) & (counts[:, None] > _COLUMNS)
    step = np.repeat(np.arange(len(start)), kept.sum(axis=1))
    return Metres(step, starts[kept], fine[step], section[kept], separation[kept], closest[kept])


def _turns(group: IntArray) -> list[IntArray]:
    """The first item of every group, then the second of those that have one, and so on."""
    turn = place_in_group(group)
    return np.split(np.argsort(turn, kind="stable"), np.cumsum(np.bincount(turn))[:-1])


def _distances(xyz: FloatArray, track: Track, knot: IntArray) -> FloatArray:
    """From each row of points to its segment."""
    origin = track.xyz.take(knot, axis=1)
    way = track.xyz.take(knot + 1, axis=1) - origin
    offset = xyz - origin[:, :, None]
    share = np.einsum("ij,ijk->jk", way / np.einsum("ij,ij->j", way, way), offset)
    np.clip(share, 0, 1, out=share)
    for axis in range(3):
        offset[axis] -= way[axis, :, None] * share
    return np.sqrt(np.einsum("ijk,ijk->jk", offset, offset))
