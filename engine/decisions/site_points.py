"""The decisions at sites as points, and the cable, the nodes and the zones that those points take."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import shapely

from ..arrays import Array, FloatArray, IntArray, arange, expand, first_by, objects, pair_keys
from ..graph.forest import components
from ..graph.joins import EXACT, Places
from ..graph.seating import Landmarks, Matches
from ..messages import Monitor
from ..network.network import Network
from ..network.placing import line_numbers
from ..network.sites import PlacedSpds
from ..network.tracing import landmarks_of
from ..planning.devices import on_sections
from ..planning.zones import ANY, Zones
from ..rows import Rows
from ..spatial import earth
from ..spatial.neighbours import PointIndex
from ..spatial.proximity import contacts
from ..spatial.shapes import single_parts
from .reading import Decisions


@dataclass(frozen=True)
class SitePoints(Rows):
    """The decisions at sites, with a row for each part of a decision's geometry and each of its measures."""

    decision: IntArray  # the row in `Decisions`
    action: IntArray
    measure: Array  # the cost table's name, or `ANY` if the decision names none
    reason: Array  # why a plan put the device there, or "" for a point that was drawn by hand
    line: IntArray  # the code in `Sections.line` of the route that is meant, or -1
    xyz: FloatArray  # the geocentric position in metres, shape (points, 3)

    @classmethod
    def of(cls, decisions: Decisions, network: Network) -> SitePoints:
        """Return the points of the decisions that have a geometry."""
        parts, rows = single_parts(decisions.shapes)
        xyz = earth.locate(decisions.crs, *shapely.get_coordinates(shapely.centroid(parts)).T).T
        measures = [each or (ANY,) for each in decisions.measures[rows].tolist()]
        part = expand(np.array([len(each) for each in measures], dtype=np.int64))[0]
        row, names = rows[part], objects([name for each in measures for name in each])
        line = line_numbers(decisions.line[row], network.assessment.sections, named=network.rules.joining.named)
        return cls(row, decisions.action[row], names, decisions.reason[row], line, xyz[part])

    def __len__(self) -> int:
        return len(self.decision)


def landmarks_in(network: Network) -> Landmarks:
    """Return the landmarks of a network, among which are its exchanges, its equipment and its SPDs."""
    traced = network.traced
    sites = np.flatnonzero(traced.at_exchange | traced.fittings.equipment | traced.fittings.spd)
    return landmarks_of(traced.graph, traced.routing, network.assessment.sections, sites)


def bare_places(network: Network, places: Places) -> PlacedSpds:
    """Return places in the form in which tracing makes a node at each."""
    return PlacedSpds.at_sections(network.assessment.sections, *on_sections(network, places))


def zones_round(points: SitePoints, taken: Matches, network: Network, monitor: Monitor) -> Zones:
    """Return the zones of these points: the cable within SNAP of each that hangs together with what it has `taken`.

    So a zone goes on through cuts and forks, but leaves out a cable that only passes by. For a point beside the cable,
    SNAP counts from the nearest place on the cable.
    """
    graph, snap = network.traced.graph, network.rules.joining.snap
    routes, track, xyz = graph.routes, graph.routes.track, points.xyz.T
    radius, nearest = np.zeros(len(points)), first_by(taken.point, taken.gap)
    radius[taken.point[nearest]] = np.hypot(snap, taken.gap[nearest]) + 2 * EXACT
    if not radius.any():
        return Zones.none()
    met = contacts(track, arange(len(track)), xyz, radius.max(), monitor)
    met = met.take(met.distance < radius[met.point])

    # Routes hang together where they meet at a node within the radius. Each key pairs a point with a route or a node.
    route, size = routes.route[met.part], len(routes.first) + graph.node_count
    tips = Places(np.tile(graph.route, 2), graph.stations.ravel())
    point, tip, metres = PointIndex(routes.position(tips), radius.max()).pairs(xyz, monitor.check)
    point, tip = point[metres <= radius[point]], tip[metres <= radius[point]]
    keys = [
        pair_keys(point, tips.route[tip], size),
        pair_keys(point, len(routes.first) + graph.ends.ravel()[tip], size),
        pair_keys(met.point, route, size),
        pair_keys(taken.point, graph.route[taken.link], size),
    ]
    distinct = np.unique(np.concatenate(keys))
    of_routes, of_nodes, of_met, of_taken = (np.searchsorted(distinct, each) for each in keys)
    label = components(len(distinct), of_routes, of_nodes)
    is_kept = np.isin(label[of_met], label[of_taken])
    met, route = met.take(is_kept), route[is_kept]

    # Each segment is cut where it enters the sphere round its point, and where it leaves it.
    origin = track.xyz[:, met.knot]
    way, offset = track.xyz[:, met.knot + 1] - origin, xyz[:, met.point] - origin
    length = earth.norm(way)
    along = np.einsum("ij,ij->j", way, offset) / length
    half = np.sqrt(np.maximum(radius[met.point] ** 2 - earth.norm(offset) ** 2 + along**2, 0.0))
    low, high = (track.stations[met.knot] + np.clip(along + each, 0, length) for each in (-half, half))
    return Zones(points.decision[met.point], points.measure[met.point], route, low - 1e-6, high + 1e-6)
