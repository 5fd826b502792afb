"""A small synthetic district, which the demo and the tutorial study.

It has two exchanges, trunks and branches of mixed cables, a ring, a gap and two masts, with buildings and with maps of
flash density, soil resistivity and elevation. It is generated, so that the plugin holds no binary files. It lies in the
open sea, so that nobody mistakes it for a real place.
"""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

import numpy as np

from .arrays import FloatArray, arange, floats

# The district's CRS, its south-west corner in that CRS, and its width and height in metres.
EPSG, ORIGIN, SIZE = 32631, (480_000.0, 200_000.0), (16_000.0, 11_000.0)
_PROJECTION = (
    'PROJCS["WGS 84 / UTM zone 31N",GEOGCS["WGS 84",DATUM["WGS_1984",SPHEROID["WGS 84",6378137,298.257223563]],'
    'PRIMEM["Greenwich",0],UNIT["degree",0.0174532925199433]],PROJECTION["Transverse_Mercator"],'
    'PARAMETER["latitude_of_origin",0],PARAMETER["central_meridian",3],PARAMETER["scale_factor",0.9996],'
    'PARAMETER["false_easting",500000],PARAMETER["false_northing",0],UNIT["metre",1],AUTHORITY["EPSG","32631"]]'
)
# Places are given in kilometres east and north of `ORIGIN`.
_TOWN, _VALLEY = (5.0, 5.5), (14.2, 4.2)
_HILL, _RIDGE, _LAKE = (11.6, 7.6), (9.4, 8.6), (2.2, 8.6)
# Each settlement's centre, its radius in km, and about how many floors the buildings at its centre have.
_SETTLEMENTS = ((_TOWN, 1.25, 9), ((7.2, 9.8), 0.4, 2), (_VALLEY, 0.45, 3), ((9.2, 1.4), 0.35, 2))
_EXCHANGES = {"Town exchange": _TOWN, "Valley exchange": _VALLEY}
_MASTS = (("Hill mast", 45, _HILL), ("Ridge mast", 20, _RIDGE))  # name, height in metres, place
# The routes: name, installation, cable, existing protection and corners. There is one feature for each span between two
# joints, as operators keep them. A line takes the name of its last span.
_SPANS = (
    ("Backbone", "buried", "dielectric", None, [_TOWN, (6.1, 5.1), (7.8, 4.8), (9.6, 5.0)]),
    ("Backbone", "buried", "dielectric", None, [(9.6, 5.0), (11.2, 5.3), (12.8, 4.6), _VALLEY]),
    ("North trunk", "duct", "aluminium", None, [_TOWN, (5.2, 6.4)]),
    ("North trunk", "buried", "aluminium", None, [(5.2, 6.4), (5.5, 7.2), (6.3, 8.1)]),
    ("North village", "overhead", "unshielded", None, [(6.3, 8.1), (6.6, 9.1), (7.2, 9.8)]),
    ("Quarry", "buried", "unshielded", None, [(6.3, 8.1), (7.2, 8.1), (7.9, 8.5)]),
    ("Lakeside", "buried", "lead", None, [(5.2, 6.4), (4.2, 6.7), (3.2, 7.3), (2.4, 8.3), (1.2, 9.6)]),
    ("Mast trunk", "duct", "fibre-armoured", None, [_TOWN, (6.0, 5.9), (7.4, 6.1), (8.8, 6.7)]),
    ("Hill mast", "aerial", "fibre-armoured", None, [(8.8, 6.7), (10.0, 6.8), (10.9, 7.3), _HILL]),
    ("Ridge mast", "buried", "fibre-armoured", None, [(8.8, 6.7), (8.9, 7.7), _RIDGE]),
    ("Town ring north", "duct", "lead", None, [_TOWN, (4.6, 5.85), (4.15, 5.6)]),
    ("Town ring west", "duct", "lead", None, [(4.15, 5.6), (4.15, 5.1), (4.5, 4.85)]),
    ("Town ring south", "duct", "lead", None, [(4.5, 4.85), (4.8, 5.05), _TOWN]),
    ("School", "duct", "lead", None, [(4.15, 5.6), (3.7, 5.7)]),
    ("South trunk", "duct", "aluminium", None, [_TOWN, (5.3, 4.6), (5.9, 3.7)]),
    ("South trunk", "buried", "aluminium", None, [(5.9, 3.7), (7.0, 2.9)]),
    ("Mill", "buried", "aluminium", None, [(5.9, 3.7), (5.2, 2.9), (4.2, 2.5)]),
    ("Vineyard", "buried", "unshielded", None, [(7.0, 2.9), (6.8, 2.0), (6.2, 1.4)]),
    ("South village", "overhead", "unshielded", None, [(7.0, 2.9), (8.1, 1.9), (9.2, 1.4)]),
    ("South farms", "buried", "unshielded", "wire", [(9.212, 1.4), (10.0, 1.2), (10.7, 1.4)]),  # starts 12 m short
    ("Valley trunk", "duct", "lead", None, [_VALLEY, (14.1, 3.7), (13.8, 3.2)]),
    ("Orchards", "overhead", "aluminium", None, [(13.8, 3.2), (13.1, 2.8), (12.6, 2.1)]),
    ("Sawmill", "buried", "unshielded", None, [(13.8, 3.2), (14.4, 2.6), (14.8, 1.8)]),
    ("Clinic", "duct", "lead", None, [_VALLEY, (14.45, 4.5)]),
)
# The district's files and the fields in them, each under the name of the parameter that takes it.
FILES = {
    "INPUT": "routes.geojson",
    "BUILDINGS": "buildings.geojson",
    "STRUCTURES": "masts.geojson",
    "EXCHANGES": "exchanges.geojson",
    "NG_RASTER": "flash_density.asc",
    "RHO_RASTER": "resistivity.asc",
    "DEM": "elevation.asc",
}
FIELDS = {
    "LINE_FIELD": "name",
    "INSTALLATION_FIELD": "laying",
    "CABLE_FIELD": "cable_type",
    "PROTECTION_FIELD": "shielding",
    "FLOORS_FIELD": "levels",
    "STRUCTURE_HEIGHT_FIELD": "height",
}


