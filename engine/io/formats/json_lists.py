"""The lists of records in a parsed JSON document, wherever they lie and however they are laid out.

A *record* is one object, such as a stroke, a mast or a GeoJSON feature. `find_lists` searches a document for lists of
records that have positions. `flattened` gives a plain record as the cells of a table's row, so that its position is
found in the same way as in any other table.
"""

from __future__ import annotations

import json
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Callable

from ..values.text import as_text

Record = dict[str, Any]
SHAPE_TYPES = (
    "GeometryCollection",
    *(multi + one for multi in ("", "Multi") for one in ("Point", "LineString", "Polygon")),
)
# Objects that only wrap a record's fields, and so add nothing to their names.
_WRAPPERS = ("properties", "attributes", "fields", "tags", "record", "node", "_source")
_BOXES = ("viewport", "bounds", "bbox", "boundingbox", "extent")  # their corners are not the record's position
_HEADERS = ("columns", "columnNames", "column_names", "cols", "fields", "header", "headers")
_BESIDE_VALUE = {"value", "unit", "units", "uom", "type", "datatype", "xml:lang"}  # all that a quantity's object holds


@dataclass(frozen=True)
class RecordList:
    """The records that lie under one path of a document. Those of several pages or groups are joined."""

    name: str  # the path, such as result.records; empty at the top of the document
    records: list[Record]
    around: tuple[list[Record], ...]  # the objects on the way to them, level by level from the top


def is_shape(value: Any) -> bool:
    """Return whether a value is a GeoJSON geometry."""
    return (
        isinstance(value, dict)
        and value.get("type") in SHAPE_TYPES
        and not {"coordinates", "geometries"}.isdisjoint(value)
    )


def is_feature(record: Record) -> bool:
    """Return whether a record is a GeoJSON feature with a geometry, or a bare geometry."""
    is_marked = record.get("type") == "Feature" or isinstance(record.get("properties"), dict)
    return is_shape(record) or (is_marked and is_shape(record.get("geometry")))


def flattened(record: Record, prefix: str = "") -> dict[str, str]:
    """Return a record's values as text, by name. A list of further records is left out, and so is a box.

    >>> flattened({"tags": {"ref": 7}, "at": {"lat": 1.5}, "height": {"value": 90, "unit": "ft"}, "cells": [{}]})
    {'ref': '7', 'at.lat': '1.5', 'height': '90 ft'}
    """
    cells: dict[str, str] = {}
    for key, value in record.items():
        name = prefix + key
        if not isinstance(value, (dict, list)):
            cells[name] = as_text(value)
        elif isinstance(value, list):
            if not (value and isinstance(value[0], dict)):
                cells[name] = json.dumps(value, ensure_ascii=False) if value else ""
        elif is_feature(value):
            cells[name] = json.dumps(value.get("geometry", value))
        elif isinstance(value.get("paths"), list) and key == "geometry":  # a line of Esri JSON
            cells[name] = json.dumps({"type": "MultiLineString", "coordinates": value["paths"]})
        elif "value" in value and _BESIDE_VALUE.issuperset(value):
            cells[name] = as_text(" ".join(as_text(value.get(each)) for each in ("value", "unit", "units", "uom")))
        elif key in _WRAPPERS:
            for inner, text in flattened(value, prefix).items():
                is_taken = inner in cells or inner.removeprefix(prefix) in record
                cells[f"{name}.{inner.removeprefix(prefix)}" if is_taken else inner] = text
        elif key.lower() not in _BOXES:
            cells.update(flattened(value, name + "."))
    return cells


def find_lists(document: Any, only: str, is_placed: Callable[[RecordList], bool]) -> list[RecordList]:
    """Return the lists of records in a document that have positions.

    The records of such a list are not searched for further lists, such as the stations that located a stroke.

    Args:
        document: The parsed file.
        only: The path of the list that is wanted, which is then found even inside such records. It may be empty.
        is_placed: Tells whether the records of a list have positions.
    """
    found: list[RecordList] = []
    loose, has_lists = [], False
    pending: list[tuple[str, list[Any], tuple[list[Record], ...]]] = [("", [document], ())]
    for name, values, around in pending:  # which grows meanwhile
        objects = list(_objects(values))
        is_listed = any(isinstance(value, list) for value in values)
        has_lists |= is_listed and (bool(objects) or [] in values or any(map(_is_rows, values)))
        is_in_record = bool(around) and any(each.records is around[-1] for each in found)  # as its geometry
        is_one_feature = bool(objects) and objects[0].get("type") == "Feature" and not is_in_record
        ways = [
            RecordList(name, objects if is_listed or is_one_feature else [], around),
            RecordList(name, [row for value in values for row in _under_header(value)], around),
            RecordList(name, [row for each in objects for row in _from_columns(each)], (*around, objects)),
        ]
        if placed := next((way for way in ways if way.records and is_placed(way)), None):
            found.append(placed)
            # A list of one object may be an envelope itself, whose position is only that of the query.
            if not only and (len(placed.records) > 1 or is_feature(placed.records[0])):
                continue
        elif len(objects) == 1:
            keyed = [{"key": key, **value} for key, value in objects[0].items() if isinstance(value, dict)]
            loose.append(RecordList(name, keyed if len(keyed) == len(objects[0]) > 1 else objects * (not name), around))
        members = defaultdict(list)
        for key, value in (item for each in objects for item in each.items()):
            if isinstance(value, (dict, list)):
                members[key].append(value)
        pending += [(f"{name}.{key}" if name else key, inner, (*around, objects)) for key, inner in members.items()]
    # Objects under their ids, or a single one, serve only in a document without lists. Beside an empty list of results,
    # they are the query's centre or corners.
    return found if found or has_lists else [each for each in loose if each.records and is_placed(each)]


