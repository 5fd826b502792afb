"""The placemarks of a KML or KMZ as one layer, each with its folder.

GDAL renames folders and passes over links. Through pyogrio it also parses the whole file again for each folder,
which takes 32 s for 196 of them.
"""

from __future__ import annotations

import posixpath
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import nullcontext, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from urllib.parse import unquote
from xml.parsers import expat

import numpy as np

from ...messages import InputError, Monitor, listing, tr
from ...spatial.sources import Features
from ...spatial.wkb import Wkb
from ..values.tables import text_encoding, warn_of_encoding
from .memory import Opening, Shape, columns_of, only_wanted, packed

FOLDER = "folder"
_PROPERTIES = {"name": "Name", "when": "timestamp"} | {
    tag: tag for tag in ("description", "snippet", "begin", "end", "visibility", "altitudeMode")
}
_NUMBERS = dict.fromkeys(("int", "uint", "short", "ushort"), int) | dict.fromkeys(("float", "double"), float)


@dataclass
class _Element:
    tag: str
    attributes: dict[str, str]
    children: list[_Element] = field(default_factory=list)
    pieces: list[str] = field(default_factory=list)

    @property
    def text(self) -> str:
        return "".join(self.pieces).strip()

    def text_of(self, tag: str) -> str:
        return next((child.text for child in self.children if child.tag == tag), "")

    def below(self, *tags: str) -> Iterator[_Element]:
        """The outermost elements with these tags."""
        for child in self.children:
            yield from [child] if child.tag in tags else child.below(*tags)


def _parsed(text: str) -> _Element:
    """Prefixes are dropped unchecked, since Google Earth opens files that never declare them."""
    stack = [_Element("", {})]

    def start(tag: str, attributes: dict[str, str]) -> None:
        stack.append(_Element(tag.rpartition(":")[2], attributes))
        stack[-2].children.append(stack[-1])

    def refuse_entity(*_: object) -> None:
        raise ValueError(tr("it declares XML entities"))

    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartElementHandler = start
    parser.EndElementHandler = lambda _: stack.pop()
    parser.CharacterDataHandler = lambda piece: stack[-1].pieces.append(piece)
    parser.EntityDeclHandler = refuse_entity
    parser.Parse(text.lstrip("\ufeff \t\r\n"), True)
    return stack[0]


def _positions(element: _Element) -> list[list[float]]:
    if element.tag == "Track":
        tuples = [each.text.split() for each in element.below("coord")]
    else:
        text = " ".join(each.text for each in element.below("coordinates"))
        tuples = [each.strip(",").split(",") for each in re.sub(r"\s*,\s*", ",", text).split()]
    if wrong := [each for each in tuples if len(each) not in (2, 3)]:
        raise ValueError(tr("'{text}' is not a position", text=",".join(wrong[0])[:60]))
    return [list(map(float, each)) for each in tuples]


def _shape(placemark: _Element) -> Shape | None:
    parts: list[dict[str, Any]] = []
    for each in placemark.below("Point", "LineString", "LinearRing", "Track", "Polygon"):
        if each.tag == "Polygon":
            rings = [ring for side in ("outer", "inner") for ring in each.below(f"{side}BoundaryIs")]
            runs = [_positions(ring) for boundary in rings for ring in boundary.below("LinearRing")]
            parts.append({"type": "Polygon", "coordinates": runs})
        elif positions := _positions(each):
            is_point = each.tag == "Point"
            parts.append(
                {"type": "Point" if is_point else "LineString", "coordinates": positions[0] if is_point else positions}
            )
    if len(parts) < 2:
        return parts[0] if parts else None
    if len({part["type"] for part in parts}) > 1:
        return {"geometries": parts}
    return {"type": "Multi" + parts[0]["type"], "coordinates": [part["coordinates"] for part in parts]}


