"""The page of the atlas, which shows the sheet of one job at a time.

A layout stores its items, but not the words of every job. `SheetPage` reads the job that the atlas turns to from the
study, and fills the items with it. So a sheet always shows the study as it is now. Where nothing fills the page, as on
a computer without the plugin, a notice covers it, so that one job is never printed in place of another.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from qgis import core
from qgis.PyQt.QtCore import QRectF, Qt
from qgis.PyQt.QtGui import QColor

from ...engine.languages import TRANSLATED, language
from ...engine.messages import InputError, KeraunicError, tr
from ...engine.presentation.sheets.wording import Sheet, cut_notice, headings, sheet_of
from ...processing_algorithms.qgis_io.fields import plain
from ..results.group import study_name
from ..results.study import run_settings, whole_table
from . import items
from .job_map import draw_job

# In millimetres, on an upright sheet of A4.
_LEFT, _WIDTH, _MAP_TOP, _BOTTOM = 12, 186, 26, 282
_LEAST_MAP, _MOST_MAP, _UNDER_MAP = 62, 150, 9  # the map's height, and that of the strip with its scale and key
_HEADING, _GAP, _NOTICE, _SIGNING = 5.5, 2.5, 7, 13
_POINTS = 7
_PARTS = ("items", "places", "conditions", "sign_off")
_FEWEST_PLACES = 4  # items are left out before the places become fewer than this
_MOST_ROWS = 60  # more than any page has room for
_SHOWN = "concat(attribute(@atlas_feature, 'job'), ' ', attribute(@atlas_feature, 'cost'))"  # tells jobs and runs apart


def add_items(layout: core.QgsPrintLayout) -> None:
    """Put the empty items of a job's sheet on a layout."""
    layout.pageCollection().page(0).setPageSize("A4", core.QgsLayoutItemPage.Orientation.Portrait)
    items.add_label(layout, "title", "", _box(10, 8), 15, bold=True)
    items.add_label(layout, "summary", "", _box(19, 6), 9)
    items.add_map(layout, _box(_MAP_TOP, _LEAST_MAP), _box(0, 8))
    north = items.add_label(layout, "north", "↑\nN", QRectF(_LEFT + _WIDTH - 8, _MAP_TOP + 2, 6, 9), 10, bold=True)
    north.setHAlign(Qt.AlignmentFlag.AlignHCenter)
    north.setBackgroundEnabled(True)
    key = tr("Pink: this job.   Grey: other cable.   ■ An end.   ○ Devices.")
    items.add_label(layout, "key", key, _box(0, 5), _POINTS).setHAlign(Qt.AlignmentFlag.AlignRight)
    for name in _PARTS:
        items.add_label(layout, f"{name}_heading", "", _box(0, _HEADING), 10, bold=True)
        items.add_table(layout, name, _box(0, 10), _POINTS, has_grid=name != "conditions")
    items.add_label(layout, "cut", "", _box(0, _NOTICE), _POINTS, bold=True)
    items.add_label(layout, "credits", "", _box(_BOTTOM, 9), 6.5)

    cover = items.add_label(layout, "cover", "", QRectF(0, 0, 210, 297), 12)
    notice = core.QgsExpression.quotedString(
        tr("The plugin Keraunic fills this sheet from a study's jobs. Run the study, and choose Atlas → Preview Atlas.")
    )
    is_filled = f"{_SHOWN} = @keraunic_filled"
    cover.setText(f"[% if({is_filled}, '', coalesce(nullif(@keraunic_error, ''), {notice})) %]")
    cover.setMarginX(30)
    cover.setMarginY(30)
    cover.setBackgroundEnabled(True)
    paper = core.QgsProperty.fromExpression(f"if({is_filled}, '255,255,255,0', '255,255,255,255')")
    cover.dataDefinedProperties().setProperty(core.QgsLayoutObject.DataDefinedProperty.BackgroundColor, paper)
    cover.setLocked(True)


