"""Reads a study's layers into a `PlanMap`, and converts between its frame and the coordinates of QGIS."""

from __future__ import annotations

from typing import Any, Callable

import shapely
from qgis import core

from ...processing_algorithms.qgis_io.fields import plain
from ..results.reading import Reader
from ..results.study import run_settings, whole_table
from .cable_map import CableMap, MapRow
from .picks import DEVICE_FIELDS, MapPick, PlanMap
from .store import OwnRow
from .tables import ALONG, AT_SITES

_FIELDS = ("src_fid", "from_m", "to_m", "length_m", "cost", "rho", "earth_m", "job", "unit", "provisory")
_AROUND = 20.0  # m round a job within which other cable can matter to its decisions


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


def decision_rows(plan: PlanMap, pick: MapPick, frame: Any, given: dict[str, Any], measure: str = "") -> list[OwnRow]:
    """Return the rows that a decision on a pick adds to the engineer's tables. `given` has its action and its note."""
    return [
        OwnRow(ALONG if shape.length else AT_SITES, to_qgis(shape), frame, {**values, **given})
        for shape, values in plan.decisions(pick, given["action"], measure)
    ]


def read_plan_map(
    reader: Reader, layer: core.QgsVectorLayer, done: Callable[[PlanMap, Any], None], job: int = 0
) -> None:
    """Read the study that a layer belongs to, a little at a time, and hand `done` its map and the map's frame.

    Given the number of a `job`, only its devices and works and the cable round it are read, which is quick in any plan.
    """
    plan = whole_table(layer, "plan")
    cable = plan if plan is not None and plan.featureCount() else whole_table(layer, "sections")
    first = None if cable is None else next((each for each in cable.getFeatures() if each.hasGeometry()), None)
    if cable is None or first is None:
        return
    frame, settings = frame_at(first.geometry(), cable.crs()), run_settings(layer)
    waiting = [cable, whole_table(layer, "devices"), whole_table(layer, "works")]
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
        index = {name: at for name in (*_FIELDS, *DEVICE_FIELDS) if (at := table.fields().indexOf(name)) >= 0}
        request = _request(frame, 0 if table is cable else job)
        request.setSubsetOfAttributes(list(index.values()))
        if job and table is cable:
            request.setFilterRect(_extent_of(job, [cable, waiting[0]], frame))

        def take(feature: core.QgsFeature) -> None:
            values = {name: value for name, at in index.items() if (value := plain(feature[at])) is not None}
            tables[-1].append(MapRow(to_shapely(feature.geometry()), values))

        reader.start(table, request, take, read_next)

    read_next()


def _request(frame: core.QgsCoordinateReferenceSystem, job: int) -> core.QgsFeatureRequest:
    """Return a request for the rows of one job in the frame, or with 0 for all rows."""
    request = core.QgsFeatureRequest().setDestinationCrs(frame, core.QgsProject.instance().transformContext())
    return request.setFilterExpression(f'"job" = {job:d}') if job else request


def _extent_of(job: int, tables: list[Any], frame: core.QgsCoordinateReferenceSystem) -> core.QgsRectangle:
    """Return the box round a job's rows in some tables, in the frame and with a margin."""
    extent = core.QgsRectangle()
    for row in (row for table in tables if table is not None for row in table.getFeatures(_request(frame, job))):
        extent.combineExtentWith(row.geometry().boundingBox().buffered(_AROUND))
    return extent


def _parts(row: MapRow) -> list[MapRow]:
    """Return a row of cable as single lines that have a length. They share its length and its cost."""
    if row.shape is None or row.shape.geom_type == "LineString":
        return [row] if row.shape is not None and row.shape.length else []
    parts = []
    for part in (each for each in shapely.get_parts(row.shape) if each.length):
        shares = {name: row.values.get(name, 0.0) * part.length / row.shape.length for name in ("length_m", "cost")}
        parts.append(MapRow(part, {**row.values, **shares}))
    return parts
