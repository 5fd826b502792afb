"""The files of JSON that are not one plain GeoJSON document, and that the engine therefore reads itself.

`open_json` tells them apart by their first bytes. *GeoJSON lines* has one feature on each line of text. The Open Fibre
Data Standard has *networks*, each with *spans* of cable and *nodes*. Any other JSON is parsed whole, and searched by
`json_lists.py` for a list of features or of plain records, of which `json_layers.py` makes a layer.
"""

from __future__ import annotations

import re
import struct
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from ...arrays import arange
from ...interface.specs import LINES, POLYGONS
from ...messages import InputError, Monitor, tr
from ...spatial.sources import Features
from ...spatial.wkb import Wkb
from ..values.nesting import TooDeep, parse_json
from ..values.tables import TEXT_SUFFIXES, text_encoding, warn_of_encoding
from ..values.text import decoded
from .coordinates import warn_of_unplaced
from .downloads import warn_if_partial
from .json_layers import choose_list, layer_of
from .json_lists import SHAPE_TYPES, is_feature, overpass_features
from .memory import MemoryLayer, Opening, columns_of, packed
from .tables import binary

# What is raised for a text that is not JSON, or for JSON of the wrong structure.
_MALFORMED = (ValueError, LookupError, TypeError, AttributeError, OverflowError, struct.error)
_PADDING = b"\xef\xbb\xbf\x1e \t\r\n"  # a byte order mark, and the record separator of RFC 8142
_SUFFIXES, _LINES_SUFFIXES = (".json", ".geojson"), (".geojsonl", ".geojsons", ".ndjson", ".jsonl")
_GEOJSON_TYPES = ("FeatureCollection", "Feature", "Topology", *SHAPE_TYPES)
_ESRI_MEMBERS = ("geometryType", "fieldAliases", "displayFieldName", "objectIdFieldName", "spatialReference")
# A bracket, or a text that may be a member's name and then may have a text as its value.
_TOKEN = re.compile(r'[\[\]{}]|"((?:[^"\\]|\\.)*)"?(\s*:\s*(?:"(\w*)")?)?')
_END = 1 << 16  # bytes at a file's start or end by which it is recognised


def open_json(path: Path, layer: str, opening: Opening) -> MemoryLayer | None:
    """Return the layer in a file of JSON, or None for GeoJSON and Esri JSON that GDAL reads, and for any other file.

    `layer` is empty, or the path of one list in the document, such as result.records.

    Raises:
        InputError: If the file is broken, or has no list or several lists of records with positions.
    """
    parameter, is_packed = opening.parameter, path.suffix.lower() == ".gz"
    suffix = (Path(path.stem) if is_packed else path).suffix.lower()
    if suffix not in (*_SUFFIXES, *_LINES_SUFFIXES, *TEXT_SUFFIXES):
        return None
    with binary(path, parameter) as file:
        start = file.read(_END)
    head = start.decode(text_encoding([start], None)[0], "replace").lstrip("\ufeff\x1e \t\r\n")
    # A table's title or first column may begin with a bracket too. Microsoft's buildings are JSON, and end in .csv.gz.
    if not re.match(r'(\[\s*)*\{\s*"|\[\s*\[\s*"' if suffix in TEXT_SUFFIXES else r"[\[{]", head):
        return None
    members = _top_members(head)
    kind, is_for_gdal = members.get("type"), suffix in _SUFFIXES and not is_packed
    is_esri = "features" in members and not members.keys().isdisjoint(_ESRI_MEMBERS)
    if is_for_gdal and (kind in _GEOJSON_TYPES or is_esri or ("features" in members and _ends_as_collection(path))):
        return None
    if kind == "FeatureCollection" and suffix in _LINES_SUFFIXES and not is_packed:
        return None
    has_degrees = "spans" not in members and re.search(r'"(lat|latitude)"\s*:', head, re.IGNORECASE)
    if kind in ("Feature", *SHAPE_TYPES) and suffix not in _SUFFIXES:
        load = partial(_read_lines, path, parameter)
    elif not (members.keys().isdisjoint(("networks", "spans", "nodes")) or has_degrees or '"Feature' in head):
        load = partial(_read_networks, path, parameter, tuple(opening.geometry))
    else:
        return _open_document(path, layer, opening, may_be_left=is_for_gdal)
    return MemoryLayer(path.stem, str(path), path, opening.crs_of("EPSG:4326"), load)


def _top_members(head: str) -> dict[str, str | None]:
    """Return the first members of the object that a text begins with, and the value of each that is one word.

    The search ends as soon as the object shows itself to be GeoJSON, so that an ordinary file takes no time.
    """
    members: dict[str, str | None] = {}
    depth = 0
    for token in _TOKEN.finditer(head) if head.startswith("{") else ():
        depth += (token[0] in "[{") - (token[0] in "]}")
        if depth == 1 and token[2]:
            members[token[1]] = token[3]
        if not depth or "features" in members or members.get("type") in _GEOJSON_TYPES:
            break
    return members


def _ends_as_collection(path: Path) -> bool:
    """Return whether a file ends with GeoJSON's type, as it does where a program has sorted the members by name."""
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - _END, 0))
        return b'"FeatureCollection"' in file.read()


def _lines(path: Path, parameter: str, monitor: Monitor) -> Iterator[tuple[int, Any]]:
    """Yield the number and the value of each line that is not blank. A line that is not JSON has the value None."""
    with binary(path, parameter) as file:
        for number, line in enumerate(file, 1):
            if number % 10_000 == 0:
                monitor.check()
            if not line.strip(_PADDING):
                continue
            try:
                value = parse_json(line.lstrip(_PADDING))
            except TooDeep as error:
                raise InputError(
                    "{parameter}: line {line:,} of '{path}' cannot be read, as {error}. Correct it, or delete it.",
                    parameter=parameter,
                    line=number,
                    path=path,
                    error=error,
                ) from error
            except ValueError:
                value = None
            yield number, value


