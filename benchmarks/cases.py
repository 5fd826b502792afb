"""One timed run in QGIS, on inputs that are made first and not timed. Usage: cases FOLDER CASE"""

from __future__ import annotations

import sys
from functools import partial
from pathlib import Path
from typing import Any, Callable

import numpy as np
from osgeo import gdal, ogr

from ..engine.arrays import Array
from ..engine.spatial.wkb import encode_points
from .in_qgis import start, watched
from .measuring import job, report
from .network import X0, Y0, encode, write_layer

Case = tuple[str, dict[str, Any]]  # an algorithm and its parameters
_STEP = 50.0  # m between vertices
_STANDBY_OFFSET = (6.0, 8.0)  # m


def _new(folder: Path, name: str) -> str:
    """A GeoPackage that does not exist yet."""
    (folder / f"{name}.gpkg").unlink(missing_ok=True)
    return str(folder / f"{name}.gpkg")


def _assessed(folder: Path, name: str, lines: list[Array]) -> str:
    """The sections of these lines on the country's rasters. Two in five are aerial."""
    routes, sections = _new(folder, f"{name}_routes"), _new(folder, f"{name}_sections")
    rows = ((encode([2], line), (f"R{at}", "aerial" if at % 5 < 2 else "buried")) for at, line in enumerate(lines))
    write_layer(Path(routes), ogr.wkbLineString, {"name": ogr.OFTString, "laying": ogr.OFTString}, rows)
    sources = {key: value for key, value in job(folder).items() if key not in ("BUILDINGS", "FLOORS_FIELD")}
    watched("assess", {**sources, "INPUT": routes, "OUTPUT": sections})
    return sections


def _short_lines() -> list[Array]:
    """2,000 wandering lines of 3 km."""
    random = np.random.default_rng(47)
    starts = random.uniform(6_000, 194_000, (2_000, 1, 2)) + np.array([X0, Y0])
    headings = random.uniform(0, 2 * np.pi, (2_000, 1)) + np.cumsum(random.normal(0, 0.15, (2_000, 60)), axis=1)
    steps = _STEP * np.stack([np.cos(headings), np.sin(headings)], axis=2)
    return list(np.concatenate([starts, starts + np.cumsum(steps, axis=1)], axis=1))


def _long_lines(kilometres: float) -> list[Array]:
    """Six lines of this length in all, each winding to and fro in its own band of the country."""
    row, step = np.divmod(np.arange(round(kilometres / 6) + 1), 180)
    line = 1000.0 * np.column_stack([np.where(row % 2, 179 - step, step), row])
    return [line + np.array([X0 + 10_100, Y0 + 10_100 + 30_000 * band]) for band in range(6)]


def _shapefiles(folder: Path) -> Case:
    parameters = job(folder)
    for name in ("INPUT", "BUILDINGS"):
        copy = Path(parameters[name]).with_suffix(".shp")
        if not copy.exists():
            gdal.VectorTranslate(str(copy), parameters[name])
        parameters[name] = str(copy)
    return "assess", parameters


def _protect(folder: Path) -> Case:
    parameters = job(folder)
    watched("assess", parameters)
    return "protect", {"INPUT": parameters["OUTPUT"], "OUTPUT": _new(folder, "plan")}


def _protect_long(kilometres: float, folder: Path) -> Case:
    return "protect", {"INPUT": _assessed(folder, "long", _long_lines(kilometres)), "OUTPUT": _new(folder, "plan")}


def _trace(folder: Path) -> Case:
    outputs = {"OUTPUT": _new(folder, "points"), "OUTPUT_LINES": _new(folder, "lines")}
    return "trace", {"INPUT": _assessed(folder, "working", _short_lines()), **outputs}


def _redundancy(folder: Path) -> Case:
    lines = _short_lines()
    working = _assessed(folder, "working", lines)
    standby = _assessed(folder, "standby", [line + _STANDBY_OFFSET for line in lines])
    return "redundancy", {"INPUT": working, "SECOND": standby, "OUTPUT": _new(folder, "shared")}


def _study(folder: Path) -> Case:
    sources = {key: value for key, value in job(folder).items() if key != "OUTPUT"}
    return "study", {**sources, "OUTPUT_LINES": _new(folder, "lines"), "OUTPUT_PLAN": _new(folder, "plan")}


def _fed_study(folder: Path) -> Case:
    """Make a study as the panel runs it: lines traced from exchanges, into the package and the report.

    Routes fan out from their towns. One town in a hundred has no exchange, so some cable is cut off.
    """
    routes = ogr.Open(str(folder / "routes.gpkg"))
    towns = list(dict.fromkeys(route.GetGeometryRef().GetPoint_2D(0) for route in routes.GetLayer(0)))
    exchanges = ((blob, ()) for blob in encode_points(np.delete(towns, np.s_[::100], axis=0)).blobs())
    write_layer(folder / "exchanges.gpkg", ogr.wkbPoint, {}, exchanges)
    sources = {key: value for key, value in job(folder).items() if key != "OUTPUT"}
    outputs = {"OUTPUT_PACKAGE": _new(folder, "package"), "OUTPUT_REPORT": str(folder / "report.html")}
    return "study", {**sources, "EXCHANGES": str(folder / "exchanges.gpkg"), **outputs}


CASES: dict[str, Callable[[Path], Case]] = {
    "shapefile": _shapefiles,
    "temporary": lambda folder: ("assess", {**job(folder), "OUTPUT": "TEMPORARY_OUTPUT"}),
    "protect": _protect,
    "long": partial(_protect_long, 3_500),
    "half_as_long": partial(_protect_long, 1_750),
    "trace": _trace,
    "redundancy": _redundancy,
    "study": _study,
    "fed_study": _fed_study,
}

if __name__ == "__main__":
    start()
    report(partial(watched, *CASES[sys.argv[2]](Path(sys.argv[1]))))
