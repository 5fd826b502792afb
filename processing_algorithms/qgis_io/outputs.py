"""Where a run's outputs go. Files and their tables are staged; memory layers and databases take a sink."""

from __future__ import annotations

import re
import uuid
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any, Callable

from qgis import core
from qgis.PyQt import sip

from ...engine.interface.declaring import Request
from ...engine.interface.specs import Gives, Output
from ...engine.io.files.destinations import address_of, check_destinations, with_table
from ...engine.io.files.layers import Layer
from ...engine.io.files.places import Place, place_of
from ...engine.io.files.staging import write_failure
from ...engine.jobs.outcome import Outcome, input_places
from ...engine.messages import Monitor, OutputError
from ...engine.presentation.settings import settings_layer
from ...engine.presentation.styles import layer_qml
from ...engine.runtime.outputs import write_outputs
from ...engine.runtime.package import check_package, package_contents, table_of
from ...engine.runtime.tender import check_workbook_name
from ..styles.applying import EXTRA_TABLES, RUN, TABLE, apply_qml, style_when_loaded
from .fields import plain
from .sinks import fill_sink, sink_arguments
from .writing import driver_for, write_file

_PROVIDER_PREFIX = re.compile(r"[A-Za-z]\w+:")  # longer than a drive letter


class Destinations:
    """The outputs that were asked for, checked before any work is done."""

    def __init__(
        self,
        algorithm: core.QgsProcessingAlgorithm,
        parameters: dict[str, Any],
        context: core.QgsProcessingContext,
        request: Request[Any],
        open_places: Mapping[Place, bool],
    ) -> None:
        self._algorithm, self._parameters, self._context = algorithm, parameters, context
        self._request, self._open = request, open_places
        self._package: str | None = None  # the output's name
        self._files: dict[str, Place] = {}
        self._given: dict[str, str] = {}  # each path as Processing spells it
        self._spatialite: dict[str, str] = {}  # the geometry column of each output in that dialect
        self._sinks: dict[str, str] = {}
        self._written: dict[str, str] = {}
        self._styles: dict[str, str] = {}
        self._inputs = input_places(request)
        for output in request.algorithm.destinations:
            self._sort(output, plain(parameters.get(output.name)))
        sinks = {name: place for name, text in self._sinks.items() if ":" in text and (place := place_of(text))}
        check_destinations({**self._files, **sinks}, self._inputs, package_contents(request.algorithm))
        self._check_not_edited()

    @property
    def places(self) -> list[Place]:
        """The files and tables that are written."""
        return [place if name == self._package else with_table(place) for name, place in self._files.items()]

    def _check_not_edited(self) -> None:
        for name, place in zip(self._files, self.places):
            if any(is_edited and place.overlaps(other) for other, is_edited in self._open.items()):
                raise OutputError(
                    "{name}: '{path}' is being edited. Stop editing it, or choose another file.", name=name, path=place
                )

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
        named = None if remapped else place_of(text)
        if output.gives is not Gives.LAYER:
            path = self._algorithm.parameterAsFileOutput(*arguments)
            self._files[name] = named if named and named.layer else Place(Path(path))
            if output.gives is Gives.PACKAGE:
                self._package = name
                check_package(name, self._files[name])
            elif output.gives is Gives.WORKBOOK:
                check_workbook_name(name, self._files[name])
        elif named and (named.in_container if _PROVIDER_PREFIX.match(text) else named.layer):
            self._files[name] = named
            if text.startswith("spatialite:"):
                self._spatialite[name] = core.QgsDataSourceUri(text.partition(":")[2]).geometryColumn() or "geom"
            if definition and definition.destinationProject:
                table = with_table(named).layer
                details = core.QgsProcessingContext.LayerDetails(table, definition.destinationProject, name)
                self._context.addLayerToLoadOnCompletion(str(named), details)
        elif text == core.QgsProcessing.TEMPORARY_OUTPUT or _PROVIDER_PREFIX.match(text) or remapped:
            self._sinks[name] = text
        else:
            self._given[name] = path = self._algorithm.parameterAsOutputLayer(*arguments)
            self._files[name] = Place(Path(path))
            if not driver_for(Path(path)):
                raise OutputError(
                    "{name}: QGIS cannot write '{path}'. End its name in .gpkg, or another vector format.",
                    name=name,
                    path=path,
                )

    def write(self, outcome: Outcome, monitor: Monitor, publish_tables: Callable[[], None] | None) -> dict[str, str]:
        """Write everything or nothing, and return where each output is."""
        if "OUTPUT_STRUCTURES" not in self._sinks:
            outcome.place_structures(self._files, self._inputs.values())
        self._written = {name: self._given.get(name, str(place)) for name, place in self._files.items() if place.file}
        try:
            write_outputs(
                outcome,
                self._request,
                self._files,
                partial(self._write_layer, monitor=monitor),
                monitor,
                sinks={name: partial(self._write_sink, name, monitor=monitor) for name in self._sinks},
                in_use=self._open,
                publish_tables=publish_tables,
            )
        except BaseException:
            for name in self._sinks.keys() & self._written.keys():
                self._context.temporaryLayerStore().removeMapLayer(self._written[name])
            raise
        if outcome.structures is None and (empty := self._written.get("OUTPUT_STRUCTURES")):
            # The dialog asks for structures by default. Without any, the project need not get an empty layer.
            to_load = self._context.layersToLoadOnCompletion()
            self._context.setLayersToLoadOnCompletion({key: each for key, each in to_load.items() if key != empty})
        self._arrange(outcome, monitor)
        return self._written

    def _arrange(self, outcome: Outcome, monitor: Monitor) -> None:
        """Say how the layers are to appear, if Processing loads them."""
        algorithm, properties = self._request.algorithm, {RUN: uuid.uuid4().hex}
        top_is_loaded = self._context.willLoadLayerOnCompletion(self._written.get(algorithm.on_top, ""))
        if top_is_loaded and outcome.tables:
            # The results panel needs tables that no output holds.
            properties[EXTRA_TABLES] = path = core.QgsProcessingUtils.generateTempFilename("tables.gpkg")
            for table, build in outcome.tables.items():
                write_file(Path(path), table, build(), self._context, monitor)
            write_file(Path(path), "settings", settings_layer(self._request), self._context, monitor)
        for name, qml in self._styles.items():
            style_when_loaded(
                self._context,
                self._written[name],
                qml,
                hidden=top_is_loaded and name in algorithm.unticked,
                on_top=name == algorithm.on_top,
                properties={**properties, TABLE: table_of(name)} if outcome.tables else {},
            )

    def _write_layer(self, output: str, path: Path, table: str, layer: Layer, *, monitor: Monitor) -> None:
        """Write one layer for the engine's output loop, and remember how Processing is to load and style it."""
        style = write_file(path, table, layer, self._context, monitor, spatialite=self._spatialite.get(output, ""))
        if output != self._package:
            self._styles[output], place = style, self._files[output]
            # An SQLite file does not list a table without geometry, so that only its name opens it.
            is_unlisted = layer.geometry is None and driver_for(path) == "SQLite"
            address = str(with_table(place)) if is_unlisted else address_of(place, self._files.values())
            if address != str(place):
                self._readdress(output, address)

    def _readdress(self, name: str, address: str) -> None:
        """Have an output loaded by its table's name. In a file of several tables, the path alone opens the first."""
        was, self._written[name] = self._written[name], address
        to_load = self._context.layersToLoadOnCompletion()
        self._context.setLayersToLoadOnCompletion({address if key == was else key: to_load[key] for key in to_load})

    def _write_sink(self, name: str, layer: Layer, monitor: Monitor) -> None:
        sink, self._styles[name] = None, layer_qml(layer)
        try:
            sink, self._written[name] = self._algorithm.parameterAsSink(
                self._parameters, name, self._context, *sink_arguments(layer)
            )
            fill_sink(sink, layer, monitor)
        except (OSError, core.QgsProcessingException) as error:
            raise write_failure(name, self._sinks[name], error) from error
        finally:
            if sink is not None:
                sip.delete(sink)
        if (result := self._context.temporaryLayerStore().mapLayer(self._written[name])) is not None:
            apply_qml(result, self._styles[name])
