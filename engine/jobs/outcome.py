"""What passes between an adapter and a job: `run_job` starts the job, and an `Outcome` is what it hands back."""

from __future__ import annotations

import importlib
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Callable

from ..heap import give_back
from ..interface.declaring import Request
from ..io.files.destinations import address_of, is_free, with_table
from ..io.files.layers import Layer
from ..io.files.places import Place, exists, place_of
from ..io.formats.memory import announce
from ..io.formats.opening import warn_of_file
from ..messages import InputError, Monitor
from ..presentation.report.subject import Subject
from ..results.whereabouts import Whereabouts, beside
from .lacks import all_at_once, lacks_of_layers


@dataclass
class Outcome:
    """A job's results, for its adapter to write.

    Layers, pages and tables are given as functions, so that each is built only if it is asked for.

    Attributes:
        layers: The function that builds each layer, by the name of its output.
        pages: The function that renders each HTML page, by the name of its output.
        numbers: The numeric outputs, by name.
        summary: The lines for the log, which are shown once everything is written.
        structures: The address that the sections record for their structures layer, if they point to one. It must be
            set before the sections are built, as `place_structures` does.
        tables: The function that builds each supporting table, by the table's name. These have no output of their own,
            and go with the whole of a study, as in its package.
        subject: What the job found. A run in partitions sums these for its numbers, bill and summary.
        workbooks: The function that writes each workbook at a path, by the name of its output.
    """

    layers: dict[str, Callable[[], Layer]] = field(default_factory=dict)
    pages: dict[str, Callable[[], str]] = field(default_factory=dict)
    numbers: dict[str, Any] = field(default_factory=dict)
    summary: list[str] = field(default_factory=list)
    structures: Whereabouts | None = None
    tables: dict[str, Callable[[], Layer]] = field(default_factory=dict)
    subject: Subject | None = None
    workbooks: dict[str, Callable[[Path], None]] = field(default_factory=dict)

    def place_structures(self, outputs: dict[str, Place], inputs: Collection[Place]) -> None:
        """Settle where the structures layer goes, so that the sections can record its address.

        Sections cannot be calculated again without their structures. So if the sections go to a file and the user gave
        no place for the structures, a place beside them is added to `outputs`, unless an input or another output is
        there.
        """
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
        """Build the layer `name` so that it records its structures at `address`. Other outputs keep their own."""
        if self.structures is None:
            return self.layers[name]()
        usual, self.structures.address = self.structures.address, address
        try:
            return self.layers[name]()
        finally:
            self.structures.address = usual

    def make_room(self) -> None:
        """Free what building one output has left behind, before the next is built. It can all be worked out again."""
        if self.subject is not None and self.subject.programme is not None:
            self.subject.programme.shed()
        give_back()

    def log(self, monitor: Monitor) -> None:
        """Show the summary in the log."""
        for line in self.summary:
            monitor.show(line, warning=False)


def run_job(request: Request[Any], monitor: Monitor, **running: Any) -> Outcome:
    """Log what was assumed about the inputs, then run the job in the module that has the algorithm's name.

    Args:
        request: The algorithm and its options.
        monitor: Takes the log and the progress, and may cancel the run.
        **running: Further arguments of the job's `run` that say how the work is spread: `surveyor` or `partition`.

    Raises:
        InputError: A parameter or a layer cannot be used as it is. The error also names what else the layers lack.
        Cancelled: The user stopped the run.
    """
    for name in request.assumed:
        monitor.remark("{name} declares no CRS, so {crs} is taken.", name=name, crs=request.values[name].crs.name)
    # A streamed layer is left out here. It announces itself when its job reads it.
    streamed = {each.name for each in request.algorithm.parameters if each.streamed}
    for name, value in request.values.items():
        warn_of_file(value, name, monitor)
        if name not in streamed:
            announce(value, monitor)
    job = importlib.import_module(f".{request.algorithm.name}", __package__)
    try:
        outcome: Outcome = job.run(request, monitor, **running)
    except InputError as error:
        if lacks := lacks_of_layers(request.algorithm, request.values):
            raise all_at_once([error, *lacks], request.values) from None
        raise
    return outcome


def input_places(request: Request[Any]) -> dict[str, Place]:
    """Return the file or table that each input is read from, by parameter, so that no output overwrites one."""
    places = {name: _place_of_source(value) for name, value in request.values.items() if hasattr(value, "origin")}
    return {name: place for name, place in places.items() if place is not None}


def _place_of_source(source: Any) -> Place | None:
    """Return where a source is stored: its own `place`, else the one that its origin names, else its file."""
    place = getattr(source, "place", None) or place_of(source.origin)
    if place is not None and (place.file is None or exists(place.file)):
        return place
    return Place(source.path) if getattr(source, "path", None) else None
