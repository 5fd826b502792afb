"""The lengths of cable on which the engineer has forbidden a device, and the test of whether a place is in one."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, BoolArray, FloatArray, IntArray, any_by, changes, objects
from ..graph.graph import Graph
from ..graph.joins import Places
from ..rows import Rows

ANY = ""  # the measure of a zone in which no device at all may stand
_BOUNDARY = 0.05  # m; a place this near to the end of some sections is at their boundary


@dataclass(frozen=True)
class Zones(Rows):
    """Lengths of cable on which a measure is forbidden. They lie on the routes of today's network, and may overlap."""

    decision: IntArray  # the row of the decision that made each
    measure: Array  # the cost table's name, or `ANY`
    route: IntArray
    low: FloatArray  # the station at which it starts
    high: FloatArray  # the station at which it ends

    @classmethod
    def none(cls) -> Zones:
        """Return a table without any zone."""
        whole = np.zeros(0, np.int64)
        return cls(whole, objects([]), whole, np.zeros(0), np.zeros(0))

    @classmethod
    def along(cls, graph: Graph, name: str, is_barred: BoolArray) -> Zones:
        """Return the zones of a device that is forbidden on the marked sections. They belong to no decision at a site.

        The boundary of such cable stays free: a place is in a zone only if all the sections that touch it are marked.
        """
        barred = is_barred[graph.row]
        low, high = graph.routes.track.starts[graph.part] + np.stack([graph.start, graph.end])
        first, last = changes(graph.link), np.roll(changes(graph.link), -1)
        is_free = any_by(graph.ends.ravel(), ~np.append(barred[first], barred[last]), graph.node_count)[graph.ends]
        low += _BOUNDARY * np.where(first, is_free[0, graph.link], ~np.roll(barred, 1))
        high -= _BOUNDARY * np.where(last, is_free[1, graph.link], ~np.roll(barred, -1))
        count = int(barred.sum())
        decision, measure = np.full(count, -1, np.int64), objects([name]).repeat(count)
        return cls(decision, measure, graph.route[graph.link[barred]], low[barred] - 1e-6, high[barred] + 1e-6)

    @property
    def middles(self) -> Places:
        """The place in the middle of each zone."""
        return Places(self.route, (self.low + self.high) / 2)

    def of(self, name: str) -> Zones:
        """Return the zones that forbid this measure."""
        return self.take((self.measure == name) | (self.measure == ANY))

    def touching(self, route: IntArray, low: FloatArray, high: FloatArray) -> IntArray:
        """Return the index of a zone that each of these lengths of cable touches, or -1 where it touches none."""
        if not len(self.route):
            return np.full(len(route), -1, np.int64)
        # Adding the route's number parts the end of one route from the start of the next, which have one station.
        order = np.argsort(self.low + self.route)
        starts, ends = (self.low + self.route)[order], (self.high + self.route)[order]
        # Of the zones that start before a length ends, only that which reaches furthest need be looked at.
        reach = np.maximum.accumulate(ends)
        last = np.searchsorted(starts, high + route, "right") - 1
        furthest = order[np.searchsorted(reach, reach[last])]
        return np.where((last >= 0) & (reach[last] >= low + route), furthest, -1)

    def hold(self, places: Places) -> BoolArray:
        """Return whether each place lies in a zone."""
        return self.touching(places.route, places.station, places.station) >= 0
