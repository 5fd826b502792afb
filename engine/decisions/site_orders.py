"""Turn the decisions at sites into the planner's orders, and say where a plan does not follow them or falls short."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import BoolArray, IntArray, any_by, arange, fill, first_by, nearest_in, objects
from ..graph.graph import Graph
from ..graph.joins import Places
from ..graph.seating import AT_NODE
from ..io.values.costs import BURY, EARTH, SPDS, Costs
from ..messages import tr
from ..network.naming import line_names
from ..network.network import Network
from ..planning.devices import EXISTING, FORCED, Devices, node_places, on_sections
from ..planning.planner import Planned
from ..planning.site_devices import SiteOrders, on_routes, serving
from ..planning.site_terms import SiteTerms
from ..planning.steering import CableRules
from ..planning.structures import needs_spds
from ..planning.zones import Zones
from ..rows import distinct_rows
from ..standards.sheath import rods_needed
from .objections import Objection
from .reading import BUILT, FORCE, Decisions
from .site_entries import ENTRY_NAMES
from .site_points import SitePoints


@dataclass(frozen=True)
class Seated:
    """The points that are built or forced, each at its place on the cable."""

    points: SitePoints
    places: Places
    of_entry: BoolArray  # whether each point is a protected entry or a part of one
    point: IntArray  # with `visit`: the pairs of such a point and a visit that it means
    visit: IntArray


class _Sieve:
    """The forced points that can still be followed, and the objections to the others."""

    def __init__(self, points: SitePoints) -> None:
        self._decision, self.is_kept = points.decision, points.action == FORCE
        self.objections: list[Objection] = []

    def refuse(self, wrong: BoolArray, detail: str, remedy: str) -> None:
        """Drop the marked points that are still kept, with this objection."""
        self.objections += [Objection(each, detail, remedy) for each in self._decision[wrong & self.is_kept].tolist()]
        self.is_kept &= ~wrong


def _nodes_at(graph: Graph, places: Places) -> IntArray:
    """Return the node whose own place is nearest to each of these along its route."""
    return nearest_in(graph.nodes.station + graph.nodes.route, places.station + places.route)


def orders_of(
    seated: Seated,
    built: Devices,
    zones: Zones,
    decisions: Decisions,
    network: Network,
    costs: Costs,
    along: CableRules | None,
) -> tuple[SiteOrders, list[Objection]]:
    """Return the planner's orders, and an objection to each forced point that is left out of them."""
    points, places, graph = seated.points, seated.places, network.traced.graph
    sections, ends = network.assessment.sections, network.assessment.ends
    row, at, after = on_sections(network, places)
    ohms = np.where(points.measure == EARTH, decisions.earth[points.decision], np.nan)
    given = np.where(points.measure == EARTH, np.ceil(decisions.quantity[points.decision]), np.nan)
    rods, has_ohms = np.fmax(given, 1.0), ohms > 0
    rods[has_ohms] = np.fmax(rods[has_ohms], rods_needed(ohms[has_ohms], sections.rho[row[has_ohms]], 50_000))
    devices = replace(Devices.of(SPDS, FORCED, (row, at, after), quantity=rods, earth=ohms), measure=points.measure)
    no_entry = np.zeros(len(ends), np.int64)
    orders = replace(SiteOrders.none(network), built=built, zones=zones)
    sieve, terms = _Sieve(points), SiteTerms(network, orders, along)
    sieve.is_kept &= ~(seated.of_entry & ((points.measure == SPDS) | (points.measure == BURY)))  # an entry brings these
    sieve.is_kept &= ~seated.of_entry | np.isin(arange(len(points)), seated.point)

    for name in dict.fromkeys(points.measure[sieve.is_kept].tolist()):
        is_own = points.measure == name
        if name in costs.refused or (name in ENTRY_NAMES and name not in costs.prices):
            detail = tr("The cost table does not offer {measure}.", measure=name)
            sieve.refuse(is_own, detail, tr("Give it a price there."))
        own = zones.of(name)
        zone = own.touching(places.route, places.station, places.station)
        for other in np.unique(own.decision[zone[is_own & (zone >= 0)]]).tolist():
            detail = tr(
                "Feature {other} forbids {measure} here, and that holds.", other=str(decisions.ids[other]), measure=name
            )
            sieve.refuse(is_own & (zone >= 0) & (own.decision[zone] == other), detail, tr("Delete one of the two."))
        detail = tr("A decision along the cable forbids {measure} here, and that holds.", measure=name)
        sieve.refuse(is_own & terms.forbids(name, row, at), detail, tr("Delete one of the two."))

    is_set, node = (points.measure == SPDS) & ~seated.of_entry, _nodes_at(graph, places)
    exists = np.where(is_set, network.traced.fittings.spd[node], serving(devices, built, network, AT_NODE) >= 0)
    already = tr("It is built already, so it is not billed again."), tr("Delete this decision.")
    sieve.refuse(exists & ~seated.of_entry, *already)
    on_copper = any_by(graph.ends.ravel(), np.tile(sections.metallic[graph.first_row], 2), graph.node_count)
    no_use = tr("The cable here has nothing that it could protect."), tr("Move it, or delete it.")
    sieve.refuse(is_set & ~on_copper[node], *no_use)
    no_earth = terms.forbids(EARTH, row, at) | (EARTH in costs.refused)
    detail = tr("These SPDs need an earth, which is ruled out here.")
    if network.judge.options is not None:
        sieve.refuse(is_set & no_earth & network.judge.shields.alone.lacking[node], detail, tr("Allow the earth."))
    detail = tr("No row of rods reaches this resistance in this soil.")
    sieve.refuse(np.isinf(rods), detail, tr("Raise earth_ohm, or leave it empty."))

    # A protected entry goes to all the entries of each visit, with SPDs on copper.
    point, visit, size = seated.point, seated.visit, len(network.assessment.structures)
    entry = np.array([ENTRY_NAMES.get(name, 0) for name in points.measure[point].tolist()], dtype=np.int64)
    first = np.searchsorted(ends.visit, visit)
    with_spds = needs_spds(ends, sections.metallic[ends.section], no_entry + 1, no_entry > 0) & ~ends.planned_spds
    with_spds = any_by(ends.visit, with_spds, size)
    no_entries, no_spds = terms.entry_bars

    def at_any(wrong: BoolArray) -> BoolArray:
        return any_by(point, wrong, len(points))

    def at_all(wrong: BoolArray) -> BoolArray:
        return seated.of_entry & ~at_any(~wrong)

    sieve.refuse(at_all(~any_by(ends.visit, sections.has_metal[ends.section], size)[visit]), *no_use)
    sieve.refuse(at_all(ends.planned_entry[first] >= entry), *already)
    detail = tr("This entry, or the SPDs or digging that it needs, is ruled out here.")
    is_barred = no_entries[first, entry] | (with_spds[visit] & (no_spds[first] | (SPDS in costs.refused)))
    sieve.refuse(at_any(is_barred), detail, tr("Allow them, or delete this decision."))
    strongest = np.zeros(size, np.int64)
    np.maximum.at(strongest, visit, entry * sieve.is_kept[point])
    detail = tr("Another decision forces a stronger entry here, and that holds.")
    sieve.refuse(at_all(entry < strongest[visit]), detail, tr("Delete one of the two."))

    kept = np.flatnonzero(sieve.is_kept & ~seated.of_entry)
    kept = kept[
        distinct_rows(points.measure[kept].astype(str), places.route[kept], np.round(places.station[kept], 2))[0]
    ]
    orders = replace(
        orders,
        forced=devices.take(kept),
        spd_nodes=node[kept[is_set[kept]]],
        entry=strongest[ends.visit],
        with_spds=(with_spds & (strongest > 0))[ends.visit],
    )
    return orders, sieve.objections


