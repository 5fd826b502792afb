"""The ways that lines take through the graph. Together they run along every metre of it, once.

`tracing` calls one of three functions, each of which gives a `Routing`:

- `from_exchanges`, if exchanges are given: each node is fed by its best way from one of them.
- `as_named`, if a LINE_FIELD is given instead: the lines are the user's own.
- `end_to_end`, with neither: routes that meet end to end are one line.

All of these rules are ours, and docs/networks.md states them for users. Steps are defined in `graph/forest.py`, and
arcs and states in `graph/shortest_paths.py`.
"""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, field, replace

import numpy as np

from ..arrays import Array, BoolArray, FloatArray, IntArray, any_by, arange, cumsum, expand, offsets_of, place_in_group
from ..graph.forest import Forest
from ..graph.graph import Graph
from ..graph.joins import Places
from ..graph.shortest_paths import CHECK_EVERY, ROOT, SWITCH, UNREACHED, Arcs, Ways, best_ways
from ..graph.trenches import Trenches
from ..messages import Monitor
from .continuation import worst_arrivals

# A step's "standing" says whether its line can pass at all. It cannot if it reaches none of the given exchanges, or if
# its network forks and no exchange is given, because the whole line is then unknown.
JUDGEABLE, NO_EXCHANGE, FORKED = range(3)
_NO_LENGTH = 0.01  # m; where a ring opens this near a node, it opens at the node
_STUB = 1.0  # m; a shorter loop or dead end does not part a line between two exchanges


@dataclass(frozen=True)
class Routing:
    """A forest of steps that covers the graph once, with what is special about each step.

    Where two ways meet in the middle of a link, that link is two steps, one from each end, and both stop at the meeting
    place. `on_finer` then makes each of them whole links.
    """

    steps: Forest
    stop: FloatArray  # the station [m] at which each step ends short of its link's end, else NaN
    standing: IntArray  # JUDGEABLE, NO_EXCHANGE or FORKED, for each step
    opens_ring: BoolArray  # whether the step ends its line on a ring, where the cable goes on
    broken: BoolArray  # whether the step starts elsewhere than its parent ended, which only `as_named` allows
    pairs: IntArray  # shape (2, trunks): two leaves that meet, and so make one line from exchange to exchange
    rivals: IntArray  # shape (2, rivals): a leaf, and the step that goes on in its place: see `continuation`
    continued: BoolArray  # whether the step is a rival that is taken to go on, since enough cables leave its end
    meetings: IntArray  # shape (2, meetings): a leaf whose cable goes on, and the step that comes the other way

    def stops(self, graph: Graph) -> Places:
        """Return the places where steps stop in the middle of a link, which must become nodes of the finer graph."""
        stopped = np.flatnonzero(~np.isnan(self.stop))
        return Places(graph.route[self.steps.link[stopped]], self.stop[stopped])

    def on_finer(self, graph: Graph, finer: Graph) -> Routing:
        """Return the same ways on `finer`, a graph of the same routes with more nodes, among them the `stops`."""
        steps = self.steps
        # Links lie in order along the track, so each old link is `sizes` consecutive links of the finer graph.
        middle = finer.stations.mean(axis=0)
        sizes = np.bincount(np.searchsorted(graph.stations[0], middle, "right") - 1, minlength=len(graph))
        # Each old step becomes a chain of new ones, and `place` counts along that chain in the direction of travel.
        step, place = expand(sizes[steps.link])
        old, forward = steps.link[step], steps.forward[step]
        link = offsets_of(sizes)[old] + np.where(forward, place, sizes[old] - 1 - place)
        # Drop the links beyond a stop, but leave every step at least one. A comparison with NaN is false.
        beyond_stop = np.where(forward, middle[link] > self.stop[step], middle[link] < self.stop[step])
        kept = ~beyond_stop | (place == 0)
        step, link, place = step[kept], link[kept], place[kept]
        counts = np.bincount(step, minlength=len(steps))
        last = cumsum(counts) - 1
        return Routing(
            steps=Forest(steps.parents_when_split(counts), link, steps.forward[step]),
            stop=np.full(len(step), np.nan),
            standing=self.standing[step],
            opens_ring=self.opens_ring[step] & (arange(len(step)) == last[step]),
            broken=self.broken[step] & (place == 0),
            pairs=last[self.pairs],
            rivals=last[self.rivals],
            continued=self.continued[step] & (arange(len(step)) == last[step]),
            meetings=last[self.meetings],
        )


