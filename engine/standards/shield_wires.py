"""The shielding factor η: the share of a flash's current that still flows in the sheath. Lengths in metres."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import FloatArray, floats

if TYPE_CHECKING:
    from numpy.typing import ArrayLike


def one_wire(distance: float, sheath_radius: float, wire_radius: float) -> float:
    """η for one wire at `distance` from the cable's axis. K.25 (I-1); IEC 61663-1 (C.2).

    >>> round(one_wire(0.2, 0.02, 0.004), 2)  # IEC 61663-1, C.4
    0.63
    """
    return math.log(distance / wire_radius) / math.log(distance**2 / (sheath_radius * wire_radius))


def two_wires(spacing: float, depths: tuple[float, float], sheath_radius: float, wire_radius: float) -> float:
    """η for two wires `spacing` apart, with the depths of the cable and the wires. IEC 61663-1 (C.3).

    NaN where the wires lie too close for the formula to hold.

    >>> round(two_wires(0.4, (0.5, 0.3), 0.02, 0.004), 2)  # IEC 61663-1, C.4
    0.45
    """
    cable_depth, wire_depth = depths
    distance = math.hypot(spacing / 2, cable_depth - wire_depth)
    sheath = math.sqrt(2 * sheath_radius * cable_depth)
    wires = (2 * wire_radius * wire_depth * spacing * math.hypot(spacing, 2 * wire_depth)) ** 0.25
    return one_wire(distance, sheath, wires) if distance > max(sheath, wires) else math.nan


def any_wires(positions: Sequence[tuple[float, float]], sheath_radius: float, wire_radius: float) -> float:
    """η for wires at any offsets from the cable's axis, all at the sheath's potential.

    Ours; it gives K.25 (I-1) for one wire, and its tables I.1 to I.5.
    """
    points = np.array([(0.0, 0.0), *positions])
    distances = np.linalg.norm(points[:, None] - points, axis=2)
    np.fill_diagonal(distances, [sheath_radius] + [wire_radius] * len(positions))
    # Any reference length gives the same shares; one beyond every distance keeps the matrix regular.
    currents = np.linalg.solve(np.log(10 * distances.max() / distances), np.ones(len(points)))
    return float(currents[0] / currents.sum())


def on_circle(count: int, distance: float, step: float) -> list[tuple[float, float]]:
    """Wires `step` degrees apart on a circle round the cable, centred above it. K.25 figure I.1."""
    angles = np.radians(step * (np.arange(count) - (count - 1) / 2))
    return [(distance * math.sin(angle), distance * math.cos(angle)) for angle in angles]


def extension(resistivity: ArrayLike) -> FloatArray:
    """How far a wire runs on past each end of the section that it protects. K.25 (I-2)."""
    return 5 * np.sqrt(floats(resistivity))
