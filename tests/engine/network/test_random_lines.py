"""Seeded networks with rings and several exchanges, against the independent calculation of `random_network.py`."""

from collections import defaultdict

import numpy as np
import pytest
from pytest import approx

from keraunic.engine.notes import Note
from keraunic.tests.support import line_by_line
from keraunic.tests.support.in_memory import as_place, network, points_of, route, site, table
from keraunic.tests.support.random_network import (
    NG,
    find_lines,
    judge,
    point_risks,
    random_network,
    routes_of,
    structure_load,
)

SEEDS = range(9)  # with one, two and three exchanges in turn


def seeded(seed):
    """Make a network. In the last three most cable is shielded, so that SPDs often enclose a point."""
    drawn = random_network(seed, side=5)
    if seed >= 6:
        random = np.random.default_rng(seed)
        for span in drawn.spans:
            span["cable"] = str(random.choice(["screen", "paper", "soil", "bare"], p=[0.3, 0.3, 0.25, 0.15]))
    return drawn


def built_from(drawn, shuffle=None, **parameters):
    routes = [route(*ends, cable=cable, installation=lay, ng=NG) for ends, cable, lay in routes_of(drawn, shuffle)]
    sites = {name: [drawn.places[node] for node in getattr(drawn, name)] for name in ("exchanges", "equipment", "spds")}
    masts = [site(drawn.places[node], height=height) for node, height in drawn.masts.items()]
    return network(routes, **sites, structures=masts, CATALOGUE=table(line_by_line.CATALOGUE), **parameters)


def in_order(figures):
    return np.array(sorted(figures, key=lambda row: (round(row[0], 1), round(row[2], 4), row[1])))


@pytest.fixture(scope="module", params=SEEDS)
def case(request):
    """Give a network, its lines found the slow way, and the engine's. Odd seeds are cut, turned round and reordered."""
    drawn = seeded(request.param)
    return drawn, find_lines(drawn), built_from(drawn, request.param if request.param % 2 else None)


def test_every_line_has_the_length_and_loads_of_a_line_by_line_calculation(case):
    drawn, expected, built = case
    lines, kinds = built.judged.lines, [kind for _, kind in expected]
    figures = in_order(judge(drawn, *each) for each in expected)
    assert in_order(zip(lines.length, lines.induced, lines.load)) == approx(figures, rel=1e-5)
    assert [lines.notes[note].sum() for note in (Note.RING_END, Note.TRUNK)] == [*map(kinds.count, ("ring", "trunk"))]
    assert built.judged.counts == (len(figures), (figures[:, 2] > 1).sum(), 0)


def test_every_point_has_the_load_of_its_worst_line(case):
    drawn, lines, built = case
    has_sides = len(drawn.exchanges) == 1  # a line between two exchanges may be followed from either
    expected, found = defaultdict(float), defaultdict(float)
    for way, kind in lines:
        nodes, structures = [way[0]["ends"][0], *(span["ends"][1] for span in way)], structure_load(drawn, way)
        for (at, side), risk in point_risks(drawn, way, kind).items():
            if nodes[at] is not None:  # a ring is opened between nodes
                key = as_place(*drawn.places[nodes[at]]), has_sides and side == "far"
                expected[key] = max(expected[key], 1000 * risk + structures)
    places = {as_place(*place) for place in drawn.places.values()}
    for (name, place), point in points_of(built).items():
        if place in places:
            key = place, has_sides and (name == "TE" or name.endswith("+"))
            found[key] = max(found[key], point.load)
    assert found == approx(expected, rel=1e-5)


@pytest.mark.parametrize("seed", SEEDS)
def test_lines_count_the_masts_that_they_pass(seed):
    """Spans are 54 to 130 m long, so a flash's current runs over up to two of them, past junctions and exchanges."""
    drawn = random_network(seed, side=5, spacing=90)
    lines = built_from(drawn, seed if seed % 2 else None, SNAP=1, INDUCED=False).judged.lines
    ways = [way for way, _ in find_lines(drawn)]
    expected = [(sum(span["metres"] for span in way), 0, structure_load(drawn, way)) for way in ways]
    assert in_order(zip(lines.length, 0 * lines.length, lines.structure_load)) == approx(in_order(expected), rel=1e-5)
