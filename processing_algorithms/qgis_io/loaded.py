"""Layers that are open while a run replaces what they show. Only the main thread may call these."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from contextlib import suppress

from osgeo import gdal
from qgis.core import QgsProcessingContext, QgsProject, QgsProviderRegistry, QgsVectorLayer

from ...engine.io.files.places import Place, place_of


def place_of_layer(layer: QgsVectorLayer) -> Place | None:
    """Return a layer's file and table, also where it was opened by its path alone, or by the table's number."""
    place = None if layer.providerType() == "memory" else place_of(layer.source())
    if place is None or place.layer or not place.in_container or layer.providerType() != "ogr":
        return place
    number = QgsProviderRegistry.instance().decodeUri("ogr", layer.source()).get("layerId") or 0
    with suppress(RuntimeError):
        dataset = gdal.OpenEx(str(place.file), gdal.OF_VECTOR)  # a layer does not keep its dataset alive
        if dataset and (table := dataset.GetLayer(int(number))) is not None:
            return Place(place.file, table.GetName())
    return place


def _loaded(context: QgsProcessingContext) -> Iterator[tuple[QgsVectorLayer, Place]]:
    for layer in (context.project() or QgsProject.instance()).mapLayers().values():
        if isinstance(layer, QgsVectorLayer) and layer.isValid() and (place := place_of_layer(layer)):
            yield layer, place


def open_places(context: QgsProcessingContext) -> dict[Place, bool]:
    """What the project has open, and whether it is being edited."""
    places: dict[Place, bool] = {}
    for layer, place in _loaded(context):
        places[place] = places.get(place, False) or layer.isEditable()
    return places


def refresh(context: QgsProcessingContext, written: Collection[Place]) -> None:
    """Have the layers at these places read their rows and fields again."""
    for layer, place in _loaded(context):
        if not layer.isEditable() and any(place.overlaps(each) for each in written):
            layer.reload()
            layer.updateFields()
            layer.updateExtents()
            layer.dataChanged.emit()
            layer.triggerRepaint()
