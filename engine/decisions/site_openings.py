"""Open the cable where the engineer says that it is not through-connected."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..arrays import Array, any_by, arange, groups, total_by
from ..graph.joins import Places
from ..graph.openings import OFFSET
from ..graph.seating import AT_NODE, Matches
from ..messages import Monitor, tr
from ..network.network import Network
from ..network.tracing import Traced
from .objections import Objection
from .site_points import SitePoints, bare_places, landmarks_in

_AT_A_CUT = 0.1  # m; an opening this near to any node is at that node
# Of two sides that are alike, the one that lies further in this direction is detached, however the routes are drawn.
_BEARING = np.array([0.53, 0.29, 0.80])


def off_the_cable(snap: float) -> tuple[str, str]:
    """Return the detail and the remedy for a point that takes no cable."""
    return tr("No cable lies within {snap:g} m of this point.", snap=snap), tr("Move it onto the cable, or delete it.")


def among_several() -> tuple[str, str]:
    """Return the detail and the remedy for a point that is equally near to several cables."""
    return (
        tr("Several cables are equally near to this point, so it takes none."),
        tr("Move it onto the one that is meant, or give LINE_FIELD and name that route in the field line."),
    )


def opened(network: Network, points: SitePoints, monitor: Monitor) -> tuple[Network, list[Objection]]:
    """Return the network traced again with the cable open at these points, and the objections to them."""
    graph, snap = network.traced.graph, network.rules.joining.snap
    found = landmarks_in(network).nearest(points.xyz.T, points.line, snap, monitor)
    astray = np.setdiff1d(arange(len(points)), found.point)
    objections = [Objection(each, *off_the_cable(snap)) for each in points.decision[astray].tolist()]
    chosen: dict[tuple[int, float, bool], int] = {}  # the decision of each opening
    degree = graph.degree.copy()
    for point, rows in groups(found.point):
        decision, (link, station, forward) = int(points.decision[point]), _sides(network.traced, found.take(rows))
        if len(link) != 1:
            objections.append(Objection(decision, *among_several()))
            continue
        side = 1 - int(forward[0])
        is_at_node, node = station[0] == graph.stations[side, link[0]], graph.ends[side, link[0]]
        key = int(graph.route[link[0]]), round(float(station[0]), 3), bool(forward[0])
        if any(each[0] == key[0] and abs(each[1] - key[1]) <= _AT_A_CUT for each in chosen):
            continue
        if is_at_node and degree[node] == 1:
            detail = tr("The cable ends here anyway, so there is nothing to open.")
            objections.append(Objection(decision, detail, tr("Move it onto the ring, or delete it.")))
            continue
        degree[node] -= is_at_node
        chosen[key] = decision
    if not chosen:
        return network, objections
    route, station, forward = map(np.array, zip(*chosen))
    places = Places(route.astype(np.int64), station)
    sites = replace(network.rules.sites, openings=replace(bare_places(network, places), after=forward))
    after = network.traced_again(replace(network.rules, sites=sites), network.assessment.ends, monitor)
    inside = graph.routes.moved(places, np.where(forward, OFFSET, -OFFSET) / 2)
    remedy = tr("Open the cable only on a ring, or add the exchange that feeds this part.")
    for decision, km in zip(chosen.values(), _cut_off(network, after, inside).tolist()):
        if km:
            detail = tr("This opening cuts {km:,.2f} km of cable off from every exchange.", km=km)
            objections.append(Objection(decision, detail, remedy))
    return after, objections


def _sides(traced: Traced, found: Matches) -> tuple[Array, Array, Array]:
    """Return the sides that one point may detach: each one's link, its station, and whether it leaves as drawn."""
    graph, routing = traced.graph, traced.routing
    off = np.abs(graph.stations[:, found.link] - found.station)
    end, metres = off.argmin(axis=0), off.min(axis=0)
    node = graph.ends[end, found.link]
    # At a fork, an exchange or equipment, it matters which cable is taken off, and that is the nearest.
    is_fork = (graph.degree[node] != 2) | traced.at_exchange[node] | traced.fittings.equipment[node]
    is_at_node = metres <= np.where(is_fork, AT_NODE, _AT_A_CUT)
    if not is_at_node.all() or len(set(node.tolist())) > 1:
        if len(node) > 1:
            return found.link, found.station, end == 0
        link, station, forward = found.link.repeat(2), found.station.repeat(2), np.array([True, False])
    else:
        end, link = (end, found.link) if is_fork[0] else np.nonzero(graph.ends == node[0])
        if is_fork[0] and len(link) > 1:  # where a ring is opened already, that is the cable which is meant
            last = routing.steps.link[routing.opens_ring & (graph.ends_of(routing.steps)[1] == node[0])][:1]
            end, link = (end[link == last[0]], last) if np.isin(last, link).any() else (end, link)
        station, forward = graph.stations[end, link], end == 0
        if is_fork[0]:
            return link, station, forward
    onward = graph.routes.moved(Places(graph.route[link], station), np.where(forward, _AT_A_CUT, -_AT_A_CUT))
    side = [(_BEARING @ graph.routes.position(onward)).argmax()]
    return link[side], station[side], forward[side]


def _cut_off(before: Network, after: Network, inside: Places) -> Array:
    """Return the kilometres that have lost their exchange beside each opening. `inside` is on its detached link."""

    def is_fed(traced: Traced) -> Array:
        return any_by(traced.graph.network, traced.at_exchange, traced.graph.node_count)[traced.graph.network]

    old, graph = before.traced.graph, after.traced.graph
    metres = total_by(graph.network[graph.ends[0]], graph.total(after.assessment.sections.length), graph.node_count)
    link = graph.links_at(inside)
    is_own = (graph.opened[1, :, None, None] == graph.ends[:, link]).any(axis=1)  # shape (openings, places)
    nodes = graph.opened[:, is_own.argmax(axis=0)]
    lost = (metres[graph.network[nodes]] * ~is_fed(after.traced)[nodes]).max(axis=0)
    return np.asarray(lost * is_fed(before.traced)[old.ends[0, old.links_at(inside)]] / 1000)
