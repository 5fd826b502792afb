"""Route results written onto their own layer, as one edit."""

from __future__ import annotations

import shutil
import sqlite3

from qgis.core import QgsField, QgsVectorDataProvider, QgsVectorLayer

from ...engine.io.files import geopackage
from ...engine.io.files.destinations import check_writable
from ...engine.io.files.layers import Layer, cells
from ...engine.io.files.places import place_of
from ...engine.jobs.writeback import KEY, renamed_fields, warn_of_renames
from ...engine.messages import Monitor, OutputError, tr
from .database import integer_key, postgis_fields, row_id
from .fields import field_for
from .vectors import file_of

_BYTES_TO_A_ROW = 1000  # generous, for the new fields


def check_editable(layer: QgsVectorLayer, *, save: bool) -> None:
    """Refuse a layer that cannot take the results."""
    needed = (QgsVectorDataProvider.Capability.AddAttributes, QgsVectorDataProvider.Capability.ChangeAttributeValues)
    if layer.readOnly() or not all(layer.dataProvider().capabilities() & each for each in needed):
        raise OutputError(
            "INPUT: '{layer}' is read-only, or its format takes no new fields. Save it as a GeoPackage, "
            "or use assess and its routes output.",
            layer=layer.name(),
        )
    if save and (path := file_of(layer)):
        check_writable("INPUT", path)
        if shutil.disk_usage(path.parent).free < _BYTES_TO_A_ROW * layer.featureCount() + 100_000:
            raise OutputError(
                "INPUT: the disk of '{path}' is too full to change it safely. Make room, and run again.", path=path
            )


def write_onto(layer: QgsVectorLayer, results: Layer, monitor: Monitor, *, save: bool) -> None:
    """If anything fails, the layer is left as it was."""
    was_editing, names = layer.isEditable(), layer.fields().names()
    renames = renamed_fields(names, shapefile=layer.storageType() == "ESRI Shapefile")
    if save and not was_editing and layer.providerType() == "spatialite":
        _update_spatialite(layer, results, renames)
        warn_of_renames(renames, monitor)
        return
    if not was_editing and not layer.startEditing():
        raise _failure(layer, tr("it cannot be edited"))
    layer.beginEditCommand(tr("Write lightning risk"))
    try:
        _edit(layer, results, renames, monitor)
    except BaseException:
        layer.destroyEditCommand()
        if not was_editing:
            layer.rollBack()
        raise
    layer.endEditCommand()
    if save and not layer.commitChanges():
        errors = "; ".join(each.strip() for each in layer.commitErrors() if each.strip() and "SUCCESS" not in each)
        layer.rollBack()
        _restore_fields(layer, names)
        raise _failure(layer, errors)
    warn_of_renames(renames, monitor)
    for column in results.columns:
        if column.name != KEY:
            layer.setFieldAlias(layer.fields().lookupField(column.name), tr(column.alias))


def _edit(layer: QgsVectorLayer, results: Layer, renames: dict[str, str], monitor: Monitor) -> None:
    for old, new in renames.items():
        if not layer.renameAttribute(layer.fields().indexOf(old), new):
            raise _failure(layer, tr("rename its field '{name}' first", name=old))
    columns = [column for column in results.columns if column.name != KEY]
    described = postgis_fields(layer)
    present = {name.lower() for name in layer.fields().names()}
    for column in columns:
        field = field_for(column, shapefile=layer.storageType() == "ESRI Shapefile")
        if layer.storageType() == "SQLite":  # its driver makes every name lower case, and QGIS then fails to save
            field.setName(column.name.lower())
        if column.kind in described:
            like = described[column.kind]
            field = QgsField(column.name, like.type(), like.typeName(), like.length(), like.precision())
        elif layer.providerType() != "ogr":
            _name_type(field, layer)
        if column.name.lower() not in present and not layer.addAttribute(field):
            raise _failure(layer, tr("the field '{name}' cannot be added", name=column.name))
    indices = [layer.fields().lookupField(column.name) for column in columns]
    ids = next(column for column in results.columns if column.name == KEY)
    feature_ids = _feature_ids(layer)
    for rows in results.chunks(500):
        for feature, *values in zip(*(cells(column, rows) for column in (ids, *columns))):
            if not layer.changeAttributeValues(feature_ids.get(feature, feature), dict(zip(indices, values))):
                raise _failure(layer, tr("feature {id} cannot be changed", id=feature))
        monitor.advance(rows.stop / len(results))


def _name_type(field: QgsField, layer: QgsVectorLayer) -> None:
    """A database makes a column from its type's name alone. Take one that needs no length."""
    fitting = [each for each in layer.dataProvider().nativeTypes() if each.mType == field.type()]
    preferred = ("text", "double", "float")
    if fitting:
        field.setTypeName(min(fitting, key=lambda each: (each.mTypeName not in preferred, each.mMaxLen > 0)).mTypeName)


def _feature_ids(layer: QgsVectorLayer) -> dict[int, int]:
    """QGIS's id for each key, where results go by the key."""
    if (name := integer_key(layer)) is None:
        return {}
    key = layer.fields().indexOf(name)
    return {row_id(feature, key): feature.id() for feature in layer.getFeatures()}


def _restore_fields(layer: QgsVectorLayer, names: list[str]) -> None:
    """QGIS saves fields before values, so a failed save can leave empty ones behind."""
    provider = layer.dataProvider()
    provider.deleteAttributes(list(range(len(names), provider.fields().count())))
    provider.renameAttributes(
        {at: name for at, (name, now) in enumerate(zip(names, provider.fields().names())) if name != now}
    )
    layer.updateFields()


def _update_spatialite(layer: QgsVectorLayer, results: Layer, renames: dict[str, str]) -> None:
    """Write the results in one transaction. QGIS's provider can neither rename a field nor take back a new one."""
    place = place_of(layer.source())
    if place is None or place.file is None or place.layer is None:
        raise _failure(layer, tr("it cannot be edited"))
    columns = {column.name: column for column in results.columns}
    key = columns.pop(KEY)
    try:
        geopackage.update(place.file, place.layer, renames, key, list(columns.values()))
    except sqlite3.Error as error:
        raise _failure(layer, str(error)) from error
    layer.reload()


def _failure(layer: QgsVectorLayer, cause: str) -> OutputError:
    return OutputError(
        "INPUT: the results could not be written onto '{layer}' ({cause}). Nothing was changed.",
        layer=layer.name(),
        cause=cause,
    )
