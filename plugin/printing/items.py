"""Labels, tables, maps and scale bars for a print layout. Sizes are in millimetres, and fonts in points."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from qgis import core
from qgis.PyQt.QtCore import QRectF, Qt
from qgis.PyQt.QtGui import QColor, QFont, QFontMetricsF, QTextLayout, QTextOption

WGS84 = "EPSG:4326"
GRID = 0.12  # the width of a table's lines
CELL_MARGINS = (0.25, 0.7)  # without those lines, and with them
_PIXELS_PER_POINT = 20  # text is measured this large, so that hinting does not change its width
_MM_PER_POINT = 25.4 / 72


def as_plain(text: str) -> str:
    """Text in which a layout finds nothing to evaluate: an invisible word joiner splits what would start it."""
    return text.replace("[%", "[\u2060%").replace("$CURRENT_DATE", "$\u2060CURRENT_DATE")


def text_format(points: float, *, bold: bool = False, halo: bool = False) -> core.QgsTextFormat:
    """Return the application's font at this size. With `halo`, it has a white edge, for names on a map."""
    font = QFont()
    font.setPointSizeF(points)
    font.setBold(bold)
    made = core.QgsTextFormat.fromQFont(font)
    made.buffer().setEnabled(halo)
    made.buffer().setSize(0.7)
    return made


def set_font(target: Any, points: float, *, bold: bool = False) -> None:
    """Set the font of a label or of a legend's style. Newer versions of QGIS take a text format in its place."""
    if hasattr(target, "setTextFormat"):
        target.setTextFormat(text_format(points, bold=bold))
    else:
        target.setFont(text_format(points, bold=bold).toQFont())


def _enlarged(points: float, *, bold: bool = False) -> QFont:
    """Return the font in which text of this size is measured."""
    font = text_format(points, bold=bold).font()
    font.setPixelSize(round(points * _PIXELS_PER_POINT))
    return font


def text_height(text: str, points: float) -> float:
    """Return the height of some lines of text. Chinese ones are often taller, since another font supplies them."""
    metrics = QFontMetricsF(_enlarged(points))
    pixels = max(metrics.boundingRect(QRectF(), 0, text).height(), metrics.lineSpacing() * (text.count("\n") + 1))
    return float(pixels) / _PIXELS_PER_POINT * _MM_PER_POINT


def wrapped(text: str, width: float, points: float, *, bold: bool = False, most: int = 99) -> str:
    """Break a text into lines that fit a width. After `most` lines it is cut, and ends in an ellipsis.

    QGIS's own wrapping breaks only at spaces, which Chinese does not have.
    """
    font, option = _enlarged(points, bold=bold), QTextOption()
    option.setWrapMode(QTextOption.WrapMode.WrapAtWordBoundaryOrAnywhere)
    text = " ".join(filter(None, text.replace("\n", " ").split(" ")))
    layout, lines, units = QTextLayout(text, font), [], text.encode("utf-16-le")  # Qt counts in units of two bytes
    layout.setTextOption(option)
    layout.beginLayout()
    while (line := layout.createLine()).isValid():
        line.setLineWidth(0.98 * width / _MM_PER_POINT * _PIXELS_PER_POINT)
        lines.append(units[2 * line.textStart() :][: 2 * line.textLength()].decode("utf-16-le").rstrip())
    layout.endLayout()
    return "\n".join(lines) if len(lines) <= most else "\n".join(lines[:most])[:-2] + "…"


def place(layout: core.QgsPrintLayout, item: Any, name: str, box: QRectF) -> Any:
    """Put an item on a layout under a name, and return it."""
    item.setId(name)
    layout.addLayoutItem(item)
    item.attemptSetSceneRect(box)
    return item


def add_label(
    layout: core.QgsPrintLayout, name: str, text: str, box: QRectF, points: float, *, bold: bool = False
) -> core.QgsLayoutItemLabel:
    """Add a label, in which nothing is evaluated."""
    label = core.QgsLayoutItemLabel(layout)
    label.setText(as_plain(text))
    label.setHAlign(Qt.AlignmentFlag.AlignLeft)
    set_font(label, points, bold=bold)
    return place(layout, label, name, box)


def add_table(layout: core.QgsPrintLayout, name: str, box: QRectF, points: float, *, has_grid: bool) -> None:
    """Add an empty table in one frame, which has the name."""
    table = core.QgsLayoutItemManualTable.create(layout)
    layout.addMultiFrame(table)
    frame = core.QgsLayoutFrame(layout, table)
    frame.setId(name)
    frame.attemptSetSceneRect(box)
    table.addFrame(frame)
    table.setContentTextFormat(text_format(points))
    table.setCellMargin(CELL_MARGINS[has_grid])
    table.setBackgroundColor(QColor(0, 0, 0, 0))
    table.setShowGrid(has_grid)
    table.setGridStrokeWidth(GRID)
    table.setGridColor(QColor("#8a8a8a"))


def local_crs(longitude: float, latitude: float) -> core.QgsCoordinateReferenceSystem:
    """Return a system in metres that keeps shapes and distances near a place, with north up to within half a degree."""
    centre = f"+lon_0={round(longitude)} +lat_0={round(latitude)}"
    return core.QgsCoordinateReferenceSystem.fromProj(f"+proj=aeqd {centre} +datum=WGS84 +units=m")


def add_map(layout: core.QgsPrintLayout, box: QRectF, scale_box: QRectF) -> core.QgsLayoutItemMap:
    """Add a framed map, and a scale bar for it. `fit_scale` gives the bar its length once the map has an extent."""
    sheet = place(layout, core.QgsLayoutItemMap(layout), "map", box)
    sheet.setFrameEnabled(True)
    layout.setReferenceMap(sheet)
    bar = place(layout, core.QgsLayoutItemScaleBar(layout), "scale", scale_box)
    bar.setLinkedMap(sheet)
    bar.setStyle("Line Ticks Up")
    bar.setTextFormat(text_format(8))
    return sheet


def fit_scale(bar: core.QgsLayoutItemScaleBar) -> None:
    """Give a scale bar a round length that suits its map, in metres or kilometres."""
    bar.applyDefaultSize(bar.guessUnits())
    bar.setNumberOfSegmentsLeft(0)
    bar.setHeight(1.5)
    bar.setLabelBarSpace(1)
    bar.resizeToMinimumWidth()


def naming(expression: str, points: float) -> core.QgsPalLayerSettings:
    """Return the settings of labels that show an expression beside a point. Where two collide, the larger wins."""
    settings = core.QgsPalLayerSettings()
    settings.fieldName, settings.isExpression = expression, True
    settings.dist, settings.priority = points / 5, min(round(points), 10)
    settings.setFormat(text_format(points, bold=True, halo=True))
    return settings


def free_name(project: core.QgsProject, title: str) -> str:
    """Return a name that none of the project's layouts has."""
    name, number = title, 1
    while project.layoutManager().layoutByName(name) is not None:
        number += 1
        name = f"{title} ({number})"
    return name


def byline(settings: Mapping[str, str]) -> str:
    """Return the author, the date and Keraunic's version, from a run's settings."""
    parts = (settings.get("AUTHOR"), settings.get("date"), f"Keraunic {settings.get('version', '')}")
    return " · ".join(filter(None, parts))
