"""What the report's three maps show: today's verdicts, the plan's works, and the hot spots.

This module chooses each section's symbol and the places to mark, and `maps` lays them out. Only so many places of each
kind are marked, so that the map of a large network stays readable.
"""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np

from ...arrays import FloatArray, factorize, first_by, objects
from ...io.values.costs import SPDS
from ...messages import Monitor, tr
from ...network.findings import Finding
from ...planning.devices import DEVICE_OF, EXISTING
from ...planning.planner import Planned
from ...planning.provisional import provisional_devices
from ...risk.direct import per_kilometre, risk_class
from ...risk.totals import PASS
from ...spatial import earth
from ..maps import Map, MapFrame, MapMark
from ..styles import Symbol, plan_style, styles, verdict_symbols
from ..templates import load
from ..words import measure_name
from .subject import Subject

# How many lines and exchanges a map names, and how many exchanges or devices of one kind it marks.
MOST_NAMED_LINES, MOST_NAMED_EXCHANGES, MOST_MARKS = 7, 12, 200
MOST_OF_A_KIND = 15  # findings of one kind that are marked, besides the numbered ones
_APART = 45  # the least distance between the places at which lines are named, in pixels
_FIRST_PAGE_HEIGHT, _WORKS_HEIGHT, _RISK_HEIGHT = 495, 460, 400  # pixels, at most


def line_title(name: str) -> str:
    """Return a line's name for showing. A name that is only a feature's number, such as "12", becomes "Line 12"."""
    return tr("Line {number}", number=name) if re.fullmatch(r"#*\d+( #\d+)?", name) else name


def verdict_map(subject: Subject, numbered: Sequence[Finding], monitor: Monitor) -> Map | None:
    """Return the map of today's verdicts, with the exchanges, the worst lines and the findings.

    `numbered` holds the findings in the report's table, in order. The map labels them F1, F2 and so on. The result is
    None if no section has a geometry.
    """
    if subject.cuts is None or np.isnan(subject.cuts.start).all():
        return None
    sheet = MapFrame(subject.cuts, subject.crs, _FIRST_PAGE_HEIGHT, monitor)
    marks = [*_exchanges(subject), *_worst_lines(subject, sheet), *_findings(subject, numbered)]
    symbols = styles()["traced_routes" if subject.judges_surges else "routes"].symbols
    return sheet.draw(verdict_symbols(subject.lines.verdict, subject.lines.load)[subject.worst_lines()], symbols, marks)


def works_map(subject: Subject, planned: Planned, monitor: Monitor) -> Map:
    """Return the map of what a plan lays along the cable, with its devices and the exchanges."""
    codes, names = factorize(planned.measures)
    symbols = plan_style(planned.measures).symbols
    order = [each.value for each in symbols]
    symbol = np.array([order.index(name) for name in names])[codes]
    sheet = MapFrame(planned.rows.cuts, subject.crs, _WORKS_HEIGHT, monitor)
    return sheet.draw(symbol, symbols, [*_exchanges(subject), *_devices(planned, sheet)])


def _devices(planned: Planned, sheet: MapFrame) -> list[MapMark]:
    """Return marks for the plan's new devices, at most `MOST_MARKS` of each kind.

    A kind that has more is thinned out to one device in each square of a grid, whose squares grow until few enough
    remain.
    """
    devices, sections, marks = planned.devices, planned.after.sections, []
    kinds = objects([DEVICE_OF.get(name, "entry") for name in devices.measure.tolist()])
    kinds[provisional_devices(planned)] += "?"
    for symbol in styles()["devices"].symbols:
        own = np.flatnonzero((kinds == symbol.value) & (devices.reason != EXISTING))
        pixels = 1.0
        while len(own) > MOST_MARKS:
            pixels *= 1.5
            own = own[first_by(sheet.cells(devices.row[own], pixels))]
        shown = replace(symbol, shape="dot") if symbol.value in ("spd", "spd?") else symbol
        shown = replace(shown, label=measure_name(SPDS)) if symbol.value == "spd" else shown
        for row, at in zip(devices.row[own].tolist(), devices.at[own].tolist()):
            share = float(np.interp(at, (sections.start[row], sections.end[row]), (0, 1)))
            marks.append(MapMark(sheet.along(row, share), shown))
    return marks


