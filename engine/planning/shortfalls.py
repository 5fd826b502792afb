"""Explain where a finished plan falls short: the lines that still fail and why, and what its bill leaves open."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..arrays import IntArray, first_by, objects
from ..io.values.costs import SPDS
from ..messages import Monitor, tr
from ..network.findings import Finding, findings_at
from ..network.naming import line_names
from ..network.network import Network
from ..risk.totals import PROTECT
from ..rows import distinct_rows
from .caveats import warn_of_bill
from .planner import Planned
from .rods import large_earths_of
from .rounds import LOAD_TOLERANCE


def why_not(planned: Planned, line: int) -> tuple[str, str]:
    """Return why a line is still over its limit with the plan, and what would let it pass, as translated sentences."""
    checked, line = planned.checked, int(planned.lines.worst[line])
    if planned.lines.cut_short[line]:
        return tr("The budget runs out."), tr("Raise the budget.")
    is_steered = planned.terms.steering is not None or (planned.terms.sites and len(planned.terms.sites.zones.route))
    # Structures are blamed if they exceed the limit alone, or make up more than half of the line's load.
    structures = checked.structures[:, line].max()
    if structures > 1 or structures > checked.worst[line] / 2:
        return (
            tr("Flashes to its structures do too much damage, with the best that prices and decisions allow.")
            if is_steered
            else tr("Flashes to its structures do too much damage, whatever is built."),
            tr("Price protected entries or metal-free fibre, and give the cable's conductors in the catalogue."),
        )
    if checked.direct[:, line].max() > 1:
        return (
            tr("Direct flashes do too much damage, with the best that prices and decisions allow.")
            if is_steered
            else tr("Direct flashes do too much damage, with the best of the measures that have a price."),
            tr("Price a stronger measure, such as steel tube, burying or metal-free fibre, or allow shorter runs."),
        )
    if SPDS not in planned.costs.prices:
        return tr("Induced surges do too much damage, and SPDs have no price."), tr("Price SPDs in the cost table.")
    return (
        tr("Induced surges do too much damage, with the best that prices and decisions allow.")
        if is_steered
        else tr("Induced surges do too much damage, even with SPDs."),
        tr("Price metal-free fibre or a shielded cable, or divide the line with earthed equipment."),
    )


def plan_findings(network: Network, planned: Planned) -> list[Finding]:
    """Return all the findings about a study's plan. `network` is the network without the plan."""
    return [
        *cannot_pass(network, planned),
        *left_undone(network, planned),
        *over_budget(network, planned),
        *large_earths(planned),
    ]


def cannot_pass(network: Network, planned: Planned) -> list[Finding]:
    """Return a finding for each line that is still over its limit with the plan, unless the budget is to blame."""
    lines, found = planned.failing[~planned.lines.cut_short[planned.failing]], []
    steering = planned.terms.steering
    steered = (
        None
        if steering is None
        else network.traced.at_worst(network.assessment.sections.length * steering.is_restricted)
    )
    sites, names = planned.terms.sites, line_names(network) if len(lines) else objects([])
    at_sites = sites.restricted_lines() if sites is not None and len(lines) else None
    for line, (x, y, row) in zip(lines.tolist(), _far_ends(network, lines)):
        cause, remedy = why_not(planned, line)
        if at_sites is not None and at_sites[planned.lines.worst[line]]:
            cause = tr("{cause} Decisions forbid devices on it.", cause=cause)
            remedy = tr("Review the decisions at its sites. {remedy}", remedy=remedy)
        if steered is not None and (metres := steered[planned.lines.worst[line]]):
            cause = tr("{cause} Decisions limit the measures on {km:,.2f} km of it.", cause=cause, km=metres / 1000)
            remedy = tr("Review the decisions along it. {remedy}", remedy=remedy)
        detail = tr("The line {name} cannot pass. {cause}", name=names[line], cause=cause)
        found.append(Finding("cannot_pass", x, y, detail, remedy, row))
    return found