class _Reader:
    """Follows links within the archive, each once, and no others."""

    def __init__(self, archive: zipfile.ZipFile | None, opening: Opening, monitor: Monitor) -> None:
        self._archive, self._opening, self._monitor = archive, opening, monitor
        self._types: dict[str, str] = {}
        self.members = {name.replace("\\", "/").lower(): name for name in archive.namelist()} if archive else {}
        self.seen: set[str] = set()
        self.unfollowed: list[str] = []
        self.blobs: list[bytes | None] = []
        self.records: list[dict[str, Any]] = []

    def member(self, key: str, folder: str) -> None:
        if self._archive and key not in self.seen:
            self.seen.add(key)
            self.document(self._archive.read(self.members[key]), key, folder)

    def document(self, data: bytes, key: str, folder: str) -> None:
        declared = re.match(rb"\s*<\?xml[^>]*encoding=[\"'](?!utf)([\w-]+)", data, re.IGNORECASE)
        encoding, is_guess = text_encoding([data], declared[1].decode() if declared else self._opening.encoding)
        if is_guess:
            warn_of_encoding(self._opening.parameter, self._monitor)
        root = _parsed(data.decode(encoding))
        for each in root.below("SimpleField"):
            self._types[each.attributes.get("name", "")] = each.attributes.get("type", "")
        self._container(root, key, folder)

    def _container(self, element: _Element, key: str, folder: str) -> None:
        self._monitor.check()
        for child in element.below("Document", "Folder", "Placemark", "NetworkLink"):
            if child.tag == "Placemark":
                self.blobs.append(packed(_shape(child)))
                self.records.append({**self._properties(child), FOLDER: folder})
            elif child.tag == "NetworkLink":
                self._link(child, key, child.text_of("name") or folder)
            else:
                self._container(child, key, child.text_of("name") or folder)

    def _link(self, link: _Element, key: str, folder: str) -> None:
        address = next((each.text for each in link.below("href")), "")
        relative = unquote(address).replace("\\", "/").lower()
        target = posixpath.normpath(posixpath.join(posixpath.dirname(key), relative))
        if target in self.members and target.endswith(".kml"):
            self.member(target, folder)
        else:  # named without the parts of an address that may hold a password or a token
            self.unfollowed.append(re.sub(r"(?<=//)[^/]*@|[?#].*", "", address) or folder)

    def _properties(self, placemark: _Element) -> dict[str, Any]:
        record: dict[str, Any] = {"id": placemark.attributes["id"]} if "id" in placemark.attributes else {}
        record.update((_PROPERTIES[each.tag], each.text or None) for each in placemark.below(*_PROPERTIES))
        for each in placemark.below("Data", "SimpleData"):
            name = each.attributes.get("name") or each.tag
            value: Any = (each.text_of("value") if each.tag == "Data" else each.text) or None
            if value and self._types.get(name) in _NUMBERS:
                with suppress(ValueError):
                    value = _NUMBERS[self._types[name]](value)
            record["src_folder" if name.lower() == FOLDER else name] = value
        return record


def read_kml(path: Path, opening: Opening, monitor: Monitor) -> Features:
    """Every placemark of a wanted geometry."""
    try:
        with zipfile.ZipFile(path) if zipfile.is_zipfile(path) else nullcontext() as archive:
            reader = _Reader(archive, opening, monitor)
            documents = [key for key in reader.members if key.endswith(".kml") and not key.startswith("__macosx/")]
            if archive is None:
                reader.document(path.read_bytes(), "", path.stem)
            elif documents:
                reader.member(min(documents, key=lambda key: (key != "doc.kml", "/" in key)), path.stem)
            else:
                raise ValueError(tr("it holds no KML"))
    except (OSError, ValueError, RuntimeError, expat.ExpatError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(
            "{parameter}: '{path}' cannot be read ({error}). Save it again from its program.",
            parameter=opening.parameter,
            path=path,
            error=error,
        ) from error
    if reader.unfollowed:
        monitor.warn(
            "{parameter}: links that lead out of the file are not followed: {n} ({links}). "
            "Save what they show into the file if it should count.",
            parameter=opening.parameter,
            n=len(reader.unfollowed),
            links=listing(reader.unfollowed),
        )
    if unread := [reader.members[key] for key in documents if key not in reader.seen]:
        monitor.warn(
            "{parameter}: nothing in the KMZ links to these of its files, so they are left out: {names}.",
            parameter=opening.parameter,
            names=listing(unread),
        )
    features = Features(np.arange(1, len(reader.blobs) + 1), Wkb.of(reader.blobs), columns_of(reader.records))
    return only_wanted(features, opening, monitor)
