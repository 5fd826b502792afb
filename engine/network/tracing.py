"""From sections and what stands on them to lines. This is the one place where lines are found."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import Array, BoolArray, FloatArray, IntArray, changes, fill
from ..graph.forest import Forest, components
from ..graph.graph import Graph
from ..graph.joins import Places, Routes
from ..messages import InputError, Monitor, listing
from ..risk.sections import Sections
from ..risk.totals import Assessment
from ..rows import Rows
from ..spatial.drawing import Drawing
from ..standards.sizing import MOST_SPDS, shield_voltage
from .induced.exposure import run_kind
from .induced.points import Fittings
from .named_nodes import joins_by_name
from .routing import Routing, as_named, end_to_end, from_exchanges
from .sites import NetworkSites, PlacedSpds, Sites


@dataclass(frozen=True)
class Laid(Rows):
    """Each section as it was before any plan. Lines are found on this, so that a plan never moves them."""

    kind: IntArray  # equal for the sections of one run
    metallic: BoolArray
    load: FloatArray

    @classmethod
    def of(cls, assessment: Assessment) -> Laid:
        """Of sections that no plan has touched."""
        return cls(run_kind(assessment.sections), assessment.sections.metallic, assessment.results.load)

    def cut(self, row: IntArray, share: FloatArray) -> Laid:
        """Of rows that are each a share of a section."""
        return replace(self.take(row), load=self.load[row] * share)


@dataclass(frozen=True)
class Joining:
    """How sections become lines."""

    named: bool  # a LINE_FIELD grouped the routes
    distance: float = 1.0
    snap: float = 30.0
    nodes: IntArray | None = None  # the nodes that each section's route names
    is_partition: bool = False  # of a larger layer, whose exchanges may all lie in other partitions


@dataclass(frozen=True)
class Lines:
    """The steps of every line. One between two exchanges has steps of its own, beside those that it shares."""

    forest: Forest
    step: IntArray  # the routing's step behind each
    trunk: BoolArray  # its line runs between two exchanges
    tips: IntArray  # two rows: the routing's leaf of each line, and for a trunk its other leaf, else -1

    @classmethod
    def of(cls, routing: Routing) -> Lines:
        """From the tree that covers the graph."""
        steps, pairs = routing.steps, routing.pairs
        is_end = steps.children == 0
        is_end[pairs] = False
        used = steps.any_below(is_end)
        ordinary = np.flatnonzero(used)
        parents, step, forward = [steps.parents_among(used)], [ordinary], [steps.forward[ordinary]]
        size = len(ordinary)
        for one, other in pairs.T.tolist():
            outward, inward = steps.way_to(one), steps.way_to(other)[::-1]
            step.append(np.array(outward + inward))
            forward.append(np.append(steps.forward[outward], ~steps.forward[inward]))
            parents.append(np.append(-1, size + np.arange(len(step[-1]) - 1)))
            size += len(step[-1])
        behind = np.concatenate(step)
        forest = Forest(np.concatenate(parents), steps.link[behind], np.concatenate(forward))
        ends = np.flatnonzero(is_end)
        tips = np.column_stack([np.stack([ends, np.full(len(ends), -1)]), pairs])
        return cls(forest, behind, np.arange(size) >= len(ordinary), tips)


@dataclass(frozen=True)
class Traced:
    """The network, with its lines."""

    graph: Graph
    routing: Routing
    lines: Lines
    fittings: Fittings
    entries: IntArray  # the assessment's entries that have a geometry
    entry_nodes: IntArray
    exchange: FloatArray | None  # each node's exchange id, or NaN; None without exchanges
    idle_exchanges: Sites | None  # those off the cable
    by_name: bool  # the lines are the user's own

    @property
    def forest(self) -> Forest:
        """The steps of every line."""
        return self.lines.forest

    @cached_property
    def ends(self) -> tuple[IntArray, IntArray]:
        """The node where each step starts, and where it ends."""
        return self.graph.ends_of(self.forest)

    def so_far(self, values: Array) -> FloatArray:
        """The sections' known values, summed from the line's start to the end of each step."""
        return self.forest.down(self.graph.total(values)[self.forest.link])

    def worst_through(self, badness: Array) -> tuple[IntArray, IntArray]:
        """The line with the most `badness` through each step, and through each piece of the graph."""
        forest, order = self.forest, np.argsort(badness, kind="stable")
        rank = np.full(len(forest), -1)
        rank[forest.leaves[order]] = np.arange(len(order))
        of_step = forest.most_below(rank)
        of_link = np.zeros(len(self.graph), np.int64)
        by_rank = np.argsort(of_step, kind="stable")
        of_link[forest.link[by_rank]] = of_step[by_rank]  # later assignments win
        return order[of_step], order[of_link[self.graph.link]]


def trace_network(
    drawing: Drawing, assessment: Assessment, laid: Laid, sites: NetworkSites, joining: Joining, monitor: Monitor
) -> Traced:
    """Join the routes, find each line's way, then put equipment, SPDs and entries on them."""
    sections = assessment.sections
    routes = Routes.string(drawing, sections.line, sections.source, sections.start, laid.kind)
    if not len(routes.row):
        raise InputError("INPUT has no sections with a geometry. Check its selection or filter.")
    by_name = sites.exchanges is None and joining.named
    monitor.check()
    joins = _joins(routes, sections, joining, by_name, monitor)
    network = components(len(routes.first), joins[0].route, joins[1].route)

    # Every cable that ends at an exchange starts there. Anything else serves only the nearest.
    exchanges, at_exchanges = _attach(sites.exchanges, "EXCHANGES", routes, network, (joining.snap,) * 2, monitor)
    graph, (roots,) = Graph.build(routes, joins, [at_exchanges])
    monitor.check()
    if sites.exchanges is not None and not len(roots) and not joining.is_partition:
        raise no_line_starts(joining.snap)
    if sites.exchanges is not None:
        length, load = graph.total(sections.length), graph.total(laid.load)
        routing = from_exchanges(graph, roots, laid.metallic[graph.first_row], length, load, monitor)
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
    placed, at_placed = _place(sites.placed, routes, sections, monitor)
    entries, at_entries = routes.section_ends(assessment.ends.section, assessment.ends.at_start(sections))
    places, stops = [at_exchanges, at_equipment, at_spds, at_placed, at_entries], routing.stops(graph)
    if as_built is not routes or len(stops.route) or any(len(each.route) for each in places[1:]):
        finer, (roots, *nodes) = Graph.build(as_built, joins, places, stops)
        graph, routing = finer, routing.on_finer(graph, finer)
    else:
        nodes = [roots[:0]] * 4
    monitor.check()

    fittings = Fittings.none(graph.node_count)
    fittings.equipment[nodes[0][equipment.earthed]] = True
    conductors = sections.of_cable(lambda cable: cable.conductors)
    _fit(fittings, nodes[1], spds.count, spds.earth, conductors[routes.row[routes.parts_at(at_spds)]], monitor)
    on_placed = conductors[routes.row[routes.parts_at(at_placed)]]
    is_spd = placed.is_spd
    _fit(fittings, nodes[2][is_spd], placed.count[is_spd], placed.path[is_spd], on_placed[is_spd], monitor)
    np.fmin.at(fittings.spd_earth, nodes[2], placed.earth)

    exchange, idle = None, None
    if sites.exchanges is not None:
        exchange = np.full(graph.node_count, np.nan)
        np.fmin.at(exchange, roots, exchanges.ids)
        idle = sites.exchanges.take(np.flatnonzero(~np.isin(sites.exchanges.ids, exchanges.ids)))
    return Traced(graph, routing, Lines.of(routing), fittings, entries, nodes[3], exchange, idle, by_name)


