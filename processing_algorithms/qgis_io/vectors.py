"""A Processing feature source, read in batches."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal
from qgis.core import (
    QgsCoordinateTransformContext,
    QgsFeatureRequest,
    QgsGeometry,
    QgsMapLayer,
    QgsProcessingFeatureSource,
    QgsProviderRegistry,
    QgsRectangle,
    QgsVectorLayer,
)

from ...engine.io.files.places import is_file
from ...engine.io.formats.damage import FLATGEOBUF, checked, checked_facts
from ...engine.io.formats.geopackage_facts import Facts
from ...engine.io.formats.limits import damaged
from ...engine.io.formats.shapefiles import Encoding, Member, members_of
from ...engine.io.postgis.reading import open_siblings
from ...engine.messages import Monitor
from ...engine.spatial import wkb
from ...engine.spatial.sources import Box, Crs, Features, Kind, VectorSource
from . import bulk
from .crs import QgisCrs
from .database import address_of, connect, crs_reader, integer_key, name_of, origin_of, row_id
from .datasets import coded_values, in_words
from .fields import column_of, kind_of, nulls_kept
from .loaded import place_of_layer
from .whole_reads import ReadCheck

_BATCH = 10_000
_Row = tuple[int, bytes, list[Any]]  # a feature's id, WKB and attributes


def uri_parts(layer: QgsMapLayer) -> dict[str, object]:
    """What a layer's source names: its path, layer name and so on."""
    return dict(QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source()))


def file_of(layer: QgsMapLayer) -> Path | None:
    """The file that a layer reads, if it is one."""
    path = uri_parts(layer).get("path")
    return Path(str(path)) if path and is_file(str(path)) else None


def _member_of(layer: QgsVectorLayer) -> Member | None:
    """Return the dataset that a layer reads through GDAL, or None if another provider reads it.

    QGIS may name a dataset in a ZIP by the ZIP alone, with or without the name of a layer.
    """
    if layer.providerType() != "ogr":
        return None
    member = Member.at(layer.source().partition("|")[0])
    if member.inner or not is_file(member.path):
        return member
    name, members = uri_parts(layer).get("layerName"), members_of(member.path, layer.name())
    fitting = [each for each in members if len(members) == 1 or each.name.stem == name]
    return fitting[0] if len(fitting) == 1 else member


def is_as_stored(layer: QgsVectorLayer) -> bool:
    """Whether opening its file anew would give the same rows and fields."""
    narrowed = layer.subsetString() or "geometrytype=" in layer.source().lower() or "option:" in layer.source()
    return not narrowed and not layer.isEditable() and layer.fields().count() == layer.dataProvider().fields().count()


