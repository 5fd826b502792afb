"""Why a decision cannot be followed as it stands, and the finding that tells the engineer so."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from ..arrays import Array, FloatArray, IntArray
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


def objections_to(decisions: IntArray, detail: str, remedy: str) -> list[Objection]:
    """Return the same objection once for each of these decisions, which may repeat."""
    return [Objection(each, detail, remedy) for each in np.unique(decisions).tolist()]


@dataclass(frozen=True)
class DecisionRecord:
    """A layer's decisions, and what became of them in a study."""

    decisions: Decisions
    objections: list[Objection] = field(default_factory=list)
    metres: FloatArray | None = None  # the length of cable that each decision takes; None for decisions at sites

    @property
    def problems(self) -> Array:
        """The details of each decision's objections as one text, or None for a decision that is followed in full."""
        texts = np.full(len(self.decisions), None)
        for each in self.objections:
            texts[each.decision] = " ".join(filter(None, [texts[each.decision], each.detail]))
        return texts

    def findings(self, crs: Crs) -> list[Finding]:
        """Return a finding for each objection. It lies on its decision, in the coordinates of `crs`."""
        decisions = self.decisions
        rows = np.array([each.decision for each in self.objections], dtype=np.int64)
        places = decisions.places(rows)
        if (placed := ~np.isnan(places[:, 0])).any():
            places[placed] = np.column_stack(decisions.crs.transform(places[placed, 0], places[placed, 1], crs))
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
