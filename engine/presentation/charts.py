"""Charts of the risk along one line, as the numbers that the report's SVG template draws.

The horizontal axis is the distance along the line. Bars show each section's load per kilometre, on the left scale. A
curve shows the running total of the load, on the right scale, so a line fails where its curve crosses 1. The curve sums
one medium and leaves any standby out, so a line with a standby also gets a mark at its load with that. Transition
points stand at their own loads. A chart has a limited number of bars and points, however many sections the line has.

The results panel draws a like chart itself, and shares the placing of labels and the strips of cable.
"""

from __future__ import annotations

import math
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Array, FloatArray, arange, changes, cumsum, fill, first_by, objects, positive

CHART_WIDTH, CHART_HEIGHT = 620, 110  # pixels, without the axes' labels
_MOST_BARS, _MOST_LABELS = 310, 60


def round_number(most: float) -> float:
    """Return the largest number not above `most` that is 1, 2 or 5 times a power of ten, for a scale or an axis."""
    power = 10.0 ** math.floor(math.log10(most))
    return max(digit * power for digit in (1, 2, 5) if digit * power <= most * (1 + 1e-9))


class ChartLabel(NamedTuple):
    """A text in a chart, with the box that it takes, in pixels from the top left corner."""

    text: str
    left: float
    top: float
    width: float
    height: float

    def overlaps(self, other: ChartLabel) -> bool:
        """Return whether the two boxes overlap."""
        across = self.left < other.left + other.width and other.left < self.left + self.width
        return across and self.top < other.top + other.height and other.top < self.top + self.height


def place_labels(
    wanted: Sequence[ChartLabel], width: float, height: float, taken: Sequence[ChartLabel] = ()
) -> list[ChartLabel]:
    """Move labels beside their marks, so that none covers another label or a mark, and return those that find room.

    Args:
        wanted: The labels, most important first, each with its `left` and `top` at its mark. The first is always kept.
        width: The width of the chart, within which they stay.
        height: Its height.
        taken: Further boxes to keep clear of.

    >>> [each[:3] for each in place_labels([ChartLabel(text, 100, 20, 40, 10) for text in "abc"], 100, 40)]
    [('a', 54, 15.0), ('b', 60, 4), ('c', 60, 26)]
    """
    marks = [ChartLabel("", each.left - 4, each.top - 4, 8, 8) for each in wanted]
    placed: list[ChartLabel] = []
    for label in wanted[:_MOST_LABELS]:
        _, x, y, across, up = label
        centred = min(max(x - across / 2, 0), width - across)
        level = min(max(y - up / 2, 0), height - up)
        tries = ((x + 6, level), (x - 6 - across, level), (centred, y - 6 - up), (centred, y + 6))
        inside = [
            label._replace(left=left, top=top)
            for left, top in tries
            if 0 <= left <= width - across and 0 <= top <= height - up
        ]
        free = [each for each in inside if not any(map(each.overlaps, (*placed, *taken, *marks)))]
        placed += (free if placed else [*free, *inside, label._replace(left=centred, top=level)])[:1]
    return placed


def text_width(text: str) -> float:
    """Return about how many pixels wide a text of the report's charts and maps is, at a font size of 11 pixels."""
    return sum(map(_letter_width, text))


def _letter_width(letter: str) -> float:
    """Return a little more than the width of one letter. Chinese characters are the widest."""
    if unicodedata.east_asian_width(letter) in "WF" or letter in "…→MWmw%":
        return 11.2
    return 3.6 if letter in " .,:;'()-/Ifijlrt" else 8.2 if letter.isupper() else 6.4


def stretches(edges: FloatArray, values: Sequence[str]) -> list[tuple[float, float, str]]:
    """Return the start, end and value of each run of equal values, given the `edges` between them, one more than those.

    >>> stretches(np.array([0.0, 1.0, 3.0, 4.0]), ["a", "a", "b"])
    [(0.0, 3.0, 'a'), (3.0, 4.0, 'b')]
    """
    first = np.flatnonzero(changes(objects(values))).tolist()
    return [(float(edges[a]), float(edges[b]), values[a]) for a, b in zip(first, [*first[1:], len(values)])]


class ChartMark(NamedTuple):
    """A transition point or a structure on a line."""

    metres: float  # from the line's start
    load: float  # the height at which it is drawn
    text: str  # its label
    shape: str  # "point", "structure", or "elsewhere" for a point whose load is that of a worse line


