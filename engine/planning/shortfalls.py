"""Explain where a finished plan falls short: the lines that still fail and why, and what its bill leaves open."""

from __future__ import annotations

from ..io.values.costs import EARTH, SPDS
from ..messages import Monitor, tr
from ..network.findings import Finding
from ..network.network import Network
from ..risk.totals import PROTECT
from .caveats import warn_of_bill
from .earths import MOST_RODS
from .planner import LOAD_TOLERANCE, Planned


def why_not(planned: Planned, line: int) -> tuple[str, str]:
    """Return why a line is still over its limit with the plan, and what would let it pass, as translated sentences."""
    checked, line = planned.checked, int(planned.lines.worst[line])
    if planned.lines.cut_short[line]:
        return tr("The budget runs out."), tr("Raise the budget.")
    # Structures are blamed if they exceed the limit alone, or make up more than half of the line's load.
    structures = checked.structures[:, line].max()
    if structures > 1 or structures > checked.worst[line] / 2:
        return (
            tr("Flashes to its structures do too much damage, whatever is built."),
            tr("Price protected entries or metal-free fibre, and give the cable's conductors in the catalogue."),
        )
    if checked.direct[:, line].max() > 1:
        return (
            tr("Direct flashes do too much damage, with the best of the measures that have a price."),
            tr("Price a stronger measure, such as steel tube, burying or metal-free fibre, or allow shorter runs."),
        )
    if SPDS not in planned.costs.prices:
        return tr("Induced surges do too much damage, and SPDs have no price."), tr("Price SPDs in the cost table.")
    return (
        tr("Induced surges do too much damage, even with SPDs."),
        tr("Price metal-free fibre or a shielded cable, or divide the line with earthed equipment."),
    )


def cannot_pass(network: Network, planned: Planned) -> list[Finding]:
    """Return a finding for each line that is still over its limit with the plan, placed at the line's far end."""
    traced = network.traced
    lines = planned.failing
    steps = traced.forest.leaves[lines]
    places = traced.graph.coordinates(network.drawing, traced.ends[1][steps]).tolist()
    rows = traced.graph.row_at(traced.forest.link[steps], ~traced.forest.forward[steps]).tolist()
    found = []
    for line, (x, y), row in zip(lines.tolist(), places, rows):
        cause, remedy = why_not(planned, line)
        detail = tr("The line {name} cannot pass. {cause}", name=network.judged.lines.name[line], cause=cause)
        found.append(Finding("cannot_pass", x, y, detail, remedy, row))
    return found


def warn_of_plan(planned: Planned, monitor: Monitor) -> None:
    """Warn of doubtful prices, of earths that take many rods, and of lines that pass but miss the target."""
    devices = planned.devices
    warn_of_bill(planned, monitor)
    if count := int(((devices.measure == EARTH) & (devices.quantity >= MOST_RODS)).sum()):
        monitor.warn(
            "{n:,} earths for SPDs on a shield are beyond what rods reach in their soil. Have them designed.", n=count
        )
    is_above = (planned.lines.load > planned.target + LOAD_TOLERANCE) & (planned.lines.verdict != PROTECT)
    if count := int(is_above[planned.listed].sum()):
        monitor.warn("{n:,} lines are within their limit with the plan, but above TARGET.", n=count)
