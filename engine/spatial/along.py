"""Find the stretches of a track that run along some drawn lines, or that lie inside polygons.

A *guide* is a line that someone has drawn along a cable: perhaps an exact copy of it, perhaps by hand and some metres
off. Finding its cable is map matching, and takes four steps:

1. Pair each short length of a guide with the track's segments that run beside it.
2. Cut the guide wherever such a pair starts or ends, and choose one segment for each interval. Viterbi's algorithm
   makes the choice, so that it keeps to one cable, and does not jump onto another that is nearer for a few metres.
3. Join the chosen intervals into stretches, and let those of two parts meet at their junction.
4. Drop what only crosses the guide, or lies much further off than the rest.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Callable

import numpy as np
import shapely

from ..arrays import (
    Array,
    BoolArray,
    FloatArray,
    IntArray,
    arange,
    changes,
    cumsum,
    expand,
    first_by,
    groups,
    total_by,
)
from ..messages import Monitor
from ..rows import Rows, distinct_rows
from . import earth
from .profile import divide, intervals
from .proximity import ON_CABLE, contacts, contacts_in_batches
from .sources import Crs
from .track import Track
from .zones import Polygons

_EQUALLY_NEAR = 0.01  # m by which two cables' distances from a guide may differ, for neither to be the nearer
_LEAST_TIE = 1.0  # m over which two cables must be equally near, since every two that meet are so for an instant
_SHORTEST = 1e-3  # m; a shorter interval of a guide is rounding noise
_LONGEST = 50.0  # m; guides are divided into lengths of at most this, or of the reach if that is more
_LEAST_COSINE = 0.5  # a segment at over 60° to a guide does not run beside it
_WORTH_A_JUMP = 200.0  # m over which another cable must be nearer, before a guide jumps across to it
_TOUCHING = 1.0  # m; parts this near to each other meet at a junction
_STEEPEST, _STEEPEST_IF_BRIEF = 0.55, 0.25  # the slope at which cable crosses a guide, and does not run along it
_ASIDE = 5.0  # m; separate cable may lie twice as far from a guide as its main cable does, and this much more

MayTake = Callable[[IntArray, IntArray], BoolArray]  # says whether each of some guides may take each of some parts


@dataclass(frozen=True)
class TakenStretches(Rows):
    """Stretches of a track. One row is a length of one part, and the guide or polygon that takes it."""

    guide: IntArray
    part: IntArray
    start: FloatArray  # m from the start of the part
    end: FloatArray  # the same, and never less than `start`
    is_tied: BoolArray  # whether another cable is equally near to the guide
    skipped: FloatArray  # m of the guide, between this stretch and the one before, along which no cable runs
    beyond: FloatArray  # m by which the guide goes on, if this is its first or its last stretch

    @classmethod
    def none(cls) -> TakenStretches:
        """Return a table with no rows."""
        whole, metres = np.zeros(0, np.int64), np.zeros(0)
        return cls(whole, whole, metres, metres, whole > 0, metres, metres)


@dataclass(frozen=True)
class _Beside(Rows):
    """Lengths of cable beside lengths of a guide. The last three columns give both ends, shape (rows, 2)."""

    guide: IntArray
    part: IntArray
    is_tied: BoolArray
    station: FloatArray  # on the guides' track, ascending
    metres: FloatArray  # from the start of the cable's part
    side: FloatArray  # m by which the cable lies to the left of the guide

    @property
    def length(self) -> FloatArray:
        """The length of each row along its guide."""
        return np.asarray(self.station[:, 1] - self.station[:, 0])

    @property
    def distance(self) -> FloatArray:
        """The mean distance of each row's two ends from the guide."""
        return np.asarray(np.abs(self.side).mean(axis=1))

    def between(self, station: FloatArray) -> _Beside:
        """Return the rows cut to these stations, shape (rows, 2)."""
        share = (station - self.station[:, :1]) / self.length[:, None]
        metres, side = (each[:, :1] + share * np.diff(each) for each in (self.metres, self.side))
        return replace(self, station=station, metres=metres, side=side)


