"""Cables in one trench: which ends join, and which cable goes on where several are cut."""

import pytest
from pytest import approx

from keraunic.engine.messages import Monitor
from keraunic.engine.network import variants
from keraunic.engine.notes import Note
from keraunic.tests.support.by_hand import BURIED_KM
from keraunic.tests.support.in_memory import line_to, lines_of, network, points_of, route

BARE, UNTESTED = 3.1 * BURIED_KM / 1000, 10 * BURIED_KM / 1000  # the load of a metre, where every flash does damage


def lengths(routes, exchanges=(0,), **inputs):
    return sorted(round(each.length) for each in lines_of(network(routes, exchanges=exchanges, **inputs)))


def test_a_drop_that_meets_a_cable_at_an_angle_joins_it():
    assert lengths([route(0, 1000), route(0, (0, 300), (500, 300), 500)]) == [800, 800, 1000]


@pytest.mark.parametrize(("beside", "expected"), [(11, [1000, 1100]), (8, [800, 800, 1000])])
def test_an_end_is_alongside_only_if_its_last_ten_metres_are(beside, expected):
    assert lengths([route(0, 1000), route(0, (0, 300), (500 - beside, 300), 500 - beside, 500)]) == expected


def test_a_wide_join_distance_does_not_put_every_drop_alongside():
    assert len(lengths([route(0, 1000), route(0, (0, 300), (500, 300), 500)], JOIN_DISTANCE=30)) == 3


def test_an_end_alongside_the_cable_of_another_exchange_joins_it():
    assert lengths([route(0, 1000), route(1500, 600)], exchanges=[0, 1500])[-1] == 1500


def test_a_cable_without_an_exchange_that_lies_wholly_in_the_trench_is_spliced_at_its_near_end():
    assert lengths([route(0, 1000), route(700, 200)]) == [700, 1000]


def test_cables_that_are_cut_at_different_places_stay_apart():
    routes = [route(0, 300), route(300, 1000), route(0, 600), route(600, 900), route(0, 450)]
    assert lengths(routes) == [450, 900, 1000]


def test_an_end_that_stays_loose_in_a_trench_is_no_near_miss():
    built = network([route(0, 1000), route((0, 0.5), (800, 0.5))], exchanges=[0, 1000])
    assert (sorted(round(each.length) for each in lines_of(built)), built.findings(Monitor()).found) == (
        [800, 1000],
        [],
    )


def test_an_exchange_in_mid_trench_feeds_every_cable_that_passes_it():
    assert lengths([route(-300, 400), route(-500, 600)]) == [300, 400, 500, 600]


def test_where_cables_are_cut_together_the_worst_goes_on_and_as_many_lines_as_cables():
    first = [
        route(0, 500, cable="fibre-untested"),
        route(0, 500, cable="dielectric"),
        route(0, 500, cable="dielectric"),
    ]
    built = network([*first, route(500, 900, cable="dielectric"), route(500, 700, cable="dielectric")], exchanges=[0])
    assert [line_to(built, end).load for end in (900, 700, 500)] == approx([500 * UNTESTED, 500 * UNTESTED, 0])
    assert Note.WORST_CONTINUATION in line_to(built, 900).notes
    assert (len(lines_of(built)), len(lines_of(built, every=True))) == (3, 4)


def test_a_longer_cable_is_not_fed_backward_from_a_cut_that_it_shares():
    """Its own way from the exchange is 1,100 m, and the short cable's is 500 m."""
    detour = [route(0, (0, 300), (400, 300), 400, 480), route(480, 500)]
    built = network([route(0, 500), *detour, route(500, 800)], exchanges=[0], INDUCED=False)
    assert line_to(built, 800).load == approx(1400 * BARE)


def test_each_risk_takes_its_own_worst_arrival():
    """Steel tube makes the unshielded cable the safer one against direct flashes, but not against surges."""
    tube, rest = route(0, 2000, protection="steel_tube"), route(2000, 2100)
    both, alone = (
        network(routes, exchanges=[0]) for routes in ([route(0, 2000, cable="lead", ng=4), tube, rest], [tube, rest])
    )
    assert line_to(both, 2100).induced_load >= line_to(alone, 2100).induced_load * (1 - 1e-9)
    assert line_to(both, 2100).direct_load > line_to(alone, 2100).direct_load


def test_a_gap_in_any_arrival_keeps_what_goes_on_from_passing():
    built = network([route(0, 100), route(0, 100, ng=None), route(100, 200)], exchanges=[0])
    assert line_to(built, 200).verdict == "incomplete"