@dataclass
class _Builder:
    """A `Routing` in the making. Steps must be added in depth-first order."""

    parents: list[int] = field(default_factory=list)  # the parent of each step, or -1
    arcs: list[int] = field(default_factory=list)  # the arc that each step runs along
    stops: dict[int, float] = field(default_factory=dict)  # the station [m] at which a step stops short, by step
    ring_ends: list[int] = field(default_factory=list)  # steps that reach the opening of a ring; only leaves count
    pairs: list[tuple[int, int]] = field(default_factory=list)  # the two leaves of each line between two exchanges
    rivals: list[list[int]] = field(default_factory=list)  # the last step of each rival, and that of its winner
    ring_meetings: list[list[int]] = field(default_factory=list)  # those of `Routing.meetings` that open a ring

    def add(self, parent: int, arc: int) -> int:
        """Add a step along `arc` after the step `parent`, or -1 to start a line, and return its number."""
        self.parents.append(parent)
        self.arcs.append(arc)
        return len(self.arcs) - 1

    def routing(self, graph: Graph, standing_of_link: Array, load: Array | None = None) -> Routing:
        """Return the finished routing. Each step has the standing of its link. The links' `load` ranks the rivals."""
        arcs = np.array(self.arcs, dtype=np.int64)
        steps = Forest(np.array(self.parents, dtype=np.int64), arcs // 2, arcs % 2 == 0)
        stop = np.full(len(steps), np.nan)
        stop[list(self.stops)] = list(self.stops.values())
        opens_ring = np.zeros(len(steps), dtype=bool)
        opens_ring[self.ring_ends] = True
        tail, head = graph.ends_of(steps)
        broken = ~steps.is_root & (tail != head[steps.parent])
        pairs, rivals, rings = (
            np.array(each, np.int64).reshape(-1, 2).T for each in (self.pairs, self.rivals, self.ring_meetings)
        )
        opens_ring &= steps.children == 0
        opens_ring[np.append(pairs, rivals)] = False
        rivals = rivals[:, steps.children[rivals[1]] > 0]  # where nothing goes on, the cables merely end side by side
        # As many cables go on as leave the place, the winner and the heaviest rivals first. The others end there.
        continued = np.zeros(len(steps), dtype=bool)
        if load is not None and rivals.size:
            rival, winner = rivals[:, np.lexsort((rivals[0], -np.round(steps.down(load[steps.link])[rivals[0]], 7)))]
            continued[rival] = place_in_group(winner) + 1 < steps.children[winner]
        meetings = np.hstack([pairs, pairs[::-1], rings])
        return Routing(
            steps, stop, standing_of_link[steps.link], opens_ring, broken, pairs, rivals, continued, meetings
        )


def from_exchanges(
    graph: Graph,
    roots: IntArray,
    home: IntArray,
    metallic: BoolArray,
    length: Array,
    load: Array,
    tolerance: float,
    monitor: Monitor,
) -> Routing:
    """Route the lines so that every node is fed by its best way from an exchange, as `best_ways` ranks them.

    The best ways form a tree from each exchange. A link that none of them uses is one of three things. It may end
    beside another cable from its exchange: see `continuation`. It may close a ring, which is opened where both ways
    round are equally long. Or it connects the trees of two exchanges, and makes a line between them. Cable that reaches
    no exchange is cut at its forks, and has the standing NO_EXCHANGE.

    Args:
        graph: The nodes and links.
        roots: The nodes at which exchanges sit.
        home: A node that is the same for all the nodes at which one exchange sits, shape (nodes,).
        metallic: Whether each link carries signals on metal, shape (links,).
        length: The length of each link in metres, shape (links,).
        load: The load of each link from direct flashes, shape (links,). It decides between equally long ways.
        tolerance: How near each other, in metres, cables in one trench are drawn.
        monitor: Is asked whether the user has cancelled.
    """
    arcs, medium = Arcs(graph), metallic.astype(np.int64)
    state = 2 * graph.ends + medium  # shape (2, links): the state at each link's start, and at its end
    # Trenches matter only if some node has two ways. That takes more links than trees with one root each would have.
    trees = len(np.union1d(roots, np.setdiff1d(graph.network, graph.network[roots])))
    alongside = Trenches(graph, tolerance).alongside if len(graph) + trees > graph.node_count else None
    ways = best_ways(graph, arcs, roots, medium, length, load, monitor, alongside)
    ways = _meeting_in_two_media(graph, replace(ways, origin=np.append(home, -1)[ways.origin]), state, length)
    rivals: IntArray = np.zeros((2, 0), np.int64)
    if alongside:
        ways, rivals = worst_arrivals(ways, arcs, state, load, alongside)
    reached = ways.arrival[state[0]] != UNREACHED
    on_a_way = np.zeros(len(graph), dtype=bool)
    on_a_way[ways.arrival[ways.arrival >= 0] // 2] = True

    # A link that no best way uses is left over. It is walked from both ends to a meeting place, `metres` from its
    # start: its middle if it joins the trees of two exchanges, else the place where both ways are equally long.
    left = np.setdiff1d(np.flatnonzero(reached & ~on_a_way), rivals[0] // 2)
    joins_two = ways.origin[state[0, left]] != ways.origin[state[1, left]]
    head_start = ways.distance[state[1, left]] - ways.distance[state[0, left]]
    metres = np.where(joins_two, length[left] / 2, np.clip((length[left] + head_start) / 2, 0, length[left]))
    start, end = graph.stations[:, left]
    meeting = start + (end - start) * metres / np.maximum(length[left], 1e-9)
    # A ring that opens at one of the link's own nodes needs a step from the other end only.
    from_start = joins_two | (metres > _NO_LENGTH)
    from_end = joins_two | (length[left] - metres > _NO_LENGTH) | ~from_start
    halved = from_start & from_end
    stop_of = dict(zip(left[halved].tolist(), meeting[halved].tolist()))
    # The arcs that become steps are those of the best ways and their rivals, and those that walk into a left-over link.
    wanted = np.zeros(2 * len(graph), dtype=bool)
    wanted[ways.arrival[ways.arrival >= 0]] = wanted[rivals[0]] = True
    wanted[2 * left[from_start]] = wanted[2 * left[from_end] + 1] = True

    # Order the steps depth first. For each arc, `leaves_from` is the state that it hangs from, and `goes_on` is the
    # state from which its children leave, or -1 on a left-over link. Where a way changes medium, its next steps hang
    # from the step that came in the other medium.
    every_state = arange(len(ways.arrival))
    via = np.where(ways.arrival == SWITCH, every_state ^ 1, every_state)
    leaves_from = via[state.T.ravel()]
    arrives_at = state[::-1].T.ravel()
    goes_on = np.where(np.repeat(on_a_way, 2), arrives_at, -1)
    found = _Builder()
    for arc, parent in _depth_first_order(np.flatnonzero(wanted), leaves_from, goes_on, arcs, roots, monitor):
        found.add(parent, arc)
    step = np.full(2 * len(graph), -1, np.int64)  # the step that runs along each arc, if any
    step[found.arcs] = arange(len(found.arcs))

    found.rivals = step[rivals.T].tolist()
    for link, station in stop_of.items():
        found.stops[step[2 * link]] = found.stops[step[2 * link + 1]] = station
    # A line between two exchanges starts at the one whose tree comes first, whichever way its cable is drawn.
    found.pairs += sorted((min(each), max(each)) for each in step.reshape(-1, 2)[left[joins_two]].tolist())
    # A ring that opens exactly at a node ends there on the way that came from the other side.
    rings = left[~joins_two]
    ring_arcs = np.concatenate([2 * rings, 2 * rings + 1, ways.arrival[state[:, left[~halved]]].ravel()])
    found.ring_ends += [each for each in step[ring_arcs[ring_arcs >= 0]].tolist() if each >= 0]
    # A step into a ring's last link meets the one from its other end, or else the best way to that end.
    into = np.append(2 * rings, 2 * rings + 1)
    best = ways.arrival[arrives_at[into]]
    by_best = np.where(best >= 0, step[np.maximum(best, 0)], -1)
    meetings = np.stack([step[into], np.where(step[into ^ 1] >= 0, step[into ^ 1], by_best)])
    found.ring_meetings = meetings.T[meetings.min(axis=0) >= 0].tolist()
    _add_chains(found, graph, arcs, ~reached, as_drawn=False)
    return found.routing(graph, np.where(reached, JUDGEABLE, NO_EXCHANGE), load)


def _depth_first_order(
    wanted: IntArray, leaves_from: IntArray, goes_on: IntArray, arcs: Arcs, roots: Array, monitor: Monitor
) -> list[tuple[int, int]]:
    """Return the `wanted` arcs in depth-first order, each with the index of its parent in that order, or -1.

    An arc follows the one whose `goes_on` is its own `leaves_from`. Both hold a state for each arc, and a `goes_on` of
    -1 ends the line. Branches are ordered by the nodes that they lead to, and so not by the order of features.
    """
    following = defaultdict(list)
    for arc in wanted[np.argsort(np.array(arcs.head)[wanted], kind="stable")].tolist():
        following[int(leaves_from[arc])].append(arc)
    onward = goes_on.tolist()
    pending = [(arc, -1) for root in np.unique(roots)[::-1].tolist() for m in (0, 1) for arc in following[2 * root + m]]
    order: list[tuple[int, int]] = []
    while pending:
        order.append(pending.pop())
        pending += [(arc, len(order) - 1) for arc in following.get(onward[order[-1][0]], ())]
        if len(order) % CHECK_EVERY == 0:
            monitor.check()
    return order


def _meeting_in_two_media(graph: Graph, ways: Ways, state: IntArray, length: Array) -> Ways:
    """Return the ways, changed so that cable which ends on another exchange's other medium is a line to that one.

    Each medium has its own best way to such a node, so no link would be left over to show that the two are one line.
    The medium that ends there is therefore fed from the other, which leaves its last link over. A stub that is shorter
    than `_STUB` does not count as its going on, or a sliver would let each half pass alone.
    """
    is_stub = (length < _STUB) & ((graph.ends[0] == graph.ends[1]) | (graph.degree[graph.ends] == 1).any(axis=0))
    is_stub &= ~(ways.arrival[state] == ROOT).any(axis=0)  # a stub at an exchange may feed the rest
    other = arange(len(ways.arrival)) ^ 1
    ends_here = np.bincount(state[:, ~is_stub].ravel(), minlength=len(other)) == 1
    ends_here &= (ways.arrival >= 0) & (ways.arrival[other] >= 0) & (ways.origin != ways.origin[other])
    ends_here[0::2] &= ~ends_here[1::2]  # where both media end, the metallic one gives way
    return replace(
        ways,
        arrival=np.where(ends_here, SWITCH, ways.arrival),
        origin=np.where(ends_here, ways.origin[other], ways.origin),
    )


def end_to_end(graph: Graph) -> Routing:
    """Route the lines without exchanges or names: routes that meet end to end are one line.

    A network that forks is cut at its forks, and all of it has the standing FORKED.
    """
    found = _Builder()
    _add_chains(found, graph, Arcs(graph), np.ones(len(graph), dtype=bool), as_drawn=True)
    forked = any_by(graph.network, graph.degree > 2, graph.node_count)[graph.network[graph.ends[0]]]
    return found.routing(graph, np.where(forked, FORKED, JUDGEABLE))


def _add_chains(found: _Builder, graph: Graph, arcs: Arcs, links: BoolArray, *, as_drawn: bool) -> None:
    """Add the marked links to `found`, as lines that each run from one fork or loose end to the next.

    With `as_drawn`, a line starts at the end that it is drawn from. Otherwise, or if its first and last links are drawn
    against each other, it starts at the end with the lower node number.
    """
    every = np.flatnonzero(np.repeat(links, 2))
    tail = graph.ends.T.ravel()[every]
    passes_through = (graph.degree == 2).tolist()
    backward = every % 2 * as_drawn
    done = np.zeros(len(graph), dtype=bool).tolist()
    # Starts in the middle of a chain come last, so only a closed loop is begun there.
    for arc in every[np.lexsort((tail, backward, graph.degree[tail] == 2))].tolist():
        start, step = arcs.tail[arc], -1
        while not done[arc // 2]:
            done[arc // 2] = True
            step = found.add(step, arc)
            node = arcs.head[arc]
            if node == start:
                found.ring_ends.append(step)
            # At a fork or a loose end, `arc` stays the one just done, which ends the loop.
            if passes_through[node]:
                arc = next(each for each in arcs.leaving(node) if each != arc ^ 1)


def as_named(graph: Graph, line: Array, number: Array, monitor: Monitor) -> Routing:
    """Route the user's own lines: all the links that share a line name become one chain of steps.

    A chain starts at the line's first vertex or, if that is no free end, at the free end with the lowest section
    number. Branches and loose routes are strung on behind each other, which errs toward more risk. A step that jumps to
    one of them is marked as `broken`.

    Args:
        graph: A graph in which routes join only within their line.
        line: The code of the line name of each link's first section, shape (links,).
        number: The number of each link's first section, shape (links,).
        monitor: Is asked whether the user has cancelled.
    """
    arcs = Arcs(graph)
    every = arange(2 * len(graph))
    is_free = graph.degree[graph.ends.T.ravel()] == 1
    # Every arc is a possible start: line by line, those from a free end first, and then by section number.
    starts = every[np.lexsort((every, np.repeat(number, 2), ~is_free, np.repeat(line, 2)))]
    lines, done = line.tolist(), [False] * len(graph)
    found, step, current = _Builder(), -1, -1
    for start in starts.tolist():
        pending = [start]
        while pending:
            arc = pending.pop()
            if done[arc // 2]:
                continue
            done[arc // 2] = True
            # The parent is the step added last, wherever that ended, so a line never forks.
            step = found.add(step if lines[arc // 2] == current else -1, arc)
            current = lines[arc // 2]
            pending += arcs.leaving(arcs.head[arc])
            if step % CHECK_EVERY == 0:
                monitor.check()
    return found.routing(graph, np.full(len(graph), JUDGEABLE, np.int64))
