"""Datasets inside a ZIP, and the encoding of a Shapefile's text.

A *member* is one dataset, which is either a file of its own or lies inside a ZIP. `choose_member` finds the one that an
input means. `shapefile_text` then finds the encoding of a Shapefile that names none, or that names a wrong one.
"""

from __future__ import annotations

import codecs
import itertools
import os
import re
import struct
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, NamedTuple

from ...interface.specs import LINES, POINTS, POLYGONS
from ...messages import InputError, Monitor, listing
from ..values.tables import known_encoding
from .limits import CHUNK, PACKINGS, refusing_damage
from .memory import Opening

# The suffixes of the files that count as datasets inside a ZIP.
_DATASETS = (".shp", ".gpkg", ".geojson", ".gml", ".tab", ".mif", ".fgb")
_SHAPES = {1: POINTS, 8: POINTS, 3: LINES, 5: POLYGONS}  # by the last digit of a Shapefile's type
_UNSAID = (0, 87)  # the code pages of a DBF that name no encoding: none, and "whatever this computer uses"
LATIN_1 = "ISO-8859-1"  # it has a letter for every byte, so that different names stay different
_TRUSTED_AFTER = (
    16  # chunks of a table; if these agree with the encoding that its .cpg names, the rest is not looked at
)


@dataclass(frozen=True)
class Member:
    """One dataset: a file of its own, or a file or File Geodatabase inside a ZIP."""

    path: Path  # the file on disk
    inner: str = ""  # the dataset's path inside that file, if it is a ZIP

    @classmethod
    def at(cls, address: str) -> Member:
        """Return the member that GDAL's address names, such as /vsizip/data.zip/routes.shp.

        Any other archive is taken as a whole.

        >>> [Member.at(each).inner for each in ("/vsizip/{a.zip}/b/c.shp", "/vsigzip/a.gml.gz", "a.shp")]
        ['b/c.shp', '', '']
        """
        if not (prefix := re.match(r"(/vsi(zip|gzip|tar)/)+", address)):
            return cls(Path(address))
        inside = re.sub(r"^\{(.*?)\}", r"\1", address[prefix.end() :])  # braces may enclose the archive's path
        at = inside.lower().find(".zip/")
        if at > 0:
            return cls(Path(inside[: at + 4]), inside[at + 5 :])
        return cls(next(filter(os.path.isfile, (Path(inside), *Path(inside).parents)), Path(inside)))

    @property
    def address(self) -> str:
        """The address by which GDAL opens the dataset."""
        if self.inner:
            return f"/vsizip/{self.path}/{self.inner}"
        # GDAL knows its virtual file systems, such as /vsicurl/, only with forward slashes, even on Windows.
        return slashed if (slashed := self.path.as_posix()).startswith("/vsi") else str(self.path)

    @property
    def name(self) -> PurePosixPath:
        """The dataset's file name, without any folder."""
        return PurePosixPath(PurePosixPath(self.inner).name or self.path.name)

    def describe(self, suffix: str = "") -> str:
        """Return the path by which messages name the dataset, or its file that has this suffix."""
        path = self.path / self.inner
        return str(path.with_suffix(suffix) if suffix else path)

    def files(self) -> list[str]:
        """Return the ZIP's own names for the dataset's files: those with its stem, or those in its folder."""
        stem = _key(str(PurePosixPath(self.inner).with_suffix(""))) + "."
        with zipfile.ZipFile(self.path) as archive:
            return [name for name in archive.namelist() if _key(name).startswith(stem)]

    @contextmanager
    def part(self, suffix: str) -> Iterator[tuple[IO[bytes], int] | None]:
        """Open the dataset's file that has this suffix in lower or upper case, such as a Shapefile's .dbf.

        The `with` block gets the open file and its size in bytes, or None if there is no such file, or if
        it is packed in a way that `check_archive` refuses.
        """
        if self.inner:
            wanted = PurePosixPath(self.inner).with_suffix(suffix)
            with zipfile.ZipFile(self.path) as archive:
                entries = [each for each in archive.infolist() if _key(each.filename) == _key(str(wanted))]
                if entries := [each for each in entries if each.compress_type in PACKINGS]:
                    entry = min(entries, key=lambda each: _inner(each.filename).stem != wanted.stem)
                    with archive.open(entry) as packed:
                        yield packed, entry.file_size
                    return
        else:
            for path in map(self.path.with_suffix, (suffix, suffix.upper())):
                if path.is_file():
                    with path.open("rb") as file:
                        yield file, path.stat().st_size
                    return
        yield None

    def geometry(self, parameter: str) -> str | None:
        """Return which of `POINTS`, `LINES` and `POLYGONS` a Shapefile holds, or an empty text for any other kind.

        Only a Shapefile shows its geometry without being opened by GDAL. Any other format gives None.
        """
        if self.name.suffix.lower() != ".shp":
            return None
        with refusing_damage(self.path, parameter), self.part(".shp") as found:
            header = found[0].read(100) if found else b""
        return _SHAPES.get(header[32] % 10, "") if len(header) == 100 else None


