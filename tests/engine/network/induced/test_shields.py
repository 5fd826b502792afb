"""The voltage that SPDs put on a shield, and the earth that it then needs: IEC 61663-2 annex B.

SPDs put 4 A into the shield for each conductor, up to 50 (B.1). The current runs back through Rt (B.2). The shield
stands Is = Ub / ΣR·L, and beyond that needs an earth of Rt·Is / (n·4 − Is) (B.4).
"""

from dataclasses import replace
from math import inf, log, nan, pi

import numpy as np
import pytest
import shapely
from pytest import approx

from keraunic.engine.messages import Monitor
from keraunic.engine.notes import Note
from keraunic.tests.support.in_memory import layer, line_to, network, node_places, points_of, route, site, table

CABLES = table("""
name,medium,type,R_ohm_km,Ub_kV,insulation,conductors,soil_contact
paper,metallic,shielded,5,,paper,,
plastic,metallic,shielded,5,,plastic,,
small,metallic,shielded,5,,paper,20,
large,metallic,shielded,5,,paper,40,
soil,metallic,shielded,2,,paper,,yes
no-ohms,metallic,shielded,,,plastic,,
no-volts,metallic,shielded,5,,,,
""")


def shielded(routes, **inputs):
    return network(routes, exchanges=[0], CATALOGUE=CABLES, CABLE="paper", **inputs)


def at(place, routes, **inputs):
    """Return the voltage and the largest earth resistance that SPDs would have at a node."""
    built = shielded(routes, **inputs)
    node, earths = node_places(built).index(place), built.judge.earths
    return earths.voltage[node], earths.resistance[node]


def earth_for(ohms, volts=1500, amperes=200, exchange=0):
    """Equation (B.4)."""
    stands = volts / ohms
    return (exchange + ohms) * stands / (amperes - stands)


@pytest.mark.parametrize(("metres", "earth"), [(1400, inf), (1600, earth_for(8)), (4000, earth_for(20))])
def test_a_shield_needs_an_earth_once_the_voltage_would_break_the_cable_down(metres, earth):
    found = at(metres, [route(0, 500), route(metres, 500), route(metres, 5000)])
    assert found == approx((200 * 5 * metres / 1000, earth))


def test_the_exchange_s_earth_adds_to_the_way_back():
    found = at(2000, [route(0, 2000), route(2000, 2100)], EXCHANGE_EARTH=3)
    assert found == approx((200 * (3 + 10), earth_for(10, exchange=3)))


def test_the_exchange_s_earth_is_perfect_where_surges_are_not_judged():
    assert at(2000, [route(0, 2000), route(2000, 2100)], INDUCED=False) == approx((200 * 10, earth_for(10)))


@pytest.mark.parametrize(("earthed", "ohms"), [("earthed", 5 * 2), ("isolated", 5 * 3)])
def test_the_current_runs_back_only_as_far_as_earthed_equipment(earthed, ohms):
    found = at(3000, [route(0, 3000), route(3000, 3100)], equipment=[site(1000, earthed=earthed)])
    assert found == approx((200 * ohms, earth_for(ohms)))


def test_earthed_equipment_gives_a_way_back_to_a_shield_behind_unshielded_cable():
    routes = [route(0, 500, cable="unshielded"), route(500, 1000, cable="plastic"), route(1000, 1100, cable="plastic")]
    assert at(1000, routes, equipment=[500]) == approx((200 * 2.5, inf))


@pytest.mark.parametrize("first", ["unshielded", "no-ohms"])
def test_without_a_known_way_back_the_earth_must_carry_the_whole_current(first):
    routes = [route(0, 500, cable=first), route(500, 1000, cable="plastic"), route(1000, 1100, cable="plastic")]
    assert at(1000, routes) == approx((inf, 5000 / 200))


@pytest.mark.parametrize(
    ("cables", "equipment", "volts"),
    [
        (("plastic", "plastic", "plastic"), [], 5000),
        (("paper", "plastic", "plastic"), [], 1500),
        (("plastic", "plastic", "paper"), [], 1500),
        (("plastic", "no-volts", "plastic"), [], 1500),
        (("plastic", "plastic", "unshielded"), [], 5000),
        (("paper", "plastic", "plastic"), [1000], 5000),
    ],
)
def test_the_weakest_cable_on_the_way_back_or_at_the_spds_sets_the_voltage_allowed(cables, equipment, volts):
    routes = [route(*ends, cable=cable) for ends, cable in zip([(0, 1000), (1000, 7000), (7000, 7100)], cables)]
    assert at(7000, routes, equipment=equipment)[1] == approx(earth_for(5 * (6 if equipment else 7), volts))


