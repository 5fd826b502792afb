"""The synthetic district as layers of a project."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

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

from ..engine.demo import FIELDS, FILES, SETTINGS, write_demo
from ..engine.messages import tr
from .study.settings import EXAMPLES


def _label_by(layer: QgsVectorLayer, field: str) -> None:
    """Write a field's value beside each point."""
    halo, text, labels = QgsTextBufferSettings(), QgsTextFormat(), QgsPalLayerSettings()
    halo.setEnabled(True)
    halo.setSize(0.7)
    text.setSize(8)
    text.setBuffer(halo)
    labels.setFormat(text)
    labels.fieldName, labels.dist, labels.autoWrapLength = field, 2.5, 10
    layer.setLabeling(QgsVectorLayerSimpleLabeling(labels))
    layer.setLabelsEnabled(True)


def add_demo(project: QgsProject, folder: Path) -> dict[str, Any]:
    """Write the demo's files, add them to the project as one group, and return the parameters that study them.

    The study panel proposes the layers and fields by their names. The other settings go with the layer of routes, and
    not with the project, so that a study of other routes never inherits the demo's standby or its record of faults.
    """
    write_demo(folder)
    titles = {
        "EXCHANGES": tr("Exchanges"),
        "STRUCTURES": tr("Masts"),
        "INPUT": tr("Cable routes"),
        "BUILDINGS": tr("Buildings"),
        "DEM": tr("Elevation"),
        "NG_RASTER": tr("Flash density"),
        "RHO_RASTER": tr("Soil resistivity"),
        "CATALOGUE": tr("Example cables"),
        "COSTS": tr("Example prices"),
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
        path = folder / FILES[name]
        layer = (QgsRasterLayer if path.suffix == ".asc" else QgsVectorLayer)(str(path), title)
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
    routes = project.mapLayer(layers["INPUT"])
    examples = {**SETTINGS, "TITLE": tr("Fictional demo")}
    routes.setCustomProperty(EXAMPLES, json.dumps(examples))
    if not project.crs().isValid():
        project.setCrs(routes.crs())
    return {**layers, **FIELDS, **examples}
