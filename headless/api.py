"""The toolbox's algorithms as functions. Options are its parameters and outputs, in lower case."""

from __future__ import annotations

import difflib
import logging
import sqlite3
from contextlib import ExitStack
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Callable

from ..engine.interface.algorithms import ALGORITHMS
from ..engine.interface.declaring import Algorithm
from ..engine.interface.specs import Gives
from ..engine.io.files import geopackage
from ..engine.io.files.destinations import check_destinations, check_writable
from ..engine.io.files.layers import Layer, cells
from ..engine.io.files.places import Place, place_of
from ..engine.io.files.staging import write_failure
from ..engine.io.postgis.reading import DatabaseLayer
from ..engine.jobs.outcome import Outcome, input_places, run_job
from ..engine.jobs.writeback import KEY, RESULTS, renamed_fields, style_in_geopackage, warn_of_renames
from ..engine.messages import InputError, Monitor, OutputError
from ..engine.runtime.outputs import write_outputs
from ..engine.runtime.package import check_package, package_contents
from ..engine.runtime.postgis_outputs import DatabaseOutputs, check_write_back, write_back
from ..engine.runtime.tender import check_workbook_name
from .cluster import connected, run_in_partitions, surveyor_on
from .database import connect, table_addresses
from .describing import docstring, positional, signature
from .folders import check_folders, with_folder
from .frames import FrameLayer, frame_of
from .inputs import read_request
from .writing import check_format, layer_writer

_log = logging.getLogger("keraunic")
_CHECKS = {Gives.LAYER: check_format, Gives.PACKAGE: check_package, Gives.WORKBOOK: check_workbook_name}


class Result:
    """A run's outputs, as attributes in lower case or by their names: `result.output`, `result["TOTAL_FP"]`.

    Layers are GeoDataFrames and pages are HTML text, each made when it is first asked for.
    """

    def __init__(self, outcome: Outcome, monitor: Monitor) -> None:
        self._outcome, self._made = outcome, dict(outcome.numbers)
        self.numbers, self.summary, self.warnings = outcome.numbers, outcome.summary, monitor.warnings

    def __getitem__(self, name: str) -> Any:
        if name not in self._made:
            layers, pages = self._outcome.layers, self._outcome.pages
            self._made[name] = frame_of(layers[name]()) if name in layers else pages[name]()
        return self._made[name]

    if not TYPE_CHECKING:  # type checkers go by the stub, and so reject a misspelt result

        def __getattr__(self, name: str) -> Any:
            if name.startswith("_") or name.upper() not in (*self._made, *self._outcome.layers, *self._outcome.pages):
                raise AttributeError(name)
            return self[name.upper()]

    def __repr__(self) -> str:
        return "\n".join(self.summary)


class _LogMonitor(Monitor):
    def show(self, text: str, *, warning: bool) -> None:
        _log.log(logging.WARNING if warning else logging.INFO, "%s", text)


def run(name: str, options: dict[str, Any]) -> Result:
    """Run an algorithm by its name."""
    algorithm, options = ALGORITHMS[name], dict(options)
    monitor = options.pop("monitor", None) or _LogMonitor()
    scheduler, workers = (options.pop(each, None) if algorithm.on_dask else None for each in ("scheduler", "workers"))
    given = _by_name(algorithm, options)
    request = read_request(algorithm, given)
    addresses = table_addresses({each.name: given.get(each.name) for each in algorithm.destinations})
    tables = DatabaseOutputs(connect, request, addresses)
    given = {key: value for key, value in given.items() if key not in tables.addresses}
    destinations = {
        each.name: _destination(each.name, given[each.name])
        for each in algorithm.destinations
        if given.get(each.name) is not None
    }
    for each in algorithm.destinations:
        if each.gives is not Gives.LAYER and each.name in destinations:
            destinations[each.name] = replace(destinations[each.name], is_folder=False)
        if each.gives in _CHECKS and each.name in destinations:
            _CHECKS[each.gives](each.name, destinations[each.name])
    inputs = input_places(request)
    check_destinations(destinations, inputs, package_contents(algorithm))
    check_folders(destinations, inputs)
    if name == "writeback":
        _check_editable(request.values["INPUT"])
    with ExitStack() as stack:
        spread = {}
        if scheduler is not None or workers is not None:
            client = stack.enter_context(connected(scheduler, workers))
            if written := run_in_partitions(client, request, destinations, list(tables.addresses), monitor):
                written.log(monitor)
                return Result(written, monitor)
            spread["surveyor"] = surveyor_on(client)
        outcome = run_job(request, monitor, **spread)
    outcome.place_structures(destinations, inputs.values())
    check_folders(destinations, inputs)
    with tables.staged(outcome, monitor) as publish_tables:
        write_layer = layer_writer(destinations, monitor)
        write_outputs(outcome, request, destinations, write_layer, monitor, publish_tables=publish_tables)
    if name == "writeback":
        _write_onto(given["INPUT"], request.values["INPUT"], outcome.layers[RESULTS](), monitor)
    outcome.log(monitor)
    return Result(outcome, monitor)