@pytest.mark.parametrize("direction", [1, -1])
def test_a_shield_in_the_soil_has_passed_the_current_on_after_eight_root_rho(direction):
    """It is the soil at the shield's far end that counts. Here the second half of one route lies in 900 Ω·m."""
    zones = layer([site(shapely.box(1500, -10, 3000, 10), rho=900)])
    routes = [route(0, 1000), route(*[1000, 2000][::direction], cable="soil", rho=None), route(2000, 2400)]
    built = shielded([*routes, route(2400, 2500)], RHO=100, RHO_ZONES=zones, RHO_ZONES_FIELD="rho")
    earths, places = built.judge.earths, node_places(built)
    in_soil = 2 * 8 * 30 / 1000
    assert earths.voltage[[places.index(2000), places.index(2400)]] == approx(
        [200 * in_soil, 200 * (in_soil + 5 * 0.4)]
    )
    assert earths.resistivity[[places.index(1000), places.index(2000)]] == approx([400, 900])


@pytest.mark.parametrize(
    ("near", "far", "count", "conductors"),
    [
        ("small", "large", None, 40),
        ("large", "small", None, 40),
        ("small", "small", 30, 30),
        ("small", "paper", None, 50),
    ],
)
def test_the_current_follows_the_count_of_spds_or_else_the_larger_cable(near, far, count, conductors):
    routes, amperes = [route(0, 4000, cable=near), route(4000, 4100, cable=far)], 4 * conductors
    assert at(4000, routes, spds=[site(4000, count=count)]) == approx((amperes * 20, earth_for(20, amperes=amperes)))


def test_at_a_fork_the_worst_branch_counts():
    routes = [route(0, 4000, cable="small"), route(4000, 4100, cable="small"), route(4000, (4000, 100), cable="large")]
    assert at(4000, routes) == approx((160 * 20, earth_for(20, amperes=160)))


def test_spds_at_a_line_s_ends_or_off_a_shield_need_nothing():
    bare = {"cable": "unshielded"}
    built = shielded([route(0, 100, **bare), route(100, 200, **bare), route(200, 4000), route(0, -100)])
    earths = built.judge.earths
    for values in (earths.voltage, earths.resistance, earths.resistivity):
        assert [node_places(built)[node] for node in np.flatnonzero(~np.isnan(values))] == [200]


# Pairs in parallel with the shield

PAIRS = table("""
name,medium,type,R_ohm_km,insulation,conductors,Rc_ohm_km,soil_contact
paper,metallic,shielded,5,paper,800,88,
small,metallic,shielded,5,paper,20,88,
no-ohms,metallic,shielded,5,paper,800,,
no-count,metallic,shielded,5,paper,,88,
soil,metallic,shielded,5,paper,800,88,yes
""")
SHARED = 5 * 1.76 / 6.76  # Ω/km with 50 conductors of 88 Ω/km, as printed in F.2.1.2


def with_pairs(middle="paper", **inputs):
    """Make 9 km of shield with nodes at 2, 4 and 8 km. The stretch from 2 to 4 km is of the `middle` cable."""
    routes = [route(0, 2000), route(2000, 4000, cable=middle), route(4000, 8000), route(8000, 9000)]
    return network(routes, exchanges=[0], CATALOGUE=PAIRS, CABLE="paper", **inputs)


def way_back(built, place=8000):
    """Return Rt [Ω], from the voltage that 200 A cause."""
    return built.judge.earths.voltage[node_places(built).index(place)] / 200


@pytest.mark.parametrize(
    ("middle", "spds", "ohms"),
    [
        ("paper", [], 8 * 5),
        ("paper", [9000], 8 * 5),
        ("paper", [0], 8 * SHARED),
        ("paper", [0, 4000], 8 * SHARED),
        ("paper", [2000], 2 * 5 + 6 * SHARED),
        ("small", [0], 8 / (1 / 5 + 20 / 88)),
        ("small", [0, 2000, 4000], 6 * SHARED + 2 / (1 / 5 + 20 / 88)),
        ("no-ohms", [0], 8 * 5),
        ("no-count", [0], 8 * 5),
        ("no-ohms", [0, 2000, 4000], 6 * SHARED + 2 * 5),
        ("unshielded", [0], inf),
        ("soil", [0, 2000], 5 * 8 * 20 / 1000 + 4 * 5),
    ],
)
def test_only_conductors_that_run_from_one_set_to_the_next_share_the_current(middle, spds, ohms):
    assert way_back(with_pairs(middle, spds=spds)) == approx(ohms)


def test_the_earth_follows_from_the_shared_resistance():
    built = with_pairs(spds=[0])
    assert built.judge.earths.resistance[node_places(built).index(8000)] == approx(earth_for(8 * SHARED))


def test_spds_before_earthed_equipment_or_on_another_branch_share_nothing():
    assert way_back(with_pairs(spds=[0], equipment=[2000])) == approx(6 * 5)
    routes = [route(0, 2000), route(2000, 8000), route(8000, 9000), route(2000, (2000, 500))]
    built = network(routes, exchanges=[0], CATALOGUE=PAIRS, CABLE="paper", spds=[(2000, 500)])
    assert way_back(built) == approx(8 * 5)


