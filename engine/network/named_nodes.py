"""Joins between routes that name the same end node, however wide the gap between them.

The Open Fibre Data Standard calls a route a span, and names its nodes in the fields `start` and `end`. A *mention* is
one such naming: an id, a name or both. `node_names` reads the mentions as codes, and `joins_by_name` turns equal codes
into joins, which `tracing` adds to those that it finds by distance.
"""

from __future__ import annotations

import re
from collections import defaultdict
from typing import Any

import numpy as np

from ..arrays import Array, IntArray, changes, factorize, pair_keys
from ..graph.joins import Places, Routes
from ..io.values.nesting import parse_json
from ..io.values.text import as_text, distinct, find_name, fold
from ..messages import Monitor
from ..spatial import earth
from ..spatial.sources import Column, Kind

# Any one of these fields shows that a layer follows the Open Fibre Data Standard.
_OTHER_FIELDS = ("transmissionMedium", "deployment", "network", "fibreType", "fibreCount", "directed")
_NUMBER_OR_DATE = re.compile(r"[\d\s.,:/+TZ-]*\s*(k?m)?")


def node_fields(names: list[str]) -> list[str]:
    """Return those of a layer's field names that `node_names` looks at, so that a caller need read no others."""
    keys = {end + part for end in ("start", "end", "network") for part in ("", "id", "name")}
    return [name for name in names if _key(name) in keys or find_name([name], _OTHER_FIELDS) is not None]


def _key(name: str) -> str:
    """Return a field's name as plain letters and digits, without a prefix such as "spans/0/" of a flattened table."""
    return fold(re.sub(r"^spans/\d+/", "", name))


def node_names(columns: dict[str, Column]) -> IntArray | None:
    """Return a code for the node that each row names at its start and at its end, shape (2, rows).

    Mentions of one node get one code, and a blank gets -1. The result is None if the layer names no nodes.
    """
    is_standard = find_name(columns, _OTHER_FIELDS) is not None
    by_key = {_key(name): column for name, column in columns.items()}
    starts, ends = (_mentions(by_key, end, is_standard) for end in ("start", "end"))
    if starts is None or ends is None:
        return None
    # The standard's ids are unique only within their network.
    networks = _mentions(by_key, "network", is_standard) or [("", "")] * len(starts)
    mentions = [(network[0] or network[1], *node) for network, node in zip(networks * 2, starts + ends)]

    # A node goes by its id. A mention by name alone means the one node that has that name, if only one has.
    ids = defaultdict(set)
    for network, identity, name in set(mentions):
        if identity and name:
            ids[network, name].add(identity)

    def key(network: str, identity: str, name: str) -> tuple[str, str, str] | None:
        """Return what identifies the node of one mention, or None for a blank."""
        if not identity and len(ids[network, name]) == 1:
            (identity,) = ids[network, name]
        return (network, identity, "") if identity else (network, "", name) if name else None

    # The leading None takes code 0, so blanks come out as -1.
    codes, nodes = factorize([None, *(key(*each) for each in mentions)])
    return codes[1:].reshape(2, -1) - 1 if len(nodes) > 1 else None


def _mentions(by_key: dict[str, Column], key: str, is_standard: bool) -> list[tuple[str, str]] | None:
    """Return the id and the name that each row gives for `key`, which is "start", "end" or "network".

    They may have fields of their own, such as `start_id` and `start_name`, or share one field as a JSON object. What a
    row leaves out is "". The result is None if no field names such a thing.
    """
    flat = [by_key.get(key + part) for part in ("id", "name")]
    if present := [column for column in flat if column is not None]:
        blank = [""] * len(present[0].values)
        return list(zip(*(blank if column is None else map(as_text, column.values.tolist()) for column in flat)))
    if key not in by_key:
        return None
    cells = by_key[key].values.tolist()
    if is_standard or any(isinstance(cell, dict) or as_text(cell).startswith("{") for cell in cells[:1000]):
        return [_mention(cell) for cell in cells]
    # In any other layer, a `start` that holds dates or distances names nothing.
    codes, texts = distinct(by_key[key].values)
    if by_key[key].kind is not Kind.TEXT or all(_NUMBER_OR_DATE.fullmatch(text) for text in texts):
        return None
    return [(texts[code], "") for code in codes.tolist()]


def _mention(cell: Any) -> tuple[str, str]:
    """Return the id and the name in one cell, which holds an object, its JSON text or a bare id."""
    if isinstance(cell, str) and cell.lstrip().startswith("{"):
        try:
            cell = parse_json(cell)
        except ValueError:
            return "", ""
    return (as_text(cell.get("id")), as_text(cell.get("name"))) if isinstance(cell, dict) else (as_text(cell), "")


def joins_by_name(
    routes: Routes, source: Array, names: IntArray, group: Array, monitor: Monitor
) -> tuple[Places, Places]:
    """Find the ends of routes that name the same node, and log the widest gap between them.

    Args:
        routes: The sections, strung into routes.
        source: The id of the feature that each section was cut from, shape (sections,).
        names: The codes from `node_names` for each section's feature, shape (2, sections).
        group: A code for each route, shape (routes,). Only routes of one group join.
        monitor: Takes the remark.

    Returns:
        Two lists of places of equal length, whose partners are connected, as `Routes.joins` gives them.
    """
    row = routes.row[routes.first]
    count = len(row)
    # A multi-part feature may be several routes. Its two tips are the start of the first and the end of the last.
    first = np.flatnonzero(changes(source[row], group))
    last = np.append(first[1:], count) - 1
    tips = np.stack([first, last + count])  # shape (2, features): indices into `routes.ends`, as drawn
    # One number for each mention's node and group: the `start` of every feature, and then the `end` of every feature.
    name = np.where(
        names[:, row[first]] < 0, -1, pair_keys(names[:, row[first]], group[first], int(group.max(initial=0)) + 1)
    ).ravel()
    xyz = routes.position(routes.ends)

    # A span may be drawn from its `end` to its `start`. So each mention gets a partner, which is another mention of its
    # node, and a span is turned round if that brings its tips nearer to its partners' features.
    order = np.argsort(name, kind="stable")
    same = np.flatnonzero(~changes(name[order]) & (name[order] >= 0))
    partner = np.full(len(name), -1, np.int64)
    partner[order[same - 1]] = order[same]
    partner[order[same]] = order[same - 1]
    theirs = tips[:, partner % len(first)]

    def gaps(ours: Array) -> Array:
        """Return each feature's summed distance [m] from its partners, if its two mentions lie at the tips `ours`."""
        nearest = np.minimum(*(earth.norm(xyz[:, ours.ravel()] - xyz[:, each]) for each in theirs))
        return np.where(partner < 0, 0.0, nearest).reshape(2, -1).sum(axis=0)

    tip = np.where(gaps(tips[::-1]) < gaps(tips), tips[::-1], tips).ravel()
    # Chaining each mention to the one before it in `order` connects all the mentions of a node.
    one, other = tip[order[same - 1]], tip[order[same]]
    if len(one):
        monitor.remark(
            "Routes that name the same node in start and end are joined, over gaps of up to {metres:,.0f} m.",
            metres=float(earth.norm(xyz[:, one] - xyz[:, other]).max()),
        )
    return routes.ends.take(one), routes.ends.take(other)