def _inner(name: str) -> PurePosixPath:
    """Return the name of a file in a ZIP as GDAL spells it. Some programs of Windows write it with backslashes."""
    return PurePosixPath(name.replace("\\", "/"))


def _key(name: str) -> str:
    return str(_inner(name)).lower()


def members_of(path: Path, parameter: str) -> list[Member]:
    """Return the datasets in a ZIP, at any depth. Any other file, or a ZIP without one, is its own only member.

    Raises:
        InputError: If the ZIP's list of files cannot be read.
    """
    with refusing_damage(path, parameter):
        if path.suffix.lower() != ".zip" or not path.is_file():
            return [Member(path)]
        with zipfile.ZipFile(path) as archive:
            names = [_inner(name) for name in archive.namelist() if "__MACOSX" not in name]
    files = [name for name in names if name.suffix.lower() in _DATASETS and not name.name.startswith("._")]
    folders = [name.parent for name in names if name.parent.suffix.lower() == ".gdb"]
    return [Member(path, str(name)) for name in dict.fromkeys(files + folders)] or [Member(path)]


def choose_member(path: Path, layer: str, opening: Opening) -> Member:
    """Return the dataset in a file that an input means.

    Among several, that is the one that `layer` names, or if `layer` is empty, the only one that may have a wanted
    geometry. It is an `InputError` unless exactly one fits.
    """
    members = members_of(path, opening.parameter)
    if len(members) == 1:
        return members[0]

    def fits(member: Member) -> bool:
        if layer:
            return layer in (member.name.stem, member.inner)
        return member.geometry(opening.parameter) in (None, *opening.geometry)

    fitting = list(filter(fits, members))
    if len(fitting) != 1:
        raise InputError(
            "{parameter}: '{path}' has {n} layers that would fit. Name one as 'file|layername=name', "
            "or gather them with collect. It has: {names}.",
            parameter=opening.parameter,
            path=path,
            n=len(fitting),
            names=listing(member.inner for member in members),
        )
    return fitting[0]


class TableHeader(NamedTuple):
    """What the start of a Shapefile's .dbf says about the table."""

    rows: int
    start: int  # the offset of the first row
    row_size: int  # bytes, of which the first marks a deleted row
    code_page: int
    names: list[bytes]  # of the fields
    widths: list[int]  # of the fields, in bytes


def table_header(file: IO[bytes]) -> TableHeader | None:
    """Read a .dbf up to its first row, and return its header, or None if the file is too short to have one."""
    head = file.read(32)
    if len(head) < 32:
        return None
    rows, start, row_size, code_page = struct.unpack("<4xI2H17xB2x", head)
    # Each field has 32 bytes, with its name in the first 11 and its width in byte 16. A carriage return ends the list.
    rest = file.read(max(start - 32, 0))
    every = (rest[at : at + 32] for at in range(0, len(rest) - 31, 32))
    fields = list(itertools.takewhile(lambda field: not field.startswith(b"\r"), every))
    names = [field[:11].partition(b"\0")[0] for field in fields]
    return TableHeader(rows, start, row_size, code_page, names, [field[16] for field in fields])


@dataclass(frozen=True)
class Encoding:
    """The encoding in which to read a Shapefile's text."""

    name: str | None = None  # None leaves the choice to GDAL
    guessed_for: str = ""  # the parameter to name in a warning, if the encoding is a guess
    overruled: str = ""  # the encoding that the .cpg names, if the text is not in it

    def announce(self, monitor: Monitor) -> None:
        """Warn if the encoding is a guess."""
        if self.guessed_for and self.overruled:
            monitor.warn(
                "{parameter} is a Shapefile whose text is not in the {named} that its .cpg names, so it is read as "
                "Western (Latin-1). If names come out wrong, "
                "set TABLE_ENCODING, for example to cp1250, cp1251 or gb18030.",
                parameter=self.guessed_for,
                named=self.overruled,
            )
        elif self.guessed_for:
            monitor.warn(
                "{parameter} is a Shapefile that names no encoding and is not UTF-8, so it is read as Western "
                "(Latin-1). If names come out wrong, set TABLE_ENCODING, for example to cp1250, cp1251 or gb18030.",
                parameter=self.guessed_for,
            )


