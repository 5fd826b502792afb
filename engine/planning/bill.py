"""Price a built plan: its bill of quantities, its cost on each row, and its schedule of works.

These are the costs that are reported. They are measured on the plan as built, and hold none of the charges that only
steer the search, such as its tie-break. All are in the unit of the cost table.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import (
    Array,
    FloatArray,
    IntArray,
    arange,
    changes,
    cumsum,
    factorize,
    fill,
    floats,
    labels,
    objects,
    pair_keys,
    total_by,
)
from ..graph.forest import components
from ..io.values.costs import DEVICES, EARTH, Costs
from ..network.tracing import Traced
from ..risk.sections import Sections
from ..rows import Rows
from ..standards.protection import SHIELD_WIRES
from ..standards.shield_wires import extension
from .apply import Built
from .cells import Cells
from .devices import EXISTING, Devices
from .options import further_rods
from .pricing import Terms


@dataclass(frozen=True)
class _Items(Rows):
    """The items of a bill before they are summed. A row is one measure on one fragment, or one new device."""

    measure: Array  # its name in the cost table
    row: IntArray  # the plan's row that is charged for it
    runs: FloatArray  # 1 for a device, or if a run starts on the fragment; else 0
    quantity: FloatArray  # metres, or a number of devices or rods
    extra: FloatArray  # m of the quantity that are a shield wire's extension


@dataclass(frozen=True)
class Bill:
    """What a plan builds and what that costs, summed in several ways."""

    columns: dict[str, Array]  # the bill of quantities, with a row for each `line` and measure
    totals: dict[str, Array]  # the same without `line`, with a row for each measure, dearest first
    row_cost: FloatArray  # the cost on each of the plan's rows, with its devices
    laying_cost: FloatArray  # the cost on each of the plan's rows, without its devices
    line_cost: FloatArray  # the cost on each `line`, shape (line names,)

    def by_measure(self) -> list[tuple[str, float, str, float]]:
        """Return each measure's name, quantity, unit and cost over all lines, dearest first."""
        return list(zip(*(self.totals[name].tolist() for name in ("measure", "quantity", "unit", "cost"))))


def bill_of(built: Built, fragments: Cells, traced: Traced, devices: Devices, terms: Terms) -> Bill:
    """Return the bill for a built plan's runs and new devices.

    Shield wires run on by 5√ρ past each end of a run, on every branch, and the bill includes that. `fragments` are
    those that the plan was built from: their tree tells where runs start and end, and `traced` where the trees meet.
    """
    costs, sections = terms.costs, built.after.sections
    new = devices.take(np.flatnonzero(devices.reason != EXISTING))
    laid = _laid(built, fragments, traced, terms)
    items = _Items.join([*laid, _Items(new.measure, new.row, np.ones(len(new.row)), new.quantity, new.extra)])
    codes, names = factorize(items.measure.tolist())
    # Renumber the measures in alphabetical order.
    codes, names = np.argsort(np.argsort(names))[codes] if names else codes, sorted(names)
    cost = floats([costs.device_price(name) for name in names])[codes] * items.quantity
    row_cost = total_by(items.row, cost, len(sections))
    laid_count = len(codes) - len(new.row)  # the devices come after this many items

    # One key stands for each pair of a line and a measure.
    keys, group = np.unique(pair_keys(sections.line[items.row], codes, len(names)), return_inverse=True)
    line, measure = np.divmod(keys, max(len(names), 1))
    by_line = {"line": labels(sections.line_names, line), **_summed(items, group, labels(names, measure), costs)}
    totals = _summed(items, codes, objects(names), costs)
    dearest = np.argsort(-totals["cost"], kind="stable")
    return Bill(
        columns=by_line,
        totals={name: column[dearest] for name, column in totals.items()},
        row_cost=row_cost,
        laying_cost=total_by(items.row[:laid_count], cost[:laid_count], len(sections)),
        line_cost=total_by(sections.line, row_cost, len(sections.line_names)),
    )


