"""The placemarks of a KML or KMZ as one layer, each with the name of its innermost folder.

The file is parsed here because GDAL renames folders, and passes over links to other documents. Through pyogrio it also
parses the whole file again for each folder, which takes 32 s for 196 of them.

`read_kml` is the entry point. `_Document` parses one document as a stream, and keeps of each placemark only its WKB and
its fields, so memory grows with what the file holds and not with its markup. `_Reader` joins the documents of a KMZ. In
this module a *link* is KML's NetworkLink, and a *key* is the path of a file inside a KMZ, in lower case.
"""

from __future__ import annotations

import posixpath
import re
import sys
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import unquote

from ...arrays import arange
from ...messages import Monitor, listing, tr
from ...spatial.sources import Features
from ...spatial.wkb import Wkb
from .descriptions import described
from .limits import check_archive, refusing_damage
from .markup import XmlElement, check_depth, parse_xml
from .memory import Opening, Shape, columns_of, only_wanted, packed

FOLDER = "folder"  # the field that names each placemark's folder
# The tags of a placemark that become fields, and the name of each field.
_PROPERTIES = {"name": "Name", "when": "timestamp"} | {
    tag: tag for tag in ("description", "snippet", "begin", "end", "visibility", "altitudeMode")
}
# The numeric types that a KML's schema may declare for a field, and the Python type of each.
_NUMBERS = dict.fromkeys(("int", "uint", "short", "ushort"), int) | dict.fromkeys(("float", "double"), float)
_WITH_TEXT = {*_PROPERTIES, "coordinates", "coord", "href", "value", "SimpleData"}  # no other tag's text is kept


def _positions(element: XmlElement) -> list[list[float]]:
    """Return the positions of a point, line, ring or track, each as longitude, latitude and perhaps height."""
    if element.tag == "Track":
        tuples = [each.text.split() for each in element.below("coord")]
    else:
        text = " ".join(each.text for each in element.below("coordinates"))
        text = " ".join(text.split()).replace(" ,", ",").replace(", ", ",")  # a space beside a comma parts nothing
        tuples = [each.strip(",").split(",") for each in text.split()]
    if wrong := [each for each in tuples if len(each) not in (2, 3)]:
        raise ValueError(tr("'{text}' is not a position", text=",".join(wrong[0])[:60]))
    return [list(map(float, each)) for each in tuples]


def _shape(placemark: XmlElement) -> Shape | None:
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


def _properties(placemark: XmlElement) -> dict[str, Any]:
    """Return a placemark's id and its standard tags, by the names of their fields."""
    record: dict[str, Any] = {"id": placemark.attributes["id"]} if "id" in placemark.attributes else {}
    record.update((_PROPERTIES[each.tag], each.text or None) for each in placemark.below(*_PROPERTIES))
    return record


def _extended_data(placemark: XmlElement) -> Iterator[tuple[str, str | None]]:
    """Yield the name and the text of each item in a placemark's extended data."""
    for each in placemark.below("Data", "SimpleData"):
        text = each.text_of("value") if each.tag == "Data" else each.text
        yield sys.intern(each.attributes.get("name") or each.tag), text or None


@dataclass
class _Folder:
    """A folder, a document or a link. Its name may come after what it holds, so it is asked for only at the end."""

    outer: _Folder | None
    name: str = ""

    @property
    def innermost_name(self) -> str:
        """The folder's own name, or else that of the nearest folder around it that has one."""
        return self.name or (self.outer.innermost_name if self.outer else "")


class _Placemark(NamedTuple):
    folder: _Folder
    blob: bytes | None
    record: dict[str, Any]  # its fields, with all values as text
    extended: tuple[str, ...]  # the names in its extended data, to which a schema may give a type


class _Link(NamedTuple):
    folder: _Folder
    address: str


