"""The table `settings` of a package, which lists a run's parameters.

It is not the field `settings` of the sections, from which later algorithms inherit. That is in `results/record.py`.
"""

from __future__ import annotations

from typing import Any

from ..arrays import objects
from ..interface import fields
from ..interface.declaring import Request
from ..io.files.layers import Layer, own_columns
from ..messages import Monitor
from .provenance import provenance


def settings_layer(request: Request[Any]) -> Layer:
    """Return the table: the algorithm, Keraunic's version and the date, then each parameter that has a value."""
    run = provenance(request, (), Monitor())
    rows = [
        ("algorithm", "Algorithm", request.algorithm.name, "run"),
        ("version", "Keraunic's version", run["version"], "run"),
        ("date", "Date", run["date"], "run"),
    ]
    for parameter, value, is_default in run["inputs"]:
        rows.append((parameter.name, parameter.label, value, "default" if is_default else "user"))
    values = {field.name: objects(list(cells)) for field, cells in zip(fields.RUN_SETTINGS, zip(*rows))}
    return Layer(own_columns(fields.RUN_SETTINGS, values))
