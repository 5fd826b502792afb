"""From stored sections and point layers to routed lines."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import shapely

from ..arrays import Array, FloatArray, IntArray, fill
from ..interface.groups.network import NetworkOptions
from ..messages import InputError, Monitor, listing, tr
from ..reading.columns import Attributes, read_features
from ..reading.numbers import RESISTANCE
from ..reading.tables import read_flag
from ..reading.text import fold
from ..risk.totals import Assessment
from ..spatial import earth
from ..spatial.drawing import Drawing
from ..spatial.shapes import repaired, single_parts
from ..spatial.sources import VectorSource
from ..standards.sizing import MOST_SPDS, shield_voltage
from ..topology.forest import components
from ..topology.graph import Graph
from ..topology.routes import Places, Routes
from .entered import Entered, structure_risk
from .exposure import run_kind
from .points import Fittings
from .routing import Routing, as_chains, from_exchanges

_EARTHING = {"earthed": 1, "grounded": 1, "isolated": 0, "insulated": 0, "unearthed": 0, "ungrounded": 0, "floating": 0}


@dataclass(frozen=True)
class Traced:
    """The routed network."""

    graph: Graph
    routing: Routing
    fittings: Fittings
    entered: Entered
    exchange: Array | None  # each node's exchange id, or NaN; None where lines are chains

    @property
    def ends(self) -> tuple[IntArray, IntArray]:
        """The node where each step starts, and where it ends."""
        forest = self.routing.forest
        first, second = self.graph.ends[:, forest.link]
        return np.where(forest.forward, first, second), np.where(forest.forward, second, first)

    def so_far(self, values: Array) -> FloatArray:
        """The sections' known values, summed from the line's start to the end of each step."""
        forest = self.routing.forest
        return forest.down(self.graph.total(values)[forest.link])


@dataclass(frozen=True)
class _Sites:
    """A point layer's features, and where they sit on the routes."""

    fields: Attributes | None
    rows: IntArray
    places: Places


def trace_network(drawing: Drawing, assessment: Assessment, options: NetworkOptions, monitor: Monitor) -> Traced:
    """Join the routes, put the point layers on them, and find each line's way."""
    sections = assessment.sections
    routes = Routes.string(drawing, sections.line, sections.source, sections.start, run_kind(sections))
    if not len(routes.row):
        raise InputError("INPUT has no sections with a geometry. Check its selection or filter.")
    chains = options.exchanges is None
    joins = routes.joins(options.join_distance, sections.line[routes.row[routes.first]] * chains, monitor)
    network = components(len(routes.first), joins[0].route, joins[1].route)
    snap, join = options.snap, options.join_distance
    # Every cable that ends at an exchange starts there. Anything else serves only the nearest.
    exchanges = _read_sites(options.exchanges, "EXCHANGES", routes, network, snap, snap, monitor)
    equipment = _read_sites(options.equipment, "EQUIPMENT", routes, network, snap, join, monitor)
    spds = _read_sites(options.spds, "SPDS", routes, network, snap, join, monitor)
    entries, entry_sites = routes.section_ends(assessment.ends.section, assessment.ends.at_start(sections))
    graph, (roots, at_equipment, at_spds, at_entries) = Graph.build(
        routes, joins, [exchanges.places, equipment.places, spds.places, entry_sites]
    )
    monitor.advance(0.5)

    exchange = None
    if exchanges.fields is None:
        routing = as_chains(graph, sections.line[graph.first_row], sections.number[graph.first_row], monitor)
    else:
        if not len(roots):
            raise InputError(
                "EXCHANGES: none lies within {snap:g} m of a cable, so no line starts. Check its CRS, or raise SNAP.",
                snap=options.snap,
            )
        routing = from_exchanges(
            graph,
            roots,
            np.append(at_equipment, at_entries),
            graph.total(sections.length),
            graph.total(assessment.results.load),
            monitor,
        )
        if not len(routing.forest):
            raise InputError(
                "EXCHANGES: their cables only loop back, so no line has an end. "
                "Cut the loop where its customer is, or run without EXCHANGES."
            )
        exchange = np.full(graph.node_count, np.nan)
        np.fmin.at(exchange, roots, exchanges.fields.features.ids[exchanges.rows])

    nowhere, unknown = np.zeros((2, graph.node_count), dtype=bool), np.full((3, graph.node_count), np.nan)
    fittings = Fittings(nowhere[0], nowhere[1], unknown[0], unknown[1], unknown[2])
    if equipment.fields:
        remedy = tr("Use earthed or isolated, or yes or no.")
        earthed = equipment.fields.choices(options.earthed_field, _read_earthing, remedy, 1)
        if options.earthed_field is None or earthed[1].any():
            monitor.remark("EQUIPMENT is taken as earthed wherever no field says otherwise.")
        fittings.equipment[at_equipment[earthed[0][equipment.rows] == 1]] = True
    if spds.fields:
        conductors = sections.of_cable(lambda cable: cable.conductors)[routes.row[routes.parts_at(spds.places)]]
        count = spds.fields.numbers(options.spds_field, least=1)[spds.rows]
        partial = count < conductors
        fittings.spd[at_spds[~partial]] = True
        if partial.any():
            monitor.warn(
                "SPDS: {n} protect only some of their cable's conductors, and earn nothing.", n=int(partial.sum())
            )
        earth = spds.fields.numbers(options.spd_earth_field, RESISTANCE)[spds.rows]
        np.fmax.at(
            fittings.spd_voltage,
            at_spds,
            shield_voltage(np.where(partial, np.nan, earth), fill(count, fill(conductors, MOST_SPDS))),
        )
        np.fmax.at(fittings.spd_count, at_spds, count)
        np.fmax.at(fittings.spd_earth, at_spds, earth)
    return Traced(
        graph,
        routing,
        fittings,
        structure_risk(assessment, graph, routing.forest, entries, at_entries),
        exchange,
    )


def _read_earthing(text: str) -> int | None:
    flag = read_flag(text)
    return _EARTHING.get(fold(text)) if flag is None else int(flag)


def _read_sites(
    source: VectorSource | None,
    parameter: str,
    routes: Routes,
    network: Array,
    snap: float,
    spread: float,
    monitor: Monitor,
) -> _Sites:
    if source is None:
        return _Sites(None, np.zeros(0, np.int64), Places(np.zeros(0, np.int64), np.zeros(0)))
    crs = earth.require_crs(source, parameter)
    features = read_features(source, monitor)
    parts, rows = single_parts(repaired(features.geometry.blobs())[0])
    xy = shapely.get_coordinates(shapely.centroid(parts))
    earth.check_coordinates(crs, xy, parameter, monitor)
    point, places = routes.attach(earth.locate(crs, *xy.T), network, snap, spread, monitor)
    if len(idle := np.setdiff1d(np.arange(len(features)), rows[point])):
        monitor.warn(
            "{parameter}: {n} features lie over {snap:g} m from any cable, and are left out: {ids}.",
            parameter=parameter,
            n=len(idle),
            snap=snap,
            ids=listing(features.ids[idle].tolist()),
        )
    return _Sites(Attributes(source, features), rows[point], places)
