"""Tracing: from sections, and the sites that stand on them, to lines. This is the one place where lines are found.

`trace_network` joins the routes, builds a graph, lets `routing` choose the ways, and puts equipment, SPDs and entries
on nodes. Its result, `Traced`, is what `judging` and the planner work on.

The result holds two forests of steps (see `graph/forest.py`), which are numbered differently:

- `Traced.routing.steps` runs along every metre once, so it suits totals of cable, and plans. It holds a *trunk*, which
  is a line between two exchanges, as two halves that meet.
- `Traced.forest` has one leaf for each line, so it suits sums along lines. It holds each trunk whole, with steps of
  its own. See `lines`.

`Lines.step` leads from the second to the first. Line number n is the one that ends with `Traced.forest.leaves[n]`.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import Array, BoolArray, FloatArray, IntArray, any_by, changes, fill, first_by
from ..graph.forest import Forest, components
from ..graph.graph import Graph
from ..graph.joins import Places, Routes
from ..graph.openings import OFFSET, Openings
from ..graph.seating import Landmarks
from ..graph.trenches import settle
from ..messages import InputError, Monitor, listing
from ..risk.sections import Sections
from ..risk.totals import Assessment
from ..rows import Rows, distinct_rows
from ..spatial.drawing import Drawing
from ..standards.sizing import MOST_SPDS, shield_voltage
from .induced.exposure import run_kind
from .induced.points import Fittings
from .lines import Lines
from .mentions import NodeNames
from .named_gaps import Doubts, find_doubts
from .named_nodes import NamedNodes
from .placing import as_recorded, place_devices
from .routing import Routing, as_named, end_to_end, from_exchanges
from .sites import NetworkSites, PlacedSpds, Sites
from .trunks import Trunks
from .variants import Variants


@dataclass(frozen=True)
class Laid(Rows):
    """Each section as it was before any plan. Lines are found from these values, so that a plan never moves them."""

    kind: IntArray  # a number that is equal for sections of one cable and installation
    metallic: BoolArray  # whether the section carries signals on metal
    load: FloatArray  # the section's load from direct flashes, which decides between equally long ways

    @classmethod
    def of(cls, assessment: Assessment) -> Laid:
        """Return the values of sections that no plan has touched."""
        return cls(run_kind(assessment.sections), assessment.sections.metallic, assessment.results.load)

    def cut(self, row: IntArray, share: FloatArray) -> Laid:
        """Return the values for new rows, each of which is a `share`, from 0 to 1, of the section `row`."""
        return replace(self.take(row), load=self.load[row] * share)


@dataclass(frozen=True)
class Joining:
    """The settings by which routes join each other, and sites join routes."""

    named: bool  # whether a LINE_FIELD grouped the routes into lines
    distance: float = 1.0  # m, JOIN_DISTANCE: the widest gap across which routes join
    snap: float = 30.0  # m, SNAP: how far an exchange, equipment or SPD may lie from the cable
    nodes: NodeNames | None = None  # the nodes that each section's route names, matched to the exchanges
    is_partition: bool = False  # the sections are part of a larger layer, so all exchanges may lie elsewhere


@dataclass(frozen=True)
class Traced:
    """A network's graph and lines, with what stands on its nodes. It holds no verdicts."""

    graph: Graph
    routing: Routing  # the ways through the graph, which cover every metre once
    lines: Lines
    fittings: Fittings  # the equipment and SPDs at each node
    entries: IntArray  # the rows of `Assessment.ends` whose section is on a route
    entry_nodes: IntArray  # the node of each of those entries
    exchange: FloatArray | None  # the id of the exchange at each node, else NaN; None if no exchanges are given
    idle_exchanges: Sites | None  # the exchanges that lie off the cable; None if no exchanges are given
    by_name: bool  # whether the lines are the user's own: a LINE_FIELD is given, and no exchange
    unknown: BoolArray  # whether each link ends at a named gap that is unknown cable, shape (links,)
    doubts: Doubts  # those gaps and the namesakes, for the findings
    home: IntArray  # for each node: the lowest node at which its exchange sits, or the node itself if it has none
    alongside: BoolArray  # whether each node is an end that lies in one trench with another cable
    tolerance: float  # m; how near each other the cables of one trench are drawn

    @property
    def forest(self) -> Forest:
        """The steps of every line."""
        return self.lines.forest

    @cached_property
    def ends(self) -> tuple[IntArray, IntArray]:
        """The node where each step of `forest` starts, and the node where it ends, each of shape (steps,)."""
        return self.graph.ends_of(self.forest)

    @property
    def at_exchange(self) -> BoolArray:
        """Whether an exchange sits at each node."""
        return np.zeros(self.graph.node_count, dtype=bool) if self.exchange is None else ~np.isnan(self.exchange)

    def so_far(self, values: Array) -> FloatArray:
        """Sum a value of the sections from the line's start to the end of each step. NaN counts as 0.

        `values` has shape (sections,), and the result has shape (steps,). Index it with `forest.leaves` to get the
        total of each line.
        """
        return self.forest.down(self.graph.total(values)[self.forest.link])

    def at_worst(self, values: Array) -> FloatArray:
        """Return each line's total of a risk of the sections, by the worst continuation where cables are cut.

        `values` has shape (sections,), and the result has shape (lines,). NaN counts as 0.
        """
        if not values.any():
            return np.zeros(len(self.forest.leaves))
        return self.lines.down(self.graph.total(values)[self.forest.link])[self.forest.leaves]

    def without_geometry(self, sections: Sections) -> BoolArray:
        """Return whether each link has the line name of a feature without a geometry, whose gap cannot be placed."""
        lacking = any_by(sections.line, np.isnan(sections.length), len(sections.line_names))
        return lacking[sections.line[self.graph.first_row]]

    def without_result(self, assessment: Assessment) -> BoolArray:
        """Return whether some of the risk from direct flashes to each link is unknown, shape (links,)."""
        unknown = np.isnan(assessment.results.fp) | assessment.sections.lost
        return self.graph.any(unknown) | self.unknown | self.without_geometry(assessment.sections)

    def lowest(self, values: Array) -> FloatArray:
        """Return the lowest of a value of the sections along each line, and along its rivals, shape (lines,)."""
        of_link = np.fmin.reduceat(values[self.graph.row], np.flatnonzero(changes(self.graph.link)))
        of_step, (rival, winner) = of_link[self.forest.link], self.lines.rivals
        if len(rival):
            np.fmin.at(of_link, self.forest.link[winner], self.forest.down(of_step, np.fmin)[rival])
        return self.forest.down(of_link[self.forest.link], np.fmin)[self.forest.leaves]

    def most_along(self, values: FloatArray) -> FloatArray:
        """Return the highest of a value of the lines, shape (lines,), on each step of the routing; at least 0.

        A rival's steps also take the value of every line that goes on from its winner.
        """
        steps, (rival, winner) = self.routing.steps, self.routing.rivals
        of_lines, most = self.forest.most_below(self.forest.at_leaves(values)), np.zeros(len(steps))
        is_copy = self.lines.trunk | self.lines.variant
        most[self.lines.step[~is_copy]] = of_lines[~is_copy]
        np.maximum.at(most, self.lines.step[is_copy], of_lines[is_copy])
        while (most[rival] < most[winner]).any():
            raised = np.zeros(len(steps))
            raised[rival] = most[winner]
            most = np.maximum(most, steps.most_below(raised))
        return most

    def worst_of_pieces(self, badness: Array) -> IntArray:
        """Return the listed line with the most `badness`, shape (lines,), through each piece of the graph."""
        line = self.lines.worst_through(badness)
        of_link, by_rank = np.zeros(len(self.graph), np.int64), np.argsort(badness[line], kind="stable")
        of_link[self.routing.steps.link[by_rank]] = line[by_rank]  # later assignments win
        return of_link[self.graph.link]


