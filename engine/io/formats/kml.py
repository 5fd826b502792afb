"""The placemarks of a KML or KMZ as one layer, each with the name of its innermost folder.

The file is parsed here because GDAL renames folders, and passes over links to other documents. Through pyogrio it also
parses the whole file again for each folder, which takes 32 s for 196 of them.

`read_kml` is the entry point. `_parsed` turns a document into a tree of `_Element`, and `_Reader` walks that tree. In
this module a *link* is KML's NetworkLink, and a *key* is the path of a file inside a KMZ, in lower case.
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

from ...arrays import arange
from ...messages import InputError, Monitor, listing, tr
from ...spatial.sources import Features
from ...spatial.wkb import Wkb
from ..values.tables import text_encoding, warn_of_encoding
from .memory import Opening, Shape, columns_of, only_wanted, packed

FOLDER = "folder"  # the field that names each placemark's folder
# The tags of a placemark that become fields, and the name of each field.
_PROPERTIES = {"name": "Name", "when": "timestamp"} | {
    tag: tag for tag in ("description", "snippet", "begin", "end", "visibility", "altitudeMode")
}
# The numeric types that a KML's schema may declare for a field, and the Python type of each.
_NUMBERS = dict.fromkeys(("int", "uint", "short", "ushort"), int) | dict.fromkeys(("float", "double"), float)


@dataclass
class _Element:
    """One XML element, whose tag has no namespace prefix."""

    tag: str
    attributes: dict[str, str]
    children: list[_Element] = field(default_factory=list)
    fragments: list[str] = field(default_factory=list)  # its own text, as the parser delivers it

    @property
    def text(self) -> str:
        return "".join(self.fragments).strip()

    def text_of(self, tag: str) -> str:
        """Return the text of the first child with this tag, or an empty text."""
        return next((child.text for child in self.children if child.tag == tag), "")

    def below(self, *tags: str) -> Iterator[_Element]:
        """Yield the descendants with these tags in the document's order, without looking inside those that match."""
        for child in self.children:
            yield from [child] if child.tag in tags else child.below(*tags)


def _parsed(text: str) -> _Element:
    """Parse a document, and return a nameless element that holds its root.

    Namespace prefixes are dropped unchecked, since Google Earth opens files that never declare them. XML entities are
    refused, since a small file could expand through them without limit.
    """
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
    parser.CharacterDataHandler = lambda fragment: stack[-1].fragments.append(fragment)
    parser.EntityDeclHandler = refuse_entity
    parser.Parse(text.lstrip("\ufeff \t\r\n"), True)
    return stack[0]


def _positions(element: _Element) -> list[list[float]]:
    """Return the positions of a point, line, ring or track, each as longitude, latitude and perhaps height."""
    if element.tag == "Track":
        tuples = [each.text.split() for each in element.below("coord")]
    else:
        text = " ".join(each.text for each in element.below("coordinates"))
        tuples = [each.strip(",").split(",") for each in re.sub(r"\s*,\s*", ",", text).split()]
    if wrong := [each for each in tuples if len(each) not in (2, 3)]:
        raise ValueError(tr("'{text}' is not a position", text=",".join(wrong[0])[:60]))
    return [list(map(float, each)) for each in tuples]


def _shape(placemark: _Element) -> Shape | None:
    """Return a placemark's geometry in GeoJSON's form, or None if it has none.

    Several parts of one type give a multi-part geometry, and parts of different types give a collection.
    """
    parts: list[dict[str, Any]] = []
    for each in placemark.below("Point", "LineString", "LinearRing", "Track", "Polygon"):
        if each.tag == "Polygon":
            boundaries = [boundary for side in ("outer", "inner") for boundary in each.below(f"{side}BoundaryIs")]
            rings = [_positions(ring) for boundary in boundaries for ring in boundary.below("LinearRing")]
            parts.append({"type": "Polygon", "coordinates": rings})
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
    """A collector of the placemarks in a document, and in the documents that it links to.

    A link is followed only to a KML inside the same KMZ, and each such file is read once. No other link is opened.

    Attributes:
        members: The archive's own name for each of its files, by key. It is empty for a plain KML.
        seen: The keys of the files that have been read.
        unfollowed: The addresses of the links that were not followed.
        blobs: Each placemark's geometry, as WKB.
        records: Each placemark's fields.
    """

    def __init__(self, archive: zipfile.ZipFile | None, opening: Opening, monitor: Monitor) -> None:
        self._archive, self._opening, self._monitor = archive, opening, monitor
        self._types: dict[str, str] = {}  # the type that a schema declares for each field
        self.members = {name.replace("\\", "/").lower(): name for name in archive.namelist()} if archive else {}
        self.seen: set[str] = set()
        self.unfollowed: list[str] = []
        self.blobs: list[bytes | None] = []
        self.records: list[dict[str, Any]] = []

    def member(self, key: str, folder: str) -> None:
        """Read the archive's file that has this key, unless it has been read."""
        if self._archive and key not in self.seen:
            self.seen.add(key)
            self.document(self._archive.read(self.members[key]), key, folder)

    def document(self, data: bytes, key: str, folder: str) -> None:
        """Read one KML document. `folder` is the name for placemarks that lie in no named folder or document."""
        declared = re.match(rb"\s*<\?xml[^>]*encoding=[\"'](?!utf)([\w-]+)", data, re.IGNORECASE)
        encoding, is_guess = text_encoding([data], declared[1].decode() if declared else self._opening.encoding)
        if is_guess:
            warn_of_encoding(self._opening.parameter, self._monitor)
        root = _parsed(data.decode(encoding))
        for each in root.below("SimpleField"):
            self._types[each.attributes.get("name", "")] = each.attributes.get("type", "")
        self._container(root, key, folder)

    def _container(self, element: _Element, key: str, folder: str) -> None:
        """Collect the placemarks in a document or folder, and in the folders and links inside it."""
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
        """Follow a link from the file `key` if it leads to a KML in the archive, and else note its address."""
        address = next((each.text for each in link.below("href")), "")
        relative = unquote(address).replace("\\", "/").lower()
        target = posixpath.normpath(posixpath.join(posixpath.dirname(key), relative))
        if target in self.members and target.endswith(".kml"):
            self.member(target, folder)
        else:  # named without the parts of an address that may hold a password or a token
            self.unfollowed.append(re.sub(r"(?<=//)[^/]*@|[?#].*", "", address) or folder)

    def _properties(self, placemark: _Element) -> dict[str, Any]:
        """Return a placemark's fields: its id, its standard tags and its extended data.

        Extended data named like `FOLDER` becomes `src_folder`, so that the folder's name does not replace it.
        """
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
    """Return every placemark of a wanted geometry in a KML or KMZ, in WGS 84, with ids that count from 1.

    Warnings name the links that were not followed, and the files of a KMZ that nothing links to. A file that cannot be
    parsed is an `InputError`.
    """
    try:
        with zipfile.ZipFile(path) if zipfile.is_zipfile(path) else nullcontext() as archive:
            reader = _Reader(archive, opening, monitor)
            documents = [key for key in reader.members if key.endswith(".kml") and not key.startswith("__macosx/")]
            if archive is None:
                reader.document(path.read_bytes(), "", path.stem)
            elif documents:
                # The main document is doc.kml, or else the first at the top of the archive, or else the first.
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
    features = Features(arange(1, len(reader.blobs) + 1), Wkb.of(reader.blobs), columns_of(reader.records))
    return only_wanted(features, opening, monitor)
