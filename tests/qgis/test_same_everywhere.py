"""QGIS, the command and Dask give every line of the demo the same figures."""

import csv
import os
import subprocess
from pathlib import Path

import pytest
from pytest import approx

from keraunic.engine.demo import write_demo

FIGURES = ("length_m", "Rpd", "Rps", "Rpi", "load", "load_plan")
# The headless package cannot share a process with QGIS. The last run's layer comes back from its folder.
SCRIPT = """
import sys
from pathlib import Path
from keraunic import headless
from keraunic.engine.demo import write_demo
folder = Path(sys.argv[1])
demo = write_demo(folder / "again")
headless.study(**demo, output_lines=folder / "alone.csv")
headless.study(**demo, output_lines=f"{folder}/lines.parquet/", workers=2).output_lines.to_csv(folder / "dask.csv")
"""


def lines_in(path):
    with open(path, encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    return {(row["line"], row["verdict"], name): float(row[name] or "nan") for row in rows for name in FIGURES}


def test_every_line_of_the_demo_agrees(world):
    if not Path(python := os.environ.get("KERAUNIC_HEADLESS_PYTHON", "")).is_file():
        pytest.skip("needs the headless environment")
    world.run("study", **write_demo(world.folder / "demo"), OUTPUT_LINES=str(world.folder / "qgis.csv"))
    subprocess.run([python, "-c", SCRIPT, world.folder], check=True)
    in_qgis = lines_in(world.folder / "qgis.csv")
    assert len(in_qgis) > 10 * len(FIGURES)
    for name in ("alone.csv", "dask.csv"):
        assert lines_in(world.folder / name) == approx(in_qgis, rel=1e-6, nan_ok=True)
