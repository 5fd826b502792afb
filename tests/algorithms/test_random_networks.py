"""`study` against an independent line-by-line calculation, on networks with rings and several exchanges."""

from collections import defaultdict

import numpy as np
import pytest
import shapely
from pytest import approx

from keraunic.tests.support.random_network import random_network, study
from keraunic.tests.support.slow_lines import find_lines, metres_of
from keraunic.tests.support.slow_loads import Calculation

pytestmark = pytest.mark.calculation


def figures(run):
    rows = sorted(run.lines, key=lambda row: (round(row["length_m"], 1), row["load"], row["Rpi"]))
    return np.array([(row["length_m"], row["Rpi"], row["load"]) for row in rows])


@pytest.mark.parametrize("seed", range(12))
def test_loads_equal_a_line_by_line_calculation(world, seed):
    network = random_network(seed)
    run, calculation = study(world, network), Calculation(network)
    lines = [(line, calculation.at_worst(line)) for line in find_lines(network)]
    expected = np.array([(metres_of(line.way), risks.induced, risks.load) for line, risks in lines])
    is_same = np.isclose(figures(run)[:, None], expected, rtol=1e-3, atol=0).all(axis=2)
    assert is_same.any(axis=1).all()
    # Of the lines between exchanges, only the worst on each span is listed. All other lines are.
    worst, worst_listed = defaultdict(float), defaultdict(float)
    for (line, risks), is_listed in zip(lines, is_same.any(axis=0)):
        assert is_listed or line.between_exchanges
        for span in line.way * line.between_exchanges:
            worst[span["id"]] = max(worst[span["id"]], risks.load)
            worst_listed[span["id"]] = max(worst_listed[span["id"]], risks.load * is_listed)
    assert worst_listed == approx(worst)
    kinds = [line.kind for line, _ in lines]
    assert len(run.lines.noted("ends on a ring")) == kinds.count("ring")
    assert len(run.lines.noted("between two exchanges")) == len(is_same) - kinds.count("ring") - kinds.count("end")
    assert run["LINES_OVER_LIMIT"] == (expected[is_same.argmax(axis=1), 2] > 1).sum()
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
