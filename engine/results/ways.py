"""Every line's whole way, in a table that holds a shared trunk once.

Lines are numbered depth first, so those that run through one step have consecutive numbers. A row is on the way of
line k if `first_way <= k <= last_way`.
"""

from __future__ import annotations

import numpy as np

from ..arrays import Array, IntArray, fill, labels, objects
from ..interface import fields
from ..io.files.layers import Layer, own_columns
from ..messages import Monitor
from ..network.induced.points import NAMES
from ..network.network import Network
from ..network.structure_risk import entry_steps
from ..planning.planner import Planned
from ..risk.direct import per_kilometre
from ..spatial import wkb

CABLE, STRUCTURE, POINT = "cable", "structure", "point"
Rows = dict[str, Array]


def way_numbers(network: Network, planned: Planned | None) -> Rows:
    """The columns by which a study's lines find their rows. The planned network's numbers follow today's."""
    count = len(network.traced.forest.leaves)
    numbers: Rows = {"way": np.arange(1.0, count + 1)}
    if planned is not None:
        line = planned.checked.line
        numbers["way_plan"] = np.where(line < 0, np.nan, count + 1 + line)
    return numbers


def ways_layer(network: Network, planned: Planned | None, monitor: Monitor) -> Layer:
    """The cable, structures and transition points along the lines: today, then with the plan."""
    graph, forest, drawing = network.traced.graph, network.traced.forest, network.drawing
    # Only today's cable, which comes first, is drawn.
    cuts = graph.cuts(drawing, graph.pieces_along(forest.link, forest.forward)[1])
    monitor.check()
    parts = _parts(network, 1)
    if planned is not None and planned.checked.network is not None:
        parts += _parts(planned.checked.network, len(forest.leaves) + 1)
    monitor.check()
    sizes, values = [len(part["kind"]) for part in parts], {}
    for field in fields.WAYS:
        blank = None if field.type == fields.TEXT else np.nan
        # Each column leaves the parts as it is joined, so that the table is never held twice.
        columns = [part.pop(field.name, np.broadcast_to(np.array(blank), size)) for part, size in zip(parts, sizes)]
        values[field.name] = np.concatenate(columns)
    shapes = cuts.gathered(np.arange(sum(sizes)) < len(cuts))
    return Layer(own_columns(fields.WAYS, values), "ways", shapes, drawing.lines.code(wkb.MULTILINE), drawing.track.crs)


def _parts(network: Network, first_number: int) -> list[Rows]:
    forest = network.traced.forest
    parts = []
    for kind, find in ((CABLE, _cable), (STRUCTURE, _structures), (POINT, _points)):
        step, rows = find(network)
        rows["kind"] = np.broadcast_to(objects([kind]), len(step))
        rows["first_way"] = first_number + np.searchsorted(forest.leaves, step)
        rows["last_way"] = first_number + np.searchsorted(forest.leaves, forest.last_below[step])
        parts.append(rows)
    return parts


def _cable(network: Network) -> tuple[IntArray, Rows]:
    graph, forest, sections = network.traced.graph, network.traced.forest, network.assessment.sections
    step, piece = graph.pieces_along(forest.link, forest.forward)
    row = graph.row[piece]
    length = fill(sections.length[row], 0.0) * graph.share[piece]
    walked = np.cumsum(length) - length
    into_step = walked - walked[np.searchsorted(step, step)]
    step_start = forest.before(network.traced.so_far(sections.length), 0.0)
    return step, {
        "at_m": step_start[step] + into_step,
        "length_m": length,
        "reversed": ~forest.forward[step] * 1.0,
        "load_km": per_kilometre(network.assessment.results.load, sections)[row],
        "Ng": sections.ng[row],
        "rho": sections.rho[row],
        "Ke": sections.ke[row],
        "Ce": sections.ce[row],
    }


def _structures(network: Network) -> tuple[IntArray, Rows]:
    """One row for each step that enters any, with what they add to the line there."""
    traced, forest, entered = network.traced, network.traced.forest, network.judge.entered
    if not len(traced.entries):
        return np.zeros(0, np.int64), {}
    entry, entering = entry_steps(network.assessment, traced, forest)
    step, first = np.unique(entering, return_index=True)
    node_of = np.zeros(len(network.assessment.ends), np.int64)
    node_of[traced.entries] = traced.entry_nodes
    at_start = node_of[entry[first]] == traced.ends[0][step]
    reached = traced.so_far(network.assessment.sections.length)
    added = entered.load - forest.before(entered.load, 0.0)
    is_unknown = (entered.gaps > forest.before(entered.gaps, 0)) & (added == 0)
    return step, {
        "at_m": np.where(at_start, forest.before(reached, 0.0)[step], reached[step]),
        "load": np.where(is_unknown, np.nan, added)[step],
    }


def _points(network: Network) -> tuple[IntArray, Rows]:
    points = network.judged.points
    if points is None:
        return np.zeros(0, np.int64), {}
    return points.step, {"at_m": points.at, "load": points.load, "point": labels(NAMES, points.name)}
