"""What a plan fits at single places: SPDs, converters, earths and protected entries.

A place is given by three arrays: a row of the plan, the distance in metres along that row's route, and the side, which
is true if the device is on the cable that goes on from there. verify.py gathers the devices, and bill.py prices them.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..arrays import (
    Array,
    BoolArray,
    FloatArray,
    IntArray,
    any_by,
    arange,
    changes,
    cumsum,
    factorize,
    fill,
    first_by,
    floats,
    objects,
)
from ..graph.joins import Places
from ..io.values.costs import CONVERTER, EARTH, EARTH_SHEATH, SPDS, Costs
from ..network.network import Network
from ..network.sites import PlacedSpds
from ..network.support_wires import shield_ends
from ..network.tracing import Traced
from ..risk.entries import ENTRY_MEASURES, Structures
from ..risk.sections import Sections
from ..rows import Rows
from ..standards.protection import SUPPORT_WIRE, SUPPORT_WIRE_SPACING
from ..standards.sizing import protected_lengths
from .apply import Built
from .built_runs import BuiltRuns
from .cells import Cells
from .options import rods_in_each_earth
from .prices import COVERED_RODS, entry_items, setup_price, spd_price
from .pricing import Terms

# What the devices layer calls each measure. Any measure that is not listed belongs to a protected entry.
DEVICE_OF = {SPDS: "spd", CONVERTER: "converter", EARTH: "earth"}
REASONS = (
    "surges",
    "entry",
    "fibre",
    "existing",
    SUPPORT_WIRE,
    EARTH_SHEATH,
    "run",
    "forced",
)  # why a device is there
SURGES, ENTRY, FIBRE, EXISTING, FOR_WIRE, FOR_SHEATH, RUN, FORCED = range(8)
# m along its cable at which a protected entry is drawn if other cables enter its structure too, to tell them apart
ENTRY_OFFSET = 0.1


@dataclass(frozen=True)
class Devices(Rows):
    """A plan's devices, and those that the network has already. A row is one measure at one place.

    Numbers that are unknown, or do not apply, are NaN.
    """

    measure: Array  # its name in the cost table
    reason: IntArray  # index into `REASONS`
    row: IntArray  # the plan's row on which it stands
    at: FloatArray  # m along that row's route
    after: BoolArray  # it is on the cable that goes on from there, as the route is drawn
    quantity: FloatArray  # the number of sets, converters or rods, or the metres of a protected entry
    extra: FloatArray  # m of the quantity that are a shield wire's extension
    count: FloatArray  # the number of conductors that existing SPDs protect, where that was given
    earth: FloatArray  # Ω, the resistance of an earth
    path: FloatArray  # Rt [Ω] of existing SPDs, as the user gave it
    conductors: FloatArray  # those of the largest cable at a set of SPDs, by which it is priced; the bill fills it in
    structure: FloatArray  # the id of the structure whose entry it protects

    @classmethod
    def of(cls, measure: str, reason: int, places: tuple[Array, Array, Array], **numbers: Any) -> Devices:
        """Return one measure at some places. `numbers` set numeric columns by name; the quantity is 1 unless set."""
        row, at, after = places
        unknown = dict.fromkeys(("count", "earth", "path", "conductors", "structure"), np.nan)
        defaults = {"quantity": 1.0, "extra": 0.0, **unknown}
        columns = {name: floats(value) + np.zeros(len(row)) for name, value in {**defaults, **numbers}.items()}
        return cls(objects([measure]).repeat(len(row)), np.full(len(row), reason), row, at, after, **columns)

    @property
    def billed(self) -> FloatArray:
        """The quantity that each is billed for: none of what exists, and not the rod that `earth_sheath` covers."""
        return floats(self.quantity * (self.reason != EXISTING) - COVERED_RODS * (self.reason == FOR_SHEATH))

    def cost(self, costs: Costs) -> FloatArray:
        """Return the cost of each device, with the pairs of a set of SPDs but without any set-up."""
        codes, names = factorize(self.measure.tolist())
        prices = floats([costs.device_price(name) for name in names])[codes]
        return np.where(self.measure == SPDS, spd_price(costs, self.conductors), prices) * self.billed

    def placed(self, sections: Sections) -> PlacedSpds:
        """Return the SPDs and earths as `trace` would read them from the devices layer."""
        own = self.take(np.flatnonzero((self.measure == SPDS) | (self.measure == EARTH)))
        places = PlacedSpds.at_sections(sections, own.row, own.at, own.after)
        return replace(places, is_spd=own.measure == SPDS, count=own.count, earth=own.earth, path=own.path)


def node_places(network: Network, nodes: IntArray) -> tuple[IntArray, FloatArray, BoolArray]:
    """Return the place of each of these nodes on the network's sections: section, metres along the route, and side."""
    return on_sections(network, network.traced.graph.nodes.take(nodes))


