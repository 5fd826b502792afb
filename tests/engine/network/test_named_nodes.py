"""The rules for nodes that spans name. They are ours, so each expected length or gap is read off the test's drawing."""

import itertools

import numpy as np
import pytest
import shapely
from pytest import approx

from keraunic.engine.messages import Monitor
from keraunic.engine.notes import Note
from keraunic.engine.spatial.keyed import MOST_POINTS
from keraunic.tests.support.in_memory import as_place, lines_of, network, route, site, study

SAFE = {"cable": "fibre-armoured", "ng": 0.01}  # every line of these tests is then far within its limit


def span(first, second, *places, **values):
    return route(*places, **{"from": first, "to": second, **SAFE, **values})


def by_id(start, end, *places, **values):
    return route(*places, **{"start": start, "end": end, **SAFE, **values})


def verdicts(built):
    return sorted((round(line.length), line.verdict) for line in lines_of(built))


def found(built, kind):
    every = built.findings(Monitor()).found
    return sorted(((as_place(each.x, each.y), round(each.distance)) for each in every if each.kind == kind), key=str)


def are_joined(one, other):
    return len(lines_of(network([span("a", one, 0, 500), span(other, "c", 900, 1300)]))) == 1


@pytest.mark.parametrize(
    ("one", "other"),
    [("Ségou", " SEGOU"), ("St. Louis", "st-louis"), ("T1", "t 1"), ("北京", "北京"), ("Mars", "Mars")],
)
def test_names_match_whatever_their_case_accents_and_separators(one, other):
    assert are_joined(one, other)


def test_numbers_in_names_do_not_run_together():
    assert not are_joined("Pole 1-12", "Pole 11-2")


@pytest.mark.parametrize(
    "text",
    [
        *(None, " ", "-", "Undefined", "UNKNOWN", "N/A", "None", "tbd", "Non défini", "inconnue", "未知", "待定"),
        *(
            "12",
            12,
            1.5,
            "1,5 km",
            "2020-01-31",
            "2020-01-31T08:00:00Z",
            "31 janv. 2020",
            "May 5, 2020",
            "2020年1月5日",
        ),
    ],
)
def test_placeholders_numbers_and_dates_name_nothing(text):
    assert not are_joined(text, text)


def test_from_and_to_count_where_start_and_end_are_dates():
    dates = {"start": "2020-01-01", "end": "2021-01-01"}
    assert verdicts(network([span("a", "b", 0, 500, **dates), span("b", "c", 900, 1300, **dates)])) == [(900, "pass")]


@pytest.mark.parametrize(
    ("names", "exchange", "is_seated"),
    [
        ({"start": "a", "end": "b"}, {"id": "a"}, True),
        ({"start": "Foix", "end": "Ax"}, {"id": "1", "name": "FOIX"}, True),
        ({"from": "Foix", "to": "Ax"}, {"nom": "foix"}, True),
        ({"from": "a", "to": "b"}, {"id": "a"}, False),
        ({"from": "Undefined", "to": "Ax"}, {"name": "Undefined"}, False),
        ({"from_id": 1, "to_id": 2}, {"id": 1.0}, True),
        ({"start": '{"id": "7", "name": "Foix"}', "end": "b"}, {"id": "1", "name": "Foix"}, True),
        ({"start": "1", "end": "2", "network": "n"}, {"id": "1"}, True),
        ({"start": "1", "end": "2", "network": "n"}, {"id": "1", "network": "n"}, True),
        ({"start": "1", "end": "2", "network": "n"}, {"id": "1", "network": "m"}, False),
    ],
)
def test_an_exchange_is_matched_by_its_id_or_its_name(names, exchange, is_seated):
    monitor = Monitor()
    built = network([route(0, 900, **names)], exchanges=[site((0, 80), **exchange), 900], monitor=monitor)
    assert (Note.TRUNK in lines_of(built)[0].notes) == is_seated
    assert bool(found(built, "exchange_off")) == any("from any cable" in each for each in monitor.warnings) != is_seated


def test_an_id_comes_before_a_name():
    routes = [by_id('{"id": "7", "name": "Foix"}', "b", 0, 900)]
    built = network(routes, exchanges=[site((0, 50), id="1", name="Foix"), site((0, 500), id="7", name="Foix 2")])
    assert [line.exchange for line in lines_of(built)] == [2]


