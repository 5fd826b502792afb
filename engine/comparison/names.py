"""What a study is called and when it ran, as its package tells."""

from __future__ import annotations

import sqlite3
from contextlib import closing
from pathlib import Path

from ..io.formats.geopackage_facts import read_only_uri

SCENARIO, KEPT = "scenario", "kept"  # the rows of `settings` that say under what name a study was kept, and when


def _values(package: Path, query: str) -> dict[str, str]:
    """Return the rows of a query for names and values. A file that cannot answer it has none."""
    try:
        with closing(sqlite3.connect(read_only_uri(package.absolute()), uri=True)) as database:
            return {name: str(value or "") for name, value in database.execute(query)}
    except sqlite3.Error:
        return {}


def settings_in(package: Path) -> dict[str, str]:
    """Return the values in a package's table `settings`, by name."""
    return _values(package, "SELECT name, value FROM settings")


def run_of(package: Path) -> str:
    """Return the instant at which a run wrote a package. A kept copy has that of its original."""
    return _values(package, "SELECT table_name, last_change FROM gpkg_contents").get("lines", "")


def package_name(package: Path | str) -> str:
    """Return a study's name: the one that it was kept under, else its title, else its file's stem."""
    settings = settings_in(Path(package))
    return settings.get(SCENARIO) or settings.get("TITLE") or Path(package).stem
