"""The synthetic district as layers of a project."""

from __future__ import annotations

from pathlib import Path

from qgis.core import (
    QgsFillSymbol,
    QgsLineSymbol,
    QgsMarkerSymbol,
    QgsPalLayerSettings,
    QgsProject,
    QgsRasterContourRenderer,
    QgsRasterLayer,
    QgsTextBufferSettings,
    QgsTextFormat,
    QgsVectorLayer,
    QgsVectorLayerSimpleLabeling,
)

from ..engine.demo import FIELDS, FILES, write_demo
from ..engine.messages import tr


def _label_by(layer: QgsVectorLayer, field: str) -> None:
    """Write a field's value beside each point."""
    halo, text, labels = QgsTextBufferSettings(), QgsTextFormat(), QgsPalLayerSettings()
    halo.setEnabled(True)
    halo.setSize(0.7)
    text.setSize(8)
    text.setBuffer(halo)
    labels.setFormat(text)
    labels.fieldName, labels.dist = field, 2.5
    layer.setLabeling(QgsVectorLayerSimpleLabeling(labels))
    layer.setLabelsEnabled(True)


def add_demo(project: QgsProject, folder: Path) -> dict[str, str]:
    """Write the files and add them as one group. Returns the parameters that study them."""
    write_demo(folder)
    titles = {
        "EXCHANGES": tr("Exchanges"),
        "STRUCTURES": tr("Masts"),
        "INPUT": tr("Cable routes"),
        "BUILDINGS": tr("Buildings"),
        "DEM": tr("Elevation"),
        "NG_RASTER": tr("Flash density"),
        "RHO_RASTER": tr("Soil resistivity"),
    }
    symbols = {
        "EXCHANGES": QgsMarkerSymbol.createSimple(
            {"name": "square", "color": "#22344a", "size": "2.6", "outline_color": "white"}
        ),
        "STRUCTURES": QgsMarkerSymbol.createSimple(
            {"name": "triangle", "color": "#22344a", "size": "3", "outline_color": "white"}
        ),
        "INPUT": QgsLineSymbol.createSimple({"color": "#55606b", "width": "0.3"}),
        "BUILDINGS": QgsFillSymbol.createSimple({"color": "#8f897f", "outline_style": "no"}),
    }
    group = project.layerTreeRoot().insertGroup(0, tr("Keraunic demo (synthetic)"))
    layers = {}
    for name, title in titles.items():
        layer = (QgsVectorLayer if name in symbols else QgsRasterLayer)(str(folder / FILES[name]), title)
        if name in symbols:
            layer.renderer().setSymbol(symbols[name])
        elif name == "DEM":
            contours = QgsRasterContourRenderer(layer.dataProvider())
            contours.setContourInterval(25)
            contours.setDownscale(6)
            contours.setContourSymbol(QgsLineSymbol.createSimple({"color": "#d9cdb8", "width": "0.15"}))
            layer.setRenderer(contours)
        if name in ("EXCHANGES", "STRUCTURES"):
            _label_by(layer, "name")
        project.addMapLayer(layer, False)
        node = group.addLayer(layer)
        node.setExpanded(False)
        node.setItemVisibilityChecked(not name.endswith("_RASTER"))
        layers[name] = layer.id()
    if not project.crs().isValid():
        project.setCrs(layer.crs())
    return {**layers, **FIELDS}
