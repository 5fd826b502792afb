"""The ways that lines take. Each is read off the test's own drawing, by the rules of docs/networks.md."""

import numpy as np
import pytest
from pytest import approx

from keraunic.engine.messages import Cancelled, Monitor
from keraunic.engine.network import routing
from keraunic.engine.notes import Note
from keraunic.tests.support.in_memory import line_to, lines_of, network, route

FIBRE = {"cable": "dielectric"}
EITHER_DIRECTION = pytest.mark.parametrize("direction", [1, -1], ids=["forward", "backward"])


def ways(built, note=None):
    """Return the places along each line, or along each that carries a note."""
    found = [tuple(line.way) for line in lines_of(built) if note is None or note in line.notes]
    assert len(set(found)) == len(found)
    return set(found)


def lengths(built):
    return sorted(built.judged.lines.length)


def verdicts(built):
    return {line.verdict for line in lines_of(built)}


# From exchanges


@EITHER_DIRECTION
def test_a_line_runs_from_the_exchange_to_every_end(direction):
    drawn = [(0, 500), (200, (200, 100)), ((200, 100), (200, 250)), (0, -300)]
    built = network([route(*places[::direction]) for places in drawn], exchanges=[0])
    assert ways(built) == {(0, 200, 500), (0, 200, (200, 100), (200, 250)), (0, -300)}
    assert lengths(built) == approx([300, 450, 500])
    assert verdicts(built) == {"pass"}
    for note in (Note.RING_END, Note.TRUNK, Note.BROKEN_CHAIN, Note.NO_EXCHANGE, Note.FORKED):
        assert not ways(built, note)


def test_an_exchange_in_the_middle_of_a_route_feeds_both_halves():
    assert ways(network([route(0, 900)], exchanges=[400])) == {(400, 0), (400, 900)}


@EITHER_DIRECTION
def test_a_ring_is_opened_where_both_ways_round_are_equally_long(direction):
    # The ring starts 100 m from the exchange and is 400 + 1,000 m round, so it opens 700 m along each way.
    ring = [route(100, 500), route(*[500, (500, 300), (100, 300), 100][::direction])]
    built = network([route(0, 100), *ring], exchanges=[0])
    assert ways(built) == ways(built, Note.RING_END) == {(0, 100, 500, (500, 300)), (0, 100, (500, 300))}
    assert lengths(built) == approx([800, 800])


@EITHER_DIRECTION
def test_each_half_of_a_ring_has_only_the_nodes_on_its_side(direction):
    ring = route(*[0, 400, (400, 300), (0, 300), 0][::direction])
    built = network([ring], exchanges=[0], spds=[100, 300, (400, 200), (200, 300)])
    assert ways(built, Note.RING_END) == {(0, 100, 300, (400, 200), (400, 300)), (0, (200, 300), (400, 300))}
    routes = built.traced.routing
    assert routes.opens_ring.tolist() == (routes.steps.children == 0).tolist()


@EITHER_DIRECTION
def test_a_ring_that_opens_half_a_metre_from_a_joint_is_opened_there(direction):
    joint = (400, 299.5)
    built = network([route(0, 400, joint), route(*[joint, (400, 300), (0, 300), 0][::direction])], exchanges=[0])
    assert ways(built) == {(0, joint, (400, 300)), (0, (400, 300))}


@EITHER_DIRECTION
@pytest.mark.parametrize("worse", [0, 1])
def test_a_ring_that_opens_at_a_joint_has_two_lines_that_end_there(direction, worse):
    halves = [[0, 400, (400, 300)], [0, (0, 300), (400, 300)]]
    routes = [route(*places[::direction], ng=4 + (at == worse)) for at, places in enumerate(halves)]
    lines = lines_of(network(routes, exchanges=[0]))
    assert [(line.way, Note.RING_END in line.notes) for line in lines] == [([0, (400, 300)], True)] * 2


@EITHER_DIRECTION
@pytest.mark.parametrize(("worse", "better"), [(400, (0, 300)), ((0, 300), 400)])
def test_of_two_equally_long_ways_the_one_with_more_direct_risk_feeds_a_spur(direction, worse, better):
    corner, end = (400, 300), (600, 300)
    drawn = [((0, worse), 5), ((worse, corner), 5), ((0, better), 4), ((better, corner), 4), ((corner, end), 4)]
    built = network([route(*places[::direction], ng=ng) for places, ng in drawn], exchanges=[0])
    assert ways(built) == {(0, worse, corner, end), (0, better, corner)}
    assert ways(built, Note.RING_END) == {(0, better, corner)}


def test_spurs_beside_a_ring_do_not_end_on_it():
    routes = [route(0, 100), route(100, 500), route(500, (500, 300), (100, 300), 100), route(0, -200), route(500, 650)]
    built = network(routes, exchanges=[0])
    assert ways(built) - ways(built, Note.RING_END) == {(0, -200), (0, 100, 500, 650)}


