"""Price a built plan: its bill of quantities, its cost on each row, and its schedule of works.

These are the costs that are reported. They are the prices of prices.py, counted on the plan as built, and hold none of
the charges that only steer the search. All are in the unit of the cost table.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..arrays import (
    Array,
    FloatArray,
    IntArray,
    arange,
    changes,
    cumsum,
    factorize,
    first_by,
    floats,
    labels,
    objects,
    pair_keys,
    total_by,
)
from ..io.values.costs import COUNTED, SETUP, SPD_PAIR, SPDS, Costs
from ..network.tracing import Traced
from ..risk.sections import Sections
from ..rows import Rows
from .apply import Built
from .built_runs import BuiltRuns
from .cells import Cells
from .devices import EXISTING, RUN, SURGES, Devices, copper_conductors
from .prices import extension_metres, pairs_in
from .pricing import Terms


class _Items(NamedTuple):
    """The items of one measure before they are summed. Each is a fragment, a device or a set-up."""

    measure: str  # its name in the cost table
    row: IntArray  # the plan's row that is charged for each
    runs: FloatArray  # 1 for a device, or if a run starts on the fragment; else 0
    quantity: FloatArray  # metres, or a number of devices or rods
    extra: FloatArray  # m of the quantity that are a shield wire's extension


@dataclass(frozen=True)
class _Summed(Rows):
    """The rows of a bill. Each sums the items of one measure on one `line`."""

    line: IntArray
    measure: Array
    runs: FloatArray
    quantity: FloatArray
    extra: FloatArray


@dataclass(frozen=True)
class Bill:
    """What a plan builds and what that costs, summed in several ways."""

    columns: dict[str, Array]  # the bill of quantities, with a row for each `line` and measure
    totals: dict[str, Array]  # the same without `line`, with a row for each measure, dearest first
    row_cost: FloatArray  # the cost on each of the plan's rows, with its devices and set-ups
    laying_cost: FloatArray  # the cost on each of the plan's rows, without its devices and set-ups
    row_extra: FloatArray  # m by which shield wires run on from each of the plan's rows
    line_cost: FloatArray  # the cost on each `line`, shape (line names,)
    devices: Devices  # the plan's devices, with the conductors by which their SPDs are priced
    setups: Devices  # the places to which a crew is brought; there are none unless `setup` has a price

    def by_measure(self) -> list[tuple[str, float, str, float]]:
        """Return each measure's name, quantity, unit and cost over all lines, dearest first."""
        return list(zip(*(self.totals[name].tolist() for name in ("measure", "quantity", "unit", "cost"))))


def bill_of(built: Built, fragments: Cells, traced: Traced, devices: Devices, terms: Terms) -> Bill:
    """Return the bill for a built plan's runs, its new devices and their set-ups.

    Shield wires run on by 5√ρ past each end of a run, on every branch, and the bill includes that. `fragments` are
    those that the plan was built from: their tree tells where runs start and end, and `traced` where the trees meet.
    """
    costs, sections, runs = terms.costs, built.after.sections, BuiltRuns(built, fragments, traced)
    devices, setups = _with_conductors(devices, runs), _setups(devices, runs, costs)
    # A country has millions of items, so each measure's are summed before the next are listed.
    laying_cost, counted_cost, row_extra = (np.zeros(len(sections)) for _ in range(3))
    parts = [_Summed(arange(0), objects([]), *np.zeros((3, 0)))]
    for cost, every in ((laying_cost, _laid(runs, terms)), (counted_cost, _counted(devices, setups, costs))):
        for name, row, *numbers in every:
            cost += total_by(row, costs.device_price(name) * numbers[1], len(sections))
            if cost is laying_cost:
                row_extra += total_by(row, numbers[2], len(sections))
            lines, line = np.unique(sections.line[row], return_inverse=True)
            sums = (total_by(line, each, len(lines)) for each in numbers)
            parts.append(_Summed(lines, objects([name]).repeat(len(lines)), *sums))
    items, row_cost = _Summed.join(parts), laying_cost + counted_cost
    codes, names = factorize(items.measure.tolist())
    # Renumber the measures in alphabetical order.
    codes, names = np.argsort(np.argsort(names))[codes] if names else codes, sorted(names)

    # One key stands for each pair of a line and a measure.
    keys, group = np.unique(pair_keys(items.line, codes, len(names)), return_inverse=True)
    line, measure = np.divmod(keys, max(len(names), 1))
    by_line = {"line": labels(sections.line_names, line), **_summed(items, group, labels(names, measure), costs)}
    totals = _summed(items, codes, objects(names), costs)
    dearest = np.argsort(-totals["cost"], kind="stable")
    return Bill(
        columns=by_line,
        totals={name: column[dearest] for name, column in totals.items()},
        row_cost=row_cost,
        laying_cost=laying_cost,
        row_extra=row_extra,
        line_cost=total_by(sections.line, row_cost, len(sections.line_names)),
        devices=devices,
        setups=setups,
    )


