"""The options and outputs of `trace`."""

from __future__ import annotations

from dataclasses import dataclass

from ..declaring import Algorithm, group
from ..groups.network import NetworkOptions, SurgeOptions
from ..groups.stored import StoredOptions
from ..specs import LINES, POINTS, Gives, Output
from . import common


@dataclass(frozen=True)
class TraceOptions:
    """Sections, and the points of their network."""

    stored: StoredOptions = group(StoredOptions)
    network: NetworkOptions = group(NetworkOptions)
    surges: SurgeOptions = group(SurgeOptions)


TRACE = Algorithm(
    "trace",
    "Trace lines and induced surges",
    "Assessment",
    """Follows the network from each exchange to every end, and judges each such line on all its risks.

    Routes join where they end near each other, or where one ends on the middle of another. Round a ring the shortest
    way is taken. Without exchanges, each line is one chain that starts at its first vertex.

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
            "OUTPUT_UNREACHED", Gives.LAYER, "Unreached spans", "Stretches on no traced line.", LINES, by_default=False
        ),
        common.OVER_LIMIT,
        common.INCOMPLETE,
        Output("UNREACHED_KM", Gives.NUMBER, "Unreached kilometres", "Of routes that reach no exchange."),
    ),
    "sections.gpkg --exchanges exchanges.gpkg --output points.gpkg --output-lines lines.gpkg",
)
