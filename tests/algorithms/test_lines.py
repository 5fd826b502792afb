"""Every metre is on a line: each case of docs/networks.md. Loads are K.47 (1), (3) and (8) by hand."""

import json

import numpy as np
import pytest
import shapely
from pytest import approx

from keraunic.tests.support.by_hand import BURIED_KM
from keraunic.tests.support.world import ORIGIN, UTM, Refused, backend, line, point

pytestmark = pytest.mark.calculation

LOAD_KM = BURIED_KM * 3.1
FORK = [line(0, 500), line(500, 900), line(500, (500, 300))]


def direct(world, routes, exchanges=((0, 0),), **parameters):
    return world.study(routes, exchanges, INDUCED=False, **parameters)


def lengths(run):
    return sorted(round(each) for each in run.lines.column("length_m"))


def verdicts(run):
    return {round(row["length_m"]): row["verdict"] for row in run.lines}


def test_a_trunk_counts_on_every_line_behind_it(world):
    routes = [(line(0, 1000), {"n": "trunk"}), (line(1000, (1000, 900)), {"n": "a"}), (line(1000, 1800), {"n": "b"})]
    run = direct(world, routes, LINE_FIELD="n")
    assert {row["line"]: row["load"] for row in run.lines} == approx({"a": 1.9 * LOAD_KM, "b": 1.8 * LOAD_KM}, rel=1e-3)
    assert run.routes.column("line_load") == approx([km * LOAD_KM for km in (1.9, 1.9, 1.8)], rel=1e-3)


@pytest.mark.parametrize("flashes", [(4, 12), (12, 4)])
def test_on_a_tie_the_way_with_the_higher_load_feeds_what_lies_beyond(world, flashes):
    sides = [(line(0, (40, y), 80), {"g": ng}) for y, ng in zip((30, -30), flashes)]
    run = direct(world, [*sides, (line(80, 580), {"g": 4})], NG_FIELD="g")
    loads = {round(row["length_m"]): row["load"] for row in run.lines}
    assert loads == approx({600: (0.1 * 3 + 0.5) * LOAD_KM, 100: 0.1 * LOAD_KM}, rel=1e-3)
    assert len(run.lines.noted("ends on a ring")) == 1


@pytest.mark.parametrize("routes", [[line(0, 3000)], [line(3000, 0)], [line(1500, 0), line(1500, 3000)]])
def test_cable_between_two_exchanges_is_one_line_though_each_half_would_pass(world, routes):
    run = direct(world, routes, [(0, 0), (3000, 0)])
    row = run.lines.one()
    assert (row["load"], row["verdict"]) == (approx(3 * LOAD_KM, rel=1e-3), "protect")
    assert row["exchange"] == direct(world, [line(0, 3000)], [(0, 0), (3000, 0)]).lines.one()["exchange"]


def test_each_of_two_cables_between_exchanges_is_a_line(world):
    run = direct(world, [line(0, 800), line(0, (400, 300), 800)], [(0, 0), (800, 0)])
    assert (lengths(run), len(run.lines.noted("between two exchanges"))) == ([800, 1000], 2)


def test_the_far_side_of_a_ring_is_judged_up_to_its_opening(world):
    far_side = line(0, (0, 1000), (2000, 1000), 2000)
    routes = [(line(0, 2000), {"g": 0.5}), (far_side, {"g": 20}), (line(2000, 2100), {"g": 0.5})]
    run = direct(world, routes, NG_FIELD="g")
    expected = [2.1 / 8 * LOAD_KM, (2 / 8 + 5) * LOAD_KM, 15 * LOAD_KM]
    assert (sorted(run.lines.column("load")), run["LINES_OVER_LIMIT"]) == (approx(expected, rel=1e-3), 2)


def test_both_halves_of_a_ring_drawn_as_one_feature_end_in_a_ts(world):
    run = world.study([line(0, 600, (600, 400), (0, 400), 0)])
    assert (lengths(run), len(run.lines.noted("ends on a ring"))) == ([1000, 1000], 2)
    assert run.points.one(point="TS")["Lc_m"] == approx(500, rel=1e-3)


