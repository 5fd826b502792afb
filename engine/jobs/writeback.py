"""`writeback`: the route results, for the adapter to put on the source layer."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from ..files.layers import SHAPEFILE_NAME, Layer, free_names, own_columns
from ..interface import fields
from ..interface.specs import Values
from ..messages import InputError, Monitor
from ..notes import Notes
from ..presentation.summary import summarise
from ..stored import outputs
from ..survey.following import Survey, Surveyor
from .assess import assess
from .outcome import Outcome

RESULTS, KEY = "RESULTS", "src_fid"  # the layer in the outcome, and its column of feature ids
_WRITTEN = [each.name for each in fields.ROUTES if each.name != KEY]


def run(values: Values, monitor: Monitor, surveyor: Surveyor = Survey.run) -> Outcome:
    """Assess routes."""
    network, assessment, _ = assess(values, monitor, surveyor)
    features = network.geometry.features
    if features.renumbered:
        raise InputError(
            "INPUT: its feature ids repeat, so results cannot be put on the right features. "
            "Save it as a GeoPackage first."
        )
    remarks = None
    if _has_results(features.columns):
        remarks = Notes.parse(next(each.values for name, each in features.columns.items() if name.lower() == "notes"))[
            1
        ]
    results = Layer(own_columns(fields.ROUTES, outputs.route_values(network, assessment, remarks)), "routes")
    return Outcome({RESULTS: lambda: results}, numbers=assessment.numbers(), summary=summarise(assessment, values))


def _has_results(names: Iterable[str]) -> bool:
    return {name.lower() for name in _WRITTEN} <= {name.lower() for name in names}


def renamed_fields(names: Sequence[str], *, shapefile: bool) -> dict[str, str]:
    """New names for the user's fields that collide with ours. A layer that has all of ours has none."""
    ours = {name.lower() for name in _WRITTEN}
    if _has_results(names):
        return {}
    free = free_names(names, _WRITTEN, SHAPEFILE_NAME if shapefile else 63)
    return {name: new for name, new in zip(names, free) if name.lower() in ours}
