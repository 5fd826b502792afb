"""The layers of a traced and judged network: its lines, transition points, findings and unreached cable.

Many traced lines may run through one section or route, which has room for only one verdict. So this module also gives
the columns in which a study's sections and routes describe the worst line through them.

A section that lies on no line has the line index −1. Several functions append a blank to an array of the lines' values
before they index it, so that −1 picks the blank.
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ..arrays import Array, IntArray, arange, fill, finite, first_by, floats, labels, objects, pair_keys
from ..interface import fields
from ..io.files.layers import Layer, own_columns
from ..network.causes import LAID, WHYS, find_causes
from ..network.findings import Findings
from ..network.induced.points import NAMES
from ..network.judged import ADVICE, RISKS
from ..network.naming import line_names
from ..network.network import Network
from ..network.routing import NO_EXCHANGE
from ..notes import Note, Notes
from ..risk.media import MEDIA
from ..risk.totals import INCOMPLETE, PROTECT, VERDICTS
from ..spatial import wkb
from ..survey.splitting import Split

# The notes of a line that are repeated on each section whose worst line it is.
_OF_A_LINE = frozenset(
    (
        Note.NO_EXCHANGE,
        Note.FORKED,
        Note.UNKNOWN_CABLE,
        Note.TOO_MANY_PAIRS,
        Note.ANY_EXCHANGE,
        Note.STANDBY,
        Note.INDUCED_SKIPPED,
        Note.LOWER_BOUND,
    )
)


def points_layer(network: Network) -> Layer:
    """Return the layer of transition points. It is empty if induced surges were not judged."""
    drawing, traced, points = network.drawing, network.traced, network.judged.points
    if points is None:
        columns = own_columns(fields.POINTS, {each.name: objects([]) for each in fields.POINTS})
        return Layer(columns, "points", wkb.encode_points(np.zeros((0, 2))), wkb.POINT, drawing.track.crs)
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


def lines_layer(network: Network, more: Mapping[str, Array] | None = None) -> Layer:
    """Return the lines layer, with one row for each listed line.

    A row's numbers are those of the whole line, but its geometry is only the steps on which it is the worst line.
    Drawing whole lines would repeat a trunk for every customer behind it. `more` holds further columns by field name,
    each of shape (lines,).
    """
    drawing, traced, lines, unplaced = network.drawing, network.traced, network.judged.lines, network.judged.unplaced
    values = {
        "line": lines.name,
        "exchange": lines.exchange,
        "exch_name": _exchange_names(network),
        "length_m": lines.length,
        "Rpd": lines.direct,
        "Rps": lines.structures,
        "Rpi": lines.induced,
        "load": lines.load,
        "outage_h": lines.outage,
        "verdict": labels(VERDICTS, lines.verdict),
        "governs": labels(RISKS, lines.governs),
        "with_spds": labels(VERDICTS, lines.with_spds),
        "notes": lines.notes.text(),
        "medium": labels(MEDIA, lines.medium),
        "load_alone": lines.load_alone,
        "standby_m": lines.standby,
        "name": line_names(network),
        **(more or {}),
    }
    values = {name: column[lines.listed] for name, column in values.items()}
    is_failing = lines.verdict[lines.listed] == PROTECT
    for name, column in _cause_values(network, lines.listed[is_failing]).items():
        values[name] = np.full(len(is_failing), None if column.dtype == object else np.nan)
        values[name][is_failing] = column
    # A line without any geometry was never traced. It gets a last row with its name, and the verdict `incomplete`.
    if unplaced:
        stated = dict.fromkeys(("verdict", "with_spds", "verd_plan"), VERDICTS[INCOMPLETE])
        stated["notes"] = Note.NO_GEOMETRY.value
        for name, column in values.items():
            blank = stated.get(name) if column.dtype == object else np.nan
            values[name] = np.append(
                column, objects(unplaced) if name in ("line", "name") else np.full(len(unplaced), blank)
            )
    graph, forest = traced.graph, traced.forest
    # Sort the steps by their worst line, so that each row's pieces are consecutive and can be gathered by a count.
    # Of the steps by which several trunks run along the same cable, only one is drawn.
    worst_line = np.searchsorted(lines.listed, traced.lines.drawn_as(lines.badness))
    leaf = forest.leaves[lines.listed][worst_line]
    is_elsewhere = (leaf < arange(len(forest))) | (leaf > forest.last_below)
    steps = np.flatnonzero(~traced.lines.variant)
    steps = steps[first_by(pair_keys(traced.lines.step, traced.lines.trunk, 2)[steps], is_elsewhere[steps])]
    steps = steps[np.lexsort((steps, worst_line[steps]))]
    owner, pieces = graph.pieces_along(forest.link[steps], forest.forward[steps])
    counts = np.bincount(worst_line[steps[owner]], minlength=len(values["line"]))
    shapes = graph.cuts(drawing, pieces).gathered(counts)
    columns = own_columns(fields.TRACED_LINES, values)
    return Layer(columns, "traced", shapes, drawing.lines.code(wkb.MULTILINE), drawing.track.crs)


def _cause_values(network: Network, lines: IntArray) -> dict[str, Array]:
    """Return the columns of the lines layer that say why each of some lines has its load."""
    causes = find_causes(network, lines)
    cables = [cable.name for cable in network.assessment.sections.catalogue.cables]
    return {
        "why": labels(WHYS, causes.why),
        "why_point": labels([*NAMES, None], causes.point),
        "why_at_m": causes.at,
        "why_cable": labels([*cables, None], causes.cable),
        "why_laid": labels(LAID, causes.laid),
        "why_m": causes.metres,
        "why_share": causes.share,
    }


def why_values(network: Network, lines: IntArray) -> dict[str, Array]:
    """Return all the columns that the sentence on why a line fails is made from, for some lines in rising order."""
    own = network.judged.lines.take(lines)
    return {
        **_cause_values(network, lines),
        "verdict": labels(VERDICTS, own.verdict),
        "notes": own.notes.text(),
        "exchange": own.exchange,
        "exch_name": _exchange_names(network)[lines],
        "length_m": own.length,
        "standby_m": own.standby,
    }


def _exchange_names(network: Network) -> Array:
    """Return the name of each line's exchange, or None for a line without one."""
    sites = network.rules.sites.exchanges
    names = {} if sites is None else dict(zip(sites.ids.tolist(), sites.names.tolist()))
    return objects([names.get(number) for number in network.judged.lines.exchange.tolist()])


