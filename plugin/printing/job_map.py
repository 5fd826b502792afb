"""The map of a job's sheet: the job, its places and the cable around it, over the user's background."""

from __future__ import annotations

from qgis import core

from ...engine.presentation.sheets.wording import Sheet
from ..study.choices import kind_of
from .items import WGS84, local_crs, naming

_JOB_COLOUR = "#e6007e"  # which no background map uses
_LARGEST_SCALE = 2500  # a lone device is shown at 1 to this, with the streets around it
_MARGIN = 8  # mm of map round the job, which leaves room for the labels of its ends
_MANY = 10  # more devices than this get small marks and labels, which leave the job in view
_END = {"name": "square", "size": "2.6", "color": "black", "outline_color": "white", "outline_width": "0.4"}
_DEVICE = {"size": "2.8", "color": "white", "outline_color": _JOB_COLOUR, "outline_width": "0.7"}
_SMALL_DEVICE = {"size": "1", "color": "white", "outline_color": "black", "outline_width": "0.15"}


def draw_job(item: core.QgsLayoutItemMap, sheet: Sheet, plan: core.QgsVectorLayer | None) -> list[core.QgsVectorLayer]:
    """Fit a map to a job, and draw the job on it. `plan` is the study's table of that name, if it has one.

    Returns:
        The layers that were made for it. They are in no project, so the caller must keep them while the map is shown.
    """
    project, degrees = item.layout().project(), core.QgsCoordinateReferenceSystem(WGS84)
    crs = local_crs(sheet.places[0].longitude, sheet.places[0].latitude)
    to_map = core.QgsCoordinateTransform(degrees, crs, project)
    places = [(to_map.transform(each.longitude, each.latitude), each) for each in sheet.places]
    ends, devices = ([(at, each.label) for at, each in places if each.is_end == is_end] for is_end in (True, False))
    look = (_SMALL_DEVICE, 5.5) if len(devices) > _MANY else (_DEVICE, 8)
    layers = [_marks(ends, crs, _END, 9), _marks(devices, crs, *look)]
    extent = core.QgsGeometry.fromMultiPointXY([point for point, _ in places]).boundingBox()
    request = core.QgsFeatureRequest().setDestinationCrs(crs, project.transformContext())
    if plan is not None:
        own = core.QgsFeatureRequest(request).setFilterExpression(f'"job" = {sheet.job:d} AND "measure" IS NOT NULL')
        layers.append(_cable(plan, own, _JOB_COLOUR, 1.5))
        if layers[-1].featureCount():
            extent.combineExtentWith(layers[-1].extent())

    width, height = item.rect().width(), item.rect().height()
    metres_per_mm = max(
        extent.width() / (width - 2 * _MARGIN), extent.height() / (height - 2 * _MARGIN), _LARGEST_SCALE / 1000
    )
    item.setCrs(crs)
    item.zoomToExtent(
        core.QgsRectangle.fromCenterAndSize(extent.center(), width * metres_per_mm, height * metres_per_mm)
    )
    if plan is not None:
        layers.append(_cable(plan, request.setFilterRect(item.extent()), "#555555", 0.4))
    item.setKeepLayerSet(True)
    # Results, comparisons and decisions would pass for works of the job, and may show prices.
    visible = project.mapThemeCollection().masterVisibleLayers()
    item.setLayers([*layers, *(each for each in visible if not kind_of(each, project))])
    return layers


def _marks(
    places: list[tuple[core.QgsPointXY, str]],
    crs: core.QgsCoordinateReferenceSystem,
    marker: dict[str, str],
    points: float,
) -> core.QgsVectorLayer:
    """Return a layer in memory that marks some places, and labels them where there is room."""
    layer = core.QgsVectorLayer("Point?crs=EPSG:4326&field=label:string", "places", "memory")
    layer.setCrs(crs)
    for point, label in places:
        feature = core.QgsVectorLayerUtils.createFeature(layer, core.QgsGeometry.fromPointXY(point), {0: label})
        layer.dataProvider().addFeature(feature)
    layer.renderer().setSymbol(core.QgsMarkerSymbol.createSimple(marker))
    layer.setLabeling(core.QgsVectorLayerSimpleLabeling(naming("label", points)))
    layer.setLabelsEnabled(True)
    return layer


def _cable(
    plan: core.QgsVectorLayer, request: core.QgsFeatureRequest, colour: str, width: float
) -> core.QgsVectorLayer:
    """Return some rows of the plan as a layer in memory, drawn as a line with a white edge."""
    layer = plan.materialize(request.setSubsetOfAttributes(["job", "measure"], plan.fields()))
    layer.setCrs(request.destinationCrs())
    symbol = core.QgsLineSymbol.createSimple({"color": "white", "width": str(width + 0.5), "joinstyle": "round"})
    symbol.appendSymbolLayer(symbol.symbolLayer(0).clone())
    symbol.symbolLayer(1).setColor(core.QgsSymbolLayerUtils.decodeColor(colour))
    symbol.symbolLayer(1).setWidth(width)
    symbol.symbolLayer(1).setRenderingPass(1)
    layer.renderer().setSymbol(symbol)
    layer.renderer().setUsingSymbolLevels(True)
    return layer
