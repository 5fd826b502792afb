"""PostGIS in QGIS. Transactions go through Psycopg 2, which QGIS ships for its own database tools."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any, Callable

from qgis import core

from ...engine.io.postgis.address import SECRET_KEYS, Address, is_address, parse
from ...engine.io.postgis.reading import DatabaseLayer
from ...engine.messages import InputError
from ...engine.runtime.postgis_outputs import DatabaseOutputs
from ...engine.secrets import scrub
from ...engine.spatial.sources import Crs, Kind
from ..styles.applying import style_when_loaded
from .crs import QgisCrs
from .fields import kind_of

_PROVIDERS = ("postgres", "postgresraster")
_PREFIX = "postgres://"  # how Processing names a provider


def _uri(settings: dict[str, str]) -> core.QgsDataSourceUri:
    escaped = {key: value.replace("\\", "\\\\").replace("'", "\\'") for key, value in settings.items()}
    return core.QgsDataSourceUri(" ".join(f"{key}='{value}'" for key, value in escaped.items()))


def connect(**settings: str) -> Any:
    """A connection, with the credentials of QGIS's authentication store, or those that it was given for this server."""
    try:
        import psycopg2
    except ImportError:
        raise InputError("PostGIS needs the Python package psycopg2. Install it where QGIS finds it.") from None
    uri = _uri(settings)
    if settings.pop("authcfg", None):
        settings.update(parse(uri.connectionInfo(True), "authcfg").connection)
    try:
        return psycopg2.connect(**settings)
    except psycopg2.OperationalError as error:
        if "no password supplied" not in str(error):
            raise
        realm, credentials = uri.connectionInfo(False), core.QgsCredentials.instance()
        known, user, password = credentials.get(realm, uri.username(), "")
        if not known:
            raise
    connection = psycopg2.connect(**{**settings, "user": user, "password": password})
    credentials.put(realm, user, password)
    return connection


def crs_reader(context: core.QgsCoordinateTransformContext) -> Callable[[str], Crs | None]:
    """What makes a CRS of a code or of WKT."""
    return partial(_crs, context)


def _crs(context: core.QgsCoordinateTransformContext, text: str) -> Crs | None:
    return QgisCrs.of(core.QgsCoordinateReferenceSystem(text), context)


def open_typed(given: object, parameter: str, context: core.QgsCoordinateTransformContext) -> DatabaseLayer | None:
    """The table at a `PG:` or `postgresql://` address, read as the command reads it. None for anything else."""
    if not (isinstance(given, str) and given.lower().startswith(("pg:", "postgresql://"))):
        return None
    return DatabaseLayer(connect, parse(given, parameter), parameter, crs_reader(context))


def address_of(layer: core.QgsMapLayer) -> Address | None:
    """The table of a layer that is in PostGIS, through whichever provider."""
    source = layer.source()
    if layer.providerType() in _PROVIDERS:
        uri = core.QgsDataSourceUri(source)
        connection = parse(uri.connectionInfo(False), layer.name()).connection
        return Address(connection, uri.schema(), uri.table(), uri.geometryColumn(), where=uri.sql())
    if not is_address(source):
        return None
    address = parse(source, scrub(layer.name()))
    if not address.table and isinstance(layer, core.QgsVectorLayer):  # OGR then takes the first
        first = layer.dataProvider().subLayers()[0].split(core.QgsDataProvider.sublayerSeparator())[1]
        return replace(parse(f"PG:|layername={first}", ""), connection=address.connection)
    return address


def integer_key(layer: core.QgsVectorLayer) -> str | None:
    """The key of a PostGIS layer, if it is one whole number. For a bigint, QGIS makes up feature ids of its own."""
    keys = layer.primaryKeyAttributes() if layer.providerType() == "postgres" else []
    return (
        layer.fields().at(keys[0]).name()
        if len(keys) == 1 and kind_of(layer.fields().at(keys[0])) is Kind.INTEGER
        else None
    )


def postgis_fields(layer: core.QgsVectorLayer) -> dict[Kind, core.QgsField]:
    """A field of each kind as this QGIS describes it on this server. It saves no new field that differs from that."""
    if layer.providerType() != "postgres":
        return {}
    uri = core.QgsDataSourceUri(core.QgsDataSourceUri(layer.source()).connectionInfo(False))
    uri.setDataSource("", "(SELECT 1 AS id, 1::int8 AS a, 1::float8 AS b, 'c'::text AS c, true AS d)", "", "", "id")
    sample = core.QgsVectorLayer(uri.uri(False), "", "postgres")
    return {kind_of(field): core.QgsField(field) for field in sample.fields() if field.name() != "id"}


def row_id(feature: core.QgsFeature, key: int | None) -> int:
    """A feature's value in the key field at this index. One that is not saved yet has only QGIS's id."""
    value = None if key is None else feature.attribute(key)
    return value if isinstance(value, int) else feature.id()


def origin_of(layer: core.QgsMapLayer) -> str:
    """Where a layer comes from, without its credentials."""
    return str(address_of(layer) or scrub(layer.source()))


def name_of(layer: core.QgsMapLayer) -> str:
    """Processing names a layer that it opens after a piece of its source, which may be a piece of a password."""
    name, source = layer.name(), layer.source()
    if scrub(source) == source or name not in source or name in scrub(source):
        return scrub(name)
    address = address_of(layer)
    return address.table if address else scrub(source)


def destination_texts(algorithm: Any, parameters: dict[str, Any], context: core.QgsProcessingContext) -> dict[str, str]:
    """What each output was given, as text."""
    texts = {}
    for output in algorithm.spec.destinations:
        given: Any = parameters.get(output.name)
        given = given.sink if isinstance(given, core.QgsProcessingOutputLayerDefinition) else given
        is_property = isinstance(given, core.QgsProperty)
        texts[output.name] = given.valueAsString(context.expressionContext())[0] if is_property else str(given)
    return texts


def hand_over(
    tables: DatabaseOutputs, parameters: dict[str, Any], context: core.QgsProcessingContext
) -> dict[str, str]:
    """Each written table as Processing opens it. Its password stays in QGIS's memory, and so out of any project."""
    sources = {}
    for name, address in tables.written.items():
        uri = _uri({key: value for key, value in address.connection.items() if key not in SECRET_KEYS})
        if password := address.connection.get("password"):
            core.QgsCredentials.instance().put(uri.connectionInfo(False), uri.username(), password)
        uri.setDataSource(address.schema, address.table, address.geometry, "", address.key)
        sources[name] = source = _PREFIX + uri.uri(False)
        if project := getattr(parameters.get(name), "destinationProject", None):
            details = core.QgsProcessingContext.LayerDetails(address.table, project, name)
            context.addLayerToLoadOnCompletion(source, details)
            style_when_loaded(context, source, tables.styles[name], hidden=False)
    return sources
