"""`assess`: split, then calculate."""

from __future__ import annotations

from dataclasses import dataclass

from ..interface.algorithms.assess import AssessOptions
from ..interface.declaring import Request
from ..messages import Monitor
from ..presentation.report import assessment_report
from ..presentation.summary import Assumption, defaults_used, summarise
from ..risk.totals import Assessment
from ..stored import outputs
from ..survey.following import Survey, Surveyor
from ..survey.splitting import Split, split_routes
from ..survey.structures import StructureLayer, find_structures
from .outcome import Outcome


@dataclass(frozen=True)
class Assessed:
    """Routes cut and assessed, with the structures that they enter."""

    split: Split
    assessment: Assessment
    structure_layer: StructureLayer | None
    defaults: list[Assumption]


def assess(options: AssessOptions, monitor: Monitor, surveyor: Surveyor) -> Assessed:
    """The first stages of every job that starts from routes."""
    split = split_routes(options.routes, options.tables, options.maps, options.operator, monitor, surveyor)
    entries, origin = None, None
    if options.structures.structures is not None:
        entries, origin = find_structures(split, options.structures.structures, options.structures, monitor)
    monitor.check()
    assessment = Assessment.of(split.sections, entries, options.operator)
    monitor.check()
    return Assessed(split, assessment, origin, defaults_used(split.sections, options.routes, options.maps.surroundings))


def run(request: Request[AssessOptions], monitor: Monitor, surveyor: Surveyor = Survey.run) -> Outcome:
    """Assess routes."""
    assessed = assess(request.options, monitor, surveyor)
    split, assessment = assessed.split, assessed.assessment
    layers = {
        "OUTPUT": lambda: outputs.new_sections(split, outputs.section_values(assessment), "sections"),
        "OUTPUT_ROUTES": lambda: outputs.routes_layer(split, assessment),
        "OUTPUT_STRUCTURES": lambda: outputs.structures_layer(assessment, assessed.structure_layer, split),
    }
    pages = {
        "OUTPUT_REPORT": lambda: assessment_report(
            assessment, split.cuts, split.layer.track.crs, assessed.defaults, request, monitor
        )
    }
    return Outcome(layers, pages, assessment.numbers(), summarise(assessment, assessed.defaults))
