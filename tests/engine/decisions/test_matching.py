"""Which cable a decision takes. Expected stretches are read off the drawings, which are in ground metres."""

import math

import numpy as np
import pytest
import shapely
from pytest import approx

from keraunic.engine.decisions.matching import match
from keraunic.engine.decisions.reading import ALONG, read_decisions
from keraunic.engine.messages import Monitor
from keraunic.engine.survey.splitting import split_routes
from keraunic.tests.support.deciding import decision
from keraunic.tests.support.in_memory import layer, request, route


def taken(routes, *places, action="forbid", snap=30, **values):
    """Return the stretches that one decision takes, as (route, from, to), and the objections to it."""
    options, monitor = request(routes).options, Monitor()
    split = split_routes(options.routes, options.tables, options.maps, options.operator, monitor)
    source = layer([decision(action, "wire", *places, **values)])
    decisions = read_decisions(source, ALONG, split.sections.catalogue, monitor)
    matched = match(decisions, split, snap, monitor, named=options.routes.line_field is not None)
    found = zip(matched.taken.part.tolist(), matched.taken.start.tolist(), matched.taken.end.tolist())
    stretches = [(part, round(start, 1), round(end, 1)) for part, start, end in found if end - start > 0.05]
    return sorted(stretches), [each.detail for each in matched.objections]


def at_angle(x, degrees, length=300):
    return (x + length * math.cos(math.radians(degrees)), length * math.sin(math.radians(degrees)))


@pytest.mark.parametrize("aside", [0, 0.5, 8, -8, 25])
@pytest.mark.parametrize("degrees", [90, 45, 20, 160])
def test_a_line_takes_neither_a_branch_nor_a_crossing_cable(aside, degrees):
    routes = [
        route(0, 1000),
        route(400, at_angle(400, degrees)),
        route(at_angle(600, degrees), at_angle(600, degrees + 180)),
    ]
    assert taken(routes, (200, aside), (800, aside)) == ([(0, 200, 800)], [])


def test_a_slanted_line_takes_the_cable_between_the_projections_of_its_ends():
    assert taken([route(0, 1000)], (700, 20), (300, -10)) == ([(0, 300, 700)], [])


def test_a_line_that_overshoots_takes_the_cable_to_its_very_end_and_no_other():
    routes = [route(0, 1000), route((0, -25), (2000, -25))]
    assert taken(routes, (500, 6), (1100, 1)) == ([(0, 500, 1000)], [])


@pytest.mark.parametrize("aside", [0, 10, -10])
def test_a_line_round_a_bend_takes_all_of_the_corner(aside):
    corner = [(200, aside), (500 - aside, aside), (500 - aside, 300)]
    assert taken([route(0, 500, (500, 500))], *corner)[0] == [(0, 200, 800)]
    assert taken([route(0, 500), route((500, 500), 500)], *corner)[0] == [(0, 200, 500), (1, 200, 500)]
    # The trunk goes straight on, and the decision turns into the branch.
    assert taken([route(0, 1000), route(500, (500, 500))], *corner)[0] == [(0, 200, 500), (1, 0, 300)]
    three = [route(0, 500), route(500, (500, 500)), route(500, 1000)]
    assert taken(three, *corner)[0] == [(0, 200, 500), (1, 0, 300)]


def test_a_straight_line_takes_all_of_a_cable_that_zigzags_beside_it():
    zigzag = route(0, 300, (300, 15), (400, 15), (400, -15), (500, -15), 500, 1000)
    assert taken([zigzag], 100, 900) == ([(0, 100, 960)], [])


def test_a_copy_of_one_leg_of_a_hairpin_leaves_the_other():
    assert taken([route(0, 500, (500, 8), (0, 8))], (400, 8), (100, 8)) == ([(0, 608, 908)], [])


@pytest.mark.parametrize("degrees", [90, 50, 35, 20])
def test_a_line_that_only_crosses_a_cable_takes_none_and_says_so(degrees):
    stretches, objections = taken([route(0, 1000)], at_angle(500, degrees), at_angle(500, degrees + 180))
    assert stretches == []
    assert objections == ["No cable runs along it within 30 m, or lies inside it."]


def test_snap_is_how_far_a_line_reaches():
    assert taken([route(0, 1000)], (200, 40), (800, 40))[0] == []
    assert taken([route(0, 1000)], (200, 40), (800, 40), snap=50)[0] == [(0, 200, 800)]


def test_a_line_that_loses_the_cable_in_its_middle_says_so():
    stretches, (objection,) = taken([route(0, 300, (300, 200), (700, 200), 700, 1000)], 100, 900)
    assert stretches == [(0, 100, 300), (0, 1100, 1300)]
    assert "400 m in its middle" in objection


