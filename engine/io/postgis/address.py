"""The address of a PostGIS table, parsed from the way that GDAL, libpq or QGIS writes it.

`parse` turns each of these into an `Address`:

    PG:dbname=net host=localhost|layername=plant.routes
    postgresql://planner@localhost/net|layername=plant.routes
    postgres://dbname='net' host=localhost key='id' table="plant"."routes" (geom) sql=

An address mixes three kinds of key: those that name the table, a few that only GDAL or QGIS uses, and libpq's. This
module takes out the first two kinds. Every other key is libpq's to accept or refuse, so none is dropped unnoticed.

An address may hold a password. Its text is therefore never shown, and `str` of an `Address` leaves the password out.
"""

from __future__ import annotations

import difflib
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Callable
from urllib.parse import quote, unquote, urlencode

from ...messages import InputError
from ..values.text import quoted

# An adapter's function that has libpq parse a URL. It returns the settings, or None if libpq refuses the URL.
Libpq = Callable[[str], "Mapping[str, str] | None"]

ROLE = "session_role"  # QGIS's key for the role that a session takes after logging in
SECRET_KEYS = ("password", "sslpassword", "oauth_client_secret", "scram_client_key", "scram_server_key")
_PUBLIC_KEYS = ("service", "dbname", "host", "hostaddr", "port", "user")  # the settings that messages may show
# QGIS's keys that stay among the settings. `Session` takes the role, and QGIS's adapter resolves `authcfg`.
_QGIS_KEYS = (ROLE, "authcfg")
# The keys that name the table, and those with which GDAL and QGIS tune their own reading. libpq gets none of them.
_LAYER_KEYS = (
    *("table", "tables", "schema", "schemas", "active_schema", "column", "key", "sql"),
    *("list_all_tables", "skip_views", "where", "mode", "outdb_resolution"),
    *("srid", "type", "estimatedmetadata", "selectatid", "checkprimarykeyunicity", "driver", "tty"),
    *("enabletime", "temporalfieldindex", "temporaldefaulttime"),
)
# Keys that people often type. A word that resembles one is taken for a slip, and not for a piece of a password.
_USUAL_KEYS = (
    *(*_PUBLIC_KEYS, *SECRET_KEYS, *_QGIS_KEYS, *_LAYER_KEYS),
    *("sslmode", "sslcert", "sslrootcert", "require_auth", "channel_binding", "gssencmode"),
    *("options", "connect_timeout", "application_name", "target_session_attrs"),
)
_PREFIX = re.compile(r"PG:\s*|(?=postgresql://)|postgis:|postgres(?:raster)?:(?://)?", re.IGNORECASE)
_NAME = r'"(?:[^"]|"")*"'  # a quoted SQL name
# One key=value. Its groups are the key, the value with any quotes, and a geometry column that follows in brackets.
_SETTING = re.compile(
    rf"""\s*(\w+)\s*=\s*('(?:\\.|[^'\\])*'|{_NAME}(?:\.{_NAME})?|(?:\\.|[^\s|\\])*)(?:\s+\(([^)]*)\))?"""
)
_HOST = r"(?:\[[^\]]*\]|[^:/?@\s=,]*)(?::\d+)?"
# The pieces of a URL in which people leave characters such as @, / and = unescaped. libpq would take the end of such a
# password for the host. So a password runs to the last @ before the query, and `_split_url` escapes each piece.
_URL = re.compile(
    r"postgres(?:ql)?://(?:(?P<user>[^:@/]*)(?::(?P<password>(?:(?!/[^/?@]*\?\w+=).)*))?@)?"
    rf"(?P<hosts>{_HOST}(?:,{_HOST})*)(?:/(?P<dbname>[^?]*))?(?:\?(?P<query>.*))?",
    re.IGNORECASE,
)
# A name such as schema.table(geometry), in which the schema and the geometry column may be left out.
_QUALIFIED = re.compile(rf'(?:({_NAME}|[^."]*)\.)?({_NAME}|[^(]*)(?:\((.*)\))?', re.DOTALL)


@dataclass(frozen=True)
class Address:
    """A table, and the settings with which to reach its database. Names keep the letter case that they are given in."""

    connection: dict[str, str] = field(repr=False)  # libpq's settings with any password, and `_QGIS_KEYS`
    schema: str = ""  # by default, wherever the server's search path leads
    table: str = ""
    geometry: str = ""  # the geometry column, if the address names one
    key: str = ""  # the key column, if the address names one
    where: str = ""  # the user's own filter, in SQL

    @property
    def relation(self) -> str:
        """The table as it is written in SQL. QGIS lets a query in brackets stand for a table."""
        if self.table.startswith("(") and not self.schema:
            return f"{self.table} AS query"
        return ".".join(quoted(each) for each in (self.schema, self.table) if each)

    @property
    def has_many_hosts(self) -> bool:
        """Whether the address lists several servers, so that two connections to it may reach different ones."""
        return any("," in self.connection.get(key, "") for key in ("host", "hostaddr", "port"))

    def __str__(self) -> str:
        """Return the address in GDAL's form, made only of the parts that are safe to show."""
        shown = " ".join(f"{key}={self.connection[key]}" for key in _PUBLIC_KEYS if key in self.connection)
        name = ".".join(filter(None, (self.schema, self.table)))
        return f"PG:{shown}|layername={name}" + (f"|subset={self.where}" if self.where else "")


