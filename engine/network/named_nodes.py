"""Routes that name their end nodes, as the Open Fibre Data Standard's spans do in `start` and `end`."""

from __future__ import annotations

import json
import re
from collections import defaultdict
from typing import Any

import numpy as np

from ..arrays import Array, IntArray, changes, factorize
from ..graph.joins import Places, Routes
from ..io.values.text import as_text, distinct, find_name, fold
from ..messages import Monitor
from ..spatial import earth
from ..spatial.sources import Column, Kind

_OTHER_FIELDS = ("transmissionMedium", "deployment", "network", "fibreType", "fibreCount", "directed")
_NUMBER_OR_DATE = re.compile(r"[\d\s.,:/+TZ-]*\s*(k?m)?")


def node_fields(names: list[str]) -> list[str]:
    """The fields that `node_names` looks at."""
    keys = {end + part for end in ("start", "end", "network") for part in ("", "id", "name")}
    return [name for name in names if _key(name) in keys or find_name([name], _OTHER_FIELDS) is not None]


def _key(name: str) -> str:
    return fold(re.sub(r"^spans/\d+/", "", name))


def node_names(columns: dict[str, Column]) -> IntArray | None:
    """Two rows: a code for the node at each row's start and end, or -1. None if the layer names no nodes."""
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
        if not identity and len(ids[network, name]) == 1:
            (identity,) = ids[network, name]
        return (network, identity, "") if identity else (network, "", name) if name else None

    codes, nodes = factorize([None, *(key(*each) for each in mentions)])
    return codes[1:].reshape(2, -1) - 1 if len(nodes) > 1 else None


def _mentions(by_key: dict[str, Column], key: str, is_standard: bool) -> list[tuple[str, str]] | None:
    """The id and the name in each row. Both may be inside one field, or have fields of their own."""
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
    if isinstance(cell, str) and cell.lstrip().startswith("{"):
        try:
            cell = json.loads(cell)
        except ValueError:
            return "", ""
    return (as_text(cell.get("id")), as_text(cell.get("name"))) if isinstance(cell, dict) else (as_text(cell), "")


def joins_by_name(
    routes: Routes, source: Array, names: IntArray, group: Array, monitor: Monitor
) -> tuple[Places, Places]:
    """Pairs of ends that name one node. `source` and `names` are of each section; only routes of one `group` join."""
    row = routes.row[routes.first]
    count = len(row)
    # A multi-part feature starts with its first part, and ends with its last.
    first = np.flatnonzero(changes(source[row], group))
    last = np.append(first[1:], count) - 1
    tips = np.stack([first, last + count])  # into `routes.ends`, as drawn
    name = np.where(
        names[:, row[first]] < 0, -1, names[:, row[first]] * (int(group.max(initial=0)) + 1) + group[first]
    ).ravel()
    xyz = routes.position(routes.ends)

    # A span may be drawn from its `end` to its `start`. Each name goes to the tip that is nearer its next mention.
    order = np.argsort(name, kind="stable")
    same = np.flatnonzero(~changes(name[order]) & (name[order] >= 0))
    partner = np.full(len(name), -1)
    partner[order[same - 1]] = order[same]
    partner[order[same]] = order[same - 1]
    theirs = tips[:, partner % len(first)]

    def gaps(ours: Array) -> Array:
        nearest = np.minimum(*(earth.norm(xyz[:, ours.ravel()] - xyz[:, each]) for each in theirs))
        return np.where(partner < 0, 0.0, nearest).reshape(2, -1).sum(axis=0)

    tip = np.where(gaps(tips[::-1]) < gaps(tips), tips[::-1], tips).ravel()
    one, other = tip[order[same - 1]], tip[order[same]]
    if len(one):
        monitor.remark(
            "Routes that name the same node in start and end are joined, over gaps of up to {metres:,.0f} m.",
            metres=float(earth.norm(xyz[:, one] - xyz[:, other]).max()),
        )
    return routes.ends.take(one), routes.ends.take(other)
