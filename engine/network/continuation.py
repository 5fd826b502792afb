"""Choose which cable goes on where several from one trench are cut at one place.

A map does not say which of the cables that arrive at such a place is spliced to which that leaves. So the worst
continuation counts (ours). The arrival with the most load so far is the *winner*, and feeds all that leaves. The others
are its *rivals*. Their steps end there, and make no ring. `lines.Lines.down` covers the case that a rival is worse in
some other respect, or becomes so under a plan, and `variants` lists the lines that go on from it.

Only the winner lies on lines between exchanges. So where a cable has just passed a junction to a further exchange, it
wins even against a heavier one, or the pairs of exchanges through that junction would be lost.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import Callable

import numpy as np

from ..arrays import Array, IntArray
from ..graph.shortest_paths import ROOT, SWITCH, UNREACHED, Arcs, Ways

_TIE = 1e-7  # loads that differ by less are equal


def worst_arrivals(
    ways: Ways, arcs: Arcs, state: IntArray, load: Array, alongside: Callable[[int, int], bool]
) -> tuple[Ways, IntArray]:
    """Let the worst of the cables that arrive side by side from one exchange feed each state.

    Args:
        ways: The shortest ways. Those from one exchange have the same `origin`.
        arcs: The arcs of the graph.
        state: The state at the start and at the end of each link, shape (2, links).
        load: The load of each link, shape (links,).
        alongside: Says whether two arcs leave their node in one trench.

    Returns:
        The ways with the winners as their arrivals, and the rivals' arcs with the winner of each, shape (2, rivals).
    """
    arrival, distance = ways.arrival.tolist(), ways.distance.tolist()
    tail, head = state.T.ravel().tolist(), state[::-1].T.ravel().tolist()  # the states of each arc
    is_left = (ways.arrival[state[0]] != UNREACHED) & (ways.origin[state[0]] == ways.origin[state[1]])
    is_left[ways.arrival[ways.arrival >= 0] // 2] = False
    arriving = defaultdict(list)
    for link in np.flatnonzero(is_left).tolist():
        both = (2 * link, 2 * link + 1)
        if fit := [arc for arc in both if arrival[head[arc]] >= 0 and alongside(arrival[head[arc]] ^ 1, arc ^ 1)]:
            arc = max(fit, key=lambda each: (distance[head[each]], arcs.head[each]))
            arriving[head[arc]].append(arc)
    if not arriving:
        return ways, np.zeros((2, 0), np.int64)

    junction = _Junctions(ways, tail, state)

    # A state is decided once all its arrivals start from decided states. This is Kahn's topological order.
    feeds, waiting = defaultdict(list), defaultdict(int)
    for each, came in enumerate(arrival):
        sources = [each ^ 1] if came == SWITCH else [tail[arc] for arc in (came, *arriving.get(each, ())) if arc >= 0]
        for source in sources:
            feeds[source].append(each)
        waiting[each] = len(sources)
    loads, rivals = load.tolist(), []
    so_far: dict[int, float] = {}
    ready = [each for each, came in enumerate(arrival) if came == ROOT]
    while ready:
        each = ready.pop()
        if (came := arrival[each]) < 0:
            so_far[each] = 0.0 if came == ROOT else so_far[each ^ 1]
        else:
            totals = {
                arc: so_far[tail[arc]] + loads[arc // 2]
                for arc in (came, *arriving.pop(each, ()))
                if tail[arc] in so_far
            }
            fit = junction.nearest(each, list(totals))
            most = max(totals[arc] for arc in fit)
            arrival[each] = winner = next(arc for arc in fit if totals[arc] >= most - _TIE)
            so_far[each] = totals[winner]
            rivals += [(arc, winner) for arc in totals if arc != winner]
        for onward in feeds[each]:
            waiting[onward] -= 1
            if not waiting[onward] and onward not in so_far:
                ready.append(onward)
        # Cable that leaves a place and comes back to it would be waited for in vain. It is a ring, and no rival.
        if not ready and (stuck := [other for other in arriving if tail[arrival[other]] in so_far]):
            ready.append(min(stuck, key=lambda other: (distance[other], other)))
    return replace(ways, arrival=np.array(arrival, np.int64)), np.array(rivals, np.int64).reshape(-1, 2).T


class _Junctions:
    """Finds the junctions on the shortest ways: the states from which a branch leads to another exchange."""

    def __init__(self, ways: Ways, tail: list[int], state: IntArray) -> None:
        """Count the places where the cable of two exchanges meets, below each state. `tail` is that of each arc."""
        self._tail, self._distance = tail, ways.distance
        self._parent = [
            each ^ 1 if came == SWITCH else tail[came] if came >= 0 else -1
            for each, came in enumerate(ways.arrival.tolist())
        ]
        self._meetings: Counter[int] = Counter()
        for each in state[:, ways.origin[state[0]] != ways.origin[state[1]]].ravel().tolist():
            self._meetings.update(self._way_back(each))

    def _way_back(self, state: int) -> Iterator[int]:
        """Yield a state and those before it, up to but not including its exchange."""
        while self._parent[state] >= 0:
            yield state
            state = self._parent[state]

    def nearest(self, state: int, arrivals: list[int]) -> list[int]:
        """Return those of the arcs that arrive at a state whose way has passed a junction most lately."""
        if len(arrivals) == 1 or not self._meetings[state]:
            return arrivals
        leads_here = set(self._way_back(state))

        def last_junction(arc: int) -> float:
            """Return how far from the exchange the last junction before this arc lies, or -1."""
            way = self._way_back(self._tail[arc])
            found = (each for each in way if self._meetings[each] > self._meetings[state] * (each in leads_here))
            return next((float(self._distance[each]) for each in found), -1.0)

        places = [last_junction(arc) for arc in arrivals]
        return [arc for arc, place in zip(arrivals, places) if place == max(places)]
