"""The tender: the jobs' sheets as the tables of a workbook, with empty columns for a bidder's prices."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from pathlib import Path

from ...io.files.workbook import Cell, Worksheet, write_workbook
from ...io.values.costs import SETUP
from ...messages import Monitor, tr
from ..words import measure_name
from .wording import Sheet, headings


def tender(path: Path, sheets: Iterable[Sheet], monitor: Monitor) -> None:
    """Write the workbook of some jobs at `path`. Unlike a printed sheet, it leaves nothing out for size.

    It has a row to price for each single measure of each item, a row for each place, and the conditions.
    """
    works: list[Sequence[Cell]] = []
    places: list[Sequence[Cell]] = []
    conditions: dict[str, None] = {}
    for sheet in sheets:
        monitor.check()
        for item in sheet.items:
            for name, quantity, unit in item.amounts:
                works.append(
                    (sheet.job, sheet.name, item.number, name, item.where, item.details, item.clause, quantity, unit)
                )
        if sheet.setups:
            works.append((sheet.job, sheet.name, None, measure_name(SETUP), "", "", "", sheet.setups, tr("each")))
        for place in sheet.places:
            ohms, built = None if math.isnan(place.earth_ohm) else place.earth_ohm, place.cells[-1]
            places.append((sheet.job, place.label, place.route, place.latitude, place.longitude, built, ohms))
        conditions.update(dict.fromkeys(sheet.conditions))

    titles = headings()
    number, work, where, how_much, details, clause = titles.item_columns
    label, route, _, there = titles.place_columns
    of_works = {tr("Job"): 9, tr("Name"): 30, number: 8, work: 30, where: 18, details: 42, clause: 23, how_much: 10}
    of_works |= {tr("Unit"): 8, tr("Unit price"): 13, tr("Amount"): 14}
    of_places = {
        tr("Job"): 9,
        label: 8,
        route: 36,
        tr("Latitude (WGS 84)"): 13,
        tr("Longitude (WGS 84)"): 13,
        there: 64,
    }
    of_places |= {tr("Resistance to reach (Ω)"): 13, titles.measured: 13}
    tables = [
        Worksheet(titles.items, of_works, works),
        Worksheet(titles.places, of_places, places),
        Worksheet(titles.conditions, {titles.conditions: 130}, [(text,) for text in conditions]),
    ]
    write_workbook(path, tables, monitor)
