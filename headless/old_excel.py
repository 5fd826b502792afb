"""Workbooks in the binary format of Excel before 2007, for which pyogrio's GDAL has no driver."""

from __future__ import annotations

import io
from pathlib import Path
from typing import Any

from ..engine.io.formats.limits import damaged, refusing_damage
from ..engine.io.values.text import as_text
from ..engine.spatial.sources import Sheet


def read_xls(path: Path, only: str, parameter: str) -> list[Sheet]:
    """Return every sheet of an .xls file, or the one named `only`, as text."""
    import xlrd

    def text_of(cell: Any, datemode: int) -> str:
        if cell.ctype == xlrd.XL_CELL_DATE and 0 <= cell.value < 100_000:
            moment = xlrd.xldate_as_datetime(cell.value, datemode)
            return str(moment.time() if cell.value < 1 else moment if cell.value % 1 else moment.date())
        # The value of a cell such as #DIV/0! is a code, which must not pass for a number.
        return xlrd.error_text_from_code[cell.value] if cell.ctype == xlrd.XL_CELL_ERROR else as_text(cell.value)

    with refusing_damage(path, parameter):
        data = path.read_bytes()
    try:
        with xlrd.open_workbook(file_contents=data or b"\0", logfile=io.StringIO(), ragged_rows=True) as book:
            sheets = [sheet for sheet in book.sheets() if only in ("", sheet.name)]
            return [
                [[text_of(cell, book.datemode) for cell in row] for row in sheet.get_rows()] for sheet in sheets
            ] or [[]]
    except Exception as error:  # xlrd raises almost any kind for a damaged file
        raise damaged(path, error) from error
