"""The `writeback` job: assess routes, and give each route's results for the adapter to put on the source layer.

The job changes no layer itself. The adapters do that, and use `renamed_fields` to keep the user's own fields safe.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from ..interface import fields
from ..interface.algorithms.assess import AssessOptions
from ..interface.declaring import Request
from ..io.files.layers import SHAPEFILE_NAME, Layer, free_names, own_columns
from ..io.values.columns import StoredColumns
from ..messages import InputError, Monitor
from ..notes import Notes
from ..presentation.summary import summarise
from ..results import outputs
from ..survey.following import Survey, Surveyor
from .assess import assess, warn_of_ungrouped_routes
from .outcome import Outcome

RESULTS, KEY = "RESULTS", "src_fid"  # the name of the layer in the outcome, and of its column of feature ids
_WRITTEN = [each.name for each in fields.ROUTES if each.name != KEY]  # the fields that the source layer gets
_LONGEST_NAME = 63  # characters in a field's name outside a shapefile, which is PostgreSQL's limit


def run(request: Request[AssessOptions], monitor: Monitor, surveyor: Surveyor = Survey.run) -> Outcome:
    """Assess the routes, and return a table without geometry that has one row of results for each feature."""
    assessed = assess(request.options, monitor, surveyor)
    split, assessment = assessed.split, assessed.assessment
    warn_of_ungrouped_routes(split, request.options.routes, monitor)
    features = split.layer.features
    if features.renumbered:
        raise InputError(
            "INPUT: its feature ids repeat, so results cannot be put on the right features. "
            "Save it as a GeoPackage first."
        )
    # If the layer has results from an earlier run, keep the remarks that the user has added to their notes.
    remarks = None
    if _has_results(features.columns):
        _, remarks = Notes.parse(StoredColumns(split.layer.source, features, "INPUT").cells("notes"))
    results = Layer(own_columns(fields.ROUTES, outputs.route_values(split, assessment, remarks)), "routes")
    return Outcome(
        {RESULTS: lambda: results}, numbers=assessment.numbers(), summary=summarise(assessment, assessed.defaults)
    )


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