def unreached_layer(network: Network) -> Layer:
    """Return the layer of cable that reaches no exchange, with one row for each piece."""
    drawing, sections = network.drawing, network.assessment.sections
    graph, routing = network.traced.graph, network.traced.routing
    pieces = np.flatnonzero(np.isin(graph.link, routing.steps.link[routing.standing == NO_EXCHANGE]))
    row = graph.row[pieces]
    values = {
        "line": labels(sections.line_names, sections.line[row]),
        "src_fid": sections.source[row],
        "section": sections.number[row],
        "length_m": fill(sections.length[row], 0.0) * graph.share[pieces],
        "reason": np.full(len(row), "no_exchange", dtype=object),
    }
    columns = own_columns(fields.UNREACHED, values)
    return Layer(columns, "unreached", graph.cuts(drawing, pieces), drawing.lines.code(wkb.LINE), drawing.track.crs)


def findings_layer(network: Network, findings: Findings) -> Layer:
    """Return the findings layer, with one point for each place that needs a look."""
    sections, found = network.assessment.sections, findings.found
    row = np.array([each.row for each in found], dtype=np.int64)
    values = {
        "finding": objects([each.kind for each in found]),
        "detail": objects([each.detail for each in found]),
        "remedy": objects([each.remedy for each in found]),
        "line": labels([*sections.line_names, None], np.where(row < 0, -1, sections.line[row])),
        "src_fid": np.where(row < 0, np.nan, sections.source[row]),
        "length_m": floats([each.length for each in found]),
        "gap_m": floats([each.distance for each in found]),
        "accepted": np.array([each.accepted for each in found], dtype=np.int64),
        "note": objects([each.note or None for each in found]),
    }
    places = wkb.encode_points(floats([(each.x, each.y) for each in found]).reshape(-1, 2))
    return Layer(own_columns(fields.FINDINGS, values), "findings", places, wkb.POINT, network.drawing.track.crs)


def worst_line_values(network: Network) -> dict[str, Array]:
    """Return the columns `line_load` and `verdict` of the worst line through each section, shape (sections,).

    A section without a geometry is on no line. Its load is NaN, and its verdict is `incomplete`.
    """
    lines = network.judged.lines
    line = network.worst_lines(lines.badness)
    return {
        "line_load": np.append(lines.load, np.nan)[line],
        "verdict": labels(VERDICTS, np.append(lines.verdict, INCOMPLETE)[line]),
    }


def section_notes(network: Network) -> Notes:
    """Return each section's own notes, and those that say how its worst line was not judged in full."""
    lines = network.judged.lines
    line = network.worst_lines(lines.badness)
    notes = Notes(len(line))
    notes.include(lines.notes.only(_OF_A_LINE).take(line), where=line >= 0)
    return network.judged.section_notes | notes


def route_values(network: Network, split: Split) -> dict[str, Array]:
    """Return the columns in which each route describes the worst line through it, shape (features,).

    They replace the columns of the same names from `outputs.route_values`.
    """
    assessment, lines = network.assessment, network.judged.lines
    of_section = network.worst_lines(lines.badness)
    # A route's worst line is the worst of its sections' worst lines.
    line = of_section[first_by(split.feature, -np.append(lines.badness, -1)[of_section])]
    size = len(split.layer.features)
    notes = section_notes(network).gathered(split.feature, size)
    notes.include(assessment.entry_notes.gathered(split.feature[assessment.structures.section], size))
    fp = lines.frequency
    whole = {
        "line_Fp": np.where(np.isnan(lines.direct), np.nan, fp),
        "line_Rp": lines.direct + fill(lines.structures, 0.0),
        "line_load": lines.load,
        "mtbf_yr": 1 / np.where((fp > 0) & ~lines.has_gap, fp, np.nan),
    }
    return {
        **{name: np.append(values, np.nan)[line] for name, values in whole.items()},
        "verdict": labels(VERDICTS, np.append(lines.verdict, INCOMPLETE)[line]),
        "notes": notes.text(),
    }
