"""PostGIS through Psycopg 3, which is an optional extra."""

from __future__ import annotations

from typing import Any

from ..engine.io.postgis.address import parse
from ..engine.io.postgis.reading import DatabaseLayer
from ..engine.messages import InputError
from .crs import ProjCrs


def connect(**settings: str) -> Any:
    """A connection, by libpq's keywords."""
    try:
        import psycopg
    except ImportError:
        raise InputError("PostGIS needs Psycopg. Install it: pip install 'psycopg[binary]'.") from None
    return psycopg.connect(psycopg.conninfo.make_conninfo("", **settings))


def open_table(text: str, parameter: str) -> DatabaseLayer:
    """The table or view at an address."""
    return DatabaseLayer(connect, parse(text, parameter), parameter, ProjCrs.of)
