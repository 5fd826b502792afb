"""Keep a plan's earths within `MAX_RODS` wherever its lines can pass so.

The earths of a sheath are known beforehand, and larger ones are withheld unless a line fails. Those of SPDs depend on
all the other SPDs, so they show only in the check. The network is then planned again without their cause.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..arrays import BoolArray, any_by, floats, places_in, total_by
from ..io.values.costs import EARTH
from ..network.network import Network
from ..risk.media import METALLIC
from ..standards.induced import SPD_FACTOR
from .breaks import required_cables
from .choosing import Demands
from .devices import EXISTING, SURGES, Devices
from .pricing import Terms
from .rounds import LOAD_TOLERANCE, Drafted, Rounds
from .solver.problem import NO_LOAD

_DESIGNED_EARTH = 10  # this multiple of its rods' price is worth spending to do without an earth that is too large
_MOST_CELLS = 50_000  # a larger network is not planned again for the sake of an earth, since that doubles a long run
_SAFE_STRUCTURES = 0.25  # the share of the target that the structures on its lines are then held to


def where_rods_may_help(network: Network, terms: Terms, failing: BoolArray) -> BoolArray:
    """Return the sections of the failing lines on which an option was withheld only for the size of its earths.

    `failing` has shape (lines,), and marks the lines that the plan within `MAX_RODS` leaves over their limit.
    """
    sections, traced, costs = network.assessment.sections, network.traced, terms.costs
    withheld = np.zeros(len(sections), dtype=bool)
    if not failing.any():
        return withheld
    for option in terms.options:
        if option.earth:
            withheld |= option.suits(sections, costs) & option.exceeds_rods(sections, costs, terms.max_rods)
    graph = traced.graph
    on_line = any_by(traced.routing.steps.link, traced.most_along(floats(failing)) > 0, len(graph))
    return withheld & any_by(graph.row, on_line[graph.link], len(sections))


def large_earths_of(devices: Devices, terms: Terms) -> Devices:
    """Return the new earths that have more than `MAX_RODS` rods."""
    is_new_earth = (devices.measure == EARTH) & (devices.reason != EXISTING)
    return devices.take(is_new_earth & (devices.quantity > terms.max_rods))


def without_large_earths(rounds: Rounds, drafted: Drafted) -> Drafted:
    """Return the plan, or another whose SPDs need fewer earths of more than `MAX_RODS` rods.

    Each remedy is tried once. One that leaves every line as safe is taken, unless it costs many times the rods that it
    saves. A few rods too many could otherwise cost kilometres of fibre.
    """
    earths = large_earths_of(drafted.checked.devices, rounds.terms)
    earths = earths.take(earths.reason == SURGES)
    if not len(earths.row) or len(rounds.chooser.cells) > _MOST_CELLS:
        return drafted

    def weighed(plan: Drafted) -> float:
        large = large_earths_of(plan.checked.devices, rounds.terms)
        return plan.checked.cost + _DESIGNED_EARTH * float(large.cost(rounds.terms.costs).sum())

    limits = np.maximum(drafted.checked.worst, rounds.target) + LOAD_TOLERANCE
    for demands in list(_remedies(rounds, drafted, earths)):
        other = rounds.meeting(rounds.target, demands)
        if (other.checked.worst <= limits).all() and weighed(other) < weighed(drafted):
            drafted = other
    return drafted


def _remedies(rounds: Rounds, drafted: Drafted, earths: Devices) -> Iterator[Demands]:
    """Yield the demands that may do away with these earths."""
    network, chooser, (chosen, checked) = rounds.network, rounds.chooser, drafted
    traced, cells, plain = network.traced, chooser.cells, rounds.demands_for(rounds.target)
    cell = places_in(cells.row, checked.built.rows.row[earths.row])  # a cell of each earth's section
    lines = traced.forest.down(np.isin(traced.lines.step, cells.step[cell]), np.logical_or)[traced.forest.leaves]

    # Safer structures leave more of criterion (10) to the surges, so that fewer sets may do.
    structures, allowance = checked.structures[METALLIC], _SAFE_STRUCTURES * rounds.target
    if (squeezed := lines & (structures > allowance)).any():
        share = np.minimum(structures / 2, allowance) / np.maximum(network.judge.structure_load, NO_LOAD)
        yield replace(plain, structure_share=np.where(squeezed, share, 1.0))

    # The earth may be that of a protected entry's own SPDs.
    is_fitted = chooser.gates.has_devices[chosen.level]
    if (barred := is_fitted & (traced.most_along(floats(lines))[chooser.gates.step] > 0)).any():
        yield replace(plain, without_spds=barred)

    # Breaks can make the SPDs needless. Little copper can stay then, so they are first priced tree by tree.
    room = np.maximum(rounds.target - structures, NO_LOAD) * rounds.scale[METALLIC] * SPD_FACTOR
    required = required_cables(network, chooser, rounds.terms, np.where(lines, room, np.inf))
    prices, steps = floats([each.price(rounds.terms.costs) for each in rounds.terms.options]), traced.routing.steps
    tree, more = steps.root[cells.step], cells.metres * np.maximum(prices[required] - prices[chooser.filling], 0.0)
    saved = total_by(tree[cell], earths.cost(rounds.terms.costs), len(steps))
    if (required := required * (total_by(tree, more, len(steps)) <= _DESIGNED_EARTH * saved)[tree]).any():
        yield replace(plain, required=required)
