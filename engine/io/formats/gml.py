"""The objects of a GML document, with their lines and their plain values.

`read_objects` parses a document, and keeps the objects that its caller wants. `lines_of` gives the lines in one, with
its arcs as short chords, and `values_of` its attributes. Namespace prefixes are dropped from tags and attributes.
"""

from __future__ import annotations

import cmath
import math
import re
from collections.abc import Iterator
from typing import IO, Callable, NamedTuple

import numpy as np

from ...arrays import FloatArray
from ...messages import Monitor
from .crs_names import crs_code
from .markup import XmlElement, check_depth, parse_xml
from .memory import Opening

_MEMBERS = ("member", "featureMember", "featureMembers")
_STRAIGHT, _ARCS = ("LineString", "LineStringSegment", "GeodesicString", "Geodesic"), ("Arc", "ArcString")
_WITH_HEIGHT = ("EPSG:7415", "EPSG:4937", "EPSG:4979", "EPSG:6190", "EPSG:8370")  # the usual CRSs of three axes
_CHORD = math.radians(4)  # the most that one chord spans of an arc, as in GDAL


class GmlLine(NamedTuple):
    """One line as a file gives it."""

    positions: FloatArray  # shape (vertices, 2), in the file's order of axes
    srs_name: str  # the name of its CRS, or an empty text


class _Objects:
    """The handlers that turn the events of a parser into a list of the wanted elements."""

    def __init__(self, is_wanted: Callable[[XmlElement], bool]) -> None:
        self.found: list[XmlElement] = []
        self._is_wanted, self._open = is_wanted, [XmlElement("", {})]

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        """Open an element, which inherits the CRS of the one around it."""
        check_depth(self._open)
        own = {key.rpartition(":")[2]: value for key, value in attributes.items()} if attributes else {}
        around = self._open[-1].attributes
        if "srsName" in own:
            if tag.endswith("Envelope") and len(self._open) > 2:
                self._open[-2].attributes["srsName"] = own["srsName"]  # it holds for all that the envelope bounds
        elif "srsName" in around:
            own["srsName"] = around["srsName"]
        if "srsDimension" in around:
            own.setdefault("srsDimension", around["srsDimension"])
        self._open.append(XmlElement(tag.rpartition(":")[2], own, [], []))

    def text(self, fragment: str) -> None:
        """Add to the text of the innermost open element, unless it is the space between elements."""
        if not self._open[-1].children and self._open[-1].tag not in _MEMBERS:
            self._open[-1].fragments.append(fragment)

    def end(self, _tag: str) -> None:
        """Close an element. A collection does not keep its members, so those that are not wanted are freed."""
        element = self._open.pop()
        if element.tag[:1].isupper() and self._is_wanted(element):
            self.found.append(element)
        if self._open[-1].tag not in _MEMBERS:
            self._open[-1].children.append(element)


def read_objects(
    file: IO[bytes], is_wanted: Callable[[XmlElement], bool], opening: Opening, monitor: Monitor
) -> list[XmlElement]:
    """Return the wanted objects of a document, at any depth. A fault in the document is a `ValueError`."""
    objects = _Objects(is_wanted)
    parse_xml(file, objects, opening, monitor)
    return objects.found


def lines_of(element: XmlElement) -> list[GmlLine]:
    """Return the lines and curves within an element. There are none unless all of them can be read."""
    lines = []
    try:
        for curve in element.below("LineString", "Curve"):
            segments = [each for group in curve.below("segments") for each in group.children] or [curve]
            positions = np.concatenate(list(map(_straightened, segments)))
            if len(positions) < 2 or not np.isfinite(positions).all():
                return []
            lines.append(GmlLine(positions, curve.attributes.get("srsName", "")))
    except (ValueError, OverflowError):
        return []
    return lines


def _straightened(segment: XmlElement) -> FloatArray:
    """Return the vertices of a straight segment or of arcs, shape (vertices, 2), or raise `ValueError`."""
    positions = np.concatenate([np.zeros((0, 2)), *map(_positions, segment.below("posList", "pos", "coordinates"))])
    if segment.tag in _STRAIGHT:
        return positions
    if segment.tag not in _ARCS or len(positions) % 2 == 0:
        raise ValueError(segment.tag)
    points = [complex(x, y) for x, y in positions.tolist()]
    arcs = [point for three in zip(points[::2], points[1::2], points[2::2]) for point in _arc(*three)]
    return np.array([(point.real, point.imag) for point in (*arcs, points[-1])])


def _positions(element: XmlElement) -> FloatArray:
    """Return the first two coordinates of the positions in a `posList`, a `pos` or the older `coordinates`."""
    text, stated = element.text, element.attributes
    if element.tag == "coordinates":
        tuples = [each.split(stated.get("cs", ",")) for each in text.split(stated.get("ts", " ").strip() or None)]
        return np.array([(float(x), float(y)) for x, y, *_ in tuples]).reshape(-1, 2)
    numbers = np.array(list(map(float, text.split())))
    axes = int(stated.get("srsDimension") or 2 + (crs_code(stated.get("srsName", "")) in _WITH_HEIGHT))
    if axes not in (2, 3):
        raise ValueError(axes)
    return numbers.reshape(-1, max(len(numbers), 2) if element.tag == "pos" else axes)[:, :2]


def _arc(start: complex, middle: complex, end: complex) -> list[complex]:
    """Return points along the circle's arc through three points of the complex plane, without the last."""
    to_middle, to_end = middle - start, end - start
    turn = (to_middle.conjugate() * to_end).imag  # positive if the arc runs anticlockwise
    if to_end and abs(turn) <= 1e-9 * abs(to_middle) * abs(to_end):
        return [start, middle]
    # From the start to the centre. An arc that ends where it starts is a whole circle, with its middle opposite.
    radius = (abs(to_middle) ** 2 * to_end - abs(to_end) ** 2 * to_middle) / (2j * turn) if to_end else to_middle / 2
    sign = -1 if turn < 0 else 1
    sweep = sign * (sign * cmath.phase(1 - to_end / radius) % math.tau if to_end else math.tau)
    steps = max(math.ceil(abs(sweep) / _CHORD), 1)
    return [start + radius * (1 - cmath.rect(1, sweep * step / steps)) for step in range(steps)]


def values_of(element: XmlElement) -> Iterator[tuple[str, str]]:
    """Yield the name and the text of each plain value in an object, at any depth but not within a geometry.

    A reference, such as one to a value of a code list, gives its last word. A measure is followed by its unit.
    """
    for child in element.children:
        if not child.children:
            text = child.text or last_word(child.attributes.get("href", ""))
            if text and child.attributes.get("nil") not in ("true", "1"):
                yield child.tag, f"{text} {last_word(child.attributes.get('uom', ''))}".strip()
        elif not re.search("geometr|boundedBy|^link$", child.tag, re.IGNORECASE):
            yield from values_of(child)


def last_word(reference: str) -> str:
    """Return the end of a URL or a URN.

    >>> last_word("http://example.org/codelist/ConditionOfFacilityValue/disused"), last_word("urn:ogc:def:uom:OGC::cm")
    ('disused', 'cm')
    """
    return re.split("[/#:]", reference.strip().rstrip("/"))[-1]
