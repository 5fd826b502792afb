"""The file and the layer that a source or a destination means, however it is spelt.

QGIS and GDAL have many spellings for one table of one file. `place_of` reduces each of them to a `Place`, so that both
adapters compare an output with every input in one way. A *container* is a GeoPackage or SQLite file, in which one table
can be replaced while the others stay.

A table in PostGIS has no `Place`. Only its server can say which table an address means: see `postgis/identity.py`.
"""

from __future__ import annotations

import itertools
import re
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import unquote, urlsplit

CONTAINERS = (".gpkg", ".sqlite", ".db", ".spatialite")  # files in which one table can be replaced
SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg", ".qix", ".qpj", ".sbn", ".sbx")
# A file inside an archive: /vsizip/data.zip/routes.shp
_ARCHIVE = re.compile(r"(?:/vsi(?:zip|gzip|tar|7z|rar)/)+(.+)", re.DOTALL)
# One dataset of a file, as GDAL names it: GPKG:a.gpkg:ng or NETCDF:"flashes.nc":ng
_SUBDATASET = re.compile(r'[A-Z][A-Z0-9_]+:(?:"(?P<quoted>[^"]+)"|(?P<bare>(?:[A-Za-z]:)?[^:]+))(?::(?P<layer>.*))?')
# QGIS names a table in a file as ogr:dbname='a.gpkg' table="routes". These two match the file and the table.
_DATABASE_FILE = re.compile(r"(?:ogr:|spatialite:(?://)?)?\s*dbname=(?:'(?P<quoted>(?:\\.|[^'\\])*)'|(?P<bare>\S+))")
_TABLE = re.compile(r'\btable=(?:"(?:\\.|[^"\\])*"\.)?(?:"((?:\\.|[^"\\])*)"|\'((?:\\.|[^\'\\])*)\'|(\S+))')
# With any of these settings, such a `dbname` is a database on a server, and not a file.
_SERVER_KEYS = re.compile(r"\b(?:host|hostaddr|port|service|user|authcfg|sslmode)=")
# What is in memory, on a server or on the web.
_NO_FILE = re.compile(r"(?:memory|PG|postgres(?:ql)?|MSSQL|MySQL|OCI|WFS):|\w{2,}://|/vsi", re.IGNORECASE)


@dataclass(frozen=True)
class Place:
    """A file, and perhaps one of its layers."""

    file: Path | None = None
    layer: str | None = None  # None is the whole file, or a layer that is not known
    is_folder: bool = field(default=False, compare=False)  # whether `file` is a folder of GeoParquet parts

    def __str__(self) -> str:
        return str(self.file) if self.layer is None else f"{self.file}|layername={self.layer}"

    @property
    def in_container(self) -> bool:
        """Whether the file is a container, whose tables are replaced one by one."""
        return self.file is not None and self.file.suffix.lower() in CONTAINERS

    def shares_file(self, other: Place) -> bool:
        """Return whether both places are in one file, even through a file system's link, or in one Shapefile."""
        if self.file is None or other.file is None:
            return False
        return _same_file(self.file, other.file) or _same_file(_main_file(self.file), _main_file(other.file))

    def overlaps(self, other: Place) -> bool:
        """Return whether writing one place would change the other.

        Two places in one file always overlap, unless they name different tables of a container.

        >>> place_of("a.gpkg|layername=routes").overlaps(place_of("GPKG:a.gpkg:ng"))
        False
        >>> place_of("a.dbf").overlaps(place_of("a.shp"))
        True
        """
        if not self.shares_file(other):
            return False
        if self.layer is None or other.layer is None or not (self.in_container and other.in_container):
            return True
        return self.layer.lower() == other.layer.lower()  # SQLite's names ignore case


def place_of(source: str | Path) -> Place | None:
    """Return the place that a path, or a URI of QGIS or GDAL, names.

    Anything inside an archive gives the archive. What is in memory, on a server or on the web gives None.

    >>> place_of("ogr:dbname='a.gpkg' table=\\"routes\\" (geom)").layer
    'routes'
    >>> place_of('NETCDF:"flashes.nc":ng').file.name
    'flashes.nc'
    """
    text = str(source)
    if (found := _DATABASE_FILE.match(text)) and not _SERVER_KEYS.search(_TABLE.split(text[found.end() :])[0]):
        return _table_in_file(found, text)
    text, *options = text.split("|")
    if text.startswith("file:"):
        return Place(_path_in_url(text))
    if found := _ARCHIVE.fullmatch(text):
        return _archive(found[1])
    if not text or _NO_FILE.match(text):
        return None
    if (found := _SUBDATASET.fullmatch(text)) and not exists(Path(text)):
        inner = place_of(found["quoted"] or found["bare"])
        return inner and Place(inner.file, found["layer"] or None)
    names = [each.partition("=")[2] for each in options if each.lower().startswith("layername=")]
    return Place(Path(text), names[0] or None if names else None)


def _path_in_url(url: str) -> Path:
    """Return the path that a file: URL names. Its host is the server of a shared drive, or else a drive's letter."""
    parts = urlsplit(url)
    host = "" if parts.netloc.lower() in ("", "localhost") else f"//{parts.netloc}"
    return Path(re.sub(r"^/+(?=[A-Za-z]:)", "", unquote(host + parts.path)))


def _table_in_file(database: re.Match[str], text: str) -> Place:
    """Return the place for a URI such as ogr:dbname='a.gpkg' table="routes", whose start `database` has matched."""
    path = database["bare"] or _unescaped(database["quoted"])
    table = _TABLE.search(text, database.end())
    return Place(Path(path), _unescaped(table[table.lastindex or 0]) if table else None)


def _unescaped(text: str) -> str:
    return re.sub(r"\\([\\'\"])", r"\1", text)


def _archive(inside: str) -> Place | None:
    """Return the archive on disk that holds a member, given the path after /vsizip/ or the like."""
    if inside.startswith("{"):  # GDAL lets braces enclose the archive's own address
        return place_of(inside[1:].partition("}")[0])
    path = Path(inside)
    return next((Place(each) for each in (path, *path.parents) if is_file(each)), None)


def is_file(source: str | Path) -> bool:
    """Return whether a text that may be any kind of address names an existing file.

    >>> is_file("?formula=" + "a" * 300)
    False
    """
    return exists(Path(source)) and Path(source).is_file()


def exists(path: Path) -> bool:
    """Return whether anything is at a path. Unlike `Path.exists`, this says no where the system cannot tell."""
    try:
        return path.exists()
    except OSError:  # a name that is too long, or a folder that may not be entered
        return False


def free_name(path: Path) -> Path:
    """Return the path itself if nothing is there, and else the first that is free of a_2.gpkg, a_3.gpkg and so on."""
    numbered = (path.with_name(f"{path.stem}_{number}{path.suffix}") for number in itertools.count(2))
    return next(each for each in itertools.chain([path], numbered) if not exists(each))


def _main_file(path: Path) -> Path:
    """Return the .shp for any of a Shapefile's files, and any other file as it is, with links resolved."""
    path = path.resolve()
    return path.with_suffix(".shp") if path.suffix.lower() in SHAPEFILE_PARTS else path


def _same_file(one: Path, other: Path) -> bool:
    return one.samefile(other) if exists(one) and exists(other) else one.resolve() == other.resolve()
