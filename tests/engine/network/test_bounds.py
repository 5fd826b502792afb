"""The bound by which a network that forks passes without an exchange."""

from pytest import approx

from keraunic.tests.support.by_hand import BURIED_KM, mast_flashes
from keraunic.tests.support.in_memory import lines_of, network, route, site, study

UNTESTED = 10 * BURIED_KM / 1000  # the load of a metre of fibre that every flash damages
STAR = [route(0, 200), route(0, -100), route(0, (0, 50))]


def judged(routes, **inputs):
    return {
        (each.verdict, round(each.load, 4))
        for each in lines_of(network(routes, **{"CABLE": "fibre-untested", **inputs}))
    }


def test_a_tree_is_bounded_by_its_heaviest_way_and_not_by_all_its_cable():
    drops = [route(at, (at, 100)) for at in range(20, 400, 20)]
    assert judged([route(0, 400), *drops]) == {("pass", round(560 * UNTESTED, 4))}


def test_all_the_cable_on_a_ring_counts():
    assert judged([route(0, 100, (100, 100), (0, 100), 0), route(0, -50)]) == {("pass", round(500 * UNTESTED, 4))}


def test_every_structure_counts_wherever_it_stands():
    load = 300 * UNTESTED + 10 * mast_flashes(10)
    assert judged(STAR, structures=[site((0, 50), height=10)]) == {("pass", round(load, 4))}


def test_surges_that_only_the_whole_way_would_fail_on_keep_it_from_passing():
    """An aerial line of 600 m fails at the customer, and one of 300 m does not."""
    arms, given = [route(0, 300), route(0, -300), route(0, (0, 50))], {"CABLE": "unshielded", "INSTALLATION": 1}
    assert "protect" in {verdict for verdict, _ in judged(arms, exchanges=[300], **given)}
    assert {verdict for verdict, _ in judged(arms, **given)} == {"incomplete"}


def test_a_gap_anywhere_keeps_the_whole_network_from_passing():
    assert {each.verdict for each in lines_of(network([*STAR, route(200, 210, ng=None)]))} == {"incomplete"}


def test_the_range_is_that_of_the_bound():
    ranges = study(STAR, CABLE="fibre-untested", NG_FACTOR=2, RHO_FACTOR=1, PLAN=False).subject.ranges
    assert ranges.high == approx([600 * UNTESTED] * 3)