def _with_conductors(devices: Devices, runs: BuiltRuns) -> Devices:
    """Return the devices with the conductors of the largest copper cable that touches each set of SPDs."""
    sets, sections = np.flatnonzero(devices.measure == SPDS), runs.built.after.sections
    if not len(sets):
        return devices
    of_rows = copper_conductors(sections)
    conductors = devices.conductors.copy()
    conductors[sets] = runs.most_at(of_rows, devices.row[sets], runs.spots(devices.row[sets], devices.at[sets]))
    return replace(devices, conductors=conductors)


def _setups(devices: Devices, runs: BuiltRuns, costs: Costs) -> Devices:
    """Return a set-up at the start of each run, and at each place with new devices that no run touches.

    Its reason is `RUN`, or that of the first device at its place.
    """
    if SETUP not in costs.prices:
        return devices.take(arange(0))
    new = devices.take(devices.reason != EXISTING)
    spot = runs.spots(new.row, new.at)
    is_apart = runs.most_at(floats(runs.built.rows.option), new.row, spot) == 0
    # An exchange is one place, although each of its cables may start at a node of its own.
    home = runs.traced.home
    spot[spot < len(home)] = home[spot[spot < len(home)]]
    first = first_by(spot, is_apart)
    apart = new.take(first[is_apart[first]])
    on_runs = Devices.of(SETUP, RUN, runs.places(np.flatnonzero(runs.firsts(runs.option)), 0.0))
    off_runs = Devices.of(SETUP, SURGES, (apart.row, apart.at, apart.after))
    return Devices.join([on_runs, replace(off_runs, reason=apart.reason)])


def _counted(devices: Devices, setups: Devices, costs: Costs) -> Iterator[_Items]:
    """Yield the items that stand at one place, for each measure: new devices, the pairs of their SPDs, and set-ups."""
    for table in (devices, setups):
        billed = table.billed
        for name in dict.fromkeys(table.measure.tolist()):
            own = np.flatnonzero((table.measure == name) & (billed > 0))
            row, ones = table.row[own], np.ones(len(own))
            yield _Items(name, row, ones, billed[own], table.extra[own])
            if name == SPDS and SPD_PAIR in costs.prices:
                yield _Items(SPD_PAIR, row, ones, pairs_in(table.conductors[own]), 0 * ones)


