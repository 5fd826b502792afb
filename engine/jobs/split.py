"""The `split` job: cut routes into sections and give each its inputs, without calculating any risk.

A user can inspect or edit the sections, and then pass them to `calculate`.
"""

from __future__ import annotations

import numpy as np

from ..interface.algorithms.split import SplitOptions
from ..interface.declaring import Request
from ..messages import Monitor, tr
from ..presentation.summary import assumptions, defaults_used, describe_assumptions
from ..presentation.templates import figure
from ..results import outputs
from ..results.record import Carried, record_of
from ..survey.following import Survey, Surveyor
from ..survey.splitting import split_routes
from .outcome import Outcome


def run(request: Request[SplitOptions], monitor: Monitor, surveyor: Surveyor = Survey.run) -> Outcome:
    """Cut the routes into sections, and say how much of their length lacks Ng or a resistivity."""
    options = request.options
    split = split_routes(options.routes, options.tables, options.maps, options.operator, monitor, surveyor)
    sections = split.sections
    origin = outputs.Origin(
        split.layer, split.feature, Carried(record_of(options.routes, options.maps, options.operator))
    )
    values = {**outputs.input_values(sections), "notes": sections.notes.text()}
    columns = outputs.section_columns(origin, sections, values, None, monitor)
    km, no_ng, no_rho = (
        figure(np.nansum(sections.length * mask) / 1000, 4)
        for mask in (1, np.isnan(sections.ng), np.isnan(sections.rho))
    )
    summary = [
        tr("{km} km in {n:,} sections.", km=km, n=len(sections)),
        tr("Without Ng: {no_ng} km. Without resistivity: {no_rho} km.", no_ng=no_ng, no_rho=no_rho),
        *describe_assumptions(
            assumptions(sections, sections.notes) + defaults_used(sections, options.routes, options.maps.surroundings)
        ),
    ]
    return Outcome(
        {"OUTPUT": lambda: outputs.cut_layer(columns, "inputs", split.cuts, split.layer.track.crs)}, summary=summary
    )
