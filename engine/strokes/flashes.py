"""Strokes grouped into flashes.

In order of time, a stroke joins the earliest flash that can take it, or else starts one. Put the other way round: the
earliest free stroke starts a flash, and takes every free stroke that it can.
"""

from __future__ import annotations

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray, batches, changes, expand
from ..messages import Monitor
from ..spatial import earth
from .record import Strokes

DURATION, PAUSE = 1000, 500  # ms from a flash's first stroke, and from its latest
REACH = 10_000  # m from its first stroke
_PAIRS, _STROKES = 1_000_000, 20_000  # the most that are compared at once


def first_strokes(strokes: Strokes, monitor: Monitor) -> IntArray:
    """The row of each flash's first stroke. A stroke whose time is missing or too coarse is a flash of its own."""
    alone = _untimed(strokes.time, monitor)
    order = _in_order(strokes, np.flatnonzero(~alone))
    time = strokes.time[order]
    # How many later strokes come soon enough to join each one.
    later = np.searchsorted(time, time + DURATION, "right") - np.arange(1, len(time) + 1)
    joined = np.zeros(len(time), dtype=bool)
    for part in batches(later + _PAIRS // _STROKES, _PAIRS):
        with_followers = slice(part.start, part.stop + int(later[part.stop - 1]))
        rows = order[with_followers]
        xyz = earth.geocentric(strokes.longitude[rows], strokes.latitude[rows])
        first, place = expand(later[part])
        follower = first + 1 + place
        # One axis rules out most pairs, at a third of the cost.
        near = np.abs(xyz[0, first] - xyz[0, follower]) <= REACH
        first, follower = first[near], follower[near]
        near = earth.norm(xyz[:, first] - xyz[:, follower]) <= REACH
        _join(first[near], follower[near], time[with_followers], joined[with_followers])
        monitor.advance(part.stop / len(time))
    return np.concatenate([order[~joined], np.flatnonzero(alone)])


def _untimed(time: FloatArray, monitor: Monitor) -> BoolArray:
    missing, whole = np.isnan(time), time == np.round(time, -3)
    # One exact time in a thousand falls on a whole second. Far more than that have been rounded.
    timed = int((~missing).sum())
    is_rounded = whole.sum() == timed or whole.sum() > 10 + timed / 100
    alone: BoolArray = missing | (whole & is_rounded)
    if alone.any():
        monitor.warn(
            "Strokes with no time, or with only a date or whole seconds: {n:,}. Each counts as a flash, so Ng may be "
            "several times too high. Give times with milliseconds.",
            n=int(alone.sum()),
        )
    return alone


def _in_order(strokes: Strokes, rows: IntArray) -> IntArray:
    """By time, and in one millisecond by place, so that the order of the layer does not matter."""
    rows = rows[np.argsort(strokes.time[rows])]
    repeats = ~changes(strokes.time[rows])
    is_tied = repeats | np.roll(repeats, -1)
    tied = rows[is_tied]
    rows[is_tied] = tied[np.lexsort((strokes.latitude[tied], strokes.longitude[tied], strokes.time[tied]))]
    return rows


def _join(first: IntArray, follower: IntArray, time: FloatArray, joined: BoolArray) -> None:
    """Mark the strokes that join a flash, given the sorted pairs that are near enough in time and place.

    Each round settles all the flashes that no earlier, unsettled stroke can interfere with.
    """
    settled = np.zeros(len(time), dtype=bool)
    while (is_open := ~(settled[first] | joined[first] | joined[follower])).any():
        first, follower = first[is_open], follower[is_open]
        # A stroke waits if an earlier one may yet take it, or take one of its followers.
        has_first_claim = np.zeros(len(first), dtype=bool)
        has_first_claim[np.unique(follower, return_index=True)[1]] = True
        waits = np.zeros(len(time), dtype=bool)
        waits[follower] = True
        waits[first[~has_first_claim]] = True
        starts, takes = first[~waits[first]], follower[~waits[first]]
        # A flash ends at its first long pause.
        is_new = changes(starts)
        previous = np.where(is_new, starts, np.roll(takes, 1))
        is_late = time[takes] - time[previous] > PAUSE
        pauses = np.cumsum(is_late)
        pauses_before_flash: IntArray = (pauses - is_late)[is_new][np.cumsum(is_new) - 1]
        joined[takes[pauses == pauses_before_flash]] = True
        settled[starts] = True