def _laid(runs: BuiltRuns, terms: Terms) -> Iterator[_Items]:
    """Yield the items along the cable, as a table for each measure that is used.

    A run is counted here for each measure alone, so a wire that goes on from `wire` into `bury+wire` has no end there.
    """
    tree, costs, (rival, winner) = runs.tree, terms.costs, runs.at_cuts
    used = [terms.options[each] for each in np.flatnonzero(np.bincount(runs.option)).tolist()]
    for name in dict.fromkeys(name for each in used for name in each.measures(costs)):
        laid = np.array([name in each.measures(costs) for each in terms.options])[runs.option]
        goes_on, row = runs.goes_on(laid), runs.row[laid]
        # A run has an end for each branch that it does not go on into, and one at a leaf.
        ends = np.maximum(tree.children, 1) - np.bincount(tree.parent[goes_on], minlength=len(tree))
        met = runs.halves[:, laid[runs.halves].all(axis=0)]
        ends[met] = ends[rival[laid[winner] & (ends[winner] == 0)]] = 0
        extra = extension_metres(name, runs.built.after.sections.rho[row], costs) * (~goes_on + ends)[laid]
        yield _Items(name, row, floats(runs.firsts(laid)[laid]), runs.metres[laid] + extra, extra)


def _summed(items: _Summed, group: IntArray, measure: Array, costs: Costs) -> dict[str, Array]:
    """Return the bill's columns, with the items summed by `group`. `measure` is the name of each group's measure."""
    runs, quantity, extra = (total_by(group, each, len(measure)) for each in (items.runs, items.quantity, items.extra))
    prices = floats([costs.device_price(name) for name in measure.tolist()])
    return {
        "measure": measure,
        "runs": runs,
        "quantity": quantity,
        "unit": _units(measure),
        "extra_m": extra,
        "unit_cost": prices,
        "cost": quantity * prices,
    }


def _units(measure: Array) -> Array:
    """Return the unit of each measure's quantity."""
    return objects(["each" if name in COUNTED else "m" for name in measure.tolist()])


def works_of(
    sections: Sections, measures: Array, bill: Bill, costs: Costs, job: IntArray | None = None
) -> dict[str, Array]:
    """Return the schedule of works as columns by name, in order along the routes.

    It has a row for each stretch of one route with the same measures, for each new device, and for each
    set-up. The cost of a set of SPDs includes its pairs. Three more columns say what each row stands for: `row` and
    `last_row` of the plan, and `device`, which counts through the bill's set-ups and then its devices, or is -1.

    Args:
        sections: The plan's rows.
        measures: The measures of each row as text, or None, shape (rows,).
        bill: The plan's bill, which has the cost of laying on each row, the devices and the set-ups.
        costs: The cost table.
        job: The job that builds each row, if the plan has jobs. No stretch belongs to two.
    """
    # A stretch starts where the line, route or measures change, or a row is not within 1 cm of the one before.
    is_first = changes(sections.line, sections.source, measures, sections.line if job is None else job)
    is_first[1:] |= ~(np.abs(sections.start[1:] - sections.end[:-1]) < 0.01)
    stretch, first = cumsum(is_first) - 1, np.flatnonzero(is_first)
    last = np.append(first[1:], len(stretch)) - 1
    laid = measures[first].astype(bool)
    every = Devices.join([bill.setups, bill.devices])
    new = every.take(device := np.flatnonzero(every.reason != EXISTING))
    row, measure = np.append(first[laid], new.row), np.append(measures[first[laid]], new.measure)
    columns = {
        "line": labels(sections.line_names, sections.line[row]),
        "src_fid": sections.source[row],
        "measure": measure,
        "from_m": np.append(sections.start[first[laid]], new.at),
        "to_m": np.append(sections.end[last[laid]], new.at),
        "quantity": np.append(total_by(stretch, sections.length, len(first))[laid], new.quantity),
        "unit": _units(measure),
        "cost": np.append(total_by(stretch, bill.laying_cost, len(first))[laid], new.cost(costs)),
        "row": row,
        "last_row": np.append(last[laid], new.row),
        "device": np.append(np.full(laid.sum(), -1, np.int64), device),
    }
    order = np.lexsort(
        (np.round(columns["to_m"], 2), np.round(columns["from_m"], 2), sections.source[row], sections.line[row])
    )
    return {name: column[order] for name, column in columns.items()}
