"""The `redundancy` job: find where one flash can damage both a working route and its standby, and how often."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..interface import fields
from ..interface.algorithms.redundancy import RedundancyOptions
from ..interface.declaring import Request
from ..io.files.layers import Layer, own_columns
from ..messages import InputError, Monitor, tr
from ..network.redundancy import Side, shared_stretches
from ..presentation.templates import figure
from ..results.sections import read_stored
from ..spatial import wkb
from .outcome import Outcome


def run(request: Request[RedundancyOptions], monitor: Monitor) -> Outcome:
    """Compare the stored sections of the working route, INPUT, with those of its standby, SECOND."""
    options = request.options
    monitor.stage("Reading sections", 30)
    working = read_stored(options.stored, request, monitor)
    second = replace(options.stored, input=options.second, structure_risks=None)
    standby = read_stored(second, request, monitor, "SECOND")
    for parameter, route in (("INPUT", working), ("SECOND", standby)):
        if not len(route.layer.real_parts):
            raise InputError(
                "{parameter} has no sections with a geometry. Check its selection or filter.", parameter=parameter
            )
    monitor.stage("Comparing the routes", 70)
    one, two = (Side(each.layer, each.assessment.sections, each.assessment.results) for each in (working, standby))
    shared = shared_stretches(one, two, monitor)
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
    geometry = working.layer
    layer = Layer(
        own_columns(fields.REDUNDANCY, shared.columns),
        "redundancy",
        shared.cuts,
        geometry.lines.code(wkb.LINE),
        geometry.track.crs,
    )
    return Outcome({"OUTPUT": lambda: layer}, numbers=numbers, summary=summary)
