"""Run Keraunic and its yardsticks side by side, each in its own process, and print each ratio beside its goal.

The command fails if two totals that should agree differ by more than 1 %.
"""

from __future__ import annotations

import argparse
import json
import os
import platform
import subprocess
import sys
import tempfile
from functools import cached_property
from pathlib import Path
from typing import Any

Run = dict[str, Any]
ROWS = (
    "chain",
    "headless",
    "shapefile",
    "temporary",
    "protect",
    "long",
    "redundancy",
    "trees",
    "scale",
    "study",
    "package",
    "dask",
)
_HEADLESS_ROWS = ("headless", "dask")
_LARGE_ROWS = ("scale", "study", "package")


def _printed(python: str, module: str, *arguments: object) -> list[Run]:
    """The figures that one process prints."""
    command = [python, "-m", f"{__package__}.{module}", *map(str, arguments)]
    output = subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout
    return [json.loads(line) for line in output.splitlines() if line.startswith("{")]


def _run(python: str, module: str, *arguments: object, repeats: int = 1) -> Run:
    """The figures of the run of median time."""
    runs = [run for _ in range(repeats) for run in _printed(python, module, *arguments)]
    runs.sort(key=lambda run: run["seconds"])
    return runs[len(runs) // 2] if runs else {}


def _show(name: str, run: Run) -> Run:
    cancel = f"{run['cancel']:.2f}" if "cancel" in run else ""
    print(f"{name:<44}{run['seconds']:>8.2f}{run['cpu']:>8.2f}{run['megabytes']:>8.0f}{cancel:>10}", flush=True)
    return run


def _judge(name: str, figure: float, *, most: float | None = None, least: float | None = None) -> None:
    goal = ""
    if most is not None:
        goal = f"goal: at most {most:g}, {'met' if figure <= most else 'MISSED'}"
    if least is not None:
        goal = f"goal: at least {least:g}, {'met' if figure >= least else 'MISSED'}"
    print(f"    {name:<40}{figure:>8.2f}  {goal}", flush=True)


def _ratio(run: Run, other: Run) -> float:
    return float(run["seconds"] / other["seconds"])


def _check_totals(run: Run, other: Run, key: str = "fp") -> None:
    if abs(run[key] / other[key] - 1) > 0.01:
        raise SystemExit(f"The totals differ by more than 1 %: {run[key]} and {other[key]}.")


class Table:
    """One method for each of ROWS. The slowest yardsticks, and everything at the larger size, run once."""

    def __init__(self, folder: Path, scale: float, qgis: str, repeats: int) -> None:
        self._folder, self._scale, self._qgis, self._repeats = folder, scale, qgis, repeats

    def _country(self, size: float = 1) -> Path:
        folder = self._folder / f"{size:g}"
        if not (folder / "ng.tif").exists():
            _run(self._qgis, "network", folder, size)
        return folder

    def _case(self, name: str, case: str) -> Run:
        return _show(name, _run(self._qgis, "cases", self._country(), case, repeats=self._repeats))

    @cached_property
    def _assess(self) -> Run:
        run = _run(self._qgis, "in_qgis", self._country(), "keraunic", repeats=self._repeats)
        return _show(f"assess in QGIS {run['version']}", run)

    def chain(self) -> None:
        """`assess` against QGIS's own algorithms."""
        ours = self._assess
        theirs = _show("QGIS's own algorithms", _run(self._qgis, "in_qgis", self._country(), "native"))
        _check_totals(ours, theirs)
        _judge("assess, times as fast", _ratio(theirs, ours), least=13)

    def headless(self) -> None:
        """`assess` without QGIS against a GeoPandas script."""
        ours, theirs = (
            _show(name, _run(sys.executable, module, self._country(), repeats=self._repeats))
            for name, module in (("assess without QGIS", "without_qgis"), ("GeoPandas script", "geopandas_script"))
        )
        _check_totals(ours, theirs)
        _judge("assess, times as fast", _ratio(theirs, ours))

    def shapefile(self) -> None:
        """Routes and buildings from Shapefiles."""
        plain, run = self._assess, self._case("assess from Shapefiles", "shapefile")
        _check_totals(run, plain)
        _judge("times GeoPackage", _ratio(run, plain), most=1.3)

    def temporary(self) -> None:
        """Sections into a temporary layer."""
        plain, run = self._assess, self._case("assess to a temporary layer", "temporary")
        _check_totals(run, plain)
        _judge("times GeoPackage", _ratio(run, plain), most=1.2)

    def protect(self) -> None:
        """A plan for the country."""
        assess = self._assess
        _judge("times assess", _ratio(self._case("protect the country", "protect"), assess), most=6)

    def long(self) -> None:
        """A plan for six long lines. If its time is linear in their length, the ratio is 2."""
        half = self._case("protect six lines, 1,750 km", "half_as_long")
        whole = self._case("protect six lines, 3,500 km", "long")
        _judge("seconds", whole["seconds"], most=5)
        _judge("times half the length", _ratio(whole, half), most=2.4)

    def redundancy(self) -> None:
        """2,000 lines of 3 km, each with a standby beside it."""
        trace = self._case("trace 2,000 lines of 3 km", "trace")
        _judge("times trace", _ratio(self._case("redundancy on them", "redundancy"), trace), most=5)

    def trees(self) -> None:
        """`trace` and `study` on two trees."""
        for shape in ("bushy", "comb"):
            run = _run(self._qgis, "tree", self._country(), shape, repeats=self._repeats)
            print(f"{shape} tree of {run['lines']:,} ends")
            for name in ("assess", "trace", "study"):
                _judge(f"{name}, seconds", run[name])
            _judge("trace, times assess", run["trace"] / run["assess"])
            _judge("study with its plan, times assess", run["study"] / run["assess"], most=10)

    def scale(self) -> None:
        """`assess` at the larger size."""
        small = self._assess
        large = _run(self._qgis, "in_qgis", self._country(self._scale), "keraunic")
        _judge("times size 1", _ratio(_show(f"assess, size {self._scale:g}", large), small), most=1.2 * self._scale)

    def study(self) -> None:
        """`study` with its plan at both sizes."""
        self._at_both_sizes("study", "study")

    def package(self) -> None:
        """The same from exchanges, with every output."""
        self._at_both_sizes("study into a package", "fed_study")

    def _at_both_sizes(self, name: str, case: str) -> None:
        small = self._case(f"{name}, size 1", case)
        large = _show(f"{name}, size {self._scale:g}", _run(self._qgis, "cases", self._country(self._scale), case))
        _judge("times size 1", _ratio(large, small), most=1.2 * self._scale)
        _judge("peak MB", large["megabytes"], most=2500)
        _judge("longest wait for a cancel, s", large["cancel"], most=2)

    def dask(self) -> None:
        """Two workers against none."""
        with tempfile.TemporaryDirectory(dir=self._folder) as outputs:
            spread, alone = _printed(sys.executable, "on_dask", "country", self._country(self._scale), outputs)
        _check_totals(spread, alone, "TOTAL_FP")
        print(f"assess without QGIS, size {self._scale:g}, to GeoParquet")
        _judge("no Dask, seconds", alone["seconds"])
        _judge("two workers, seconds", spread["seconds"])
        _judge("peak MB of the client", spread["client_megabytes"])
        _judge("peak MB of a worker", max(spread["worker_megabytes"]))
        _judge("times no Dask", _ratio(spread, alone), most=1.1)


def main() -> None:
    """Print the rows that were asked for."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="where the synthetic countries are kept")
    parser.add_argument("scale", type=float, help="the larger size; at 1 the rows that need it are left out")
    parser.add_argument("qgis", nargs="?", help="a Python with QGIS; unset: this one, and no headless rows")
    parser.add_argument("--rows", nargs="*", choices=ROWS, help="unset: all")
    parser.add_argument("--repeats", type=int, default=3, help="runs of which the median counts")
    given = parser.parse_args()
    left_out = (() if given.qgis else _HEADLESS_ROWS) + (() if given.scale > 1 else _LARGE_ROWS)
    table = Table(given.folder.absolute(), given.scale, given.qgis or sys.executable, max(given.repeats, 1))
    print(f"{platform.machine()}, {os.cpu_count()} cores\n{'':<44}{'seconds':>8}{'CPU':>8}{'MB':>8}{'cancel, s':>10}")
    for row in given.rows or [each for each in ROWS if each not in left_out]:
        getattr(table, row)()


if __name__ == "__main__":
    main()
