"""One connection and one transaction, through Psycopg 2 or 3."""

from __future__ import annotations

import io
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from typing import Any, Callable

from ...messages import InputError, KeraunicError, OutputError
from .address import SECRET_KEYS, Address

Connect = Callable[..., Any]  # takes libpq's keywords
Row = tuple[Any, ...]
# Keepalives end a read whose server has vanished without a word.
_DEFAULTS = {"connect_timeout": "20", "application_name": "keraunic", "keepalives_idle": "30"}


class Session:
    """Whatever the driver raises becomes a message that names the parameter, and no password."""

    def __init__(self, connect: Connect, address: Address, parameter: str, *, writing: bool = False) -> None:
        self.address, self.parameter, self._writing = address, parameter, writing
        with self._guard():
            self._connection = connect(**{**_DEFAULTS, **address.connection, "client_encoding": "UTF8"})
        self.run("SET LOCAL extra_float_digits = 3")
        self.run("SET LOCAL lock_timeout = '30s'" if writing else "SET TRANSACTION READ ONLY")

    def failure(self, cause: object) -> KeraunicError:
        """The error for this table."""
        values = {"name": self.parameter, "table": self.address, "cause": cause}
        if self._writing:
            return OutputError(
                "{name}: '{table}' could not be written ({cause}). Check the connection and your rights. "
                "No table was changed.",
                **values,
            )
        return InputError(
            "{name}: '{table}' cannot be read ({cause}). Check the connection, the table and your rights.", **values
        )

    @contextmanager
    def _guard(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            if not type(error).__module__.startswith("psycopg"):
                raise
            cause = " ".join(str(error).partition("\nLINE ")[0].split())
            for secret in filter(None, map(self.address.connection.get, SECRET_KEYS)):
                cause = cause.replace(secret, "***")
            raise self.failure(cause) from None

    def run(self, statement: str, values: Sequence[Any] | None = None) -> list[Row]:
        """A statement's rows, if it gives any. Names are quoted by the caller; values are passed apart."""
        with self._guard(), closing(self._connection.cursor()) as cursor:
            cursor.execute(statement, values)
            return list(cursor.fetchall()) if cursor.description else []

    def value(self, statement: str, values: Sequence[Any] | None = None) -> Any:
        """The first cell, or None."""
        rows = self.run(statement, values)
        return rows[0][0] if rows else None

    def copy(self, relation: str, text: str) -> None:
        """Add rows that are in COPY's text format."""
        statement = f"COPY {relation} FROM STDIN"
        with self._guard(), closing(self._connection.cursor()) as cursor:
            if hasattr(cursor, "copy_expert"):
                cursor.copy_expert(statement, io.StringIO(text))
            else:
                with cursor.copy(statement) as stream:
                    stream.write(text)

    def commit(self) -> None:
        """Keep what was done."""
        with self._guard():
            self._connection.commit()

    def close(self) -> None:
        """Whatever was not committed is undone."""
        self._connection.close()


def statement(template: str, /, **parts: object) -> str:
    """SQL from a fixed template. Each part is a quoted name, a number, or the filter that the user wrote."""
    return template.format(**parts)
