"""Which files the engine reads itself."""

from __future__ import annotations

from functools import partial
from pathlib import Path

from ..values.tables import SHEET_SUFFIXES, TEXT_SUFFIXES
from . import json_files, tables
from .kml import read_kml
from .memory import MemoryLayer, Opening

KML_SUFFIXES = (".kml", ".kmz")
_LINES_SUFFIXES = (".geojsonl", ".geojsons", ".ndjson", ".jsonl")


def open_own(path: Path, layer: str, opening: Opening) -> MemoryLayer | None:
    """The layer in a file; None if the file is for GDAL to read."""
    if not path.is_file():
        return None
    parameter = opening.parameter
    suffix = (Path(path.stem) if path.suffix.lower() == ".gz" else path).suffix.lower()
    if suffix in SHEET_SUFFIXES:
        return tables.open_sheet(path, layer, opening)
    if suffix in (*TEXT_SUFFIXES, *_LINES_SUFFIXES) and json_files.holds_lines(path, parameter):
        load = partial(json_files.read_lines, path, parameter)
    elif suffix in TEXT_SUFFIXES:
        return tables.open_text(path, opening)
    elif suffix == ".json" and json_files.holds_networks(path, parameter):
        load = partial(json_files.read_networks, path, parameter, tuple(opening.geometry))
    elif path.suffix.lower() in KML_SUFFIXES and not layer:
        load = partial(read_kml, path, opening)
    else:
        return None
    return MemoryLayer(path.stem, str(path), path, opening.crs_of("EPSG:4326"), load)
