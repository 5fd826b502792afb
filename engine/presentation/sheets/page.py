"""The job sheets as one HTML file, in which each job fills one page of A4.

No browser is at hand to measure the text, so its height is estimated on the generous side. The conditions are never
cut. Items, and then places, are listed as far as they fit beside a small map, and the map takes what room is left.
Lengths here are in the pixels of a map, which are a quarter of a millimetre on paper.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import accumulate
from typing import Any, NamedTuple
from unicodedata import east_asian_width

import numpy as np

from ...arrays import FloatArray, factorize
from ...interface.declaring import Request
from ...messages import Monitor, tr
from ...planning.planner import Planned
from ...programme.programme import Programme
from ...spatial import earth
from ..maps import WIDTH, Map, MapFrame, MapMark
from ..provenance import provenance
from ..styles import GREY, PALE, Symbol, plan_style
from ..templates import render
from .wording import Sheet, SheetItem, SheetPlace, cut_notice, headings

MOST_SHEETS = 200  # in one file, unless the user names the jobs
ITEM_WIDTHS, PLACE_WIDTHS = (40, 164, 100, 82, 206, 128), (40, 180, 176, 246, 78)  # of the two tables' columns
_ROOM = 790  # the height of a page without its headings, legend, notices, boxes to sign and foot
_LINE, _ROW_PADDING, _CELL_PADDING = 15, 5, 12
_LETTER, _WIDE_LETTER = 5.8, 11.7  # the mean width of a Latin letter, and that of a Chinese character
_TITLE_SIZE, _CONDITION_SIZE = 1.8, 0.92  # of their letters, over those of the tables
# A map's height: the least that items leave it, the least that places leave it, and the most.
_LEAST_MAP, _FAIR_MAP, _MOST_MAP = 190, 250, 480
_LEAST_SPAN = 500.0  # m that a map shows at least, so that a single device has some cable around it
_LEAST_PLACES = 2  # rows that are kept for places, however many items there are
_LONGEST_TEXT = 100  # characters in a title, or in the name of a route
_MARKER_SIZE = 0.75  # the least, as a factor
_MOST_NAMED = 12  # exchanges on a map, and places besides those that the page lists


class _Page(NamedTuple):
    """A sheet, with what fits on its page."""

    sheet: Sheet
    title: str
    items: list[list[str]]
    places: list[tuple[list[str], bool]]  # the cells of each, and whether an earth is to be measured there
    notice: str
    map: Map


def sheets_page(sheets: Iterable[Sheet], programme: Programme, request: Request[Any], monitor: Monitor) -> str:
    """Return the sheets of some of a programme's jobs as HTML that needs no other file, in the current language."""
    maps = _JobMaps(programme, programme.planned, monitor) if programme.planned and len(programme.jobs) else None
    return render(
        "sheets.html",
        pages=[_page(sheet, maps) for sheet in sheets] if maps else [],
        job_count=len(programme.jobs),
        title=_shortened(request.values.get("TITLE") or ""),
        headings=headings(),
        item_widths=ITEM_WIDTHS,
        place_widths=PLACE_WIDTHS,
        **provenance(request, (), monitor),
    )


def _page(sheet: Sheet, maps: _JobMaps) -> _Page:
    """Fit one sheet to its page."""
    title = _shortened(sheet.title)
    texts = [(title, _TITLE_SIZE), *((text, _CONDITION_SIZE) for text in sheet.conditions)]
    room = _ROOM - sum(_LINE * size * _lines(text, (WIDTH - 20) / size) for text, size in texts)
    items, of_items = _measured(sheet.items, ITEM_WIDTHS)
    places, of_places = _measured([replace(each, route=_shortened(each.route)) for each in sheet.places], PLACE_WIDTHS)
    listed = sum(total <= room - _LEAST_MAP - sum(of_places[:_LEAST_PLACES]) for total in accumulate(of_items))
    room -= sum(of_items[:listed])
    placed = max(sum(total <= room - _FAIR_MAP for total in accumulate(of_places)), min(len(places), _LEAST_PLACES))
    room -= sum(of_places[:placed])
    return _Page(
        sheet,
        title,
        items[:listed],
        [(cells, not math.isnan(place.earth_ohm)) for cells, place in zip(places[:placed], sheet.places)],
        cut_notice(len(sheet.items) - listed, len(sheet.places) - placed),
        maps.of(sheet, placed, int(np.clip(room, _LEAST_MAP, _MOST_MAP))),
    )


