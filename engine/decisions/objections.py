"""Why a decision cannot be followed as it stands, and the finding that tells the engineer so."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
import shapely

from ..arrays import FloatArray
from ..messages import tr
from ..network.findings import Finding
from ..spatial.sources import Crs
from .reading import Decisions


@dataclass(frozen=True)
class Objection:
    """One reason why a decision is not followed, in whole or in part. Its texts are translated sentences."""

    decision: int  # the row in its table of `Decisions`
    detail: str
    remedy: str


@dataclass(frozen=True)
class DecisionRecord:
    """A layer's decisions, and what became of them in a study."""

    decisions: Decisions
    objections: list[Objection] = field(default_factory=list)
    metres: FloatArray | None = None  # the length of cable that each decision takes; None for decisions at sites

    def findings(self, crs: Crs) -> list[Finding]:
        """Return a finding for each objection. It lies on its decision, in the coordinates of `crs`."""
        decisions = self.decisions
        rows = np.array([each.decision for each in self.objections], dtype=np.int64)
        xy, placed = shapely.get_coordinates(shapely.point_on_surface(decisions.shapes[rows]), return_index=True)
        places = np.full((len(rows), 2), np.nan)
        if len(placed):
            places[placed] = np.column_stack(decisions.crs.transform(xy[:, 0], xy[:, 1], crs))
        found = []
        for objection, (x, y) in zip(self.objections, places.tolist()):
            detail = tr(
                "{parameter}, feature {feature}: {detail}",
                parameter=decisions.parameter,
                feature=str(decisions.ids[objection.decision]),
                detail=objection.detail,
            )
            found.append(Finding("decision", x, y, detail, objection.remedy))
        return found