def write_demo(folder: Path) -> dict[str, str]:
    """Write the district's files into `folder`, and return the parameters that study it, by name."""
    folder.mkdir(parents=True, exist_ok=True)
    dice = np.random.RandomState(47)  # a fixed seed, so that the district is always the same
    routes = [
        (
            "LineString",
            _winding(floats(points), dice),
            {"name": name, "laying": laying, "cable_type": cable, "shielding": shielding},
        )
        for name, laying, cable, shielding, points in _SPANS
    ]
    _write_features(folder / FILES["INPUT"], routes)
    _write_features(folder / FILES["BUILDINGS"], _buildings(dice))
    masts = [("Point", floats(place), {"name": name, "height": height}) for name, height, place in _MASTS]
    _write_features(folder / FILES["STRUCTURES"], masts)
    exchanges = [("Point", floats(place), {"name": name}) for name, place in _EXCHANGES.items()]
    _write_features(folder / FILES["EXCHANGES"], exchanges)

    # Flash density rises toward the east, and over the hill.
    x, y = _cells(1000)
    _write_grid(folder / FILES["NG_RASTER"], 3.0 + 0.12 * x + 2.5 * _bump(x, y, _HILL, 3.0))
    # `rock` is the logarithm of the resistivity. The lake has no data, which leaves a gap on the route across it.
    x, y = _cells(200)
    rock = 2.0 + 0.035 * x + 0.9 * _bump(x, y, _HILL, 2.2) + 0.15 * np.sin(1.3 * x) * np.cos(1.1 * y)
    _write_grid(folder / FILES["RHO_RASTER"], np.where(_bump(x, y, _LAKE, 0.6) > 0.5, -9999, np.round(10**rock)))
    x, y = _cells(25)
    _write_grid(
        folder / FILES["DEM"],
        120
        + 3 * x
        + 260 * _bump(x, y, _HILL, 0.75)
        + 130 * _bump(x, y, (10.0, 6.8), 0.5)
        + 90 * _bump(x, y, (11, 7), 3),
    )
    return {**{name: str(folder / file) for name, file in FILES.items()}, **FIELDS}


