"""`redundancy`: damage to two routes by one flash."""

from __future__ import annotations

import numpy as np

from ..files.layers import Layer, own_columns
from ..interface import fields
from ..interface.specs import Values
from ..messages import InputError, Monitor, tr
from ..network.redundancy import shared_stretches
from ..presentation.templates import figure
from ..spatial import wkb
from ..stored.sections import read_stored
from .outcome import Outcome


def run(values: Values, monitor: Monitor) -> Outcome:
    """Compare a working route with its standby."""
    monitor.stage("Reading sections", 30)
    working, standby = read_stored(values, monitor), read_stored(values, monitor, "SECOND", structures=False)
    for parameter, route in (("INPUT", working), ("SECOND", standby)):
        if not len(route.geometry.real_parts):
            raise InputError(
                "{parameter} has no sections with a geometry. Check its selection or filter.", parameter=parameter
            )
    monitor.stage("Comparing the routes", 70)
    shared = shared_stretches(working, standby, monitor)
    fp, length, finding = (shared.columns[name] for name in ("Fp", "length_m", "finding"))
    numbers = {
        "JOINT_FP": None if np.isnan(fp).any() else float(fp.sum()),
        "TOO_CLOSE_KM": float(shared.too_close.sum()) / 1000,
    }
    summary = [
        tr(
            "One flash can damage both routes along {km} km: {fp} joint damages a year.",
            km=figure(length[finding == "joint"].sum() / 1000),
            fp=figure(np.nansum(fp)),
        ),
        tr("{km} km lie closer than K.47 advises.", km=figure(numbers["TOO_CLOSE_KM"])),
        tr("A flash to a structure that both routes enter is not in the joint Fp."),
    ]
    if np.isnan(fp).any():
        monitor.warn(
            "{km} km near the standby lack an input, so JOINT_FP is unknown. The log gives its known part.",
            km=figure(length[np.isnan(fp)].sum() / 1000),
        )
    geometry = working.geometry
    layer = Layer(
        own_columns(fields.REDUNDANCY, shared.columns),
        "redundancy",
        shared.cuts,
        geometry.lines.code(wkb.LINE),
        geometry.track.crs,
    )
    return Outcome({"OUTPUT": lambda: layer}, numbers=numbers, summary=summary)
