"""`trace`: lines from exchange to customer, and the surges induced in them."""

from __future__ import annotations

import numpy as np

from ..arrays import Array, fill, labels
from ..files.layers import Layer, own_columns
from ..interface import fields
from ..interface.algorithms.trace import TraceOptions
from ..interface.declaring import Request
from ..messages import Monitor, listing, tr
from ..network.judging import ADD, Judged, judge
from ..network.tracing import trace_network
from ..presentation.summary import assumptions, describe_assumptions
from ..presentation.templates import figure
from ..risk.sections import Sections
from ..risk.totals import INCOMPLETE, PASS, PROTECT
from ..spatial import wkb
from ..stored.sections import read_stored
from ..stored.traced import lines_layer, points_layer
from .outcome import Outcome


def run(request: Request[TraceOptions], monitor: Monitor) -> Outcome:
    """Trace the split."""
    options = request.options
    monitor.stage("Reading sections", 35)
    stored = read_stored(options.stored, request, monitor)
    sections, crs = stored.assessment.sections, stored.layer.track.crs
    monitor.stage("Building the network", 55)
    traced = trace_network(stored.layer, stored.assessment, options.network, monitor)
    monitor.stage("Induced surges", 70)
    judged = judge(stored.assessment, traced, options.surges, monitor)

    graph = traced.graph
    idle = np.flatnonzero(~np.isin(graph.link, traced.routing.forest.link))
    row, in_ring = graph.row[idle], traced.routing.reached[graph.link[idle]]
    left_out = {
        "line": labels(sections.line_names, sections.line[row]),
        "src_fid": sections.source[row],
        "section": sections.number[row],
        "length_m": fill(sections.length[row], 0.0) * graph.share[idle],
        "reason": labels(("no_exchange", "ring"), in_ring.astype(np.int64)),
    }
    _warn_of_idle_routes(left_out, in_ring, monitor)
    verdicts = judged.lines.verdict
    numbers = {
        "LINES_OVER_LIMIT": int((verdicts == PROTECT).sum()),
        "LINES_INCOMPLETE": int((verdicts == INCOMPLETE).sum()),
        "UNREACHED_KM": float(left_out["length_m"][~in_ring].sum()) / 1000,
    }
    line_type = stored.layer.lines.code(wkb.LINE)
    layers = {
        "OUTPUT": lambda: points_layer(stored.layer, traced, judged.points),
        "OUTPUT_LINES": lambda: lines_layer(stored.layer, traced, judged.lines),
        "OUTPUT_UNREACHED": lambda: Layer(
            own_columns(fields.UNREACHED, left_out), "unreached", graph.cuts(stored.layer, idle), line_type, crs
        ),
    }
    return Outcome(layers, numbers=numbers, summary=_summary(sections, judged, numbers))


def _warn_of_idle_routes(left_out: dict[str, Array], in_ring: Array, monitor: Monitor) -> None:
    problems = (
        (~in_ring, tr("reach no exchange. Close the gaps, or raise JOIN_DISTANCE")),
        (in_ring, tr("close a ring, and lie on no shortest way to an end")),
    )
    for mask, problem in problems:
        if mask.any():
            monitor.warn(
                "{km} km of routes (lines {names}) are on no traced line, as they {problem}. "
                "OUTPUT_UNREACHED shows them.",
                km=figure(left_out["length_m"][mask].sum() / 1000),
                names=listing(dict.fromkeys(left_out["line"][mask].tolist())),
                problem=problem,
            )


def _summary(sections: Sections, judged: Judged, numbers: dict[str, float]) -> list[str]:
    lines, points = judged.lines, judged.points
    text = [
        tr(
            "Lines over the limit: {over:,} of {n:,}. Incomplete: {gaps:,}.",
            over=numbers["LINES_OVER_LIMIT"],
            n=len(lines.name),
            gaps=numbers["LINES_INCOMPLETE"],
        ),
        tr(
            "Transition points: {n:,}. SPDs at the {sites:,} places marked 'add' bring {mended:,} lines "
            "within the limit.",
            n=len(points.node),
            sites=len(np.unique(points.node[points.advice == ADD])),
            mended=int(((lines.verdict == PROTECT) & (lines.with_spds == PASS)).sum()),
        ),
        tr("Worst lines:"),
    ]
    for row in np.argsort(-fill(lines.load, -1.0), kind="stable")[:5]:
        text.append(
            tr(
                "  {name}: {load} × the limit, {hours} h of outage a year",
                name=lines.name[row],
                load=figure(lines.load[row]),
                hours=figure(lines.outage[row]),
            )
        )
    return text + describe_assumptions(assumptions(sections, judged.section_notes))
