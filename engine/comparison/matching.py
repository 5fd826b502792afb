"""Pairs each line of one study with the same line of another, by place alone.

Three rules are tried in turn, each on the lines that are still unpaired:

1. Both ends are the same, in either direction.
2. The far end is the same. The customer there is now fed from another exchange, or from none.
3. The lines run the same way round a ring, which is opened at another place.

Where several lines qualify, the pair whose cable lies most alike is taken first. Cables in one trench may not differ in
that either. Then lines of equal load are paired, and of the others the worst with the worst.
"""

from __future__ import annotations

import numpy as np

from ..arrays import Array, BoolArray, FloatArray, IntArray, arange, expand, fill
from ..messages import Monitor
from ..rows import distinct_rows
from ..spatial import earth
from ..spatial.neighbours import PointIndex
from ..spatial.proximity import contacts
from ..spatial.track import KNOT_SPACING
from .stored import Table
from .ways import StoredWays

SAME_PLACE = 5.0  # m. It allows for a change of datum between two exports, and for coordinates that were rounded.
_ALIKE = 0.25  # m. Lines whose courses differ by less than this are not told apart by them.
_BEFORE_THE_END = 10.0  # m. This far from a line's end, its heading is taken.
Pairs = tuple[IntArray, IntArray]  # indices into the first study's rows, and into the second's


def near_pairs(a: FloatArray, b: FloatArray, monitor: Monitor) -> Pairs:
    """Return every pair of a position in `a` and one in `b` that are at the same place. NaN is nowhere."""
    in_a, in_b = np.flatnonzero(~np.isnan(a[0])), np.flatnonzero(~np.isnan(b[0]))
    if not len(in_a) or not len(in_b):
        return in_a[:0], in_b[:0]
    query, point, _ = PointIndex(b[:, in_b], SAME_PLACE).pairs(a[:, in_a], monitor.check)
    return in_a[query], in_b[point]


def one_to_one(a: IntArray, b: IntArray, *ranks: Array) -> Pairs:
    """Return those of the candidate pairs that use no row twice, taking the lowest ranks first.

    >>> [each.tolist() for each in one_to_one(np.array([0, 0, 1]), np.array([0, 1, 1]), np.array([2.0, 1.0, 3.0]))]
    [[0], [1]]
    """
    order = np.lexsort((b, a, *ranks[::-1]))
    chosen: dict[int, int] = {}
    taken = set()
    for one, other in zip(a[order].tolist(), b[order].tolist()):
        if one not in chosen and other not in taken:
            chosen[one] = other
            taken.add(other)
    return np.array(list(chosen), np.int64), np.array(list(chosen.values()), np.int64)


class _Side:
    """One study's lines while they are being paired. `partner` holds each one's line in the other study, or -1."""

    def __init__(self, lines: Table, ways: StoredWays) -> None:
        self.ways, self.partner = ways, np.full(len(ways.way), -1, np.int64)
        self.length, self.load = fill(lines["length_m"], 0), fill(lines["load"], -1)
        self.is_fed = ~np.isnan(lines["exchange"])

    def unpaired(self, xyz: FloatArray) -> FloatArray:
        """Return one position for each line, with NaN in place of those of the lines that are paired."""
        return np.where(self.partner < 0, xyz, np.nan)


