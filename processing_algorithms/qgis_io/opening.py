"""A layer parameter as a source: through the engine where QGIS would refuse or misread the file."""

from __future__ import annotations

import os
from dataclasses import replace
from pathlib import Path
from typing import Callable

from qgis.core import QgsCoordinateTransformContext, QgsProcessingContext, QgsProcessingFeatureSource, QgsVectorLayer
from qgis.PyQt.QtCore import QUrl, QUrlQuery

from ...engine.io.formats.damage import SHAPEFILE, check_dataset
from ...engine.io.formats.memory import Opening
from ...engine.io.formats.opening import open_own, with_descriptions
from ...engine.io.formats.shapefiles import LATIN_1, Encoding, choose_member, codec_named, shapefile_text
from ...engine.messages import InputError
from ...engine.spatial.sources import VectorSource
from .datasets import OgrDataset
from .vectors import QgisVector, file_of, is_as_stored, uri_parts

_UNCHOSEN = ("", "system", "utf-8")
# GDAL's drivers for formats of which the engine reads some files itself, because GDAL misses part of them.
_MAY_BE_OWN = ("GeoJSON", "GeoJSONSeq", "ESRIJSON", "GML")


def whole_layer(layer: QgsVectorLayer, transforms: QgsCoordinateTransformContext) -> QgisVector:
    """Every feature of a layer."""
    return QgisVector(QgsProcessingFeatureSource(layer, QgsProcessingContext()), layer, transforms, whole=True)


def chosen_encoding(layer: QgsVectorLayer) -> str | None:
    """The encoding that the user gave a layer, if any."""
    in_address = QUrlQuery(QUrl(layer.source())).queryItemValue("encoding")
    name = in_address if layer.providerType() == "delimitedtext" else layer.dataProvider().encoding()
    return None if name.lower() in _UNCHOSEN else str(name)


def open_path(text: str, opening: Opening, transforms: QgsCoordinateTransformContext) -> VectorSource | None:
    """A file by its path; None if QGIS reads it well."""
    name, _, layer = text.partition("|layername=")
    path = Path(name).absolute()
    if "|" in name + layer or not (name and os.path.exists(path)):
        return None
    if path.suffix.lower() == ".dxf":
        return next(OgrDataset(path, opening, transforms).layers())
    if own := open_own(path, layer, opening):
        return own
    if path.is_dir():
        return None
    member = choose_member(path, layer, opening)
    check_dataset(member, opening.parameter)
    if member.inner:
        is_named = layer not in ("", member.name.stem, member.inner)
        opened = QgsVectorLayer(member.address + f"|layername={layer}" * is_named, member.name.stem, "ogr")
        if opened.isValid():
            source = open_layer(opened, whole_layer(opened, transforms), opening, transforms, whole=True)
            source.path = path
            return source
    return None


def open_layer(
    layer: QgsVectorLayer,
    source: QgisVector,
    opening: Opening,
    transforms: QgsCoordinateTransformContext,
    *,
    whole: bool,
    keep_ids: bool = False,
) -> VectorSource:
    """A layer that QGIS has opened, of which `source` is the chosen part. Results go back onto it by its ids."""
    path = file_of(layer)
    if source.member:
        check_dataset(source.member, opening.parameter)
    untouched = whole and not layer.subsetString() and not layer.isModified()
    untouched = untouched and layer.fields().count() == layer.dataProvider().fields().count()
    if not layer.isSpatial():
        return _table(layer, source, opening, reopen=whole and is_as_stored(layer) and not keep_ids)
    if layer.providerType() != "ogr":
        return source
    if path and path.suffix.lower() == ".dxf" and untouched and not keep_ids:
        drawing = next(OgrDataset(path, opening, transforms).layers())
        drawing.crs = source.crs
        return drawing
    if path and layer.storageType() in _MAY_BE_OWN and whole and is_as_stored(layer) and not keep_ids:
        if own := open_own(path, str(uri_parts(layer).get("layerName") or ""), opening):
            own.crs = source.crs or own.crs
            return own
    elif layer.storageType() == SHAPEFILE:
        return _recoded(layer, source, opening, transforms, reopen=untouched)
    return source if keep_ids else with_descriptions(source)


def _table(layer: QgsVectorLayer, source: QgisVector, opening: Opening, *, reopen: bool) -> VectorSource:
    """QGIS takes a title for the header, so the file itself is read unless the user has said how to read it."""
    from ...engine.io.formats.coordinates import no_coordinates  # which a run without tables is spared
    from ...engine.io.formats.tables import placed

    def from_file() -> VectorSource | None:
        path = source.path or (source.member and source.member.inner and source.member.path)
        if not reopen or not path:
            return None
        as_loaded = replace(opening, encoding=chosen_encoding(layer) or opening.encoding)
        return open_own(
            path, str(uri_parts(layer).get("layerName") or (source.member.inner if source.member else "")), as_loaded
        )

    ways: list[Callable[[], VectorSource | None]] = [from_file, lambda: placed(source, opening)]
    for way in ways if layer.providerType() == "ogr" else reversed(ways):
        if table := way():
            table.crs = table.crs or source.crs
            return table
    raise no_coordinates(opening.parameter, layer.name(), source.field_names)


def _recoded(
    layer: QgsVectorLayer,
    source: QgisVector,
    opening: Opening,
    transforms: QgsCoordinateTransformContext,
    *,
    reopen: bool,
) -> QgisVector:
    """A Shapefile in its right encoding. The user's own layer is left as it is."""
    encoding = shapefile_text(source.member, opening) if source.member else Encoding()
    current = layer.dataProvider().encoding().lower()
    is_from_cpg = bool(encoding.overruled) and codec_named(current) == encoding.overruled
    if encoding.name is None or not (current in (*_UNCHOSEN, LATIN_1.lower()) or is_from_cpg):
        return source
    if current != encoding.name.lower() and (current, encoding.name) != ("system", "UTF-8"):
        if not reopen:
            raise InputError(
                "{parameter}: '{layer}' names no encoding, so its text is garbled. "
                "Choose its encoding in Layer Properties, under Source.",
                parameter=opening.parameter,
                layer=layer.name(),
            )
        copy = QgsVectorLayer(layer.source(), layer.name(), "ogr")
        copy.setProviderEncoding(encoding.name)
        copy.setCrs(layer.crs())
        source = whole_layer(copy, transforms)
    source.encoding = encoding
    return source
