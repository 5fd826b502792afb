"""Make valid Shapely geometries from well-known binary that may be invalid or unclosed.

Buildings, zones and structures are read in this way. Routes are not: see `polylines`.
"""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np
import shapely

from ..arrays import Array, BoolArray, IntArray, arange
from . import wkb

POINT_TYPE, LINE_TYPE, POLYGON_TYPE = 0, 1, 3  # Shapely's type ids; multi-part types and collections have higher ones


def repaired(blobs: Array) -> tuple[Array, BoolArray]:
    """Read WKB byte strings as valid geometries, and tell which of them had to be mended.

    A geometry is None if its byte string is None, or if it is beyond repair.
    """
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        shapes = shapely.from_wkb(blobs, on_invalid="ignore")
        broken = np.zeros(len(blobs), dtype=bool)
        for row in np.flatnonzero(shapely.is_missing(shapes) & blobs.astype(bool)):
            shapes[row], broken[row] = _rebuild(blobs[row])
        invalid = np.flatnonzero(~shapely.is_valid(shapes) & ~shapely.is_missing(shapes))
        for row in invalid:
            shapes[row] = _make_valid(shapes[row])
    broken[invalid] = True
    return shapes, broken


def _make_valid(shape: Any) -> Any:
    """Return a valid form of a geometry, or None if it has a coordinate that is not finite."""
    if not np.isfinite(shapely.get_coordinates(shape)).all():
        return None
    # Each part is mended alone. If the whole were mended at once, the overlap of two parts would become a hole.
    return shapely.union_all(shapely.make_valid(shapely.get_parts(shape)))


def _rebuild(blob: bytes) -> tuple[Any, bool]:
    """Build a geometry that GEOS refused to read, by closing its rings and dropping those that are unusable.

    Returns a collection of its points and polygons, or None if none remain, and whether any ring was unclosed or too
    short.
    """
    shapes, broken = [], False
    for kind, sequences in wkb.members(blob):
        rings = [sequence[:, :2] for sequence in sequences]
        if kind == wkb.POINT:
            shapes.append(shapely.Point(rings[0][0]))
        elif kind == wkb.POLYGON and rings:
            broken |= any(len(ring) < 4 or (ring[0] != ring[-1]).any() for ring in rings)
            usable = [len(np.unique(ring, axis=0)) >= 3 and np.isfinite(ring).all() for ring in rings]
            if usable[0]:
                shapes.append(shapely.Polygon(rings[0], [ring for ring, ok in zip(rings[1:], usable[1:]) if ok]))
    return (shapely.GeometryCollection(shapes) if shapes else None), broken


def single_parts(shapes: Array) -> tuple[Array, IntArray]:
    """Split geometries into their non-empty points, lines and polygons, and return those with the row of each."""
    rows: IntArray = arange(len(shapes))
    while (shapely.get_type_id(shapes) > POLYGON_TYPE).any():
        shapes, index = shapely.get_parts(shapes, return_index=True)
        rows = rows[index]
    present = ~shapely.is_missing(shapes) & ~shapely.is_empty(shapes)
    return shapes[present], rows[present]
