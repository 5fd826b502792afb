"""`assess` on a local Dask cluster of two workers, writing partitioned GeoParquet.

on_dask long FOLDER KM...       generated routes of these lengths, without buildings or rasters
on_dask country FOLDER OUTPUTS  the benchmark's country in FOLDER, with and without Dask
"""

from __future__ import annotations

import json
import math
import resource
import shutil
import sys
import time
from pathlib import Path
from typing import Any

import distributed
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pyproj
import shapely

from .. import headless

WORKERS = 2
ROUTE_KM, VERTICES, ROUTES_TO_A_LINE, PITCH = 5, 21, 4, 1000.0
_ROWS = 10_000  # in a row group
_DISK_TO_A_KM = 2000  # bytes, with room to spare


def write_routes(path: Path, kilometres: int) -> None:
    """Wavy lines of 20 km, side by side in rows that fill a square."""
    count, random = kilometres // ROUTE_KM, np.random.default_rng(1)
    across = math.ceil(math.sqrt(count * PITCH / (ROUTE_KM * 1000)) / ROUTES_TO_A_LINE) * ROUTES_TO_A_LINE
    column = {"encoding": "WKB", "geometry_types": ["LineString"], "crs": pyproj.CRS(3035).to_json_dict()}
    geo = json.dumps({"version": "1.0.0", "primary_column": "geometry", "columns": {"geometry": column}})
    fields = {"name": pa.string(), "ng": pa.float64(), "rho": pa.float64(), "geometry": pa.binary()}
    schema, along = pa.schema(fields, {"geo": geo}), np.linspace(0, ROUTE_KM * 1000, VERTICES)
    with pq.ParquetWriter(path, schema) as writer:
        for first in range(0, count, _ROWS):
            route = np.arange(first, min(first + _ROWS, count))
            x = 3_800_000 + route[:, None] % across * ROUTE_KM * 1000 + along
            y = 2_400_000 + route[:, None] // across * PITCH + 10 * np.sin(x / 300)
            names = [f"line {number}" for number in (route // ROUTES_TO_A_LINE).tolist()]
            ng, rho = random.uniform(1, 8, len(route)), random.uniform(50, 3000, len(route))
            shapes = shapely.to_wkb(shapely.linestrings(x, y))
            writer.write_table(pa.table([names, ng, rho, shapes], schema=schema))


def peak_megabytes() -> int:
    """Return the most memory that this process has held since it started."""
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024


def on_cluster(options: dict[str, Any], output: Path) -> dict[str, Any]:
    """One run. The seconds include starting the cluster, whose scheduler is in the client's process."""
    start = time.perf_counter()
    settings = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=WORKERS, **settings) as cluster, distributed.Client(cluster) as client:
        result = headless.assess(**options, output=f"{output}/", scheduler=client)
        seconds, workers = time.perf_counter() - start, list(client.run(peak_megabytes).values())
    memory = {"client_megabytes": peak_megabytes(), "worker_megabytes": workers}
    return {"seconds": round(seconds, 1), **memory, "parts": len(list(output.iterdir())), **result.numbers}


def long_routes(folder: Path, lengths: list[int]) -> None:
    """Print one row for each length, shortest first, since a peak of memory is never forgotten."""
    folder.mkdir(parents=True, exist_ok=True)
    if shutil.disk_usage(folder).free < max(lengths) * _DISK_TO_A_KM:
        sys.exit(f"{folder} needs {max(lengths) * _DISK_TO_A_KM / 1e9:.1f} GB free.")
    for kilometres in sorted(lengths):
        write_routes(folder / "routes.parquet", kilometres)
        options = {"input": folder / "routes.parquet", "line_field": "name", "ng_field": "ng", "rho_field": "rho"}
        print(json.dumps(on_cluster(options, folder / "sections.parquet")), flush=True)


def country(folder: Path, outputs: Path) -> None:
    """Print the run on two workers, the run without Dask, and the ratio of their times."""
    files = {"input": "routes.gpkg", "buildings": "buildings.gpkg", "ng_raster": "ng.tif", "rho_raster": "rho.tif"}
    options: dict[str, Any] = {name: folder / file for name, file in files.items()}
    options.update(line_field="name", installation_field="laying", floors_field="levels")
    spread = on_cluster(options, outputs / "parts.parquet")
    print(json.dumps(spread), flush=True)
    start = time.perf_counter()
    numbers = headless.assess(**options, output=outputs / "whole.parquet").numbers
    seconds = time.perf_counter() - start
    print(json.dumps({"seconds": round(seconds, 1), "megabytes": peak_megabytes(), **numbers}))
    print(f"Two workers take {spread['seconds'] / seconds:.2f} times the time.")


if __name__ == "__main__":
    if sys.argv[1:2] == ["long"] and len(sys.argv) > 3:
        long_routes(Path(sys.argv[2]), list(map(int, sys.argv[3:])))
    elif sys.argv[1:2] == ["country"] and len(sys.argv) == 4:
        country(Path(sys.argv[2]), Path(sys.argv[3]))
    else:
        sys.exit(__doc__)
