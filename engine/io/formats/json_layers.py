"""The choice among the lists of records in a JSON document, and the layer that is made of the chosen one.

GeoJSON features bring their own geometry. Plain records become the rows of a table, whose positions `tables.py` finds.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import shapely

from ...arrays import arange
from ...interface.specs import LINES, POINTS, POLYGONS
from ...messages import InputError, Monitor, listing
from ...spatial import wkb
from ...spatial.sources import Features
from ..values.text import as_text, decoded
from .coordinates import find_placement, warn_of_unplaced
from .crs_names import crs_code
from .json_lists import Record, RecordList, find_lists, flattened, is_feature, is_shape
from .memory import MemoryLayer, Opening, columns_of, only_wanted, packed
from .tables import FIRST_ROWS, from_rows

_CRS_MEMBERS = ("crs", "srs", "srsName", "srid", "epsg", "spatialReference")
_ERROR_WORDS = re.compile("error|exception|fault|message|msg|detail|remark", re.IGNORECASE)
_BY_DIMENSION = {0: POINTS, 1: LINES, 2: POLYGONS}


class EmptyReply(InputError):
    """A JSON document has only empty lists, as a server's reply for a day without strokes has."""


def choose_list(document: Any, path: Path, only: str, opening: Opening) -> RecordList:
    """Return the list that is named `only`, or else the one list whose records have a wanted geometry."""

    # A list with a fault may be the one that is meant. So it stays a candidate, and is refused only once it is chosen.
    def is_placed(each: RecordList) -> bool:
        with suppress(InputError):
            return any(map(is_feature, each.records)) or _position_names(each.records, path, opening) is not None
        return True

    def is_wanted(each: RecordList) -> bool:
        with suppress(InputError):
            shapes = shapely.from_wkb(layer_of(each, path, opening).features.geometry.blobs(), on_invalid="ignore")
            return any(_BY_DIMENSION.get(n) in opening.geometry for n in set(shapely.get_dimensions(shapes).tolist()))
        return True

    found = find_lists(document, only, is_placed)
    if not found:
        raise _nothing_placed(document, path, opening.parameter)
    if only:
        fitting = [each for each in found if only in (each.name, each.name.rpartition(".")[2], path.stem)]
    else:
        fitting = list(filter(is_wanted, found)) if len(found) > 1 and opening.geometry else found
    if len(fitting) != 1:
        raise InputError(
            "{parameter}: '{path}' has {n} lists that would fit. Name one as 'file|layername=name'. It has: {names}.",
            parameter=opening.parameter,
            path=path,
            n=len(fitting),
            names=listing(decoded(each.name) or path.stem for each in found),
        )
    return fitting[0]


def _nothing_placed(document: Any, path: Path, parameter: str) -> InputError:
    """Return the error for a document without positions. It quotes a server's complaint, or lists what was found."""
    cells = flattened(_first_items(document if isinstance(document, dict) else {"": document}))
    said = [text for name, text in cells.items() if _ERROR_WORDS.search(name) and re.search(r"\w \w", text)]
    if said:
        return InputError(
            "{parameter}: '{path}' holds no records, only a server's message: '{text}'. Download it again.",
            parameter=parameter,
            path=path,
            text=decoded(said[0][:200]),
        )
    lists = list(_lists_in(document))
    return (EmptyReply if lists and not any(lists) else InputError)(
        "{parameter}: '{path}' holds no records with positions. Its members are: {names}. Give GeoJSON features, or "
        "records with a longitude and a latitude.",
        parameter=parameter,
        path=path,
        names=listing((decoded(name.strip(".")) for name in cells), most=20) or "-",
    )


def _lists_in(value: Any) -> Iterator[list[Any]]:
    """Yield the outermost lists in a value."""
    if isinstance(value, list):
        yield value
    for each in value.values() if isinstance(value, dict) else ():
        yield from _lists_in(each)


def _first_items(value: Any) -> Any:
    """Return a value with each list of objects replaced by its first one, which shows how the others are made."""
    if isinstance(value, list) and value and isinstance(value[0], dict):
        return _first_items(value[0])
    return {key: _first_items(each) for key, each in value.items()} if isinstance(value, dict) else value


def _position_names(records: list[Record], path: Path, opening: Opening) -> list[str] | None:
    """Return the names of the flattened records' cells that give their positions, or None if none do."""
    # Records with the same members mostly have the same cells, so only the first few and one of each kind are tried.
    kinds = {tuple(key for key, value in each.items() if value is not None): each for each in records}
    sample = list(map(flattened, [*records[:FIRST_ROWS], *kinds.values()]))
    keys = list(dict.fromkeys(key for cells in sample for key in cells))
    rows = [[cells.get(key, "") for key in keys] for cells in sample]
    placement = find_placement(keys, rows, opening.parameter, path.name)
    return [keys[at] for at in placement.columns] if placement else None


def layer_of(found: RecordList, path: Path, opening: Opening) -> MemoryLayer:
    """Return the layer of a list of features or of plain records, in the CRS that the document declares for them."""
    declared = _declared_crs(found, path, opening.parameter)
    if any(map(is_feature, found.records)):
        shapes = wkb.Wkb.of([packed(each if is_shape(each) else each.get("geometry")) for each in found.records])
        records = [{"id": each["id"]} if "id" in each else {} for each in found.records]
        for record, each in zip(records, found.records):
            record.update(each.get("properties") or {})
        features = Features(arange(len(records)), shapes, columns_of(records))

        def load(monitor: Monitor) -> Features:
            warn_of_unplaced(shapes, range(1, len(records) + 1), opening.parameter, monitor)
            return only_wanted(features, opening, monitor)

        layer = MemoryLayer(
            path.stem, str(path), path, opening.crs_of("EPSG:4326" if declared is None else declared), load
        )
        layer.field_names = list(features.columns)
        return layer
    placing, cells = _position_names(found.records, path, opening) or [], list(map(flattened, found.records))
    keys = list(dict.fromkeys(key for each in cells for key in each))
    # The first column has no name, and so is no field. It keeps a record from being taken for a blank row or a comment.
    header = ["", *keys]
    layer = from_rows(
        path, header, lambda _: (["-", *(each.get(key, "") for key in keys)] for each in cells), opening, typed=True
    )
    is_geojson = any(each.get(key, "").startswith("{") for key in placing for each in cells[:FIRST_ROWS])
    if declared is not None and (layer.crs is None or is_geojson):
        layer.crs = opening.crs_of(declared)
    return layer


def _declared_crs(found: RecordList, path: Path, parameter: str) -> str | None:
    """Return the CRS that records or the objects around them declare. Several are an `InputError`.

    The result is None if they declare none, and an empty text if they name one without an EPSG code.
    """
    shapes = [each["geometry"] for each in found.records if isinstance(each.get("geometry"), dict)]
    for level in (shapes, found.records, *reversed(found.around)):
        codes = set(map(crs_code, {_crs_name(each[key]) for each in level for key in _CRS_MEMBERS if each.get(key)}))
        if len(codes) > 1:
            raise InputError(
                "{parameter}: '{path}' mixes several CRSs: {names}. Export it in one.",
                parameter=parameter,
                path=path,
                names=listing(sorted(codes)),
            )
        if codes:
            return codes.pop()
    return None


def _crs_name(value: Any) -> str:
    """Return the name or the code in a CRS as GeoJSON, Esri JSON or a plain member states it."""
    while isinstance(value, dict):
        value = next(
            (value[key] for key in ("properties", "name", "code", "href", "latestWkid", "wkid") if key in value), ""
        )
    return as_text(value)
