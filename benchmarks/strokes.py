"""`density` on ten million strokes. Usage: strokes write|run FILE.parquet"""

from __future__ import annotations

import json
import sys
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from .. import headless
from ..engine.spatial.wkb import encode_points
from .measuring import report

_GROUPS, _FLASHES = 20, 166_667


def write(path: Path) -> None:
    """Three strokes to a flash, in no order, over 6° by 4°. They fall in a hundred hours of each of ten years."""
    random = np.random.default_rng(1)
    geo = {"primary_column": "geometry", "columns": {"geometry": {"encoding": "WKB"}}}
    schema = pa.schema({"time": pa.timestamp("ms"), "geometry": pa.binary()}, {"geo": json.dumps(geo)})
    with pq.ParquetWriter(path, schema) as writer:
        for _ in range(_GROUPS):
            year = random.integers(44, 54, _FLASHES) * 31_557_600_000
            time = (year + random.integers(0, 360_000_000, _FLASHES))[:, None] + (0, 60, 200)
            xy = np.repeat(random.uniform((0, 44), (6, 48), (_FLASHES, 2)), 3, axis=0)
            order = random.permutation(len(xy))
            points = encode_points(xy[order] + random.normal(0, 0.005, xy.shape))
            writer.write_table(pa.table([time.ravel()[order], points.blobs()], schema=schema))


def run(path: Path) -> dict[str, Any]:
    """One run, in a process of its own so that the peak memory is its own."""
    output = path.with_suffix(".gpkg")
    output.unlink(missing_ok=True)
    return dict(headless.density(input=path, time_field="time", years=10, output=output).numbers)


if __name__ == "__main__":
    if sys.argv[1] == "write":
        write(Path(sys.argv[2]))
    else:
        report(lambda: run(Path(sys.argv[2])))