def match_lines(lines: tuple[Table, Table], ways: tuple[StoredWays, StoredWays], monitor: Monitor) -> IntArray:
    """Return the first study's line for each line of the second, or -1 where it has none."""
    a, b = map(_Side, lines, ways)
    for rule in (_same_ends, _same_far_end, _opened_elsewhere):
        if (a.partner >= 0).all() or (b.partner >= 0).all():
            break
        one, other = rule(a, b, monitor)
        apart = earth.norm(a.ways.centre[:, one] - b.ways.centre[:, other]) + np.abs(a.length[one] - b.length[other])
        has_changed = ~np.isclose(a.load[one], b.load[other], rtol=1e-3, atol=0)
        one, other = one_to_one(one, other, apart // _ALIKE, has_changed, -a.load[one], -b.load[other])
        a.partner[one], b.partner[other] = other, one
    return b.partner


def _together(one: FloatArray, other: FloatArray) -> BoolArray:
    return earth.norm(one - other) <= SAME_PLACE


def _same_ends(a: _Side, b: _Side, monitor: Monitor) -> Pairs:
    """Return the pairs that have both ends in common. They are sought by the point halfway between the ends."""
    one, other = near_pairs((a.ways.start + a.ways.end) / 2, (b.ways.start + b.ways.end) / 2, monitor)
    start, end, other_start, other_end = (
        xyz[:, rows] for ways, rows in ((a.ways, one), (b.ways, other)) for xyz in (ways.start, ways.end)
    )
    forward = _together(start, other_start) & _together(end, other_end)
    fits = forward | (_together(start, other_end) & _together(end, other_start))
    return one[fits], other[fits]


def _same_far_end(a: _Side, b: _Side, monitor: Monitor) -> Pairs:
    """Return the pairs that end at one place, unless that is an exchange, at which many unrelated lines may end.

    A line that reaches no exchange has no direction, so both of its ends count.
    """
    tips = [np.hstack([each.unpaired(each.ways.end), each.unpaired(each.ways.start)]) for each in (a, b)]
    exchanges = np.hstack([each.ways.start[:, each.is_fed] for each in (a, b)])
    for xyz in tips:
        xyz[:, _is_at_any(xyz, exchanges, monitor)] = np.nan
    one, other = near_pairs(tips[0], tips[1], monitor)
    one, other = one % len(a.partner), other % len(b.partner)
    # Two lines without an exchange may meet at a fork and be unrelated too.
    is_fed = a.is_fed[one] | b.is_fed[other]
    return one[is_fed], other[is_fed]


def _is_at_any(xyz: FloatArray, places: FloatArray, monitor: Monitor) -> BoolArray:
    """Return whether each position is at one of the places, of which very many may be the same."""
    distinct, _ = distinct_rows(*np.round(places, 1))
    return np.isin(arange(xyz.shape[1]), near_pairs(xyz, places[:, distinct], monitor)[0])


def _opened_elsewhere(a: _Side, b: _Side, monitor: Monitor) -> Pairs:
    """Return the pairs of which one line runs on past the end of the other, because a ring is opened elsewhere.

    Both must end at a place where the other study's cable runs through. So a line that was merely extended, or cut
    short by a gap, is not taken for the same line.
    """
    (is_loose_a, short_a, long_b), (is_loose_b, short_b, long_a) = _overtaken(a, b, monitor), _overtaken(b, a, monitor)
    one, other = np.append(short_a, long_a), np.append(long_b, short_b)
    fits = is_loose_a[one] & is_loose_b[other]
    return one[fits], other[fits]


def _overtaken(own: _Side, other: _Side, monitor: Monitor) -> tuple[BoolArray, IntArray, IntArray]:
    """Find the unpaired lines of one study that end where the cable of the other study runs through.

    Returns:
        Whether each line is such a line. Then the pairs of such a line and an unpaired line of the other study that
        passes its end in the same direction.
    """
    ways, theirs = own.ways, other.ways
    ends = own.unpaired(ways.end)
    is_tip = _is_at_any(ends, np.hstack([theirs.start, theirs.end]), monitor)
    line = np.flatnonzero(~np.isnan(ends[0]) & ~is_tip)
    is_loose = np.zeros(len(ways.way), dtype=bool)
    if not len(line) or not len(theirs.track):
        return is_loose, line[:0], line[:0]
    parts = theirs.track.parts_near(ends[:, line], KNOT_SPACING + SAME_PLACE, monitor)
    found = contacts(theirs.track, parts, ends[:, line], SAME_PLACE, monitor)
    line, piece = line[found.point], found.part
    is_loose[line] = True

    last = ways.last_piece[line]
    back = np.minimum(ways.track.lengths[last] / 2, _BEFORE_THE_END)
    station = np.where(ways.backward[last], ways.track.starts[last] + back, ways.track.ends[last] - back)
    heading = ways.end[:, line] - ways.track.position(station)
    drawn = theirs.track.xyz[:, found.knot + 1] - theirs.track.xyz[:, found.knot]
    agreement = np.einsum("ij,ij->j", heading, drawn) * np.where(theirs.backward[piece], -1, 1)
    line, piece = line[agreement > 0], piece[agreement > 0]

    # The unpaired lines through a piece are a range of those lines, once they are sorted by their ways.
    waiting = np.flatnonzero(other.partner < 0)
    waiting = waiting[np.argsort(theirs.way[waiting])]
    first = np.searchsorted(theirs.way[waiting], theirs.first[piece])
    contact, nth = expand(np.searchsorted(theirs.way[waiting], theirs.last[piece], "right") - first)
    return is_loose, line[contact], waiting[first[contact] + nth]