def _destination(name: str, given: Any) -> Place:
    if (place := place_of(given)) is None or str(given).startswith("/vsi"):
        raise OutputError("{name} must be a file, or 'file.gpkg|layername=name'.", name=name)
    return with_folder(place, str(given))


def _by_name(algorithm: Algorithm[Any], options: dict[str, Any]) -> dict[str, Any]:
    known = [each.name.lower() for each in algorithm.parameters] + [
        each.name.lower() for each in algorithm.destinations
    ]
    for name in options:
        if name.lower() not in known:
            likely = difflib.get_close_matches(name.lower(), known, 1)
            raise TypeError(
                f"{algorithm.name}() has no option '{name}'." + (f" Did you mean '{likely[0]}'?" if likely else "")
            )
    return {name.upper(): value for name, value in options.items()}


def _check_editable(source: Any) -> None:
    if isinstance(source, DatabaseLayer):
        check_write_back(source, connect)
    elif not isinstance(source, FrameLayer):
        if getattr(source, "driver", None) not in ("GPKG", "SQLite"):
            raise InputError(
                "INPUT: only a GeoPackage, an SQLite file, a PostGIS table or a GeoDataFrame is changed in place. "
                "Use assess and its routes output."
            )
        check_writable("INPUT", source.path)


def _write_onto(frame: Any, source: Any, results: Layer, monitor: Monitor) -> None:
    if isinstance(source, DatabaseLayer):
        write_back(connect, source, results, monitor)
        return
    renames = renamed_fields(source.field_names, shapefile=False)
    columns = {column.name: column for column in results.columns}
    key = columns.pop(KEY)
    if isinstance(source, FrameLayer):
        frame.columns = frame.columns.map(lambda name: renames.get(name, name))
        for name, column in columns.items():
            frame[name] = column.values if column.values.dtype.kind == "f" else cells(column, slice(None))
    else:
        try:
            geopackage.update(source.path, source.name, renames, key, list(columns.values()))
        except sqlite3.Error as error:
            raise write_failure("INPUT", source.path, error) from error
        if source.driver == "GPKG":
            style_in_geopackage(source.path, source.name, results, monitor)
    warn_of_renames(renames, monitor)


def function_for(algorithm: Algorithm[Any]) -> Callable[..., Result]:
    """The algorithm as a function. The layers that it requires may be given by position."""
    leading = [each.name.lower() for each in positional(algorithm)]

    def function(*layers: Any, **options: Any) -> Result:
        named = dict(zip(leading, layers))
        if len(layers) > len(leading) or named.keys() & options.keys():
            raise TypeError(f"{algorithm.name}() takes {len(leading)} layers by position, and each option once.")
        return run(algorithm.name, {**named, **options})

    function.__name__ = function.__qualname__ = algorithm.name
    function.__doc__ = docstring(algorithm)
    function.__signature__ = signature(algorithm)  # type: ignore[attr-defined]
    function.__module__ = __package__ or __name__
    return function