def stretches_along(cable: Track, guides: Track, reach: float, may_take: MayTake, monitor: Monitor) -> TakenStretches:
    """Return the nearest cable that runs along each guide, between the projections of the guide's ends.

    Where several cables are equally near, all of them are returned, and marked as tied.

    Args:
        cable: The track whose stretches are sought.
        guides: The drawn lines. Each part is one guide.
        reach: How far a cable may lie from its guide, in metres.
        may_take: Rules out some cables for some guides.
        monitor: May cancel the search.
    """
    if not len(cable.segments) or not len(guides.segments):
        return TakenStretches.none()
    rows = _in_intervals(_pairs(cable, guides, reach, may_take, monitor), reach)
    if not len(rows.guide):
        return TakenStretches.none()
    interval = cumsum(changes(rows.station[:, 0])) - 1
    chosen = _chosen(rows, interval, reach, monitor)
    is_rival = _are_tied(rows, chosen[interval], guides)
    # A guide's own ends are projected onto the cable. Elsewhere, the cable's are projected onto the guide.
    is_end = np.abs(rows.station - np.column_stack([guides.starts, guides.ends])[rows.guide]) < 2 * _SHORTEST
    metres = rows.metres - is_end * rows.side * np.diff(rows.side) / np.diff(rows.metres)
    is_tied = (np.bincount(interval, is_rival) > 0)[interval]
    rows = replace(rows, metres=np.clip(metres, 0, cable.lengths[rows.part, None]), is_tied=is_tied)

    own, meets = _meeting(_joined(rows.take(chosen), reach), cable, monitor)
    own = own.take(_runs_along(own, cumsum(~meets) - 1, guides))
    rivals = rows.take(is_rival)
    rivals = _joined(rivals.take(np.lexsort((rivals.station[:, 0], rivals.part, rivals.guide))), reach)
    both = _Beside.join([own, rivals.take(np.isin(rivals.guide, own.guide[own.is_tied]))])
    (skipped, beyond), is_first = np.zeros((2, len(both.guide))), changes(own.guide)
    skipped[1 : len(own.guide)] = (own.station[1:, 0] - own.station[:-1, 1]) * ~is_first[1:]
    before, after = own.station[:, 0] - guides.starts[own.guide], guides.ends[own.guide] - own.station[:, 1]
    beyond[: len(own.guide)] = before * is_first + after * np.roll(is_first, -1)
    return TakenStretches(
        both.guide, both.part, both.metres.min(axis=1), both.metres.max(axis=1), both.is_tied, skipped, beyond
    )


def _pairs(cable: Track, guides: Track, reach: float, may_take: MayTake, monitor: Monitor) -> _Beside:
    """Return a row for each short length of a guide and each segment that runs beside it."""
    knots, longest = guides.segments, max(_LONGEST, reach)
    segment, starts, lengths = divide(guides.stations[knots], guides.stations[knots + 1], longest)
    knot, ends = knots[segment], starts + lengths
    guide, origin = np.searchsorted(guides.offsets, knot, "right") - 1, guides.xyz[:, knot]
    ahead = guides.xyz[:, knot + 1] - origin
    ahead /= earth.norm(ahead)
    left = np.cross(np.cross(*earth.east_north(origin), axis=0), ahead, axis=0)
    middles = origin + ahead * ((starts + ends) / 2 - guides.stations[knot])

    none = np.zeros((0, 2))
    found, owners = [_Beside(knot[:0], knot[:0], knot[:0] > 0, none, none, none)], [knot[:0]]
    for near in contacts_in_batches(cable, arange(len(cable)), middles, reach + longest / 2, monitor):
        own, two = near.point, near.knot[:, None] + arange(2)
        offsets = cable.xyz[:, two] - origin[:, own, None]
        station = np.einsum("ijk,ij->jk", offsets, ahead[:, own]) + guides.stations[knot[own], None]
        side = np.einsum("ijk,ij->jk", offsets, left[:, own])
        metres, order = cable.stations[two] - cable.starts[near.part, None], np.argsort(station, axis=1)
        ordered = (np.take_along_axis(each, order, axis=1) for each in (station, metres, side))
        rows = _Beside(guide[own], near.part, own < 0, *ordered)
        overlap = np.clip(rows.station, starts[own, None], ends[own, None])
        kept = (overlap[:, 1] - overlap[:, 0] > _SHORTEST) & may_take(rows.guide, rows.part)
        kept &= rows.length >= _LEAST_COSINE * (metres[:, 1] - metres[:, 0])
        found.append(rows.take(kept).between(overlap[kept]))
        owners.append(own[kept])
    rows, own = _Beside.join(found), np.concatenate(owners)
    # Where a guide lies on a cable, as a row that was copied from a plan does, the others need not be weighed.
    is_on = np.abs(rows.side).max(axis=1, initial=0.0) <= ON_CABLE
    is_settled = total_by(own, rows.length * is_on, len(knot)) >= lengths - _EQUALLY_NEAR
    return rows.take(is_on | ~is_settled[own] | (rows.distance <= 2 * ON_CABLE))


