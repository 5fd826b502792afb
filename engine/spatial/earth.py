"""Positions on the ellipsoid, as Earth-centred x, y, z in metres.

Over the distances that matter here a straight line between two such positions is the ground distance,
in every CRS, across the date line and at the poles.
"""

from __future__ import annotations

import numpy as np

from ..arrays import Array, FloatArray, floats
from ..messages import InputError, Monitor
from .sources import Coordinates, Crs, RasterSource, VectorSource

SEMI_MAJOR_AXIS = 6378137.0
ECCENTRICITY_SQUARED = 0.00669437999014
_CHUNK = 250_000


def require_crs(source: VectorSource | RasterSource, parameter: str) -> Crs:
    """The layer's CRS."""
    if source.crs is None:
        raise InputError(
            "{parameter}: the layer '{layer}' has no CRS, so its place on the Earth is unknown. "
            "Set ASSUMED_CRS to the one that it was made in, such as EPSG:25831.",
            parameter=parameter,
            layer=source.name,
        )
    return source.crs


def to_degrees(crs: Crs, x: Array, y: Array) -> Coordinates:
    """Longitude and latitude."""
    return crs.transform(x, y, crs.wgs84())


def from_degrees(crs: Crs, longitude: Array, latitude: Array) -> Coordinates:
    """Coordinates in `crs`."""
    return crs.wgs84().transform(floats(longitude), floats(latitude), crs)


def geocentric(longitude: Array, latitude: Array) -> FloatArray:
    """Positions, one column each."""
    with np.errstate(invalid="ignore"):
        lam, phi = np.radians(longitude), np.radians(np.where(np.abs(latitude) <= 90, latitude, np.nan))
        sine = np.sin(phi)
        normal = SEMI_MAJOR_AXIS / np.sqrt(1 - ECCENTRICITY_SQUARED * sine * sine)
        across = normal * np.cos(phi)
        return np.stack([across * np.cos(lam), across * np.sin(lam), normal * (1 - ECCENTRICITY_SQUARED) * sine])


def geodetic(xyz: FloatArray) -> Coordinates:
    """Longitude and latitude of positions on the ellipsoid."""
    latitude = np.arctan2(xyz[2], (1 - ECCENTRICITY_SQUARED) * np.hypot(xyz[0], xyz[1]))
    return np.degrees(np.arctan2(xyz[1], xyz[0])), np.degrees(latitude)


def locate(crs: Crs, x: Array, y: Array, monitor: Monitor | None = None) -> FloatArray:
    """Positions of points in `crs`; NaN for one that is nowhere on the Earth."""
    xyz = np.empty((3, len(x)))
    for start in range(0, len(x), _CHUNK):
        part = slice(start, start + _CHUNK)
        xyz[:, part] = geocentric(*to_degrees(crs, x[part], y[part]))
        if monitor:
            monitor.check()
    return xyz


def norm(vectors: FloatArray) -> FloatArray:
    """The length of each column."""
    return np.sqrt(np.einsum("ij,ij->j", vectors, vectors))


def east_north(xyz: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Unit vectors to the east and to the north at each position."""
    lam, phi = map(np.radians, geodetic(xyz))
    east = np.stack([-np.sin(lam), np.cos(lam), np.zeros_like(lam)])
    return east, np.stack([-np.sin(phi) * np.cos(lam), -np.sin(phi) * np.sin(lam), np.cos(phi)])


def plane_through(xyz: FloatArray) -> FloatArray:
    """The 2 × 3 matrix that lays these positions flat. It never lengthens a distance."""
    if not xyz.size:
        return np.eye(3)[:2]
    return np.hstack(east_north(xyz.mean(axis=1, keepdims=True))).T


def flatten(plane: FloatArray, xyz: FloatArray) -> FloatArray:
    """Positions on such a plane."""
    return np.einsum("ij,jk->ik", plane, xyz)


def unit_vectors(crs: Crs, x: Array, y: Array) -> tuple[FloatArray, FloatArray]:
    """How far, and which way, one unit of x and one of y carry on the ground at each point."""
    step = 1e-5 if crs.is_geographic else 1.0
    toward_equator = np.where(y > 0, -step, step)
    here = locate(crs, x, y)
    return (locate(crs, x + step, y) - here) / step, (locate(crs, x, y + toward_equator) - here) / toward_equator


def area_scale(crs: Crs, x: Array, y: Array) -> FloatArray:
    """Square metres of ground per square unit at each point, taken from a fixed lattice of about 1 km."""
    spacing = 1 / 128 if crs.is_geographic else 1024.0
    keys = (np.floor(x / spacing).astype(np.int64) << 32) + np.floor(y / spacing).astype(np.int64)
    _, first, node = np.unique(keys, return_index=True, return_inverse=True)
    along_x, along_y = unit_vectors(crs, *((np.floor(axis[first] / spacing) + 0.5) * spacing for axis in (x, y)))
    return norm(np.cross(along_x, along_y, axis=0))[node]


def world_width(crs: Crs) -> float:
    """How far x runs in one turn round the Earth; 0 where the projection has no such seam."""
    if crs.is_geographic:
        return 360.0
    x, y = from_degrees(crs, floats([-180, -90, 90, 180]), np.zeros(4))
    cylindrical = np.isfinite(x).all() and np.ptp(y) < 1 and abs(x[3] - x[0] - 2 * (x[2] - x[1])) < 1 < x[3] - x[0]
    return float(x[3] - x[0]) if cylindrical else 0.0


def wrap(values: Array, start: float, period: float = 360.0) -> FloatArray:
    """Values moved by whole periods to lie from `start` on; those already there are untouched."""
    with np.errstate(invalid="ignore"):
        return floats(values - period * np.floor((values - start) / period))


def check_coordinates(crs: Crs, xy: FloatArray, label: str, monitor: Monitor) -> None:
    """Refuse coordinates that cannot be in `crs`, and warn of those far from where it is used."""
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
    """The error for a point that is not in its layer's CRS."""
    return InputError(
        "{label}: the coordinates ({x:.10g}, {y:.10g}) cannot be in the declared CRS, {crs}. "
        "Assign the CRS that the layer was made in (do not reproject it), and check that x and y are not swapped.",
        label=label,
        x=x,
        y=y,
        crs=crs.name,
    )


def refuse_degrees_as_metres(crs: Crs, xy: FloatArray, typical_size: float, label: str) -> None:
    """Refuse a projected layer whose shapes are tiny and all lie within ±180 and ±90."""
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