@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.parametrize("spurs", [1, 2])
def test_other_lines_from_the_exchange_of_a_ring_that_opens_at_a_joint_do_not_end_on_it(side, spurs):
    corner = (400 * side, 300 * side)
    ring = [route(0, 400 * side, corner), route(0, (0, 300 * side), corner)]
    ends = [-200 * side, (0, -100 * side)][:spurs]
    built = network([*ring, *(route(0, end) for end in ends)], exchanges=[0])
    assert {line.way[-1] for line in lines_of(built) if Note.RING_END not in line.notes} == set(ends)


@EITHER_DIRECTION
def test_a_ring_of_copper_behind_fibre_is_walked_both_ways_round(direction):
    ring = route(*[100, 500, (500, 300), (100, 300), 100][::direction])
    built = network([route(0, 100, **FIBRE), ring], exchanges=[0])
    assert [(line.way, Note.RING_END in line.notes) for line in lines_of(built)] == [([0, 100, (500, 300)], True)] * 2


def test_a_loop_of_copper_behind_fibre_is_a_ring_and_the_fibre_s_other_branch_is_not():
    routes = [
        route(100, (180, 60), 260),
        route(100, (180, -60), 260),
        route(0, 100, **FIBRE),
        route((100, 50), 100, **FIBRE),
    ]
    found = sorted(
        (round(line.length), Note.RING_END in line.notes) for line in lines_of(network(routes, exchanges=[0]))
    )
    assert found == [(150, False), (300, True), (300, True)]


def test_a_route_that_is_drawn_twice_is_two_cables_in_one_trench():
    lines = lines_of(network([route(0, 500), route(0, 500)], exchanges=[0]))
    assert [(line.way, Note.RING_END in line.notes) for line in lines] == [([0, 500], False)] * 2


@EITHER_DIRECTION
def test_cable_between_two_exchanges_is_one_line(direction):
    built = network([route(*places[::direction]) for places in [(0, 100), (100, 600), (600, 700)]], exchanges=[0, 700])
    (line,) = lines_of(built)
    assert (line.way, line.length) == ([0, 100, 350, 600, 700], approx(700))
    assert line.notes & {Note.TRUNK, Note.RING_END, Note.BROKEN_CHAIN} == {Note.TRUNK}


def test_two_exchanges_meet_in_the_middle_of_even_a_short_link():
    built = network([route(0, 100), route(100, 100.5), route(100.5, 200.5)], exchanges=[0, 200.5], JOIN_DISTANCE=0)
    assert ways(built, Note.TRUNK) == {(0, 100, 100.25, 100.5, 200.5)}


def test_spurs_of_a_line_between_exchanges_are_fed_by_the_nearer_one():
    built = network([route(0, 1000), route(200, (200, 50)), route(900, (900, 70))], exchanges=[0, 1000])
    assert ways(built, Note.TRUNK) == {(0, 200, 550, 900, 1000)}
    assert ways(built) - ways(built, Note.TRUNK) == {(0, 200, (200, 50)), (1000, 900, (900, 70))}


def test_each_cable_between_exchanges_is_a_line_of_its_own():
    built = network([route(0, 400), route(400, 1000), route(0, (0, 50), (400, 50), 400)], exchanges=[0, 400, 1000])
    assert ways(built) == ways(built, Note.TRUNK) == {(0, 200, 400), (0, (200, 50), 400), (400, 700, 1000)}


def test_copper_takes_a_long_way_on_copper_before_a_short_one_over_fibre():
    routes = [route(0, 400, **FIBRE), route(0, (0, 300), (400, 300), 400), route(400, 600)]
    built = network(routes, exchanges=[0])
    assert {line.way[-1]: line.length for line in lines_of(built)} == approx({400: 400, 600: 1200})
    assert not ways(built, Note.RING_END)


def test_a_line_goes_on_where_its_medium_changes():
    routes = [route(0, 400, **FIBRE), route(400, 600), route(600, 900, **FIBRE), route(400, (400, 100))]
    assert ways(network(routes, exchanges=[0])) == {(0, 400, 600, 900), (0, 400, (400, 100))}


@pytest.mark.parametrize(("first", "second"), [({}, FIBRE), (FIBRE, {})])
def test_copper_that_meets_another_exchange_s_fibre_is_one_line_with_it(first, second):
    built = network([route(0, 400, **first), route(400, 1000, **second)], exchanges=[0, 1000])
    assert (lengths(built), ways(built)) == (approx([1000]), ways(built, Note.TRUNK))


def test_copper_and_fibre_from_one_exchange_stay_two_lines_where_they_meet():
    built = network([route(0, 400), route(0, (0, 300), (400, 300), 400, **FIBRE)], exchanges=[0])
    assert lengths(built) == approx([400, 1000])


def test_copper_and_fibre_from_two_exchanges_are_one_line_at_a_fork_too():
    built = network([route(0, 400), route(400, 1000, **FIBRE), route(400, (400, 100))], exchanges=[0, 1000])
    assert lengths(built) == approx([500, 1000])
    assert {(way[0], way[-1]) for way in ways(built, Note.TRUNK)} == {(0, 1000)}


