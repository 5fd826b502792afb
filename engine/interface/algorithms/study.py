"""The options and outputs of `study`."""

from __future__ import annotations

from dataclasses import dataclass, replace

from ..declaring import Algorithm, group, parameter
from ..groups.decisions import DecisionOptions
from ..groups.estimate import EstimateOptions
from ..groups.network import NetworkOptions, SurgeOptions
from ..groups.plan import PlanOptions
from ..groups.programme import ProgrammeOptions
from ..groups.ranges import RangeOptions
from ..groups.routes import RouteOptions
from ..groups.structures import StructureOptions
from ..specs import LINES, POINTS, Gives, Output, Takes
from . import common
from .assess import AssessOptions

# The dialog shows only what a first study needs, so that it fits a small screen.
_ADVANCED = {"advanced": True}
_LINE_FIELD_HELP = (
    "With exchanges it only names the lines, each after its last route. Without them, routes that share a value form "
    "one line. If it is unset, lines are found from how the routes join."
)
# One SNAP serves the structures and the network. The structures declare it first, so it takes its label from them.
SHARED_SNAP = {
    "label": "Snap distance (m)",
    "help": "How far exchanges, equipment, SPDs, structures and decisions may lie from a cable. Those further off do "
    "not count.",
}


@dataclass(frozen=True)
class StudyOptions(AssessOptions):
    """The options of `study`: those of `assess`, `trace` and `protect`, and what the study is to cover."""

    routes: RouteOptions = group(RouteOptions, line_field={"help": _LINE_FIELD_HELP, **_ADVANCED})
    structures: StructureOptions = group(StructureOptions, snap=SHARED_SNAP)
    network: NetworkOptions = group(
        NetworkOptions,
        spds_field={"name": "SPD_COUNT_FIELD"},  # the structures already have a SPDS_FIELD
        exchange=_ADVANCED,
        equipment=_ADVANCED,
        earthed_field=_ADVANCED,
        spds=_ADVANCED,
    )
    induced: bool = parameter(
        Takes.FLAG, "Judge induced surges", "On metallic lines, where they do most of the damage.", True
    )
    surges: SurgeOptions = group(SurgeOptions, between_buildings=_ADVANCED)
    plan: bool = parameter(Takes.FLAG, "Plan protection", "Without it, the study only judges.", True)
    planning: PlanOptions = group(
        PlanOptions,
        target={"default": 0.9, **_ADVANCED},
        costs=_ADVANCED,
        min_run=_ADVANCED,
        budget=_ADVANCED,
        budget_share=_ADVANCED,
    )
    programme: ProgrammeOptions = group(ProgrammeOptions)
    decisions: DecisionOptions = group(DecisionOptions)
    estimate: EstimateOptions = group(EstimateOptions)
    ranges: RangeOptions = group(RangeOptions)
    title: str | None = parameter(Takes.TEXT, "Title", "For the report.")
    author: str | None = parameter(Takes.TEXT, "Author", "For the report.")
    sheet_jobs: str | None = parameter(
        Takes.TEXT,
        "Jobs for the sheets and the tender",
        "Their numbers, as in 1-20, 900. Unset: the sheets of the first 200 jobs, and a tender for all.",
    )