def risk_map(subject: Subject, spots: Sequence[int], monitor: Monitor) -> Map | None:
    """Return the map of today's risk per kilometre, with the hot spots numbered from 1.

    `spots` holds the index of one section for each hot spot. The result is None without hot spots or geometry.
    """
    if subject.cuts is None or not spots:
        return None
    sheet = MapFrame(subject.cuts, subject.crs, _RISK_HEIGHT, monitor)
    classes = risk_class(per_kilometre(subject.assessment.results.load, subject.assessment.sections))
    marks = [MapMark(sheet.along(row), text=str(number), kind="spot") for number, row in enumerate(spots, 1)]
    return sheet.draw(classes, styles()["sections"].symbols, marks)


def _exchanges(subject: Subject) -> list[MapMark]:
    """Return marks for the first `MOST_MARKS` exchanges, of which the first `MOST_NAMED_EXCHANGES` are named."""
    sites = subject.network.rules.sites.exchanges if subject.network else None
    if sites is None:
        return []
    symbol = Symbol("exchange", tr("Exchange"), "#1d2329", 1.0, shape="house")
    return [
        MapMark(xyz, symbol, subject.exchanges[number] if at < MOST_NAMED_EXCHANGES else "", "exchange")
        for at, (number, xyz) in enumerate(zip(sites.ids[:MOST_MARKS].tolist(), sites.xyz))
    ]


def _worst_lines(subject: Subject, sheet: MapFrame) -> list[MapMark]:
    """Return marks that name the worst lines and give their loads.

    The worst lines often end side by side, so a line is passed over if its mark would lie near a worse one's.
    """
    lines = subject.lines
    marks: list[MapMark] = []
    for line in lines.ranked[:MOST_MARKS].tolist():
        # Lines that pass are not named beside lines that do not.
        if marks and lines.verdict[line] == PASS and lines.verdict[lines.ranked[0]] != PASS:
            break
        place = _place_of(subject, sheet, line)
        if np.isnan(place).any() or any(sheet.pixels_between(place, each.xyz) < _APART for each in marks):
            continue
        name = line_title(lines.name[line])
        name = name.split(" → ", 1)[-1]  # the map shows the exchange itself
        short = name if len(name) <= 36 else f"{name[:22]}…{name[-12:]}"
        known = tr("{name}: {load} ×", name=short, load="≥ " * bool(lines.has_gap[line]) + load(lines.load[line]))
        marks.append(MapMark(place, text=short if np.isnan(lines.load[line]) else known, kind="line"))
        if len(marks) == MOST_NAMED_LINES:
            break
    return marks


def _place_of(subject: Subject, sheet: MapFrame, line: int) -> FloatArray:
    """Return the xyz of the place at which a line is named on the map.

    Traced lines share their starts, so each is named at its far end. A line between two exchanges, and any line that
    was not traced, is named at its middle section.
    """
    network = subject.network
    if network is None or network.traced.lines.trunk[network.traced.forest.leaves[line]]:
        rows = subject.way(line).rows
        return sheet.along(int(rows[len(rows) // 2]))
    traced = network.traced
    end = traced.ends[1][traced.forest.leaves[[line]]]
    return earth.locate(subject.crs, *traced.graph.coordinates(network.drawing, end).T[:2])[:, 0]


def _findings(subject: Subject, numbered: Sequence[Finding]) -> list[MapMark]:
    """Return marks for the numbered findings, and unnamed marks for an even sample of the others of each kind."""
    if subject.findings is None or not subject.findings.found:
        return []
    numbers = {id(each): tr("F{number}", number=at) for at, each in enumerate(numbered, 1)}
    kinds = groupby((each for each in subject.findings.found if id(each) not in numbers), lambda each: each.kind)
    others: list[Finding] = []
    for _, group in kinds:
        alike = list(group)
        others += alike[:: math.ceil(len(alike) / MOST_OF_A_KIND)]
    shown = [each for each in (*numbered, *others) if not np.isnan(each.x)]
    if not shown:
        return []
    symbols = {each.value: replace(each, dashed=False) for each in styles()["findings"].symbols}
    places = earth.locate(subject.crs, *np.array([(each.x, each.y) for each in shown]).T).T
    return [
        MapMark(xyz, symbols["accepted" if each.accepted else each.kind], numbers.get(id(each), ""), "finding")
        for each, xyz in zip(shown, places)
    ]
