"""A run in which workers read and write their own partitions. The client divides the routes, and adds up."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Sequence
from functools import partial
from itertools import accumulate
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from ...engine.arrays import arange
from ...engine.graph.meeting import owners_that_meet
from ...engine.interface.algorithms.study import StudyOptions
from ...engine.interface.declaring import Request
from ...engine.interface.specs import Gives
from ...engine.io.files.layers import Layer
from ...engine.io.files.places import Place
from ...engine.io.files.staging import Staging, check_count, staged, write_failure
from ...engine.io.formats.memory import MemoryLayer
from ...engine.io.postgis.reading import DatabaseLayer
from ...engine.io.values.catalogue import read_catalogue
from ...engine.io.values.codes import Codes
from ...engine.io.values.columns import Attribute, read_features
from ...engine.io.values.cover_classes import Cover
from ...engine.io.values.tables import TableReader
from ...engine.jobs.assess import warn_of_meeting
from ...engine.jobs.lines import Partition
from ...engine.jobs.outcome import Outcome, input_places
from ...engine.messages import Monitor, OutputError, listing
from ...engine.network.network import warn_of_gains, warn_of_meeting_lines
from ...engine.network.sites import NetworkSites, read_sites
from ...engine.network.tracing import no_line_starts
from ...engine.results.whereabouts import Whereabouts
from ...engine.runtime.finishing import write_style_beside
from ...engine.runtime.outputs import stage_output
from ...engine.spatial import earth
from ...engine.survey.buildings import Noticed
from ...engine.survey.estimate import with_estimates
from ...engine.survey.following import Survey
from ...engine.survey.routes import line_codes
from ..arrow import column_of
from ..folders import check_folders, part_name, parts_in
from ..frames import FrameLayer
from ..parquet import ParquetLayer
from ..reads import reading
from ..vectors import OgrLayer
from ..writing import layer_writer
from .client import on_workers
from .distant import distant_findings, idle_everywhere
from .dividing import Division, divide, is_by_name
from .remarks import repeat
from .totals import bill_of, cost_of, numbers_of, summary_of
from .worker import Done, Task, conform, run_partition, write_part

_BILL, _FINDINGS = "OUTPUT_BILL", "OUTPUT_FINDINGS"
_WITH_JOBS = {"OUTPUT_PLAN", "OUTPUT_DEVICES", "OUTPUT_WORKS"}


def run_in_partitions(
    client: Any, request: Request[Any], destinations: dict[str, Place], in_database: Sequence[str], monitor: Monitor
) -> Outcome | None:
    """Run, and write every output. None if the run cannot be divided; then nothing is written yet."""
    if not any(place.is_folder for name, place in destinations.items() if name != _BILL):
        return None
    if obstacles := [*_obstacles(request, destinations), *in_database]:
        monitor.remark(
            "Only the survey is spread over the workers, as these need all routes in one process: {names}.",
            names=listing(obstacles),
        )
        return None
    monitor.stage("Reading routes", 10)
    if (division := divide(client, request.options, monitor)) is None:
        monitor.remark("Only the survey is spread over the workers, as the routes cannot be divided into partitions.")
        return None

    structures, inputs = Whereabouts(), input_places(request)
    if request.options.structures.structures is not None:
        Outcome(structures=structures).place_structures(destinations, inputs.values())
        check_folders(destinations, inputs)
    with staged(monitor) as staging:
        folders = {name: _folder(staging, name, place) for name, place in destinations.items() if name != _BILL}
        outcome = _run(client, request, division, folders, structures.address, monitor)
        if place := destinations.get(_BILL):
            stage_output(staging, _BILL, place, outcome, request, layer_writer(destinations, monitor), monitor)
        monitor.check()
    for output in request.algorithm.destinations:
        if output.gives is Gives.LAYER and output.name != _BILL:
            file = destinations[output.name].file if output.name in folders else None
            outcome.layers[output.name] = partial(_read_back, output.name, file and file.absolute())
    return outcome


def _obstacles(request: Request[Any], destinations: dict[str, Place]) -> list[str]:
    """The names of whatever keeps a run in one piece."""
    if request.algorithm.name not in ("assess", "study"):
        return [request.algorithm.name]
    source = request.values["INPUT"]
    has_ids = isinstance(source, (OgrLayer, ParquetLayer)) or (isinstance(source, DatabaseLayer) and source.key_field)
    found = {
        "INPUT": not has_ids,
        "BUILDINGS": isinstance(request.values["BUILDINGS"], (FrameLayer, MemoryLayer)),
        "BUDGET": request.values.get("PLAN") and request.options.planning.has_budget,
        # A decision takes the nearest cable, and is a finding if it takes none. Only the whole layer can tell.
        **{name: request.values.get(name) is not None for name in ("DECISIONS", "SITE_DECISIONS")},
        **{name: not place.is_folder and name != _BILL for name, place in destinations.items()},
        "OUTPUT_SOUNDINGS": "OUTPUT_SOUNDINGS" in destinations,  # one ranking, and a point reaches other networks
        "OUTPUT_JOBS": "OUTPUT_JOBS" in destinations,  # one ranking
        "RECORDED_FAULTS": request.values.get("RECORDED_FAULTS") is not None,  # set against all routes' damages
    }
    return [name for name, is_obstacle in found.items() if is_obstacle]


def _folder(staging: Staging, name: str, place: Place) -> Path:
    with staging.file(name, Path(str(place))) as path:
        path.mkdir()
    return path


def _run(
    client: Any, request: Request[Any], division: Division, folders: dict[str, Path], address: str, monitor: Monitor
) -> Outcome:
    options, index = request.options, division.index
    is_study, crs = isinstance(options, StudyOptions), earth.require_crs(options.routes.input, "INPUT")
    maps = with_estimates(options.maps, options.estimate, monitor) if is_study else options.maps
    sites = read_sites(options.network, crs, monitor) if is_study else NetworkSites()
    survey = Survey.open(maps, _cover_classes(options, monitor.quiet()), crs, monitor)

    monitor.stage("Following the routes", 95)
    tasks = []
    for number, routes in enumerate(division.partitions):
        partition = Partition(division.nodes and division.nodes.take(routes)) if is_study else None
        ids, box = index.features.ids[routes], index.box_of(routes)
        tasks.append(Task(number, request, ids, box, partition, folders, address))
    parts = on_workers(client, run_partition, tasks, monitor)

    monitor.stage("Writing", 100)
    findings = sum((part.findings for part in parts), Counter[str]())
    schemas = {name: [part.schemas[name] for part in parts] for name in folders}
    if sites.exchanges is not None:
        loose = [part.loose for part in parts if part.loose is not None]
        idle = idle_everywhere(sites.exchanges, loose)
        if len(idle.ids) == len(sites.exchanges.ids):
            raise no_line_starts(options.network.snap)
        layer, kinds = distant_findings(client, loose, idle, crs, monitor)
        findings += kinds
        if _FINDINGS in folders:
            schemas[_FINDINGS].append(write_part(_FINDINGS, folders[_FINDINGS] / part_name(len(parts)), layer))
    _review(survey, parts, monitor)
    repeat([part.said for part in parts], 0 if sites.placed is None else len(sites.placed.at), monitor)
    _warn_of_meeting(options, division, monitor)
    warn_of_gains(_gains(parts), monitor)
    _finish(client, folders, schemas, parts[0].styles, monitor)
    if is_study and options.plan and folders.keys() & _WITH_JOBS:
        monitor.remark(
            "Jobs are not ranked across partitions, so the field job is empty. Ask for OUTPUT_JOBS to fill it."
        )
    totals = [part.totals for part in parts]
    cost_of(totals).warn_if_dear(monitor)
    layers = {_BILL: lambda: bill_of(totals)} if is_study else {}
    return Outcome(layers, numbers=numbers_of(totals), summary=summary_of(totals, findings))


def _cover_classes(options: Any, monitor: Monitor) -> dict[int, Cover]:
    """Return what CODES says of the classes of the land cover."""
    reader = TableReader(monitor, options.tables.table_encoding)
    return Codes(reader, options.routes.codes, read_catalogue(reader, options.tables.catalogue)).cover_classes


def _review(survey: Survey, parts: list[Done], monitor: Monitor) -> None:
    noticed = Noticed()
    for part in parts:
        noticed.add(part.noticed)
    survey.review(noticed, monitor)


def _warn_of_meeting(options: Any, division: Division, monitor: Monitor) -> None:
    """Lines that are judged apart may meet across partitions."""
    ends, ids = division.index.ends, division.index.features.ids
    is_study = isinstance(options, StudyOptions)
    if is_study and not is_by_name(options):
        return
    line = arange(len(ids))
    if division.names is not None:
        line, _ = line_codes(Attribute(division.names, ids, "LINE_FIELD"), ids, monitor.quiet())
    warn = warn_of_meeting_lines if is_study else warn_of_meeting
    warn(len(owners_that_meet(ends.xyz.T, line[ends.route], monitor)), monitor)


def _gains(parts: list[Done]) -> list[tuple[float, float]]:
    """Each partition's kilometres are cumulative over its own distances."""
    more: dict[float, float] = defaultdict(float)
    for part in parts:
        before = 0.0
        for metres, km in part.would_connect:
            more[metres] += km - before
            before = km
    distances = sorted(more)
    return list(zip(distances, accumulate(more[metres] for metres in distances)))


