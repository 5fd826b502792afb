"""The same job as a skilled GeoPandas user would script it. Usage: geopandas_script FOLDER"""

from __future__ import annotations

import sys
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import rasterio
import shapely
from scipy.spatial import cKDTree

from .measuring import report


def script(folder: Path) -> dict[str, Any]:
    """The middles of 100 m cuts, and a k-d tree."""
    (folder / "script.gpkg").unlink(missing_ok=True)
    routes, houses = gpd.read_file(folder / "routes.gpkg"), gpd.read_file(folder / "buildings.gpkg")
    cuts = np.ceil(routes.length.to_numpy() / 100 - 1e-6).astype(int)
    row = np.repeat(np.arange(len(routes)), cuts)
    step = (routes.length.to_numpy() / cuts)[row]
    begin = (np.arange(len(row)) - np.repeat(np.cumsum(cuts) - cuts, cuts)) * step
    lines = routes.geometry.to_numpy()[row]
    a, middle, b = (
        shapely.get_coordinates(shapely.line_interpolate_point(lines, begin + f * step)) for f in (0, 0.5, 1)
    )

    def sample(name: str) -> Any:
        with rasterio.open(folder / f"{name}.tif") as grid:
            points = gpd.GeoSeries(shapely.points(middle), crs=routes.crs).to_crs(grid.crs)
            column, line = ~grid.transform * (points.x.to_numpy(), points.y.to_numpy())
            return grid.read(1)[line.astype(int), column.astype(int)]

    ng, rho, area = sample("ng"), sample("rho"), houses.area.to_numpy()
    pairs = cKDTree(middle).sparse_distance_matrix(
        cKDTree(houses.centroid.get_coordinates()), 100, output_type="ndarray"
    )
    built = np.bincount(pairs["i"], area[pairs["j"]], len(middle))
    floors = np.bincount(pairs["i"], (area * houses.levels.to_numpy())[pairs["j"]], len(middle)) / np.maximum(
        built, 1e-9
    )
    ke = 1 + np.minimum(1, built / (np.pi * 1e4) / 0.2) * (np.select([floors > 6.5, floors >= 2.5], [0, 0.1], 0.5) - 1)
    root = np.sqrt(rho)
    buried = 2.5 * np.select([rho <= 100, rho >= 1000], [0.482 * root, 0.283 * root], 2.91 + 0.191 * root)
    out = routes.drop(columns="geometry").iloc[row].assign(Ng=ng, rho=rho, Ke=ke)
    out["Fp"] = 2e-6 * ng * step * np.where(out.laying == "aerial", 18, buried) * ke
    out = gpd.GeoDataFrame(out, geometry=shapely.linestrings(np.stack([a, middle, b], 1)), crs=routes.crs)
    out.to_file(folder / "script.gpkg", index=False)
    return {"fp": float(out.Fp.sum())}


if __name__ == "__main__":
    report(lambda: script(Path(sys.argv[1])))
