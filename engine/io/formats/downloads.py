"""The warning for a download which says itself that it holds only a part of what was asked for.

A server that limits its replies says so in the *envelope*, which is all that stands before and after the features.
`warn_if_partial` judges an envelope. The reader of JSON calls it with the one that it has parsed. For the files that
GDAL reads, and for all XML, `warn_of_download` takes the envelope from the file's two ends.
"""

from __future__ import annotations

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import IO, Any, Callable

from ...messages import Monitor, tr
from ..values.nesting import parse_json
from .limits import CHUNK, refusing_damage
from .memory import MemoryLayer
from .shapefiles import members_of

Envelope = Mapping[str, Any]
# The names of an envelope's members, in lower case and with letters only.
_PARTS = "properties meta metadata pagination paging page pageinfo links info context responsemetadata"
_FLAGS = "exceededtransferlimit truncatedresponse truncated istruncated incompleteresults timedout"
_TOTALS = """numbermatched totalfeatures total totalcount totalresults totalrecords totalitems totalelements totalrows
    recordstotal nhits numfound matched odatacount"""
_MORE = """next nextpage nexturl nextlink nextpageurl nextpagetoken nexttoken nextcursor nextoffset nextrecordsurl
    odatanextlink continuationtoken hasmore hasnext hasnextpage"""
_PAGES = "totalpages lastpage pagecount"
_JSON, _XML = (".json", ".geojson"), (".gml", ".xml", ".osm")
_END = 1 << 16  # bytes that are searched at each end of a file


def _facts(envelope: Envelope) -> Iterator[tuple[str, str, Any]]:
    """Yield the plain name, the name as written and the value of each member that may speak of paging."""
    for key, value in envelope.items():
        name = re.sub("[^a-z]", "", key.lower())
        if name in _PARTS.split() and isinstance(value, dict):
            yield from _facts(value)
        elif name == "links" and isinstance(value, list):
            yield from (
                ("next", "next", True) for each in value if isinstance(each, dict) and each.get("rel") == "next"
            )
        else:  # Elasticsearch gives its total as an object with a value
            yield name, key[:60], value.get("value", value) if isinstance(value, dict) else value


def _evidence(envelopes: Sequence[Envelope], count: Callable[[], int]) -> str | None:
    """Return what shows that a download is not whole, as a translated phrase, or None if nothing does."""
    facts = [fact for envelope in envelopes for fact in _facts(envelope)]

    def largest(names: str) -> int:
        values = (str(value) for name, _, value in facts if name in names.split())
        return max((int(each) for each in values if re.fullmatch("[0-9]{1,18}", each)), default=-1)

    for name, key, value in facts:
        if name in _FLAGS.split() and value in (True, "true"):
            return tr("it is marked '{flag}'", flag=key)
        if name == "remark" and str(value).strip().startswith("runtime error"):  # Overpass ran out of time or memory
            return tr("it says '{text}'", text=str(value).strip()[:200])
    # A `count` may be that of this page alone. So it can show that records are missing, but never that none are.
    total, stated = largest(_TOTALS), largest(f"{_TOTALS} count")
    if stated > max(largest("numberreturned"), 0) and (held := count()) < stated:
        return tr("it holds {held:,} of {total:,} records", held=held, total=stated)
    has_next = any(name in _MORE.split() and value and value not in ("false", -1) for name, _, value in facts)
    # Some servers link to a next page even from the last one, so a total that is reached overrules the link.
    return tr("it is one of several pages") if total < 0 and (has_next or largest(_PAGES) > 1) else None


def warn_if_partial(
    envelopes: Sequence[Envelope], count: Callable[[], int], name: str, parameter: str, monitor: Monitor
) -> None:
    """Warn if the objects around a list of records say that the list is only a part of a server's answer.

    Args:
        envelopes: The objects that hold the list, at any depth.
        count: Gives the number of records in the list. It is called only if there is a total to compare it with.
        name: The file's name.
        parameter: The parameter that gave the file.
        monitor: Takes the warning.
    """
    if evidence := _evidence(envelopes, count):
        monitor.warn(
            "{parameter}: the download '{name}' was cut short by its server: {evidence}. The results cover only "
            "the part that it holds. Download the rest, in pages or in smaller areas, and merge the files.",
            parameter=parameter,
            name=name,
            evidence=evidence,
        )


def warn_of_download(source: object, parameter: str, monitor: Monitor) -> None:
    """Warn if an input comes from a file of GeoJSON, Esri JSON, GML or OSM that says that it was cut short.

    The file may lie in a ZIP. Any other input passes, whatever its type.
    """
    path = getattr(source, "path", None)
    if not isinstance(path, Path) or path.suffix.lower() not in (*_JSON, *_XML, ".zip") or not os.path.isfile(path):
        return
    suffixes = _XML if isinstance(source, MemoryLayer) else _JSON + _XML  # the reader of JSON gives its own warning
    for member in (each for each in members_of(path, parameter) if each.name.suffix.lower() in suffixes):
        with refusing_damage(path, parameter), member.part(member.name.suffix) as found:
            if found:
                file, size = found
                head = file.read(_END)
                file.seek(max(size - _END, 0))
                read = _xml_envelope if member.name.suffix.lower() in _XML else _json_envelope
                envelope, feature = read(head, file.read())
                warn_if_partial([envelope], partial(_count, file, feature), member.name.name, parameter, monitor)


def _json_envelope(head: bytes, tail: bytes) -> tuple[Envelope, bytes]:
    """Return a JSON document without its features, given its two ends, and a pattern that matches once a feature.

    The features end at the first closing bracket after which the rest completes the document's start.
    """
    feature = rb'"Feature"' if b'"Feature"' in head else rb'"attributes"\s*:'
    if not (start := re.search(rb'"features"\s*:\s*\[', head)):
        return {}, feature
    # Of the brackets that close a list of objects or an empty one, only the last few can be that one.
    for end in list(re.finditer(rb"(?<=[\[}])\s*\]", tail))[-30:]:
        with suppress(ValueError):
            text = (head[: start.end()] + tail[end.start() :]).decode("utf-8-sig", "replace")
            if isinstance(envelope := parse_json(text), dict):
                return envelope, feature
    return {}, feature


def _xml_envelope(head: bytes, tail: bytes) -> tuple[Envelope, bytes]:
    """Return what a reply of a WFS or of Overpass says about itself, and a pattern that matches once a feature."""
    root = re.search(r"<(?:\w+:)?FeatureCollection\s[^>]*", head.decode("latin-1"))
    envelope: dict[str, Any] = dict(re.findall(r"\s(number\w+|next)\s*=\s*[\"']([^\"']*)", root[0] if root else ""))
    envelope["truncatedResponse"] = bool(re.search(rb"<(\w+:)?truncatedResponse", tail))
    if remark := re.search(rb"<remark>([^<]*)", tail):
        envelope["remark"] = remark[1].decode(errors="replace")
    return envelope, rb"<(?:\w+:)?(?:member|featureMember)[\s>]"


def _count(file: IO[bytes], pattern: bytes) -> int:
    """Return how often a short pattern matches in a file. A layer's own count would not do, as it may be filtered."""
    file.seek(0)
    count, overlap = 0, b""
    for chunk in iter(partial(file.read, CHUNK), b""):
        count += len(re.findall(pattern, overlap + chunk)) - len(re.findall(pattern, overlap))
        overlap = chunk[-100:]
    return count