def trace_network(
    drawing: Drawing, assessment: Assessment, laid: Laid, sites: NetworkSites, joining: Joining, monitor: Monitor
) -> Traced:
    """Join the routes, find each line's way, and then put equipment, SPDs and entries on the lines.

    The ways are found on a graph that knows only the cable as `laid` and the exchanges. Everything else becomes a node
    of a second, finer graph, to which the ways are carried over. So no device and no plan can move a line.

    Args:
        drawing: The geometry, with one row for each section.
        assessment: The sections, and the entries into structures.
        laid: The sections as they were before any plan.
        sites: The exchanges, equipment and SPDs. Those off the cable are left out, with a warning.
        joining: The distances for joining and snapping, and the nodes that routes name.
        monitor: Takes progress and warnings, and is asked whether the user has cancelled.

    Raises:
        InputError: No section has a geometry, or exchanges are given and none is near the cable.
    """
    sections = assessment.sections
    routes = Routes.string(drawing, sections.line, sections.source, sections.start, laid.kind)
    if not len(routes.row):
        raise InputError("INPUT has no sections with a geometry. Check its selection or filter.")
    by_name = sites.exchanges is None and joining.named
    monitor.check()
    group = sections.line[routes.row[routes.first]] * by_name  # the user's own lines join only within themselves
    named = NamedNodes.find(routes, sections, joining.nodes, sites.exchanges, group, joining.distance, monitor)
    found = routes.joins(joining.distance, group, monitor, whole_lines=by_name, trenches=not by_name)
    found = replace(found, firm=named.with_joins(routes, found.firm))
    network = components(len(routes.first), *(each.route for each in found.firm))  # a label that connected routes share

    # An exchange feeds every network that ends within the snap distance, so its spread is that distance too. Equipment
    # and SPDs have only the join distance as their spread, so they keep to the nearest cable.
    near = (joining.snap, joining.snap)
    exchanges, at_exchanges = _attach(
        sites.exchanges, "EXCHANGES", routes, network, near, monitor, named, trench=joining.distance
    )
    of_seat = distinct_rows(exchanges.ids, *exchanges.xyz.T)[1]  # equal for the places at which one exchange sits
    joins = settle(routes, found, at_exchanges, of_seat, joining.snap, joining.distance, monitor)
    if len(found.alongside[0].route):  # a device at a cable's end keeps to that cable, even beside others
        one, other = map(Places.join, found.firm, found.alongside)
        network = components(len(routes.first), one.route, other.route)
    # The cable is opened only after the trenches are settled, or an end beside it might be joined to feed it again.
    opened = sites.openings or PlacedSpds.none()
    rows, at_openings = as_recorded(opened, routes, sections)
    openings = Openings(at_openings, opened.after[rows])
    graph, (roots,) = openings.build(routes, joins, [at_exchanges])
    monitor.check()
    if sites.exchanges is not None and not len(roots) and not joining.is_partition:
        raise no_line_starts(joining.snap)
    if sites.exchanges is not None:
        length, load = graph.total(sections.length), graph.total(laid.load)
        home, metallic = _homes(graph, roots, of_seat), laid.metallic[graph.first_row]
        routing = from_exchanges(graph, roots, home, metallic, length, load, joining.distance, monitor)
    elif by_name:
        routing = as_named(graph, sections.line[graph.first_row], sections.number[graph.first_row], monitor)
    else:
        routing = end_to_end(graph)
    monitor.advance(0.6)

    # A plan's changes of cable are nodes too, and an SPD that is snapped may sit at one.
    run_starts = np.union1d(routes.run_starts, np.flatnonzero(changes(run_kind(sections)[routes.row])))
    as_built = replace(routes, run_starts=run_starts) if len(run_starts) > len(routes.run_starts) else routes
    near = (joining.snap, joining.distance)
    equipment, at_equipment = _attach(sites.equipment, "EQUIPMENT", routes, network, near, monitor)
    spds, at_spds = _attach(sites.spds, "SPDS", as_built, network, near, monitor)
    at_start = assessment.ends.at_start(sections)
    entries, at_entries = routes.section_ends(assessment.ends.section, at_start)

    def refined(at_placed: Places) -> tuple[Graph, Routing, list[IntArray]]:
        """Return the finer graph, the ways on it, and the nodes of each kind of site."""
        places, stops = [at_exchanges, at_equipment, at_spds, at_placed, at_entries], routing.stops(graph)
        # Build it only if something needs a node that the first graph may lack.
        if as_built is routes and not len(stops.route) and not any(len(each.route) for each in places[1:]):
            return graph, routing, [roots, *[roots[:0]] * 4]
        finer, nodes = openings.build(as_built, joins, places, stops)
        return finer, routing.on_finer(graph, finer), nodes

    def landmarks() -> Landmarks:
        finer, ways, nodes = refined(Places.none())
        return landmarks_of(finer, ways, sections, np.concatenate(nodes[:2]))

    placed, at_placed = place_devices(
        sites.placed or PlacedSpds.none(), routes, sections, landmarks, monitor, named=joining.named, snap=joining.snap
    )
    graph, routing, (roots, equipment_nodes, spd_nodes, placed_nodes, entry_nodes) = refined(at_placed)
    if graph.opened.size:  # an entry at an opening is on the side of its own cable
        inward = routes.moved(at_entries, np.where(at_start[entries], 1, -1) * OFFSET / 2)
        own_end = graph.ends[1 - at_start[entries], graph.links_at(inward)]
        entry_nodes = np.where(np.isin(entry_nodes, graph.opened), own_end, entry_nodes)
    monitor.check()

    fittings = Fittings.none(graph.node_count)
    fittings.equipment[equipment_nodes[equipment.earthed]] = True
    conductors = sections.of_cable(lambda cable: cable.conductors)
    _fit(fittings, spd_nodes, spds.count, spds.earth, conductors[routes.row[routes.parts_at(at_spds)]], monitor)
    on_placed = conductors[routes.row[routes.parts_at(at_placed)]]
    is_spd = placed.is_spd
    _fit(fittings, placed_nodes[is_spd], placed.count[is_spd], placed.path[is_spd], on_placed[is_spd], monitor)
    np.fmin.at(fittings.spd_earth, placed_nodes, placed.earth)

    exchange, idle = None, None
    if sites.exchanges is not None:
        exchange = np.full(graph.node_count, np.nan)
        np.fmin.at(exchange, roots, exchanges.ids)
        idle = sites.exchanges.take(np.flatnonzero(~np.isin(sites.exchanges.ids, exchanges.ids)))
    home, steps = _homes(graph, roots, of_seat), routing.steps
    load, of_links = graph.total(laid.load)[steps.link], laid.take(graph.first_row)
    trunks = Trunks.of(routing, home[graph.ends_of(steps)[0]], load, monitor)
    variants = Variants.of(graph, routing, of_links.kind, of_links.metallic, entry_nodes, joining.distance, monitor)
    lines = Lines.of(routing, trunks, variants, load)
    alongside = np.zeros(graph.node_count, dtype=bool)
    alongside[graph.nodes_at_ends(found.alongside[0])] = True
    unknown, doubts = find_doubts(named, graph, exchanges, at_exchanges, roots, monitor)
    return Traced(
        graph,
        routing,
        lines,
        fittings,
        entries,
        entry_nodes,
        exchange,
        idle,
        by_name,
        unknown,
        doubts,
        home,
        alongside,
        joining.distance,
    )


