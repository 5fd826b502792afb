"""A PostgreSQL server of the tests' own, from Debian's packages: on loopback, on a free port, in a temporary folder."""

import importlib
import itertools
import os
import shutil
import socket
import subprocess
import sys
import tempfile
from contextlib import closing, contextmanager
from pathlib import Path
from urllib.parse import quote

import pytest

from keraunic.tests.support.world import IN_QGIS, ORIGIN, UTM

USER, DATABASE = "planner", "net"
PASSWORD = "Zebra quo'te\\Walrus"  # with a space, a quote and a backslash
SECRET_WORDS = ("Zebra", "Walrus")
_schemas = itertools.count()


def _programs():
    """Those of the newest server that has PostGIS."""
    controls = Path("/usr/share/postgresql").glob("*/extension/postgis.control")
    versions = sorted((each.parents[1].name for each in controls), key=float, reverse=True)
    for folder in (Path("/usr/lib/postgresql", version, "bin") for version in versions):
        if (folder / "initdb").exists():
            return folder
    raise RuntimeError("These tests need Debian's postgresql and postgresql-postgis. `make test` installs them.")


class Server:
    def __init__(self, folder):
        self._programs, self.folder, self._running = _programs(), folder, False
        # PostgreSQL refuses to run as root.
        self._account = {"user": "postgres", "group": "postgres", "extra_groups": []} if os.geteuid() == 0 else {}
        (folder / "password").write_text(PASSWORD)
        if self._account:
            shutil.chown(folder, "postgres")
            shutil.chown(folder / "password", "postgres")
        with socket.socket() as probe:
            probe.bind(("127.0.0.1", 0))
            self.port = probe.getsockname()[1]
        self._run("initdb", "-U", USER, "--pwfile=password", "--auth=password", "-E", "UTF8", "--no-locale", "-N")

    def _run(self, program, *arguments):
        command = [self._programs / program, "-D", self.folder / "data", *arguments]
        clean = {"PATH": "/usr/bin:/bin"}
        done = subprocess.run(command, cwd=self.folder, env=clean, capture_output=True, timeout=60, **self._account)
        assert done.returncode == 0, done.stderr.decode()

    def start(self):
        if not self._running:
            options = f"-F -p {self.port} -h 127.0.0.1 -c unix_socket_directories='' -c jit=off"
            self._run("pg_ctl", "-w", "-l", "log", "-o", options, "start")
            self._running = True

    def stop(self):
        if self._running:
            self._run("pg_ctl", "-w", "-m", "fast", "stop")
            self._running = False

    def sql(self, statement, database=DATABASE, **more):
        driver = importlib.import_module("psycopg2" if IN_QGIS else "psycopg")
        settings = {"host": "127.0.0.1", "port": self.port, "user": USER, "password": PASSWORD, "dbname": database}
        with closing(driver.connect(**settings, **more)) as connection:
            connection.autocommit = True
            cursor = connection.cursor()
            cursor.execute(statement)
            return cursor.fetchall() if cursor.description else None


@contextmanager
def running_server():
    """Start a server with PostGIS. Off Linux this skips the test, and on Linux a missing server is an error."""
    if sys.platform != "linux":
        pytest.skip("This test starts Debian's PostgreSQL server, which runs only on Linux.")
    with tempfile.TemporaryDirectory(prefix="keraunic-postgis-") as folder:
        server = Server(Path(folder))
        try:
            server.start()
            server.sql(f"CREATE DATABASE {DATABASE}", "postgres")
            server.sql("CREATE EXTENSION postgis; CREATE EXTENSION postgis_raster")
            yield server
        finally:
            server.stop()


class Database:
    """One test's own schema."""

    def __init__(self, server):
        self.server, self.schema = server, f"test{next(_schemas)}"
        server.sql(f"CREATE SCHEMA {self.schema}")

    def sql(self, statement):
        return self.server.sql(statement, options=f"-c search_path={self.schema},public")

    def connection(self, host="127.0.0.1", password=PASSWORD, user=USER, more=""):
        escaped = password.replace("\\", "\\\\").replace("'", "\\'")
        return (
            f"dbname='{DATABASE}' host={host} port={self.server.port} user='{user}' password='{escaped}' {more}".strip()
        )

    def gdal(self, table, **connection):
        return f"PG:{self.connection(**connection)}|layername={self.schema}.{table}"

    def url(self, table, host="127.0.0.1", password=PASSWORD):
        account = f"{USER}:{quote(password, safe='')}"
        return f"postgresql://{account}@{host}:{self.server.port}/{DATABASE}|layername={self.schema}.{table}"

    def qgis(self, table, prefix="postgres://", key="id", **connection):
        return f'{prefix}{self.connection(**connection)} key=\'{key}\' table="{self.schema}"."{table}" (geom)'

    def routes(self, table="routes", count=2, length=1000):
        """Lines eastward, 500 m apart, with bigint keys from 1003."""
        x, y = ORIGIN
        self.sql(
            f"CREATE TABLE {table} (id bigint PRIMARY KEY, notes text, geom geometry(LineString, {UTM}));"
            f"INSERT INTO {table} SELECT 1003 + n, 'mine', ST_SetSRID(ST_MakeLine(ST_Point({x}, {y} + n % 50 * 500), "
            f"ST_Point({x + length}, {y} + n % 50 * 500)), {UTM}) FROM generate_series(0, {count - 1}) n"
        )

    def tables(self):
        return {name for (name,) in self.sql(f"SELECT tablename FROM pg_tables WHERE schemaname = '{self.schema}'")}

    def account(self, *grants):
        """Make a user who may use this schema and has these further rights, such as "INSERT ON sections"."""
        name = f"user{next(_schemas)}"
        rights = "".join(f"GRANT {each} TO {name};" for each in (f"USAGE ON SCHEMA {self.schema}", *grants))
        self.sql(f"CREATE ROLE {name} LOGIN PASSWORD $${PASSWORD}$$; {rights}")
        return name
