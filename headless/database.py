"""PostGIS through Psycopg 3, which is an optional extra."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from ..engine.io.postgis.address import Address, is_address, parse
from ..engine.io.postgis.reading import DatabaseLayer
from ..engine.messages import InputError
from .crs import ProjCrs


def _driver() -> Any:
    try:
        import psycopg
    except ImportError:
        raise InputError("PostGIS needs Psycopg. Install it: pip install 'psycopg[binary]'.") from None
    return psycopg


def connect(**settings: str) -> Any:
    """Open a connection, given libpq's settings."""
    psycopg = _driver()
    return psycopg.connect(psycopg.conninfo.make_conninfo("", **settings))


def libpq(url: str) -> dict[str, str] | None:
    """Return the settings that libpq reads in a URL, or None if it refuses the URL."""
    psycopg = _driver()
    try:
        return dict(psycopg.conninfo.conninfo_to_dict(url))
    except psycopg.ProgrammingError:
        return None


def open_table(text: str, parameter: str) -> DatabaseLayer:
    """Open the table or view at an address."""
    return DatabaseLayer(connect, parse(text, parameter, libpq), parameter, ProjCrs.of)


def table_addresses(destinations: Mapping[str, Any]) -> dict[str, Address]:
    """Return the address of each destination that is a PostGIS table, by the output's name."""
    return {name: parse(given, name, libpq) for name, given in destinations.items() if is_address(given)}
