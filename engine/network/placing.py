"""Put the devices of an earlier study on today's cable, which may have been exported anew since.

A device is matched by place. Its fields `src_fid` and `at_m` only settle what its place cannot, such as which cable of
a trench it is on, and only in a network whose devices all still lie where those fields say. This rule is ours.
"""

from __future__ import annotations

import re
from typing import Callable

import numpy as np

from ..arrays import Array, IntArray, any_by, arange
from ..graph.joins import Places, Routes
from ..graph.seating import Landmarks
from ..messages import Monitor
from ..risk.sections import Sections
from ..spatial import earth
from ..spatial.proximity import ON_CABLE
from .sites import PlacedSpds

_UNNAMED = re.compile(r"#+-?\d+")  # a route without a name is called after its feature id


def line_numbers(names: Array, sections: Sections, *, named: bool) -> IntArray:
    """Return the code in `sections.line` of each of these LINE_FIELD values, or -1. All are -1 unless `named`."""
    code = {name: at for at, name in enumerate(sections.line_names) if not _UNNAMED.fullmatch(name)} if named else {}
    return np.array([code.get(name, -1) for name in names.tolist()], dtype=np.int64)


def as_recorded(placed: PlacedSpds, routes: Routes, sections: Sections) -> tuple[IntArray, Places]:
    """Return the indices of the devices whose route and distance exist, and the places that those give."""
    if not len(placed.at):
        return arange(0), Places.none()
    found, rows, shares = placed.in_sections(sections, np.bincount(routes.row, minlength=len(sections)) > 0)
    return found, routes.within_sections(rows, shares)


def place_devices(
    placed: PlacedSpds,
    routes: Routes,
    sections: Sections,
    landmarks: Callable[[], Landmarks],
    monitor: Monitor,
    *,
    named: bool,
    snap: float,
) -> tuple[PlacedSpds, Places]:
    """Return the devices that lie on these routes, with their places, and warn of the rest.

    Args:
        placed: The devices. One without a position goes where its fields say.
        routes: The sections, strung into routes.
        sections: The sections.
        landmarks: Gives the network's landmarks. It is called only if a device is not where its fields say.
        monitor: Takes the warnings.
        named: Whether a LINE_FIELD names the routes.
        snap: How far a device may lie from the cable, in metres.
    """
    count, has_position = len(placed.at), ~np.isnan(placed.xyz[:, 0])
    found, places = as_recorded(placed, routes, sections)
    agrees = ~(earth.norm(routes.position(places) - placed.xyz[found].T) > ON_CABLE)
    found, places, unclear = found[agrees], places.take(agrees), 0
    is_recorded = any_by(found, found >= 0, count)
    if (has_position & ~is_recorded).any():
        cable, rows = landmarks(), np.flatnonzero(has_position)
        line = line_numbers(placed.line[rows], sections, named=named)
        matches = cable.sites(placed.xyz[rows].T, line, rows >= 0, snap, monitor)
        graph, device = cable.graph, rows[matches.point]
        network = graph.network[graph.ends[0, matches.link]]
        # A device that lies on the cable, but not where its fields say, shows that its network has been renumbered.
        is_renumbered = any_by(network, (matches.gap <= ON_CABLE) & ~is_recorded[device], graph.node_count)
        is_unchanged = (any_by(network, is_recorded[device], graph.node_count) & ~is_renumbered)[network]
        # Beside an unchanged network, the device of a route that is missing is a neighbour's.
        by_place = ~is_unchanged | (~is_recorded[device] & np.isin(placed.source[device], sections.source))
        unclear = len(np.unique(device[by_place & matches.is_shared]))
        kept, taken = ~np.isin(found, device[by_place]), by_place & ~matches.is_shared
        found = np.append(found[kept], device[taken])
        places = Places.join(places.take(kept), cable.places(matches.take(taken)))
    if unclear:
        monitor.warn(
            "SPDS: {n} devices are equally near to several cables, and are left out. Give LINE_FIELD, and each "
            "device's line in the field line.",
            n=unclear,
        )
    if astray := count - len(found) - unclear:
        monitor.warn("SPDS: {n} devices are on routes that INPUT does not hold, and are left out.", n=astray)
    return placed.take(found), places
