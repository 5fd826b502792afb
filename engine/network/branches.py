"""Find the lines that pass near an entry into a structure, without running through that entry.

K.47 4 counts the structures that a line "or its branches" enter, and gives no distance. Ours: a flash's current runs
8√ρ metres along cable with metal, which is the longest protected entry of K.47 (13). So a structure on a branch counts
for every line that this current reaches.

Lines consist of whole links, so the current first meets a line at a node. A *walk* is the search for those nodes from
one entry. An *arc* is a link in one direction: arc 2k runs along link k as it is drawn, and arc 2k + 1 runs back.

At a cabinet, each of thousands of houses may reach each of thousands of drops. Two things keep that work small. A walk
does not go down into cable whose lines it has met already. And at a node it takes the step that arrives there, which
all the drops share, rather than the drops.
"""

from __future__ import annotations

import numpy as np

from ..arrays import BoolArray, FloatArray, Index, IntArray, any_by, first_by, pair_keys
from ..graph.forest import Forest
from ..graph.graph import Graph

_ROUNDING = 1e-3  # m; a line that is this much beyond the reach still counts


def passing_steps(
    graph: Graph, forest: Forest, metal: BoolArray, starts: tuple[IntArray, IntArray], reach: FloatArray
) -> tuple[IntArray, IntArray, IntArray]:
    """Return steps that between them hold every line which a walk reaches beyond its own node, and no other line.

    A line is reached if one of its steps with metal touches a node in reach. Lines that run along a walk's first arc
    may be left out, since the caller has those already.

    Args:
        graph: The nodes and links.
        forest: Any lines over that graph.
        metal: Whether each link holds metal, shape (links,).
        starts: Pairs of a walk's number and an arc on which it sets out. A walk's arcs all leave one node.
        reach: How many metres each walk may go, by its number.

    Returns:
        For each step that is found: the walk, the step, and the node at which they meet.
    """
    tail, head = graph.ends_of(forest)
    arc = 2 * forest.link + ~forest.forward
    is_inlet = _inlets(graph, forest, tail, arc)
    # An arc leads to no new line if all lines beyond it have come along it.
    is_spent = any_by(arc, np.ones(len(arc), dtype=bool), 2 * len(graph))
    is_spent[arc[forest.any_below(is_inlet[head])]] = False
    walk, node = _walk(graph, np.repeat(metal, 2) & ~is_spent, starts, reach)
    # At a mere joint, every line also runs along the link by which the walk came.
    meets = is_inlet[node] | (graph.degree[node] > 2)
    walk, node = walk[meets], node[meets]

    # An arriving step serves for all lines through it if it has metal, or if every step that follows it has.
    has_metal = metal[forest.link]
    with_metal = np.bincount(forest.parent[has_metal & ~forest.is_root], minlength=len(forest))
    serves = has_metal | ((with_metal == forest.children) & (with_metal > 0))
    leaving = has_metal & ~forest.before(serves, False)
    step = np.append(np.flatnonzero(serves), np.flatnonzero(leaving))
    owner, found = Index(np.append(head[serves], tail[leaving])).find(node)
    return walk[owner], step[found], node[owner]


def _inlets(graph: Graph, forest: Forest, tail: IntArray, arc: IntArray) -> BoolArray:
    """Return the nodes at which lines do not all arrive by one link, shape (nodes,).

    Lines start there, or arrive by several links. The ends of a link that no line uses count too, since anything may
    lie beyond it. `tail` and `arc` are those of each step.
    """
    is_used = np.bincount(arc, minlength=2 * len(graph)) > 0
    is_inlet: BoolArray = np.bincount(graph.ends[::-1].T.ravel()[is_used], minlength=graph.node_count) > 1
    is_inlet[tail[forest.is_root]] = True
    is_inlet[graph.ends[:, ~is_used.reshape(-1, 2).any(axis=1)]] = True
    return is_inlet


def _walk(
    graph: Graph, is_open: BoolArray, starts: tuple[IntArray, IntArray], reach: FloatArray
) -> tuple[IntArray, IntArray]:
    """Return each pair of a walk and a node that it reaches along the open arcs, but for the node where it starts.

    This is the Bellman-Ford method for all walks at once. Each round goes one link further from the nodes to which the
    last round found a shorter way.
    """
    tail, head, size = graph.ends.T.ravel(), graph.ends[::-1].T.ravel(), graph.node_count
    length = np.repeat(graph.stations[1] - graph.stations[0], 2)
    usable = np.flatnonzero(is_open & (length <= reach.max(initial=0.0) + _ROUNDING))
    leaving = Index(tail[usable])
    walk, arc = (each[is_open[starts[1]]] for each in starts)
    # `keys` holds each walk and node found so far as one sorted number, and `best` the metres to there.
    own = keys = np.unique(pair_keys(walk, tail[arc], size))
    best, metres = np.zeros(len(keys)), length[arc]
    while len(walk):
        near = np.flatnonzero(metres <= reach[walk] + _ROUNDING)
        key, metres = pair_keys(walk[near], head[arc[near]], size), metres[near]
        shortest = first_by(key, metres)
        key, metres = key[shortest], metres[shortest]
        place = np.searchsorted(keys, key)
        nearest = np.minimum(place, len(keys) - 1)
        is_new = keys[nearest] != key
        is_shorter = ~is_new & (metres < best[nearest])
        best[place[is_shorter]] = metres[is_shorter]
        keys, best = np.insert(keys, place[is_new], key[is_new]), np.insert(best, place[is_new], metres[is_new])

        goes_on = np.flatnonzero(is_new | is_shorter)
        owner, found = leaving.find(key[goes_on] % size)
        walk, arc = key[goes_on[owner]] // size, usable[found]
        metres = metres[goes_on[owner]] + length[arc]
    walk, node = np.divmod(keys[~np.isin(keys, own)], size)
    return walk, node