def _finish(
    client: Any, folders: dict[str, Path], schemas: dict[str, list[pa.Schema]], styles: dict[str, str], monitor: Monitor
) -> None:
    """Give all parts of an output the same fields, clear away what lost workers left, and count the parts."""
    unlike = []
    for name, folder in folders.items():
        shared = _all_fields(schemas[name])
        unlike += [(name, folder / part_name(n), shared) for n, own in enumerate(schemas[name]) if own != shared]
    on_workers(client, conform, unlike, monitor)
    for name, folder in folders.items():
        try:
            for leftover in list(folder.glob(".*")):
                leftover.unlink()
            check_count(len(parts_in(folder)), len(schemas[name]))
            if name in styles:
                write_style_beside(folder, styles[name])
        except OSError as error:
            raise write_failure(name, folder.name, error) from error


def _all_fields(schemas: list[pa.Schema]) -> pa.Schema:
    """A field that only some parts have goes after the one that it follows there."""
    fields: list[pa.Field] = []
    for schema in schemas:
        at = 0
        for field in schema:
            names = [each.name for each in fields]
            if field.name in names:
                at = names.index(field.name)
            else:
                fields.insert(at, field)
            at += 1
    return pa.schema(fields, schemas[0].metadata)


def _read_back(name: str, folder: Path | None) -> Layer:
    if folder is None:
        raise OutputError("{name} was not kept, as the run was in partitions. Give it a folder too.", name=name)
    with reading(folder, name):
        if b"geo" not in (pq.read_schema(folder / part_name(0)).metadata or {}):
            table = pq.read_table(folder)
            return Layer([column_of(each, table[each]) for each in table.column_names])
        source = ParquetLayer(folder, name)
    features = read_features(source, Monitor())
    return Layer(list(features.columns.values()), None, features.geometry, source.geometry_type, source.crs)