def _laid(built: Built, fragments: Cells, traced: Traced, terms: Terms) -> list[_Items]:
    """Return the items along the cable: a table for each measure that is used, and one for the further rods.

    A run is counted here for each measure alone, so a wire that goes on from `wire` into `bury+wire` has no end there.
    """
    row, costs = built.rows.of_fragment, terms.costs
    tree, option, rho = fragments.tree(), built.rows.option[row], built.after.sections.rho[row]
    metres, broken, found = fragments.metres, fragments.broken, []
    # The last fragments of two halves that meet, and those of each rival that goes on and of its winner.
    lines = traced.lines
    halves, (rival, winner) = (
        np.searchsorted(fragments.step, each, "right") - 1
        for each in (traced.routing.pairs, lines.step[lines.rivals[:, lines.goes_on[lines.rivals[0]]]])
    )
    for name in costs.prices:
        laid = np.array([name in each.measures(costs) for each in terms.options])[option]
        if not laid.any():
            continue
        goes_on = laid & tree.before(laid, False) & ~broken
        starts = laid & ~goes_on
        # A run has an end for each branch that it does not go on into, and one at a leaf.
        ends = np.maximum(tree.children, 1) - np.bincount(tree.parent[goes_on], minlength=len(tree))
        met = halves[:, laid[halves].all(axis=0)]
        ends[met] = ends[rival[laid[winner] & (ends[winner] == 0)]] = 0
        extra = fill(extension(rho), 0.0) * (starts + ends) * (name in SHIELD_WIRES)
        if met.size:  # runs that meet are one
            starts &= components(len(tree), *tree.latest(starts)[met]) == arange(len(tree))
        found.append(_items(name, laid, row, starts, metres + extra, extra))
    earthed = np.array([each.earth for each in terms.options])[option]
    if earthed.any():
        rods = np.where(earthed, further_rods(rho, costs), 0.0) * metres
        found.append(_items(EARTH, rods > 0, row, earthed & ~tree.before(earthed, False), rods, 0 * rods))
    return found


def _items(name: str, where: Array, row: IntArray, *numbers: Array) -> _Items:
    """Return one measure's items on the fragments under a mask. `numbers` are the runs, quantity and extra of all."""
    runs, quantity, extra = (floats(each[where]) for each in numbers)
    return _Items(np.full(len(runs), name, dtype=object), row[where], runs, quantity, extra)


def _summed(items: _Items, group: IntArray, measure: Array, costs: Costs) -> dict[str, Array]:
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
    return objects(["each" if name in DEVICES else "m" for name in measure.tolist()])


def works_of(sections: Sections, measures: Array, bill: Bill, devices: Devices, costs: Costs) -> dict[str, Array]:
    """Return the schedule of works as columns by name, in order along the routes.

    It has a row for each stretch of one route with the same measures, and for each new device.

    Args:
        sections: The plan's rows.
        measures: The measures of each row as text, or None, shape (rows,).
        bill: The plan's bill, which has the cost of laying on each row.
        devices: The plan's devices. Those that exist already are left out.
        costs: The cost table.
    """
    # A stretch starts where the line, route or measures change, or a row is not within 1 cm of the one before.
    is_first = changes(sections.line, sections.source, measures)
    is_first[1:] |= ~(np.abs(sections.start[1:] - sections.end[:-1]) < 0.01)
    stretch, first = cumsum(is_first) - 1, np.flatnonzero(is_first)
    last = np.append(first[1:], len(stretch)) - 1
    laid = measures[first].astype(bool)
    new = devices.take(np.flatnonzero(devices.reason != EXISTING))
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
    }
    order = np.lexsort((columns["to_m"], np.round(columns["from_m"], 2), sections.source[row], sections.line[row]))
    return {name: column[order] for name, column in columns.items()}
