"""The options and outputs of `trace`."""

from __future__ import annotations

from dataclasses import dataclass, replace

from ..declaring import Algorithm, group, like
from ..groups.network import NetworkOptions, SurgeOptions
from ..groups.stored import StoredOptions
from ..specs import LINES, POINTS, Gives, Output
from . import common
from .study import StudyOptions


@dataclass(frozen=True)
class TraceOptions:
    """The options of `trace`: stored sections, the sites of their network, and how induced surges are judged."""

    stored: StoredOptions = group(StoredOptions)
    network: NetworkOptions = group(NetworkOptions)
    induced: bool = like(StudyOptions, "induced", added_later=True)
    surges: SurgeOptions = group(SurgeOptions)


TRACE = Algorithm(
    "trace",
    "Trace lines and induced surges",
    "Assessment",
    """Follows the network from each exchange to every end, and judges each such line on all its risks.

    Routes join where they end near each other, or where one ends on the middle of another. A ring is opened where both
    ways round are equally long. Without exchanges, the lines are those of the line field, or else routes that meet
    end to end. Cable that forks without an exchange, or reaches none, cannot pass.

    Metallic lines also get induced surges at their transition points, by IEC 61663-2, and the points where SPDs would
    make them pass. A point shared by several lines shows its worst.""",
    TraceOptions,
    (
        Output("OUTPUT", Gives.LAYER, "Transition points", "Where induced surges do damage.", POINTS, True),
        Output(
            "OUTPUT_LINES",
            Gives.LAYER,
            "Traced lines",
            "Each line's totals. A shared stretch is drawn with its worst line.",
            LINES,
        ),
        Output(
            "OUTPUT_UNREACHED",
            Gives.LAYER,
            "Unreached spans",
            "Cable that reaches no exchange.",
            LINES,
            by_default=False,
        ),
        replace(common.FINDINGS, by_default=False),
        common.OVER_LIMIT,
        common.INCOMPLETE,
        Output("UNREACHED_KM", Gives.NUMBER, "Unreached kilometres", "Of routes that reach no exchange."),
    ),
    "sections.gpkg --exchanges exchanges.gpkg --output points.gpkg --output-lines lines.gpkg",
)
