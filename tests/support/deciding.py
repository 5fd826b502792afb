"""Decisions for studies in memory, and a plan's rows and devices as they lie on the map."""

import numpy as np
import shapely
from shapely.ops import substring

from .in_memory import layer


def decision(action, measure, *places, **values):
    """Make a decision along a line through these places, or with one geometry of any kind."""
    is_shape = isinstance(places[0], shapely.Geometry)
    shape = places[0] if is_shape else shapely.LineString([each if np.ndim(each) else (each, 0) for each in places])
    return {"geometry": shape, "action": action, "measure": measure, **values}


def rows_of(outcome, output):
    """Return the rows of an output or a table as dictionaries, with None for a blank and a Shapely `geometry`."""
    found = {**outcome.layers, **outcome.tables}[output]()
    columns = {
        each.name: [None if value != value else value for value in each.values.tolist()] for each in found.columns
    }
    if found.geometry is not None:
        columns["geometry"] = shapely.from_wkb(found.geometry.wkb(slice(None)).blobs())
    return [dict(zip(columns, cells)) for cells in zip(*columns.values())]


def as_built(outcome, jobs=None):
    """Return the parameters that mark a study's plan as built, or its first `jobs`, from copies of its rows."""

    def is_built(row):
        return jobs is None or (row["measure"] and row["job"] and row["job"] <= jobs)

    names = {"DECISIONS": "OUTPUT_PLAN", "SITE_DECISIONS": "OUTPUT_DEVICES"}
    copies = {
        name: [{**row, "action": "built"} for row in rows_of(outcome, each) if is_built(row)]
        for name, each in names.items()
    }
    return {name: layer(rows) for name, rows in copies.items() if rows}


def exported_anew(routes, random):
    """Return the same cable in another order, with each route cut at new places and half of the parts reversed."""
    parts = []
    for route in routes:
        shares = [0, *np.sort(random.uniform(0.1, 0.9, random.integers(3))), 1]
        for start, end in zip(shares, shares[1:]):
            part = substring(route["geometry"], start, end, normalized=True)
            parts.append({**route, "geometry": part.reverse() if random.random() < 0.5 else part})
    return [parts[each] for each in random.permutation(len(parts))]
