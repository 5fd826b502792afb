"""The devices that the engineer has marked as built or has forced, and how they join those that a plan needs."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray, any_by, first_by, nearest_in, objects
from ..graph.joins import Places
from ..graph.seating import AT_NODE
from ..io.values.costs import DEVICES, EARTH, SPDS
from ..network.network import Network
from ..spatial.proximity import ON_CABLE
from .apply import Built
from .devices import EXISTING, FORCED, Devices, row_at
from .zones import Zones


@dataclass(frozen=True)
class SiteOrders:
    """The decisions at sites that a plan must follow. The `row` of each device is one of today's sections."""

    built: Devices  # those that exist
    forced: Devices  # the SPDs, earths and converters that the plan must have
    spd_nodes: IntArray  # the nodes of today's network at which the forced SPDs stand
    entry: IntArray  # the protected entry that is forced at each of today's entries, as an index into `ENTRY_MEASURES`
    with_spds: BoolArray  # whether each of today's entries must have SPDs for that
    zones: Zones  # where devices are forbidden
    snap: float  # m; a device that is built serves for one that the plan would put this near to it

    @classmethod
    def none(cls, network: Network) -> SiteOrders:
        """Return orders that ask nothing of a plan for this network."""
        whole, entry = np.zeros(0, np.int64), np.zeros(len(network.assessment.ends), np.int64)
        devices = Devices.of(SPDS, EXISTING, (whole, np.zeros(0), whole > 0))
        return cls(devices, devices, whole, entry, entry > 0, Zones.none(), network.rules.joining.snap)

    @property
    def forces(self) -> bool:
        """Whether anything is forced."""
        return bool(len(self.forced.row) or self.entry.any())

    def with_decided(self, devices: Devices, today: Network, built: Built) -> Devices:
        """Return a plan's devices with the forced and the built ones, and without those that are built already."""
        # Today's network already lists its SPDs, and the earths whose resistance it knows.
        unlisted = self.built.take((self.built.measure != SPDS) & np.isnan(self.built.earth))
        needed = devices.take(~self.are_built(devices, today, built, self.snap))
        return Devices.join([needed, *(_on_plan(each, built) for each in (unlisted, self.forced))])

    def are_built(self, devices: Devices, today: Network, built: Built, reach: float) -> BoolArray:
        """Return the new ones among a plan's devices for which one that is built stands within `reach` metres."""
        # A protected entry that is built serves only its own cable, and the plan has not listed that one again.
        is_new = (devices.reason != EXISTING) & np.isin(devices.measure, objects(DEVICES))
        new, found = devices.take(is_new), np.zeros(len(is_new), dtype=bool)
        index = serving(replace(new, row=built.rows.row[new.row]), self.built, today, reach)
        # An earth does not serve if it is known to be worse than the one that is needed.
        found[is_new] = (index >= 0) & ~(np.append(self.built.earth, np.nan)[index] > new.earth * 1.000001)
        return found

    def without_doubles(self, devices: Devices, today: Network, built: Built) -> Devices:
        """Return a plan's devices without the forced ones that it has at the same place for a reason of its own."""
        on_today, is_forced = replace(devices, row=built.rows.row[devices.row]), devices.reason == FORCED
        others = on_today.take(~is_forced & (devices.reason != EXISTING))
        is_double = np.zeros(len(is_forced), dtype=bool)
        is_double[is_forced] = serving(on_today.take(is_forced), others, today, AT_NODE) >= 0
        return devices.take(~is_double)


def on_routes(today: Network, section: IntArray, at: FloatArray) -> Places:
    """Return the places that lie `at` so many metres along the routes of these sections, also beyond the section."""
    routes, sections = today.traced.graph.routes, today.assessment.sections
    on_a_route = any_by(routes.row, routes.row >= 0, len(sections))[section]
    section, at = np.where(on_a_route, section, routes.row[0]), np.where(on_a_route, at, 0.0)
    return routes.moved(routes.within_sections(section, np.zeros(len(section))), at - sections.start[section])


def _on_plan(devices: Devices, built: Built) -> Devices:
    """Return devices that stand on today's sections, with the plan's rows instead."""
    if not len(devices.row):
        return devices
    return replace(devices, row=row_at(built, np.searchsorted(built.rows.row, devices.row), devices.at, devices.after))


def serving(wanted: Devices, given: Devices, today: Network, reach: float) -> IntArray:
    """Return the index of the `given` device that serves for each `wanted` one, or -1. Both are on today's sections.

    A device serves for the nearest of its own measure within `reach` metres along its route, or at its node.
    """
    found = np.full(len(wanted.row), -1, np.int64)
    for name in set(wanted.measure.tolist()) & set(given.measure.tolist()):
        ours, theirs = np.flatnonzero(wanted.measure == name), np.flatnonzero(given.measure == name)
        if name == EARTH:  # of two earths at one place, the better counts
            theirs = theirs[np.argsort(given.earth[theirs])]
        here, there = (_axis(each.take(rows), today, reach) for each, rows in ((wanted, ours), (given, theirs)))
        nearest = nearest_in(there, here)
        metres = np.abs(there[nearest] - here)
        once = first_by(nearest, metres)
        once = once[metres[once] <= reach]
        found[ours[once]] = theirs[nearest[once]]
    return found


def _axis(devices: Devices, today: Network, apart: float) -> FloatArray:
    """Return a number for each device's place, on one axis on which the routes lie over `apart` metres apart.

    The devices at a node get the same number, on whichever of its routes they are listed.
    """
    graph, places = today.traced.graph, on_routes(today, devices.row, devices.at)
    link = graph.links_at(places)
    off = np.abs(graph.stations[:, link] - places.station)
    nodes = graph.nodes.take(graph.ends[off.argmin(axis=0), link])
    own, of_node = (each.station + each.route * (apart + 1) for each in (places, nodes))
    return np.where(off.min(axis=0) <= ON_CABLE, of_node, own)
