"""What a source or a destination is, however it is spelt: a file and a layer.

Both adapters ask here, so that an output is compared with every input in one way. Only a server can say which
of its tables an address means: see `database/identity.py`.
"""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import unquote, urlsplit

CONTAINERS = (".gpkg", ".sqlite", ".db", ".spatialite")  # files in which one table can be replaced
SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg", ".qix", ".qpj", ".sbn", ".sbx")
_ARCHIVE = re.compile(r"(?:/vsi(?:zip|gzip|tar|7z|rar)/)+(.+)")
_SUBDATASET = re.compile(r'[A-Z][A-Z0-9_]+:(?:"(?P<quoted>[^"]+)"|(?P<bare>(?:[A-Za-z]:)?[^:]+))(?::(?P<layer>.*))?')
_DATABASE_FILE = re.compile(r"(?:ogr:|spatialite:(?://)?)?\s*dbname=(?:'(?P<quoted>(?:\\.|[^'\\])*)'|(?P<bare>\S+))")
_TABLE = re.compile(r'\btable=(?:"(?:\\.|[^"\\])*"\.)?(?:"((?:\\.|[^"\\])*)"|\'((?:\\.|[^\'\\])*)\'|(\S+))')
_SERVER_KEYS = re.compile(r"\b(?:host|hostaddr|port|service|user|authcfg|sslmode)=")
_NO_FILE = re.compile(r"(?:memory|PG|postgres(?:ql)?|MSSQL|MySQL|OCI|WFS):|\w{2,}://|/vsi", re.IGNORECASE)


@dataclass(frozen=True)
class Place:
    """A file with perhaps one of its layers."""

    file: Path | None = None
    layer: str | None = None  # None is the whole file, or a layer that is not known
    is_folder: bool = field(default=False, compare=False)  # of the parts of a GeoParquet

    def __str__(self) -> str:
        return str(self.file) if self.layer is None else f"{self.file}|layername={self.layer}"

    @property
    def in_container(self) -> bool:
        """Whether this is in a file whose tables are replaced one by one."""
        return self.file is not None and self.file.suffix.lower() in CONTAINERS

    def shares_file(self, other: Place) -> bool:
        """Whether both are in one file, through any link, or in the parts of one Shapefile."""
        if self.file is None or other.file is None:
            return False
        return _same_file(self.file, other.file) or _same_file(_main_file(self.file), _main_file(other.file))

    def overlaps(self, other: Place) -> bool:
        """Whether writing one would change the other.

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
    """The place that a path or a URI of QGIS or GDAL names. None for what is in memory, or on the web.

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
        return Place(Path(re.sub(r"^/(?=[A-Za-z]:)", "", unquote(urlsplit(text).path))))
    if found := _ARCHIVE.fullmatch(text):
        return _archive(found[1])
    if not text or _NO_FILE.match(text):
        return None
    if (found := _SUBDATASET.fullmatch(text)) and not exists(Path(text)):
        inner = place_of(found["quoted"] or found["bare"])
        return inner and Place(inner.file, found["layer"] or None)
    names = [each.partition("=")[2] for each in options if each.lower().startswith("layername=")]
    return Place(Path(text), names[0] or None if names else None)


def _table_in_file(database: re.Match[str], text: str) -> Place:
    path = database["bare"] or _unescaped(database["quoted"])
    table = _TABLE.search(text, database.end())
    return Place(Path(path), _unescaped(table[table.lastindex or 0]) if table else None)


def _unescaped(text: str) -> str:
    return re.sub(r"\\([\\'\"])", r"\1", text)


def _archive(inside: str) -> Place | None:
    """The archive on disk that holds this member."""
    if inside.startswith("{"):
        return place_of(inside[1:].partition("}")[0])
    path = Path(inside)
    return next((Place(each) for each in (path, *path.parents) if is_file(each)), None)


def is_file(source: str | Path) -> bool:
    """Whether a text that may be any kind of address names a file.

    >>> is_file("?formula=" + "a" * 300)
    False
    """
    return exists(Path(source)) and Path(source).is_file()


def exists(path: Path) -> bool:
    """Whether anything is there."""
    try:
        return path.exists()
    except OSError:  # a name that is too long, or a folder that may not be entered
        return False


def _main_file(path: Path) -> Path:
    path = path.resolve()
    return path.with_suffix(".shp") if path.suffix.lower() in SHAPEFILE_PARTS else path


def _same_file(one: Path, other: Path) -> bool:
    return one.samefile(other) if exists(one) and exists(other) else one.resolve() == other.resolve()