def _in_intervals(rows: _Beside, reach: float) -> _Beside:
    """Return the rows cut wherever any of them starts or ends, sorted by station. Those out of reach are dropped."""
    rows = rows.take(
        np.maximum(rows.side.min(axis=1, initial=np.inf), -rows.side.max(axis=1, initial=-np.inf)) <= reach
    )
    edges = np.unique(rows.station)
    first, last = np.searchsorted(edges, rows.station).T
    row, place = expand(last - first)
    rows = rows.take(row).between(edges[(first[row] + place)[:, None] + arange(2)])
    rows = rows.take((rows.length > _SHORTEST) & (rows.distance <= reach))
    return rows.take(np.argsort(rows.station[:, 0], kind="stable"))


def _chosen(rows: _Beside, interval: IntArray, reach: float, monitor: Monitor) -> IntArray:
    """Return the row that is chosen for each interval.

    The choice has the least cost along each guide. A row costs the area between its cable and the guide, and more if
    the two are not parallel. A jump sideways from one cable to another costs an area too.
    """
    cost = rows.distance * rows.length + 2 * reach * np.abs(np.diff(rows.side)[:, 0])
    chosen, firsts = first_by(interval, cost), np.append(np.flatnonzero(changes(interval)), len(interval))
    guide = rows.guide[chosen]
    in_doubt = np.flatnonzero(np.isin(guide, guide[np.diff(firsts) > 1]))
    for _, members in groups(guide[in_doubt]):
        own = in_doubt[members].tolist()
        total, before, came_from = np.zeros(1), None, []
        for each in own:
            now = slice(firsts[each], firsts[each + 1])
            jumps = 0.0 if before is None else np.abs(rows.side[before, 1] - rows.side[now, :1])
            ways = total + _WORTH_A_JUMP * jumps + cost[now, None]
            total, before = ways.min(axis=1), now
            came_from.append(ways.argmin(axis=1))
        pick = int(total.argmin())
        for each, earlier in zip(reversed(own), reversed(came_from)):
            chosen[each], pick = firsts[each] + pick, int(earlier[pick])
        monitor.check()
    return chosen


def _are_tied(rows: _Beside, chosen: IntArray, guides: Track) -> BoolArray:
    """Return the rows that are as near to the guide as the chosen row of their interval, which `chosen` gives."""
    same_side, other_side = (np.abs(rows.side - sign * rows.side[chosen]).max(axis=1) for sign in (1, -1))
    is_tied = np.minimum(same_side, other_side) <= _EQUALLY_NEAR
    is_tied &= rows.part != rows.part[chosen]
    tied = np.flatnonzero(is_tied)
    pair = distinct_rows(rows.guide[tied], rows.part[tied], rows.part[chosen[tied]])[1]
    least = np.minimum(_LEAST_TIE, guides.lengths[rows.guide[tied]] / 2)
    is_tied[tied] = np.bincount(pair, rows.length[tied])[pair] >= least
    return np.asarray(is_tied)


def _leeway(rows: _Beside) -> FloatArray:
    """Return how much cable may lie between each row and the next, for the two still to be one way along the guide.

    A guide that is drawn inside a bend passes over some of the cable, and the more so the further off it is.
    """
    aside = np.maximum(np.abs(rows.side[:-1, 1]), np.abs(rows.side[1:, 0]))
    return np.asarray(6 * aside + 2 * (rows.station[1:, 0] - rows.station[:-1, 1]) + 2 * ON_CABLE)


def _joined(rows: _Beside, reach: float) -> _Beside:
    """Return one row for each series of rows that follow one part. Its `metres` span all of theirs."""
    if not len(rows.guide):
        return rows
    is_first = changes(rows.guide, rows.part, rows.is_tied)
    is_first[1:] |= np.abs(rows.metres[1:, 0] - rows.metres[:-1, 1]) > _leeway(rows)
    is_first[1:] |= rows.station[1:, 0] - rows.station[:-1, 1] > 2 * reach
    first = np.flatnonzero(is_first)
    last = np.append(first[1:], len(is_first)) - 1
    station, side = (np.column_stack([each[first, 0], each[last, 1]]) for each in (rows.station, rows.side))
    low, high = np.minimum.reduceat(rows.metres.min(axis=1), first), np.maximum.reduceat(rows.metres.max(axis=1), first)
    is_forward = rows.metres[last, 1] >= rows.metres[first, 0]
    metres = np.where(is_forward[:, None], np.column_stack([low, high]), np.column_stack([high, low]))
    return replace(rows.take(first), station=station, side=side, metres=metres)


