"""What SPDs along a line do to its shield, and the earth that it then needs. IEC 61663-2 7.2.2 b) and annex B.

SPDs pass the surge current of every conductor into the shield. On its way to earth, that current drops a voltage Uk
along the shield. If Uk would break the cable down, the shield needs an earth at the SPDs. This is worked out for every
node, as if SPDs stood there, so that advice and plans can count the earth before they add any.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...arrays import FloatArray, fill
from ...risk.sections import Sections
from ...standards import sizing
from ...standards.cable import INSULATION_KV, PAPER
from ..tracing import Traced
from .exposure import Exposure


@dataclass(frozen=True)
class ShieldEarths:
    """What SPDs would cause and need at each node, in arrays of shape (nodes,).

    All are NaN at a node without a shield on either side, and at a line's ends, where SPDs go to the bonding bar.
    """

    voltage: FloatArray  # V, Uk without an earth at the node; infinite where no shield leads back to one
    resistance: FloatArray  # Ω, the highest resistance that its earth may have; infinite if it needs none
    resistivity: FloatArray  # Ω·m, the highest of the soil beside the node, in which that earth would be built


def shield_earths(sections: Sections, traced: Traced, steps: Exposure, exchange_earth: float) -> ShieldEarths:
    """Work out the shield's voltage, and the earth that (B.4) asks for, as if SPDs stood at each node.

    Ours: the current runs back to the exchange or to earthed equipment, and no pair is counted on to share it. A node
    on several lines takes the worst of them.

    Args:
        sections: The sections, with their cable and resistivity.
        traced: The graph, its lines and what stands on its nodes.
        steps: The cable of each step.
        exchange_earth: The resistance of the exchange's earth in Ω, which is Re in (B.2).
    """
    graph, forest = traced.graph, traced.forest
    tail, _ = traced.ends
    row = graph.row_at(forest.link, forest.forward)  # the section at each step's start
    per_km = sections.of_cable(lambda cable: cable.sheath_resistance)[row]
    metres = graph.total(sections.length)[forest.link]
    # A shield in the soil has passed its current on after 8√ρ, as in (C.4).
    metres_in_soil = fill(sizing.protected_lengths(sections.rho[graph.row_at(forest.link, ~forest.forward)])[1], metres)
    # The resistance of each step's shield, which is infinite without a shield or where it is unknown.
    ohms = np.where(
        steps.shielded, fill(per_km * np.where(steps.in_soil, metres_in_soil, metres) / 1000, np.inf), np.inf
    )
    earthed = traced.fittings.equipment[tail] | steps.in_soil
    withstand = np.where(steps.shielded, fill(steps.withstand, 1000 * INSULATION_KV[PAPER]), np.inf)

    # The SPDs at a step's start see the shield that leads up to it from the last earth: `path` is its resistance [Ω],
    # and `weakest` is the lowest breakdown voltage [V] along it and on the step itself.
    inner = np.flatnonzero(~forest.is_root & (steps.shielded | forest.before(steps.shielded, False)))
    before = forest.parent[inner]
    path = forest.down(ohms, restart=earthed)[before]
    weakest = np.minimum(forest.down(withstand, np.minimum, earthed)[before], withstand[inner])
    conductors = fill(sections.of_cable(lambda cable: cable.conductors)[row], sizing.MOST_SPDS)
    spds = fill(traced.fittings.spd_count[tail[inner]], np.maximum(conductors[inner], conductors[before]))
    # Without a way back, (B.4) tends to the earth that carries the whole current at the breakdown voltage. A huge
    # resistance in place of an infinite one gives that limit.
    finite = np.minimum(path, 1e12)
    needed = sizing.shield_earth_resistance(exchange_earth + finite, weakest / finite, spds)

    voltage, resistance, resistivity = np.full((3, graph.node_count), np.nan)
    np.fmax.at(voltage, tail[inner], sizing.shield_voltage(exchange_earth + path, spds))
    np.fmin.at(resistance, tail[inner], needed)
    np.fmax.at(
        resistivity,
        tail[inner],
        np.fmax(sections.rho[row[inner]], sections.rho[graph.row_at(forest.link[before], ~forest.forward[before])]),
    )
    return ShieldEarths(voltage, resistance, resistivity)
