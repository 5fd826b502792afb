"""The ground that a record covers, as the polygons of `COVERAGE` give it."""

from __future__ import annotations

from typing import Any

import numpy as np
import shapely

from ..arrays import Array, BoolArray, FloatArray
from ..io.values.columns import read_features
from ..messages import InputError, Monitor
from ..spatial import earth
from ..spatial.equal_area import EqualArea
from ..spatial.shapes import POLYGON_TYPE, repaired, single_parts
from ..spatial.sources import VectorSource
from .quadtree import Quadtree


def read_coverage(source: VectorSource, plane: EqualArea, monitor: Monitor) -> Any:
    """Return a layer's polygons as one Shapely geometry on the equal-area plane.

    Raises:
        InputError: If the layer has no CRS or no polygon.
    """
    crs = earth.require_crs(source, "COVERAGE")
    polygons = _polygons(repaired(read_features(source, monitor.quiet(), []).geometry.blobs())[0])
    if not len(polygons):
        raise InputError("COVERAGE has no polygons. For a corridor, give the routes' buffer, and not their lines.")
    earth.check_coordinates(crs, shapely.get_coordinates(polygons), "COVERAGE", monitor)

    def degrees(xy: FloatArray) -> FloatArray:
        longitude, latitude = earth.to_degrees(crs, xy[:, 0], xy[:, 1])
        # No ring may jump by a whole turn where it crosses the date line.
        west = xy[:, 0] - 180 if crs.is_geographic else plane.west
        return np.column_stack([west + earth.wrap(longitude - west, 0), latitude])

    # A long side is straight only in its own CRS.
    longest = np.hypot(*np.ptp(shapely.bounds(polygons).reshape(-1, 2, 2), axis=1).T) / 200
    moved = shapely.transform(shapely.segmentize(polygons, longest), degrees)
    ground = shapely.union_all(_polygons(plane.on_plane(_polygons(repaired(shapely.to_wkb(moved))[0]))))
    shapely.prepare(ground)
    return ground


def _polygons(shapes: Array) -> Array:
    """Return the single polygons in these geometries."""
    parts = single_parts(shapes)[0]
    return np.asarray(parts[shapely.get_type_id(parts) == POLYGON_TYPE])


def covered_flashes(xy: FloatArray, ground: Any, rounding: float, monitor: Monitor) -> tuple[FloatArray, BoolArray]:
    """Return the flashes' positions, and a mask of those that count as inside the ground. The others get a warning.

    Flashes that were clipped to the ground, and then rounded to tiles `rounding` metres wide, may lie outside it by
    that much. If hardly any lie farther off, they are taken so, and each moves to the nearest flash inside.

    Raises:
        InputError: If none is inside.
    """
    is_inside = shapely.intersects_xy(ground, *xy.T)
    if not is_inside.any():
        raise InputError("No stroke lies inside COVERAGE. Check the CRS of both layers.")
    if rounding:
        is_near = shapely.intersects_xy(shapely.buffer(ground, 1.5 * rounding), *xy.T)
        if is_near.mean() > 0.98:
            tree, moves, xy = Quadtree(xy[is_inside]), is_near & ~is_inside, xy.copy()
            xy[moves], is_inside = tree.xy[tree.nearest(xy[moves], 1)[:, 0]], is_near
    if outside := int((~is_inside).sum()):
        monitor.warn("Flashes outside COVERAGE: {n:,} of {total:,}. They are left out.", n=outside, total=len(xy))
    return xy, is_inside


def clipped(shapes: Array, ground: Any) -> Array:
    """Return the part of each cell that lies on the ground.

    An intersection takes time for every vertex of the ground. So the cells are halved again and again, and each half
    meets only the ground within its bounds.
    """
    if len(shapes) <= 16 or shapely.get_num_coordinates(ground) < 200:
        return np.asarray(shapely.intersection(shapes, ground))
    corners = np.nan_to_num(shapely.bounds(shapes)[:, :2])
    result = shapes.copy()
    for half in np.array_split(np.argsort(corners[:, np.ptp(corners, axis=0).argmax()]), 2):
        box = shapely.envelope(shapely.geometrycollections(shapes[half]))
        nearby = shapely.multipolygons(_polygons(np.array([shapely.intersection(ground, box)])))
        result[half] = clipped(shapes[half], shapely.Polygon() if nearby is None else nearby)
    return result
