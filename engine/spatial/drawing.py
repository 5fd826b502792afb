"""The geometry of a table of routes or sections: its lines as drawn, and the track that measures them.

The network is traced from a `Drawing`, whether the sections were just cut or were read from a stored layer.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import IntArray, offsets_of
from ..messages import Monitor
from .polylines import Cuts, Polylines
from .sources import Crs
from .track import Track

SHORTEST_PART = 1e-3  # m; a shorter part counts as having no length


@dataclass(frozen=True)
class Drawing:
    """The lines of routes or of sections, with their track. `lines.feature` gives the table row of each part."""

    lines: Polylines
    track: Track

    @staticmethod
    def of_cuts(cuts: Cuts, rows: IntArray, crs: Crs, monitor: Monitor) -> Drawing:
        """Build the drawing of newly cut sections, with one part for each of `rows`, in that order.

        The sections are measured anew from their vertices, so the result is exactly what it would be if they were
        written to a file and read back.
        """
        vertices, counts = cuts.take(rows).vertices()
        monitor.check()
        lines = Polylines(vertices, offsets_of(counts), rows, cuts.lines.has_z, cuts.lines.has_m)
        return Drawing(lines, Track.along(lines, crs, "INPUT", monitor))

    @property
    def real_parts(self) -> IntArray:
        """The indices of the parts that have a length, which means at least `SHORTEST_PART`."""
        return np.flatnonzero(self.track.lengths >= SHORTEST_PART)
