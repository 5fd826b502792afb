"""List the paths between two nodes of a graph in order of weight: the k shortest paths that have no loop."""

from __future__ import annotations

import heapq
import itertools
from collections.abc import Iterator

import numpy as np

from ..arrays import FloatArray
from ..graph.graph import Graph
from ..graph.shortest_paths import Arcs, best_ways
from ..messages import Monitor

Path = tuple[int, ...]  # a path's arcs in order; arc 2k runs along link k as it is drawn, and arc 2k + 1 against it
_MOST_TRIES = 2000  # turns that are followed at most; on a road map, most of them run into a dead end


def lightest_paths(
    graph: Graph, arcs: Arcs, ends: tuple[int, int], weight: FloatArray, monitor: Monitor
) -> Iterator[Path]:
    """Yield the paths between two nodes that visit no node twice, lightest first.

    One run of Dijkstra's method gives a tree with the best way from every node to the end. Any other path is a series
    of turns off that tree. Each path follows the tree from its last turn, and queues every turn that it passes as a
    later path. If the tree leads it back to a node that it has visited, it is dropped, but its turns stay queued.

    Args:
        graph: The corridors.
        arcs: The graph's links in both directions.
        ends: The start node and the end node, which must be connected.
        weight: The weight of each link, shape (links,). The numbers must be about as large as lengths in metres, which
            is what `best_ways` expects.
        monitor: May cancel the run.
    """
    start, end = ends
    zeros = np.zeros(len(graph), np.int64)
    tree = best_ways(graph, arcs, np.array([end]), zeros, weight, zeros, monitor)
    # `best_ways` has two states for each node, one for each medium, and only the first is used here. Its tree grows
    # from the end, so the arc by which it arrives at a node, reversed, is the way onward.
    to_go, onward = tree.distance[::2].tolist(), (tree.arrival[::2] ^ 1).tolist()
    weights, order = weight.tolist(), itertools.count()
    # A queued turn holds the least weight that a path through it can have, a counter that breaks ties, the path that it
    # leaves, how many arcs it shares with that path, and its own arc.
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
