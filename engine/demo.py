"""A small synthetic district, which the demo and the tutorial study.

Three exchanges stand on a ring of fibre, and feed copper lines to their customers and fibre to two masts. The district
has buildings, maps of flash density, soil resistivity and elevation, and its operator's cables and prices. Two faults
are left in the data for the tutorial to mend: a gap between two spans, and a hole in the soil map.

Every name and figure is invented. The files are generated, so that the plugin holds no binary files. The district lies
in the open sea, so that nobody mistakes it for a real place.
"""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any, NamedTuple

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
_TOWN, _VALLEY, _MOOR = (5.0, 5.5), (14.2, 4.2), (13.4, 9.4)
_HILL, _RIDGE, _LAKE = (11.6, 7.6), (9.4, 8.6), (2.2, 8.6)
# Each settlement's centre, its radius in km, and about how many floors the buildings at its centre have.
_SETTLEMENTS = ((_TOWN, 1.25, 9), ((7.2, 9.8), 0.4, 2), (_VALLEY, 0.45, 3), ((9.2, 1.4), 0.35, 2), (_MOOR, 0.3, 2))
_EXCHANGES = {"Town exchange": _TOWN, "Valley exchange": _VALLEY, "Moor exchange": _MOOR}
_MASTS = (("Hill mast", 45, _HILL), ("Ridge mast", 20, _RIDGE))  # name, height in metres, place


class _Span(NamedTuple):
    """A route between two joints, which is one feature, as operators keep them. A line is named after its last span."""

    name: str
    laying: str
    cable_type: str
    customers: int  # those who are served from this span, and not from one beyond it
    corners: list[tuple[float, float]]
    shielding: str | None = None  # the protection that it has already


# The routes from the exchanges to their customers.
_ACCESS = (
    _Span("Moor trunk", "buried", "aluminium", 35, [_MOOR, (14.0, 9.7), (14.6, 9.6)]),
    _Span("Peat works", "buried", "unshielded", 6, [(14.6, 9.6), (15.1, 9.0), (15.4, 8.1)]),
    _Span("Sheepfold", "buried", "unshielded", 9, [(14.6, 9.6), (15.0, 10.0), (15.5, 10.3)]),
    _Span("North Street", "duct", "aluminium", 30, [_TOWN, (5.2, 6.4)]),
    _Span("North trunk", "buried", "aluminium", 10, [(5.2, 6.4), (5.5, 7.2), (6.3, 8.1)]),
    _Span("North village", "overhead", "unshielded", 42, [(6.3, 8.1), (6.6, 9.1), (7.2, 9.8)]),
    _Span("Quarry", "buried", "unshielded", 4, [(6.3, 8.1), (7.2, 8.1), (7.9, 8.5)]),
    _Span("Lakeside", "buried", "lead", 12, [(5.2, 6.4), (4.2, 6.7), (3.2, 7.3), (2.4, 8.3), (1.2, 9.6)]),
    _Span("Mast trunk", "duct", "fibre-armoured", 0, [_TOWN, (6.0, 5.9), (7.4, 6.1), (8.8, 6.7)]),
    _Span("Hill mast", "aerial", "fibre-armoured", 300, [(8.8, 6.7), (10.0, 6.8), (10.9, 7.3), _HILL]),
    _Span("Ridge mast", "buried", "fibre-armoured", 120, [(8.8, 6.7), (8.9, 7.7), _RIDGE]),
    _Span("Market", "duct", "lead", 70, [_TOWN, (4.6, 5.85), (4.15, 5.6)]),
    _Span("West End", "duct", "lead", 60, [(4.15, 5.6), (4.0, 5.1), (4.1, 4.7)]),
    _Span("Old Town", "duct", "lead", 150, [_TOWN, (4.8, 5.05), (4.5, 4.85)]),
    _Span("School", "duct", "lead", 25, [(4.15, 5.6), (3.7, 5.7)]),
    _Span("South Street", "duct", "aluminium", 20, [_TOWN, (5.3, 4.6), (5.9, 3.7)]),
    _Span("South trunk", "buried", "aluminium", 5, [(5.9, 3.7), (7.0, 2.9)]),
    _Span("Mill", "buried", "aluminium", 8, [(5.9, 3.7), (5.2, 2.9), (4.2, 2.5)]),
    _Span("Vineyard", "buried", "unshielded", 7, [(7.0, 2.9), (6.8, 2.0), (6.2, 1.4)]),
    _Span("South village", "overhead", "unshielded", 38, [(7.0, 2.9), (8.1, 1.9), (9.2, 1.4)]),
    _Span("South farms", "buried", "aluminium", 6, [(9.212, 1.4), (9.7, 1.2), (10.2, 1.3)], "wire"),  # 12 m short
    _Span("Valley trunk", "duct", "lead", 80, [_VALLEY, (14.1, 3.7), (13.8, 3.2)]),
    _Span("Orchards", "overhead", "aluminium", 24, [(13.8, 3.2), (13.1, 2.8), (12.6, 2.1)]),
    _Span("Sawmill", "buried", "unshielded", 15, [(13.8, 3.2), (14.4, 2.6), (14.8, 1.8)]),
    _Span("Clinic", "duct", "lead", 40, [_VALLEY, (14.45, 4.5)]),
)
# The ring between the exchanges. A link's customers are those whose traffic it carries.
_RING = (
    _Span("River link", "buried", "fibre-armoured", 160, [_TOWN, (6.1, 5.1), (7.8, 4.5), (9.6, 4.3)]),
    _Span("Meadow link", "aerial", "fibre-armoured", 0, [(9.6, 4.3), (11.2, 4.6), (12.8, 4.6), _VALLEY]),
    _Span("East link", "aerial", "fibre-armoured", 50, [_VALLEY, (14.1, 5.6), (14.3, 7.4), _MOOR]),
    _Span("Moor link", "aerial", "fibre-armoured", 50, [_MOOR, (11.8, 10.1), (10.2, 10.1), (8.8, 9.5)]),
    _Span("Forest link", "buried", "dielectric", 0, [(8.8, 9.5), (8.3, 8.1), (7.0, 7.1), (5.8, 6.3), _TOWN]),
)
# The operator's own tables. The cables are the built-in ones, with the number and the size of their conductors.
_TABLES = {
    "CATALOGUE": """\
name,medium,type,R_ohm_km,Ub_kV,It_kA,sheaths,insulation,conductors,Sc_mm2,Rc_ohm_km,example
unshielded,metallic,unshielded,,,,1,plastic,100,0.28,63,yes
aluminium,metallic,shielded,5,,20,1,plastic,400,0.28,63,yes
lead,metallic,shielded,1,,40,1,paper,400,0.28,63,yes
""",
    "COSTS": """\
measure,cost,unit,note
wire,5,m,Example prices in euros. They are invented
two_wires,8,m,
steel_tube,45,m,
support_wire,6,m,
bury,28,m,
dielectric,14,m,
spds,250,each,
spd_pair,6,each,
converter,15000,each,
earth,90,each,
setup,450,each,
entry_wire,12,m,
entry_steel_tube,60,m,
""",
}
# The district's files and the fields in them, each under the name of the parameter that takes it.
FILES = {
    "INPUT": "routes.geojson",
    "BUILDINGS": "buildings.geojson",
    "STRUCTURES": "masts.geojson",
    "EXCHANGES": "exchanges.geojson",
    "NG_RASTER": "flash_density.asc",
    "RHO_RASTER": "resistivity.asc",
    "DEM": "elevation.asc",
    "CATALOGUE": "cables.csv",
    "COSTS": "costs.csv",
}
FIELDS = {
    "LINE_FIELD": "name",
    "INSTALLATION_FIELD": "laying",
    "CABLE_FIELD": "cable_type",
    "PROTECTION_FIELD": "shielding",
    "USERS_FIELD": "customers",
    "FLOORS_FIELD": "levels",
    "STRUCTURE_HEIGHT_FIELD": "height",
}
# What the operator knows beside its maps. These are examples, and no guide to a real network's figures.
SETTINGS = {
    "STANDBY": True,
    "CURRENCY": "EUR",
    "REPAIR_COST": 600.0,
    "OUTAGE_COST": 0.5,
    "RECORDED_FAULTS": 12.0,
    "YEARLY_BUDGET": 28_000.0,
}


