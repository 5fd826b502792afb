"""What a job hands back to its adapter."""

from __future__ import annotations

import importlib
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from typing import Any, Callable

from ..interface.declaring import Request
from ..io.files.destinations import address_of, is_free, with_table
from ..io.files.layers import Layer
from ..io.files.places import Place, exists, place_of
from ..io.formats.memory import announce
from ..messages import Monitor
from ..presentation.report.subject import Subject
from ..results.whereabouts import Whereabouts, beside


@dataclass
class Outcome:
    """Layers and pages are built only if they are asked for."""

    layers: dict[str, Callable[[], Layer]] = field(default_factory=dict)
    pages: dict[str, Callable[[], str]] = field(default_factory=dict)
    numbers: dict[str, Any] = field(default_factory=dict)
    summary: list[str] = field(default_factory=list)  # for the log, once everything is written
    structures: Whereabouts | None = None  # set where the sections point to structures
    tables: dict[str, Callable[[], Layer]] = field(default_factory=dict)  # that no output but a package holds
    subject: Subject | None = None  # what was found, for a run that sums several

    def place_structures(self, outputs: dict[str, Place], inputs: Collection[Place]) -> None:
        """Tell the sections where their structures are. Beside sections in a file, a place is added to `outputs`."""
        if self.structures is None:
            return
        sections = outputs.get("OUTPUT") or outputs.get("OUTPUT_PLAN")
        if "OUTPUT_STRUCTURES" not in outputs and sections:
            default = beside(sections)
            if default and is_free(default, [*inputs, *map(with_table, outputs.values())]):
                outputs["OUTPUT_STRUCTURES"] = default
        if (place := outputs.get("OUTPUT_STRUCTURES")) and place.file:
            others = [each for each in outputs.values() if each != place]
            self.structures.address = address_of(replace(place, file=place.file.absolute()), others)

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
    streamed = {each.name for each in request.algorithm.parameters if each.streamed}
    for name, value in request.values.items():
        if name not in streamed:
            announce(value, monitor)
    job = importlib.import_module(f".{request.algorithm.name}", __package__)
    outcome: Outcome = job.run(request, monitor, **running)
    return outcome


def input_places(request: Request[Any]) -> dict[str, Place]:
    """What a run reads, by parameter."""
    places = {name: _place_of_source(value) for name, value in request.values.items() if hasattr(value, "origin")}
    return {name: place for name, place in places.items() if place is not None}


def _place_of_source(source: Any) -> Place | None:
    """Its own `place`, or else the one that its origin names, or else its whole file."""
    place = getattr(source, "place", None) or place_of(source.origin)
    if place is not None and (place.file is None or exists(place.file)):
        return place
    return Place(source.path) if getattr(source, "path", None) else None
