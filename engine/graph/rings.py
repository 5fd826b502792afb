"""The cable that lies on rings, contracted to stretches, and the cheapest way between two nodes along them.

A *bridge* is a link on no ring: every way between its two sides runs over it. A *stretch* is a chain of links that
nothing of interest joins midway. A standby way is searched for once for each line, and searching stretches instead of
links, and never crossing a bridge needlessly, keeps each search small.
"""

from __future__ import annotations

import heapq
from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from ..arrays import BoolArray, IntArray, arange
from .forest import components


def bridges(ends: IntArray, starts: IntArray) -> BoolArray:
    """Return whether each link lies on no ring, by Tarjan's depth-first search.

    `ends` holds the two nodes of each link, shape (2, links). Only the cable that is connected to one of the nodes
    `starts` is searched, and all other links count as bridges.

    >>> bridges(np.array([[0, 1, 2, 2], [1, 2, 0, 3]]), np.array([0])).tolist()
    [False, False, False, True]
    """
    leaving = defaultdict(list)
    for link, (one, other) in enumerate(ends.T.tolist()):
        leaving[one].append((link, other))
        leaving[other].append((link, one))
    is_bridge = np.ones(ends.shape[1], dtype=bool)
    depth: dict[int, int] = {}
    highest: dict[int, int] = {}  # the least depth that any ring through a node's subtree leads back to
    for start in starts.tolist():
        stack = [] if start in depth else [(start, -1, iter(leaving[start]))]
        depth[start] = highest[start] = depth.get(start, 0)
        while stack:
            node, came_by, onward = stack[-1]
            for link, other in onward:
                if other not in depth:
                    depth[other] = highest[other] = len(stack)
                    stack.append((other, link, iter(leaving[other])))
                    break
                if link != came_by:
                    is_bridge[link], highest[node] = False, min(highest[node], depth[other])
            else:
                stack.pop()
                if stack:
                    is_bridge[came_by] = highest[node] == depth[node]
                    highest[stack[-1][0]] = min(highest[stack[-1][0]], highest[node])
    return is_bridge


class Stretches:
    """The rings of a graph and some of its bridges, as stretches.

    Attributes:
        of_link: The stretch of each link, or -1 for a link that is left out, shape (links,).
        on_ring: Whether each stretch lies on a ring, shape (stretches,).
    """

    def __init__(self, ends: IntArray, wanted: BoolArray, stops: BoolArray) -> None:
        """Contract a graph.

        Args:
            ends: The two nodes of each link, shape (2, links).
            wanted: The links that ways run along. They are kept, with all the rings that are connected to them.
            stops: Whether ways may start or end at each node, shape (nodes,).
        """
        on_ring = ~bridges(ends, np.unique(ends[0, wanted]))
        kept = np.flatnonzero(on_ring | wanted)
        link, node = np.tile(arange(len(kept)), 2), ends[:, kept].ravel()
        midway = ((np.bincount(node, minlength=len(stops)) == 2) & ~stops)[node]
        label = components(len(kept) + len(stops), link[midway], len(kept) + node[midway])[: len(kept)]
        _, first, stretch = np.unique(label, return_index=True, return_inverse=True)
        self.of_link = np.full(ends.shape[1], -1, np.int64)
        self.of_link[kept] = stretch
        self.on_ring = on_ring[kept[first]]
        # Each stretch has just two ends of links that are not midway.
        order = np.argsort(stretch[link[~midway]], kind="stable")
        self._leaving = defaultdict(list)
        for each, (one, other) in zip(
            stretch[link[~midway]][order[::2]].tolist(), node[~midway][order].reshape(-1, 2).tolist()
        ):
            self._leaving[one].append((each, other))
            self._leaving[other].append((each, one))

    def __len__(self) -> int:
        return len(self.on_ring)

    def cheapest(
        self,
        ends: tuple[int, int],
        costs: Sequence[float],
        times: float,
        own: Mapping[int, float],
        extra: Mapping[int, float],
    ) -> list[int]:
        """Return the stretches of the cheapest way between two nodes, by Dijkstra's method.

        A stretch in `own` costs what that says, and those must connect the two nodes. Any other costs its item of
        `costs` multiplied by `times`, plus its `extra`. One that costs infinitely much is never taken.
        """
        start, goal = ends
        heap, came = [(0.0, start, -1, -1)], {}
        while goal not in came:
            so_far, node, stretch, before = heapq.heappop(heap)
            if node in came:
                continue
            came[node] = (stretch, before)
            for each, other in self._leaving[node]:
                cost = own[each] if each in own else costs[each] * times + extra.get(each, 0.0)
                if other not in came and cost < np.inf:
                    heapq.heappush(heap, (so_far + cost, other, each, node))
        way = []
        while goal != start:
            stretch, goal = came[goal]
            way.append(stretch)
        return way[::-1]
