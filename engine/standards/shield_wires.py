"""The shielding factor η of shield wires: the share of a flash's current that still flows in the cable's sheath.

A shield wire is a bare wire that is buried along a cable, and takes part of the current. The design sheet works out η
for a given arrangement here. An assessment takes the fixed values in `protection.MEASURES` instead. All lengths in this
module, radii included, are in metres.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import FloatArray, arange, floats

if TYPE_CHECKING:
    from numpy.typing import ArrayLike


def one_wire(distance: float, sheath_radius: float, wire_radius: float) -> float:
    """Return η for one wire at `distance` from the cable's axis.

    K.25 (I-1); IEC 61663-1 (C.2).

    >>> round(one_wire(0.2, 0.02, 0.004), 2)  # IEC 61663-1, C.4
    0.63
    """
    return math.log(distance / wire_radius) / math.log(distance**2 / (sheath_radius * wire_radius))


def two_wires(spacing: float, depths: tuple[float, float], sheath_radius: float, wire_radius: float) -> float:
    """Return η for two wires that lie `spacing` apart, one to each side of the cable.

    IEC 61663-1 (C.3). `depths` holds the depth of the cable, and then that of the wires. The result is NaN if the wires
    lie too close for the formula to hold.

    >>> round(two_wires(0.4, (0.5, 0.3), 0.02, 0.004), 2)  # IEC 61663-1, C.4
    0.45
    """
    cable_depth, wire_depth = depths
    distance = math.hypot(spacing / 2, cable_depth - wire_depth)
    # The formula is that of one wire, with an equivalent radius for the sheath and another for the pair of wires.
    sheath = math.sqrt(2 * sheath_radius * cable_depth)
    wires = (2 * wire_radius * wire_depth * spacing * math.hypot(spacing, 2 * wire_depth)) ** 0.25
    return one_wire(distance, sheath, wires) if distance > max(sheath, wires) else math.nan


def any_wires(positions: Sequence[tuple[float, float]], sheath_radius: float, wire_radius: float) -> float:
    """Return η for any arrangement of wires, given each wire's offset from the cable's axis, across and up.

    Ours: the sheath and the wires are all at one potential, which gives one linear equation for the current in each.
    The result equals K.25 (I-1) for one wire, and reproduces its tables I.1 to I.5.
    """
    points = np.array([(0.0, 0.0), *positions])  # the sheath comes first
    distances = np.linalg.norm(points[:, None] - points, axis=2)
    np.fill_diagonal(distances, [sheath_radius] + [wire_radius] * len(positions))
    # A conductor's current adds ln(reference / distance) to the potential of each conductor, its own at its radius. Any
    # reference length gives the same shares, and one beyond every distance keeps the matrix from being singular.
    currents = np.linalg.solve(np.log(10 * distances.max() / distances), np.ones(len(points)))
    return float(currents[0] / currents.sum())


def on_circle(count: int, distance: float, degrees_apart: float) -> list[tuple[float, float]]:
    """Return the offsets, across and up, of `count` wires on a circle of radius `distance` round the cable.

    K.25 figure I.1. `degrees_apart` is the angle between neighbouring wires, and the group is centred above the cable.
    """
    angles = np.radians(degrees_apart * (arange(count) - (count - 1) / 2))
    return [(distance * math.sin(angle), distance * math.cos(angle)) for angle in angles]


def extension(resistivity: ArrayLike) -> FloatArray:
    """Return how far [m] a shield wire must go on past each end of the cable that it protects.

    K.25 (I-2). Resistivity is in ohm metres.
    """
    return 5 * np.sqrt(floats(resistivity))
