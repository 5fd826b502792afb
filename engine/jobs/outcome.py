"""What a job hands back to its adapter."""

from __future__ import annotations

import importlib
from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Callable

from ..files.layers import Layer
from ..interface.declaring import Request
from ..messages import Monitor
from ..stored.whereabouts import Whereabouts, beside


@dataclass
class Outcome:
    """Layers and pages are built only if they are asked for."""

    layers: dict[str, Callable[[], Layer]] = field(default_factory=dict)
    pages: dict[str, Callable[[], str]] = field(default_factory=dict)
    numbers: dict[str, Any] = field(default_factory=dict)
    summary: list[str] = field(default_factory=list)  # for the log, once everything is written
    structures: Whereabouts | None = None  # set where the sections point to structures

    def place_structures(self, files: dict[str, Path], inputs: Collection[Path]) -> None:
        """Tell the sections which file their structures are in. Beside a file of sections, one is added to `files`."""
        if self.structures is None:
            return
        sections = files.get("OUTPUT") or files.get("OUTPUT_PLAN")
        if "OUTPUT_STRUCTURES" not in files and sections:
            default = beside(sections)
            if default and default.resolve() not in {each.resolve() for each in (*inputs, *files.values())}:
                files["OUTPUT_STRUCTURES"] = default
        if "OUTPUT_STRUCTURES" in files:
            self.structures.address = str(files["OUTPUT_STRUCTURES"].absolute())

    def layer_pointing_to(self, address: str, name: str) -> Layer:
        """A layer whose structures are at this address, wherever the run's other outputs have theirs."""
        if self.structures is None:
            return self.layers[name]()
        usual, self.structures.address = self.structures.address, address
        try:
            return self.layers[name]()
        finally:
            self.structures.address = usual

    def log(self, monitor: Monitor) -> None:
        """Show the summary."""
        for line in self.summary:
            monitor.show(line, warning=False)


def run_job(request: Request[Any], monitor: Monitor, **running: Any) -> Outcome:
    """Run the job in the module of the algorithm's name."""
    for name in request.assumed:
        monitor.remark("{name} declares no CRS, so {crs} is taken.", name=name, crs=request.values[name].crs.name)
    job = importlib.import_module(f".{request.algorithm.name}", __package__)
    outcome: Outcome = job.run(request, monitor, **running)
    return outcome


def input_files(request: Request[Any]) -> dict[str, Path]:
    """The files that a run reads, by parameter."""
    return {name: value.path for name, value in request.values.items() if getattr(value, "path", None)}
