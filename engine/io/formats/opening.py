"""The choice of which files the engine reads itself, and with which module of this package."""

from __future__ import annotations

from functools import partial
from pathlib import Path

from ..values.tables import SHEET_SUFFIXES, TEXT_SUFFIXES
from . import tables
from .json_files import open_json
from .kml import read_kml
from .memory import MemoryLayer, Opening
from .utility_networks import open_utility_network

KML_SUFFIXES = (".kml", ".kmz")


def open_own(path: Path, layer: str, opening: Opening) -> MemoryLayer | None:
    """Return the layer in a file that the engine reads itself, or None if the file is for GDAL to read.

    The file is recognised here, but its features are built only at the layer's first use.

    Args:
        path: The file. A text file may be gzipped.
        layer: The name after `|layername=`, or an empty text. It chooses a workbook's sheet. A KML with such a name is
            left to GDAL.
        opening: What the input is for.

    Raises:
        InputError: If the file cannot be read, or is a table whose header names no coordinates.
    """
    if not path.is_file():
        return None
    if own := open_json(path, layer, opening) or open_utility_network(path, layer, opening):
        return own
    suffix = (Path(path.stem) if path.suffix.lower() == ".gz" else path).suffix.lower()
    if suffix in SHEET_SUFFIXES:
        return tables.open_sheet(path, layer, opening)
    if suffix in TEXT_SUFFIXES:
        return tables.open_text(path, opening)
    if path.suffix.lower() in KML_SUFFIXES and not layer:
        return MemoryLayer(path.stem, str(path), path, opening.crs_of("EPSG:4326"), partial(read_kml, path, opening))
    return None
