"""Rows of lines, with their lengths on the ellipsoid."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import IntArray, offsets_of
from ..messages import Monitor
from .polylines import Cuts, Polylines
from .sources import Crs
from .track import Track

SHORTEST_PART = 1e-3  # m


@dataclass(frozen=True)
class Drawing:
    """The geometry of routes or of sections. `lines.feature` gives the row of each part."""

    lines: Polylines
    track: Track

    @staticmethod
    def of_cuts(cuts: Cuts, rows: IntArray, crs: Crs, monitor: Monitor) -> Drawing:
        """These rows of fresh sections, in this order, exactly as they would come back from a file."""
        vertices, counts = cuts.take(rows).vertices()
        monitor.check()
        lines = Polylines(vertices, offsets_of(counts), rows, cuts.lines.has_z, cuts.lines.has_m)
        return Drawing(lines, Track.along(lines, crs, "INPUT", monitor))

    @property
    def real_parts(self) -> IntArray:
        """The parts that have a length."""
        return np.flatnonzero(self.track.lengths >= SHORTEST_PART)
