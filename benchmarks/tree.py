"""`trace` and `study` timed beside `assess`, in QGIS, on a tree with 50,000 ends. Usage: tree FOLDER bushy|comb

The bushy tree forks in two at every level. The comb is one trunk with every customer on it, and a change of cable at
each: its lines would hold 2,500 million transition points between them.
"""

from __future__ import annotations

import sys
import time
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import ogr

from ..engine.arrays import Array
from . import in_qgis
from .measuring import report
from .network import X0, Y0, encode, write_layer

ENDS = 50_000
_CABLES = (("lead", "buried"), ("aluminium", "aerial"), ("aluminium", "buried"), ("unshielded", "aerial"))


def _bushy() -> list[tuple[Array, Array, int]]:
    """An H-tree: node k forks into 2k and 2k + 1, across and up by turns."""
    places, spans = {1: np.array([20_000.0, 20_000.0])}, []
    for node in range(2, 2 * ENDS):
        level = node.bit_length() - 2
        places[node] = places[node // 2] + np.eye(2)[level % 2] * (-1) ** node * 10_000 / 2 ** (level // 2)
        spans.append((places[node // 2], places[node], min(level // 4, 3)))
    return spans


def _comb() -> list[tuple[Array, Array, int]]:
    """The trunk winds to and fro."""
    row, step = np.divmod(np.arange(ENDS + 1), 400)
    trunk = np.column_stack([np.where(row % 2, 399 - step, step), row]) * (60.0, 200.0)
    return [
        span
        for at in range(ENDS)
        for span in ((trunk[at], trunk[at + 1], at % 3), (trunk[at + 1], trunk[at + 1] + (20, 40), 3))
    ]


def measure(folder: Path, shape: str) -> dict[str, Any]:
    """`assess` writes its sections, `trace` its points and lines, and `study` its lines and plan, to GeoPackages."""
    import processing

    spans, origin = {"bushy": _bushy, "comb": _comb}[shape](), np.array([X0, Y0]) + 1000
    rows = ((encode([2], origin + np.array([start, end])), _CABLES[cable]) for start, end, cable in spans)
    write_layer(folder / "tree.gpkg", ogr.wkbLineString, {"kind": ogr.OFTString, "laying": ogr.OFTString}, rows)
    write_layer(
        folder / "exchange.gpkg",
        ogr.wkbPoint,
        {},
        [(b"\x01\x01\0\0\0" + (origin + spans[0][0]).astype("<f8").tobytes(), ())],
    )
    path = {
        name: str(folder / f"{name}.gpkg")
        for name in ("tree", "exchange", "tree_sections", "tree_points", "tree_lines", "tree_study", "tree_plan")
    }
    for name in path.keys() - {"tree", "exchange"}:
        Path(path[name]).unlink(missing_ok=True)
    sources = {
        "NG_RASTER": str(folder / "ng.tif"),
        "RHO_RASTER": str(folder / "rho.tif"),
        "CABLE_FIELD": "kind",
        "INSTALLATION_FIELD": "laying",
    }
    start = time.perf_counter()
    processing.run("keraunic:assess", {"INPUT": path["tree"], **sources, "OUTPUT": path["tree_sections"]})
    middle = time.perf_counter()
    processing.run(
        "keraunic:trace",
        {
            "INPUT": path["tree_sections"],
            "EXCHANGES": path["exchange"],
            "OUTPUT": path["tree_points"],
            "OUTPUT_LINES": path["tree_lines"],
        },
    )
    traced = time.perf_counter()
    outputs = {"OUTPUT_LINES": path["tree_study"], "OUTPUT_PLAN": path["tree_plan"]}
    study = in_qgis.watched("study", {"INPUT": path["tree"], "EXCHANGES": path["exchange"], **sources, **outputs})
    seconds = {"assess": middle - start, "trace": traced - middle, "study": time.perf_counter() - traced}
    dataset = ogr.Open(path["tree_lines"])
    return {**seconds, "jobs": study["jobs"], "lines": dataset.GetLayer(0).GetFeatureCount()}


if __name__ == "__main__":
    in_qgis.start()
    report(lambda: measure(Path(sys.argv[1]), sys.argv[2]))
