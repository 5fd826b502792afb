"""Write a seeded synthetic country. Usage: network FOLDER [SCALE]

Scale 1 is 4,000 routes of 5 km, 500,000 buildings, and rasters of Ng and resistivity.
"""

from __future__ import annotations

import sys
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal, ogr, osr

from ..engine.arrays import Array

X0, Y0, UTM = 300_000.0, 8_000_000.0, 32735
Row = tuple[bytes, Sequence[Any]]


def _crs(code: int) -> osr.SpatialReference:
    reference = osr.SpatialReference()
    reference.ImportFromEPSG(code)
    return reference


def _raster(path: Path, values: Array, transform: tuple[float, ...], code: int) -> None:
    rows, columns = values.shape
    dataset = gdal.GetDriverByName("GTiff").Create(str(path), columns, rows, 1, gdal.GDT_Float32, ["TILED=YES"])
    dataset.SetGeoTransform(transform)
    dataset.SetProjection(_crs(code).ExportToWkt())
    dataset.GetRasterBand(1).WriteArray(values)


def write_layer(path: Path, kind: int, fields: dict[str, int], rows: Iterable[Row]) -> None:
    """A GeoPackage in the benchmark's CRS."""
    path.unlink(missing_ok=True)
    dataset = ogr.GetDriverByName("GPKG").CreateDataSource(str(path))
    layer = dataset.CreateLayer(path.stem, _crs(UTM), kind)
    for name, field_type in fields.items():
        layer.CreateField(ogr.FieldDefn(name, field_type))
    layer.StartTransaction()
    for blob, values in rows:
        feature = ogr.Feature(layer.GetLayerDefn())
        feature.SetGeometryDirectly(ogr.CreateGeometryFromWkb(blob))
        for index, value in enumerate(values):
            feature.SetField(index, value)
        layer.CreateFeature(feature)
    layer.CommitTransaction()


def encode(head: list[int], points: Array) -> bytes:
    """Well-known binary: the type and any ring count, then the points."""
    return b"\x01" + np.array([*head, len(points)], "<u4").tobytes() + np.ascontiguousarray(points, "<f8").tobytes()


def write_country(folder: Path, scale: float) -> None:
    """Routes wander out of towns, whose buildings are tallest in the middle."""
    gdal.UseExceptions()
    folder.mkdir(parents=True, exist_ok=True)
    random, side = np.random.default_rng(47), 200_000 * scale**0.5
    towns = random.uniform(6_000, side - 6_000, (int(500 * scale), 2)) + np.array([X0, Y0])

    def routes() -> Iterator[Row]:
        for number in range(int(4_000 * scale)):
            heading = random.uniform(0, 2 * np.pi) + np.cumsum(random.normal(0, 0.15, 100))
            steps = 50 * np.c_[np.cos(heading), np.sin(heading)]
            points = towns[number % len(towns)] + np.r_[[[0, 0]], np.cumsum(steps, 0)]
            yield encode([2], points), (f"R{number}", "aerial" if random.random() < 0.4 else "buried")

    def buildings() -> Iterator[Row]:
        square = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1], [-1, -1]])
        for town in towns:
            offsets = random.normal(0, 300, (1_000, 2))
            for offset, floors in zip(offsets, np.maximum(1, 8 - np.hypot(*offsets.T) / 60).astype(int)):
                yield encode([3, 1], town + offset + square * random.uniform(4, 9)), (int(floors),)

    write_layer(folder / "routes.gpkg", ogr.wkbLineString, {"name": ogr.OFTString, "laying": ogr.OFTString}, routes())
    write_layer(folder / "buildings.gpkg", ogr.wkbPolygon, {"levels": ogr.OFTInteger}, buildings())
    cells = int(side / 250)
    y, x = np.mgrid[:cells, :cells]
    resistivity = 10 ** (2.6 + 0.6 * np.sin(x / 17) * np.cos(y / 23) + random.normal(0, 0.1, x.shape))
    _raster(folder / "rho.tif", resistivity, (X0, 250, 0, Y0 + cells * 250, 0, -250), UTM)
    _raster(folder / "ng.tif", random.uniform(2, 14, (120, 120)), (23, 0.1, 0, -9, 0, -0.1), 4326)


if __name__ == "__main__":
    write_country(Path(sys.argv[1]), float(sys.argv[2]) if len(sys.argv) > 2 else 1.0)
