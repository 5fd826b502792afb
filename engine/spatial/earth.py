"""Positions on the WGS 84 ellipsoid, and checks that a layer's coordinates fit its CRS.

A *position* is an Earth-centred (geocentric) x, y, z in metres. Here an array of them, `xyz`, has shape (3, n).
Over the distances that matter here, the straight line between two positions is as long as the way over the ground.
That holds whatever CRS they came from, across the date line and at the poles, so the engine needs no projection to
measure in.
"""

from __future__ import annotations

import numpy as np

from ..arrays import Array, FloatArray, floats
from ..messages import InputError, Monitor
from .sources import Coordinates, Crs, RasterSource, VectorSource

SEMI_MAJOR_AXIS = 6378137.0  # m
ECCENTRICITY_SQUARED = 0.00669437999014
_CHUNK = 250_000  # how many points are transformed between two checks for a cancel


def require_crs(source: VectorSource | RasterSource, parameter: str) -> Crs:
    """Return the layer's CRS, or raise an `InputError` that names `parameter` if it has none."""
    if source.crs is None:
        raise InputError(
            "{parameter}: the layer '{layer}' has no CRS, so its place on the Earth is unknown. "
            "Set ASSUMED_CRS to the one that it was made in, such as EPSG:25831.",
            parameter=parameter,
            layer=source.name,
        )
    return source.crs


def to_degrees(crs: Crs, x: Array, y: Array) -> Coordinates:
    """Return the longitude and latitude on WGS 84 of points in `crs`."""
    return crs.transform(x, y, crs.wgs84())


def from_degrees(crs: Crs, longitude: Array, latitude: Array) -> Coordinates:
    """Return the x and y in `crs` of points given by their longitude and latitude on WGS 84."""
    return crs.wgs84().transform(floats(longitude), floats(latitude), crs)


def geocentric(longitude: Array, latitude: Array) -> FloatArray:
    """Return the positions, shape (3, n), of points given in degrees. A latitude beyond ±90° gives NaN."""
    with np.errstate(invalid="ignore"):
        lam, phi = np.radians(longitude), np.radians(np.where(np.abs(latitude) <= 90, latitude, np.nan))
        sine = np.sin(phi)
        normal = SEMI_MAJOR_AXIS / np.sqrt(1 - ECCENTRICITY_SQUARED * sine * sine)  # the prime vertical radius
        across = normal * np.cos(phi)  # the distance from the Earth's axis
        return np.stack([across * np.cos(lam), across * np.sin(lam), normal * (1 - ECCENTRICITY_SQUARED) * sine])


def geodetic(xyz: FloatArray) -> Coordinates:
    """Return the longitude and latitude, in degrees, of positions that lie on the ellipsoid."""
    latitude = np.arctan2(xyz[2], (1 - ECCENTRICITY_SQUARED) * np.hypot(xyz[0], xyz[1]))
    return np.degrees(np.arctan2(xyz[1], xyz[0])), np.degrees(latitude)


def locate(crs: Crs, x: Array, y: Array, monitor: Monitor | None = None) -> FloatArray:
    """Return the positions, shape (3, n), of points in `crs`. A point that is nowhere on the Earth gives NaN."""
    xyz = np.empty((3, len(x)))
    for start in range(0, len(x), _CHUNK):
        chunk = slice(start, start + _CHUNK)
        xyz[:, chunk] = geocentric(*to_degrees(crs, x[chunk], y[chunk]))
        if monitor:
            monitor.check()
    return xyz


def norm(vectors: FloatArray) -> FloatArray:
    """Return the length of each column of `vectors`."""
    return np.sqrt(np.einsum("ij,ij->j", vectors, vectors))


