"""The `writeback` job: assess routes, and give each route's results for the adapter to put on the source layer.

The job changes no layer itself. The adapters do that. They use `renamed_fields` to keep the user's own fields safe, and
`style_in_geopackage` for a file that no project shows.
"""

from __future__ import annotations

import sqlite3
from collections.abc import Iterable, Sequence
from pathlib import Path

from ..arrays import Array
from ..interface import fields
from ..interface.algorithms.writeback import WritebackOptions
from ..interface.declaring import Request
from ..io.files import geopackage
from ..io.files.layers import SHAPEFILE_NAME, Layer, free_names, own_columns
from ..io.values.columns import StoredColumns
from ..messages import InputError, Monitor
from ..notes import Notes
from ..presentation.network_summary import summarise_network
from ..presentation.styles import WRITTEN_STYLE, written_qml
from ..presentation.summary import summarise
from ..results import outputs, traced
from ..survey.following import Survey, Surveyor
from ..survey.splitting import Split
from .assess import assess, warn_if_lines_meet
from .lines import trace_routes
from .outcome import Outcome

RESULTS, KEY = "RESULTS", "src_fid"  # the name of the layer in the outcome, and of its column of feature ids
_WRITTEN = [each.name for each in fields.ROUTES if each.name != KEY]  # the fields that the source layer gets
_LONGEST_NAME = 63  # characters in a field's name outside a shapefile, which is PostgreSQL's limit


def run(request: Request[WritebackOptions], monitor: Monitor, surveyor: Surveyor = Survey.run) -> Outcome:
    """Judge the routes, and return a table without geometry that has one row of results for each feature.

    With exchanges, the lines are traced and judged as in a study. Without them, they are those of `assess`.
    """
    options, sites = request.options, request.options.network
    if sites.exchanges is None and sites.exchange is None:
        return _judged_apart(options, monitor, surveyor)
    surges = options.surges if options.induced else None
    assessed, network = trace_routes(options, sites, surges, monitor, surveyor)
    split, assessment = assessed.split, network.assessment
    monitor.stage("Judging the lines", 80)
    findings = network.findings(monitor)
    values = outputs.route_values(split, assessment, traced.route_values(network, split), _remarks(split))
    results = Layer(own_columns(fields.ROUTES, values), "traced_routes" if options.induced else "routes")
    _, over, incomplete = network.judged.counts
    numbers = {**assessment.numbers(), "LINES_OVER_LIMIT": over, "LINES_INCOMPLETE": incomplete}
    summary = summarise_network(network, findings, assessed.defaults)
    return Outcome({RESULTS: lambda: results}, numbers=numbers, summary=summary)


def _judged_apart(options: WritebackOptions, monitor: Monitor, surveyor: Surveyor) -> Outcome:
    """Return the outcome of a run without exchanges, in which each route or named line is judged alone."""
    if options.network.equipment is not None or options.network.spds is not None:
        monitor.warn("EQUIPMENT and SPDS count only on lines that are traced from EXCHANGES, so they are left out.")
    assessed = assess(options, monitor, surveyor)
    split, assessment = assessed.split, assessed.assessment
    warn_if_lines_meet(split, monitor)
    values = outputs.route_values(split, assessment, remarks=_remarks(split))
    results = Layer(own_columns(fields.ROUTES, values), "routes")
    return Outcome(
        {RESULTS: lambda: results}, numbers=assessment.numbers(), summary=summarise(assessment, assessed.defaults)
    )


def _remarks(split: Split) -> Array | None:
    """Return the words that the user has added to the notes of an earlier run, or None if there was no such run.

    Raises:
        InputError: The layer's feature ids repeat, so no result can be written onto it.
    """
    features = split.layer.features
    if features.renumbered:
        raise InputError(
            "INPUT: its feature ids repeat, so results cannot be put on the right features. "
            "Save it as a GeoPackage first."
        )
    if not _has_results(features.columns):
        return None
    return Notes.parse(StoredColumns(split.layer.source, features, "INPUT").cells("notes"))[1]


def _has_results(names: Iterable[str]) -> bool:
    """Return whether these field names include all of ours, which shows that results were written here before."""
    return {name.lower() for name in _WRITTEN} <= {name.lower() for name in names}


def renamed_fields(names: Sequence[str], *, shapefile: bool) -> dict[str, str]:
    """Return a new name for each of the user's fields that has the name of a result field.

    A layer that has all the result fields got them from an earlier run, so nothing in it is renamed.
    """
    ours = {name.lower() for name in _WRITTEN}
    if _has_results(names):
        return {}
    free = free_names(names, _WRITTEN, SHAPEFILE_NAME if shapefile else _LONGEST_NAME)
    return {name: new for name, new in zip(names, free) if name.lower() in ours}


def warn_of_renames(renames: dict[str, str], monitor: Monitor) -> None:
    """Warn of each field of the user's that was renamed, with its new name."""
    for old, new in renames.items():
        monitor.warn("Your field '{old}' has a result's name, so it is now called '{new}'.", old=old, new=new)


def style_in_geopackage(path: Path, table: str, results: Layer, monitor: Monitor) -> None:
    """Store the style of the verdicts beside the user's own styles, in the GeoPackage that has taken the results.

    The results are saved by now, so a failure is only a warning.
    """
    try:
        geopackage.add_style(path, table, WRITTEN_STYLE, written_qml(results))
    except sqlite3.Error as error:
        monitor.warn("The results are saved, but their style could not be stored ({cause}).", cause=error)
