"""How two plans differ: their bills side by side, and the stretches and devices that only one of them has."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import shapely

from ..arrays import Array, BoolArray, FloatArray, IntArray, arange, changes, expand, factorize, fill, groups
from ..messages import Monitor
from ..presentation.words import measure_parts
from ..spatial import earth
from ..spatial.polylines import Cuts
from ..spatial.proximity import contacts
from ..spatial.sources import Crs
from ..spatial.track import Track
from .matching import SAME_PLACE, near_pairs, one_to_one
from .stored import SHAPE, StoredStudy

_STEP = 10.0  # m between the places at which two plans are compared along the cable, if that gives few enough
_MOST_SAMPLES = 200_000


class BillItem(NamedTuple):
    """What one bill has of one measure."""

    quantity: float = 0.0
    price: float = np.nan
    cost: float = 0.0


class BillPair(NamedTuple):
    """One measure in both bills."""

    measure: str
    unit: str
    a: BillItem
    b: BillItem


def bills_side_by_side(a: StoredStudy, b: StoredStudy) -> list[BillPair]:
    """Return each measure of either bill, beginning with that whose cost differs most."""
    found: dict[str, BillPair] = {}
    for side, study in (("a", a), ("b", b)):
        columns = (study["bill"][name].tolist() for name in ("measure", "unit", "quantity", "unit_cost", "cost"))
        for measure, unit, *figures in zip(*columns):
            pair = found.get(measure) or BillPair(str(measure), unit, BillItem(), BillItem())
            found[measure] = pair._replace(**{side: BillItem(*figures)})  # type: ignore[arg-type]
    return sorted(found.values(), key=lambda each: (-round(abs(each.b.cost - each.a.cost), 2), -each.b.cost))


class StoredPlan:
    """The stretches and the new devices of a study's plan, placed on the Earth.

    Attributes:
        study: The study.
        stretches: The cable that gets a measure.
        track: The same parts, measured.
        measure: The measure on each part.
        devices: The position of each device, shape (3, devices).
    """

    def __init__(self, study: StoredStudy, crs: Crs, parameter: str, monitor: Monitor) -> None:
        self.study, self.stretches = study, study.drawn("plan", crs, monitor)
        self.track = Track.along(self.stretches, crs, parameter, monitor)
        self.measure = study["plan"]["measure"][self.stretches.feature]
        self.devices = centres_of(study, "devices")


def centres_of(study: StoredStudy, table: str) -> FloatArray:
    """Return the position of the centroid of each row of a table, shape (3, rows). It is NaN without a geometry."""
    shapes = shapely.from_wkb(study[table][SHAPE], on_invalid="ignore")
    xy, row = shapely.get_coordinates(shapely.centroid(shapes), return_index=True)
    xyz = np.full((3, len(shapes)), np.nan)
    if len(row):
        xyz[:, row] = earth.locate(study.crs[table], xy[:, 0], xy[:, 1])
    return xyz


@dataclass(frozen=True)
class OwnWork:
    """All that only one of the plans builds of one measure on one route."""

    route: str
    measure: str
    quantity: float
    unit: str  # m or each
    cost: float  # at the bill's unit costs. It leaves out set-ups and the extensions of wires.
    xyz: FloatArray  # the position of its largest part, shape (3,)


@dataclass(frozen=True)
class OwnWorks:
    """What one plan builds and the other does not."""

    stretches: Cuts
    devices: IntArray  # indices into the plan's devices
    items: list[OwnWork]


def own_works(a: StoredPlan, b: StoredPlan, monitor: Monitor) -> tuple[OwnWorks, OwnWorks]:
    """Return what only the first plan builds, and what only the second does."""
    one, other = near_pairs(a.devices, b.devices, monitor)
    of_a, of_b = a.study["devices"], b.study["devices"]
    is_alike = of_a["measure"][one] == of_b["measure"][other]
    is_alike &= np.isclose(of_a["quantity"][one], of_b["quantity"][other], rtol=0.01, equal_nan=True)
    one, other = one[is_alike], other[is_alike]
    one, other = one_to_one(one, other, earth.norm(a.devices[:, one] - b.devices[:, other]))
    return _own_works(a, b, one, monitor), _own_works(b, a, other, monitor)


def _own_works(plan: StoredPlan, other: StoredPlan, shared_devices: IntArray, monitor: Monitor) -> OwnWorks:
    """Return what `plan` builds and `other` does not, given which of its devices both have."""
    study, track = plan.study, plan.track
    part, start, end = _own_stretches(plan, other, monitor)
    prices = defaultdict(float, zip(study["bill"]["measure"], fill(study["bill"]["unit_cost"], 0)))
    price = {name: prices[name] or sum(prices[each] for each in measure_parts(name)) for name in set(plan.measure)}
    measure, metres = plan.measure[part], end - start
    middle = track.position(track.starts[part] + (start + end) / 2) if len(part) else np.zeros((3, 0))
    costs = metres * np.array([price[name] for name in measure])
    items = _by_route(study["plan"]["line"][plan.stretches.feature[part]], measure, metres, costs, middle, "m")

    own = np.setdiff1d(arange(plan.devices.shape[1]), shared_devices)
    route, measure, quantity, cost = (study["devices"][name][own] for name in ("line", "measure", "quantity", "cost"))
    units = dict(zip(study["bill"]["measure"], study["bill"]["unit"]))  # an entry is billed by the metre
    for item in _by_route(route, measure, fill(quantity, 1), fill(cost, 0), plan.devices[:, own], "each"):
        items.append(replace(item, unit=units.get(item.measure, item.unit)))
    return OwnWorks(track.cut(plan.stretches, part, start, end), own, items)


def _own_stretches(plan: StoredPlan, other: StoredPlan, monitor: Monitor) -> tuple[IntArray, FloatArray, FloatArray]:
    """Return the part, and the metres from and to, of each stretch on which `other` lacks the measure of `plan`.

    Each part is divided into short cells, and the other plan is looked at in the middle of each.
    """
    track = plan.track
    if not len(track):
        return np.zeros(0, np.int64), np.zeros(0), np.zeros(0)
    counts = np.ceil(track.lengths / max(_STEP, track.lengths.sum() / _MOST_SAMPLES)).astype(np.int64)
    part, nth = expand(counts)
    size = track.lengths[part] / counts[part]
    xyz = track.position(track.starts[part] + (nth + 0.5) * size)
    is_own: BoolArray = np.ones(len(part), dtype=bool)
    codes, names = factorize(plan.measure)
    for code, cells in groups(codes[part]):
        alike = np.flatnonzero((other.measure == names[code]) & (other.track.lengths > 0))
        is_own[cells[contacts(other.track, alike, xyz[:, cells], SAME_PLACE, monitor).point]] = False
    first = np.flatnonzero(changes(part, is_own))
    last = np.append(first[1:], len(part))[is_own[first]] - 1
    first = first[is_own[first]]
    return part[first], nth[first] * size[first], (nth[last] + 1) * size[last]


def _by_route(route: Array, measure: Array, quantity: Array, cost: Array, xyz: FloatArray, unit: str) -> list[OwnWork]:
    """Sum some stretches or devices for each route and measure."""
    codes, keys = factorize(zip(route.tolist(), measure.tolist()))
    return [
        OwnWork(
            str(keys[code][0] or ""),
            str(keys[code][1]),
            float(quantity[rows].sum()),
            unit,
            float(cost[rows].sum()),
            xyz[:, rows[quantity[rows].argmax()]],
        )
        for code, rows in groups(codes)
    ]