def east_north(xyz: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return the unit vectors that point east and north at each position, each of shape (3, n)."""
    lam, phi = map(np.radians, geodetic(xyz))
    east = np.stack([-np.sin(lam), np.cos(lam), np.zeros_like(lam)])
    return east, np.stack([-np.sin(phi) * np.cos(lam), -np.sin(phi) * np.sin(lam), np.cos(phi)])


def plane_through(xyz: FloatArray) -> FloatArray:
    """Return the 2 × 3 matrix that projects onto the horizontal plane at the middle of these positions.

    The projection is orthogonal, so it never lengthens a distance. A search on the plane therefore misses no neighbour,
    though it may find false ones that a check in three dimensions must remove.
    """
    if not xyz.size:
        return np.eye(3)[:2]
    return np.hstack(east_north(xyz.mean(axis=1, keepdims=True))).T


def flatten(plane: FloatArray, xyz: FloatArray) -> FloatArray:
    """Project positions onto a plane from `plane_through`. Returns east and north in metres, shape (2, n)."""
    return np.einsum("ij,jk->ik", plane, xyz)


def unit_vectors(crs: Crs, x: Array, y: Array) -> tuple[FloatArray, FloatArray]:
    """Return the ground vectors of one unit of x and of one unit of y of `crs`, at each point.

    Each has shape (3, n), in metres per unit. They are finite differences over about a metre.
    """
    delta = 1e-5 if crs.is_geographic else 1.0
    toward_equator = np.where(y > 0, -delta, delta)  # so that it never passes a pole
    here = locate(crs, x, y)
    return (locate(crs, x + delta, y) - here) / delta, (locate(crs, x, y + toward_equator) - here) / toward_equator


def area_scale(crs: Crs, x: Array, y: Array) -> FloatArray:
    """Return the square metres of ground in one square unit of `crs`, at each point.

    The scale is worked out once for each square of a fixed lattice of about 1 km. That is cheap for millions of points,
    and a point's scale does not depend on which other points come with it.
    """
    spacing = 1 / 128 if crs.is_geographic else 1024.0
    keys = (np.floor(x / spacing).astype(np.int64) << 32) + np.floor(y / spacing).astype(np.int64)
    _, first, node = np.unique(keys, return_index=True, return_inverse=True)
    along_x, along_y = unit_vectors(crs, *((np.floor(axis[first] / spacing) + 0.5) * spacing for axis in (x, y)))
    return norm(np.cross(along_x, along_y, axis=0))[node]


def world_width(crs: Crs) -> float:
    """Return how far x runs in one turn round the Earth, in units of `crs`, or 0 if x does not wrap round.

    It wraps in a geographic CRS, and in a cylindrical projection such as Web Mercator. The *seam* is the meridian at
    which x jumps back by this width.
    """
    if crs.is_geographic:
        return 360.0
    # A projection is taken as cylindrical if it draws the equator level, with x in proportion to longitude.
    x, y = from_degrees(crs, floats([-180, -90, 90, 180]), np.zeros(4))
    cylindrical = np.isfinite(x).all() and np.ptp(y) < 1 and abs(x[3] - x[0] - 2 * (x[2] - x[1])) < 1 < x[3] - x[0]
    return float(x[3] - x[0]) if cylindrical else 0.0


def wrap(values: Array, start: float, period: float = 360.0) -> FloatArray:
    """Move each value by whole periods so that it lies from `start` up to `start + period`.

    A value that is already in that range is returned exactly as it is.
    """
    with np.errstate(invalid="ignore"):
        return floats(values - period * np.floor((values - start) / period))


def check_coordinates(crs: Crs, xy: FloatArray, label: str, monitor: Monitor) -> None:
    """Refuse coordinates that cannot be in `crs`, and warn of those over 10° outside its area of use.

    `xy` has shape (n, 2), and `label` names the layer in messages. Only the four outermost points and about 500 others
    are tested. A projected point must come back to within 1,000 units when it is taken to degrees and back.
    """
    xy = xy[np.isfinite(xy).all(axis=1)]
    if not len(xy):
        return
    extremes = [*xy.argmin(axis=0), *xy.argmax(axis=0)]
    x, y = np.concatenate([xy[extremes], xy[:: len(xy) // 500 + 1]]).T
    longitude, latitude = to_degrees(crs, x, y)
    with np.errstate(invalid="ignore"):
        if crs.is_geographic:
            wrong = ~((np.abs(x) <= 540) & (np.abs(latitude) <= 90))
        else:
            back_x, back_y = from_degrees(crs, longitude, latitude)
            error = back_x - x
            if width := world_width(crs):
                error = wrap(error, -width / 2, width)
            wrong = ~(np.hypot(error, back_y - y) < 1000) | (np.abs(latitude) > 89.9999) & bool(width)
    if wrong.any():
        raise impossible_coordinates(crs, x[wrong][0], y[wrong][0], label)
    if crs.area_of_use:
        west, south, east, north = crs.area_of_use
        beyond_east = wrap(longitude, west - 10) > east + 10 + 360 * (east < west)
        if (beyond_east | (latitude < south - 10) | (latitude > north + 10)).any():
            monitor.warn(
                "{label} lies far outside the area that its CRS, {crs}, is meant for. Check that the CRS is right.",
                label=label,
                crs=crs.name,
            )


def impossible_coordinates(crs: Crs, x: float, y: float, label: str) -> InputError:
    """Return the error to raise for a point that cannot be in its layer's CRS."""
    return InputError(
        "{label}: the coordinates ({x:.10g}, {y:.10g}) cannot be in the declared CRS, {crs}. "
        "Assign the CRS that the layer was made in (do not reproject it), and check that x and y are not swapped.",
        label=label,
        x=x,
        y=y,
        crs=crs.name,
    )


def refuse_degrees_as_metres(crs: Crs, xy: FloatArray, typical_size: float, label: str) -> None:
    """Refuse a layer that declares a projected CRS, but whose coordinates look like degrees.

    They do if every x is within ±360, every y is within ±90, and the shapes are tiny. `typical_size` is the size of a
    shape in units of `crs`. Where the origin of the CRS lies in its area of use, real data may be that near to it, so
    the shapes must be tinier still.
    """
    if crs.is_geographic or not len(xy) or not (np.abs(xy) <= (360, 90)).all():
        return
    (longitude,), (latitude,) = to_degrees(crs, np.zeros(1), np.zeros(1))
    west, south, east, north = crs.area_of_use or (-180, -90, 180, 90)
    origin_in_use = west <= longitude <= east and south <= latitude <= north
    if typical_size < (0.5 if origin_in_use else 20):
        raise InputError(
            "{label}: the coordinates look like degrees, and cannot be in the declared CRS, {crs}. "
            "Assign the right CRS, probably EPSG:4326 (do not reproject the layer).",
            label=label,
            crs=crs.name,
        )