def test_a_set_that_was_counted_for_a_small_cable_lets_no_more_conductors_of_a_large_one_share():
    built = with_pairs(spds=[0])
    fittings = replace(built.traced.fittings, spd_count=np.where(built.traced.fittings.spd, 20, nan))
    assert way_back(built.with_fittings(fittings, Monitor())) == approx(8 / (1 / 5 + 20 / 88))


@pytest.mark.parametrize(("spds", "ohms"), [([0], 4 * 5), ([9000], 5 * 5), ([0, 9000], 5 * SHARED)])
def test_between_two_exchanges_the_worse_way_back_counts(spds, ohms):
    """The line between them starts at 0, and that to the customer at 9 km."""
    routes = [route(0, 5000), route(5000, 9000), route(5000, (5000, 100))]
    built = network(routes, exchanges=[0, 9000], CATALOGUE=PAIRS, CABLE="paper", spds=spds)
    assert way_back(built, 5000) == approx(ohms)


@pytest.mark.parametrize(("first", "working"), [(earth_for(10), [2000, 8000]), (earth_for(10) * 1.01, [])])
def test_spds_on_too_poor_an_earth_share_nothing_so_that_the_next_may_fail_too(first, working):
    built = with_pairs(spds=[site(2000, earth=first), site(8000, earth=earth_for(10 + 6 * SHARED))])
    assert sorted(node_places(built)[node] for node in np.flatnonzero(built.judge.working_spds)) == working


# What the points and lines show of it

JOINT_AT_4_KM = [route(0, 4000), route(4000, 4100, cable="plastic"), route(0, -100)]


def test_a_point_that_is_advised_spds_shows_the_voltage_the_earth_and_its_rods():
    """In soil of 25 Ω·m one rod of 2.4 m and 8 mm has 10.6 Ω, by IEC 61663-1 (B.6), and so is enough."""
    assert 25 * log(2 * 2.4 / 0.008) / (2 * pi * 2.4) < earth_for(20)
    built = shielded([route(0, 4000, rho=25), route(4000, 4100, cable="plastic", rho=25)], LOSS_JOINT=0.01)
    advised, passing = points_of(built)["T1", 4000], points_of(built)["T1+", 4000]
    assert (advised.advice, Note.SHIELD_NEEDS_EARTH in advised.notes) == ("add", True)
    assert (advised.shield_voltage, advised.earth, advised.rods) == approx((4000, earth_for(20), 1))
    assert (passing.shield_voltage, passing.earth, passing.rods) == approx((nan, nan, nan), nan_ok=True)
    assert Note.SHIELD_NEEDS_EARTH not in passing.notes | line_to(built, 4100).notes


@pytest.mark.parametrize(
    ("ohms", "lacks", "advice"),
    [(None, True, "existing"), (earth_for(20) * 1.001, True, "add"), (earth_for(20), False, "existing")],
)
def test_existing_spds_without_a_good_enough_earth_are_noted_on_their_point_and_lines(ohms, lacks, advice):
    built = shielded([*JOINT_AT_4_KM, route(4100, 4200, cable="plastic")], spds=[site(4000, earth=ohms), -100])
    point = points_of(built)["T1", 4000]
    assert (point.advice, point.shield_voltage, point.earth) == (advice, approx(4000), approx(earth_for(20)))
    assert (point.kp, Note.POOR_EARTH in point.notes) == ((1, True) if advice == "add" else (0.01, False))
    noted = [Note.SHIELD_NEEDS_EARTH in each.notes for each in (point, line_to(built, 4200), line_to(built, -100))]
    assert noted == [lacks, lacks, False]


def test_spds_that_need_no_earth_show_only_their_voltage():
    built = shielded([route(0, 1000), route(1000, 1100, cable="plastic")], spds=[1000])
    point = points_of(built)["T1", 1000]
    assert (point.shield_voltage, point.earth, point.rods) == approx((1000, nan, nan), nan_ok=True)
    assert Note.SHIELD_NEEDS_EARTH not in point.notes | line_to(built, 1100).notes


def test_fibre_that_ends_where_spds_on_copper_lack_an_earth_is_not_noted():
    built = shielded([*JOINT_AT_4_KM, route(0, (2000, 100), 4000, cable="dielectric")], spds=[4000])
    assert [Note.SHIELD_NEEDS_EARTH in line_to(built, end).notes for end in (4100, 4000)] == [True, False]


def test_a_line_is_not_noted_for_an_earth_that_only_absent_spds_would_need():
    routes = [*JOINT_AT_4_KM, route(-100, -4000), route(-4000, -4100)]
    built = shielded(routes, spds=[-4000])
    assert [Note.SHIELD_NEEDS_EARTH in line_to(built, end).notes for end in (4100, -4100)] == [False, True]
