"""The ways that lines take through the graph. Together they run along every metre of it, once."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from ..arrays import Array, BoolArray, FloatArray, IntArray, any_by, expand, offsets_of
from ..graph.forest import Forest
from ..graph.graph import Graph
from ..graph.joins import Places
from ..graph.shortest_paths import CHECK_EVERY, SWITCH, UNREACHED, Arcs, best_ways
from ..messages import Monitor

JUDGEABLE, NO_EXCHANGE, FORKED = range(3)  # whether a step's line can pass, or why not
_NO_LENGTH = 0.01  # m; half a ring that is shorter is none


@dataclass(frozen=True)
class Routing:
    """A tree of steps that covers the graph, and what is special about each step."""

    steps: Forest
    stop: FloatArray  # the station at which a step ends short of its link's end, else NaN
    standing: IntArray
    opens_ring: BoolArray  # its line ends here, though the cable goes on
    broken: BoolArray  # it does not start where the step before it ended
    pairs: IntArray  # two rows of leaves, which meet: each pair is one line from exchange to exchange

    def stops(self, graph: Graph) -> Places:
        """The places that must become nodes."""
        stopped = np.flatnonzero(~np.isnan(self.stop))
        return Places(graph.route[self.steps.link[stopped]], self.stop[stopped])

    def on_finer(self, graph: Graph, finer: Graph) -> Routing:
        """The same ways on a graph that has more nodes, among them the `stops`."""
        steps = self.steps
        middle = finer.stations.mean(axis=0)
        sizes = np.bincount(np.searchsorted(graph.stations[0], middle, "right") - 1, minlength=len(graph))
        step, place = expand(sizes[steps.link])
        old, forward = steps.link[step], steps.forward[step]
        link = offsets_of(sizes)[old] + np.where(forward, place, sizes[old] - 1 - place)
        beyond_stop = np.where(forward, middle[link] > self.stop[step], middle[link] < self.stop[step])
        kept = ~beyond_stop | (place == 0)
        step, link, place = step[kept], link[kept], place[kept]
        counts = np.bincount(step, minlength=len(steps))
        last = np.cumsum(counts) - 1
        return Routing(
            steps=Forest(steps.parents_when_split(counts), link, steps.forward[step]),
            stop=np.full(len(step), np.nan),
            standing=self.standing[step],
            opens_ring=self.opens_ring[step] & (np.arange(len(step)) == last[step]),
            broken=self.broken[step] & (place == 0),
            pairs=last[self.pairs],
        )


@dataclass
class _Builder:
    """Steps, as they are found."""

    parents: list[int] = field(default_factory=list)
    arcs: list[int] = field(default_factory=list)
    stops: dict[int, float] = field(default_factory=dict)
    ring_ends: list[int] = field(default_factory=list)
    pairs: list[tuple[int, int]] = field(default_factory=list)

    def add(self, parent: int, arc: int) -> int:
        self.parents.append(parent)
        self.arcs.append(arc)
        return len(self.arcs) - 1

    def routing(self, graph: Graph, standing_of_link: Array) -> Routing:
        arcs = np.array(self.arcs, dtype=np.int64)
        steps = Forest(np.array(self.parents, dtype=np.int64), arcs // 2, arcs % 2 == 0)
        stop = np.full(len(steps), np.nan)
        stop[list(self.stops)] = list(self.stops.values())
        opens_ring = np.zeros(len(steps), dtype=bool)
        opens_ring[self.ring_ends] = True
        tail, head = graph.ends_of(steps)
        broken = ~steps.is_root & (tail != head[steps.parent])
        pairs = np.array(self.pairs, dtype=np.int64).reshape(-1, 2).T
        return Routing(steps, stop, standing_of_link[steps.link], opens_ring & (steps.children == 0), broken, pairs)


def from_exchanges(
    graph: Graph, roots: IntArray, metallic: BoolArray, length: Array, load: Array, monitor: Monitor
) -> Routing:
    """Every node by its best way from an exchange. The last three arguments describe each link."""
    arcs, medium = Arcs(graph), metallic.astype(np.int64)
    ways = best_ways(graph, arcs, roots, medium, length, load, monitor)
    state = 2 * graph.ends + medium  # at each end of each link
    reached = ways.arrival[state[0]] != UNREACHED
    on_a_way = np.zeros(len(graph), dtype=bool)
    on_a_way[ways.arrival[ways.arrival >= 0] // 2] = True

    # A link that no best way uses is left over. It is walked from both ends, to where the two ways meet.
    left = np.flatnonzero(reached & ~on_a_way)
    joins_two = ways.origin[state[0, left]] != ways.origin[state[1, left]]
    head_start = ways.distance[state[1, left]] - ways.distance[state[0, left]]
    metres = np.where(joins_two, length[left] / 2, (length[left] + head_start) / 2)
    start, end = graph.stations[:, left]
    meeting = start + (end - start) * metres / np.maximum(length[left], 1e-9)
    from_start = joins_two | (metres > _NO_LENGTH)
    from_end = joins_two | (length[left] - metres > _NO_LENGTH) | ~from_start
    halved = from_start & from_end
    stop_of = dict(zip(left[halved].tolist(), meeting[halved].tolist()))
    wanted = np.zeros(2 * len(graph), dtype=bool)
    wanted[ways.arrival[ways.arrival >= 0]] = True
    wanted[2 * left[from_start]] = wanted[2 * left[from_end] + 1] = True

    # Where a way changes medium, its next steps hang from the step that came in the other medium.
    every_state = np.arange(len(ways.arrival))
    via = np.where(ways.arrival == SWITCH, every_state ^ 1, every_state)
    leaves_from = via[state.T.ravel()]
    arrives_at = state[::-1].T.ravel()
    goes_on = np.where(np.repeat(on_a_way, 2), arrives_at, -1)
    found = _Builder()
    for arc, parent in _depth_first_order(np.flatnonzero(wanted), leaves_from, goes_on, arcs, roots, monitor):
        found.add(parent, arc)
    step = np.full(2 * len(graph), -1)
    step[found.arcs] = np.arange(len(found.arcs))

    for link, station in stop_of.items():
        found.stops[step[2 * link]] = found.stops[step[2 * link + 1]] = station
    # A line between two exchanges starts at the one whose tree comes first, whichever way its cable is drawn.
    meeting_arcs = [[2 * link, 2 * link + 1] for link in left[joins_two].tolist()]
    meeting_arcs += _meeting_in_two_media(graph, ways.arrival, ways.origin)
    found.pairs += sorted((step[each].min(), step[each].max()) for each in meeting_arcs)
    # A ring that opens exactly at a node ends there on the way that came from the other side.
    rings = left[~joins_two]
    ring_arcs = np.concatenate([2 * rings, 2 * rings + 1, ways.arrival[state[:, left[~halved]]].ravel()])
    found.ring_ends += [each for each in step[ring_arcs[ring_arcs >= 0]].tolist() if each >= 0]
    _add_chains(found, graph, arcs, ~reached, as_drawn=False)
    return found.routing(graph, np.where(reached, JUDGEABLE, NO_EXCHANGE))


def _depth_first_order(
    wanted: IntArray, leaves_from: IntArray, goes_on: IntArray, arcs: Arcs, roots: Array, monitor: Monitor
) -> list[tuple[int, int]]:
    """Each wanted arc with its parent's place in the order. Arcs leave from one state, and go on in another or end."""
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


