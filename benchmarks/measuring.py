"""What every contender shares: the job's parameters, and how a measurement is reported."""

from __future__ import annotations

import json
import resource
import time
from pathlib import Path
from typing import Any, Callable


def job(folder: Path) -> dict[str, Any]:
    """The parameters of `assess` on the synthetic country."""
    files = {
        "INPUT": "routes.gpkg",
        "BUILDINGS": "buildings.gpkg",
        "NG_RASTER": "ng.tif",
        "RHO_RASTER": "rho.tif",
        "OUTPUT": "keraunic.gpkg",
    }
    (folder / files["OUTPUT"]).unlink(missing_ok=True)
    fields = {"LINE_FIELD": "name", "INSTALLATION_FIELD": "laying", "FLOORS_FIELD": "levels"}
    return {**{name: str(folder / file) for name, file in files.items()}, **fields}


def report(work: Callable[[], dict[str, Any]]) -> None:
    """Print the work's figures with its seconds, imports aside, and the process's peak memory."""
    start, cpu = time.perf_counter(), time.process_time()
    figures = work()
    seconds, megabytes = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(json.dumps({"seconds": seconds, "cpu": time.process_time() - cpu, "megabytes": megabytes, **figures}))


class Gaps:
    """The longest wait between two looks at the cancel button."""

    def __init__(self) -> None:
        self.longest, self._last = 0.0, time.perf_counter()

    def look(self) -> bool:
        """Record a look. Nothing is ever cancelled."""
        now = time.perf_counter()
        self.longest, self._last = max(self.longest, now - self._last), now
        return False
