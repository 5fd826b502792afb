"""The way that each line takes through the graph."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..arrays import Array, BoolArray, IntArray, first_by
from ..messages import Monitor
from ..topology.forest import Forest
from ..topology.graph import Graph
from ..topology.ways import CHECK_EVERY, Arcs, Ways, shortest_ways


@dataclass(frozen=True)
class Routing:
    """The lines, and what is special about them."""

    forest: Forest
    reached: BoolArray  # for each link
    trunk: BoolArray  # for each step: its line runs between two exchanges
    on_ring: BoolArray  # for each step: its line ends here, though the cable goes on
    broken: BoolArray  # for each step: it does not start where the last one ended


def _forest(parents: list[int], arcs: list[int]) -> Forest:
    numbers = np.array(arcs, dtype=np.int64)
    return Forest(np.array(parents, dtype=np.int64), numbers // 2, numbers % 2 == 0)


def from_exchanges(
    graph: Graph, roots: IntArray, served: Array, length: Array, load: Array, monitor: Monitor
) -> Routing:
    """The shortest way from the nearest exchange to every end, and between neighbouring exchanges.

    On a ring, a `served` node ends a line too. Of two links that are equally long, the riskier counts.
    """
    millimetres = np.maximum(np.round(length * 1000), 1).astype(np.int64)
    arcs = Arcs(graph, -np.round(load, 9))
    ways = shortest_ways(arcs, roots.tolist(), millimetres.tolist(), monitor)
    source = np.array(ways.origin)[graph.ends]  # the exchange at each end of each link
    parents, steps = _trees(arcs, ways, roots, _line_ends(arcs, ways, source, served))

    ordinary = len(steps)
    through = np.array(ways.distance)[graph.ends].sum(axis=0) + millimetres
    for way in _between_exchanges(arcs, ways, source, through, load):
        parents += [-1, *range(len(steps), len(steps) + len(way) - 1)]
        steps += way
    forest = _forest(parents, steps)
    trunk = np.arange(len(forest)) >= ordinary
    goes_on = ~arcs.is_end[np.array(arcs.head)[steps]]
    on_ring = ~trunk & (forest.children == 0) & goes_on
    return Routing(forest, source[0] >= 0, trunk, on_ring, np.zeros(len(forest), dtype=bool))


def _line_ends(arcs: Arcs, ways: Ways, source: IntArray, served: Array) -> BoolArray:
    """The nodes at which a line must end."""
    exchange = np.array(ways.origin)
    beyond = np.array(ways.arrival) >= 0
    is_end = arcs.is_end & beyond
    is_end[served] = beyond[served]
    # An exchange that feeds only a ring has no dead end, so its furthest node must end a line.
    joins_two = source[0] != source[1]
    has_line = np.append(exchange[is_end], source[:, joins_two])
    on_bare_ring = np.flatnonzero(beyond & ~np.isin(exchange, has_line))
    furthest = first_by(exchange[on_bare_ring], -np.array(ways.distance)[on_bare_ring])
    is_end[on_bare_ring[furthest]] = True
    return is_end


def _trees(arcs: Arcs, ways: Ways, roots: IntArray, is_end: BoolArray) -> tuple[list[int], list[int]]:
    """Each step's parent and arc, depth first, as far as lines need them."""
    wanted = is_end.tolist()
    for node in reversed(ways.settled):
        if wanted[node] and ways.arrival[node] >= 0:
            wanted[arcs.tail[ways.arrival[node]]] = True
    parents: list[int] = []
    steps: list[int] = []
    pending = [(-1, root) for root in np.unique(roots)[::-1].tolist()]
    while pending:
        parent, node = pending.pop()
        if ways.arrival[node] >= 0:
            parents.append(parent)
            steps.append(ways.arrival[node])
            parent = len(steps) - 1
        for arc in arcs.leaving(node):
            head = arcs.head[arc]
            if ways.arrival[head] == arc and wanted[head]:
                pending.append((parent, head))
    return parents, steps


def _between_exchanges(arcs: Arcs, ways: Ways, source: IntArray, through: Array, load: Array) -> Iterator[list[int]]:
    """The arcs of the shortest way between each pair of neighbouring exchanges."""
    between = np.flatnonzero(source[0] != source[1])
    pair = source[:, between].min(axis=0) * len(ways.origin) + source[:, between].max(axis=0)
    for link in between[first_by(pair, through[between], -load[between])].tolist():
        middle = 2 * link + int(source[0, link] > source[1, link])
        outward = ways.back_from(arcs.tail[middle], arcs)[::-1]
        inward = [arc ^ 1 for arc in ways.back_from(arcs.head[middle], arcs)]  # each arc reversed
        yield [*outward, middle, *inward]


def as_chains(graph: Graph, line: Array, number: Array, monitor: Monitor) -> Routing:
    """Each line's links end to end, from its first vertex or, if that is no free end, the free end nearest in order.

    `line` and `number` are those of each link's first section.
    """
    arcs = Arcs(graph)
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
                if len(steps) % CHECK_EVERY == 0:
                    monitor.check()
    forest = _forest(parents, steps)
    tail, head = np.array(arcs.tail, dtype=np.int64)[steps], np.array(arcs.head, dtype=np.int64)[steps]
    broken = ~forest.is_root & (tail != head[forest.parent])
    nowhere = np.zeros(len(forest), dtype=bool)
    return Routing(forest, np.ones(len(graph), dtype=bool), nowhere, nowhere, broken)
