"""Which of the project's layers the panel offers for a parameter."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import islice
from pathlib import Path
from typing import Any

from qgis.core import QgsProject, QgsRasterLayer, QgsVectorLayer, QgsWkbTypes

from ...engine.interface.specs import LINES, POINTS, POLYGONS, Parameter, Takes
from ...engine.io.formats.coordinates import find_placement
from ...engine.io.formats.placements import ShapeColumn
from ...engine.io.values.text import as_text
from ...engine.messages import InputError
from ...processing_algorithms.qgis_io.fields import plain
from ...processing_algorithms.styles.applying import TABLE
from ..results.group import place_of
from ..steering.tables import own_table_of

_SHAPES = {
    QgsWkbTypes.GeometryType.PointGeometry: POINTS,
    QgsWkbTypes.GeometryType.LineGeometry: LINES,
    QgsWkbTypes.GeometryType.PolygonGeometry: POLYGONS,
}
# The fields that give away each kind of layer that Keraunic makes, in every release and wherever the layer is kept.
_SIGNS = {
    "decided": "action feature problem",  # a package's record of the decisions, which is looked for first
    "decisions": "action measure",
    "sections": "section src_fid settings",  # a plan has them too
    "structures": "struct_id settings",
    "lines": "line exchange Rpd verdict",
    "ways": "first_way last_way",
    "points": "point Fpi Rpi",
    "findings": "finding detail remedy",
    "devices": "device measure at_m",
    "bill": "measure quantity unit_cost",
    "works": "measure from_m to_m quantity",
    "jobs": "job cum_cost cum_hours",
    "soundings": "rank measured verdicts",
    "cost_range": "cost_low cost_high",
    "settings": "name label value set_by",
    "comparison": "change load_a load_b",
}
# The parameters that take one of those kinds, unless it is in a package that the next run replaces.
_TAKEN_BY = {
    "decisions": ("DECISIONS", "SITE_DECISIONS"),
    "devices": ("SPDS",),
    "soundings": ("RHO_ZONES", "RHO_POINTS"),
    "site_decisions": ("SITE_DECISIONS",),
    "soil": ("RHO_POINTS",),
}
_FIRST_ROWS = 10  # among which a table's header may lie, below a title
_HELD: dict[tuple[str, ...], tuple[str, ...]] = {}  # what `_shapes_in` found, so that each table is read only once


def layers_for(spec: Parameter, project: QgsProject, replaced: Sequence[Path | str]) -> list[Any]:
    """Return the project's layers that a parameter can take, in the order of the layer tree.

    `replaced` has the packages of the panel's own study, whose results are never offered.
    """
    layers = [node.layer() for node in project.layerTreeRoot().findLayers()]
    if spec.takes is Takes.RASTER:
        return [each for each in layers if isinstance(each, QgsRasterLayer) and each.providerType() != "wms"]

    def is_free(layer: Any) -> bool:
        if not (kind := kind_of(layer, project)):
            return True
        place = place_of(layer)
        is_replaced = place is not None and place[0] in [Path(each).resolve() for each in replaced if each]
        return spec.name in _TAKEN_BY.get(kind, ()) and not is_replaced

    return [each for each in layers if isinstance(each, QgsVectorLayer) and _fits(each, spec) and is_free(each)]


def kind_of(layer: Any, project: QgsProject) -> str:
    """Return which of Keraunic's own kinds of layer this is, such as "bill", or "" for a layer of the user's."""
    if not isinstance(layer, QgsVectorLayer):
        return ""
    if table := own_table_of(layer):
        return table
    names = set(layer.fields().names())
    if kind := next((kind for kind, signs in _SIGNS.items() if names.issuperset(signs.split())), ""):
        return kind
    # A study's routes have the same fields as the user's own after a write-back. Only their company tells them apart.
    if {"line_load", "verdict"} <= names and (place := place_of(layer)) and place[1] == "routes":
        return "routes" if (place[0], "lines") in map(place_of, project.mapLayers().values()) else ""
    return "routes" if layer.customProperty(TABLE) == "routes" else ""


def _fits(layer: Any, spec: Parameter) -> bool:
    """Return whether a layer has the geometry that a parameter takes. A typed table, such as the costs, has none."""
    if spec.takes is Takes.TABLE:
        return not layer.isSpatial()
    if layer.isSpatial():
        return _SHAPES.get(layer.geometryType()) in spec.geometry
    key = (layer.id(), layer.source(), *layer.fields().names())
    if key not in _HELD:
        _HELD[key] = _shapes_in(layer)
    return not set(_HELD[key]).isdisjoint(spec.geometry)


def _shapes_in(table: Any) -> tuple[str, ...]:
    """Return the kinds of geometry that a table may stand for: points if it has coordinates, and any if it has WKT."""
    names = table.fields().names()
    rows = [names, *([as_text(plain(row[name])) for name in names] for row in islice(table.getFeatures(), _FIRST_ROWS))]
    for at, header in enumerate(rows):
        try:
            placement = find_placement(header, rows[at + 1 :], "", "")
        except InputError:  # it has several sets of coordinates, and the check will say so
            return (POINTS,)
        if placement is not None:
            return (POINTS, LINES, POLYGONS) if isinstance(placement, ShapeColumn) else (POINTS,)
    return ()
