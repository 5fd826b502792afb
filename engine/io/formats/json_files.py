"""Two kinds of JSON that are not one GeoJSON document, and that the engine therefore reads itself.

*GeoJSON lines* has one feature on each line of text. The Open Fibre Data Standard has *networks*, each with *spans* of
cable and *nodes*. For each kind, `holds_...` recognises a file by its first bytes, and `read_...` reads it.
"""

from __future__ import annotations

import re
import struct
from functools import partial
from pathlib import Path
from typing import Any

from ...arrays import arange
from ...interface.specs import LINES
from ...messages import InputError, Monitor
from ...spatial.sources import Features
from ...spatial.wkb import Wkb
from ..values.nesting import TooDeep, parse_json
from ..values.tables import TEXT_SUFFIXES
from .coordinates import warn_of_unplaced
from .memory import MemoryLayer, Opening, columns_of, packed
from .tables import binary

# What is raised for a text that is not JSON, or for JSON of the wrong structure.
_MALFORMED = (ValueError, LookupError, TypeError, AttributeError, OverflowError, struct.error)
_PADDING = b"\xef\xbb\xbf\x1e \t\r\n"  # a byte order mark, and the record separator of RFC 8142
_LINES_SUFFIXES = (".geojsonl", ".geojsons", ".ndjson", ".jsonl")


def open_json(path: Path, layer: str, opening: Opening) -> MemoryLayer | None:
    """Return the layer in a file of JSON that the engine reads itself, or None for any other file."""
    parameter = opening.parameter
    suffix = (Path(path.stem) if path.suffix.lower() == ".gz" else path).suffix.lower()
    if suffix in (*TEXT_SUFFIXES, *_LINES_SUFFIXES) and holds_lines(path, parameter):
        load = partial(read_lines, path, parameter)
    elif suffix == ".json" and holds_networks(path, parameter):
        load = partial(read_networks, path, parameter, tuple(opening.geometry))
    else:
        return None
    return MemoryLayer(path.stem, str(path), path, opening.crs_of("EPSG:4326"), load)


def _head(path: Path, parameter: str) -> bytes:
    """Return up to the first 64 KiB of a file, without leading padding."""
    with binary(path, parameter) as file:
        return file.read(1 << 16).lstrip(_PADDING)


def holds_lines(path: Path, parameter: str) -> bool:
    """Return whether a file is GeoJSON lines. Its name may not show it: Microsoft's buildings end in .csv.gz."""
    head = _head(path, parameter)
    return head.startswith(b"{") and b'"FeatureCollection"' not in head and b'"coordinates"' in head


def holds_networks(path: Path, parameter: str) -> bool:
    """Return whether a file is a package of the Open Fibre Data Standard, or one of its networks."""
    head = _head(path, parameter)
    return bool(re.search(rb'"(networks|spans|nodes)"\s*:\s*\[', head)) and b'"Feature' not in head


def read_lines(path: Path, parameter: str, monitor: Monitor) -> Features:
    """Return the features of a file of GeoJSON lines, with ids that count from 0.

    A line may hold a feature or a bare geometry. A broken line, which GDAL would pass over, is an `InputError`.
    """
    blobs, records, numbers = [], [], []
    with binary(path, parameter) as file:
        for number, line in enumerate(file, 1):
            if number % 10_000 == 0:
                monitor.check()
            if not line.strip(_PADDING):
                continue
            try:
                feature = parse_json(line.lstrip(_PADDING))
                blobs.append(packed(feature["geometry"] if feature["type"] == "Feature" else feature))
                records.append({**(feature.get("properties") or {})})
            except TooDeep as error:
                raise InputError(
                    "{parameter}: line {line:,} of '{path}' cannot be read, as {error}. Correct it, or delete it.",
                    parameter=parameter,
                    line=number,
                    path=path,
                    error=error,
                ) from error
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


def read_networks(path: Path, parameter: str, geometry: tuple[str, ...], monitor: Monitor) -> Features:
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
