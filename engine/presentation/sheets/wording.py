"""The words of one job's sheet, from its stored rows. The HTML sheets, the tender, the atlas and the panel show these.

Every text is plain, in the current language, and holds no price. `results/works.py` says what an item is.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import count, product
from string import ascii_uppercase
from typing import Any, NamedTuple

from ...io.values.costs import EARTH, SETUP, SPDS
from ...messages import InputError, tr
from ...planning.devices import FOR_SHEATH, FOR_WIRE, REASONS
from ..templates import figure
from ..words import measure_name, measure_parts, place_text
from .clauses import WIRES, clause_of, conditions_of, topic_of

WorksRow = Mapping[str, Any]  # a stored row by field name, with None or NaN for NULL
_MOST_LABELS = 6  # places that an item names before it only counts them
_SAME_PLACE = 2  # m; places that are further apart than this have different coordinates on a sheet
_LETTERS = ascii_uppercase.translate(str.maketrans("", "", "IOP"))  # those would be read as digits, or as a device's


@dataclass
class SheetPlace:
    """An end of a run, or a place with devices, or both."""

    longitude: float
    latitude: float
    route: str
    is_end: bool = False
    label: str = ""  # A, B and so on for the ends of runs; P1, P2 and so on for other places
    works: list[str] = field(default_factory=list)  # what each item has there
    earth_ohm: float = math.nan  # the resistance to reach there, rounded down; NaN if none is to be measured

    @property
    def cells(self) -> tuple[str, ...]:
        """The texts of this place's row in a sheet's table of places, in the order of `Headings.place_columns`."""
        return self.label, self.route, place_text(self.longitude, self.latitude), "; ".join(self.works)


class SheetItem(NamedTuple):
    """One run of one measure or combination, or all of a job's like devices."""

    number: int
    name: str
    where: str
    quantity: str
    details: str
    clause: str
    amounts: list[tuple[str, int, str]]  # the name, quantity and unit of each single measure, for pricing

    @property
    def cells(self) -> tuple[str, ...]:
        """The texts of this item's row in a sheet's table of items, in the order of `Headings.item_columns`."""
        return str(self.number), self.name, self.where, self.quantity, self.details, self.clause


class Sheet(NamedTuple):
    """All that one job's sheet says."""

    job: int
    name: str
    title: str
    summary: str
    items: list[SheetItem]
    places: list[SheetPlace]  # the ends of runs come first
    conditions: list[str]
    sign_off: list[str]  # the labels of the boxes to fill in
    setups: int  # how often a crew is brought, which a tender prices but nobody builds


class Headings(NamedTuple):
    """The titles of a sheet's parts, and of the columns of its two tables."""

    items: str
    places: str
    conditions: str
    sign_off: str
    measured: str  # of a blank column beside the places, for the resistance of each earth
    item_columns: tuple[str, ...]
    place_columns: tuple[str, ...]


def headings() -> Headings:
    """Return the headings in the current language."""
    return Headings(
        tr("What to build"),
        tr("Places"),
        tr("Conditions"),
        tr("Sign-off"),
        tr("Measured (Ω)"),
        (tr("Item"), tr("Work"), tr("Where"), tr("Quantity"), tr("Details"), tr("Clause")),
        (tr("Place"), tr("Route"), tr("Latitude, longitude (WGS 84)"), tr("What is there")),
    )


def cut_notice(items: int, places: int) -> str:
    """Return the sentences that say how many items and places a page leaves out and where they are, or "" for none."""
    cuts = [tr("Items that do not fit on this page: {n:,}.", n=items)] * bool(items)
    cuts += [tr("Places that do not fit on this page: {n:,}.", n=places)] * bool(places)
    return " ".join([*cuts, tr("The tender workbook lists them all, under the same labels.")]) if cuts else ""


