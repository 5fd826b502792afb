"""Follow the decisions at sites through a study: into its network, its plan and its findings.

`SiteSteering` opens the cable and puts in what is built. It then gives the planner its orders, reviews the plan, and
marks the accepted findings. On the way it gathers the objections in its `record`. docs/decisions.md has the rules.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import shapely

from ..arrays import BoolArray, FloatArray, IntArray, any_by, arange, fill, first_by, least_by, objects, positive
from ..graph.joins import Places
from ..graph.seating import AT_NODE, Matches
from ..io.values.costs import BURY, DEVICES, EARTH, ENTRY_PREFIX, SPDS, Costs
from ..messages import Monitor, tr
from ..network.findings import Findings
from ..network.network import Network
from ..network.sites import PlacedSpds
from ..planning.devices import EXISTING, Devices, copper_conductors, on_sections
from ..planning.planner import Planned
from ..planning.site_devices import SiteOrders
from ..planning.steering import CableRules
from ..planning.zones import ANY, Zones
from ..risk.entries import Structures
from ..spatial import earth
from ..spatial.shapes import single_parts
from .accepting import accept
from .objections import DecisionRecord, Objection, objections_to
from .reading import ACCEPT, BUILT, FORBID, FORCE, OPEN, Decisions
from .site_entries import ENTRY_NAMES, EntrySites, with_built_entries
from .site_openings import among_several, off_the_cable, opened
from .site_orders import Seated, orders_of, review
from .site_points import SitePoints, bare_places, landmarks_in, zones_round

_MARGIN = 1.0  # m beyond a zone at which the cable gets a node, so that a run can end there


def _reach_of(decisions: Decisions) -> FloatArray:
    """Return the metres by which each decision reaches beyond the centroids of its parts. It is 0 for a point."""
    parts, rows = single_parts(decisions.shapes)
    corners, part = shapely.get_coordinates(parts, return_index=True)
    centres = shapely.get_coordinates(shapely.centroid(parts))[part]
    metres = earth.norm(earth.locate(decisions.crs, *corners.T) - earth.locate(decisions.crs, *centres.T))
    return -least_by(rows[part], -metres, len(decisions))


class SiteSteering:
    """The decisions at sites in one study.

    Attributes:
        network: The network with its openings, and with the devices and entries that are built.
    """

    def __init__(self, decisions: Decisions, network: Network, monitor: Monitor) -> None:
        """Match the decisions to a network, and trace it again with what they say is there today."""
        self._decisions, self._monitor, self._snap = decisions, monitor, network.rules.joining.snap
        self._objections: list[Objection] = []
        points = SitePoints.of(decisions, network)
        blank = np.setdiff1d(arange(len(decisions)), points.decision)
        self._object(blank, tr("It has no geometry."), tr("Draw it, or delete it."))
        is_wide = _reach_of(decisions)[points.decision] > max(self._snap, AT_NODE)
        detail = tr("It is a line or a polygon that is too large to stand for one site.")
        self._object(points.decision[is_wide], detail, tr("Draw it as a point, or give it in DECISIONS."))
        self._points = points = points.take(~is_wide)
        if (points.action == OPEN).any():
            network, objections = opened(network, points.take(points.action == OPEN), monitor)
            self._objections += objections
        self.network = network

        points, cable = self._meaningful(points.take(points.action < OPEN)), landmarks_in(network)
        barring, points = points.take(points.action == FORBID), points.take(points.action != FORBID)
        taken = cable.nearest(barring.xyz.T, barring.line, self._snap, monitor, network.rules.joining.distance)
        self._object(np.delete(barring.decision, taken.point), *off_the_cable(self._snap))
        self._zones = zones_round(barring, taken, network, monitor)

        seats = cable.sites(points.xyz.T, points.line, points.reason != "", self._snap, monitor)
        self._object(np.delete(points.decision, seats.point), *off_the_cable(self._snap))
        self._object(points.decision[seats.point[seats.is_shared]], *among_several())
        seats = seats.take(~seats.is_shared)
        points, seats = points.take(seats.point), replace(seats, point=arange(len(seats.point)))
        self._put_in(points, seats, cable.places(seats))

    @property
    def record(self) -> DecisionRecord:
        """The decisions, with the objections to them so far."""
        return DecisionRecord(self._decisions, sorted(dict.fromkeys(self._objections), key=lambda each: each.decision))

    def _object(self, decisions: IntArray, detail: str, remedy: str) -> None:
        """Record one objection to each of these decisions."""
        self._objections += objections_to(decisions, detail, remedy)

    def _meaningful(self, points: SitePoints) -> SitePoints:
        """Return the points whose measure can stand at a site, and object to the others."""
        is_blank = (points.measure == ANY) & (points.action != FORBID)
        remedy = tr("Use one of: {words}.", words=", ".join([*DEVICES, *ENTRY_NAMES]))
        self._object(points.decision[is_blank], tr("It names no measure."), remedy)
        # A plan lists the burying of a protected entry beside the entry. It is forced only as a part of that.
        is_known = np.isin(points.measure, objects([ANY, *DEVICES, *ENTRY_NAMES]))
        with_entry = np.isin(points.decision, points.decision[np.isin(points.measure, objects(list(ENTRY_NAMES)))])
        is_digging = (points.measure == BURY) & ((points.reason != "") | with_entry)
        remedy = tr(
            "Draw it along the cable in DECISIONS. A protected entry is named with {prefix} in front.",
            prefix=ENTRY_PREFIX,
        )
        for name in dict.fromkeys(points.measure[~is_known & ~is_digging].tolist()):
            own = points.decision[(points.measure == name) & ~is_digging]
            self._object(own, tr("{measure} is not built at a single place.", measure=name), remedy)
        return points.take((is_known & ~is_blank) | is_digging)

    def _put_in(self, points: SitePoints, seats: Matches, places: Places) -> None:
        """Trace the network again with what is built, and with nodes for what is forced and forbidden."""
        network, decisions = self.network, self._decisions
        entries, is_entry = EntrySites(network, self._monitor), np.isin(points.measure, objects(list(ENTRY_NAMES)))
        # SPDs that are named together with a protected entry are that entry's two sets.
        of_entry = is_entry | (points.measure == BURY)
        of_entry |= (points.measure == SPDS) & np.isin(points.decision, points.decision[is_entry])
        point, visit, is_unclear = entries.taken_by(points, seats)
        point, visit = point[of_entry[point]], visit[of_entry[point]]
        is_astray = of_entry & ~np.isin(seats.point, point)
        detail = tr("No cable enters a structure within {snap:g} m of this point.", snap=self._snap)
        remedy = tr("Move it to the entry, and give the STRUCTURES.")
        self._object(points.decision[is_astray & ~is_unclear], detail, remedy)
        self._object(points.decision[is_astray & is_unclear], *among_several())

        is_set, count = points.measure == SPDS, decisions.count[points.decision]
        row, at, after = on_sections(network, places)
        is_partial = is_set & (points.action == BUILT) & (count < copper_conductors(network.assessment.sections)[row])
        detail = tr("These SPDs protect only some of their cable's conductors, and earn nothing.")
        self._object(points.decision[is_partial], detail, tr("Protect every conductor, or correct the field spds."))
        is_none = (points.action == BUILT) & ((decisions.quantity[points.decision] == 0) | (is_set & (count == 0)))
        detail = tr("Its field quantity or spds is 0, so nothing is built here.")
        self._object(points.decision[is_none & ~is_partial], detail, tr("Correct that field, or empty it."))
        is_built = (points.action == BUILT) & ~is_astray & ~is_partial & ~is_none
        self._built = replace(
            Devices.of(SPDS, EXISTING, (row, at, after)),
            measure=points.measure,
            quantity=fill(decisions.quantity[points.decision], np.where(of_entry & ~is_set, np.nan, 1.0)),
            earth=np.where(points.measure == EARTH, decisions.earth[points.decision], np.nan),
        ).take(is_built)
        self._seated = Seated(points, places, of_entry, point, visit)
        ends = self._with_entries(entries, seats, is_built)

        fitted = replace(
            bare_places(network, places),
            is_spd=is_set & is_built,
            count=count,
            earth=np.where(is_built, decisions.earth[points.decision], np.nan),
            path=positive(decisions.path[points.decision]),
        )
        fitted = fitted.take((is_set & (is_built | (points.action == FORCE))) | ~np.isnan(fitted.earth))
        placed = PlacedSpds.join([fitted, bare_places(network, self._beyond(self._zones))])
        if len(placed.at) or is_built[point].any():
            sites = network.rules.sites
            sites = replace(sites, placed=PlacedSpds.join([sites.placed or PlacedSpds.none(), placed]))
            self.network = network.traced_again(replace(network.rules, sites=sites), ends, self._monitor)

    def _with_entries(self, entries: EntrySites, seats: Matches, is_built: BoolArray) -> Structures:
        """Return the network's entries with the protected entries and the SPDs that are built."""
        network, seated, decisions = self.network, self._seated, self._decisions
        points, size = seated.points, len(network.assessment.structures)
        point, visit = seated.point[is_built[seated.point]], seated.visit[is_built[seated.point]]
        entry = np.array([ENTRY_NAMES.get(name, 0) for name in points.measure[point].tolist()], dtype=np.int64)
        decision = points.decision[point[entry > 0]]
        ends, is_idle = with_built_entries(network, visit[entry > 0], entry[entry > 0], decisions.quantity[decision])
        self._object(
            decision[is_idle],
            tr("This entry is shorter than its soil requires, and its structure has protection of its own."),
            tr("Give the entry and its length in the fields of the STRUCTURES instead."),
        )
        sets = np.flatnonzero(is_built & (points.measure == SPDS))
        paired, one, beside = entries.with_sets(points.take(sets), seats.take(sets), seated.places.take(sets))
        has_both = np.isin(arange(size), np.append(paired, visit[points.measure[point] == SPDS]))
        # A single set that is drawn at an entry counts as the structures' own field of SPDs does.
        is_single = any_by(beside, points.reason[sets[one]] == "", size) & ~has_both
        conductors = fill(copper_conductors(network.assessment.sections)[ends.section], 0.0)
        spds = np.maximum(ends.spds, (is_single * least_by(ends.visit, conductors, size))[ends.visit])
        return replace(ends, spds=spds, planned_spds=ends.planned_spds | has_both[ends.visit])

    def _beyond(self, zones: Zones) -> Places:
        """Return the places just outside the zones."""
        routes, way = self.network.traced.graph.routes, np.repeat([-_MARGIN, _MARGIN], len(zones.route))
        places = routes.moved(Places(np.tile(zones.route, 2), np.append(zones.low, zones.high)), way)
        places = places.take(~zones.hold(places))
        return places.take(first_by(np.round(places.station / AT_NODE)))

    def orders(self, costs: Costs, along: CableRules | None) -> SiteOrders:
        """Return what the decisions ask of a plan, and object to what is forced but cannot be built."""
        orders, objections = orders_of(
            self._seated, self._built, self._zones, self._decisions, self.network, costs, along
        )
        self._objections += objections
        return orders

    def with_findings(self, findings: Findings, planned: Planned | None) -> Findings:
        """Return the findings with those about these decisions, and with the accepted ones marked. Call this last."""
        if planned is not None:
            self._objections += review(planned, self._seated, self._decisions, self.network)
        crs, points = self.network.drawing.track.crs, self._points.take(self._points.action == ACCEPT)
        findings = findings.with_more(self.record.findings(crs))
        findings, idle = accept(findings, self._decisions, points, crs, self._snap, self._monitor)
        self._objections += idle
        return findings.with_more(DecisionRecord(self._decisions, idle).findings(crs))
