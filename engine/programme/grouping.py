"""Divide a plan into jobs: runs that touch, with their devices, and devices that stand together.

The plan's *items* are its rows that have a measure, its new devices and set-ups, and the structures whose risk it
changes. *Ties* between them never come apart: a device stays with the run that it stands on, and a structure with its
devices and the work on its approach. *Contacts*, as between two rows of a run, come apart only between lots.
"""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array, BoolArray, FloatArray, IntArray, arange, changes, expand, first_by, places_in, total_by
from ..graph.forest import components
from ..io.values.costs import SPDS
from ..messages import Monitor
from ..network.network import Network
from ..planning.built_runs import SAME_PLACE
from ..planning.devices import EXISTING, FOR_WIRE, RUN, Devices
from ..planning.planner import Planned
from ..risk.totals import Assessment
from ..rows import distinct_rows

_TOUCHING = 5.0  # m; a shorter row without a measure is an item too, so that the works on both its sides touch


@dataclass(frozen=True)
class Grouping:
    """The job of each part of a plan, as an index; -1 where it has none."""

    of_row: IntArray  # for each of the plan's rows; -1 without a measure along the cable
    of_device: IntArray  # for each of `Planned.devices`; -1 for one that exists already
    of_setup: IntArray  # for each of the bill's set-ups
    of_structure: IntArray  # for each row of the assessment's `structures`
    device_node: IntArray  # the node of the planned network at which each device stands, or -1

    @property
    def count(self) -> int:
        """How many jobs there are."""
        return max(int(each.max(initial=-1)) for each in (self.of_row, self.of_device)) + 1

    def renumbered(self, number: IntArray) -> Grouping:
        """Return the same jobs, each with its new `number` as its index."""
        lookup, own = np.append(number, -1), (self.of_row, self.of_device, self.of_setup, self.of_structure)
        of_row, of_device, of_setup, of_structure = (lookup[each] for each in own)
        return Grouping(of_row, of_device, of_setup, of_structure, self.device_node)


def group_jobs(planned: Planned, network: Network, longest: float, monitor: Monitor) -> Grouping:
    """Return the jobs of a plan, numbered in the order in which the lines reach them.

    Args:
        planned: The plan.
        network: The network with the plan in place.
        longest: The metres of cable that one job may have.
        monitor: May cancel the run.
    """
    graph, steps, sections = network.traced.graph, network.traced.routing.steps, network.assessment.sections
    piece = graph.pieces_along(steps.link, steps.forward)[1]
    is_laid = planned.rows.option > 0
    piece = piece[(is_laid | (sections.length < _TOUCHING))[graph.row[piece]]]
    rows = graph.row[piece][np.sort(first_by(graph.row[piece]))]
    item_of_row = np.full(len(sections), -1, np.int64)
    item_of_row[rows] = arange(len(rows))
    # A row that is too short to be drawn may still carry a wire's extension. It is placed as a device is.
    slivers = np.flatnonzero(is_laid & (item_of_row < 0))
    devices = Devices.join(
        [planned.devices, planned.bill.setups, Devices.of("", RUN, (slivers, sections.start[slivers], slivers >= 0))]
    )
    devices = replace(devices, row=network.drawn(devices.row))
    new = np.flatnonzero(devices.reason != EXISTING)
    node, spot = _spots_of(devices, network)
    monitor.check()

    # Every item at a spot joins the first one there, which is a row if any run touches the spot.
    row_items, device_items = np.tile(item_of_row[graph.row[piece]], 2), len(rows) + arange(len(new))
    items, spots = np.append(row_items, device_items), np.append(piece_ends(network, piece), spot[new])
    first = first_by(spots, items)
    anchor = items[first][np.searchsorted(spots[first], spots)]
    on_row = item_of_row[devices.row[new]]
    with_run = np.where((anchor[len(row_items) :] >= len(rows)) & (on_row >= 0), on_row, anchor[len(row_items) :])
    item_of_structure, at_structures = _structure_ties(planned, network, item_of_row, devices.take(new), node[new])
    ties = np.hstack([np.stack([device_items, with_run]), at_structures])
    contacts = np.stack([row_items, anchor[: len(row_items)]])
    contacts = np.hstack([contacts, _on_one_shield(network, rows, devices.take(new), node[new])])

    size = max(len(rows) + len(new), int(item_of_structure.max(initial=-1)) + 1)
    whole = components(size, *ties)
    metres = total_by(whole[: len(rows)], (sections.length * is_laid)[rows], size)
    lot = _lots(metres, whole[contacts], longest)[whole]
    # A bare row or a structure makes no job of its own.
    to_build = lot[np.append(np.flatnonzero(is_laid[rows]), device_items)]
    job = np.append(places_in(to_build[np.sort(first_by(to_build))], lot), -1)
    of_device = np.full(len(devices.row), -1, np.int64)
    of_device[new] = job[device_items]
    count, of_row = len(planned.devices.row), np.where(is_laid, job[item_of_row], -1)
    of_device, of_setup, of_row[slivers] = np.split(of_device, [count, len(of_device) - len(slivers)])
    return Grouping(of_row, of_device, of_setup, job[item_of_structure], node[:count])