class _Document:
    """The handlers that turn the events of a parser into the placemarks and links of one document.

    Namespace prefixes are dropped unchecked, since Google Earth opens files that never declare them.

    Attributes:
        items: The placemarks and links, in the document's order.
        types: The type that a schema declares for each field.
    """

    def __init__(self, folder: str) -> None:
        self.items: list[_Placemark | _Link] = []
        self.types: dict[str, str] = {}
        self._open = [XmlElement("", {})]  # the elements that have begun and not ended, outermost first
        self._folder = _Folder(None, folder)
        self._item: XmlElement | None = None  # the placemark or link that is open, which is kept whole until it ends
        self._description: XmlElement | None = None  # the description that is open

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        """Open an element."""
        check_depth(self._open)
        element = XmlElement(tag.rpartition(":")[2], attributes, [], [])
        self._open.append(element)
        if self._description is not None:  # HTML that is neither escaped nor in CDATA
            self._description.fragments.append(f"<{tag}>")
        elif element.tag == "description":
            self._description = element
        elif element.tag == "SimpleField":
            self.types[attributes.get("name", "")] = attributes.get("type", "")
        elif self._item is None:
            if element.tag in ("Placemark", "NetworkLink"):
                self._item = element
            elif element.tag in ("Document", "Folder"):
                self._folder = _Folder(self._folder)

    def text(self, fragment: str) -> None:
        """Add to the text of the innermost open element, if it is of use."""
        if self._description is not None:
            self._description.fragments.append(fragment)
        elif self._open[-1].tag in _WITH_TEXT:
            self._open[-1].fragments.append(fragment)

    def end(self, tag: str) -> None:
        """Close an element, and keep only what is needed of it."""
        element = self._open.pop()
        if element is self._description:
            self._description = None
        if self._description is not None:
            self._description.fragments.append(f"</{tag}>")
        elif element is self._item:
            self.items.append(self._placemark(element) if element.tag == "Placemark" else self._link(element))
            self._item = None
        elif self._item is not None:
            if element.children or element.tag in _WITH_TEXT or element.tag in ("Data", "Polygon", "LinearRing"):
                self._open[-1].children.append(element)
        elif element.tag in ("Document", "Folder"):
            self._folder = self._folder.outer or self._folder
        elif element.tag == "name" and self._open[-1].tag in ("Document", "Folder"):
            self._folder.name = self._folder.name or element.text

    def _placemark(self, element: XmlElement) -> _Placemark:
        record, extended = _properties(element), dict(_extended_data(element))
        record.update((_field_for(name), text) for name, text in extended.items())
        return _Placemark(self._folder, packed(_shape(element)), record, tuple(extended))

    def _link(self, element: XmlElement) -> _Link:
        address = next((each.text for each in element.below("href")), "")
        return _Link(_Folder(self._folder, element.text_of("name")), address)


def _field_for(name: str) -> str:
    """Return the field for an item of extended data. One named like `FOLDER` must not be replaced by the folder."""
    return "src_folder" if name.lower() == FOLDER else name