def sheet_of(job: WorksRow, works: Iterable[WorksRow]) -> Sheet:
    """Return a job's sheet, given its row of the jobs and all its rows of the works.

    Raises:
        InputError: The works were stored before they had places and items.
    """
    rows = [{name: _or_none(value) for name, value in row.items()} for row in works]
    if any(row.get(name) is None for row in rows for name in ("item", "from_lon", "to_lon")):
        raise InputError("These works have no places, which a job's sheet needs. Run the study again.")
    built = [row for row in rows if row["measure"] != SETUP]
    by_item: dict[int, list[WorksRow]] = defaultdict(list)
    places: dict[str, SheetPlace] = {}
    for row in built:
        by_item[int(row["item"])].append(row)
    visited = {number: _visit(number, by_item[number], places) for number in sorted(by_item)}
    listed = _labelled(list(places.values()))
    order = {place.label: at for at, place in enumerate(listed)}
    items = [
        _item(number, by_item[number], sorted({each.label for each in own}, key=order.__getitem__), order)
        for number, own in visited.items()
    ]

    parts = {(part, row["reason"]) for row in built for part in measure_parts(row["measure"])}
    conditions = conditions_of({topic_of(*each) for each in parts}, {part for part, _ in parts})
    if any(row["provisory"] for row in built):
        conditions.append(
            tr("A provisional item stands where a ring was taken to be open. Ask the engineer where it really is open.")
        )
    sign_off = [tr("Built by"), tr("Checked by"), tr("Date and signature")]
    if any(not math.isnan(each.earth_ohm) for each in listed):
        sign_off.insert(0, tr("Highest earth resistance measured (Ω)"))
    metres = sum(row["quantity"] for row in built if row["reason"] is None)
    summary = [tr("Cable to work on: {length}", length=_metres(metres))] * bool(metres)
    summary += [tr("Items: {n:,}", n=len(items)), tr("Places: {n:,}", n=len(listed))]
    summary += [tr("Year {n}", n=int(year))] if (year := job.get("year") or 0) > 0 else []
    number, name = int(job["job"]), str(job["name"] or "")
    title = tr("Job {job}: {name}", job=number, name=name)
    return Sheet(number, name, title, " · ".join(summary), items, listed, conditions, sign_off, len(rows) - len(built))


def _or_none(value: Any) -> Any:
    return None if isinstance(value, float) and math.isnan(value) else value


def _visit(number: int, rows: Sequence[WorksRow], places: dict[str, SheetPlace]) -> list[SheetPlace]:
    """Note an item at each of its places, and return those. `places` has one for each point, to about a metre."""
    is_run = rows[0]["reason"] is None
    ends = [(row, end) for row in rows for end in ("from", "to") if row[f"{end}_ext"] is not None]
    found = []
    # A run round a whole ring has no end, so any place on it serves.
    for row, end in (ends or [(rows[0], "from")]) if is_run else [(row, "from") for row in rows]:
        degrees = row[f"{end}_lon"], row[f"{end}_lat"]
        place = places.setdefault(place_text(*degrees), SheetPlace(*degrees, str(row["route"] or "")))
        if not is_run and row["unit"] == "m":
            text = tr(
                "{length}, toward {place}", length=_quantity([row]), place=place_text(row["to_lon"], row["to_lat"])
            )
        elif not is_run:
            text = ", ".join([_quantity([row]), *_resistance([row])])
            place.earth_ohm = min(_ohms([row]) + [place.earth_ohm] * (place.earth_ohm > 0), default=math.nan)
        elif row[f"{end}_ext"]:
            text = tr("end, and {length} more of wire", length=_metres(row[f"{end}_ext"]))
        elif not ends:
            text = tr("on the ring")
        else:
            has_wires = WIRES in map(topic_of, measure_parts(row["measure"]))
            text = tr("end, joined to the next run's wire") if has_wires else tr("end")
        place.is_end |= is_run
        place.works.append(tr("item {n}: {what}", n=number, what=text))
        found.append(place)
    return found


def _labelled(places: list[SheetPlace]) -> list[SheetPlace]:
    """Label the places, and return them with the ends first. They go from west to east, or from north to south."""
    east = [each.longitude * math.cos(math.radians(places[0].latitude)) for each in places]
    south = [-each.latitude for each in places]
    along = max(east, south, key=lambda values: max(values, default=0) - min(values, default=0))
    listed = [places[at] for at in sorted(range(len(places)), key=lambda at: (not places[at].is_end, along[at]))]
    letters: Iterator[str] = ("".join(each) for size in count(1) for each in product(_LETTERS, repeat=size))
    numbers = count(1)
    for place in listed:
        place.label = next(letters) if place.is_end else f"P{next(numbers)}"
    return listed