def test_a_cable_that_goes_on_has_no_customer_at_the_cut():
    built = network([route(0, 100), route(0, 100), route(100, 200), route(100, 300)], exchanges=[0])
    assert sorted(place for name, place in points_of(built) if name == "TS") == [200, 300]


GLASS, METAL = {"cable": "dielectric"}, {"cable": "fibre-untested"}


def worst_load(routes, exchanges):
    return max(each.load for each in lines_of(network(routes, exchanges=exchanges)))


@pytest.mark.parametrize(
    ("routes", "metres"),
    [
        (
            [
                route(0, 300, **GLASS),
                route(300, 1000, **GLASS),
                route((1000, 0.5), (300, 0.5), **METAL),
                route((300, 0.5), (50, 0.5), **METAL),
            ],
            950,
        ),
        ([route(0, 1000, **GLASS), route((1000, 0.5), (300, 0.5), (300, 400), **METAL)], 1100),
        (
            [route(0, 1000, **GLASS), route((1000, 0.5), (300, 0.5), **METAL), route((300, 0.5), (300, 400), **METAL)],
            1100,
        ),
        ([route(0, 1000, **GLASS), route((0, 0.5), (950, 0.5), **METAL), route((600, 0.5), (600, 50), **METAL)], 950),
        (
            [route(800, 1000, **GLASS), route((0, 0.5), (900, 0.5), **METAL), route((900, 0.5), (900, 100), **METAL)],
            1000,
        ),
    ],
    ids=["cut at a manhole", "turns off", "cut where it turns off", "has a drop", "passes the other's end"],
)
def test_a_customers_cable_counts_in_full_past_the_middle_between_two_exchanges(routes, metres):
    """It shares the trench of a metal-free cable, and ends nearer to the other exchange."""
    assert worst_load(routes, [0, 1000]) == approx(metres * UNTESTED, rel=2e-3)


@pytest.mark.parametrize("is_cut", [False, True])
@pytest.mark.parametrize("apart", [0.4, 0.6, 0.9])
def test_a_cable_that_turns_off_across_its_trench_keeps_its_own_way(apart, is_cut):
    places = [(0, 2 * apart), (700, 2 * apart), (700, -400)]
    own = [route(*places[:2], **METAL), route(*places[1:], **METAL)] if is_cut else [route(*places, **METAL)]
    others = [route(0, 700, **GLASS), route((0, apart), (500, apart), **GLASS)]
    assert worst_load([*others, *own], [0]) == approx((1100 + 2 * apart) * UNTESTED, rel=2e-3)


def test_a_drop_across_a_wide_trench_may_go_on_from_any_cable_that_is_cut_there():
    near = [route(0, 550, **METAL), route((0, 0.9), (550, 0.9), **GLASS), route(550, (550, 300), **METAL)]
    far = [route((0, 2.7), (550, 2.7), **GLASS), route((550, 2.7), (700, 2.7), **GLASS)]
    far.append(route((0, 1.8), (200, 1.8), **GLASS))
    built = network([*near, *far], exchanges=[0])
    assert max(each.load for each in lines_of(built)) == approx(850 * UNTESTED, rel=2e-3)


@pytest.mark.parametrize("apart", [0.02, 0.5])
def test_an_exchange_beside_a_trench_feeds_the_further_cable_too(apart):
    assert lengths([route(-300, 400), route((-500, apart), (600, apart))], [(0, -10)]) == [300, 400, 500, 600]


def test_every_cable_that_might_go_on_has_the_verdict_of_what_goes_on():
    built = network(
        [route(0, 600, **METAL), route((0, 0.5), (600, 0.5), **METAL), route(600, 1000, **METAL)], exchanges=[0]
    )
    lines = built.judged.lines
    assert lines.load[built.traced.worst_of_pieces(lines.badness)] == approx(1000 * UNTESTED)


def test_a_network_with_too_many_variants_cannot_pass_on_those_that_were_judged(monkeypatch):
    """Only the cautious bound could pass it, and that gives the SPDs no credit."""
    routes = [route(0, 300, cable="lead"), route(0, (150, 0.3), 300), route(300, 400, installation="aerial")]
    given = {"exchanges": [0], "spds": [0, 300, 400], "TOLERABLE_RISK": 4e-4}
    assert {each.verdict for each in lines_of(network(routes, **given))} == {"pass"}
    monkeypatch.setattr(variants, "_EFFORTS", ())
    lines = lines_of(network(routes, **given))
    assert {(each.verdict, Note.TOO_MANY_PAIRS in each.notes) for each in lines} == {("incomplete", True)}
