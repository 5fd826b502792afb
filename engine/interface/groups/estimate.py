"""The option that stands in for soil data in a first estimate. `survey.estimate` applies it."""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum

from ..declaring import choice


class SoilKind(IntEnum):
    """A kind of soil. Each value is the kind's mean resistivity in Ω·m, from table 4 of `SOIL_SOURCE`."""

    UNSET = 0
    FERTILE = 50
    POOR = 500
    STONY = 3000


SOIL_SOURCE = "REBT ITC-BT-18"  # the earthing instruction of Spain's low-voltage regulation


@dataclass(frozen=True)
class EstimateOptions:
    """Typical values, for a user who has no data yet."""

    soil_kind: SoilKind = choice(
        "Kind of soil",
        "For a first estimate: a typical resistivity, from table 4 of Spain's earthing rules, REBT ITC-BT-18. "
        "It serves wherever no other source has a value.",
        {
            SoilKind.UNSET: "not set",
            SoilKind.FERTILE: "fertile or damp (50 Ω·m)",
            SoilKind.POOR: "poor land or fill (500 Ω·m)",
            SoilKind.STONY: "bare stone or dry sand (3000 Ω·m)",
        },
        added_later=True,
    )
