"""`assess`: split, then calculate."""

from __future__ import annotations

from ..interface.specs import Values
from ..messages import Monitor
from ..presentation.report import assessment_report
from ..presentation.summary import summarise
from ..risk.totals import Assessment
from ..stored import outputs
from ..survey.following import Survey, Surveyor
from ..survey.splitting import Network, operator_values, split_routes
from ..survey.structures import StructureLayer, find_structures
from .outcome import Outcome


def assess(values: Values, monitor: Monitor, surveyor: Surveyor) -> tuple[Network, Assessment, StructureLayer | None]:
    """The routes cut and assessed, with the structures that they enter."""
    network = split_routes(values, monitor, surveyor)
    structures, origin = (None, None) if values["STRUCTURES"] is None else find_structures(network, values, monitor)
    monitor.check()
    return network, Assessment.of(network.sections, structures, operator_values(values)), origin


def run(values: Values, monitor: Monitor, surveyor: Surveyor = Survey.run) -> Outcome:
    """Assess routes."""
    network, assessment, origin = assess(values, monitor, surveyor)
    monitor.check()
    layers = {
        "OUTPUT": lambda: outputs.new_sections(network, outputs.section_values(assessment), "sections"),
        "OUTPUT_ROUTES": lambda: outputs.routes_layer(network, assessment),
        "OUTPUT_STRUCTURES": lambda: outputs.structures_layer(assessment, origin, network),
    }
    pages = {
        "OUTPUT_REPORT": lambda: assessment_report(
            assessment, network.cuts, network.geometry.track.crs, values, monitor
        )
    }
    return Outcome(layers, pages, assessment.numbers(), summarise(assessment, values))
