"""Each line's worst point and each point's worst line. A risk is b·Kp·Td·√ρ·Lc·δ: IEC 61663-2 (D.8) and 7.2.2.

Cable is aerial, so Ki is 1. `test_random_lines.py` makes the same comparison on larger networks.
"""

import pytest
from pytest import approx

from keraunic.tests.support.by_hand import TD_ROOT_RHO, ks, mast_flashes
from keraunic.tests.support.in_memory import line_to, network, points_of, route, site

LEAD, ALUMINIUM = {"cable": "lead"}, {"cable": "aluminium"}  # paper and 1 Ω/km; plastic and 5 Ω/km
# The load of a metre of Lc at each kind of point
TE, TS, PAPER_JOINT = (
    TD_ROOT_RHO * b * loss / 0.001 for b, loss in [(2.8e-6, 1e-3), (4.6e-6, 6.8e-4), (4.6e-6, 2.7e-3)]
)


def aerial(routes, **inputs):
    return network(routes, exchanges=[0], INSTALLATION=1, **inputs)


def test_a_line_has_the_risk_of_its_worst_point_wherever_that_is():
    built = aerial([route(0, 1000, **LEAD), route(1000, 1500, **ALUMINIUM)])
    assert line_to(built, 1500).induced_load == approx(PAPER_JOINT * (1000 * ks(1) + 500 * ks(5)))


def test_a_shared_point_counts_on_each_line_only_with_what_it_sees_of_that_line():
    built = aerial([route(0, 900), route(200, (200, 100))], spds=[900, (200, 100)])
    assert [line_to(built, end).induced_load for end in (900, (200, 100))] == approx([900 * TE, 300 * TE])


def test_the_worst_piece_of_a_divided_line_counts_at_its_end():
    built = aerial([route(0, 1000)], equipment=[800])
    assert line_to(built, 1000).induced_load == approx(TD_ROOT_RHO * 4.6e-6 * 800)


@pytest.mark.parametrize(("height", "line", "metres"), [(10, "long", 400), (40, "short", 300)])
def test_a_point_s_worst_line_is_that_with_the_most_surges_and_structures_together(height, line, metres):
    routes = [route(0, 400, line="long"), route(100, (100, 200), line="short")]
    point = points_of(aerial(routes, structures=[site((100, 200), height=height)]))["TE", 0]
    structures = 3.1 * mast_flashes(height) if line == "short" else 0
    assert (point.line, point.length, point.load) == (line, approx(metres), approx(metres * TE + structures))


@pytest.mark.parametrize(("spds", "kp"), [([0, 1500], 0.01), ([0], 1), ([1500], 1), ([0, 1000, 1500], 0.01)])
def test_spds_on_both_sides_protect_a_point_on_the_shield_between_them(spds, kp):
    built = aerial([route(0, 1000, **LEAD), route(1000, 1500, **ALUMINIUM)], spds=spds)
    joint, load = points_of(built)["T1", 1000], kp * PAPER_JOINT * (1000 * ks(1) + 500 * ks(5))
    assert (joint.kp, joint.load, line_to(built, 1500).induced_load) == approx((kp, load, load))


@pytest.mark.parametrize(("first", "last"), [({}, ALUMINIUM), (LEAD, {})], ids=["before", "after"])
def test_a_break_in_the_shield_undoes_that_protection(first, last):
    routes = [route(0, 10, **first), route(10, 1000, **LEAD), route(1000, 1500, **ALUMINIUM), route(1500, 1510, **last)]
    assert points_of(aerial(routes, spds=[0, 1510]))["T1", 1000].kp == 1


def test_a_sheltered_point_with_an_spd_on_one_side_only_is_not_shown_as_protected():
    built = aerial([route(0, 1000, ke=0, **LEAD), route(1000, 1500, ke=0, **ALUMINIUM)], spds=[0])
    joint = points_of(built)["T1", 1000]
    assert (joint.kp, joint.load) == (1, 0)


def test_the_risk_of_an_enclosed_point_counts_where_its_line_leaves_the_shield_for_fibre():
    routes = [route(0, 1000, **LEAD), route(1000, 1500, **ALUMINIUM), route(1500, 1600, cable="dielectric")]
    found = [line_to(aerial(routes, spds=spds), 1600).induced_load for spds in ([0], [0, 1500])]
    assert found == approx([kp * PAPER_JOINT * (1000 * ks(1) + 500 * ks(5)) for kp in (1, 0.01)])


def test_a_point_is_protected_only_on_those_of_its_lines_that_leave_the_shield_through_an_spd():
    """The small mast on the protected line adds 0.035, which leaves the other line the point's worst."""
    routes = [
        route(0, 1000, **LEAD),
        route(1000, 3000, **ALUMINIUM),
        route(1100, (1100, 100), line="open", **ALUMINIUM),
    ]
    built = aerial(routes, spds=[0, 3000], structures=[site(3000, height=10)])
    protected, unprotected = (PAPER_JOINT * (1000 * ks(1) + metres * ks(5)) for metres in (2000, 200))
    assert [line_to(built, end).induced_load for end in (3000, (1100, 100))] == approx([0.01 * protected, unprotected])
    joint = points_of(built)["T1", 1000]
    assert (joint.line, joint.kp, joint.load) == ("open", 1, approx(unprotected))


def test_a_point_has_a_gap_only_if_it_sees_one():
    routes = [route(0, 100), route(100, 200, rho=None), route(200, 300), route(300, 350), route(350, 400, rho=None)]
    found = points_of(aerial([*routes, route(400, 500)], equipment=[100, 200, 300]))
    passing = [key for key, point in found.items() if point.verdict == "pass"]
    assert passing == [("TE", 0), ("TM", 100), ("TM+", 200), ("TM", 300)]


def test_a_point_has_a_gap_if_any_of_its_lines_has_one_in_its_sight():
    built = aerial([route(0, 300), route(100, (100, 50), rho=None)])
    verdicts = {place: point.verdict for (_, place), point in points_of(built).items()}
    assert verdicts == {0: "incomplete", 300: "pass", (100, 50): "incomplete"}
