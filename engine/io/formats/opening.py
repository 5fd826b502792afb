"""The choice of which files the engine reads itself, and with which module of this package.

Each reader is imported only once a file needs it, which spares a run on a GeoPackage or a Shapefile their start-up.
"""

from __future__ import annotations

from contextlib import suppress
from functools import partial
from pathlib import Path

from ...arrays import arange
from ...messages import Monitor
from ...spatial.sources import Features, VectorSource
from ...spatial.wkb import Wkb
from ..values.tables import SHEET_SUFFIXES, TEXT_SUFFIXES
from .memory import MemoryLayer, Opening

NETCDF_SUFFIXES = (".nc", ".nc4", ".cdf")
KML_SUFFIXES = (".kml", ".kmz")
_TEXT = (*TEXT_SUFFIXES, ".dat", ".loc", ".ualf", ".asc", ".prn", ".lst", ".out", ".xyz", ".text")
_JSON = (".json", ".jsonl", ".ndjson", ".geojsonl", ".geojsons")
# The files that may be read together from a folder: first those that the engine reads itself, and else those of GDAL.
_OWN = (*_TEXT, *_JSON, *SHEET_SUFFIXES, *NETCDF_SUFFIXES, *KML_SUFFIXES, ".zip")
_GML = (".gml", ".xml", ".zip")  # the files that may hold a utility network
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


def with_descriptions(source: VectorSource) -> VectorSource:
    """Return a layer that GDAL reads from a KML or KMZ with the attributes in its descriptions. Any other passes."""
    if not source.path or source.path.suffix.lower() not in KML_SUFFIXES or isinstance(source, MemoryLayer):
        return source
    from .descriptions import described_layer

    return described_layer(source)


def with_positions(source: VectorSource, opening: Opening) -> MemoryLayer:
    """Return a layer without geometry as one with the positions in its fields, or raise `InputError` if it has none."""
    from .coordinates import no_coordinates
    from .tables import placed

    if found := placed(source, opening):
        return found
    raise no_coordinates(opening.parameter, source.name, source.field_names)


def warn_of_file(source: object, parameter: str, monitor: Monitor) -> None:
    """Warn if an input is a download that was cut short, or the links of all utilities. Any other passes."""
    path = getattr(source, "path", None)
    if isinstance(path, Path) and path.suffix.lower() in (".json", ".geojson", ".osm", *_GML):
        from .downloads import warn_of_download

        warn_of_download(source, parameter, monitor)
    if path and "layername=UtilityLink" in str(getattr(source, "origin", "")):
        from .utility_networks import warn_of_bare_links

        warn_of_bare_links(path, parameter, monitor)


def _suffix(path: Path) -> str:
    """Return a file's suffix in lower case, without .gz. One that is only digits, such as a date, counts as .txt."""
    suffix = (Path(path.stem) if path.suffix.lower() == ".gz" else path).suffix.lower()
    return ".txt" if suffix[1:].isdigit() and len(suffix) > 4 else suffix


def _open_file(path: Path, layer: str, opening: Opening) -> MemoryLayer | None:
    """Return the layer in one file, which may lie in a ZIP, or None if it is for GDAL."""
    suffix = _suffix(path)
    if not path.is_file() and (path.suffix.lower() == ".gz" or suffix not in (*_TEXT, *_JSON)):
        return None  # only text is read from inside a ZIP
    if suffix in (*_JSON, ".geojson", *TEXT_SUFFIXES):
        from .json_files import open_json

        if own := open_json(path, layer, opening):
            return own
    if suffix in _GML and (own := _open_network(path, layer, opening)):
        return own
    is_of_mapinfo = suffix == ".dat" and path.with_suffix(".tab").is_file()
    if (suffix in _TEXT and not is_of_mapinfo) or (suffix == ".xls" and _is_text(path)):
        from .text_files import open_text

        return open_text(path, opening)
    if suffix in SHEET_SUFFIXES:
        from .tables import open_sheet

        return open_sheet(path, layer, opening)
    if path.suffix.lower() in NETCDF_SUFFIXES:
        from .netcdf import open_netcdf

        return open_netcdf(path, layer, opening)
    if path.suffix.lower() == ".zip":
        return _open_several(path, layer, opening)
    if path.suffix.lower() in KML_SUFFIXES and not layer:
        from .kml import read_kml

        return MemoryLayer(path.stem, str(path), path, opening.crs_of("EPSG:4326"), partial(read_kml, path, opening))
    return None


def _is_text(path: Path) -> bool:
    """Return whether a file begins as text does. Many servers call their text with tabs an .xls file."""
    with suppress(OSError), path.open("rb") as file:
        start = file.read(100)
        return start.startswith(b"\xff\xfe") or (b"\n" in start + file.read(10_000) and b"\0" not in start)
    return False


def _open_network(path: Path, layer: str, opening: Opening) -> MemoryLayer | None:
    from .utility_networks import open_utility_network

    return open_utility_network(path, layer, opening)


def _open_several(path: Path, layer: str, opening: Opening) -> MemoryLayer | None:
    """Return the like files of a folder or a ZIP as one layer, or the one of them that `layer` names."""
    from .json_layers import EmptyReply
    from .like_files import files_in, open_together

    files = files_in(path, opening.parameter)
    if files and path.is_dir() and (network := _open_network(path, layer, opening)):
        return network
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
        try:
            if (own := _open_file(file, "", opening)) or not file.is_file():
                return own
        except EmptyReply:
            if len(files) == 1:
                raise
            nothing = Features(arange(0), Wkb.of([]))
            return MemoryLayer(file.stem, str(file), file, opening.crs_of("EPSG:4326"), lambda _: nothing)
        layers = list(opening.layers_of(file, opening))
        return layers[0] if len(layers) == 1 else None

    for suffixes in wanted:
        if together := open_together(
            path, files, [each for each in files if _suffix(each) in suffixes], open_one, opening
        ):
            together.origin += f"|layername={layer}" if layer else ""
            return together
    return None