def on_sections(network: Network, places: Places) -> tuple[IntArray, FloatArray, BoolArray]:
    """Return places on a network's routes as a plan gives them: section, metres along the route, and side."""
    sections = network.assessment.sections
    row, share = network.traced.graph.routes.in_sections(places)
    return row, sections.start[row] + share * (sections.end[row] - sections.start[row]), share < 0.5


def set_prices(network: Network, is_built_on: BoolArray, costs: Costs) -> FloatArray:
    """Return the most that a new set of SPDs adds to the bill at each node of a network, shape (nodes,).

    That is the set, the pairs of the largest cable there, and a set-up unless a run is there. It leaves out the earth.
    `is_built_on` marks the sections that have a run.
    """
    graph, sections = network.traced.graph, network.assessment.sections
    links, size = arange(len(graph)), graph.node_count
    node, row = graph.ends.ravel(), np.append(graph.row_at(links, links >= 0), graph.row_at(links, links < 0))
    conductors = np.full(size, np.nan)
    np.fmax.at(conductors, node, copper_conductors(sections)[row])
    on_run = any_by(node, is_built_on[row], size)
    return spd_price(costs, conductors) + setup_price(costs) * ~on_run


def copper_conductors(sections: Sections) -> FloatArray:
    """Return how many conductors SPDs would have to protect on each section. It is NaN if unknown, and on fibre."""
    return np.where(sections.metallic, sections.of_cable(lambda cable: cable.conductors), np.nan)


def row_at(built: Built, row: IntArray, at: FloatArray, after: BoolArray) -> IntArray:
    """Return the plan's row at each place. `row` may be any row of the same route, and is kept if none is found."""
    sections = built.after.sections
    placed = Devices.of(SPDS, SURGES, (row, at, after)).placed(sections)
    found, rows, _ = placed.in_sections(sections, np.ones(len(sections), dtype=bool))
    row = row.copy()
    row[found] = rows
    return row


def existing_spds(network: Network, built: Built) -> Devices:
    """Return the SPDs and earths that the network has today, at the nodes where they were counted."""
    fittings, found = network.traced.fittings, []
    # An earth gets a row of its own unless its resistance only repeats the Rt of the SPDs there.
    has_earth = ~np.isnan(fittings.spd_earth) & (fittings.spd_earth != fittings.spd_path)
    for measure, nodes in ((SPDS, np.flatnonzero(fittings.spd)), (EARTH, np.flatnonzero(has_earth))):
        section, at, after = node_places(network, nodes)
        row = row_at(built, np.searchsorted(built.rows.row, section), at, after) if len(nodes) else section
        numbers = {"count": fittings.spd_count[nodes], "path": fittings.spd_path[nodes]}
        numbers = numbers if measure == SPDS else {"earth": fittings.spd_earth[nodes]}
        found.append(Devices.of(measure, EXISTING, (row, at, after), **numbers))
    return Devices.join(found)


def along_runs(built: Built, fragments: Cells, traced: Traced, terms: Terms) -> Devices:
    """Return the devices that the plan's runs depend on: converters, earths, and the SPDs of support wires."""
    runs, costs = BuiltRuns(built, fragments, traced), terms.costs
    earthed = np.array([each.earth for each in terms.options])[runs.option]
    wired = np.array([each.laid == SUPPORT_WIRE for each in terms.options])[runs.option]
    found = [converters(built, fragments), _converters_at_meetings(runs)]
    if earthed.any():
        places = runs.places(*runs.spaced(earthed.astype(np.int64), costs.earth_spacing))
        rods = rods_in_each_earth(built.after.sections.rho[places[0]], costs)
        found.append(Devices.of(EARTH, FOR_SHEATH, places, quantity=rods, earth=costs.earth_resistance))
    if wired.any():
        found += _for_support_wires(runs, wired, costs)
    return Devices.join(found)


def _for_support_wires(runs: BuiltRuns, wired: BoolArray, costs: Costs) -> list[Devices]:
    """Return the earths of the support wires on these fragments, and the SPDs that bond them. IEC 61663-2 7.4 b).

    Each earth is one rod. No set is added where one stands already, or where the plan puts one for an entry.
    """
    built, traced = runs.built, runs.traced
    sections, structures = built.after.sections, built.after.structures
    metallic, shielded = sections.metallic[runs.row], sections.of_cable(lambda cable: cable.shielded)[runs.row]
    bare = wired & metallic & ~shielded
    fragment, share = runs.spaced(wired.astype(np.int64) + bare, SUPPORT_WIRE_SPACING)
    earths = Devices.of(EARTH, FOR_WIRE, runs.places(fragment, share))

    at_equipment = np.isin(runs.end_spots[0], np.flatnonzero(traced.fittings.equipment))
    starts, ends = shield_ends(runs.tree, metallic & shielded, wired, runs.broken | at_equipment, runs.halves)
    at_earths = runs.places(fragment[bare[fragment]], share[bare[fragment]])
    at_shield_ends = runs.places(np.flatnonzero(starts), 0.0), runs.places(np.flatnonzero(ends), 1.0)
    sets = Devices.join([Devices.of(SPDS, FOR_WIRE, each) for each in (at_earths, *at_shield_ends)])

    entries = at_entries(built, costs, shared=not traced.by_name)
    is_set = entries.measure == SPDS
    conductors = sections.of_cable(lambda cable: cable.conductors)[structures.section]
    has_set = built.today.structures.planned_spds | ((structures.spds > 0) & ~(structures.spds < conductors))
    row = np.concatenate([sets.row, entries.row[is_set], structures.section[has_set]])
    at = np.concatenate([sets.at, entries.at[is_set], structures.at[has_set]])
    spot, taken = np.split(runs.spots(row, at), [len(sets.row)])
    first = first_by(spot)
    return [earths, sets.take(first[~np.isin(spot[first], np.append(taken, np.flatnonzero(traced.fittings.spd)))])]


