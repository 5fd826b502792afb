"""The choice of which files the engine reads itself, and with which module of this package."""

from __future__ import annotations

from functools import partial
from pathlib import Path

from ...spatial.sources import VectorSource
from ..values.tables import SHEET_SUFFIXES, TEXT_SUFFIXES
from .json_files import open_json
from .kml import read_kml
from .like_files import files_in, open_together
from .memory import MemoryLayer, Opening
from .netcdf import NETCDF_SUFFIXES, open_netcdf
from .tables import open_sheet
from .utility_networks import open_utility_network

KML_SUFFIXES = (".kml", ".kmz")
_TEXT = (*TEXT_SUFFIXES, ".dat", ".loc", ".ualf", ".asc", ".prn", ".lst", ".out", ".xyz", ".text")
_JSON = (".json", ".jsonl", ".ndjson", ".geojsonl", ".geojsons")
# The files that may be read together from a folder: first those that the engine reads itself, and else those of GDAL.
_OWN = (*_TEXT, *_JSON, *SHEET_SUFFIXES, *NETCDF_SUFFIXES, *KML_SUFFIXES, ".zip")
_OF_GDAL = (".geojson", ".gpkg", ".gml")


def open_own(path: Path, layer: str, opening: Opening) -> MemoryLayer | None:
    """Return the layer in a file that the engine reads itself, or None if the file is for GDAL to read.

    The file is recognised here, but its features are built only at the layer's first use.

    Args:
        path: The file, or a folder or a ZIP of like files. A text file may be gzipped.
        layer: The name after `|layername=`, or an empty text. It chooses a workbook's sheet, or one file of a
            folder or a ZIP. A KML with such a name is left to GDAL.
        opening: What the input is for.

    Raises:
        InputError: If the file cannot be read, or is a table whose header names no coordinates.
    """
    if path.is_dir():
        return _open_several(path, layer, opening)
    return _open_file(path, layer, opening) if path.is_file() else None


def _suffix(path: Path) -> str:
    """Return a file's suffix in lower case, without .gz. One that is only digits, such as a date, counts as .txt."""
    suffix = (Path(path.stem) if path.suffix.lower() == ".gz" else path).suffix.lower()
    return ".txt" if suffix[1:].isdigit() and len(suffix) > 4 else suffix


def _open_file(path: Path, layer: str, opening: Opening) -> MemoryLayer | None:
    """Return the layer in one file, which may lie in a ZIP, or None if it is for GDAL."""
    suffix = _suffix(path)
    if not path.is_file() and (path.suffix.lower() == ".gz" or suffix not in (*_TEXT, *_JSON)):
        return None  # only text is read from inside a ZIP
    if own := open_json(path, layer, opening) or open_utility_network(path, layer, opening):
        return own
    if suffix in SHEET_SUFFIXES:
        return open_sheet(path, layer, opening)
    if suffix in _TEXT and not (suffix == ".dat" and path.with_suffix(".tab").is_file()):  # that is MapInfo's
        from .text_files import open_text  # its patterns take a while to compile, which other runs are spared

        return open_text(path, opening)
    if path.suffix.lower() in NETCDF_SUFFIXES:
        return open_netcdf(path, layer, opening)
    if path.suffix.lower() == ".zip":
        return _open_several(path, layer, opening)
    if path.suffix.lower() in KML_SUFFIXES and not layer:
        return MemoryLayer(path.stem, str(path), path, opening.crs_of("EPSG:4326"), partial(read_kml, path, opening))
    return None


def _open_several(path: Path, layer: str, opening: Opening) -> MemoryLayer | None:
    """Return the like files of a folder or a ZIP as one layer, or the one of them that `layer` names."""
    files = files_in(path, opening.parameter)
    if layer:
        files = {
            each: size
            for each, size in files.items()
            if layer in (each.stem, each.name, each.relative_to(path).as_posix())
        }
    wanted = (_OWN, _OF_GDAL) if path.is_dir() else ((*_TEXT, *_JSON),)
    if (
        path.is_file()
        and len(files) == 1
        and _suffix(only := next(iter(files))) in _JSON
        and not _open_file(only, "", opening)
    ):
        return None  # one zipped GeoJSON document

    def open_one(file: Path) -> VectorSource | None:
        if (own := _open_file(file, "", opening)) or not file.is_file():
            return own
        layers = list(opening.layers_of(file, opening))
        return layers[0] if len(layers) == 1 else None

    for suffixes in wanted:
        if together := open_together(
            path, files, [each for each in files if _suffix(each) in suffixes], open_one, opening
        ):
            together.origin += f"|layername={layer}" if layer else ""
            return together
    return None