def _bump(x: FloatArray, y: FloatArray, centre: tuple[float, float], width: float) -> FloatArray:
    """Return a bell curve that is 1 at `centre`, and falls to 1/e at `width` km from it."""
    return np.exp(-((x - centre[0]) ** 2 + (y - centre[1]) ** 2) / width**2)


def _cells(size: float) -> tuple[FloatArray, FloatArray]:
    """Return x and y [km] of the centres of the district's raster cells of `size` metres, north row first."""
    x, y = np.meshgrid(arange(size / 2, SIZE[0], size), arange(SIZE[1] - size / 2, 0, -size))
    return x / 1000, y / 1000


def _winding(corners: FloatArray, dice: np.random.RandomState) -> FloatArray:
    """Return the vertices [km] of a route that joins the corners by gentle curves.

    Each leg is bowed to one side by half a sine wave of random height.
    """
    share = np.linspace(0, 1, 9)[:-1, None]
    legs = [
        start
        + share * (end - start)
        + np.sin(np.pi * share) * dice.uniform(-0.09, 0.09) * (end - start)[::-1] * (1, -1)
        for start, end in zip(corners, corners[1:])
    ]
    return np.vstack([*legs, corners[-1]])


def _buildings(dice: np.random.RandomState) -> list[tuple[str, FloatArray, dict[str, Any]]]:
    """Return the settlements' footprints as features. They are denser, larger and taller toward each centre."""
    square, found = floats([[[-1, -1], [1, -1], [1, 1], [-1, 1], [-1, -1]]]), []
    for centre, radius, most_floors in _SETTLEMENTS:
        plots = arange(-radius, radius, 0.045)
        for offset in np.stack(np.meshgrid(plots, plots), axis=-1).reshape(-1, 2):
            nearness = 1 - np.hypot(*offset) / radius
            if dice.rand() < 2.2 * nearness:
                half = (0.006 + 0.007 * nearness) * dice.uniform(0.8, 1.2, 2)
                floors = max(1, round(most_floors * nearness**1.3 + dice.uniform(0, 1)))
                found.append(
                    ("Polygon", centre + offset + dice.uniform(-0.005, 0.005, 2) + square * half, {"levels": floors})
                )
    return found


def _write_features(path: Path, features: list[tuple[str, FloatArray, dict[str, Any]]]) -> None:
    """Write a GeoJSON file. Each feature is given as its geometry type, its coordinates [km] and its attributes."""
    collection = {
        "type": "FeatureCollection",
        "description": "Synthetic data",
        "crs": {"type": "name", "properties": {"name": f"urn:ogc:def:crs:EPSG::{EPSG}"}},
        "features": [
            {
                "type": "Feature",
                "properties": values,
                "geometry": {"type": kind, "coordinates": (km * 1000 + ORIGIN).round(1).tolist()},
            }
            for kind, km, values in features
        ],
    }
    path.write_text(json.dumps(collection), encoding="utf-8")


def _write_grid(path: Path, values: FloatArray) -> None:
    """Write an Esri ASCII grid that covers the district, and beside it the .prj file that gives its CRS."""
    rows, columns = values.shape
    header = (
        f"ncols {columns}\nnrows {rows}\nxllcorner {ORIGIN[0]}\nyllcorner {ORIGIN[1]}\ncellsize "
        f"{SIZE[0] / columns}\nNODATA_value -9999"
    )
    np.savetxt(path, values, fmt="%.2f", header=header, comments="")
    path.with_suffix(".prj").write_text(_PROJECTION, encoding="ascii")
