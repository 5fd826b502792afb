"""What the search is told that each option costs and gains. If that is wrong, it buys a dearer plan than it need.

Kp is from IEC 61663-2 table 3 and 7.4 b), and a wire's extension of 5√ρ from K.25 (I-2).
"""

import math

import numpy as np
import pytest
from pytest import approx

from keraunic.engine.io.values.costs import Costs
from keraunic.engine.messages import Monitor
from keraunic.engine.planning.pricing import Terms, problem_of
from keraunic.tests.support.by_hand import AERIAL_KM, BURIED_KM, p_itu
from keraunic.tests.support.in_memory import network, route
from keraunic.tests.support.planned import (
    AERIAL_LOAD,
    BURIED_LOAD,
    CABLES,
    Draft,
    option_names,
    rods_by_hand,
    terms_of,
    whole_cells,
)


class Priced:
    """The problem of a network with one cell for each section. `of` gives one option's column of a table."""

    def __init__(self, built, prices, min_run=200, closed=()):
        terms, cells = terms_of(built, prices, min_run), whole_cells(built)
        is_open = ~np.isin(np.arange(len(cells)), closed)
        self.problem = problem_of(built.assessment, cells, is_open, terms, Monitor())
        self.names = option_names(terms)

    def of(self, table, option):
        return getattr(self.problem, table)[:, self.names.index(option)].tolist()


def line(*routes, **inputs):
    return network(routes, exchanges=[0], **inputs)


@pytest.mark.parametrize(
    ("induced", "joints"),
    [
        (True, {"": 0, "wire": 0, "bury": 150, "cable:lead": 150, "dielectric": 400 + 150}),
        (False, {"": 0, "wire": 0, "bury": 0, "cable:lead": 0, "dielectric": 400}),
    ],
)
def test_a_new_joint_costs_its_converter_and_where_surges_count_its_spds(induced, joints):
    """Burying or replacing a cable makes a transition point where the work ends. A wire makes none."""
    built = line(route(0, 500), route(500, 1000, installation="aerial"), INDUCED=induced)
    priced = Priced(built, "wire,1; bury,12; cable:lead,11; dielectric,20; spds,150; converter,400")
    assert {name: priced.of("joint", name)[1] for name in joints} == joints


def test_a_joint_is_paid_for_only_between_two_lengths_of_copper():
    """It is free at the exchange, and on each side of fibre, where equipment stands already."""
    cables = ["unshielded", "unshielded", "fibre-armoured", "unshielded"]
    built = line(*(route(300 * at, 300 * at + 300, cable=cable) for at, cable in enumerate(cables)), INDUCED=False)
    assert Priced(built, "dielectric,20; converter,400").of("joint", "dielectric") == [0, 400, 0, 0]


def test_a_converter_without_a_price_counts_as_five_metres_of_fibre():
    assert Priced(line(route(0, 2000), INDUCED=False), "dielectric,20").of("joint", "dielectric") == [0, 5 * 20]


def test_a_cell_costs_its_metres_times_the_price_and_no_line_needs_anything_yet():
    priced = Priced(line(route(0, 300), route(300, 1000, installation="aerial")), "wire,2; bury,12")
    assert priced.of("price", "") == [0, 0]
    assert (priced.of("price", "wire")[0], priced.of("price", "bury+wire")[1]) == approx((300 * 2, 700 * (12 + 2)))
    assert priced.problem.need.tolist() == [0, 0]


def test_earths_are_priced_with_their_rods_and_barred_where_rods_do_not_reach():
    aerial = {"installation": "aerial", "cable": "aluminium"}
    built = line(route(0, 1000, **aerial), route(1000, 2000, rho=10_000, **aerial))
    priced = Priced(built, "earth_sheath,0.8,200,30; earth,25")
    assert priced.of("price", "earth_sheath")[0] == approx(1000 * 0.8 + 5 * (rods_by_hand(30, 400) - 1) * 25)
    assert priced.of("allowed", "earth_sheath") == [True, False]
    assert np.isfinite(priced.problem.price).all()


def test_the_end_of_a_run_costs_the_wires_extension_and_half_a_metre_to_break_ties():
    """An aerial cable needs no soil resistivity, and without one it has no extension to pay for."""
    built = line(route(0, 500), route(500, 1000, rho=900), route(1000, 1500, rho=None, installation="aerial"))
    priced = Priced(built, "wire,2; steel_tube,14")
    assert priced.of("ending", "wire") == approx([2 * (100 + 0.5), 2 * (150 + 0.5), 2 * 0.5])
    assert priced.of("ending", "steel_tube") == approx([14 * 0.5] * 3)


def test_a_measure_gains_the_load_that_its_kp_removes():
    built = line(route(0, 300), route(300, 1000, installation="aerial"))
    priced = Priced(built, "wire,1; steel_tube,1; support_wire,1; bury,1; dielectric,1")
    buried, aerial = 300 * BURIED_LOAD, 700 * AERIAL_LOAD
    expected = {
        "": [0, 0],
        "wire": [buried * (1 - 0.6), 0],
        "steel_tube": [buried * (1 - 0.01), 0],
        "support_wire": [0, aerial * (1 - 0.3)],
        "bury": [0, aerial - 700 * BURIED_LOAD],
        "bury+steel_tube": [0, aerial - 700 * BURIED_LOAD * 0.01],
        "dielectric": [buried, aerial],
    }
    assert {name: priced.of("gain", name) for name in expected} == {name: approx(v) for name, v in expected.items()}


def test_a_measure_beside_existing_protection_gains_only_what_it_does_better():
    priced = Priced(line(route(0, 1000, protection="two_wires")), "wire,1; protective_duct,1")
    assert priced.of("gain", "wire") == approx([0])
    assert priced.of("gain", "protective_duct") == approx([1000 * BURIED_LOAD * (0.4 - 0.1)])


