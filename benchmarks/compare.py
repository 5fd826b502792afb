"""Run Keraunic and the baselines side by side, each in its own process. Usage: compare FOLDER SCALE [QGIS_PYTHON]

Without QGIS_PYTHON this Python must have QGIS, and only that half runs. A SCALE above 1 is run as well as 1, by
Keraunic alone. The command fails if two totals differ by more than 1 %.
"""

from __future__ import annotations

import json
import os
import platform
import subprocess
import sys
from pathlib import Path
from typing import Any

REPEATS = 3


def _run(python: str, module: str, *arguments: object, repeats: int = 1) -> dict[str, Any]:
    """The figures of the run of median time."""
    command = [python, "-m", f"{__package__}.{module}", *map(str, arguments)]
    outputs = [subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout for _ in range(repeats)]
    runs = sorted((json.loads(each.splitlines()[-1]) for each in outputs if each), key=lambda run: run["seconds"])
    return runs[len(runs) // 2] if runs else {}


def _show(name: str, run: dict[str, Any], remark: str = "") -> None:
    cancel = f"{run['cancel']:.2f}" if "cancel" in run else ""
    print(
        f"{name:<28}{run['seconds']:>8.2f}{run['megabytes']:>8.0f}{run['fp']:>12.2f}{cancel:>10}  {remark}", flush=True
    )


def compare(folder: Path, scale: float, qgis: str, headless: str | None) -> None:
    """Print the table."""
    small, large = folder / "1", folder / f"{scale:g}"
    for each, size in {small: 1, large: scale}.items():
        if not (each / "ng.tif").exists():
            _run(qgis, "network", each, size)
    contenders: list[tuple[str, str, tuple[str, ...], str, tuple[str, ...]]] = [
        ("in QGIS", qgis, ("in_qgis", "keraunic"), "QGIS's own algorithms", ("in_qgis", "native"))
    ]
    if headless:
        contenders.append(("headless", headless, ("without_qgis",), "GeoPandas script", ("geopandas_script",)))
    print(f"{platform.machine()}, {os.cpu_count()} cores\n{'':<28}{'seconds':>8}{'MB':>8}{'Fp':>12}{'cancel, s':>10}")
    for name, python, (module, *mode), baseline, (other, *other_mode) in contenders:
        theirs = _run(python, other, small, *other_mode, repeats=1 if other_mode else REPEATS)
        ours = _run(python, module, small, *mode, repeats=REPEATS)
        _show(baseline, theirs)
        _show(
            f"Keraunic {name}",
            ours,
            f"{theirs['seconds'] / ours['seconds']:.1f} times as fast {ours.get('version', '')}",
        )
        if abs(ours["fp"] / theirs["fp"] - 1) > 0.01:
            raise SystemExit("The totals differ by more than 1 %.")
        if scale > 1:
            big = _run(python, module, large, *mode, repeats=REPEATS)
            _show(f"  at {scale:g} times the size", big, f"{big['seconds'] / ours['seconds']:.1f} times the time")
    if headless:
        _show(f"Dask, 2 workers, size {scale:g}", _run(headless, "without_qgis", large, 2), "memory of the client only")
    for shape in ("bushy", "comb"):
        run = _run(qgis, "tree", small, shape, repeats=REPEATS)
        print(
            f"{shape} tree of {run['lines']:,} ends: assess {run['assess']:.2f} s, "
            f"trace {run['trace']:.2f} s, {run['trace'] / run['assess']:.1f} times"
        )


if __name__ == "__main__":
    pythons = (sys.argv[3], sys.executable) if len(sys.argv) > 3 else (sys.executable, None)
    compare(Path(sys.argv[1]).absolute(), float(sys.argv[2]), pythons[0], pythons[1])
