"""Where the lines of a stored study run.

A row of the package's table `lines` draws only the cable on which it is the worst line, so it does not tell where the
line starts. The table `ways` does: each of its pieces of cable lies on a range of lines, as `results/ways.py` explains.
Nothing here lists a line's pieces, since that would repeat a trunk for every customer behind it.
"""

from __future__ import annotations

import numpy as np

from ..arrays import Array, FloatArray, IntArray, arange, cumsum, fill, positive
from ..messages import Monitor
from ..spatial.sources import Crs
from ..spatial.track import Track
from .stored import StoredStudy


class StoredWays:
    """The pieces of cable along a study's lines, and each line's ends and centre.

    Args:
        study: The study.
        crs: The CRS in which the pieces are to be drawn.
        parameter: The parameter that gave the study, for messages.
        monitor: Is asked now and then whether the user has cancelled.

    Attributes:
        pieces: The cable, with one part for each piece. Pieces come in the order of `first`, and then along the line.
        track: The same parts, measured.
        first, last: The range of the ways that run through each piece, shape (pieces,).
        backward: Whether the lines run against each piece as it is drawn, shape (pieces,).
        way: The number of each line's way, shape (lines,). It is 0 for a line that has no place.
        last_piece: The piece with which each line ends, shape (lines,).
        start, end, centre: Positions, shape (3, lines), which are NaN for a line that has no place. The centre is the
            mean position of the line's cable, and tells two ways between the same ends apart.
    """

    def __init__(self, study: StoredStudy, crs: Crs, parameter: str, monitor: Monitor) -> None:
        rows, drawn = study["ways"], study.drawn("ways", crs, monitor)
        self.pieces = drawn.take(np.lexsort((rows["at_m"][drawn.feature], rows["first_way"][drawn.feature])))
        self.track = Track.along(self.pieces, crs, parameter, monitor)
        row = self.pieces.feature
        self.first, self.last = (fill(rows[name][row], 0).astype(np.int64) for name in ("first_way", "last_way"))
        self.backward = rows["reversed"][row] == 1
        self._size = int(self.last.max(initial=0)) + 2  # room for every way's number, and for one past the last

        way = fill(study["lines"]["way"], 0).clip(0, self._size - 1).astype(np.int64)
        has_cable = self._along(np.ones(len(row)))[way] > 0
        self.way: IntArray = np.where(has_cable, way, 0)
        # Ways are numbered depth first. So a way starts with the first piece whose range reaches it, and ends with the
        # last piece whose range does not begin after it.
        first_piece = np.searchsorted(np.maximum.accumulate(self.last), way[has_cable])
        self.last_piece = np.searchsorted(self.first, way, "right") - 1
        last_piece, offsets = self.last_piece[has_cable], self.track.offsets
        entry, leave = np.where(self.backward, [offsets[1:] - 1, offsets[:-1]], [offsets[:-1], offsets[1:] - 1])
        self.start, self.end, self.centre = np.full((3, 3, len(way)), np.nan)
        self.start[:, has_cable] = self.track.xyz[:, entry[first_piece]]
        self.end[:, has_cable] = self.track.xyz[:, leave[last_piece]]
        if has_cable.any():
            self.centre[:, has_cable] = self._centres()[:, way[has_cable]]

    @property
    def placed(self) -> IntArray:
        """The lines that have a place."""
        return np.flatnonzero(self.way)

    def _along(self, values: Array) -> FloatArray:
        """Return the sum of the pieces' values along each way, by the way's number."""
        steps = np.bincount(self.first, values, self._size) - np.bincount(self.last + 1, values, self._size)
        return np.asarray(cumsum(steps))

    def _centres(self) -> FloatArray:
        """Return the mean position of each way's cable, by the way's number."""
        track = self.track
        origin = track.xyz[:, :1]  # sums of positions are taken from here, to keep their precision
        moments = ((track.xyz[:, :-1] + track.xyz[:, 1:]) / 2 - origin) * np.diff(track.stations)
        of_pieces = np.add.reduceat(moments, track.offsets[:-1], axis=1)
        sums = np.stack([self._along(axis) for axis in of_pieces])
        return np.asarray(origin + fill(sums / positive(self._along(track.lengths)), 0))

    def highest(self, ranks: IntArray) -> IntArray:
        """Return the highest rank of any line through each piece, or -1 where there is none.

        `ranks` has one value from 0 for each line. This is a sparse table: round k knows the highest rank in each run
        of 2**k ways, and two such runs cover any range that is under twice as long.
        """
        best, found = np.full(self._size, -1, np.int64), np.full(len(self.first), -1, np.int64)
        best[self.way[self.placed]] = ranks[self.placed]
        sizes = self.last - self.first + 1
        for run in (1 << arange(self._size.bit_length())).tolist():
            fits = (sizes >= run) & (sizes < 2 * run)
            found[fits] = np.maximum(best[self.first[fits]], best[self.last[fits] - run + 1])
            best = np.maximum(best[:-run], best[run:])
        return found
