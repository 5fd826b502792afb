"""Which earlier decisions a new one takes the place of, and what is left of them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import shapely

from ...engine.io.values.costs import CABLE_PREFIX, DIELECTRIC, ENTRY_PREFIX, LAID, WIRES_PREFIX
from ...engine.io.values.text import as_text, fold
from ...engine.presentation.words import measure_parts
from .store import OwnRow
from .study_map import frame_at, to_qgis, to_shapely

_BESIDE = 1.0  # m; lines that run this near each other are on the same cable
_LEAST = 3 * _BESIDE  # m; a line that shares less with another only crosses it or branches from it
_WORKS = ("built", "force", "forbid")


def _slot(measure: str) -> str:
    """Return a name that is equal for measures which exclude each other, such as one shield wire and two."""
    if measure in LAID or measure.startswith(WIRES_PREFIX):
        return "laid"
    if measure == DIELECTRIC or measure.startswith(CABLE_PREFIX):
        return "cable"
    return "entry" if measure.startswith(ENTRY_PREFIX) else measure


def _measures(values: Mapping[str, Any]) -> list[str]:
    return [each for each in measure_parts(as_text(values.get("measure")).strip()) if each]


def what_stays(old: Mapping[str, Any], new: Mapping[str, Any]) -> list[str] | None:
    """Return the measures of an earlier decision that stand beside a new one at its place, or None if all of it does.

    What is built is a fact, so it gives way only to a decision that names that very measure. A ban on all works is a
    rule for the future, so it outlasts the news that something is built.

    >>> what_stays({"action": "force", "measure": "bury+wire"}, {"action": "forbid", "measure": "wire"})
    ['bury']
    >>> what_stays({"action": "built", "measure": "wire"}, {"action": "forbid"}) is None
    True
    """
    was, now = (fold(as_text(each.get("action"))) for each in (old, new))
    had, has = _measures(old), _measures(new)
    if old.get("line") and new.get("line") and old["line"] != new["line"]:
        return None
    if was not in _WORKS or now not in _WORKS:
        return [] if (was, old.get("finding")) == (now, new.get("finding")) else None
    if not had or not has:
        return [] if "force" in (was, now) or (was, had) == (now, has) else None
    # Two measures of one slot cannot both be forced, and two cables cannot both be built.
    slots = set(map(_slot, has)) if now != "forbid" else set()
    taken = slots if was == "force" else slots & {"cable"} if was == now else set()
    left = [each for each in had if each not in has and _slot(each) not in taken]
    return None if left == had else left


def replacements(earlier: Sequence[OwnRow], new: Sequence[OwnRow]) -> tuple[list[OwnRow], list[OwnRow]]:
    """Return the earlier rows that new ones repeat or contradict, and all the rows to add in their place.

    Those are what is left of the earlier rows, followed by the new ones. A line is replaced only as far as a new one
    runs along it, and a polygon is never replaced. A new row without a note takes that of a row which it repeats, or
    which forced what it marks as built.
    """
    placed, new = [row for row in earlier if not row.shape.isEmpty()], list(new)
    if not placed or not new:
        return [], new
    frame = frame_at(new[0].shape, new[0].crs)
    shapes = [to_shapely(row.shape_in(frame)) for row in new]
    zones = [each.buffer(_BESIDE, cap_style="flat" if each.length else "round") for each in shapes]
    index, gone, left = shapely.STRtree(zones), [], []
    for row in placed:
        whole = to_shapely(row.shape_in(frame))
        parts, is_gone = [(whole, row.values)], False
        for at in sorted(index.query(whole, predicate="intersects").tolist()):
            if new[at].table != row.table or whole.area:
                continue
            cuts = [_cut(*part, zones[at], new[at].values) for part in parts]
            if any(each is not None for each in cuts):
                parts = [each for part, cut in zip(parts, cuts) for each in ([part] if cut is None else cut)]
                is_gone, new[at] = True, _with_note_of(row, new[at])
        if is_gone:
            gone.append(row)
            left += [replace(row, shape=to_qgis(shape), crs=frame, values=values) for shape, values in parts]
    return gone, [*left, *new]


def _with_note_of(old: OwnRow, new: OwnRow) -> OwnRow:
    was, now = old.values.get("action"), new.values.get("action")
    if new.values.get("note") or not (was == now or (was, now) == ("force", "built")):
        return new
    return replace(new, values={**new.values, "note": old.values.get("note")})


def _cut(shape: Any, old: Mapping[str, Any], zone: Any, new: Mapping[str, Any]) -> list[Any] | None:
    """Return the geometries and values that are left of a decision once a new one takes a zone, or None if all is."""
    if (stays := what_stays(old, new)) is None:
        return None
    rest = {**old, "measure": "+".join(stays)}
    if not shape.length:
        return [(shape, rest)] if stays else []
    inside = _lines(shape.intersection(zone), min(_LEAST, shape.length / 2))
    if inside.is_empty:
        return None
    outside = _lines(shape.difference(inside.buffer(0.01, cap_style="flat")), 0.1)
    return [*([] if outside.is_empty else [(outside, old)]), *([(inside, rest)] if stays else [])]


def _lines(shape: Any, least: float) -> Any:
    """Return the lines of a geometry that are at least this many metres long."""
    merged = shapely.line_merge(shapely.MultiLineString([each for each in shapely.get_parts(shape) if each.length]))
    return shapely.MultiLineString([each for each in shapely.get_parts(merged) if each.length >= least])
