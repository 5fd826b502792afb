"""Processing's parameter values as the engine takes them."""

from __future__ import annotations

import os
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingFeatureSourceDefinition,
    QgsProperty,
    QgsVectorLayer,
)

from ...engine.interface.declaring import Algorithm, Request
from ...engine.interface.groups.map_data import TILED
from ...engine.interface.specs import Parameter, Takes, is_given, not_a_point
from ...engine.io.files.places import is_file
from ...engine.io.formats.damage import check_dataset
from ...engine.io.formats.shapefiles import Member
from ...engine.io.formats.tiles import names_tiles, open_tiles
from ...engine.io.postgis.address import is_address, parse
from ...engine.io.values.tables import SHEET_SUFFIXES, TEXT_SUFFIXES
from ...engine.io.values.text import as_text
from ...engine.messages import InputError, KeraunicError, tr
from ...engine.runtime.requests import gather_request
from ...engine.spatial.sources import Finder, Location, TableSource, VectorSource
from .crs import QgisCrs
from .database import address_of, libpq, name_of, open_typed, origin_of
from .datasets import OgrDataset, opening_for, read_sheets
from .fields import nulls_kept, plain
from .opening import chosen_encoding, open_layer, open_path, whole_layer
from .rasters import QgisRaster, unloaded_raster
from .vectors import QgisVector, file_of, is_as_stored, uri_parts
from .whole_reads import ReadCheck

Parameters = dict[str, Any]


def read_request(
    spec: Algorithm[Any], algorithm: QgsProcessingAlgorithm, parameters: Parameters, context: QgsProcessingContext
) -> Request[Any]:
    """The checked options, with layers as sources that another thread may read."""
    finder = _finder(context, look_in_project=any(each.name == "STRUCTURE_RISKS" for each in spec.parameters))
    return gather_request(spec, lambda each: _value(algorithm, each, parameters, context), finder)


def read_table(algorithm: Any, name: str, parameters: Parameters, context: QgsProcessingContext) -> TableSource | None:
    """One table parameter of a Keraunic algorithm, while the others may still be unset."""
    spec = next(each for each in algorithm.spec.parameters if each.name == name)
    table: TableSource | None = _value(algorithm, spec, parameters, context)
    return table


def read_each(
    spec: Algorithm[Any], algorithm: QgsProcessingAlgorithm, parameters: Parameters, context: QgsProcessingContext
) -> tuple[dict[str, Any], dict[str, KeraunicError]]:
    """The unchecked values that can be read, and the error of each that cannot."""
    values, errors = {}, {}
    for each in spec.parameters:
        try:
            values[each.name] = _value(algorithm, each, parameters, context)
        except KeraunicError as error:
            errors[each.name] = error
    return values, errors


def _finder(context: QgsProcessingContext, *, look_in_project: bool) -> Finder:
    """Open layers come first, with their unsaved edits. They must be taken now, on the main thread."""
    transforms, project = context.transformContext(), context.project()
    loaded = project.mapLayers().values() if project and look_in_project else ()
    structures = [
        whole_layer(layer, transforms)
        for layer in loaded
        if isinstance(layer, QgsVectorLayer)
        and all(layer.fields().lookupField(name) >= 0 for name in ("struct_id", "settings"))
    ]

    def find(address: str) -> Iterator[VectorSource]:
        yield from structures
        # Only a local file is opened: a stored layer must not send a run to an address of its own choosing.
        if address and is_file(address.partition("|")[0]):
            layer = QgsVectorLayer(address, Path(address).stem, "ogr")
            if layer.isValid():
                yield whole_layer(layer, transforms)

    return find


def layer_behind(
    algorithm: QgsProcessingAlgorithm, parameters: Parameters, name: str, context: QgsProcessingContext
) -> Any:
    """The vector layer of a parameter, whatever part of it is chosen."""
    given = parameters[name]
    whole = given.source if isinstance(given, QgsProcessingFeatureSourceDefinition) else given
    return algorithm.parameterAsVectorLayer({name: whole}, name, context)