def _objects(values: list[Any]) -> Iterator[Record]:
    """Yield the objects among these values, and in lists among them at any depth."""
    for value in values:
        if isinstance(value, dict):
            yield value
        elif isinstance(value, list):
            yield from _objects(value)


def _is_rows(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(each, list) for each in value)


def _under_header(value: Any) -> list[Record]:
    """Return the records of a list of rows whose first row names the columns. Any other value has none."""
    is_table = _is_rows(value) and all(isinstance(cell, str) for cell in value[0])
    return [dict(zip(value[0], row)) for row in value[1:]] if is_table else []


def _from_columns(table: Record) -> list[Record]:
    """Return the records of an object that holds rows beside the columns' names, or that holds one list a column."""
    view = table["meta"].get("view") if isinstance(table.get("meta"), dict) else None  # where Socrata has its columns
    described = view if isinstance(view, dict) else table
    header: list[Any] = next((described[key] for key in _HEADERS if isinstance(described.get(key), list)), [])
    names = [
        as_text(each.get("name") or each.get("id")) if isinstance(each, dict) else as_text(each) for each in header
    ]
    for rows in filter(_is_rows, table.values()):
        if names and len(rows[0]) == len(names):
            return [dict(zip(names, row)) for row in rows]
    if any(map(_is_rows, table.values())):
        return []  # beside rows without names, lists of longitudes and latitudes are the axes of a grid
    columns = {key: value for key, value in table.items() if isinstance(value, list) and value}
    indexed = {key: value for key, value in table.items() if isinstance(value, dict)}
    if not columns and len(indexed) == len(table) > 1:  # pandas writes each column as an object, by the rows' numbers
        numbers = list(next(iter(indexed.values())))
        if all(each.isdigit() for each in numbers):
            return [{key: value.get(number) for key, value in indexed.items()} for number in numbers]
    length = max(Counter(map(len, columns.values())).items(), key=lambda each: each[::-1], default=(0, 0))[0]
    columns = {key: value for key, value in columns.items() if len(value) == length and not isinstance(value[0], dict)}
    return [dict(zip(columns, row)) for row in zip(*columns.values())] if len(columns) > 1 else []


def overpass_features(elements: Sequence[Record], wants_areas: bool) -> list[Record]:
    """Return the elements of a reply of OpenStreetMap's Overpass API as GeoJSON features, with their tags as fields.

    Nodes without tags are left out if they are only the vertices of ways. A closed way is a polygon if `wants_areas`.
    An element that comes without all of its vertices has its centre as a point, or else no geometry.
    """
    nodes = {each["id"]: each for each in elements if each["type"] == "node" and "lat" in each}
    used = {node for each in elements for node in each.get("nodes", ())}
    features = []
    for each in elements:
        if each["type"] == "node" and each["id"] in used and not each.get("tags"):
            continue
        vertices = each.get("geometry") or [nodes.get(node) for node in each.get("nodes", ())]
        shape, centre = None, each.get("center", each)
        if vertices and all(vertices):
            line = [[vertex["lon"], vertex["lat"]] for vertex in vertices]
            is_area = wants_areas and len(line) > 3 and line[0] == line[-1]
            shape = (
                {"type": "Polygon", "coordinates": [line]} if is_area else {"type": "LineString", "coordinates": line}
            )
        elif "lat" in centre:
            shape = {"type": "Point", "coordinates": [centre["lon"], centre["lat"]]}
        fields = {"osm_id": each["id"], **each.get("tags", {})}
        features.append({"type": "Feature", "geometry": shape, "properties": fields})
    return features