def test_copper_is_not_routed_over_the_fibre_beside_it(world):
    copper = [line(0, (0, 200), (3000, 200), 3000), line(3000, 3100)]
    routes = [(line(0, 3000), {"c": "dielectric"}), *((each, {"c": "unshielded"}) for each in copper)]
    run = direct(world, routes, CABLE_FIELD="c")
    assert {round(row["length_m"]): row["load"] for row in run.lines} == approx(
        {3000: 0, 3500: 3.5 * LOAD_KM}, rel=1e-3
    )


def test_a_change_of_medium_in_series_is_the_lines_own(world):
    routes = [(line(0, 3000), {"c": "dielectric"}), (line(3000, 3400), {"c": "unshielded"})]
    run = world.study(routes, CABLE_FIELD="c")
    assert (lengths(run), sorted(run.points.column("point"))) == ([3400], ["TM+", "TS"])
    assert lengths(world.study(routes, [(0, 0), (3400, 0)], CABLE_FIELD="c")) == [3400]


def test_without_exchanges_a_line_field_gives_the_users_lines(world):
    run = direct(world, [(span, {"n": name}) for span, name in zip(FORK, "aab")], None, LINE_FIELD="n")
    assert verdicts(run) == {900: "pass", 300: "pass"}


def test_named_lines_that_go_on_in_each_other_are_warned_of(world):
    for start, warned in ((500, True), (600, False)):
        run = direct(world, [(line(0, 500), {"n": "a"}), (line(start, 900), {"n": "b"})], None, LINE_FIELD="n")
        assert ("2 lines meet others end to end" in run.warnings) == warned


def test_with_neither_routes_that_meet_end_to_end_are_one_line(world):
    run = direct(world, [line(900, 400), line(0, 400), line(900, 1000), line(5000, 5200)], None)
    assert (verdicts(run), run.findings) == ({1000: "pass", 200: "pass"}, [])


def test_with_neither_a_network_that_forks_cannot_pass(world):
    run = direct(world, [line(0, 500), line(500, 3500), line(500, (500, 300)), line(9000, 9100)], None)
    assert verdicts(run) == {500: "incomplete", 3000: "protect", 300: "incomplete", 100: "pass"}
    assert (run["LINES"], run["LINES_OVER_LIMIT"], run["LINES_INCOMPLETE"]) == (4, 1, 2)
    assert "Give EXCHANGES" in run.warnings


def test_cable_that_reaches_no_exchange_cannot_pass(world):
    run = direct(world, [line(0, 100), line(1000, 1200), line(1200, 1300), line(5000, 8000)])
    assert verdicts(run) == {100: "pass", 300: "incomplete", 3000: "protect"}
    assert run.routes.column("verdict") == ["pass", "incomplete", "incomplete", "protect"]


def nested(**node):
    return json.dumps(node)


@pytest.mark.parametrize("turned", [False, True])
@pytest.mark.parametrize(
    ("first", "second", "joined"),
    [
        ({"end": nested(id="2", name="Ax")}, {"start": nested(id="2", name="Ax-les-Thermes")}, True),
        ({"end": nested(name="Ax")}, {"start": nested(name="Ax")}, True),
        ({"end": nested(id="2", name="Ax")}, {"start": nested(name="Ax")}, True),
        ({"end": nested(id="2", name="Ax")}, {"start": nested(id="3", name="Ax")}, False),
        ({"end": nested(id="2")}, {"start": nested(name="2")}, False),
        ({"end": "2", "network": nested(id="n")}, {"start": "2", "network": nested(id="n")}, True),
        ({"end": "2", "network": nested(id="n")}, {"start": "2", "network": nested(id="m")}, False),
        ({"start/id": "1", "end/id": "2"}, {"start/id": "2", "end/id": "3"}, True),
        ({"start_name": "Foix", "end_name": "Ax"}, {"start_name": "Ax", "end_name": "Pas"}, True),
        ({"start": "2020-01-01", "end": "2021-01-01"}, {"start": "2021-01-01", "end": "2022-01-01"}, False),
        ({"end": "{broken"}, {"start": "{broken"}, False),
    ],
)
def test_spans_that_name_their_nodes_join_across_a_gap(world, first, second, joined, turned):
    run = direct(world, [(line(0, 500), first), (line(1300, 900) if turned else line(900, 1300), second)])
    assert verdicts(run) == ({900: "pass"} if joined else {500: "pass", 400: "incomplete"})


