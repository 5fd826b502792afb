"""The `calculate` job: work out the risk of stored sections again from their own columns, with no map data.

It serves sections from `split`, sections that a user has edited, and plans that are to be confirmed.
"""

from __future__ import annotations

from ..interface.declaring import Request
from ..interface.groups.stored import StoredOptions
from ..io.files.layers import Layer
from ..messages import Monitor
from ..presentation.summary import summarise
from ..results import outputs
from ..results.sections import read_stored
from .outcome import Outcome


def run(request: Request[StoredOptions], monitor: Monitor) -> Outcome:
    """Read and recalculate the sections, taking those that share a `line` as one whole line."""
    monitor.stage("Reading sections", 60)
    stored = read_stored(request.options, request, monitor).by_name(monitor)
    assessment, source = stored.assessment, stored.layer.source

    def sections() -> Layer:
        values = outputs.section_values(assessment, stored.origin.carried.remarks)
        columns = outputs.section_columns(stored.origin, assessment.sections, values, assessment, monitor)
        return Layer(columns, "sections", stored.layer.features.stored_geometry, source.geometry_type, source.crs)

    layers = {
        "OUTPUT": sections,
        "OUTPUT_STRUCTURES": lambda: outputs.structures_layer(assessment, stored.origin),
    }
    return Outcome(
        layers, numbers=assessment.numbers(), summary=summarise(assessment), structures=stored.origin.pointer
    )