@pytest.mark.parametrize(("gap", "is_joined"), [(9990, True), (10_010, False)])
def test_a_name_counts_within_ten_kilometres(gap, is_joined):
    ends = [site(-500, name="a"), site(gap + 400, name="c")]
    built = network([span("a", "b", -500, 0), span("b", "c", gap, gap + 400)], exchanges=ends)
    assert verdicts(built) == ([(900, "incomplete")] if is_joined else [(400, "pass"), (500, "pass")])
    assert found(built, "namesake") == ([] if is_joined else [(0, gap), (gap, gap)])


def test_a_name_reaches_further_by_way_of_its_exchange():
    routes = [span("a", "b", -500, 0), span("b", "c", 16_000, 16_400)]
    built = network(routes, exchanges=[site(8000, name="b")])
    assert (found(built, "namesake"), found(built, "unknown_cable")) == ([], [(0, 8000), (16_000, 8000)])


@pytest.mark.parametrize(("field", "kind"), [("id", "unknown_cable"), ("name", "namesake")])
def test_a_bare_start_counts_at_any_distance_unless_it_is_only_a_name(field, kind):
    built = network([by_id("a", "b", 0, 900)], exchanges=[site(-20_000, **{field: "a"}), 900])
    assert found(built, kind) == [(0, 20_000)]


@pytest.mark.parametrize(("gap", "verdict"), [(990, "pass"), (1010, "incomplete")])
def test_a_gap_of_over_a_kilometre_is_unknown_cable(gap, verdict):
    between = network([span("a", "b", 0, 500), span("b", "c", 500 + gap, 900 + gap)], exchanges=[0])
    to_exchange = network([span("a", "b", 0, 900, cable="lead")], exchanges=[site(-gap, name="a")])
    for built in (between, to_exchange):
        assert verdicts(built) == [(900, verdict)]
        assert (Note.UNKNOWN_CABLE in lines_of(built)[0].notes) == (verdict != "pass")
        assert [metres for _, metres in found(built, "unknown_cable")] == [gap] * (verdict != "pass")
    assert set(to_exchange.judged.points.verdict) == set(to_exchange.judged.lines.verdict)


def test_only_the_span_that_stops_short_has_the_gap():
    routes = [span("a", "b", 0, 500), span("b", "c", 500, 900), span("b", "d", (500, 3000), (500, 3200))]
    built = network(routes, exchanges=[0])
    assert verdicts(built) == [(700, "incomplete"), (900, "pass")]
    assert built.traced.unknown.tolist() == [False, False, True]
    # An exchange at the stray end is across the gap from the other two, whose lines do not use that span.
    assert verdicts(network(routes, exchanges=[(500, 3000)])) == [
        (200, "pass"),
        (400, "incomplete"),
        (500, "incomplete"),
    ]


def test_a_route_without_names_shares_the_gap_of_the_end_that_it_joins():
    built = network([span("a", "b", 0, 900), route(0, (0, 300), **SAFE)], exchanges=[site(-3000, name="a")])
    assert verdicts(built) == [(300, "incomplete"), (900, "incomplete")]


def test_another_exchange_at_the_end_does_not_close_the_gap():
    built = network([span("a", "b", 0, 900)], exchanges=[site(-3000, name="a"), 0])
    assert verdicts(built) == [(900, "incomplete")]


def test_a_named_seat_replaces_the_one_by_distance_only_within_a_kilometre():
    routes = [span("a", "b", 0, 5000)]
    assert verdicts(network(routes, exchanges=[site((800, 10), name="a")])) == [(5000, "pass")]
    # The cable between the two seats leaves one exchange at both ends, and so is a ring.
    found = verdicts(network(routes, exchanges=[site((1200, 10), name="a")]))
    assert found == [(600, "incomplete"), (600, "pass"), (3800, "pass")]


def test_a_named_exchange_still_feeds_another_network_that_it_stands_on():
    routes = [span("a", "b", 0, 900), route((0, 200), (0, 500), **SAFE)]
    assert verdicts(network(routes, exchanges=[site((0, 200), name="a")])) == [(300, "pass"), (900, "pass")]


def test_a_span_from_a_node_to_itself_has_it_at_the_nearer_tip():
    (line,) = lines_of(network([span("a", "a", 900, 0)], exchanges=[site(-200, name="a")]))
    assert line.way == [0, 900]


