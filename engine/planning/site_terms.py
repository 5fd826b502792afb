"""What the decisions at sites ask of the planner: the devices that exist, that it must fit, and that it must not.

Forced devices and entries are put on the network before the search begins, so that it builds only what they leave to
do. The check then bills them as new. Forbidden ones are kept out in three ways:

- SPDs against surges, and the levels of gates, are simply not offered there.
- Options whose earths stand all along the run, which are support wires and earthed sheaths, are barred there.
- A joint needs a converter or SPDs, so the search is charged heavily for one there, but fibre may still pass through.

Where a plan then needs SPDs that are forbidden, its next round lays fibre through that zone. If a forbidden device
turns up all the same, `SiteTerms.stricter` bars its cause, and the network is planned again.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ..arrays import Array, BoolArray, FloatArray, IntArray, any_by, arange, fill, floats
from ..graph.forest import components
from ..graph.joins import Places
from ..graph.seating import AT_NODE
from ..io.values.costs import BURY, CONVERTER, DEVICES, DIELECTRIC, EARTH, ENTRY_PREFIX, SPDS
from ..messages import Monitor
from ..network.network import Network
from ..risk.entries import ENTRY_MEASURES
from ..risk.totals import Assessment
from ..standards.protection import SUPPORT_WIRE
from .apply import Built
from .cells import Cells
from .devices import EXISTING, FIBRE, FOR_WIRE, Devices, node_places, second_sets
from .pricing import Terms
from .site_devices import SiteOrders, on_routes, serving
from .solver.problem import NO_LOAD
from .steering import CableRules
from .verify import Checked
from .zones import Zones

_JOINT_PENALTY = 5000.0  # m of an option whose price the search is charged for a joint at a forbidden place
_EDGE = 0.05  # m; a place is moved this far from the end of its route, to find the piece that it is on


@dataclass(frozen=True)
class SiteTerms:
    """The decisions at sites, on the network that is to be planned."""

    today: Network  # without anything that is forced
    orders: SiteOrders
    along: CableRules | None = None  # the decisions along the cable, which may forbid devices too
    barred: dict[str, BoolArray] = field(default_factory=dict)  # by measure, the graph's pieces that `stricter` bars

    @cached_property
    def zones(self) -> Zones:
        """All the zones in which a device is forbidden, by decisions of either kind."""
        along, graph = self.along, self.today.traced.graph
        more = [Zones.along(graph, name, along.forbids(name)) for name in DEVICES] if along else []
        return Zones.join([self.orders.zones, *more])

    def with_forced(self, monitor: Monitor) -> Network:
        """Return today's network as if the forced SPDs and entries were built."""
        network, orders = self.today, self.orders
        if orders.entry.any():
            was = network.judge.assessment
            ends = was.ends.upgraded(orders.entry, orders.with_spds)
            network = network.with_risks(Assessment.of(was.sections, ends, was.operator), monitor)
        if len(orders.spd_nodes):
            fittings = network.traced.fittings
            spd = fittings.spd | np.isin(arange(len(fittings.spd)), orders.spd_nodes)
            network = network.with_fittings(replace(fittings, spd=spd), monitor)
        return network

    def forbids(self, name: str, section: IntArray, at: FloatArray) -> BoolArray:
        """Return whether a device is forbidden at each place, which is one of today's sections and its metres."""
        zones, barred = self.zones.of(name), self.barred.get(name)
        if barred is None and not len(zones.route):
            return np.zeros(len(section), dtype=bool)
        places = on_routes(self.today, section, at)
        return zones.hold(places) | (barred is not None and barred[self.pieces_at(places)])

    def pieces_at(self, places: Places) -> IntArray:
        """Return the piece of today's graph that each place lies on."""
        graph = self.today.traced.graph
        inside = graph.routes.moved(graph.routes.moved(places, _EDGE), -_EDGE / 2)  # off the end of its route
        return np.searchsorted(graph.routes.track.starts[graph.part] + graph.start, inside.station, "right") - 1

    def pieces(self, name: str) -> BoolArray:
        """Return whether a device is forbidden anywhere on each piece of today's graph."""
        graph = self.today.traced.graph
        low, high = graph.routes.track.starts[graph.part] + np.stack([graph.start, graph.end])
        return np.asarray(
            (self.zones.of(name).touching(graph.route[graph.link], low, high) >= 0) | self.barred.get(name, False)
        )

    def without_spds(self, network: Network, section: IntArray | None = None) -> BoolArray:
        """Return the nodes that may get no new SPDs, because those or the earth that they need are forbidden.

        `network` is today's, or else a planned one, whose rows were each cut from the given `section` of today's.
        """
        row, at, _ = node_places(network, arange(network.traced.graph.node_count))
        row = row if section is None else section[row]
        barred = self.forbids(SPDS, row, at) & ~network.traced.fittings.spd
        return np.asarray(barred | (self.forbids(EARTH, row, at) & network.judge.shields.alone.lacking))

    def in_need_of_fibre(self, checked: Checked, target: FloatArray) -> BoolArray:
        """Return the pieces of the zones in which a checked plan needs SPDs, though they or an earth are forbidden.

        It needs them at a point that fails a line, and at the end of a shield that hangs from a support wire. Fibre
        through the zone moves either out of it. `target` is the load that each line must meet.
        """
        built, planned = checked.built, checked.network
        barred = self.pieces(SPDS) | self.pieces(EARTH)
        if planned is None or not barred.any():
            return barred & False
        wrong = self._forbidden(checked.devices, built)
        pieces = self.pieces_at(on_routes(self.today, wrong.row, wrong.at))[wrong.reason == FOR_WIRE]
        if (failing := checked.induced > target + NO_LOAD).any():
            points, surges = planned.judge.surges(planned.judge.working_spds)
            is_over = self.without_spds(planned, built.rows.row)[points.node] & (surges.load > target[failing].min())
            row, at, _ = node_places(planned, points.node[is_over])
            found = self.pieces_at(on_routes(self.today, built.rows.row[row], at))
            zones = self.connected(barred, found) & self._pieces_of(failing)
            pieces = np.append(pieces, np.flatnonzero(zones))
        return self.connected(barred, pieces)

    def allows(self, cells: Cells, terms: Terms) -> BoolArray:
        """Return whether each cell may have each option, shape (cells, options)."""
        piece, sections = cells.pieces.number[cells.piece], self.today.assessment.sections
        no_earth, no_spds = self.pieces(EARTH)[piece], self.pieces(SPDS)[piece]
        allowed, nowhere = np.ones((len(piece), len(terms.options)), dtype=bool), np.zeros(len(piece), dtype=bool)
        no_wire, no_fibre = (self.barred[n][piece] if n in self.barred else nowhere for n in (SUPPORT_WIRE, DIELECTRIC))
        for index, option in enumerate(terms.options):
            if option.earth:
                allowed[:, index] &= ~no_earth
            if option.laid == SUPPORT_WIRE:
                is_bare = option.of_cable(sections, lambda cable: cable.has_pairs and not cable.shielded)[cells.row]
                allowed[:, index] &= ~(no_earth | no_wire | (no_spds & is_bare))
            if option.is_metal_free(sections):
                allowed[:, index] &= ~no_fibre
        return allowed

    def joint_penalty(self, cells: Cells, terms: Terms) -> FloatArray:
        """Return what the search is charged besides for a joint at the start of each cell, shape (cells, options)."""
        piece, sections = cells.pieces.number[cells.piece], self.today.assessment.sections
        no_spds, no_converter = self.pieces(SPDS)[piece], self.pieces(CONVERTER)[piece]
        makes_point = [terms.with_surges and (each.bury or each.cable is not None) for each in terms.options]
        converts = [each.is_metal_free(sections) for each in terms.options]
        prices = floats([each.price(terms.costs) for each in terms.options])
        return floats((np.outer(no_spds, makes_point) | np.outer(no_converter, converts)) * prices * _JOINT_PENALTY)

    @cached_property
    def entry_bars(self) -> tuple[BoolArray, BoolArray]:
        """What is ruled out at each of today's entries, which is the same for all those of a visit.

        The first array says that of each protected entry, shape (entries, `ENTRY_MEASURES`), and the second of SPDs.
        """
        ends, sections = self.today.assessment.ends, self.today.assessment.sections
        row, size = ends.section, len(self.today.assessment.structures)

        def rules_out(at_site: str, *along: str) -> BoolArray:
            on_cable = [self.along.forbids(name)[row] for name in (at_site, *along)] if self.along else []
            return np.asarray(np.any([self.forbids(at_site, row, ends.at), *on_cable], axis=0))

        no_digging, forced = rules_out(BURY) & sections.aerial[row], self.orders.entry
        entries = [np.zeros(len(ends), dtype=bool)]
        for index, name in enumerate(ENTRY_MEASURES[1:], 1):
            # A stronger entry would take the place of one that is forced.
            barred = rules_out(f"{ENTRY_PREFIX}{name}", str(name)) | no_digging | (forced > 0)
            entries.append(any_by(ends.visit, barred & (forced != index), size)[ends.visit])
        second = second_sets(ends, sections)
        barred = self.forbids(SPDS, row, ends.at) | self.forbids(SPDS, row, fill(second, ends.at))
        return np.column_stack(entries), any_by(ends.visit, barred, size)[ends.visit]

    def restricted_lines(self) -> BoolArray:
        """Return the lines on which a decision at a site forbids a device, shape (lines,)."""
        return self.lines_along(self.today.traced.graph.links_at(self.orders.zones.middles))

    def lines_along(self, links: IntArray) -> BoolArray:
        """Return the lines that run along any of these links, shape (lines,)."""
        forest = self.today.traced.forest
        return forest.down(np.isin(forest.link, links), np.logical_or)[forest.leaves]

    def _pieces_of(self, lines: BoolArray) -> BoolArray:
        """Return the pieces that the marked lines run along."""
        traced, graph = self.today.traced, self.today.traced.graph
        return any_by(traced.routing.steps.link, traced.most_along(floats(lines)) > 0, len(graph))[graph.link]

    def breaches(self, devices: Devices, built: Built) -> BoolArray:
        """Return whether each of a plan's devices is a new one at a place where it is forbidden."""
        found, section = np.zeros(len(devices.row), dtype=bool), built.rows.row[devices.row]
        unbarred = replace(self, barred={})
        for name in dict.fromkeys(devices.measure.tolist()):
            own = np.flatnonzero((devices.measure == name) & (devices.reason != EXISTING))
            found[own] = unbarred.forbids(name, section[own], devices.at[own])
        return found

    def _forbidden(self, devices: Devices, built: Built) -> Devices:
        """Return the `breaches` on today's sections. An earth for a support wire's SPDs has that wire as its reason."""
        is_wrong, devices = self.breaches(devices, built), replace(devices, row=built.rows.row[devices.row])
        wrong, sets = devices.take(is_wrong), devices.take((devices.reason == FOR_WIRE) & (devices.measure == SPDS))
        at_set = serving(wrong, replace(sets, measure=np.full_like(sets.measure, EARTH)), self.today, AT_NODE) >= 0
        return replace(wrong, reason=np.where(at_set, FOR_WIRE, wrong.reason))

    def stricter(self, devices: Devices, built: Built) -> SiteTerms | None:
        """Return terms that bar the cause of each forbidden device in a plan, or None if that would bar no more."""
        wrong = self._forbidden(devices, built)
        if not len(wrong.row):
            return None
        graph, barred = self.today.traced.graph, dict(self.barred)
        piece = self.pieces_at(on_routes(self.today, wrong.row, wrong.at))
        shielded = built.after.sections.of_cable(lambda cable: cable.shielded)
        shielded = any_by(built.rows.row, shielded, len(built.today.sections))[graph.row]
        is_wire, is_fibre = wrong.reason == FOR_WIRE, wrong.reason == FIBRE
        # A support wire has SPDs at the ends of its shield, however far off, on all the lines that run along it.
        in_zone = self.connected(self.pieces(SPDS) | self.pieces(EARTH), piece[is_wire])
        shielded &= self._pieces_of(self.lines_along(graph.link[in_zone]))
        causes: list[tuple[str, Array, Array]] = [
            (DIELECTRIC, is_fibre, self.pieces(CONVERTER)),
            (SUPPORT_WIRE, is_wire, shielded),
            (SPDS, ~is_wire & ~is_fibre, self.pieces(EARTH)),  # an earth that SPDs at an entry need
        ]
        for name, caused, among in causes:
            if caused.any():
                barred[name] = barred.get(name, False) | self.connected(among, piece[caused])
        is_more = any((each & ~self.barred.get(name, np.False_)).any() for name, each in barred.items())
        return replace(self, barred=barred) if is_more else None

    def connected(self, among: BoolArray, pieces: IntArray) -> BoolArray:
        """Return the pieces of today's graph that are marked in `among`, and hang together with one of `pieces`."""
        graph, among = self.today.traced.graph, among | np.isin(arange(len(among)), pieces)
        label = components(graph.node_count, *graph.ends[:, graph.link[among]])[graph.ends[0, graph.link]]
        return among & np.isin(label, label[pieces])