def is_address(text: object) -> bool:
    """Return whether a source or destination is a text that begins like a PostGIS address."""
    return isinstance(text, str) and _PREFIX.match(text) is not None


def parse(text: str, parameter: str, libpq: Libpq | None = None) -> Address:
    """Return the parts of an address in any of the accepted forms.

    Args:
        text: The address.
        parameter: The parameter that gave it, which errors name.
        libpq: Parses and checks the connection's settings. Without it, they are those that are written as key=value,
            unchecked. That is enough to name a table, or for an address that QGIS has written.

    Raises:
        InputError: If the address cannot be understood, or libpq does not know one of its keys. The error never repeats
            the address, since a mistyped one may have its password anywhere.
    """
    prefix = _PREFIX.match(text)
    rest = text[prefix.end() :] if prefix else text
    rest, _, layer = rest.partition("|layername=")
    layer, _, subset = layer.partition("|subset=")
    # The prefix postgres:// may begin a URL or QGIS's settings, so a URL is looked for both after it and with it.
    url = None if _SETTING.match(rest) else _URL.fullmatch(rest) or _URL.fullmatch(text.partition("|layername=")[0])
    server, settings = _split_url(url) if url else ("", _settings(rest, parameter))
    connection = {key: value for key, value in settings.items() if key not in _LAYER_KEYS}
    if libpq is not None:
        connection = _parsed_by(libpq, server, connection, parameter)
    named = layer.partition("|geometrytype=")[0] or settings.get("table") or settings.get("tables", "")
    parts = _QUALIFIED.fullmatch(named)
    schema, table, geometry = parts.groups("") if parts else ("", named, "")
    return Address(
        {key: value for key, value in connection.items() if value},
        _unquoted(schema) or settings.get("schema") or settings.get("active_schema") or settings.get("schemas", ""),
        _unquoted(table),
        geometry or settings.get("column", ""),
        _unquoted(settings.get("key", "")),
        (subset or settings.get("sql", "")).strip(),
    )


def _unquoted(name: str) -> str:
    return name[1:-1].replace('""', '"') if re.fullmatch(_NAME, name) else name


def _split_url(url: re.Match[str]) -> tuple[str, dict[str, str]]:
    """Return a URL's account, hosts and database, escaped as libpq needs them, and the settings in its query."""
    parts = url.groupdict("")
    user, secret, database = (quote(unquote(parts[each]), safe="") for each in ("user", "password", "dbname"))
    pairs = (each.partition("=") for each in parts["query"].split("&") if each)
    query = {unquote(key).lower(): unquote(value) for key, _, value in pairs}
    return f"{user}:{secret}@{parts['hosts']}/{database}", query


def _parsed_by(libpq: Libpq, server: str, settings: dict[str, str], parameter: str) -> dict[str, str]:
    """Return what libpq makes of a URL's `server` part and further settings. QGIS's keys are passed through.

    libpq's own complaint may quote the password, so a key that it refuses is found by offering each one alone.
    """

    def parsed(start: str, pairs: Mapping[str, str]) -> Mapping[str, str] | None:
        return libpq(f"postgresql://{start}?{urlencode(pairs, quote_via=quote)}")

    of_libpq = {key: value for key, value in settings.items() if key not in _QGIS_KEYS}
    if (found := parsed(server, of_libpq)) is not None:
        return {**found, **{key: settings[key] for key in _QGIS_KEYS if key in settings}}
    unknown = next((key for key, value in of_libpq.items() if parsed("", {key: value}) is None), "")
    if unknown == "require_auth":
        raise InputError(
            "{parameter}: the key require_auth needs libpq 16 or later, and the installed one is older. "
            "No connection was made. Update the PostgreSQL client library.",
            parameter=parameter,
        )
    # What follows a password may be a piece of it, if it holds a space or an & and was not quoted.
    before = dict(zip(list(settings)[1:], settings)).get(unknown)
    if not unknown or (before in SECRET_KEYS and not difflib.get_close_matches(unknown, _USUAL_KEYS, cutoff=0.8)):
        raise _not_understood(parameter)
    raise InputError(
        "{parameter}: the database address has the key '{key}', which the installed libpq does not know. "
        "Check its spelling.",
        parameter=parameter,
        key=unknown,
    )


def _not_understood(parameter: str) -> InputError:
    return InputError(
        "{parameter}: the database address cannot be understood. Write it as "
        "\"PG:dbname=net host=server|layername=schema.table\", with any value that holds a space in '…'.",
        parameter=parameter,
    )


def _settings(text: str, parameter: str) -> dict[str, str]:
    """Return the settings in a text of key=value pairs.

    libpq cannot do this, since QGIS mixes in a table, a column in brackets and a filter. Single quotes and backslashes
    are resolved. A value in double quotes is an SQL name, and keeps them for `parse`.
    """
    settings: dict[str, str] = {}
    at, end = 0, len(text.rstrip())
    while at < end:
        found = _SETTING.match(text, at)
        if found is None:
            raise _not_understood(parameter)
        key, value, column = found[1].lower(), found[2], found[3]
        if key == "sql":  # QGIS's filter always comes last and is never quoted, so it is the rest of the text
            return {**settings, key: text[found.start(2) :]}
        if not value.startswith('"'):
            value = re.sub(r"\\(.)", r"\1", value[1:-1] if value.startswith("'") else value)
        settings["user" if key == "username" else key], at = value, found.end()  # QGIS accepts both
        if column:
            settings["column"] = column
    return settings