class _Reader:
    """A collector of the placemarks in a document, and in the documents that it links to.

    A link is followed only to a KML inside the same KMZ, and each such file is read once. No other link is opened.

    Attributes:
        documents: The archive's own names for its KML files. It is empty for a plain KML.
        seen: Those of them that have been read.
        unfollowed: The addresses of the links that were not followed.
        blobs: Each placemark's geometry, as WKB.
        records: Each placemark's fields.
    """

    def __init__(self, path: Path, archive: zipfile.ZipFile | None, opening: Opening, monitor: Monitor) -> None:
        self._path, self._archive, self._opening, self._monitor = path, archive, opening, monitor
        self._types: dict[str, str] = {}  # the type that a schema declares for each field
        names = archive.namelist() if archive else []
        self.documents = [name for name in names if re.fullmatch(r"(?!__macosx/).*\.kml", _key(name), re.DOTALL)]
        self._names = {_key(name): name for name in self.documents}
        self.seen: set[str] = set()
        self.unfollowed: list[str] = []
        self.blobs: list[bytes | None] = []
        self.records: list[dict[str, Any]] = []

    def read(self) -> None:
        """Collect the placemarks of the main document, with those of each linked one in the place of its link."""
        if self._archive and not self.documents:
            raise ValueError(tr("it holds no KML"))
        # The main document is doc.kml, or else the first at the top of the archive, or else the first.
        main = min(self._names, key=lambda key: (key != "doc.kml", "/" in key), default="")
        pending = [(main, self._items(main, self._path.stem))]  # a stack, since links may lead on without limit
        while pending:
            key, items = pending[-1]
            item = next(items, None)
            if item is None:
                pending.pop()
            elif isinstance(item, _Placemark):
                self._add(item)
            elif (target := _target(key, item.address)) not in self._names:
                # It is named without the parts of an address that may hold a password or a token.
                shown = re.sub(r"(?<=//)[^/]*@|[?#].*", "", item.address)
                self.unfollowed.append(shown or item.folder.innermost_name)
            elif self._names[target] not in self.seen:
                pending.append((target, self._items(target, item.folder.innermost_name)))

    def _items(self, key: str, folder: str) -> Iterator[_Placemark | _Link]:
        """Parse one document. `folder` is the name for placemarks that lie in no named folder or document."""
        document = _Document(folder)
        self.seen.add(self._names.get(key, ""))
        with self._archive.open(self._names[key]) if self._archive else self._path.open("rb") as file:
            parse_xml(file, document, self._opening, self._monitor)
        self._types.update(document.types)
        return iter(document.items)

    def _add(self, placemark: _Placemark) -> None:
        """Collect a placemark, with numbers in the fields that a schema declares as such."""
        record = placemark.record
        for name in placemark.extended:
            if self._types.get(name) in _NUMBERS and record[_field_for(name)]:
                with suppress(ValueError):
                    record[_field_for(name)] = _NUMBERS[self._types[name]](record[_field_for(name)])
        record[FOLDER] = placemark.folder.innermost_name
        self.blobs.append(placemark.blob)
        self.records.append(record)


def _key(name: str) -> str:
    return name.replace("\\", "/").lower()


def _target(key: str, address: str) -> str:
    """Return the key of the file that a link in the file `key` would lead to."""
    return posixpath.normpath(posixpath.join(posixpath.dirname(key), _key(unquote(address))))


def read_kml(path: Path, opening: Opening, monitor: Monitor) -> Features:
    """Return every placemark of a wanted geometry in a KML or KMZ, in WGS 84, with ids that count from 1.

    Warnings name the links that were not followed, and the files of a KMZ that nothing links to. A file that cannot be
    parsed, or that is beyond the limits of `limits.py`, is an `InputError`.
    """
    with refusing_damage(path, opening.parameter), ExitStack() as stack:
        archive = stack.enter_context(zipfile.ZipFile(path)) if zipfile.is_zipfile(path) else None
        reader = _Reader(path, archive, opening, monitor)
        if archive:
            check_archive(path, opening.parameter, reader.documents)
        reader.read()
    if reader.unfollowed:
        monitor.warn(
            "{parameter}: links that lead out of the file are not followed: {n} ({links}). "
            "Save what they show into the file if it should count.",
            parameter=opening.parameter,
            n=len(reader.unfollowed),
            links=listing(reader.unfollowed),
        )
    if unread := [name for name in reader.documents if name not in reader.seen]:
        monitor.warn(
            "{parameter}: nothing in the KMZ links to these of its files, so they are left out: {names}.",
            parameter=opening.parameter,
            names=listing(unread),
        )
    features = Features(arange(1, len(reader.blobs) + 1), Wkb.of(reader.blobs), columns_of(reader.records))
    return only_wanted(described(features, monitor), opening, monitor)
