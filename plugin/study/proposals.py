"""Layers, fields and units that the project's names suggest."""

from __future__ import annotations

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from qgis.core import QgsProject, QgsRasterLayer, QgsVectorLayer, QgsWkbTypes

from ...engine.interface.algorithms.study import STUDY
from ...engine.interface.groups.map_data import NgUnit
from ...engine.interface.specs import LINES, POINTS, POLYGONS, Parameter, Takes
from ...engine.io.values.installations import FIELD_NAMES
from ...engine.io.values.text import fold

_SHAPES = {
    QgsWkbTypes.GeometryType.PointGeometry: POINTS,
    QgsWkbTypes.GeometryType.LineGeometry: LINES,
    QgsWkbTypes.GeometryType.PolygonGeometry: POLYGONS,
}
# Searched for in a layer's name and its file's, in lower case with spaces between words.
_LAYERS = {
    "INPUT": r"c[aâ]ble|route|span|fib(re|er)|art[eè]re|缆|线路",
    "EXCHANGES": r"exchange|central|\bnr[ao]\b|交换|机房",
    "EQUIPMENT": r"cabinet|repeater|armoire|交接箱",
    "SPDS": r"\bspds?\b|parafoudre|浪涌",
    "STRUCTURES": r"\bmasts?\b|tower|pyl[oô]ne|\bmâts?\b|塔",
    "BUILDINGS": r"building|\bb[aâ]ti|建筑",
    "NG_RASTER": r"flash|lightning|\bng\b|thunder|foudr|orage|雷|闪",
    "RHO_RASTER": r"r[eé]sistivit|\brho\b|电阻率",
    "DEM": r"\b(dem|dtm|mnt)\b|elevation|srtm|altitude|高程",
}
# Whole names, best first.
_FIELDS = {
    "LINE_FIELD": ("line", "line_name", "name", "ligne", "nom", "名称"),
    "CABLE_FIELD": ("cable", "cable_type", "type_cable", "缆型"),
    "INSTALLATION_FIELD": FIELD_NAMES,
    "PROTECTION_FIELD": ("protection", "shielding"),
    "FLOORS_FIELD": ("floors", "levels", "building:levels", "storeys", "etages", "层数"),
    "STRUCTURE_HEIGHT_FIELD": ("height", "height_m", "hauteur", "高度"),
}
_UNITS = {NgUnit.DAYS: r"thunder\w* days|jours d.orage|雷暴日", NgUnit.TOTAL: r"\btotal\b.*\b(yr|year)\b"}


def layers_for(spec: Parameter, project: QgsProject) -> list[Any]:
    """The project's layers that a parameter can take, in the order of the layer tree."""
    layers = [node.layer() for node in project.layerTreeRoot().findLayers()]
    if spec.takes is Takes.RASTER:
        return [each for each in layers if isinstance(each, QgsRasterLayer) and each.providerType() != "wms"]
    vectors = [each for each in layers if isinstance(each, QgsVectorLayer)]
    # A table may hold coordinates, so it can stand for any geometry.
    return [each for each in vectors if not each.isSpatial() or _SHAPES.get(each.geometryType()) in spec.geometry]


def propose(project: QgsProject, chosen: Mapping[str, Any], results: list[str]) -> dict[str, Any]:
    """Values for parameters that the user has left alone. Layers of the files in `results` are never proposed."""
    values = dict(chosen)
    for spec in (spec for spec in STUDY.parameters if spec.name in _LAYERS and spec.name not in chosen):
        layers = [each for each in layers_for(spec, project) if each.isSpatial() and not _is_result(each, results)]
        free = [each for each in layers if each.isValid() and each.id() not in values.values()]
        named = [each for each in free if re.search(_LAYERS[spec.name], _words(each))]
        if fitting := named or (free if spec.required else []):
            values[spec.name] = fitting[0].id()
    for spec in (spec for spec in STUDY.parameters if spec.name in _FIELDS and spec.name not in chosen):
        if (layer := project.mapLayer(values.get(spec.parent) or "")) is not None:
            names = {fold(name): name for name in layer.fields().names()}
            values[spec.name] = next((names[fold(each)] for each in _FIELDS[spec.name] if fold(each) in names), None)
    if "NG_UNIT" not in chosen and (raster := project.mapLayer(values.get("NG_RASTER") or "")) is not None:
        values["NG_UNIT"] = next((int(unit) for unit, sign in _UNITS.items() if re.search(sign, _words(raster))), None)
    return {name: value for name, value in values.items() if name not in chosen and value is not None}


def _words(layer: Any) -> str:
    file, _, table = layer.source().partition("|layername=")
    stored = table or (Path(file).stem if layer.providerType() in ("ogr", "gdal") else "")
    return re.sub(r"[_\-.\d]+", " ", f"{layer.name()} {stored}".lower())


def _is_result(layer: Any, results: list[str]) -> bool:
    if Path(layer.source().partition("|")[0]) in map(Path, results):
        return True
    return isinstance(layer, QgsVectorLayer) and bool({"settings", "finding"} & set(layer.fields().names()))
