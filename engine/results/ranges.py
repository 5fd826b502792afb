"""The outputs that say how sure a study is: the range of its loads and cost, and where to measure the soil.

`network/uncertainty.py` and `network/soundings.py` compute them, and docs/ranges.md explains them.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..arrays import Array, arange, floats, labels
from ..interface import fields
from ..io.files.layers import Layer, own_columns
from ..messages import tr
from ..network.network import Network
from ..network.soundings import Soundings
from ..network.uncertainty import HINGES, Ranges
from ..spatial import earth, wkb
from ..spatial.zones import MeasuredPoints


def line_values(ranges: Ranges) -> dict[str, Array]:
    """Return the columns that give the range of each line's load and what its verdict hinges on, shape (lines,)."""
    return {"load_low": ranges.low, "load_high": ranges.high, "hinges_on": labels(HINGES, ranges.hinges_on)}


def costs_layer(costs: tuple[float, float]) -> Layer:
    """Return the table `cost_range`, whose one row has a plan's cost at the low and the high end of the range."""
    return Layer(own_columns(fields.COST_RANGE, {"cost_low": floats(costs[:1]), "cost_high": floats(costs[1:])}))


def soundings_layer(
    network: Network, soundings: Soundings, earlier: MeasuredPoints | None, unit: str, *, costed: bool
) -> Layer:
    """Return the soundings layer: the places to measure the soil, best first, and then the points measured before.

    The earlier points are included so that the user can fill in this layer and give it to the next run in place of the
    one that held them.

    Args:
        network: The judged network.
        soundings: The ranked places.
        earlier: The measured points that this run was given as `RHO_ZONES`, or None.
        unit: The name of the unit `RHO_UNIT`, which the title of the field `measured` shows.
        costed: Whether the study has a plan. Without one, the field `cost` is NULL.
    """
    sections, crs, count = network.assessment.sections, network.drawing.track.crs, len(soundings.row)
    xyz, known = (earlier.xyz, earlier.values) if earlier else (np.zeros((3, 0)), np.zeros(0))
    blank = np.full(len(known), np.nan)
    line = np.append(sections.line[soundings.row], np.full(len(known), -1, np.int64))
    values = {
        "rank": np.append(arange(1.0, count + 1), blank),
        "measured": np.append(np.full(count, np.nan), known),
        "verdicts": np.append(soundings.verdicts, blank),
        "cost": np.append(soundings.cost if costed else np.full(count, np.nan), blank),
        "line": labels([*sections.line_names, None], line),
        "rho_taken": np.append(sections.rho[soundings.row], blank),
    }
    xy = np.zeros((0, 2))
    if len(line):
        xy = np.column_stack(earth.from_degrees(crs, *earth.geodetic(np.hstack([soundings.xyz, xyz]))))
    title = tr("Measured value ({unit})", unit=unit)
    columns = [
        replace(each, alias=title) if each.name == "measured" else each
        for each in own_columns(fields.SOUNDINGS, values)
    ]
    return Layer(columns, "soundings", wkb.encode_points(xy), wkb.POINT, crs)