def test_a_named_node_joins_the_nearer_tip_in_trace_too(world):
    routes = [
        (line(0, 500), {"start": "Foix", "end": "Ax"}),
        (line(1300, 900), {"start": "Ax", "end": "Pas"}),
        (line(1300, 1400), {"start": "Pas", "end": "Port"}),
    ]
    run = world.study(routes)
    traced = world.run("trace", INPUT=run.path, EXCHANGES=world.layer([point(0)]))
    assert lengths(run) == lengths(traced) == [1000]


@pytest.mark.parametrize("shape", [None, shapely.LineString(), line(50, 50)])
@pytest.mark.parametrize("exchanges", [None, [(0, 0)]])
def test_a_feature_without_geometry_or_length_is_an_incomplete_line(world, shape, exchanges):
    run = direct(world, [line(0, 100), shape], exchanges)
    assert (run["LINES"], run["LINES_INCOMPLETE"]) == (2, 1)
    assert run.routes.column("verdict") == run.lines.column("verdict") == ["pass", "incomplete"]
    assert (run.findings.one()["finding"], run.findings.one()["wkb"]) == ("missing_data", None)


@pytest.mark.parametrize(("shape", "verdict"), [(None, "incomplete"), (line(50, 50), "pass")])
def test_a_named_line_lacks_a_feature_without_geometry_but_not_one_without_length(world, shape, verdict):
    run = direct(world, [(line(0, 100), {"n": "a"}), (shape, {"n": "a"})], LINE_FIELD="n")
    assert (run.lines.one()["verdict"], run.routes.column("verdict")) == (verdict, [verdict] * 2)


@pytest.mark.parametrize("routes", [[], [None]])
def test_a_layer_with_nothing_to_judge_is_an_error(world, routes):
    with pytest.raises(Refused, match="INPUT"):
        world.study(routes)


def test_an_empty_layer_of_exchanges_is_an_error(world):
    with pytest.raises(Refused, match="EXCHANGES"):
        world.study(FORK, EXCHANGES=world.layer([]))


@pytest.mark.parametrize("crs", [None, UTM, 4326])
def test_a_click_is_in_its_own_crs_or_else_the_routes(world, crs):
    x, y = backend.transform([ORIGIN + np.array([900, 0])], UTM, crs or UTM)[0].tolist()
    click = f"{x},{y}" + f" [EPSG:{crs}]" * bool(crs)
    run = world.study(FORK, None, EXCHANGE=click)
    assert lengths(run) == lengths(world.run("trace", INPUT=run.path, EXCHANGE=click)) == [700, 900]


def test_a_click_adds_to_the_layer_of_exchanges(world):
    run = direct(world, [line(0, 100), line(900, 700)], EXCHANGE=f"{ORIGIN[0] + 900},{ORIGIN[1]}")
    assert (verdicts(run), len(set(run.lines.column("exchange")))) == ({100: "pass", 200: "pass"}, 2)


@pytest.mark.parametrize(
    ("click", "said"),
    [
        ("here", "EXCHANGE"),
        ("1,2,3", "EXCHANGE"),
        ("nan,nan", "EXCHANGE"),
        ("677000,200000 [EPSG:4326]", "EXCHANGE.*cannot be in the declared CRS"),
        ("677000,200000 [EPSG:999999]", "is not a CRS"),
        ("4.59,1.81", "EXCHANGE.*Check its CRS"),
    ],
)
def test_a_click_that_is_no_place_on_the_cable_is_an_error(world, click, said):
    with pytest.raises(Refused, match=said):
        world.study(FORK, None, EXCHANGE=click)