def landmarks_of(graph: Graph, routing: Routing, sections: Sections, sites: IntArray) -> Landmarks:
    """Return a network's landmarks. The nodes `sites` are among them, and so is each place where a ring opens."""
    marked = np.zeros(graph.node_count, dtype=bool)
    marked[sites] = marked[graph.ends_of(routing.steps)[1][routing.opens_ring]] = True
    return Landmarks(graph, run_kind(sections)[graph.first_row], sections.line[graph.first_row], marked)


def _homes(graph: Graph, roots: IntArray, of_seat: IntArray) -> IntArray:
    """Return `Traced.home`, given the node of each place at which an exchange sits, and a number for its exchange."""
    return components(graph.node_count, roots, roots[first_by(of_seat)][of_seat])


def no_line_starts(snap: float) -> InputError:
    """Return the error for exchanges that all lie further than `snap` metres from the cable."""
    return InputError(
        "EXCHANGES, EXCHANGE: none lies within {snap:g} m of a cable, so no line starts. Check its CRS, or raise SNAP.",
        snap=snap,
    )


def _attach(
    sites: Sites | None,
    parameter: str,
    routes: Routes,
    network: Array,
    near: tuple[float, float],
    monitor: Monitor,
    named: NamedNodes | None = None,
    trench: float | None = None,
) -> tuple[Sites, Places]:
    """Put sites on the cable, and warn of those that lie off it, under the name of their `parameter`.

    `near` is the `snap` and the `spread` of `Routes.attach`, which also explains `trench`. Exchanges also sit at the
    nodes in `named`. The result is the sites and their places, with a site repeated for each network that it sits on.
    """
    if sites is None:
        return Sites.none(), Places.none()
    point, places = routes.attach(sites.xyz.T, network, *near, monitor, trench=trench)
    if named is not None:
        point, places = named.with_seats(routes, network, point, places)
    if len(idle := np.setdiff1d(sites.ids, sites.ids[point])):
        monitor.warn(
            "{parameter}: {n} features lie over {snap:g} m from any cable, and are left out: {ids}.",
            parameter=parameter,
            n=len(idle),
            snap=near[0],
            ids=listing(idle.tolist()),
        )
    return sites.take(point), places


def _fit(fittings: Fittings, nodes: Array, count: Array, path: Array, conductors: Array, monitor: Monitor) -> None:
    """Record sets of SPDs in `fittings`, and warn of those that earn nothing because they leave conductors out.

    The arrays have one item for each set: its node, how many conductors it protects, its resistance to earth Rt [Ω],
    and how many conductors its cable has. The last three are NaN where unknown. Where sets share a node, it keeps the
    highest voltage, count and Rt, and the lowest resistance as its earth.
    """
    whole = ~(count < conductors) & (count != 0)  # also true where either number is unknown, unless the count is 0
    if not whole.all():
        monitor.warn(
            "SPDS: {n} protect only some of their cable's conductors, and earn nothing.", n=int((~whole).sum())
        )
    nodes, count, path, conductors = (each[whole] for each in (nodes, count, path, conductors))
    fittings.spd[nodes] = True
    np.fmax.at(fittings.spd_voltage, nodes, shield_voltage(path, fill(count, fill(conductors, MOST_SPDS))))
    np.fmax.at(fittings.spd_count, nodes, count)
    np.fmax.at(fittings.spd_path, nodes, path)
    np.fmin.at(fittings.spd_earth, nodes, path)
