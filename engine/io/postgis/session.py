"""One connection to PostGIS and one transaction on it, through Psycopg 2 or 3.

Every statement of this package goes through a `Session`, which hides the difference between the two drivers.
"""

from __future__ import annotations

import io
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from typing import Any, Callable

from ...messages import InputError, KeraunicError, OutputError
from .address import ROLE, SECRET_KEYS, Address

Connect = Callable[..., Any]  # the adapter's function that opens a connection, given libpq's settings as keywords
Row = tuple[Any, ...]
# Keepalives end a read whose server has vanished without a word.
_DEFAULTS = {"connect_timeout": "20", "application_name": "keraunic", "keepalives_idle": "30"}
# Adds PostGIS's schema to the end of the search path, where it hides nothing of the user's.
_FIND_POSTGIS = """SELECT set_config('search_path',
    concat_ws(', ', nullif(current_setting('search_path'), ''), extnamespace::regnamespace), true)
FROM pg_extension WHERE extname = 'postgis'"""
_DENIED = ("42501", "25006")  # the SQLSTATE codes of a missing right, and of a server that only reads


class Session:
    """An open connection with one transaction, which is read-only unless `writing` is set.

    Whatever the driver raises becomes an `InputError`, or an `OutputError` when writing. That error names `parameter`
    and `address`, and holds no password. The caller must `close` the session.

    The session takes the address's role, if it names one. It finds PostGIS's functions whatever the search path is.

    Attributes:
        schemas: The schemas on the user's own search path, which alone may hold a table that is named without one.
    """

    def __init__(self, connect: Connect, address: Address, parameter: str, *, writing: bool = False) -> None:
        self.address, self.parameter, self._writing = address, parameter, writing
        self._state = ""  # the SQLSTATE code of the last error
        settings = {**_DEFAULTS, **address.connection, "client_encoding": "UTF8"}
        self._role = settings.pop(ROLE, "")
        with self._guard():
            self._connection = connect(**settings)
        try:
            self._begin()
        except KeraunicError:
            self.close()
            raise

    def _begin(self) -> None:
        """Start a transaction with the role and the settings, which last only as long as it does."""
        self.run("SET LOCAL extra_float_digits = 3")  # so that floats lose no digits as text
        self.run("SET LOCAL lock_timeout = '30s'" if self._writing else "SET TRANSACTION READ ONLY")
        if self._role:
            self.run("SELECT set_config('role', %s, true)", [self._role])
        self.schemas: list[str] = self.value("SELECT current_schemas(false)::text[]")
        self.run(_FIND_POSTGIS)

    def failure(self, cause: object) -> KeraunicError:
        """Return the error that says that this table could not be read or written. The caller raises it."""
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
        """Turn an error of the driver into `failure`, without any password or quoted line of SQL.

        The driver's error is recognised by its module's name, since the engine imports no driver. It is not chained to
        the new one, because its own text may hold a password.
        """
        try:
            yield
        except Exception as error:
            if not type(error).__module__.startswith("psycopg"):
                raise
            self._state = getattr(error, "sqlstate", None) or getattr(error, "pgcode", None) or ""
            cause = " ".join(str(error).partition("\nLINE ")[0].split())
            for secret in filter(None, map(self.address.connection.get, SECRET_KEYS)):
                cause = cause.replace(secret, "***")
            raise self.failure(cause) from None

    def run(self, statement: str, values: Sequence[Any] | None = None) -> list[Row]:
        """Run a statement, and return its rows if it gives any.

        The caller quotes any names in the statement. `values` are passed apart from it, one for each `%s`.
        """
        with self._guard(), closing(self._connection.cursor()) as cursor:
            cursor.execute(statement, values)
            return list(cursor.fetchall()) if cursor.description else []

    def value(self, statement: str, values: Sequence[Any] | None = None) -> Any:
        """Run a statement, and return the first cell of its first row, or None if it gives no rows."""
        rows = self.run(statement, values)
        return rows[0][0] if rows else None

    def copy(self, relation: str, text: str) -> None:
        """Add rows to a table, given as text in COPY's format."""
        statement = f"COPY {relation} FROM STDIN"
        with self._guard(), closing(self._connection.cursor()) as cursor:
            if hasattr(cursor, "copy_expert"):  # Psycopg 2
                cursor.copy_expert(statement, io.StringIO(text))
            else:
                with cursor.copy(statement) as stream:
                    stream.write(text)

    def attempt(self, work: Callable[[], object]) -> bool:
        """Run `work`, and return whether the server accepted it. If not, it is undone and the transaction goes on."""
        self.run("SAVEPOINT attempt")
        try:
            work()
        except KeraunicError:
            self.run("ROLLBACK TO attempt")
            return False
        return True

    def rehearse(self, statement: str) -> None:
        """Run a statement and undo it, to learn whether the user has the rights that it needs.

        A missing right is raised, in the server's words. Other errors are not, since a made-up row may break rules that
        the real ones keep.
        """
        self.run("SAVEPOINT rehearsal")
        try:
            self.run(statement)
        except KeraunicError:
            if self._state in _DENIED:
                raise
        self.run("ROLLBACK TO rehearsal")

    def commit(self) -> None:
        """Commit the transaction."""
        with self._guard():
            self._connection.commit()

    def restart(self) -> None:
        """Commit, which frees the locks on tables, and start another transaction like the first."""
        self.commit()
        self._begin()

    def close(self) -> None:
        """Close the connection. Whatever was not committed is undone."""
        self._connection.close()


def statement(template: str, /, **parts: object) -> str:
    """Return SQL made from a fixed template.

    Nothing is escaped here. Each part must be a quoted name, a number, SQL built from those, or the user's own filter.
    """
    return template.format(**parts)
