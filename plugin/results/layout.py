"""A print layout of a result: title, map, legend, scale and summary on a sheet of A4."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from qgis import core
from qgis.PyQt.QtCore import QRectF
from qgis.PyQt.QtGui import QFont

from ...engine.messages import tr
from ...engine.presentation.templates import load
from .line_table import headline, meeting_warning, plan_headline, shared_start, standby_headline
from .reading import Line
from .study import sibling

# In millimetres.
_TITLE, _MAP = QRectF(10, 8, 277, 13), QRectF(10, 22, 200, 168)
_SUMMARY, _LEGEND = QRectF(215, 22, 72, 54), QRectF(215, 78, 72, 122)
_SCALE, _FOOTER = QRectF(10, 191, 90, 12), QRectF(110, 193, 100, 10)
_WORST_NAMED, _LONGEST_NAME = 5, 36


def as_plain(text: str) -> str:
    """Text in which a layout finds nothing to evaluate: an invisible word joiner splits what would start it."""
    return text.replace("[%", "[\u2060%").replace("$CURRENT_DATE", "$\u2060CURRENT_DATE")


def add_layout(project: core.QgsProject, layer: core.QgsVectorLayer, lines: Sequence[Line]) -> core.QgsPrintLayout:
    """Add a layout of the layers that are ticked, framed on a result. Earlier layouts stay as they are."""
    table = sibling(layer, "settings")
    settings = {} if table is None else {row["name"]: str(row["value"]) for row in table.getFeatures()}
    title = settings.get("scenario") or settings.get("TITLE") or tr("Lightning risk to the cable network")
    layout = core.QgsPrintLayout(project)
    layout.initializeDefaults()
    layout.setName(_free_name(project, title))
    _label(layout, "title", title, _TITLE, 18 if len(title) < 70 else 12, bold=True)
    _label(layout, "summary", _summary(lines), _SUMMARY, 7 if meeting_warning(lines) or standby_headline(lines) else 9)
    credits = (settings.get("AUTHOR"), settings.get("date"), f"Keraunic {settings.get('version', '')}")
    _label(layout, "credits", " · ".join(filter(None, credits)), _FOOTER, 8)
    sheet = _map(layout, layer)
    _legend(layout, sheet)
    _scale(layout, sheet)
    project.layoutManager().addLayout(layout)
    return layout


def _free_name(project: core.QgsProject, title: str) -> str:
    name, number = title, 1
    while project.layoutManager().layoutByName(name) is not None:
        number += 1
        name = f"{title} ({number})"
    return name


def _summary(lines: Sequence[Line]) -> str:
    paragraphs = [headline(lines), meeting_warning(lines), standby_headline(lines), plan_headline(lines)]
    failing = [line for line in lines if line.verdict == "protect" and not math.isnan(line.load)]
    if worst := sorted(failing, key=lambda line: -line.load)[:_WORST_NAMED]:
        start = shared_start(lines)
        named = (
            tr("{name}: {load} ×", name=_shortened(line.name.removeprefix(start)), load=load(line.load))
            for line in worst
        )
        paragraphs.append("\n".join((tr("Worst lines, as multiples of the limit:"), *named)))
    return "\n\n".join(filter(None, paragraphs))


def _shortened(name: str) -> str:
    """Return a name that fits on one row of the summary. Its end is kept, since that tells namesakes apart."""
    return name if len(name) <= _LONGEST_NAME else f"{name[: _LONGEST_NAME - 13]}…{name[-12:]}"


def _font(points: float, *, bold: bool = False) -> QFont:
    font = QFont()
    font.setPointSizeF(points)
    font.setBold(bold)
    return font


def _set_font(target: Any, font: QFont) -> None:
    """Set the font of a label or of a legend's style. Newer versions of QGIS take a text format in its place."""
    if hasattr(target, "setTextFormat"):
        target.setTextFormat(core.QgsTextFormat.fromQFont(font))
    else:
        target.setFont(font)


def _place(layout: core.QgsPrintLayout, item: core.QgsLayoutItem, name: str, box: QRectF) -> None:
    item.setId(name)
    layout.addLayoutItem(item)
    item.attemptSetSceneRect(box)


def _label(layout: core.QgsPrintLayout, name: str, text: str, box: QRectF, points: int, *, bold: bool = False) -> None:
    label = core.QgsLayoutItemLabel(layout)
    label.setText(as_plain(text))
    _set_font(label, _font(points, bold=bold))
    _place(layout, label, name, box)


def _map(layout: core.QgsPrintLayout, layer: core.QgsVectorLayer) -> core.QgsLayoutItemMap:
    project, sheet = layout.project(), core.QgsLayoutItemMap(layout)
    _place(layout, sheet, "map", _MAP)
    lines = sibling(layer, "lines")
    whole = layer if lines is None else lines
    sheet.setCrs(project.crs() if project.crs().isValid() else whole.crs())
    extent = core.QgsCoordinateTransform(whole.crs(), sheet.crs(), project).transformBoundingBox(whole.extent())
    sheet.zoomToExtent(extent.buffered(0.05 * max(extent.width(), extent.height())))
    sheet.setFrameEnabled(True)
    layout.setReferenceMap(sheet)
    return sheet


def _legend(layout: core.QgsPrintLayout, sheet: core.QgsLayoutItemMap) -> None:
    """Add a legend of the ticked vector layers, with only those symbols that the map shows."""
    legend = core.QgsLayoutItemLegend(layout)
    legend.setLinkedMap(sheet)
    if hasattr(legend, "setSyncMode"):  # from QGIS 4.0
        legend.setSyncMode(core.Qgis.LegendSyncMode.Manual)
    else:
        legend.setAutoUpdateModel(False)
    root = legend.model().rootGroup()
    root.removeAllChildren()
    for layer in layout.project().layerTreeRoot().checkedLayers():
        if isinstance(layer, core.QgsVectorLayer) and layer.isSpatial() and layer.renderer() is not None:
            node = root.addLayer(layer)
            # A study's layers end with its name, which the sheet's title gives already.
            name = layer.name() if sibling(layer, "lines") is None else layer.name().partition(" · ")[0]
            node.setCustomProperty("legend/title-label", as_plain(name))
            for index, item in enumerate(layer.renderer().legendSymbolItems()):
                if as_plain(item.label()) != item.label():
                    core.QgsMapLayerLegendUtils.setLegendNodeUserLabel(node, index, as_plain(item.label()))
            legend.model().refreshLayerLegend(node)
    legend.setLegendFilterByMapEnabled(True)
    styles = core.QgsLegendStyle.Style
    for part, font in ((styles.Subgroup, _font(9, bold=True)), (styles.SymbolLabel, _font(8))):
        style = legend.style(part)
        _set_font(style, font)
        legend.setStyle(part, style)
    legend.setSymbolHeight(3)
    legend.setBoxSpace(0)
    _place(layout, legend, "legend", _LEGEND)


def _scale(layout: core.QgsPrintLayout, sheet: core.QgsLayoutItemMap) -> None:
    bar = core.QgsLayoutItemScaleBar(layout)
    _place(layout, bar, "scale", _SCALE)
    bar.setLinkedMap(sheet)
    bar.setStyle("Line Ticks Up")
    bar.setTextFormat(core.QgsTextFormat.fromQFont(_font(8)))
    bar.applyDefaultSize(bar.guessUnits())
    bar.setNumberOfSegmentsLeft(0)
    bar.setHeight(1.5)
    bar.setLabelBarSpace(1)
    bar.resizeToMinimumWidth()
