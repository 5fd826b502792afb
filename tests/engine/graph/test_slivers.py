"""Slivers, and distances at their limits. Expected loads are those of the same network without the sliver."""

import numpy as np
import pytest
from pytest import approx

from keraunic.engine.graph.graph import Graph
from keraunic.engine.graph.joins import Places
from keraunic.tests.support.in_memory import line_to, network, route, study

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

FORK, MAST, END = (700, 0), (1500, 400), (1200, -600)
ROUTES = [route(0, FORK, cable="lead"), route(FORK, MAST, cable="lead", ng=30), route(END, FORK, cable="lead")]
LENGTHS = (0, 0.0005, 0.0011, 0.004, 0.009, 0.011, 0.3)


def worst_by_length(built):
    """Return the highest load of the lines of each length, to 10 m."""
    lines = built.judged.lines
    metres = np.round(lines.length, -1)
    return {each: lines.load[metres == each].max() for each in metres.tolist()}


@pytest.mark.parametrize("first", [True, False])
@pytest.mark.parametrize("length", LENGTHS[2:])
def test_every_sliver_has_a_link_of_its_own(length, first):
    sliver = route((0, 500), (length, 500))
    graph = network([sliver, *ROUTES] if first else [*ROUTES, sliver]).traced.graph
    assert graph.route[graph.link].tolist() == graph.routes.route[graph.part].tolist()
    assert len(graph) == 4


@pytest.mark.parametrize("seed", range(4))
def test_neither_slivers_nor_the_order_of_features_change_a_line(seed):
    """Slivers lie at the exchange, a fork, a mast, an end, midway and alone. Some are closed on themselves."""
    random, sites = np.random.default_rng(seed), {"exchanges": [0], "structures": [MAST]}
    wanted = worst_by_length(network(ROUTES, **sites))
    for x, y in ((0, 0), FORK, MAST, END, (300, 0), (0, 900)):
        length, angle = random.choice(LENGTHS), random.uniform(0, 2 * np.pi)
        places = [(x, y), (x + length * np.cos(angle), y + length * np.sin(angle)), (x, y)][: random.choice([2, 2, 3])]
        routes = [*ROUTES, route(*places[:: random.choice([1, -1])], cable="lead")]
        found = worst_by_length(network([routes[at] for at in random.permutation(4)], **sites))
        assert {each: found[each] for each in wanted} == approx(wanted, rel=2e-3), (x, y, length)


@pytest.mark.parametrize("join", [0, 1])
@pytest.mark.parametrize("length", LENGTHS)
def test_a_sliver_between_two_routes_carries_the_line_on(length, join):
    routes = [route(600, 600 + length), route(0, 600), route(600 + length, 1500)]
    whole = line_to(network([route(0, 1500)], exchanges=[0]), 1500)
    assert line_to(network(routes, exchanges=[0], JOIN_DISTANCE=join), 1500).load == approx(whole.load, rel=1e-3)


@pytest.mark.parametrize("cable", ["lead", "fibre-armoured"])
@pytest.mark.parametrize(("length", "join"), [(0.004, 1), (0.3, 1), (0.3, 0)])
def test_a_sliver_where_copper_meets_fibre_does_not_part_the_line_between_two_exchanges(length, join, cable):
    routes = [route(0, 800, cable="lead", ng=20), route(800, 3000, cable="fibre-armoured", ng=20)]
    (whole,) = network(routes, exchanges=[0, 3000]).judged.lines.direct_load
    built = network([route(800, (800, length), cable=cable), *routes], exchanges=[0, 3000], JOIN_DISTANCE=join)
    assert built.judged.lines.direct_load.max() == approx(whole, rel=1e-3)


def test_a_sliver_alone_is_studied():
    numbers = study([route(900, 900.004)], exchanges=[900], structures=[900], PLAN=False).numbers
    assert (numbers["TOTAL_KM"], numbers["LINES_INCOMPLETE"]) == (approx(4e-6, rel=1e-3), 0)


@pytest.mark.parametrize(
    "distances",
    [
        {"SNAP": 0, "JOIN_DISTANCE": 0, "MIN_RUN": 0},
        {"SNAP": 1e-12, "JOIN_DISTANCE": 1e-12, "PLAN": False},
        {"SNAP": 10_000, "JOIN_DISTANCE": 1000, "MIN_RUN": 1e9, "MAX_LENGTH": 1e9},
    ],
)
def test_sites_on_the_cable_are_found_at_the_least_and_the_greatest_distances(distances):
    outcome = study(ROUTES, exchanges=[0], equipment=[FORK], spds=[END], structures=[MAST], **distances)
    traced = outcome.subject.network.traced
    assert (traced.fittings.equipment.sum(), traced.fittings.spd.sum(), outcome.numbers["LINES_INCOMPLETE"]) == (
        1,
        1,
        0,
    )
    assert len(traced.entries)


def test_a_closed_route_enters_a_structure_by_its_start():
    loops = [route((x, 0), (x + 40, 0), (x, 40), (x, 0)) for x in range(0, 4000, 100)]
    ends = network(loops, structures=[(x, -5) for x in range(0, 4000, 100)]).assessment.ends
    assert ends.at.tolist() == [0] * 40


def test_a_place_that_misses_a_sections_end_by_a_rounding_error_leaves_no_piece():
    """Such a piece would come first in its link, and give all of that link the cable of the section before."""
    routes = network([route(0, 2000)]).traced.graph.routes
    stop = Places(np.zeros(1, np.int64), routes.track.starts[1:] - 1e-9)
    graph, _ = Graph.build(routes, (Places.none(), Places.none()), [], stop)
    assert (graph.first_row.tolist(), graph.row.tolist()) == ([0, 1], [0, 1])
