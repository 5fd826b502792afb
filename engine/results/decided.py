"""The tables in which a package records the decisions of its study, and what became of each."""

from __future__ import annotations

import numpy as np
import shapely

from ..arrays import Array, labels, objects
from ..decisions.objections import DecisionRecord
from ..decisions.reading import ACTIONS, ALONG, AT_SITES
from ..interface import fields
from ..io.files.layers import Layer, own_columns
from ..spatial import wkb
from ..spatial.shapes import LINE_TYPE, POLYGON_TYPE, single_parts

TABLES = {ALONG: "decided", AT_SITES: "decided_sites"}  # by the parameter that gave the decisions


def decided_layer(record: DecisionRecord) -> Layer:
    """Return the table of one layer's decisions. A polygon is given by its outline, so that one table holds both."""
    decisions = record.decisions
    values = {
        "action": labels(ACTIONS, decisions.action),
        "measure": decisions.measure_texts,
        "note": objects([note or None for note in decisions.note.tolist()]),
        "feature": decisions.ids,
        "length_m": np.full(len(decisions), np.nan) if record.metres is None else record.metres,
        "problem": record.problems,
    }
    if decisions.parameter == ALONG:
        style, kind, shapes = "decisions", wkb.MULTILINE, _outlines(decisions.shapes)
    else:
        style, kind, shapes = "site_decisions", wkb.POINT, shapely.point_on_surface(decisions.shapes)
    blobs = shapely.to_wkb(shapes, output_dimension=2)
    blobs[shapely.is_empty(shapes)] = None
    return Layer(own_columns(fields.DECISIONS, values), style, wkb.Wkb.of(blobs.tolist()), kind, decisions.crs)


def _outlines(shapes: Array) -> Array:
    """Return each geometry's lines and the rings of its polygons as one multi-line, or None if it has neither."""
    parts, owner = single_parts(shapes)
    is_polygon = shapely.get_type_id(parts) == POLYGON_TYPE
    parts, of_part = single_parts(np.where(is_polygon, shapely.boundary(parts), parts))
    is_line, found = shapely.get_type_id(parts) == LINE_TYPE, np.full(len(shapes), None)
    if is_line.any():
        shapely.multilinestrings(parts[is_line], indices=owner[of_part[is_line]], out=found)
    return found
