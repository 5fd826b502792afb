"""`keraunic:writeback`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from qgis.core import QgsApplication, QgsProcessingAlgorithm, QgsProcessingContext, QgsVectorLayer

from ..engine.interface.declaring import Request
from ..engine.messages import Monitor
from .base import KeraunicAlgorithm

if TYPE_CHECKING:
    from ..engine.io.files.layers import Layer


class Writeback(KeraunicAlgorithm):
    """The route results, put on the source layer itself."""

    def flags(self) -> Any:
        # A layer of the project may only be edited on the main thread.
        return super().flags() | QgsProcessingAlgorithm.Flag.FlagNoThreading

    def work(
        self, request: Request[Any], parameters: dict[str, Any], context: QgsProcessingContext, monitor: Monitor
    ) -> dict[str, Any]:
        from ..engine.io.postgis.reading import DatabaseLayer
        from ..engine.jobs.outcome import run_job
        from ..engine.jobs.writeback import RESULTS
        from .qgis_io.editing import check_editable, write_onto
        from .qgis_io.inputs import layer_behind

        source = request.values["INPUT"]
        if isinstance(source, DatabaseLayer):
            return _in_one_transaction(request, monitor)
        layer = layer_behind(self, parameters, "INPUT", context)
        # Nobody could press Save on a layer that was opened only for this run.
        save = (
            context.temporaryLayerStore().mapLayer(layer.id()) is not None
            or QgsApplication.platform() == "qgis_process"
        )
        check_editable(layer, save=save)
        if save and source.address and source.key_field and not layer.isEditable():
            return _in_one_transaction(request, monitor)
        outcome = run_job(request, monitor)
        monitor.stage("Writing", 100)
        results = outcome.layers[RESULTS]()
        write_onto(layer, results, monitor, save=save)
        _style(layer, results, monitor, save=save)
        outcome.log(monitor)
        if not save:
            monitor.say(
                "The results are on '{layer}' as one unsaved edit. Save the layer's edits to keep them.",
                layer=layer.name(),
            )
        return outcome.numbers


def _style(layer: QgsVectorLayer, results: Layer, monitor: Monitor, *, save: bool) -> None:
    """Give the verdicts a named style: on the layer if it stays open, and else in its file if that is a GeoPackage."""
    from ..engine.jobs.writeback import style_in_geopackage
    from ..engine.presentation.styles import WRITTEN_STYLE, written_qml
    from .qgis_io.loaded import place_of_layer
    from .styles.applying import show_named_style

    if not save:
        show_named_style(layer, WRITTEN_STYLE, written_qml(results))
        monitor.say(
            "The layer now shows the style '{name}'. To go back to your own, right-click the layer and choose Styles.",
            name=WRITTEN_STYLE,
        )
    elif layer.storageType() == "GPKG" and (place := place_of_layer(layer)) and place.file and place.layer:
        style_in_geopackage(place.file, place.layer, results, monitor)


def _in_one_transaction(request: Request[Any], monitor: Monitor) -> dict[str, Any]:
    """Write back to PostGIS in one transaction. QGIS would save names, fields and values one after another."""
    from ..engine.jobs.outcome import run_job
    from ..engine.jobs.writeback import RESULTS
    from ..engine.runtime.postgis_outputs import check_write_back, write_back
    from .qgis_io.database import connect

    check_write_back(request.values["INPUT"], connect)
    outcome = run_job(request, monitor)
    monitor.stage("Writing", 100)
    write_back(connect, request.values["INPUT"], outcome.layers[RESULTS](), monitor)
    outcome.log(monitor)
    return outcome.numbers
