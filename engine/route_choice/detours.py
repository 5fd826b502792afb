"""The lightest few paths between two nodes."""

from __future__ import annotations

import heapq
import itertools
from collections.abc import Iterator

import numpy as np

from ..arrays import FloatArray
from ..graph.graph import Graph
from ..graph.shortest_paths import Arcs, best_ways
from ..messages import Monitor

Path = tuple[int, ...]  # its arcs, in order
_MOST_TRIES = 2000  # most detours on a road map run into a dead end


def lightest_paths(
    graph: Graph, arcs: Arcs, ends: tuple[int, int], weight: FloatArray, monitor: Monitor
) -> Iterator[Path]:
    """Paths that visit no node twice, lightest first. The ends must be connected, and the weights like metres in size.

    One tree holds the best way from every node to the end. Each path follows it from its last turn off that tree,
    and offers every turn that it passes as a later path.
    """
    start, end = ends
    zeros = np.zeros(len(graph), np.int64)
    tree = best_ways(graph, arcs, np.array([end]), zeros, weight, zeros, monitor)
    to_go, onward = tree.distance[::2].tolist(), (tree.arrival[::2] ^ 1).tolist()
    weights, order = weight.tolist(), itertools.count()
    # A turn is its least weight, its place in the queue, the path that it leaves, after how many arcs, and its arc.
    turns: list[tuple[float, int, list[int], int, list[int]]] = [(0.0, next(order), [], 0, [])]
    for _ in range(_MOST_TRIES):
        if not turns:
            return
        monitor.check()
        earlier, shared, turn = heapq.heappop(turns)[2:]
        path = earlier[:shared] + turn
        visited = {start, *(arcs.head[arc] for arc in path)}
        so_far = sum(weights[arc // 2] for arc in path)
        node = arcs.head[path[-1]] if path else start
        while node != end:
            ahead = onward[node]
            for arc in arcs.leaving(node):
                if arc != ahead and arcs.head[arc] not in visited:
                    least = so_far + weights[arc // 2] + to_go[arcs.head[arc]]
                    heapq.heappush(turns, (least, next(order), path, len(path), [arc]))
            if arcs.head[ahead] in visited:
                break
            node = arcs.head[ahead]
            path.append(ahead)
            visited.add(node)
            so_far += weights[ahead // 2]
        if node == end:
            yield tuple(path)
