"""What the report's three maps show: today's verdicts, the plan's works, and the hot spots.

This module chooses each section's symbol and the places to mark, and `maps` lays them out. Only so many places of each
kind are marked, so that the map of a large network stays readable.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np

from ...arrays import FloatArray, IntArray, factorize, fill, first_by, objects, places_in, positive, total_by
from ...io.values.costs import SPDS
from ...io.values.text import as_text
from ...messages import Monitor, tr
from ...network.findings import Finding
from ...network.mentions import is_placeholder
from ...planning.devices import DEVICE_OF, EXISTING
from ...planning.planner import Planned
from ...planning.provisional import provisional_devices
from ...risk.direct import per_kilometre, risk_class
from ...risk.totals import PASS
from ...spatial import earth
from ..maps import FEW_MARKS, Map, MapFrame, MapMark, places_that_matter
from ..styles import Symbol, plan_style, styles, verdict_symbols
from ..templates import load
from ..words import measure_name
from .subject import Subject, line_title

MOST_NAMED_LINES, MOST_NAMED_EXCHANGES = 7, 12
_CANDIDATES = 200  # how many of the worst lines are considered for a name
_MOST_DEVICES = 2000  # of one kind that are handed to a map, which thins them further
MOST_OF_A_KIND = 15  # findings of one kind that are marked, besides the numbered ones
_APART = 45  # the least distance between the places at which lines, or exchanges, are named, in pixels
_FIRST_PAGE_HEIGHT, _WORKS_HEIGHT, _RISK_HEIGHT = 495, 495, 400  # pixels, at most


def verdict_map(subject: Subject, numbered: Sequence[Finding], monitor: Monitor) -> Map | None:
    """Return the map of today's verdicts, with the exchanges, the worst lines and the findings.

    `numbered` holds the findings in the report's table, in order. The map labels them F1, F2 and so on. The result is
    None if no section has a geometry.
    """
    if subject.cuts is None or np.isnan(subject.cuts.start).all():
        return None
    sheet = MapFrame(subject.cuts, subject.crs, _FIRST_PAGE_HEIGHT, monitor)
    named, others = _exchanges(subject, sheet)
    marks = [*_worst_lines(subject, sheet), *named, *_findings(subject, numbered), *others]
    symbols = styles()["traced_routes" if subject.judges_surges else "routes"].symbols
    return sheet.draw(verdict_symbols(subject.lines.verdict, subject.lines.load)[subject.worst_lines()], symbols, marks)


def works_map(subject: Subject, planned: Planned, jobs: int, monitor: Monitor) -> Map:
    """Return the map of what a plan builds, with the exchanges that matter. The first `jobs` jobs are numbered."""
    codes, names = factorize(planned.measures)
    symbols = plan_style(planned.measures).symbols
    order = [each.value for each in symbols]
    symbol = np.array([order.index(name) for name in names])[codes]
    sheet = MapFrame(planned.rows.cuts, subject.crs, _WORKS_HEIGHT, monitor)
    numbers = []
    if jobs and subject.programme:
        rows, metres = subject.programme.places
        places = _on_plan(planned, sheet, rows[:jobs], metres[:jobs])
        numbers = [MapMark(place, None, str(job), "job") for job, place in enumerate(places, 1)]
    return sheet.draw(symbol, symbols, [*numbers, *_exchanges(subject, sheet)[0], *_devices(planned, sheet)])


def _on_plan(planned: Planned, sheet: MapFrame, rows: IntArray, metres: FloatArray) -> FloatArray:
    """Return the xyz of places on a plan's rows, given in metres along each row's route, shape (places, 3)."""
    start, end = planned.after.sections.start[rows], planned.after.sections.end[rows]
    return sheet.along_each(rows, np.clip((metres - start) / np.maximum(end - start, 1e-9), 0, 1))


def _devices(planned: Planned, sheet: MapFrame) -> list[MapMark]:
    """Return marks for the plan's new devices, at most `_MOST_DEVICES` of each kind.

    A kind that has more is thinned out to one device in each square of a grid, whose squares grow until few enough
    remain.
    """
    devices, marks = planned.devices, []
    kinds = objects([DEVICE_OF.get(name, "entry") for name in devices.measure.tolist()])
    kinds[provisional_devices(planned)] += "?"
    for symbol in styles()["devices"].symbols:
        own = np.flatnonzero((kinds == symbol.value) & (devices.reason != EXISTING))
        pixels = 1.0
        while len(own) > _MOST_DEVICES:
            pixels *= 1.5
            own = own[first_by(sheet.cells(devices.row[own], pixels))]
        shown = replace(symbol, label=measure_name(SPDS)) if symbol.value == "spd" else symbol
        marks += [MapMark(xyz, shown) for xyz in _on_plan(planned, sheet, devices.row[own], devices.at[own])]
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


def _exchanges(subject: Subject, sheet: MapFrame) -> tuple[list[MapMark], list[MapMark]]:
    """Return marks for the exchanges that are named, and small ones for the others.

    A few exchanges are all named. Of more, the hubs, where most cables meet, take turns with the ends of the worst
    lines. One that the user has not named is passed over.
    """
    network = subject.network
    if network is None or (sites := network.rules.sites.exchanges) is None:
        return [], []
    traced, lines, ids = network.traced, network.judged.lines, sites.ids.tolist()
    named = list(range(len(ids)))
    if len(ids) > FEW_MARKS and traced.exchange is not None:
        site, forest = places_in(sites.ids, fill(traced.exchange, -np.inf)), traced.forest  # of each node, or -1
        at_links = site[traced.graph.ends].ravel()
        cables = total_by(at_links[at_links >= 0], np.ones((at_links >= 0).sum()), len(ids))
        worst = np.full(len(ids) + 1, np.nan)
        for nodes in (traced.ends[0][forest.root[forest.leaves]], traced.ends[1][forest.leaves]):
            np.fmax.at(worst, site[nodes], np.where(lines.verdict == PASS, np.nan, lines.load))
        is_nameless = [is_placeholder(as_text(name)) for name in sites.names.tolist()]
        scores = [np.where(is_nameless, np.nan, each) for each in (positive(cables), worst[:-1])]
        named = places_that_matter(sites.xyz, scores, sheet.metres(_APART), MOST_NAMED_EXCHANGES)
    house = Symbol("exchange", tr("Exchange"), "#1d2329", 1.0, shape="house")
    small = replace(house, label=tr("Other exchanges") if named else house.label, shape="square", hollow=True)
    return (
        [MapMark(sites.xyz[at], house, subject.exchanges[ids[at]], "exchange") for at in named],
        [MapMark(xyz, small) for xyz in np.delete(sites.xyz, named, axis=0)],
    )


def _worst_lines(subject: Subject, sheet: MapFrame) -> list[MapMark]:
    """Return marks that name the worst lines and give their loads.

    The worst lines often end side by side, so a line is passed over if its mark would lie near a worse one's.
    """
    lines = subject.lines
    marks: list[MapMark] = []
    for line in lines.ranked[:_CANDIDATES].tolist():
        # Lines that pass are not named beside lines that do not.
        if marks and lines.verdict[line] == PASS and lines.verdict[lines.ranked[0]] != PASS:
            break
        place = _place_of(subject, sheet, line)
        if np.isnan(place).any() or any(math.dist(place, each.xyz) < sheet.metres(_APART) for each in marks):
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
        rows, _ = subject.sections_along(line)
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
