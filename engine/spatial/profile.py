"""Values that change in steps along a track."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Callable

import numpy as np

from ..arrays import Array, FloatArray, changes, expand
from .track import Track

SAMPLE_SPACING = 25.0  # m between samples, at most
SHORTEST_PIECE = 1e-4  # m; anything shorter is rounding noise where two edges coincide
_PROBES = np.array([0.2, 0.4, 0.6, 0.8])

Samples = dict[str, Array]


@dataclass(frozen=True)
class Profile:
    """Named values, each of which holds from its station to the next."""

    starts: FloatArray
    values: Samples

    def at(self, stations: Array) -> Samples:
        """The values at these stations."""
        index = np.maximum(np.searchsorted(self.starts, stations, "right") - 1, 0)
        return {name: values[index] for name, values in self.values.items()}

    def compact(self) -> Profile:
        """The same profile without the steps that change nothing."""
        keys = [np.nan_to_num(each, nan=-1e300) if each.dtype.kind == "f" else each for each in self.values.values()]
        keep = changes(*keys)
        return Profile(self.starts[keep], {name: values[keep] for name, values in self.values.items()})


def pieces(track: Track, edges: Sequence[Array]) -> tuple[FloatArray, FloatArray]:
    """The starts and ends of the pieces into which these stations, and the parts' ends, cut a track."""
    inner = np.sort(np.concatenate([np.zeros(0), *edges]), kind="stable")
    part = track.part_at(inner)
    clear = (inner > track.starts[part] + SHORTEST_PIECE) & (inner < track.ends[part] - SHORTEST_PIECE)
    clear[1:] &= np.diff(inner) > SHORTEST_PIECE
    starts = np.sort(np.concatenate([track.starts, inner[clear]]), kind="stable")
    return starts, np.append(starts[1:], track.ends[-1])


def divide(starts: Array, ends: Array, longest: float) -> tuple[Array, FloatArray, FloatArray]:
    """Each stretch in equal steps no longer than `longest`: their stretch, start and length."""
    counts = np.maximum(np.ceil((ends - starts) / longest - 1e-8), 1).astype(np.int64)
    owner, step = expand(counts)
    length = ((ends - starts) / counts)[owner]
    return owner, starts[owner] + step * length, length


def sample_along(track: Track, evaluate: Callable[[FloatArray, Array], Samples]) -> Profile:
    """Evaluate positions at the middle of equal steps, which do not depend on direction or vertices.

    `evaluate` also gets each position's part, and returns a `regime` among its values. Where the
    regime jumps between two steps, four more samples move their boundary to where it does.
    """
    part, starts, length = divide(track.starts, track.ends, SAMPLE_SPACING)
    middles = starts + length / 2
    values = evaluate(track.position(middles), part)
    regime = values.pop("regime")
    after = np.flatnonzero(changes(regime) & ~changes(part))
    if len(after):
        probes = middles[after - 1, None] + length[after, None] * _PROBES
        found = evaluate(track.position(probes.ravel()), np.repeat(part[after], len(_PROBES)))["regime"]
        found = found.reshape(probes.shape)
        lead = (found == regime[after - 1, None]).sum(axis=1) - (found == regime[after, None]).sum(axis=1)
        room = length[after] / 2 - 5.0  # so that no step becomes a sliver
        starts[after] += np.clip(lead * length[after] / 10, -room, room)
    return Profile(starts, values).compact()
