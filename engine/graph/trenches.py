"""Tell cables that only lie side by side in one trench from cables that join.

On a map, a cable that ends in a trench touches every other cable there. `Routes.joins` sets such ends apart, and
`settle` joins only those that need it: a branch that is spliced to a trunk leads to no exchange of its own, whereas a
neighbour does. Where several cables are cut at one place their ends do join, and `Trenches` tells which of them came
by one trench. These rules are ours, and docs/networks.md states them for users.
"""

from __future__ import annotations

from collections import defaultdict
from itertools import compress

import numpy as np
import shapely

from ..arrays import Array, BoolArray, FloatArray, IntArray, any_by, arange, changes, groups, pair_keys, positive
from ..messages import Monitor
from ..spatial import earth
from .forest import components
from .graph import Graph
from .joins import EXACT, Joins, Places, Routes, trench_reach

_HOOK = 3.0  # times the tolerance: how far a cable may run across its trench to reach a node
_FAR = 1e8  # m, which is further than any place is from an exchange


def settle(
    routes: Routes, joins: Joins, seats: Places, exchange: IntArray, snap: float, tolerance: float, monitor: Monitor
) -> tuple[Places, Places]:
    """Return the firm joins, and those of the ends alongside another cable that are connected to it too.

    Such an end stays loose if its cable is already connected to the other, or leads to the same exchange.

    Args:
        routes: The sections, strung into routes.
        joins: The firm joins, and the ends that lie alongside.
        seats: The places at which exchanges sit.
        exchange: A number for the exchange at each of those places.
        snap: How far an exchange may lie from the cable, in metres.
        tolerance: How near each other, in metres, cables in one trench are drawn.
        monitor: Is asked whether the user has cancelled.
    """
    ends, beside = joins.alongside
    if not len(ends.route):
        return joins.firm
    graph, (roots, node) = Graph.build(routes, joins.firm, [seats, ends])
    is_root = any_by(roots, roots >= 0, graph.node_count)

    # A "bay" is cable that is connected without passing an exchange. Links and nodes are labelled together.
    link, joint = np.tile(arange(len(graph)), 2), graph.ends.ravel()
    bay = components(len(graph) + graph.node_count, link[~is_root[joint]], len(graph) + joint[~is_root[joint]])
    at_node = defaultdict(set)
    for root, number in zip(roots.tolist(), exchange.tolist()):
        at_node[root].add(number)
    leads_to: dict[int, set[int]] = defaultdict(set)
    for label, root in zip(bay[link[is_root[joint]]].tolist(), joint[is_root[joint]].tolist()):
        leads_to[label] |= at_node[root]
    # An end at an exchange leads to that one, and to all that the cables from there lead to.
    for label, root in zip(bay[link[is_root[joint]]].tolist(), joint[is_root[joint]].tolist()):
        leads_to[len(graph) + root] |= leads_to[label]
    ours = bay[len(graph) + node]
    theirs = bay[np.searchsorted(graph.stations[0], beside.station, "right") - 1]

    # A cable from far away that stops just short of its exchange, on another cable, is fed through that one.
    nodes, index = np.unique(node, return_inverse=True)
    from_exchange = _to_nearest(routes.position(graph.nodes.take(nodes)), routes.position(seats))[index]
    starts_at_root = any_by(joint, is_root[graph.ends[::-1].ravel()], graph.node_count)
    joined = (from_exchange <= snap) & (graph.degree[node] == 1) & ~starts_at_root[node] & (ours == theirs)
    # Two ends that continue one cable are a middle, so they join only what no true end does.
    is_middle = _continue_one_cable(graph, nodes, tolerance)[index]
    joined |= _needed(node, ours, theirs, np.minimum(from_exchange, _FAR) + _FAR * is_middle, leads_to)
    monitor.check()
    return Places.join(joins.firm[0], ends.take(joined)), Places.join(joins.firm[1], beside.take(joined))


def _continue_one_cable(graph: Graph, nodes: IntArray, tolerance: float) -> BoolArray:
    """Return whether just two links meet at each of these nodes, and do not leave it side by side."""
    found = graph.degree[nodes] == 2
    if found.any():
        tail, alongside = graph.ends.T.ravel(), Trenches(graph, tolerance).alongside
        arcs = np.argsort(tail, kind="stable")
        first = np.searchsorted(tail[arcs], nodes[found])
        found[found] = [not alongside(*both) for both in zip(arcs[first].tolist(), arcs[first + 1].tolist())]
    return found


def _to_nearest(xyz: FloatArray, seats: FloatArray) -> FloatArray:
    """Return the metres from each position to the nearest of the `seats`, or infinity if there are none."""
    if not seats.shape[1]:
        return np.full(xyz.shape[1], np.inf)
    plane = earth.plane_through(seats)
    ours, theirs = (shapely.points(earth.flatten(plane, each).T) for each in (xyz, seats))
    return earth.norm(xyz - seats[:, shapely.STRtree(theirs).query_nearest(ours, all_matches=False)[1]])


