"""Datasets inside a ZIP, and the checks that a Shapefile needs before GDAL reads it.

A *member* is one dataset, which is either a file of its own or lies inside a ZIP. `choose_member` finds the one that an
input means. `inspect_shapefile` then refuses a Shapefile that is cut short, and finds the encoding of one that names
none.
"""

from __future__ import annotations

import itertools
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO

from ...interface.specs import LINES, POINTS, POLYGONS
from ...messages import InputError, Monitor, listing
from ..values.tables import known_encoding
from .memory import Opening

# The suffixes of the files that count as datasets inside a ZIP.
_DATASETS = (".shp", ".gpkg", ".geojson", ".gml", ".tab", ".mif", ".fgb")
_SHAPES = {1: POINTS, 8: POINTS, 3: LINES, 5: POLYGONS}  # by the last digit of a Shapefile's type
_UNSAID = (0, 87)  # the code pages of a DBF that name no encoding: none, and "whatever this computer uses"
LATIN_1 = "ISO-8859-1"  # it has a letter for every byte, so that different names stay different


@dataclass(frozen=True)
class Member:
    """One dataset: a file of its own, or a file or File Geodatabase inside a ZIP."""

    path: Path  # the file on disk
    inner: str = ""  # the dataset's path inside that file, if it is a ZIP

    @classmethod
    def at(cls, address: str) -> Member:
        """Return the member that GDAL's address names, such as /vsizip/data.zip/routes.shp."""
        at = address.lower().find(".zip/")
        if address.startswith("/vsizip/") and at > 0:
            return cls(Path(address[len("/vsizip/") : at + 4]), address[at + 5 :])
        return cls(Path(address.removeprefix("/vsizip/")))

    @property
    def address(self) -> str:
        """The address by which GDAL opens the dataset."""
        return f"/vsizip/{self.path}/{self.inner}" if self.inner else str(self.path)

    @property
    def name(self) -> PurePosixPath:
        """The dataset's file name, without any folder."""
        return PurePosixPath(PurePosixPath(self.inner).name or self.path.name)

    @contextmanager
    def part(self, suffix: str) -> Iterator[tuple[IO[bytes], int] | None]:
        """Open the dataset's file that has this suffix in lower or upper case, such as a Shapefile's .dbf.

        The `with` block gets the open file and its size in bytes, or None if there is no such file.
        """
        for each in (suffix, suffix.upper()):
            if self.inner:
                with zipfile.ZipFile(self.path) as archive:
                    name = str(PurePosixPath(self.inner).with_suffix(each))
                    if name in archive.namelist():
                        with archive.open(name) as packed:
                            yield packed, archive.getinfo(name).file_size
                        return
            elif self.path.with_suffix(each).is_file():
                with self.path.with_suffix(each).open("rb") as file:
                    yield file, self.path.with_suffix(each).stat().st_size
                return
        yield None

    def header(self) -> tuple[bytes, int]:
        """Return the 100 bytes of a Shapefile's header, and the size of its .shp. Another format gives no bytes."""
        if self.name.suffix.lower() != ".shp":
            return b"", 0
        with self.part(".shp") as found:
            return (found[0].read(100), found[1]) if found else (b"", 0)


def members_of(path: Path) -> list[Member]:
    """Return the datasets in a ZIP, at any depth. Any other file, or a ZIP without one, is its own only member."""
    if path.suffix.lower() != ".zip" or not zipfile.is_zipfile(path):
        return [Member(path)]
    with zipfile.ZipFile(path) as archive:
        names = [PurePosixPath(name) for name in archive.namelist() if "__MACOSX" not in name]
    files = [name for name in names if name.suffix.lower() in _DATASETS and not name.name.startswith("._")]
    folders = [name.parent for name in names if name.parent.suffix.lower() == ".gdb"]
    return [Member(path, str(name)) for name in dict.fromkeys(files + folders)] or [Member(path)]


def choose_member(path: Path, layer: str, opening: Opening) -> Member:
    """Return the dataset in a file that an input means.

    Among several, that is the one that `layer` names, or if `layer` is empty, the only one that may have a wanted
    geometry. It is an `InputError` unless exactly one fits.
    """
    members = members_of(path)
    if len(members) == 1:
        return members[0]

    def fits(member: Member) -> bool:
        if layer:
            return layer in (member.name.stem, member.inner)
        header, _ = member.header()
        # Only a Shapefile shows its geometry without being opened by GDAL, in the type at byte 32 of its header.
        return len(header) < 100 or _SHAPES.get(header[32] % 10) in opening.geometry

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


@dataclass(frozen=True)
class Encoding:
    """The encoding in which to read a Shapefile's text."""

    name: str | None = None  # None leaves the choice to GDAL
    guessed_for: str = ""  # the parameter to name in a warning, if the encoding is a guess

    def announce(self, monitor: Monitor) -> None:
        """Warn if the encoding is a guess."""
        if self.guessed_for:
            monitor.warn(
                "{parameter} is a Shapefile that names no encoding and is not UTF-8, so it is read as Western "
                "(Latin-1). If names come out wrong, set TABLE_ENCODING, for example to cp1250, cp1251 or gb18030.",
                parameter=self.guessed_for,
            )


def inspect_shapefile(member: Member, opening: Opening) -> Encoding:
    """Check that a Shapefile is whole, and return the encoding in which to read it.

    The encoding is left to GDAL if the Shapefile names one or is all ASCII, and for any other format. Otherwise it is
    UTF-8 if the text can be that, else TABLE_ENCODING, and else Latin-1 as a guess.

    Raises:
        InputError: If the .shp is cut short. GDAL would drop its last shapes.
    """
    header, size = member.header()
    if len(header) < 100:
        return Encoding()
    # The header states the file's length, in words of two bytes.
    if size < 2 * int.from_bytes(header[24:28], "big"):
        raise InputError(
            "{parameter}: '{name}' is cut short, so some of its shapes are lost. Copy it again.",
            parameter=opening.parameter,
            name=member.name,
        )
    with member.part(".cpg") as declared, member.part(".dbf") as table:
        # A DBF begins with 32 bytes, of which bytes 8 and 9 hold the length of its whole header, and byte 29 its code
        # page. Then come 32 bytes for each field, whose first 11 are the field's name, and then the rows.
        start = table[0].read(32) if table else b""
        if (declared and declared[1]) or table is None or len(start) < 32 or start[29] not in _UNSAID:
            return Encoding()
        fields = table[0].read(max(int.from_bytes(start[8:10], "little") - 32, 0))
        names = b" ".join(fields[at : at + 11].partition(b"\0")[0] for at in range(0, len(fields), 32))
        chunks = itertools.chain([names], iter(partial(table[0].read, 1 << 20), b""))
        # Only text that is not ASCII can show an encoding. The first four chunks with any are the sample.
        sample = b" ".join(itertools.islice((chunk for chunk in chunks if not chunk.isascii()), 4))
    if not sample:
        return Encoding()
    # A field's width may cut a letter in two, so a few faults do not rule UTF-8 out.
    text = sample.decode(errors="replace")
    faults, letters = text.count("\ufffd"), len(text) - len(text.encode("ascii", "ignore"))
    if faults * 10 < letters:
        return Encoding("UTF-8")
    return Encoding(known_encoding(opening.encoding)) if opening.encoding else Encoding(LATIN_1, opening.parameter)
