"""Lines between exchanges whose cable meets at junctions."""

from pytest import approx

from keraunic.engine.messages import Monitor
from keraunic.engine.network import trunks
from keraunic.engine.notes import Note
from keraunic.tests.support.in_memory import lines_of, network, route

FIBRE = {"CABLE": "fibre-armoured"}
COMB = [route(0, 3000), route(1000, (1000, 100)), route(2000, (2000, 300))]
ON_COMB = [0, 3000, (1000, 100), (2000, 300)]


def lengths(built, every=False):
    return sorted(round(each.length) for each in lines_of(built, every))


def test_every_two_exchanges_on_a_tree_form_a_line_and_the_worst_on_each_stretch_is_listed():
    built = network(COMB, exchanges=ON_COMB, **FIBRE)
    assert lengths(built, every=True) == [1100, 1300, 1400, 2100, 2300, 3000]
    assert lengths(built) == [2100, 2300, 3000]
    assert built.judged.counts == (3, 0, 0)


def test_an_exchange_on_the_cable_cuts_it_so_that_no_line_passes_through():
    assert lengths(network(COMB, exchanges=[*ON_COMB, 1000], **FIBRE), every=True) == [100, 1000, 1300, 1300, 2000]


def test_on_a_ring_the_far_ends_of_two_lines_that_part_form_a_line():
    """The ring is a triangle of 600, 800 and 1,000 m, and each corner has a spur of 100 m to an exchange."""
    corners, exchanges = [(0, 0), (600, 0), (0, 800)], [(-100, 0), (700, 0), (0, 900)]
    routes = [route(*corners, corners[0]), *(route(*each) for each in zip(corners, exchanges))]
    # Three lines run along one side each. Two of them part at each corner, and their far ends are two sides apart.
    assert lengths(network(routes, exchanges=exchanges, **FIBRE), every=True) == [800, 1000, 1200, 1600, 1800, 2000]


def test_two_ways_between_the_same_exchanges_form_no_line_from_one_to_itself():
    routes = [route(-100, 0), route(0, (300, 400), 600), route(0, (300, -400), 600), route(600, 700)]
    assert lengths(network(routes, exchanges=[-100, 700], **FIBRE), every=True) == [1200, 1200]


def test_with_too_many_pairs_the_worst_lines_are_still_found_and_only_a_bound_lets_them_pass(monkeypatch):
    monkeypatch.setattr(trunks, "MOST_PAIRED", 5)
    safe, doubtful = (network(COMB, exchanges=ON_COMB, TOLERABLE_FIBRE=limit, **FIBRE) for limit in (1e-4, 3.5e-5))
    assert (len(lengths(safe, every=True)), {each.verdict for each in lines_of(safe)}) == (5, {"pass"})
    found = {round(each.length): each for each in lines_of(doubtful)}
    assert {length: each.verdict for length, each in found.items()} == {
        2100: "incomplete",
        2300: "incomplete",
        3000: "protect",
    }
    assert (found[3000].load, Note.TOO_MANY_PAIRS in found[2100].notes) == (approx(3 * 0.13358 / 0.35, rel=1e-3), True)
    doubtful.findings(monitor := Monitor())
    assert "3 lines lie on cable that has too many ways" in " ".join(monitor.warnings)
