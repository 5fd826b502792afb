"""A plan's bill of quantities, and its cost on each row."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from ..arrays import Array, FloatArray, changes, floats, labels, objects, total_by
from ..reading.costs import CONVERTER, DEVICES, EARTH, SPDS
from ..risk.entries import ENTRY_MEASURES
from ..standards.cable import AERIAL
from ..standards.protection import SHIELD_WIRES
from ..standards.shield_wires import extension
from ..standards.sizing import protected_lengths
from .options import further_rods, rods_in_each_earth
from .planner import Planned
from .pricing import entry_items


@dataclass(frozen=True)
class Bill:
    """`columns` has a row for each line and measure."""

    columns: dict[str, Array]
    row_cost: FloatArray
    line_cost: FloatArray

    def by_measure(self) -> list[tuple[str, float, str, float]]:
        """Each measure's quantity, unit and cost over all lines, dearest first."""
        measure, quantity, unit, cost = (self.columns[name] for name in ("measure", "quantity", "unit", "cost"))
        masks = {name: measure == name for name in dict.fromkeys(measure.tolist())}
        return sorted(
            ((name, quantity[m].sum(), unit[m][0], cost[m].sum()) for name, m in masks.items()),
            key=lambda each: -each[3],
        )


def bill_of(planned: Planned) -> Bill:
    """Shield wires run on by 5√ρ past each end of a run."""
    costs, pieces, sections = planned.costs, planned.pieces, planned.after.sections
    row, count = planned.rows.of_piece, len(sections.line_names)
    row_cost = np.zeros(len(sections))
    items: dict[tuple[int, str], FloatArray] = defaultdict(lambda: np.zeros(3))  # runs, quantity, extensions
    for name, price in costs.prices.items():
        laid = np.array([name in each.measures(costs) for each in planned.options])[pieces.option]
        if not laid.any():
            continue
        new = changes(laid, pieces.path)
        starts, ends = laid & new, laid & np.append(new[1:], True)
        extra = (
            np.where(laid, extension(sections.rho[row]), 0.0) * (1.0 * starts + ends)
            if name in SHIELD_WIRES
            else np.zeros(len(row))
        )
        quantity = laid * pieces.metres + extra
        row_cost += price * total_by(row, quantity, len(sections))
        totals = np.stack([total_by(sections.line[row], each, count) for each in (starts, quantity, extra)])
        items.update({(int(line), name): totals[:, line] for line in np.flatnonzero(totals[0])})
    earthed = np.array([each.earth for each in planned.options])[pieces.option]
    rods = np.where(earthed, further_rods(sections.rho[row], costs), 0.0) * pieces.metres
    # A converter stands wherever planned fibre meets copper.
    metallic = sections.metallic[row]
    replaced = planned.before.sections.metallic[row] & ~metallic
    converters = ~changes(pieces.path) & changes(metallic) & (replaced | np.roll(replaced, 1))
    for name, each in ((EARTH, rods), (CONVERTER, converters)):
        row_cost += costs.device_price(name) * total_by(row, each, len(sections))
        places = changes(earthed, pieces.path) & earthed if name == EARTH else converters
        totals = np.stack([total_by(sections.line[row], column, count) for column in (places, each, 0 * rods)])
        items.update({(int(line), name): totals[:, line] for line in np.flatnonzero(totals[1])})
    was, structures = planned.before.structures, planned.after.structures
    for visit, section in enumerate(structures.section.tolist()):
        entry = structures.planned_entry[visit] * (structures.planned_entry[visit] != was.planned_entry[visit])
        spds, rho = (structures.planned_spds & ~was.planned_spds)[[visit]], structures.rho[[visit]]
        aerial = sections.installation[[section]] == AERIAL
        for name, (metres,) in entry_items(ENTRY_MEASURES[entry], spds, rho, aerial, costs):
            beyond = 0.0 if name == SPDS else metres - protected_lengths(rho)[0][0]
            items[int(sections.line[section]), name] += (1, metres, beyond)
            row_cost[section] += metres * costs.device_price(name)
    keys = sorted(items)
    line, measure = np.array([key[0] for key in keys], dtype=np.int64), objects([key[1] for key in keys])
    runs, quantity, extra = floats([items[key] for key in keys]).reshape(-1, 3).T
    prices = floats([costs.device_price(name) for name in measure])
    columns: dict[str, Array] = {
        "line": labels(sections.line_names, line),
        "measure": measure,
        "runs": runs,
        "quantity": quantity,
        "unit": objects(["each" if name in DEVICES else "m" for name in measure]),
        "extra_m": extra,
        "unit_cost": prices,
        "cost": quantity * prices,
    }
    return Bill(columns, row_cost, total_by(sections.line, row_cost, count))


def plan_values(planned: Planned, bill: Bill) -> dict[str, Array]:
    """The plan's own columns, but for the verdict before."""
    before, structures, line = planned.before, planned.after.ends, planned.after.sections.line
    measure = labels(["+".join(each.measures(planned.costs)) or None for each in planned.options], planned.rows.option)
    earthed = np.array([each.earth for each in planned.options])[planned.rows.option]
    at_entries = np.full(len(line), None)
    for entry, section in enumerate(structures.section.tolist()):
        if names := "+".join(structures.planned(entry)):
            at_entries[section] = "; ".join(
                filter(None, [at_entries[section], f"{structures.identity[entry]}={names}"])
            )
    return {
        "measure": measure,
        "entry_plan": at_entries,
        "rods": np.where(earthed, rods_in_each_earth(before.sections.rho, planned.costs), np.nan),
        "cost": bill.row_cost,
        "Fp_before": before.results.fp,
        "Rp_before": before.results.rp,
        "load_was": before.lines.load[line],
        "line_cost": bill.line_cost[line],
        "line_bound": np.minimum(planned.bound, bill.line_cost)[line],
    }
