"""Find the devices of a plan that are provisional, because they stand where Keraunic itself opened a ring.

A map does not say where a ring is open in operation. Keraunic opens it where both ways round are equally long, and each
half ends there as if at a customer. That place may well be in mid-span, where nobody would fit anything. Its devices
are still billed, since the ring's true ends will need some. This rule is ours.
"""

from __future__ import annotations

import numpy as np

from ..arrays import Array, BoolArray, FloatArray, IntArray, factorize, labels
from ..graph.joins import Places
from ..rows import distinct_rows
from .devices import EXISTING, Devices
from .planner import Planned

_SAME_PLACE = 0.05  # m along a route; a device this near to an opening stands at it


def provisional_devices(planned: Planned) -> BoolArray:
    """Return whether each of `planned.devices` is provisional. One that exists already never is."""
    return openings_of(planned.devices, planned) >= 0


def openings_of(devices: Devices, planned: Planned) -> IntArray:
    """Return the opening at which each of a plan's devices or set-ups stands, or -1 if it is not provisional."""
    sections = planned.after.sections
    line = labels(sections.line_names, sections.line[devices.row])
    opening = _openings_at(planned, line, sections.source[devices.row], devices.at)
    return np.where(devices.reason == EXISTING, -1, opening)


def openings_of_works(planned: Planned, works: dict[str, Array] | None = None) -> IntArray:
    """Return the opening at which each row of a plan's works stands, as a node, or -1 if it is not provisional.

    Only what is built at one place can be provisional, and never a stretch of cable. `works` are `planned.works`,
    unless those of the plan's programme are given.
    """
    works = works or planned.works
    single = np.flatnonzero(works["from_m"] == works["to_m"])
    opening = np.full(len(works["from_m"]), -1, np.int64)
    opening[single] = _openings_at(planned, *(works[name][single] for name in ("line", "src_fid", "from_m")))
    return opening


def _openings_at(planned: Planned, line: Array, source: Array, at: FloatArray) -> IntArray:
    """Return the node of the planned network at which a ring is opened at each place, or -1 where none is.

    A place is the name of a `line`, the id of a route feature, and the metres along that feature. Places are compared
    along the cable, so a device on another cable of the same trench does not count.
    """
    network = planned.checked.network
    if network is None or not len(at) or not network.traced.routing.opens_ring.any():
        return np.full(len(at), -1, np.int64)
    graph, routing, sections = network.traced.graph, network.traced.routing, network.assessment.sections
    # Several routes may meet at an opening, and its devices may be listed on any of them.
    end, link = np.nonzero(np.isin(graph.ends, graph.ends_of(routing.steps)[1][routing.opens_ring]))
    row, share = graph.routes.in_sections(Places(graph.route[link], graph.stations[end, link]))
    metres = sections.start[row] + share * (sections.end[row] - sections.start[row])

    # Lay the routes end to end on one axis, so that one search finds the opening at each place.
    name = factorize([*labels(sections.line_names, sections.line[row]).tolist(), *line.tolist()])[0]
    route = distinct_rows(name, np.append(sections.source[row], source))[1]
    metres = np.append(metres, at)
    openings, places = np.split(route * (np.nanmax(metres) + 1) + metres, [len(row)])
    order = np.argsort(openings)
    found = order[np.minimum(np.searchsorted(openings[order], places - _SAME_PLACE), len(order) - 1)]
    return np.where(np.abs(openings[found] - places) <= _SAME_PLACE, graph.ends[end, link][found], -1)