def _box(top: float, height: float) -> QRectF:
    return QRectF(_LEFT, top, _WIDTH, height)


def _read_sheet(jobs: core.QgsVectorLayer, job: core.QgsFeature) -> Sheet:
    """Return the sheet of one feature of a study's jobs. Raises `KeraunicError` if the study's works are missing."""
    works = whole_table(jobs, "works")
    request = core.QgsFeatureRequest().setFilterExpression(f'"job" = {core.QgsExpression.quotedValue(job["job"])}')
    rows = [job, *(() if works is None else works.getFeatures(request))]
    if len(rows) == 1:
        raise InputError("A job's sheet needs the schedule of works. Run the study again, into a GeoPackage.")
    values = [dict(zip(row.fields().names(), map(plain, row.attributes()))) for row in rows]
    return sheet_of(values[0], values[1:])


class _Table:
    """Rows of text that are broken into lines to fit their columns, whose widths are in proportion to `shares`."""

    def __init__(self, rows: Sequence[Sequence[str]], shares: Sequence[float], *, has_header: bool = True) -> None:
        self.has_header = has_header
        self._around = 2 * items.CELL_MARGINS[has_header] + items.GRID * has_header  # what a cell takes beside its text
        self.widths = [(_WIDTH - items.GRID) * each / sum(shares) - self._around for each in shares]
        self.rows = [
            [
                items.wrapped(text, width, _POINTS, bold=has_header and not at, most=8)
                for text, width in zip(row, self.widths)
            ]
            for at, row in enumerate(rows[:_MOST_ROWS])
        ]
        self.heights = [max(items.text_height(text, _POINTS) for text in row) for row in self.rows]

    @property
    def height(self) -> float:
        """The table's height, with its heading and the gap below it. A table without rows takes no room."""
        return _HEADING + sum(self.heights) + self._around * len(self.rows) + _GAP if self.rows else 0.0

    def drop_row(self) -> None:
        del self.rows[-1], self.heights[-1]

    def show_in(self, table: core.QgsLayoutItemManualTable) -> None:
        # A cell that is given a text, and not a property, evaluates nothing.
        cells = [[core.QgsTableCell(text) for text in row] for row in self.rows]
        for cell in (cell for row in cells for cell in row):
            cell.setVerticalAlignment(Qt.AlignmentFlag.AlignTop)
        for cell in cells[0] if self.has_header else ():
            cell.setTextFormat(items.text_format(_POINTS, bold=True))
            cell.setBackgroundColor(QColor("#ececec"))
        table.setColumnWidths(self.widths)
        table.setRowHeights(self.heights)
        table.setTableContents(cells)


def fitted_tables(sheet: Sheet) -> tuple[list[_Table], str]:
    """Return a sheet's tables in the order of `_PARTS`, cut to fit below the smallest map, and a notice of that."""
    words = headings()
    blank = (words.measured,) * any(not math.isnan(each.earth_ohm) for each in sheet.places)
    work = _Table([words.item_columns, *(each.cells for each in sheet.items)], (12, 40, 36, 19, 49, 30))
    places = _Table(
        [words.place_columns + blank, *(each.cells + ("",) * len(blank) for each in sheet.places)],
        (13, 46, 46, 62, 22)[: 4 + len(blank)],
    )
    conditions = _Table([("•", text) for text in sheet.conditions], (3, 183), has_header=False)
    signing = _Table([sheet.sign_off, [""] * len(sheet.sign_off)], [1] * len(sheet.sign_off))
    signing.heights[1] = _SIGNING
    tables, room = [work, places, conditions, signing], _BOTTOM - _MAP_TOP - _LEAST_MAP - _UNDER_MAP
    if sum(each.height for each in tables) > room:
        for table, fewest in ((places, _FEWEST_PLACES), (work, 1), (places, 2)):
            while sum(each.height for each in tables) > room - _NOTICE and len(table.rows) > fewest + 1:
                table.drop_row()
    return tables, cut_notice(len(sheet.items) + 1 - len(work.rows), len(sheet.places) + 1 - len(places.rows))


