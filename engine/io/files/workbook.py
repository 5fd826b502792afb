"""Writes tables as an Excel workbook that is meant for people to read and fill in.

GDAL's XLSX driver makes every column 15 characters wide, and cannot wrap a text or mark the headings. QGIS is not sure
to have any other library for it. So the few XML files of the format (ECMA-376) are written here.
"""

from __future__ import annotations

import re
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple, Union

from markupsafe import escape

from ...messages import Monitor
from .layers import CHUNK, fit_for_xml

Cell = Union[str, float, None]
MOST_ROWS, _LONGEST_TEXT = 1_048_575, 32_767  # Excel's limits: rows below the headings, and characters in a cell
_SCHEMAS = "http://schemas.openxmlformats.org"
_MAIN, _RELATED = f'xmlns="{_SCHEMAS}/spreadsheetml/2006/main"', f"{_SCHEMAS}/officeDocument/2006/relationships"
_TYPE = "application/vnd.openxmlformats-"
# The styles of cells: 0 is the default, and then come headings, texts and numbers. The number format 49 is "text", by
# which a cell stays text even after somebody edits it.
_HEADING, _TEXT, _NUMBER = 1, 2, 3
_WRAPPED = '<alignment vertical="top" wrapText="1"/>'
_STYLES = f"""<styleSheet {_MAIN}>
<fonts count="2"><font><sz val="10"/><name val="Arial"/></font><font><b/><sz val="10"/><name val="Arial"/></font>
</fonts><fills count="3"><fill><patternFill patternType="none"/></fill><fill><patternFill patternType="gray125"/></fill>
<fill><patternFill patternType="solid"><fgColor rgb="FFE1E5E9"/></patternFill></fill></fills>
<borders count="1"><border/></borders><cellStyleXfs count="1"><xf/></cellStyleXfs><cellXfs count="4"><xf/>
<xf fontId="1" fillId="2" applyFont="1" applyFill="1" applyAlignment="1">{_WRAPPED}</xf>
<xf numFmtId="49" applyNumberFormat="1" applyAlignment="1">{_WRAPPED}</xf><xf applyAlignment="1">{_WRAPPED}</xf>
</cellXfs><cellStyles count="1"><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles></styleSheet>"""
_ESCAPE = re.compile("_(?=x[0-9A-Fa-f]{4}_)")  # Excel would read _x0041_ as the letter A


class Worksheet(NamedTuple):
    """One table of a workbook. A text is always stored as text, and never as a formula or a number."""

    title: str
    widths: Mapping[str, int]  # of up to 26 columns in characters, by their headings
    rows: Sequence[Sequence[Cell]]


def write_workbook(path: Path, tables: Sequence[Worksheet], monitor: Monitor) -> None:
    """Write the tables to `path`. One that has too many rows for Excel goes on in further worksheets."""
    pages = [
        each._replace(title=each.title + f" {nth + 1}" * bool(nth), rows=each.rows[start : start + MOST_ROWS])
        for each in tables
        for nth, start in enumerate(range(0, max(len(each.rows), 1), MOST_ROWS))
    ]
    # The kind of each part, by its file within the folder xl.
    parts = {f"worksheets/sheet{at + 1}.xml": "worksheet" for at in range(len(pages))} | {"styles.xml": "styles"}
    kinds = "".join(
        f'<Override PartName="/xl/{name}" ContentType="{_TYPE}officedocument.spreadsheetml.{kind}+xml"/>'
        for name, kind in {**parts, "workbook.xml": "sheet.main"}.items()
    )
    tabs = "".join(f'<sheet name="{escape(t.title)}" sheetId="{n}" r:id="r{n}"/>' for n, t in enumerate(pages, 1))
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(
            "[Content_Types].xml",
            f'<Types xmlns="{_SCHEMAS}/package/2006/content-types">'
            f'<Default Extension="rels" ContentType="{_TYPE}package.relationships+xml"/>{kinds}</Types>',
        )
        archive.writestr("_rels/.rels", _relationships({"xl/workbook.xml": "officeDocument"}))
        archive.writestr("xl/_rels/workbook.xml.rels", _relationships(parts))
        archive.writestr(
            "xl/workbook.xml", f'<workbook {_MAIN} xmlns:r="{_RELATED}"><sheets>{tabs}</sheets></workbook>'
        )
        archive.writestr("xl/styles.xml", _STYLES)
        for name, page in zip(parts, pages):
            with archive.open(f"xl/{name}", "w") as file:
                for text in _worksheet(page, monitor):
                    file.write(text.encode())


def _relationships(kinds: Mapping[str, str]) -> str:
    """Return the XML that points to some files, given the kind of each. Their ids are r1, r2 and so on."""
    listed = "".join(
        f'<Relationship Id="r{number}" Type="{_RELATED}/{kind}" Target="{name}"/>'
        for number, (name, kind) in enumerate(kinds.items(), 1)
    )
    return f'<Relationships xmlns="{_SCHEMAS}/package/2006/relationships">{listed}</Relationships>'


def _worksheet(table: Worksheet, monitor: Monitor) -> Iterator[str]:
    """Yield the XML of a worksheet in pieces. Its headings stay in view, and it prints one A4 page wide."""
    yield (
        f'<worksheet {_MAIN}><sheetPr><pageSetUpPr fitToPage="1"/></sheetPr><sheetViews><sheetView workbookViewId="0">'
        '<pane ySplit="1" topLeftCell="A2" activePane="bottomLeft" state="frozen"/></sheetView></sheetViews><cols>'
    )
    for number, width in enumerate(table.widths.values(), 1):
        yield f'<col min="{number}" max="{number}" width="{width}" customWidth="1"/>'
    yield "</cols><sheetData>" + _row(1, list(table.widths), _HEADING)
    for start in range(0, len(table.rows), CHUNK):
        monitor.check()
        yield "".join(_row(at, row, _TEXT) for at, row in enumerate(table.rows[start : start + CHUNK], start + 2))
    yield (
        '</sheetData><printOptions gridLines="1"/>'
        '<pageSetup paperSize="9" fitToHeight="0" orientation="landscape"/></worksheet>'
    )


def _row(number: int, cells: Sequence[Cell], text_style: int) -> str:
    """Return the XML of one row. Empty cells are left out."""
    found = []
    for column, cell in zip("ABCDEFGHIJKLMNOPQRSTUVWXYZ", cells):
        if isinstance(cell, str) and cell:
            text = escape(_ESCAPE.sub("_x005F_", fit_for_xml(cell[:_LONGEST_TEXT])))
            value = f'<is><t xml:space="preserve">{text}</t></is>'
            found.append(f'<c r="{column}{number}" s="{text_style}" t="inlineStr">{value}</c>')
        elif cell not in (None, ""):
            found.append(f'<c r="{column}{number}" s="{_NUMBER}"><v>{cell}</v></c>')
    return f'<row r="{number}">{"".join(found)}</row>'
