"""PostGIS in QGIS. Transactions go through Psycopg 2, which QGIS ships for its own database tools."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any, Callable

from qgis import core

from ...engine.io.postgis.address import ROLE, SECRET_KEYS, Address, is_address, parse
from ...engine.io.postgis.reading import DatabaseLayer
from ...engine.io.values.text import quoted
from ...engine.messages import InputError, listing
from ...engine.runtime.postgis_outputs import DatabaseOutputs
from ...engine.secrets import scrub
from ...engine.spatial.sources import Crs, Kind
from ..styles.applying import style_when_loaded
from .crs import QgisCrs
from .fields import enum_number, kind_of

_PROVIDERS = ("postgres", "postgresraster")
_PREFIX = "postgres://"  # how Processing names a provider
_TAKES_ROLES = core.Qgis.QGIS_VERSION_INT >= 32800  # whether QGIS's provider knows the key `session_role`
# The connection's keys that the provider acts on, and two for which it has its own settings. It ignores the rest.
_PROVIDER_KEYS = {"dbname", "service", "host", "port", "user", "password", "sslmode", "authcfg"}
_PROVIDER_KEYS |= {"connect_timeout", "application_name", *([ROLE] if _TAKES_ROLES else [])}
# The further keys of a loaded layer that hold for our own connections to it. None can lead to another server or schema.
_KEPT_KEYS = (ROLE, "require_auth", "channel_binding")


def _uri(settings: dict[str, str]) -> core.QgsDataSourceUri:
    escaped = {key: value.replace("\\", "\\\\").replace("'", "\\'") for key, value in settings.items()}
    return core.QgsDataSourceUri(" ".join(f"{key}='{value}'" for key, value in escaped.items()))


def _driver() -> Any:
    try:
        import psycopg2
    except ImportError:
        raise InputError("PostGIS needs the Python package psycopg2. Install it where QGIS finds it.") from None
    return psycopg2


def libpq(url: str) -> dict[str, str] | None:
    """Return the settings that libpq reads in a URL, or None if it refuses the URL."""
    psycopg2 = _driver()
    try:
        return dict(psycopg2.extensions.parse_dsn(url))
    except psycopg2.ProgrammingError:
        return None


def connect(**settings: str) -> Any:
    """A connection, with the credentials of QGIS's authentication store, or those that it was given for this server."""
    psycopg2 = _driver()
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
    """Open the table at an address as the command does, or return None if QGIS is to open what was given.

    QGIS opens an address in its own form, unless that has a key which it would ignore, such as `require_auth`.
    """
    if not (isinstance(given, str) and is_address(given)):
        return None
    if given.lower().startswith(("pg:", "postgresql://")) or "|layername=" in given:
        return DatabaseLayer(connect, parse(given, parameter, libpq), parameter, crs_reader(context))
    uri = core.QgsDataSourceUri(given.partition(":")[2].lstrip("/"))
    is_query = uri.table().startswith("(")
    try:
        keys = set(parse(given, parameter).connection)
    except InputError:  # QGIS reads more than we do, such as a query with escaped quotes
        keys = set(filter(uri.param, _KEPT_KEYS))
    if not (ignored := keys - _PROVIDER_KEYS):
        return None
    if is_query:
        raise InputError(
            "{parameter}: QGIS opens a query itself, and would ignore these keys: {names}. Make the query a view.",
            parameter=parameter,
            names=listing(sorted(ignored)),
        )
    return DatabaseLayer(connect, _of_one_type(parse(given, parameter, libpq), uri), parameter, crs_reader(context))


def _of_one_type(address: Address, uri: core.QgsDataSourceUri) -> Address:
    """Narrow an address to the rows that QGIS shows, where `uri` picks one geometry type and SRID of a mixed table."""
    kind, shape = core.QgsWkbTypes.geometryType(uri.wkbType()), f"{quoted(address.geometry)}::geometry"
    dimension = enum_number(kind)
    wanted = [f"ST_Dimension({shape}) = {dimension}"] if dimension <= 2 else []
    wanted += [f"ST_SRID({shape}) = {uri.srid()}"] if uri.srid().isdigit() else []
    if not (address.geometry and wanted):
        return address
    return replace(address, where=f"({address.where or 'true'}) AND ({shape} IS NULL OR {' AND '.join(wanted)})")


def address_of(layer: core.QgsMapLayer) -> Address | None:
    """The table of a layer that is in PostGIS, through whichever provider."""
    source = layer.source()
    if layer.providerType() in _PROVIDERS:
        uri = core.QgsDataSourceUri(source)
        connection = parse(uri.connectionInfo(False), layer.name()).connection
        connection.update({key: uri.param(key) for key in _KEPT_KEYS if uri.param(key)})
        return Address(connection, uri.schema(), uri.table(), uri.geometryColumn(), where=uri.sql())
    if not is_address(source):
        return None
    address = parse(source, scrub(layer.name()), libpq if "://" in source else None)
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


def destinations_of(
    algorithm: Any, parameters: dict[str, Any], context: core.QgsProcessingContext
) -> dict[str, Address | str]:
    """Return what each output was given: the address of a PostGIS table, or else its text."""
    texts = {}
    for output in algorithm.spec.destinations:
        given: Any = parameters.get(output.name)
        given = given.sink if isinstance(given, core.QgsProcessingOutputLayerDefinition) else given
        is_property = isinstance(given, core.QgsProperty)
        texts[output.name] = given.valueAsString(context.expressionContext())[0] if is_property else str(given)
    return {name: parse(text, name, libpq) if is_address(text) else text for name, text in texts.items()}


def hand_over(
    tables: DatabaseOutputs, parameters: dict[str, Any], context: core.QgsProcessingContext
) -> dict[str, str]:
    """Each written table as Processing opens it. Its password stays in QGIS's memory, and so out of any project."""
    sources = {}
    for name, address in tables.written.items():
        uri = _uri({key: value for key, value in address.connection.items() if key not in SECRET_KEYS})
        if password := address.connection.get("password"):
            core.QgsCredentials.instance().put(uri.connectionInfo(False), uri.username(), password)
            uri.removeParam(ROLE)  # QGIS 3.44 cannot open a layer that has a role with a password from its memory
        uri.setDataSource(address.schema, address.table, address.geometry, "", address.key)
        sources[name] = source = _PREFIX + uri.uri(False)
        if project := getattr(parameters.get(name), "destinationProject", None):
            details = core.QgsProcessingContext.LayerDetails(address.table, project, name)
            context.addLayerToLoadOnCompletion(source, details)
            style_when_loaded(context, source, tables.styles[name], hidden=False)
    return sources
