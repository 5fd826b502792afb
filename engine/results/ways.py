"""The table `ways` of a study's package, which lists what lies along each line from its start to its end.

The results panel reads this table to show one line at a time. A row is a piece of cable, the structures that are
entered at one place, a transition point, a cut at which the line takes over the risk of worse cable, or a line's end.
Its field `kind` says which. Lines that share cable may differ in their limit and in the medium that governs. So a row
holds its risk in both media, and the row at a line's end says which of them to sum, and against what limit.

Listing every line in full would repeat shared cable once for each line on it, so each row is stored once, with the
range of the lines that it lies on. That works because lines are numbered depth first, which gives consecutive numbers
to all the lines through one step. A row is on line k if `first_way <= k <= last_way`. For example:

    exchange ── A ──┬── B ── line 1      Row  first_way  last_way
                    └── C ── line 2      A    1          2
                                         B    1          1
                                         C    2          2

The lines layer gives each line's number in its field `way`. Today's lines are numbered from 1. With a plan, the table
goes on with the rows of the planned network, whose lines take the next numbers and are found by `way_plan`. Only
today's cable has a geometry.
"""

from __future__ import annotations

import numpy as np

from ..arrays import Array, BoolArray, IntArray, arange, cumsum, fill, labels, objects
from ..heap import give_back
from ..interface import fields
from ..io.files.layers import Layer, own_columns
from ..messages import Monitor
from ..network.causes import LAID, kinds_of
from ..network.induced.points import NAMES
from ..network.network import Network
from ..network.structure_risk import entry_steps
from ..planning.planner import Planned
from ..risk.direct import per_kilometre
from ..risk.media import MEDIA
from ..risk.sections import Sections
from ..spatial import wkb
from . import running

# The stored values of the field `kind`.
CABLE, STRUCTURE, POINT, CUT, END = "cable", "structure", "point", "cut", "end"
RISK_FIELDS = ("Rp_metal", "Rp_fibre")  # in the order of `MEDIA`
_ROUNDING = 1e-15  # a risk below this is only what is left of a difference of equal sums
Rows = dict[str, Array]  # some rows of a table, as columns by field name


def way_numbers(network: Network, planned: Planned | None) -> Rows:
    """Return the columns `way` and, with a plan, `way_plan` of the lines layer, shape (lines,).

    `way_plan` is NaN for a line that is not found again in the planned network.
    """
    lines = network.judged.lines
    numbers: Rows = {"way": 1.0 + np.searchsorted(lines.listed, lines.shown_as)}
    if planned is not None:
        line = planned.checked.line
        number = len(lines.listed) + 1 + np.searchsorted(_with_plan(network, planned), line)
        numbers["way_plan"] = np.where(line < 0, np.nan, number)
    return numbers


def _with_plan(network: Network, planned: Planned) -> IntArray:
    """Return the lines of the planned network that today's listed lines have become, in rising order."""
    return np.setdiff1d(planned.checked.line[network.judged.lines.listed], [-1])


def ways_layer(network: Network, planned: Planned | None, monitor: Monitor) -> Layer:
    """Return the table `ways`: the rows of today's lines, and then those with the plan.

    Args:
        network: The judged network as it is today.
        planned: The study's plan, or None if it has none.
        monitor: Is asked now and then whether the user has cancelled.
    """
    graph, forest, drawing = network.traced.graph, network.traced.forest, network.drawing
    # The geometry of today's cable, in the same order as the rows that `_cable` gives.
    listed = network.judged.lines.listed
    steps = _steps_of(network, listed)
    pieces = graph.pieces_along(forest.link[steps], forest.forward[steps])[1]
    cuts = graph.cuts(drawing, pieces)
    monitor.check()
    blocks = _blocks(network, listed, 1)
    blocks[0]["cable"] = cable_texts(network.assessment.sections, graph.row[pieces])
    del pieces
    if planned is not None and planned.checked.network is not None:
        blocks += _blocks(planned.checked.network, _with_plan(network, planned), len(listed) + 1)
    monitor.check()
    sizes, values = [len(block["kind"]) for block in blocks], {}
    for field in fields.WAYS:
        blank = None if field.type == fields.TEXT else np.nan
        # Each column is popped from its blocks as it is joined, so that the table is never in memory twice.
        columns = [block.pop(field.name, np.broadcast_to(np.array(blank), size)) for block, size in zip(blocks, sizes)]
        values[field.name] = np.concatenate(columns)
    # Today's cable comes first. Each of its rows gets one line string, and every later row gets none.
    for each in (network, planned.checked.network if planned else None):  # writing this table takes most memory
        if each is not None:
            each.shed()
    give_back()
    shapes = cuts.gathered(arange(sum(sizes)) < len(cuts))
    return Layer(own_columns(fields.WAYS, values), "ways", shapes, drawing.lines.code(wkb.MULTILINE), drawing.track.crs)


