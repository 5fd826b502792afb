"""From stored sections and point layers to routed lines."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import shapely

from ..arrays import Array, IntArray, fill
from ..interface.specs import Values
from ..messages import InputError, Monitor, listing, tr
from ..reading.columns import Attributes, read_features
from ..reading.numbers import RESISTANCE
from ..reading.tables import read_flag
from ..reading.text import fold
from ..spatial import earth
from ..spatial.shapes import repaired, single_parts
from ..standards.sizing import MOST_SPDS, shield_voltage
from ..stored.sections import Stored
from ..topology.forest import components
from ..topology.graph import Graph
from ..topology.routes import Places, Spans
from .entered import Entered, entry_places, structure_risk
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


@dataclass(frozen=True)
class _Sites:
    """A point layer's features, and where they sit on the spans."""

    fields: Attributes | None
    rows: IntArray
    places: Places


def trace_network(stored: Stored, values: Values, monitor: Monitor) -> Traced:
    """Join the spans, put the point layers on them, and find each line's way."""
    sections = stored.assessment.sections
    spans = Spans.string(stored.geometry, sections, run_kind(sections))
    if not len(spans.row):
        raise InputError("INPUT has no sections with a geometry. Check its selection or filter.")
    chains = values["EXCHANGES"] is None
    joins = spans.joins(values["JOIN_DISTANCE"], sections.line[spans.row[spans.first]] * chains, monitor)
    network = components(len(spans.first), joins[0].span, joins[1].span)
    exchanges, equipment, spds = (
        _read_sites(name, spans, network, values, monitor) for name in ("EXCHANGES", "EQUIPMENT", "SPDS")
    )
    entries, entry_sites = entry_places(stored.assessment, spans)
    graph, (roots, at_equipment, at_spds, at_entries) = Graph.build(
        spans, joins, [exchanges.places, equipment.places, spds.places, entry_sites]
    )
    monitor.advance(0.5)

    exchange = None
    if exchanges.fields is None:
        routing = as_chains(graph, sections.line[graph.first_row], sections.number[graph.first_row], monitor)
    else:
        if not len(roots):
            raise InputError(
                "EXCHANGES: none lies within {snap:g} m of a cable, so no line starts. Check its CRS, or raise SNAP.",
                snap=values["SNAP"],
            )
        routing = from_exchanges(
            graph,
            roots,
            np.append(at_equipment, at_entries),
            graph.total(sections.length),
            graph.total(stored.assessment.results.load),
            monitor,
        )
        if not len(routing.forest):
            raise InputError(
                "EXCHANGES: their cables only loop back, so no line has an end. "
                "Cut the loop where its customer is, or run without EXCHANGES."
            )
        exchange = np.full(graph.node_count, np.nan)
        np.fmin.at(exchange, roots, exchanges.fields.features.ids[exchanges.rows])

    fittings = Fittings(*np.zeros((2, graph.node_count), dtype=bool), np.full(graph.node_count, np.nan))  # type: ignore[call-arg]
    if equipment.fields:
        remedy = tr("Use earthed or isolated, or yes or no.")
        earthed = equipment.fields.choices("EARTHED_FIELD", _read_earthing, remedy, 1)
        if values["EARTHED_FIELD"] is None or earthed[1].any():
            monitor.remark("EQUIPMENT is taken as earthed wherever no field says otherwise.")
        fittings.equipment[at_equipment[earthed[0][equipment.rows] == 1]] = True
    if spds.fields:
        fittings.spd[at_spds] = True
        conductors = fill(sections.of_cable("conductors")[spans.row[spans.parts_at(spds.places)]], MOST_SPDS)
        count = fill(spds.fields.numbers("SPDS_FIELD", least=1)[spds.rows], conductors)
        np.fmax.at(
            fittings.spd_voltage,
            at_spds,
            shield_voltage(spds.fields.numbers("SPD_EARTH_FIELD", RESISTANCE)[spds.rows], count),
        )
    return Traced(
        graph,
        routing,
        fittings,
        structure_risk(stored.assessment, graph, routing.forest, entries, at_entries),
        exchange,
    )


def _read_earthing(text: str) -> int | None:
    flag = read_flag(text)
    return _EARTHING.get(fold(text)) if flag is None else int(flag)


def _read_sites(parameter: str, spans: Spans, network: Array, values: Values, monitor: Monitor) -> _Sites:
    source = values[parameter]
    if source is None:
        return _Sites(None, np.zeros(0, np.int64), Places(np.zeros(0, np.int64), np.zeros(0)))
    crs = earth.require_crs(source, parameter)
    features = read_features(source, monitor)
    parts, rows = single_parts(repaired(features.geometry.blobs())[0])
    xy = shapely.get_coordinates(shapely.centroid(parts))
    earth.check_coordinates(crs, xy, parameter, monitor)
    # Every cable that ends at an exchange starts there. Anything else serves only the nearest.
    spread = values["SNAP"] if parameter == "EXCHANGES" else values["JOIN_DISTANCE"]
    point, places = spans.attach(earth.locate(crs, *xy.T), network, values["SNAP"], spread, monitor)
    if len(idle := np.setdiff1d(np.arange(len(features)), rows[point])):
        monitor.warn(
            "{parameter}: {n} features lie over {snap:g} m from any cable, and are left out: {ids}.",
            parameter=parameter,
            n=len(idle),
            snap=values["SNAP"],
            ids=listing(features.ids[idle].tolist()),
        )
    return _Sites(Attributes(source, features, values), rows[point], places)
