"""The earths that a plan orders for SPDs on a shield, by IEC 61663-2 annex B."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray, fill
from ..io.values.costs import EARTH
from ..network.induced.shields import ShieldEarths
from ..network.network import Network
from ..standards.sheath import rods_needed
from .devices import SURGES, Devices, node_places

_LONGEST_ROW = 50_000  # rods are counted up to this many, which reach 7.5 Ω in rock of over 300,000 Ω·m


def rods_at(earths: ShieldEarths, spd: BoolArray) -> FloatArray:
    """Return the whole rods that the SPDs at each marked node lack, and 0 at other nodes, shape (nodes,).

    An earth in soil of unknown resistivity is billed as one rod.
    """
    nodes, rods = np.flatnonzero(spd & earths.lacking), np.zeros(len(spd))
    if len(nodes):
        needed = rods_needed(earths.resistance[nodes], earths.resistivity[nodes], _LONGEST_ROW)
        rods[nodes] = np.minimum(fill(needed, 1.0), _LONGEST_ROW)
    return rods


def shield_earths(network: Network, spd: BoolArray) -> tuple[IntArray, Devices]:
    """Return the earths that SPDs on a shield need by IEC 61663-2 annex B, where no good enough earth exists.

    Args:
        network: The planned network.
        spd: Whether each node has SPDs whose earth is to be looked at, shape (nodes,). These and the network's working
            SPDs are all taken to be in place.

    Returns:
        The nodes that need a new earth, and those earths in the same order, with their quantity in rods.
    """
    earths = network.judge.shields.earths(network.judge.working_spds | spd)
    rods = rods_at(earths, spd)
    nodes = np.flatnonzero(rods)
    devices = Devices.of(EARTH, SURGES, node_places(network, nodes), quantity=rods[nodes])
    return nodes, replace(devices, earth=earths.resistance[nodes])