def _needed(
    node: IntArray, ours: IntArray, theirs: IntArray, from_exchange: FloatArray, leads_to: dict[int, set[int]]
) -> BoolArray:
    """Return which contacts connect cable that would otherwise stay apart, and has no exchange in common.

    Each contact has the `node` of its end, the bays on both sides, and its distance from an exchange. Ends are taken
    nearest first, so that a cable which lies wholly in a trench is spliced at its end toward the exchange. This is
    union-find, and `leads_to` is updated as bays are merged.
    """
    merged: dict[int, int] = {}

    def find(label: int) -> int:
        """Return the bay that this one has become a part of."""
        while label in merged:
            merged[label] = merged.get(merged[label], merged[label])
            label = merged[label]
        return label

    joined, apart = np.zeros(len(node), dtype=bool), np.flatnonzero(ours != theirs)
    rank = np.unique(np.round(from_exchange[apart], 2), return_inverse=True)[1]
    for _, members in groups(pair_keys(rank, node[apart], int(node.max()) + 1)):
        rows = apart[members]
        own, others = find(int(ours[rows[0]])), [find(each) for each in theirs[rows].tolist()]
        joined[rows] = [other != own and leads_to[own].isdisjoint(leads_to[other]) for other in others]
        for other in set(compress(others, joined[rows])):
            merged[other] = own
            leads_to[own] |= leads_to[other]
    return joined


class Trenches:
    """Which arcs leave their node side by side. Arcs are numbered as in `shortest_paths.Arcs`.

    Two arcs do if they have the same heading, either from the node itself or from a few metres along. The second allows
    for a cable that turns across the trench to reach the node.

    Attributes:
        is_short: Whether each link is so short that it may only cross a trench.
    """

    def __init__(self, graph: Graph, tolerance: float) -> None:
        reach, routes, self._tail = trench_reach(tolerance), graph.routes, graph.ends.T.ravel()
        starts, way = Places(np.repeat(graph.route, 2), graph.stations.T.ravel()), np.tile([1.0, -1.0], len(graph))
        axes = earth.east_north(routes.position(starts))

        def heading(skipped: float) -> Array:
            """Return each arc's direction over `reach` metres after these, as a complex number of length 1, or NaN."""
            first, last = (routes.position(routes.moved(starts, way * each)) for each in (skipped, skipped + reach))
            east, north = (np.einsum("ij,ij->j", last - first, axis) for axis in axes)
            with np.errstate(invalid="ignore"):
                return np.asarray((east + 1j * north) / positive(np.hypot(east, north)))

        # If the cable is cut where it turns, the link across the trench takes the heading of the one that goes on.
        later, by_node = heading(_HOOK * tolerance), np.argsort(self._tail, kind="stable")
        one, other = by_node[graph.degree[self._tail[by_node]] == 2].reshape(-1, 2).T
        back, onward = np.append(one, other), np.append(other, one)
        self.is_short = np.diff(graph.stations, axis=0)[0] <= _HOOK * tolerance
        is_hook = self.is_short[back // 2]
        later[back[is_hook] ^ 1] = later[onward[is_hook]]
        self._headings = np.stack([heading(0.0), later])
        self._listed = self._headings.T.tolist()
        # Two headings differ by the gap that opens between their cables in each metre.
        self._widest = (tolerance + 2 * EXACT) / reach

    def alongside(self, one: int, other: int) -> bool:
        """Return whether two arcs that leave one node do so side by side."""
        (first, later), (other_first, other_later) = self._listed[one], self._listed[other]
        return bool(abs(first - other_first) <= self._widest or abs(later - other_later) <= self._widest)

    def has_mate(self, kind: Array) -> BoolArray:
        """Return whether each arc leaves its node beside another whose link has the same `kind`, shape (arcs,)."""
        found, group = (
            np.zeros(len(self._tail), dtype=bool),
            pair_keys(self._tail, np.repeat(kind, 2), int(kind.max()) + 1),
        )
        for headings in self._headings:
            # Sorted by angle, each arc of a group is nearest to the one before or after it, round the circle.
            order = np.lexsort((np.angle(headings), group))
            order = order[~np.isnan(headings[order])]
            place = arange(len(order))
            following = np.where(
                np.roll(changes(group[order]), -1), np.searchsorted(group[order], group[order]), place + 1
            )
            beside = (np.abs(headings[order] - headings[order[following]]) <= self._widest) & (following != place)
            found[order[beside]] = found[order[following[beside]]] = True
        return found