class SheetPage:
    """Fills a layout's items whenever its atlas turns to a job. An item that the user has deleted is passed over."""

    def __init__(self, layout: core.QgsPrintLayout) -> None:
        self.layout = layout
        self.error: KeraunicError | None = None  # why the last page that failed could not be filled
        self._layers: list[core.QgsVectorLayer] = []
        layout.atlas().featureChanged.connect(self._turn)
        layout.refreshed.connect(self._turn)

    def release(self) -> None:
        """Stop filling the layout."""
        self.layout.atlas().featureChanged.disconnect(self._turn)
        self.layout.refreshed.disconnect(self._turn)

    def uncover(self, filled: str, problem: str = "") -> None:
        """Show the page only while the atlas is at the job that `filled` names, as `_SHOWN` does. "" names none."""
        for name, value in (("keraunic_filled", filled), ("keraunic_error", problem)):
            core.QgsExpressionContextUtils.setLayoutVariable(self.layout, name, value)
        if (cover := self.layout.itemById("cover")) is not None:
            cover.refresh()

    def _turn(self, *_: Any) -> None:
        jobs, job = self.layout.atlas().coverageLayer(), self.layout.reportContext().feature()
        if jobs is None or not job.isValid():
            return
        self.layout.undoStack().blockCommands(True)
        try:
            self._fill(jobs, _read_sheet(jobs, job))
            self.uncover(core.QgsExpression(_SHOWN).evaluate(self.layout.createExpressionContext()))
        except KeraunicError as error:
            self.error = error
            self.uncover("", str(error))
        finally:
            self.layout.undoStack().blockCommands(False)

    def _set(self, name: str, text: str | None = None, box: QRectF | None = None) -> Any:
        """Give an item a text, a place or both, and return it. It is None if the user has deleted it."""
        item = self.layout.itemById(name)
        if item is not None and text is not None:
            item.setText(items.as_plain(text))
        if item is not None and box is not None:
            item.attemptSetSceneRect(box)
        return item

    def _fill(self, jobs: core.QgsVectorLayer, sheet: Sheet) -> None:
        self._set("title", items.wrapped(sheet.title, _WIDTH, 15, bold=True, most=1))
        self._set("summary", sheet.summary)
        study = items.wrapped(study_name(jobs), _WIDTH / 2, 7, most=1)
        caveat = tr("Translated from English by a language model, and not reviewed. The English text prevails.")
        byline = items.wrapped(f"{study} · {items.byline(run_settings(jobs))}", _WIDTH, 7, most=1)
        self._set("credits", f"{byline}\n{caveat}" if language() in TRANSLATED else byline)
        tables, notice = fitted_tables(sheet)
        below = _UNDER_MAP + sum(each.height for each in tables) + _NOTICE * bool(notice)
        top = _MAP_TOP + min(_BOTTOM - _MAP_TOP - below, _MOST_MAP)
        if (item := self._set("map", box=_box(_MAP_TOP, top - _MAP_TOP))) is not None:
            self._layers = draw_job(item, sheet, whole_table(jobs, "plan"))
        if (bar := self._set("scale", box=_box(top, 8))) is not None:
            items.fit_scale(bar)
        self._set("key", box=_box(top + 1.5, 5))
        top += _UNDER_MAP
        for name, heading, table in zip(_PARTS, headings()[:4], tables):
            self._set(f"{name}_heading", heading if table.rows else "", _box(top, _HEADING))
            if (frame := self.layout.itemById(name)) is not None:
                table.show_in(frame.multiFrame())
                frame.attemptSetSceneRect(_box(top + _HEADING, max(table.height - _HEADING - 1, 1)))
            top += table.height
            if name == "places":
                self._set("cut", items.wrapped(notice, _WIDTH, _POINTS, bold=True), _box(top - 1.5, _NOTICE))
                top += _NOTICE * bool(notice)
