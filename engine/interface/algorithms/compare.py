"""The options and outputs of `compare`."""

from __future__ import annotations

from dataclasses import dataclass, replace

from ...spatial.sources import Dataset
from ..declaring import Algorithm, parameter
from ..specs import LINES, Gives, Output, Takes
from . import common


@dataclass(frozen=True)
class CompareOptions:
    """The options of `compare`: the packages of two studies."""

    input: Dataset = parameter(
        Takes.FILE, "First study", "The GeoPackage of a study, or of a kept scenario.", required=True, advanced=False
    )
    other: Dataset = parameter(
        Takes.FILE, "Second study", "The GeoPackage of another study, in any CRS.", required=True, advanced=False
    )


COMPARE = Algorithm(
    "compare",
    "Compare two studies",
    "Assessment",
    """Shows what changes from one study to another: each line's risk, the plan and its cost.

    Lines are matched by place, so the routes may have been exported anew in between. A line is better or worse by its
    risk today, without the plan. One whose risk is not fully known in the second study is never better.

    The report sets the verdicts, bills and plans side by side, and lists the settings and decisions that differ.""",
    CompareOptions,
    (
        Output("OUTPUT", Gives.LAYER, "Compared lines", "Each line with its risk in both studies.", LINES),
        replace(common.REPORT, by_default=True),
        Output("LINES_BETTER", Gives.NUMBER, "Lines that are better", "They have less risk in the second study."),
        Output("LINES_WORSE", Gives.NUMBER, "Lines that are worse", "They have more risk, or it is no longer known."),
        Output(
            "COST_CHANGE",
            Gives.NUMBER,
            "Change in cost",
            "The second plan's less the first's. NULL without two plans, or if their currencies differ.",
        ),
    ),
    "before.gpkg --other after.gpkg --output changes.gpkg --output-report changes.html",
)