@pytest.mark.parametrize("far_name", ["b", "a", None])
def test_the_pieces_of_a_span_stay_in_series(far_name):
    routes = [span("a", far_name, *ends) for ends in ((300, 0), (300, (600, 200)), ((500, 400), (600, 200)))]
    length = 300 + np.hypot(300, 200) + np.hypot(100, 200)
    assert verdicts(network(routes, exchanges=[site(-80, name="a")])) == [(round(length), "pass")]


def test_parallel_spans_and_a_star_keep_their_node():
    routes = [span("a", "b", 0, 900), span("a", "b", 0, (450, 600), 900), span("b", "c", 1000, 1400)]
    assert verdicts(network(routes, exchanges=[site(-80, name="a"), site(1480, name="c")]))[0] == (1300, "pass")
    star = [span("a", None, 50, 1500), span(None, "a", -1700, -50)]
    assert verdicts(network(star)) == [(3100, "pass")]


def test_parallel_spans_without_any_other_clue_point_the_same_way():
    routes = [span("a", "b", (5000, -900), (5200, 900)), span("a", "b", (5500, -900), (5300, 900))]
    assert not network(routes).traced.unknown.any()


@pytest.mark.parametrize("fork", [900, 2500])
def test_a_span_that_ends_on_another_reaches_their_node_along_it(fork):
    routes = [span("a", "b", 0, 8000), span("a", "c", fork, (fork, 1000))]
    assert verdicts(network(routes, exchanges=[site(-80, name="a")])) == [(fork + 1000, "pass"), (8000, "pass")]


def test_the_tips_of_a_multi_part_span_are_its_loose_ends():
    parts = shapely.MultiLineString([[(600, 0), (300, 0)], [(600, 0), (900, 0)], [(300, 0), (0, 0)]])
    routes = [{**span("a", "b"), "geometry": parts}, span("b", "c", 1000, 1200)]
    assert verdicts(network(routes, exchanges=[site(-80, name="a")])) == [(1100, "pass")]


def test_the_users_own_lines_join_by_name_only_within_themselves():
    routes = [
        span("a", "b", 0, 500, line="x"),
        span("b", "c", 2500, 2900, line="x"),
        span("c", "d", 5000, 5300, line="y"),
    ]
    assert verdicts(network(routes)) == [(300, "pass"), (900, "incomplete")]


def test_order_direction_and_the_choice_of_field_change_nothing():
    # Each exchange is as far from one tip of its span as from the other, and the last two spans have no other clue.
    spans = [("a", "b", 0, 600), ("x", "y", (5000, 0), (5010, 900)), ("x", "y", (5110, 0), (5100, 900))]
    results = set()
    for step, turned, swapped in itertools.product((1, -1), range(3), (0, 1, None)):
        routes = [
            span(*each[:2][:: -1 if at == swapped else 1], *each[2:][:: -1 if at == turned else 1])
            for at, each in enumerate(spans)
        ]
        built = network(routes[::step], exchanges=[site((300, 2000), name="a")])
        results.add(repr((verdicts(built), found(built, "unknown_cable"), sorted(built.traced.graph.degree))))
    assert len(results) == 1


def test_a_crowded_node_still_shows_its_one_stray_span():
    count = 2 * MOST_POINTS
    routes = [span("hub", f"n{at}", (0, 3 * at), (200, 3 * at)) for at in range(count)]
    built = network([*routes, span("hub", "far", (-4000, 0), (-4300, 0))], exchanges=[site((0, 300), name="hub")])
    assert verdicts(built) == [(200, "pass")] * count + [(300, "incomplete")]


def test_the_known_cable_is_planned_to_the_target_and_the_line_still_cannot_pass():
    routes = [span("a", "b", 0, 12_000, ng=4)]
    whole, gapped = (study(routes, exchanges=[site(-gap, name="a")], TARGET=0.8) for gap in (80, 3000))
    assert gapped.numbers["TOTAL_COST"] == approx(whole.numbers["TOTAL_COST"]) != 0
    assert verdicts(gapped.subject.network) == [(12_000, "protect")]
    (planned,) = lines_of(gapped.subject.planned.checked.network)
    assert (planned.verdict, planned.load) == ("incomplete", approx(0.8, abs=0.01))
