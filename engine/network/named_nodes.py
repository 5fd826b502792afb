"""The nodes that spans name: the joins between those spans, and the seats of the exchanges among those nodes.

`mentions` reads the names, and `span_tips` puts each at one end of its span. `NamedNodes.find` gathers those tips and
the exchanges into nodes. `tracing` adds their joins and seats to those that it finds by distance, and then asks
`named_gaps` which of them bridge too much cable that is not drawn. All of these rules are ours.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, BoolArray, FloatArray, IntArray, any_by, arange, first_by, objects, pair_keys, places_in
from ..graph.forest import components
from ..graph.joins import EXACT, Places, Routes
from ..messages import Monitor
from ..risk.sections import Sections
from ..rows import Rows, distinct_rows
from ..spatial import earth
from ..spatial.keyed import KeyedPoints
from .mentions import NodeKeys, NodeNames
from .sites import Sites
from .span_tips import NAME_REACH, Named, named_tips

WIDEST_GAP = 1000.0  # m, ours: a wider gap at a named node is unknown cable


@dataclass(frozen=True)
class NamedNodes(Rows):
    """The tips of spans at the nodes that they name. One row is one tip."""

    end: IntArray  # the tip's index into `Routes.ends`
    label: Array  # the name or id that the span gives the node
    hub: IntArray  # the `end` that stands for the node, and that all of its tips join
    exchange: IntArray  # the row of the exchanges' `Sites` that sits at the tip; -1 without one
    exchange_id: FloatArray  # that exchange's feature id; NaN without one
    exchange_xyz: FloatArray  # its geocentric position in metres, shape (tips, 3); NaN without one
    to_exchange: FloatArray  # m from the tip to that exchange; NaN without one
    to_namesake: FloatArray  # m from the node to the nearest other of its name, at one tip of the node; else NaN

    @classmethod
    def find(
        cls,
        routes: Routes,
        sections: Sections,
        names: NodeNames | None,
        sites: Sites | None,
        group: Array,
        join_distance: float,
        monitor: Monitor,
    ) -> NamedNodes:
        """Find the nodes that the routes name, and log the widest gap across which they join.

        Args:
            routes: The sections, strung into routes.
            sections: The sections.
            names: The mentions of each section's feature, or None if the layer has none.
            sites: The exchanges that `names` was matched to.
            group: A code for each route, shape (routes,). Only routes of one group join. Exchanges are in group 0.
            join_distance: The widest gap across which routes join without a name, in metres.
            monitor: Takes the remark, and is asked whether the user has cancelled.
        """
        if names is None:
            none, empty = np.zeros(0, np.int64), np.zeros(0)
            return cls(none, objects([]), none, none, empty, np.zeros((0, 3)), empty, empty)
        sites = sites or Sites.none()
        keys, named = names.keys, np.flatnonzero(names.keys.exchange >= 0)
        xyz = sites.xyz[keys.exchange[named]]
        exchanges = Named(named, 0 * named, np.full(len(named), -1, np.int64), xyz)
        tips = named_tips(routes, sections, names, group, exchanges, join_distance, monitor)
        node, to_namesake = _nodes(Named.join([tips, exchanges]), keys, monitor)
        at_tips, at_exchanges = node[: len(tips.end)], node[len(tips.end) :]

        # Each tip takes the nearest exchange of its node. One that has the node's id comes before one with its name.
        has_id = keys.identity[named] >= 0
        fit = np.flatnonzero(has_id | ~any_by(at_exchanges, has_id, len(node))[at_exchanges])
        nearest, metres = KeyedPoints(at_exchanges[fit], xyz[fit].T, monitor.check).nearest(at_tips, tips.xyz.T)
        exchange = np.append(keys.exchange[named[fit]], -1)[nearest]
        kept = np.flatnonzero(~_led_on(routes, tips, at_tips, metres, join_distance + EXACT, monitor))
        tips, at_tips = tips.take(kept), at_tips[kept]
        exchange, metres, to_namesake = exchange[kept], metres[kept], to_namesake[kept]

        # A node's hub is its tip that is nearest to a namesake, or else its lowest by position.
        hubs = first_by(at_tips, np.round(to_namesake, 2), *np.round(tips.xyz.T, 2), tips.key)
        hub = hubs[np.searchsorted(at_tips[hubs], at_tips)]
        if (widest := float(earth.norm((tips.xyz - tips.xyz[hub]).T).max(initial=0.0))) >= 1:
            monitor.remark(
                "Routes that name the same node are joined, over gaps of up to {metres:,.0f} m.",
                metres=widest,
            )
        has_namesake = (hub == arange(len(hub))) & np.isfinite(to_namesake[hub])
        return cls(
            end=tips.end,
            label=keys.label[tips.key],
            hub=tips.end[hub],
            exchange=exchange,
            exchange_id=np.append(sites.ids, np.nan)[exchange],
            exchange_xyz=np.vstack([sites.xyz, np.full(3, np.nan)])[exchange],
            to_exchange=np.where(exchange < 0, np.nan, metres),
            to_namesake=np.where(has_namesake, to_namesake[hub], np.nan),
        )

    def with_joins(self, routes: Routes, joins: tuple[Places, Places]) -> tuple[Places, Places]:
        """Return the pairs of places that `Routes.joins` gave, followed by those that join at a named node."""
        apart = self.take(self.end != self.hub)
        return Places.join(joins[0], routes.ends.take(apart.end)), Places.join(joins[1], routes.ends.take(apart.hub))

    def with_seats(self, routes: Routes, network: Array, site: IntArray, places: Places) -> tuple[IntArray, Places]:
        """Return the exchanges' seats with those at named nodes added, in the form that `Routes.attach` gives.

        A named seat within `WIDEST_GAP` replaces the seat that the exchange found by distance in the same network.

        Args:
            routes: The sections, strung into routes.
            network: A number that connected routes share, below the number of routes, shape (routes,).
            site: The exchange's row of `Sites` for each seat that was found by distance.
            places: The place of each of those seats.
        """
        tips = self.take(self.exchange >= 0)
        tips = tips.take(first_by(pair_keys(tips.exchange, tips.hub, 2 * len(network)), tips.to_exchange))
        seats = routes.ends.take(tips.end)
        near = pair_keys(tips.exchange, network[seats.route], len(network))[tips.to_exchange <= WIDEST_GAP]
        kept = ~np.isin(pair_keys(site, network[places.route], len(network)), near)
        return np.append(site[kept], tips.exchange), Places.join(places.take(kept), seats)


def _led_on(
    routes: Routes, tips: Named, node: IntArray, to_exchange: FloatArray, reach: float, monitor: Monitor
) -> BoolArray:
    """Return a mask of the tips that end on another span, which then runs on to the same node.

    Spans that share the last stretch to a node are often drawn so. The cable from such a tip to its node is there, and
    a join by name would cut it out of every line. `node` and `to_exchange` [m] have one item for each tip, and `reach`
    is the widest gap, in metres, across which a tip joins that span without a name.
    """
    # Tips that coincide search as one, and only if their node has a tip elsewhere.
    first, spot = distinct_rows(node, *np.round(tips.xyz.T, 3))
    asking = np.flatnonzero(np.bincount(node[first])[node[first]] > 1)
    if not len(asking):
        return np.zeros(len(node), dtype=bool)
    asker, place, _ = routes.near(tips.xyz[first[asking]].T, reach, monitor)
    one, count = first[asking[asker]], len(routes.first)
    # `other` is the tip that the route which was found has at the same node.
    keys, wanted = pair_keys(node, tips.end % count, count), pair_keys(node[one], place.route, count)
    other = places_in(keys, wanted)
    runs_on = (other >= 0) & (earth.norm((tips.xyz[one] - tips.xyz[other]).T) > 2 * reach)
    one, other = one[runs_on], other[runs_on]
    # That tip must be the better one: nearer to the exchange or, without one, not on a further span itself.
    is_nearer, is_last = to_exchange[other] < to_exchange[one], ~np.isin(spot[other], spot[one])
    return any_by(spot[one], np.where(np.isfinite(to_exchange[one]), is_nearer, is_last), len(first))[spot]


def _nodes(named: Named, keys: NodeKeys, monitor: Monitor) -> tuple[IntArray, FloatArray]:
    """Return the node of each tip or exchange, and its distance [m] from the nearest namesake, or else infinity.

    Rows with one id are one node. So are rows with one name that a chain of steps within `NAME_REACH` connects, which
    is single-linkage clustering. A node is labelled with its lowest row.
    """
    size, groups = len(named.key), int(named.group.max(initial=0)) + 1
    identity, name = named.codes(keys.identity, groups), named.codes(keys.name, groups)
    with_id, with_name = np.flatnonzero(identity >= 0), np.flatnonzero(name >= 0)
    _, first, code = np.unique(identity[with_id], return_index=True, return_inverse=True)
    node = components(size, with_id, with_id[first][code])

    name, xyz = name[with_name], named.xyz[with_name].T
    index, has_far = KeyedPoints(name, xyz, monitor.check), np.zeros(len(name), dtype=bool)
    links = [(arange(size), node)]
    for query, point, metres in index.pairs(name, xyz):
        near = metres <= NAME_REACH
        has_far[query[~near]] = True
        # Each batch is reduced to a spanning forest, so that a crowded name does not keep all its pairs.
        rows, ends = np.unique(with_name[np.append(query[near], point[near])], return_inverse=True)
        links.append((rows, rows[components(len(rows), *ends.reshape(2, -1))]))
    node = components(size, *map(np.concatenate, zip(*links)))

    far, to_namesake = np.flatnonzero(has_far), np.full(size, np.inf)
    own = node[with_name]
    _, to_namesake[with_name[far]] = index.nearest(name[far], xyz[:, far], lambda one, to, _: own[far[one]] != own[to])
    return node, to_namesake
