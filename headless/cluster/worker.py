"""What a worker does with one partition: read its routes, run the ordinary job, and write its part of each output."""

from __future__ import annotations

import os
import uuid
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from ...engine.arrays import IntArray
from ...engine.interface.declaring import Request
from ...engine.io.files.layers import Layer
from ...engine.io.files.staging import write_failure
from ...engine.jobs.lines import Partition
from ...engine.jobs.outcome import Outcome, run_job
from ...engine.messages import Monitor, OutputError
from ...engine.presentation.styles import layer_qml
from ...engine.spatial.sources import Box
from ...engine.spatial.track import Track
from ...engine.spatial.wkb import Wkb
from ...engine.survey.buildings import Noticed
from ...engine.survey.following import Parts, Survey, Surveyed
from ..folders import part_name
from ..writing import parquet_writer, write_parquet
from .distant import DISTANT, Loose
from .own_routes import OwnRoutes
from .remarks import Recorder, Said
from .totals import Totals

_OF_THE_PACKAGE = ("way", "way_plan")  # rows of a table that only a package has


@dataclass(frozen=True)
class Task:
    """One partition."""

    number: int
    request: Request[Any]
    ids: IntArray  # of its routes
    box: Box | None  # around them
    partition: Partition | None  # for a study
    folders: dict[str, Path]  # of each output
    structures_at: str  # their address, once everything is in place


@dataclass(frozen=True)
class Done:
    """What the client learns of a partition."""

    totals: Totals
    said: list[Said]
    noticed: Noticed
    schemas: dict[str, pa.Schema]
    styles: dict[str, str]
    findings: Counter[str]
    would_connect: list[tuple[float, float]]
    loose: Loose | None


def run_partition(task: Task) -> Done:
    """It may run twice, if its first worker is lost."""
    monitor, noticed = Recorder(), Noticed()

    def surveyor(survey: Survey, track: Track, parts: Parts, chosen: IntArray, its_monitor: Monitor) -> Surveyed:
        batches, own = survey.run(track, parts, chosen, its_monitor)
        noticed.add(own)
        return batches, Noticed(is_partial=True)

    if not all(folder.is_dir() for folder in task.folders.values()):
        raise OutputError("A Dask worker cannot see the outputs' folder. Put them on a disk that all workers share.")
    options = task.request.options
    routes = replace(options.routes, input=OwnRoutes(options.routes.input, task.ids, task.box))
    request = replace(task.request, options=replace(options, routes=routes))
    outcome = run_job(request, monitor, surveyor=surveyor, **({"partition": task.partition} if task.partition else {}))
    if outcome.structures is not None:
        outcome.structures.address = task.structures_at
    schemas, styles = {}, {}
    for name, folder in task.folders.items():
        layer = _own_layer(outcome, name)
        schemas[name] = write_part(name, folder / part_name(task.number), layer)
        if layer.geometry is not None and task.number == 0:
            styles[name] = layer_qml(layer)
    if (subject := outcome.subject) is None:
        raise TypeError(f"{request.algorithm.name} does not run in partitions")
    network, findings, loose = subject.network, subject.findings, None
    if network and findings and findings.cut_off and (idle := network.traced.idle_exchanges) is not None:
        cable = _scratch_file(next(iter(task.folders.values())), ".npz")
        loose = Loose.of(network, findings.cut_off, idle, cable)
    kinds = Counter(each.kind for each in (findings.found if findings else ()) if each.kind not in DISTANT)
    gains = findings.would_connect if findings else []
    return Done(Totals.of(subject, outcome.numbers), monitor.said, noticed, schemas, styles, kinds, gains, loose)


def _own_layer(outcome: Outcome, name: str) -> Layer:
    """Without what only the whole run can say."""
    layer = outcome.layers[name]()
    if name == "OUTPUT_LINES":
        return replace(layer, columns=[each for each in layer.columns if each.name not in _OF_THE_PACKAGE])
    if name == "OUTPUT_FINDINGS" and layer.geometry is not None:
        rows = np.flatnonzero([kind not in DISTANT for kind in layer.columns[0].values.tolist()])
        places = Wkb.of(layer.geometry.wkb(slice(None)).blobs(rows).tolist())
        return replace(layer, columns=[each.take(rows) for each in layer.columns], geometry=places)
    return layer


def _scratch_file(folder: Path, suffix: str) -> Path:
    """The client removes whatever starts with a dot before it publishes the folder."""
    return folder / f".{uuid.uuid4().hex}{suffix}"


@contextmanager
def _whole(name: str, path: Path) -> Iterator[Path]:
    """A part gets its name only once it is whole."""
    unfinished = _scratch_file(path.parent, ".tmp")
    try:
        yield unfinished
        os.replace(unfinished, path)
    except OSError as error:
        raise write_failure(name, Path(path.parent.name, path.name), error) from error


def write_part(name: str, path: Path, layer: Layer) -> pa.Schema:
    """Write one part of the output `name`."""
    with _whole(name, path) as unfinished:
        write_parquet(unfinished, layer, Monitor())
    return pq.read_schema(path)


def conform(task: tuple[str, Path, pa.Schema]) -> None:
    """Give a part the fields that only other partitions needed, empty."""
    name, path, schema = task
    with _whole(name, path) as unfinished, pq.ParquetFile(path) as old, parquet_writer(unfinished, schema) as new:
        for batch in old.iter_batches():
            own = dict(zip(batch.schema.names, batch.columns))
            columns = [own.get(field.name, pa.nulls(len(batch))).cast(field.type) for field in schema]
            new.write_batch(pa.RecordBatch.from_arrays(columns, schema=schema))
