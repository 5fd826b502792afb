"""`study` against an independent line-by-line calculation, on networks with rings and several exchanges."""

import numpy as np
import pytest
import shapely
from pytest import approx

from keraunic.tests.support.random_network import find_lines, judge, random_network, study

pytestmark = pytest.mark.calculation


def figures(run):
    rows = sorted(run.lines, key=lambda row: (round(row["length_m"], 1), row["load"], row["Rpi"]))
    return np.array([(row["length_m"], row["Rpi"], row["load"]) for row in rows])


@pytest.mark.parametrize("seed", range(12))
def test_loads_equal_a_line_by_line_calculation(world, seed):
    network = random_network(seed)
    run, lines = study(world, network), find_lines(network)
    expected = sorted((judge(network, *each) for each in lines), key=lambda row: (round(row[0], 1), row[2], row[1]))
    assert figures(run) == approx(np.array(expected), rel=1e-3)
    kinds = [kind for _, kind in lines]
    assert len(run.lines.noted("ends on a ring")) == kinds.count("ring")
    assert len(run.lines.noted("between two exchanges")) == kinds.count("trunk")
    assert run["LINES_OVER_LIMIT"] == sum(load > 1 for _, _, load in expected)
    # Every metre is on a line.
    drawn = shapely.union_all(run.lines.shapes).buffer(0.01)
    assert shapely.covers(drawn, run.rows.shapes).all()


@pytest.mark.parametrize("seed", range(6))
def test_order_direction_and_cuts_change_nothing(world, seed):
    network = random_network(seed)
    plain, other = study(world, network), study(world, network, shuffle=seed)
    assert figures(other) == approx(figures(plain), rel=1e-6)
    for name in ("exchange", "governs", "verdict"):
        assert sorted(map(str, other.lines.column(name))) == sorted(map(str, plain.lines.column(name)))
    assert sorted(other.points.column("point")) == sorted(plain.points.column("point"))
    assert sorted(other.points.column("load")) == approx(sorted(plain.points.column("load")), rel=1e-6)
