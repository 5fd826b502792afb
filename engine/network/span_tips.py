"""Decide at which end of a span each of its two mentions lies.

A *span* is a feature that names a node, and its *tips* are its two ends. Inventories draw spans in either direction,
whichever field names which end, so only the geometry decides. Nothing here depends on the order of the features, on
their direction, or on which of the two fields holds a mention. All of these rules are ours.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, BoolArray, FloatArray, IntArray, changes, cumsum, first_by, pair_keys, total_by
from ..graph.forest import components
from ..graph.joins import EXACT, Routes
from ..messages import Monitor
from ..risk.sections import Sections
from ..rows import Rows, distinct_rows
from ..spatial import earth
from ..spatial.keyed import KeyedPoints
from ..spatial.neighbours import PointIndex
from .mentions import NodeKeys, NodeNames

NAME_REACH = 10_000.0  # m, ours: things of one name that lie further apart than this are different nodes
_TIE = 0.02  # m; two distances that differ by less count as equal


@dataclass(frozen=True)
class Named(Rows):
    """Things that may be a named node. One row is a tip of a span, or an exchange."""

    key: IntArray  # the row of `NodeKeys`
    group: IntArray  # only rows of one group can be one node
    end: IntArray  # a tip's index into `Routes.ends`; -1 for an exchange
    xyz: FloatArray  # the geocentric position in metres, shape (rows, 3)

    def codes(self, of_key: IntArray, groups: int) -> IntArray:
        """Return a code that rows share if they agree in their group and in a column of `NodeKeys`, or else -1."""
        return np.where(of_key[self.key] < 0, -1, pair_keys(of_key[self.key], self.group, groups))


def named_tips(
    routes: Routes,
    sections: Sections,
    names: NodeNames,
    group: Array,
    exchanges: Named,
    join_distance: float,
    monitor: Monitor,
) -> Named:
    """Return the tip at which each mention lies.

    Args:
        routes: The sections, strung into routes.
        sections: The sections.
        names: The mentions of each section's feature.
        group: A code for each route, shape (routes,). Only routes of one group join.
        exchanges: The exchanges that the spans may name.
        join_distance: The widest gap across which routes join, in metres.
        monitor: Is asked whether the user has cancelled.
    """
    row, xyz = routes.row[routes.first], routes.position(routes.ends)
    is_first = changes(sections.source[row], sections.line[row])
    end = _tips(cumsum(is_first) - 1, xyz, monitor)
    mention, family, group = names.mention[:, row[is_first]], names.families[:, row[is_first]], group[is_first]
    spans = np.flatnonzero((mention >= 0).any(axis=0))
    end, mention, family, group = end[:, spans], mention[:, spans], family[:, spans], group[spans]

    # These arrays have shape (2, spans). Both pairs are first put in an order of their own: the mentions by their
    # family, which leaves a blank second, and the tips by their position.
    swapped = (family[0] < family[1]) | ((family[0] == family[1]) & (mention[0] < mention[1]))
    mention, family = (np.where(swapped, each[::-1], each) for each in (mention, family))
    mention[1, family[0] == family[1]] = -1  # a span from a node to itself has that node only at its nearer tip
    x, y, z = np.sign(np.round(xyz[:, end[1]] - xyz[:, end[0]], 2))
    end = np.where(4 * x + 2 * y + z < 0, end[::-1], end)

    # Spans are *alike* if they name the same two nodes. They are copies, parallel cables, or pieces of one span.
    order = np.lexsort((*family, group))
    alike = np.empty(len(spans), np.int64)
    alike[order] = cumsum(changes(*family[:, order], group[order])) - 1
    tips = Named(mention.ravel(), np.tile(group, 2), end.ravel(), xyz[:, end.ravel()].T)
    to_node = _to_nodes(tips, alike, exchanges, names.keys, monitor)
    turned = _turned(to_node, alike, xyz[:, end])
    end = np.where(turned, end[::-1], end).ravel()
    tips = Named(tips.key, tips.group, end, xyz[:, end].T)
    is_cut = _cuts(tips, alike, np.where(turned, to_node[1], to_node[0]).ravel(), join_distance, monitor)
    return tips.take((tips.key >= 0) & ~is_cut)


def _tips(feature: IntArray, xyz: FloatArray, monitor: Monitor) -> IntArray:
    """Return the two tips of each feature as indices into `Routes.ends`, shape (2, features).

    `feature` is the feature of each route, and `xyz` holds the positions of `Routes.ends`. A multi-part feature may be
    several routes, in any order and direction. Its tips are then the two loose ends that lie furthest apart.
    """
    first = np.flatnonzero(changes(feature))
    tips = np.stack([first, first + len(feature)])
    ends = np.flatnonzero(np.tile(np.bincount(feature)[feature] > 1, 2))
    (several, owner), at = np.unique(np.tile(feature, 2)[ends], return_inverse=True), xyz[:, ends]
    _, to_next = KeyedPoints(owner, at, monitor.check).nearest(owner, at, lambda one, other, _: one != other)
    # Two sweeps find them: the end that is furthest from the middle, and then the one that is furthest from that.
    origin = np.stack([total_by(owner, axis, len(several)) for axis in at]) / np.bincount(owner)
    for side in (0, 1):
        metres = np.round(earth.norm(at - origin[:, owner]), 2)
        furthest = first_by(owner, (to_next <= EXACT) | (metres == 0), -metres, *np.round(at, 2))
        tips[side, several], origin = ends[furthest], at[:, furthest]
    return tips


def _to_nodes(tips: Named, alike: IntArray, exchanges: Named, keys: NodeKeys, monitor: Monitor) -> FloatArray:
    """Return each mention's distance [m] from its node as it stands, and if its span is turned, shape (2, 2, spans).

    `tips` holds the first mention of every span at its first tip, and then the second at its second. A mention's node
    is taken to be at its exchange. Without one in reach, it is at the nearest tip of a *partner*, which is another span
    that names the node. The distance is infinite for a blank, and where nothing is in reach.
    """
    count, groups = len(alike), int(tips.group.max(initial=0)) + 1
    own = np.flatnonzero(tips.key >= 0)
    # Each mention is tried at both tips of its span: first all as they stand, and then all turned.
    tried = tips.take(np.tile(own, 2))
    xyz = tips.xyz[np.append(own, (own + count) % max(2 * count, 1))].T
    span, family = np.tile(own % max(count, 1), 2), tried.codes(keys.family, groups)
    identity = keys.identity[tried.key]

    def distances(index: KeyedPoints, theirs: Named, asking: Array, apart: Array | None) -> FloatArray:
        """Return the distance from each try to the nearest of `theirs` in reach that differs from it in `apart`."""
        rows, their_id = np.flatnonzero(np.tile(asking, 2)), keys.identity[theirs.key]

        def counts(query: Array, point: Array, metres: Array) -> BoolArray:
            one = rows[query]
            in_reach = (metres <= NAME_REACH) | ((identity[one] >= 0) & (identity[one] == their_id[point]))
            return np.asarray(in_reach if apart is None else in_reach & (apart[one] != apart[point]))

        found = np.full(len(family), np.inf)
        found[rows] = index.nearest(family[rows], xyz[:, rows], counts)[1]
        return found.reshape(2, -1)

    at_exchanges = KeyedPoints(exchanges.codes(keys.family, groups), exchanges.xyz.T, monitor.check)
    partners = KeyedPoints(family, xyz, monitor.check)
    metres = distances(at_exchanges, exchanges, np.ones(len(own), dtype=bool), None)
    # Alike spans cannot tell which of their two nodes is which. They are the last resort of a span that names only one.
    for apart, may_ask in ((alike[span], True), (span, tips.key[count + span[: len(own)]] < 0)):
        asking = np.asarray(np.isinf(metres).all(axis=0) & may_ask)
        metres = np.where(asking, distances(partners, tried, asking, apart), metres)
    to_node = np.full((2, 2 * count), np.inf)
    to_node[:, own] = metres
    return to_node.reshape(2, 2, count)


def _turned(to_node: FloatArray, alike: IntArray, xyz: FloatArray) -> BoolArray:
    """Return whether each span's mentions swap tips, given `_to_nodes` and the tips, shape (3, 2, spans).

    A span that gains nothing either way points the same way as the surest of the spans that are alike with it.
    """
    # A tip that is out of reach counts as just that far, so that a distant namesake has no say.
    as_it_stands, if_turned = np.where(np.isinf(to_node), NAME_REACH, to_node).sum(axis=1)
    gain = as_it_stands - if_turned
    chord, turned = xyz[:, 1] - xyz[:, 0], gain > _TIE
    ranks = np.round([-np.abs(gain), -earth.norm(chord), *xyz[:, 0], *xyz[:, 1]], 1)
    surest = first_by(alike, *ranks)[alike]
    opposed = (chord * chord[:, surest]).sum(axis=0) < 0
    return np.where(np.abs(gain) > _TIE, turned, turned[surest] ^ opposed)


def _cuts(tips: Named, alike: IntArray, to_node: FloatArray, join_distance: float, monitor: Monitor) -> BoolArray:
    """Return a mask of the tips that name nothing, because one piece of a span only goes on in another there.

    A span that is cut into features leaves its two names on every piece. Were the cuts taken for its nodes, the pieces
    would be joined side by side, and each would pass as a short line. A *cut* is a place where alike spans meet that
    lead to different places. Among connected pieces, it keeps a name only if no other tip is as near to that node.

    `tips` holds the first mention of every span and then the second, and `to_node` their distances [m] from their node.
    """
    count, dropped = len(alike), np.zeros(2 * len(alike), dtype=bool)
    rows = np.flatnonzero(np.tile(np.bincount(alike)[alike] > 1, 2))
    if not len(rows):
        return dropped
    # Tips that coincide search as one, so that thousands from one exchange make no millions of pairs.
    kind, xyz = alike[rows % count], tips.xyz[rows].T
    first, spot = distinct_rows(kind, *np.round(xyz, 3))
    one, other, _ = PointIndex(xyz[:, first], join_distance + EXACT).pairs(xyz[:, first], monitor.check)
    touch = kind[first[one]] == kind[first[other]]
    place = components(len(first), one[touch], other[touch])[spot]
    opposite = np.roll(place, len(rows) // 2)  # the place of the other tip of the same span
    ways, _ = distinct_rows(place, opposite)
    is_cut = (np.bincount(place[ways]) > 1)[place] | (place == opposite)

    whole = components(len(first), place, opposite)[place]  # a label that connected pieces share
    nearest = first_by(pair_keys(whole, rows // count, 2), np.round(to_node[rows], 2), is_cut, *np.round(xyz, 2))
    nearest = nearest[np.isfinite(to_node[rows[nearest]])]
    # The last piece may bend back, and so have the wrong name at its loose tip. That tip must be the nearest too.
    is_last = np.roll(is_cut, len(rows) // 2) & ~np.isin(opposite, place[nearest])
    dropped[rows] = is_cut | is_last
    dropped[rows[nearest]] = False
    return dropped
