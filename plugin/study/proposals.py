"""Layers, fields and units that the project's names suggest, and tables that their columns do."""

from __future__ import annotations

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from qgis.core import QgsProject

from ...engine.interface.algorithms.study import STUDY
from ...engine.interface.groups.map_data import NgUnit
from ...engine.io.values.installations import FIELD_NAMES
from ...engine.io.values.text import fold
from .choices import kind_of, layers_for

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
    "USERS_FIELD": ("customers", "subscribers", "users", "clients", "nb_clients", "abonnés", "abonnes", "用户数"),
    "FLOORS_FIELD": ("floors", "levels", "building:levels", "storeys", "etages", "层数"),
    "STRUCTURE_HEIGHT_FIELD": ("height", "height_m", "hauteur", "高度"),
}
# The columns that each typed table has, and what its name must say. Other tables have a code and a value too.
_TABLES = {
    "CATALOGUE": (("name", "medium", "type"), ""),
    "COSTS": (("measure", "cost"), ""),
    "CODES": (("code", "value"), r"\bcodes\b|代码"),
}
_UNITS = {NgUnit.DAYS: r"thunder\w* days|jours d.orage|雷暴日", NgUnit.TOTAL: r"\btotal\b.*\b(yr|year)\b"}


def propose(project: QgsProject, chosen: Mapping[str, Any], results: list[str]) -> dict[str, Any]:
    """Return values for the parameters that the user has left alone. `results` has the study's own packages.

    No layer that Keraunic made is ever proposed, whether it holds results or decisions.
    """
    values = dict(chosen)
    for spec in (spec for spec in STUDY.parameters if spec.name in _LAYERS and spec.name not in chosen):
        layers = [each for each in layers_for(spec, project, results) if each.isSpatial() and each.isValid()]
        free = [each for each in layers if not kind_of(each, project) and each.id() not in values.values()]
        named = [each for each in free if re.search(_LAYERS[spec.name], _words(each))]
        if fitting := named or (free if spec.required else []):
            values[spec.name] = fitting[0].id()
    for spec in (spec for spec in STUDY.parameters if spec.name in _TABLES and spec.name not in chosen):
        tables = [each for each in layers_for(spec, project, results) if _is_table(each, *_TABLES[spec.name])]
        if len(tables) == 1:  # of two lists of prices, only the user knows which applies
            values[spec.name] = tables[0].id()
    for spec in (spec for spec in STUDY.parameters if spec.name in _FIELDS and spec.name not in chosen):
        if (layer := project.mapLayer(values.get(spec.parent) or "")) is not None:
            names = {fold(name): name for name in layer.fields().names()}
            values[spec.name] = next((names[fold(each)] for each in _FIELDS[spec.name] if fold(each) in names), None)
    if "NG_UNIT" not in chosen and (raster := project.mapLayer(values.get("NG_RASTER") or "")) is not None:
        values["NG_UNIT"] = next((int(unit) for unit, sign in _UNITS.items() if re.search(sign, _words(raster))), None)
    return {name: value for name, value in values.items() if name not in chosen and value is not None}


def _is_table(layer: Any, columns: tuple[str, ...], name: str) -> bool:
    """Return whether a table has all these columns, and a name in which the pattern `name` is found."""
    return set(map(fold, layer.fields().names())).issuperset(columns) and bool(re.search(name, _words(layer)))


def _words(layer: Any) -> str:
    file, _, table = layer.source().partition("|layername=")
    stored = table or (Path(file).stem if layer.providerType() in ("ogr", "gdal") else "")
    return re.sub(r"[_\-.\d]+", " ", f"{layer.name()} {stored}".lower())
