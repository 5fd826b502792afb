"""The loop that writes a run's outputs, all of them or none. Both adapters use it.

The loop decides what goes into which file, and in what order. An adapter supplies only the function that writes one
layer with its own library: QGIS's file writer, or pyogrio and PyArrow.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any, Callable, Protocol

from ..interface.declaring import Request
from ..io.files import geopackage
from ..io.files.containers import results_in
from ..io.files.destinations import with_table
from ..io.files.layers import Layer
from ..io.files.places import Place
from ..io.files.staging import Staging, staged
from ..jobs.outcome import Outcome
from ..messages import Monitor
from . import hand_edits
from .package import package_contents, package_tables


class LayerWriter(Protocol):
    """An adapter's function that writes one layer into a file."""

    def __call__(self, output: str, path: Path, table: str, layer: Layer) -> None:
        """Write a layer of the named output at `path`, in the format of its suffix. Raise OSError if that fails.

        In a GeoPackage or an SQLite file, only `table` is added or replaced.
        """


def write_outputs(
    outcome: Outcome,
    request: Request[Any],
    files: Mapping[str, Place],
    write_layer: LayerWriter,
    monitor: Monitor,
    *,
    sinks: Mapping[str, Callable[[Layer], None]] | None = None,
    in_use: Collection[Place] = (),
    publish_tables: Callable[[], None] | None = None,
) -> None:
    """Build and write the outputs one at a time, and put the files in place once all of them are ready.

    Args:
        outcome: What the job gave. Each layer or page is built here, and dropped once it is written.
        request: The run, whose settings a package records.
        files: Where each output that goes to a file is to end up, by the output's name.
        write_layer: The adapter's writer.
        monitor: Takes the progress, and may cancel the run.
        sinks: For each output that goes elsewhere, such as to a temporary layer, the function that takes its layer.
        in_use: The places that QGIS has open, whose files must not be moved.
        publish_tables: Puts the run's PostGIS tables in place. It is called last, and if it fails, the earlier files
            are put back.

    Raises:
        OutputError: Something could not be written. Every file is then as it was before the run.
    """
    sinks = sinks or {}
    names = (*files, *sinks)
    with staged(monitor, in_use, then=publish_tables) as staging:
        staging.reserve({name: place.file for name, place in files.items() if place.file})
        for done, name in enumerate(names):
            monitor.writing(done, len(names))
            outcome.make_room()
            if name in sinks:
                sinks[name](outcome.layers[name]())
            else:
                stage_output(staging, name, files[name], outcome, request, write_layer, monitor)
        monitor.check()


def stage_output(
    staging: Staging,
    name: str,
    place: Place,
    outcome: Outcome,
    request: Request[Any],
    write_layer: LayerWriter,
    monitor: Monitor,
) -> None:
    """Write one output, such as a page, a package or a layer, into the temporary file that will go to `place`."""
    if place.file is None:
        return
    package = package_contents(request.algorithm).get(name, [])
    with staging.file(name, place.file, drops=package) as path:
        if name in outcome.pages:
            path.write_text(outcome.pages[name](), encoding="utf-8", errors="backslashreplace")
        elif name in outcome.workbooks:
            outcome.workbooks[name](path)
        elif package:
            hand_edits.keep_edited(staging, name, path, place.file, package, monitor)
            unwritten = set(package)
            for table, layer in package_tables(outcome, request, place.file):
                write_layer(name, path, table, layer)
                unwritten.discard(table)
                del layer  # Free this table before the next is built, so that only one is in memory.
            # What an earlier run left would pass for a result of this one.
            for table in unwritten & results_in(path):
                geopackage.drop(path, table)
            hand_edits.seal(path, set(package) - unwritten)
        else:
            layer = outcome.layers[name]().for_format(path.suffix, monitor)
            write_layer(name, path, with_table(place).layer or path.stem, layer)
