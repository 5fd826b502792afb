"""Judged lines and points as the layers that users get."""

from __future__ import annotations

import numpy as np

from ..arrays import fill, finite, labels
from ..files.layers import Layer, own_columns
from ..interface import fields
from ..network.judging import ADVICE, JudgedLines, JudgedPoints
from ..network.points import NAMES
from ..network.tracing import Traced
from ..risk.totals import SEVERITY, VERDICTS
from ..spatial import wkb
from ..spatial.drawing import Drawing


def points_layer(drawing: Drawing, traced: Traced, points: JudgedPoints) -> Layer:
    """The transition points."""
    values = {
        "line": points.line,
        "point": labels(NAMES, points.name),
        "at_m": points.at,
        "Lc_m": points.length,
        "b": points.b,
        "Kp": points.kp,
        "Fpi": points.frequency,
        "delta": points.loss,
        "Rpi": points.frequency * points.loss,
        "load": points.load,
        "verdict": labels(VERDICTS, points.verdict),
        "spd": labels(ADVICE, points.advice),
        "Uk_V": finite(points.shield_voltage),
        "earth_ohm": points.earth,
        "rods": finite(points.rods),
        "notes": points.notes.text(),
    }
    places = wkb.encode_points(traced.graph.coordinates(drawing, points.node))
    return Layer(own_columns(fields.POINTS, values), "points", places, wkb.POINT, drawing.track.crs)


def lines_layer(drawing: Drawing, traced: Traced, lines: JudgedLines) -> Layer:
    """Each link is drawn once, with its worst line. Whole lines would repeat a trunk for every customer."""
    values = {
        "line": lines.name,
        "exchange": lines.exchange,
        "length_m": lines.length,
        "Rpd": lines.direct,
        "Rps": lines.structures,
        "Rpi": lines.induced,
        "load": lines.load,
        "outage_h": lines.outage,
        "verdict": labels(VERDICTS, lines.verdict),
        "with_spds": labels(VERDICTS, lines.with_spds),
        "notes": lines.notes.text(),
    }
    graph, forest = traced.graph, traced.routing.forest
    by_badness = np.lexsort((np.round(fill(lines.load, 0.0), 9), SEVERITY[lines.verdict]))
    badness = np.full(len(forest), -1)
    badness[forest.leaves[by_badness]] = np.arange(len(by_badness))
    worst_line = by_badness[forest.most_below(badness)]
    steps = np.argsort(worst_line, kind="stable")
    owner, pieces = graph.pieces_along(forest.link[steps], forest.forward[steps])
    counts = np.bincount(worst_line[steps[owner]], minlength=len(forest.leaves))
    shapes = graph.cuts(drawing, pieces).gathered(counts)
    columns = own_columns(fields.TRACED_LINES, values)
    return Layer(columns, "traced", shapes, drawing.lines.code(wkb.MULTILINE), drawing.track.crs)
