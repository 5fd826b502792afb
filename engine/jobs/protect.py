"""The `protect` job: plan the cheapest measures that bring each line of stored sections to the target load.

It takes the sections that share a `line` as one whole line, and plans against direct flashes and flashes to structures.
`study` uses the same planner on traced lines, and adds induced surges.
"""

from __future__ import annotations

import numpy as np

from ..arrays import objects
from ..graph.meeting import lines_that_meet
from ..interface import fields
from ..interface.algorithms.protect import ProtectOptions
from ..interface.declaring import Request
from ..io.files.layers import Layer, own_columns
from ..io.values.costs import read_costs
from ..io.values.tables import TableReader
from ..messages import Monitor
from ..network.network import Network, Rules
from ..network.sites import NetworkSites
from ..network.tracing import Joining, Laid
from ..planning.planner import plan_protection
from ..planning.shortfalls import warn_of_plan
from ..presentation.plan_summary import PlanCost, summarise_plan
from ..presentation.report.compose import report
from ..presentation.report.subject import Subject
from ..presentation.summary import assumptions, caveats, describe_assumptions, summarise
from ..results import outputs, plans
from ..results.laid import read_laid
from ..results.sections import Stored, read_stored
from .outcome import Outcome

_BY_NAME = Rules(NetworkSites(), Joining(named=True), surges=None)  # each `line` is a line; no exchanges, no surges
_COUNTS = ("LINES_OVER_LIMIT", "LINES_INCOMPLETE")  # the numeric outputs that come from the assessment


def run(request: Request[ProtectOptions], monitor: Monitor) -> Outcome:
    """Plan the stored sections, and offer the plan, its bill, its structures and the report as outputs."""
    options = request.options
    monitor.stage("Reading sections", 15)
    stored = read_stored(options.stored, request, monitor).by_name(monitor)
    assessment, crs = stored.assessment, stored.layer.track.crs
    reader = TableReader(monitor, options.stored.tables.table_encoding)
    costs = read_costs(reader, options.plan.costs, assessment.sections.catalogue)
    if not len(stored.layer.real_parts):
        return _nothing_to_plan(stored, request, monitor)
    if count := len(lines_that_meet(stored.layer, assessment.sections.line, monitor)):
        monitor.warn(
            "{n:,} lines meet others, and each is planned alone, with a whole line's limit. If they are parts of "
            "longer lines, this plan is too weak: use study.",
            n=count,
        )
    monitor.stage("Choosing measures", 80)
    network = Network.of(stored.layer, assessment, Laid.of(assessment), _BY_NAME, monitor)
    planned = plan_protection(network, costs, options.plan, monitor, by_name=True)
    warn_of_plan(planned, monitor)
    PlanCost.of(planned, network).warn_if_dear(monitor)

    after, origin = planned.after, plans.origin_of(planned, stored.origin)
    numbers = {"TOTAL_COST": planned.total, "LOWER_BOUND": planned.bound}
    layers = {
        "OUTPUT": lambda: plans.plan_layer(network, planned, read_laid(stored), origin, monitor),
        "OUTPUT_BILL": lambda: Layer(own_columns(fields.BILL, planned.bill.columns)),
        "OUTPUT_STRUCTURES": lambda: outputs.structures_layer(after, origin),
    }

    def page() -> str:
        subject = Subject(planned.before, planned.rows.cuts, crs, planned=planned, record=stored.origin.carried.record)
        return report(subject, request, monitor)

    summary = summarise_plan(network, planned) + describe_assumptions(assumptions(after.sections, after.notes))
    counts = {name: after.numbers()[name] for name in _COUNTS}
    return Outcome(layers, {"OUTPUT_REPORT": page}, {**numbers, **counts}, summary + caveats(after), origin.pointer)


def _nothing_to_plan(stored: Stored, request: Request[ProtectOptions], monitor: Monitor) -> Outcome:
    """Return the outcome for an input without any geometry: its sections as they are, and an empty bill."""
    assessment, source = stored.assessment, stored.layer.source
    blank = np.full(len(assessment.sections), None)
    values = {**{each.name: blank for each in fields.PLAN}, **outputs.section_values(assessment)}
    columns = outputs.section_columns(stored.origin, assessment.sections, values, assessment, monitor, fields.PLAN)
    layers = {
        "OUTPUT": lambda: Layer(
            columns, "plan", stored.layer.features.stored_geometry, source.geometry_type, source.crs
        ),
        "OUTPUT_BILL": lambda: Layer(own_columns(fields.BILL, {each.name: objects([]) for each in fields.BILL})),
        "OUTPUT_STRUCTURES": lambda: outputs.structures_layer(assessment, stored.origin),
    }
    subject = Subject(assessment, None, stored.layer.track.crs)
    pages = {"OUTPUT_REPORT": lambda: report(subject, request, monitor)}
    numbers = {"TOTAL_COST": 0.0, "LOWER_BOUND": 0.0, **{name: assessment.numbers()[name] for name in _COUNTS}}
    return Outcome(layers, pages, numbers, summarise(assessment))
