"""The `assess` job: cut routes into sections, and calculate their risk from direct flashes and structures.

Its function `assess` is also the first stage of `writeback`, `study` and `route`.
"""

from __future__ import annotations

from dataclasses import dataclass

from ..graph.meeting import lines_that_meet
from ..interface.algorithms.assess import AssessOptions
from ..interface.declaring import Request
from ..io.files.layers import Layer
from ..messages import Monitor
from ..presentation.report.compose import report
from ..presentation.report.subject import Subject
from ..presentation.summary import Assumption, defaults_used, satellite_caveat, summarise
from ..results import outputs
from ..results.record import Carried, record_of
from ..risk.totals import Assessment, warn_of_limit
from ..survey.following import Survey, Surveyor
from ..survey.seats import Seats
from ..survey.splitting import Split, split_routes
from ..survey.structures import find_structures, warn_of_idle_structures
from .outcome import Outcome


@dataclass(frozen=True)
class Assessed:
    """Routes cut and assessed, with the structures that they enter."""

    split: Split  # the routes' layer, and the geometry of their sections
    assessment: Assessment  # the sections and entries with their results
    origin: outputs.Origin  # what the result layers take over from the inputs, and the settings that they record
    defaults: list[Assumption]  # the defaults that stood in for missing data, for the summary and the report


def assess(options: AssessOptions, monitor: Monitor, surveyor: Surveyor) -> Assessed:
    """Cut the routes into sections, find the structures that they enter, and calculate the risk of both.

    Args:
        options: The routes, tables, map data, structures and operator's values.
        monitor: Takes the log and the progress, and may cancel the run.
        surveyor: Samples the map data along the routes. `Survey.run` does so in this process.
    """
    split = split_routes(options.routes, options.tables, options.maps, options.operator, monitor, surveyor)
    assessed = assess_sections(split, options, monitor)
    warn_of_idle_structures(assessed.origin.structures, options.structures.snap, monitor)
    return assessed


def assess_sections(split: Split, options: AssessOptions, monitor: Monitor, seats: Seats | None = None) -> Assessed:
    """Do the rest of `assess` for routes that are cut already, but do not warn of structures that no line enters.

    Lines also enter the structures at `seats`, which are places where they leave an exchange.
    """
    entries, structures = None, None
    if options.structures.structures is not None:
        entries, structures = find_structures(split, options.structures.structures, options.structures, monitor, seats)
    monitor.check()
    assessment = Assessment.of(split.sections, entries, options.operator)
    warn_of_limit(assessment, monitor)
    monitor.check()
    carried = Carried(record_of(options.routes, options.maps, options.operator))
    for text in satellite_caveat(carried.record):
        monitor.record(text, warning=False)
    origin = outputs.Origin(split.layer, split.feature, carried, structures)
    return Assessed(split, assessment, origin, defaults_used(split.sections, options.routes, options.maps.surroundings))


def warn_if_lines_meet(split: Split, monitor: Monitor) -> None:
    """Warn if lines that are judged apart meet end to end, since each then gets a whole line's limit.

    A LINE_FIELD is no safeguard, because it may hold a name for each span and not for each line.
    """
    warn_of_meeting(len(lines_that_meet(split.layer, split.route_lines, monitor)), monitor)


def warn_of_meeting(count: int, monitor: Monitor) -> None:
    """Warn that `count` lines meet others end to end, unless the count is 0."""
    if count:
        monitor.warn(
            "{n:,} lines meet others end to end, and each is judged alone, so it may pass where the whole line fails. "
            "Give the parts of a line one name in LINE_FIELD, or give EXCHANGES to study or writeback.",
            n=count,
        )


def run(request: Request[AssessOptions], monitor: Monitor, surveyor: Surveyor = Survey.run) -> Outcome:
    """Assess the routes, and offer the sections, routes, structures and report as outputs."""
    assessed = assess(request.options, monitor, surveyor)
    split, assessment = assessed.split, assessed.assessment
    warn_if_lines_meet(split, monitor)

    def sections() -> Layer:
        values = outputs.section_values(assessment)
        columns = outputs.section_columns(assessed.origin, assessment.sections, values, assessment, monitor)
        return outputs.cut_layer(columns, "sections", split.cuts, split.layer.track.crs)

    layers = {
        "OUTPUT": sections,
        "OUTPUT_ROUTES": lambda: outputs.routes_layer(split, assessment),
        "OUTPUT_STRUCTURES": lambda: outputs.structures_layer(assessment, assessed.origin),
    }
    record = assessed.origin.carried.record
    subject = Subject(assessment, split.cuts, split.layer.track.crs, assessed.defaults, record=record)
    pages = {"OUTPUT_REPORT": lambda: report(subject, request, monitor)}
    summary = summarise(assessment, assessed.defaults)
    return Outcome(layers, pages, assessment.numbers(), summary, assessed.origin.pointer, subject=subject)