@EITHER_DIRECTION
def test_cable_that_reaches_no_exchange_cannot_pass_whichever_way_it_is_drawn(direction):
    cut_off = [route(*places[::direction]) for places in [(1000, 1100), (1100, 1300)]]
    built = network([route(0, 200), *cut_off], exchanges=[0])
    assert ways(built, Note.NO_EXCHANGE) == {(1000, 1100, 1300)}
    assert (line_to(built, 200).verdict, line_to(built, 1300).verdict) == ("pass", "incomplete")


def test_cable_that_reaches_no_exchange_still_fails_on_what_is_known():
    assert line_to(network([route(0, 200), route(1000, 4000)], exchanges=[0]), 4000).verdict == "protect"


# Without exchanges or names


@EITHER_DIRECTION
def test_routes_that_meet_end_to_end_are_one_line_that_starts_where_it_is_drawn_from(direction):
    built = network([route(*places[::direction]) for places in [(200, 300), (0, 200), (300, 600)]])
    assert ways(built) == {(0, 200, 300, 600)[::direction]}
    assert (verdicts(built), ways(built, Note.RING_END)) == ({"pass"}, set())


def test_a_chain_is_followed_through_routes_that_are_drawn_against_it():
    built = network([route(200, 300), route(200, 0), route(600, 300), route(600, 700)])
    assert ways(built) in ({(0, 200, 300, 600, 700)}, {(700, 600, 300, 200, 0)})


def test_a_network_that_forks_is_cut_there_and_cannot_pass_while_its_neighbour_can():
    routes = [route(0, 100), route(100, 200), route(200, 500, ng=None), route(200, (200, 100)), route(1000, 1100)]
    built = network([*routes, route(1100, 1200)])
    assert ways(built, Note.FORKED) == {(0, 100, 200), (200, 500), (200, (200, 100))}
    assert [line.way for line in lines_of(built) if line.verdict != "incomplete"] == [[1000, 1100, 1200]]
    assert line_to(built, 1200).verdict == "pass"


def test_a_closed_loop_is_one_line():
    (line,) = lines_of(network([route(0, 200), route(200, (200, 150)), route((200, 150), 0)]))
    assert (line.length, line.way[0], line.verdict) == (approx(600), line.way[-1], "pass")
    assert Note.RING_END in line.notes


# The user's own lines


def test_lines_with_different_names_are_judged_apart_though_they_meet():
    built = network([route(0, 200, line="A"), route(200, 300, line="B"), route(300, 700, line="B")])
    assert {line.name: line.way for line in lines_of(built)} == {"A": [0, 200], "B": [200, 300, 700]}
    assert (verdicts(built), ways(built, Note.BROKEN_CHAIN)) == ({"pass"}, set())


@pytest.mark.parametrize(
    ("drawn", "way"),
    [
        ([(0, 200), (200, 300), (300, 700)], (0, 200, 300, 700)),
        ([(700, 300), (200, 300), (0, 200)], (700, 300, 200, 0)),
        ([(200, 300), (300, 700), (0, 200)], (700, 300, 200, 0)),
        ([(200, 300), (200, 0), (700, 300)], (0, 200, 300, 700)),
    ],
)
def test_a_named_line_starts_at_the_free_end_of_its_earliest_route(drawn, way):
    assert ways(network([route(*places, line="A") for places in drawn])) == {way}


@pytest.mark.parametrize("more", [(200, (200, 100)), (900, 1000)], ids=["branch", "loose piece"])
def test_branches_and_loose_pieces_of_a_named_line_are_strung_on_with_a_note(more):
    built = network([route(0, 500, line="A"), route(*more, line="A"), route(2000, 2100, line="B")], spds=[100])
    lines = {line.name: (line.length, Note.BROKEN_CHAIN in line.notes) for line in lines_of(built)}
    assert lines == {"A": (approx(600), True), "B": (approx(100), False)}


def test_a_loose_piece_breaks_its_line_only_where_it_starts():
    built = network([route(0, 200, line="A"), route(500, 900, line="A")], spds=[600, 700])
    assert built.traced.routing.broken.tolist() == [False, True, False, False]


def test_exchanges_overrule_the_names_of_lines():
    built = network([route(0, 200, line="A"), route(200, 300, line="B")], exchanges=[300])
    assert ways(built) == {(300, 200, 0)}


class Cancelling(Monitor):
    def is_cancelled(self):
        return True


def test_a_long_walk_can_be_cancelled(monkeypatch):
    graph = network([route(0, 100), route(100, 200)]).traced.graph
    one = graph.ends[0] * 0 + 1
    monkeypatch.setattr(routing, "CHECK_EVERY", 1)
    with pytest.raises(Cancelled):
        routing.from_exchanges(
            graph, graph.ends[0, :1], np.arange(graph.node_count), one > 0, 100.0 * one, 0.1 * one, 1.0, Cancelling()
        )
    with pytest.raises(Cancelled):
        routing.as_named(graph, one, one, Cancelling())
