"""Values along a track that are constant over intervals, and the ways to cut a track into such intervals.

Every source of map data gives a `Profile`, be it a raster, zones, measured points or buildings. The survey lays the
profiles over one another with `intervals`, which gives the intervals in which none of them changes.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Callable

import numpy as np

from ..arrays import Array, FloatArray, changes, expand
from .track import Track

SAMPLE_SPACING = 25.0  # m between samples, at most
SHORTEST_INTERVAL = 1e-4  # m; anything shorter is rounding noise where two edges coincide
_PROBES = np.array([0.2, 0.4, 0.6, 0.8])  # where further samples go, as shares of the way between two samples

Samples = dict[str, Array]  # named arrays of equal length, with one item for each sample or interval


@dataclass(frozen=True)
class Profile:
    """Named values along a track, with one row for each interval. An interval lasts until the next one starts."""

    starts: FloatArray  # the station at which each interval starts, in metres, ascending
    values: Samples

    def at(self, stations: Array) -> Samples:
        """Return the values that hold at these stations."""
        index = np.maximum(np.searchsorted(self.starts, stations, "right") - 1, 0)
        return {name: values[index] for name, values in self.values.items()}

    def compact(self) -> Profile:
        """Return the same profile with neighbouring intervals joined where all of their values are equal."""
        # NaN does not equal itself, so a number stands in for it.
        keys = [np.nan_to_num(each, nan=-1e300) if each.dtype.kind == "f" else each for each in self.values.values()]
        keep = changes(*keys)
        return Profile(self.starts[keep], {name: values[keep] for name, values in self.values.items()})


def intervals(track: Track, edges: Sequence[Array]) -> tuple[FloatArray, FloatArray]:
    """Cut a track at the given stations and at the ends of its parts, and return the intervals' starts and ends.

    `edges` holds any number of arrays of stations, in any order. A station within `SHORTEST_INTERVAL` of the one before
    it, or of a part's end, makes no cut. The intervals cover the whole track, in order.
    """
    inner = np.sort(np.concatenate([np.zeros(0), *edges]), kind="stable")
    part = track.part_at(inner)
    clear = (inner > track.starts[part] + SHORTEST_INTERVAL) & (inner < track.ends[part] - SHORTEST_INTERVAL)
    clear[1:] &= np.diff(inner) > SHORTEST_INTERVAL
    starts = np.sort(np.concatenate([track.starts, inner[clear]]), kind="stable")
    return starts, np.append(starts[1:], track.ends[-1])


def divide(starts: Array, ends: Array, longest: float) -> tuple[Array, FloatArray, FloatArray]:
    """Divide each stretch from `starts` to `ends` into the fewest equal intervals no longer than `longest`.

    Returns three arrays with one item for each interval: the index of its stretch, its start and its length.
    """
    counts = np.maximum(np.ceil((ends - starts) / longest - 1e-8), 1).astype(np.int64)
    owner, nth = expand(counts)
    length = ((ends - starts) / counts)[owner]
    return owner, starts[owner] + nth * length, length


def sample_along(track: Track, evaluate: Callable[[FloatArray, Array], Samples]) -> Profile:
    """Build a profile by sampling a function of position along a track.

    Each part is divided into equal intervals of at most `SAMPLE_SPACING`, and each interval takes the values at its
    middle. So the samples depend neither on the direction in which a line is drawn nor on its vertices.

    Args:
        track: The track to follow.
        evaluate: Takes positions, shape (3, n), and the part that each is on, and returns named values of shape (n,).
            One of them must be `regime`: a code that differs between two positions if the values jump between them.
            Where it differs between neighbouring samples, four more samples move the boundary of their intervals toward
            the jump.

    Returns:
        The profile of all the values except `regime`.
    """
    part, starts, length = divide(track.starts, track.ends, SAMPLE_SPACING)
    middles = starts + length / 2
    values = evaluate(track.position(middles), part)
    regime = values.pop("regime")
    after = np.flatnonzero(changes(regime) & ~changes(part))  # the first sample after each jump
    if len(after):
        probes = middles[after - 1, None] + length[after, None] * _PROBES
        found = evaluate(track.position(probes.ravel()), np.repeat(part[after], len(_PROBES)))["regime"]
        found = found.reshape(probes.shape)
        # Each probe that still has the earlier regime moves the boundary ahead by a tenth of an interval, and each that
        # already has the later one moves it back.
        lead = (found == regime[after - 1, None]).sum(axis=1) - (found == regime[after, None]).sum(axis=1)
        room = length[after] / 2 - 5.0  # m; an interval keeps 10 m, and is no sliver, even if both ends move
        starts[after] += np.clip(lead * length[after] / 10, -room, room)
    return Profile(starts, values).compact()
