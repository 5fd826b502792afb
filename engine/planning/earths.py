"""The earths that a plan orders for SPDs on a shield, by IEC 61663-2 annex B."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..arrays import BoolArray, IntArray, fill
from ..io.values.costs import EARTH
from ..network.network import Network
from ..standards.sheath import rods_needed
from .devices import SURGES, Devices, node_places

MOST_RODS = 5000  # the most rods that one earth for SPDs is billed for; an earth that reaches this is warned of


def shield_earths(network: Network, spd: BoolArray) -> tuple[IntArray, Devices]:
    """Return the earths that SPDs on a shield need by IEC 61663-2 annex B, where no good enough earth exists.

    Args:
        network: The planned network.
        spd: Whether each node has SPDs whose earth is to be looked at, shape (nodes,).

    Returns:
        The nodes that need a new earth, and those earths in the same order, with their quantity in rods.
    """
    earths = network.judge.earths
    nodes = np.flatnonzero(spd & network.judge.lacks_earth)
    rods = np.minimum(fill(rods_needed(earths.resistance[nodes], earths.resistivity[nodes], MOST_RODS), 1.0), MOST_RODS)
    return nodes, replace(
        Devices.of(EARTH, SURGES, node_places(network, nodes), quantity=rods), earth=earths.resistance[nodes]
    )
