"""`study`: from raw layers to one verdict for each line."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..files.layers import Layer
from ..interface.algorithms.study import StudyOptions
from ..interface.declaring import Request
from ..messages import Monitor
from ..network.named_nodes import node_names
from ..network.network import Network, Rules
from ..network.sites import read_sites
from ..network.tracing import Joining, Laid
from ..presentation.network_summary import summarise_network
from ..spatial import earth
from ..spatial.drawing import Drawing
from ..stored import outputs, traced
from ..stored.record import Flag
from ..survey.following import Survey, Surveyor
from .assess import assess
from .outcome import Outcome


def run(request: Request[StudyOptions], monitor: Monitor, surveyor: Surveyor = Survey.run) -> Outcome:
    """Study a network."""
    options = request.options
    sites = read_sites(options.network, earth.require_crs(options.routes.input, "INPUT"), monitor)
    with monitor.within(40):
        assessed = assess(options, monitor, surveyor)
    split, assessment, crs = assessed.split, assessed.assessment, assessed.split.layer.track.crs

    monitor.stage("Building the network", 48)
    nodes = node_names(split.layer.features.columns)
    joining = Joining(
        named=options.routes.line_field is not None,
        distance=options.network.join_distance,
        snap=options.network.snap,
        nodes=None if nodes is None else nodes[:, split.feature],
    )
    rules = Rules(sites, joining, options.surges if options.induced else None)
    network = Network.of(Drawing.of_cuts(split.cuts, crs, monitor), assessment, Laid.of(assessment), rules, monitor)
    monitor.stage("Judging the lines", 55)
    lines = network.judged.lines
    findings = network.findings(monitor)

    record = assessed.origin.carried.record.keeping(options.network, options.surges)
    record = record.stating(Flag.STUDIED, *[Flag.FED] * (sites.exchanges is not None))
    origin = replace(assessed.origin, carried=replace(assessed.origin.carried, record=record))

    def sections() -> Layer:
        values = {**outputs.section_values(assessment), **traced.worst_line_values(network)}
        values["notes"] = traced.section_notes(network).text()
        columns = outputs.section_columns(origin, assessment.sections, values, assessment)
        return outputs.cut_layer(columns, "sections", split.cuts, crs)

    layers = {
        "OUTPUT": sections,
        "OUTPUT_ROUTES": lambda: outputs.routes_layer(split, assessment, traced.route_values(network, split)),
        "OUTPUT_LINES": lambda: traced.lines_layer(network),
        "OUTPUT_POINTS": lambda: traced.points_layer(network),
        "OUTPUT_STRUCTURES": lambda: outputs.structures_layer(assessment, origin),
        "OUTPUT_FINDINGS": lambda: traced.findings_layer(network, findings),
    }
    numbers = {
        **assessment.numbers(),
        **dict(zip(("LINES", "LINES_OVER_LIMIT", "LINES_INCOMPLETE"), network.judged.counts)),
        "WORST_LOAD": None if np.isnan(lines.load).all() else float(np.nanmax(lines.load)),
    }
    summary = summarise_network(network, findings, assessed.defaults)
    return Outcome(layers, {}, numbers, summary, origin.pointer)
