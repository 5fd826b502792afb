"""A map of some layers as a PNG, with a title, a legend and a scale bar."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from osgeo import gdal
from qgis import core
from qgis.PyQt.QtCore import QRectF
from qgis.PyQt.QtGui import QColor, QFont

WIDTH, HEIGHT, SIDE = 286, 146, 94  # mm


def drop_unused_symbols(layer: core.QgsVectorLayer) -> None:
    """Keep a legend to the categories that the layer has. The one for all other values stays if it draws any."""
    if not isinstance(renderer := layer.renderer(), core.QgsCategorizedSymbolRenderer):
        return
    present = set(core.QgsVectorLayerUtils.getValues(layer, renderer.classAttribute())[0])  # it may be an expression
    values = [category.value() for category in renderer.categories()]
    has_others = any(not value or value not in values for value in present)
    for index, value in reversed(list(enumerate(values))):
        if not (value in present if value else has_others):
            renderer.deleteCategory(index)


def export_map(project: core.QgsProject, layers: Sequence[Any], legend: Sequence[Any], title: str, path: Path) -> None:
    """Draw `layers`, topmost first, over the extent of those in `legend`."""
    layout = core.QgsPrintLayout(project)
    layout.initializeDefaults()
    layout.pageCollection().page(0).setPageSize(core.QgsLayoutSize(WIDTH, HEIGHT))
    picture = core.QgsLayoutItemMap(layout)
    picture.attemptSetSceneRect(QRectF(0, 0, WIDTH - SIDE, HEIGHT))
    picture.setCrs(project.crs())
    picture.setLayers(layers)
    extent = core.QgsMapLayerUtils.combinedExtent(legend, project.crs(), project.transformContext())
    extent.scale(1.08)
    picture.zoomToExtent(extent)
    picture.setBackgroundColor(QColor("#fbfbf9"))
    layout.addLayoutItem(picture)

    key = core.QgsLayoutItemLegend(layout)
    key.setAutoUpdateModel(False)
    key.model().rootGroup().removeAllChildren()
    for layer in legend:
        key.model().rootGroup().addLayer(layer)
    key.setTitle(title)
    key.setWrapString("|")
    for part, size, bold in (("Title", 12, True), ("Subgroup", 9, True), ("SymbolLabel", 8.5, False)):
        font = QFont("DejaVu Sans")
        font.setPointSizeF(size)
        font.setBold(bold)
        key.setStyleFont(getattr(core.QgsLegendStyle.Style, part), font)
    key.setStyleMargin(core.QgsLegendStyle.Style.Subgroup, core.QgsLegendStyle.Side.Top, 6)
    layout.addLayoutItem(key)
    key.attemptMove(core.QgsLayoutPoint(WIDTH - SIDE + 1, 3))

    bar = core.QgsLayoutItemScaleBar(layout)
    bar.setLinkedMap(picture)
    bar.setStyle("Line Ticks Up")
    bar.applyDefaultSize(core.QgsUnitTypes.DistanceUnit.DistanceKilometers)
    bar.setNumberOfSegments(1)
    bar.setHeight(1.5)
    layout.addLayoutItem(bar)
    bar.attemptMove(core.QgsLayoutPoint(WIDTH - SIDE + 3, HEIGHT - 14))
    settings = core.QgsLayoutExporter.ImageExportSettings()
    settings.dpi = 130
    gdal.PushErrorHandler("CPLQuietErrorHandler")  # QGIS tries to georeference the PNG, which GDAL refuses aloud
    result = core.QgsLayoutExporter(layout).exportToImage(str(path), settings)
    gdal.PopErrorHandler()
    if result != core.QgsLayoutExporter.ExportResult.Success:
        raise OSError(f"{path} could not be written")
