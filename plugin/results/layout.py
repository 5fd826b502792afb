"""A print layout of a result: title, map, legend, scale and summary on a sheet of A4."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from qgis import core
from qgis.PyQt.QtCore import QRectF

from ...engine.messages import tr
from ...engine.presentation.maps import places_that_matter
from ...engine.presentation.templates import figure, load
from ..printing import items
from .line_table import headline, meeting_warning, plan_headline, shared_start, standby_headline
from .reading import Line, lines_of, number_of
from .study import plan_cost, plan_cost_sentence, run_settings, sibling, whole_table

# In millimetres. The column at the side holds the summary, and the legend below it.
_TITLE, _MAP, _SIDE = QRectF(10, 8, 277, 13), QRectF(10, 22, 195, 168), QRectF(210, 22, 79, 180)
_SCALE, _FOOTER = QRectF(10, 191, 90, 12), QRectF(105, 193, 100, 10)
_LEAST_ROW, _MOST_ROW = 3.1, 4.8  # the height of a row of the legend
_WORST_NAMED, _LONGEST_NAME = 5, 36
_CANDIDATES = 2000  # of the worst lines, among which those to name are chosen


def add_layout(project: core.QgsProject, layer: core.QgsVectorLayer, lines: Sequence[Line]) -> core.QgsPrintLayout:
    """Add a layout of the layers that are ticked, framed on a result. Earlier layouts stay as they are."""
    settings, whole = run_settings(layer), lines_of(layer)
    title = settings.get("scenario") or settings.get("TITLE") or tr("Lightning risk to the cable network")
    layout = core.QgsPrintLayout(project)
    layout.initializeDefaults()
    layout.setName(items.free_name(project, title))
    items.add_label(layout, "title", title, _TITLE, 18 if len(title) < 70 else 12, bold=True)
    items.add_label(layout, "credits", items.byline(settings), _FOOTER, 8)
    whole = layer if whole is None else whole
    sheet = _map(layout, whole)
    worst = _name_worst(sheet, whole, lines)
    paragraphs = [headline(lines), meeting_warning(lines), standby_headline(lines), _case(layer, lines, settings)]
    rows = [row for each in filter(None, paragraphs) for row in (each, "")]
    rows += [tr("Worst lines in different areas, as multiples of the limit:"), *worst] * bool(worst)
    points = 7 if meeting_warning(lines) or standby_headline(lines) else 8
    text = "\n".join(items.wrapped(row, _SIDE.width(), points) for row in rows).rstrip()
    height = items.text_height(text, points) + 3
    items.add_label(layout, "summary", text, _SIDE.adjusted(0, 0, 0, height - _SIDE.height()), points)
    _legend(layout, sheet, _SIDE.adjusted(0, height, 0, 0))
    project.layoutManager().addLayout(layout)
    return layout


def _case(layer: core.QgsVectorLayer, lines: Sequence[Line], settings: dict[str, str]) -> str:
    """Return the text that says what the plan costs and what it buys. It is empty without a plan."""
    cost, jobs = plan_cost(layer), whole_table(layer, "jobs")
    text = [plan_cost_sentence(cost, settings) if cost else ""]
    if jobs is not None and (rows := list(jobs.getFeatures())):
        hours, damages = (
            figure(math.fsum(number_of(row, jobs.fields().indexOf(name)) for row in rows))
            for name in ("hours_saved", "damages_saved")
        )
        text.append(tr("It saves {hours} customer-hours and {damages} damages a year.", hours=hours, damages=damages))
        text += [tr("This is the standards' upper figure.")] * (rows[0]["basis"] == "upper")
    return " ".join(filter(None, (*text, plan_headline(lines))))


def _shortened(name: str) -> str:
    """Return a name that fits on one row of the summary. Its end is kept, since that tells namesakes apart."""
    return name if len(name) <= _LONGEST_NAME else f"{name[: _LONGEST_NAME - 13]}…{name[-12:]}"


def _map(layout: core.QgsPrintLayout, whole: core.QgsVectorLayer) -> core.QgsLayoutItemMap:
    """Add a map of a whole layer. It is in the project's CRS, unless that is in degrees, which stretch shapes."""
    project, sheet = layout.project(), items.add_map(layout, _MAP, _SCALE)

    def extent_in(crs: core.QgsCoordinateReferenceSystem) -> core.QgsRectangle:
        return core.QgsCoordinateTransform(whole.crs(), crs, project).transformBoundingBox(whole.extent())

    crs = project.crs() if project.crs().isValid() else whole.crs()
    degrees = extent_in(core.QgsCoordinateReferenceSystem(items.WGS84))
    if crs.isGeographic() and degrees.width() < 90:
        crs = items.local_crs(*degrees.center())
    sheet.setCrs(crs)
    extent = extent_in(crs)
    sheet.zoomToExtent(extent.buffered(0.05 * max(extent.width(), extent.height())))
    items.fit_scale(layout.itemById("scale"))
    return sheet