def write_demo(folder: Path) -> dict[str, Any]:
    """Write the district's files into `folder`, and return the parameters that study it, by name."""
    folder.mkdir(parents=True, exist_ok=True)
    dice = np.random.RandomState(47)  # a fixed seed, so that the district is always the same
    access = [_route(span, dice) for span in _ACCESS]
    _write_features(folder / FILES["BUILDINGS"], _buildings(dice))
    _write_features(folder / FILES["INPUT"], access + [_route(span, dice) for span in _RING])
    masts = [("Point", floats(place), {"name": name, "height": height}) for name, height, place in _MASTS]
    _write_features(folder / FILES["STRUCTURES"], masts)
    exchanges = [("Point", floats(place), {"name": name}) for name, place in _EXCHANGES.items()]
    _write_features(folder / FILES["EXCHANGES"], exchanges)
    for name, text in _TABLES.items():
        (folder / FILES[name]).write_text(text, encoding="utf-8")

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
    return {**{name: str(folder / file) for name, file in FILES.items()}, **FIELDS, **SETTINGS}


def _bump(x: FloatArray, y: FloatArray, centre: tuple[float, float], width: float) -> FloatArray:
    """Return a bell curve that is 1 at `centre`, and falls to 1/e at `width` km from it."""
    return np.exp(-((x - centre[0]) ** 2 + (y - centre[1]) ** 2) / width**2)


def _cells(size: float) -> tuple[FloatArray, FloatArray]:
    """Return x and y [km] of the centres of the district's raster cells of `size` metres, north row first."""
    x, y = np.meshgrid(arange(size / 2, SIZE[0], size), arange(SIZE[1] - size / 2, 0, -size))
    return x / 1000, y / 1000


def _route(span: _Span, dice: np.random.RandomState) -> tuple[str, FloatArray, dict[str, Any]]:
    """Return a span as a feature."""
    values = span._asdict()
    return "LineString", _winding(floats(values.pop("corners")), dice), values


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
