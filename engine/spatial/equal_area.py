"""A plane on which every area is true: the cylindrical equal-area projection of the WGS 84 ellipsoid.

The `density` algorithm counts flashes in squares on this plane, and then turns the squares back into degrees.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import shapely

from ..arrays import Array, FloatArray, floats
from .earth import ECCENTRICITY_SQUARED, SEMI_MAJOR_AXIS, geocentric, wrap
from .shapes import POLYGON_TYPE, single_parts

_POLAR_SQUARED = SEMI_MAJOR_AXIS**2 * (1 - ECCENTRICITY_SQUARED)  # m²; the square of the semi-minor axis


def _area_from_equator(sine: FloatArray) -> FloatArray:
    """Return the area [m²] of one radian of longitude, from the equator to the latitude that has this sine."""
    e = np.sqrt(ECCENTRICITY_SQUARED)
    return floats(_POLAR_SQUARED / 2 * (sine / (1 - (e * sine) ** 2) + np.arctanh(e * sine) / e))


@dataclass(frozen=True)
class EqualArea:
    """The projection, in metres.

    Shapes are true along one standard parallel. x runs east from one meridian, over the date line if need be, and y
    runs north from the equator.
    """

    west: float  # degrees; the longitude at which x is 0
    radius: float  # m; the distance of the standard parallel from the Earth's axis

    @classmethod
    def around(cls, longitude: FloatArray, latitude: FloatArray) -> EqualArea:
        """Choose the projection for these points, which are given in degrees.

        The standard parallel is at their median latitude. x starts in the middle of the widest band of longitude
        that holds none of them, so that the seam does not cut through the data.
        """
        used = np.flatnonzero(np.bincount(np.floor(longitude).astype(np.int64) % 360))  # whole degrees
        gaps = np.diff(used, prepend=used[-1] - 360)
        west = used[np.argmax(gaps)] - (gaps.max() - 1) // 2
        middle = np.clip(np.median(latitude), -85, 85)
        return cls(float(wrap(west, -180)), float(geocentric(np.zeros(1), floats([middle]))[0, 0]))

    def project(self, longitude: FloatArray, latitude: FloatArray) -> FloatArray:
        """Return the x and y in metres, shape (n, 2), of points given in degrees."""
        x = np.radians(wrap(longitude, self.west) - self.west) * self.radius
        return np.column_stack([x, _area_from_equator(np.sin(np.radians(latitude))) / self.radius])

    def on_plane(self, polygons: Array) -> Array:
        """Turn valid polygons in degrees into valid geometries on the plane, cut in two where they cross its seam."""
        turns = [
            shapely.box(self.west + turn + 1e-9, -90, self.west + turn + 360 - 1e-9, 90) for turn in (-360, 0, 360)
        ]
        parts = shapely.intersection(polygons[:, None], turns).ravel()
        return np.asarray(shapely.make_valid(shapely.transform(parts, lambda xy: self.project(xy[:, 0], xy[:, 1]))))

    def in_degrees(self, polygons: Array) -> Array:
        """Turn polygons on the plane into multipolygons in degrees, cut in two where they cross the date line."""
        shapes = shapely.transform(polygons, self._degrees)
        east = shapely.transform(shapely.intersection(shapes, shapely.box(180, -90, 720, 90)), lambda xy: xy - (360, 0))
        west = shapely.intersection(shapes, shapely.box(-360, -90, 180, 90))
        parts, rows = single_parts(np.column_stack([west, east]).ravel())
        is_area = shapely.get_type_id(parts) == POLYGON_TYPE
        # The western and eastern halves alternate, so half of a row's index is that of its polygon.
        return np.asarray(shapely.multipolygons(parts[is_area], indices=rows[is_area] // 2))

    def _degrees(self, xy: FloatArray) -> FloatArray:
        """Invert `project`. The sine of the latitude has no closed form, so it is found by iteration."""
        area, sine = xy[:, 1] * self.radius, np.zeros(len(xy))
        for _ in range(4):  # Newton's method
            slope = _POLAR_SQUARED / (1 - ECCENTRICITY_SQUARED * sine**2) ** 2
            sine = sine + (area - _area_from_equator(sine)) / slope
        latitude = np.degrees(np.arcsin(np.clip(sine, -1, 1)))
        return np.column_stack([self.west + np.degrees(xy[:, 0] / self.radius), latitude])
