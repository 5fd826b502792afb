"""Charts of risk along a line, as numbers for SVG templates. Their size does not grow with the network."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Array, FloatArray, changes, fill, first_by, positive

CHART_WIDTH, CHART_HEIGHT = 620, 90
_CHART_STEPS = 310


def round_number(most: float) -> float:
    """The largest of 1, 2 and 5 times a power of ten that is not above `most`."""
    power = 10.0 ** math.floor(math.log10(most))
    return max(step * power for step in (1, 2, 5) if step * power <= most * (1 + 1e-9))


@dataclass(frozen=True)
class Chart:
    """Bars of risk per kilometre, and the running total against the limit, in pixels."""

    bars: list[tuple[float, float, float, int]]  # left, width, height, risk class
    total: str
    total_planned: str
    limit: float
    most_per_km: float
    most_total: float
    ticks: list[tuple[float, float]]  # pixel, kilometres


def running_total(length: Array, load: Array, at_structures: Array) -> tuple[FloatArray, FloatArray]:
    """Distances along a line, and the load up to each. A structure counts at the end of its section."""
    ends, cable = np.cumsum(fill(length, 0.0)), np.cumsum(fill(load, 0.0))
    entered = np.cumsum(at_structures)
    return np.append(0.0, np.repeat(ends, 2)), np.append(
        0.0, np.column_stack([cable + entered - at_structures, cable + entered])
    )


def draw_chart(length: Array, load: Array, classes: Array, totals: Sequence[tuple[FloatArray, FloatArray]]) -> Chart:
    """One line's sections, in order. `totals` are its running total and, with a plan, the one after it."""
    length = fill(length, 0.0)
    edges = np.append(0.0, np.cumsum(length))
    per_km, whole = 1000 * load / positive(length), max(edges[-1], 1e-9)
    most_per_km, most_total = (
        max(float(np.nanmax(per_km, initial=0.0)), 1e-9),
        max(1.1, *(float(y[-1]) for _, y in totals)),
    )
    rows = np.flatnonzero(length > 0)
    if len(rows) > _CHART_STEPS:  # the worst section of each step stands for it
        step = (edges[rows] / whole * _CHART_STEPS).astype(np.int64)
        left, rows = edges[rows[changes(step)]], rows[first_by(step, -fill(per_km[rows], np.inf))]
    else:
        left = edges[rows]
    x = np.append(left, whole) / whole * CHART_WIDTH
    heights = fill(per_km[rows] / most_per_km, 1.0) * CHART_HEIGHT
    bars = list(
        zip(
            x[:-1].round(1).tolist(),
            np.diff(x.round(1)).round(1).tolist(),
            heights.round(1).tolist(),
            classes[rows].tolist(),
        )
    )

    def polyline(distances: Array, loads: Array) -> str:
        points = np.round(
            np.column_stack([distances / whole * CHART_WIDTH, CHART_HEIGHT * (1 - loads / most_total)]), 1
        )
        keep = changes(np.round(points[:, 0] / 2), np.round(points[:, 1]))
        keep[-1] = True
        return " ".join(f"{across:g},{down:g}" for across, down in points[keep].tolist())

    lines = [polyline(*each) for each in totals]
    tick = round_number(whole / 1000 / 4)
    ticks = [
        (round(float(km * 1000 / whole * CHART_WIDTH), 1), float(km))
        for km in np.arange(0, whole / 1000 * 1.0001, tick)
    ]
    return Chart(
        bars, lines[0], "".join(lines[1:]), CHART_HEIGHT * (1 - 1 / most_total), most_per_km, most_total, ticks
    )
