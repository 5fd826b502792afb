"""Processing's parameter and output definitions, derived from the engine's declarations."""

from __future__ import annotations

import math
from typing import Any

from qgis import core

from ..engine.interface.specs import LINES, POINTS, POLYGONS, Gives, Output, Parameter, Takes
from ..engine.messages import tr

_SOURCE = core.QgsProcessing.SourceType
_GEOMETRIES = {
    POINTS: _SOURCE.TypeVectorPoint,
    LINES: _SOURCE.TypeVectorLine,
    POLYGONS: _SOURCE.TypeVectorPolygon,
    None: _SOURCE.TypeVector,
}
_FILE_FILTERS = {
    Gives.PAGE: "HTML files (*.html)",
    Gives.PACKAGE: "GeoPackage (*.gpkg)",
    Gives.WORKBOOK: "Excel (*.xlsx)",
}
# How dialogs find the list of cables. `cable_list` explains it, and adds its factory's name while that is registered.
CABLE_WIDGET = {"class": f"{__package__}.cable_list.CableListByName"}


def parameter_definition(spec: Parameter) -> core.QgsProcessingParameterDefinition:
    """One parameter, with its help."""
    definition = _bare(spec, spec.name, tr(spec.label))
    flag = core.QgsProcessingParameterDefinition.Flag
    if spec.added_later or (not spec.required and spec.default is None):
        definition.setFlags(definition.flags() | flag.FlagOptional)
    if spec.advanced:
        definition.setFlags(definition.flags() | flag.FlagAdvanced)
    if spec.name == "CABLE":
        definition.setMetadata({"widget_wrapper": CABLE_WIDGET})
    definition.setHelp(tr(spec.help))
    return definition


def _bare(spec: Parameter, name: str, label: str) -> Any:
    if spec.takes in (Takes.NUMBER, Takes.INTEGER):
        kinds = core.QgsProcessingParameterNumber.Type
        number = core.QgsProcessingParameterNumber(
            name, label, kinds.Double if spec.takes is Takes.NUMBER else kinds.Integer, spec.default
        )
        number.setMinimum(spec.least)
        if math.isfinite(spec.most):
            number.setMaximum(spec.most)
        # A spin box rounds to its decimals, which must not turn a small value into 0.
        fine = (spec.most <= 1 and name != "TARGET") or name in ("NG", "RHO")
        number.setMetadata({"widget_wrapper": {"decimals": 8 if fine else 3}})
        return number
    makers = {
        # A dialog lists layers without geometry only if no kind of geometry is asked for.
        Takes.LAYER: lambda: core.QgsProcessingParameterFeatureSource(
            name, label, [_GEOMETRIES[each] for each in spec.geometry] if spec.stored else [_SOURCE.TypeVector]
        ),
        Takes.RASTER: lambda: core.QgsProcessingParameterRasterLayer(name, label),
        Takes.TABLE: lambda: core.QgsProcessingParameterVectorLayer(name, label, [_SOURCE.TypeVector]),
        Takes.FILE: lambda: core.QgsProcessingParameterFile(name, label),
        Takes.FIELD: lambda: core.QgsProcessingParameterField(name, label, parentLayerParameterName=spec.parent),
        Takes.BAND: lambda: core.QgsProcessingParameterBand(name, label, parentLayerParameterName=spec.parent),
        Takes.CHOICE: lambda: core.QgsProcessingParameterEnum(
            name, label, [tr(each) for each in spec.options.values()], defaultValue=spec.default
        ),
        Takes.TEXT: lambda: core.QgsProcessingParameterString(name, label, spec.default),
        Takes.FLAG: lambda: core.QgsProcessingParameterBoolean(name, label, spec.default),
        Takes.POINT: lambda: core.QgsProcessingParameterPoint(name, label),
        Takes.CRS: lambda: core.QgsProcessingParameterCrs(name, label),
    }
    return makers[spec.takes]()


def destination_definition(spec: Output) -> core.QgsProcessingDestinationParameter:
    """Where a layer, a page, a package or a workbook goes."""
    options = {"optional": not spec.required, "createByDefault": spec.by_default}
    if spec.gives in _FILE_FILTERS:
        definition = core.QgsProcessingParameterFileDestination(
            spec.name, tr(spec.label), _FILE_FILTERS[spec.gives], **options
        )
    else:
        definition = core.QgsProcessingParameterFeatureSink(
            spec.name, tr(spec.label), _GEOMETRIES[spec.geometry], **options
        )
    definition.setHelp(tr(spec.help))
    return definition


def output_definition(spec: Output) -> core.QgsProcessingOutputDefinition:
    """A number or a text."""
    kind = core.QgsProcessingOutputNumber if spec.gives is Gives.NUMBER else core.QgsProcessingOutputString
    return kind(spec.name, tr(spec.label))
