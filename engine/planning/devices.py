"""What a plan fits at single places: SPDs, converters, earths and protected entries."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..arrays import Array, BoolArray, FloatArray, IntArray, changes, fill, first_by, floats, labels
from ..io.values.costs import CONVERTER, EARTH, SPDS, Costs
from ..network.network import Network
from ..network.sites import PlacedSpds
from ..risk.entries import ENTRY_MEASURES
from ..risk.sections import Sections
from ..rows import Rows
from ..standards.sheath import rods_needed
from ..standards.sizing import protected_lengths
from .apply import Built
from .cells import Cells
from .structures import entry_items

DEVICE_OF = {SPDS: "spd", CONVERTER: "converter", EARTH: "earth"}  # any other measure is an entry
REASONS = ("surges", "entry", "fibre", "existing")
SURGES, ENTRY, FIBRE, EXISTING = range(4)
MOST_RODS = 5000


@dataclass(frozen=True)
class Devices(Rows):
    """One row for each measure at each place. Unknown numbers are NaN."""

    measure: Array  # as the cost table names it
    reason: IntArray  # into `REASONS`
    row: IntArray  # of the plan
    at: FloatArray  # along the row's route
    after: BoolArray  # it is on the cable that goes on from there, as the route is drawn
    quantity: FloatArray
    extra: FloatArray  # m of the quantity that are a wire's extension
    count: FloatArray  # of protected conductors, where that is not all
    earth: FloatArray  # Ω
    path: FloatArray  # Rt [Ω] of existing SPDs

    @classmethod
    def of(cls, measure: str, reason: int, places: tuple[Array, Array, Array], **numbers: Any) -> Devices:
        """One measure at some places, each a row, a distance and a side."""
        row, at, after = places
        defaults = {"quantity": 1.0, "extra": 0.0, "count": np.nan, "earth": np.nan, "path": np.nan}
        columns = {name: floats(value) + np.zeros(len(row)) for name, value in {**defaults, **numbers}.items()}
        return cls(np.full(len(row), measure, dtype=object), np.full(len(row), reason), row, at, after, **columns)

    def cost(self, costs: Costs) -> FloatArray:
        """Of each. What is there already costs nothing."""
        prices = floats([costs.device_price(name) for name in self.measure.tolist()])
        return prices * self.quantity * (self.reason != EXISTING)

    def placed(self, sections: Sections) -> PlacedSpds:
        """The SPDs and earths, as `trace` would read them from the devices layer."""
        own = self.take(np.flatnonzero((self.measure == SPDS) | (self.measure == EARTH)))
        line = labels(sections.line_names, sections.line[own.row])
        is_spd = own.measure == SPDS
        return PlacedSpds(line, sections.source[own.row], own.at, own.after, is_spd, own.count, own.earth, own.path)


def node_places(network: Network, nodes: IntArray) -> tuple[IntArray, FloatArray, BoolArray]:
    """Where some nodes lie on the network's sections."""
    graph, sections = network.traced.graph, network.assessment.sections
    row, share = graph.routes.in_sections(graph.nodes.take(nodes))
    return row, sections.start[row] + share * (sections.end[row] - sections.start[row]), share < 0.5


def _row_at(built: Built, row: IntArray, at: FloatArray, after: BoolArray) -> IntArray:
    """The plan's row at a place on the route of another of its rows."""
    sections = built.after.sections
    placed = Devices.of(SPDS, SURGES, (row, at, after)).placed(sections)
    found, rows, _ = placed.in_sections(sections, np.ones(len(sections), dtype=bool))
    row = row.copy()
    row[found] = rows
    return row


def existing_spds(network: Network, built: Built) -> Devices:
    """The SPDs and earths that the network has, at the places where they were counted."""
    fittings, found = network.traced.fittings, []
    has_earth = ~np.isnan(fittings.spd_earth) & (fittings.spd_earth != fittings.spd_path)
    for measure, nodes in ((SPDS, np.flatnonzero(fittings.spd)), (EARTH, np.flatnonzero(has_earth))):
        section, at, after = node_places(network, nodes)
        row = _row_at(built, np.searchsorted(built.rows.row, section), at, after) if len(nodes) else section
        numbers = {"count": fittings.spd_count[nodes], "path": fittings.spd_path[nodes]}
        numbers = numbers if measure == SPDS else {"earth": fittings.spd_earth[nodes]}
        found.append(Devices.of(measure, EXISTING, (row, at, after), **numbers))
    return Devices.join(found)


def converters(built: Built, fragments: Cells) -> Devices:
    """One wherever a line passes between copper and fibre that the plan has laid."""
    row, sections = built.rows.of_fragment, built.after.sections
    tree, metallic = fragments.tree(), sections.metallic[row]
    replaced = built.today.sections.metallic[fragments.row] & ~metallic
    changed = (replaced & tree.before(metallic, False)) | (metallic & tree.before(replaced, False))
    fragment = np.flatnonzero(changed & ~fragments.broken)
    row, forward = row[fragment], fragments.forward[fragment]
    return Devices.of(CONVERTER, FIBRE, (row, np.where(forward, sections.start[row], sections.end[row]), forward))


def at_entries(built: Built, costs: Costs, *, shared: bool) -> Devices:
    """Protected entries and their SPDs. If lines are `shared`, a structure that they pass has one set, not one each."""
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
            found.append(Devices.of(name, ENTRY, places, quantity=quantity, extra=quantity - length[own]))

    visits = np.flatnonzero(structures.planned_spds & ~was.planned_spds)
    first = visits[first_by(structures.identity[visits])] if shared else visits
    found.append(Devices.of(SPDS, ENTRY, (row[first], at[first], after[first])))
    if len(visits):
        # The second set stands where the protected length ends, or its route if that is shorter.
        route = np.cumsum(changes(sections.line, sections.source)) - 1
        route_end = np.fmax.reduceat(sections.end, np.flatnonzero(changes(route)))[route[row[visits]]]
        second = np.clip(at[visits] + np.where(after[visits], 1, -1) * fill(length[visits], 0.0), 0, route_end)
        places = (_row_at(built, row[visits], second, ~after[visits]), second, ~after[visits])
        found.append(Devices.of(SPDS, ENTRY, places))
    return Devices.join(found)


def shield_earths(network: Network, spd: BoolArray) -> tuple[IntArray, Devices]:
    """The nodes among these whose SPDs lack the earth that annex B asks for, and those earths in rods."""
    earths = network.judge.earths
    lacking = (earths.resistance < np.inf) & ~(network.traced.fittings.spd_earth <= earths.resistance)
    nodes = np.flatnonzero(spd & lacking)
    rods = np.minimum(fill(rods_needed(earths.resistance[nodes], earths.resistivity[nodes], MOST_RODS), 1.0), MOST_RODS)
    return nodes, replace(
        Devices.of(EARTH, SURGES, node_places(network, nodes), quantity=rods), earth=earths.resistance[nodes]
    )