def _value(
    algorithm: QgsProcessingAlgorithm, spec: Parameter, parameters: Parameters, context: QgsProcessingContext
) -> Any:
    name, given = spec.name, plain(parameters.get(spec.name))
    if isinstance(given, QgsProperty):
        given = plain(given.value(context.expressionContext())[0])
    if not is_given(given):
        return None
    if spec.takes is Takes.BAND:
        return None if str(given) in ("-1", "0") else given  # how Processing says "not set"
    if spec.takes in (Takes.NUMBER, Takes.INTEGER, Takes.CHOICE):
        return given
    if spec.takes is Takes.FLAG:
        return algorithm.parameterAsBoolean(parameters, name, context)
    if spec.takes in (Takes.FIELD, Takes.TEXT):
        return algorithm.parameterAsString(parameters, name, context)
    transforms = context.transformContext()
    if name in TILED and names_tiles(given := os.fspath(given) if isinstance(given, os.PathLike) else given):
        items = [_tile(algorithm, spec, each, context) for each in ([given] if isinstance(given, str) else given)]
        return open_tiles(items, name, partial(QgisRaster.of_file, parameter=name, context=transforms))
    if spec.takes in (Takes.LAYER, Takes.TABLE) and (typed := open_typed(given, name, transforms)):
        return typed if spec.takes is Takes.LAYER else typed.as_table()
    encoding = str(plain(parameters.get("TABLE_ENCODING")) or "").strip() or None
    opening = opening_for(name, spec.geometry, encoding, transforms)
    if spec.takes is Takes.FILE:
        path = Path(algorithm.parameterAsFile(parameters, name, context).partition("|")[0])
        return OgrDataset(path, opening, transforms)
    is_path = spec.takes is Takes.LAYER and isinstance(given, str) and not _is_loaded(given, context)
    is_edited = (algorithm.name(), name) == ("writeback", "INPUT")
    if is_path and not is_edited and (opened := open_path(given, opening, transforms)):
        return opened
    if spec.takes is Takes.POINT:
        if not algorithm.parameterDefinition(name).checkValueIsAcceptable(parameters[name], context):
            raise not_a_point(name, given)
        place = algorithm.parameterAsPoint(parameters, name, context)
        # Without a CRS of its own, QGIS would give a typed point the project's.
        has_crs = "[" in given if isinstance(given, str) else hasattr(given, "crs")
        own = QgisCrs.of(algorithm.parameterAsPointCrs(parameters, name, context), transforms) if has_crs else None
        if has_crs and isinstance(given, str):
            # QGIS would take a CRS that it does not know for the project's.
            named = given.partition("[")[2].strip("] ")
            if named and not QgsCoordinateReferenceSystem(named).isValid():
                raise InputError(
                    "{name}: '{value}' is not a CRS. Give a code such as EPSG:25831.", name=name, value=named
                )
        return Location(place.x(), place.y(), own)
    if spec.takes is Takes.CRS:
        crs = QgisCrs.of(algorithm.parameterAsCrs(parameters, name, context), transforms)
        if crs is None and isinstance(given, str):
            raise InputError("{name}: '{value}' is not a CRS. Give a code such as EPSG:25831.", name=name, value=given)
        return crs
    if spec.takes is Takes.TABLE and isinstance(given, str) and (table := _table_file(Path(given), "", name)):
        return table
    layer = (
        algorithm.parameterAsRasterLayer(parameters, name, context)
        if spec.takes is Takes.RASTER
        else layer_behind(algorithm, parameters, name, context)
    )
    if spec.takes is Takes.RASTER and (layer is None or not layer.isValid()):
        layer = unloaded_raster(given, name)
    if layer is None or not layer.isValid():
        shown = given.source.staticValue() if isinstance(given, QgsProcessingFeatureSourceDefinition) else given
        raise InputError(
            "{name}: '{value}' cannot be opened as a {kind}. Check its path and its format.",
            name=name,
            value=parse(shown, name, libpq) if is_address(shown) else shown,
            kind=tr(spec.takes.value),
        )
    if spec.takes is Takes.RASTER:
        check_dataset(Member.at(layer.source().partition("|")[0]), name)
        return QgisRaster(layer, transforms)
    if spec.takes is Takes.TABLE:
        return _table(layer, name)
    narrowed = isinstance(given, QgsProcessingFeatureSourceDefinition) and (
        given.selectedFeaturesOnly or given.featureLimit >= 0 or getattr(given, "filterExpression", "")
    )
    source = QgisVector(algorithm.parameterAsSource(parameters, name, context), layer, transforms, whole=not narrowed)
    return open_layer(layer, source, opening, transforms, whole=not narrowed, keep_ids=is_edited)


def _tile(algorithm: QgsProcessingAlgorithm, spec: Parameter, given: Any, context: QgsProcessingContext) -> Any:
    """Return one item of a list of tiles: a path as it is, and a layer of the project as an open raster."""
    given = os.fspath(given) if isinstance(given, os.PathLike) else given
    is_path = isinstance(given, str) and (names_tiles(given) or (is_file(given) and not _is_loaded(given, context)))
    return given if is_path else _value(algorithm, spec, {spec.name: given}, context)


def _is_loaded(address: str, context: QgsProcessingContext) -> bool:
    """Whether the project has a layer of this source, whose edits, filter and CRS then count."""
    project = context.project()
    return any(layer.source() == address for layer in (project.mapLayers().values() if project else ()))


def _table_file(path: Path, sheet: str, name: str) -> TableSource | None:
    """QGIS would take a title for the header and guess at types, so typed files are read as they are."""
    if path.suffix.lower() in TEXT_SUFFIXES and is_file(path):
        return TableSource(str(path), path)
    if path.suffix.lower() in SHEET_SUFFIXES and is_file(path):
        return TableSource(str(path), path, read_sheets(path, sheet, name), typed=True)
    return None


def _table(layer: QgsVectorLayer, name: str) -> TableSource:
    path = file_of(layer)
    if (
        path
        and is_as_stored(layer)
        and (table := _table_file(path, str(uri_parts(layer).get("layerName") or ""), name))
    ):
        return replace(table, encoding=chosen_encoding(layer))
    with ReadCheck(layer, whole=True, is_file=path is not None).watching(None) as sizes, nulls_kept():
        rows = [[as_text(plain(value)) for value in feature.attributes()] for feature in layer.getFeatures()]
        sizes.append(len(rows))
    return TableSource(
        origin_of(layer) if path else name_of(layer),
        path,
        [[layer.fields().names(), *rows]],
        typed=True,
        address=address_of(layer),
    )
