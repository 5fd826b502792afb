"""The way that each line takes through the graph."""

from __future__ import annotations

import heapq
from dataclasses import dataclass

import numpy as np

from ..arrays import Array, BoolArray, IntArray, first_by, offsets_of
from ..messages import Monitor
from ..topology.forest import Forest
from ..topology.graph import Graph

_CHECK_EVERY = 20_000


@dataclass(frozen=True)
class Routing:
    """The lines, and what is special about them."""

    forest: Forest
    reached: BoolArray  # for each link
    trunk: BoolArray  # for each step: its line runs between two exchanges
    on_ring: BoolArray  # for each step: its line ends here, though the cable goes on
    broken: BoolArray  # for each step: it does not start where the last one ended


class _Arcs:
    """Each link in both directions, listed by the node that it leaves. Arc 2k runs link k forward."""

    def __init__(self, graph: Graph, *ranks: Array) -> None:
        tail, head = graph.ends.T.ravel(), graph.ends[::-1].T.ravel()
        order = np.lexsort((*(np.repeat(each, 2) for each in ranks), head, tail))
        self.tail, self.head, self._order = tail.tolist(), head.tolist(), order.tolist()
        self._offsets = offsets_of(np.bincount(tail, minlength=graph.node_count)).tolist()
        pairs = np.unique((tail * graph.node_count + head)[tail != head])
        self.is_end = np.bincount(pairs // max(graph.node_count, 1), minlength=graph.node_count) == 1

    def leaving(self, node: int) -> list[int]:
        """The arcs that leave a node."""
        return self._order[self._offsets[node] : self._offsets[node + 1]]


def _forest(parents: list[int], arcs: list[int]) -> Forest:
    numbers = np.array(arcs, dtype=np.int64)
    return Forest(np.array(parents, dtype=np.int64), numbers // 2, numbers % 2 == 0)


def from_exchanges(
    graph: Graph, roots: IntArray, served: Array, length: Array, load: Array, monitor: Monitor
) -> Routing:
    """The shortest way from the nearest exchange to every end, and between neighbouring exchanges.

    On a ring, a `served` node ends a line too, and so does the furthest node of an exchange that has no other end.
    Of two links that are equally long, the riskier counts.
    """
    millimetres = np.maximum(np.round(length * 1000), 1).astype(np.int64)
    arcs = _Arcs(graph, -np.round(load, 9))
    distance, arrival, origin, settled = _shortest_paths(
        arcs, graph.node_count, roots.tolist(), millimetres.tolist(), monitor
    )
    exchange, beyond = np.array(origin), np.array(arrival) >= 0
    is_end = arcs.is_end & beyond
    is_end[served] = beyond[served]
    source = exchange[graph.ends]
    idle = np.flatnonzero(beyond & ~np.isin(exchange, np.append(exchange[is_end], source[:, source[0] != source[1]])))
    is_end[idle[first_by(exchange[idle], -np.array(distance)[idle])]] = True
    wanted = is_end.tolist()
    for node in reversed(settled):
        if wanted[node] and arrival[node] >= 0:
            wanted[arcs.tail[arrival[node]]] = True
    parents, steps = [], []
    pending = [(-1, root) for root in np.unique(roots)[::-1].tolist()]
    while pending:
        parent, node = pending.pop()
        if arrival[node] >= 0:
            parents.append(parent)
            steps.append(arrival[node])
            parent = len(steps) - 1
        pending += [
            (parent, arcs.head[arc])
            for arc in arcs.leaving(node)
            if arrival[arcs.head[arc]] == arc and wanted[arcs.head[arc]]
        ]

    ordinary = len(steps)
    far = np.array(distance)[graph.ends]
    between = np.flatnonzero(source[0] != source[1])
    pair = source[:, between].min(axis=0) * graph.node_count + source[:, between].max(axis=0)
    for link in between[first_by(pair, (far.sum(axis=0) + millimetres)[between], -load[between])].tolist():
        middle = 2 * link + int(source[0, link] > source[1, link])
        way = [*_way_back(arcs, arrival, arcs.tail[middle])[::-1], middle]
        way += [arc ^ 1 for arc in _way_back(arcs, arrival, arcs.head[middle])]
        parents += [-1, *range(len(steps), len(steps) + len(way) - 1)]
        steps += way
    forest = _forest(parents, steps)
    trunk = np.arange(len(forest)) >= ordinary
    on_ring = ~trunk & (forest.children == 0) & ~arcs.is_end[np.array(arcs.head)[steps]]
    return Routing(forest, source[0] >= 0, trunk, on_ring, np.zeros(len(forest), dtype=bool))


def _shortest_paths(
    arcs: _Arcs, count: int, roots: list[int], lengths: list[int], monitor: Monitor
) -> tuple[list[int], list[int], list[int], list[int]]:
    """Dijkstra: each node's distance, the arc by which it is reached and its exchange; and the nodes by distance."""
    distance, arrival, origin, settled = [-1] * count, [-1] * count, [-1] * count, []
    for root in roots:
        distance[root], origin[root] = 0, root
    heap = sorted((0, root) for root in set(roots))
    while heap:
        so_far, node = heapq.heappop(heap)
        if so_far > distance[node]:
            continue
        settled.append(node)
        if len(settled) % _CHECK_EVERY == 0:
            monitor.check()
        for arc in arcs.leaving(node):
            head, further = arcs.head[arc], so_far + lengths[arc // 2]
            if distance[head] < 0 or further < distance[head]:
                distance[head], arrival[head], origin[head] = further, arc, origin[node]
                heapq.heappush(heap, (further, head))
    return distance, arrival, origin, settled


def _way_back(arcs: _Arcs, arrival: list[int], node: int) -> list[int]:
    way = []
    while arrival[node] >= 0:
        way.append(arrival[node])
        node = arcs.tail[arrival[node]]
    return way


def as_chains(graph: Graph, line: Array, number: Array, monitor: Monitor) -> Routing:
    """Each line's links end to end, from its first vertex or, if that is no free end, the free end nearest in order.

    `line` and `number` are those of each link's first section.
    """
    arcs = _Arcs(graph)
    every = np.arange(2 * len(graph))
    starts = every[np.lexsort((every, np.repeat(number, 2), ~arcs.is_end[arcs.tail], np.repeat(line, 2)))]
    lines, done = line.tolist(), [False] * len(graph)
    parents: list[int] = []
    steps: list[int] = []
    for start in starts.tolist():
        pending = [start]
        while pending:
            arc = pending.pop()
            if not done[arc // 2]:
                done[arc // 2] = True
                parents.append(len(steps) - 1 if steps and lines[steps[-1] // 2] == lines[arc // 2] else -1)
                steps.append(arc)
                pending += arcs.leaving(arcs.head[arc])
                if len(steps) % _CHECK_EVERY == 0:
                    monitor.check()
    forest = _forest(parents, steps)
    tail, head = np.array(arcs.tail, dtype=np.int64)[steps], np.array(arcs.head, dtype=np.int64)[steps]
    broken = ~forest.is_root & (tail != head[forest.parent])
    nowhere = np.zeros(len(forest), dtype=bool)
    return Routing(forest, np.ones(len(graph), dtype=bool), nowhere, nowhere, broken)
