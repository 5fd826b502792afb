"""The limits that keep a damaged file from taking all memory or the stack, and the checks against them.

An *archive* is a gzipped file or a ZIP, which a KMZ, an XLSX and an ODS are too. Whatever opens one for an input, or
has GDAL open it, calls `check_archive` first. XML is parsed by `feed` with a `safe_parser`.
docs/data.md states these limits to users.
"""

from __future__ import annotations

import gzip
import struct
import zipfile
import zlib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import IO, Any
from xml.parsers import expat

from ...messages import InputError, tr
from ...spatial import wkb

DEEPEST = wkb.DEEPEST  # the most levels of nesting in JSON, KML, WKT and WKB
# An archive may inflate to SMALL bytes, or to MOST_RATIO times its own size if that is more, but never past MOST_BYTES.
SMALL = 250_000_000
MOST_RATIO = 200
MOST_BYTES = 50_000_000_000
# Files that may be mostly padding, and so pack to a thousandth. GDAL reads them in pieces, and no ratio applies.
_PADDED = (".dbf", ".dat", ".gpkg", ".tif", ".tiff", ".asc", ".bil", ".hgt", ".img", ".nc")
# The methods that a ZIP may use. GDAL reads neither bzip2 nor LZMA, and `zipfile` would inflate those without a bound.
PACKINGS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
# Windows Explorer packs large files with Deflate64, which GDAL reads and `zipfile` does not. So it is let through
# unchecked in a plain ZIP, except for the parts of a Shapefile, which Keraunic has to read itself.
_DEFLATE64, _READ_HERE = 9, (".shp", ".shx", ".dbf", ".prj", ".cpg")
# What the standard library raises for a damaged archive. RuntimeError covers features of ZIP that it lacks.
DAMAGE = (OSError, EOFError, ValueError, RuntimeError, OverflowError, zipfile.BadZipFile, zlib.error, struct.error)
CHUNK = 1 << 20  # bytes read at a time
_LONGEST_TAG = 16  # chunks; Expat before 2.6 parses an unfinished tag or comment again with each chunk


def damaged(name: Path | str, cause: object) -> InputError:
    """Return the error for a file whose structure is broken. `cause` is already translated. The caller raises it."""
    return InputError(
        "'{path}' is damaged ({cause}). Restore it from a copy, or export it again.", path=name, cause=cause
    )


def version_of(path: Path) -> tuple[int, int, int]:
    """Return a file's size and its two times of change, by which the result of a check on it can be remembered."""
    status = path.stat()
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns


@contextmanager
def refusing_damage(path: Path, parameter: str) -> Iterator[None]:
    """Turn a failure to read a file or an archive into an `InputError` that names the file."""
    try:
        yield
    except DAMAGE as error:
        raise InputError(
            "{parameter}: '{path}' cannot be read ({error}). Save it again from its program.",
            parameter=parameter,
            path=path,
            error=str(error) or tr("it is cut short"),
        ) from error


def check_archive(path: Path, parameter: str, names: Sequence[str] | None = None) -> None:
    """Refuse an archive that is damaged or encrypted, or that inflates beyond the limits. Any other file passes.

    An archive is recognised by its first bytes, or by ending in .zip. It is inflated once, in little memory, because
    its stated sizes may be false and GDAL does not always compare its checksums. A file that has passed is not read
    again until it changes.

    Args:
        path: The file.
        parameter: The parameter that gave it, which errors name.
        names: The files in a ZIP that will be read. None means all.

    Raises:
        InputError: If the archive is refused, or the file cannot be read.
    """
    with refusing_damage(path, parameter):
        if path.is_file() and not _fits(path, version_of(path), None if names is None else frozenset(names)):
            raise InputError(
                "{parameter}: '{path}' unpacks to more than an archive of its size may. "
                "If it is not damaged, unpack it and give the file inside, or save the data as a GeoPackage.",
                parameter=parameter,
                path=path,
            )


@lru_cache(maxsize=256)
def _fits(path: Path, version: tuple[int, int, int], names: frozenset[str] | None) -> bool:
    """Return whether a file keeps within the limits, or raise one of `DAMAGE`. `version` begins with its size."""
    most = min(max(SMALL, MOST_RATIO * version[0]), MOST_BYTES)
    with path.open("rb") as file:
        start = file.read(4)
    if start.startswith(b"\x1f\x8b"):
        most = MOST_BYTES if path.stem.lower().endswith(_PADDED) else most
        with gzip.open(path) as packed:
            return _length(packed, most) <= most
    if start != b"PK\x03\x04" and names is None and path.suffix.lower() != ".zip":
        return True
    with zipfile.ZipFile(path) as archive:
        entries = [each for each in archive.infolist() if names is None or each.filename in names]
        dense = [each for each in entries if not each.filename.lower().endswith(_PADDED)]
        if sum(each.file_size for each in dense) > most or sum(each.file_size for each in entries) > MOST_BYTES:
            return False
        for entry in entries:
            _check_entry(archive, entry)
    return True


def _check_entry(archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> None:
    """Read one file of a ZIP to its end, where `zipfile` compares its checksum, and raise if it is not as stated."""
    if entry.flag_bits & 1:
        raise ValueError(tr("'{name}' in it needs a password", name=entry.filename))
    is_left_to_gdal = str(archive.filename).lower().endswith(".zip") and not entry.filename.lower().endswith(_READ_HERE)
    if entry.compress_type == _DEFLATE64 and is_left_to_gdal:
        return
    if entry.compress_type not in PACKINGS:
        raise ValueError(
            tr("'{name}' in it is packed by a method other than Deflate, so unpack it first", name=entry.filename)
        )
    with archive.open(entry) as packed:
        if _length(packed, entry.file_size) != entry.file_size:
            raise EOFError


def _length(file: IO[bytes] | gzip.GzipFile, most: int) -> int:
    """Return how many bytes a file gives, counting only until they are more than `most`."""
    length = 0
    while length <= most and (chunk := file.read(CHUNK)):
        length += len(chunk)
    return length


def safe_parser(encoding: str) -> Any:
    """Return an Expat parser that raises `ValueError` at an XML entity, since entities can expand without limit.

    The parser takes its bytes to be in this encoding, whatever the document declares.
    """

    def refuse_entity(*_: object) -> None:
        raise ValueError(tr("it declares XML entities"))

    parser = expat.ParserCreate(encoding)
    parser.buffer_text = parser.specified_attributes = True
    parser.EntityDeclHandler = parser.SkippedEntityHandler = refuse_entity
    return parser


def feed(parser: Any, chunks: Iterable[bytes]) -> None:
    """Give a whole document to a parser. Raise `ValueError` if it is not well formed, or has an endless tag."""
    reached, stalled = 0, 0
    try:
        for chunk in chunks:
            parser.Parse(chunk, False)
            at = parser.CurrentByteIndex  # -1 if Expat has put the chunk off until it has more
            reached, stalled = (reached, stalled + 1) if at in (-1, reached) else (at, 0)
            if stalled > _LONGEST_TAG:
                raise ValueError(tr("a tag or a comment in it has no end"))
        parser.Parse(b"", True)
    except expat.ExpatError as error:
        raise ValueError(str(error)) from error