@dataclass(frozen=True)
class Chart:
    """One line's chart, ready to draw. Positions are in pixels from the top left corner, as in SVG."""

    bars: list[tuple[float, float, float, int]]  # each bar's left edge, width, height and index into `RISK_CLASSES`
    total: str  # the running total today, as the points of an SVG polyline
    total_planned: str  # the running total with the plan; empty without a plan
    with_standby: float | None  # the vertical position of the line's load with its standby; None without one
    limit: float  # the vertical position of the limit, where the running total is 1
    most_per_km: float  # the load per km at the top of the left scale
    most_total: float  # the load at the top of the right scale
    ticks: list[tuple[float, float]]  # each tick's horizontal position, and its distance in km
    marks: list[tuple[float, float, str]]  # each mark's position and `ChartMark.shape`, the most important first
    labels: list[ChartLabel]  # those of the marks that have room, the most important first


def running_total(length: Array, load: Array, jumps: Array) -> tuple[FloatArray, FloatArray]:
    """Return the points of the curve that sums the load along a line.

    The curve rises evenly along each section, and may jump at its end, as by the structures that it enters. So it
    has one point at the start, and two at the end of each section. Unknown lengths and cable loads count as 0.

    Args:
        length: The length of each section in the line's order, shape (sections,), in metres.
        load: The load of each section's cable, shape (sections,).
        jumps: The load that is added at the end of each section, shape (sections,).

    Returns:
        The points' distances in metres, and the load up to each. Both have shape (2 × sections + 1,).
    """
    ends, cable = cumsum(fill(length, 0.0)), cumsum(fill(load, 0.0))
    entered = cumsum(jumps)
    around_jumps = np.column_stack([cable + entered - jumps, cable + entered])
    return np.append(0.0, np.repeat(ends, 2)), np.append(0.0, around_jumps)


def draw_chart(
    length: Array,
    load: Array,
    classes: Array,
    totals: Sequence[tuple[FloatArray, FloatArray]],
    with_standby: float,
    marks: Sequence[ChartMark],
) -> Chart:
    """Return the chart of one line.

    Args:
        length: The length of each section in the line's order, shape (sections,), in metres.
        load: The load of each section's cable, shape (sections,). An unknown load gets a bar of full height.
        classes: Each section's index into `RISK_CLASSES`, shape (sections,).
        totals: The line's `running_total` today and, if there is a plan, a second one with the plan.
        with_standby: The line's load with its standby, or NaN if it has none.
        marks: Its points and structures, the most important first.
    """
    length = fill(length, 0.0)
    edges = np.append(0.0, cumsum(length))
    per_km, whole = 1000 * load / positive(length), max(edges[-1], 1e-9)
    most_per_km = max(float(np.fmax.reduce(per_km, initial=0.0)), 1e-9)
    # The scale reaches at least 1.1, so that the limit is always in view.
    most_total = float(np.nanmax([1.1, with_standby, *(y[-1] for _, y in totals), *(each.load for each in marks)]))
    rows = np.flatnonzero(length > 0)
    if len(rows) > _MOST_BARS:
        # Divide the line into equal intervals. The sections that start in one interval share a bar, which shows the
        # worst of them. A section without data counts as the worst, so that no gap is hidden.
        interval = (edges[rows] / whole * _MOST_BARS).astype(np.int64)
        left, rows = edges[rows[changes(interval)]], rows[first_by(interval, -fill(per_km[rows], np.inf))]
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
        """Return a running total as SVG points, without those that lie too near the one before to show."""
        points = np.round(
            np.column_stack([distances / whole * CHART_WIDTH, CHART_HEIGHT * (1 - loads / most_total)]), 1
        )
        keep = changes(np.round(points[:, 0] / 2), np.round(points[:, 1]))
        keep[-1] = True
        return " ".join(f"{across:g},{down:g}" for across, down in points[keep].tolist())

    lines = [polyline(*each) for each in totals]
    tick_spacing = round_number(whole / 1000 / 4)  # km
    ticks = [
        (round(float(km * 1000 / whole * CHART_WIDTH), 1), float(km))
        for km in arange(0, whole / 1000 * 1.0001, tick_spacing)
    ]
    mark = None if math.isnan(with_standby) else CHART_HEIGHT * (1 - with_standby / most_total)
    limit = CHART_HEIGHT * (1 - 1 / most_total)
    places = [
        (round(each.metres / whole * CHART_WIDTH, 1), round(CHART_HEIGHT * (1 - each.load / most_total), 1), each.shape)
        for each in marks
    ]
    wanted = [ChartLabel(each.text, x, y, text_width(each.text), 11) for each, (x, y, _) in zip(marks, places)]
    labels = place_labels(wanted, CHART_WIDTH, CHART_HEIGHT)
    return Chart(bars, lines[0], "".join(lines[1:]), mark, limit, most_per_km, most_total, ticks, places, labels)
