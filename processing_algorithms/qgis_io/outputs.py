"""Where a run's outputs go. Files are staged; memory layers and databases take a sink."""

from __future__ import annotations

import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

from osgeo import gdal
from qgis.core import (
    QgsDataSourceUri,
    QgsProcessing,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingOutputLayerDefinition,
    QgsProperty,
    QgsVectorFileWriter,
    QgsVectorLayer,
)
from qgis.PyQt import sip

from ...engine.files.layers import Layer
from ...engine.files.staging import check_destinations, check_writable, staged, write_failure
from ...engine.interface.specs import Gives, Values
from ...engine.jobs.outcome import Outcome, input_files
from ...engine.messages import Monitor, OutputError
from ...engine.presentation.styles import layer_qml
from ..styles.applying import apply_qml, style_when_loaded
from .fields import plain
from .writing import fill_sink, sink_arguments, write_file

if TYPE_CHECKING:
    from ..base import KeraunicAlgorithm

_PROVIDER_PREFIX = re.compile(r"[A-Za-z]\w+:")  # longer than a drive letter


class Destinations:
    """The outputs that were asked for, checked before any work is done."""

    def __init__(
        self, algorithm: KeraunicAlgorithm, parameters: dict[str, Any], context: QgsProcessingContext, values: Values
    ) -> None:
        self._algorithm, self._parameters, self._context = algorithm, parameters, context
        self._files: dict[str, str] = {}
        self._sinks: dict[str, str] = {}
        for output in algorithm.spec.destinations:
            name, given = output.name, plain(parameters.get(output.name))
            target = given.sink if isinstance(given, QgsProcessingOutputLayerDefinition) else given
            text = (
                target.valueAsString(context.expressionContext())[0]
                if isinstance(target, QgsProperty)
                else str(target or "")
            )
            if not text:
                continue
            if output.gives is Gives.PAGE:
                self._files[name] = algorithm.parameterAsFileOutput(parameters, name, context)
            elif (
                text == QgsProcessing.TEMPORARY_OUTPUT
                or _PROVIDER_PREFIX.match(text)
                or (given is not target and given.useRemapping())
            ):
                self._sinks[name] = text
                _check_table(name, text, values)
            else:
                self._files[name] = path = algorithm.parameterAsOutputLayer(parameters, name, context)
                if not QgsVectorFileWriter.driverForExtension(Path(path).suffix):
                    raise OutputError(
                        "{name}: QGIS cannot write '{path}'. End its name in .gpkg, or another vector format.",
                        name=name,
                        path=path,
                    )
        check_destinations({name: Path(path) for name, path in self._files.items()}, input_files(values))

    def write(self, outcome: Outcome, monitor: Monitor) -> dict[str, str]:
        """Write everything or nothing, and return where each output is."""
        written, styles = dict(self._files), {}
        try:
            with staged() as staging:
                for done, name in enumerate((*self._files, *self._sinks)):
                    monitor.writing(done, len(self._files) + len(self._sinks))
                    if name in self._sinks:
                        layer = outcome.layers[name]()
                        styles[name] = layer_qml(layer)
                        self._write_sink(name, layer, styles[name], written, monitor)
                        continue
                    with staging.file(name, Path(written[name])) as path:
                        if name in outcome.pages:
                            path.write_text(outcome.pages[name](), encoding="utf-8")
                        else:
                            layer = outcome.layers[name]().for_format(path.suffix, monitor)
                            styles[name] = layer_qml(layer)
                            write_file(path, layer, self._context, monitor)
                monitor.check()
        except BaseException:
            for name in self._sinks.keys() & written.keys():
                self._discard(name, written[name])
            raise
        for name, qml in styles.items():
            style_when_loaded(self._context, written[name], qml)
        return written

    def _write_sink(self, name: str, layer: Layer, qml: str, written: dict[str, str], monitor: Monitor) -> None:
        sink = None
        try:
            sink, written[name] = self._algorithm.parameterAsSink(
                self._parameters, name, self._context, *sink_arguments(layer)
            )
            fill_sink(sink, layer, monitor)
        except (OSError, QgsProcessingException) as error:
            raise write_failure(name, QgsDataSourceUri.removePassword(self._sinks[name]), error) from error
        finally:
            if sink is not None:
                sip.delete(sink)
        if (result := self._context.temporaryLayerStore().mapLayer(written[name])) is not None:
            apply_qml(result, qml)
        elif _table_in_file(self._sinks[name]):
            stored = QgsVectorLayer(written[name])
            apply_qml(stored, qml)
            stored.saveStyleToDatabase("Keraunic", "", True, "")

    def _discard(self, name: str, destination: str) -> None:
        store = self._context.temporaryLayerStore()
        if store.mapLayer(destination) is not None:
            store.removeMapLayer(destination)
        elif (table := _table_in_file(self._sinks[name])) and (dataset := gdal.OpenEx(str(table[0]), gdal.OF_UPDATE)):
            dataset.DeleteLayer(table[1])


def _table_in_file(destination: str) -> tuple[Path, str] | None:
    """The file and table of a destination such as `ogr:dbname='a.gpkg' table="b" (geom)`."""
    uri = QgsDataSourceUri(destination[4:])
    return (
        (Path(uri.database()), uri.table())
        if destination.startswith("ogr:") and uri.database() and uri.table()
        else None
    )


def _check_table(name: str, destination: str, values: Values) -> None:
    if table := _table_in_file(destination):
        check_writable(name, table[0])
        for parameter, path in input_files(values).items():
            if not hasattr(values[parameter], "table") or path.resolve() != table[0].resolve():
                continue
            if (values[parameter].table or gdal.OpenEx(str(path)).GetLayer(0).GetName()).lower() == table[1].lower():
                raise OutputError(
                    "{name}: the table '{table}' is also {other}, and writing would destroy it. Choose another name.",
                    name=name,
                    table=table[1],
                    other=parameter,
                )