def no_line_starts(snap: float) -> InputError:
    """The error for exchanges that all lie off the cable."""
    return InputError(
        "EXCHANGES, EXCHANGE: none lies within {snap:g} m of a cable, so no line starts. Check its CRS, or raise SNAP.",
        snap=snap,
    )


def _joins(
    routes: Routes, sections: Sections, joining: Joining, by_name: bool, monitor: Monitor
) -> tuple[Places, Places]:
    group = sections.line[routes.row[routes.first]] * by_name
    one, other = routes.joins(joining.distance, group, monitor, whole_lines=by_name)
    if joining.nodes is None:
        return one, other
    named_one, named_other = joins_by_name(routes, sections.source, joining.nodes, group, monitor)
    return Places.join(one, named_one), Places.join(other, named_other)


def _attach(
    sites: Sites | None, parameter: str, routes: Routes, network: Array, near: tuple[float, ...], monitor: Monitor
) -> tuple[Sites, Places]:
    """The sites that lie on the cable, once for each place. `near` is the snap distance and the spread."""
    if sites is None:
        return Sites.at(np.zeros(0, np.int64), np.zeros((3, 0))), Places.none()
    point, places = routes.attach(sites.xyz.T, network, near[0], near[1], monitor)
    if len(idle := np.setdiff1d(sites.ids, sites.ids[point])):
        monitor.warn(
            "{parameter}: {n} features lie over {snap:g} m from any cable, and are left out: {ids}.",
            parameter=parameter,
            n=len(idle),
            snap=near[0],
            ids=listing(idle.tolist()),
        )
    return sites.take(point), places


def _place(
    placed: PlacedSpds | None, routes: Routes, sections: Sections, monitor: Monitor
) -> tuple[PlacedSpds, Places]:
    if placed is None or not len(placed.at):
        return PlacedSpds.none(), Places.none()
    found, rows, shares = placed.in_sections(sections, np.bincount(routes.row, minlength=len(sections)) > 0)
    if astray := len(placed.at) - len(found):
        monitor.warn("SPDS: {n} devices are on routes that INPUT does not hold, and are left out.", n=astray)
    return placed.take(found), routes.within_sections(rows, shares)


def _fit(fittings: Fittings, nodes: Array, count: Array, path: Array, conductors: Array, monitor: Monitor) -> None:
    """Put SPDs on their nodes. `path` is their resistance to earth."""
    whole = ~(count < conductors)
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
