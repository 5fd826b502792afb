"""How often one flash damages two stretches of a network together, by IEC 61663-1 annex D.

`redundancy` compares a working route with one standby. A network has many stretches, any of which may be a standby for
any other. Comparing every pair would be slow, so only pieces that come near each other are looked at. The stretches are
then coloured so that no two neighbours share a colour, and all those of one colour serve as the standby at once.
"""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from itertools import count

import numpy as np
import shapely

from ..arrays import FloatArray, IntArray, arange, fill, pair_keys, total_by
from ..graph.graph import Graph
from ..messages import Monitor
from ..risk.direct import strip_distance
from ..risk.totals import Assessment
from ..rows import Rows
from ..spatial import earth
from ..spatial.drawing import SHORTEST_PART, Drawing
from .redundancy import Side, joint_damages


@dataclass(frozen=True)
class JointDamage(Rows):
    """The pairs of stretches that one flash can damage together. Each pair has a row for either as the working one."""

    working: IntArray
    standby: IntArray
    frequency: FloatArray  # damages a year to both; infinite if unknown
    metres: FloatArray  # how much of the working stretch has a common strip with the standby
    piece: IntArray  # a piece of the graph on that part of it

    @classmethod
    def of(
        cls, drawing: Drawing, assessment: Assessment, graph: Graph, stretch: IntArray, monitor: Monitor
    ) -> JointDamage:
        """Compare all the stretches of a graph. `stretch` is that of each link, or -1 to leave the link out."""
        of_piece = stretch[graph.link]
        pieces = np.flatnonzero((of_piece >= 0) & (graph.end - graph.start >= 2 * SHORTEST_PART))
        one, other = pieces[_near_each_other(assessment, graph, pieces)]
        one, other = (each[of_piece[one] != of_piece[other]] for each in (one, other))
        colour = _colours(of_piece[one], of_piece[other], int(stretch.max()) + 1)[of_piece[other]]

        def side(own: IntArray) -> Side:
            """Return some pieces as one of the two routes that `redundancy` compares."""
            shapes = Drawing.of_cuts(graph.cuts(drawing, own), arange(len(own)), drawing.track.crs, monitor)
            return Side(shapes, assessment.sections.take(graph.row[own]), assessment.results.take(graph.row[own]))

        found = [(one[:0], one[:0], np.zeros(0), np.zeros(0))]
        for each in np.unique(colour).tolist():
            ours, theirs = np.unique(one[colour == each]), np.unique(other[colour == each])
            row, beside, frequency, metres = joint_damages(side(ours), side(theirs), monitor.quiet())
            found.append((ours[row], theirs[beside], fill(frequency, np.inf), metres))
        piece, beside, frequency, metres = map(np.concatenate, zip(*found))
        longest_first = np.argsort(-metres, kind="stable")
        keys = pair_keys(of_piece[piece], of_piece[beside], int(stretch.max()) + 1)[longest_first]
        _, first, pair = np.unique(keys, return_index=True, return_inverse=True)
        first = longest_first[first]
        frequency, metres = (total_by(pair, each[longest_first], len(first)) for each in (frequency, metres))
        return cls(of_piece[piece[first]], of_piece[beside[first]], frequency, metres, piece[first])


def _near_each_other(assessment: Assessment, graph: Graph, pieces: IntArray) -> IntArray:
    """Return the pairs of these pieces that might both be within one flash's reach of a third, shape (2, pairs)."""
    if not len(pieces):
        return np.zeros((2, 0), np.int64)
    track, start, end = graph.routes.track, graph.start[pieces], graph.end[pieces]
    middles = track.position(track.starts[graph.part[pieces]] + (start + end) / 2)
    x, y = earth.flatten(earth.plane_through(middles), middles)
    radius = (end - start) / 2 + 2 * fill(strip_distance(assessment.sections), 0.0).max()
    boxes = shapely.box(x - radius, y - radius, x + radius, y + radius)
    return np.asarray(shapely.STRtree(boxes).query(boxes))


def _colours(one: IntArray, other: IntArray, size: int) -> IntArray:
    """Return a colour for each of `size` items, chosen greedily so that `one[k]` and `other[k]` never share one."""
    neighbours, colours = defaultdict(list), [-1] * size
    for item, neighbour in np.stack(np.divmod(np.unique(pair_keys(one, other, size)), size)).T.tolist():
        neighbours[item].append(neighbour)
    for item, own in neighbours.items():
        taken = {colours[each] for each in own}
        colours[item] = next(colour for colour in count() if colour not in taken)
    return np.array(colours, np.int64)