def _meeting(rows: _Beside, cable: Track, monitor: Monitor) -> tuple[_Beside, BoolArray]:
    """Return the rows with each led to its junction with the next, and whether each meets the one before it."""
    leeway, metres, goes_on = _leeway(rows), rows.metres.copy(), ~changes(rows.guide)[1:]
    meets = goes_on & (rows.part[1:] == rows.part[:-1]) & (np.abs(metres[1:, 0] - metres[:-1, 1]) <= leeway)
    pair = np.flatnonzero(goes_on & ~meets)
    # A junction is an end of one of the two parts that touches the other. Both ways round are tried at once.
    own, other, own_end = np.append(pair, pair + 1), np.append(pair + 1, pair), np.repeat([1, 0], len(pair))
    pair, at, length = np.tile(pair, 2), metres[own, own_end], cable.lengths[rows.part[own]]
    is_far_end = at > length / 2
    knot = cable.offsets[rows.part[own] + is_far_end] - is_far_end
    near = contacts(cable, np.unique(rows.part[other]), cable.xyz[:, knot], _TOUCHING, monitor)
    near = near.take(near.part == rows.part[other[near.point]])
    tried, end = near.point, (is_far_end * length)[near.point]
    moved = np.maximum(np.abs(end - at[tried]), np.abs(near.metres - metres[other, 1 - own_end][tried]))
    fitting = np.flatnonzero(moved <= leeway[pair[tried]] + near.distance)
    best = fitting[first_by(pair[tried[fitting]], np.round(near.distance[fitting], 2), moved[fitting])]
    junction = tried[best]
    metres[own[junction], own_end[junction]], metres[other[junction], 1 - own_end[junction]] = (
        end[best],
        near.metres[best],
    )
    meets[pair[junction]] = True
    return replace(rows, metres=metres), np.append(False, meets)


def _runs_along(rows: _Beside, chain: IntArray, guides: Track) -> BoolArray:
    """Return the rows whose cable runs along its guide. Rows that meet are judged together, as one `chain`."""
    first = np.flatnonzero(changes(chain))
    last, guide = np.append(first[1:], len(chain)) - 1, rows.guide[first]
    length = rows.station[last, 1] - rows.station[first, 0]
    steepest = np.where(length < guides.lengths[guide] / 2, _STEEPEST_IF_BRIEF, _STEEPEST)
    is_along = np.abs(rows.side[last, 1] - rows.side[first, 0]) <= steepest * length + ON_CABLE
    distance = np.bincount(chain, rows.distance * rows.length) / np.bincount(chain, rows.length)
    main = first_by(guide, -(is_along * length) / (distance + _ASIDE))[cumsum(changes(guide)) - 1]
    return np.asarray((is_along & (distance <= 2 * distance[main] + _ASIDE))[chain])


def stretches_inside(cable: Track, polygons: Array, crs: Crs, monitor: Monitor) -> TakenStretches:
    """Return the stretches of a track inside each of these valid, single polygons, which are in `crs`."""
    found = [TakenStretches.none()]
    if not len(polygons) or not len(cable.segments):
        return found[0]
    xy, firsts = np.stack(cable.knots_in(crs), axis=1), cable.offsets[:-1]
    low, high = np.fmin.reduceat(xy, firsts), np.fmax.reduceat(xy, firsts)
    for number, bounds in enumerate(shapely.bounds(polygons)):
        parts = np.flatnonzero(((low <= bounds[2:]) & (high >= bounds[:2])).all(axis=1) & (cable.lengths > 0))
        if not len(parts):
            continue
        near = cable.take(parts)
        profile = Polygons(polygons[number : number + 1], np.ones(1), crs).follow(near, monitor.check)
        starts, ends = intervals(near, [profile.starts])
        inside = profile.at((starts + ends) / 2)["value"] == 1
        starts, ends = starts[inside], ends[inside]
        part, origin = near.part_at(starts), near.starts[near.part_at(starts)]
        guide, nothing = np.full(len(part), number, np.int64), np.zeros(len(part))
        found.append(TakenStretches(guide, parts[part], starts - origin, ends - origin, part < 0, nothing, nothing))
    return TakenStretches.join(found)