def _parsed(path: Path, opening: Opening) -> tuple[Any, bool]:
    """Return a file's JSON, and whether its encoding is a guess. JSON lines give a list of their values."""
    with binary(path, opening.parameter) as file:
        first, following = file.readline(), file.read(1000)
        is_lines = False
        with suppress(ValueError):
            is_lines = bool(following.strip(_PADDING) and parse_json(first.lstrip(_PADDING)))
        if not is_lines:
            data = first + following + file.read()
            encoding, is_guess = text_encoding([data], opening.encoding)
            value = parse_json(data.lstrip(_PADDING) if encoding == "utf-8" else data.decode(encoding))
            return _without_stations(value), is_guess
    values = []
    for number, value in _lines(path, opening.parameter, Monitor()):
        if not isinstance(value, (dict, list)):
            raise ValueError(tr("line {line:,} is no record", line=number))
        values.append(_without_stations(value))
    return values, False


def _without_stations(line: Any) -> Any:
    """Drop the list of stations from one of Blitzortung's strokes, where it takes nearly all of the memory."""
    if isinstance(line, dict) and "lat" in line:
        line.pop("sig", None)
    return line


def _open_document(path: Path, only: str, opening: Opening, *, may_be_left: bool) -> MemoryLayer | None:
    """Open the one list of records with positions in a JSON document. It `may_be_left` to GDAL if it is GeoJSON."""
    try:
        document, is_guess = _parsed(path, opening)
        top = document if isinstance(document, dict) else {}
        first = top["features"][0] if isinstance(top.get("features"), list) and top["features"] else None
        is_esri = isinstance(first, dict) and "attributes" in first and "geometry" in first and not is_feature(first)
        if may_be_left and (top.get("type") in _GEOJSON_TYPES or is_esri):
            return None
        if "elements" in top and ("osm3s" in top or "generator" in top):
            top["elements"] = overpass_features(top["elements"], POLYGONS in opening.geometry)
        chosen = choose_list(document, path, only, opening)
        inner = layer_of(chosen, path, opening)
    except _MALFORMED as error:
        raise InputError(
            "{parameter}: '{path}' cannot be read as JSON ({error}). Download it or export it again.",
            parameter=opening.parameter,
            path=path,
            error=decoded(str(error)[:200]),
        ) from error
    name, count, envelopes = decoded(chosen.name[:200]), len(chosen.records), [each[-1] for each in chosen.around]

    def load(monitor: Monitor) -> Features:
        if is_guess:
            warn_of_encoding(opening.parameter, monitor)
        if name:
            monitor.remark(
                "{parameter}: the list '{name}' is read, with {n:,} records.",
                parameter=opening.parameter,
                name=name,
                n=count,
            )
        warn_if_partial(envelopes, lambda: count, path.name, opening.parameter, monitor)
        inner.announce(monitor)
        return inner.features

    layer = MemoryLayer(path.stem, f"{path}|layername={only}" if only else str(path), path, inner.crs, load)
    layer.field_names = inner.field_names
    return layer


def _read_lines(path: Path, parameter: str, monitor: Monitor) -> Features:
    """Return the features of a file of GeoJSON lines, with ids that count from 0.

    A line may hold a feature or a bare geometry. A broken line, which GDAL would pass over, is an `InputError`.
    """
    blobs, records, numbers = [], [], []
    for number, feature in _lines(path, parameter, monitor):
        try:
            blobs.append(packed(feature["geometry"] if feature["type"] == "Feature" else feature))
            records.append({**(feature.get("properties") or {})})
        except _MALFORMED as error:
            raise InputError(
                "{parameter}: line {line:,} of '{path}' is not a GeoJSON feature. Correct it, or delete it.",
                parameter=parameter,
                line=number,
                path=path,
            ) from error
        numbers.append(number)
    geometry = Wkb.of(blobs)
    warn_of_unplaced(geometry, numbers, parameter, monitor)
    return Features(arange(len(blobs)), geometry, columns_of(records))


def _read_networks(path: Path, parameter: str, geometry: tuple[str, ...], monitor: Monitor) -> Features:
    """Return the spans or the nodes of a file in the Open Fibre Data Standard, with ids that count from 1.

    The spans are read if the wanted `geometry` includes lines or is empty, and otherwise the nodes. Each feature gets
    the field `network`, because the standard's ids are unique only within one network.
    """
    member, place = ("spans", "route") if LINES in geometry or not geometry else ("nodes", "location")
    blobs: list[bytes | None] = []
    records: list[dict[str, Any]] = []
    with binary(path, parameter) as file:
        try:
            package = parse_json(file.read())
            for number, network in enumerate(package.get("networks", [package]), 1):
                for each in network.get(member) or ():
                    blobs.append(packed(each.pop(place, None)))
                    records.append({**each, "network": str(network.get("id", number))})
        except _MALFORMED as error:
            raise InputError(
                "{parameter}: '{path}' does not follow the Open Fibre Data Standard ({error}). Export it again.",
                parameter=parameter,
                path=path,
                error=error,
            ) from error
    if not records:
        raise InputError(
            "{parameter}: '{path}' holds no {member}. If it only links to them, give the file that holds them.",
            parameter=parameter,
            path=path,
            member=member,
        )
    shapes = Wkb.of(blobs)
    warn_of_unplaced(shapes, range(1, len(blobs) + 1), parameter, monitor)
    return Features(arange(1, len(blobs) + 1), shapes, columns_of(records))
