"""Find the raster tiles that a folder, a pattern or a list names, and keep only a few of them open.

An adapter hands `open_tiles` what the user gave, and its own way to open one file. `spatial.mosaic` then reads the
tiles as one raster.
"""

from __future__ import annotations

import glob
import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Callable

from ...arrays import Array
from ...messages import InputError, listing
from ...spatial.mosaic import RasterTiles
from ...spatial.sources import RasterSource, Windows

_MOST_OPEN = 16  # files
# How the name of a tile ends. A folder's other files are sidecars, such as .prj and .aux.xml, or documents.
_TILE = re.compile(r"\.(tiff?|hgt|hgt\.zip|hgt\.gz|asc|img|bil|flt|dt[012]|dem|nc|jp2|grd|sdat|xyz)$", re.IGNORECASE)
# The masks, error maps and previews that come with the tiles of Copernicus, AW3D30, ASTER and WorldCover.
_COMPANION = re.compile(r"_(EDM|FLM|HEM|WBM|ACM|(ABS_)?QL|MSK|STK|num|InputQuality)\.\w+$", re.IGNORECASE)
_LISTS = (".txt", ".lst", ".list")

Opener = Callable[[str], RasterSource]


class RasterTile:
    """One tile's file as a `RasterSource`. It is opened again for reading, and closed once others have been read.

    `in_use` holds the open files by their addresses, the latest last. All tiles of one input share it.
    """

    def __init__(self, address: str, opener: Opener, in_use: dict[str, RasterSource]) -> None:
        self._address, self._opener, self._in_use = address, opener, in_use
        source = opener(address)
        self.name, self.origin, self.path = source.name, source.origin, source.path
        self.crs, self.layout = source.crs, source.layout

    def read(self, band: int, column: int, row: int, width: int, height: int) -> tuple[Array, float, float]:
        """Return a window as it is stored, masked where no-data is declared, with the band's scale and offset."""
        return self._opened().read(band, column, row, width, height)

    def read_bands(self, bands: range, column: int, row: int, width: int, height: int) -> Windows:
        """Return the same window of consecutive bands."""
        return self._opened().read_bands(bands, column, row, width, height)

    def _opened(self) -> RasterSource:
        source = self._in_use.pop(self._address, None) or self._opener(self._address)
        self._in_use[self._address] = source
        if len(self._in_use) > _MOST_OPEN:
            del self._in_use[next(iter(self._in_use))]
        return source


def names_tiles(given: Any) -> bool:
    """Return whether a parameter's value is a list, or a text that stands for other files than the one it names."""
    return isinstance(given, (list, tuple)) or (isinstance(given, str) and _named_by(given) != [given])


def open_tiles(given: Sequence[str | RasterSource], parameter: str, opener: Opener) -> RasterTiles:
    """Return the tiles that these items name, each once.

    An item is a raster that is open already, or the path of a raster, of a folder or of a list, or a pattern with *.
    `opener` opens one file, and must be fit to send to another process.

    Raises:
        InputError: If an item names no tile, if a tile cannot be opened, or if a folder or a pattern holds two rasters
            of the very same grid, of which one is probably a mask or another quantity.
    """
    if not given:
        raise InputError(
            "{parameter} is an empty list. Give at least one tile, or leave it unset.", parameter=parameter
        )
    tiles: dict[str, RasterSource] = {}
    in_use: dict[str, RasterSource] = {}
    origins = []
    for item in given:
        if not isinstance(item, str):
            tiles.setdefault(item.origin, item)
            origins.append(item.origin)
            continue
        files = _named_by(item)
        if not files:
            raise InputError(
                "{parameter}: '{path}' names no raster tiles, such as .tif, .hgt or .asc files. Check the path, and "
                "unpack any archives.",
                parameter=parameter,
                path=item,
            )
        found: list[RasterSource] = [RasterTile(each, opener, in_use) for each in files]
        if not os.path.isfile(item):
            _refuse_twins(found, parameter)
        tiles.update({each.origin: each for each in found if each.origin not in tiles})
        origins.append(found[0].origin if files == [item] else os.path.abspath(item))
    return RasterTiles(list(tiles.values()), listing(origins, most=20)[:])


def _named_by(text: str) -> list[str]:
    """Return the files that a text names: those of a folder, a pattern or a list, or else the text itself."""
    if os.path.isdir(text):
        # Some formats, such as Esri's binary grid and Zarr, are folders themselves.
        is_raster = Path(text).suffix.lower() in (".gdb", ".zarr") or any(Path(text).glob("[hH][dD][rR].[aA][dD][fF]"))
        return [text] if is_raster else _matching(glob.escape(text) + "/**/*")
    if os.path.isfile(text):
        return _listed_in(Path(text)) or [text]
    if "://" in text:
        return [text]
    if ";" in text and all(map(os.path.isfile, text.split(";"))):  # as QGIS joins a list of layers
        return text.split(";")
    # At first only * is special, since brackets are common in the names of folders.
    found = _matching(glob.escape(text).replace("[*]", "*")) or _matching(text)
    return found if found or "*" in text else [text]


def _matching(pattern: str) -> list[str]:
    """Return the tiles that match a pattern, by name. If it names an ending, files of any kind may have that."""
    has_ending = bool(re.search(r"\.\w+$", pattern))
    files = (each for each in sorted(glob.glob(pattern, recursive=True)) if os.path.isfile(each))
    return [each for each in files if (has_ending or _TILE.search(each)) and not _COMPANION.search(each)]


def _listed_in(path: Path) -> list[str]:
    """Return the tiles that a text file lists, one path, folder or pattern a line, relative to itself.

    The result is empty for any other file. That includes a grid in text, whose first line names no raster.
    """
    if path.suffix.lower() not in _LISTS:
        return []
    with path.open("rb") as file:
        start = file.read(4_000_000)
    text = start.decode("utf-16" if start[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig", "replace")
    lines = [os.path.join(path.parent, name) for line in text.splitlines() if (name := line.strip().strip('"'))]
    if not lines or not (os.path.exists(lines[0]) or _TILE.search(lines[0]) or lines[0].endswith("*")):
        return []
    return [each for line in lines for each in ([line] if os.path.isfile(line) else _named_by(line) or [line])]


def _refuse_twins(tiles: list[RasterSource], parameter: str) -> None:
    """Raise an `InputError` if two tiles have the same CRS and the same grid."""
    first: dict[Any, RasterSource] = {}
    for tile in tiles:
        grid = (tile.crs and tile.crs.name, tile.layout.transform, tile.layout.width, tile.layout.height)
        if (twin := first.setdefault(grid, tile)) is not tile and tile.layout.transform:
            raise InputError(
                "{parameter}: '{one}' and '{other}' cover the very same ground, so one is probably a mask, a copy or "
                "another quantity. Move it away, or choose the tiles by a pattern such as *_DEM.tif, or by a list.",
                parameter=parameter,
                one=twin.origin,
                other=tile.origin,
            )