def converters(built: Built, fragments: Cells) -> Devices:
    """Return a converter for each place where a line passes between copper and fibre that the plan has laid."""
    row, sections = built.rows.of_fragment, built.after.sections
    tree, metallic = fragments.tree(), sections.metallic[row]
    replaced = built.today.sections.metallic[fragments.row] & ~metallic
    changed = (replaced & tree.before(metallic, False)) | (metallic & tree.before(replaced, False))
    fragment = np.flatnonzero(changed & ~fragments.broken)
    # The change is where the walk enters the fragment: at its row's start if it runs forward, else at its end.
    row, forward = row[fragment], fragments.forward[fragment]
    return Devices.of(CONVERTER, FIBRE, (row, np.where(forward, sections.start[row], sections.end[row]), forward))


def _converters_at_meetings(runs: BuiltRuns) -> Devices:
    """Return the converters where new fibre meets copper of another tree, or of another cable that is cut there.

    Those places are the middle between two exchanges, and the end of a cut cable that goes on in place of another.
    """
    built = runs.built
    metallic = built.after.sections.metallic[runs.row]
    replaced = built.today.sections.metallic[runs.fragments.row] & ~metallic
    own, other = np.hstack([runs.halves, runs.halves[::-1], runs.at_cuts])
    return Devices.of(CONVERTER, FIBRE, runs.places(np.unique(own[replaced[own] & metallic[other]]), 1.0))


def at_entries(built: Built, costs: Costs, *, shared: bool) -> Devices:
    """Return the protected entries that the plan adds, and the two sets of SPDs of each entry that gets SPDs.

    If `shared`, the `line`s that meet at a structure are joined there, so they share the set at the structure. Each
    still has its own second set.
    """
    sections, structures = built.after.sections, built.after.structures
    was = built.today.structures
    row, at, after = structures.section, structures.at, structures.at_start(sections)
    length = protected_lengths(structures.rho)[0]
    found = []
    for entry in np.unique(structures.planned_entry).tolist():
        visits = np.flatnonzero((structures.planned_entry == entry) & (was.planned_entry != entry))
        for name, metres in entry_items(
            ENTRY_MEASURES[entry], structures.rho[visits], sections.aerial[row[visits]], costs
        ):
            own, quantity = visits[metres > 0], metres[metres > 0]
            places = (row[own], at[own], after[own])
            extra, identity = quantity - length[own], structures.identity[own]
            found.append(Devices.of(name, ENTRY, places, quantity=quantity, extra=extra, structure=identity))

    visits = np.flatnonzero(structures.planned_spds & ~was.planned_spds)
    first = visits[first_by(structures.identity[visits])] if shared else visits
    found.append(Devices.of(SPDS, ENTRY, (row[first], at[first], after[first]), structure=structures.identity[first]))
    if len(visits):
        second = second_sets(structures.take(visits), sections)
        places = (row_at(built, row[visits], second, ~after[visits]), second, ~after[visits])
        found.append(Devices.of(SPDS, ENTRY, places, structure=structures.identity[visits]))
    return Devices.join(found)


def second_sets(entries: Structures, sections: Sections) -> FloatArray:
    """Return the metres along its route at which each entry's second set of SPDs would stand.

    That is where the protected length ends, or the route if that is shorter.
    """
    length = fill(protected_lengths(entries.rho)[0], 0.0)
    return along_route(sections, entries.section, entries.at, np.where(entries.at_start(sections), length, -length))


def along_route(sections: Sections, row: IntArray, at: FloatArray, metres: FloatArray) -> FloatArray:
    """Return the metres along their routes of the places that lie `metres` on from these, or else the routes' ends."""
    route = cumsum(changes(sections.line, sections.source)) - 1
    return np.clip(at + metres, 0, np.fmax.reduceat(sections.end, np.flatnonzero(changes(route)))[route[row]])
