"""Mark the findings that the engineer has accepted."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..arrays import any_by, arange, floats, least_by, objects
from ..graph.joins import EXACT
from ..io.values.text import fold
from ..messages import Monitor, tr
from ..network.findings import KINDS, Findings
from ..spatial import earth
from ..spatial.neighbours import PointIndex
from ..spatial.proximity import ON_CABLE
from ..spatial.sources import Crs
from .objections import Objection
from .reading import Decisions
from .site_points import SitePoints


def accept(
    findings: Findings, decisions: Decisions, points: SitePoints, crs: Crs, snap: float, monitor: Monitor
) -> tuple[Findings, list[Objection]]:
    """Return the findings with those marked that these points accept, and an objection to each that accepts none.

    A point accepts the nearest findings within `snap` metres, of the kind that it names or else of any kind. `crs` is
    that of the findings.
    """
    found, xy = list(findings.found), floats([(each.x, each.y) for each in findings.found]).reshape(-1, 2)
    placed = np.flatnonzero(~np.isnan(xy[:, 0]))
    point, row, metres = arange(0), arange(0), np.zeros(0)
    if len(placed) and len(points):
        index = PointIndex(earth.locate(crs, *xy[placed].T), max(snap, ON_CABLE))
        point, row, metres = index.pairs(points.xyz.T, monitor.check)
    wanted = objects([fold(each) for each in decisions.finding[points.decision].tolist()])
    suits = (wanted[point] == "") | (wanted[point] == objects([fold(each.kind) for each in found])[placed[row]])
    point, row, metres = point[suits], placed[row[suits]], metres[suits]
    is_nearest = metres <= least_by(point, metres, len(points))[point] + 2 * EXACT
    for decision, at in zip(points.decision[point[is_nearest]].tolist(), row[is_nearest].tolist()):
        found[at] = replace(found[at], accepted=True, note=decisions.note[decision] or found[at].note)

    objections, kinds = [], ["", *map(fold, KINDS)]
    for idle in np.flatnonzero(~any_by(point, is_nearest, len(points))).tolist():
        decision = int(points.decision[idle])
        detail = tr("No finding that it could accept lies within {snap:g} m of this point.", snap=snap)
        remedy = tr("Delete it if the finding has been mended, or move it onto the finding.")
        if wanted[idle] not in kinds:
            detail = tr("There is no kind of finding called '{value}'.", value=decisions.finding[decision])
            remedy = tr("Use one of: {words}.", words=", ".join(KINDS))
        objections.append(Objection(decision, detail, remedy))
    return replace(findings, found=found).with_more([]), objections
