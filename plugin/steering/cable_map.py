"""A study's cable and devices as plane geometry, in which a click finds a run, a device or a stretch.

Everything here is in one *frame*: an equidistant projection in metres, centred on the network. A *row* is one feature
of the plan, or of the sections where there is no plan. A *station* is a distance along a row, in the frame's metres.
"""

from __future__ import annotations

import heapq
import math
from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import shapely

from ...engine.arrays import IntArray, cumsum, objects
from ...engine.graph.forest import components
from ...engine.graph.joins import EXACT

_GAP_WEIGHT = 10  # a metre of gap between two routes counts as this much cable, so that a stretch keeps to the cable
_ASIDE = 0.5  # m; a study still seats a device this far from a joint at the joint
_ONE_TRENCH = 2.0  # m; cables this near each other lie in one trench
_INSIDE = 5.0  # m; this far from a joint, a branch has left the trench


class MapRow(NamedTuple):
    """A feature of a study's layer."""

    shape: Any  # a Shapely geometry in the frame
    values: dict[str, Any]  # by field name, without the NULLs


class CablePiece(NamedTuple):
    """The part of a row between two stations, the lower one first."""

    row: int
    start: float
    end: float


class CableMap:
    """The rows of a study's cable, and where they join."""

    def __init__(self, rows: Sequence[MapRow], join_distance: float) -> None:
        self.values = [row.values for row in rows]
        self.shapes = objects([row.shape for row in rows])
        self.lengths = shapely.length(self.shapes)
        self.join_distance = max(join_distance, EXACT)
        self.index = shapely.STRtree(self.shapes)

    def column(self, name: str) -> Any:
        """Return one field's value for every row, with None for NULL."""
        return objects([values.get(name) for values in self.values])

    def near(self, points: Any, reach: float) -> tuple[IntArray, IntArray]:
        """Return every pair of one of these points and a row within `reach` metres of it, as two arrays of indices."""
        x, y = shapely.get_coordinates(points).T
        point, row = self.index.query(shapely.box(x - reach, y - reach, x + reach, y + reach))
        is_near = shapely.distance(points[point], self.shapes[row]) <= reach
        return point[is_near], row[is_near]

    def place_near(self, point: Any, reach: float) -> CablePiece | None:
        """Return the place on the cable that is nearest to a point, as a piece of no length, if one is in reach."""
        rows = self.index.query_nearest(point, max_distance=reach)
        if not len(rows):
            return None
        station = float(self.shapes[rows[0]].project(point))
        return CablePiece(int(rows[0]), station, station)

    @cached_property
    def _joins(self) -> tuple[IntArray, Any, IntArray, Any, Any]:
        """Every end of a row that joins another row: its row and station, the other's row and station, and the gap.

        As in a study, the end of a route joins the end or the middle of any route within the join distance. A cut
        between two rows of one route joins only those two.
        """
        count, source = len(self.shapes), self.column("src_fid")
        ends = np.concatenate([shapely.get_point(self.shapes, 0), shapely.get_point(self.shapes, -1)])
        end, other = self.near(ends, self.join_distance)
        end, other = end[end % count != other], other[end % count != other]
        row, gap = end % count, shapely.distance(ends[end], self.shapes[other])
        goes_on = (source[row] == source[other]) & (gap <= EXACT)
        keep = goes_on | ~np.isin(end, end[goes_on])
        end, row, other = end[keep], row[keep], other[keep]
        stations = shapely.line_locate_point(self.shapes[other], ends[end])
        return row, np.where(end < count, 0.0, self.lengths[row]), other, stations, gap[keep]

    @cached_property
    def runs(self) -> IntArray:
        """The run of each row, named by its lowest row, or -1 for a row without a measure."""
        measure, (row, _, other, _, _) = self.column("measure"), self._joins
        alike = measure[row] == measure[other]
        return np.where(measure.astype(bool), components(len(measure), row[alike], other[alike]), -1)

    def whole(self, rows: IntArray) -> list[CablePiece]:
        """Return these rows as pieces."""
        return [CablePiece(row, 0.0, float(self.lengths[row])) for row in rows.tolist()]

    @cached_property
    def _exits(self) -> dict[int, list[tuple[float, int, float, float]]]:
        """The joins by which each row can be left: the station there, the next row and its station, and the gap."""
        exits = defaultdict(list)
        for row, station, other, there, gap in zip(*(each.tolist() for each in self._joins)):
            exits[row].append((station, other, there, gap))
            exits[other].append((there, row, station, gap))
        return exits

    def stretch(self, first: CablePiece, last: CablePiece) -> list[CablePiece] | None:
        """Return the shortest way along the cable between two places, or None if no cable joins them.

        This is Dijkstra's method on places. It stops at the goal, so a short stretch is quick in any network.
        """
        start, goal = (first.row, first.start), (last.row, last.start)
        came: dict[tuple[int, float], tuple[tuple[int, float], float]] = {}  # the place before, and where it was left
        heap = [(0.0, start, start, first.start)]
        while heap and goal not in came:
            metres, place, before, left_at = heapq.heappop(heap)
            if place in came:
                continue
            came[place] = before, left_at
            to_goal = [(last.start, *goal, 0.0)] if place[0] == last.row else []
            for station, row, there, gap in (*self._exits[place[0]], *to_goal):
                further = metres + abs(station - place[1]) + _GAP_WEIGHT * gap
                heapq.heappush(heap, (further, (row, there), place, station))
        if goal not in came:
            return None
        pieces, place = [], goal
        while place != start:
            place, left_at = came[place]
            if abs(left_at - place[1]) > EXACT:
                pieces.append(CablePiece(place[0], min(left_at, place[1]), max(left_at, place[1])))
        return pieces[::-1]

    def shape_of(self, piece: CablePiece) -> Any:
        """Return a piece as a line, or as a point if it has no length.

        Shapely's `substring` walks the vertices in Python, and inside QGIS 3.22 it fails on some lines.
        """
        xy = shapely.get_coordinates(self.shapes[piece.row])
        stations = np.append(0.0, cumsum(np.hypot(*np.diff(xy, axis=0).T)))
        kept = [piece.start, *stations[(piece.start < stations) & (stations < piece.end)], piece.end]
        cut = np.column_stack([np.interp(kept, stations, each) for each in xy.T])
        return shapely.LineString(cut) if piece.end > piece.start else shapely.Point(cut[0])

    def line_of(self, pieces: Sequence[CablePiece]) -> Any:
        """Return pieces as one geometry, with as few parts as their joins allow."""
        return shapely.line_merge(shapely.MultiLineString([self.shape_of(piece) for piece in pieces]))

    def metres_of(self, pieces: Sequence[CablePiece]) -> float:
        """Return the length of some pieces on the ellipsoid, as the study measured it."""
        shares = ((piece.row, (piece.end - piece.start) / self.lengths[piece.row]) for piece in pieces)
        return math.fsum(share * self.values[row].get("length_m", 0.0) for row, share in shares)

    def clear_of_ends(self, point: Any, route: Any) -> Any:
        """Return a point of the route with this id, moved a little along it if another route ends on its middle there.

        A study could not tell which of the two cables a decision at that very spot means.
        """
        rows = self.near(objects([point]), 10 * EXACT)[1].tolist()
        own = [row for row in rows if self.values[row].get("src_fid") == route]
        if not own or own == rows:
            return point
        row = max(own, key=lambda each: self.lengths[each])
        station, length = self.shapes[row].project(point), self.lengths[row]
        if len(own) == 1 and not EXACT < station < length - EXACT:
            return point  # the route ends here too
        station += _ASIDE if station < length / 2 else -_ASIDE
        return self.shape_of(CablePiece(row, station, station))

    def in_a_trench(self, rows: Sequence[int], field: str = "line", reach: float = _ONE_TRENCH) -> set[int]:
        """Return those of these rows that share a trench with a row that has another value of a field.

        A row does if it comes within `reach` metres of the other in its middle or a little inside one of its ends.
        Spans often leave a node along one road, and then part.
        """
        own, name = np.array(rows, dtype=np.int64), self.column(field)
        inside = np.minimum(_INSIDE, self.lengths[own] / 2)
        stations, own = np.concatenate([self.lengths[own] / 2, inside, self.lengths[own] - inside]), np.tile(own, 3)
        point, other = self.near(shapely.line_interpolate_point(self.shapes[own], stations), reach)
        return set(own[point[name[own[point]] != name[other]]].tolist())
