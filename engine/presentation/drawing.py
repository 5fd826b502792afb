"""The report's map and charts, as numbers for SVG templates. Their size does not grow with the network."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Array, FloatArray, changes, expand, fill, first_by, offsets_of, positive
from ..spatial import earth
from ..spatial.polylines import Cuts
from ..spatial.sources import Crs
from .styles import Symbol

MAP_WIDTH, MAP_HEIGHT, MARGIN = 720, 400, 24
MOST_SEGMENTS = 25_000
CHART_WIDTH, CHART_HEIGHT = 620, 90
_CHART_STEPS = 310


@dataclass(frozen=True)
class Map:
    """Paths in quarters of a pixel, the places of numbered markers, and a scale bar."""

    height: int
    paths: list[tuple[Symbol, str]]
    markers: list[tuple[float, float, int, int]]  # a place, and the way from it to its number
    bar_pixels: float
    bar_metres: float
    thickness: float


def round_number(most: float) -> float:
    """The largest of 1, 2 and 5 times a power of ten that is not above `most`."""
    power = 10.0 ** math.floor(math.log10(most))
    return max(step * power for step in (1, 2, 5) if step * power <= most * (1 + 1e-9))


def draw_map(cuts: Cuts, crs: Crs, symbol: Array, symbols: Sequence[Symbol], marked: Array) -> Map | None:
    """Each row in its symbol, north up. `marked` are the rows that get a number."""
    vertices, counts = cuts.vertices()
    if not len(vertices):
        return None
    row, place = expand(counts)
    keep = (place % (len(vertices) // 1_000_000 + 1) == 0) | (place == counts[row] - 1)
    row = row[keep]
    xyz = earth.locate(crs, vertices[keep, 0], vertices[keep, 1])
    flat = earth.flatten(earth.plane_through(xyz), xyz) * [[1], [-1]]
    extent = np.maximum(np.ptp(flat, axis=1), 1.0)
    scale = float(((np.array([MAP_WIDTH, MAP_HEIGHT]) - 2 * MARGIN) / extent).min())
    height = int(max(extent[1] * scale + 2 * MARGIN + 16, 140))
    pixels = (flat - (flat.min(axis=1) + flat.max(axis=1))[:, None] / 2) * scale + [
        [MAP_WIDTH / 2],
        [(height - 16) / 2],
    ]

    joined = np.flatnonzero(row[1:] == row[:-1])
    for cell in (1, 2, 4, 6, 8, 12, 16, 24, 32, 64):
        grid = np.round(pixels * 4 / cell).astype(np.int64) * cell
        key = ((grid[0, joined] * 4096 + grid[1, joined]) * 4096 + grid[0, joined + 1]) * 4096 + grid[1, joined + 1]
        moves = (grid[:, joined] != grid[:, joined + 1]).any(axis=0) | changes(row[joined])
        on_top = first_by(key[moves], -symbol[row[joined[moves]]])
        drawn = np.sort(joined[moves][on_top])
        if len(drawn) <= MOST_SEGMENTS:
            break
    paths = [(each, _path(grid, drawn[symbol[row[drawn]] == index])) for index, each in enumerate(symbols)]
    first = offsets_of(np.bincount(row, minlength=len(counts)))
    middles = (
        pixels[:, (first[marked] + first[marked + 1] - 1) // 2]
        + pixels[:, (first[marked] + first[marked + 1]) // 2 - (counts[marked] == 0)]
    ) / 2
    metres = round_number(140 / scale)
    drawn_pixels = float(np.hypot(*(pixels[:, drawn + 1] - pixels[:, drawn])).sum())
    thickness = float(np.clip(8000 / max(drawn_pixels, 1), 0.3, 1.0))
    return Map(
        height,
        [each for each in paths if each[1]],
        _spread(middles),
        metres * scale,
        metres,
        thickness,
    )


def _spread(places: FloatArray) -> list[tuple[float, float, int, int]]:
    """Each number goes to the side that is furthest from the earlier numbers."""
    markers: list[tuple[float, float, int, int]] = []
    for x, y in places.T.round(1).tolist():
        ways = [(13, -13), (-13, -13), (13, 13), (-13, 13)]
        room = [min([18.0, *(math.hypot(x + dx - a - c, y + dy - b - d) for a, b, c, d in markers)]) for dx, dy in ways]
        markers.append((x, y, *ways[room.index(max(room))]))
    return markers


def _path(grid: Array, segments: Array) -> str:
    start, move = grid[:, segments], grid[:, segments + 1] - grid[:, segments]
    lifted = np.ones(len(segments), dtype=bool)
    lifted[1:] = (start[:, 1:] != (start + move)[:, :-1]).any(axis=0)
    steps = zip(lifted.tolist(), *start.tolist(), *move.tolist())
    return "".join(f"M{x} {y}l{dx} {dy}" if lift else f" {dx} {dy}" for lift, x, y, dx, dy in steps)


@dataclass(frozen=True)
class Chart:
    """Bars of risk per kilometre, and the running total against the limit, in pixels."""

    bars: list[tuple[float, float, float, int]]  # left, width, height, risk class
    total: str
    total_before: str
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
    """One line's sections, in order. `totals` are its running total and, for a plan, the one before."""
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