def piece_ends(network: Network, piece: IntArray) -> IntArray:
    """Return the spots at the start and at the end of some pieces as drawn, shape (2, pieces).

    A *spot* is a number for a place on the cable. Nodes keep their own, except that an exchange is one place.
    """
    graph = network.traced.graph
    is_first = np.append(changes(graph.link), True)
    boundary = np.stack([piece, piece + 1])
    nodes = network.traced.home[graph.ends[:, graph.link[piece]]]
    return np.where(is_first[boundary], nodes, graph.node_count + boundary)


def _spots_of(devices: Devices, network: Network) -> tuple[IntArray, IntArray]:
    """Return the node at which each device stands, or -1, and its spot."""
    graph, sections, row = network.traced.graph, network.assessment.sections, devices.row
    start, length = sections.start[row], np.maximum(sections.end[row] - sections.start[row], 1e-9)

    def station(metres: FloatArray) -> FloatArray:
        return graph.routes.within_sections(row, np.clip((metres - start) / length, 1e-6, 1 - 1e-6)).station

    # The piece is looked for a little to the device's own side, since an opening has a node on each side.
    starts = graph.routes.track.starts[graph.part] + graph.start
    piece = np.searchsorted(starts, station(devices.at + np.where(devices.after, 0.005, -0.005)), "right") - 1
    here, link, every = station(devices.at), graph.link[piece], arange(len(row))
    to_nodes = np.abs(graph.stations[:, link] - here)
    node = np.where(to_nodes.min(axis=0) <= SAME_PLACE, graph.ends[to_nodes.argmin(axis=0), link], -1)
    to_ends = np.abs(starts[piece] + np.outer([0, 1], (graph.end - graph.start)[piece]) - here)
    inside = graph.node_count + len(graph.link) + 1 + distinct_rows(row, np.round(devices.at, 1))[1]
    at_end = piece_ends(network, piece)[to_ends.argmin(axis=0), every]
    spot = np.where(to_ends.min(axis=0) <= SAME_PLACE, at_end, inside)
    return node, np.where(node >= 0, network.traced.home[node], spot)


def changed_structures(today: Assessment, planned: Assessment) -> IntArray:
    """Return the ids of the structures whose risk a plan changes. An id may repeat."""
    return planned.structures.identity[
        ~np.isclose(planned.entries.rp, today.entries.rp, rtol=1e-9, atol=0, equal_nan=True)
    ]


