"""What both adapters do before and after GDAL writes one table: make room for it, count its rows and style it.

A `driver` is GDAL's name for a format, such as "GPKG" or "ESRI Shapefile".
"""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Callable

from ..interface import fields
from ..io.files import geopackage
from ..io.files.layers import SHAPEFILE_NAME, Layer
from ..io.files.shapes import of_one_type
from ..io.files.staging import check_count
from ..messages import Monitor
from ..presentation.styles import layer_qml
from ..spatial import wkb

CONTAINERS = ("GPKG", "SQLite")  # the formats that hold several tables in one file
SPREADSHEETS = ("CSV", "XLSX", "ODS")  # the formats that are written without geometry
# What a new file of each format is made with. The GDAL of QGIS 3.22 warns of GeoPackage 1.4, which later ones prefer.
FILE_OPTIONS = {"GPKG": {"VERSION": "1.2"}}
_NEVER_READ = ("PGDUMP", "PDF")  # the formats that GDAL does not give back as rows, so that they cannot be counted


def prepare_table(path: Path, table: str, driver: str, layer: Layer, monitor: Monitor) -> Layer:
    """Empty the GeoPackage table that is about to be replaced, and return the layer as the format can hold it."""
    if driver in CONTAINERS:
        layer = of_one_type(layer)
    if driver == "ESRI Shapefile" and layer.geometry is None:
        # GDAL would write only the .dbf. With a null shape in each row, the file that the user named exists and opens.
        layer = replace(layer, geometry=wkb.Wkb.of([None] * len(layer)), geometry_type=wkb.POINT)
    if driver == "GPKG":
        monitor.wait_for(lambda: geopackage.empty(path, table))
    return layer


def finish_table(
    path: Path, table: str, driver: str, layer: Layer, count_rows: Callable[[], int], monitor: Monitor
) -> str:
    """Check that a table that was just written has all its rows, and store its style.

    A GeoPackage keeps the style inside, and is also told whether Z and M are optional. Any other file with geometry
    gets the style beside it, unless its table has a name of its own: QGIS would apply that style to every table.

    Args:
        path: The file, which the writer has closed.
        table: The table's name. In a format that has no tables, it is the file's stem.
        driver: The format.
        layer: What was written, as `prepare_table` returned it.
        count_rows: Counts the file's rows with the adapter's own library. It is not needed for the `CONTAINERS`.
        monitor: May cancel the run.

    Returns:
        The style, as a QML document.

    Raises:
        OSError: The file lacks rows.
    """
    monitor.check()
    if not path.exists() and (lower := path.with_suffix(path.suffix.lower())).exists():
        lower.rename(path)  # GDAL writes a.shp where it is asked for a.SHP
    if len(layer) and driver.upper() not in _NEVER_READ:
        check_count(geopackage.count_rows(path, table) if driver in CONTAINERS else count_rows(), len(layer))
    monitor.check()
    qml = layer_qml(layer)
    if driver == "ESRI Shapefile" and layer.style == "jobs":  # whose map tip reads fields that have been shortened
        for each in fields.JOBS:
            qml = qml.replace(each.name, each.name[:SHAPEFILE_NAME])
    if driver == "GPKG":
        geopackage.declare_dimensions(path, table, layer)
        geopackage.store_style(path, table, qml)
    elif layer.geometry is not None and driver not in SPREADSHEETS and table == path.stem:
        write_style_beside(path, qml)
    return qml


def write_style_beside(path: Path, qml: str) -> None:
    """Save a style under the name at which QGIS looks for a file's default style."""
    path.with_suffix(".qml").write_text(qml, encoding="utf-8")
