"""Datasets inside a ZIP, and what a Shapefile leaves unsaid."""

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

_DATASETS = (".shp", ".gpkg", ".geojson", ".gml", ".tab", ".mif", ".fgb")
_SHAPES = {1: POINTS, 8: POINTS, 3: LINES, 5: POLYGONS}  # by the last digit of a Shapefile's type
_UNSAID = (0, 87)  # a DBF's code page: none, and "whatever this computer uses"
LATIN_1 = "ISO-8859-1"  # it has a letter for every byte, so that different names stay different


@dataclass(frozen=True)
class Member:
    """A dataset: a file, or something inside a ZIP."""

    path: Path
    inner: str = ""

    @classmethod
    def at(cls, address: str) -> Member:
        """From GDAL's name for it."""
        at = address.lower().find(".zip/")
        if address.startswith("/vsizip/") and at > 0:
            return cls(Path(address[len("/vsizip/") : at + 4]), address[at + 5 :])
        return cls(Path(address.removeprefix("/vsizip/")))

    @property
    def address(self) -> str:
        """GDAL's name for it."""
        return f"/vsizip/{self.path}/{self.inner}" if self.inner else str(self.path)

    @property
    def name(self) -> PurePosixPath:
        """Its own file name."""
        return PurePosixPath(PurePosixPath(self.inner).name or self.path.name)

    @contextmanager
    def part(self, suffix: str) -> Iterator[tuple[IO[bytes], int] | None]:
        """The file beside it that has this suffix, with its size."""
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
        """A Shapefile's first bytes, and its size. Nothing for another format."""
        if self.name.suffix.lower() != ".shp":
            return b"", 0
        with self.part(".shp") as found:
            return (found[0].read(100), found[1]) if found else (b"", 0)


def members_of(path: Path) -> list[Member]:
    """The datasets in a ZIP, at any depth. Any other file is its own."""
    if path.suffix.lower() != ".zip" or not zipfile.is_zipfile(path):
        return [Member(path)]
    with zipfile.ZipFile(path) as archive:
        names = [PurePosixPath(name) for name in archive.namelist() if "__MACOSX" not in name]
    files = [name for name in names if name.suffix.lower() in _DATASETS and not name.name.startswith("._")]
    folders = [name.parent for name in names if name.parent.suffix.lower() == ".gdb"]
    return [Member(path, str(name)) for name in dict.fromkeys(files + folders)] or [Member(path)]


def choose_member(path: Path, layer: str, opening: Opening) -> Member:
    """The dataset that is named, or the only one that has a wanted geometry."""
    members = members_of(path)
    if len(members) == 1:
        return members[0]

    def fits(member: Member) -> bool:
        if layer:
            return layer in (member.name.stem, member.inner)
        header, _ = member.header()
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
    """How to read a Shapefile's text. Without a name, as the driver would."""

    name: str | None = None
    guessed_for: str = ""  # the parameter, if nothing named it

    def announce(self, monitor: Monitor) -> None:
        """Warn of a guess."""
        if self.guessed_for:
            monitor.warn(
                "{parameter} is a Shapefile that names no encoding and is not UTF-8, so it is read as Western "
                "(Latin-1). If names come out wrong, set TABLE_ENCODING, for example to cp1250, cp1251 or gb18030.",
                parameter=self.guessed_for,
            )


def inspect_shapefile(member: Member, opening: Opening) -> Encoding:
    """Refuse one that is cut short, of which GDAL would drop the last shapes, and find its encoding."""
    header, size = member.header()
    if len(header) < 100:
        return Encoding()
    if size < 2 * int.from_bytes(header[24:28], "big"):
        raise InputError(
            "{parameter}: '{name}' is cut short, so some of its shapes are lost. Copy it again.",
            parameter=opening.parameter,
            name=member.name,
        )
    with member.part(".cpg") as declared, member.part(".dbf") as table:
        start = table[0].read(32) if table else b""
        if (declared and declared[1]) or table is None or len(start) < 32 or start[29] not in _UNSAID:
            return Encoding()
        fields = table[0].read(max(int.from_bytes(start[8:10], "little") - 32, 0))
        names = b" ".join(fields[at : at + 11].partition(b"\0")[0] for at in range(0, len(fields), 32))
        chunks = itertools.chain([names], iter(partial(table[0].read, 1 << 20), b""))
        sample = b" ".join(itertools.islice((chunk for chunk in chunks if not chunk.isascii()), 4))
    if not sample:
        return Encoding()
    # A field's width may cut a letter in two, so a few faults do not rule UTF-8 out.
    text = sample.decode(errors="replace")
    faults, letters = text.count("\ufffd"), len(text) - len(text.encode("ascii", "ignore"))
    if faults * 10 < letters:
        return Encoding("UTF-8")
    return Encoding(known_encoding(opening.encoding)) if opening.encoding else Encoding(LATIN_1, opening.parameter)