def _item(number: int, rows: Sequence[WorksRow], labels: Sequence[str], order: Mapping[str, int]) -> SheetItem:
    """Word one item. `labels` are those of its places, in their order, and `order` is the rank of every label."""
    first = rows[0]
    is_run, parts = first["reason"] is None, measure_parts(first["measure"])
    total, extra = (_whole(sum(row[name] or 0 for row in rows)) for name in ("quantity", "extra_m"))
    topics = [topic_of(part, first["reason"]) for part in parts]
    clauses = [clause_of(topic, method) for topic in topics for method in sorted({row["method"] for row in rows})]
    unit = {EARTH: tr("rod"), SPDS: tr("set")}.get(parts[0], "m" if first["unit"] == "m" else tr("each"))
    # Only the wires of a combination run on. A protected entry's quantity has its extension already.
    amounts = [(measure_name(part), total + extra * (topic == WIRES), unit) for part, topic in zip(parts, topics)]

    details = [tr("forked, with {n:,} ends", n=len(labels))] if is_run and len(labels) > 2 else []
    if is_run and len(labels) == 1 and total > _SAME_PLACE:
        details.append(tr("round a ring"))
    if not is_run and unit == "m":
        details.append(tr("along the cable, from the structure"))
    if extra and is_run:
        details.append(tr("{run} along the cable, and {extra} of extensions", run=_metres(total), extra=_metres(extra)))
    elif extra:
        details.append(tr("with {extra} of extensions", extra=_metres(extra)))
    if first["measure"] == SPDS:
        pairs = first["pairs"]
        details.append(tr("pairs in each set: {n:,.0f}", n=pairs) if pairs else tr("count the pairs on site"))
    if first["measure"] == EARTH:
        details.append(tr("rods in each earth: {n}", n=_span([row["quantity"] for row in rows])))
    details += _resistance(rows)
    if first["spacing_m"]:
        details.append(tr("at most {length} apart", length=_metres(first["spacing_m"])))
    purposes = {REASONS[FOR_WIRE]: tr("for the support wire"), REASONS[FOR_SHEATH]: tr("for the sheath")}
    details += [purposes[first["reason"]]] if first["reason"] in purposes else []
    details += [tr("provisional")] * bool(first["provisory"])

    where = " – ".join(labels) if is_run and len(labels) <= 2 else _listed(labels, order)
    quantity = _metres(max(each[1] for each in amounts)) if unit == "m" else _quantity(rows)
    clause = "; ".join(dict.fromkeys(filter(None, clauses)))
    return SheetItem(number, measure_name(first["measure"]), where, quantity, "; ".join(details), clause, amounts)


def _listed(labels: Sequence[str], order: Mapping[str, int]) -> str:
    """Return some labels as a short list, in which those that follow each other form a range such as P1…P80."""
    spans: list[list[str]] = []
    for label in labels:
        if spans and order[label] == order[spans[-1][-1]] + 1 and label[-1].isdigit() == spans[-1][-1][-1].isdigit():
            spans[-1].append(label)
        else:
            spans.append([label])
    shown = ", ".join(f"{each[0]}…{each[-1]}" if len(each) > 3 else ", ".join(each) for each in spans[:_MOST_LABELS])
    more = sum(map(len, spans[_MOST_LABELS:]))
    return tr("{places} and {n:,} more", places=shown, n=more) if more else shown


def _quantity(rows: Sequence[WorksRow]) -> str:
    """Return the quantity of some like devices, with its unit."""
    total, measure = sum(row["quantity"] for row in rows), rows[0]["measure"]
    if measure == EARTH:
        return tr("1 rod") if total == 1 else tr("{n:,.0f} rods", n=total)
    if measure == SPDS:
        return tr("1 set") if total == 1 else tr("{n:,.0f} sets", n=total)
    if rows[0]["unit"] == "m":
        return _metres(total)
    return tr("1 unit") if total == 1 else tr("{n:,.0f} units", n=total)


def _ohms(rows: Sequence[WorksRow]) -> list[float]:
    """Return the resistances that these rows must reach. Each is rounded down, which is the safe side."""
    given = [row["earth_ohm"] for row in rows if row["earth_ohm"]]
    steps = [10 ** min(math.floor(math.log10(each)) - 1, 0) for each in given]
    return [round(math.floor(each / step + 1e-9) * step, 9) for each, step in zip(given, steps)]


def _resistance(rows: Sequence[WorksRow]) -> list[str]:
    """Return the phrase on the resistance that these rows must reach, if there is one."""
    return [tr("at most {ohms} Ω", ohms=_span(ohms))] if (ohms := _ohms(rows)) else []


def _span(values: Sequence[float]) -> str:
    return "–".join(dict.fromkeys(map(figure, (min(values), max(values)))))


def _metres(length: float) -> str:
    return tr("{n:,} m", n=_whole(length))


def _whole(quantity: float) -> int:
    """Return a quantity rounded up, so that nothing is built too short. A few centimetres too many do not count."""
    return math.ceil(round(quantity, 1))
