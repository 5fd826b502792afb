"""A network so large that a key made of two of its indices needs more than 32 bits."""

import geopandas
import numpy as np
import pytest
import shapely
from pytest import approx

from keraunic import headless

# Every copy has the same shape on the ground, to within 1e-4, near the middle of this projection.
CRS = "+proj=tmerc +lat_0=0 +lon_0=3 +k=1 +ellps=WGS84"
SPANS, SPAN_LENGTH = 5, 100


def plan_cost(copies):
    """The cost of the plan for separate lines of five spans, each from its own exchange to its own mast."""
    row, column = np.divmod(np.arange(copies), 100)
    starts = np.column_stack([(column - 50) * 800.0, row * 300.0])
    nodes = starts[:, None] + np.arange(SPANS + 1)[:, None] * [SPAN_LENGTH, 0]
    spans = shapely.linestrings(np.stack([nodes[:, :-1], nodes[:, 1:]], axis=2).reshape(-1, 2, 2))
    routes, exchanges, masts = (
        geopandas.GeoDataFrame(geometry=shapes, crs=CRS)
        for shapes in (spans, shapely.points(nodes[:, 0]), shapely.points(nodes[:, -1]))
    )
    study = headless.study(
        routes, exchanges=exchanges, structures=masts.assign(h=60), structure_height_field="h", ng=4, rho=400
    )
    assert (study.lines_over_limit, study.lines_over_after) == (copies, 0)
    return study.total_cost


@pytest.mark.skipif(np.array(0).itemsize == 8, reason="NumPy's default integers have 64 bits here")
def test_a_plan_for_110_000_routes_costs_as_much_as_its_22_000_lines_planned_one_by_one():
    assert plan_cost(22_000) == approx(22_000 * plan_cost(1), rel=1e-3)
