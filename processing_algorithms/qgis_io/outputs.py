"""Where a run's outputs go. Files and GeoPackage tables are staged; memory layers and databases take a sink."""

from __future__ import annotations

import re
import sqlite3
from pathlib import Path
from typing import Any

from qgis import core
from qgis.PyQt import sip

from ...engine.files.layers import Layer
from ...engine.files.staging import Staging, check_destinations, staged, write_failure
from ...engine.interface.declaring import Request
from ...engine.interface.specs import Gives, Output
from ...engine.jobs.outcome import Outcome, input_files
from ...engine.jobs.package import check_package, package_tables
from ...engine.messages import Monitor, OutputError
from ...engine.presentation.styles import layer_qml
from ..styles.applying import apply_qml, style_when_loaded
from .fields import plain
from .tables import Table
from .writing import fill_sink, sink_arguments, write_file

_PROVIDER_PREFIX = re.compile(r"[A-Za-z]\w+:")  # longer than a drive letter


class Destinations:
    """The outputs that were asked for, checked before any work is done."""

    def __init__(
        self,
        algorithm: core.QgsProcessingAlgorithm,
        parameters: dict[str, Any],
        context: core.QgsProcessingContext,
        request: Request[Any],
    ) -> None:
        self._algorithm, self._parameters, self._context = algorithm, parameters, context
        self._request = request
        self._package: str | None = None  # the output's name
        self._files: dict[str, str] = {}
        self._tables: dict[str, Table] = {}
        self._sinks: dict[str, str] = {}
        self._written: dict[str, str] = {}
        self._styles: dict[str, str] = {}
        self._inputs = input_files(request).values()
        for output in request.algorithm.destinations:
            self._sort(output, plain(parameters.get(output.name)))
        for name, table in self._tables.items():
            table.check(name, request)
        paths = {name: Path(path) for name, path in self._files.items()}
        check_destinations(paths, {**{name: each.path for name, each in self._tables.items()}, **input_files(request)})

    def _sort(self, output: Output, given: Any) -> None:
        name, arguments = output.name, (self._parameters, output.name, self._context)
        definition = given if isinstance(given, core.QgsProcessingOutputLayerDefinition) else None
        target = definition.sink if definition else given
        text = (
            target.valueAsString(self._context.expressionContext())[0]
            if isinstance(target, core.QgsProperty)
            else str(target or "")
        )
        remapped = bool(definition and definition.useRemapping())
        if not text:
            return
        if output.gives is Gives.PAGE:
            self._files[name] = self._algorithm.parameterAsFileOutput(*arguments)
        elif output.gives is Gives.PACKAGE:
            self._package = name
            self._files[name] = self._algorithm.parameterAsFileOutput(*arguments)
            check_package(name, Path(self._files[name]))
        elif (table := Table.parse(text)) and not remapped:
            self._tables[name] = table
            if definition and definition.destinationProject:
                details = core.QgsProcessingContext.LayerDetails(table.name, definition.destinationProject, name)
                self._context.addLayerToLoadOnCompletion(table.source, details)
        elif text == core.QgsProcessing.TEMPORARY_OUTPUT or _PROVIDER_PREFIX.match(text) or remapped:
            self._sinks[name] = text
        else:
            self._files[name] = path = self._algorithm.parameterAsOutputLayer(*arguments)
            if not core.QgsVectorFileWriter.driverForExtension(Path(path).suffix):
                raise OutputError(
                    "{name}: QGIS cannot write '{path}'. End its name in .gpkg, or another vector format.",
                    name=name,
                    path=path,
                )

    def write(self, outcome: Outcome, monitor: Monitor) -> dict[str, str]:
        """Write everything or nothing, and return where each output is."""
        self._place_structures(outcome)
        try:
            with staged() as staging:
                self._write_all(outcome, staging, monitor)
        except BaseException:
            for name in self._sinks.keys() & self._written.keys():
                self._context.temporaryLayerStore().removeMapLayer(self._written[name])
            raise
        if outcome.structures is None and (empty := self._written.get("OUTPUT_STRUCTURES")):
            # The dialog asks for structures by default. Without any, the project need not get an empty layer.
            to_load = self._context.layersToLoadOnCompletion()
            self._context.setLayersToLoadOnCompletion({key: each for key, each in to_load.items() if key != empty})
        main_is_loaded = self._context.willLoadLayerOnCompletion(self._written.get("OUTPUT", ""))
        for name, qml in self._styles.items():
            hidden = main_is_loaded and name in self._request.algorithm.unticked
            style_when_loaded(self._context, self._written[name], qml, hidden=hidden)
        return self._written

    def _place_structures(self, outcome: Outcome) -> None:
        if outcome.structures is None:
            return
        if table := self._tables.get("OUTPUT_STRUCTURES"):
            outcome.structures.address = table.source
        elif "OUTPUT_STRUCTURES" not in self._sinks:
            files = {name: Path(path) for name, path in self._files.items()}
            outcome.place_structures(files, self._inputs)
            self._files = {**{name: str(path) for name, path in files.items()}, **self._files}

    def _write_all(self, outcome: Outcome, staging: Staging, monitor: Monitor) -> None:
        names, finished = (*self._files, *self._tables, *self._sinks), {}
        for done, name in enumerate(names):
            monitor.writing(done, len(names))
            if name in self._sinks:
                self._write_sink(name, outcome.layers[name](), monitor)
                continue
            table = self._tables.get(name)
            self._written[name] = table.source if table else self._files[name]
            with staging.file(name, table.path if table else Path(self._files[name]), publish=not table) as path:
                finished[name] = path
                if name in outcome.pages:
                    path.write_text(outcome.pages[name](), encoding="utf-8")
                elif name == self._package:
                    for title, layer in package_tables(outcome, self._request, Path(self._files[name])):
                        write_file(path, layer, self._context, monitor, title)
                else:
                    layer = outcome.layers[name]().for_format(path.suffix, monitor)
                    self._styles[name] = layer_qml(layer)
                    write_file(path, layer, self._context, monitor)
        monitor.check()
        for name, table in self._tables.items():
            try:
                table.take_from(finished[name], self._styles[name])
            except (OSError, sqlite3.Error) as error:
                raise write_failure(name, table.source, error) from error

    def _write_sink(self, name: str, layer: Layer, monitor: Monitor) -> None:
        sink, self._styles[name] = None, layer_qml(layer)
        try:
            sink, self._written[name] = self._algorithm.parameterAsSink(
                self._parameters, name, self._context, *sink_arguments(layer)
            )
            fill_sink(sink, layer, monitor)
        except (OSError, core.QgsProcessingException) as error:
            raise write_failure(name, core.QgsDataSourceUri.removePassword(self._sinks[name]), error) from error
        finally:
            if sink is not None:
                sip.delete(sink)
        if (result := self._context.temporaryLayerStore().mapLayer(self._written[name])) is not None:
            apply_qml(result, self._styles[name])
