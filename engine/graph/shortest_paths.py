"""Shortest ways through a graph."""

from __future__ import annotations

import heapq
import math
from dataclasses import dataclass

import numpy as np

from ..arrays import Array, FloatArray, IntArray, offsets_of
from ..messages import Monitor
from .graph import Graph

CHECK_EVERY = 20_000  # nodes between two looks at the cancel button


class Arcs:
    """Each link in both directions, listed by the node that it leaves. Arc 2k runs link k forward.

    These are lists, since a walk takes one item at a time.
    """

    def __init__(self, graph: Graph) -> None:
        tail = graph.ends.T.ravel()
        head = graph.ends[::-1].T.ravel()
        self.tail: list[int] = tail.tolist()
        self.head: list[int] = head.tolist()
        self._order: list[int] = np.lexsort((head, tail)).tolist()
        self._offsets: list[int] = offsets_of(np.bincount(tail, minlength=graph.node_count)).tolist()

    def leaving(self, node: int) -> list[int]:
        """The arcs that leave a node."""
        return self._order[self._offsets[node] : self._offsets[node + 1]]


SWITCH, UNREACHED, ROOT = -1, -2, -3  # in place of the arc by which a state is reached
_CHANGE = 1e8  # m that a change of medium counts for, which is more than any way is long
_TIE = 0.005  # m; ways that differ by less are equally long


@dataclass(frozen=True)
class Ways:
    """The best way to each state. State 2n + m is node n on cable of medium m."""

    distance: FloatArray  # with `_CHANGE` for each change of medium
    origin: IntArray  # the root that it starts from
    arrival: IntArray  # its last arc


def best_ways(
    graph: Graph, arcs: Arcs, roots: Array, medium: Array, length: Array, load: Array, monitor: Monitor
) -> Ways:
    """Dijkstra's method from all the roots at once: fewest changes of medium, then shortest, then highest load.

    `medium` (0 or 1), `length` and `load` are those of each link.
    """
    count = 2 * graph.node_count
    has_medium = np.zeros(count, dtype=bool)
    has_medium[2 * graph.ends + medium] = True
    present, media, lengths, loads = (each.tolist() for each in (has_medium, medium, length, load))
    distance, risk = [math.inf] * count, [0.0] * count
    origin, arrival, settled = [-1] * count, [UNREACHED] * count, [False] * count
    heap = [(0.0, 2 * root + each) for root in np.unique(roots).tolist() for each in (0, 1)]
    for _, state in heap:
        distance[state], origin[state], arrival[state] = 0.0, state // 2, ROOT

    def offer(state: int, metres: float, so_far: float, arc: int, root: int) -> None:
        shorter = metres < distance[state] - _TIE
        if shorter or (metres <= distance[state] + _TIE and so_far > risk[state] + 1e-7 and arrival[state] != ROOT):
            distance[state], risk[state], arrival[state], origin[state] = metres, so_far, arc, root
            heapq.heappush(heap, (metres, state))

    done = 0
    while heap:
        state = heapq.heappop(heap)[1]
        if settled[state]:
            continue
        settled[state] = True
        node, on = divmod(state, 2)
        for arc in arcs.leaving(node):
            link, onward = arc // 2, 2 * arcs.head[arc] + on
            if media[link] == on and not settled[onward]:
                offer(onward, distance[state] + lengths[link], risk[state] + loads[link], arc, origin[state])
        if present[state ^ 1] and not settled[state ^ 1]:
            offer(state ^ 1, distance[state] + _CHANGE, risk[state], SWITCH, origin[state])
        if (done := done + 1) % CHECK_EVERY == 0:
            monitor.check()
    return Ways(np.array(distance), np.array(origin), np.array(arrival))