def _name_worst(sheet: core.QgsLayoutItemMap, layer: core.QgsVectorLayer, lines: Sequence[Line]) -> list[str]:
    """Name the worst lines on a map, no two of them close together, and return a row of the summary for each."""
    failing = [line for line in lines if line.verdict == "protect" and not math.isnan(line.load)]
    by_id = {line.ids[len(line.ids) // 2]: line for line in sorted(failing, key=lambda line: -line.load)[:_CANDIDATES]}
    request = core.QgsFeatureRequest().setFilterFids(list(by_id)).setNoAttributes()
    request.setDestinationCrs(sheet.crs(), sheet.layout().project().transformContext())
    boxes = {each.id(): each.geometry().boundingBox() for each in layer.getFeatures(request) if each.hasGeometry()}
    ids, start = list(boxes), shared_start(lines)
    places = np.array([tuple(box.center()) for box in boxes.values()]).reshape(-1, 2)
    scores = [np.array([by_id[each].load for each in ids])]
    chosen = [ids[at] for at in places_that_matter(places, scores, sheet.extent().width() / 8, _WORST_NAMED)]
    names = {each: _shortened(by_id[each].name.removeprefix(start)) for each in chosen}
    if names:
        cases = (f"WHEN $id = {each} THEN {core.QgsExpression.quotedString(name)}" for each, name in names.items())
        settings = items.naming(f"CASE {' '.join(cases)} END", 7)
        settings.geometryGenerator = "closest_point($geometry, centroid($geometry))"
        settings.geometryGeneratorEnabled, settings.dist = True, 5
        settings.setCallout(core.QgsSimpleLineCallout())
        settings.callout().setEnabled(True)
        # The names belong to this map alone, which gets them from a copy of the layer's style.
        named, style = layer.clone(), core.QgsMapLayerStyle()
        named.setLabeling(core.QgsVectorLayerSimpleLabeling(settings))
        named.setLabelsEnabled(True)
        style.readFromLayer(named)
        sheet.setKeepLayerStyles(True)
        sheet.setLayerStyleOverrides({layer.id(): style.xmlData()})
    return [tr("{name}: {load} ×", name=name, load=load(by_id[each].load)) for each, name in names.items()]


def _legend(layout: core.QgsPrintLayout, sheet: core.QgsLayoutItemMap, box: QRectF) -> None:
    """Add a legend of the symbols that the map shows. Where the box is too small, it says that it leaves layers out."""
    legend = core.QgsLayoutItemLegend(layout)
    legend.setLinkedMap(sheet)
    if hasattr(legend, "setSyncMode"):  # from QGIS 4.0
        legend.setSyncMode(core.Qgis.LegendSyncMode.Manual)
    else:
        legend.setAutoUpdateModel(False)
    root, rows, left_out = legend.model().rootGroup(), 0.0, 0
    root.removeAllChildren()
    on_map = core.QgsMapHitTest(sheet.mapSettings(sheet.extent(), sheet.rect().size(), 25.4, True))
    on_map.run()
    for layer in layout.project().layerTreeRoot().checkedLayers():
        if not (isinstance(layer, core.QgsVectorLayer) and layer.isSpatial() and layer.renderer() is not None):
            continue
        symbols = layer.renderer().legendSymbolItems()
        if not (shown := sum(on_map.legendKeyVisible(each.ruleKey(), layer) for each in symbols)):
            continue
        needed = shown + (1.4 if len(symbols) > 1 else 0.4)  # with its title, and the gap above it
        if (rows + needed + 2) * _LEAST_ROW > box.height():
            left_out += 1
            continue
        rows += needed
        # A layer of one symbol has no title, and would seem to belong to any title above it.
        node = root.addLayer(layer) if len(symbols) > 1 else root.insertLayer(0, layer)
        # A study's layers end with its name, which the sheet's title gives already.
        name = layer.name() if sibling(layer, "lines") is None else layer.name().partition(" · ")[0]
        node.setCustomProperty("legend/title-label", items.as_plain(_shortened(name)))
        for index, item in enumerate(symbols):
            if (label := items.as_plain(item.label())) != item.label():
                core.QgsMapLayerLegendUtils.setLegendNodeUserLabel(node, index, label)
        legend.model().refreshLayerLegend(node)
    legend.setLegendFilterByMapEnabled(True)
    row, styles = min(box.height() / (rows + 2), _MOST_ROW), core.QgsLegendStyle.Style
    for part, above in ((styles.Subgroup, 0.4), (styles.Symbol, 0.15), (styles.SymbolLabel, 0)):
        style = legend.style(part)
        items.set_font(style, min(2 * row, 8), bold=part == styles.Subgroup)
        legend.setStyle(part, style)
        legend.setStyleMargin(part, core.QgsLegendStyle.Side.Top, above * row)
    legend.setSymbolHeight(0.8 * row)
    legend.setMaximumSymbolSize(0.85 * row)
    legend.setBoxSpace(0)
    items.place(layout, legend, "legend", box)
    if left_out:
        notice = tr("Layers that do not fit in the legend: {n:,}.", n=left_out)
        items.add_label(layout, "cut", notice, box.adjusted(0, box.height() - 3, 0, 2), 7)
