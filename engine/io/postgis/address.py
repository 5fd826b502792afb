"""The address of a PostGIS table, parsed from the way that GDAL, libpq or QGIS writes it.

`parse` turns each of these into an `Address`:

    PG:dbname=net host=localhost|layername=plant.routes
    postgresql://planner@localhost/net|layername=plant.routes
    postgres://dbname='net' host=localhost key='id' table="plant"."routes" (geom) sql=

An address may hold a password. Its text is therefore never shown, and `str` of an `Address` leaves the password out.
"""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from urllib.parse import unquote

from ...messages import InputError

SECRET_KEYS = ("password", "sslpassword")
_PUBLIC_KEYS = ("service", "dbname", "host", "hostaddr", "port", "user")  # the settings that messages may show
# The settings that are kept for connecting. All are libpq's but `authcfg`, which QGIS's adapter resolves.
_LIBPQ_KEYS = (
    *_PUBLIC_KEYS,
    *SECRET_KEYS,
    *("passfile", "options", "connect_timeout", "application_name", "target_session_attrs", "channel_binding"),
    *("sslmode", "sslcert", "sslkey", "sslrootcert", "sslcrl", "gssencmode", "krbsrvname", "authcfg"),
)
_PREFIX = re.compile(r"PG:\s*|(?=postgresql://)|postgis:|postgres(?:raster)?:(?://)?", re.IGNORECASE)
_NAME = r'"(?:[^"]|"")*"'  # a quoted SQL name
# One key=value. Its groups are the key, the value with any quotes, and a geometry column that follows in brackets.
_SETTING = re.compile(
    rf"""\s*(\w+)\s*=\s*('(?:\\.|[^'\\])*'|{_NAME}(?:\.{_NAME})?|(?:\\.|[^\s|\\])*)(?:\s+\(([^)]*)\))?"""
)
_URL = re.compile(
    r"postgres(?:ql)?://(?:(?P<user>[^:@/]*)(?::(?P<password>.*))?@)?(?P<host>\[[^\]]*\]|[^:/?@\s=]*)"
    r"(?::(?P<port>\d+))?(?:/(?P<dbname>[^?]*))?(?:\?(?P<query>.*))?",
    re.IGNORECASE,
)
# A name such as schema.table(geometry), in which the schema and the geometry column may be left out.
_QUALIFIED = re.compile(rf'(?:({_NAME}|[^."]*)\.)?({_NAME}|[^(]*)(?:\((.*)\))?', re.DOTALL)


def quoted(name: str) -> str:
    """Return a name in double quotes, so that SQL takes it literally and in its own letter case."""
    return '"' + name.replace('"', '""') + '"'


@dataclass(frozen=True)
class Address:
    """A table, and the settings with which to reach its database. Names keep the letter case that they are given in."""

    connection: dict[str, str] = field(repr=False)  # libpq's settings, which may include a password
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

    def __str__(self) -> str:
        """Return the address in GDAL's form, made only of the parts that are safe to show."""
        shown = " ".join(f"{key}={self.connection[key]}" for key in _PUBLIC_KEYS if key in self.connection)
        name = ".".join(filter(None, (self.schema, self.table)))
        return f"PG:{shown}|layername={name}" + (f"|subset={self.where}" if self.where else "")


def is_address(text: object) -> bool:
    """Return whether a source or destination is a text that begins like a PostGIS address."""
    return isinstance(text, str) and _PREFIX.match(text) is not None


def parse(text: str, parameter: str) -> Address:
    """Return the parts of an address in any of the accepted forms.

    An address that cannot be understood is an `InputError` that names `parameter`. The error never repeats the address,
    since a mistyped one may have its password anywhere.
    """
    prefix = _PREFIX.match(text)
    rest = text[prefix.end() :] if prefix else text
    rest, _, layer = rest.partition("|layername=")
    layer, _, subset = layer.partition("|subset=")
    # The prefix postgres:// may begin a URL or QGIS's settings, so a URL is looked for both after it and with it.
    url = _URL.fullmatch(rest) or _URL.fullmatch(text.partition("|layername=")[0])
    settings = _url_settings(url) if url else _settings(rest, parameter)
    named = layer.partition("|geometrytype=")[0] or settings.get("table") or settings.get("tables", "")
    parts = _QUALIFIED.fullmatch(named)
    schema, table, geometry = parts.groups("") if parts else ("", named, "")
    return Address(
        {key: value for key, value in settings.items() if key in _LIBPQ_KEYS and value},
        _unquoted(schema) or settings.get("schema") or settings.get("active_schema") or settings.get("schemas", ""),
        _unquoted(table),
        geometry or settings.get("column", ""),
        _unquoted(settings.get("key", "")),
        (subset or settings.get("sql", "")).strip(),
    )


def _unquoted(name: str) -> str:
    return name[1:-1].replace('""', '"') if re.fullmatch(_NAME, name) else name


def _url_settings(url: re.Match[str]) -> dict[str, str]:
    """Return the settings in a URL, from its parts and its query, with percent escapes decoded."""
    parts = url.groupdict("")
    pairs = [each.partition("=")[::2] for each in parts.pop("query").split("&")]
    parts["host"] = parts["host"].strip("[]")
    return {key: unquote(value) for key, value in (*parts.items(), *pairs)}


def _settings(text: str, parameter: str) -> dict[str, str]:
    """Return the settings in a text of key=value pairs.

    Single quotes and backslashes are resolved. A value in double quotes is an SQL name, and keeps them for `parse`.
    """
    settings: dict[str, str] = {}
    at = 0
    while text[at:].strip():
        found = _SETTING.match(text, at)
        if found is None:
            raise InputError(
                "{parameter}: the database address cannot be understood. Write it as "
                "\"PG:dbname=net host=server|layername=schema.table\", with any value that holds a space in '…'.",
                parameter=parameter,
            )
        key, value, column = found[1].lower(), found[2], found[3]
        if key == "sql":  # QGIS's filter always comes last and is never quoted, so it is the rest of the text
            return {**settings, key: text[found.start(2) :]}
        if not value.startswith('"'):
            value = re.sub(r"\\(.)", r"\1", value[1:-1] if value.startswith("'") else value)
        settings[key], at = value, found.end()
        if column:
            settings["column"] = column
    return settings
