"""The options that bring the engineer's own decisions into a study."""

from __future__ import annotations

from dataclasses import dataclass

from ...spatial.sources import VectorSource
from ..declaring import layer
from ..specs import LINES, POINTS, POLYGONS


@dataclass(frozen=True)
class DecisionOptions:
    """The layers in which the engineer says what is built already, and what a plan must or must not build."""

    decisions: VectorSource | None = layer(
        (LINES, POLYGONS),
        "Decisions along the cable",
        "Lines along the cable, or polygons round it, with the fields action (built, force or forbid), measure and "
        "note. They are matched to the cable by place.",
    )
    site_decisions: VectorSource | None = layer(
        (POINTS,),
        "Decisions at sites",
        "Points with the fields action, measure and note. The action is built, force or forbid for a device or a "
        "protected entry, open for the place where a ring is open, or accept for a known finding.",
    )
