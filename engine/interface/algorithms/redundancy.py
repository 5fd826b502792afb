"""The options and outputs of `redundancy`."""

from __future__ import annotations

from dataclasses import dataclass

from ...spatial.sources import VectorSource
from ..declaring import Algorithm, group, layer
from ..groups.stored import StoredOptions
from ..specs import LINES, Gives, Output


@dataclass(frozen=True)
class RedundancyOptions:
    """The options of `redundancy`: the stored sections of the working route, and those of the standby route."""

    stored: StoredOptions = group(StoredOptions, input={"label": "Sections of the working route"})
    second: VectorSource = layer(
        (LINES,), "Sections of the standby route", "In any CRS.", required=True, advanced=False, stored=True
    )


REDUNDANCY = Algorithm(
    "redundancy",
    "Check route redundancy",
    "Assessment",
    """Finds where one flash can damage both a working and a standby route.

    Assess both routes first. The output holds the stretches of the working route that share a strip of ground with
    the standby (IEC 61663-1 annex D), or lie closer to it than K.47 advises. Shared trenches and crossings count.""",
    RedundancyOptions,
    (
        Output("OUTPUT", Gives.LAYER, "Shared stretches", "Stretches at risk together, or too close.", LINES, True),
        Output("JOINT_FP", Gives.NUMBER, "Joint damages a year", "NULL if a gap in the data leaves it unknown."),
        Output("TOO_CLOSE_KM", Gives.NUMBER, "Kilometres too close", "Closer than K.47 7.6 advises."),
    ),
    "working.gpkg --second standby.gpkg --output shared.gpkg",
)
