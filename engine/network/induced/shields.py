"""What SPDs along a line do to its shield, and the earth that it then needs. IEC 61663-2 7.2.2 b) and annex B."""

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
    """For each node, if SPDs stood there. All are NaN off a shield and at a line's ends, where SPDs go to the bar."""

    voltage: FloatArray  # Uk [V] without an earth; infinite where no shield leads back to one
    resistance: FloatArray  # Ω, the most that its earth may have; infinite if it needs none
    resistivity: FloatArray


def shield_earths(sections: Sections, traced: Traced, steps: Exposure, exchange_earth: float) -> ShieldEarths:
    """Ours: the current runs back to the exchange or to earthed equipment, and no pair is counted on to share it."""
    graph, forest = traced.graph, traced.forest
    tail, _ = traced.ends
    row = graph.row_at(forest.link, forest.forward)  # the section at each step's start
    per_km = sections.of_cable(lambda cable: cable.sheath_resistance)[row]
    metres = graph.total(sections.length)[forest.link]
    # A shield in the soil has passed its current on after 8√ρ, as in (C.4).
    in_soil = fill(sizing.protected_lengths(sections.rho[graph.row_at(forest.link, ~forest.forward)])[1], metres)
    ohms = np.where(steps.shielded, fill(per_km * np.where(steps.in_soil, in_soil, metres) / 1000, np.inf), np.inf)
    earthed = traced.fittings.equipment[tail] | steps.in_soil
    withstand = np.where(steps.shielded, fill(steps.withstand, 1000 * INSULATION_KV[PAPER]), np.inf)

    # The SPDs at a step's start see the shield that leads up to it.
    inner = np.flatnonzero(~forest.is_root & (steps.shielded | forest.before(steps.shielded, False)))
    before = forest.parent[inner]
    path = forest.down(ohms, restart=earthed)[before]
    weakest = np.minimum(forest.down(withstand, np.minimum, earthed)[before], withstand[inner])
    conductors = fill(sections.of_cable(lambda cable: cable.conductors)[row], sizing.MOST_SPDS)
    spds = fill(traced.fittings.spd_count[tail[inner]], np.maximum(conductors[inner], conductors[before]))
    # Without a way back, (B.4) tends to the earth that carries the whole current at the breakdown voltage.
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
