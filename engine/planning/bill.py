"""A plan's bill of quantities, its schedule of works, and its cost on each row."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, FloatArray, IntArray, changes, factorize, fill, floats, labels, objects, total_by
from ..io.values.costs import DEVICES, EARTH, Costs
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
    measure: Array
    row: IntArray
    runs: FloatArray  # that start on it
    quantity: FloatArray
    extra: FloatArray


@dataclass(frozen=True)
class Bill:
    """`columns` has a row for each line and measure, and `totals` one for each measure."""

    columns: dict[str, Array]
    totals: dict[str, Array]
    row_cost: FloatArray
    laying_cost: FloatArray  # of each row, without its devices
    line_cost: FloatArray

    def by_measure(self) -> list[tuple[str, float, str, float]]:
        """Each measure's quantity, unit and cost over all lines, dearest first."""
        return list(zip(*(self.totals[name].tolist() for name in ("measure", "quantity", "unit", "cost"))))


def bill_of(built: Built, fragments: Cells, devices: Devices, terms: Terms) -> Bill:
    """Shield wires run on by 5√ρ past each end of a run, on every branch."""
    costs, sections = terms.costs, built.after.sections
    new = devices.take(np.flatnonzero(devices.reason != EXISTING))
    laid = _laid(built, fragments, terms)
    items = _Items.join([*laid, _Items(new.measure, new.row, np.ones(len(new.row)), new.quantity, new.extra)])
    codes, names = factorize(items.measure.tolist())
    codes, names = np.argsort(np.argsort(names))[codes] if names else codes, sorted(names)
    cost = floats([costs.device_price(name) for name in names])[codes] * items.quantity
    row_cost = total_by(items.row, cost, len(sections))
    along = len(codes) - len(new.row)

    keys, group = np.unique(sections.line[items.row] * len(names) + codes, return_inverse=True)
    line, measure = np.divmod(keys, max(len(names), 1))
    by_line = {"line": labels(sections.line_names, line), **_summed(items, group, labels(names, measure), costs)}
    totals = _summed(items, codes, objects(names), costs)
    dearest = np.argsort(-totals["cost"], kind="stable")
    return Bill(
        columns=by_line,
        totals={name: column[dearest] for name, column in totals.items()},
        row_cost=row_cost,
        laying_cost=total_by(items.row[:along], cost[:along], len(sections)),
        line_cost=total_by(sections.line, row_cost, len(sections.line_names)),
    )


def _laid(built: Built, fragments: Cells, terms: Terms) -> list[_Items]:
    row, costs = built.rows.of_fragment, terms.costs
    tree, option, rho = fragments.tree(), built.rows.option[row], built.after.sections.rho[row]
    metres, broken, found = fragments.metres, fragments.broken, []
    for name in costs.prices:
        laid = np.array([name in each.measures(costs) for each in terms.options])[option]
        if not laid.any():
            continue
        goes_on = laid & tree.before(laid, False) & ~broken
        starts = laid & ~goes_on
        ends = np.maximum(tree.children, 1) - np.bincount(tree.parent[goes_on], minlength=len(tree))
        extra = fill(extension(rho), 0.0) * (starts + ends) * (name in SHIELD_WIRES)
        found.append(_items(name, laid, row, starts, metres + extra, extra))
    earthed = np.array([each.earth for each in terms.options])[option]
    if earthed.any():
        rods = np.where(earthed, further_rods(rho, costs), 0.0) * metres
        found.append(_items(EARTH, rods > 0, row, earthed & ~tree.before(earthed, False), rods, 0 * rods))
    return found


def _items(name: str, where: Array, row: IntArray, *numbers: Array) -> _Items:
    runs, quantity, extra = (floats(each[where]) for each in numbers)
    return _Items(np.full(len(runs), name, dtype=object), row[where], runs, quantity, extra)


def _summed(items: _Items, group: IntArray, measure: Array, costs: Costs) -> dict[str, Array]:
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
    return objects(["each" if name in DEVICES else "m" for name in measure.tolist()])


def works_of(sections: Sections, measures: Array, bill: Bill, devices: Devices, costs: Costs) -> dict[str, Array]:
    """Every stretch of one measure on one route, and every new device, in order along the routes."""
    is_first = changes(sections.line, sections.source, measures)
    is_first[1:] |= ~(np.abs(sections.start[1:] - sections.end[:-1]) < 0.01)
    stretch, first = np.cumsum(is_first) - 1, np.flatnonzero(is_first)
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