def shapefile_text(member: Member, opening: Opening) -> Encoding:
    """Return the encoding in which to read a Shapefile's table.

    The encoding is left to GDAL if the text is all ASCII or is in the encoding that the Shapefile names, and for any
    other format. Otherwise it is UTF-8 if the text can be that, else TABLE_ENCODING, and else Latin-1 as a guess.
    """
    if member.name.suffix.lower() != ".shp":
        return Encoding()
    with refusing_damage(member.path, opening.parameter), member.part(".cpg") as cpg, member.part(".dbf") as table:
        stated = cpg[0].read(100).strip() if cpg else b""
        header = table_header(table[0]) if table else None
        if table is None or header is None or (not stated and header.code_page not in _UNSAID):
            return Encoding()
        declared = codec_named(stated.decode("ascii", "ignore"))
        chunks = itertools.islice(iter(partial(table[0].read, CHUNK), b""), _TRUSTED_AFTER if declared else None)
        texts = itertools.chain([b" ".join(map(_whole_letters, header.names))], chunks)
        # Only text that is not ASCII can show an encoding. The first four chunks with any are the sample.
        sample = b" ".join(itertools.islice((text for text in texts if not text.isascii()), 4))
    if not sample:
        return Encoding()
    # A field's width may cut a letter in two, so a few faults rule no encoding out.
    if declared and _share_of_faults(sample, declared) <= (0.5 if _share_of_faults(sample, "UTF-8") else 0):
        return Encoding()
    if _share_of_faults(sample, "UTF-8") < 0.1:
        return Encoding("UTF-8", overruled=declared)
    if opening.encoding:
        return Encoding(known_encoding(opening.encoding), overruled=declared)
    return Encoding(LATIN_1, opening.parameter, declared)


def codec_named(text: str) -> str:
    """Return Python's name, in upper case, for the encoding that a .cpg or QGIS names. An unknown one gives "".

    >>> [codec_named(text) for text in ("utf8", "1252", "88591", "windows-874", "ANSI 1251", "737", "System")]
    ['UTF-8', 'CP1252', 'ISO8859-1', 'CP874', 'CP1251', 'CP737', '']
    """
    name = re.sub(r"^8859-?", "iso8859-", text)
    name = re.sub(r"(?i)^(?:ANSI |OEM |windows-)?(\d{3,4})$", r"cp\1", name)  # ArcGIS writes a code page in these ways
    try:
        # A table's text is never in UTF-16 or the like, in which ASCII takes other bytes.
        return codecs.lookup(name).name.upper() if b"\\x ~\xff".decode(name, "replace")[:3] == "\\x " else ""
    except (LookupError, ValueError):
        return ""


def _whole_letters(name: bytes) -> bytes:
    """Return a field's name without its last letter, if it is UTF-8 that the limit of ten bytes has cut inside that."""
    try:
        text = codecs.getincrementaldecoder("utf-8")().decode(name)
    except UnicodeDecodeError:
        return name
    return name if len(name) < 10 or text.isascii() else text.encode()


def _share_of_faults(sample: bytes, encoding: str) -> float:
    """Return the share of a sample's letters beyond ASCII that are not valid in an encoding."""
    text = sample.decode(encoding, "replace")
    return text.count("\ufffd") / max(len(text) - len(text.encode("ascii", "ignore")), 1)


def odd_projection(member: Member, opening: Opening) -> str | None:
    """Return the text of a Shapefile's .prj if it is not UTF-8, and None for any other file.

    ArcGIS writes the names in a .prj in the computer's own encoding. Only names can be misread, which does no harm.
    """
    if member.name.suffix.lower() != ".shp":
        return None
    with refusing_damage(member.path, opening.parameter), member.part(".prj") as found:
        data = found[0].read(CHUNK) if found else b""
    return data.decode("cp1252", "replace") if _share_of_faults(data, "UTF-8") else None
