"""What the engineer has picked on the map, in words, and the rows that a decision on it adds."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import numpy as np
import shapely

from ...engine.arrays import objects
from ...engine.graph.joins import EXACT
from ...engine.io.values.costs import DIELECTRIC, EARTH, EARTH_SHEATH, SETUP, SPDS
from ...engine.messages import listing, tr
from ...engine.presentation.templates import figure, money
from ...engine.presentation.words import measure_name, measure_parts
from ...engine.standards.protection import SUPPORT_WIRE
from ...engine.standards.sizing import protected_lengths
from .cable_map import CableMap, CablePiece, MapRow

# The measure that a device serves, by the device's reason. Devices with other reasons stand on their own.
_SERVES = {SUPPORT_WIRE: SUPPORT_WIRE, EARTH_SHEATH: EARTH_SHEATH, "fibre": DIELECTRIC}
DEVICE_FIELDS = ("measure", "reason", "quantity", "spds", "earth_ohm", "Rt_ohm", "line")
_SAME_PLACE = 0.5  # m
_ALIKE = 0.01  # m; a study cannot tell by their place two cables that lie this near each other


@dataclass(frozen=True)
class MapPick:
    """A run, a stretch, a device, a place on the cable, a job, or the whole plan."""

    words: str
    actions: tuple[str, ...]  # those that make sense for it
    measure: str = ""  # what the plan has there, if that is one measure or one combination
    pieces: Sequence[CablePiece] = ()
    site: MapRow | None = None  # the device or the place
    devices: Sequence[MapRow] = field(default=())  # the plan's other devices that are built together with it

    @property
    def is_as_planned(self) -> bool:
        """Whether each of its pieces and devices has a measure of its own, so that there is none to choose."""
        return self.actions == ("built",)


class PlanMap:
    """A study's cable with its plan's devices and works, which turns clicks into picks and picks into decisions."""

    def __init__(
        self, cable: CableMap, devices: Sequence[MapRow], works: Sequence[MapRow], *, named: bool, currency: str = ""
    ) -> None:
        """`named` says whether the routes have names, by which a decision can tell the cables in one trench apart."""
        self.cable, self.devices, self.works, self.named = cable, devices, works, named
        self._points = objects([each.shape for each in devices])
        self._new = [each for each in devices if each.values.get("reason") != "existing"]
        self._total = math.fsum(each.get("cost", 0.0) for each in cable.values)
        self._money = partial(money, currency=currency, whole=self._total)

    def picks_at(self, point: Any, reach: float) -> list[MapPick]:
        """Return what a click may mean, the likeliest first, given how many metres it may be off.

        A device comes before the run under it, unless it is one of the many that the run itself needs.
        """
        distances = shapely.distance(self._points, point)
        near = [self.devices[at] for at in np.argsort(distances, kind="stable")[:8] if distances[at] <= reach]
        near.sort(key=lambda each: (round(each.shape.distance(point)), each.values.get("measure") == EARTH))
        rows = self.cable.near(objects([point]), reach)[1]
        rows = rows[np.argsort(shapely.distance(self.cable.shapes[rows], point))]
        runs = [self._run(run) for run in list(dict.fromkeys(self.cable.runs[rows].tolist()))[:4] if run >= 0]
        alone = [self._device(each) for each in near if each.values.get("reason") not in _SERVES]
        serving = [self._device(each) for each in near if each.values.get("reason") in _SERVES]
        place = self.cable.place_near(point, reach)
        return [*alone, *runs, *serving, *([self.place(place)] if place else [])]

    def place(self, place: CablePiece) -> MapPick:
        """Return a place on the cable, where a device may go or a ring may be open."""
        name = self.cable.values[place.row].get("line")
        site = MapRow(self.cable.shape_of(place), {"line": name})
        words = tr("A place on '{line}'.", line=name) if self.named else tr("A place on the cable.")
        return MapPick(words, ("forbid", "force", "built", "open"), SPDS, site=site)

    def stretch(self, pieces: Sequence[CablePiece]) -> MapPick:
        """Return a stretch of cable, whatever the plan has on it."""
        measures = {self.cable.values[piece.row].get("measure", "") for piece in pieces}
        words = tr("{length} of cable.", length=length_text(self.cable.metres_of(pieces)))
        if planned := listing(sorted(map(measure_name, measures - {""}))):
            words += " " + tr("The plan has: {measures}.", measures=planned)
        line = self.cable.line_of(pieces)
        devices = [each for each in self._new if each.values.get("reason") in _SERVES and _is_at(each, line)]
        measure = measures.pop() if len(measures) == 1 else ""
        return MapPick(words, ("forbid", "force", "built"), measure, pieces, devices=devices)

    def whole_plan(self) -> MapPick | None:
        """Return every run and every new device, or None if the plan builds nothing."""
        pieces = self.cable.whole(np.flatnonzero(self.cable.runs >= 0))
        if not pieces and not self._new:
            return None
        words = tr(
            "The whole plan. Runs: {length}. Devices: {n:,}. Cost: {cost}.",
            length=length_text(self.cable.metres_of(pieces)),
            n=len(self._new),
            cost=self._money(self._total),
        )
        return MapPick(words, ("built",), pieces=pieces, devices=self._new)

    def job(self, number: int) -> MapPick | None:
        """Return the runs and devices of one job, with its works in words, or None if the plan has no such job."""
        # A row without a measure may have the job of a device that stands on it.
        pieces = self.cable.whole(np.flatnonzero((self.cable.column("job") == number) & (self.cable.runs >= 0)))
        devices = [each for each in self._new if each.values.get("job") == number]
        totals: dict[tuple[str, str], float] = defaultdict(float)
        for _, work in self.works:
            if work.get("job") == number and work.get("measure") != SETUP:
                totals[work.get("measure", ""), work.get("unit", "")] += work.get("quantity", 0.0)
        items = (
            f"{measure_name(measure)} ({length_text(total)})"
            if unit == "m"
            else f"{figure(total)} × {measure_name(measure)}"
            for (measure, unit), total in totals.items()
        )
        works = ", ".join(items)
        if any(each.values.get("provisory") for each in devices):
            works += f" ({tr('provisional: a ring was opened here')})"
        words = tr("To build: {works}.", works=works)
        return MapPick(words, ("built",), pieces=pieces, devices=devices) if pieces or devices else None

    def caution(self, pick: MapPick) -> str:
        """Return what to do first if a study could not tell which cable a decision on a pick means, or else ""."""
        rows = [piece.row for piece in pick.pieces if piece.end - piece.start > _SAME_PLACE]
        if self.named or not rows or not self.cable.in_a_trench(rows, "src_fid", _ALIKE):
            return ""
        return tr(
            "Routes are drawn on top of each other here, and only a ban holds on such cable. To force it or mark it as "
            "built, first choose a LINE_FIELD in the study panel that gives each route a lasting id, and run again."
        )

    def _run(self, run: int) -> MapPick:
        pieces, measure = self.cable.whole(np.flatnonzero(self.cable.runs == run)), self.cable.values[run]["measure"]
        devices = self._devices_by_run[run]
        cost = self._laying_cost(pieces, measure) + sum(each.values.get("cost", 0.0) for each in devices)
        words = tr(
            "{measure}: a run of {length}. Cost: {cost}.",
            measure=measure_name(measure),
            length=length_text(self.cable.metres_of(pieces)),
            cost=self._money(cost),
        )
        if devices:
            words += " " + tr("Devices that belong to it: {n:,}.", n=len(devices))
        return MapPick(words, ("forbid", "force", "built"), measure, pieces, devices=devices)

    @cached_property
    def _devices_by_run(self) -> dict[int, list[MapRow]]:
        """The devices that each run depends on. Each belongs to the nearest run of the measure that it serves."""
        found, measures = defaultdict(list), self.cable.column("measure")
        for reason, served in _SERVES.items():
            suiting = {name for name in set(measures.tolist()) if name and served in measure_parts(name)}
            rows = np.flatnonzero([name in suiting for name in measures.tolist()])
            devices = [each for each in self._new if each.values.get("reason") == reason]
            if len(rows) and devices:
                nearest = shapely.STRtree(self.cable.shapes[rows]).nearest([each.shape for each in devices])
                for device, run in zip(devices, self.cable.runs[rows[nearest]].tolist()):
                    found[run].append(device)
        return found

    def _laying_cost(self, pieces: Sequence[CablePiece], measure: str) -> float:
        """Return what the schedule of works charges for laying a run, and for bringing the crew to it once."""
        spans = defaultdict(list)
        for values in (self.cable.values[piece.row] for piece in pieces):
            spans[values.get("src_fid")].append((values.get("from_m", 0.0) - EXACT, values.get("to_m", 0.0) + EXACT))
        costs: dict[str, list[float]] = defaultdict(list)
        for _, work in self.works:
            middle = (work.get("from_m", 0.0) + work.get("to_m", 0.0)) / 2
            if any(start <= middle <= end for start, end in spans.get(work.get("src_fid"), ())):
                costs[work.get("measure", "")].append(work.get("cost", 0.0))
        return sum(costs[measure]) + max(costs[SETUP], default=0.0)

    def _device(self, device: MapRow) -> MapPick:
        measure, name = device.values.get("measure", ""), measure_name(device.values.get("measure", ""))
        if device.values.get("reason") == "existing":
            return MapPick(tr("{measure}: there already.", measure=name), (), measure, site=device)
        others = [each for each in self._new if each is not device and self._go_together(device, each)]
        cost = sum(each.values.get("cost", 0.0) for each in (device, *others))
        words = tr("{measure}. Cost: {cost}.", measure=name, cost=self._money(cost))
        if others:
            words += " " + tr("Devices that belong to it: {n:,}.", n=len(others))
        return MapPick(words, ("forbid", "force", "built"), measure, site=device, devices=others)

    def _go_together(self, device: MapRow, other: MapRow) -> bool:
        """Whether two devices only work together: SPDs and their earth, or the parts of one protected entry."""
        if any(device.values.get(name) != other.values.get(name) for name in ("reason", "src_fid")):
            return False
        if device.values.get("reason") != "entry":
            return _is_at(other, device.shape)
        rho = self.cable.values[self.cable.index.nearest(device.shape)].get("rho", 0.0)
        return bool(device.shape.distance(other.shape) <= 1.1 * protected_lengths(np.array([rho]))[0][0] + _SAME_PLACE)

    def decisions(self, pick: MapPick, action: str, measure: str) -> Iterator[MapRow]:
        """Yield the rows of a decision on a pick, with the fields that the plan gives them. `measure` may be empty."""
        if pick.site is not None:
            is_planned = measure == pick.site.values.get("measure")
            copied = DEVICE_FIELDS if is_planned else ("line",)
            yield self._at_site(pick.site, copied, {"measure": None if action == "open" else measure or None})
            devices = pick.devices if is_planned else ()
        else:
            yield from self._along(pick.pieces, None if pick.is_as_planned else measure)
            parts = measure_parts(measure)
            devices = [each for each in pick.devices if pick.is_as_planned or _SERVES[each.values["reason"]] in parts]
        if action == "built":
            yield from (self._at_site(each, DEVICE_FIELDS, {}) for each in devices)

    def _at_site(self, site: MapRow, copied: Sequence[str], given: dict[str, Any]) -> MapRow:
        values = {name: site.values.get(name) for name in copied if name != "line" or self.named}
        return MapRow(self.cable.clear_of_ends(site.shape, site.values.get("src_fid")), {**values, **given})

    def _along(self, pieces: Sequence[CablePiece], measure: str | None) -> Iterator[MapRow]:
        """Yield one row for the pieces that need the same values. With None, each run keeps its own measure."""
        shared = self.cable.in_a_trench([piece.row for piece in pieces]) if self.named and pieces else set()
        groups = defaultdict(list)
        for piece in pieces:
            row = self.cable.values[piece.row]
            values = {"measure": row["measure"] if measure is None else measure or None}
            if all(EARTH_SHEATH in measure_parts(each.get("measure") or "") for each in (values, row)):
                values.update(earth_m=row.get("earth_m"), earth_ohm=row.get("earth_ohm"))
            if piece.row in shared:
                values["line"] = row.get("line")
            groups[self.cable.runs[piece.row] if measure is None else 0, tuple(values.items())].append(piece)
        for (_, items), group in groups.items():
            yield MapRow(self.cable.line_of(group), dict(items))


def _is_at(device: MapRow, shape: Any) -> bool:
    return bool(device.shape.distance(shape) <= _SAME_PLACE)


def length_text(metres: float) -> str:
    """Return a length with its unit, in metres or from 1 km on in kilometres."""
    return tr("{n:,.0f} m", n=metres) if metres < 1000 else tr("{km} km", km=figure(metres / 1000))