def _structure_ties(
    planned: Planned, network: Network, item_of_row: IntArray, new: Devices, node: IntArray
) -> tuple[IntArray, IntArray]:
    """Return the item of each row of `structures`, or -1 if the plan leaves it alone, and the ties of those items.

    `new` are the devices that are items, which follow the rows' items, and `node` is where each stands.
    """
    after, was, traced = network.assessment, planned.checked.built.today, network.traced
    first_device, ends = int(item_of_row.max(initial=-1)) + 1, after.ends
    changed = np.union1d(changed_structures(was, after), new.structure[~np.isnan(new.structure)])

    def item_of(identity: Array) -> IntArray:
        place = places_in(changed, identity.astype(float))
        return np.where(place < 0, -1, first_device + len(node) + place)

    of_end, device = item_of(ends.identity), first_device + arange(len(node))
    entries = np.flatnonzero(of_end >= 0)
    owner = expand(np.array(list(map(len, ends.approach[entries])), np.int64))[0]
    on_approach = item_of_row[np.concatenate([arange(0), *ends.approach[entries]])]
    at_node = np.full(traced.graph.node_count + 1, -1, np.int64)
    np.maximum.at(at_node, traced.entry_nodes, of_end[traced.entries])
    structure = np.concatenate([of_end[entries[owner]], item_of(new.structure), at_node[node]])
    ties = np.stack([structure, np.concatenate([on_approach, device, device])])
    return item_of(after.structures.identity), ties[:, (ties >= 0).all(axis=0)]


def _on_one_shield(network: Network, rows: IntArray, new: Devices, node: IntArray) -> IntArray:
    """Return the contacts between support wires on a shield and the SPDs at that shield's ends, shape (2, contacts).

    The wire's Kp depends on those sets, however far off they are. `rows` and `new` are the items, in their order.
    """
    graph, sections, wired = network.traced.graph, network.assessment.sections, network.rules.bonded
    sets = np.flatnonzero((new.reason == FOR_WIRE) & (new.measure == SPDS) & (node >= 0))
    if wired is None or not len(sets):
        return np.zeros((2, 0), np.int64)
    shielded: BoolArray = sections.metallic & sections.of_cable(lambda cable: cable.shielded)
    shield = components(graph.node_count, *graph.ends[:, shielded[graph.first_row]])
    wires = np.flatnonzero((wired & shielded)[rows])
    of_item = shield[np.append(graph.ends[0, graph.link[places_in(graph.row, rows[wires])]], node[sets])]
    order = np.argsort(of_item, kind="stable")
    items, later = np.append(wires, len(rows) + sets)[order], np.flatnonzero(~changes(of_item[order]))
    return np.stack([items[later - 1], items[later]])


def _lots(metres: FloatArray, contacts: IntArray, longest: float) -> IntArray:
    """Return a label for each item that is equal within a job, given the items' lengths and their contacts.

    What is too long is cut into connected lots of about equal length. Each item of a spanning tree, from the leaves
    inward, is added to its parent, unless it has gathered a lot's worth already or would make the parent too long.
    """
    label = components(len(metres), *contacts)
    total = total_by(label, metres, len(metres))
    is_long = total > longest * (1 + 1e-9)
    neighbours: dict[int, list[int]] = defaultdict(list)
    for one, other in contacts[:, is_long[label[contacts[0]]] & (contacts[0] != contacts[1])].T.tolist():
        neighbours[one].append(other)
        neighbours[other].append(one)
    gathered, joined = metres.tolist(), []
    for first in np.flatnonzero(is_long).tolist():
        parent, order = {first: first}, [first]
        for item in order:  # the list grows as it is walked, which makes this a breadth-first search
            for other in neighbours[item]:
                if other not in parent:
                    parent[other] = item
                    order.append(other)
        worth = total[first] / math.ceil(total[first] / longest - 1e-9) * (1 - 1e-9)
        for item in reversed(order[1:]):
            own, above = gathered[item], gathered[parent[item]]
            if not (own and above) or (own < worth and own + above <= longest * (1 + 1e-9)):
                gathered[parent[item]] += own
                joined.append((item, parent[item]))
    return np.where(is_long[label], components(len(metres), *np.array(joined, np.int64).reshape(-1, 2).T), label)
