"""`split`: sections with their inputs."""

from __future__ import annotations

import numpy as np

from ..interface.specs import Values
from ..messages import Monitor, tr
from ..presentation.summary import assumptions, describe_assumptions
from ..presentation.templates import figure
from ..stored import outputs
from ..survey.following import Survey, Surveyor
from ..survey.splitting import split_routes
from .outcome import Outcome


def run(values: Values, monitor: Monitor, surveyor: Surveyor = Survey.run) -> Outcome:
    """Cut routes into sections."""
    network = split_routes(values, monitor, surveyor)
    sections = network.sections
    columns = {**outputs.input_values(sections), "notes": sections.notes.text()}
    km, no_ng, no_rho = (
        figure(np.nansum(sections.length * mask) / 1000, 4)
        for mask in (1, np.isnan(sections.ng), np.isnan(sections.rho))
    )
    summary = [
        tr("{km} km in {n:,} sections.", km=km, n=len(sections)),
        tr("Without Ng: {no_ng} km. Without resistivity: {no_rho} km.", no_ng=no_ng, no_rho=no_rho),
        *describe_assumptions(assumptions(sections, sections.notes, values)),
    ]
    return Outcome({"OUTPUT": lambda: outputs.new_sections(network, columns, "inputs")}, summary=summary)