def left_undone(network: Network, planned: Planned) -> list[Finding]:
    """Return one finding that sums up what the budget leaves undone, at the worst line that it cuts short, or none."""
    listed, today = planned.listed, network.judged.lines
    lines = listed[planned.lines.cut_short[listed]]
    if not len(lines):
        return []
    worst = lines[[planned.lines.load[lines].argmax()]]
    before, after = (
        np.nansum(np.maximum(load - planned.lines.target, 0.0)[listed]) for load in (today.load, planned.lines.load)
    )
    detail = tr(
        "The budget leaves lines above the target: {n:,}, of which {over:,} are over the limit. The plan removes "
        "{percent:.0f} % of the load above the target. The worst line left is {name}, at {load:.2f} times its limit.",
        n=len(lines),
        over=int((planned.lines.verdict[lines] == PROTECT).sum()),
        percent=np.floor(100 * max(1 - after / before, 0.0)),
        name=line_names(network)[worst[0]],
        load=planned.lines.load[worst[0]],
    )
    remedy = tr(
        "The full plan costs {cost:,.0f}, which is {more:,.0f} more. Raise BUDGET, or leave it unset.",
        cost=np.ceil(planned.full_cost),
        more=np.ceil(planned.full_cost - planned.total),
    )
    return [Finding("budget", x, y, detail, remedy, row) for x, y, row in _far_ends(network, worst)]


def over_budget(network: Network, planned: Planned) -> list[Finding]:
    """Return one finding if what decisions force costs more than the budget by itself. It lies at the worst line."""
    if planned.budget is None or planned.total <= planned.budget:
        return []
    detail = tr(
        "What the decisions force costs {cost:,.0f}, which is more than the budget of {budget:,.0f}. The plan has "
        "nothing else.",
        cost=np.ceil(planned.total),
        budget=np.floor(planned.budget),
    )
    worst = planned.listed[[network.judged.lines.badness[planned.listed].argmax()]]
    remedy = tr("Raise BUDGET, or force less.")
    return [Finding("decision", x, y, detail, remedy, row) for x, y, row in _far_ends(network, worst)]


def _far_ends(network: Network, lines: IntArray) -> list[tuple[float, float, int]]:
    """Return the coordinates of the far end of each of these lines, and the section there."""
    traced = network.traced
    steps = traced.forest.leaves[lines]
    places = traced.graph.coordinates(network.drawing, traced.ends[1][steps]).tolist()
    rows = traced.graph.row_at(traced.forest.link[steps], ~traced.forest.forward[steps]).tolist()
    return [(x, y, row) for (x, y), row in zip(places, rows)]


def large_earths(planned: Planned) -> list[Finding]:
    """Return a finding for each route on which a study's plan orders earths of more than MAX_RODS rods.

    It lies at the largest of them, and counts the others, since an aerial route may have one at every few poles.
    """
    earths = large_earths_of(planned.devices, planned.terms)
    sections, network = planned.after.sections, planned.checked.network
    if network is None or not len(earths.row):
        return []
    route = distinct_rows(sections.line[earths.row], sections.source[earths.row])[1]
    largest = first_by(route, -earths.quantity)
    counts, earths = np.bincount(route)[route[largest]], earths.take(largest)
    texts = []
    for count, rods, ohms in zip(counts.tolist(), earths.quantity.tolist(), earths.earth.tolist()):
        detail = tr(
            "This earth needs {rods:,.0f} rods to reach {ohms:,.1f} Ω, more than MAX_RODS.", rods=rods, ohms=ohms
        )
        if count > 1:
            detail = tr("{detail} It is the largest of {n:,} such earths on its route.", detail=detail, n=count)
        texts.append((detail, tr("Measure the soil, and have the earth designed, such as with deep electrodes.")))
    start, end, routes = sections.start[earths.row], sections.end[earths.row], network.traced.graph.routes
    places = routes.within_sections(earths.row, np.clip((earths.at - start) / (end - start), 0, 1))
    # A finding names a section of today's network, which the plan may have cut into several rows.
    found = findings_at(network.drawing, routes, "large_earth", places, texts)
    return [replace(each, row=row) for each, row in zip(found, planned.rows.row[earths.row].tolist())]


def warn_of_plan(planned: Planned, monitor: Monitor) -> None:
    """Warn of doubtful prices, of earths that take many rods, and of lines that pass but miss the target."""
    warn_of_bill(planned, monitor)
    if count := len(large_earths_of(planned.devices, planned.terms).row):
        monitor.warn(
            "Earths that need more rods than MAX_RODS: {n:,}. They are billed as needed. Have them designed.", n=count
        )
    is_above = (planned.lines.load > planned.lines.target + LOAD_TOLERANCE) & (planned.lines.verdict != PROTECT)
    if count := int(is_above[planned.listed].sum()):
        monitor.warn("{n:,} lines are within their limit with the plan, but above TARGET.", n=count)