class QgisVector:
    """Honours selections, filters, joins and unsaved edits."""

    def __init__(
        self,
        source: QgsProcessingFeatureSource,
        layer: QgsVectorLayer,
        context: QgsCoordinateTransformContext,
        *,
        whole: bool,
    ) -> None:
        self._source, self._fields = source, source.fields()
        self._layer = layer  # a source does not keep its layer alive
        self.name = name_of(layer)
        self.address, self._context = address_of(layer), context
        self.is_remote = self.address is not None
        self.path, self.member = file_of(layer), _member_of(layer)
        self.origin: str = (origin_of(layer) if layer.providerType() != "memory" else self.name) + (
            "" if whole else " (part of it)"
        )
        self.crs: Crs | None = QgisCrs.of(source.sourceCrs(), context)
        self.field_names: list[str] = self._fields.names()
        keys = layer.primaryKeyAttributes()
        self.key_field = self.field_names[keys[0]] if len(keys) == 1 and layer.providerType() == "ogr" else None
        self._check = ReadCheck(
            layer,
            whole=whole,
            is_file=not self.is_remote and (self.path is not None or layer.providerType() in ("memory", "ogr")),
        )
        self._own_ids = integer_key(layer)
        self.key_field = self.key_field or self._own_ids
        self.geometry_type = wkb.type_code(*wkb.decode_type(int(source.wkbType()) & 0xFFFFFFFF))
        self._count = max(source.featureCount(), 0)
        self.table = str(uri_parts(layer).get("layerName") or "")
        self.place = place_of_layer(layer)
        storage = layer.storageType() if layer.providerType() == "ogr" else ""
        plain = whole and storage in ("GPKG", "ESRI Shapefile") and is_as_stored(layer)
        self._codec = bulk.shapefile_encoding(layer, self.path, self.geometry_type) if plain and self.path else None
        can_stream = plain and self.path and (storage == "GPKG" or self._codec)
        self._can_stream = bool(can_stream and "layerid=" not in layer.source() and bulk.is_available())
        unnamed = layer.providerType() == "ogr" and "|layer" not in layer.source()
        self.is_one_of_many = unnamed and layer.dataProvider().subLayerCount() > 1
        extent = layer.extent()
        self._extent = (
            None if extent.isNull() else (extent.xMinimum(), extent.yMinimum(), extent.xMaximum(), extent.yMaximum())
        )
        self.encoding = Encoding()
        self._words: dict[str, dict[int, str]] = {}
        by_name = self.table or "layerid=" not in layer.source()
        if storage in ("GPKG", "OpenFileGDB", "FileGDB") and by_name:
            self._words = coded_values(layer.source().partition("|")[0], self.table)
        self._is_geopackage, self._is_plain, self._is_modified = storage == "GPKG", plain, layer.isModified()
        self._driver, self._is_whole = storage, whole and is_as_stored(layer)

    @cached_property
    def _facts(self) -> Facts | None:
        """The count and the extent that a GeoPackage states may be stale.

        Going by its rows reads the whole table, so it waits for the run, which is off the main thread.
        """
        is_packed = self.member is not None and bool(self.member.inner)
        return checked_facts(self.path, self.table) if self._is_geopackage and self.path and not is_packed else None

    @cached_property
    def in_bulk(self) -> bool:
        """Whether GDAL's stream can read it, which goes by a GeoPackage's stated count, and needs ids."""
        if not (self._can_stream and self._is_geopackage):
            return self._can_stream
        return self._facts is not None and not self._facts.is_view and self._facts.count == self._count

    def announce(self, monitor: Monitor) -> None:
        """Say what was assumed, and count a GeoPackage's rows while the run can be cancelled."""
        self.encoding.announce(monitor)
        monitor.wait_for(lambda: self._facts)

    def count(self) -> int:
        """The number of features."""
        return self._facts.count if self._is_plain and self._facts else int(self._count)

    def extent(self) -> Box | None:
        """The whole layer's bounding box."""
        if self._facts is None:
            return self._extent
        return None if self._is_modified else self._facts.extent

    def batches(self, fields: Sequence[str], box: Box | None = None) -> Iterator[Features]:
        """Yield the features in batches. There is at least one batch, which may be empty."""
        wanted = [self._fields.at(self.field_names.index(name)) for name in fields]
        streams = self.in_bulk and all(kind_of(each) not in (Kind.OTHER, Kind.BOOLEAN) for each in wanted)
        if streams and self.path:
            found = bulk.read(self.path, self.table, wanted, self.key_field, box, self._codec)
        else:
            found = self._iterate(fields, box)
        if self.member:
            count = self.count() if self._is_whole and not box else 0
            found = checked(found, self.member, self._driver, self.table, count, as_stored=streams)
        nothing = Features(np.zeros(0, np.int64), wkb.Wkb.of([]), {each.name(): column_of(each, []) for each in wanted})
        for batch in itertools.chain([next(found, nothing)], found):
            batch.columns = {name: in_words(column, self._words.get(name)) for name, column in batch.columns.items()}
            yield _straightened(batch)

    def siblings(self, stored: str) -> Iterator[VectorSource]:
        """The table of this layer's database that a stored address names."""
        if self.address:
            yield from open_siblings(connect, self.address, stored, crs_reader(self._context))

    def _iterate(self, fields: Sequence[str], box: Box | None) -> Iterator[Features]:
        with self._check.watching(box) as sizes:
            for batch in self._fetch(fields, box):
                sizes.append(len(batch))
                yield batch

    def _fetch(self, fields: Sequence[str], box: Box | None) -> Iterator[Features]:
        indices = [self.field_names.index(name) for name in fields]
        key = self.field_names.index(self._own_ids) if self._own_ids else None
        request = QgsFeatureRequest().setSubsetOfAttributes(indices if key is None else [*{*indices, key}])
        if box:
            request.setFilterRect(QgsRectangle(*box))
        features = self._source.getFeatures(request, QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks)
        rows = ((row_id(feature, key), feature.geometry().asWkb().data(), feature.attributes()) for feature in features)
        while batch := self._next_rows(rows):
            ids, blobs, attributes = zip(*batch)
            columns = {
                name: column_of(self._fields.at(at), [row[at] for row in attributes])
                for name, at in zip(fields, indices)
            }
            yield Features(np.array(ids, dtype=np.int64), wkb.Wkb.of(blobs), columns)

    def _next_rows(self, rows: Iterator[_Row]) -> list[_Row]:
        """Return up to a batch of rows. The iterator just ends at a FlatGeobuf's broken feature, but GDAL knows."""
        gdal.ErrorReset()
        with nulls_kept():
            batch = list(itertools.islice(rows, _BATCH))
        cause = gdal.GetLastErrorMsg() if gdal.GetLastErrorType() >= gdal.CE_Failure else ""
        # An "Exception" comes from GEOS, when it compares the box with a ring that is not closed. That is mended later.
        if cause and "Exception" not in cause and self._driver == FLATGEOBUF and self.member:
            raise damaged(self.member.describe(), cause)
        return batch


def _straightened(features: Features) -> Features:
    """Curves as short straight segments, with the curves kept beside them."""
    if len(rows := features.geometry.curved_rows()):
        blobs = features.geometry.blobs()
        for row in rows:
            geometry = QgsGeometry()
            geometry.fromWkb(blobs[row])
            geometry.convertToStraightSegment()
            blobs[row] = geometry.asWkb().data()
        features.curved, features.geometry = features.geometry, wkb.Wkb.of(blobs.tolist())
    return features