TRENCH = [route((0, 2), (1000, 2), line="north"), route((0, -2), (1000, -2), line="south")]


def test_in_a_trench_the_nearest_cable_is_taken_unless_another_is_named():
    assert taken(TRENCH, (200, 1), (800, 1))[0] == [(0, 200, 800)]
    assert taken(TRENCH, (200, 1), (800, 1), line="south")[0] == [(1, 200, 800)]
    assert taken(TRENCH, (200, 1), (800, 1), line="gone")[0] == [(0, 200, 800)]


@pytest.mark.parametrize("ends", [(100, 900), (900, 100)])
def test_a_line_that_outruns_the_route_that_it_names_says_so(ends):
    routes = [route(0, 400, line="west"), route(400, 1000, line="east")]
    assert taken(routes, *ends, line="west") == (
        [(0, 100, 400)],
        ["It takes no cable along 500 m, so it is followed only in part."],
    )
    assert taken(routes, 100, 450, line="west") == ([(0, 100, 400)], [])  # by less than twice SNAP


def test_a_part_of_a_line_that_takes_no_cable_is_reported():
    parts = shapely.MultiLineString([[(100, 0), (300, 0)], [(500, 200), (800, 200)]])
    stretches, (objection,) = taken([route(0, 1000)], parts)
    assert (stretches, "along 300 m" in objection) == ([(0, 100, 300)], True)


@pytest.mark.parametrize("shape", [shapely.Point(500, 0), shapely.LineString()])
def test_what_is_built_and_is_no_line_is_reported(shape):
    assert taken([route(0, 1000)], shape, action="built") == (
        [],
        ["No cable runs along it within 30 m, or lies inside it."],
    )


def test_without_a_line_field_the_name_is_ignored():
    unnamed = [route((0, 2), (1000, 2)), route((0, -2), (1000, -2))]  # their ids are 1 and 2
    assert taken(unnamed, (200, 1), (800, 1), line="2")[0] == [(0, 200, 800)]


def test_a_route_that_is_called_after_its_feature_id_is_never_taken_by_that_name():
    """A plan calls a route with a blank LINE_FIELD "#2". After a new export, that may be its neighbour."""
    routes = [route((0, 2), (1000, 2), line="north"), route((0, -2), (1000, -2), line=None)]
    assert taken(routes, (200, 2), (800, 2), action="built", line="#2")[0] == [(0, 200, 800)]


@pytest.mark.parametrize("routes", [TRENCH, [route(0, 1000), route(1000, 0)]], ids=["either side", "drawn twice"])
def test_of_equally_near_cables_forbid_takes_all_and_the_others_none(routes):
    assert taken(routes, 200, 800) == ([(0, 200, 800), (1, 200, 800)], [])
    for action in ("built", "force"):
        stretches, (objection,) = taken(routes, 200, 800, action=action)
        assert stretches == []
        assert "equally near" in objection


def test_a_polygon_takes_all_the_cable_inside_it_and_none_in_its_hole():
    area = shapely.box(200, -100, 800, 100).difference(shapely.box(600, -10, 700, 10))
    routes = [route(0, 1000), route(400, (400, 500)), route((0, 300), (1000, 300))]
    assert taken(routes, area) == ([(0, 200, 600), (0, 700, 800), (1, 0, 100)], [])


@pytest.mark.parametrize("seed", range(5))
def test_a_shaky_hand_still_takes_just_the_winding_cable(seed):
    random = np.random.default_rng(seed)
    x = np.arange(0, 2001, 20.0)
    way = np.column_stack([x, 60 * np.sin(x / 150 + seed)])
    routes = [route(*way[start : start + 11]) for start in range(0, 100, 10)]
    routes += [
        route(place, place + random.uniform(30, 60, 2) * (1, side)) for place, side in zip(way[7::9], [1, -1] * 6)
    ]
    drawn = way[10:91:4] + random.uniform(-5, 5, (21, 2)) * (0, 1)
    stretches, objections = taken(routes, *drawn)
    assert objections == []
    assert sum(end - start for _, start, end in stretches) == approx(shapely.LineString(way[10:91]).length, abs=5)
    assert max(part for part, _, _ in stretches) < 10


def test_a_line_that_strays_toward_a_neighbour_for_a_while_keeps_to_its_cable():
    routes = [route(0, 1000), route((0, 10), (1000, 10))]
    assert taken(routes, (100, 1), (400, 2), (450, 7), (520, 7), (570, 2), (900, 1)) == ([(0, 100, 900)], [])
