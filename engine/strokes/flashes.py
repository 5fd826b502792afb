"""Group strokes into flashes.

A flash can take a stroke that comes within `DURATION` and `REACH` of its first stroke, and at most `PAUSE` after its
latest. In order of time, each stroke joins the earliest flash that can take it, or else starts a new one.

The code uses an equivalent form of that rule, which works on whole arrays: the earliest stroke that is still free
starts a flash, and takes every free stroke that it can. A stroke's *followers* are the later strokes that are near
enough in time and place to join a flash that it starts.
"""

from __future__ import annotations

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray, arange, batches, changes, cumsum, expand
from ..messages import Monitor
from ..spatial import earth
from .record import Strokes

DURATION, PAUSE = 1000, 500  # ms that a stroke may come after a flash's first stroke, and after its latest
REACH = 10_000  # m that a stroke may lie from a flash's first stroke
_PAIRS, _STROKES = 1_000_000, 20_000  # about the most pairs, and the most strokes, in one batch


def first_strokes(strokes: Strokes, monitor: Monitor) -> IntArray:
    """Group strokes into flashes, and return the row in `strokes` of each flash's first stroke.

    The result has shape (flashes,). A stroke whose time is missing or too coarse is a flash of its own, with a warning.
    """
    alone = _untimed(strokes.time, monitor)
    order = _in_order(strokes, np.flatnonzero(~alone))
    time = strokes.time[order]
    # How many later strokes come soon enough to join each one.
    later = np.searchsorted(time, time + DURATION, "right") - arange(1, len(time) + 1)
    joined = np.zeros(len(time), dtype=bool)
    # Each stroke weighs its pairs plus a fixed amount, which limits both the pairs and the strokes of a batch.
    for batch in batches(later + _PAIRS // _STROKES, _PAIRS):
        # The last strokes of a batch may take strokes of the next. `_join` marks those in `joined`, through a view.
        with_followers = slice(batch.start, batch.stop + int(later[batch.stop - 1]))
        rows = order[with_followers]
        xyz = earth.geocentric(strokes.longitude[rows], strokes.latitude[rows])
        first, place = expand(later[batch])
        follower = first + 1 + place
        # Comparing only x rules out most pairs, at a third of the cost of the full distance.
        near = np.abs(xyz[0, first] - xyz[0, follower]) <= REACH
        first, follower = first[near], follower[near]
        near = earth.norm(xyz[:, first] - xyz[:, follower]) <= REACH
        _join(first[near], follower[near], time[with_followers], joined[with_followers])
        monitor.advance(batch.stop / len(time))
    return np.concatenate([order[~joined], np.flatnonzero(alone)])


def _untimed(time: FloatArray, monitor: Monitor) -> BoolArray:
    """Mark the strokes whose time is missing or was rounded to whole seconds, and warn if there are any."""
    missing, whole = np.isnan(time), time == np.round(time, -3)
    # One exact time in a thousand falls on a whole second. If far more do, those times have been rounded.
    timed = int((~missing).sum())
    is_rounded = whole.sum() == timed or whole.sum() > 10 + timed / 100
    # A spreadsheet's serial days with few decimals are as coarse, though they are not whole seconds.
    ticks = np.diff(np.unique(time[~missing][:10_000])).astype(np.int64)
    is_coarse = len(ticks) > 10 and np.gcd.reduce(ticks) > DURATION
    alone: BoolArray = missing | (whole & is_rounded) | is_coarse
    if alone.any():
        monitor.warn(
            "Strokes with no time, or with only a date or whole seconds: {n:,}. Each counts as a flash, so Ng may be "
            "several times too high. Give times with milliseconds.",
            n=int(alone.sum()),
        )
    return alone


def _in_order(strokes: Strokes, rows: IntArray) -> IntArray:
    """Sort these rows by time, and those of equal time by place, so that the layer's order does not matter."""
    rows = rows[np.argsort(strokes.time[rows])]
    repeats = ~changes(strokes.time[rows])
    is_tied = repeats | np.roll(repeats, -1)
    tied = rows[is_tied]
    rows[is_tied] = tied[np.lexsort((strokes.latitude[tied], strokes.longitude[tied], strokes.time[tied]))]
    return rows


def _join(first: IntArray, follower: IntArray, time: FloatArray, joined: BoolArray) -> None:
    """Mark in `joined` the strokes that join the flash of an earlier stroke.

    `first` and `follower` list the pairs of a stroke and one of its followers, sorted by both. They index `time`, which
    is in milliseconds, and `joined`. A stroke is *settled* once it has started a flash and taken its strokes. Each
    round settles all the strokes that no earlier, unsettled one can interfere with. The earliest of them never has to
    wait, so every round settles at least one.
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
        # A flash ends at its first long pause. A running count of long pauses finds that for all flashes at once: a
        # follower joins only if the count has not risen since its flash began. The others stay free.
        is_new = changes(starts)
        previous = np.where(is_new, starts, np.roll(takes, 1))
        is_late = time[takes] - time[previous] > PAUSE
        pauses = cumsum(is_late)
        pauses_before_flash: IntArray = (pauses - is_late)[is_new][cumsum(is_new) - 1]
        joined[takes[pauses == pauses_before_flash]] = True
        settled[starts] = True