def _meeting_in_two_media(graph: Graph, arrival: IntArray, origin: IntArray) -> list[list[int]]:
    """The last arcs of copper from one exchange and fibre from another, where they meet and nothing else does."""
    by_node = arrival.reshape(-1, 2)
    meet = (by_node >= 0).all(axis=1) & (origin[0::2] != origin[1::2]) & (graph.degree == 2)
    return list(by_node[meet].tolist())


def end_to_end(graph: Graph) -> Routing:
    """Without exchanges or names: routes that meet end to end are one line, and a network is cut at its forks."""
    found = _Builder()
    _add_chains(found, graph, Arcs(graph), np.ones(len(graph), dtype=bool), as_drawn=True)
    forked = any_by(graph.network, graph.degree > 2, graph.node_count)[graph.network[graph.ends[0]]]
    return found.routing(graph, np.where(forked, FORKED, JUDGEABLE))


def _add_chains(found: _Builder, graph: Graph, arcs: Arcs, links: BoolArray, *, as_drawn: bool) -> None:
    """These links as lines from fork to fork. Each starts where it is drawn from, or else at its lower node."""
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
            if passes_through[node]:
                arc = next(each for each in arcs.leaving(node) if each != arc ^ 1)


def as_named(graph: Graph, line: Array, number: Array, monitor: Monitor) -> Routing:
    """Each line's links end to end, from its first vertex or, if that is no free end, the free end nearest in order.

    `line` and `number` are those of each link's first section. Branches are strung on, which errs toward more risk.
    """
    arcs = Arcs(graph)
    every = np.arange(2 * len(graph))
    is_free = graph.degree[graph.ends.T.ravel()] == 1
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
            step = found.add(step if lines[arc // 2] == current else -1, arc)
            current = lines[arc // 2]
            pending += arcs.leaving(arcs.head[arc])
            if step % CHECK_EVERY == 0:
                monitor.check()
    return found.routing(graph, np.full(len(graph), JUDGEABLE))
