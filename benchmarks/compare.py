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
from pathlib import Path
from typing import Any, NamedTuple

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
    "replan",
    "scale",
    "study",
    "package",
    "dask",
)
_HEADLESS_ROWS = ("headless", "dask")
_WORST = ("megabytes", "cancel")
_LARGE_ROWS = ("scale", "study", "package")


class Contender(NamedTuple):
    """A module that prints the figures of one run."""

    name: str
    python: str
    module: str
    arguments: tuple[object, ...]

    def run(self) -> Run:
        """Once, in a new process."""
        (figures,) = _printed(self.python, self.module, *self.arguments)
        return figures


def _printed(python: str, module: str, *arguments: object) -> list[Run]:
    """The figures that one process prints."""
    command = [python, "-m", f"{__package__}.{module}", *map(str, arguments)]
    output = subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout
    return [json.loads(line) for line in output.splitlines() if line.startswith("{")]


def _by_turns(one: Contender, other: Contender, rounds: int) -> tuple[Run, Run]:
    """Show the round of median ratio, with the most memory and the longest wait of any round.

    A machine's speed drifts, so only neighbouring runs compare well.
    """
    pairs = sorted(((one.run(), other.run()) for _ in range(rounds)), key=lambda pair: _ratio(pair[1], pair[0]))
    first, second = (
        {**runs[rounds // 2], **{key: max(run[key] for run in runs) for key in _WORST if key in runs[0]}}
        for runs in zip(*pairs)
    )
    return _show(one.name, first), _show(other.name, second)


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


def _judge_jobs(on_jobs: float, on_study: float) -> None:
    _judge("jobs, times the rest of the study", on_jobs / (on_study - on_jobs), most=0.2)


def _ratio(run: Run, other: Run) -> float:
    return float(run["seconds"] / other["seconds"])


def _check_totals(run: Run, other: Run, key: str = "fp") -> None:
    if abs(run[key] / other[key] - 1) > 0.01:
        raise SystemExit(f"The totals differ by more than 1 %: {run[key]} and {other[key]}.")


class Table:
    """One method for each of ROWS."""

    def __init__(self, folder: Path, scale: float, qgis: str, repeats: int, network: list[str]) -> None:
        self._folder, self._scale, self._qgis, self._repeats = folder, scale, qgis, repeats
        self._network = network  # the parameters of the study that `replan` times

    def _country(self, size: float = 1) -> Path:
        folder = self._folder / f"{size:g}"
        if not (folder / "ng.tif").exists():
            _printed(self._qgis, "network", folder, size)
        return folder

    def _case(self, name: str, case: str, size: float = 1) -> Contender:
        return Contender(name, self._qgis, "cases", (self._country(size), case))

    def _assess(self, size: float = 1) -> Contender:
        return Contender(f"assess, size {size:g}", self._qgis, "in_qgis", (self._country(size), "keraunic"))

    def chain(self) -> None:
        """`assess` against QGIS's own algorithms."""
        native = Contender("QGIS's own algorithms", self._qgis, "in_qgis", (self._country(), "native"))
        ours, theirs = _by_turns(self._assess(), native, self._repeats)
        _check_totals(ours, theirs)
        _judge(f"times as fast, QGIS {ours['version'].partition('-')[0]}", _ratio(theirs, ours), least=13)

    def headless(self) -> None:
        """`assess` without QGIS against a GeoPandas script."""
        ours, theirs = _by_turns(
            Contender("assess without QGIS", sys.executable, "without_qgis", (self._country(),)),
            Contender("GeoPandas script", sys.executable, "geopandas_script", (self._country(),)),
            self._repeats,
        )
        _check_totals(ours, theirs)
        _judge("assess, times as fast", _ratio(theirs, ours))

    def shapefile(self) -> None:
        """Routes and buildings from Shapefiles."""
        plain, run = _by_turns(self._assess(), self._case("assess from Shapefiles", "shapefile"), self._repeats)
        _check_totals(run, plain)
        _judge("times GeoPackage", _ratio(run, plain), most=1.3)

    def temporary(self) -> None:
        """Sections into a temporary layer."""
        plain, run = _by_turns(self._assess(), self._case("assess to a temporary layer", "temporary"), self._repeats)
        _check_totals(run, plain)
        _judge("times GeoPackage", _ratio(run, plain), most=1.2)

    def protect(self) -> None:
        """A plan for the country."""
        assess, protect = _by_turns(self._assess(), self._case("protect the country", "protect"), self._repeats)
        _judge("times assess", _ratio(protect, assess), most=6)

    def long(self) -> None:
        """A plan for six long lines. If its time is linear in their length, the ratio is 2."""
        half, whole = _by_turns(
            self._case("protect six lines, 1,750 km", "half_as_long"),
            self._case("protect six lines, 3,500 km", "long"),
            self._repeats,
        )
        _judge("seconds", whole["seconds"], most=5)
        _judge("times half the length", _ratio(whole, half), most=2.4)

    def redundancy(self) -> None:
        """2,000 lines of 3 km, each with a standby beside it."""
        trace, redundancy = _by_turns(
            self._case("trace 2,000 lines of 3 km", "trace"),
            self._case("redundancy on them", "redundancy"),
            self._repeats,
        )
        _judge("times trace", _ratio(redundancy, trace), most=5)

    def trees(self) -> None:
        """`trace` and `study` on two trees."""
        for shape in ("bushy", "comb"):
            tree = Contender(shape, self._qgis, "tree", (self._country(), shape))
            runs = sorted((tree.run() for _ in range(self._repeats)), key=lambda run: run["study"] / run["assess"])
            run = runs[len(runs) // 2]
            print(f"{shape} tree of {run['lines']:,} ends")
            for name in ("assess", "trace", "study"):
                _judge(f"{name}, seconds", run[name])
            _judge("trace, times assess", run["trace"] / run["assess"])
            _judge("study with its plan, times assess", run["study"] / run["assess"], most=8)
            _judge_jobs(run["jobs"], run["study"])

    def replan(self) -> None:
        """`study` once more after a decision, with its package and report."""
        again = Contender(
            "study again after a decision", self._qgis, "replan", (self._folder / "replan", *self._network)
        )
        runs = sorted((again.run() for _ in range(self._repeats)), key=lambda run: run["seconds"])
        run = _show(again.name, runs[len(runs) // 2])
        _judge("seconds", run["seconds"], most=3)
        _judge_jobs(run["jobs"], run["seconds"])

    def scale(self) -> None:
        """`assess` at both sizes."""
        small, large = _by_turns(self._assess(), self._assess(self._scale), self._repeats)
        _judge("times size 1", _ratio(large, small), most=1.2 * self._scale)

    def study(self) -> None:
        """`study` with its plan at both sizes."""
        self._at_both_sizes("study", "study")

    def package(self) -> None:
        """The same from exchanges, with every output."""
        self._at_both_sizes("study into a package", "fed_study")

    def _at_both_sizes(self, name: str, case: str) -> None:
        small, large = _by_turns(
            self._case(f"{name}, size 1", case),
            self._case(f"{name}, size {self._scale:g}", case, self._scale),
            self._repeats,
        )
        _judge("times size 1", _ratio(large, small), most=1.2 * self._scale)
        _judge("peak MB", large["megabytes"], most=2500)
        _judge("longest wait for a cancel, s", large["cancel"], most=2)
        for run in (small, large):
            _judge_jobs(run["jobs"], run["seconds"])

    def dask(self) -> None:
        """Two workers against none."""
        rounds = []
        for _ in range(self._repeats):
            with tempfile.TemporaryDirectory(dir=self._folder) as outputs:
                rounds.append(_printed(sys.executable, "on_dask", "country", self._country(self._scale), outputs))
        spread, alone = sorted(rounds, key=lambda pair: _ratio(*pair))[len(rounds) // 2]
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
    parser.add_argument("--repeats", type=int, default=3, help="rounds, of which the one of median ratio counts")
    parser.add_argument("--network", nargs="*", default=[], help="NAME=VALUE for each parameter of replan's study")
    given = parser.parse_args()
    left_out = (() if given.qgis else _HEADLESS_ROWS) + (() if given.scale > 1 else _LARGE_ROWS)
    table = Table(
        given.folder.absolute(), given.scale, given.qgis or sys.executable, max(given.repeats, 1), given.network
    )
    print(f"{platform.machine()}, {os.cpu_count()} cores\n{'':<44}{'seconds':>8}{'CPU':>8}{'MB':>8}{'cancel, s':>10}")
    for row in given.rows or [each for each in ROWS if each not in left_out]:
        getattr(table, row)()


if __name__ == "__main__":
    main()
