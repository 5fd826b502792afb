"""Tells whether a project's last study is out of date, because its settings or decisions have changed since it ran.

The project keeps a hash of what the study ran with, so the answer is the same after the project is opened again. The
contents of the routes and of the map data are not in that hash, since reading them would take as long as a check.
"""

from __future__ import annotations

import zlib
from pathlib import Path
from typing import Any

from ...engine.comparison.names import run_of
from ...engine.interface.groups.map_data import TILED
from ...engine.interface.specs import Takes
from ...engine.io.values.tables import SHEET_SUFFIXES, TEXT_SUFFIXES
from ...engine.messages import tr
from ...processing_algorithms.qgis_io.fields import plain
from ..steering.store import DecisionStore
from ..steering.tables import ALONG, AT_SITES, TABLES
from .settings import SCOPE, Settings

_ENTRY = "study/ran_with"


def inputs_hash(store: DecisionStore, settings: Settings) -> str:
    """Return a hash of the settings, the typed tables and the decisions. It stays the same when the files move."""
    values = settings.parameters()
    for name in values.keys() & {each for each, spec in settings.specs.items() if spec.takes is Takes.TABLE}:
        values[name] = _contents(settings, str(values[name]))
    values.update({name: Path(values[name]).name for name in TILED if settings.is_file(name, values.get(name))})
    for table, declared in TABLES.items():
        rows = store.rows(table) if values.get(declared.parameter) else []
        values[declared.parameter] = sorted(row.identity for row in rows)
    return f"{zlib.crc32(ascii(sorted(values.items())).encode()):08x}"


def _contents(settings: Settings, table: str) -> Any:
    """Return what a table holds, given its layer's id or its path. For a file that is not read, return its name."""
    if (layer := settings.project.mapLayer(table)) is not None:
        return [list(map(plain, row.attributes())) for row in layer.getFeatures()]
    file = Path(table.partition("|")[0])
    try:
        return file.read_bytes() if file.suffix.lower() in (*TEXT_SUFFIXES, *SHEET_SUFFIXES) else file.name
    except OSError:
        return file.name


def note_run(settings: Settings, package: Path, ran_with: str) -> None:
    """Remember the `inputs_hash` with which a package has just been written."""
    settings.project.writeEntry(SCOPE, _ENTRY, f"{run_of(package)} {ran_with}")


def outdated_warning(store: DecisionStore) -> str:
    """Return a sentence if the last study is out of date, and otherwise ""."""
    settings = Settings(store.project)
    settings.load(proposing=False)
    if noted := store.project.readEntry(SCOPE, _ENTRY)[0]:
        is_current = noted == f"{run_of(Path(settings.path('last_package')))} {inputs_hash(store, settings)}"
    else:  # Release 0.2.0 noted nothing, and knew no decisions.
        is_current = not (store.rows(ALONG) or store.rows(AT_SITES))
    return "" if is_current else tr("The settings or the decisions have changed since this study ran.")
