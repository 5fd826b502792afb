"""The best way to every node of a graph from the nearest of some roots, such as exchanges.

Each link has one of two *media*: for lines, 1 is metallic cable and 0 is any other. Where copper and fibre lie side by
side, a node needs a way in each. So the search runs over *states*, which are a node and a medium together.
"""

from __future__ import annotations

import heapq
import math
from dataclasses import dataclass
from typing import Callable

import numpy as np

from ..arrays import Array, FloatArray, IntArray, offsets_of
from ..messages import Monitor
from .graph import Graph

CHECK_EVERY = 20_000  # turns of a Python loop between two checks of whether the user has cancelled


class Arcs:
    """Each link in both directions. Arc 2k runs along link k as it is drawn, and arc 2k + 1 runs back.

    So `arc // 2` is an arc's link, and `arc ^ 1` is its reverse. The attributes are Python lists, because a walk reads
    one item at a time, which is slow with arrays.

    Attributes:
        tail: The node that each arc leaves.
        head: The node that each arc arrives at.
    """

    def __init__(self, graph: Graph) -> None:
        tail = graph.ends.T.ravel()
        head = graph.ends[::-1].T.ravel()
        self.tail: list[int] = tail.tolist()
        self.head: list[int] = head.tolist()
        self._order: list[int] = np.lexsort((head, tail)).tolist()
        self._offsets: list[int] = offsets_of(np.bincount(tail, minlength=graph.node_count)).tolist()

    def leaving(self, node: int) -> list[int]:
        """Return the arcs that leave a node, in order of the nodes that they arrive at."""
        return self._order[self._offsets[node] : self._offsets[node + 1]]


# What `Ways.arrival` holds for a state that no arc arrives at: it is reached by a change of medium at its own node,
# it is not reached at all, or it is a root.
SWITCH, UNREACHED, ROOT = -1, -2, -3
_CHANGE = 1e8  # m that a change of medium counts for, which is more than any way is long
_TURN = 1e7  # m that turning back into the same trench counts for, which is likewise more, but less than a change
_TIE = 0.005  # m; ways that differ by less are equally long


@dataclass(frozen=True)
class Ways:
    """The best way to each state, in arrays of shape (2 * nodes,).

    State 2n + m is node n on cable of medium m, so `state ^ 1` is the same node in the other medium.
    """

    distance: FloatArray  # m along the way, plus `_CHANGE` or `_TURN` for each of those; infinite if unreached
    origin: IntArray  # the root node that the way starts from; -1 if unreached
    arrival: IntArray  # the last arc of the way, or SWITCH, UNREACHED or ROOT


def best_ways(
    graph: Graph,
    arcs: Arcs,
    roots: Array,
    medium: Array,
    length: Array,
    load: Array,
    monitor: Monitor,
    alongside: Callable[[int, int], bool] | None = None,
) -> Ways:
    """Find the best way to every state by Dijkstra's method, from all the roots at once.

    The best way has the fewest changes of medium, and then is the shortest. Of equally long ways it is the one with the
    highest load, so that a tie errs toward more risk.

    Args:
        graph: The nodes and links.
        arcs: The arcs of that graph.
        roots: The nodes from which ways start, in either medium. A node may be given more than once.
        medium: The medium of each link, 0 or 1, shape (links,).
        length: The length of each link in metres, or any other weight that is not negative, shape (links,).
        load: The load that each link adds to a way, shape (links,).
        monitor: Is asked whether the user has cancelled.
        alongside: Says whether two arcs leave their node in one trench. If it is given, a way turns back into the
            trench that it came by only where no other way leads on.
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
        """Make this the way to `state` if it is shorter than the best so far, or as long with more load (`so_far`)."""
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
        came = arrival[state]
        for arc in arcs.leaving(node):
            link, onward = arc // 2, 2 * arcs.head[arc] + on
            if media[link] == on and not settled[onward]:
                turn = _TURN if alongside and came >= 0 and alongside(came ^ 1, arc) else 0.0
                offer(onward, distance[state] + lengths[link] + turn, risk[state] + loads[link], arc, origin[state])
        if present[state ^ 1] and not settled[state ^ 1]:
            offer(state ^ 1, distance[state] + _CHANGE, risk[state], SWITCH, origin[state])
        if (done := done + 1) % CHECK_EVERY == 0:
            monitor.check()
    return Ways(np.array(distance), np.array(origin), np.array(arrival))
