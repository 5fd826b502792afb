"""The `study` job: from the user's raw layers to a verdict for each line, a protection plan and a report.

It chains all the stages in memory: assess the routes, trace and judge the lines, find the range of each verdict, and
plan. A study may hold a million sections, so memory is freed on purpose between the stages.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Callable

import numpy as np

from ..heap import give_back
from ..interface import fields
from ..interface.algorithms.study import StudyOptions
from ..interface.declaring import Request
from ..interface.groups.map_data import TdRelation
from ..io.files.layers import Layer
from ..messages import Monitor
from ..network.network import Network
from ..network.uncertainty import Doubt, Ranges, find_ranges, scaled
from ..planning.planner import Planned, plan_protection
from ..planning.shortfalls import plan_findings, warn_of_plan
from ..presentation.decision_summary import say_of_decisions
from ..presentation.network_summary import summarise_network
from ..presentation.plan_summary import PlanCost, summarise_plan, summarise_programme
from ..presentation.range_summary import summarise_ranges
from ..presentation.report.compose import report
from ..presentation.report.subject import Subject
from ..presentation.sheets.choosing import chosen_jobs, job_ranges, sheets_of
from ..presentation.sheets.page import MOST_SHEETS, sheets_page
from ..presentation.sheets.tender import tender
from ..presentation.sheets.wording import Sheet
from ..programme.programme import draw_up
from ..results import outputs, plans, traced, ways
from ..results.decided import TABLES, decided_layer
from ..results.laid import laid_values
from ..results.ranges import costs_layer, line_values
from ..results.record import Flag
from ..survey.estimate import with_estimates
from ..survey.following import Survey, Surveyor
from ..survey.quantities import UNMEASURED
from ..survey.routes import users_on_routes
from ..survey.splitting import Split
from .decided import Decider
from .lines import Partition, trace_routes
from .outcome import Outcome
from .soundings import soundings_of


def run(
    request: Request[StudyOptions],
    monitor: Monitor,
    surveyor: Surveyor = Survey.run,
    partition: Partition | None = None,
) -> Outcome:
    """Study a network, and offer its layers, numbers and report as outputs.

    Args:
        request: The study's options.
        monitor: Takes the log and the progress, and may cancel the run.
        surveyor: Samples the map data along the routes. `Survey.run` does so in this process.
        partition: Is given if the routes are only one partition of a larger layer.
    """
    options = replace(request.options, maps=with_estimates(request.options.maps, request.options.estimate, monitor))
    wanted = job_ranges(options.sheet_jobs)  # read now, so that a slip is found before the work is done
    surges = options.surges if options.induced else None
    decider = Decider(options, monitor)
    assessed, network = trace_routes(options, options.network, surges, monitor, surveyor, partition, decider.with_built)
    if (sites := decider.at_sites(network)) is not None:
        network = sites.network
    split, assessment, crs = assessed.split, network.assessment, assessed.split.layer.track.crs
    users = users_on_routes(split.layer, options.programme.users_field, monitor)
    users = None if users is None else users[split.feature]
    monitor.stage("Judging the lines", 55)
    loads = network.judged.lines.load[network.judged.lines.listed]
    monitor.check()
    findings = network.findings(monitor)
    network.release()  # likewise those of the sections, which only tracing and the findings need in bulk
    ranges = _ranges_of(network, split, options, monitor)
    steering, records = decider.rules(split)
    planned = None
    if options.plan:
        monitor.stage("Choosing measures", 85)
        costs = decider.costs(assessment.sections.catalogue)
        orders = None if sites is None else sites.orders(costs, steering)
        plan = partial(
            plan_protection,
            costs=costs,
            options=options.planning,
            by_name=False,
            steering=steering,
            orders=orders,
            users=users,
        )
        # The plans for the two ends of the range come first, so that only one plan is held at a time.
        if options.ranges.cost_range and ranges.is_wide:
            ranges = _with_costs(ranges, network, plan, monitor)
        planned = plan(network, monitor=monitor)
        if options.ranges.cost_range and not ranges.is_wide:
            ranges = replace(ranges, costs=(planned.total, planned.total))
        monitor.check()
        findings = findings.with_more(plan_findings(network, planned))
        warn_of_plan(planned, monitor)
        PlanCost.of(planned, network).warn_if_dear(monitor)

    findings = findings.with_more([each for record in records for each in record.findings(crs)])
    if sites is not None:
        findings = sites.with_findings(findings, planned)
        records.append(sites.record)
    say_of_decisions(records, monitor)
    monitor.check()
    network.shed()
    give_back()  # return what the stages have freed to the system, before the next needs more
    monitor.stage("Drawing up the programme", 88)
    programme = draw_up(network, planned, users, options.programme, monitor)
    network.shed()
    # The layers record the study's settings, and whether it had exchanges, so that `trace` can judge them alike.
    record = assessed.origin.carried.record.keeping(options.network, options.surges)
    if not options.induced:  # a record that is silent about surges means that they are judged
        record = replace(record, settings={**record.settings, "induced": 0.0})
    record = record.stating(Flag.STUDIED, *[Flag.FED] * (network.rules.sites.exchanges is not None))
    record = record.stating(*[Flag.OPENED] * bool(network.traced.graph.opened.size))
    origin = replace(assessed.origin, carried=replace(assessed.origin.carried, record=record))

    def sections() -> Layer:
        values = {**outputs.section_values(assessment), **traced.worst_line_values(network)}
        values["notes"] = traced.section_notes(network).text()
        # What is built is stored as in a plan, so that later algorithms find the same lines and the same entries.
        built = {} if split.unbuilt is None else dict(laid_values(network.laid))
        if (assessment.ends.planned_entry | assessment.ends.planned_spds).any():
            built["entry_plan"] = plans.entry_plans(assessment)
        more = [each for each in fields.PLAN if each.name in built]
        columns = outputs.section_columns(origin, assessment.sections, values | built, assessment, monitor, more)
        return outputs.cut_layer(columns, "sections", split.cuts, crs)

    layers = {
        "OUTPUT": sections,
        "OUTPUT_ROUTES": lambda: outputs.routes_layer(split, assessment, traced.route_values(network, split)),
        "OUTPUT_LINES": lambda: traced.lines_layer(
            network, line_values(ranges) | plans.line_values(planned) | ways.way_numbers(network, planned)
        ),
        "OUTPUT_POINTS": lambda: traced.points_layer(network),
        "OUTPUT_STRUCTURES": lambda: outputs.structures_layer(assessment, origin),
        "OUTPUT_FINDINGS": lambda: traced.findings_layer(network, findings),
        "OUTPUT_SOUNDINGS": lambda: soundings_of(
            network, split, ranges, planned, options.maps.soil.rho_radius, monitor
        ),
        **plans.study_layers(programme, origin, monitor, ranked=partition is None),
    }
    numbers = {
        **assessment.numbers(),
        **dict(zip(("LINES", "LINES_OVER_LIMIT", "LINES_INCOMPLETE"), network.judged.counts)),
        "WORST_LOAD": None if np.isnan(loads).all() else float(np.nanmax(loads)),
        "LINES_OVER_AFTER": planned and len(planned.failing),
        "TOTAL_COST": planned and planned.total,
        "LOWER_BOUND": planned and planned.bound,
        **programme.numbers(),
        "LINES_HINGING": ranges.hinging,
        **dict(zip(("COST_LOW", "COST_HIGH"), ranges.costs or (None, None))),
    }
    summary = summarise_network(network, findings, assessed.defaults)
    summary += summarise_plan(network, planned, options.programme.currency) if planned else []
    summary += summarise_programme(numbers, options.programme)
    summary += summarise_ranges(numbers, options.programme.currency) if ranges.is_wide else []
    subject = Subject(
        assessment, split.cuts, crs, assessed.defaults, network, findings, planned, ranges, records, programme, record
    )

    def sheets(most: int) -> Iterator[Sheet]:
        count = len(programme.jobs)
        chosen = chosen_jobs(wanted, count, monitor) if wanted else range(1, min(count, most) + 1)
        return sheets_of(layers["OUTPUT_JOBS"](), layers["OUTPUT_WORKS"](), chosen)

    pages = {
        "OUTPUT_REPORT": lambda: report(subject, request, monitor),
        "OUTPUT_SHEETS": lambda: sheets_page(sheets(MOST_SHEETS), programme, request, monitor),
    }
    workbooks = {"OUTPUT_TENDER": lambda path: tender(path, sheets(len(programme.jobs)), monitor)}
    tables = {"ways": lambda: ways.ways_layer(network, planned, monitor)}
    tables |= {TABLES[each.decisions.parameter]: partial(decided_layer, each) for each in records}
    if ranges.costs:
        tables["cost_range"] = partial(costs_layer, ranges.costs)
    return Outcome(layers, pages, numbers, summary, origin.pointer, tables, subject, workbooks)


def _ranges_of(network: Network, split: Split, options: StudyOptions, monitor: Monitor) -> Ranges:
    """Return the range of each line's load, if Ng and the unmeasured resistivities are off by the options' factors."""
    linear_days = options.maps.lightning.unit.td_relation is TdRelation.LINEAR
    measured = split.rho_flags & UNMEASURED == 0
    doubt = Doubt(options.ranges.ng_factor, options.ranges.rho_factor, measured, linear_days)
    return find_ranges(network, doubt, monitor)


def _with_costs(ranges: Ranges, network: Network, plan: Callable[..., Planned], monitor: Monitor) -> Ranges:
    """Return the ranges with the cost of a plan for the low end and for the high end. Only their totals are kept."""
    doubt, quiet = ranges.doubt, monitor.quiet()

    def cost(power: int) -> float:
        """Return a plan's cost with the doubtful inputs divided (-1) or multiplied (1) by their factors."""
        end = scaled(network, doubt, doubt.ng**power, doubt.rho**power, quiet)
        return plan(end, monitor=quiet).total

    return replace(ranges, costs=(cost(-1), cost(1)))
