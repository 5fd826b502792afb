"""`protect`: the cheapest measures that bring each line within its limit."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..arrays import labels
from ..files.layers import Layer, own_columns
from ..interface import fields
from ..interface.algorithms.protect import ProtectOptions
from ..interface.declaring import Request
from ..messages import Monitor, listing, tr
from ..notes import Note
from ..planning.bill import Bill, bill_of, plan_values
from ..planning.planner import Planned, plan_protection
from ..presentation.report import plan_report
from ..presentation.summary import assumptions, caveats, describe_assumptions
from ..presentation.templates import figure
from ..reading.costs import read_costs
from ..reading.tables import TableReader
from ..risk.totals import PROTECT, VERDICTS
from ..stored import outputs
from ..stored.sections import read_stored
from .outcome import Outcome


def run(request: Request[ProtectOptions], monitor: Monitor) -> Outcome:
    """Plan protection."""
    options = request.options
    monitor.stage("Reading sections", 10)
    stored = read_stored(options.stored, request, monitor).by_name(monitor)
    costs = read_costs(
        TableReader(monitor, options.stored.tables.table_encoding),
        options.plan.costs,
        stored.assessment.sections.catalogue,
    )
    if costs.example:
        monitor.warn(
            "The costs are relative examples, not prices. Give your own in COSTS before you spend money on this plan."
        )
    monitor.stage("Choosing measures", 80)
    planned = plan_protection(
        stored.layer, stored.assessment, costs, options.plan.min_run, options.plan.budget, monitor
    )
    after, bill, geometry = planned.after, bill_of(planned), stored.layer
    line, failing = after.sections.line, after.lines.verdict == PROTECT
    after.notes.add(Note.OVER_BUDGET, (failing & planned.cut_short)[line])
    after.notes.add(Note.BEST_REACHABLE, (failing & ~planned.cut_short)[line])
    after.notes.add(Note.LOWER_BOUND, after.lines.has_gap[line])
    columns = {**plan_values(planned, bill), "verd_was": labels(VERDICTS, planned.before.lines.verdict[line])}
    if unpriced := sorted(set(bill.columns["measure"].tolist()) - costs.prices.keys()):
        monitor.warn("COSTS has no price for these, which the plan needs: {names}. Add them.", names=listing(unpriced))
    if (rods := np.nanmax(columns["rods"], initial=1)) > 1:
        monitor.warn(
            "Earths of {ohms:g} Ω take up to {rods:g} rods each in this soil. The bill includes them.",
            ohms=costs.earth_resistance,
            rods=rods,
        )

    origin = replace(stored.origin, rows=planned.rows.row, carried=stored.origin.carried.take(planned.rows.row))

    def plan() -> Layer:
        values = {**outputs.section_values(after, origin.carried.remarks), **columns}
        every = outputs.section_columns(origin, after.sections, values, after, fields.PLAN)
        return outputs.cut_layer(every, "plan", planned.rows.cuts, geometry.track.crs)

    totals = after.numbers()
    numbers = {
        "TOTAL_COST": float(bill.line_cost.sum()),
        "LOWER_BOUND": float(np.minimum(planned.bound, bill.line_cost).sum()),
        "LINES_OVER_LIMIT": totals["LINES_OVER_LIMIT"],
        "LINES_INCOMPLETE": totals["LINES_INCOMPLETE"],
    }
    layers = {
        "OUTPUT": plan,
        "OUTPUT_BILL": lambda: Layer(own_columns(fields.BILL, bill.columns)),
        "OUTPUT_STRUCTURES": lambda: outputs.structures_layer(after, origin),
    }
    pages = {
        "OUTPUT_REPORT": lambda: plan_report(planned, bill, columns["measure"], geometry.track.crs, request, monitor)
    }
    return Outcome(layers, pages, numbers, _summary(planned, bill), origin.pointer)


def _summary(planned: Planned, bill: Bill) -> list[str]:
    before, after = planned.before.lines, planned.after.lines
    names, failing = planned.after.sections.line_names, after.verdict == PROTECT
    text = [
        tr(
            "Lines over the limit: {before:,} before, {after:,} with the plan. It costs {cost}; "
            "no such plan costs under {bound}.",
            before=int((before.verdict == PROTECT).sum()),
            after=int(failing.sum()),
            cost=figure(bill.line_cost.sum(), 4),
            bound=figure(np.minimum(planned.bound, bill.line_cost).sum(), 4),
        ),
        *(f"  {name}: {figure(quantity)} {unit}, {figure(cost)}" for name, quantity, unit, cost in bill.by_measure()),
    ]
    shortfalls = (
        (failing & ~planned.cut_short, tr("Cannot pass with these measures; the best they reach")),
        (failing & planned.cut_short, tr("Left over the limit by the budget")),
        (after.has_gap, tr("Have gaps in their data, so only the known part is planned")),
    )
    for lines, title in shortfalls:
        if lines.any():
            text.append(
                f"{title}: "
                + listing(f"{names[line]} ({figure(after.load[line])} ×)" for line in np.flatnonzero(lines))
            )
    return (
        text + describe_assumptions(assumptions(planned.after.sections, planned.after.notes)) + caveats(planned.after)
    )