def test_a_shielded_cable_gains_by_its_kd_and_its_failure_current():
    """K.47 (A-1) gives lead Is = 1,500 V / (8 × 1 Ω/km × √400), and Ia is twice that. Kd falls from 2.5 to 1."""
    priced = Priced(line(route(0, 1000)), "cable:lead,1; wire,1")
    with_lead = BURIED_KM / 2.5 * p_itu(2 * 1500 / (8 * 20)) * 3.1
    assert priced.of("gain", "cable:lead") == approx([1000 * BURIED_LOAD - with_lead])
    assert priced.of("gain", "cable:lead+wire") == approx([1000 * BURIED_LOAD - 0.6 * with_lead])


def test_a_support_wire_is_priced_with_the_earths_that_it_gives_the_sheath():
    """Poor earths lower this sheath's Ia, so Kp alone would overstate the gain. It must be what the check finds."""
    built = line(route(0, 1000, installation="aerial", cable="fibre-armoured", rho=30, earth_resistance=500))
    after = Draft(built, "support_wire,1", (1, 0, 1000, "support_wire")).built.after
    assert after.results.current < built.assessment.results.current
    assert Priced(built, "support_wire,1").of("gain", "support_wire") == approx(
        built.assessment.results.load - after.results.load
    )


def test_a_hybrid_cable_gains_by_the_document_under_which_it_is_then_worse():
    """As fibre it has Kd = 2.5, δ = 0.001 and a limit of 0.0001. Wires raise that Ia by 1/η, which leaves the pairs."""
    priced = Priced(line(route(0, 1000, cable="hybrid"), CATALOGUE=CABLES), "two_wires,1")
    as_fibre, wired_fibre = (BURIED_KM * p_itu(current) * 10 for current in (100, 100 / 0.45))
    wired_pairs = BURIED_KM / 2.5 * p_itu(100) * 0.4 * 3.1
    assert priced.of("gain", "two_wires") == approx([as_fibre - max(wired_fibre, wired_pairs)])


def test_a_route_that_is_both_aerial_and_buried_gains_only_down_to_its_other_installation():
    """At a height of 12 m the aerial load is twice that at 6 m, and the worse. A support wire leaves the buried one."""
    built = line(route(0, 1000, installation="mixed", height=12))
    gain = Priced(built, "support_wire,1").of("gain", "support_wire")
    assert gain == approx([2 * AERIAL_KM * 2.1 - BURIED_KM * 3.1])


def test_nothing_is_built_where_the_gain_is_unknown_or_the_cell_is_closed():
    priced = Priced(line(route(0, 500), route(500, 1000, ng=None), route(1000, 1500)), "wire,1", closed=[2])
    assert priced.of("allowed", "wire") == [True, False, False]
    assert priced.of("allowed", "") == [True, True, True]
    assert priced.of("gain", "wire")[1] == 0


def test_a_stretch_shorter_than_a_run_gets_only_what_also_suits_its_neighbours():
    """The aerial stretches are 199.5 m long, and two routes of 100 m that together make a run."""
    edges, laying = [0, 300, 499.5, 800, 900, 1000], ["buried", "aerial", "buried", "aerial", "aerial"]
    built = line(*(route(start, end, installation=how) for start, end, how in zip(edges, edges[1:], laying)))
    priced = Priced(built, "support_wire,1; dielectric,1")
    assert priced.of("allowed", "support_wire") == [False, False, False, True, True]
    assert priced.of("allowed", "dielectric") == [True] * 5
    assert Priced(built, "support_wire,1", min_run=150).of("allowed", "support_wire")[1]


def test_a_line_shorter_than_a_run_may_be_protected_whole():
    priced = Priced(line(route(0, 50), route(50, 120)), "wire,1")
    assert (priced.problem.shortest, priced.of("allowed", "wire")) == (approx([120, 120]), [True, True])


def test_no_run_or_joint_spans_a_gap_in_a_named_line():
    """The aerial cable is 300 m in all, but in two lengths of 150 m with a gap between them."""
    ends = [(0, 300, "buried"), (300, 450, "aerial"), (500, 650, "aerial"), (650, 950, "buried")]
    built = network([route(start, end, installation=how, line="a") for start, end, how in ends], INDUCED=False)
    priced = Priced(built, "support_wire,1; dielectric,20; converter,400")
    assert priced.of("allowed", "support_wire") == [False] * 4
    assert priced.of("joint", "dielectric") == [0, 400, 0, 400]


@pytest.mark.parametrize(
    ("prices", "least"), [({"wire": 0.003, "bury": 0, "spds": 150}, 0.003), ({"wire": 9}, 9), ({}, 1)]
)
def test_costs_are_compared_in_a_power_of_two_that_is_a_256th_of_the_least_price_or_just_under(prices, least):
    """A price of 0 does not count, and without any other the least is taken as 1."""
    quantum = Terms(Costs(example=False, prices=prices), options=[], min_run=200, with_surges=False).quantum
    assert math.log2(quantum).is_integer()
    assert least / 512 < quantum <= least / 256


def test_an_arrangement_of_wires_is_allowed_only_where_the_failure_current_is_above_0():
    """Fibre without test data has Ia = 0. On copper, η raises Ia = 100 kA as in K.47 (15)."""
    built = line(route(0, 500, cable="fibre-untested"), route(500, 1500, cable="tested"), CATALOGUE=CABLES)
    priced = Priced(built, "wires:three,1,,,0.25")
    assert priced.of("allowed", "wires:three") == [False, True]
    assert priced.of("gain", "wires:three")[1] == approx(BURIED_KM / 2.5 * 3.1 * (p_itu(100) - p_itu(400)))
