"""Reads a study's layers into a `PlanMap`, and converts between its frame and the coordinates of QGIS."""

from __future__ import annotations

from typing import Any, Callable

import shapely
from qgis import core

from ...processing_algorithms.qgis_io.fields import plain
from ..results.reading import Reader
from ..results.study import run_settings, sibling
from .cable_map import CableMap, MapRow
from .picks import DEVICE_FIELDS, PlanMap

_FIELDS = ("src_fid", "from_m", "to_m", "length_m", "cost", "rho", "earth_m", *DEVICE_FIELDS)


def frame_at(shape: core.QgsGeometry, crs: core.QgsCoordinateReferenceSystem) -> core.QgsCoordinateReferenceSystem:
    """Return an equidistant projection in metres that is centred on the first vertex of a geometry."""
    degrees = core.QgsCoordinateReferenceSystem("EPSG:4326")
    centre = core.QgsCoordinateTransform(crs, degrees, core.QgsProject.instance()).transform(
        core.QgsPointXY(shape.vertexAt(0))
    )
    return core.QgsCoordinateReferenceSystem.fromProj(
        f"+proj=aeqd +lat_0={centre.y():.0f} +lon_0={centre.x():.0f} +datum=WGS84 +units=m +type=crs"
    )


def to_shapely(shape: core.QgsGeometry) -> Any:
    """Return a geometry of QGIS as a flat Shapely geometry without curves, or None if it is empty."""
    if shape.isEmpty():
        return None
    straight = core.QgsGeometry(shape)
    straight.convertToStraightSegment()
    straight.get().dropMValue()
    straight.get().dropZValue()
    return shapely.from_wkb(bytes(straight.asWkb()))


def to_qgis(shape: Any) -> core.QgsGeometry:
    """Return a Shapely geometry as one of QGIS."""
    geometry = core.QgsGeometry()
    geometry.fromWkb(shapely.to_wkb(shape, output_dimension=2))
    return geometry


def read_plan_map(reader: Reader, layer: core.QgsVectorLayer, done: Callable[[PlanMap, Any], None]) -> None:
    """Read the study that a layer belongs to, a little at a time, and hand `done` its map and the map's frame."""
    plan = sibling(layer, "plan")
    cable = plan if plan is not None and plan.featureCount() else sibling(layer, "sections")
    first = None if cable is None else next((each for each in cable.getFeatures() if each.hasGeometry()), None)
    if cable is None or first is None:
        return
    frame, settings = frame_at(first.geometry(), cable.crs()), run_settings(layer)
    waiting = [cable, sibling(layer, "devices"), sibling(layer, "works")]
    tables: list[list[MapRow]] = []

    def read_next() -> None:
        if not waiting:
            rows = [part for row in tables[0] for part in _parts(row)]
            joined = CableMap(rows, float(settings.get("JOIN_DISTANCE") or 1))
            devices = [each for each in tables[1] if each.shape is not None]
            done(
                PlanMap(
                    joined, devices, tables[2], named="LINE_FIELD" in settings, currency=settings.get("CURRENCY", "")
                ),
                frame,
            )
            return
        tables.append([])
        if (table := waiting.pop(0)) is None:
            read_next()
            return
        index = {name: at for name in _FIELDS if (at := table.fields().indexOf(name)) >= 0}
        request = core.QgsFeatureRequest().setSubsetOfAttributes(list(index.values()))
        request.setDestinationCrs(frame, core.QgsProject.instance().transformContext())

        def take(feature: core.QgsFeature) -> None:
            values = {name: value for name, at in index.items() if (value := plain(feature[at])) is not None}
            tables[-1].append(MapRow(to_shapely(feature.geometry()), values))

        reader.start(table, request, take, read_next)

    read_next()


def _parts(row: MapRow) -> list[MapRow]:
    """Return a row of cable as single lines that have a length. They share its length and its cost."""
    if row.shape is None or row.shape.geom_type == "LineString":
        return [row] if row.shape is not None and row.shape.length else []
    parts = []
    for part in (each for each in shapely.get_parts(row.shape) if each.length):
        shares = {name: row.values.get(name, 0.0) * part.length / row.shape.length for name in ("length_m", "cost")}
        parts.append(MapRow(part, {**row.values, **shares}))
    return parts