def review(planned: Planned, seated: Seated, decisions: Decisions, network: Network) -> list[Objection]:
    """Return the objections that a finished plan shows. `network` is the network without the plan."""
    terms, built, after = planned.terms.sites, planned.checked.built, planned.checked.network
    if terms is None or after is None:
        return []
    zones, objections = terms.orders.zones, []
    wrong = planned.devices.take(terms.breaches(planned.devices, built))
    places = on_routes(network, built.rows.row[wrong.row], wrong.at)
    for name in dict.fromkeys(wrong.measure.tolist()):
        own, at = zones.of(name), places.take(wrong.measure == name)
        zone = own.touching(at.route, at.station, at.station)
        detail = tr("The plan has {measure} here all the same, because a measure depends on it.", measure=name)
        remedy = tr("Forbid that measure too, or delete this decision.")
        objections += [Objection(each, detail, remedy) for each in own.decision[zone[zone >= 0]].tolist()]

    # What is forbidden may keep a line from passing, and so may a forced entry, which keeps out a stronger one.
    failing = planned.failing[~planned.lines.cut_short[planned.failing]]
    badness = np.zeros(len(planned.lines.load))
    badness[failing] = fill(planned.lines.load[failing], 1.0)
    forced = np.unique(seated.point[(seated.points.action[seated.point] == FORCE)])
    forced = forced[
        np.isin(forced, seated.point[np.isin(seated.visit, network.assessment.ends.visit[terms.orders.entry > 0])])
    ]
    places = Places.join(zones.middles, seated.places.take(forced))
    decision = np.append(zones.decision, seated.points.decision[forced])
    line = network.traced.worst_of_pieces(badness)[terms.pieces_at(places)]
    remedy = tr("Delete this decision to see what would let the line pass.")
    names = line_names(network) if len(failing) else objects([])
    for each in first_by(decision, -badness[line]).tolist():
        if badness[line[each]]:
            name = names[line[each]]
            detail = tr("The line {name} cannot pass, and this decision may be the cause.", name=name)
            objections.append(Objection(int(decision[each]), detail, remedy))

    # An earth that is built saves a new one, but only a measurement can tell whether it is good enough.
    points = seated.points
    unknown = np.flatnonzero(
        (points.action == BUILT) & (points.measure == EARTH) & np.isnan(decisions.earth[points.decision])
    )
    if len(unknown) and after.judge.options is not None:
        nodes = np.flatnonzero(after.traced.fittings.spd & after.judge.earths.lacking)
        row, metres, side = node_places(after, nodes)
        given = Devices.of(EARTH, EXISTING, on_sections(network, seated.places.take(unknown)))
        found = serving(Devices.of(EARTH, EXISTING, (built.rows.row[row], metres, side)), given, network, AT_NODE)
        for earth, ohms in zip(found[found >= 0].tolist(), after.judge.earths.resistance[nodes[found >= 0]].tolist()):
            detail = tr("The plan counts on this earth, which may have {ohms:,.1f} Ω at most.", ohms=ohms)
            remedy = tr("Measure it, and give its resistance in the field earth_ohm.")
            objections.append(Objection(int(points.decision[unknown[earth]]), detail, remedy))
    return objections
