"""Measure the centroid and the area of building footprints, and find those that are drawn twice.

A convex ring is measured straight from its well-known binary, which measured 12 times as fast as making Shapely
geometries. Every other shape goes through Shapely.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import shapely

from ..arrays import Array, BoolArray, FloatArray, IntArray, changes
from . import wkb
from .shapes import POINT_TYPE, POLYGON_TYPE, repaired, single_parts
from .wkb import Wkb

_MOST_CORNERS = 12  # a ring with more corners is left to Shapely


@dataclass(frozen=True)
class Footprints:
    """The polygons and points in a batch of features, one row for each. All values are in the layer's CRS."""

    row: IntArray  # the index in the batch of the feature that the footprint belongs to
    x: FloatArray  # of the centroid, as is y
    y: FloatArray
    area: FloatArray  # in square units of the CRS; NaN for a point
    broken: BoolArray  # shape (features,), unlike the other fields: whether each feature had to be mended


def measure_footprints(geometry: Wkb) -> Footprints:
    """Return the centroid and the area of every polygon and point in a batch of geometries.

    Broken polygons are mended first. Each part of a multi-part geometry is a footprint of its own, so that it counts
    where it stands. The footprints do not come in the order of their features.
    """
    found = []
    pending = np.ones(len(geometry), dtype=bool)
    for rows, x, y, area in _convex_rings(geometry):
        found.append((rows, x, y, area))
        pending[rows] = False
    rest = np.flatnonzero(pending)
    broken = np.zeros(len(geometry), dtype=bool)
    shapes, broken[rest] = repaired(geometry.blobs(rest))
    parts, index = single_parts(shapes)
    kind = shapely.get_type_id(parts)
    # A point that is left over from mending a collapsed polygon is no building.
    keep = (kind == POLYGON_TYPE) | ((kind == POINT_TYPE) & ~broken[rest[index]])
    x, y = shapely.get_coordinates(shapely.centroid(parts[keep])).T
    found.append((rest[index[keep]], x, y, np.where(kind[keep] == POINT_TYPE, np.nan, shapely.area(parts[keep]))))
    row, x, y, area = map(np.concatenate, zip(*found))
    return Footprints(row, x, y, area, broken)


def _convex_rings(geometry: Wkb) -> list[tuple[IntArray, FloatArray, FloatArray, FloatArray]]:
    """Measure the geometries that are one convex ring, as most buildings are, without GEOS.

    A convex ring is always valid, so it needs no check or repair. Rings with the same number of corners have the same
    size in bytes, so each such group is read as one array and measured with the shoelace formula. Returns the rows, the
    centroids' x and y, and the areas of each group.
    """
    types, sizes = geometry.types(), geometry.sizes
    found = []
    # `header` is the number of bytes before the first vertex. Its last four hold the number of vertices.
    for code, header in ((wkb.POLYGON, 13), (wkb.MULTIPOLYGON, 22)):
        of_type = types == code
        for corners in range(3, _MOST_CORNERS + 1) if of_type.any() else ():
            rows = np.flatnonzero(of_type & (sizes == header + 16 * (corners + 1)))
            rows = rows[geometry.word(rows, header - 4) == corners + 1]
            if not len(rows):
                continue
            ring = geometry.gather(geometry.offsets[rows] + header, 16 * (corners + 1)).view("<f8").T.copy()
            with np.errstate(all="ignore"):
                # Each column is one ring. Coordinates are taken from its first vertex, to keep their precision.
                x, y = ring[0::2] - ring[0], ring[1::2] - ring[1]
                cross = x[:-1] * y[1:] - x[1:] * y[:-1]
                twice_area = cross.sum(axis=0)  # negative for a clockwise ring
                dx, dy = np.diff(x, axis=0), np.diff(y, axis=0)
                turns = (dx * np.roll(dy, -1, axis=0) - dy * np.roll(dx, -1, axis=0)) * twice_area
                # A convex ring turns the same way at every corner. So does a star, but a star goes up and down more
                # than once.
                once_round = ((dy > 0) != np.roll(dy > 0, 1, axis=0)).sum(axis=0) == 2
                convex = (turns > 0).all(axis=0) & once_round & (x[-1] == 0) & (y[-1] == 0)
                centre_x = ring[0] + ((x[:-1] + x[1:]) * cross).sum(axis=0) / (3 * twice_area)
                centre_y = ring[1] + ((y[:-1] + y[1:]) * cross).sum(axis=0) / (3 * twice_area)
            found.append((rows[convex], centre_x[convex], centre_y[convex], np.abs(twice_area[convex]) / 2))
    return found


def repeats(xyz: FloatArray, area: FloatArray, preference: Array) -> BoolArray:
    """Mark the footprints that repeat the centroid and the area of another, when rounded to 1 cm and 0.1 m².

    `xyz` holds the centroids' positions, and `area` is in m². In each set of copies, the one with the lowest
    `preference` is the original and stays unmarked.
    """
    key = np.round(area * 10).astype(np.int64)
    for axis in xyz:
        key = key * 1_000_000_007 + np.round(axis * 100).astype(np.int64)  # overflow is harmless in a hash
    # A plain sort finds the few keys that occur twice. Only those need the slower sort by key and preference.
    ordered = np.sort(key)
    suspects = np.flatnonzero(np.isin(key, ordered[~changes(ordered)]))
    suspects = suspects[np.lexsort((preference[suspects], key[suspects]))]
    repeated = np.zeros(len(key), dtype=bool)
    repeated[suspects[~changes(key[suspects])]] = True
    return repeated