def cable_texts(sections: Sections, rows: IntArray) -> Array:
    """Return the installation and the cable of these sections, each as one text such as "aerial lead"."""
    texts = [f"{laid} {cable.name}" for cable in sections.catalogue.cables for laid in LAID]
    return labels(texts, kinds_of(sections)[rows])


def _steps_of(network: Network, lines: IntArray) -> BoolArray:
    """Return whether any of these lines runs through each step."""
    forest = network.traced.forest
    return forest.any_below(np.isin(arange(len(forest)), forest.leaves[lines]))


def _blocks(network: Network, lines: IntArray, first_number: int) -> list[Rows]:
    """Return one network's rows as one block for each kind, beginning with its cable.

    Only the rows on these `lines` are given, and the lines are numbered from `first_number`. A block has only the
    columns that apply to its kind.
    """
    forest, is_kept = network.traced.forest, _steps_of(network, lines)
    blocks = []
    for kind, find in ((CABLE, _cable), (STRUCTURE, structure_rows), (POINT, _points), (CUT, _cuts), (END, _ends)):
        step, rows = find(network)
        if not (kept := is_kept[step]).all():
            step, rows = step[kept], {name: column[kept] for name, column in rows.items()}
        rows["kind"] = np.broadcast_to(objects([kind]), len(step))
        # The lines through a step end at the leaves of its subtree, which runs from the step to `last_below`.
        rows["first_way"] = first_number + np.searchsorted(forest.leaves[lines], step)
        rows["last_way"] = first_number + np.searchsorted(forest.leaves[lines], forest.last_below[step], "right") - 1
        blocks.append(rows)
    return blocks


def _cable(network: Network) -> tuple[IntArray, Rows]:
    """Return the block of cable: the step of each row, and the columns.

    There is one row for each piece of each step, in the order that a line meets them.
    """
    graph, forest, sections = network.traced.graph, network.traced.forest, network.assessment.sections
    step, piece = graph.pieces_along(forest.link, forest.forward)
    row = graph.row[piece]
    length = fill(sections.length[row], 0.0) * graph.share[piece]
    # A prefix sum over all pieces, less its value at the step's first piece, gives the metres into the step.
    walked = cumsum(length) - length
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
        **dict(zip(RISK_FIELDS, network.assessment.results.risks[:, row] * graph.share[piece])),
    }


def structure_rows(network: Network) -> tuple[IntArray, Rows]:
    """Return the block of structures: the step of each row, and the columns.

    There is one row for each step at which any structure counts, with the load that those add to the line. The row lies
    at the start or the end of its step, whichever the step's first entry is at.
    """
    traced, forest, entered = network.traced, network.traced.forest, network.judge.entered
    if not len(traced.entries):
        return np.zeros(0, np.int64), {}
    pairs = entry_steps(network.assessment, traced, forest)
    step, first = np.unique(pairs.step, return_index=True)
    at_start = pairs.node[first] == traced.ends[0][step]
    reached = traced.so_far(network.assessment.sections.length)
    added = entered.load - forest.before(entered.load, 0.0)
    # Where an entry lacks data and nothing else adds any load, the load is NULL and not 0.
    is_unknown = (entered.gaps > forest.before(entered.gaps, 0)) & (added == 0)
    return step, {
        "at_m": np.where(at_start, forest.before(reached, 0.0)[step], reached[step]),
        "load": np.where(is_unknown, np.nan, added)[step],
        **dict(zip(RISK_FIELDS, running.at_structures(network)[:, step])),
    }


def _points(network: Network) -> tuple[IntArray, Rows]:
    """Return the block of transition points, with one row for each: the step of each row, and the columns."""
    points = network.judged.points
    if points is None:
        return np.zeros(0, np.int64), {}
    return points.step, {"at_m": points.at, "load": points.load, "point": labels(NAMES, points.name)}


def _cuts(network: Network) -> tuple[IntArray, Rows]:
    """Return the block of cuts: the step of each row, and the columns.

    There is one row at the end of each step that takes over the risk of worse cable, or of the structures on it.
    """
    traced = network.traced
    if not traced.lines.rivals.size:
        return np.zeros(0, np.int64), {}
    elsewhere = running.at_structures(network)
    elsewhere[:, structure_rows(network)[0]] = 0.0  # those steps have a row for their structures already
    risks = running.at_cuts(network) + elsewhere
    step = np.flatnonzero(risks.max(axis=0) > _ROUNDING)
    reached = traced.so_far(network.assessment.sections.length)
    return step, {"at_m": reached[step], **dict(zip(RISK_FIELDS, risks[:, step]))}


def _ends(network: Network) -> tuple[IntArray, Rows]:
    """Return the block of ends, with one row for each line: its last step, and the columns."""
    medium = running.drawn_media(network)
    return network.traced.forest.leaves, {
        "at_m": network.judged.lines.length,
        "medium": labels(MEDIA, medium),
        "Rt": network.judge.limits[medium, arange(len(medium))],
    }
