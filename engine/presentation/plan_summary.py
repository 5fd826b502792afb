"""The summary of a protection plan, which `study` and `protect` show at the end of the log."""

from __future__ import annotations

from collections import defaultdict

from ..messages import listing, tr
from ..network.network import Network
from ..planning.planner import Planned
from ..planning.shortfalls import why_not
from .templates import figure, load


def summarise_plan(network: Network, planned: Planned) -> list[str]:
    """Return the lines of the log that sum up a plan. `network` is the network without the plan.

    They say how many lines fail before and after, what each measure costs, why some lines still fail, and which lines
    have gaps in their data.
    """
    lines, failing = network.judged.lines, planned.failing
    text = [
        tr(
            "Lines over the limit: {before:,} before, {after:,} with the plan. It costs {cost}; "
            "no such plan costs under {bound}.",
            before=network.judged.counts[1],
            after=len(failing),
            cost=figure(planned.total, 4),
            bound=figure(planned.bound, 4),
        )
    ]
    for name, quantity, unit, cost in planned.bill.by_measure():
        text.append(f"  {name}: {figure(quantity)} {unit}, {figure(cost)}")
    by_cause = defaultdict(list)
    for line in failing.tolist():
        by_cause[why_not(planned, line)].append(f"{lines.name[line]} ({load(planned.lines.load[line])} ×)")
    for (cause, remedy), names in by_cause.items():
        text.append(tr("Cannot pass: {names}. {cause} {remedy}", names=listing(names), cause=cause, remedy=remedy))
    if names := lines.name[lines.listed[lines.has_gap[lines.listed]]].tolist():
        text.append(tr("Have gaps in their data, so only the known part is planned: {names}", names=listing(names)))
    return text
