"""A GeoPackage's true count is found wherever the file lies, and whatever it is called."""

import os
import sqlite3
from contextlib import closing
from pathlib import Path, PurePosixPath, PureWindowsPath

import pytest

from keraunic.engine.io.formats.geopackage_facts import facts_of, read_only_uri


@pytest.mark.parametrize(
    ("path", "address"),
    [
        (PureWindowsPath(r"\\server\share\a.gpkg"), "////server/share/a.gpkg"),
        (PureWindowsPath(r"N:\maps\a.gpkg"), "///N:/maps/a.gpkg"),
        (PurePosixPath("/maps/a?b#c%20.gpkg"), "///maps/a%3Fb%23c%2520.gpkg"),
    ],
)
def test_the_uri_names_no_host_and_escapes_its_own_signs(path, address):
    """SQLite's page on URI file names allows only an empty authority or localhost, and decodes %HH in the path."""
    assert read_only_uri(path) == f"file:{address}?mode=ro"


@pytest.mark.parametrize("name", ["lot #2.gpkg", "100%25 réseau 线路.gpkg", *["why?.gpkg"] * (os.name != "nt")])
def test_the_facts_are_found_under_any_name(tmp_path, name):
    with closing(sqlite3.connect(file := tmp_path / name)) as database:
        database.executescript(
            "CREATE TABLE gpkg_geometry_columns AS SELECT 'routes' AS table_name, 'geom' AS column_name;"
            "CREATE TABLE routes AS SELECT NULL AS geom"
        )
    # The second spelling starts with two slashes, as that of a shared drive does, but needs no server.
    for path in (file, Path(("\\\\?\\" if os.name == "nt" else "/") + str(file))):
        assert facts_of(path, "").count == 1
