"""Shortest ways through a graph."""

from __future__ import annotations

import heapq
from dataclasses import dataclass

import numpy as np

from ..arrays import Array, offsets_of
from ..messages import Monitor
from .graph import Graph

CHECK_EVERY = 20_000  # nodes between two looks at the cancel button


class Arcs:
    """Each link in both directions, listed by the node that it leaves. Arc 2k runs link k forward.

    These are lists, since a walk takes one item at a time. `ranks` order the links between the same two nodes.
    """

    def __init__(self, graph: Graph, *ranks: Array) -> None:
        tail = graph.ends.T.ravel()
        head = graph.ends[::-1].T.ravel()
        self.tail: list[int] = tail.tolist()
        self.head: list[int] = head.tolist()
        self._order: list[int] = np.lexsort((*(np.repeat(each, 2) for each in ranks), head, tail)).tolist()
        self._offsets: list[int] = offsets_of(np.bincount(tail, minlength=graph.node_count)).tolist()
        # An end has one neighbour, however many cables run to it side by side.
        neighbours = np.unique((tail * graph.node_count + head)[tail != head])
        self.is_end = np.bincount(neighbours // max(graph.node_count, 1), minlength=graph.node_count) == 1

    def leaving(self, node: int) -> list[int]:
        """The arcs that leave a node."""
        return self._order[self._offsets[node] : self._offsets[node + 1]]


@dataclass(frozen=True)
class Ways:
    """For each node: how far the nearest root is, which root, and the arc that arrives from it. -1 without any."""

    distance: list[int]
    origin: list[int]
    arrival: list[int]
    settled: list[int]  # the nodes that are reached, nearest first

    def back_from(self, node: int, arcs: Arcs) -> list[int]:
        """The arcs that lead to a node, the last first."""
        way = []
        while self.arrival[node] >= 0:
            way.append(self.arrival[node])
            node = arcs.tail[way[-1]]
        return way


def shortest_ways(arcs: Arcs, roots: list[int], lengths: list[int], monitor: Monitor) -> Ways:
    """Dijkstra's method, from all the roots at once."""
    count = len(arcs.is_end)
    ways = Ways([-1] * count, [-1] * count, [-1] * count, [])
    for root in roots:
        ways.distance[root] = 0
        ways.origin[root] = root
    heap = sorted((0, root) for root in set(roots))
    while heap:
        so_far, node = heapq.heappop(heap)
        if so_far > ways.distance[node]:
            continue
        ways.settled.append(node)
        if len(ways.settled) % CHECK_EVERY == 0:
            monitor.check()
        for arc in arcs.leaving(node):
            head = arcs.head[arc]
            further = so_far + lengths[arc // 2]
            if ways.distance[head] < 0 or further < ways.distance[head]:
                ways.distance[head] = further
                ways.arrival[head] = arc
                ways.origin[head] = ways.origin[node]
                heapq.heappush(heap, (further, head))
    return ways
