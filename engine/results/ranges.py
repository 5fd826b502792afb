"""The range of the loads and of the cost, and where to measure, as the layers that users get."""

from __future__ import annotations

import numpy as np

from ..arrays import Array, floats, labels
from ..interface import fields
from ..io.files.layers import Layer, own_columns
from ..network.network import Network
from ..network.soundings import Soundings
from ..network.uncertainty import HINGES, Ranges
from ..spatial import earth, wkb
from ..spatial.zones import MeasuredPoints


def line_values(ranges: Ranges) -> dict[str, Array]:
    """The columns that the lines gain."""
    return {"load_low": ranges.low, "load_high": ranges.high, "hinges_on": labels(HINGES, ranges.hinges_on)}


def costs_layer(costs: tuple[float, float]) -> Layer:
    """One row."""
    return Layer(own_columns(fields.COST_RANGE, {"cost_low": floats(costs[:1]), "cost_high": floats(costs[1:])}))


def soundings_layer(network: Network, soundings: Soundings, earlier: MeasuredPoints | None, *, costed: bool) -> Layer:
    """The run's own measured points follow the ranked places, so that the layer can replace theirs."""
    sections, crs, count = network.assessment.sections, network.drawing.track.crs, len(soundings.row)
    xyz, known = (earlier.xyz, earlier.values) if earlier else (np.zeros((3, 0)), np.zeros(0))
    blank = np.full(len(known), np.nan)
    line = np.append(sections.line[soundings.row], np.full(len(known), -1))
    values = {
        "rank": np.append(np.arange(1.0, count + 1), blank),
        "measured": np.append(np.full(count, np.nan), known),
        "verdicts": np.append(soundings.verdicts, blank),
        "cost": np.append(soundings.cost if costed else np.full(count, np.nan), blank),
        "line": labels([*sections.line_names, None], line),
        "rho_taken": np.append(sections.rho[soundings.row], blank),
    }
    xy = np.zeros((0, 2))
    if len(line):
        xy = np.column_stack(earth.from_degrees(crs, *earth.geodetic(np.hstack([soundings.xyz, xyz]))))
    return Layer(own_columns(fields.SOUNDINGS, values), "soundings", wkb.encode_points(xy), wkb.POINT, crs)