STUDY = Algorithm(
    "study",
    "Study a network",
    "Assessment",
    """Says which lines lightning will damage too often, where along them, and the cheapest way to protect them.

    Every line is followed from its exchange to its end, and judged on direct flashes, structures and induced surges
    together. One plan then brings all lines to the target, and is checked by judging the planned network afresh.

    You need routes, one source of flash density, one of soil resistivity, and the exchanges if the network forks.
    What cannot be judged is incomplete and never passes. The findings say where, and what to do.

    The built-in costs are relative examples. Give your own table before you spend money on the plan.""",
    StudyOptions,
    (
        replace(
            common.SECTIONS,
            required=False,
            help="Uniform stretches with their inputs and results, and their worst line's verdict.",
        ),
        Output("OUTPUT_ROUTES", Gives.LAYER, "Routes", "The input features with their worst line's verdict.", LINES),
        Output(
            "OUTPUT_LINES",
            Gives.LAYER,
            "Lines",
            "Each line's verdict. A shared stretch is drawn with its worst line.",
            LINES,
        ),
        Output("OUTPUT_POINTS", Gives.LAYER, "Transition points", "Where induced surges do damage.", POINTS),
        common.STRUCTURES,
        replace(common.PLAN, name="OUTPUT_PLAN", required=False),
        Output("OUTPUT_DEVICES", Gives.LAYER, "Devices", "SPDs, converters, earths and protected entries.", POINTS),
        Output("OUTPUT_BILL", Gives.LAYER, "Bill of quantities", "By measure."),
        Output("OUTPUT_WORKS", Gives.LAYER, "Schedule of works", "What to build on each route, from where to where."),
        Output(
            "OUTPUT_JOBS",
            Gives.LAYER,
            "Jobs",
            "What one crew builds in one visit, in the order of benefit for cost.",
            POINTS,
        ),
        common.FINDINGS,
        Output(
            "OUTPUT_SOUNDINGS",
            Gives.LAYER,
            "Where to measure the soil",
            "The places where one measurement settles most. Filled in, it serves as RHO_ZONES.",
            POINTS,
        ),
        replace(common.REPORT, by_default=True),
        Output(
            "OUTPUT_SHEETS", Gives.PAGE, "Job sheets", "A page of A4 for each job, without prices.", by_default=False
        ),
        Output(
            "OUTPUT_TENDER",
            Gives.WORKBOOK,
            "Tender",
            "The works and their places, with empty columns for a bidder's prices.",
            by_default=False,
        ),
        common.PACKAGE,
        Output("LINES", Gives.NUMBER, "Lines", "From an exchange to an end."),
        Output("WORST_LOAD", Gives.NUMBER, "Worst load", "The highest risk of a line, as a multiple of its limit."),
        *common.TOTALS,
        Output("LINES_OVER_AFTER", Gives.NUMBER, "Lines over the limit with the plan", "NULL without a plan."),
        common.COST,
        common.BOUND,
        Output("JOBS", Gives.NUMBER, "Jobs", "NULL without a plan."),
        Output(
            "HOURS_LOST",
            Gives.NUMBER,
            "Customer-hours lost a year",
            "Today, from all three risks. It is never scaled, and leaves gaps out.",
        ),
        Output(
            "HOURS_SAVED",
            Gives.NUMBER,
            "Customer-hours saved a year",
            "By the whole plan, scaled by RECORDED_FAULTS. NULL without a plan.",
        ),
        Output(
            "YEARLY_SAVING",
            Gives.NUMBER,
            "Yearly saving",
            "On repairs and outages. NULL without REPAIR_COST and OUTAGE_COST.",
        ),
        Output(
            "PAYBACK_YEARS",
            Gives.NUMBER,
            "Payback (years)",
            "The cost over the yearly saving, undiscounted. NULL without a saving.",
        ),
        Output("LINES_HINGING", Gives.NUMBER, "Verdicts in doubt", "Lines whose verdict changes within the range."),
        Output("COST_LOW", Gives.NUMBER, "Cost at the low end", "NULL without COST_RANGE and a plan."),
        Output("COST_HIGH", Gives.NUMBER, "Cost at the high end", "NULL without COST_RANGE and a plan."),
    ),
    f"routes.gpkg --exchanges exchanges.gpkg {common.SOURCES} --output-package study.gpkg",
    on_dask=True,
    unticked=(
        "OUTPUT",
        "OUTPUT_ROUTES",
        "OUTPUT_POINTS",
        "OUTPUT_PLAN",
        "OUTPUT_DEVICES",
        "OUTPUT_JOBS",
        "OUTPUT_SOUNDINGS",
    ),
    on_top="OUTPUT_LINES",
)