def _measured(rows: Sequence[SheetItem | SheetPlace], widths: Sequence[int]) -> tuple[list[list[str]], list[int]]:
    """Return the cells of as many rows of a table as any page could hold, and about how high each row is."""
    cells = [list(each.cells) for each in rows[: _ROOM // _LINE]]
    lines = [max(_lines(text, width - _CELL_PADDING) for text, width in zip(row, widths)) for row in cells]
    return cells, [_LINE * each + _ROW_PADDING for each in lines]


def _lines(text: str, width: float) -> int:
    """Return about how many lines a text takes."""
    return math.ceil(sum(_WIDE_LETTER if east_asian_width(char) in "WF" else _LETTER for char in text) / width)


def _shortened(text: str) -> str:
    return text if len(text) <= _LONGEST_TEXT else text[: _LONGEST_TEXT - 1] + "…"


class _JobMaps:
    """Draws the close-up of each job: its runs and places, and the cable around them."""

    def __init__(self, programme: Programme, planned: Planned, monitor: Monitor) -> None:
        self._planned, self._monitor, self._job = planned, monitor, programme.grouping.of_row + 1
        self._crs, cuts = programme.network.drawing.track.crs, planned.rows.cuts
        self._drawn = np.flatnonzero(~np.isnan(cuts.start))
        self._starts = earth.locate(self._crs, *cuts.lines.at(cuts.start[self._drawn], cuts.world_width).T[:2])
        self._lengths = planned.after.sections.length[self._drawn]
        self._exchanges = programme.network.rules.sites.exchanges

    def of(self, sheet: Sheet, listed: int, height: int) -> Map:
        """Return the map of one job, which is `height` pixels high. The page lists its first `listed` places."""
        cuts = self._planned.rows.cuts
        places = earth.geocentric(*np.array([(each.longitude, each.latitude) for each in sheet.places]).T)
        vertices = cuts.take(np.flatnonzero(self._job == sheet.job)).vertices()[0]
        shown = np.hstack([places, earth.locate(self._crs, *vertices.T[:2])])
        centre = (shown.min(axis=1) + shown.max(axis=1))[:, None] / 2
        steps = np.hstack(earth.east_north(centre)) * _LEAST_SPAN / 2
        shown = np.hstack([shown, centre + steps, centre - steps])
        # The frame is wider than high, so it may show several times the job's own size.
        reach = 2 * WIDTH / height * earth.norm(shown - centre).max()
        rows = self._drawn[earth.norm(self._starts - centre) < reach + self._lengths]

        measures = self._planned.measures[rows]
        measures[self._job[rows] != sheet.job] = None
        codes, names = factorize(measures.tolist())
        symbols = [Symbol(None, tr("Other cable"), PALE, 0.6), *plan_style(measures).symbols[1:]]
        values = [each.value for each in symbols]
        frame = MapFrame(cuts.take(rows), self._crs, height, self._monitor, around=shown)
        marks = [*_marks(sheet.places, places, listed), *self._exchanges_near(centre, reach)]
        drawn = frame.draw(np.array([values.index(name) for name in names])[codes], symbols, marks)
        # A crowd of smaller markers would be drawn beneath the cable, where a job's wide stroke hides them.
        points = [(*each[:3], max(each[3], _MARKER_SIZE)) for each in drawn.points]
        is_cut = drawn.is_cut or not all(each.text for each in marks[: len(sheet.places)])
        return replace(drawn, points=points, is_cut=is_cut)

    def _exchanges_near(self, centre: FloatArray, reach: float) -> list[MapMark]:
        """Return the marks of the exchanges around a job, which help to find it."""
        if (sites := self._exchanges) is None:
            return []
        near = np.flatnonzero(earth.norm(sites.xyz.T - centre) < reach)
        symbol = Symbol("exchange", tr("Exchange"), GREY, 1.0, shape="house")
        return [MapMark(sites.xyz[at], symbol, sites.names[at] or "", "place") for at in near[:_MOST_NAMED].tolist()]


def _marks(places: Sequence[SheetPlace], xyz: FloatArray, listed: int) -> list[MapMark]:
    """Return the marks of a sheet's places, whose xyz have shape (3, places).

    The first `listed` are labelled, and so are the first ends of runs, and an even sample of the others.
    """
    end = Symbol("end", tr("End of a run"), "#1d2329", 1.0, shape="square")
    device = replace(end, value="device", label=tr("Place with devices"), colour="#b81d2a", shape="circle")
    first = max(listed, sum(each.is_end for each in places[:_MOST_NAMED]))
    labelled = {*range(first), *range(len(places) - 1, first - 1, -math.ceil(len(places) / _MOST_NAMED))}
    return [
        MapMark(position, end if place.is_end else device, place.label * (at in labelled), "exchange")
        for at, (place, position) in enumerate(zip(places, xyz.T))
    ]
